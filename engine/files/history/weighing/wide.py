"""A table with columns for each product, or with a column of units for each store."""

import itertools
import re
from typing import Literal

import numpy as np

from engine.files.history.options import PRODUCT_MEASURES, ColumnUse
from engine.files.history.stamps import is_year, stamp_of
from engine.files.history.titles import Sign, is_total, mostly, sign_of
from engine.files.history.weighing.columns import LEAST_ROWS, Column, kinds
from engine.files.history.weighing.figures import VAGUE_MONEY, share_equal
from engine.files.history.words import CANCELLED, NET, ORDERED, RETURNED, SOLD
from engine.model.arrays import Ints

Shown = Literal["by a total", "by titles"] | None

# What tells apart two counts of the same sales.
_STAGES = (
    rf"{NET}|{ORDERED}|{CANCELLED}|{RETURNED}|ship|deliver|invoic|bill|gross|b2b|stock|total|free|open|pack|case|box"
    r"|plan|receiv|purchas|bought"
)


def product_columns(columns: list[Column], listed: bool = False) -> dict[Column, ColumnUse]:
    """Empty unless the titles name products. `listed` says that they stand under a title such as "Product"."""
    signs = {each: sign_of(each.title) for each in columns if each.some}
    signs = {each: sign for each, sign in signs.items() if each.numeric or not (sign and sign.role == "units")}
    if listed:
        # Among many plain names, one such as "Not for sale" names no measure.
        few = 5 * sum(bool(sign and sign.role in PRODUCT_MEASURES) for sign in signs.values()) < len(signs)
        stray = ("ignore", *PRODUCT_MEASURES * few)
        signs = {each: None if sign and sign.rest and sign.role in stray else sign for each, sign in signs.items()}
    if parts := _parts_of_a_total(signs):
        return {each: ColumnUse("units", each.title) for each in parts}
    counts = [sign for sign in signs.values() if sign and sign.role == "units"]
    named = {sign.rest.casefold() for sign in counts if sign.rest}
    totals = any(each.numeric and not sign and each.says(VAGUE_MONEY) for each, sign in signs.items())
    if counts and len(named) < 2 and (not named or totals or any(not sign.rest for sign in counts)):
        return {}
    found: dict[Column, ColumnUse] = {}
    for role in PRODUCT_MEASURES:
        for column, sign in signs.items():
            if sign and sign.role == role and (sign.rest or role != "units") and not is_total(sign.rest):
                use = ColumnUse(role, sign.rest)
                if role == "units" and use in found.values() and column.says(VAGUE_MONEY):
                    use = ColumnUse("revenue", sign.rest)
                found |= {} if use in found.values() or column.dated else {column: use}
    for column in (each for each, sign in signs.items() if not sign and each.numeric):
        # "Kettle amount" beside "Kettle qty".
        owner = " ".join(word for word in column.words.split() if not re.fullmatch(VAGUE_MONEY, word, re.IGNORECASE))
        if ColumnUse("units", owner) in found.values() and ColumnUse("revenue", owner) not in found.values():
            found[column] = ColumnUse("revenue", owner)
    measured = bool(found)
    found = _with_stray_money(found)
    for column, sign in signs.items():
        if not named and _may_be_a_product(column, sign):
            found[column] = ColumnUse("units", column.title.replace("_", " ") if measured else column.title)
    counted = [each for each, use in found.items() if use.role == "units"]
    for whole in _sums_of_the_rest(counted):
        del found[whole]
    if len(counted) == 1 and any(use.product not in ("", found[counted[0]].product) for use in found.values()):
        # In "Quantity kg" beside "List price", the other words name no products.
        return {}
    # One column whose title speaks of money is no product's name.
    return {} if not counted or (len(counted) == 1 and not named and _speaks_of_money(counted[0])) else found


def _with_stray_money(uses: dict[Column, ColumnUse]) -> dict[Column, ColumnUse]:
    """Where each count is followed by money under a name that no count has, as "Sold (q1), Price (p1)" is."""
    ordered = sorted(uses, key=lambda each: each.at)
    owners = {use.product.casefold() for use in uses.values() if use.role == "units"}
    strays = {
        money: ColumnUse(uses[money].role, uses[count].product)
        for count, money in itertools.pairwise(ordered)
        if uses[count].role == "units" and uses[money].role in ("price", "revenue")
        if uses[money].product and uses[money].product.casefold() not in owners
    }
    return uses | strays if len(strays) == len(owners) > 1 else uses


def _parts_of_a_total(signs: dict[Column, Sign | None]) -> list[Column]:
    """Columns that a count of units adds up are products, whatever words are in their titles."""
    totals = [each for each, sign in signs.items() if sign and sign.role == "units" and each.numeric]
    if len(totals) != 1:
        return []
    parts = [each for each, sign in signs.items() if _may_be_a_product(each, None if sign and sign.rest else sign)]
    parts = [each for each in parts if each not in totals]
    # The weather may stand before the products, or after them.
    before = [each for each in parts if each.at < totals[0].at]
    after = parts[len(before) :]
    runs = (parts, *(before[at:] for at in range(4)), *(after[: len(after) - at] for at in range(4)))
    return next((each for each in runs if _sums_of_the_rest([*each, *totals]) == totals), [])


def _may_be_a_product(column: Column, sign: Sign | None) -> bool:
    plain = not sign or sign.role == "product" or (sign.rest and sign.role in ("store", "order", "status"))
    labelled = column.title and not (column.serial or column.identifies or is_total(column.title))
    return bool(plain and column.numeric and labelled)


def _speaks_of_money(column: Column) -> bool:
    return column.says(VAGUE_MONEY) or column.titled("revenue")


def passed_over(uses: dict[Column, ColumnUse], columns: list[Column]) -> list[Column]:
    """Counts that stand among the products, and are left out for a word in their titles, as "Holiday blend" is."""
    places = [each.at for each, use in uses.items() if use.role == "units" and not each.titled("units")]

    def among(column: Column, rest: str) -> bool:
        # At either end, only a title that is as long as a product's name.
        reach = len(places) > 1 and len(rest.split()) > 2
        return bool(places) and min(places) - reach <= column.at <= max(places) + reach

    counts = (each for each in columns if each not in uses and each.numeric and each.whole and not each.flag)
    return [each for each in counts if each.sign and each.sign.rest and among(each, each.sign.rest)]


def with_other_dates(uses: dict[Column, ColumnUse], columns: list[Column], period: Column) -> list[Column]:
    """Those that follow another column of dates, where some product's units stand between that and the period."""
    counted = [each.at for each, use in uses.items() if use.role == "units"]
    others = [each.at for each in columns if each.dated]
    others = [own for own in others if any(min(own, period.at) < at < max(own, period.at) for at in counted)]
    return [each for each in uses if max((at for at in (*others, period.at) if at < each.at), default=-1) in others]


def may_be_months(uses: dict[Column, ColumnUse], period: Column) -> list[Column]:
    """Twelve columns beside one of years, whatever language their titles are in."""
    counted = [each for each, use in uses.items() if use.role == "units"]
    return counted if len(counted) == 12 and mostly(is_year, period.some) else []


def are_baskets(columns: list[Column]) -> bool:
    """A row for each order, with a count under the few products that it holds."""
    if any(each.titled("units") or (each.titled("product") and not each.numeric) for each in columns):
        return False
    sparse = [
        each for each in columns if each.numeric and each.whole and not each.sign and (each.numbers > 0).mean() < 0.5
    ]
    # Columns of nothing but 0 and 1 may be flags.
    return len(sparse) >= 4 and sum(1 < each.known.max() < 100 for each in sparse) >= len(sparse) / 2


def _sums_of_the_rest(counted: list[Column]) -> list[Column]:
    if len(counted) < 3 or len(counted[0].groups) < LEAST_ROWS:
        return []
    total = np.nansum([each.numbers for each in counted], axis=0)
    largest = max(counted, key=lambda each: each.known.sum())
    # With one other, either could be a copy.
    parts = sum(bool(each.known.any()) for each in counted) - 1
    return [largest] * (parts > 1 and largest.count > 3 and share_equal(2 * largest.numbers, total) > 0.98)


def called_totals(uses: dict[Column, ColumnUse]) -> list[Column]:
    """Those whose titles alone hint at a total. They do not add up the others, so each may yet be a product."""
    counted = [each for each, use in uses.items() if use.role == "units"]
    found = [each for each in counted if each.says(r"\b(?:tota[la]|gesamt|sum\b|summe)|total$")]
    return found if 2 * len(found) < len(counted) else []


def dwarfs(total: Column, uses: dict[Column, ColumnUse]) -> bool:
    """Whether it is nearly always many times all the others together, as their money would be."""
    others = np.nansum(
        [each.numbers for each, use in uses.items() if use.role == "units" and each is not total], axis=0
    )
    return bool((total.numbers > 5 * others).mean() > 0.9)


def unlike_sales(uses: dict[Column, ColumnUse]) -> list[Column]:
    """Of columns that are taken for products only by their place: those whose values look like something else."""
    plain = [each for each, use in uses.items() if use.role == "units" and not each.titled("units")]
    if len(plain) < 2 or len(plain[0].groups) < LEAST_ROWS:
        return []
    counts = 2 * sum(each.whole and not each.flag for each in plain) >= len(plain)
    steady = [
        each
        for each in plain
        if each.known.min(initial=1) > 0 and 4 * each.count <= len(each.known) and each.known.mean() > 20
        # In a long file counts repeat too, but seldom from one row to the next.
        if each.count <= 12 or (np.diff(each.known) == 0).mean() > 0.2
    ]
    odd = [each for each in plain if each.in_currency or each.counter or (counts and not each.whole) or each in steady]
    return odd if len(odd) < len(plain) else []


def beside_one_price(uses: dict[Column, ColumnUse]) -> list[Column]:
    """All but the first of the columns taken for products by their place, if the table has one price or one revenue.

    That suggests one product, and the rest may be its stock or the weather.
    """
    plain = [each for each, use in uses.items() if use.role == "units" and not each.titled("units")]
    return plain[1:] if {ColumnUse("price"), ColumnUse("revenue")} & set(uses.values()) else []


def among_lines(uses: dict[Column, ColumnUse], columns: list[Column], moments: Ints) -> list[Column]:
    """The first column taken for a product by its place, if periods repeat with no label to tell their rows apart.

    Such rows are likelier order lines, and their numbers codes.
    """
    counted, rows = [each for each, use in uses.items() if use.role == "units"], len(moments)
    if (len(counted) == 1 and counted[0].titled("units")) or rows - kinds(moments) < max(LEAST_ROWS, 0.1 * rows):
        return []
    if are_baskets(columns):
        return []
    labels = (each for each in columns if each not in uses and 2 * each.count <= rows)
    return [] if any(kinds(moments, each.groups) == rows for each in labels) else counted[:1]


def store_columns(columns: list[Column], units: Column) -> tuple[list[Column], Shown]:
    """Columns of units that would add up with this one, itself included; and what shows that."""

    def named(column: Column) -> bool:
        sign = column.sign
        return bool(sign and sign.rest and sign.role in ("units", "store") and not column.says(_STAGES))

    alike = [
        each
        for each in columns
        if each.numeric
        and each.whole
        and not (each.counter or each.in_currency or each.identifies or each.says("^id") or stamp_of(each.title))
        and (named(each) if named(units) else not each.sign)
        # Of "Quantity sold" and "Quantity left", only one counts sales.
        and (not named(units) or each.says(SOLD) == units.says(SOLD))
        if not is_total(each.title) and (each is units or share_equal(each.numbers, units.numbers) < 0.5)
    ]
    if len(alike) < 2 or _sums_of_the_rest(alike):
        return [], None
    total = np.nansum([each.numbers for each in alike], axis=0)
    summed = any(each.numeric and share_equal(each.numbers, total) > 0.98 for each in columns if each not in alike)
    if not (units in alike or (summed and is_total(units.title))):
        return [], None
    return alike, "by a total" if summed else "by titles" if named(units) and _name_places(alike) else None


def _name_places(counts: list[Column]) -> bool:
    """As "Units north" and "Units south" do: they share one whole word for units, and the rest is no participle."""
    signs = [sign_of(each.title) for each in counts]
    # Deliveries are 0 in most periods, where sales are not.
    selling = [(each.numbers > 0).mean() for each in counts]
    if len({sign and sign[:2] for sign in signs}) > 1 or min(selling) < 0.5 * max(selling):
        return False
    return all(sign and not re.search(r"\w{3}(?:ed|ing|[ai]d[oa]s?|ée?s?)\b", sign.rest.lower()) for sign in signs)
