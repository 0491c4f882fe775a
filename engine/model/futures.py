"""Ways that the forecast can be wrong, many at a time.

Market size multiplies arrivals, and price sensitivity multiplies β. Transition speed multiplies how far
each product's appeal has moved since the start. A launch delay holds back the newest product, and holds
every product's appeal still from the planned launch until the real one.
"""

from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from engine.model.arrays import Floats
from engine.model.conversion import in_appeal_terms
from engine.model.curves import curve_values, prepared
from engine.model.demand import Demand
from engine.model.fields import Line
from engine.model.scenario import Scenario

FACTORS = {
    "market_size": "Market size",
    "transition_speed": "Transition speed",
    "price_sensitivity": "Price sensitivity",
    "launch_delay": "Launch delay",
}
AS_FORECAST: tuple[float, ...] = (1.0, 1.0, 1.0, 0.0)


def _origin(curve: float | Line | Floats) -> float:
    return curve.start if isinstance(curve, Line) else float(np.ravel(curve)[0])


@dataclass(frozen=True)
class Futures:
    """Each factor has one entry a future, or one for all."""

    demand: Demand
    market_size: Floats
    transition_speed: Floats
    price_sensitivity: Floats
    launch_delay: Floats

    @classmethod
    def of(cls, demand: Demand, factors: ArrayLike) -> "Futures":
        """From rows of factors, in the order of FACTORS."""
        return cls(demand, *np.array(factors, dtype=float).reshape(-1, len(FACTORS)).T)

    def _moved(self, time: ArrayLike, index: ArrayLike, delay: Floats | float) -> Floats:
        """How far each product's forecast appeal has come from its start, (products, ..., futures)."""
        demand, launch = self.demand, self.demand.launch_index[-1]
        times, indices = np.asarray(time, dtype=float)[..., None], np.asarray(index)[..., None]
        times = times - np.clip(times - launch, 0, delay)
        indices = (indices - np.clip(indices - launch, 0, delay)).astype(np.int64)
        curves = demand.appeal_curves
        return np.array([curve_values(curve, demand.horizon, indices, times) - _origin(curve) for curve in curves])

    def movement(self, time: ArrayLike, index: ArrayLike) -> Floats:
        """The change in appeal that transition speed multiplies."""
        return self._moved(time, index, self.launch_delay)

    def appeal(self, forecast: Floats, time: ArrayLike, index: ArrayLike) -> Floats:
        """Each future's appeal, given the forecast's at these moments: (products, ..., futures)."""
        appeal = forecast[..., None] + self.transition_speed * self.movement(time, index) - self._moved(time, index, 0)
        late = np.asarray(index)[..., None] < self.demand.launch_index[-1] + self.launch_delay
        appeal[-1] = np.where(late, -np.inf, appeal[-1])
        return appeal


def revised(scenario: Scenario, market_size: float, transition_speed: float, launch_delay: int) -> Scenario:
    """The scenario in which one future is the forecast. After a delay, appeal is given period by period."""
    scenario = in_appeal_terms(scenario)
    demand = Demand(scenario)
    index = np.arange(demand.periods)
    future = Futures.of(demand, [market_size, transition_speed, 1.0, launch_delay])
    moved = transition_speed * future.movement(index + 0.5, index)[..., 0]
    appeal: list[Any] = []
    for curve, movement in zip(demand.appeal_curves, moved, strict=True):
        if isinstance(curve, Line) and not launch_delay:
            curve = Line(start=curve.start, slope=curve.slope * transition_speed)
        elif not isinstance(curve, float):
            curve = _origin(curve) + movement
        appeal.append(tuple(curve.tolist()) if isinstance(curve, np.ndarray) else curve)
    arrivals: Any = prepared(scenario.market.arrivals or 0.0, demand.periods)
    if isinstance(arrivals, Line):
        arrivals = Line(start=arrivals.start * market_size, slope=arrivals.slope * market_size)
    else:
        scaled = np.minimum(np.multiply(arrivals, market_size), 1 if demand.ticks else np.inf).tolist()
        arrivals = tuple(scaled) if isinstance(scaled, list) else scaled
    launches = [product.launch for product in scenario.products]
    launches[-1] = min(launches[-1] + launch_delay, demand.periods)
    market = scenario.market.model_copy(update={"arrivals": arrivals})
    return scenario.with_products(appeal=appeal, launch=launches).model_copy(update={"market": market})
