"""The price calendar, and actuals against the plan."""

import math
from dataclasses import replace

import numpy as np

from engine.model.progress import Progress
from engine.planning.calendar import MOST_TRIGGERED_REVIEWS, Review, price_calendar
from engine.planning.plan import Plan
from engine.planning.replan import Replan, replan
from engine.report.formatting import error_size, in_currency, money, period_name, show, time_columns
from engine.report.plan import answer_table, lines, paths_sheet, product_columns, stock_text
from engine.report.tables import Chart, Series, Sheet, Table, column, facts


def _advice(review: Review, product: int) -> str | None:
    cut, rise = review.cuts[product], review.rises[product]
    parts = [f"{show(cut.price, 'number')} if more than {cut.units:,} are left"] if cut else []
    parts += [f"{show(rise.price, 'number')} if fewer than {rise.units:,}{'' if cut else ' are left'}"] if rise else []
    return f"Go to {'; '.join(parts)}" if parts else None


def calendar_of(plan: Plan, progress: Progress) -> Sheet:
    """Under price rules, the calendar and its triggers. Without them, the expected prices and sales."""
    scenario, title = plan.scenario, "Price calendar" if plan.period == 1 else "Remaining calendar"
    if not scenario.has_rules:
        paths = paths_sheet(plan).tables[0]
        expected = replace(paths, title="Expected prices", columns=paths.columns[: -len(plan.stock) - 2])
        return Sheet(title, (expected,))
    calendar = price_calendar(plan, progress)
    time = time_columns(scenario, [review.period for review in calendar])
    prices = product_columns(scenario, "price", "price", np.transpose([review.prices for review in calendar]))
    stock = product_columns(scenario, "left", "count", np.transpose([review.stock for review in calendar]))
    advice = [
        column(f"{name} triggers", "text", (_advice(review, at) for review in calendar), label=name)
        for at, name in enumerate(scenario.names)
    ]
    note = (
        "Prices and units left if sales go as forecast. Check the triggers at each review; each takes the "
        "other products' stock to be as expected. After leaving the calendar, enter the actuals and re-plan."
    )
    if len(calendar) > MOST_TRIGGERED_REVIEWS:
        note += f" Triggers are given for the first {MOST_TRIGGERED_REVIEWS} reviews."
    if plan.method == "fluid":
        note += " Fluid method."
    table = Table(title, (*time, *prices, *advice, *stock), note)
    series = lines(len(time), len(prices), "steps")
    return Sheet(
        title,
        (table,),
        (Chart(title, table, len(time) - 1, series, in_currency(scenario, "Price")),),
    )


def season_sheets(original: Plan, progress: Progress) -> list[Sheet]:
    """The re-plan from the scenario's actuals, and its calendar."""
    update = replan(original, progress.part(0, 0.7))
    return [replan_sheet(update), calendar_of(update.plan, progress.part(0.7, 1))]


def update_accuracy(update: Replan) -> str:
    plan = update.plan
    error = plan.standard_error and error_size(plan.scenario, plan.standard_error)
    rest = f"simulated, ± {error} (standard error)" if error else "exact"
    return f"The forecast is updated from the sales so far. If it now holds, the profit still to come is {rest}."


def replan_sheet(update: Replan) -> Sheet:
    original, plan, scenario = update.original, update.plan, update.original.scenario
    unit, count, seen = scenario.horizon.unit, len(plan.stock), update.sales.shape[1]
    findings = facts(
        "The updated forecast",
        [
            ("Market size, against the forecast", "share", update.market_size[0]),
            ("Its standard error", "share", update.market_size[1]),
            ("Transition speed, against the forecast", "share", update.transition_speed[0]),
            ("Its standard error", "share", update.transition_speed[1]),
            (f"Launch delay, {unit}s", "count", update.launch_delay),
            (in_currency(scenario, "Season profit now expected"), "money", update.season_profit),
            (in_currency(scenario, "Season profit first planned"), "money", original.expected_profit),
        ],
        update_accuracy(update),
    )
    time = time_columns(scenario, original.paths.periods)
    columns, charts = list(time), []
    topics = (
        ("Sales", "units", f"Units per {unit}", update.sales, plan.paths.sales, original.paths.sales),
        ("Stock left", "units", "Units", update.stock, plan.paths.stock, original.paths.stock),
        ("Price", "price", in_currency(scenario, "Price"), update.prices, plan.paths.prices, original.paths.prices),
    )
    for title, kind, _, actual, ahead, planned in topics:
        blocks = {
            "actual": np.pad(actual.astype(float), ((0, 0), (0, ahead.shape[1])), constant_values=math.nan),
            "new plan": np.pad(ahead, ((0, 0), (seen, 0)), constant_values=math.nan),
            "first plan": planned,
        }
        columns += [
            column(f"{name} {title.lower()}, {label}", kind, values[at], at, f"{name}, {label}")  # type: ignore[arg-type]
            for label, values in blocks.items()
            for at, name in enumerate(scenario.names)
        ]
    table = Table("Actual against plan", tuple(columns))
    for position, (title, _, y_title, *_) in enumerate(topics):
        first = len(time) + 3 * count * position
        series: tuple[Series, ...] = lines(first, count, "points") + lines(first + count, count)
        charts.append(
            Chart(title, table, len(time) - 1, series + lines(first + 2 * count, count, "reference"), y_title)
        )

    charge = [
        f"{money(scenario, price, 'price')} for {name}"
        for name, price in zip(scenario.names, plan.prices, strict=True)
        if price is not None
    ]
    notes = [
        f"In {period_name(scenario, plan.period)}, "
        + (f"charge {' and '.join(charge)}." if charge else "nothing is on sale.")
    ]
    if not all(product.actual_stock for product in scenario.products):
        bought = stock_text(scenario, original.stock)
        notes.append(f"It counts from an opening stock of {bought}. Correct that if you bought otherwise.")
    if update.launch_delay and np.isnan(update.prices[-1]).all():
        notes.append(f"This assumes that {scenario.names[-1]} launches now. If not, change its “On sale from”.")
    if update.left_out:
        notes.append(f"Left out of the update, because of a sell-out: {unit} {', '.join(map(str, update.left_out))}.")
    if update.poor_fit:
        notes.append("Market size and speed do not explain these sales well. Check the actuals, or fit a new forecast.")
    return Sheet("Re-plan", (answer_table(plan), findings, table), tuple(charts), tuple(notes))
