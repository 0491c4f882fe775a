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


def period_index(time: Any) -> Any:
    """Of the period that a time lies in, or for an array of times. One on a boundary starts a period."""
    return (time + 1e-9).astype(np.int64) if isinstance(time, np.ndarray) else int(time + 1e-9)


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
    """Fritsch and Carlson's monotone cubic, read at each period. scipy's takes a quarter of a second to import."""
    knots, values = np.transpose(curve.points)
    result = np.full(periods, values[0])
    if len(knots) > 1:
        place = np.clip(np.arange(1, periods + 1), knots[0], knots[-1])
        at = np.minimum(np.searchsorted(knots, place, "right") - 1, len(knots) - 2)
        widths, rises = np.diff(knots), np.diff(values)
        slopes, part = _slopes(widths, rises / widths), (place - knots[at]) / widths[at]
        bend = widths[at] * part * (1 - part) * (slopes[at] * (1 - part) - slopes[at + 1] * part)
        result = np.where(part < 1, values[at] + rises[at] * part**2 * (3 - 2 * part) + bend, values[-1])
    # Rounding must not take a forecast that ends at 0 below it.
    result = np.clip(result, values.min(), values.max())
    result.flags.writeable = False
    return result


def _slopes(widths: Floats, chords: Floats) -> Floats:
    """At each knot: a weighted harmonic mean of the chords beside it; at an end, a parabola's, kept in shape."""
    if len(chords) == 1:
        return np.repeat(chords, 2)
    before, after = 2 * widths[1:] + widths[:-1], widths[1:] + 2 * widths[:-1]
    with np.errstate(all="ignore"):
        inner = (before + after) / (before / chords[:-1] + after / chords[1:])
    near, far = chords[[0, -1]], chords[[1, -2]]
    ends = near + (near - far) * widths[[0, -1]] / (widths[[0, -1]] + widths[[1, -2]])
    ends = np.clip(ends, np.minimum(3 * near, 0), np.maximum(3 * near, 0))
    return np.concatenate([ends[:1], np.where(np.sign(chords[:-1]) * chords[1:] > 0, inner, 0.0), ends[1:]])
