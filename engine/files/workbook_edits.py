"""Which input cells of an exported workbook were changed afterwards. Only its hidden scenario is ever read."""

import io
import math
from collections.abc import Iterator
from typing import Any

from engine.model.scenario import Scenario
from engine.report.plan import inputs_sheet

_MOST_ROWS = 22_000


def edited_cells(content: bytes, scenario: Scenario) -> Iterator[str]:
    """Rows and columns are found by their labels, so a workbook of an earlier release gives no false alarm."""
    import openpyxl

    book = openpyxl.load_workbook(io.BytesIO(content), read_only=True, data_only=True)
    if "Inputs" not in book.sheetnames:
        return
    listed, *by_period = inputs_sheet(scenario).tables
    values = dict(zip(listed.columns[0].values, listed.columns[1].values, strict=True))
    curves = {each.title: each.values for table in by_period for each in table.columns if each.kind == "number"}
    titles: tuple[Any, ...] = ()
    for number, row in enumerate(book["Inputs"].iter_rows(max_row=_MOST_ROWS, max_col=100, values_only=True), 1):
        if row[0] in values and not titles and _differs(row[1], values[row[0]]):
            yield f"B{number} ({row[0]})"
        elif isinstance(row[0], str) and curves.keys() & set(row[1:]):
            titles = row
        elif titles and isinstance(row[0], int) and 0 < row[0] <= scenario.horizon.periods:
            for at, title in enumerate(titles):
                if title in curves and _differs(row[at], curves[title][row[0] - 1]):
                    yield f"{openpyxl.utils.get_column_letter(at + 1)}{number} ({title})"


def _differs(cell: Any, exported: Any) -> bool:
    if isinstance(exported, int | float):
        return not isinstance(cell, int | float) or not math.isclose(cell, exported, rel_tol=1e-12)
    return str(cell).removesuffix(" 00:00:00") != str(exported)
