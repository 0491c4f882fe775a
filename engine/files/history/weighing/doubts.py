"""Where a reading has a close rival, the question that would settle it."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from engine.files.history.options import ColumnUse
from engine.files.history.titles import ASSUMED_UNITS, CODE_WORDS
from engine.files.history.weighing import naming, timing, wide
from engine.files.history.weighing.case import Case, Doubt, Weighed, remapped, with_uses
from engine.files.history.weighing.columns import LEAST_ROWS, Column, kinds
from engine.files.history.weighing.figures import COUNTED, VAGUE_MONEY, Figures, is_money
from engine.files.history.weighing.returns import RETURN_FLAG
from engine.files.history.weighing.rivals import CLOSE, CLOSE_UNTITLED, MOST_RIVALS, Evidence

_CLOSE_DATE, _MORE_THAN_IS_SOLD = 0.5, 500_000
_PROFIT = r"profit|expenses|cogs|lucro|gewinn|bénéfice|ganancia|utilidad|zysk|laba|прибыль|利[润潤益]"


def shown(column: Column) -> str:
    titled = column.title not in ("", ASSUMED_UNITS)
    return f"{column.title!r} ({column.examples})" if titled else f"the column of {column.examples}"


def about_keys(case: Case, times: list[timing.When], products: list[naming.What]) -> Iterator[Doubt]:
    if when := case.when:
        margin = _CLOSE_DATE if when.period.sign else CLOSE
        others = [each for each in times[1:] if each.score > when.score - margin and each.period not in when.columns]
        others = [each for each in others if not timing.is_coarser(each.period, when.period)]
        others = [each for each in others if not timing.follows_closely(each.period, when.period)]
        if others := [each for each in others if not np.array_equal(each.period.groups, when.period.groups)]:
            rivals = tuple(replace(case, when=each).read().mapping for each in others[:MOST_RIVALS])
            yield Doubt(f"Is {shown(when.period)} the date of the sale?", (when.period.at,), rivals)
    best = case.what
    if not (column := best.product):
        return
    titled, close = column.sign is not None or best.score >= 4 or best.sets_price > 0.9, []
    for each in (each for each in products[1:] if set(each.columns).isdisjoint(best.columns)):
        if best.is_rivalled_by(each):
            close.append(each)
            continue
        # A coarser or an equal grouping takes nothing from a column whose title says that it names products.
        other = each.product
        within = other and kinds(column.groups, other.groups) <= 1.05 * kinds(column.groups)
        if titled and other and within and (column.sign or other.numeric or other.count < column.count):
            continue
        if other and within and other.count == column.count:
            continue
        if best.named_as_such and column.count > 1 and other and naming.is_family(other) and naming.is_specific(column):
            continue
        margin = CLOSE if titled else CLOSE_UNTITLED if each.product else 2
        if each.score > best.score - margin or (not best.named_as_such and each.sets_price > best.sets_price + 0.05):
            close.append(each)
    # With one row a period, numbers under "Menu items" or "SKU orders" may be a count.
    coded = column.identifies or (column.says(CODE_WORDS) and not (column.sign and column.sign.rest))
    if column.numeric and not coded and best.sets_price < 0.5 and kinds(case.moments) == len(column.groups):
        close.append(naming.What(0.0, None))
    if close and column.count > 1:
        rivals = tuple(replace(case, what=each).read().mapping for each in close[:MOST_RIVALS])
        yield Doubt(f"Does {shown(column)} name the products?", (column.at,), rivals)


def _about_product_columns(case: Case, read: Weighed) -> Iterator[Doubt]:
    by_product = case.by_product
    if totals := [each for each in wide.called_totals(by_product) if not wide.dwarfs(each, by_product)]:
        as_products = with_uses(read.mapping, {each: by_product[each] for each in totals})
        yield Doubt(f"Is {shown(totals[0])} a total, and not a product?", (totals[0].at,), (as_products,))
    if (
        odd := wide.unlike_sales(by_product)
        or wide.beside_one_price(by_product)
        or wide.among_lines(by_product, case.untimed, case.moments)
    ):
        without = remapped(read.mapping, dict.fromkeys(odd, "ignore"))
        yield Doubt(f"Is {shown(odd[0])} the units sold of a product?", (odd[0].at,), (without,))
    elif odd := [each for each, use in by_product.items() if use.role == "units" and _looks_like_money(each, case)]:
        yield _units_or_money(odd[0])
    if case.when and (months := wide.may_be_months(by_product, case.when.period)):
        question = f"Are {months[0].title!r} to {months[-1].title!r} products? If they are months, title them 1 to 12."
        yield Doubt(question, (months[0].at,), ())
    if case.when and (later := wide.with_other_dates(by_product, case.untimed, case.when.period)):
        question = (
            f"Do the dates in {case.when.period.title!r} hold for {later[0].title!r} too? "
            "If it has its own, put the products under one another, with a column for their names."
        )
        yield Doubt(question, (later[0].at,), (remapped(read.mapping, dict.fromkeys(later, "ignore")),))
    if others := wide.passed_over(by_product, case.untimed):
        as_products = with_uses(read.mapping, {each: ColumnUse("units", each.title) for each in others})
        places = tuple(each.at for each in others)
        yield Doubt(f"Is {shown(others[0])} something other than a product?", places, (as_products,))


def about_figures(case: Case, read: Weighed, readings: list[Figures]) -> Iterator[Doubt]:
    if case.by_product:
        yield from _about_product_columns(case, read)
        return
    best, (stores, stores_shown) = case.figures, case.stores
    if not (units := best.units):
        return
    evidence = Evidence(case, read.mapping, units)
    rivals, counted = evidence.rivals(readings), evidence.counted
    mappings = tuple(replace(case, figures=each).read().mapping for each in rivals)
    mappings = tuple(each for each in mappings if each != read.mapping)
    if stores and not (stores_shown or evidence.worked_out):
        mappings = (remapped(read.mapping, dict.fromkeys(stores, "units")), *mappings)
    vague = units.says(VAGUE_MONEY) and (is_money(units) or not counted)
    as_money = vague and not best.tallies and not (units.whole and (counted or best.price))
    if best.paid is None and not (as_money or mappings) and _looks_like_money(units, case):
        yield _units_or_money(units)
    if mappings or as_money or evidence.units_unproved:
        about = best.columns[1:] if counted and rivals and all(each.units is units for each in rivals) else [units]
        if not about:
            about, question = (
                rivals[0].columns[1:],
                f"Is {shown(rivals[0].columns[1])} something other than what customers paid?",
            )
        elif about[0] is units:
            question = f"Is {shown(units)} the units sold?"
        else:
            question = f"Does {shown(about[-1] if best.from_revenue else about[0])} give what customers paid?"
        yield Doubt(question, tuple(each.at for each in about), mappings)


def _units_or_money(column: Column) -> Doubt:
    question = f"Is {shown(column)} units sold, and not money? If it is money, export the sales with their quantities."
    return Doubt(question, (column.at,), ())


def _looks_like_money(column: Column, case: Case) -> bool:
    """A title such as "Sales" may mean either. Money has cents, is round or vast, or has a profit beside it."""
    if (column.says(f"{COUNTED}|sold") and column.title != ASSUMED_UNITS) or not column.known.any():
        return False
    sold = column.known[column.known != 0]
    if len(sold) >= LEAST_ROWS and np.median(sold) >= 1000 and (not column.whole or (sold % 5 == 0).mean() > 0.9):
        return True
    if is_money(column) and np.median(sold) >= _MORE_THAN_IS_SOLD:
        return True
    return is_money(column) and (not column.whole or any(each.numeric and each.says(_PROFIT) for each in case.untimed))


def about_returns(case: Case, read: Weighed) -> Iterator[Doubt]:
    for flag in (each for each in case.spare if each.says(RETURN_FLAG) and read.mapping[each.at].role == "cancelled"):
        question = f"Does {shown(flag)} mark sales that came back later, and not returns on rows of their own?"
        yield Doubt(question, (flag.at,), (remapped(read.mapping, {flag: "return"}),))
    if (units := case.figures.units) and (counts := case.returns.in_doubt):
        question = f"Is {' and '.join(map(shown, counts))} already taken off {units.title!r}?"
        rival = remapped(read.mapping, dict.fromkeys(counts, "units_returned"))
        yield Doubt(question, tuple(each.at for each in counts), (rival,))
