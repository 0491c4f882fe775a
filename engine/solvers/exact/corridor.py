"""Where the stock can be expected to lie, so that an exact solve need not visit the rest of the grid.

Under the best policy, stock stays within a few square roots of its fluid path. Distances from that path are in standard
deviations of a Poisson count, which overstate the spread, since prices pull the stock back. A solve covers `SOLVED` of
them and answers only within `TRUSTED`; from there, the chance of reaching an edge is about 1e-8. The forward pass
checks that the stock really keeps within `WATCHED`.
"""

import itertools
from dataclasses import dataclass

import numpy as np

from engine.model.arrays import Floats, Ints, Stock
from engine.model.problem import Problem
from engine.solvers.fluid.policy import FluidPolicy
from engine.solvers.fluid.shadow_prices import solve_fluid

TRUSTED, WATCHED, SOLVED = 3.1, 5.5, 7.3
# With more, no grid that fits in memory has sides long enough to gain.
MOST_PRODUCTS = 3


@dataclass(frozen=True)
class Corridor:
    """Arrays are (products, times): the lowest and highest fluid stock, and the most that has sold."""

    times: Floats
    lowest: Floats
    highest: Floats
    sold: Floats

    @classmethod
    def of(cls, problem: Problem, time: float, low: Ints, high: Ints) -> "Corridor":
        """For any stock from `low` to `high` at this time."""
        planner, count = FluidPolicy(problem), len(low)
        outlook, corners = planner.outlook(time), np.array(list(itertools.product((0, 1), repeat=count))).T
        # Each product's path also depends on how chance has treated the others.
        luck = TRUSTED * np.sqrt(high)[:, None] * (1 - np.eye(count))
        stock = np.where(corners[:, None], (high[:, None] + luck)[..., None], (low[:, None] - luck)[..., None])
        stock = np.maximum(stock, 0.0).reshape(count, -1)
        shadow = solve_fluid(outlook, stock, problem.economics.salvage, tolerance=1e-3, compiled=False).shadow_prices
        appeal = np.where(stock[:, None] > 0, outlook.appeal, -np.inf)
        sales = problem.demand.response.best(appeal, shadow[:, None] + outlook.drift).shares * outlook.customers
        sold, own = np.pad(sales, ((0, 0), (1, 0), (0, 0))).cumsum(axis=1), np.arange(count)
        sold, left = (each.reshape(*sold.shape[:2], count, -1)[own, :, own] for each in (sold, stock[:, None] - sold))
        times = np.append(planner.stretches(time), problem.periods)
        return cls(times, left.min(axis=2), left.max(axis=2), sold.max(axis=2))

    def ends(self, time: float | Floats, distance: float, grid: Stock) -> tuple[Ints, Ints]:
        """The lowest and highest stock within this distance, with products on the last axis."""
        lowest, highest, sold = (
            np.transpose([np.interp(time, self.times, row) for row in each])
            for each in (self.lowest, self.highest, self.sold)
        )
        # The second term is for the long tail of a small count.
        reach = distance * np.sqrt(sold) + distance**2 / 4
        low = np.clip(np.floor(lowest - reach), 0, grid)
        high = np.minimum(np.ceil(np.minimum(highest + reach, self.highest[:, 0] + 1)), grid)
        return low.astype(np.int64), np.maximum(high, low).astype(np.int64)

    def share_of(self, grid: Stock) -> float:
        """About how much of a solve of the whole grid this one is."""
        low, high = self.ends(self.times, SOLVED, grid)
        shares = ((high[:-1] - low[1:] + 1) / np.add(grid, 1)).prod(axis=1)
        return float(np.average(shares, weights=np.diff(self.sold.sum(axis=0)) + 1e-9))


def share_solved(corridor: Corridor | None, grid: Stock) -> float:
    return corridor.share_of(grid) if corridor else 1.0
