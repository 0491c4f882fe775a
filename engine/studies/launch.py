"""When to launch: profit against the newest product's launch period."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from engine.model.arrays import Stock
from engine.model.conversion import as_curve
from engine.model.curves import by_period
from engine.model.demand import Demand
from engine.model.errors import InputError
from engine.model.launch import launch_period
from engine.model.progress import Progress
from engine.model.scenario import Scenario
from engine.model.validation import scenario_from_dict, with_product_values, with_value
from engine.planning.make import best_profit
from engine.planning.outcome.explore import spread
from engine.planning.plan import Plan

_MOST_LAUNCHES = 13


@dataclass(frozen=True)
class Launch:
    period: int
    profit: float | None = None
    stock: Stock = ()
    problem: str = ""


def launched_in(scenario: Scenario, period: int) -> Scenario:
    """Appeal keeps to the calendar. Forecasts move with the launch, and stand still for as long as it is put off."""
    newest, place = scenario.products[-1], ("products", len(scenario.products) - 1)
    planned = launch_period(newest, scenario.horizon)
    shift, periods = period - planned, scenario.horizon.periods
    data: dict[str, Any] = with_value(with_value(scenario.to_dict(), ("variants",), None), (*place, "launch"), period)
    if newest.hold_until:
        data = with_value(data, (*place, "hold_until"), max(newest.hold_until + shift, 1))
    if scenario.in_planner_terms and shift:
        index = np.arange(periods)
        source = np.where(index >= period - 1, np.minimum(index - shift, periods - 1), np.minimum(index, planned - 1))
        demand = Demand(scenario.without_events().with_products(last_period=[None] * len(scenario.names)))
        alone = demand.usual_prices.copy()
        alone[-1] = np.nan
        both, waiting = (demand.sales_at(prices)[:, source] for prices in (demand.usual_prices, alone))
        forecasts = np.where(index >= period - 1, both, waiting)
        data = with_product_values(data, {"forecast": [as_curve(row, 7) for row in forecasts]})
        assert newest.price is not None
        data = with_value(data, (*place, "price"), as_curve(by_period(newest.price, scenario.horizon)[source]))
    return scenario_from_dict(data)


def launch_profits(plan: Plan, progress: Progress) -> list[Launch]:
    """In the measure that chose the plan, for some of the periods still open. Any undecided buy is chosen again.

    There are none unless the newest of several products is yet to go on sale.
    """
    scenario = plan.scenario.with_stock(plan.season.bought) if plan.season else plan.scenario
    newest, planned = scenario.products[-1], launch_period(scenario.products[-1], scenario.horizon)
    if len(scenario.products) < 2 or (plan.season and plan.season.belief.launched[0]):
        return []
    last, progress = newest.last_period or scenario.horizon.periods, progress.part(0, 1, "Trying each launch")
    periods, found = sorted({*spread(plan.period, last, _MOST_LAUNCHES).tolist(), max(planned, plan.period)}), []
    for done, period in enumerate(periods):
        part = progress.part(done / len(periods), (done + 1) / len(periods))
        try:
            stock, estimate = best_profit(launched_in(scenario, period), plan.season is not None, part)
            found.append(Launch(period, estimate.profit, stock))
        except InputError as error:
            found.append(Launch(period, problem=" ".join(map(str, error.problems))))
    return found
