"""From a file's bytes to Grids. Kinds of file are told apart by their content, never by their names."""

import bz2
import gzip
import io
import lzma
import re
import zipfile
import zlib
from collections.abc import Callable
from dataclasses import replace
from typing import IO

from engine.files.history.containers.delimited import read_delimited
from engine.files.history.containers.markup import read_html, read_xml
from engine.files.history.containers.spreadsheet import read_spreadsheet
from engine.files.history.grid import Grid, check_size
from engine.model.errors import InputError, TooLargeError
from engine.model.progress import Progress

MAX_FILE_BYTES = 256 * 2**20
MAX_WORKBOOK_BYTES = 2**30
_MOST_MEMBERS = 50
_OLD_EXCEL, _ZIP = b"\xd0\xcf\x11\xe0", (b"PK\x03\x04", b"PK\x05\x06")
_PACKED: dict[bytes, Callable[[IO[bytes]], IO[bytes]]] = {
    b"\x1f\x8b": gzip.open,  # type: ignore[dict-item]
    b"BZh9": bz2.open,
    b"\xfd7zXZ": lzma.open,
}
_NOT_READ = {
    b"PAR1": "a Parquet file",
    b"ARROW1": "an Arrow or Feather file",
    b"Obj\x01": "an Avro file",
    b"%PDF": "a PDF document",
    b"SQLite format": "an SQLite database",
    b"\x00\x01\x00\x00Standard": "an Access database",
    b"7z\xbc\xaf": "a 7-Zip archive",
    b"Rar!": "a RAR archive",
    b"\x28\xb5\x2f\xfd": "a Zstandard archive",
    b"\x89PNG": "a picture",
    b"\xff\xd8\xff": "a picture",
    b"{\\rtf": "an RTF document",
}
_ZIPPED_NOT_READ = {"word/document.xml": "a Word document", "Index/Document.iwa": "an Apple Numbers file"}
_DAMAGE = (zipfile.BadZipFile, zlib.error, lzma.LZMAError, OSError, EOFError, ValueError, RuntimeError, OverflowError)


def read_grids(name: str, content: bytes, encoding: str | None, progress: Progress, packed: bool = False) -> list[Grid]:
    """One for each sheet, table or packed file. Raises InputError."""
    for mark, kind in _NOT_READ.items():
        if content.startswith(mark):
            raise _not_read(name, kind)
    if content.startswith(_OLD_EXCEL):
        return read_spreadsheet(name, content, progress)
    try:
        if content.startswith(_ZIP):
            return _read_zip(name, content, encoding, progress, packed)
        for mark, unpack in _PACKED.items():
            if content.startswith(mark) and not packed:
                return read_grids(name, _unpacked(name, unpack(io.BytesIO(content))), encoding, progress, packed=True)
    except InputError:
        raise
    except _DAMAGE as error:
        raise InputError(f"{name} is damaged, or has a password. Unpack it or export it again.") from error
    # Without its marks and zero bytes, the start of UTF-16 text reads as ASCII does.
    opening = content[:2000].decode("ascii", "ignore").replace("\0", "").lstrip().lower()
    if opening.startswith("<") and "office:spreadsheet" in opening and "<html" not in opening:
        return read_xml(name, content, progress)
    if re.match(r"<(\?xml|!doctype|!--|html|head|meta|body|table|div|style)|mime-version:", opening):
        return read_html(name, content, encoding, progress)
    if re.match(r'(\[\s*)?\{\s*"[^"]*"\s*:', opening):
        raise _not_read(name, "a JSON file")
    return [read_delimited(content, encoding, progress)]


def _not_read(name: str, kind: str) -> InputError:
    return InputError(f"{name} is {kind}, which Crossfade does not read. Export the sales as CSV or Excel.")


def _unpacked(name: str, stream: IO[bytes], room: int = MAX_FILE_BYTES) -> bytes:
    with stream:
        content = stream.read(room + 1)
    if len(content) > room:
        raise TooLargeError(f"{name} unpacks to more than the limit of {MAX_FILE_BYTES // 2**20} MB. Export less.")
    return content


def _read_zip(name: str, content: bytes, encoding: str | None, progress: Progress, packed: bool) -> list[Grid]:
    with zipfile.ZipFile(io.BytesIO(content)) as archive:
        names = archive.namelist()
        for mark in _ZIPPED_NOT_READ.keys() & names:
            raise _not_read(name, _ZIPPED_NOT_READ[mark])
        if {"[Content_Types].xml", "content.xml"} & set(names):
            if sum(each.file_size for each in archive.infolist()) > MAX_WORKBOOK_BYTES:
                limit = f"the limit of {MAX_WORKBOOK_BYTES // 2**20:,} MB"
                raise TooLargeError(f"{name} unpacks to more than {limit}. Save just the sales sheet, as CSV.")
            return read_spreadsheet(name, content, progress)
        members = [each for each in names if not re.search(r"/$|^__MACOSX|(^|/)\.", each)]
        if packed or not 0 < len(members) <= _MOST_MEMBERS:
            raise InputError(f"{name} holds no file, too many, or another archive. Unpack it, and choose the sales.")
        grids, room, refusals = list[Grid](), MAX_FILE_BYTES, []
        for at, member in enumerate(members):
            unpacked, part = (
                _unpacked(name, archive.open(member), room),
                progress.part(at / len(members), (at + 1) / len(members)),
            )
            room -= len(unpacked)
            try:
                found = read_grids(member, unpacked, encoding, part, packed=True)
            except TooLargeError:
                raise
            except InputError as error:
                refusals.append(error)
                continue
            grids += (
                replace(each, name=f"{member} {each.name}".strip()) if len(members) > 1 else each for each in found
            )
            check_size(1, 1, name, sum(each.row_count * len(each.columns) for each in grids))
        if not grids:
            raise refusals[0]
        return grids
