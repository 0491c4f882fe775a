"""The plan beside simpler ways of deciding: the stock heuristic, fixed prices, no rules, and the user's own prices."""

import math
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from engine.model.arrays import Floats, Stock
from engine.model.conversion import without_own_rules
from engine.model.curves import by_period, curve_values
from engine.model.progress import Progress
from engine.model.rules.book import RuleBook
from engine.model.rules.forms import Past
from engine.model.scenario import Scenario
from engine.model.supply import StockRange
from engine.planning.methods import Methods
from engine.planning.outcome.explore import policy_covering
from engine.planning.outcome.simulation import ProfitEstimate, policy_profit
from engine.planning.plan import Plan
from engine.planning.state import Prices
from engine.studies.fixed_prices import best_buy, best_fixed_prices, calendar_profit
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
class Fair:
    """Each with its own best buy for the forecast, so that only the pricing differs."""

    plan: Alternative
    todays_prices: Alternative | None
    own_prices: Alternative | None


@dataclass(frozen=True)
class Comparison:
    plan: Plan
    heuristic: Alternative
    fixed_price: Alternative
    without_rules: Alternative | None
    own_prices: Alternative | None
    fair: Fair
    # False where no fixed prices keep the rules, so that those given do not.
    fixed_allowed: bool = True


def _calendar(scenario: Scenario, curves: list[Any]) -> Floats | None:
    """(products, periods), if every product has a curve."""
    if None in curves:
        return None
    index = np.arange(scenario.horizon.periods)
    prices = np.array([curve_values(curve, scenario.horizon, index, index.astype(float)) for curve in curves])
    return RuleBook.of(scenario).charged(prices)


def own_calendar(scenario: Scenario) -> Floats | None:
    return _calendar(scenario, [each.own_prices for each in scenario.products])


def todays_calendar(plan: Plan) -> Floats | None:
    """Doing nothing: each list price is kept, and a product that has none has its planned price."""
    scenario = plan.scenario
    planned = [each.price and tuple(by_period(each.price, scenario.horizon)) for each in scenario.products]
    gone = [1.0 if not units and plan.season else None for units in plan.stock]
    return _calendar(scenario, [a or b or c for a, b, c in zip(plan.list_prices, planned, gone, strict=True)])


def compare_policies(plan: Plan, progress: Progress | None = None) -> Comparison:
    """Fixed and own prices sell the plan's stock, as in the paper. Needs a plan from period 1, or the current one."""
    progress, problem, scenario = (progress or Progress()).part(0, 1, "Comparing policies"), plan.problem, plan.scenario
    if plan.period != 1 and not plan.season:
        raise ValueError("Policies are compared from now to the end: make the plan from period 1 or from actuals.")
    allowed = StockRange.fixed(plan.stock) if plan.season else StockRange.of(scenario)

    def alternative(stock: Stock, estimate: ProfitEstimate, prices: Prices | None = None) -> Alternative:
        performance = estimate.profit / plan.expected_profit if plan.expected_profit > 0 else None
        return Alternative(stock, estimate.profit, estimate.standard_error, performance, prices)

    stock, part = heuristic_stock(problem, allowed, "auto", progress.part(0, 0.1)), progress.part(0.1, 0.3)
    estimate = ProfitEstimate(plan.expected_profit, plan.standard_error)
    if stock != plan.stock:
        estimate = policy_profit(policy_covering(plan, stock, part), stock, part)
    heuristic = alternative(stock, estimate)
    once, allowed_fixed = problem.without_reorder(), None
    if plan.methods.rules and plan.book.beyond_exact:
        now = plan.methods.at(plan.period, plan.stock, plan.last, once)
        allowed_fixed = now.fluid.search(progress.part(0.3, 0.5), fixed=True)[1]
    if allowed_fixed and allowed_fixed.allowed and allowed_fixed.fixed:
        prices = np.where(np.isnan(plan.course.prices).all(axis=1), np.nan, allowed_fixed.calendar[:, 0])
        estimate = calendar_profit(
            once, plan.stock, plan.book.charged(allowed_fixed.calendar[:, :1]), progress.part(0.5, 0.7)
        )
    else:
        prices, estimate = best_fixed_prices(once, plan.book, plan.stock, progress.part(0.3, 0.7))
    fixed = alternative(plan.stock, estimate, tuple(None if math.isnan(each) else each for each in prices.tolist()))
    free = own = None
    if plan.scenario.has_own_rules:
        part = progress.part(0.7, 0.9)
        lifted = without_own_rules(scenario)
        book = RuleBook.of(lifted, Past.at(plan.list_prices)) if lifted.has_rules else None
        # A hedged buy gives up profit on the forecast too, and that is no cost of the rules.
        held = StockRange.fixed(plan.stock) if plan.single_forecast_stock else allowed
        solved = Methods(problem, held, book).solve("auto", part)
        free = alternative(solved.stock, policy_profit(solved.policy, solved.stock, part, plan.period))
    if (calendar := own_calendar(plan.scenario)) is not None:
        own = alternative(plan.stock, calendar_profit(once, plan.stock, calendar, progress.part(0.9, 0.92)))

    def with_own_buy(prices: Floats | None) -> Alternative | None:
        if prices is None:
            return None
        stock = best_buy(once, allowed, prices, progress.part(0.92, 0.96))
        return alternative(stock, calendar_profit(once, stock, prices, progress.part(0.96, 1)))

    fair = Fair(
        alternative(plan.stock, ProfitEstimate(plan.expected_profit, plan.standard_error)),
        *map(with_own_buy, (todays_calendar(plan), calendar)),
    )
    if (fair.todays_prices or fair.own_prices) and (single := plan.single_forecast_stock or plan.stock) != plan.stock:
        certain = plan.methods.at(1, single, None).solve("auto" if plan.method == "exact" else "fluid", progress).policy
        fair = replace(fair, plan=alternative(single, policy_profit(certain, single, progress.part(1, 1))))
    kept = allowed_fixed is None or (allowed_fixed.allowed and allowed_fixed.fixed)
    return Comparison(plan, heuristic, fixed, free, own, fair, kept)
