"""The one place where sales, orders and stock become money.

`lines` is the accounts, and profit is their sum. Solvers need the same thing by the unit, so the rest restates it:
holding cost is carried as a fall in what an unsold unit is worth. At time t that is its salvage less the cost of
holding it to the end. A sale then earns its price less that worth, and no solver tracks the stock held.
"""

from collections.abc import Sequence
from dataclasses import dataclass, fields
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from engine.model.arrays import Floats, Ints
from engine.model.scenario import Product
from engine.model.supply import Supply


@dataclass(frozen=True)
class Trade:
    """What happened to the goods over some time. Arrays are (products,) or (products, seasons)."""

    takings: Floats
    sold: Floats
    # Unsold at the end of the horizon.
    left_over: Floats
    # Gone without a sale, as a count of stock showed. Negative if found.
    lost: Floats
    # Received as a second order.
    reordered: Floats
    # Units times the periods for which they were in stock.
    held: Floats

    def __add__(self, other: "Trade") -> "Trade":
        return Trade(*(getattr(self, each.name) + getattr(other, each.name) for each in fields(self)))


class AccountLine(NamedTuple):
    """A quantity of the trade, at so much a unit for each product."""

    name: str
    quantity: Floats
    rate: Floats

    @property
    def amounts(self) -> Floats:
        return np.asarray((self.quantity.T * self.rate).T)


@dataclass(frozen=True, eq=False)
class Economics:
    """Arrays have one entry a product."""

    supply: Supply
    ticks: bool
    cost: Floats
    salvage: Floats
    holding: Floats
    reorder_cost: Floats

    @classmethod
    def of(cls, products: Sequence[Product], periods: int, ticks: bool) -> "Economics":
        again = [
            each.reorder.cost if each.reorder and each.reorder.cost is not None else each.cost for each in products
        ]
        cost, salvage, holding = np.array([(each.cost, each.salvage, each.holding_cost) for each in products]).T.copy()
        return cls(Supply.of(products, periods), ticks, cost, salvage, holding, np.array(again))

    def lines(self, trade: Trade) -> list[AccountLine]:
        return [
            AccountLine("Revenue", trade.takings, np.ones_like(self.cost)),
            AccountLine("Cost of units sold", trade.sold, -self.cost),
            AccountLine("Leftovers, less their cost", trade.left_over, self.salvage - self.cost),
            AccountLine("Holding cost", trade.held, -self.holding),
            AccountLine("Second order's extra cost", trade.reordered, self.cost - self.reorder_cost),
            AccountLine("Stock lost or found", trade.lost, -self.cost),
        ]

    def profit(self, trade: Trade) -> Floats:
        """For each season."""
        return np.asarray(sum(line.rate @ line.quantity for line in self.lines(trade)))

    def drift(self, time: ArrayLike) -> Floats:
        """An unsold unit's worth less its salvage, shaped (products, *time)."""
        return np.asarray(-(self.supply.time_in_stock(time).T * self.holding).T)

    def drift_of_sale(self, time: ArrayLike) -> Floats:
        """For a sale made at this time. A unit that sells in a tick is held for all of it."""
        return self.drift(np.add(time, self.ticks))

    def worth(self, time: float) -> Floats:
        return self.salvage + self.drift(time)

    @property
    def lowest_value(self) -> Floats:
        """The least that a unit is ever worth: its salvage, less the cost of holding it throughout."""
        return self.worth(0.0)

    @property
    def reorder_loss(self) -> Floats:
        """What a unit of the second order loses if it never sells."""
        return np.asarray(self.reorder_cost - self.salvage - np.diag(self.drift(self.supply.reorder_arrives)))

    def value_unsold(self, time: float, stock: Ints | Floats) -> Floats:
        """What this stock and the deliveries to come would bring, less the deliveries' cost, if nothing sold."""
        nothing = np.zeros(len(self.cost))
        deliveries = self.profit(self.trade_from(time, nothing, nothing, nothing, nothing, nothing))
        return self.worth(time) @ stock + deliveries

    def trade_from(
        self, time: float, stock: Ints | Floats, ordered: Floats, takings: Floats, sold: Floats, spared: Floats
    ) -> Trade:
        """From this time to the end, with this stock, the deliveries to come and the second order `ordered`.

        `spared` is the time in stock that the sales saved: `Supply.time_in_stock` for each unit sold.
        """
        supply = self.supply
        later = supply.delivery_times[supply.delivery_times >= time - 1e-9]
        held = stock.T * supply.time_in_stock(time) + ordered.T * np.diag(supply.time_in_stock(supply.reorder_arrives))
        held = held + (supply.deliveries[:, later] * supply.time_in_stock(later)).sum(axis=1)
        reordered = ordered.T + supply.reordered[:, later].sum(axis=1)
        left_over = (stock + ordered - sold).T + supply.pending(time)
        return Trade(takings, sold, left_over.T, 0 * sold, reordered.T, held.T - spared)
