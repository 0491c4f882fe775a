"""The tables and charts of the guided set-up, a sales history and its fit."""

from collections.abc import Sequence

import numpy as np

from engine.forecast.history.sales import History
from engine.forecast.paper.results import Estimate, Fit
from engine.forecast.readback import Readback, read_back
from engine.model.arrays import Floats
from engine.model.launch import launch_period
from engine.model.scenario import Scenario
from engine.report.formatting import in_currency, time_columns
from engine.report.tables import Chart, Column, Kind, Series, Sheet, Table, column, facts


def business_sheet(scenario: Scenario, prices: Sequence[float] | None = None) -> Sheet:
    """Any scenario in business terms, with its demand curves. `prices` is as for `read_back`."""
    reading, unit = read_back(scenario, prices), scenario.horizon.unit
    today = facts(
        f"At the start, with only {scenario.names[0]} on sale",
        [
            (in_currency(scenario, "Price"), "price", reading.prices[0]),
            (f"Sales a {unit}", "units", reading.sales_today),
            (f"Interested customers a {unit}", "units", reading.arrivals),
            ("Share of them who buy", "share", reading.share_who_buy),
            ("Rise in sales on a 10% price cut", "share", reading.sales_rise),
        ],
    )
    products = Table(
        "With prices held still and plenty of stock",
        (
            column("Product", "text", scenario.names),
            column(in_currency(scenario, "Price"), "price", reading.prices),
            column("Launch", "count", (launch_period(product, scenario.horizon) for product in scenario.products)),
            column("Share at launch", "share", reading.launch_shares),
            column(f"Overtakes in {unit}", "count", reading.overtakes),
            column(f"Sales in last {unit}", "units", reading.sales[:, -1]),
            column("Total sales", "units", np.nansum(reading.sales, axis=1)),
            column("Rise on a 10% cut", "share", reading.sales_rises),
        ),
        "A product overtakes when it first outsells the one before it. The rise is in its total sales, if "
        "its price alone is cut throughout.",
    )
    charts = (_sales_over_time(scenario, reading), _sales_by_price(scenario, reading))
    # A planner's forecast has every product on sale, so figures for one alone would seem to contradict it.
    return Sheet("In business terms", (products,) if scenario.in_planner_terms else (today, products), charts)


def _by_product(names: Sequence[str], title: str, rows: Floats, label: str = "") -> list[Column]:
    kind: Kind = "units" if np.nansum(rows % 1) else "count"
    return [
        column(f"{name} {title}", kind, row, index, f"{name} {label}".strip())
        for index, (name, row) in enumerate(zip(names, rows, strict=True))
    ]


def _sales_over_time(scenario: Scenario, reading: Readback) -> Chart:
    horizon = scenario.horizon
    times = time_columns(scenario, list(range(1, horizon.periods + 1)))
    table = Table("Sales over time", (*times, *_by_product(scenario.names, "sales", reading.sales)))
    series = tuple(Series(at) for at in range(len(times), len(table.columns)))
    return Chart("Sales over time, at these prices", table, len(times) - 1, series, f"Units a {horizon.unit}")


def _sales_by_price(scenario: Scenario, reading: Readback) -> Chart:
    """Every product has its own prices, so the axis is the change from each one's."""
    change = column("Change in the product's own price (%)", "number", (100 * reading.price_multiples - 100).round(6))
    table = Table("Sales against price", (change, *_by_product(scenario.names, "sales", reading.sales_by_price)))
    series = tuple(Series(at) for at in range(1, len(table.columns)))
    y_title = f"Units in an average {scenario.horizon.unit}"
    return Chart(table.title, table, 0, series, y_title, (0.0, "These prices"))


def period_column(history: History, periods: range | None = None) -> Column:
    """By default the history's own periods. Others may lie past its last."""
    word, periods = history.period_word.capitalize(), periods or range(history.periods)
    if history.start is None:
        return column(word, "count", (int(history.label(at)) for at in periods))
    title = "Date" if history.unit == "day" else f"{word} starting"
    return column(title, "date", map(history.date, periods))


def history_chart(history: History) -> Chart:
    """Sales by period. Its table is the history as read; a product not on sale has empty cells."""
    columns = [period_column(history), *_by_product(history.names, "units", _actual(history))]
    series = tuple(Series(at) for at in range(1, len(columns)))
    for index, name in enumerate(history.names):
        if history.priced[index]:
            columns.append(column(f"{name} price", "price", history.prices[index], index, name))
        if history.stock is not None:
            columns.append(column(f"{name} stock", "units", history.stock[index], index, name))
    if history.visitors is not None:
        columns.append(column("Visitors", "units", history.visitors))
    columns.append(column("In the fit", "text", np.where(history.usable, "yes", "no")))
    table = Table("Sales history", tuple(columns), "An empty cell means not on sale, or not known.")
    return Chart(table.title, table, 0, series, f"Units a {history.period_word}")


def _actual(history: History) -> Floats:
    return np.where(history.on_sale, history.units, np.nan)


def fit_sheet(fit: Fit) -> Sheet:
    """The findings, with fitted against actual sales in its charts' table. Notes are the warnings."""
    history, holdout, count = fit.history, fit.holdout, len(fit.history.names)
    columns = [
        period_column(history),
        *_by_product(history.names, "actual", _actual(history), "actual"),
        *_by_product(history.names, "fitted", fit.fitted, "fitted"),
        *(_by_product(history.names, "forecast", holdout.forecast, "forecast") if holdout else ()),
    ]
    table = Table("Fitted against actual sales", tuple(columns))
    actual = tuple(Series(1 + at, "points") for at in range(count))
    titles = [table.title, *(["The last periods, held out"] if holdout else [])]
    charts = tuple(
        Chart(
            title,
            table,
            0,
            (*actual, *(Series(1 + block * count + at) for at in range(count))),
            f"Units a {history.period_word}",
        )
        for block, title in enumerate(titles, start=1)
    )
    notes = (*fit.warnings, *([fit.needs.question] if fit.needs else []))
    return Sheet("Fit", (_meaning(fit), _estimates(fit), _accuracy(fit), table), charts, notes)


def _meaning(fit: Fit) -> Table:
    doubts = {finding.kind for finding in fit.findings}

    def if_known(value: float, *kinds: str) -> float | str:
        return "not known" if doubts & {*kinds, "convergence"} else value

    return facts(
        "What the sales say",
        [
            (f"Interested customers a {fit.history.period_word}", "units", if_known(fit.arrivals.value, "arrivals")),
            ("Share of them who buy", "share", if_known(fit.share_who_buy, "arrivals")),
            (
                f"Rise in {fit.best_seller.name} sales on a 10% price cut",
                "share",
                if_known(fit.sales_rise, "prices", "price_sensitivity"),
            ),
        ],
    )


def _estimates(fit: Fit) -> Table:
    word = fit.history.period_word
    rows: list[tuple[str, Estimate]] = [
        (f"Interested customers a {word}", fit.arrivals),
        ("Price sensitivity", fit.price_sensitivity),
    ]
    for name, appeal, trend in zip(fit.history.names, fit.appeal, fit.trend, strict=True):
        rows += [(f"{name} appeal at the start", appeal), (f"{name} appeal, change a {word}", trend)]

    def rounded(value: float) -> float:
        return float(f"{value:.4g}")

    columns = (
        column("Estimate", "text", (title for title, _ in rows)),
        column("Value", "number", (rounded(each.value) for _, each in rows)),
        column(
            "Standard error", "number", ("pinned" if each.pinned else rounded(each.standard_error) for _, each in rows)
        ),
        column("95% from", "number", (None if each.pinned else rounded(each.interval()[0]) for _, each in rows)),
        column("to", "number", (None if each.pinned else rounded(each.interval()[1]) for _, each in rows)),
    )
    note = "Appeal is measured against buying nothing."
    if np.isnan(fit.price_sensitivity.value) or not fit.history.priced.all():
        note += " While prices or their effect are unknown, it includes that effect."
    return Table("Estimates", columns, note)


def _accuracy(fit: Fit) -> Table:
    holdout = fit.holdout
    rows = [(f"Fitted, on all {int(fit.history.usable.sum()):,} periods used", fit.error)]
    if holdout:
        rows += [
            (f"Forecast of the last {holdout.periods}, from the ones before", holdout.error),
            ("Naive forecast of those: the last sales repeated", holdout.naive_error),
        ]
    note = "Units missed, over or under, as a share of units sold."
    return facts(
        "Error",
        [(title, "share", value) for title, value in rows],
        note if holdout else f"{note} The history is too short to hold any periods out.",
    )
