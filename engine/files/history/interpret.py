"""The last step: from a Source and Options to a History, with an account of what was decided."""

import os
import re
from dataclasses import dataclass, replace

import numpy as np

from engine.files.history.adjusting import tax_percent
from engine.files.history.choosing import best_sellers, chosen_products, chosen_window
from engine.files.history.labels import check_labels
from engine.files.history.layout import Layout
from engine.files.history.ledger import Ledger, LeftOut
from engine.files.history.notes import LEFT_OUT_OF_FIT, period_notes, source_notes
from engine.files.history.options import DISCOUNTS, PRODUCT_MEASURES, Group, Options, Role
from engine.files.history.origins import Origins
from engine.files.history.records import Records, read_records
from engine.files.history.regions import check_regions
from engine.files.history.sense import check_proved, check_sense
from engine.files.history.sheets import check_other_sheets, check_parts, find_layout
from engine.files.history.sifting import leave_out_roll_ups
from engine.files.history.source import Source, read_source
from engine.files.history.subtotals import leave_out_subtotals
from engine.files.history.summing import Lines, Sales, paid_for, sum_lines, sum_visitors
from engine.files.history.timeline import Timeline, timeline_of
from engine.forecast.history.sales import Flags, History, Identity, some
from engine.model.arrays import Floats, Ints
from engine.model.errors import InputError
from engine.model.progress import Progress
from engine.model.scenario import Sku

_OPENING = re.compile(r"open|start|begin|anfang|initial", re.IGNORECASE)
_CLOSING = re.compile(r"clos|\bend|final", re.IGNORECASE)
# Sizes share a product's sales as they did over this many periods.
_RECENT = 26


@dataclass(frozen=True, eq=False)
class Reading:
    history: History
    layout: Layout
    sheets: tuple[str, ...]
    # What the file offers, whichever products and window were chosen.
    all_products: tuple[str, ...]
    all_periods: tuple[str, ...]
    left_out: tuple[LeftOut, ...]
    # What was assumed, in sentences for the user.
    notes: tuple[str, ...]
    # Whether the file ends part-way through the history's last period.
    unfinished: bool
    origins: Origins
    # Whether the user named the products, and so their order.
    chosen: bool
    all_stores: tuple[str, ...]
    # Of the rows that were read, returns netted. None where there is no money.
    rows_read: int
    total_units: float
    total_revenue: float | None

    @property
    def suggested_groups(self) -> tuple[Group, ...]:
        identified = self.origins.records.identified
        return identified.suggested if identified else ()

    @property
    def forecast_notes(self) -> tuple[str, ...]:
        """The notes without what the paper's fit leaves out, since a forecast uses more of the file."""
        return tuple(note.replace(LEFT_OUT_OF_FIT, "") for note in self.notes)


def load_history(
    path: str | os.PathLike[str], options: Options | None = None, progress: Progress | None = None
) -> Reading:
    """Both steps of an import in one."""
    options, progress = options or Options(), progress or Progress()
    source = read_source(path, progress.part(0, 0.6), options.encoding)
    return interpret(source, options, progress.part(0.6, 1))


def interpret(
    source: Source, options: Options | None = None, progress: Progress | None = None, best_selling: int = 0
) -> Reading:
    """Raises ChoiceNeeded for an ambiguity. Any other problem that an option can mend is located at it.

    With `best_selling`, up to that many products are read, though a scenario could not hold them.
    """
    options, progress = options or Options(), (progress or Progress()).part(0, 1, "Summing")
    source = source.decoded_as(options.encoding, progress.part(0, 0.1))
    layout = find_layout(source, options)
    if layout.header_row and layout.header_row == layout.grid.row_count and not layout.grid.turned:
        raise InputError(f"{source.name} has titles but no rows of sales below them. Export the sales again.")
    if layout.problems:
        raise InputError(*layout.problems, *layout.grid.remarks)
    check_other_sheets(source, layout, options)
    check_proved(layout, options)
    ledger = Ledger(layout, options)
    records = read_records(layout, options, ledger, progress.part(0.1, 0.8))
    if (units_at := layout.column("units")) is not None:
        if (
            layout.grid.origin
            and (counted := records.moments.values[np.isfinite(records.numbers[units_at].values)]).size
        ):
            # A year's block runs on through months that have not come yet.
            outside = (records.moments.values < counted.min()) | (records.moments.values > counted.max())
            ledger.leave_out(outside, "No units figure")
        leave_out_subtotals(layout, records, ledger)
        products = records.products_in(np.arange(len(ledger.kept)))
        check_regions(layout, options, ledger.kept, records.moments.values, products, records.numbers[units_at].values)
        leave_out_roll_ups(layout, ledger, records.moments.values, products, records.numbers[units_at].values)
        check_labels(layout, options, ledger.kept, records.moments.values, products, records.numbers[units_at].values)
    rows = np.flatnonzero(ledger.kept)
    timeline, lines = _timeline(layout, records, rows, options, ledger.notes)
    check_parts(layout, records, rows, options)
    give_aways = _give_aways(layout, records, rows) if lines and units_at is not None else rows[:0]
    check_sense(layout, records, ledger, timeline, give_aways, options)
    period = np.full(len(ledger.kept), -1)
    period[rows] = timeline.index
    present = np.bincount(timeline.index) > 0
    visitors = _visitors(layout, records, rows, timeline)

    chosen = (
        best_sellers(layout, records, period, best_selling)
        if best_selling
        else chosen_products(layout, records, period, options)
    )
    window = chosen_window(timeline, options)
    ledger.leave_out(np.bincount(give_aways, minlength=len(period)) > 0, "A give-away")
    if records.products is not None:
        ledger.leave_out(~np.isin(records.products, chosen), "A product that is not chosen")
    in_window = (window.start <= period) & (period < window.stop)
    # Sales outside the window still show when a product was launched.
    rows = np.flatnonzero(ledger.kept)
    rows = rows[np.argsort(records.moments.values[rows], kind="stable")]
    _refuse_bad_numbers(layout, records, chosen, in_window, ledger)
    sales = {
        records.names[at]: sum_lines(_lines(layout, records, at, rows, period, ledger.kept), present) for at in chosen
    }
    ledger.leave_out(~in_window, "Outside the window")
    if records.products is not None and units_at is not None:
        ledger.leave_out(np.isnan(records.numbers[units_at].values), "No units figure")
    if not options.products:
        sales = _oldest_first(sales, window, ledger.notes, layout.grid.remarks)
        if records.products is not None:
            kept = [at for at in chosen if records.names[at] in sales]
            ledger.leave_out(~np.isin(records.products, kept), "A product with no sales")

    history = _history(sales, timeline, window, present, visitors, records.currency)
    identities = (_identity(layout, records, name, rows, period, window) for name in history.names)
    history = replace(history, identities=tuple(identities), tax=tax_percent(layout, records.numbers))
    ledger.notes += [f"The prices include tax of {history.tax:g}%, which a plan takes off."] * bool(history.tax)
    if not any(use.role == "promotion" for use in layout.mapping):
        history = replace(history, promoted=None)
    notes = [
        *source_notes(source, layout, options),
        *layout.notes,
        *ledger.notes,
        *period_notes(sales, timeline, window, present, visitors),
    ]
    progress.report(1.0)
    unfinished, origins = bool(timeline.cut_short[window][-1]), Origins(layout, records, period - window.start)
    units, revenue = _totals(layout, records, history.names, np.flatnonzero(ledger.kept))
    return Reading(
        history=history,
        layout=layout,
        sheets=source.sheet_names,
        all_products=records.names,
        all_periods=timeline.labels,
        all_stores=records.stores,
        left_out=ledger.left_out,
        notes=tuple(notes),
        unfinished=unfinished,
        origins=origins,
        chosen=bool(options.products),
        rows_read=int(ledger.kept.sum()),
        total_units=units,
        total_revenue=revenue,
    )


def _totals(layout: Layout, records: Records, names: tuple[str, ...], rows: Ints) -> tuple[float, float | None]:
    figures = [_figures(layout, records, name, rows) for name in (names if records.products is None else ("",))]
    money, counts = np.concatenate(list(map(paid_for, figures))), np.concatenate([each["units"] for each in figures])
    units = np.nansum(np.where(money < 0, -np.abs(counts), counts))
    return float(units), float(np.nansum(money)) if np.isfinite(money).any() else None


def _timeline(
    layout: Layout, records: Records, rows: Ints, options: Options, notes: list[str]
) -> tuple[Timeline, bool]:
    """And whether its rows are lines of orders."""
    moments = replace(records.moments, values=records.moments.values[rows])
    products, at = records.products_in(rows), layout.column("period") or 0
    keys = np.sort(records.sale_keys(rows))
    one_row_each = bool(np.diff(keys).all())
    if len(records.names) == 1 and records.products is None:
        notes.append("No column names the product, so all sales are taken to be of one.")
    if not moments.dated:
        order = np.argsort(products, kind="stable")
        numbers, year_end = moments.values[order], {"month": 12, "quarter": 4}.get(moments.grain or "", 52)
        steps, same = np.diff(numbers), np.diff(products[order]) == 0
        restarts = same & (numbers[1:] == 1) & np.isin(numbers[:-1], (year_end, year_end + 1))
        if restarts.any() and numbers.max() <= year_end + 1 and (same & (steps < 0)).sum() == restarts.sum():
            raise InputError(
                f"{layout.grid.place(int(rows[order][restarts.argmax() + 1]), at)} starts the numbering "
                "again. If a new year begins there, add a Year column; if not, sort the file by period."
            )
    timeline = timeline_of(moments, options, one_row_each, bool(_CLOSING.search(layout.headers[at])))
    if timeline.assumed_unit:
        notes.append("The periods are numbered, and are taken to be weeks.")
    if timeline.summed or not one_row_each:
        notes.append(f"A product's rows are added up by {timeline.unit}, with returns netted.")
    # Rows that are dated by the week or the month are each a store's whole period.
    return timeline, timeline.summed or (not one_row_each and not _of_stores(layout, timeline)) or bool(
        layout.columns("order")
    )


def _of_stores(layout: Layout, timeline: Timeline) -> bool:
    return timeline.unit != "day" and bool(layout.columns("store"))


def _visitors(layout: Layout, records: Records, rows: Ints, timeline: Timeline) -> Floats | None:
    if (at := layout.column("visitors")) is None:
        return None
    counts, moments = records.numbers[at].values[rows], records.moments.values[rows]
    visitors = sum_visitors(counts, moments, records.products_in(rows), timeline.index, len(timeline.labels))
    return visitors if (visitors > 0).any() else None


def _figures(layout: Layout, records: Records, name: str, rows: Ints) -> dict[Role, Floats]:
    columns = {role: layout.column(role, name) for role in (*PRODUCT_MEASURES, *DISCOUNTS)}
    return {role: records.numbers[at].values[rows] for role, at in columns.items() if at is not None}


def _give_aways(layout: Layout, records: Records, rows: Ints) -> Ints:
    """Among lines that are added up, one for nothing says nothing of demand."""
    figures = _figures(layout, records, "", rows)
    paid = paid_for(figures)
    free = (np.abs(paid) < 1e-9) | ((figures.get("price", paid) == 0) & np.isnan(paid))
    return rows[(figures["units"] > 0) & free & (paid > 0).any()]


def _refuse_bad_numbers(layout: Layout, records: Records, chosen: list[int], in_window: Flags, ledger: Ledger) -> None:
    owners = {"", *(records.names[at].casefold() for at in chosen)}
    for at, numbers in records.numbers.items():
        if layout.mapping[at].role == "promotion":
            # A campaign's name or a discount is the usual stray here, and must not cost the row its sales.
            numbers.values[numbers.unreadable] = 1.0
            for row in np.flatnonzero(numbers.unreadable & in_window & ledger.kept)[:1]:
                place = layout.grid.place(int(row), at)
                ledger.notes.append(f"{place} is not yes, no or a share. Such cells are read as promoted.")
        elif layout.mapping[at].product.casefold() in owners:
            kind = "yes or no" if layout.mapping[at].role == "in_stock" else "a number like the others in its column"
            ledger.refuse(numbers.unreadable & in_window, at, kind)


def _lines(layout: Layout, records: Records, product: int, rows: Ints, period: Ints, readable: Flags) -> Lines:
    if records.products is not None:
        rows = rows[records.products[rows] == product]
    rows, unread = rows[readable[rows]], rows[~readable[rows]]
    figures, store = _figures(layout, records, records.names[product], rows), np.zeros(len(rows), dtype=np.int64)
    for cells in (layout.grid.columns[at] for at in layout.columns("store")):
        store = store * len(cells.values) + cells.codes[rows]
    if records.identified:
        # Each size has its own stock.
        store = store * len(records.identified.items) + records.identified.item_of_row[rows]
    title = "" if (at := layout.column("stock", records.names[product])) is None else layout.headers[at]
    opening = True if _OPENING.search(title) else False if _CLOSING.search(title) else None
    return Lines(period[rows], figures, opening, period[unread], store)


def _identity(layout: Layout, records: Records, name: str, rows: Ints, period: Ints, window: slice) -> Identity:
    """Its code, or its sizes and colours with their recent shares and their last stock."""
    if not (known := records.identified):
        return Identity()
    members = known.members[known.names.index(name)]
    if len(members) == 1:
        return Identity(known.items[members[0]].code or name * layout.names_are_codes)
    rows = rows[(known.of_row[rows] == known.names.index(name)) & (period[rows] < window.stop)]
    skus, present = [], np.ones(window.stop, dtype=bool)
    for at in members:
        own = _lines(layout, records, known.names.index(name), rows[known.item_of_row[rows] == at], period, period >= 0)
        sales, item = sum_lines(own, present), known.items[at]
        # A size that was out of stock would have sold as in its other periods.
        recent = sales.units[-_RECENT:][~sales.sold_out[-_RECENT:]]
        stock = sales.stock[np.isfinite(sales.stock)][-1:].sum()
        skus.append((item, float(np.nan_to_num(recent).mean()) if recent.size else 0.0, round(stock)))
    total = sum(rate for _, rate, _ in skus)
    shares = [round(100 * (rate / total if total else 1 / len(skus)), 2) for _, rate, _ in skus]
    return Identity(
        "",
        tuple(
            Sku(code=item.code or item.label, name=item.label, share=share, on_hand=stock)
            for (item, _, stock), share in zip(skus, shares, strict=True)
        ),
    )


def _oldest_first(
    sales: dict[str, Sales], window: slice, notes: list[str], remarks: tuple[str, ...]
) -> dict[str, Sales]:
    """The products that sell in the window, by first sale and then by when the bulk of their sales came."""

    def age(name: str) -> tuple[int, float]:
        units = np.nan_to_num(sales[name].units)
        return int(np.argmax(units > 0)), float(np.average(np.arange(len(units)), weights=units))

    selling = [name for name, each in sales.items() if (each.units[window] > 0).any()]
    if not selling:
        raise InputError("No product has any sales in these periods. Check the units column and the window.", *remarks)
    if idle := [name for name in sales if name not in selling]:
        notes.append(f"Left out for having no sales in these periods: {some(idle)}.")
    return {name: sales[name] for name in sorted(selling, key=age)}


def _history(
    sales: dict[str, Sales], timeline: Timeline, window: slice, present: Flags, visitors: Floats | None, currency: str
) -> History:
    def table(field: str) -> np.ndarray:
        return np.array([getattr(each, field)[window] for each in sales.values()])

    spoiled = np.any([flags for each in sales.values() for flags in each.spoiled.values()], axis=0)
    stock = table("stock")
    return History(
        names=tuple(sales),
        unit=timeline.unit,
        labels=timeline.labels[window],
        units=table("units"),
        prices=table("prices"),
        on_sale=table("on_sale"),
        complete=(present & ~spoiled & ~timeline.cut_short)[window],
        stock=stock if np.isfinite(stock).any() else None,
        visitors=None if visitors is None else visitors[window],
        start=timeline.date(window.start),
        currency=currency,
        span=timeline.span,
        promoted=table("promoted"),
        shelf_prices=table("shelf_prices"),
        sold_out=table("sold_out"),
        covered=(present & ~timeline.cut_short)[window],
    )
