"""Which method a scenario gets, and what each one makes of it: a policy and a stock."""

from typing import Literal

import numpy as np

from engine.model.arrays import Stock
from engine.model.demand import Demand
from engine.model.errors import InputError, Problem
from engine.model.progress import Progress
from engine.planning.simulation import play_seasons
from engine.planning.stock import StockRange, first_limits, fluid_optimum, fluid_stock, solve_with_stock
from engine.solvers.exact.policy import ExactPolicy, exact_work
from engine.solvers.fluid.policy import FluidPolicy, ResolvingPolicy
from engine.solvers.grid import GridPolicy, ample_stock, check_size
from engine.solvers.policy import Policy
from engine.solvers.ruled.ladder import LadderPolicy, ladder_work
from engine.solvers.ruled.price_rules import PriceRules
from engine.solvers.ruled.resolving import RuleBoundPolicy, bound_under_rules

Method = Literal["auto", "exact", "fluid"]
METHODS: tuple[Method, ...] = ("auto", "exact", "fluid")

# In compiled state updates: several seconds' work on two cores.
_EXACT_BY_DEFAULT = 3e9
# Reviews times runs in one simulation, which sets its cost.
_REVIEWS_SIMULATED = {False: 40_000, True: 16_000}


class Methods:
    """Sizes a scenario up in a few milliseconds, before any long work starts."""

    def __init__(self, demand: Demand) -> None:
        self.demand = demand
        self.allowed = StockRange.of(demand)
        self.guess = fluid_stock(demand, self.allowed)
        self.rules = None
        if demand.scenario.has_rules:
            self.rules = PriceRules.of(demand, fluid_optimum(demand, self.allowed).shadow_prices[:, 0])
        self.ample = ample_stock(demand, self.rules.lowest if self.rules else None)
        self.limits = first_limits(demand, self.guess, self.ample)
        if self.rules:
            self.work = ladder_work(demand, self.limits, self.rules)
        else:
            self.work = exact_work(demand, self.limits)

    def choose(self, method: Method) -> Literal["exact", "fluid"]:
        if method not in METHODS:
            raise InputError(Problem(("method",), f"must be auto, exact or fluid, not {method!r}."))
        if method == "exact":
            check_size(self.work, self.limits)
        return method if method != "auto" else "exact" if self.work <= _EXACT_BY_DEFAULT else "fluid"

    def solve(self, method: Method, progress: Progress) -> tuple[Policy, Stock]:
        if self.choose(method) == "fluid":
            policy = self.resolving_policy()
            return policy, self._fluid_stock(policy, progress)
        return solve_with_stock(self.demand, self.limits, self.ample, lambda limits: self.exact(limits, progress))

    def exact(self, limits: Stock, progress: Progress) -> GridPolicy:
        if self.rules:
            return LadderPolicy(self.demand, limits, self.rules, progress)
        return ExactPolicy(self.demand, limits, progress)

    def resolving_policy(self) -> ResolvingPolicy:
        return RuleBoundPolicy(self.demand, self.rules) if self.rules else FluidPolicy(self.demand)

    def _fluid_stock(self, policy: ResolvingPolicy, progress: Progress) -> Stock:
        allowed = self.allowed
        if not isinstance(policy, RuleBoundPolicy) or not allowed.free.any():
            return self.guess
        # Rules can call for far more stock than the free plan does, so widen until the choice is inside.
        most = np.where(allowed.free, np.multiply(self.guess, 3) // 2 + 10, 0)
        while True:
            progress.check()
            candidates = policy.stock_candidates(self.guess, allowed.least, most)
            cramped = allowed.free & (np.max(candidates, axis=0) > 0.9 * most) & (most < self.ample)
            if not cramped.any():
                break
            most = np.where(cramped, most * 2, most)
        if len(candidates) == 1:
            return candidates[0]
        runs = max(affordable_runs(policy) // 6, 8)
        tried = play_seasons(policy, np.repeat(np.transpose(candidates), runs, axis=1), seed=1, progress=progress)
        return candidates[int(tried.steadied.reshape(-1, runs).mean(axis=1).argmax())]

    def upper_bound(self, allowed: StockRange, time: float) -> float:
        """The most profit that any policy can expect with any stock in the range."""
        demand, free = self.demand, fluid_optimum(self.demand, allowed, time)
        bound = float(free.bound[0])
        if self.rules:
            highest = np.where(allowed.free, demand.cost, np.inf)
            owned, start = allowed.least.astype(float), free.shadow_prices[:, 0]
            bound = min(bound, bound_under_rules(demand, time, owned, start, highest))
        return bound - float(demand.cost @ allowed.least)


def affordable_runs(policy: Policy) -> int:
    """How many runs of a policy make about half a second's work."""
    if not isinstance(policy, ResolvingPolicy):
        return 4000 if policy.demand.periods <= 200 else 500
    budget = _REVIEWS_SIMULATED[isinstance(policy, RuleBoundPolicy)] * 2 // max(len(policy.demand.cost), 2)
    return min(max(budget // len(policy.reviews), 24), 2000)
