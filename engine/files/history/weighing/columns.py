"""A sample of a table's rows, and what each column's title and values show."""

import re
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from engine.files.history.grid import Cell, Cells, spaced_out, text_of
from engine.files.history.numbers import is_currency, is_flag, is_missing, is_number, rough_numbers, scan_numbers
from engine.files.history.options import Role
from engine.files.history.stamps import stamp_of, without_time
from engine.files.history.tidy import TidyTable
from engine.files.history.titles import Sign, mostly, sign_of
from engine.model.arrays import Floats, Ints

# Runs of neighbouring rows, since orders and running sums show only in those.
_RUNS, _MOST_ROWS, _MOST_CELLS = 6, 2400, 100_000
# Fewer rows than this show no pattern.
LEAST_ROWS = 8
_LOOKED_AT = 80


@dataclass(frozen=True, eq=False)
class Column:
    at: int
    title: str
    cells: Cells
    # Those of the whole table, for what is too rare to show in the sample.
    all_cells: Cells
    # Whether it was a row of the file. The title of a row of periods may then be that of the labels under it.
    turned: bool = False

    @cached_property
    def sign(self) -> Sign | None:
        sign = sign_of(self.title, within_words=True)
        if sign and self.some and not (self.numeric or self.flag) and not any(map(is_number, self.some[:20])):
            sign = sign_of(self.title, within_words=True, over_text=True) or sign
        # Figures with fractions name no place and no order, whatever word is in their title.
        labels = sign and sign.rest and sign.role in ("store", "status", "currency")
        return None if labels and self.numeric and not self.whole else sign

    def titled(self, *roles: Role) -> bool:
        return self.sign is not None and self.sign.role in roles

    @cached_property
    def words(self) -> str:
        return spaced_out(self.title)

    def says(self, pattern: str) -> bool:
        return bool(re.search(pattern, self.words, re.IGNORECASE))

    @cached_property
    def identifies(self) -> bool:
        """By its title, as "order_id" does. A date may be called a key too."""
        return self.says(r"\b(?:id|code|key|c[oó]digo|codice|kode?|код)\b") and not (
            self.turned or self.titled("period", "year")
        )

    @cached_property
    def some(self) -> list[Cell]:
        """Cells that are filled, from all through the sample."""
        codes = self.cells.codes[~self.cells.where(is_missing)]
        return [self.cells.values[code] for code in codes[:: len(codes) // _LOOKED_AT + 1]]

    @property
    def examples(self) -> str:
        return ", ".join(text_of(cell)[:24] for cell in list(dict.fromkeys(self.some))[:3])

    @cached_property
    def numeric(self) -> bool:
        return mostly(is_number, self.some) and not self.dated

    @cached_property
    def timely(self) -> bool:
        return mostly(stamp_of, self.some)

    @cached_property
    def dated(self) -> bool:
        """Written as dates, and not only numbers that could be."""
        return mostly(_is_date, self.some)

    @cached_property
    def numbers(self) -> Floats:
        return rough_numbers(self.cells)

    @cached_property
    def amounts(self) -> Floats:
        """Its numbers, percentages among them."""
        return rough_numbers(self.cells.changed(lambda cell: cell.rstrip("% ") if isinstance(cell, str) else cell))

    @cached_property
    def sizes(self) -> Floats:
        """Its numbers without their signs, and 0 where it has none."""
        return np.abs(np.nan_to_num(self.numbers))

    @cached_property
    def known(self) -> Floats:
        return self.numbers[np.isfinite(self.numbers)]

    @cached_property
    def usual_size(self) -> float:
        """The median of the whole table's figures that are not 0, without their signs. 0 if it has none."""
        sizes = np.abs(rough_numbers(self.all_cells))
        return float(np.median(sizes[sizes > 0])) if (sizes > 0).any() else 0.0

    @cached_property
    def whole(self) -> bool:
        # 1.532 may be a count with a thousands separator.
        scan = scan_numbers(self.cells)
        return bool(self.known.size and ((self.known % 1 == 0).mean() > 0.97 or (not scan.mark and scan.doubtful)))

    @cached_property
    def in_currency(self) -> bool:
        return is_currency(scan_numbers(self.cells).label)

    @cached_property
    def flag(self) -> bool:
        """Yes or no, or 1 or 0."""
        plain = not self.numeric or bool(np.isin(self.known, (0, 1)).all())
        return len(self.cells.values) <= 6 and plain and all(map(is_flag, self.some))

    @cached_property
    def counter(self) -> bool:
        """It numbers the rows or the orders."""
        steps = np.diff(self.known)
        if len(steps) < LEAST_ROWS or not self.whole:
            return False
        return bool(
            max((steps >= 0).mean(), (steps <= 0).mean()) > 0.97 and np.isin(np.abs(steps), (1, 2)).mean() > 0.3
        )

    @cached_property
    def serial(self) -> bool:
        """Long whole numbers that differ only in their last digits, as codes do and sales never."""
        if len(self.known) < LEAST_ROWS or not self.whole or self.in_currency:
            return False
        return bool(self.known.min() >= 10_000 and 0 < np.ptp(self.known) < 0.005 * self.known.min())

    @cached_property
    def barcodes(self) -> bool:
        """Whole numbers of ten digits or more."""
        return bool(self.whole and not self.in_currency and np.median(self.known) >= 1e9)

    @cached_property
    def holds_years(self) -> bool:
        years = np.unique(self.known) if self.numeric and self.whole else np.zeros(0)
        following = 0 < 2 * years.size < len(self.groups) and (np.diff(years) == 1).all()
        return bool(following and years[0] >= 1990 and years[-1] <= 2100)

    @cached_property
    def groups(self) -> Ints:
        """Equal for rows that have the same text, whatever its case or time of day."""
        return self.cells.changed(lambda cell: text_of(without_time(cell)).casefold()).codes.astype(np.int64)

    @cached_property
    def count(self) -> int:
        return len(np.unique(self.groups[self.groups > 0]))


def _is_date(cell: Cell) -> bool:
    """1.099,50 could be a date, but is first of all a number."""
    stamp = stamp_of(cell)
    return stamp is not None and (
        stamp.grain is not None
        or not is_number(str(cell).lstrip("#") if isinstance(cell, str) else cell)
        or (stamp.form == "date" and len(text_of(cell)) == len("20250131") and text_of(cell).isdecimal())
    )


def columns_of(table: TidyTable) -> list[Column]:
    """Those that hold anything, and have not been used up by tidying."""
    rows, run = _rows_and_run(table)
    if len(rows) > run * _RUNS:
        rows = rows[(np.linspace(0, len(rows) - run, _RUNS).astype(int)[:, None] + np.arange(run)).ravel()]
    return _columns_in(table, rows)


def whole_periods(table: TidyTable, period_at: int) -> list[Column]:
    """Another sample, with every row of some periods. Empty where it would show nothing new."""
    rows, run = _rows_and_run(table)
    periods = table.grid.columns[period_at].codes[rows]
    sizes = np.bincount(periods)
    if len(rows) <= run * _RUNS or 2 * np.count_nonzero(sizes) > len(rows):
        return []
    rows = rows[(np.cumsum(sizes) <= run * _RUNS)[periods]]
    return _columns_in(table, rows) if len(rows) >= run else []


def _rows_and_run(table: TidyTable) -> tuple[Ints, int]:
    grid = table.grid
    rows = np.flatnonzero(~np.any([np.arange(grid.row_count) < table.header_row, *table.spent_rows.values()], axis=0))
    return rows, max(min(_MOST_ROWS, _MOST_CELLS // max(len(grid.columns), 1)) // _RUNS, 10)


def _columns_in(table: TidyTable, rows: Ints) -> list[Column]:
    return [
        Column(at, table.headers[at], cells.only(rows), cells, table.grid.turned)
        for at, cells in enumerate(table.grid.columns)
        if at not in table.spent_columns
    ]


def in_rows(columns: list[Column], rows: np.ndarray) -> list[Column]:
    return [replace(each, cells=each.cells.only(rows)) for each in columns]


def combined(*groups: Ints) -> Ints:
    """Equal for rows that are equal in all of them."""
    key = groups[0]
    for each in groups[1:]:
        key = np.unique(key * (each.max(initial=0) + 1) + each, return_inverse=True)[1]
    return key


def kinds(*groups: Ints) -> int:
    return len(np.unique(combined(*groups)))


def divides(fine: Column, coarse: Column) -> bool:
    return coarse.count < fine.count and kinds(fine.groups, coarse.groups) <= 1.05 * kinds(fine.groups)


def spread_within(values: Floats, groups: Ints) -> float:
    """The standard deviation of the logarithm about each group's own mean. NaN if too few rows show it."""
    usable = np.isfinite(values) & (values > 0)
    logs, groups = np.log(values[usable]), groups[usable]
    sizes = np.bincount(groups)
    if (free := len(logs) - np.count_nonzero(sizes)) < LEAST_ROWS // 2:
        return np.nan
    return float(np.sqrt(((logs - (np.bincount(groups, logs) / np.maximum(sizes, 1))[groups]) ** 2).sum() / free))


def slope_within(values: Floats, causes: Floats, groups: Ints) -> tuple[float, float]:
    """Of one logarithm on another, about each group's own means, and its standard error. NaN if nothing shows it."""
    usable = (values > 0) & (causes > 0)
    groups, sizes = groups[usable], np.maximum(np.bincount(groups[usable]), 1)
    y, x = (each - (np.bincount(groups, each) / sizes)[groups] for each in np.log([values[usable], causes[usable]]))
    if (free := len(groups) - len(np.unique(groups)) - 1) < LEAST_ROWS // 2 or x @ x < 1e-9:
        return np.nan, np.nan
    slope = float(x @ y / (x @ x))
    return slope, float(np.sqrt(((y - slope * x) ** 2).sum() / free / (x @ x)))
