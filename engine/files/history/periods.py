"""A period column as moments in time, with its conventions decided for the column as a whole."""

import datetime
import re
from collections import Counter
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from engine.files.history.grid import Cells
from engine.files.history.options import ChoiceNeeded, DateOrder, Options
from engine.files.history.stamps import GRAIN_WORDS, Grain, Stamp, day_of, first_day, stamp_of
from engine.model.arrays import Floats

_ORDERS: dict[DateOrder, tuple[str, tuple[int, int, int]]] = {
    "dmy": ("day first", (2, 1, 0)),
    "mdy": ("month first", (2, 0, 1)),
    "ymd": ("year first", (0, 1, 2)),
}


@dataclass(frozen=True, eq=False)
class Moments:
    # For each row, a date's ordinal or a period's number. NaN where the cell says neither.
    values: Floats
    dated: bool
    # The length of a period, where the cells or the header name it.
    grain: Grain | None


def read_moments(
    cells: Cells, title: str, years: Floats | None, options: Options, place: Callable[[int], str]
) -> Moments:
    """`years` is a column that goes with week or month numbers. `place` names the cell in a row."""
    stamps = [stamp_of(cell) for cell in cells.values]
    rows = np.bincount(cells.codes).tolist()
    votes: Counter[bool] = Counter()
    for stamp, count in zip(stamps, rows, strict=True):
        if stamp:
            votes[stamp.form != "number"] += count
    dated = votes[True] >= votes[False]
    kept = [stamp if stamp and (stamp.form != "number") == dated else None for stamp in stamps]
    distinct = list(dict.fromkeys(filter(None, kept)))
    grains = {stamp.grain for stamp in distinct}
    grain = grains.pop() if len(grains) == 1 else None
    values = {stamp: float(stamp.parts[0]) for stamp in distinct}
    if unordered := [stamp for stamp in distinct if stamp.form == "unordered"]:
        values |= _ordered(unordered, options, lambda at: place(int(np.argmax(cells.codes == kept.index(at)))))
    moments = np.array([values[stamp] if stamp else np.nan for stamp in kept])[cells.codes]
    if dated:
        return Moments(moments, True, grain)
    words = re.findall(r"[^\W\d_]{2,}", title.lower())
    named: list[Grain] = [GRAIN_WORDS[word] for word in words if word in GRAIN_WORDS]
    grain = grain or next((each for each in named if each != "year"), named[0] if named else None)
    if years is not None and np.nanmax(moments) < 100:
        moments = np.where(years < 100, years + 2000, years) * 100 + moments
    return _numbered(moments, grain, options, place)


def _ordered(stamps: list[Stamp], options: Options, place: Callable[[Stamp], str]) -> dict[Stamp, float]:
    """Dates like 01/02/2025, in the one order that suits them all."""
    readings = {
        order: np.array([_or_nan(day_of, *(stamp.parts[at] for at in positions)) for stamp in stamps])
        for order, (_, positions) in _ORDERS.items()
    }
    valid = {order: int(np.isfinite(days).sum()) for order, days in readings.items()}
    orders = [order for order in readings if valid[order] == max(valid.values())]
    if options.date_order:
        orders = [options.date_order]
    elif not max(valid.values()):
        orders = orders[:1]
    elif len(orders) > 1:
        extents = {order: np.nanmax(readings[order]) - np.nanmin(readings[order]) for order in orders}
        # With the year at the wrong end, a few months of dates are strewn over decades.
        if "ymd" in orders and extents.pop("ymd") >= min(extents.values()):
            orders.remove("ymd")
        if "dmy" in orders and "mdy" in orders and all(stamp.dotted for stamp in stamps):
            orders.remove("mdy")
    for position in np.flatnonzero(np.abs(readings[orders[0]] - readings[orders[-1]]) > 0)[:1]:
        days = {order: readings[order][position] for order in orders if readings[order][position] > 0}
        dates = {order: datetime.date.fromordinal(int(day)) for order, day in days.items()}
        raise ChoiceNeeded(
            "date_order",
            f"{place(stamps[position])} and the other dates can be read in more than one order.",
            ((order, f"{_ORDERS[order][0]}: {day.day} {day:%B %Y}") for order, day in dates.items()),
        )
    return dict(zip(stamps, readings[orders[0]].tolist(), strict=True))


def _or_nan(convert: Callable[..., int], *parts: object) -> float:
    try:
        return float(convert(*parts))
    except (ValueError, OverflowError):
        return np.nan


def _numbered(numbers: Floats, grain: Grain | None, options: Options, place: Callable[[int], str]) -> Moments:
    """Plain numbers, unless they are years or join a year to a week or month, as 202503 does."""
    known = np.isfinite(numbers)
    distinct, positions = np.unique(numbers[known].astype(np.int64), return_inverse=True)
    if not len(distinct):
        return Moments(numbers, False, grain)
    if distinct[0] >= 1800 and distinct[-1] <= 2200 and (grain or options.unit or "year") == "year":
        grain, days = "year", [float(first_day(year, 1, "month")) for year in distinct.tolist()]
    elif distinct[0] >= 180_000 and distinct[-1] < 220_100:
        if grain in (None, "year", "day"):
            grain = _week_or_month(int((distinct % 100).max()), options, place(int(known.argmax())))
        days = [_or_nan(first_day, *divmod(number, 100), grain) for number in distinct.tolist()]
    else:
        return Moments(numbers, False, grain)
    moments = numbers.copy()
    moments[known] = np.array(days)[positions]
    return Moments(moments, True, grain)


def _week_or_month(highest: int, options: Options, place: str) -> Grain:
    if highest > 12 or options.unit == "week":
        return "week"
    if options.unit or highest == 12 or re.search(r"'(\d{4}[-/]\d\d?|\d\d?[-/.]\d{4})'", place):
        return "month"
    raise ChoiceNeeded(
        "unit", f"{place} may count weeks or months of the year.", (("week", "weeks"), ("month", "months"))
    )
