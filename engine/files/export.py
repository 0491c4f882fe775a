"""Saving results as an Excel workbook or as CSV."""

import csv
import datetime
import io
import locale
import os
import re
from collections.abc import Sequence
from pathlib import Path

from engine.files.atomic import write_files
from engine.files.scenario_file import scenario_text
from engine.files.workbook import workbook_bytes
from engine.model.errors import InputError
from engine.model.progress import Progress
from engine.model.scenario import Scenario
from engine.planning.plan import Plan
from engine.report.book import plan_sheets
from engine.report.tables import Cell, Sheet, Table, column

# A plan's CSV export puts the first of these that it has in the file that was named.
_MAIN_TABLES = ("Remaining calendar", "Price calendar", "Expected paths")


def check_export_name(path: str | os.PathLike[str]) -> None:
    if Path(path).suffix.lower() not in (".xlsx", ".csv"):
        raise InputError(f"Cannot export to {path}: end the name with .xlsx or .csv.")


def local_decimal_mark() -> str:
    try:
        before = locale.setlocale(locale.LC_NUMERIC)
        locale.setlocale(locale.LC_NUMERIC, "")
        mark = locale.localeconv()["decimal_point"]
        locale.setlocale(locale.LC_NUMERIC, before)
    except locale.Error:
        return "."
    return "," if mark == "," else "."


def _inert(value: Cell, decimal: str) -> str:
    if isinstance(value, str):
        # A spreadsheet would run text that starts like a formula.
        return f"'{value}" if value.lstrip().startswith(("=", "+", "-", "@")) or value[:1] in ("\t", "\r") else value
    if isinstance(value, datetime.date):
        return value.isoformat()
    return "" if value is None else f"{value:.12g}".replace(".", decimal)


def delimited_text(table: Table, separator: str, decimal: str, rows: Sequence[int] | None = None) -> str:
    """A table with its headers, as a spreadsheet reads it from a file or the clipboard."""
    stream = io.StringIO()
    writer = csv.writer(stream, delimiter=separator)
    titles = (each.title.replace(",", "") if table.grid and at else each.title for at, each in enumerate(table.columns))
    writer.writerow(_inert(title, decimal) for title in titles)
    for row in range(table.row_count) if rows is None else rows:
        writer.writerow(_inert(each.values[row], decimal) for each in table.columns)
    return stream.getvalue()


def csv_bytes(table: Table, decimal: str) -> bytes:
    # Excel needs the mark to recognise UTF-8, and expects semicolons wherever the decimal mark is a comma.
    return delimited_text(table, ";" if decimal == "," else ",", decimal).encode("utf-8-sig")


def export_sheets(
    sheets: Sequence[Sheet], path: str | os.PathLike[str], scenario: Scenario | None = None, decimal: str = "."
) -> list[Path]:
    """Write a workbook; or the main table as CSV, with each other table in a file beside it. Returns the files."""
    check_export_name(path)
    target = Path(path)
    if target.suffix.lower() == ".xlsx":
        contents = {target: workbook_bytes(sheets, scenario_text(scenario.to_dict()) if scenario else "")}
    else:
        tables, remarks = dict[str, Table](), []
        for sheet in sheets:
            stem = re.sub(r"\W+", "-", sheet.name.lower())
            tables |= {f"{stem}-{at + 1}" if at else stem: table for at, table in enumerate(sheet.all_tables)}
            remarks += [(sheet.name, note) for note in (*sheet.notes, *(each.note for each in sheet.tables)) if note]
        if remarks:
            topics, notes = zip(*remarks, strict=True)
            tables["notes"] = Table("Notes", (column("Topic", "text", topics), column("Note", "text", notes)))
        main = next((key for title in _MAIN_TABLES for key in tables if tables[key].title == title), next(iter(tables)))
        contents = {target: csv_bytes(tables.pop(main), decimal)}
        contents |= {target.with_suffix(f".{key}.csv"): csv_bytes(table, decimal) for key, table in tables.items()}
    write_files(contents)
    return list(contents)


def export_plan(
    plan: Plan, path: str | os.PathLike[str], *, decimal: str = ".", progress: Progress | None = None
) -> list[Path]:
    """Write a plan to .xlsx or .csv, atomically, and return the files written. Raises InputError if it cannot."""
    check_export_name(path)
    return export_sheets(plan_sheets(plan, progress or Progress()), path, plan.scenario, decimal)
