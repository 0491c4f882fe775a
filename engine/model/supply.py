"""What can be ordered, what is on its way, and what it costs to hold.

Holding cost is carried as a fall in what an unsold unit is worth: at time t, its salvage less the cost of holding it
to the end. A sale then earns its price less that worth, and no solver needs to track the stock held.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from numpy.typing import ArrayLike

from engine.model.arrays import Floats, Ints
from engine.model.scenario import Product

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


@dataclass(frozen=True, eq=False)
class Supply:
    salvage: Floats
    holding: Floats
    # The time at which each product is withdrawn.
    end: Ints
    # What arrives at the start of each period, (products, periods), and its cost.
    deliveries: Ints
    spending: Floats
    terms: OrderTerms
    # For an order that is yet to be placed: when, when it arrives, and its unit cost. Otherwise NEVER.
    reorder_at: Ints
    reorder_arrives: Ints
    reorder_cost: Floats
    # Nothing is held before this time.
    start: int = 0

    @classmethod
    def of(cls, products: Sequence[Product], periods: int) -> "Supply":
        deliveries, spending = np.zeros((len(products), periods), dtype=np.int64), np.zeros((len(products), periods))
        times, cost = np.full((2, len(products)), NEVER), np.array([each.cost for each in products])
        for at, product in enumerate(products):
            lots = [(each.period, each.units, product.cost) for each in product.deliveries]
            if reorder := product.reorder:
                cost[at] = product.cost if reorder.cost is None else reorder.cost
                if reorder.units is None:
                    times[:, at] = reorder.period - 1, reorder.arrives - 1
                else:
                    lots.append((reorder.arrives, reorder.units, cost[at]))
            for period, units, each in lots:
                deliveries[at, period - 1] += units
                spending[at, period - 1] += units * each
        salvage, holding = np.array([(each.salvage, each.holding_cost) for each in products]).T.copy()
        end = np.array([each.last_period or periods for each in products])
        return cls(salvage, holding, end, deliveries, spending, OrderTerms.of(products), times[0], times[1], cost)

    def since(self, period: int) -> "Supply":
        to_come = np.arange(self.deliveries.shape[1]) >= period - 1
        at, arrives = np.where(self.reorder_at >= period - 1, [self.reorder_at, self.reorder_arrives], NEVER)
        deliveries, spending = self.deliveries * to_come, self.spending * to_come
        return replace(
            self, deliveries=deliveries, spending=spending, reorder_at=at, reorder_arrives=arrives, start=period - 1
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

    def drift(self, time: ArrayLike) -> Floats:
        """An unsold unit's worth less its salvage, shaped (products, *time)."""
        ahead = np.maximum(np.subtract.outer(self.end, np.maximum(time, self.start)), 0.0)
        return np.asarray(-(ahead.T * self.holding).T)

    def worth(self, time: float) -> Floats:
        return self.salvage + self.drift(time)

    @property
    def reorder_loss(self) -> Floats:
        """What a unit of the second order loses if it never sells."""
        return np.asarray(self.reorder_cost - self.salvage - np.diag(self.drift(self.reorder_arrives)))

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

    def value_unsold(self, time: float, stock: Ints | Floats) -> Floats:
        """What this stock and the deliveries to come would bring, less their costs, if nothing sold."""
        later = self.delivery_times[self.delivery_times >= time - 1e-9]
        lots = self.deliveries[:, later] * (self.salvage[:, None] + self.drift(later)) - self.spending[:, later]
        return self.worth(time) @ stock + lots.sum()
