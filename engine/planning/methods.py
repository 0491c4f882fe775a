"""Which method a scenario gets, and what each one makes of it: a policy and a stock."""

from dataclasses import replace
from typing import Literal

import numpy as np

from engine.model.arrays import Stock
from engine.model.demand import Demand
from engine.model.errors import InputError, Problem
from engine.model.progress import Progress
from engine.model.rules import PriceRange, RuleBook
from engine.model.scenario import Scenario
from engine.planning.simulation import play_seasons
from engine.planning.stock import (
    StockRange,
    first_limits,
    fluid_optimum,
    fluid_stock,
    solve_with_stock,
    stock_within_limits,
)
from engine.solvers.exact.policy import ExactPolicy, exact_work
from engine.solvers.fluid.policy import FluidPolicy, ResolvingPolicy
from engine.solvers.grid import GridPolicy, ample_stock, check_size
from engine.solvers.policy import Policy, Quote
from engine.solvers.ruled.ladder import LadderPolicy, ladder_work
from engine.solvers.ruled.price_rules import PriceRules
from engine.solvers.ruled.resolving import RuleBoundPolicy, bound_under_rules

Method = Literal["auto", "exact", "fluid"]
METHODS: tuple[Method, ...] = ("auto", "exact", "fluid")

# In compiled state updates: several seconds' work on two cores.
_EXACT_BY_DEFAULT = 3e9
# An exact solve with less work than this is over before a provisional answer would be.
_INSTANT = 4e7


class Methods:
    """Sizes a scenario up in a few milliseconds, before any long work starts."""

    def __init__(
        self, demand: Demand, allowed: StockRange, book: RuleBook | None, rules: PriceRules | None = None
    ) -> None:
        """`rules` are the book's, if they have been worked out already."""
        self.demand, self.allowed, self.book = demand, allowed, book
        self.guess, self.rules = fluid_stock(demand, allowed), rules
        if book and not rules:
            shadow_prices = fluid_optimum(demand, allowed).shadow_prices
            self.rules = PriceRules.of(demand, book, shadow_prices[:, 0])
            if any(each.stated for each in book.ranges):
                self.guess = stock_within_limits(demand, allowed, book, shadow_prices)
        self.ample = ample_stock(demand, self.rules.lowest if self.rules else None)
        self.exact, self.fluid = ExactMethod(self), FluidMethod(self)

    @classmethod
    def of(cls, scenario: Scenario) -> "Methods":
        book = RuleBook.of(scenario) if scenario.has_rules else None
        return cls(Demand(scenario), StockRange.of(scenario.products), book)

    def under(self, book: RuleBook | None) -> "Methods":
        """The same demand and stock under other rules."""
        return Methods(self.demand, self.allowed, book)

    def at(
        self, period: int, stock: Stock, last: Quote | None, demand: Demand | None = None, book: RuleBook | None = None
    ) -> "Methods":
        """For planning from this state, on its own demand and rules if it has them."""
        demand, book, held = demand or self.demand, book or self.book, StockRange.fixed(stock)
        rules = self.rules
        if rules and book:
            if last:
                book = replace(book, ranges=tuple(map(PriceRange.admitting, book.ranges, last.list_prices[:, 0])))
            shadow_prices = fluid_optimum(demand, held, period - 1).shadow_prices[:, 0]
            rules = rules.covering(demand, book, period - 1, shadow_prices, last)
        return Methods(demand, held, book, rules)

    def choose(self, method: Method) -> "ExactMethod | FluidMethod":
        if method not in METHODS:
            raise InputError(Problem(("method",), f"must be auto, exact or fluid, not {method!r}."))
        if method == "auto":
            return self.exact if self.exact.work <= _EXACT_BY_DEFAULT else self.fluid
        chosen = self.exact if method == "exact" else self.fluid
        chosen.check()
        return chosen

    def solve(self, method: Method, progress: Progress) -> tuple[Policy, Stock]:
        return self.choose(method).solve(progress)

    def upper_bound(self, allowed: StockRange, time: float) -> float:
        """The most profit that any policy can expect with any stock in the range."""
        demand, free = self.demand, fluid_optimum(self.demand, allowed, time)
        bound = float(free.bound[0])
        if self.book:
            highest = np.where(allowed.free, demand.cost, np.inf)
            owned, start = allowed.least.astype(float), free.shadow_prices[:, 0]
            bound = min(bound, bound_under_rules(demand, self.book, time, owned, start, highest))
        return bound - float(demand.cost @ allowed.least)


class ExactMethod:
    name = "exact"
    # The share of a plan's time that goes on solving.
    solving_share = 0.7

    def __init__(self, sized: Methods) -> None:
        self._demand, self._allowed, self._rules, self._ample = sized.demand, sized.allowed, sized.rules, sized.ample
        demand, rules = sized.demand, sized.rules
        self.limits = first_limits(demand, sized.allowed, bool(rules), sized.guess, sized.ample)
        self.work = ladder_work(demand, self.limits, rules) if rules else exact_work(demand, self.limits)
        self.instant = self.work <= _INSTANT

    def check(self) -> None:
        """Raise TooLargeError if this method cannot serve the scenario."""
        check_size(self.work, self.limits)

    def policy(self, limits: Stock, progress: Progress) -> GridPolicy:
        if self._rules:
            return LadderPolicy(self._demand, limits, self._rules, progress)
        return ExactPolicy(self._demand, limits, progress)

    def solve(self, progress: Progress) -> tuple[Policy, Stock]:
        return solve_with_stock(self._allowed, self.limits, self._ample, lambda limits: self.policy(limits, progress))


class FluidMethod:
    name = "fluid"
    solving_share = 0.2
    instant = False

    def __init__(self, sized: Methods) -> None:
        self._demand, self._allowed, self._rules, self._ample = sized.demand, sized.allowed, sized.rules, sized.ample
        self._guess = sized.guess

    def check(self) -> None:
        """It serves every scenario."""

    def policy(self, demand: Demand | None = None) -> ResolvingPolicy:
        demand = demand or self._demand
        return RuleBoundPolicy(demand, self._rules) if self._rules else FluidPolicy(demand)

    def solve(self, progress: Progress) -> tuple[Policy, Stock]:
        if not self._rules or not self._allowed.free.any():
            return self.policy(), self._guess
        policy = RuleBoundPolicy(self._demand, self._rules)
        return policy, self._stock_under_rules(policy, progress)

    def _stock_under_rules(self, policy: RuleBoundPolicy, progress: Progress) -> Stock:
        allowed = self._allowed
        # Rules can call for far more stock than the free plan does, so widen until the choice is inside.
        most = np.where(allowed.free, np.multiply(self._guess, 3) // 2 + 10, 0)
        while True:
            progress.check()
            candidates = policy.stock_candidates(self._guess, allowed.least, most)
            cramped = allowed.free & (np.max(candidates, axis=0) > 0.9 * most) & (most < self._ample)
            if not cramped.any():
                break
            most = np.where(cramped, most * 2, most)
        if len(candidates) == 1:
            return candidates[0]
        runs = max(policy.affordable_runs // 6, 8)
        tried = play_seasons(policy, np.repeat(np.transpose(candidates), runs, axis=1), seed=1, progress=progress)
        return candidates[int(tried.steadied.reshape(-1, runs).mean(axis=1).argmax())]
