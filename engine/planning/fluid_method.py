"""The method for any volume and any rules: which of its policies a scenario gets, and with what stock."""

import math

import numpy as np

from engine.model.arrays import Stock
from engine.model.problem import Problem
from engine.model.progress import Progress
from engine.model.rules.book import RuleBook
from engine.model.supply import StockRange
from engine.planning.buy.orders import fluid_optimum
from engine.planning.outcome.course import follow
from engine.planning.outcome.simulation import play_seasons, policy_profit
from engine.solvers.calendar.resolving import RuleBoundPolicy
from engine.solvers.calendar.search import Found, SearchPolicy
from engine.solvers.calendar.search_setup import Buying
from engine.solvers.fluid.policy import FluidPolicy, ResolvingPolicy
from engine.solvers.policy import Policy, Quote
from engine.solvers.price_rules import PriceRules, needs_search
from engine.solvers.solution import Solution

# Taking turns allows better for chance, so it gives way only to a calendar that earns this share more. It
# also keeps more in hand when the forecast may be wrong.
_WORTH_SWITCHING, _WORTH_SWITCHING_IF_WARY = 8e-4, 2.5e-3
# Beside taking turns, a search that has settled to within this share need go no further.
_SECOND_OPINION = 1e-4
_RUNS_TO_COMPARE, _SHARE_OF_CHANCE = 24, 0.25
# With fewer customers than this, chance moves sales by more than a step of price does.
_WORTH_REFINING = 1e5


class FluidMethod:
    name = "fluid"
    solving_share = 0.5
    instant = False

    def __init__(
        self,
        problem: Problem,
        allowed: StockRange,
        rules: PriceRules | None,
        last: Quote | None,
        guess: Stock,
        ample: Stock,
    ) -> None:
        self._problem, self._allowed, self._last, self._guess, self._ample = problem, allowed, last, guess, ample
        if rules is None and problem.supply.deliveries.any():
            free = RuleBook.free(len(guess), problem.periods)
            rules = PriceRules.of(problem, free, fluid_optimum(problem, allowed).shadow_prices[:, 0])
        self.rules = rules
        self._solved: tuple[ResolvingPolicy, Stock] | None = None
        self._found: Found | None = None

    def check(self) -> None:
        """It serves every scenario."""

    def policy(self, problem: Problem | None = None) -> ResolvingPolicy:
        """The one that `solve` chooses, looking ahead on this demand."""
        self.solve(Progress())
        if self._found and self.rules:
            return SearchPolicy(problem or self._problem, self.rules).following(self._found)
        return self.valuer(problem)

    def valuer(self, problem: Problem | None = None) -> ResolvingPolicy:
        """A policy that knows what a unit is worth when prices follow the stock. It may ignore some rules."""
        problem = problem or self._problem
        return RuleBoundPolicy(problem, self.rules) if self.rules else FluidPolicy(problem)

    def search(
        self, progress: Progress, *, fixed: bool = False, any_allowed: bool = False
    ) -> tuple[SearchPolicy, Found]:
        assert self.rules is not None
        policy, buying = SearchPolicy(self._problem, self.rules), Buying(self._allowed.free, self._allowed.budget)
        close = 0.0 if needs_search(self._problem, self.rules.book) else _SECOND_OPINION
        found = policy.search(
            self._allowed.least, self._last, progress, buying, fixed=fixed, any_allowed=any_allowed, close_enough=close
        )
        return policy.following(found), found

    def solve(self, progress: Progress) -> Solution:
        if self._solved is None:
            self._solved = self._under_rules(self.rules, progress) if self.rules else (self.valuer(), self._guess)
        return Solution(*self._solved, self._found is None or self._found.allowed)

    def solve_like(self, other: "FluidMethod", progress: Progress) -> Solution:
        """To compare with a method for nearly the same problem. If that takes turns, no search is run beside them."""
        if other._found or not self.rules or self._allowed.restricted:
            return self.solve(progress)
        turns = RuleBoundPolicy(self._problem, self.rules)
        return Solution(turns, self._stock_by_turns(turns, progress))

    def _under_rules(self, rules: PriceRules, progress: Progress) -> tuple[ResolvingPolicy, Stock]:
        problem, allowed, period = self._problem, self._allowed, int(rules.start) + 1
        searching, found = self._refined(*self.search(progress.part(0, 0.4)), progress.part(0.4, 0.6))
        if needs_search(problem, rules.book):
            self.rules, self._found = searching.rules, found
            return searching, found.stock
        turns, progress = RuleBoundPolicy(problem, rules), progress.part(0.6, 1)
        stock = found.stock if allowed.restricted else self._stock_by_turns(turns, progress)
        share = _WORTH_SWITCHING_IF_WARY if rules.book.wary else _WORTH_SWITCHING
        enough = 0.0 if found.fixed and not (rules.book.wary or rules.start) else share * abs(found.profit)
        if rules.start:
            # The calendar's triggers were found by turns. Advice departs from them only for a gain that chance cannot
            # hide.
            enough = max(enough, _SHARE_OF_CHANCE * float(found.calendar[:, 0] @ np.sqrt(stock)))
        if found.profit <= follow(turns, period, stock, self._last).profit + enough + 1e-9 * abs(found.profit):
            return turns, stock
        pairs: tuple[tuple[Policy, Stock], ...] = ((searching, found.stock), (turns, stock))
        new, old = (policy_profit(*each, progress, period, self._last, _RUNS_TO_COMPARE) for each in pairs)
        noise = 2 * math.hypot(new.standard_error or 0.0, old.standard_error or 0.0)
        if new.profit <= old.profit + enough + noise:
            return turns, stock
        self.rules, self._found = searching.rules, found
        return searching, found.stock

    def _refined(self, policy: SearchPolicy, found: Found, progress: Progress) -> tuple[SearchPolicy, Found]:
        """With few changes, a price that misses by a step cannot be made up for. So try finer steps nearby."""
        used = [np.unique(row) for row in found.calendar]
        if self._problem.demand.customers < _WORTH_REFINING or not (rules := policy.rules.finer_about(used)):
            return policy, found
        finer, buying = SearchPolicy(self._problem, rules), Buying(self._allowed.free, self._allowed.budget)
        better = finer.search(self._allowed.least, self._last, progress, buying, near=found)
        gains = better.allowed and (
            not found.allowed or better.profit > found.profit + _WORTH_SWITCHING / 2 * abs(found.profit)
        )
        return (finer.following(better), better) if gains else (policy, found)

    def _stock_by_turns(self, policy: RuleBoundPolicy, progress: Progress) -> Stock:
        allowed = self._allowed
        if not allowed.free.any():
            return tuple(allowed.least.tolist())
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
        return candidates[int(tried.profit_less_noise.reshape(-1, runs).mean(axis=1).argmax())]
