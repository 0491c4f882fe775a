"""The values of a curve.

`time` counts elapsed periods from 0, so period p covers [p−1, p) and has index p−1. On ticks a
line is read at t = p, as the paper does; on a calendar it is read at `time` itself.
"""

import functools
from typing import Any

import numpy as np

from engine.model.arrays import Floats, Ints
from engine.model.fields import Curve, Line, Milestones
from engine.model.scenario import Horizon


def prepared(curve: Curve | Floats, periods: int) -> float | Line | Floats:
    """The curve with any list or milestones as an array of one value a period."""
    if isinstance(curve, Milestones):
        return _through(curve, periods)
    return np.array(curve) if isinstance(curve, tuple) else curve


def curve_values(curve: Curve | Floats, horizon: Horizon, index: Ints, time: Floats) -> Floats:
    curve = prepared(curve, horizon.periods)
    if isinstance(curve, Line):
        return curve.start + curve.slope * (index.astype(float) + 1 if horizon.ticks else time)
    return curve[index] if isinstance(curve, np.ndarray) else np.full(np.shape(index), curve)


def origin(curve: float | Line | Floats) -> float:
    """Its value as the horizon starts."""
    return curve.start if isinstance(curve, Line) else float(np.ravel(curve)[0])


def by_period(curve: Curve | Floats, horizon: Horizon) -> Floats:
    """Each period's average."""
    index = np.arange(horizon.periods)
    return curve_values(curve, horizon, index, index.astype(float) + 0.5)


def scaled_curve(curve: Any, factor: float) -> Any:
    """A curve in its plain form, times a factor."""
    if isinstance(curve, dict) and "points" in curve:
        return {"points": [[period, value * factor] for period, value in curve["points"]]}
    if isinstance(curve, dict):
        return {key: value * factor for key, value in curve.items()}
    return np.multiply(curve, factor).tolist()


@functools.lru_cache(maxsize=128)
def _through(curve: Milestones, periods: int) -> Floats:
    """Fritsch and Carlson's monotone cubic, read at each period."""
    knots, values = np.transpose(curve.points)
    result = np.full(periods, values[0])
    if len(knots) > 1:
        from scipy.interpolate import PchipInterpolator

        with np.errstate(all="ignore"):
            result = PchipInterpolator(knots, values)(np.clip(np.arange(1, periods + 1), knots[0], knots[-1]))
    # Rounding must not take a forecast that ends at 0 below it.
    result = np.clip(result, values.min(), values.max())
    result.flags.writeable = False
    return result
