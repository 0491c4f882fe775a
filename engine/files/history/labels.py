"""Columns of labels whose rows may not all be units sold: other measures, transfers, and orders that were undone.

The answer names the labels to keep, as a choice of stores does.
"""

import itertools
import re

import numpy as np

from engine.files.history.grid import Cell, text_of
from engine.files.history.layout import Layout
from engine.files.history.options import ChoiceNeeded, Options
from engine.files.history.statuses import beside_sales, may_undo_a_sale, other_movements, unknown_outcomes
from engine.files.history.weighing.columns import LEAST_ROWS, combined, spread_within
from engine.files.history.words import SOLD
from engine.forecast.history.sales import Flags, some
from engine.model.arrays import Floats, Ints

_MOST_LABELS, _MOST_OFFERED_SINGLY, _MOST_ROWS = 24, 4, 50_000
# In logs. One measure is at least this far from another; money from its units; and no store from its fellows.
_APART, _A_PRICE_APART, _FAR_APART = np.log([1.5, 4, 15])


def label_columns(layout: Layout) -> dict[int, set[str]]:
    """Those with few labels, which are given in lower case."""
    return {
        at: {text_of(cell).casefold() for cell in cells.values}
        for at, (use, cells) in enumerate(zip(layout.mapping, layout.grid.columns, strict=True))
        if use.role in ("ignore", "status", "store") and at not in layout.table.spent_columns
        if 2 <= len(cells.values) <= _MOST_LABELS
    }


def check_labels(layout: Layout, options: Options, kept: Flags, moments: Floats, products: Ints, units: Floats) -> None:
    answered = set(map(str.casefold, options.stores))
    columns = [at for at, labels in label_columns(layout).items() if labels.isdisjoint(answered)]
    # A known export has its own columns for what became of an order.
    columns = [at for at in columns if not layout.profile or layout.mapping[at].role != "ignore"]
    if options.as_is or not columns or not len(rows := np.flatnonzero(kept & (units > 0))):
        return
    for at in columns:
        _check_sales(layout, options, at, rows)
    # Where rows have money of their own, their figures are all of one kind.
    if any(use.role in ("order", "price", "revenue") for use in layout.mapping):
        return
    if len(rows) > _MOST_ROWS:
        rows = rows[moments[rows] <= np.partition(moments[rows], _MOST_ROWS)[_MOST_ROWS]]
    sale = combined(np.unique(moments[rows], return_inverse=True)[1], products[rows])
    owners = np.zeros(sale.max() + 1, dtype=np.int64)
    owners[sale] = products[rows]
    for at in columns:
        cells = layout.grid.columns[at].only(rows)
        figures = np.zeros((len(cells.values), len(owners)))
        np.add.at(figures, (cells.codes, sale), units[rows])
        _check_measures(layout, options, at, dict(zip(map(text_of, cells.values), figures, strict=True)), owners)


def _check_sales(layout: Layout, options: Options, at: int, rows: Ints) -> None:
    cells = layout.grid.columns[at]
    of_orders = layout.mapping[at].role == "status"
    unknown = set(unknown_outcomes(cells.values) if of_orders and not layout.profile else ())
    if not (unknown or other_movements(cells.values) or any(map(may_undo_a_sale, cells.values))):
        return
    cells = cells.only(rows)
    counts = {cell: n for cell, n in zip(cells.values, np.bincount(cells.codes).tolist(), strict=True) if text_of(cell)}
    credits = beside_sales(cells.values)[0] if of_orders else set()
    worded = [cell for cell in counts if may_undo_a_sale(cell) and cell not in credits]
    # A column with labels on only a few rows is a note beside the table.
    moved = other_movements(cells.values) if 2 * sum(counts.values()) > len(rows) else []
    likely = moved or worded * (2 * sum(map(counts.__getitem__, worded)) < len(rows))
    # The commonest label is that of the sales, whatever it says.
    unknown -= {*credits, max(counts, key=counts.__getitem__, default="")}
    doubted = [cell for cell in counts if cell in likely or cell in unknown]
    if 0 < len(doubted) < len(counts):
        question = f"In {layout.describe(at)}, {_quoted(doubted)} may mean that nothing was sold. Do such rows count?"
        # Most labels that are not known are steps on an order's way.
        singly = ([cell] for cell in doubted[:_MOST_OFFERED_SINGLY])
        answers = (_leaving_out(each, counts, options) for each in (likely, doubted, *singly, []))
        raise ChoiceNeeded("stores", question, dict(answers).items())


def _quoted(labels: list[Cell]) -> str:
    return some([repr(text_of(cell)) for cell in labels])


def _leaving_out(labels: list[Cell], counts: dict[Cell, int], options: Options) -> tuple[tuple[str, ...], str]:
    kept, rows = (text_of(cell) for cell in counts if cell not in labels), sum(counts[cell] for cell in labels)
    words = f"leave out {_quoted(labels)} ({rows:,} row{'s' * (rows > 1)})"
    return (*options.stores, *kept), words if labels else "yes, they are sales"


def _check_measures(layout: Layout, options: Options, at: int, figures: dict[str, Floats], products: Ints) -> None:
    stores = layout.mapping[at].role == "store"
    if not any(_differ_in_kind(*pair, products, stores) for pair in itertools.combinations(figures.values(), 2)):
        return

    def unlike_units(name: str) -> tuple[bool, bool, float, float]:
        """Units vary as a price does not, are whole, and are fewer than the money."""
        said = re.search(SOLD, name, re.IGNORECASE) and not _fractional(figures[name])
        return not said, spread_within(figures[name], products) < 0.02, _fractional(figures[name]), figures[name].sum()

    names = sorted(filter(None, figures), key=unlike_units)
    question = (
        f"In {layout.describe(at)}, {some(names)} may be different measures, such as units and money. "
        "Which rows hold the units sold?"
    )
    choices = [((*options.stores, name), f"only {name}") for name in names]
    raise ChoiceNeeded("stores", question, [*choices, ((*options.stores, *names), "all, added up")])


def _fractional(figures: Floats) -> float:
    return float((figures[figures > 0].round(6) % 1 > 0).mean())


def _differ_in_kind(first: Floats, second: Floats, products: Ints, stores: bool) -> bool:
    """Each has a figure for every product and period, or 0. `stores` says that their title speaks of places."""
    both = (first > 0) & (second > 0)
    if both.sum() < max(LEAST_ROWS, 0.7 * ((first > 0) | (second > 0)).sum()):
        return False
    first, second, products = first[both], second[both], products[both]
    fewer, more = sorted(map(_fractional, (first, second)))
    if fewer == 0 and more > 0.5:
        return True
    # Money is the units times a price, which is steady. Two stores' sales never keep so closely in step.
    ratios, moves = second / first, min(spread_within(each, products) for each in (first, second))
    apart = float(np.median(np.abs(np.log(ratios))))
    in_step = apart > _APART and spread_within(ratios, products) < 0.5 * moves
    by_product = spread_within(ratios, 0 * products) > 3 * spread_within(ratios, products) + 0.01
    return not stores and bool((in_step and (by_product or apart > _A_PRICE_APART)) or apart > _FAR_APART)
