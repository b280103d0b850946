"""The data files in a zip, and the other containers, which are refused by name."""

import re
from io import BufferedReader
from pathlib import Path, PurePosixPath
from typing import Final, cast
from zipfile import ZIP_DEFLATED, ZIP_STORED, BadZipFile, ZipFile, ZipInfo

from exchange.errors import UserError
from exchange.text import printable

ZIP_STARTS: Final = (b"PK\x03\x04", b"PK\x05\x06")

_CLUTTER: Final = re.compile(r"(^|/)(__MACOSX/|\.[^/]*$)|/$")
_BESIDE_LOBSTER: Final = re.compile(r"readme|order_?book", re.IGNORECASE)
_BESIDE_DATABENTO: Final = re.compile(r"(metadata|condition|manifest|symbology)\.(json|csv)", re.IGNORECASE)
_WORKBOOK: Final = "a workbook. Save it as CSV"
_CONTAINERS: Final = {
    rb"PK\x03\x04": "a zip inside another compressed file. Unpack it",
    rb"7z\xbc\xaf": "a 7z archive. Unpack it",
    rb"Rar!\x1a": "a RAR archive. Unpack it",
    rb".{257}ustar[\0 ]": "a tar archive. Unpack it",
    rb"\x04\x22\x4d\x18": "compressed with LZ4. Unpack it",
    rb"\xd0\xcf\x11\xe0": _WORKBOOK,
    rb"ARROW1\0": "a Feather file. Save it as CSV",
    rb"\x89HDF": "an HDF5 file. Save it as CSV",
    rb"\x80[\x02-\x05]": "a pickle. Save it as CSV",
}


def refuse_container(path: Path, start: bytes) -> None:
    for pattern, what in _CONTAINERS.items():
        if re.match(pattern, start, re.DOTALL):
            raise UserError(printable(f"{path} is {what}."))


def is_paperwork(name: str) -> bool:
    """Whether it is one of the files that describe a download from Databento."""
    return _BESIDE_DATABENTO.fullmatch(name) is not None


def is_symbology(name: str) -> bool:
    return is_paperwork(name) and name.lower().startswith("symbology")


def data_among(names: list[str]) -> list[str]:
    """Choose from the paths within a zip or a folder. Symbology is kept, since the data may need it."""
    files = {name: PurePosixPath(name).name for name in names if not _CLUTTER.search(name)}
    data = [path for path, name in files.items() if not (_BESIDE_LOBSTER.search(name) or is_paperwork(name))]
    return data + [path for path, name in files.items() if is_symbology(name)] if data else list(files)


def data_members(path: Path, archive: ZipFile) -> list[ZipInfo]:
    """They are in the order of their names, and there is at least one."""
    if {"[Content_Types].xml", "META-INF/manifest.xml"} & set(archive.namelist()):
        raise UserError(printable(f"{path} is {_WORKBOOK}."))
    wanted = set(data_among(archive.namelist()))
    members = [each for each in archive.infolist() if each.filename in wanted]
    if not members:
        raise UserError(printable(f"{path} is a zip with no file in it."))
    if len({name_of(each) for each in members}) < len(members):
        raise UserError(printable(f"{path} holds two files of one name. Unpack it."))
    for each in members:
        if each.flag_bits & 1:
            raise UserError(printable(f"{path} has a password. Unpack it."))
        # The library puts no bound on the memory that its other methods take.
        if each.compress_type not in (ZIP_STORED, ZIP_DEFLATED):
            raise UserError(printable(f"{path} is a zip that uses another method than Deflate. Unpack it."))
    return sorted(members, key=name_of)


def member_named(path: Path, archive: ZipFile) -> ZipInfo:
    """The path is that of the zip followed by a member's name. For a zip of one file, its own will do."""
    members = data_members(path, archive)
    named = [each for each in members if path.as_posix().endswith(f"/{name_of(each)}")]
    members = [each for each in members if not is_symbology(PurePosixPath(each.filename).name)] or members
    if not named and members[1:]:
        raise UserError(printable(f"{path} is not one file of a zip, which holds {len(members):,}."))
    return max(named or members, key=lambda each: len(name_of(each)))


def open_member(path: Path, archive: ZipFile) -> BufferedReader:
    try:
        return cast(BufferedReader, archive.open(member_named(path, archive)))
    except (NotImplementedError, ValueError) as error:
        raise BadZipFile(str(error)) from None


def name_of(member: ZipInfo) -> str:
    return printable(PurePosixPath(member.filename.lstrip("/")).as_posix())
