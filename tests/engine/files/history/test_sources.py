import datetime
import io
import re
import zipfile

import openpyxl
import pytest
import xlsxwriter

from engine.files.history import load_history, read_source
from engine.files.history.grid import MAX_ROWS
from engine.model.errors import Cancelled, InputError, TooLargeError
from engine.model.progress import Progress

ROWS = [
    ("Date", "Item", "Units", "Price", "In stock"),
    (datetime.date(2025, 1, 6), "R&D <5>", 9, 1.234, True),
    (datetime.date(2025, 1, 13), "R&D <5>", 6, 2.5, True),
]
SHEET = "xl/worksheets/sheet2.xml"


def book_bytes(rows=ROWS, **options):
    stream = io.BytesIO()
    with xlsxwriter.Workbook(stream, {"default_date_format": "d mmm yyyy", **options}) as book:
        book.add_worksheet("Notes").write(0, 0, "Read me")
        sheet = book.add_worksheet("Sales")
        for at, row in enumerate(rows, start=2):
            sheet.write_row(at, 1, row)
    return stream.getvalue()


def edited(content, pattern, replacement):
    stream = io.BytesIO()
    with zipfile.ZipFile(io.BytesIO(content)) as old, zipfile.ZipFile(stream, "w") as new:
        for name in old.namelist():
            text = old.read(name).decode()
            changed = re.sub(pattern, replacement, text) if name == SHEET else text
            assert (changed != text) == (name == SHEET)
            new.writestr(name, changed)
    return stream.getvalue()


@pytest.mark.parametrize(
    "content",
    [
        book_bytes(),
        book_bytes(date_1904=True),
        book_bytes(constant_memory=True),
        edited(book_bytes(), r' r="\w+"', ""),
        edited(book_bytes(), r'<c (r="\w+") (\w="\w+")', r"<c \2 \1"),
        edited(book_bytes(), r"<(/?)(?=\w)", r"<\1x:"),
        edited(book_bytes(), r"<v>9</v>", "\n  <f>4+5</f>\n  <v>9</v>\n"),
        edited(book_bytes(), r'<c r="B4"', '<c r="A4" s="1"/><c r="B4"'),
        edited(book_bytes(), r'<dimension ref="[\w:]+"', '<dimension ref="A1"'),
        edited(book_bytes(), r'<dimension ref="[\w:]+"', '<dimension ref="A1:XFD1048576"'),
    ],
    ids=[
        "plain",
        "1904",
        "inline",
        "no places",
        "reordered",
        "prefixed",
        "formula",
        "empty cell",
        "understated",
        "overstated",
    ],
)
def test_workbooks_as_different_programs_write_them(read, content):
    reading = read(content)
    history = reading.history
    assert (reading.sheets, reading.layout.sheet) == (("Notes", "Sales"), "Sales")
    assert (history.names, history.labels) == (("R&D <5>",), ("2025-01-06", "2025-01-13"))
    assert (history.units.tolist(), history.prices.tolist()) == ([[9, 6]], [[1.234, 2.5]])


def test_cells_match_openpyxl(tmp_path):
    book = openpyxl.Workbook()
    cells = {"A1": "x", "AB2": -1.5e-9, "C3": " two\nlines ", "B4": "=not", "E2": "日本"}
    for place, value in cells.items():
        book.active[place] = value
    book.active["B4"].data_type = "s"
    book.active["AB2"].number_format = '0.00 "days";[Red]0.00'
    book.save(path := tmp_path / "cells.xlsx")
    (grid,) = read_source(path).sheets
    expected = [["" if cell is None else cell for cell in row] for row in openpyxl.load_workbook(path).active.values]
    assert [grid.row(at) for at in range(grid.row_count)] == expected


def test_a_sheet_can_be_chosen_and_errors_name_its_cell(read):
    with pytest.raises(InputError, match="No column of"):
        read(book_bytes(), sheet="Notes")
    with pytest.raises(InputError, match=r"Cell D6 \('many'\)"):
        read(book_bytes([*ROWS, (datetime.date(2025, 1, 20), "R&D <5>", "many")]), sheet="sales")


@pytest.mark.parametrize(
    "content",
    [
        edited(book_bytes(), r'<c r="F5"', '<c r="XFD1048576"'),
        b"week,product,units\n" + b"1,A,1\n" * MAX_ROWS,
        b"," * 20_000,
    ],
    ids=["distant cell", "rows", "columns"],
)
def test_files_past_the_limit_are_refused(read, content):
    with pytest.raises(TooLargeError, match="limit of 2,000,000 rows"):
        read(content)


@pytest.mark.parametrize(
    ("content", "words"),
    [
        (book_bytes()[:900], "damaged"),
        (edited(book_bytes(), "<v>9<", "<v>x<"), "damaged|Cell D4"),
        (b"\xd0\xcf\x11\xe0", "damaged"),
        (b"PAR1....", "a Parquet file"),
        (b'[{"week": 1}]', "a JSON file"),
        (edited(book_bytes(), r'(r="D\d">)<v>\d</v>', r"\1<f>1+1</f>"), "no saved value, the first in cell D4"),
    ],
    ids=["cut short", "bad cell", "xls", "parquet", "json", "formulas"],
)
def test_other_files_are_named(read, content, words):
    with pytest.raises(InputError, match=words):
        read(content)


@pytest.mark.parametrize("content", [book_bytes(), b"week,item,units\n1,A,5"], ids=["xlsx", "csv"])
def test_progress_runs_to_the_end_and_cancels(tmp_path, content):
    (path := tmp_path / "sales").write_bytes(content)
    seen = []
    progress = Progress(lambda fraction, _: seen.append(round(fraction, 9)))
    load_history(path, progress=progress)
    assert seen == sorted(seen)
    assert seen[-1] == 1
    progress.cancel()
    with pytest.raises(Cancelled):
        load_history(path, progress=progress)
