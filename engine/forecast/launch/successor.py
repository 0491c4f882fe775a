"""A new product with no sales yet: it repeats the launch of a like item, scaled by the planner's estimate."""

import datetime
from dataclasses import dataclass

import numpy as np

from engine.forecast.history.learning import Band, Lessons, SalesOutlook, learn, sales_band, seen_units, understated
from engine.forecast.history.offer import Offer
from engine.forecast.history.sales import History
from engine.forecast.history.settings import MAX_PERIODS_AHEAD, Settings
from engine.model.arrays import Floats, ratio
from engine.model.errors import InputError, InputProblem
from engine.model.progress import Progress

# Standard deviations in logs: of the planner's estimate of its size, and of one period about the borrowed shape.
SIZE_DOUBT, _SHAPE_DOUBT = 0.5, 0.3


@dataclass(frozen=True, eq=False)
class Successor:
    # What the like item's sales teach about price and promotion.
    like: Lessons
    # Unpromoted units in each period from the launch, at `price`. The last figure holds from then on.
    shape: Floats
    price: float

    def outlook(self, offer: Offer) -> SalesOutlook:
        """`offer` has one row, and starts no later than the launch."""
        ages = np.arange(offer.on_sale.shape[1]) - offer.on_sale.argmax()
        response = self.like.response(np.nan_to_num(offer.prices / self.price, nan=1.0), offer.promoted)
        units = self.shape[ages.clip(0, len(self.shape) - 1)] * response * offer.on_sale
        shares = ratio(units, units.sum(axis=1, keepdims=True), 0.0)
        variance = SIZE_DOUBT**2 + _SHAPE_DOUBT**2 * (shares**2).sum(axis=1) + 1 / max(units.sum(), 1.0)
        return SalesOutlook(Band(units, *sales_band(units, np.hypot(SIZE_DOUBT, _SHAPE_DOUBT))), np.sqrt(variance))


def borrow_launch(like: History, settings: Settings, price: float, progress: Progress) -> Successor:
    """`price` is NaN to take the like item's own at its launch."""
    sold = np.flatnonzero(like.units[0] > 0)
    life = like.part(slice(max(sold[0] - 1, 0), min(sold[-1] + 1, sold[0] + MAX_PERIODS_AHEAD)))
    lessons = learn(life, settings.sales_rise, progress)
    units = seen_units(life)[0]
    seen = np.isfinite(units)
    plain = seen & ~understated(life)[0] & ~lessons.promoted[0]
    used = np.flatnonzero(plain if 2 * plain.sum() >= seen.sum() else seen)
    filled = np.interp(np.arange(seen.argmax(), len(units)), used, units[used])
    # A moving average over about a month, narrowed at the start so that the launch keeps its edge.
    ages, totals = np.arange(len(filled)), np.append(0.0, filled.cumsum())
    reach = np.minimum(ages, round(like.periods_a_year / 26))
    first, end = ages - reach, np.minimum(ages + reach + 1, len(filled))
    shape = (totals[end] - totals[first]) / (end - first) * (settings.like_scale or 1.0)
    return Successor(lessons, shape, float(life.prices[0, used[0]]) if np.isnan(price) else price)


def launch_index(history: History, label: str) -> int:
    """How many periods after the history's end the launch comes."""
    label, labels = label.strip(), [history.label(history.periods + at) for at in range(_reach(history))]
    if label in labels:
        return labels.index(label)
    try:
        if history.start and label.isdecimal():
            index = int(label) - 1 if len(label) < 4 else -1
        else:
            day = datetime.date.fromisoformat(label)
            index = sum((history.date(history.periods + at) or day.max) <= day for at in range(len(labels) + 1)) - 1
    except ValueError:
        index = -1
    if not 0 <= index < len(labels):
        message = f"{label!r} is not a period after the history. Give one from {labels[0]} to {labels[-1]}."
        raise InputError(InputProblem(("launch",), message))
    return index


def _reach(history: History) -> int:
    return min(MAX_PERIODS_AHEAD // history.span, round(50 * history.periods_a_year))
