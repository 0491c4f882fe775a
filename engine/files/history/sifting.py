"""Rows that are not sales to count: void orders, other stores and currencies, give-aways, and sums of other rows."""

import re

import numpy as np

from engine.files.history.grid import Cells, is_blank, text_of
from engine.files.history.labels import label_columns
from engine.files.history.layout import Layout
from engine.files.history.ledger import Ledger
from engine.files.history.numbers import Numbers, currency_beside, is_currency, is_number, says_yes
from engine.files.history.options import ChoiceNeeded, Options
from engine.files.history.statuses import (
    PARTLY_REFUNDED,
    RETURN,
    REVERSED,
    VOID,
    beside_sales,
    is_credit_note,
    series_of,
)
from engine.files.history.titles import names_total
from engine.forecast.history.sales import Flags, some
from engine.model.arrays import Floats, Ints
from engine.model.errors import InputError, InputProblem

_ALL = re.compile(r"^(?:all|alle|tous|todos)\b|\((?:all|total)\)", re.IGNORECASE)
_MOST_LABELS = 2000


def from_own_order(layout: Layout, cells: Cells) -> Cells:
    """Some exports fill an order's own cells on its first line only."""
    blank = cells.where(is_blank)
    if (at := layout.column("order")) is None or not blank.any():
        return cells
    order, above = layout.grid.columns[at], np.maximum.accumulate(np.where(blank, 0, np.arange(len(blank))))
    numbers = np.fromiter(map(hash, order.values), np.int64)[order.codes]
    same = blank & (numbers[above] == numbers) & ~order.where(is_blank)
    return Cells(np.where(same, cells.codes[above], cells.codes), cells.values)


def leave_out_void_orders(layout: Layout, ledger: Ledger) -> Flags:
    """Returns the rows that record a return."""
    returned, columns = np.zeros(len(ledger.kept), dtype=bool), layout.grid.columns
    for at in layout.columns("cancelled"):
        ledger.leave_out(
            from_own_order(layout, columns[at]).where(says_yes),
            "A cancelled order",
        )
    for at in layout.columns("return"):
        returned |= columns[at].where(says_yes)
    for at in layout.columns("status"):
        cells, units = (
            from_own_order(layout, columns[at]),
            columns[layout.columns("units")[0]] if layout.columns("units") else None,
        )
        negative = units.where(lambda cell: bool(re.search(r"[-−(]", text_of(cell)))) if units else returned
        reversed_ = cells.where(lambda cell: bool(REVERSED.fullmatch(text_of(cell))))
        ledger.leave_out(cells.where(lambda cell: bool(VOID.fullmatch(text_of(cell)))), "A cancelled or failed order")
        # Where refunds are rows of their own, they net off the sale.
        ledger.leave_out(reversed_ & ~(negative & reversed_).any(), "A refunded order")
        returned |= cells.where(lambda cell: bool(RETURN.fullmatch(text_of(cell))) or is_credit_note(cell))
        credits, others = beside_sales(cells.values)
        returned |= cells.where(credits.__contains__)
        ledger.leave_out(cells.where(others.__contains__), "Not a sale")
        unknown = cells.where(lambda cell: PARTLY_REFUNDED.fullmatch(text_of(cell)))
        if units and returned.any():
            unknown[returned] |= ~units.only(returned).where(is_number)
        if count := int((unknown & ledger.kept).sum()):
            ledger.notes.append(
                f"In {layout.describe(at)}, refunds that do not say how many units came back are not taken off "
                f"({count:,} row{'s' * (count > 1)})."
            )
        counted = sorted({series_of(cell) for cell in cells.only(ledger.kept).values[:5000]} - {""})
        ledger.notes += [f"Rows are counted where {layout.describe(at)} is {some(counted, 8)}."] * (len(counted) > 1)
    return returned


def leave_out_coupons(layout: Layout, ledger: Ledger, products: Ints, numbers: dict[int, Numbers]) -> None:
    """What is entered again and again as a product, and only ever with negative money, is a deduction."""
    at, units_at = next(iter(layout.money_columns), None), layout.column("units")
    if at is None or units_at is None or not (negative := ledger.kept & (numbers[at].values < 0)).any():
        return
    negative &= numbers[units_at].values > 0
    taken, rows = (np.bincount(products[each], minlength=products.max() + 1) for each in (negative, ledger.kept))
    if (coupons := (taken == rows) & (rows > 2)).sum() < (rows > 0).sum():
        ledger.leave_out(coupons[products], "A coupon or discount on a line of its own")


def keep_stores(layout: Layout, options: Options, ledger: Ledger) -> tuple[str, ...]:
    """Returns every store, channel and region that the file names."""
    columns = [from_own_order(layout, layout.grid.columns[at]) for at in layout.columns("store")]
    names = tuple(
        dict.fromkeys(filter(None, (text_of(cell) for each in columns for cell in each.only(ledger.kept).values)))
    )
    wanted, known = {name.casefold() for name in options.stores}, set(map(str.casefold, names))
    for at, labels in label_columns(layout).items() if wanted - known else ():
        # The answer to a question on labels names those of a column that holds no stores.
        if wanted - known <= labels:
            cells, known = from_own_order(layout, layout.grid.columns[at]), known | wanted
            others = cells.where(lambda cell: text_of(cell).casefold() not in (*wanted, ""))
            ledger.leave_out(others, "Another kind of row")
            break
    for name in options.stores:
        if name.casefold() not in known:
            raise InputError(
                InputProblem(("stores",), f"{name!r} is not in the file, which has: {some(names, 8) or 'none'}.")
            )
    for cells in columns:
        if (matches := cells.where(lambda cell: text_of(cell).casefold() in wanted)).any():
            ledger.leave_out(~matches, "Another store or channel")
    return names


def keep_one_currency(layout: Layout, options: Options, ledger: Ledger, chosen: Flags | None) -> str:
    """By a column of currencies, or else by the signs beside the prices. Returns the one that a column states."""
    at = layout.column("currency")
    money = layout.money_columns
    if at is None and not money:
        return ""
    cells = layout.grid.columns[money[0] if at is None else at]
    cells = (
        currency_beside(cells)
        if at is None
        else from_own_order(layout, cells).changed(lambda cell: text_of(cell).upper())
    )
    counts = np.bincount(
        cells.codes[ledger.kept if chosen is None else ledger.kept & chosen], minlength=len(cells.values)
    )
    found = {str(name): int(count) for name, count in zip(cells.values, counts, strict=True) if name and count}
    if (wanted := options.in_currency) and found:
        if wanted.upper() not in map(str.upper, found):
            raise InputError(
                InputProblem(("in_currency",), f"{wanted!r} is not in the file, which has {some(list(found))}.")
            )
        ledger.leave_out(cells.where(lambda name: str(name).upper() not in ("", wanted.upper())), "Another currency")
    # A stray sign is dealt with as any cell is that is unlike its column.
    elif len(found) > 1 and not (
        at is None and (options.skip_unreadable or sum(found.values()) == max(found.values()) + 1)
    ):
        question = (
            f"The sales are in more than one currency ({some(list(found))}), which cannot be averaged. "
            "Choose the one to keep, or convert them in the file."
        )
        choices = sorted(found.items(), key=lambda each: -each[1])
        raise ChoiceNeeded(
            "in_currency", question, ((name, f"only the {count:,} rows in {name}") for name, count in choices)
        )
    stated = (wanted or next(iter(found), "")).upper()
    return stated if at is not None and (is_currency(stated) or re.fullmatch("[A-Z]{3}", stated)) else ""


def leave_out_roll_ups(layout: Layout, ledger: Ledger, moments: Floats, products: Ints, units: Floats) -> None:
    """A region, store or product whose rows are the sum of the others beside them."""
    if layout.column("order") is not None:
        return
    named = [
        at
        for at, use in enumerate(layout.mapping)
        if use.role in ("store", "product", "ignore") and at not in layout.table.spent_columns
    ]
    stores = [layout.grid.columns[at].codes for at in layout.columns("store")]
    for at in (each for each in named if 2 <= len(layout.grid.columns[each].values) <= _MOST_LABELS):
        cells, is_product = layout.grid.columns[at], layout.mapping[at].role == "product"
        worded = np.array([names_total(text_of(cell)) or bool(_ALL.search(text_of(cell))) for cell in cells.values])
        for _ in range(4):
            rows = np.flatnonzero(ledger.kept & (units > 0))
            if len(np.unique(cells.codes[rows[:5000]])) < (2 if worded.any() else 3):
                break
            key = moments[rows] * 2**20 + (sum(stores, np.zeros(len(units)))[rows] if is_product else products[rows])
            group, label, sold = np.unique(key, return_inverse=True)[1], cells.codes[rows], units[rows]
            plain = ~worded[label]
            count, total = (np.bincount(group, weights * plain)[group] for weights in (1.0, sold))
            largest = np.zeros(group.max() + 1)
            np.maximum.at(largest, group[plain], sold[plain])
            # One that calls itself a total need only be as large as any other; the rest must add up, of two or more.
            tested = np.where(plain, count >= 3, count >= 1)
            sums = (
                np.where(plain, np.isclose(2 * sold, total), sold >= (total if is_product else largest[group])) & tested
            )
            tests, passed = (np.bincount(label, each, len(worded)) for each in (tested, sums))
            found = (
                (passed >= 0.9 * tests)
                & (tests >= np.where(worded, 1, 4))
                & (2 * tests >= np.bincount(label, minlength=len(worded)))
            )
            if not found.any():
                break
            ledger.leave_out(found[cells.codes], "A total")
            names = [text_of(cells.values[code]) or "(empty)" for code in np.flatnonzero(found).tolist()]
            ledger.notes.append(f"In {layout.describe(at)}, the rows of {some(names)} add up others, and are left out.")
