"""Which method a scenario gets, and what each one makes of it: a policy and a stock."""

import math
from dataclasses import replace
from functools import partial
from typing import Literal

import numpy as np

from engine.model.arrays import Stock
from engine.model.errors import InputError, InputProblem
from engine.model.problem import Problem
from engine.model.progress import Progress
from engine.model.rules.book import PriceRange, RuleBook
from engine.model.scenario import Scenario
from engine.model.supply import StockRange
from engine.planning.buy.orders import fluid_optimum
from engine.planning.buy.stock import (
    first_limits,
    fluid_stock,
    solve_with_stock,
    stock_within_limits,
)
from engine.planning.fluid_method import FluidMethod
from engine.solvers.exact.corridor import share_solved
from engine.solvers.exact.ladder import LadderPolicy, ladder_work
from engine.solvers.exact.policy import ExactPolicy, corridor_from, exact_work
from engine.solvers.grid import MAX_WORK, GridPolicy, ample_stock, check_size
from engine.solvers.policy import Quote
from engine.solvers.price_rules import PriceRules
from engine.solvers.solution import Solution

Method = Literal["auto", "exact", "fluid"]
METHODS: tuple[Method, ...] = ("auto", "exact", "fluid")

# In compiled state updates: several seconds' work on two cores.
_EXACT_BY_DEFAULT = 3e9
# An exact solve with less work than this is over before a provisional answer would be.
_INSTANT = 4e7


class Methods:
    """Sizes a scenario up in a few milliseconds, before any long work starts."""

    def __init__(
        self,
        problem: Problem,
        allowed: StockRange,
        book: RuleBook | None,
        rules: PriceRules | None = None,
        last: Quote | None = None,
    ) -> None:
        """`rules` are the book's, if they have been worked out already. `last` goes with their start."""
        self.problem, self.allowed, self.book, self.last = problem, allowed, book, last
        self.guess, self.rules = fluid_stock(problem, allowed), rules
        if book and not rules:
            shadow_prices = fluid_optimum(problem, allowed).shadow_prices
            self.rules = PriceRules.of(problem, book, shadow_prices[:, 0])
            if any(each.stated for each in book.ranges):
                self.guess = stock_within_limits(problem, allowed, book, shadow_prices)
        self.ample = ample_stock(problem, self.rules.lowest if self.rules else None)
        self.exact = ExactMethod(self)
        self.fluid = FluidMethod(problem, allowed, self.rules, last, self.guess, self.ample)

    @classmethod
    def of(cls, scenario: Scenario) -> "Methods":
        problem = Problem.of(scenario)
        return cls(problem, problem.stock, problem.rules if problem.rules.in_force else None)

    def under(self, book: RuleBook | None, problem: Problem | None = None) -> "Methods":
        """The same stock and starting point, under other rules or on other demand."""
        other = Methods(problem or self.problem, self.allowed, book)
        if not (self.rules and (self.rules.start or self.last)):
            return other
        return other.at(int(self.rules.start) + 1, tuple(self.allowed.least.tolist()), self.last)

    def at(
        self,
        period: int,
        stock: Stock,
        last: Quote | None,
        problem: Problem | None = None,
        book: RuleBook | None = None,
        settled: bool = False,
    ) -> "Methods":
        """For planning from this state, on its own demand and rules if it has them.

        If `settled`, the last prices are the user's for this very period.
        """
        problem, book, held = problem or self.problem, book or self.book, StockRange.fixed(stock)
        rules = self.rules
        if rules and book:
            if last:
                book = replace(book, ranges=tuple(map(PriceRange.admitting, book.ranges, last.list_prices[:, 0])))
            shadow_prices = fluid_optimum(problem, held, period - 1).shadow_prices[:, 0]
            rules = rules.covering(problem, book, period - 1.0, shadow_prices, last)
            rules = replace(rules, settled=period - 1) if settled else rules
        return Methods(problem, held, book, rules, last)

    def searches_as(self, other: "Methods") -> bool:
        """Whether the two try the same prices."""
        return not (self.rules and other.rules) or self.rules.levels is other.rules.levels

    def choose(self, method: Method) -> "ExactMethod | FluidMethod":
        if method not in METHODS:
            raise InputError(InputProblem(("method",), f"must be auto, exact or fluid, not {method!r}."))
        if method == "auto":
            return self.exact if self.exact.work <= _EXACT_BY_DEFAULT else self.fluid
        chosen = self.exact if method == "exact" else self.fluid
        chosen.check()
        return chosen

    def solve(self, method: Method, progress: Progress) -> Solution:
        return self.choose(method).solve(progress)


class ExactMethod:
    name = "exact"
    # The share of a plan's time that goes on solving.
    solving_share = 0.7

    def __init__(self, sized: Methods) -> None:
        self._problem, self._allowed, self._rules, self._ample = sized.problem, sized.allowed, sized.rules, sized.ample
        problem, rules = sized.problem, sized.rules
        self.limits = first_limits(problem, sized.allowed, bool(rules), sized.guess, sized.ample)
        self.work = ladder_work(problem, self.limits, rules) if rules else exact_work(problem, self.limits)
        # As far under the guess as the limits are over it. Packs and budgets may call for any stock.
        floor = tuple(
            max(2 * min(units, limit) - limit, 0) for units, limit in zip(sized.guess, self.limits, strict=True)
        )
        self._floor = None if rules or sized.allowed.restricted else floor
        supply = problem.supply
        self.cannot_carry = sized.book.beyond_exact if sized.book else ()
        self.cannot_carry += tuple(("products", at, "reorder") for at in np.flatnonzero(supply.may_reorder).tolist())
        self.work = math.inf if self.cannot_carry else self.work
        self.instant = self.work <= _INSTANT

    def check(self) -> None:
        """Raise InputError if this method cannot serve the scenario."""
        if self.cannot_carry:
            remedy = "is beyond the exact method. Remove it, or let the method be chosen automatically."
            raise InputError(*(InputProblem(place, remedy) for place in self.cannot_carry))
        limits, floor = self.limits, self._floor if self.work > MAX_WORK else None
        corridor = corridor_from(self._problem, 0.0, floor, limits, limits) if floor else None
        check_size(self.work * share_solved(corridor, limits), limits)

    def policy(self, limits: Stock, floor: Stock | None, progress: Progress) -> GridPolicy:
        if self._rules:
            return LadderPolicy(self._problem, limits, self._rules, progress)
        return ExactPolicy(self._problem, limits, progress, floor=floor)

    def solve(self, progress: Progress) -> Solution:
        policy, stock = solve_with_stock(
            self._allowed, self.limits, self._ample, partial(self.policy, progress=progress), self._floor
        )
        return Solution(policy, stock)
