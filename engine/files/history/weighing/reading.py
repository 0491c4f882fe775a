"""The likeliest use of each column, and the question to ask if that is not proved."""

from dataclasses import replace

from engine.files.history.options import ColumnUse
from engine.files.history.stamps import stamp_of
from engine.files.history.tidy import TidyTable
from engine.files.history.weighing import timing
from engine.files.history.weighing.case import Case, MoneyAnswer, Weighed
from engine.files.history.weighing.columns import (
    Column,
    columns_of,
    in_rows,
    whole_periods,
)
from engine.files.history.weighing.derived import derived_columns
from engine.files.history.weighing.discounts import totals_with_charges
from engine.files.history.weighing.doubts import about_figures, about_keys, about_returns
from engine.files.history.weighing.figures import is_money
from engine.files.history.weighing.leftovers import (
    about_costs,
    about_other_counts,
    about_other_money,
    about_other_names,
    about_unread_marks,
    with_credit_notes,
)
from engine.files.history.weighing.orders import order_column, totals_its_order

# What a table with columns for each product scores for its products and figures.
_WIDE_SCORE = 12.0


def weigh(table: TidyTable, money: MoneyAnswer) -> Weighed:
    """The mapping may lack a period or units; the caller checks."""
    columns = columns_of(table)
    weighed = _weigh_sample(columns, len(table.headers), money)
    roles = [use.role for use in weighed.mapping]
    # In a long file that is sorted by product, the runs of rows may never show two products in one period.
    if "period" in roles and "product" not in roles and (across := whole_periods(table, roles.index("period"))):
        second = _weigh_sample(across, len(table.headers), money)
        weighed = second if ColumnUse("product") in second.mapping else weighed
    return with_credit_notes(table, columns, weighed)


def _weigh_sample(columns: list[Column], width: int, money: MoneyAnswer) -> Weighed:
    if times := timing.periods([each for each in columns if each.some]):
        # Totals and notes under the table would blur every pattern.
        dated = times[0].period.cells.where(stamp_of)
        if 0.75 < dated.mean() < 1:
            columns = in_rows(columns, dated)
            times = timing.periods([each for each in columns if each.some])
    amounts = [each for each in columns if each.numeric and is_money(each)]
    untimed = [each for each in columns if not (times and each in times[0].columns)]
    order = order_column(untimed, amounts)
    of_orders = [each for each in amounts if order and not each.titled("price") and totals_its_order(each, order)]
    unused = dict.fromkeys(totals_with_charges(columns), "includes delivery or tax")
    unused |= dict.fromkeys(of_orders, "is for a whole order")
    unused |= dict.fromkeys(derived_columns(times[0].period, untimed) if times else (), "repeats another column")
    columns = [each for each in columns if each not in unused]
    case = Case(width, columns, money, times[0] if times else None, order)
    products, figures = case.rankings()
    case = replace(case, what=products[0], figures=figures[0])
    best = case.read()
    doubts = (*about_figures(case, best, figures), *about_keys(case, times, products), *about_returns(case, best))
    doubts += (*best.doubts, *about_other_money(case, best), *about_costs(case, best), *about_other_names(case, best))
    doubts = (*(doubts or about_other_counts(case, best)), *about_unread_marks(case, best))
    score = _WIDE_SCORE if case.by_product else products[0].score + figures[0].score
    notes = (*best.notes, *(f"{each.title!r} {why}, and is not used." for each, why in unused.items()))
    return best._replace(notes=notes, doubts=doubts, score=score)
