"""Dates, statuses, names and money that a sheet of sales leaves to another sheet, with a key that both have."""

from collections import Counter
from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from engine.files.history.grid import Cells, Grid, text_of
from engine.files.history.numbers import is_number
from engine.files.history.options import Role
from engine.files.history.statuses import MOST_STATUSES, may_undo_a_sale, sorts_rows
from engine.files.history.tidy import TidyTable
from engine.files.history.titles import ASSUMED_UNITS, mostly, sign_of, speaks_of_codes
from engine.files.history.weighing import naming, timing
from engine.files.history.weighing.columns import Column, columns_of
from engine.files.history.weighing.figures import BOUGHT_AT, LISTED, PAID
from engine.files.history.words import SOLD
from engine.model.arrays import Ints

# A few products may go without a price, since that is asked for later.
_LEAST_PRICED = 0.9


def looked_up(table: TidyTable, other: TidyTable, role: Role, key_at: int | None) -> TidyTable | None:
    """With one more column: the date, the status, the name or the price for the keys in column `key_at`."""
    if other.grid.origin or any(
        each.grid.turned or each.grid.drawn_from or not each.header_row for each in (table, other)
    ):
        return None
    # Cells past the last title are a fault that must still be reported.
    if (widths := table.grid.widths) is not None and widths.max() > widths[table.header_row - 1]:
        return None
    for at, other_at, rows in _links(table, other, key_at, _LEAST_PRICED if role == "price" else 1.0):
        # A column that was left empty, as for a formula to fill, does not stand in the way.
        filled = {each.title for each in columns_of(table) if each.some}
        columns = [each for each in columns_of(other) if each.at != other_at and each.title not in filled]
        if role == "period":
            found = [each.period for each in timing.periods([each for each in columns if each.dated])]
        elif role == "status":
            found = list(filter(_undoes_sales, columns))[:1]
        elif role == "price":
            found = list(filter(_is_selling_price, columns))
            found = [each for each in found if each.says(PAID)] or found
        elif mostly(lambda cell: any(map(str.isdecimal, text_of(cell))), table.grid.columns[at].values[:200]):
            found = [each for each in columns if naming.is_name(each)]
        else:
            continue
        # With two to choose from, a guess would go unquestioned.
        if len(found) == 1:
            return _with_column(table, other, found[0].at, rows, found[0].title)
    return None


def paired(table: TidyTable, other: TidyTable, role: Role) -> TidyTable | None:
    """With the figures of a table that was made long as this one was, and has the same labels row for row."""
    if table.headers != other.headers or ASSUMED_UNITS not in table.headers:
        return None
    at, columns = table.headers.index(ASSUMED_UNITS), zip(table.grid.columns, other.grid.columns, strict=True)
    labels = [pair for place, pair in enumerate(columns) if place != at]
    if not all(own.values == theirs.values and np.array_equal(own.codes, theirs.codes) for own, theirs in labels):
        return None
    return _with_column(table, other, at, np.arange(table.grid.row_count), role.capitalize())


def _links(table: TidyTable, other: TidyTable, key_at: int | None, least: float) -> Iterator[tuple[int, int, Ints]]:
    """Keys of which the other sheet lists at least this share, once each. For each row, its row there, or −1."""
    for at, other_at in _possible_keys(table, other, key_at):
        own, listed = table.grid.columns[at], other.grid.columns[other_at]
        texts = [text_of(listed.values[code]).casefold() for code in listed.codes.tolist()]
        times = Counter(filter(None, texts[other.header_row :]))
        places = {text: row for row, text in enumerate(texts) if times[text] == 1 and row >= other.header_row}
        if len(places) >= least * times.total():
            found = np.array([places.get(text_of(cell).casefold(), -1) for cell in own.values])[own.codes]
            filled = own.where(text_of)[table.header_row :]
            if filled.any() and (found[table.header_row :][filled] >= 0).mean() >= least:
                yield at, other_at, found


def _possible_keys(table: TidyTable, other: TidyTable, key_at: int | None) -> Iterator[tuple[int, int]]:
    """A column of each with one title; or else two that name products.

    Numbers match by chance, so the other sheet must call them codes.
    """
    titles = list(map(_bare, other.headers))
    for at, title in enumerate(table.headers):
        if title and key_at in (None, at):
            if _bare(title) in titles:
                yield at, titles.index(_bare(title))
            elif at == key_at and _names_products(title):
                numbers = mostly(is_number, table.grid.columns[at].values[:200])
                for place, each in enumerate(other.headers):
                    if _names_products(each) and (not numbers or speaks_of_codes(each)):
                        yield at, place


def _names_products(title: str) -> bool:
    return (sign := sign_of(title, within_words=True)) is not None and sign.role == "product"


def _undoes_sales(column: Column) -> bool:
    words = column.cells.values
    unclear = column.titled("status") and any(map(may_undo_a_sale, words))
    return not column.numeric and column.count <= MOST_STATUSES and (sorts_rows(words) or unclear)


def _is_selling_price(column: Column) -> bool:
    """Any other word in its title, as in "Price per 100 g", may make it something else."""
    if not (column.numeric and column.sign and column.titled("price")) or column.says(BOUGHT_AT):
        return False
    return not column.sign.rest or column.says(rf"{PAID}|{SOLD}|{LISTED}|unit|satuan|birim|\bvk\b")


def _bare(title: str) -> str:
    return "".join(filter(str.isalnum, title.casefold()))


def _with_column(table: TidyTable, other: TidyTable, at: int, rows: Ints, title: str) -> TidyTable:
    grid, cells = table.grid, other.grid.columns[at]
    rows[table.header_row - 1] = other.header_row - 1
    added = Cells(np.where(rows >= 0, cells.codes[rows] + 1, 0).astype(np.int32), ["", *cells.values]).only(slice(None))

    def origin(row: int, column: int) -> tuple[Grid, int, int]:
        return (other.grid, max(int(rows[row]), 0), at) if column == len(grid.columns) else (grid, row, column)

    remark = f"{title!r} is looked up on sheet {other.grid.name!r}."
    wider = replace(grid, columns=(*grid.columns, added), widths=None, origin=origin, remarks=(*grid.remarks, remark))
    return replace(table, grid=wider, headers=(*table.headers, title))
