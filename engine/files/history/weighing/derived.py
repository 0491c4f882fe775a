"""Columns that are worked out from others, as forecasters add them. They say nothing new, and look like sales."""

import datetime
import itertools

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from engine.files.history.weighing.columns import LEAST_ROWS, Column
from engine.files.history.weighing.timing import moments_of
from engine.model.arrays import Floats
from engine.model.errors import InputError

# A lag is sought in this many rows, up to as many rows back, among so many columns.
_ROWS, _MOST_COLUMNS = 200, 30
_AHEAD = r"next|lead|target|future|tomorrow|\+"


def derived_columns(period: Column, columns: list[Column]) -> list[Column]:
    figures = [each for each in columns if each.numeric and each.count > 1 and not each.identifies]
    figures = [each for each in figures if not each.sign or each.titled("units")]
    if not figures or period.count < LEAST_ROWS:
        return []
    try:
        moments = moments_of(period)
    except InputError:
        return []
    calendar = _parts_of_the_date(moments.values, figures) if moments.dated else []
    return [*calendar, *_lags(moments.values, [each for each in figures if each not in calendar])]


def _parts_of_the_date(moments: Floats, columns: list[Column]) -> list[Column]:
    """Those with unknown titles that give its weekday, its month or the like."""
    rows = np.isfinite(moments)
    if not (unknown := [each for each in columns if each.whole and not each.sign]) or not rows.any():
        return []
    days, places = np.unique(moments[rows].astype(np.int64), return_inverse=True)
    parts = np.array([_parts_of(datetime.date.fromordinal(day)) for day in days.tolist()])[places].T
    return [each for each in unknown if (parts == each.numbers[rows]).all(axis=1).any()]


def _parts_of(day: datetime.date) -> tuple[int, ...]:
    _, week, weekday = day.isocalendar()
    # Weeks start on Monday or on Sunday, and their days count from 0 or from 1.
    weekdays = (weekday, weekday - 1, weekday % 7, weekday % 7 + 1)
    return *weekdays, weekday > 5, day.day, day.timetuple().tm_yday, week, day.month, (day.month + 2) // 3, day.year


def _lags(moments: Floats, columns: list[Column]) -> list[Column]:
    """Those that repeat another's figures some periods later. A title such as "Next day" makes the first the copy."""
    steps = np.diff(moments)
    forward = 1 if (steps > 0).sum() >= (steps < 0).sum() else -1
    varied = [each for each in columns[:_MOST_COLUMNS] if each.count > LEAST_ROWS and not each.counter]
    copies = (
        first if first.says(_AHEAD) else later
        for first, later in itertools.permutations(varied, 2)
        if (first.sign or later.sign) and _trails(later.numbers[::forward], first.numbers[::forward])
    )
    # What is sold may well be what was delivered the day before.
    return [each for each in copies if not (each.sign and not each.sign.rest)]


def _trails(later: Floats, first: Floats) -> bool:
    if np.isin(later, first).sum() <= 0.6 * np.isfinite(later).sum() or (later == first).mean() > 0.5:
        return False
    own = first[: min(_ROWS, len(first) // 2)]
    shifted = sliding_window_view(later[: 2 * len(own)], len(own))
    # Two products that both sell nothing agree by chance.
    known = np.isfinite(shifted + own) & (shifted + own != 0)
    same = ((shifted == own) & known).sum(axis=1)
    return bool((same > np.maximum(0.6 * known.sum(axis=1), LEAST_ROWS)).any())
