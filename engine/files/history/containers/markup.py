"""Web pages and XML Spreadsheet 2003 documents, which many systems save under the name .xls, into Grids."""

import datetime
import email
import io
import re
from html.parser import HTMLParser
from xml.etree import ElementTree

from engine.files.history.grid import Cell, Grid, check_size, grid_of
from engine.files.text import decode
from engine.model.errors import InputError
from engine.model.progress import Progress

_BLOCK = 2**16
_SS = "{urn:schemas-microsoft-com:office:spreadsheet}"


class _Tables(HTMLParser):
    def __init__(self) -> None:
        super().__init__()
        self.tables: list[list[list[Cell]]] = []
        # For each table that is open: its rows, and by column the last row that a cell from above covers.
        self._open: list[tuple[list[list[Cell]], dict[int, int]]] = []
        self._cell: tuple[list[Cell], int] | None = None
        self._cells = 0

    def handle_starttag(self, tag: str, attrs: list[tuple[str, str | None]]) -> None:
        if tag == "table":
            self.tables.append([])
            self._open.append((self.tables[-1], {}))
            self._cell = None
        elif tag == "br":
            self.handle_data(" ")
        elif self._open and tag in ("tr", "td", "th"):
            rows, covered = self._open[-1]
            if tag == "tr" or not rows:
                rows.append([])
            row, self._cell = rows[-1], None
            if tag != "tr":
                while covered.get(len(row), 0) >= len(rows):
                    row.append("")
                across, down = (
                    min(int(text), 1000) if re.fullmatch(r"[0-9]{1,9}", text := dict(attrs).get(key) or "") else 1
                    for key in ("colspan", "rowspan")
                )
                self._cell = row, len(row)
                covered |= dict.fromkeys(range(len(row), len(row) + across), len(rows) + down - 1)
                row += [""] * max(across, 1)
                self._cells += across
                check_size(len(rows), len(row), "The table", self._cells - len(rows) * len(row))

    def handle_endtag(self, tag: str) -> None:
        if tag == "table" and self._open:
            self._open.pop()
        if tag in ("table", "td", "th", "tr"):
            self._cell = None

    def handle_data(self, data: str) -> None:
        if self._cell:
            row, at = self._cell
            row[at] = f"{row[at]}{data}"


def read_html(name: str, content: bytes, encoding: str | None, progress: Progress) -> list[Grid]:
    if content.lstrip()[:13].lower() == b"mime-version:":
        parts = (
            each.get_payload(decode=True)
            for each in email.message_from_bytes(content).walk()
            if "html" in each.get_content_type()
        )
        content = b"".join(each for each in parts if isinstance(each, bytes))
    declared = re.search(rb"""charset=["']?((?:windows|iso)-[\d-]+)""", content[:2000], re.IGNORECASE)
    try:
        text, guessed = decode(content, encoding or (declared[1].decode() if declared else None))
    except InputError:
        text, guessed = decode(content, encoding)
    parser = _Tables()
    try:
        for start in range(0, len(text), _BLOCK):
            progress.report(start / len(text))
            parser.feed(text[start : start + _BLOCK])
    except AssertionError as error:
        raise InputError(f"{name} is a damaged web page. Export the sales again.") from error
    if not (tables := [rows for rows in parser.tables if any(rows)]):
        raise InputError(f"{name} is a web page or an XML file with no table in it. Export the sales as CSV or Excel.")
    return [grid_of(f"Table {at}" * (len(tables) > 1), rows, guessed) for at, rows in enumerate(tables, 1)]


def _value(data: ElementTree.Element | None) -> Cell:
    text, kind = ("", "") if data is None else ("".join(data.itertext()), data.get(f"{_SS}Type"))
    if kind == "Number":
        return float(text)
    return datetime.date.fromisoformat(text[:10]) if kind == "DateTime" else text


def read_xml(name: str, content: bytes, progress: Progress) -> list[Grid]:
    sheets, rows, hidden, unsaved, cells = [], list[list[Cell]](), 0, 0, 0
    try:
        if b"<!ENTITY" in content:
            raise ValueError("entities")
        for _, element in ElementTree.iterparse(stream := io.BytesIO(content.lstrip(b" \r\n\t"))):
            if element.tag == f"{_SS}Row":
                progress.report(stream.tell() / len(content))
                number, row = int(element.get(f"{_SS}Index", len(rows) + 1)), list[Cell]()
                for cell in element.iterfind(f"{_SS}Cell"):
                    at, merged = int(cell.get(f"{_SS}Index", len(row) + 1)), int(cell.get(f"{_SS}MergeAcross", 0))
                    check_size(number, at + merged, "The sheet", cells)
                    row += [*[""] * (at - 1 - len(row)), _value(data := cell.find(f"{_SS}Data")), *[""] * merged]
                    unsaved += data is None and f"{_SS}Formula" in cell.attrib
                check_size(number, 1, "The sheet")
                rows += [*[[]] * (number - 1 - len(rows)), row]
                hidden += element.get(f"{_SS}Hidden") == "1"
                element.clear()
            elif element.tag == f"{_SS}Worksheet":
                sheets.append((element.get(f"{_SS}Name", ""), rows))
                rows, cells = [], cells + len(rows) * max(map(len, rows), default=0)
    except InputError:
        raise
    except (ElementTree.ParseError, ValueError, LookupError) as error:
        raise InputError(f"{name} is a damaged XML spreadsheet. Export the sales again.") from error
    remarks = [f"{hidden:,} of the workbook's rows are hidden. They were read like the others."] * bool(hidden)
    remarks += [f"{unsaved:,} formulas have no saved value. Open the workbook and save it again."] * bool(unsaved)
    return [grid_of(title, rows, remarks=tuple(remarks)) for title, rows in sheets]
