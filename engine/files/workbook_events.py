"""Events on a workbook's native charts: pale columns of full height, on a hidden second axis, with their names."""

import bisect
import itertools
from collections.abc import Sequence
from typing import Any

from engine.report.palette import product_colour
from engine.report.tables import Chart, Column, Span

_EVERY_PRODUCT = "#7A7F87"
_FONT = {"size": 8, "color": "#444444", "rotation": -90}
# About this many upright names fit across a chart.
_MOST_NAMES = 30


def mark_events(book: Any, page: Any, charts: Sequence[tuple[Any, Chart, list[Any]]]) -> None:
    """`charts` has each native chart, its Chart and its times' cells. `page` takes the columns' data, and is hidden."""
    page.hide()
    free_columns = itertools.count()
    for native, chart, times in charts:
        x, shading = chart.table.columns[chart.x], book.add_chart({"type": "column"})
        names, products = _names_by_row(x), list(dict.fromkeys(span.product for span in x.spans))
        for product in products:
            at, rows = (
                next(free_columns),
                {row for span in x.spans if span.product == product for row in _rows(span, x)},
            )
            for row in rows:
                page.write_number(row, at, 1)
            labels = [
                {"value": names.pop(row), "font": _FONT} if row in rows and row in names else {"delete": True}
                for row in range(len(x.values))
            ]
            shading.add_series(
                {
                    "name": "Events",
                    "categories": times,
                    "values": [page.name, 0, at, len(x.values) - 1, at],
                    "y2_axis": True,
                    "gap": 0,
                    "overlap": 100,
                    "fill": {
                        "color": _EVERY_PRODUCT if product is None else product_colour(product),
                        "transparency": 82,
                    },
                    "border": {"none": True},
                    "data_labels": {"value": True, "position": "inside_base", "font": _FONT, "custom": labels},
                }
            )
        # The axis is blanked, not deleted, which would lose its scale in LibreOffice.
        unseen = {"label_position": "none", "major_tick_mark": "none", "line": {"none": True}}
        shading.set_y2_axis({"min": 0, "max": 1, **unseen})
        native.combine(shading)
        if len(chart.series) > 1:
            lines = sum(1 + len(series.band or ()) for series in chart.series)
            native.set_legend({"position": "bottom", "delete_series": list(range(lines, lines + len(products)))})


def _rows(span: Span, x: Column) -> range:
    """At least one, where the table skips periods."""
    times: Any = x.values
    first = min(bisect.bisect_left(times, span.start), len(times) - 1)
    return range(first, max(bisect.bisect_left(times, span.end), first + 1))


def _names_by_row(x: Column) -> dict[int, str]:
    """Each event's name on the row of its own that is nearest its middle and clear of other names."""
    names: dict[int, str] = {}
    room = len(x.values) / _MOST_NAMES
    for span in sorted(x.spans, key=lambda span: span.periods):
        rows = _rows(span, x)
        clear = [row for row in rows if all(abs(row - taken) >= room for taken in names)]
        middle = (rows.start + rows.stop - 1) / 2
        if clear:
            # XlsxWriter reads a label that starts with = as a formula, and one with ! as a reference.
            names[min(clear, key=lambda row: abs(row - middle))] = "\u200b" + span.label[:30].replace("!", "!\u200b")
        elif sharing := [row for row in rows if row in names and len(names[row]) < 30]:
            names[sharing[0]] += ", " + span.label[:30].replace("!", "!\u200b")
    return names
