"""A curve as its file holds it, restated in another shape or with one point changed. Nothing is changed in place."""

from dataclasses import dataclass
from typing import Any

import numpy as np
from pydantic import TypeAdapter, ValidationError

from engine.model.arrays import Floats
from engine.model.curves import by_period
from engine.model.fields import LARGEST_NUMBER, Curve
from engine.model.scenario import Horizon
from engine.report.formatting import show
from engine.report.tables import Span
from gui.widgets.editors import is_number, plain_number

SHAPES = {"number": "Constant", "line": "Trend", "points": "Milestones", "table": "By period"}
_CURVE: TypeAdapter[Any] = TypeAdapter(Curve)
_MOST_MILESTONES = 30
# Milestones are added until they miss no period by more than this part of the curve's range.
_NEAR_ENOUGH = 0.005

Point = tuple[float, float]


@dataclass(frozen=True)
class Setting:
    """What surrounds a curve: all that is needed to draw it and to judge an edit."""

    horizon: Horizon
    name: str
    y_title: str
    product: int | None = None
    # The first period whose value matters.
    first: int = 1
    floor: float = -np.inf
    # Curves to draw beside it: each one's product, name and values.
    others: tuple[tuple[int, str, tuple[float, ...]], ...] = ()
    spans: tuple[Span, ...] = ()
    # Whether it may open with blanks, as the forecast of a product that has not launched does.
    starts_late: bool = False


def period_label(horizon: Horizon, period: float) -> str:
    date = horizon.date(int(period))
    return f"{horizon.unit.capitalize()} {period:g}" + (f", {show(date, 'date')}" if date else "")


def shape_of(curve: Any) -> str:
    if isinstance(curve, dict):
        return "points" if "points" in curve else "line"
    return "table" if isinstance(curve, list) else "number"


def rounded(value: float, digits: int = 6) -> float:
    return plain_number(float(f"{value:.{digits}g}"))


def values_of(curve: Any, horizon: Horizon) -> Floats | None:
    """One a period, or None if it cannot be read. A short list keeps its last value to the end."""
    if isinstance(curve, list) and curve:
        curve = [*curve, *[curve[-1]] * (horizon.periods - len(curve))][: horizon.periods]
    try:
        return None if curve == [] else by_period(_CURVE.validate_python(curve), horizon)
    except ValidationError:
        return None


def reshaped(curve: Any, shape: str, setting: Setting) -> Any:
    """The nearest curve of that shape, over the periods that matter. What cannot be read counts as 0."""
    horizon, first = setting.horizon, setting.first
    if isinstance(curve, list):
        curve = [each if is_number(each) and abs(each) <= LARGEST_NUMBER else 0 for each in curve]
    values = values_of(curve, horizon)
    if values is None:
        values = np.zeros(horizon.periods)
    elif shape == shape_of(curve) != "table":
        return curve
    if shape == "table":
        return [rounded(each, 15 if isinstance(curve, list) else 6) for each in values]
    if shape == "points":
        return _milestones(values, setting)
    counted = values[first - 1 :]
    if shape == "number":
        return rounded(counted.mean())
    times = by_period(_CURVE.validate_python({"start": 0, "slope": 1}), horizon)[first - 1 :]
    if np.ptp(counted) == 0:
        return {"start": rounded(counted[0]), "slope": 0}
    ends = np.polyval(np.polyfit(times, counted, 1), times[[0, -1]])
    if ends.min() < setting.floor <= counted.min():
        # The steepest line that keeps the total and stays above the floor, with room for rounding.
        ends = counted.mean() + (ends - counted.mean()) * 0.999 * (counted.mean() - setting.floor) / (np.ptp(ends) / 2)
    slope = (ends[1] - ends[0]) / np.ptp(times)
    return {"start": rounded(ends[0] - slope * times[0]), "slope": rounded(slope)}


def _milestones(values: Floats, setting: Setting) -> dict[str, Any]:
    """Starts from the two ends, and adds the period that is missed by most."""
    first, chosen = setting.first, {setting.first, len(values)}
    tolerance = max(_NEAR_ENOUGH * np.ptp(values[first - 1 :]), 1e-5 * np.abs(values).max())
    while True:
        curve = {"points": [[period, rounded(values[period - 1])] for period in sorted(chosen)]}
        drawn = values_of(curve, setting.horizon)
        misses = np.abs(values - (values if drawn is None else drawn))[first - 1 :]
        worst = first + int(misses.argmax())
        if misses.max() <= tolerance or worst in chosen or len(chosen) == _MOST_MILESTONES:
            return curve
        chosen.add(worst)


def movable(curve: Any, setting: Setting) -> Any:
    """The curve in a shape whose points can be moved."""
    return reshaped(curve, "table" if isinstance(curve, list) else "points", setting)


def points_of(curve: Any, setting: Setting) -> list[Point]:
    """The points of a movable curve that lie within the horizon."""
    if isinstance(curve, list):
        return [(period, value) for period, value in enumerate(curve, start=1) if period >= setting.first]
    return [(period, value) for period, value in curve["points"] if 1 <= period <= setting.horizon.periods]


def with_point(curve: Any, period: float, value: float, instead_of: float | None = None) -> Any:
    if isinstance(curve, list):
        return [*curve[: int(period) - 1], value, *curve[int(period) :]]
    kept = [list(each) for each in curve["points"] if each[0] not in (period, instead_of)]
    return {"points": sorted([*kept, [period, value]])}


def without_point(curve: Any, period: float) -> Any:
    """A list keeps all its periods, and milestones keep their last."""
    if isinstance(curve, list):
        return curve
    return {"points": [each for each in curve["points"] if each[0] != period] or curve["points"]}
