"""What the rules cost, and when to launch."""

from collections.abc import Sequence

import numpy as np

from engine.model.launch import launch_period
from engine.model.progress import Progress
from engine.model.scenario import Scenario
from engine.planning.plan import Plan
from engine.report.fields import describe, input_name
from engine.report.formatting import in_currency, measure_words, period_name, profit_title, rough_money, time_columns
from engine.report.plan import product_columns
from engine.report.tables import Chart, Series, Sheet, Table, column
from engine.studies.launch import Launch
from engine.studies.rule_costs import RuleCost


def rule_costs_sheet(plan: Plan, costs: Sequence[RuleCost]) -> Sheet:
    scenario, unit = plan.scenario, plan.scenario.horizon.unit
    if not costs:
        return Sheet("Rule costs", (), notes=("There are no rules of your own to lift.",))
    names = [input_name(scenario, each.rule.location) for each in costs]
    whole = max(abs(plan.score(Progress()).profit), 1e-100)
    columns = [
        column("Rule", "text", names),
        column("Now", "number", (describe(each.rule.value, unit) for each in costs)),
        column(in_currency(scenario, "Gain from lifting it"), "money", (each.cost for each in costs)),
        column("Share of profit", "share", (each.cost / whole for each in costs)),
    ]
    if any(each.standard_error for each in costs):
        columns.append(column("Standard error", "money", (each.standard_error for each in costs)))
    note = (
        f"{measure_words(plan.hedged)}, with each rule lifted alone. Rules overlap, so the gains do not add up. "
        "A gain under about 0.1% of profit may be the method's own error."
    )
    dearest = costs[0]
    headline = f"The dearest rule is “{names[0]}”: lifting it would add about {rough_money(scenario, dearest.cost, 2)}."
    if dearest.cost <= 2 * dearest.standard_error:
        headline = "No one rule costs anything that can be measured."
    return Sheet("Rule costs", (Table("What each rule costs", tuple(columns), note),), notes=(headline,))


def launch_sheet(scenario: Scenario, launches: Sequence[Launch]) -> Sheet:
    if not launches:
        return Sheet("Launch", (), notes=("There is no launch to choose: that takes a newer product not yet on sale.",))
    planned = launch_period(scenario.products[-1], scenario.horizon)
    newest, blank = scenario.products[-1], [None] * len(scenario.products)
    time, profit = time_columns(scenario, [each.period for each in launches]), profit_title(scenario, scenario.hedges)
    columns = [
        *time,
        column(profit, "money", (each.profit for each in launches)),
        *product_columns(
            scenario, "stock", "count", np.array([each.stock or blank for each in launches], dtype=object).T
        ),
    ]
    if any(each.problem for each in launches):
        columns.append(column("Problem", "text", (each.problem or None for each in launches)))
    moved = (
        "Both forecasts are assumed to move with the launch, and to stand still while it is put off."
        if scenario.in_planner_terms
        else "Appeal is assumed to keep to the calendar, whenever the launch is."
    )
    solved = {each.period: each.profit for each in launches if each.profit is not None}
    best = max(solved, key=solved.__getitem__, default=None)
    marked = tuple((row, len(time)) for row, each in enumerate(launches) if each.period == best)
    table = Table(
        f"Profit by {newest.name}'s launch", tuple(columns), f"{measure_words(scenario.hedges)}. {moved}", marked
    )
    headline = "No launch period keeps the rules."
    if best is not None:
        headline = f"Of those tried, the best launch is in {period_name(scenario, best)}"
        gain = solved[best] - solved.get(planned, solved[best])
        more = f": about {rough_money(scenario, gain, 2)} more than in {scenario.horizon.unit} {planned}."
        headline += more if gain else "."
    marker = (planned, "Planned")
    return Sheet("Launch", (table,), (Chart(table.title, table, 0, (Series(len(time)),), profit, marker),), (headline,))
