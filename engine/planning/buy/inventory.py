"""The inventory-optimization table: expected profit for the buys around the best one."""

import functools
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from engine.model.arrays import Floats, Ints, Stock
from engine.model.progress import Progress
from engine.model.supply import StockRange
from engine.planning.buy.stock import TABLE_REACH, table_step
from engine.planning.methods import Methods
from engine.planning.outcome.explore import policy_covering
from engine.planning.outcome.simulation import PlayedSeasons, play_seasons, standard_error
from engine.planning.plan import Plan

_SIMULATED_REACH = 3


@dataclass(frozen=True)
class InventoryTable:
    # The products down the side and across the top; one entry if there is one product.
    axes: tuple[int, ...]
    levels: tuple[Ints, ...]
    # (rows, columns), and NaN where the order is over the budget.
    profit: Floats
    # The recommended buy. Products that are not on an axis are held at it.
    best: Stock
    # Where profits are simulated: twice the largest standard error of a difference from the best.
    error: float | None

    def cell_of(self, stock: Stock) -> tuple[int, int] | None:
        cells = (cell for cell in np.ndindex(self.profit.shape) if self.stock_at(*cell) == stock)
        return next(((int(row), int(column)) for row, column in cells), None)

    def stock_at(self, row: int, column: int) -> Stock:
        stock = list(self.best)
        for product, levels, position in zip(self.axes, self.levels, (row, column), strict=False):
            stock[product] = int(levels[position])
        return tuple(stock)

    @property
    def loss(self) -> Floats:
        return self.profit[self.cell_of(self.best)] - self.profit


def inventory_table(plan: Plan, axes: tuple[int, ...] = (0, 1), progress: Progress | None = None) -> InventoryTable:
    progress, scenario = progress or Progress(), plan.scenario
    axes = axes[: len(scenario.products)]
    policy, best = plan.policy, plan.single_forecast_stock or plan.stock
    if plan.single_forecast_stock:
        policy = policy_covering(plan, tuple(np.maximum(best, plan.stock).tolist()), progress.part(0, 0.5))
    elif not plan.season and all(product.stock is not None for product in scenario.products):
        # Every buy is decided, so find the best one to compare them with, wherever there is one.
        undecided = [None if each.salvage < each.cost else each.stock for each in scenario.products]
        if None in undecided:
            methods = Methods.of(scenario.with_products(stock=undecided))
            solution = methods.solve("fluid" if plan.method == "fluid" else "auto", progress.part(0, 0.5))
            policy, best = solution.policy, solution.stock
    # In season the table is of the stock left now, and of the whole season's profit.
    period, last = (plan.period, plan.last) if plan.season else (1, None)
    exact = policy.exact
    reach = TABLE_REACH if exact else _SIMULATED_REACH
    levels = []
    for product in axes:
        own, terms = scenario.products[product], policy.problem.supply.terms
        step = table_step(best[product] * (1 if exact else 5), 1 if plan.season else int(terms.pack[product]))
        around = best[product] + step * np.arange(-reach, reach + 1)
        if not plan.season:
            # From no order, the next is the least that can be placed.
            orders = np.zeros((len(best), len(around)))
            orders[product] = (
                around
                - own.on_hand
                + (terms.least[product] - step)
                * (best[product] == own.on_hand)
                * (terms.least[product] > step)
                * (around > own.on_hand)
            )
            around = np.union1d(own.on_hand + terms.snapped(orders)[product], best[product])
        if exact or plan.single_forecast_stock:
            around = np.union1d(around, plan.stock[product])
        most = policy.reach((int(around[-1]),) * len(best))[product]
        levels.append(around[(around <= most) & (around >= (0 if plan.season else scenario.products[product].on_hand))])
    mesh = np.meshgrid(*levels, indexing="ij")
    stock = np.repeat(np.array(best)[:, None], mesh[0].size, axis=1)
    stock[list(axes)] = [each.ravel() for each in mesh]
    policy.prepare(period - 1, stock, progress.part(0.5, 1))
    profit, error = policy.value(period - 1, stock, last) - policy.problem.economics.cost @ stock, None
    if not exact:
        centre = int(np.argmax(np.equal(best, stock.T).all(axis=1)))
        play = functools.partial(play_seasons, policy, period=period, last=last, seed=2, progress=progress.part(0.5, 1))
        shortfall, error = _shortfall(
            play, policy.affordable_runs, plan.methods.fluid.rules is not None, stock, axes, profit, centre
        )
        profit = profit - shortfall
        # The plan's own profit rests on more seasons than any one cell's.
        for cell in np.flatnonzero(np.equal(plan.stock, stock.T).all(axis=1) & (plan.period == period)):
            profit[cell if plan.scenario.has_rules else slice(None)] += plan.expected_profit - profit[cell]
    if not plan.season:
        affordable = StockRange.of(scenario.with_products(stock=[None] * len(best))).within_budget(stock)
        profit = np.where(affordable | np.equal(best, stock.T).all(axis=1), profit, np.nan)
    return InventoryTable(axes, tuple(levels), profit.reshape(len(levels[0]), -1) + plan.profit_so_far, best, error)


def _shortfall(
    play: Callable[[Ints], PlayedSeasons],
    affordable: int,
    ruled: bool,
    stock: Ints,
    axes: tuple[int, ...],
    bounds: Floats,
    centre: int,
) -> tuple[Floats, float]:
    """How far the policy falls short of the bound in each cell: simulated, then smoothed by a cubic surface."""
    cells = stock.shape[1]
    runs = max((8 if ruled else 2) * affordable // cells, 4)
    seasons = play(np.repeat(stock, runs, axis=1))
    shortfall = np.repeat(bounds, runs) - seasons.profit_less_noise
    if ruled:
        # Price points make profit rise and fall with stock, and smoothing would hide that.
        by_cell = shortfall.reshape(cells, runs)
        errors = standard_error(by_cell)
        return by_cell.mean(axis=1), float(2 * np.hypot(errors, errors[centre]).max())
    offsets = [(stock[axis] - stock[axis, centre]) / max(np.ptp(stock[axis]), 1) for axis in axes]
    across, down = offsets[0], offsets[-1] * (len(axes) - 1)
    terms = np.array([across**i * down**j for i in range(4) for j in range(4 - i)]).T
    design = np.repeat(terms, runs, axis=0)
    solver = np.linalg.pinv(design)
    fitted = terms @ (solver @ shortfall)
    spread = np.std(shortfall - np.repeat(fitted, runs))
    return fitted, float(2 * spread * np.linalg.norm((terms - terms[centre]) @ solver, axis=1).max())
