"""Tables put together from several: sheets that continue each other, and blocks of columns for each period."""

import bisect
import itertools
import re
from collections import Counter
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from engine.files.history.grid import Cell, Cells, Encoder, Grid, check_size, text_of
from engine.files.history.headers import (
    LEAST_PERIODS_ACROSS,
    carried_across,
    filled_in,
    periods_run_across,
    top_rows,
    with_flat_titles,
    without_year_totals,
)
from engine.files.history.numbers import is_currency, is_flag, is_missing, is_number
from engine.files.history.options import PRODUCT_MEASURES, Role
from engine.files.history.sheet_names import are_periods, are_places, years_named
from engine.files.history.stamps import is_year, stamp_of
from engine.files.history.titles import ASSUMED_UNITS, is_total, mostly, sign_of
from engine.forecast.history.sales import some
from engine.model.arrays import Ints

_LEAST_PERIODS, _TITLE_ROWS = 3, 30
# Fewer rows than this may be alike by chance.
_LEAST_COPIED = 8


def _end_to_end(title: Cell, parts: Sequence[Cells]) -> Cells:
    encoder = Encoder("")
    codes = [encoder.codes([title]), *(encoder.codes(each.values)[each.codes] for each in parts)]
    return Cells(np.concatenate(codes), encoder.values)


def _repeated(cell: Cell, count: int) -> Cells:
    return Cells(np.zeros(count, dtype=np.int32), [cell])


def joined(grids: Sequence[Grid], header_rows: Sequence[int], title: str = "Sheet") -> Grid:
    """Sheets with the same titles, one under another, with a last column that names each row's sheet."""
    lengths = [grid.row_count - header for grid, header in zip(grids, header_rows, strict=True)]
    starts, width = list(itertools.accumulate(lengths, initial=1)), len(grids[0].columns)
    check_size(starts[-1], width, "The sheets together")
    columns = [
        _end_to_end(
            own, [grid.columns[at].only(slice(header, None)) for grid, header in zip(grids, header_rows, strict=True)]
        )
        for at, own in enumerate(grids[0].row(header_rows[0] - 1))
    ]

    def origin(row: int, column: int) -> tuple[Grid, int, int]:
        part = max(bisect.bisect(starts, row) - 1, 0)
        return grids[part], header_rows[part] + row - starts[part], min(column, width - 1)

    names = [grid.name for grid in grids]
    labels = years_named(names) or names
    columns.append(_end_to_end(title, [_repeated(*each) for each in zip(labels, lengths, strict=True)]))
    remarks = tuple(dict.fromkeys(each for grid in grids for each in grid.remarks))
    first = grids[0]
    name = " + ".join(names)
    return Grid(name, tuple(columns), separator=first.separator, guessed=first.guessed, remarks=remarks, origin=origin)


def continued_across(grids: Sequence[Grid]) -> list[Grid]:
    """Made long, the sheets with the same labels and periods across the top, each a year's, a month's or a store's."""
    long = [each for grid in grids if len(grids) > 1 and (each := unpivoted(with_flat_titles(grid), always=True))]
    alike = [each for each in long if each.row(0) == long[0].row(0)]
    periods = [stamp for each in alike for stamp in set(map(stamp_of, each.columns[-1].values)) if stamp]
    names = [each.name for each in alike]
    apart = len(set(periods)) == len(periods) or are_places(names) or are_periods(names) or years_named(names)
    return alike if len(alike) > 1 and apart else []


def extracts(grids: Sequence[Grid], header_rows: Sequence[int]) -> list[bool]:
    """For each of these sheets with the same titles, whether it only repeats a longer or an earlier one's rows."""
    rows = [_row_hashes(grid)[header:] for grid, header in zip(grids, header_rows, strict=True)]
    return [
        len(np.unique(own[:1000])) >= _LEAST_COPIED
        and any(
            (len(other), -place) > (len(own), -at) and own[0] in other and np.isin(own, other).all()
            for place, other in enumerate(rows)
        )
        for at, own in enumerate(rows)
    ]


def _row_hashes(grid: Grid) -> Ints:
    hashes = np.zeros(grid.row_count, dtype=np.int64)
    for cells in grid.columns:
        hashes = hashes * 1_000_003 + np.fromiter(map(hash, cells.values), np.int64)[cells.codes]
    return hashes


def side_by_side(grid: Grid) -> Grid | None:
    """Tables with the same titles that stand next to each other, each with its own periods.

    Each names its products in a column, or else has a heading over it.
    """
    rows = top_rows(grid)
    top = next((at for at, row in enumerate(rows) if len(filled_in(row)) > 1), 0)
    texts = [list(map(text_of, row)) for row in rows[top : top + 2]]
    for header, titles in enumerate(texts, top):
        places = [at for at, title in enumerate(titles) if title]
        width = len({titles[at] for at in places})
        blocks = [places[at : at + width] for at in range(0, len(places), width or 1)]
        if len(blocks) < 2 or len({tuple(titles[at] for at in own) for own in blocks}) > 1:
            continue
        roles = {sign.role for at in blocks[0] if (sign := sign_of(titles[at]))}
        headings = [" ".join(filter(None, (texts[0][at] for at in own))) for own in blocks]
        headed = header > top and "product" not in roles and all(headings)
        if "period" in roles and ("product" in roles or headed):
            names = headings if headed else [grid.name] * len(blocks)
            parts = [_part(grid, *each) for each in zip(blocks, names, strict=True)]
            whole = joined(parts, [header + 1] * len(parts), "" if all(map(stamp_of, headings)) else "Heading")
            return replace(whole, name=grid.name, columns=whole.columns[: width + headed])
    return None


def _part(grid: Grid, places: list[int], name: str) -> Grid:
    columns = tuple(grid.columns[at] for at in places)
    return replace(
        grid, name=name, columns=columns, widths=None, origin=lambda row, column: (grid, row, places[column])
    )


def stacked(grid: Grid) -> Grid | None:
    """Titles such as "W1 units, W1 revenue, W2 units", on one row or two; or a column for each year beside months."""
    above = [""] * len(grid.columns)
    for row in range(min(grid.row_count - 1, _TITLE_ROWS)):
        titles = [text_of(cell) for cell in grid.row(row)]
        for upper in ([""] * len(above), above):
            blocks = {at: found for at, pair in enumerate(zip(upper, titles, strict=True)) if (found := _split(*pair))}
            rest = [
                at
                for at in range(len(titles))
                if at not in blocks and not is_total(upper[at]) and not _sums(titles[at])
            ]
            # Years among shorter periods are their totals.
            blocks = {at: found for at, found in blocks.items() if not is_year(found[0])} or blocks
            timed = any((sign := sign_of(titles[at])) and sign.role == "period" for at in rest)
            if not timed and _repeat(list(blocks.values())):
                return _stack(grid, row, "Period", blocks, {at: titles[at] or upper[at] for at in rest})
        years = {at: (title, "Units") for at, title in enumerate(titles) if re.fullmatch(r"(?:19[89]|20\d)\d", title)}
        rest = [at for at, title in enumerate(titles) if at not in years and not _sums(title)]
        if len(years) > 1 and len(rest) < 6 and any(_holds_months(grid.columns[at], row, titles[at]) for at in rest):
            return _stack(grid, row, "Year", years, {at: titles[at] for at in rest})
        above = carried_across(titles)
    return None


def unpivoted(grid: Grid, always: bool = False) -> Grid | None:
    """A column for each period, where a row is not simply a product: it may be one store's, one buyer's or one year's.

    Made long, the labels can be weighed as in any other table. `always` does so though each row is a product.
    """
    rows = top_rows(grid)
    header = next((at for at, row in enumerate(rows) if len(filled_in(row)) >= LEAST_PERIODS_ACROSS), None)
    if header is None or header + 2 >= grid.row_count:
        return None
    header += _names_months(rows[header + 1]) and sum(map(is_year, rows[header])) > 1
    titles, months = [text_of(cell) for cell in without_year_totals(rows[header])], _names_months(rows[header])
    periods = {at: title for at, title in enumerate(titles) if stamp_of(title)}
    if not (periods and (months or periods_run_across(rows))):
        return None
    above = rows[header - 1] if header else []
    if under_years := months and bool(above) and is_year(above[min(periods)]):
        # A merged cell holds its text in its first column.
        years = np.maximum.accumulate([at * is_year(cell) for at, cell in enumerate(above)])
        periods = {at: f"{title} {text_of(above[years[at]])}" for at, title in periods.items()}
    if len(set(map(stamp_of, periods.values()))) < len(periods):
        return None
    labels = {at: titles[at] for at in range(min(periods)) if not _sums(titles[at])}
    below = [filled_in([row[at] for row in rows[header + 1 :]]) for at in labels]
    worded = [cells for cells in below if cells and not mostly(is_number, cells)]
    # Rows for different measures must not be added up. They are told apart once the table is turned, which cannot
    # be done under years or with more than two columns of labels.
    measures = set[Role]().union(
        *(_measures(title, cells) for title, cells in zip(labels.values(), below, strict=True))
    )
    in_years = under_years and len(worded) > 1 and len(measures.intersection(PRODUCT_MEASURES)) > 1
    if measures and not (in_years or len(worded) > 2):
        return None
    yearly = under_years or (months and any(mostly(is_year, cells) for cells in below))
    priced = any((sign := sign_of(title, within_words=True)) and sign.role == "price" for title in labels.values())
    if not (
        always or yearly or priced or len(worded) > 1 or any(len(set(cells)) < 0.8 * len(cells) for cells in worded)
    ):
        return None
    return _stack(grid, header, "Period", {at: (period, ASSUMED_UNITS) for at, period in periods.items()}, labels)


def products_down(grid: Grid, header: int, products: dict[int, str], labels: dict[int, str]) -> Grid:
    """The columns of these products under one another, with their names in a last column."""
    return _stack(grid, header, "Product", {at: (name, ASSUMED_UNITS) for at, name in products.items()}, labels)


def _names_months(row: list[Cell]) -> bool:
    return sum(stamp.named for stamp in map(stamp_of, row) if stamp) >= LEAST_PERIODS_ACROSS


def _measures(title: str, cells: list[Cell]) -> set[Role]:
    """What a column's labels say that their rows hold. A buyer's or a store's name says nothing of that."""
    if (titled := sign_of(title)) and titled.role in ("ignore", "store"):
        return set()
    signs = [sign for cell in cells if (sign := sign_of(text_of(cell))) and sign.role in (*PRODUCT_MEASURES, "ignore")]
    if len(set(cells)) == 1 and signs and signs[0].role == "units":
        return set()
    return {sign.role for sign in signs} if 5 * len(signs) >= len(cells) else set()


def _repeat(blocks: list[tuple[str, str]]) -> bool:
    """Each measure comes once for each of several periods."""
    counts = Counter(measure for _, measure in blocks)
    told = len(counts) > 1 or any(map(sign_of, counts))
    return told and min(counts.values()) >= _LEAST_PERIODS and len(set(blocks)) == len(blocks)


def _sums(title: str) -> bool:
    return bool(re.search(r"\btotal\b", title, re.IGNORECASE))


def _holds_sales(column: Cells, header: int, title: str) -> bool:
    sign, cells = sign_of(title), column.only(slice(header + 1, header + 200)).values
    return bool(sign and sign.role in ("units", "revenue") and mostly(is_number, cells))


def _holds_months(column: Cells, header: int, title: str) -> bool:
    """Or weeks, or quarters: parts of a year."""
    stamps = [stamp_of(cell) for cell in column.only(slice(header + 1, header + 200)).values if text_of(cell)]
    titled = (sign := sign_of(title)) and sign.role == "period"
    parts = [
        each for each in stamps if each and each.form == "number" and each.parts[0] <= 53 and (each.grain or titled)
    ]
    return len(parts) >= max(_LEAST_PERIODS, len(stamps) / 2)


def _split(upper: str, lower: str) -> tuple[str, str] | None:
    """A period and a measure, in either order."""
    if len(lower) > 60 or not (upper or re.search(r"[\s_]", lower)):
        return None
    cuts = (
        [(upper, lower)]
        if upper
        else [(lower[: each.start()], lower[each.end() :]) for each in re.finditer(r"[\s_]+", lower)]
    )
    for first, second in cuts:
        for period, measure in ((first, second), (second, first)):
            period, measure = period.strip(" -–:()|"), measure.strip(" -–:|")
            sign = sign_of(measure) if not re.search(r"\d", measure) else None
            known = sign and sign.role in (*PRODUCT_MEASURES, "ignore") and not sign.rest
            if (known or (period == upper and _is_word(measure))) and stamp_of(period):
                return period, measure
    return None


def _is_word(text: str) -> bool:
    return (len(text) > 1 or is_currency(text)) and not (
        is_missing(text) or is_flag(text) or re.search(r"\d", text) or stamp_of(text)
    )


def _stack(grid: Grid, header: int, title: str, blocks: dict[int, tuple[str, str]], labels: dict[int, str]) -> Grid:
    periods, measures = (list(dict.fromkeys(each)) for each in zip(*blocks.values(), strict=True))
    places, count = {block: at for at, block in blocks.items()}, grid.row_count - header - 1
    # A label is repeated for every period, which would count a row's own sum many times over.
    sums = {at: name for at, name in labels.items() if _holds_sales(grid.columns[at], header, name)}
    labels = {at: name for at, name in labels.items() if at not in sums}
    remarks = [f"Not read, since they stand beside the periods: {some(list(sums.values()))}."] * bool(sums)
    check_size(count * len(periods), len(labels) + len(measures) + 1, "The table")
    below = [column.only(slice(header + 1, None)) for column in grid.columns]
    # Each new column's place in the file, for each period.
    sources = [[at] * len(periods) for at in labels]
    sources += [[places.get((period, measure), -1) for period in periods] for measure in measures]
    columns = [
        _end_to_end(name, [below[at] if at >= 0 else _repeated("", count) for at in own])
        for name, own in zip([*labels.values(), *measures], sources, strict=True)
    ]
    columns.append(_end_to_end(title, [_repeated(period, count) for period in periods]))

    def origin(row: int, column: int) -> tuple[Grid, int, int]:
        block, within = divmod(max(row - 1, 0), count)
        if column == len(sources):
            return grid, header, max(each[block] for each in sources[len(labels) :])
        return grid, header + within + (row > 0), max(sources[column][block], 0)

    return Grid(
        grid.name,
        tuple(columns),
        separator=grid.separator,
        guessed=grid.guessed,
        remarks=(*grid.remarks, *remarks),
        origin=origin,
    )
