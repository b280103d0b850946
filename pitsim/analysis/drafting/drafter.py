"""From the files that a user names to a draft of their venue."""

from collections.abc import Iterator, Sequence
from pathlib import Path

from exchange.errors import UserError, suggest
from exchange.replay.opening import Bar, input_files
from exchange.replay.readers.input_file import InputFile
from exchange.replay.recorded.choice import Choice
from exchange.replay.recorded.companions import is_companion
from exchange.replay.recorded.definitions import Definition
from exchange.replay.recorded.formats.definition_files import definitions_in, is_definitions
from exchange.replay.recorded.formats.recognition import format_of
from exchange.replay.recorded.recording import Recording
from pitsim.analysis.drafting.draft import Draft
from pitsim.analysis.drafting.from_data import list_recorded, product_of, put_first_prices, put_policies
from pitsim.analysis.drafting.from_definitions import assume_prices, drop_unlistable, list_defined
from pitsim.analysis.drafting.traders import put_traders


def draft_venue(paths: Sequence[Path], products: Sequence[str], skip_invalid: bool, bar: Bar) -> Draft:
    """With market data, only its products are listed, unless others are named."""
    files, draft = input_files(paths), Draft()
    defining = [file for file in files if is_definitions(file)]
    data = [file for file in files if file not in defining]
    for file in data:
        if not (is_companion(file) or (data[1:] and file.is_blank())) and format_of(file) is None:
            raise UserError(f"{file.path} holds neither instruments' definitions nor market data.")
    known: dict[str, None] = {}
    recording = _recording(data, None, skip_invalid, bar) if data else None
    if recording:
        draft.start_ns, draft.start_source = recording.start_ns, "when the data begins"
        known = dict.fromkeys(map(product_of, recording.contracts))
    list_defined(draft, _wanted(defining, products or _traded(defining, recording), known, draft))
    if draft.contracts:
        assume_prices(draft)
        drop_unlistable(draft)
    for product in products:
        if product not in known:
            raise UserError(f"the files have no product '{product}'.{suggest(product, known)}")
    if recording:
        if draft.contracts:
            recording = _recording(files, draft, skip_invalid, bar)
        list_recorded(draft, recording, products)
    if not draft.contracts:
        reasons = "".join(f" {count:,} are {why}." for why, count in draft.left_out.most_common())
        raise UserError(f"the files have no future that can be listed.{reasons}")
    if recording:
        put_first_prices(draft, recording)
        assume_prices(draft)
        if not recording.level_depths():
            put_policies(draft, recording, bar)
        put_traders(draft, recording)
    draft.venue()  # What is printed must load.
    return draft


def _recording(files: list[InputFile], draft: Draft | None, skip_invalid: bool, bar: Bar) -> Recording:
    with bar("Checking", sum(file.size() for file in files)) as advance:
        return Recording(files, draft.venue() if draft else None, Choice(), skip_invalid, advance)


def _traded(files: list[InputFile], recording: Recording | None) -> list[str]:
    """List the products of the instruments that the data has, by its symbols or by its IDs."""
    if recording is None:
        return []
    definitions = (each for file in files for each in definitions_in(file))
    named = {
        each.product for each in definitions if {each.symbol, each.security_id} & recording.contracts.keys()
    }
    return [*named, *map(product_of, recording.contracts)]


def _wanted(
    files: list[InputFile], products: Sequence[str], known: dict[str, None], draft: Draft
) -> Iterator[Definition]:
    """It notes every product in `known`. What is not made of futures is only counted, since there can be very many."""
    for file in files:
        for definition in definitions_in(file):
            known[definition.product] = None
            if products and definition.product not in products:
                continue
            if definition.kind in ("future", "strategy"):
                yield definition
            else:
                draft.left_out[f"definitions of the kind '{definition.kind}'"] += 1
