"""The answer: what to buy, what to charge, what to expect, and how sure each number is."""

import math
from collections.abc import Iterator

from engine.model.arrays import Floats, Stock
from engine.model.curves import by_period
from engine.model.fields import Milestones
from engine.model.scenario import Scenario
from engine.planning.explore import LookUp
from engine.planning.plan import Plan
from engine.report.fields import FIELDS, described_inputs
from engine.report.formatting import error_size, in_currency, listing, money, period_name, time_columns
from engine.report.tables import Chart, Column, Kind, Series, Sheet, Table, column, facts
from engine.report.warnings import oversized_buys, plan_warnings


def product_columns(scenario: Scenario, title: str, kind: Kind, values: Floats) -> list[Column]:
    """One column a product, from values shaped (products, rows)."""
    title = in_currency(scenario, title) if kind in ("price", "money") else title
    return [column(f"{name} {title}", kind, values[at], at, name) for at, name in enumerate(scenario.names)]


def lines(first: int, count: int, style: str = "line") -> tuple[Series, ...]:
    return tuple(Series(first + offset, style) for offset in range(count))  # type: ignore[arg-type]


def stock_text(scenario: Scenario, stock: Stock) -> str:
    return ", ".join(f"{units:,} {name}" for name, units in zip(scenario.names, stock, strict=True))


def percent_up(share: float) -> str:
    """A small share as a percentage, rounded up to two figures so that a bound stays a bound."""
    places = max(1 - math.floor(math.log10(max(share * 100, 1e-3))), 0)
    return f"{math.ceil(max(share * 100, 1e-4) * 10**places) / 10**places:.{places}f}%"


def accuracy(plan: Plan) -> str:
    """How the profit was found, in a sentence."""
    scenario = plan.scenario
    if plan.standard_error is None or plan.upper_bound is None:
        if plan.runs:
            searched = any(not product.price_points for product in scenario.products)
            return "Exact under the price rules" + (", for the prices searched." if searched else ".")
        return "Exact." if scenario.horizon.ticks else "Exact, to a time-step error of about 0.0001% at most."
    gap, bound = max(plan.upper_bound - plan.expected_profit, 0.0), money(scenario, plan.upper_bound)
    near = f"within {percent_up(gap / plan.upper_bound)} of" if plan.upper_bound > gap else "short of"
    decided = plan.period > 1 or any(product.stock is not None for product in scenario.products)
    scope = f"{' with this stock' if decided else ''}{' under these rules' if scenario.has_rules else ''}"
    return (
        f"Fluid method. Profit is simulated, ± {error_size(scenario, plan.standard_error)} (standard error), "
        f"and is {near} the best possible: no plan{scope} can expect more than {bound}."
    )


def method_notes(plan: Plan) -> Iterator[str]:
    scenario = plan.scenario
    if rules := getattr(plan.policy, "rules", None):
        steps = zip(scenario.names, rules.levels, rules.search_steps, strict=True)
        if searched := [f"{step:g} for {name}" for name, levels, step in steps if step and len(levels) > 1]:
            yield f"With no price points given, prices were searched in steps of {listing(searched)}."
    if plan.runs:
        error = percent_up(0.5 / math.sqrt(plan.runs))
        yield f"Sales, leftovers and chances come from {plan.runs:,} simulated seasons (chances ± {error} at most)."


def answer_table(plan: Plan) -> Table:
    scenario = plan.scenario
    columns = [column("Product", "text", scenario.names)]
    owned = [product.on_hand for product in scenario.products]
    if plan.period == 1:
        columns.append(column("Buy", "count", plan.order))
    if large := oversized_buys(plan):
        columns.append(column("Check", "text", (large.get(at) for at in range(len(owned)))))
    if plan.period > 1 or any(owned):
        columns.append(column("Stock", "count", plan.stock))
    columns += [
        column(
            in_currency(scenario, "Opening price" if scenario.has_actuals and plan.period == 1 else "Price now"),
            "price",
            plan.prices,
        ),
        column("Expected sales", "units", plan.paths.sales.sum(axis=1)),
        column("Expected leftovers", "units", plan.leftovers),
        column("Sell-out chance", "share", plan.sell_out_chance),
    ]
    return Table(f"From {period_name(scenario, plan.period)}", tuple(columns))


def summary_sheet(plan: Plan) -> Sheet:
    scenario = plan.scenario
    rows: list[tuple[str, Kind, float]] = [
        ("Expected profit", "money", plan.expected_profit),
        ("Expected revenue plus leftover value", "money", plan.value),
        ("Cost of the stock", "money", plan.value - plan.expected_profit),
    ]
    if plan.standard_error is not None and plan.upper_bound is not None:
        rows.insert(1, ("Standard error of the profit", "money", plan.standard_error))
        rows.insert(2, ("Upper bound on any plan's profit", "money", plan.upper_bound))
    totals = facts(in_currency(scenario, scenario.name or "Plan"), rows, accuracy(plan))
    return Sheet("Summary", (totals, answer_table(plan)), notes=(*plan_warnings(plan), *method_notes(plan)))


def inputs_sheet(scenario: Scenario) -> Sheet:
    given = [entry for entry in described_inputs(scenario).values() if entry[1] is not None]
    names, values, units = zip(*given, strict=True)
    tables = [
        Table(
            "Inputs", (column("Input", "text", names), column("Value", "number", values), column("Unit", "text", units))
        )
    ]
    curves = {FIELDS[key].label: curve for key, curve in scenario.market}
    curves |= {
        f"{each.name} {key}": getattr(each, key)
        for each in scenario.products
        for key in ("price", "forecast", "appeal")
    }
    if lists := [
        column(title, "number", by_period(curve, scenario.horizon))
        for title, curve in curves.items()
        if isinstance(curve, tuple | Milestones)
    ]:
        periods = list(range(1, scenario.horizon.periods + 1))
        tables.append(Table("Inputs by period", (*time_columns(scenario, periods), *lists)))
    return Sheet("Inputs", tuple(tables))


def paths_sheet(plan: Plan) -> Sheet:
    scenario, paths = plan.scenario, plan.paths
    time, count, unit = time_columns(scenario, paths.periods), len(scenario.products), scenario.horizon.unit
    columns = (
        *time,
        *product_columns(scenario, "price", "price", paths.prices),
        *product_columns(scenario, "sales", "units", paths.sales),
        *product_columns(scenario, "left", "units", paths.stock),
        *product_columns(scenario, "sold out", "share", paths.sold_out),
        column("Not buying", "share", paths.not_buying, label="Customers not buying"),
        column(in_currency(scenario, "Revenue"), "money", paths.revenue),
    )
    source = f"Means of {plan.runs:,} simulated seasons." if plan.runs else "Exact expectations."
    note = f"{source} Prices are at the start of the {unit}, if still in stock; stock is at its end."
    table, x = Table("Expected paths", columns, note), len(time) - 1
    first = [len(time) + count * block for block in range(5)]
    charts = (
        Chart("Expected price", table, x, lines(first[0], count), in_currency(scenario, "Price")),
        Chart("Expected sales", table, x, lines(first[1], count), f"Units per {unit}"),
        Chart("Expected stock left", table, x, lines(first[2], count), "Units"),
        Chart("Chance of having sold out", table, x, lines(first[3], count), "Chance"),
        Chart("Customers who buy nothing", table, x, lines(first[4], 1), "Share of customers"),
    )
    return Sheet("Price paths", (table,), charts)


def held_sheet(scenario: Scenario, stock: Stock, periods: list[int], prices: Floats) -> Sheet:
    time = time_columns(scenario, periods)
    columns = (*time, *product_columns(scenario, "price", "price", prices))
    table = Table("Prices with the stock held", columns, f"If {stock_text(scenario, stock)} were left at every moment.")
    chart = Chart(
        "Price with the stock held", table, len(time) - 1, lines(len(time), len(stock)), in_currency(scenario, "Price")
    )
    return Sheet("Held stock", (table,), (chart,))


def look_up_text(scenario: Scenario, answer: LookUp) -> str:
    advice = [
        f"{money(scenario, price, 'price')} for {name}"
        for name, price in zip(scenario.names, answer.prices, strict=True)
        if price is not None
    ]
    action = f"charge {' and '.join(advice)}" if advice else "nothing is on sale"
    worth = "is expected to bring" if answer.exact else "can be expected to bring at most"
    return (
        f"In {period_name(scenario, answer.period)}, {action}. "
        f"That stock {worth} {money(scenario, answer.value)} in revenue and leftover value."
    )
