"""What to expect, period by period. For the exact policy: by carrying the stock distribution forward."""

from dataclasses import dataclass

import numpy as np

from engine.model.arrays import Floats, Stock, ratio
from engine.model.problem import Problem
from engine.model.progress import Progress
from engine.solvers.exact.forward import ASKED, REVENUE, SALES, SOLD_OUT, STOCKED
from engine.solvers.policy import Policy


@dataclass(frozen=True)
class Paths:
    """Expectations from period `first` on. Arrays are (products, periods), or (periods,) for totals."""

    first: int
    # At the period's start, given that the product is on sale.
    prices: Floats
    sales: Floats
    # At the period's end.
    stock: Floats
    sold_out: Floats
    revenue: Floats
    customers: Floats

    @classmethod
    def blank(cls, problem: Problem, first: int) -> "Paths":
        index = np.arange(first - 1, problem.periods)
        prices, sales, stock, sold_out = np.zeros((4, len(problem.names), len(index)))
        return cls(first, prices, sales, stock, sold_out, np.zeros(len(index)), problem.demand.at(index + 0.5)[0])

    @property
    def periods(self) -> list[int]:
        return list(range(self.first, self.first + len(self.revenue)))

    @property
    def not_buying(self) -> Floats:
        return 1 - ratio(self.sales.sum(axis=0), self.customers)


def expected_paths(policy: Policy, stock: Stock, period: int, progress: Progress) -> Paths | None:
    """None if they have to be simulated."""
    if (found := policy.exact_totals(period - 1, stock, progress)) is None:
        return None
    problem, (totals, index) = policy.problem, found
    starts = np.flatnonzero(np.diff(index, prepend=-1))
    opening, closing, summed = (
        totals[starts].T,
        totals[np.append(starts[1:], 0) - 1].T,
        np.add.reduceat(totals, starts).T,
    )
    return Paths(
        first=period,
        prices=ratio(opening[:, ASKED], opening[:, STOCKED] * (opening[:, STOCKED] > 1e-7)),
        sales=summed[:, SALES],
        stock=problem.supply.left_after(period - 1, np.array(stock, dtype=float), summed[:, SALES]),
        sold_out=np.clip(closing[:, SOLD_OUT], 0.0, 1.0),
        revenue=summed[0, REVENUE],
        customers=problem.demand.at(np.arange(period - 1, problem.periods) + 0.5)[0],
    )
