"""The optimal policy: Li and Graves's dynamic program on a grid of stock levels.

A large grid is first solved only along the corridor that the opening stock will follow. Other stock is solved for when
it is asked about.
"""

import math

import numpy as np

from engine.model.arrays import Floats, Ints, Stock
from engine.model.curves import period_index
from engine.model.problem import Problem
from engine.model.progress import Progress
from engine.solvers.exact.backend import Backend
from engine.solvers.exact.backward import BackwardPass
from engine.solvers.exact.corridor import MOST_PRODUCTS, Corridor, share_solved
from engine.solvers.exact.forward import StrayedError, carry_forward
from engine.solvers.exact.stepper import SURPLUS
from engine.solvers.grid import (
    MAX_STATES,
    MAX_SWEEPS,
    GridPolicy,
    ample_stock,
    check_size,
    unit_values_at,
    with_deliveries,
)
from engine.solvers.policy import Quote, column_of, on_sale
from engine.solvers.schedule import estimate_sweeps, make_schedule

# A corridor is used where the whole grid is more work than this, and the corridor at most this share of it.
_WORTH_A_CORRIDOR, _WIDEST_CORRIDOR = 1e8, 0.6
_LONG_WORK = 5e9
# The cost of a state update in units of the compiled kernel's, and of a pass over any grid, however small.
# Log and power are costed at numpy's speed, so that saved scenarios keep the method that they had.
_UPDATE_COST = {"linear": 1, "log": 60, "power": 200}
_SWEEP_COST = {"linear": 1e5, "log": 2e5, "power": 4e5}


def exact_work(problem: Problem, limits: Stock) -> float:
    """An estimate in compiled state updates; infinite if the grid or the steps would not fit."""
    grid = with_deliveries(problem, limits, ample_stock(problem)) if problem.supply.deliveries.any() else limits
    states, sweeps = math.prod(limit + 1 for limit in grid), estimate_sweeps(problem)
    if states > MAX_STATES or sweeps > MAX_SWEEPS:
        return math.inf
    response = problem.demand.response.name
    return sweeps * (states * _UPDATE_COST[response] * max(len(limits) / 2, 1) + _SWEEP_COST[response])


def corridor_from(problem: Problem, time: float, low: Stock | Ints, high: Stock | Ints, grid: Stock) -> Corridor | None:
    """For stock from `low` to `high` at this time, if it would save much."""
    suited = len(grid) <= MOST_PRODUCTS and not problem.supply.deliveries.any()
    if not (suited and _WORTH_A_CORRIDOR < exact_work(problem, grid) < math.inf):
        return None
    corridor = Corridor.of(problem, time, np.array(low), np.array(high))
    return corridor if corridor.share_of(grid) <= _WIDEST_CORRIDOR else None


class ExactPolicy(GridPolicy):
    reviews = None

    def __init__(
        self,
        problem: Problem,
        limits: Stock,
        progress: Progress | None = None,
        backend: Backend = "auto",
        floor: Stock | None = None,
    ) -> None:
        """With a `floor`, lower opening stock may be left out of `opening_values`."""
        corridor = corridor_from(problem, 0.0, floor, limits, limits) if floor else None
        check_size(exact_work(problem, limits) * share_solved(corridor, limits), limits)
        super().__init__(problem, limits, ample_stock(problem))
        self.floor = floor if floor and corridor else self.floor
        self.schedule, self._backend = make_schedule(problem), backend
        # The first, and the latest that was made on demand.
        self._solutions = [BackwardPass(problem, self.schedule, self.grid, corridor, backend, progress or Progress())]
        self._opening = self._solutions[0].checkpoints[0]

    def solution_for(self, time: float, stock: Ints, progress: Progress | None = None) -> BackwardPass:
        """`stock` is on the grid."""
        if found := next((each for each in self._solutions if each.answers(time, stock).all()), None):
            return found
        low, high, work = stock.min(axis=1), stock.max(axis=1), exact_work(self.problem, self.grid)
        # More questions tend to follow, so only one about a single stock gets its own corridor, and only on a huge
        # grid.
        narrow = work > _LONG_WORK and (low == high).all()
        return self._solved(
            corridor_from(self.problem, time, low, high, self.grid) if narrow else None, progress or Progress()
        )

    def _solved(self, corridor: Corridor | None, progress: Progress) -> BackwardPass:
        solution = BackwardPass(self.problem, self.schedule, self.grid, corridor, self._backend, progress)
        self._solutions = [*self._solutions[:1], solution]
        return solution

    def solve_everywhere(self, progress: Progress) -> BackwardPass:
        """In place of a corridor that the stock does not keep to."""
        self._solutions = [self._solved(None, progress)]
        return self._solutions[0]

    def prepare(self, time: float, stock: Ints, progress: Progress) -> None:
        self.solution_for(time, self.on_grid(stock + self.problem.supply.arriving(time)), progress)

    def opening_surplus(self) -> Floats:
        low = np.array(self.floor)
        return np.pad(self._opening.between(low, np.array(self.grid)), [(units, 0) for units in low])

    def value(self, time: float, stock: Ints, last: Quote | None = None) -> Floats:
        supply = self.problem.supply
        held = self.on_grid(stock + supply.arriving(time))
        patch = self.solution_for(time, held).patch_at(time, held)
        return patch.surplus[tuple(patch.places(held))] + self.problem.economics.value_unsold(time, stock)

    def quote(self, time: float, stock: Ints, last: Quote | None = None) -> Quote:
        # A tick's prices look at the next tick's values (equation 11).
        valued_at = period_index(time) + 1 if self.problem.ticks else time
        supply = self.problem.supply
        stock = stock + supply.arriving(time)
        held = self.on_grid(stock)
        patch = self.solution_for(time, held).patch_at(valued_at, held, delivered=not self.problem.ticks)
        unit_values = (
            unit_values_at(patch.surplus, patch.places(held)) + self.problem.economics.worth(valued_at)[:, None]
        )
        appeal = on_sale(self.problem.demand.at(time)[1], stock)
        return Quote(self.problem.demand.response.best(appeal, unit_values).prices, unit_values)

    def exact_totals(self, time: int, stock: Stock, progress: Progress) -> tuple[Floats, Ints]:
        held, first = self.on_grid(column_of(stock)), self.schedule.step_at(time)
        try:
            totals = carry_forward(self.solution_for(time, held, progress), held[:, 0], first, progress)
        except StrayedError:
            totals = carry_forward(self.solve_everywhere(progress), held[:, 0], first, progress)
        return totals, self.schedule.index[first:]

    def quote_ticks(self, first: int, stock: Ints) -> Quote:
        held = self.on_grid(stock)
        solution = self.solution_for(first, held[:, :1])
        replay = solution.replay(first, held[:, 0], held[:, 0])
        ticks = np.arange(first, min(first + stock.shape[1], replay.last))
        covered = (held[:, : len(ticks)] >= replay.trusted[ticks - replay.first].T).all(axis=0) & solution.answers(
            ticks, held[:, : len(ticks)]
        )
        ticks = ticks[: int(np.append(covered, False).argmin())]
        places = held[:, : len(ticks)] - replay.low[:, None]
        unit_values = unit_values_at(replay.grids[SURPLUS], places, (ticks + 1 - replay.first,))
        unit_values += self.problem.economics.salvage[:, None] + self.schedule.drift[ticks, 0].T
        appeal = np.where(stock[:, : len(ticks)] > 0, self.schedule.appeal[ticks, 0].T, -np.inf)
        return Quote(self.problem.demand.response.best(appeal, unit_values).prices, unit_values)
