"""The plan beside simpler ways of deciding: the stock heuristic, fixed prices, no rules, and the user's own prices."""

import math
from dataclasses import dataclass

import numpy as np

from engine.model.arrays import Floats, Stock
from engine.model.conversion import without_own_rules
from engine.model.demand import curve_values
from engine.model.progress import Progress
from engine.model.rules import RuleBook
from engine.model.scenario import Scenario
from engine.planning.explore import policy_covering
from engine.planning.methods import Methods
from engine.planning.plan import Plan
from engine.planning.simulation import Estimate, policy_profit
from engine.planning.state import Prices
from engine.planning.stock import StockRange
from engine.studies.fixed_prices import best_fixed_prices, calendar_profit
from engine.studies.heuristic import heuristic_stock


@dataclass(frozen=True)
class Alternative:
    stock: Stock
    profit: float
    standard_error: float | None
    # Its profit as a ratio of the plan's; None if the plan makes none.
    performance: float | None
    # Set where prices are fixed.
    prices: Prices | None = None


@dataclass(frozen=True)
class Comparison:
    plan: Plan
    heuristic: Alternative
    fixed_price: Alternative
    without_rules: Alternative | None
    own_prices: Alternative | None


def own_calendar(scenario: Scenario) -> Floats | None:
    """The prices that the user typed, (products, periods), if every product has them."""
    index = np.arange(scenario.horizon.periods)
    curves = [each.own_prices for each in scenario.products if each.own_prices is not None]
    if len(curves) < len(scenario.products):
        return None
    prices = np.array([curve_values(curve, scenario.horizon, index, index.astype(float)) for curve in curves])
    return RuleBook.of(scenario).charged(prices)


def compare_policies(plan: Plan, progress: Progress | None = None) -> Comparison:
    """Fixed and own prices sell the plan's stock, as in the paper. Needs a plan from period 1, or the current one."""
    progress, demand, scenario = (progress or Progress()).part(0, 1, "Comparing policies"), plan.demand, plan.scenario
    if plan.period != 1 and not plan.season:
        raise ValueError("Policies are compared from now to the end: make the plan from period 1 or from actuals.")
    allowed = StockRange.fixed(plan.stock) if plan.season else StockRange.of(scenario.products)

    def alternative(stock: Stock, estimate: Estimate, prices: Prices | None = None) -> Alternative:
        performance = estimate.profit / plan.expected_profit if plan.expected_profit > 0 else None
        return Alternative(stock, estimate.profit, estimate.standard_error, performance, prices)

    stock, part = heuristic_stock(demand, allowed, "auto", progress.part(0, 0.1)), progress.part(0.1, 0.3)
    estimate = Estimate(plan.expected_profit, plan.standard_error)
    if stock != plan.stock:
        estimate = policy_profit(policy_covering(plan, stock, part), stock, part)
    heuristic = alternative(stock, estimate)
    prices, estimate = best_fixed_prices(demand, plan.book, plan.stock, progress.part(0.3, 0.7))
    fixed = alternative(plan.stock, estimate, tuple(None if math.isnan(each) else each for each in prices.tolist()))
    free = own = None
    if plan.scenario.has_own_rules:
        part = progress.part(0.7, 0.9)
        lifted = without_own_rules(scenario)
        book = RuleBook.of(lifted, plan.list_prices) if lifted.has_rules else None
        # A hedged buy gives up profit on the forecast too, and that is no cost of the rules.
        held = StockRange.fixed(plan.stock) if plan.single_forecast_stock else allowed
        policy, stock = Methods(demand, held, book).solve("auto", part)
        free = alternative(stock, policy_profit(policy, stock, part, plan.period))
    if (calendar := own_calendar(plan.scenario)) is not None:
        own = alternative(plan.stock, calendar_profit(demand, plan.stock, calendar, progress.part(0.9, 1)))
    return Comparison(plan, heuristic, fixed, free, own)
