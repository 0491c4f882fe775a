"""Which sheet holds the sales, and the questions that the other sheets raise."""

import itertools
import re
from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from engine.files.history.grid import spaced_out
from engine.files.history.guessing import ONE_EACH, guesses_for, is_lesser
from engine.files.history.layout import Layout
from engine.files.history.numbers import rough_numbers
from engine.files.history.options import ChoiceNeeded, ColumnUse, Options
from engine.files.history.profiles import recalled
from engine.files.history.records import Records
from engine.files.history.sheet_names import are_places, holds_returns
from engine.files.history.source import Source
from engine.files.history.stamps import Stamp, days_only, stamp_of
from engine.files.history.tidy import TidyTable, as_it_stands
from engine.files.history.weighing.columns import combined, kinds
from engine.files.history.words import RETURNED
from engine.forecast.history.sales import some
from engine.model.arrays import Ints
from engine.model.errors import InputError, InputProblem

_NEARLY_AS_SURE = 4.0


def find_layout(source: Source, options: Options | None = None) -> Layout:
    """The chosen sheet, or the first that is as surely sales as any. Raises InputError only for wrong options."""
    options = options or Options()
    source = source.decoded_as(options.encoding)
    guesses = guesses_for(source, options.header_row, options.money)
    if options.sheet is not None:
        guesses = [each for each in guesses if each.sheet.casefold() == options.sheet.casefold()]
        if not guesses:
            names = ", ".join(map(repr, filter(None, source.sheet_names))) or "none"
            raise InputError(InputProblem(("sheet",), f"there is no sheet {options.sheet!r}. The file has {names}."))
    usable = [each for each in guesses if not each.problems]
    usable = [each for each in usable if not is_lesser(each, usable)] or usable
    surest = max((each.score for each in usable), default=0.0)
    nearest = min(guesses, key=lambda each: (len(each.problems), -each.grid.row_count))
    layout = next((each for each in usable if each.score >= surest - _NEARLY_AS_SURE), nearest)
    if (options.header_row or 0) not in range(layout.grid.row_count + 1):
        raise InputError(InputProblem(("header_row",), f"must be from 0 to {layout.grid.row_count}."))
    if not options.mapping:
        return layout
    fits = len(options.mapping) in range(len(layout.own_headers), len(layout.headers) + 1)
    if not fits or (layout.columns("product") and any(use.product for use in options.mapping)):
        for table in unshaped(source, layout, options):
            if len(table.headers) == len(options.mapping):
                return Layout(table, options.mapping)
    if not fits:
        message = f"has {len(options.mapping)} entries for {len(layout.headers)} columns. Give one for each."
        raise InputError(InputProblem(("mapping",), message))
    mapping = options.mapping + (ColumnUse(),) * (len(layout.headers) - len(options.mapping))
    if layout.counts_rows and any(use.role == "units" for use in mapping[:-1]):
        mapping = (*mapping[:-1], ColumnUse())
    declined = any(mapping[at].role != "product" for at in layout.columns("product") if at < len(options.mapping))
    notes = (ONE_EACH,) * (layout.counts_rows and mapping[-1].role == "units")
    given = Layout(layout.table, mapping, notes=notes, product_declined=declined)
    return replace(given, parts=layout.parts, looked_up=layout.looked_up, counts_rows=layout.counts_rows)


def unshaped(source: Source, layout: Layout, options: Options) -> Iterator[TidyTable]:
    """Its sheets as they stand, if it was made long or joined. A mapping, given or remembered, may be for one."""
    own = {layout.sheet, *layout.parts} if layout.grid.origin else set()
    sheets = source.decoded_as(options.encoding).sheets
    return (as_it_stands(each, options.header_row) for each in sheets if each.name in own)


def known_titles(source: Source, options: Options) -> list[tuple[str, ...]]:
    """Those under which answers for this file may have been remembered, the likeliest first."""
    layout = find_layout(source, options)
    first = next(unshaped(source, layout, options), layout.table)
    return list(dict.fromkeys((layout.headers, layout.own_headers, first.headers)))


def with_remembered(source: Source, options: Options) -> Options:
    for titles in known_titles(source, options):
        options = recalled(titles, options)
    return options


def _other_layouts(source: Source, layout: Layout, options: Options) -> list[Layout]:
    """Those of the sheets that are not read, and are nearly as surely sales or have no titles to show it."""
    guesses = guesses_for(source, options.header_row, options.money)
    least = next((each.score for each in guesses if each.sheet == layout.sheet), layout.score) - _NEARLY_AS_SURE
    return [
        each
        for each in guesses
        if each.sheet not in layout.sheets_read and not each.problems and (each.score >= least or not each.header_row)
        if not is_lesser(each, guesses)
    ]


def check_other_sheets(source: Source, layout: Layout, options: Options) -> None:
    """A sheet of returns, or one with the sales of other periods under other titles, must not be passed over.

    Where the sales mark their own returns, the sheet only lists them again.
    """
    if options.sheet or options.as_is:
        return
    flags = (layout.headers[at] for role in ("cancelled", "return", "units_returned") for at in layout.columns(role))
    marked = any(re.search(f"return|refund|{RETURNED}", spaced_out(title), re.IGNORECASE) for title in flags)
    for sheet in (each for each in source.sheets if each.name not in layout.sheets_read and each.row_count > 1):
        if holds_returns(sheet.name) and not marked:
            question = (
                f"The returns on sheet {sheet.name!r} are not taken off. To count them, add them to the sales with "
                "negative quantities. Read the sales without them?"
            )
            raise ChoiceNeeded("sheet", question, [(layout.sheet, f"only {layout.sheet}")])
    if not (others := _other_layouts(source, layout, options)):
        return
    own = _stamps(layout)
    if names := [each.sheet for each in others if _lie_apart(own, _stamps(each))]:
        question = (
            f"Sales of other periods are on {some(names)}, under other titles than on {layout.sheet}. "
            "Choose the sheet to read, or give them the same titles to have them joined."
        )
        raise ChoiceNeeded("sheet", question, ((each, each) for each in (layout.sheet, *names)))
    if peers := [each for each in others if _is_peer(layout, each)]:
        totals = {each.sheet: f"{each.sheet}, with about {_units(each):,.0f} units" for each in (layout, *peers)}
        raise ChoiceNeeded("sheet", "More than one sheet could hold the sales. Which does?", totals.items())


def _is_peer(layout: Layout, other: Layout) -> bool:
    """Of about its length, with products, and with another total."""
    lengths = sorted(each.grid.row_count for each in (layout, other))
    named = all(each.columns("product") or len(each.columns("units")) > 1 for each in (layout, other))
    # A shorter one with mostly the same titles is an extract.
    alike = len(set(other.headers) & set(layout.headers)) > 0.7 * len(set(other.headers))
    extract = (alike and other.grid.row_count < 0.8 * layout.grid.row_count) or bool(
        layout.sheets_read & {*other.parts}
    )
    if not named or lengths[1] > 4 * lengths[0] or other.doubts or extract:
        return False
    return not np.isclose(_units(layout), _units(other))


def _units(layout: Layout) -> float:
    """Roughly: on the rows that have a period."""
    columns = layout.grid.columns
    dated = days_only(columns[layout.columns("period")[0]]).where(stamp_of)
    return float(sum(np.nansum(rough_numbers(columns[at].only(dated))) for at in layout.columns("units")))


def _stamps(layout: Layout) -> set[Stamp]:
    cells = days_only(layout.grid.columns[layout.columns("period")[0]])
    return {stamp for stamp in map(stamp_of, cells.values) if stamp and stamp.form != "number"}


def _lie_apart(first: set[Stamp], second: set[Stamp]) -> bool:
    """Periods of one kind, with none in common. A summary's periods lie among those that it sums."""
    if (
        not (first and len(second) > 1)
        or first & second
        or len({(each.form, each.grain) for each in first | second}) > 1
    ):
        return False
    early, late = sorted(sorted(each.parts for each in own) for own in (first, second))
    return next(iter(first)).form != "date" or early[-1] < late[0]


def check_parts(layout: Layout, records: Records, rows: Ints, options: Options) -> None:
    """Sheets that are joined must not hold the same sales twice."""
    if "Sheet" not in layout.headers or not layout.parts or options.sheet or options.as_is:
        return
    sheets = layout.grid.columns[layout.headers.index("Sheet")].codes[rows].astype(np.int64)
    sales = combined(np.unique(records.moments.values[rows], return_inverse=True)[1], records.products_in(rows))
    if kinds(sales, sheets) > kinds(sales) and not (
        are_places(layout.parts) and _are_unalike(layout, rows, sales, sheets)
    ):
        question = f"The sheets {some(layout.parts)} have the same titles and overlap in time. Which hold the sales?"
        raise ChoiceNeeded(
            "sheet", question, [(layout.sheet, "all, added up"), *((each, each) for each in layout.parts)]
        )


def _are_unalike(layout: Layout, rows: Ints, sales: Ints, sheets: Ints) -> bool:
    """Whether no sheet repeats most of another's counts, as a copy with a few corrections would."""
    counts = combined(sales, layout.grid.columns[layout.columns("units")[0]].codes[rows].astype(np.int64))
    own = [np.unique(counts[sheets == each]) for each in np.unique(sheets)]
    return all(np.isin(first, second).mean() < 0.5 for first, second in itertools.permutations(own, 2))
