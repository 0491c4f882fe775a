"""A sheet's raw cells. A column stores each distinct value once, so each is parsed once."""

import datetime
import itertools
import re
import unicodedata
from collections import defaultdict
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from engine.model.errors import TooLargeError

MAX_ROWS = 2_000_000
MAX_COLUMNS = 16_384
MAX_CELLS = 40_000_000
SIZE_LIMITS = (
    f"the limit of {MAX_ROWS:,} rows, {MAX_COLUMNS:,} columns or {MAX_CELLS:,} cells in a file. "
    "Copy just the sales table to a new file, or sum it by week first."
)
_MANY_VALUES = 20_000

Cell = str | float | datetime.date
Codes = NDArray[np.int32]

_PLAIN_LETTERS = str.maketrans("ıłøđ", "ilod")
_INVISIBLE = re.compile(r"\x1b\[[0-9;]*m|[\x00-\x08\x0e-\x1f\u200b\u200e\u200f\ufeff]")


class Cells(NamedTuple):
    """A column: row r holds values[codes[r]]."""

    codes: Codes
    values: Sequence[Cell]

    def where(self, test: Callable[[Cell], Any]) -> NDArray[np.bool_]:
        return np.fromiter(map(test, self.values), dtype=bool, count=len(self.values))[self.codes]

    def changed(self, change: Callable[[Cell], Cell]) -> "Cells":
        """Every value changed, with those that become equal stored once."""
        encoder = Encoder("")
        return Cells(encoder.codes(map(change, self.values))[self.codes], encoder.values)

    def only(self, rows: Any) -> "Cells":
        """These rows, with just the values that they use."""
        codes = self.codes[rows]
        if 50 * len(codes) < len(self.values):
            kept, places = np.unique(codes, return_inverse=True)
            return Cells(places.astype(np.int32), [self.values[at] for at in kept.tolist()])
        used = np.zeros(len(self.values), dtype=bool)
        used[codes] = True
        renumbered = (np.cumsum(used) - 1).astype(np.int32)
        return Cells(renumbered[codes], list(itertools.compress(self.values, used.tolist())))


@dataclass(frozen=True, eq=False)
class Grid:
    name: str
    columns: tuple[Cells, ...]
    # In a text file, the number of fields in each row.
    widths: Codes | None = None
    # Whether rows and columns have changed places since the file was read.
    turned: bool = False
    # In a text file, what stands between cells.
    separator: str = ""
    # The legacy code page that was assumed, if the file did not say.
    guessed: str | None = None
    # What the cells do not show, in sentences for the user.
    remarks: tuple[str, ...] = ()
    # For a column that tidying has added: the file's column that it comes from, and each row's row there.
    drawn_from: Mapping[int, tuple[int, Codes]] = field(default_factory=dict)
    # For a grid that was assembled from others: the grid, the row and the column that a cell comes from.
    origin: Callable[[int, int], tuple["Grid", int, int]] | None = None

    @property
    def row_count(self) -> int:
        return len(self.columns[0].codes) if self.columns else 0

    def row(self, index: int) -> list[Cell]:
        return [column.values[column.codes[index]] for column in self.columns]

    def place(self, row: int, column: int) -> str:
        """A cell and what it holds, as the user would find it in a spreadsheet."""
        if column in self.drawn_from:
            column, rows = self.drawn_from[column]
            row = int(rows[row])
        if self.origin:
            grid, row, column = self.origin(row, column)
            return grid.place(row, column) + f" of {grid.name}" * (grid.name != self.name)
        cells = self.columns[column]
        down, across = (column, row) if self.turned else (row, column)
        return f"Cell {column_letters(across)}{down + 1} ({text_of(cells.values[cells.codes[row]])[:40]!r})"

    def column_name(self, index: int) -> str:
        index = self.drawn_from.get(index, (index,))[0]
        index = self.origin(0, index)[2] if self.origin else index
        return f"row {index + 1}" if self.turned else f"column {column_letters(index)}"

    def row_name(self, index: int) -> str:
        index = self.origin(index, 0)[1] if self.origin else index
        return f"column {column_letters(index)}" if self.turned else f"row {index + 1}"

    def turn(self) -> "Grid":
        order = np.arange(len(self.columns), dtype=np.int32)
        return replace(
            self, columns=tuple(Cells(order, self.row(at)) for at in range(self.row_count)), widths=None, turned=True
        )

    def with_row(self, row: int, cells: Mapping[int, Cell]) -> "Grid":
        """With these cells of it changed, by their columns."""
        columns = list(self.columns)
        for at, cell in cells.items():
            codes = columns[at].codes.copy()
            codes[row] = len(columns[at].values)
            columns[at] = Cells(codes, [*columns[at].values, cell]).changed(lambda own: own)
        return replace(self, columns=tuple(columns)) if cells else self

    def with_column(
        self, source: int, rows: Codes, shown: NDArray[np.bool_], change: Callable[[Cell], Cell] | None = None
    ) -> "Grid":
        """With one more column. Where `shown`, it holds column `source` in these rows, or a part of each cell."""
        cells = self.columns[source].changed(change) if change else self.columns[source]
        added = Cells(np.where(shown, cells.codes[rows] + 1, 0).astype(np.int32), ["", *cells.values]).only(slice(None))
        drawn_from = {**self.drawn_from, len(self.columns): (source, rows)}
        return replace(self, columns=(*self.columns, added), drawn_from=drawn_from)


def grid_of(name: str, rows: list[list[Cell]], guessed: str | None = None, remarks: tuple[str, ...] = ()) -> Grid:
    check_size(len(rows), max(map(len, rows), default=0), "The table")
    pairs = ((Encoder(""), cells) for cells in itertools.zip_longest(*rows, fillvalue=""))
    return Grid(
        name, tuple(Cells(each.codes(cells), each.values) for each, cells in pairs), guessed=guessed, remarks=remarks
    )


class Encoder:
    """Numbers distinct values in the order met, with `empty` as 0.

    A column of identifiers gains nothing by that, so once one shows itself its values are just listed.
    """

    def __init__(self, empty: Any) -> None:
        self._seen: dict[Any, int] = defaultdict(itertools.count(1).__next__, {empty: 0})
        self._listed: list[Any] = []
        self._count = 0

    @property
    def values(self) -> list[Any]:
        return self._listed or list(self._seen)

    def codes(self, values: Iterable[Any]) -> Codes:
        if len(self._seen) > max(_MANY_VALUES, 0.9 * self._count):
            self._listed, self._seen = list(self._seen), {}
        if start := len(self._listed):
            self._listed += values
            return np.arange(start, len(self._listed), dtype=np.int32)
        # Comparing a run of one value is quicker than looking each up.
        if isinstance(values, list) and values and values[0] == values[-1] and values.count(values[0]) == len(values):
            self._count += len(values)
            return np.full(len(values), self._seen[values[0]], dtype=np.int32)
        codes = np.fromiter(map(self._seen.__getitem__, values), dtype=np.int32)
        self._count += len(codes)
        return codes


def check_size(rows: int, columns: int, what: str, cells_so_far: int = 0) -> None:
    if rows > MAX_ROWS or columns > MAX_COLUMNS or cells_so_far + rows * columns > MAX_CELLS:
        raise TooLargeError(f"{what} reaches {rows:,} rows by {columns:,} columns, past {SIZE_LIMITS}")


def column_letters(index: int) -> str:
    return (column_letters(index // 26 - 1) if index >= 26 else "") + chr(ord("A") + index % 26)


def is_blank(cell: Cell) -> bool:
    return isinstance(cell, str) and not cell.strip()


def unaccented(text: str) -> str:
    """As exports often write it."""
    letters = unicodedata.normalize("NFD", text.translate(_PLAIN_LETTERS))
    return "".join(each for each in letters if not unicodedata.combining(each))


def spaced_out(name: str) -> str:
    """With spaces where a program's name for something has none."""
    return re.sub(r"(?<=[a-z])(?=[A-Z])|_", " ", name)


def text_of(cell: Cell) -> str:
    """A cell as tidy text: one spelling of each accent, single spaces, nothing invisible."""
    if isinstance(cell, str):
        return " ".join(unicodedata.normalize("NFC", _INVISIBLE.sub("", cell)).split())
    return cell.isoformat() if isinstance(cell, datetime.date) else f"{cell:.15g}"
