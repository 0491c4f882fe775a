"""Scenario files: TOML that people may also edit by hand."""

import os
import re
import tomllib
import warnings
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

from engine.files.atomic import write_file
from engine.files.text import decode, read_bytes
from engine.files.workbook import scenario_in_workbook
from engine.model.errors import InputError
from engine.model.scenario import Scenario, with_format
from engine.model.validation import check_format, layout_problems, scenario_from_dict
from engine.report.formatting import listing

MAX_FILE_BYTES = 16 * 2**20


@dataclass(frozen=True)
class Draft:
    """A file's keys, which may still hold wrong values, and the text they came from."""

    data: dict[str, Any]
    text: str = ""
    warning: str = ""
    from_workbook: bool = False


def load_scenario(path: str | os.PathLike[str]) -> Scenario:
    """Read and check a scenario file, or a workbook exported from one. Raises InputError."""
    draft = read_draft(path)
    if draft.from_workbook and draft.warning:
        warnings.warn(draft.warning, stacklevel=2)
    return scenario_from_dict(draft.data)


def save_scenario(scenario: Scenario, path: str | os.PathLike[str]) -> None:
    """Write a scenario file atomically. Raises InputError and leaves any old file whole if it cannot."""
    write_file(path, scenario_text(scenario.to_dict()).encode())


def read_draft(path: str | os.PathLike[str]) -> Draft:
    content = read_bytes(path, MAX_FILE_BYTES)
    if content.startswith(b"PK\x03\x04"):
        data = parse_draft(scenario_in_workbook(content, str(path)), str(path))
        return Draft(data, warning=_ignored_edits(content, data), from_workbook=True)
    text, guessed = decode(content)
    warning = f"{path} is not UTF-8 and was read as {guessed}. Check the accents in its names." if guessed else ""
    return Draft(parse_draft(text, str(path)), text, warning)


def _ignored_edits(content: bytes, data: dict[str, Any]) -> str:
    from engine.files.workbook_edits import edited_cells

    try:
        edits = list(edited_cells(content, scenario_from_dict(data)))
    # The scenario is whole without that sheet, however openpyxl fails on it.
    except Exception:
        return "The workbook's Inputs sheet could not be read, so any edits to it were ignored."
    words = f"These cells of the Inputs sheet were edited, and are ignored: {listing(edits, 8)}. Enter them again here."
    return words if edits else ""


def parse_draft(text: str, source: str) -> dict[str, Any]:
    try:
        data = tomllib.loads(text)
    except RecursionError:
        raise InputError(f"{source} is nested too deeply to be a scenario. Flatten it.") from None
    except ValueError as error:
        raise InputError(_syntax_message(text, source, error)) from None
    if not data:
        raise InputError(f"{source} is empty. A scenario needs [horizon] and [[products]].")
    check_format(data)
    if problems := layout_problems(data):
        raise InputError(*problems)
    return data


def _syntax_message(text: str, source: str, error: Exception) -> str:
    lines = text.rstrip().split("\n")
    place = re.search(r"at line (\d+)", str(error))
    number = min(int(place[1]), len(lines)) if place else len(lines)
    return (
        f"{source} is not valid TOML: {error}. Correct line {number}: {lines[number - 1].strip()[:80]!r}. "
        "Text needs straight quotes, and numbers a decimal point and no thousands separator."
    )


def scenario_text(data: Mapping[str, Any], original: str = "") -> str:
    """TOML for the data. Comments and layout in `original` survive wherever their values did."""
    import tomlkit

    document, data = tomlkit.parse(original), with_format(data)
    _merge(document, data, top=True)
    text = re.sub(r"^([^#\n].*\n)(?=\[)", r"\1\n", tomlkit.dumps(document), flags=re.MULTILINE)
    return text if not original or tomllib.loads(text) == data else scenario_text(data)


def _merge(table: Any, data: Mapping[str, Any], top: bool = False) -> None:
    import tomlkit
    from tomlkit.items import AoT

    for key in [key for key in table if key not in data]:
        del table[key]
    for key, value in data.items():
        if top and isinstance(value, dict):
            if key not in table:
                table[key] = tomlkit.table()
            _merge(table[key], value)
        elif top and isinstance(value, list) and value:
            if not isinstance(table.get(key), AoT) or len(table[key]) != len(value):
                table[key] = tomlkit.aot()
                table[key].extend(tomlkit.table() for _ in value)
            for entry, part in zip(table[key], value, strict=True):
                _merge(entry, part)
        elif key not in table or table[key] != value:
            table[key] = _inline(value)


def _inline(value: Any) -> Any:
    import tomlkit

    if isinstance(value, dict):
        line = tomlkit.inline_table()
        line.update({key: _inline(part) for key, part in value.items()})
        return line
    if isinstance(value, list):
        # Parsed whole, because appending to a tomlkit array takes time quadratic in its length.
        return tomlkit.array(f"[{', '.join(tomlkit.item(_inline(part)).as_string() for part in value)}]")
    return int(value) if isinstance(value, float) and value.is_integer() and abs(value) < 1e15 else value
