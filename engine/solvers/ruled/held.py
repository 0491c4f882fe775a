"""The exact value of prices that are held, for many price vectors at once.

With prices r fixed, the recursion of equations 4 to 6 is linear:
−dV/dt = λ Σᵢ ρᵢ(r) · (rᵢ − ΔᵢV), where ρ is taken over the products still in stock.
"""

import itertools
import math
from dataclasses import dataclass

import numpy as np

from engine.model.arrays import Floats, Ints, Stock
from engine.model.demand import Demand
from engine.model.progress import Progress
from engine.model.response import logit_shares
from engine.solvers.exact.stepper import RUNGE_KUTTA
from engine.solvers.fluid.policy import fluid_bound
from engine.solvers.grid import MAX_STATES, MAX_SWEEPS
from engine.solvers.policy import Policy, Quote
from engine.solvers.schedule import Schedule, estimate_sweeps, make_schedule

# In units of a compiled state update: one update here, and one pass over any grid for each product.
_UPDATE_COST = 5
_SWEEP_COST = 1e4
_MOST_PRODUCTS = 6
_SHARES_AT_ONCE = 200_000


def held_work(demand: Demand, limits: Stock, lowest_prices: Floats, vectors: int = 1) -> float:
    states = math.prod(limit + 1 for limit in limits) * vectors
    sweeps = estimate_sweeps(demand, lowest_prices)
    if states > MAX_STATES or sweeps > MAX_SWEEPS or len(limits) > _MOST_PRODUCTS:
        return math.inf
    return sweeps * len(limits) * (states * _UPDATE_COST + _SWEEP_COST)


class HeldPrices:
    """Steps a surplus shaped (*grid, vectors) backward under `prices`, shaped (products, vectors)."""

    def __init__(self, demand: Demand, limits: Stock, prices: Floats) -> None:
        self._margins = prices - demand.salvage[:, None]
        self._disutility = demand.response.disutility(prices)
        # The grid falls into blocks, by which products are in stock; shares are constant in each.
        patterns = itertools.product(*([False, True] if limit else [False] for limit in limits))
        stocked = [pattern for pattern in patterns if any(pattern)]
        self._absent = np.where(np.array(stocked, dtype=bool).reshape(-1, len(limits)).T, 0.0, -np.inf)
        self._terms = []
        for block, pattern in enumerate(stocked):
            here = [slice(1, None) if has else slice(0, 1) for has in pattern]
            for axis in np.flatnonzero(pattern).tolist():
                below = (*here[:axis], slice(None, -1), *here[axis + 1 :])
                self._terms.append((axis, block, tuple(here), below))

    def _gain(self, surplus: Floats, rates: Floats, out: Floats) -> Floats:
        out.fill(0.0)
        for axis, block, here, below in self._terms:
            term = surplus[below] - surplus[here]
            term += self._margins[axis]
            term *= rates[axis, block]
            out[here] += term
        return out

    def rewind(self, surplus: Floats, schedule: Schedule, first: int, last: int, progress: Progress) -> None:
        gain, start, probe = np.empty((3, *surplus.shape))
        batch = max(_SHARES_AT_ONCE // max(self._absent.size * surplus.shape[-1], 1), 1)
        for end in range(last, first, -batch):
            steps = slice(max(end - batch, first), end)
            appeal = np.moveaxis(schedule.appeal[steps], -1, 0)[:, :, :, None, None]
            utility = appeal + self._absent[:, None, None, :, None] - self._disutility[:, None, None, None]
            rates = np.moveaxis(logit_shares(utility) * schedule.customers[steps, :, None, None], 0, 2)
            for nodes in rates[::-1]:
                progress.check()
                if schedule.stages == 1:
                    surplus += self._gain(surplus, nodes[0], gain)
                    continue
                start[...] = probe[...] = surplus
                for node, weight, reach in RUNGE_KUTTA:
                    self._gain(probe, nodes[node], gain)
                    if reach:
                        np.multiply(gain, reach, out=probe)
                        probe += start
                    gain *= weight
                    surplus += gain


def held_value(demand: Demand, stock: Stock, prices: Floats, progress: Progress) -> Floats:
    """Expected revenue plus salvage under each calendar in `prices`, shaped (products, periods or 1, calendars)."""
    schedule = make_schedule(demand, prices.min(axis=(1, 2)))
    surplus = np.zeros((*(units + 1 for units in stock), prices.shape[2]))
    edges = [*np.searchsorted(schedule.index, np.arange(prices.shape[1])).tolist(), len(schedule)]
    for period in reversed(range(prices.shape[1])):
        held = HeldPrices(demand, stock, prices[:, period])
        held.rewind(surplus, schedule, edges[period], edges[period + 1], progress)
    return surplus[stock] + demand.salvage @ stock


@dataclass
class CalendarPolicy(Policy):
    """Charges `prices`, shaped (products, periods), whatever happens."""

    demand: Demand
    prices: Floats

    @property
    def reviews(self) -> Floats:
        return np.arange(float(self.demand.periods))

    def quote(self, time: float, stock: Ints, last: Quote | None = None) -> Quote:
        prices = np.where(stock > 0, self.prices[:, int(time + 1e-9), None], np.nan)
        return Quote(prices, np.broadcast_to(self.demand.salvage[:, None], stock.shape))

    def value(self, time: float, stock: Ints, last: Quote | None = None) -> Floats:
        return fluid_bound(self.demand, time, stock.astype(float)).bound
