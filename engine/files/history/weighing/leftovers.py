"""Doubts that come from the columns which a reading leaves unused. Its own columns may agree and yet be wrong."""

import re
from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from engine.files.history.grid import text_of
from engine.files.history.statuses import is_credit_note, series_of
from engine.files.history.tidy import TidyTable
from engine.files.history.titles import mentions, mostly
from engine.files.history.weighing import naming
from engine.files.history.weighing.case import Case, Doubt, Weighed, remapped
from engine.files.history.weighing.columns import LEAST_ROWS, Column, divides, kinds, spread_within
from engine.files.history.weighing.doubts import shown
from engine.files.history.weighing.figures import BOUGHT_AT, COST, Figures
from engine.files.history.weighing.returns import may_undo_rows
from engine.files.history.weighing.rivals import Evidence

_MOST_NUMBERS_SEEN, _MOST_SERIES = 5000, 40
# Of their prices, in logs.
_SEVERAL_PRODUCTS_SPREAD = 0.8
_MAY_BE_PAID = r"^(?:total |item )?cost$|^payment$|^(?:customer|client|seller) amount"
_NOT_YET_SOLD = "demand|order|request|receiv|deliver"
_NEVER_PAID = rf"{BOUGHT_AT}|{COST}|comp|rival|forecast|predict|target"


def _unused(case: Case, read: Weighed) -> list[Column]:
    return [each for each in case.spare if read.mapping[each.at].role == "ignore" and each.count > 1]


def about_other_money(case: Case, read: Weighed) -> Iterator[Doubt]:
    """A price that no total confirms may be a list price, if an unknown column comes near to price × quantity."""
    units, price = case.figures.units, case.figures.price
    if case.by_product or not (units and price) or case.figures.revenue:
        return
    full = units.numbers * price.numbers
    sold = full > 0
    for column in (each for each in _unused(case, read) if each.numeric and not (each.sign or each.identifies)):
        shares = column.numbers[sold] / full[sold]
        near = sold.sum() >= LEAST_ROWS and ((shares > 0.3) & (shares < 1.5)).mean() > 0.7
        # Another price does not grow with the quantity.
        each_unit = column.numbers[sold] / price.numbers[sold]
        products = case.products[sold]
        if near and not spread_within(shares, products) > spread_within(each_unit, products):
            rival = replace(case, figures=Figures(0.0, units, None, column)).read().mapping
            question = f"Does {shown(price)} give what customers paid, and not {shown(column)}?"
            yield Doubt(question, (price.at,), (rival,))
            return


def about_other_counts(case: Case, read: Weighed) -> Iterator[Doubt]:
    """A title may have drawn the reading to the demand or the deliveries, while an unknown column holds the sales."""
    units, revenue = case.figures.units, case.figures.revenue
    if case.by_product or not units or (own := Evidence(case, read.mapping, units)).worked_out:
        return
    for column in (each for each in own.unexplained if each.numeric and each.whole):
        rival = replace(case, figures=case.figures._replace(units=column))
        alike = units.says(_NOT_YET_SOLD) and 0.8 * units.known.sum() < column.known.sum() < 1.25 * units.known.sum()
        if alike or (revenue and not own.revenue_follows and Evidence(rival, read.mapping, column).leaves_a_price):
            question = f"Is {shown(units)} the units sold, and not {shown(column)}?"
            yield Doubt(question, (units.at,), (rival.read().mapping,))
            return


def about_unread_marks(case: Case, read: Weighed) -> Iterator[Doubt]:
    """Columns whose titles say that they change the units or the money, and that could not be put to use."""
    netted, price = any(use.role == "units_returned" for use in read.mapping), case.figures.price
    for column in (each for each in case.spare if read.mapping[each.at].role == "ignore"):
        if may_undo_rows(column) and not netted and column not in case.returns.in_doubt:
            rivals = (remapped(read.mapping, {column: "cancelled"}),) * (column.flag or column.count == 1)
            yield Doubt(f"Do all rows count as sales, whatever {shown(column)} says?", (column.at,), rivals)
        elif price and not case.figures.revenue and _is_worded_discount(column):
            question = f"Is {shown(price)} what customers paid? {shown(column)} cannot be read as a discount."
            yield Doubt(question, (price.at,), ())


def _is_worded_discount(column: Column) -> bool:
    if not column.titled("discount") or np.isfinite(column.amounts).mean() > 0.5:
        return False
    return any(re.search(r"\d ?[%折割]", text_of(cell)) for cell in column.some)


def about_costs(case: Case, read: Weighed) -> Iterator[Doubt]:
    """Where it is a file's only money, "Cost" or "Dealer price" is often what the goods cost the customer."""
    if (units := case.figures.units) and case.figures.paid is None and not case.by_product:
        for column in [each for each in _unused(case, read) if each.numeric and _may_be_paid(each)][:1]:
            figures = (Figures(0.0, units, None, column), Figures(0.0, units, column))
            figures = figures[::-1] if mentions(column.title, "price") else figures
            rivals = dict.fromkeys(replace(case, figures=each).read().mapping for each in figures)
            yield Doubt(f"Is {shown(column)} something other than what customers paid?", (column.at,), tuple(rivals))


def _may_be_paid(column: Column) -> bool:
    return column.says(_MAY_BE_PAID) or (mentions(column.title, "price") and not column.says(_NEVER_PAID))


def about_other_names(case: Case, read: Weighed) -> Iterator[Doubt]:
    """Unless a title says that a column names products, an unknown one that divides each of its groups may do so."""
    what = case.what
    if not (own := what.product) or (what.code and not what.may_be_anything):
        return
    if what.named_as_such and not what.may_be_anything:
        yield from _about_stray_codes(case, read, own)
        return
    finer = [
        each
        for each in (*_unused(case, read), *filter(naming.kinds_of_goods, case.spare))
        if (not each.sign or each.titled("product", "status")) and not (each.dated or each.flag)
        if not each.numeric or (each.whole and naming.is_family(own) and divides(each, own))
        if own.count > 1 and each.count <= len(own.groups) / 3
        if not each.titled("status") or naming.kinds_of_goods(each)
        if divides(each, own) or (what.sets_price < 0.5 and _crosses(each, own, what))
    ]
    paid = case.figures.paid
    # Where a label leaves the prices far apart, it may be a buyer's, with no column for the product.
    vague = what.may_be_anything or not (own.titled("product") or own.says("prod|item|[ck]at[eé]gor"))
    nobody = vague and paid is not None and spread_within(paid, own.groups) > _SEVERAL_PRODUCTS_SPREAD
    others = [*finer[:2], *[None] * nobody]
    if rivals := tuple(replace(case, what=naming.What(0.0, each)).read().mapping for each in others):
        yield Doubt(f"Does {shown(own)} name the products?", (own.at,), rivals)


def _about_stray_codes(case: Case, read: Weighed, codes: Column) -> Iterator[Doubt]:
    """Codes that do not go with the names beside them may be something else."""
    for name in _unused(case, read) if naming.is_code(codes) else ():
        titled = name.titled("product") and (naming.is_specific(name) or name.says("^desc"))
        worded = not (name.numeric or name.flag or naming.is_code(name) or naming.is_family(name))
        if titled and worded and kinds(codes.groups, name.groups) > 1.15 * max(codes.count, name.count):
            rival = replace(case, what=naming.What(0.0, name)).read().mapping
            yield Doubt(f"Does {shown(codes)} name the products, and not {shown(name)}?", (codes.at,), (rival,))
            return


def _crosses(other: Column, own: Column, what: naming.What) -> bool:
    """Neither groups the other, and nothing but a weak title speaks for `own`."""
    weak = what.may_be_anything or own.says("colou?r|size|brand")
    return weak and kinds(other.groups, own.groups) > 1.05 * own.count


def with_credit_notes(table: TidyTable, columns: list[Column], read: Weighed) -> Weighed:
    """Documents may show their kind only in their numbers, as AVOIR0012 does. A sample of rows could miss them."""
    for column in columns:
        if read.mapping[column.at].role not in ("ignore", "order") or column.numeric or column.dated:
            continue
        if column.titled("ignore", "product", "store"):
            continue
        if column.count < LEAST_ROWS or not mostly(lambda cell: series_of(cell) != text_of(cell), column.some):
            continue
        numbers = table.grid.columns[column.at].values
        seen = numbers[:: len(numbers) // _MOST_NUMBERS_SEEN + 1]
        if 0 < len(credits := [series_of(cell) for cell in seen if is_credit_note(cell)]) < len(seen) / 2:
            # Among letters drawn at random, some spell RMA.
            if len(set(map(series_of, seen))) > _MOST_SERIES:
                continue
            units = [each for each in columns if read.mapping[each.at].role == "units"]
            credited = column.cells.where(is_credit_note)
            if units and np.any(units[0].numbers[credited] < 0):
                continue
            question = f"In {column.title!r}, do numbers that start with {credits[0]} mark goods that came back?"
            doubt = Doubt(question, (column.at,), (read.mapping,))
            others = (
                each._replace(rivals=tuple(remapped(rival, {column: "status"}) for rival in each.rivals))
                for each in read.doubts
            )
            return read._replace(mapping=remapped(read.mapping, {column: "status"}), doubts=(*others, doubt))
    return read
