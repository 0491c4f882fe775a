"""Pricing under rules at any volume: a fluid plan that obeys them, made afresh at each review.

Given the other products' planned prices and unit values, one product's best calendar is a small dynamic
program over its own stock and last price, on its own price points. Products take turns until the calendars
agree. Demand is the fluid model's, spread by a two-point allowance for chance, so the plan knows what
keeping a price high is worth when it can never be raised again.

It knows limits, price points, reviews and "never raise", and no deliveries. Taking turns can stop where only a joint
move would gain, so `search` is run beside it.
"""

from dataclasses import dataclass

import numpy as np

from engine.compiled.cores import on_all_cores, split
from engine.compiled.loading import WIDTH, rules_kernel
from engine.model.arrays import Floats, Ints, Stock
from engine.model.curves import period_index
from engine.model.problem import Problem
from engine.solvers.fluid.policy import ResolvingPolicy, with_jumps
from engine.solvers.fluid.shadow_prices import Outlook, solve_fluid
from engine.solvers.policy import Quote
from engine.solvers.price_rules import PriceRules

_MOST_STRETCHES = 52
_STOCK_POINTS = 48
_BUYING_POINTS = 256
# Reviews far ahead are planned in groups, each this share of its distance from now.
_GROUP_GROWTH = 0.3
# With no plan to go on, and from the last one. A single warm round would lose up to 0.1% of profit.
_COLD_ROUNDS, _WARM_ROUNDS = 4, 2


@dataclass(frozen=True)
class PlannedQuote(Quote):
    """Carries the plan behind the prices, for the next review to start from."""

    stretches: Floats
    weights: Floats
    gains: Floats


def stretch_edges(problem: Problem, rules: PriceRules) -> Floats:
    """Where a plan under rules cuts the horizon to look ahead."""
    starts = np.arange(float(problem.periods))
    edges = [each[:: -(-len(each) // _MOST_STRETCHES)] for each in (starts, rules.reviews)]
    if not problem.ticks and problem.periods < 12:
        edges.append(np.arange(0, problem.periods, 0.25))
    edges += [rules.event_edges, problem.demand.launch_index.astype(float), problem.supply.edges]
    return with_jumps(problem, np.unique(np.concatenate(edges)))


class RuleBoundPolicy(ResolvingPolicy):
    reviews_simulated = 16_000

    def __init__(self, problem: Problem, rules: PriceRules) -> None:
        super().__init__(problem, np.union1d(rules.changes, problem.supply.edges), stretch_edges(problem, rules))
        self.rules, self.irreversible = rules, rules.never_raise
        self._review_times = set(rules.reviews.tolist())
        widest = max(map(len, rules.levels))
        self._prices = np.array([np.pad(levels, (0, widest - len(levels)), "edge") for levels in rules.levels])
        disutility = problem.demand.response.disutility(self._prices)
        # Weights are split into two factors about the middle price, so that neither overflows.
        self._middle = np.median(disutility, axis=1)
        self._prices = np.pad(self._prices, ((0, 0), (0, -widest % WIDTH)), "edge")
        self._deterrence = self._deterrence_of(self._prices)
        self._temporary = np.nan_to_num([rules.temporary, self._deterrence_of(rules.temporary)])

    def _deterrence_of(self, prices: Floats) -> Floats:
        """As a logarithm."""
        return self._middle[:, None] - self.problem.demand.response.disutility(prices)

    def quote_for(self, outlook: Outlook, time: float, stock: Ints, last: Quote | None) -> Quote:
        stretches, ceilings, planned = self.stretches(time), self.rules.ceilings(last, stock.shape[1]), stock
        if isinstance(last, PlannedQuote):
            earlier = np.searchsorted(last.stretches, stretches + 1e-9) - 1
            shape, rounds = (stock.shape[1], len(stock), len(stretches)), _WARM_ROUNDS
            weights, gains = (np.broadcast_to(each[:, :, earlier], shape).copy() for each in (last.weights, last.gains))
        else:
            # Simulated seasons all start alike, so one plan serves them all.
            if all((each == each[..., :1]).all() for each in (stock, ceilings, *outlook.arrays)):
                outlook, planned, ceilings = outlook.of(np.zeros(1, dtype=np.int64)), stock[:, :1], ceilings[:, :1]
            (weights, gains), rounds = self._free_plan(outlook, planned), _COLD_ROUNDS
        levels, values, _ = self._improve(outlook, stretches, planned, ceilings, weights, gains, rounds)
        chosen, unit_values = np.broadcast_to(levels, stock.shape), np.broadcast_to(values, stock.shape)
        prices, listed = self.rules.settle(self.problem, time, stock, chosen, last)
        unit_values = unit_values + self.problem.economics.drift(time)[:, None]
        return PlannedQuote(prices, unit_values, stretches, weights, gains, listed=listed)

    def stock_candidates(self, guess: Stock, least: Ints, most: Ints) -> list[Stock]:
        """The buys that turn-taking settles on, from the free plan and from dearer and cheaper ones."""
        outlook, stretches = self.outlook(0.0), self.stretches(0.0)
        starts = np.outer(guess, [1.0, 0.7, 1.4]).round().astype(np.int64)
        weights, gains = self._free_plan(outlook, np.maximum(starts, most[:, None] > 0))
        stock, ceilings = np.repeat(least[:, None], 3, axis=1), self.rules.ceilings(None, 3)
        bought = self._improve(outlook, stretches, stock, ceilings, weights, gains, 6, most)[2]
        return list(dict.fromkeys(map(tuple, bought.T.tolist())))

    def _free_plan(self, outlook: Outlook, stock: Ints) -> tuple[Floats, Floats]:
        shadow = solve_fluid(
            outlook, stock.astype(float), self.problem.economics.salvage, tolerance=0.02, compiled=True
        ).shadow_prices
        appeal = np.where(stock[:, None] > 0, outlook.appeal, -np.inf)
        unit_values = np.broadcast_to(shadow[:, None] + outlook.drift, appeal.shape)
        free = outlook.response.price(unit_values + outlook.response.gain(appeal, unit_values))
        prices = np.clip(free, self._prices[:, :1, None], self._prices[:, -1:, None])
        weights = np.exp(np.minimum(appeal - outlook.response.disutility(prices), 300))
        return weights.transpose(2, 0, 1).copy(), np.maximum(prices - unit_values, 0).transpose(2, 0, 1).copy()

    def _cell_starts(self, stretches: Floats, growth: float) -> Ints:
        """Where, among the stretches, the plan may change price."""
        reviews = [at for at, time in enumerate(stretches.tolist()) if at and time in self._review_times]
        starts, passed = [0], 0
        while passed < len(reviews):
            starts.append(reviews[passed])
            passed += 1 + int(growth * (passed + 1))
        return np.array([*starts, len(stretches)], dtype=np.int64)

    def _improve(
        self,
        outlook: Outlook,
        stretches: Floats,
        stock: Ints,
        ceilings: Ints,
        weights: Floats,
        gains: Floats,
        rounds: int,
        most: Ints | None = None,
    ) -> tuple[Ints, Floats, Ints]:
        """Levels, unit values and stock, each (products, positions). With `most`, stock is chosen up to that."""
        plan = rules_kernel("kernel").plan
        problem, buying = self.problem, most is not None
        customers = np.ascontiguousarray(outlook.customers.T)
        stiffness = np.ones(1) if outlook.stiffness is None else np.ascontiguousarray(outlook.stiffness)
        attraction = (
            np.exp(np.minimum(outlook.appeal - self._middle[:, None, None] * stiffness, 150)).transpose(2, 0, 1).copy()
        )
        cells = self._cell_starts(stretches, 0.0 if buying else _GROUP_GROWTH)
        upper = np.zeros(len(stock)) if most is None else most.astype(float)
        temporary = np.ascontiguousarray(self._temporary[:, :, period_index(stretches)])
        shared = (
            self._prices,
            self._deterrence,
            temporary,
            np.ascontiguousarray(outlook.drift[:, :, 0]),
            cells,
            self.rules.never_raise,
            problem.economics.salvage,
            problem.economics.cost - problem.economics.drift(0.0),
            upper,
        )
        units, tops = stock.T.astype(float, order="C"), ceilings.T.astype(np.int64, order="C")
        chosen, unit_values = tops.copy(), np.tile(problem.economics.salvage, (len(units), 1))

        def work(ends: tuple[int, int]) -> None:
            rows = slice(*ends)
            market = (each[rows] if len(each) > 1 else each for each in (customers, attraction, stiffness))
            own = (each[rows] for each in (units, tops, weights, gains, chosen, unit_values))
            plan(*market, *shared, *own, _BUYING_POINTS if buying else _STOCK_POINTS, rounds)

        on_all_cores(work, split(len(units), max(64 // len(stock), 1)))
        return chosen.T, unit_values.T, units.T.astype(np.int64)
