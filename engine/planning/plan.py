"""The Plan: what to buy, what to charge and what to expect."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Literal

import numpy as np

from engine.model.arrays import Stock
from engine.model.conversion import with_free_prices
from engine.model.demand import Demand
from engine.model.errors import InputError, Problem
from engine.model.fields import MAX_UNITS
from engine.model.progress import Progress
from engine.model.rules import PriceRange
from engine.model.scenario import Scenario
from engine.planning.course import Course, follow
from engine.planning.methods import Method, Methods
from engine.planning.paths import Paths, expected_paths
from engine.planning.reach import Reach, reach_of
from engine.planning.simulation import play_seasons
from engine.planning.stock import StockRange
from engine.solvers.exact.policy import ExactPolicy
from engine.solvers.fluid.policy import FluidPolicy
from engine.solvers.policy import Policy, Quote, column_of
from engine.solvers.ruled.price_rules import SAME_PRICE

Prices = tuple[float | None, ...]

_PREVIEW_RUNS = 48


@dataclass(frozen=True)
class Plan:
    """Per-product values are tuples in the scenario's order. Money is in the scenario's currency."""

    scenario: Scenario = field(repr=False)
    method: Literal["exact", "fluid"]
    # The plan runs from the start of this period, with this stock.
    period: int
    stock: Stock
    # Revenue plus salvage, less the cost of the stock.
    expected_profit: float
    # Set only where the profit is simulated: its standard error, and the most any policy could expect.
    standard_error: float | None
    upper_bound: float | None
    # To charge at the start of the period. None: not on sale.
    prices: Prices
    provisional: bool
    paths: Paths = field(repr=False, compare=False)
    # The number of seasons behind the paths; 0 if they are exact.
    runs: int
    policy: Policy = field(repr=False, compare=False)
    last: Quote | None = field(repr=False, compare=False)
    reach: Reach | None = None

    @property
    def demand(self) -> Demand:
        return self.policy.demand

    @cached_property
    def course(self) -> Course:
        """What happens if sales go just as forecast."""
        return follow(self.policy, self.period, self.stock, self.last)

    @property
    def order(self) -> Stock:
        """Units to buy, beyond those on hand. None once the season is under way."""
        owned = (
            each.on_hand if self.period == 1 else units
            for each, units in zip(self.scenario.products, self.stock, strict=True)
        )
        return tuple(units - had for units, had in zip(self.stock, owned, strict=True))

    @property
    def value(self) -> float:
        """Expected revenue plus salvage."""
        return self.expected_profit + float(self.demand.cost @ self.stock)

    @property
    def leftovers(self) -> tuple[float, ...]:
        return tuple(self.paths.stock[:, -1].tolist())

    @property
    def sell_out_chance(self) -> tuple[float, ...]:
        return tuple(self.paths.sold_out[:, -1].tolist())


def make_plan(
    scenario: Scenario,
    *,
    method: Method = "auto",
    period: int = 1,
    stock: Sequence[int] | None = None,
    last_prices: Sequence[float | None] | None = None,
    progress: Progress | None = None,
) -> Plan:
    """Plan from the start of `period`, with `stock` left, or else with the scenario's opening stock.

    `last_prices` are those charged so far, which price rules must respect. Raises InputError or Cancelled.
    """
    check_period(scenario, period)
    if stock is not None:
        scenario = scenario.with_stock(check_stock(scenario, stock))
    last = last_quote(scenario, last_prices)
    return plan_with(scenario, Methods.of(scenario), method, progress or Progress(), period, last)


def plan_with_preview(scenario: Scenario, method: Method, progress: Progress, preview: Callable[[Plan], None]) -> Plan:
    """`make_plan`, handing over a provisional plan first unless the real one is as quick."""
    methods = Methods.of(scenario)
    # Where limits keep a plan near the prices that its forecast knows, free prices would only mislead.
    if not methods.choose(method).instant and not scenario.in_planner_terms:
        # Under rules this ignores them: their own method may first have to be compiled.
        quick = methods.under(None) if methods.rules else methods
        preview(
            _evaluate(
                with_free_prices(scenario),
                quick,
                FluidPolicy(quick.demand),
                quick.guess,
                1,
                None,
                progress.part(0, 0),
                True,
            )
        )
    return plan_with(scenario, methods, method, progress)


def plan_with(
    scenario: Scenario, methods: Methods, method: Method, progress: Progress, period: int = 1, last: Quote | None = None
) -> Plan:
    split = methods.choose(method).solving_share
    policy, stock = methods.solve(method, progress.part(0, split, "Solving"))
    reach = reach_of(methods, policy, stock, period, last, progress.part(split, split))
    following = progress.part(split, 1, "Following the plan")
    return replace(_evaluate(scenario, methods, policy, stock, period, last, following, False), reach=reach)


def _evaluate(
    scenario: Scenario,
    methods: Methods,
    policy: Policy,
    stock: Stock,
    period: int,
    last: Quote | None,
    progress: Progress,
    provisional: bool,
) -> Plan:
    demand, time, position = policy.demand, period - 1, column_of(stock)
    # Prices carried into the middle of an interval are outside the exact solution's states.
    carried = bool(methods.rules and last and not methods.rules.is_review(time))
    runs, error, bound = 0, None, None
    if isinstance(policy, ExactPolicy):
        paths = expected_paths(policy, stock, period, progress)
    else:
        runs = _PREVIEW_RUNS if provisional else policy.affordable_runs
        seasons = play_seasons(policy, column_of(stock, runs), period=period, last=last, progress=progress)
        paths = seasons.paths
    if policy.exact and not carried:
        profit = float(policy.value(time, position, last)[0] - demand.cost @ stock)
    else:
        profit, error = seasons.mean_profit, seasons.standard_error
        bound = methods.upper_bound(methods.allowed if period == 1 else StockRange.fixed(stock), time)
    return Plan(
        scenario=scenario,
        method="exact" if policy.exact else "fluid",
        period=period,
        stock=stock,
        expected_profit=profit,
        standard_error=error,
        upper_bound=bound,
        prices=prices_on_sale(policy, period, stock, last),
        provisional=provisional,
        paths=paths,
        runs=runs,
        policy=policy,
        last=last,
    )


def prices_on_sale(policy: Policy, period: int, stock: Stock, last: Quote | None = None) -> Prices:
    prices = policy.quote(period - 1, column_of(stock), last).prices[:, 0].tolist()
    launched = policy.demand.launch_index < period
    return tuple(
        price if sold and not math.isnan(price) else None for price, sold in zip(prices, launched, strict=True)
    )


def check_period(scenario: Scenario, period: int) -> None:
    periods = scenario.horizon.periods
    if not isinstance(period, int | np.integer) or not 1 <= period <= periods:
        raise InputError(Problem(("period",), f"must be a whole number from 1 to {periods}, not {period}."))


def check_stock(scenario: Scenario, stock: Sequence[int]) -> Stock:
    whole = all(isinstance(units, int | np.integer) and 0 <= units <= MAX_UNITS for units in stock)
    if not whole or len(stock) != len(scenario.products):
        message = f"needs a whole number from 0 to {MAX_UNITS:,} for each of: {', '.join(scenario.names)}."
        raise InputError(Problem(("stock",), message))
    return tuple(map(int, stock))


def last_quote(scenario: Scenario, prices: Sequence[float | None] | None) -> Quote | None:
    """Prices already charged, in the form that a policy takes. They matter only under price rules."""
    if prices is None:
        return None
    if len(prices) != len(scenario.products) or not all(each is None or 0 < each < math.inf for each in prices):
        raise InputError(Problem(("last_prices",), f"needs a price above 0 for each of: {', '.join(scenario.names)}."))
    for product, price in zip(scenario.products, prices, strict=True):
        lowest = PriceRange.of(product, scenario.horizon).ends[0]
        if product.never_raise and price is not None and price * SAME_PRICE < lowest:
            raise InputError(
                f"{product.name} was last priced at {price:g} and may never be raised, but its lowest allowed price "
                f"is {lowest:g}. Lower min_price or add a price point, or turn off never_raise."
            )
    charged = np.array([[np.nan if price is None else price] for price in prices])
    return (
        Quote(charged, np.array([[product.salvage] for product in scenario.products])) if scenario.has_rules else None
    )
