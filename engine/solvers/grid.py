"""What the exact policies share: a grid of stock levels, and the limits on its size."""

from abc import ABC, abstractmethod

import numpy as np
from scipy.special import pdtrik

from engine.model.arrays import Floats, Ints, Stock
from engine.model.demand import Demand
from engine.model.errors import Problem, TooLargeError
from engine.solvers.policy import Policy
from engine.solvers.schedule import briskest_alone

MAX_STATES = 8_000_000
MAX_SWEEPS = 400_000
# In state updates of the compiled kernel.
MAX_WORK = 1e11


def most_sales(expected: Floats) -> Ints:
    """A count that Poisson sales with this mean pass with a chance under 1e-11."""
    return np.ceil(pdtrik(1 - 1e-11, np.maximum(expected, 1e-9))).astype(np.int64) + 1


def ample_stock(demand: Demand, lowest_prices: Floats | None = None) -> Stock:
    """Stock that is sure to last: what each product could sell alone, at the lowest price it would get."""
    slices = demand.slices()
    lowest = demand.salvage if lowest_prices is None else lowest_prices
    shares = briskest_alone(demand, slices.appeal, lowest, held=lowest_prices is not None)
    limits = most_sales(shares @ slices.customers) + 1
    return tuple((np.minimum(limits, demand.periods + 1) if demand.ticks else limits).tolist())


def check_size(work: float, limits: Stock) -> None:
    if work > MAX_WORK:
        grid = " × ".join(f"{limit + 1:,}" for limit in limits)
        message = (
            f"too large to solve exactly on its {grid} stock grid. The limit is {MAX_STATES:,} stock positions "
            f"and {MAX_WORK:.0e} updates: about 8,000 customers with two products and no price rules. "
            "Use the fluid method, or let the method be chosen automatically."
        )
        raise TooLargeError(Problem(("market", "arrivals"), message))


def unit_values_at(surplus: Floats, index: Ints, leading: tuple[Ints, ...] = ()) -> Floats:
    """The surplus lost with one less of each product. `leading` indexes any axes before the stock's."""
    here = surplus[(*leading, *index)]
    steps = np.eye(len(index), dtype=np.int64)[:, :, None]
    return np.array([here - surplus[(*leading, *np.maximum(index - step, 0))] for step in steps])


class GridPolicy(Policy, ABC):
    """Knows its exact value for all stock up to `limits`."""

    exact = True

    def __init__(self, demand: Demand, limits: Stock, ample: Stock) -> None:
        self.demand, self.limits = demand, limits
        # Past an ample limit, more stock changes no price and is worth its salvage.
        self._ample = np.greater_equal(limits, ample)

    @abstractmethod
    def opening_surplus(self) -> Floats:
        """V less the salvage of the stock, at the start, for every stock on the grid."""

    def opening_values(self) -> Floats:
        surplus = self.opening_surplus()
        grid: tuple[Ints, ...] = np.indices(surplus.shape, sparse=True)
        return surplus + sum(salvage * units for salvage, units in zip(self.demand.salvage, grid, strict=True))

    def reach(self, wanted: Stock) -> Stock:
        return tuple(np.where(self._ample, wanted, np.minimum(wanted, self.limits)).tolist())

    def on_grid(self, stock: Ints) -> Ints:
        most = tuple(stock.max(axis=1).tolist())
        if self.reach(most) != most:
            raise ValueError(f"This policy was solved for stock up to {self.limits}, not {most}.")
        return np.minimum(stock, np.array(self.limits)[:, None])
