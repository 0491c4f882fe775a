"""Which stocks can be had: what is owned, and the orders that packs, limits and the budget allow."""

import itertools
import math
from dataclasses import dataclass, replace

import numpy as np

from engine.model.arrays import Floats, Ints, Stock
from engine.model.demand import Demand
from engine.model.scenario import Scenario
from engine.model.supply import OrderTerms
from engine.solvers.fluid.policy import fluid_bound
from engine.solvers.fluid.shadow_prices import FluidSolution

_MOST_PRODUCTS_PAIRED = 6


@dataclass(frozen=True)
class StockRange:
    """What may be bought: an order on top of `least` where `free`, and just `least` elsewhere."""

    least: Ints
    free: np.ndarray
    terms: OrderTerms | None = None
    # What is left of the budget for the orders that are not decided, and their unit costs.
    budget: float = math.inf
    cost: Floats | None = None

    @classmethod
    def of(cls, scenario: Scenario) -> "StockRange":
        products = scenario.products
        least = np.array([each.on_hand if each.stock is None else each.stock for each in products])
        cost, budget = np.array([each.cost for each in products]), scenario.rules.budget
        left = math.inf if budget is None else max(budget - cost @ (least - [each.on_hand for each in products]), 0.0)
        return cls(least, np.array([each.stock is None for each in products]), OrderTerms.of(products), left, cost)

    @classmethod
    def fixed(cls, stock: Stock) -> "StockRange":
        return cls(np.array(stock), np.zeros(len(stock), dtype=bool))

    @property
    def possible(self) -> np.ndarray:
        return self.free | (self.least > 0)

    @property
    def restricted(self) -> bool:
        """Whether some order cannot be placed."""
        return bool(self.free.any() and self.terms and (self.terms.restrict or self.budget < math.inf))

    def within_budget(self, stock: Ints) -> np.ndarray:
        """Stock is shaped (products, positions) here and below."""
        spent = np.zeros(stock.shape[1]) if self.cost is None else self.cost @ (stock - self.least[:, None])
        return np.asarray(spent <= self.budget * (1 + 1e-12))

    def nearest(self, stock: Floats | Ints, rounding: np.ufunc = np.rint) -> Ints:
        """That can be ordered. Over the budget, all orders shrink alike."""
        wanted = np.maximum(stock - self.least[:, None], 0.0) * self.free[:, None]
        if self.terms is None or self.cost is None:
            return np.asarray(self.least[:, None] + rounding(wanted).astype(np.int64))
        orders = self.terms.snapped(wanted, rounding)
        if (over := ~self.within_budget(self.least[:, None] + orders)).any():
            wanted = np.minimum(wanted, self.terms.most[:, None])[:, over]
            orders[:, over] = self.terms.snapped(wanted * np.minimum(self.budget / (self.cost @ wanted), 1.0), np.floor)
        return np.asarray(self.least[:, None] + orders)


def fluid_optimum(demand: Demand, allowed: StockRange, time: float = 0.0) -> FluidSolution:
    """Its bound, less the cost of `allowed.least`, is the most that any buy and any policy can expect.

    It keeps to the most that may be ordered and to the budget, and not to packs or least orders.
    """
    found = _within_most(demand, allowed, time, 0.0)
    if _spent(demand, allowed, found) <= allowed.budget:
        return found
    # The budget's shadow price is a surcharge on every unit's cost.
    low, high = 0.0, 0.25
    while (
        _spent(demand, allowed, found := _within_most(demand, allowed, time, high)) > allowed.budget + 1e-6
        and high < 1e6
    ):
        low, high = high, 4 * high
    for _ in range(12):
        trial = _within_most(demand, allowed, time, middle := (low + high) / 2)
        low, high, found = (
            (middle, high, found) if _spent(demand, allowed, trial) > allowed.budget else (low, middle, trial)
        )
    return replace(found, bound=found.bound + high * allowed.budget)


def _wanted(demand: Demand, allowed: StockRange, found: FluidSolution) -> Floats:
    return np.asarray(np.maximum(found.sales[:, 0] - allowed.least - demand.supply.pending(0.0), 0.0) * allowed.free)


def _spent(demand: Demand, allowed: StockRange, found: FluidSolution) -> float:
    return float(demand.cost @ _wanted(demand, allowed, found))


def _within_most(demand: Demand, allowed: StockRange, time: float, surcharge: float) -> FluidSolution:
    cost, capped = demand.cost * (1 + surcharge), np.zeros_like(allowed.free)
    most = allowed.terms.most if allowed.terms else np.full(len(cost), np.inf)
    while True:
        # A trace of stock puts a product on sale, and leaves its shadow price to rest on its cost.
        orders, buying = np.where(capped, most, 0.0), allowed.free & ~capped
        owned = np.maximum(allowed.least + orders, 1e-12 * buying)[:, None]
        found = fluid_bound(demand, time, owned, highest=np.where(buying, cost, np.inf))
        if not (over := buying & (_wanted(demand, allowed, found) > most)).any():
            worth = found.shadow_prices[:, 0] + demand.supply.drift(time)
            return replace(found, bound=found.bound - orders @ np.minimum(cost, worth))
        capped = capped | over


def placeable_stock(demand: Demand, allowed: StockRange) -> Stock:
    """The fluid optimum, moved a pack at a time to the best order that can be placed. It allows nothing for chance."""
    assert allowed.terms is not None
    wanted = allowed.least + _wanted(demand, allowed, fluid_optimum(demand, allowed))
    tried = np.hstack([allowed.nearest(wanted[:, None], rounding) for rounding in (np.rint, np.floor, np.ceil)])
    axes, seen = np.eye(len(wanted), dtype=np.int64)[allowed.free], set[Stock]()
    ways = [*axes, *-axes]
    if len(axes) <= _MOST_PRODUCTS_PAIRED:
        ways += [up - down for up, down in itertools.permutations(axes, 2)]
    for _ in range(40):
        tried = np.unique(tried, axis=1)
        profit = fluid_bound(demand, 0.0, tried.astype(float)).bound - demand.cost @ tried
        best = tried[:, np.argmax(profit >= profit.max() - 1e-10 * abs(profit.max()))]
        if tuple(best.tolist()) in seen:
            break
        seen.add(tuple(best.tolist()))
        orders, steps = (best - allowed.least)[:, None], np.transpose(ways)
        up, down = allowed.terms.snapped(orders + 0.5, np.ceil), allowed.terms.snapped(orders - 0.5, np.floor)
        moved = allowed.least[:, None] + np.where(steps > 0, up, np.where(steps < 0, down, orders))
        tried = np.hstack([best[:, None], moved[:, allowed.within_budget(moved)], allowed.nearest(moved)])
    return tuple(best.tolist())
