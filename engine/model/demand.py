"""A scenario's curves as arrays.

`time` counts elapsed periods from 0, so period p covers [p−1, p) and has index p−1. On ticks a
line is read at t = p, as the paper does; on a calendar it is read at `time` itself.
"""

import math
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from engine.model.arrays import Floats, Ints
from engine.model.fields import Curve, Line
from engine.model.response import response_of
from engine.model.scenario import Horizon, Scenario

_GAUSS_OFFSETS = 0.5 + np.array([-0.5, 0.5]) / math.sqrt(3)
# Two Gauss points integrate exp over this much change in appeal to 1e-6.
_APPEAL_PER_SLICE = 0.25
_MAX_SLICES = 2000


def curve_values(curve: Curve | Floats, horizon: Horizon, index: Ints, time: Floats) -> Floats:
    if isinstance(curve, Line):
        return curve.start + curve.slope * (index.astype(float) + 1 if horizon.ticks else time)
    if isinstance(curve, tuple | np.ndarray):
        return np.asarray(curve)[index]
    return np.full(np.shape(index), curve)


@dataclass(frozen=True)
class Slices:
    """The horizon cut into stretches short enough to treat demand as constant within each."""

    start: Floats
    # The moment whose demand the slice carries.
    time: Floats
    index: Ints
    customers: Floats
    appeal: Floats

    def since(self, time: float) -> "Slices":
        first = self.position(time)
        return Slices(*(each[..., first:] for each in vars(self).values()))

    def position(self, time: ArrayLike) -> Any:
        """Of the first slice that starts at or after each time."""
        return np.searchsorted(self.start, np.subtract(time, 1e-9))


class Demand:
    """Who comes, and how they weigh the products against buying nothing (equation 1)."""

    def __init__(self, scenario: Scenario) -> None:
        market, products = scenario.market, scenario.products
        self.horizon = scenario.horizon
        self.periods = scenario.horizon.periods
        self.ticks = scenario.horizon.ticks
        self.response = response_of(market)
        self.cost = np.array([product.cost for product in products])
        self.salvage = np.array([product.salvage for product in products])
        self.launch_index = np.array([product.launch - 1 for product in products])
        curves = (market.arrivals, market.outside_appeal, *(product.appeal for product in products))
        self._curves = [np.array(curve) if isinstance(curve, tuple) else curve for curve in curves]
        self.appeal_curves = self._curves[2:]

    def at(self, time: ArrayLike, index: ArrayLike | None = None) -> tuple[Floats, Floats]:
        """The arrival rate, and each product's appeal less the outside option's: −inf before launch.

        `index` says which period a time on a boundary belongs to; by default, the one it starts.
        """
        times = np.asarray(time, dtype=float)
        if index is None:
            index = np.minimum(np.floor(times + 1e-9), self.periods - 1)
        indices = np.broadcast_to(np.asarray(index, dtype=np.int64), times.shape)
        arrivals, outside, *appeal = (curve_values(each, self.horizon, indices, times) for each in self._curves)
        launched = np.less_equal.outer(self.launch_index, indices)
        return np.clip(arrivals, 0, 1 if self.ticks else None), np.where(launched, appeal - outside, -np.inf)

    @cached_property
    def customers(self) -> float:
        """Expected arrivals over the whole horizon."""
        return float(self.at(np.arange(self.periods) + 0.5)[0].sum())

    @cached_property
    def appeal_speed(self) -> float:
        """The fastest that any option gains on another within a period."""
        slopes = [curve.slope if isinstance(curve, Line) else 0.0 for curve in self._curves[1:]]
        return max(slopes) - min(slopes)

    def slices(self, cuts: ArrayLike = ()) -> Slices:
        """Slices that never straddle a period's end or a cut.

        Each tick is one slice. On a calendar, slices come in pairs that carry the demand at two
        Gauss points, so sums over them are fourth-order quadratures.
        """
        if self.ticks:
            start = np.arange(self.periods, dtype=float)
            return Slices(start, start, np.arange(self.periods), *self.at(start))
        pieces = max(1, min(math.ceil(self.appeal_speed / _APPEAL_PER_SLICE), _MAX_SLICES // self.periods))
        edges = np.concatenate([np.arange(self.periods * pieces + 1) / pieces, np.asarray(cuts, dtype=float)])
        edges = np.unique(edges.round(10))
        left, width = edges[:-1, None], np.diff(edges)[:, None]
        index = np.repeat(np.floor(edges[:-1]).astype(np.int64), 2)
        time = (left + width * _GAUSS_OFFSETS).ravel()
        rate, appeal = self.at(time, index)
        start = (left + width * np.array([0.0, 0.5])).ravel()
        return Slices(start, time, index, rate * np.repeat(width, 2) / 2, appeal)
