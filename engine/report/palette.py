"""One colour and line for each product, everywhere. The colours are Okabe and Ito's colour-blind-safe set."""

from typing import Literal

from engine.report.tables import Chart, Series

Dash = Literal["solid", "dash", "dash_dot", "long_dash", "dot"]

_PRODUCTS = ("#D55E00", "#0072B2", "#009E73", "#CC79A7", "#E69F00", "#56B4E9")
_CASES = ("#7A7F87", "#009E73", "#CC79A7", "#E69F00", "#56B4E9", "#8F6BD1", "#A6761D", "#B2B21F")
_DASHES: tuple[Dash, ...] = ("solid", "dash", "dash_dot", "long_dash")


def product_colour(product: int) -> str:
    return _PRODUCTS[product % len(_PRODUCTS)]


def series_look(chart: Chart, series: Series) -> tuple[str, Dash]:
    """Lines that belong to no product take other colours, in turn."""
    product = chart.table.columns[series.column].product
    others = [each for each in chart.series if chart.table.columns[each.column].product is None]
    turn = others.index(series) if product is None else product
    colour = _CASES[turn % len(_CASES)] if product is None else product_colour(product)
    return colour, "dot" if series.style == "reference" else _DASHES[turn % len(_DASHES)]
