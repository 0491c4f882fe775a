"""Tables as CSV, in the user's own conventions, without harm to the files around them."""

import codecs
import contextlib
import csv
import datetime
import hashlib
import io
import locale
import re
import sys
from collections.abc import Sequence
from pathlib import Path

from engine.files.atomic import write_files
from engine.model.errors import InputError
from engine.report.tables import Cell, Sheet, Table, column

# The notes file lists the others under this topic, which is how a later export knows them for its own.
_WRITTEN = "File written"
_MOST_BYTES = 2**28
# What exports held before they kept such a list.
_UNLISTED = re.compile(
    r"(summary|re-plan|inputs|(price|remaining)-calendar|price-(paths|list|grid-\d+)|inventory|policies|risk"
    r"|stress-test|hedged-buy|held-stock|why-this-price|sweep|variants|in-business-terms|products|product-lines)(-\d+)?"
)


def local_decimal_mark() -> str:
    try:
        before = locale.setlocale(locale.LC_NUMERIC)
        locale.setlocale(locale.LC_NUMERIC, "")
        mark = locale.localeconv()["decimal_point"]
        locale.setlocale(locale.LC_NUMERIC, before)
    except locale.Error:
        return "."
    return "," if mark == "," else "."


def list_separator(decimal: str) -> str:
    """What Excel expects between cells. Windows has a setting for it, which some countries set apart from the mark."""
    if sys.platform == "win32" and decimal == local_decimal_mark():
        import winreg

        with (
            contextlib.suppress(OSError),
            winreg.OpenKey(winreg.HKEY_CURRENT_USER, r"Control Panel\International") as key,
        ):
            if len(chosen := str(winreg.QueryValueEx(key, "sList")[0])) == 1 and chosen != decimal:
                return chosen
    return ";" if decimal == "," else ","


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
    # Excel needs the mark to recognise UTF-8.
    return delimited_text(table, list_separator(decimal), decimal).encode("utf-8-sig")


def write_csv(sheets: Sequence[Sheet], target: Path, decimal: str) -> list[Path]:
    """The main table in `target`, and each other in a file beside it. An earlier export's other tables are removed."""
    tables, remarks = dict[str, Table](), []
    for sheet in sheets:
        stem = re.sub(r"\W+", "-", sheet.name.lower())
        tables |= {f"{stem}-{at + 1}" if at else stem: table for at, table in enumerate(sheet.all_tables)}
        remarks += [(sheet.name, note) for note in (*sheet.notes, *(each.note for each in sheet.tables)) if note]
    titled = (key for title in ("Price calendar", "Expected paths") for key in tables if tables[key].title == title)
    main = "remaining-calendar" if "remaining-calendar" in tables else next(titled, next(iter(tables)))
    named = {target: csv_bytes(tables.pop(main), decimal)}
    beside = {target.with_suffix(f".{key}.csv"): csv_bytes(table, decimal) for key, table in tables.items()}
    notes, earlier = target.with_suffix(".notes.csv"), _earlier_export(target)
    if remarks := remarks + [(_WRITTEN, _mark(path, content)) for path, content in beside.items()]:
        topics, texts = zip(*remarks, strict=True)
        beside[notes] = csv_bytes(
            Table("Notes", (column("Topic", "text", topics), column("Note", "text", texts))), decimal
        )
    for path, content in beside.items():
        if path not in earlier and _content(path) not in (None, content):
            raise InputError(
                f"Cannot export to {target}: {path.name} is in the way, and is not as Crossfade wrote it. "
                "Move it, or choose another name."
            )
    write_files(named | beside)
    for stale in earlier - beside.keys():
        with contextlib.suppress(OSError):
            stale.unlink()
    return [*named, *beside]


def _mark(path: Path, content: bytes) -> str:
    return f"{path.name.split('.')[-2]} {hashlib.sha256(content).hexdigest()[:16]}"


def _content(path: Path) -> bytes | None:
    try:
        return (
            path.read_bytes()
            if path.is_file() and path.stat().st_size < _MOST_BYTES
            else b""
            if path.exists()
            else None
        )
    except OSError:
        return b""


def _earlier_export(target: Path) -> set[Path]:
    """The files beside `target` that Crossfade wrote, and that have not been changed since."""
    notes = target.with_suffix(".notes.csv")
    listed = _content(notes) or b""
    if not re.match(codecs.BOM_UTF8 + rb"Topic.Note\r\n", listed):
        return set()
    found, prefix = {notes}, f"{target.stem}."
    for path in target.parent.iterdir():
        key = path.stem.removeprefix(prefix)
        if path.name.startswith(prefix) and path.suffix == ".csv" and path != target and "." not in key:
            content = _content(path) or b""
            unlisted = (
                _WRITTEN.encode() not in listed and _UNLISTED.fullmatch(key) and content.startswith(codecs.BOM_UTF8)
            )
            found |= {path} if unlisted or _mark(path, content).encode() in listed else set()
    return found
