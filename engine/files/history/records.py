"""From a table's cells to records of numbers."""

import re
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from engine.files.history.adjusting import adjust
from engine.files.history.grid import Cells, is_blank, text_of
from engine.files.history.identity import Products, identify
from engine.files.history.layout import Layout
from engine.files.history.ledger import Ledger
from engine.files.history.numbers import (
    WHOLE_CURRENCIES,
    NumberColumn,
    Numbers,
    is_currency,
    is_missing,
    is_number,
    read_shares,
    rough_numbers,
    scan_numbers,
    thousands_only,
    thousands_shown,
)
from engine.files.history.options import (
    ADJUSTMENTS,
    DISCOUNTS,
    PRODUCT_MEASURES,
    ChoiceNeeded,
    DecimalMark,
    Options,
    Role,
)
from engine.files.history.periods import Moments, read_moments, years_in
from engine.files.history.sifting import (
    from_own_order,
    keep_one_currency,
    keep_stores,
    leave_out_coupons,
    leave_out_void_orders,
)
from engine.files.history.stamps import days_only, stamp_of
from engine.files.history.titles import ONLY_PRODUCT, is_total
from engine.files.history.weighing.columns import LEAST_ROWS, combined, kinds
from engine.forecast.history.sales import Flags
from engine.model.arrays import Floats, Ints
from engine.model.errors import InputError, InputProblem
from engine.model.progress import Progress

# A column with more distinct values than this is an identifier, and not where "Total" is written.
_MOST_LABELS = 10_000
# More rows than this under a table may be sales in another format.
_MOST_NOTES = 15
# Among so many amounts with a decimal comma, some would have fewer than three decimals.
_MANY_AMOUNTS = 20
# So many empty cells in a column of labels mean "as above", as in a pivot table.
_LEAST_SHARE_TO_FILL = 0.25


@dataclass(frozen=True, eq=False)
class Records:
    """Every array has one entry for each row of the sheet."""

    moments: Moments
    names: tuple[str, ...]
    # None if each product has its own columns.
    identified: Products | None
    # By column.
    numbers: dict[int, Numbers]
    currency: str
    stores: tuple[str, ...]

    @property
    def products(self) -> Ints | None:
        """The position in `names` of each row's product."""
        return self.identified.of_row if self.identified else None

    def products_in(self, rows: Ints) -> Ints:
        """All 0 if each product has its own columns."""
        return np.zeros(len(rows), dtype=np.int64) if self.products is None else self.products[rows]

    def sale_keys(self, rows: Ints) -> Floats:
        """Equal for rows of one product at one moment."""
        return self.moments.values[rows] * len(self.names) + self.products_in(rows)

    def position(self, name: str) -> int | None:
        if self.identified:
            return self.identified.position(name)
        return next((at for at, each in enumerate(self.names) if each.casefold() == text_of(name).casefold()), None)


def read_records(
    layout: Layout, options: Options, ledger: Ledger, progress: Progress, figure: Role = "units"
) -> Records:
    """A row with neither a period nor a number in the role `figure` is taken for a note."""
    grid, period_at = layout.grid, layout.column("period")
    assert period_at is not None
    _leave_out_furniture(layout, ledger)
    _check_rows(layout, ledger)
    _check_widths(layout, ledger)
    progress.report(0.1)

    year_at, month_at = layout.column("year"), layout.column("month")
    months = None if month_at is None else _labels(layout, month_at, ledger)
    years = None if year_at is None else years_in(_labels(layout, year_at, ledger))
    title = " ".join(layout.headers[at] for at in (period_at, year_at) if at is not None)
    cells = _labels(layout, period_at, ledger)
    progress.report(0.4)
    ledger.leave_out(_totals(cells, of_periods=True), "A total")
    moments = read_moments(cells, title, months, years, options, lambda at: grid.place(at, period_at))
    ledger.notes += filter(None, [moments.note])
    undated = np.isnan(moments.values)
    figures = np.zeros(grid.row_count, dtype=bool)
    for at, use in enumerate(layout.mapping):
        if use.role == figure:
            figures[undated] |= grid.columns[at].only(undated).where(is_number)
    ledger.leave_out(undated & (~figures | _under_the_table(ledger, undated)), "A note or heading, not sales")
    ledger.leave_out(cells.where(is_blank), "No date or period")
    if (undated & ledger.kept).any():
        ledger.leave_out(undated & _is_foot(layout, ledger), "A total")
    ledger.refuse(undated, period_at, "a date or period like the others in its column")
    progress.report(0.5)

    name_at, code_at = layout.column("product"), layout.column("code")
    names = tuple(dict.fromkeys(use.product or ONLY_PRODUCT for use in layout.mapping if use.role == "units"))
    products = None
    if name_at is not None or code_at is not None:
        # Beside a name, an empty code means that there is none.
        codes = (
            None if code_at is None else _labels(layout, code_at, ledger) if name_at is None else grid.columns[code_at]
        )
        products = identify(None if name_at is None else _labels(layout, name_at, ledger), codes, options, ledger)
        names = products.names
    stores, returned = keep_stores(layout, options, ledger), leave_out_void_orders(layout, ledger)
    chosen = [at for at, name in enumerate(names) if name.casefold() in map(str.casefold, options.products)]
    stated = keep_one_currency(
        layout, options, ledger, None if products is None or not chosen else np.isin(products.of_row, chosen)
    )
    _check_rows(layout, ledger)
    numbers, currency = _numbers(layout, options, ledger, stated, progress.part(0.6, 1.0))
    if products:
        leave_out_coupons(layout, ledger, products.of_row, numbers)
    adjust(
        layout, numbers, returned, ledger, moments.values, products.of_row if products else np.zeros_like(undated, int)
    )
    return Records(moments, names, products, numbers, stated or currency, stores)


def _under_the_table(ledger: Ledger, undated: Flags) -> Flags:
    """A few rows after the last that has a period, and set off from it by an empty one."""
    rows = np.arange(len(undated))
    last = rows[ledger.kept & ~undated].max(initial=-1)
    blank = np.concatenate([[len(rows)], *(each.rows - 1 for each in ledger.left_out if each.reason == "Blank")])
    under = rows > blank[blank > last].min(initial=len(rows))
    return under & ((under & ledger.kept).sum() <= _MOST_NOTES)


def _is_foot(layout: Layout, ledger: Ledger) -> Flags:
    """The last row, if its units are those of all the others. Its label may be in any language."""
    foot, rows = np.zeros(len(ledger.kept), dtype=bool), np.flatnonzero(ledger.kept)
    if layout.columns("units") and len(rows) > LEAST_ROWS:
        units = rough_numbers(layout.grid.columns[layout.columns("units")[0]].only(rows))
        foot[rows[-1]] = np.isclose(units[-1], np.nansum(units[:-1]))
    return foot


def _check_rows(layout: Layout, ledger: Ledger) -> None:
    if not ledger.kept.any():
        reasons = "; ".join(each.reason.lower() for each in ledger.left_out)
        detail = f" Rows were left out as: {reasons}." if reasons else ""
        raise InputError(f"The table has no rows of sales.{detail} Check the export and the column mapping.")


def _leave_out_furniture(layout: Layout, ledger: Ledger) -> None:
    grid, rows = layout.grid, np.arange(1, layout.grid.row_count + 1)
    ledger.kept[rows == layout.header_row] = False
    blank = np.ones(grid.row_count, dtype=bool)
    for column in sorted(grid.columns, key=lambda each: len(each.values)):
        blank[blank] = column.only(blank).where(is_blank)
    ledger.leave_out(blank, "Blank")
    ledger.leave_out(rows < layout.header_row, "Above the header")
    for reason, spent in layout.table.spent_rows.items():
        ledger.leave_out(spent, reason)
    totals = np.zeros(grid.row_count, dtype=bool)
    own = layout.mapping[: len(layout.own_headers)]
    last_used = max((at for at, use in enumerate(own) if use.role != "ignore"), default=0)
    for at, (use, column) in enumerate(zip(layout.mapping, grid.columns, strict=True)):
        labels = use.role in ("ignore", "year", "month", "order") and at not in layout.table.spent_columns
        # Past the table and with no title, a Sum or a Mean belongs to the user's workings.
        labels = labels and bool(at <= last_used or layout.headers[at])
        if use.role in ("product", "code") or (labels and len(column.values) < _MOST_LABELS):
            worded = _totals(column, of_periods=False) & ledger.kept
            totals |= worded & ~_are_sales(layout, worded) if use.role == "ignore" and worded.any() else worded
    ledger.leave_out(totals, "A total")


def _are_sales(layout: Layout, rows: Flags) -> Flags:
    """Those of `rows` in which Total or Average is only a label, such as a seller's name or a price band.

    A total has no period or no product, or else comes once for each, beside the rows that it sums.
    """
    columns = layout.grid.columns
    named = [columns[at] for role in ("product", "code", "order") for at in layout.columns(role)]
    period = days_only(columns[layout.columns("period")[0]])
    whole = rows & np.any([~each.where(is_blank) for each in named], axis=0)
    whole[whole] = period.only(whole).where(stamp_of)
    if not whole.any():
        return whole
    places = [columns[at] for role in ("year", "month") for at in layout.columns(role)]
    sale = combined(*(each.codes.astype(np.int64) for each in (period, *places, *named)))
    stores = combined(sale, *(columns[at].codes.astype(np.int64) for at in layout.columns("store")))
    sums = np.isin(sale[whole], sale[~rows]).mean() > 0.9 and kinds(stores[whole]) == whole.sum()
    return whole & (not sums)


def _totals(column: Cells, of_periods: bool) -> Flags:
    """Among names, "Router 5 Total" is a total only beside "Router 5": a brand may end in Total too."""
    texts = {cell: text_of(cell).casefold() for cell in column.values if isinstance(cell, str)}
    labels = set(texts.values())

    def sums_others(text: str) -> bool:
        for rest, word in (text.rpartition(" ")[::2], text.partition(" ")[::-2]):
            if is_total(word) and (of_periods or rest in labels):
                return True
        return is_total(text)

    return column.where(lambda cell: isinstance(cell, str) and sums_others(texts[cell]))


def _check_widths(layout: Layout, ledger: Ledger) -> None:
    """A separator inside a cell that has no quotes moves the rest of its row along."""
    grid = layout.grid
    if grid.widths is not None and layout.header_row:
        for at in range(grid.widths[layout.header_row - 1], len(grid.columns) - len(grid.drawn_from)):
            spilled = ~grid.columns[at].where(is_blank)
            ledger.refuse(spilled, at, "it lies past the last title: a separator may have split a cell in two")


def _labels(layout: Layout, at: int, ledger: Ledger) -> Cells:
    """A column of labels, blank in the rows left out, with a pivot table's gaps filled from above."""
    column = layout.grid.columns[at]
    if layout.mapping[at].role == "period":
        # Databases write a missing date as zeros.
        column = days_only(column).changed(lambda cell: "" if cell == "0000-00-00" or is_missing(cell) else cell)
    codes = np.where(ledger.kept, column.codes + 1, 0).astype(np.int32)
    cells = Cells(codes, ["", *column.values]).only(slice(None))
    gaps = cells.where(is_blank) & ledger.kept
    few = gaps.sum() < _LEAST_SHARE_TO_FILL * ledger.kept.sum()
    if few or gaps[ledger.kept.argmax()] or layout.table.has_placeholders:
        return from_own_order(layout, cells) if layout.mapping[at].role == "period" and gaps.any() else cells
    ledger.notes.append(f"Empty cells in {layout.describe(at)} are read as repeating the one before.")
    above = np.maximum.accumulate(np.where(ledger.kept & ~gaps, np.arange(len(gaps)), 0))
    return Cells(np.where(gaps, cells.codes[above], cells.codes), cells.values)


def _numbers(
    layout: Layout, options: Options, ledger: Ledger, stated: str, progress: Progress
) -> tuple[dict[int, Numbers], str]:
    rows = np.flatnonzero(ledger.kept)
    used = [
        at
        for at, use in enumerate(layout.mapping)
        if use.role in (*PRODUCT_MEASURES, *DISCOUNTS, *ADJUSTMENTS, "visitors")
    ]
    flags = [at for at in used if layout.mapping[at].role == "promotion"]
    used = [at for at in used if at not in flags]
    scans: dict[int, NumberColumn] = {}
    for at in used:
        scans[at] = scan_numbers(
            layout.grid.columns[at].only(rows), layout.mapping[at].role in ("in_stock", "discount_percent")
        )
        progress.report(len(scans) / len(used))
    # A column that cannot speak for itself follows the others, if they agree.
    shown = {scan.mark for scan in scans.values() if scan.mark}
    if not shown and any(scan.doubtful is not None for scan in scans.values()):
        shown = set(filter(None, (thousands_shown(each.only(rows[:2000])) for each in layout.grid.columns)))
    usual = shown.pop() if len(shown) == 1 else None
    read, currency = {at: read_shares(layout.grid.columns[at].only(rows)) for at in flags}, ""
    for at, scan in scans.items():
        if is_currency(scan.label):
            if layout.mapping[at].role == "units":
                message = f"{layout.describe(at)} holds money, not units. Say which column has the units sold."
                raise InputError(InputProblem(("mapping",), message))
            currency = currency or scan.label
        # Following them must not turn a count of 1.532 into one and a half.
        counted = layout.mapping[at].role in ("units", "stock", "visitors") and scan.doubtful is not None
        fractional = counted and usual and (scan.read(usual).values % 1 > 0).any()
        mark = scan.mark or options.decimal or (None if fractional else usual)
        if mark is None and scan.doubtful is not None and WHOLE_CURRENCIES.fullmatch(stated):
            mark = thousands_only(scan.cells.values[scan.cells.codes[scan.doubtful]])
        if mark is None and scan.doubtful is not None:
            place = layout.grid.place(int(rows[scan.doubtful]), at)
            if not _written_with_points(layout, at, scan):
                raise _which_mark(scan, scan.doubtful, place)
            ledger.notes.append(f"{place} is read with a decimal point, because commas separate the file's cells.")
        read[at] = scan.read(mark or "point")
    numbers = {}
    for at, found in read.items():
        numbers[at] = Numbers(np.full(len(ledger.kept), np.nan), np.zeros(len(ledger.kept), dtype=bool))
        numbers[at].values[rows], numbers[at].unreadable[rows] = found
    return numbers, currency


def _written_with_points(layout: Layout, at: int, scan: NumberColumn) -> bool:
    """Whether prices such as 1.234 come from a program that writes three decimals, or 1,234 has thousands.

    Where the decimal mark is a comma, cells are separated by something else. A 999 among the former would still suggest
    thousands, and so would a currency sign, which shows that the cells were formatted for reading.
    """
    filled, role = [text_of(cell) for cell in scan.cells.values if not is_blank(cell)], layout.mapping[at].role
    decimals = role == "price" and all(re.fullmatch(r"\d+\.\d{3}", cell) for cell in filled)
    thousands = role == "revenue" and len(filled) > _MANY_AMOUNTS and not any("." in cell for cell in filled)
    return layout.grid.separator == "," and (decimals or thousands)


def _which_mark(scan: NumberColumn, position: int, place: str) -> ChoiceNeeded:
    example = replace(scan, cells=Cells(scan.cells.codes[position : position + 1], scan.cells.values))
    marks: Sequence[DecimalMark] = ("point", "comma")
    return ChoiceNeeded(
        "decimal",
        f"{place} may have a decimal mark or a thousands separator, and no other cell shows which.",
        ((mark, f"decimal {mark}: {example.read(mark).values[0]:g}") for mark in marks),
    )
