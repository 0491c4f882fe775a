"""An xlsx workbook into Grids.

Sheets are streamed, and cut into cells with a regular expression that leaves each distinct cell to be
decoded once. That is several times as fast as openpyxl, and never trusts a sheet's declared size.
"""

import datetime
import functools
import html
import io
import itertools
import posixpath
import re
import zipfile
import zlib
from collections.abc import Iterator
from dataclasses import dataclass
from xml.etree import ElementTree

import numpy as np

from engine.files.history.grid import Cell, Cells, Codes, Encoder, Grid, check_size
from engine.files.history.stamps import EXCEL_EPOCH
from engine.model.errors import InputError, TooLargeError
from engine.model.progress import Progress

MAX_UNPACKED_BYTES = 2**30
_MAX_PIECE_BYTES = 2**25
_BLOCK_BYTES = 2**19
_DATE_FORMATS = {*range(14, 18), 22, *range(27, 37), *range(50, 59)}

_DIMENSION = re.compile(rb"<(?:\w+:)?dimension ref=[\"'](?:\w+:)?([A-Z]{1,9})(\d{1,12})[\"']")
_PREFIX = re.compile(rb"<(/?)\w+:")
_PLAIN_CELL = re.compile(rb'<c r="([A-Z]{1,3})(\d{1,9})"([^<>]*+(?:(?<=/)|(?:>[^<]*+<(?!/c>|c )[^<>]*+)*+))')
_ANY_TAG = re.compile(rb"<row\b([^<>]*+)>|<c(?=[\s/>])([^<>]*+(?:(?<=/)|(?:>[^<]*+<(?!/c>|c\b)[^<>]*+)*+))")
_PLACE = re.compile(rb"\sr=[\"']([A-Z]{0,3})(\d{1,9})[\"']")
_ATTRIBUTE = re.compile(r"\s([st])=[\"'](\w+)")
_VALUE = re.compile(r"<v(?: [^<>]*)?>([^<]*)")
_TEXT = re.compile(r"<rPh\b[^<>]*><t\b[^<>]*>|<t(?: [^<>]*)?>([^<]*)")
_PLAIN_STRING = re.compile(r"<si><t>([^<&_]*)</t></si>")
_ESCAPE = re.compile(r"_x(00[0-9A-Fa-f]{2})_")

_date = functools.lru_cache(maxsize=2**14)(datetime.date.fromordinal)


@dataclass(frozen=True)
class _Book:
    """What it takes to decode a cell."""

    strings: list[str]
    date_styles: set[int]
    # The ordinal of the date that is stored as 0.
    epoch: int

    def cell(self, raw: bytes) -> Cell:
        head, _, body = raw.decode().partition(">")
        kind, style = _attributes(head)
        if kind == "inlineStr":
            return _text(body)
        value = found[1] if (found := _VALUE.search(body)) else ""
        if not value or kind in ("str", "e", "d"):
            return html.unescape(value)
        if kind == "s":
            return self.strings[int(value)]
        if kind == "b":
            return "TRUE" if value == "1" else "FALSE"
        number = float(value)
        if style in self.date_styles and 1 <= number < 2_900_000:
            return _date(self.epoch + int(number + 1e-8))
        return number


def read_workbook(content: bytes, progress: Progress) -> tuple[Grid, ...]:
    """Every worksheet, the hidden ones last."""
    try:
        with zipfile.ZipFile(io.BytesIO(content)) as archive:
            return _read(archive, progress)
    except InputError:
        raise
    except (
        zipfile.BadZipFile,
        zlib.error,
        ElementTree.ParseError,
        LookupError,
        ValueError,
        EOFError,
        RuntimeError,
    ) as error:
        raise InputError(
            "The file is damaged, or is not an xlsx workbook. Open it in a spreadsheet program and save it "
            "as xlsx or CSV."
        ) from error


def _read(archive: zipfile.ZipFile, progress: Progress) -> tuple[Grid, ...]:
    if sum(each.file_size for each in archive.infolist()) > MAX_UNPACKED_BYTES:
        raise TooLargeError(
            f"The workbook unpacks to more than the limit of {MAX_UNPACKED_BYTES // 2**20:,} MB. "
            "Save just the sales sheet, as CSV."
        )
    main = dict(_links(archive, "").values())["officeDocument"]
    links, workbook = _links(archive, main), _tree(archive, main)
    parts = dict(links.values())
    sheets = {}
    for sheet in sorted(workbook.iterfind(".//{*}sheet"), key=lambda at: at.get("state", "visible") != "visible"):
        kind, part = links[{key.rpartition("}")[2]: value for key, value in sheet.items()}["id"]]
        if kind == "worksheet":
            sheets[sheet.attrib["name"]] = part
    for name, part in sheets.items():
        with archive.open(part) as stream:
            if declared := _DIMENSION.search(stream.read(2**14)):
                check_size(int(declared[2]), _column_index(declared[1]) + 1, f"Sheet {name!r}")
    from_1904 = any(each.get("date1904") in ("1", "true") for each in workbook.iterfind("{*}workbookPr"))
    book = _Book(
        _shared_strings(archive, parts.get("sharedStrings"), progress.part(0, 0.1)),
        _date_styles(_tree(archive, parts["styles"])) if "styles" in parts else set(),
        datetime.date(1904, 1, 1).toordinal() if from_1904 else EXCEL_EPOCH,
    )
    ends = np.cumsum([1, *(archive.getinfo(part).file_size for part in sheets.values())])
    ends = 0.1 + 0.9 * ends / ends[-1]
    grids: list[Grid] = []
    for index, (name, part) in enumerate(sheets.items()):
        blocks = _blocks(archive, part, b"</row>", progress.part(ends[index], ends[index + 1]))
        grids.append(_grid(name, blocks, book, sum(each.row_count * len(each.columns) for each in grids)))
    return tuple(grids)


def _tree(archive: zipfile.ZipFile, part: str) -> ElementTree.Element:
    if archive.getinfo(part).file_size > _MAX_PIECE_BYTES:
        raise TooLargeError("The workbook's formatting is too large to read. Save the sales sheet as CSV.")
    return ElementTree.fromstring(archive.read(part))


def _links(archive: zipfile.ZipFile, part: str) -> dict[str, tuple[str, str]]:
    """The kind and path of each part that this one refers to, by its id."""
    folder, name = posixpath.split(part)
    return {
        link.attrib["Id"]: (
            link.attrib["Type"].rpartition("/")[2],
            posixpath.normpath(posixpath.join(folder, link.attrib["Target"])).lstrip("/"),
        )
        for link in _tree(archive, posixpath.join(folder, "_rels", f"{name}.rels"))
    }


def _date_styles(styles: ElementTree.Element) -> set[int]:
    formats = set(_DATE_FORMATS)
    for each in styles.iterfind("{*}numFmts/{*}numFmt"):
        code = re.sub(r'"[^"]*"|\[[^\]]*\]|[\\_*].', "", each.get("formatCode", ""))
        change = formats.add if re.search("[dy]|mmm", code, re.IGNORECASE) else formats.discard
        change(int(each.attrib["numFmtId"]))
    cell_styles = enumerate(styles.iterfind("{*}cellXfs/{*}xf"))
    return {index for index, each in cell_styles if int(each.get("numFmtId", 0)) in formats}


def _blocks(archive: zipfile.ZipFile, part: str, closing: bytes, progress: Progress) -> Iterator[bytes]:
    """A part's XML without namespace prefixes, in blocks that end at a `closing` tag."""
    size, pending, prefixed = archive.getinfo(part).file_size, b"", None
    with archive.open(part) as stream:
        while block := stream.read(_BLOCK_BYTES):
            progress.report(stream.tell() / size)
            if prefixed is None:
                prefixed = bool(re.search(rb"<\w+:(?:worksheet|sst)\b", block))
            pending = _PREFIX.sub(rb"<\1", pending + block) if prefixed else pending + block
            whole, found, pending = pending.rpartition(closing)
            if len(pending) > _MAX_PIECE_BYTES:
                raise TooLargeError("The workbook holds a row too large to read. Save the sales as CSV.")
            yield whole + found


def _shared_strings(archive: zipfile.ZipFile, part: str | None, progress: Progress) -> list[str]:
    strings: list[str] = []
    for block in _blocks(archive, part, b"</si>", progress) if part else ():
        xml = block.decode()
        plain = _PLAIN_STRING.findall(xml)
        strings += plain if len(plain) == xml.count("<si") else map(_text, re.split(r"<si\b", xml)[1:])
        check_size(1, 1, "The workbook's text", len(strings))
    return strings


def _text(xml: str) -> str:
    text = html.unescape("".join(_TEXT.findall(xml)))
    return _ESCAPE.sub(lambda found: chr(int(found[1], 16)), text) if "_x" in text else text


@functools.lru_cache(maxsize=1024)
def _attributes(head: str) -> tuple[str, int]:
    attributes = dict(_ATTRIBUTE.findall(head))
    return attributes.get("t", "n"), int(attributes.get("s", 0))


@functools.lru_cache(maxsize=2**14)
def _column_index(letters: bytes) -> int:
    return functools.reduce(lambda total, letter: 26 * total + letter - ord("A") + 1, letters, 0) - 1


def _grid(name: str, blocks: Iterator[bytes], book: _Book, cells_so_far: int) -> Grid:
    encoder, height, width = Encoder(b""), 0, 0
    pieces: list[Codes] = []
    values: list[Cell] = []
    for block in blocks:
        # Splitting gives flat lists, where a tuple for each cell would keep the garbage collector busy.
        split = _PLAIN_CELL.split(block)
        if len(split) // 4 == block.count(b"<c ") and b"<c>" not in block:
            rows, columns, raw = list(map(int, split[2::4])), list(map(_column_index, split[1::4])), split[3::4]
        else:
            rows, columns, raw = _unusual_cells(block, height)
        if rows:
            height, width = max(height, max(rows)), max(width, max(columns) + 1)
            check_size(height, width, f"Sheet {name!r}", cells_so_far)
            pieces.append(np.array([columns, rows, encoder.codes(raw)], dtype=np.int32))
            fresh = list(itertools.islice(reversed(encoder.seen), len(encoder.seen) - len(values)))
            values += map(book.cell, reversed(fresh))
    table = np.zeros((width, height), dtype=np.int32)
    for piece in pieces:
        table[piece[0], piece[1] - 1] = piece[2]
    return Grid(name, tuple(Cells(codes, values).only(slice(None)) for codes in table))


def _unusual_cells(block: bytes, row: int) -> tuple[list[int], list[int], list[bytes]]:
    """Cells whose place comes after other attributes, or is left to follow from their order."""
    rows, columns, raw, column = [], [], [], -1
    for tag in _ANY_TAG.finditer(block):
        if tag[1] is not None:
            place = _PLACE.search(tag[1])
            row, column = int(place[2]) if place else row + 1, -1
        else:
            place = _PLACE.search(tag[2].partition(b">")[0])
            column = _column_index(place[1]) if place else column + 1
            rows.append(row)
            columns.append(column)
            raw.append(tag[2].replace(place[0], b"", 1) if place else tag[2])
    return rows, columns, raw
