"""The definition records of a DBN file, as fields of text."""

from collections.abc import Iterator
from io import BufferedIOBase
from typing import Any, Final

from exchange.replay.readers.input_file import DamageError, InputFile, read_some
from exchange.replay.recorded.formats.dbn import CHUNK_BYTES, MAX_METADATA_LENGTH, dbn_library
from exchange.replay.recorded.refusals import damaged

_SCHEMA: Final = (9).to_bytes(2, "little")
_SCHEMA_AT: Final = 24
_TYPE: Final = 19
_BYTES_BY_VERSION: Final = {1: 360, 2: 400, 3: 520}
_FIELDS: Final = """
    instrument_id raw_symbol security_update_action instrument_class asset currency secsubtype match_algorithm
    min_price_increment min_price_increment_amount display_factor unit_of_measure unit_of_measure_qty main_fraction
    ts_recv expiration trading_reference_price inst_attrib_value
    leg_count leg_index leg_instrument_id leg_raw_symbol leg_side leg_ratio_qty_numerator leg_ratio_qty_denominator
"""


def has_definitions(start: bytes) -> bool:
    return start[_SCHEMA_AT : _SCHEMA_AT + 2] == _SCHEMA


def dbn_definitions(file: InputFile) -> Iterator[tuple[str, dict[str, str]]]:
    """Records are measured first, because the library panics on one that is too short."""
    library, count = dbn_library(file), 0
    decoder = library.DBNDecoder(upgrade_policy=library.VersionUpgradePolicy.AS_IS)
    names = {name.replace("_", ""): name for name in _FIELDS.split()}
    with file.open() as (data, _):
        try:
            prelude = _exactly(data, 8)
            version, length = prelude[3], int.from_bytes(prelude[4:], "little")
            if version not in _BYTES_BY_VERSION or length > MAX_METADATA_LENGTH:
                raise DamageError(f"it claims version {version} of DBN and {length:,} bytes of metadata")
            metadata = _decoded(decoder, prelude + _exactly(data, length))
            size = _BYTES_BY_VERSION[version] + 8 * metadata.ts_out
            while first := read_some(data, 1):
                encoded = first + _exactly(data, max(4 * first[0] - 1, 1))
                if len(encoded) < 16 or (encoded[1] == _TYPE and len(encoded) != size):
                    raise DamageError(f"no record has type {encoded[1]} and {4 * first[0]} bytes")
                if encoded[1] == _TYPE:
                    record = _decoded(decoder, encoded)
                    fields = {key: str(getattr(record, name, "")) for key, name in names.items()}
                    data.found(1)
                    yield f"record {count + 1:,}", fields
                count += 1
        except (DamageError, library.DBNError, ValueError) as error:
            raise damaged(file, str(error)[:200], "record", count) from None


def _decoded(decoder: Any, encoded: bytes) -> Any:
    decoder.write(encoded)
    if not (decoded := decoder.decode()):
        raise DamageError("a part of it is missing")
    return decoded[0]


def _exactly(data: BufferedIOBase, count: int) -> bytes:
    pieces = []
    while count:
        if not (piece := read_some(data, min(count, CHUNK_BYTES))):
            raise DamageError("it ends in the middle of a record or of its metadata")
        pieces.append(piece)
        count -= len(piece)
    return b"".join(pieces)
