"""From each row's moment to a run of consecutive periods."""

import datetime
from dataclasses import dataclass, replace

import numpy as np

from engine.files.history.options import Options
from engine.files.history.periods import Moments
from engine.forecast.history.sales import CalendarUnit, Flags
from engine.model.arrays import Ints
from engine.model.errors import InputError, InputProblem, TooLargeError
from engine.model.fields import MAX_PERIODS

_UNIX_EPOCH = datetime.date(1970, 1, 1).toordinal()
_UNITS: tuple[CalendarUnit, ...] = ("day", "week", "month", "year")
# Fewer evenly spaced dates than this may as well have periods missing between them.
_LEAST_TO_SHOW_SPACING = 4
_LEAST_DAYS_FOR_WEEKS, _MOST_DAYS_FOR_WEEKS = 56, 5 * 366


@dataclass(frozen=True, eq=False)
class Timeline:
    unit: CalendarUnit
    span: int
    # The period of each moment, counted from 0.
    index: Ints
    labels: tuple[str, ...]
    # The first day of each period and of the one after the last, if dated.
    days: Ints | None
    # Periods at either end of which the file covers only a part.
    cut_short: Flags
    # Whether a period holds several of the file's moments, and whether nothing said how long it is.
    summed: bool = False
    assumed_unit: bool = False

    def date(self, index: int) -> datetime.date | None:
        return None if self.days is None else datetime.date.fromordinal(int(self.days[index]))

    def position(self, option: str, label: str) -> int:
        """The period with this label, or that holds this date."""
        label = label.strip()
        if label in self.labels:
            return self.labels.index(label)
        try:
            if self.days is None:
                return int(label) - int(self.labels[0])
            return int(np.searchsorted(self.days, datetime.date.fromisoformat(label).toordinal(), "right")) - 1
        except ValueError:
            message = f"{label!r} is not a period. They run from {self.labels[0]} to {self.labels[-1]}."
            raise InputError(InputProblem((option,), message)) from None


def timeline_of(moments: Moments, options: Options, one_row_each: bool, ending: bool) -> Timeline:
    """`one_row_each`: no product has two rows for a moment. `ending`: dates are weeks' last days."""
    distinct, positions = np.unique(moments.values.astype(np.int64), return_inverse=True)
    line = _dated(distinct, moments, options, one_row_each, ending) if moments.dated else None
    line = line or _numbered(distinct, moments, options.unit)
    return replace(line, index=line.index[positions])


def _check_length(count: int, first: object, last: object) -> None:
    if count > MAX_PERIODS:
        raise TooLargeError(
            f"From {first} to {last} is {count:,} periods, past the limit of {MAX_PERIODS:,}. "
            "Look for a mistyped period, or choose a longer one."
        )


def _numbered(numbers: Ints, moments: Moments, unit: CalendarUnit | None) -> Timeline:
    first, last = int(numbers[0]), int(numbers[-1])
    _check_length(last - first + 1, first, last)
    quarters = moments.grain == "quarter" and unit in (None, "month")
    named = "month" if moments.grain == "quarter" else moments.grain
    labels = tuple(map(str, range(first, last + 1)))
    whole = np.zeros(len(labels), dtype=bool)
    return Timeline(
        (named if moments.span > 1 else unit) or named or "week",
        3 if quarters else moments.span,
        numbers - first,
        labels,
        None,
        whole,
        assumed_unit=not (unit or named),
    )


def _months(days: Ints) -> Ints:
    return (days - _UNIX_EPOCH).astype("datetime64[D]").astype("datetime64[M]").astype(np.int64)


def _spacing(days: Ints, moments: Moments) -> tuple[CalendarUnit, int]:
    """The period that the dates are already spaced by: ("day", 1) if they are in no pattern."""
    if moments.grain:
        return ("month", 3) if moments.grain == "quarter" else (moments.grain, 1)
    gaps, shown = np.diff(days), len(days) >= _LEAST_TO_SHOW_SPACING
    if not len(gaps):
        return "day", 1
    months = np.diff(_months(days))
    if gaps.min() >= 26 and months.min() > 0 and not (shown and (gaps == 28).all()):
        step = int(np.gcd.reduce(months))
        return ("year", 1) if step % 12 == 0 else ("month", step if shown else 1)
    # A holiday may move a weekly figure by a day or two.
    if gaps.min() >= 4 and np.bincount(days % 7).max() >= 0.8 * len(days):
        return "week", int(np.gcd.reduce((gaps + 3) // 7)) if shown else 1
    return "day", 1


def _dated(days: Ints, moments: Moments, options: Options, one_row_each: bool, ending: bool) -> Timeline:
    (spaced, span), unit = _spacing(days, moments), options.unit
    if unit and len(days) == 1 and not moments.grain:
        spaced = unit
    extent = int(days[-1] - days[0]) + 1
    if unit is None:
        daily = extent < _LEAST_DAYS_FOR_WEEKS or (one_row_each and len(days) >= 0.9 * extent)
        unit = spaced if spaced != "day" or daily else "week" if extent <= _MOST_DAYS_FOR_WEEKS else "month"
    if _UNITS.index(unit) < _UNITS.index(spaced):
        raise InputError(
            InputProblem(("unit",), f"the file has a figure a {spaced}, which cannot be cut into {unit}s.")
        )
    summed = unit != spaced
    span = 1 if summed else span
    if unit in ("day", "week"):
        length = span * (7 if unit == "week" else 1)
        # Ordinal 1 is a Monday.
        weekday = (options.week_start or 1) if summed else int(np.bincount(days % 7).argmax())
        slack = 3 if spaced == "week" else 0
        first = int(days[0] + slack - (days[0] + slack - weekday) % 7) if unit == "week" else int(days[0])
        index = (days + slack - first) // length
        starts = first - 6 * (ending and spaced == "week") + length * np.arange(index[-1] + 2)
    else:
        length, months = span * (12 if unit == "year" else 1), _months(days)
        first = int(months[0] - (months[0] % 12 if unit == "year" else 0))
        index = (months - first) // length
        edges = (first + length * np.arange(index[-1] + 2)).astype("datetime64[M]")
        starts = edges.astype("datetime64[D]").astype(np.int64) + _UNIX_EPOCH
    _check_length(len(starts) - 1, *(datetime.date.fromordinal(int(day)) for day in days[[0, -1]]))
    if starts[0] < 1 or starts[-1] > datetime.date.max.toordinal():
        raise InputError("The dates run outside the calendar. Look for a mistyped or placeholder date.")
    digits = {"year": 4, "month": 7}.get(unit, 10)
    labels = tuple(datetime.date.fromordinal(day).isoformat()[:digits] for day in starts[:-1].tolist())
    cut_short = _cut_short(days, index, starts) if summed else np.zeros(len(labels), dtype=bool)
    return Timeline(unit, span, index, labels, starts, cut_short, summed)


def _cut_short(days: Ints, index: Ints, starts: Ints) -> Flags:
    """Whether the file starts later in its first period, or stops sooner in its last, than others do."""
    changes = np.flatnonzero(np.diff(index))
    cut_short = np.zeros(len(starts) - 1, dtype=bool)
    if len(changes):
        late = (days - starts[index])[[0, *changes + 1]]
        early = (starts[index + 1] - days)[[*changes, -1]]
        cut_short[0] = late[0] > np.quantile(late[1:], 0.9)
        cut_short[-1] = early[-1] > np.quantile(early[:-1], 0.9)
    else:
        # With no other period to go by, allow for a weekend.
        cut_short[0] = starts[1] - days[-1] > 3
    return cut_short
