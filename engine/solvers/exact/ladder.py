"""The optimal policy under price rules.

Between reviews every combination of price points is carried backward with its prices held. At a
review each state takes the best combination that its last prices allow, so the state is the stock
and the last price of each product that may never be raised, or that an event holds.
"""

import math
from collections.abc import Iterator

import numpy as np

from engine.model.arrays import Floats, Ints, Stock
from engine.model.curves import period_index
from engine.model.problem import Problem
from engine.model.progress import Progress
from engine.solvers.exact.held import HeldPrices, held_work
from engine.solvers.grid import GridPolicy, ample_stock, before_delivery, check_size, unit_values_at
from engine.solvers.policy import Quote
from engine.solvers.price_rules import PriceRules
from engine.solvers.schedule import make_schedule

_MOST_STORED = 5e7
# Price combinations are stepped in groups small enough to stay in cache and to let Cancel through.
_GROUP_STATES = 60_000


def ladder_work(problem: Problem, limits: Stock, rules: PriceRules) -> float:
    counts = [len(levels) for levels in rules.levels]
    stored = math.prod(np.add(limits, 1 + problem.supply.pending(0.0)).tolist()) * math.prod(
        np.where(rules.never_raise, counts, 1).tolist()
    )
    if stored * problem.periods > _MOST_STORED:
        return math.inf
    return held_work(problem, limits, rules.lowest, math.prod(counts))


class LadderPolicy(GridPolicy):
    def __init__(self, problem: Problem, limits: Stock, rules: PriceRules, progress: Progress | None = None) -> None:
        check_size(ladder_work(problem, limits, rules), limits)
        super().__init__(problem, limits, ample_stock(problem, rules.lowest))
        self.rules = rules
        self._counts = tuple(len(levels) for levels in rules.levels)
        # For each period: the best surplus and its combination, shaped (ceilings, *grid).
        self._surplus, self._choice = zip(*reversed(list(self._solve(progress or Progress()))), strict=True)

    @property
    def reviews(self) -> Floats:
        return np.union1d(self.rules.changes, self.problem.supply.edges)

    def _solve(self, progress: Progress) -> Iterator[tuple[Floats, np.ndarray]]:
        problem, rules = self.problem, self.rules
        schedule = make_schedule(problem, rules.lowest)
        edges = np.searchsorted(schedule.index, np.arange(problem.periods + 1)).tolist()
        grid = tuple(limit + 1 for limit in self.grid)
        prices = np.array(np.meshgrid(*rules.levels, indexing="ij")).reshape(len(grid), -1)
        size = max(_GROUP_STATES // math.prod(grid), 1)
        groups = [slice(start, start + size) for start in range(0, prices.shape[1], size)]
        held = np.zeros((prices.shape[1], *grid))
        for period in reversed(range(problem.periods)):
            progress.report(1 - (period + 1) / problem.periods)
            if period + 1 == problem.periods or period + 1 in rules.event_edges:
                steppers = [
                    HeldPrices(problem, self.grid, rules.book.charged_in(period, prices[:, group])) for group in groups
                ]
            for group, stepper in zip(groups, steppers, strict=True):
                surplus = np.ascontiguousarray(np.moveaxis(held[group], 0, -1))
                stepper.rewind(surplus, schedule, edges[period], edges[period + 1], progress)
                held[group] = np.moveaxis(surplus, -1, 0)
            by_level = held.reshape(*self._counts, *grid)
            best, choice = self._best_allowed(by_level, period)
            yield best.reshape(-1, *grid), choice.reshape(-1, *grid)
            if rules.is_review(period):
                by_level[...] = best
            held = before_delivery(held, problem.supply.deliveries[:, period], first_axis=1)

    def _best_allowed(self, held: Floats, period: int) -> tuple[Floats, np.ndarray]:
        """The best value at or below each ceiling. Ties go to the higher price, which keeps options open."""
        best = held.copy()
        choice = np.empty(held.shape, dtype=np.int32)
        choice.reshape(math.prod(self._counts), -1)[...] = np.arange(math.prod(self._counts))[:, None]
        for axis, capped in enumerate(self.rules.never_raise):
            if self.rules.book.held_for_events[axis, period]:
                continue
            values, choices = np.moveaxis(best, axis, 0), np.moveaxis(choice, axis, 0)
            for level in range(1, len(values)):
                lower_wins = values[level - 1] > values[level] + 1e-12 * np.abs(values[level])
                np.copyto(values[level], values[level - 1], where=lower_wins)
                np.copyto(choices[level], choices[level - 1], where=lower_wins)
            if not capped:
                best, choice = best.take([-1], axis), choice.take([-1], axis)
        return best, choice

    def _ceiling_index(self, period: int, last: Quote | None, positions: int) -> Ints:
        capped = self.rules.remembered(period)
        ceilings = self.rules.last_levels(period, last, positions) * capped[:, None]
        return np.asarray(np.ravel_multi_index(tuple(ceilings), tuple(np.where(capped, self._counts, 1))))

    def opening_surplus(self) -> Floats:
        return self._surplus[0][self._ceiling_index(0, None, 1)[0]]

    def value(self, time: float, stock: Ints, last: Quote | None = None) -> Floats:
        """Between reviews, this is the value if prices could be reviewed now."""
        where = (
            self._ceiling_index(period_index(time), last, stock.shape[1]),
            *self.on_grid(stock + self.problem.supply.arriving(time)),
        )
        return self._surplus[period_index(time)][where] + self.problem.economics.value_unsold(time, stock)

    def quote(self, time: float, stock: Ints, last: Quote | None = None) -> Quote:
        stock = stock + self.problem.supply.arriving(time)
        period, index = period_index(time), self.on_grid(stock)
        ceiling = self._ceiling_index(period, last, stock.shape[1])
        chosen = np.array(np.unravel_index(self._choice[period][(ceiling, *index)], self._counts))
        unit_values = (
            unit_values_at(self._surplus[period], index, (ceiling,)) + self.problem.economics.worth(time)[:, None]
        )
        prices, listed = self.rules.settle(self.problem, time, stock, chosen, last)
        return Quote(prices, unit_values, listed=listed)
