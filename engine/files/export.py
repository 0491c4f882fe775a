"""Saving results as an Excel workbook or as CSV."""

import os
from collections.abc import Sequence
from pathlib import Path

from engine.files.atomic import write_files
from engine.files.csv_export import write_csv
from engine.files.scenario_file import scenario_text
from engine.files.workbook import workbook_bytes
from engine.model.errors import InputError
from engine.model.progress import Progress
from engine.model.scenario import Scenario
from engine.planning.plan import Plan
from engine.report.book import plan_sheets
from engine.report.tables import Sheet


def check_export_name(path: str | os.PathLike[str]) -> None:
    if Path(path).suffix.lower() not in (".xlsx", ".csv"):
        raise InputError(f"Cannot export to {path}: end the name with .xlsx or .csv.")


def export_sheets(
    sheets: Sequence[Sheet], path: str | os.PathLike[str], scenario: Scenario | None = None, decimal: str = "."
) -> list[Path]:
    """Write a workbook; or the main table as CSV, with each other table in a file beside it. Returns the files."""
    check_export_name(path)
    target = Path(path)
    if target.suffix.lower() == ".csv":
        return write_csv(sheets, target, decimal)
    write_files({target: workbook_bytes(sheets, scenario_text(scenario.to_dict()) if scenario else "")})
    return [target]


def export_plan(
    plan: Plan, path: str | os.PathLike[str], *, decimal: str = ".", progress: Progress | None = None
) -> list[Path]:
    """Write a plan to .xlsx or .csv, atomically, and return the files written. Raises InputError if it cannot."""
    check_export_name(path)
    return export_sheets(plan_sheets(plan, progress or Progress()), path, plan.scenario, decimal)
