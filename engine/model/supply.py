"""What can be ordered, and what is on its way."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from numpy.typing import ArrayLike

from engine.model.arrays import Floats, Ints, Stock
from engine.model.scenario import Product, Scenario

NEVER = -1


@dataclass(frozen=True, eq=False)
class OrderTerms:
    """An order is none, or whole packs from `least` to `most`."""

    pack: Ints
    least: Ints
    most: Floats

    @classmethod
    def of(cls, products: Sequence[Product]) -> "OrderTerms":
        pack = np.array([each.pack_size for each in products])
        least = np.maximum(-(-np.array([each.min_order for each in products]) // pack), 1) * pack
        most = [np.inf if each.max_order is None else each.max_order // each.pack_size for each in products]
        return cls(pack, least, np.array(most, dtype=float) * pack)

    @property
    def restrict(self) -> bool:
        return bool((self.least > 1).any() or np.isfinite(self.most).any())

    def snapped(self, orders: np.ndarray, rounding: np.ufunc = np.rint) -> Ints:
        """Shaped (products, positions). Under the least, the rounding chooses between that and none."""
        pack, least, most = (each[:, None] for each in (self.pack, self.least, self.most))
        size = np.where(orders < least, least, pack)
        return np.asarray(np.clip(rounding(orders / size) * size, 0, most).astype(np.int64))


@dataclass(frozen=True)
class StockRange:
    """What may be bought: an order on top of `least` where `free`, and just `least` elsewhere."""

    least: Ints
    free: np.ndarray
    # What the supplier charges for a unit, and what is left of the budget for the orders that are not decided.
    cost: Floats
    budget: float = math.inf
    terms: OrderTerms | None = None

    @classmethod
    def of(cls, scenario: Scenario) -> "StockRange":
        products = scenario.products
        least = np.array([each.on_hand if each.stock is None else each.stock for each in products])
        cost, budget = np.array([each.cost for each in products]), scenario.rules.budget
        left = math.inf if budget is None else max(budget - cost @ (least - [each.on_hand for each in products]), 0.0)
        free = np.array([each.stock is None and each.max_order != 0 for each in products])
        return cls(least, free, cost, left, OrderTerms.of(products))

    @classmethod
    def fixed(cls, stock: Stock) -> "StockRange":
        return cls(np.array(stock), np.zeros(len(stock), dtype=bool), np.zeros(len(stock)))

    @property
    def possible(self) -> np.ndarray:
        return self.free | (self.least > 0)

    @property
    def restricted(self) -> bool:
        """Whether some order cannot be placed."""
        return bool(self.free.any() and self.terms and (self.terms.restrict or self.budget < math.inf))

    def within_budget(self, stock: Ints) -> np.ndarray:
        """Stock is shaped (products, positions) here and below."""
        return np.asarray(self.cost @ (stock - self.least[:, None]) <= self.budget * (1 + 1e-12))

    def nearest(self, stock: Floats | Ints, rounding: np.ufunc = np.rint) -> Ints:
        """That can be ordered. Over the budget, all orders shrink alike."""
        wanted = np.maximum(stock - self.least[:, None], 0.0) * self.free[:, None]
        if self.terms is None:
            return np.asarray(self.least[:, None] + rounding(wanted).astype(np.int64))
        orders = self.terms.snapped(wanted, rounding)
        if (over := ~self.within_budget(self.least[:, None] + orders)).any():
            wanted = np.minimum(wanted, self.terms.most[:, None])[:, over]
            orders[:, over] = self.terms.snapped(wanted * np.minimum(self.budget / (self.cost @ wanted), 1.0), np.floor)
        return np.asarray(self.least[:, None] + orders)


@dataclass(frozen=True, eq=False)
class Supply:
    # The time at which each product is withdrawn.
    end: Ints
    # What arrives at the start of each period, (products, periods), and how much of that is a second order.
    deliveries: Ints
    reordered: Ints
    terms: OrderTerms
    # For an order that is yet to be placed: when, and when it arrives. Otherwise NEVER.
    reorder_at: Ints
    reorder_arrives: Ints
    # Nothing is held before this time.
    start: int = 0

    @classmethod
    def of(cls, products: Sequence[Product], periods: int) -> "Supply":
        deliveries, reordered = np.zeros((2, len(products), periods), dtype=np.int64)
        times = np.full((2, len(products)), NEVER)
        for at, product in enumerate(products):
            for lot in product.deliveries:
                deliveries[at, lot.period - 1] += lot.units
            if (reorder := product.reorder) and reorder.units is None and product.max_order != 0:
                times[:, at] = reorder.period - 1, reorder.arrives - 1
            elif reorder and reorder.units:
                reordered[at, reorder.arrives - 1] = reorder.units
        end = np.array([each.last_period or periods for each in products])
        return cls(end, deliveries + reordered, reordered, OrderTerms.of(products), times[0], times[1])

    def since(self, period: int) -> "Supply":
        to_come = np.arange(self.deliveries.shape[1]) >= period - 1
        at, arrives = np.where(self.reorder_at >= period - 1, [self.reorder_at, self.reorder_arrives], NEVER)
        return Supply(
            self.end, self.deliveries * to_come, self.reordered * to_come, self.terms, at, arrives, period - 1
        )

    def without_reorder(self) -> "Supply":
        return replace(self, reorder_at=np.full_like(self.end, NEVER), reorder_arrives=np.full_like(self.end, NEVER))

    @property
    def may_reorder(self) -> np.ndarray:
        return self.reorder_at != NEVER

    @cached_property
    def delivery_times(self) -> Ints:
        return np.flatnonzero(self.deliveries.any(axis=0))

    @cached_property
    def edges(self) -> Floats:
        """The times at which something is ordered, arrives or is withdrawn."""
        times = np.concatenate([self.delivery_times, self.reorder_at, self.reorder_arrives, self.end])
        return np.unique(times[(times >= 0) & (times < self.deliveries.shape[1])]).astype(float)

    def time_in_stock(self, time: ArrayLike) -> Floats:
        """How long a unit is held from this time if it never sells, shaped (products, *time)."""
        return np.asarray(np.maximum(np.subtract.outer(self.end, np.maximum(time, self.start)), 0.0))

    def arriving(self, time: float, ordered: Floats | None = None) -> Ints:
        """At this very moment, shaped (products, 1), or like the second orders that have been placed."""
        index = round(time)
        if abs(time - index) > 1e-9 or index >= self.deliveries.shape[1]:
            return np.zeros((len(self.end), 1), dtype=np.int64)
        second = (
            0 if ordered is None else np.where((self.reorder_arrives == index)[:, None], ordered, 0).astype(np.int64)
        )
        return self.deliveries[:, index, None] + second

    def pending(self, time: float) -> Ints:
        """Units that arrive from this moment on."""
        return np.asarray(self.deliveries[:, self.delivery_times[self.delivery_times >= time - 1e-9]].sum(axis=1))

    def left_after(self, start: int, stock: Floats, sales: Floats) -> Floats:
        """The stock at each period's end, given the sales from index `start` on, (products, periods)."""
        arrived = self.deliveries[:, start : start + sales.shape[1]]
        return np.maximum(stock[:, None] + (arrived - sales).cumsum(axis=1), 0.0)
