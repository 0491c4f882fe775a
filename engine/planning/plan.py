"""The Plan: what to buy, what to charge and what to expect, from now to the end."""

from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Literal

import numpy as np

from engine.forecast.belief import Belief
from engine.model.arrays import Stock
from engine.model.problem import Problem
from engine.model.progress import Progress
from engine.model.rules.book import RuleBook
from engine.model.rules.forms import Breach, Calendar
from engine.model.scenario import Scenario
from engine.model.supply import StockRange
from engine.planning.audit import audit
from engine.planning.buy.hedge import Option
from engine.planning.methods import Methods
from engine.planning.outcome.bounds import Bound, best_possible
from engine.planning.outcome.course import Course, follow
from engine.planning.outcome.paths import Paths
from engine.planning.outcome.reach import Reach
from engine.planning.season.amended import overridden
from engine.planning.season.planner import LearningPolicy
from engine.planning.season.so_far import SeasonSoFar
from engine.planning.state import Prices
from engine.solvers.policy import Policy, Quote


@dataclass(frozen=True)
class Plan:
    """Per-product values are tuples in the scenario's order. Money is in the scenario's currency."""

    scenario: Scenario = field(repr=False)
    method: Literal["exact", "fluid"]
    # The plan runs from the start of this period, with this stock.
    period: int
    stock: Stock
    # Revenue plus salvage, less the cost of the stock, if the forecast holds.
    expected_profit: float
    # Set only where the profit is simulated.
    standard_error: float | None
    # To charge at the start of the period. None: not on sale.
    prices: Prices
    provisional: bool
    paths: Paths = field(repr=False, compare=False)
    # The number of seasons behind the paths; 0 if they are exact.
    runs: int
    policy: Policy = field(repr=False, compare=False)
    last: Quote | None = field(repr=False, compare=False)
    methods: Methods = field(repr=False, compare=False)
    reach: Reach | None = field(default=None, repr=False)
    # Where the buy is hedged: the best one if the forecast were certain.
    single_forecast_stock: Stock | None = None
    # Where a second order may be placed: what having that choice is worth.
    option: Option | None = field(default=None, repr=False)
    # What has happened so far, if the plan is made from actuals.
    season: SeasonSoFar | None = field(default=None, repr=False, compare=False)
    # Where the user has chosen other prices for this period: those, and the plan that was recommended.
    chosen: Prices | None = field(default=None, repr=False)
    recommended: "Plan | None" = field(default=None, repr=False, compare=False)

    @property
    def problem(self) -> Problem:
        return self.policy.problem

    @property
    def book(self) -> RuleBook:
        return self.methods.book or RuleBook.of(self.scenario)

    @cached_property
    def belief(self) -> Belief:
        if self.season:
            return self.season.belief
        return Belief.of(self.problem).waited_until(self.period - 1)

    @property
    def bound(self) -> Bound | None:
        """The most that any policy could expect, where the profit is simulated."""
        return self.find_bound(Progress())

    def find_bound(self, progress: Progress) -> Bound | None:
        """It takes time under rules, and is kept."""
        if self.standard_error is not None and "_bound" not in vars(self):
            allowed = self.methods.allowed if self.period == 1 else StockRange.fixed(self.stock)
            rules = None if self.provisional else self.methods.fluid.rules
            state = (self.period, self.last, self.expected_profit, self.paths)
            vars(self)["_bound"] = best_possible(self.problem, allowed, rules, *state, progress)
        return vars(self).get("_bound")

    @property
    def upper_bound(self) -> float | None:
        return None if self.bound is None else self.bound.profit

    @cached_property
    def breaches(self) -> list[Breach]:
        """Those that could not be avoided, or that the user chose. Raises BrokenRuleError for any other."""
        past, course = replace(self.book.past, prices=self.list_prices), self.course
        order = self.order if self.period == 1 else None
        calendar = Calendar(
            self.scenario, self.period, course.prices.tolist(), past, course.sales.tolist(), course.left.tolist(), order
        )
        return audit(calendar, self.chosen is not None)

    @property
    def reorder(self) -> Stock:
        """The second order, for each product whose period for it has come."""
        due = self.problem.supply.reorder_at == self.period - 1
        return tuple((self.course.ordered * due).astype(int).tolist()) if due.any() else (0,) * len(due)

    def learner(self) -> Policy:
        """The plan as a planner carries it on: updating the forecast and the prices at every review."""
        policy = LearningPolicy(self.methods.fluid.policy(self.belief.prior.problem), self.belief)
        return overridden(policy, self.period, self.chosen, self.book) if self.chosen else policy

    @cached_property
    def course(self) -> Course:
        """What happens if sales go just as forecast."""
        return follow(self.policy, self.period, self.stock, self.last)

    @property
    def list_prices(self) -> Prices:
        """Those that the plan starts from, where they are known."""
        if self.last:
            return tuple(None if np.isnan(price) else price for price in self.last.list_prices[:, 0].tolist())
        return self.season.list_prices if self.season else tuple(each.current for each in self.book.ranges)

    @property
    def order(self) -> Stock:
        """Units to buy, beyond those on hand. There are none once the season is under way."""
        owned = [each.on_hand for each in self.scenario.products] if self.period == 1 else self.stock
        return tuple(np.subtract(self.stock, owned).tolist())

    @property
    def profit_so_far(self) -> float:
        """Revenue to date, less the cost of the units that have gone."""
        return self.season.profit if self.season else 0.0

    @property
    def season_profit(self) -> float:
        return self.profit_so_far + self.expected_profit

    @property
    def value(self) -> float:
        """Expected revenue plus salvage, less the cost of holding and of whatever is yet to arrive."""
        return self.expected_profit + float(self.problem.economics.cost @ self.stock)

    @property
    def leftovers(self) -> tuple[float, ...]:
        return tuple(self.paths.stock[:, -1].tolist())

    @property
    def sell_out_chance(self) -> tuple[float, ...]:
        return tuple(self.paths.sold_out[:, -1].tolist())
