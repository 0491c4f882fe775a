"""One colour and line for each product, everywhere. The colours are Okabe and Ito's, and then Paul Tol's."""

from dataclasses import replace
from typing import Literal

from engine.report.tables import Chart, Series

Dash = Literal["solid", "dash", "dash_dot", "long_dash", "dot"]

_PRODUCTS = (
    "#D55E00",
    "#0072B2",
    "#009E73",
    "#CC79A7",
    "#E69F00",
    "#56B4E9",
    "#882255",
    "#999933",
    "#7A5FD0",
    "#44AA99",
    "#8C5A2B",
    "#777777",
)
MOST_TOLD_APART = len(_PRODUCTS)
_TONES = {"gain": "#1B7F5C", "loss": "#C8372D"}
_CASES = ("#7A7F87", "#009E73", "#CC79A7", "#E69F00", "#56B4E9", "#8F6BD1", "#A6761D", "#B2B21F")
_DASHES: tuple[Dash, ...] = ("solid", "dash", "dash_dot", "long_dash")


def product_colour(product: int) -> str:
    return _PRODUCTS[product % len(_PRODUCTS)]


def series_look(chart: Chart, series: Series) -> tuple[str, Dash]:
    """Lines that belong to no product take other colours, in turn."""
    if series.tone:
        return _TONES[series.tone], "solid"
    product = chart.table.columns[series.column].product
    others = [each for each in chart.series if chart.table.columns[each.column].product is None]
    turn = others.index(series) if product is None else product
    colour = _CASES[turn % len(_CASES)] if product is None else product_colour(product)
    return colour, "dot" if series.style == "reference" else _DASHES[turn % len(_DASHES)]


def product_groups(chart: Chart) -> int:
    products = (chart.table.columns[each.column].product or 0 for each in chart.series)
    return max(products) // MOST_TOLD_APART + 1


def selection(chart: Chart, group: int = 0) -> Chart:
    """With no more products than have colours of their own."""
    if (groups := product_groups(chart)) == 1:
        return chart
    owners = {each: chart.table.columns[each.column].product or 0 for each in chart.series}
    shown = {each: owner for each, owner in owners.items() if owner // MOST_TOLD_APART == group % groups}
    which = f"products {min(shown.values()) + 1} to {max(shown.values()) + 1} of {max(owners.values()) + 1}"
    return replace(chart, title=f"{chart.title}: {which}", series=tuple(shown))
