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
from engine.planning.plan import Plan, Prices
from engine.planning.simulation import Estimate, policy_profit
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
    """Fixed and own prices sell the plan's stock, as in the paper. Needs a plan from period 1."""
    progress, demand = (progress or Progress()).part(0, 1, "Comparing policies"), plan.demand
    if plan.period != 1:
        raise ValueError("Policies are compared over the whole horizon: make the plan from period 1.")

    def alternative(stock: Stock, estimate: Estimate, prices: Prices | None = None) -> Alternative:
        performance = estimate.profit / plan.expected_profit if plan.expected_profit > 0 else None
        return Alternative(stock, estimate.profit, estimate.standard_error, performance, prices)

    stock = heuristic_stock(demand, StockRange.of(plan.scenario.products), "auto", progress.part(0, 0.1))
    part = progress.part(0.1, 0.3)
    heuristic = alternative(stock, policy_profit(policy_covering(plan, stock, part), stock, part))
    prices, estimate = best_fixed_prices(demand, RuleBook.of(plan.scenario), plan.stock, progress.part(0.3, 0.7))
    fixed = alternative(plan.stock, estimate, tuple(None if math.isnan(each) else each for each in prices.tolist()))
    free = own = None
    if plan.scenario.has_own_rules:
        part = progress.part(0.7, 0.9)
        policy, stock = Methods.of(without_own_rules(plan.scenario)).solve("auto", part)
        free = alternative(stock, policy_profit(policy, stock, part))
    if (calendar := own_calendar(plan.scenario)) is not None:
        own = alternative(plan.stock, calendar_profit(demand, plan.stock, calendar, progress.part(0.9, 1)))
    return Comparison(plan, heuristic, fixed, free, own)
