"""Which stocks can be had: what is owned, and the orders that packs, limits and the budget allow."""

import itertools
from dataclasses import replace

import numpy as np

from engine.model.arrays import Floats, Stock
from engine.model.problem import Problem
from engine.model.supply import StockRange
from engine.solvers.fluid.policy import fluid_bound
from engine.solvers.fluid.shadow_prices import FluidSolution

_MOST_PRODUCTS_PAIRED = 6


def fluid_optimum(problem: Problem, allowed: StockRange, time: float = 0.0) -> FluidSolution:
    """Its bound, less the cost of `allowed.least`, is the most that any buy and any policy can expect.

    It keeps to the most that may be ordered and to the budget, and not to packs or least orders.
    """
    found = _within_most(problem, allowed, time, 0.0)
    if _spent(problem, allowed, found) <= allowed.budget:
        return found
    # The budget's shadow price is a surcharge on every unit's cost.
    low, high = 0.0, 0.25
    while (
        _spent(problem, allowed, found := _within_most(problem, allowed, time, high)) > allowed.budget + 1e-6
        and high < 1e6
    ):
        low, high = high, 4 * high
    for _ in range(12):
        trial = _within_most(problem, allowed, time, middle := (low + high) / 2)
        low, high, found = (
            (middle, high, found) if _spent(problem, allowed, trial) > allowed.budget else (low, middle, trial)
        )
    return replace(found, bound=found.bound + high * allowed.budget)


def _wanted(problem: Problem, allowed: StockRange, found: FluidSolution) -> Floats:
    return np.asarray(np.maximum(found.sales[:, 0] - allowed.least - problem.supply.pending(0.0), 0.0) * allowed.free)


def _spent(problem: Problem, allowed: StockRange, found: FluidSolution) -> float:
    return float(allowed.cost @ _wanted(problem, allowed, found))


def _within_most(problem: Problem, allowed: StockRange, time: float, surcharge: float) -> FluidSolution:
    cost, capped = problem.economics.cost + surcharge * allowed.cost, np.zeros_like(allowed.free)
    most = allowed.terms.most if allowed.terms else np.full(len(cost), np.inf)
    while True:
        # A trace of stock puts a product on sale, and leaves its shadow price to rest on its cost.
        orders, buying = np.where(capped, most, 0.0), allowed.free & ~capped
        owned = np.maximum(allowed.least + orders, 1e-12 * buying)[:, None]
        found = fluid_bound(problem, time, owned, highest=np.where(buying, cost, np.inf))
        if not (over := buying & (_wanted(problem, allowed, found) > most)).any():
            worth = found.shadow_prices[:, 0] + problem.economics.drift(time)
            return replace(found, bound=found.bound - orders @ np.minimum(cost, worth))
        capped = capped | over


def placeable_stock(problem: Problem, allowed: StockRange) -> Stock:
    """The fluid optimum, moved a pack at a time to the best order that can be placed. It allows nothing for chance."""
    assert allowed.terms is not None
    wanted = allowed.least + _wanted(problem, allowed, fluid_optimum(problem, allowed))
    tried = np.hstack([allowed.nearest(wanted[:, None], rounding) for rounding in (np.rint, np.floor, np.ceil)])
    axes, seen = np.eye(len(wanted), dtype=np.int64)[allowed.free], set[Stock]()
    ways = [*axes, *-axes]
    if len(axes) <= _MOST_PRODUCTS_PAIRED:
        ways += [up - down for up, down in itertools.permutations(axes, 2)]
    for _ in range(40):
        tried = np.unique(tried, axis=1)
        profit = fluid_bound(problem, 0.0, tried.astype(float)).bound - problem.economics.cost @ tried
        best = tried[:, np.argmax(profit >= profit.max() - 1e-10 * abs(profit.max()))]
        if tuple(best.tolist()) in seen:
            break
        seen.add(tuple(best.tolist()))
        orders, steps = (best - allowed.least)[:, None], np.transpose(ways)
        up, down = allowed.terms.snapped(orders + 0.5, np.ceil), allowed.terms.snapped(orders - 0.5, np.floor)
        moved = allowed.least[:, None] + np.where(steps > 0, up, np.where(steps < 0, down, orders))
        tried = np.hstack([best[:, None], moved[:, allowed.within_budget(moved)], allowed.nearest(moved)])
    return tuple(best.tolist())
