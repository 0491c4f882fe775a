"""A sheet's raw cells. A column stores each distinct value once, so each is parsed once."""

import datetime
import itertools
import re
import unicodedata
from collections import defaultdict
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from engine.model.errors import TooLargeError

MAX_ROWS = 2_000_000
MAX_COLUMNS = 16_384
MAX_CELLS = 30_000_000

Cell = str | float | datetime.date
Codes = NDArray[np.int32]

_INVISIBLE = re.compile(r"\x1b\[[0-9;]*m|[\x00-\x08\x0e-\x1f\u200b\u200e\u200f\ufeff]")


class Cells(NamedTuple):
    """A column: row r holds values[codes[r]]."""

    codes: Codes
    values: Sequence[Cell]

    def where(self, test: Callable[[Cell], Any]) -> NDArray[np.bool_]:
        return np.array([bool(test(value)) for value in self.values], dtype=bool)[self.codes]

    def changed(self, change: Callable[[Cell], Cell]) -> "Cells":
        """Every value changed, with those that become equal stored once."""
        encoder = Encoder("")
        return Cells(encoder.codes(map(change, self.values))[self.codes], list(encoder.seen))

    def only(self, rows: Any) -> "Cells":
        """These rows, with just the values that they use."""
        codes = self.codes[rows]
        used = np.zeros(len(self.values), dtype=bool)
        used[codes] = True
        renumbered = (np.cumsum(used) - 1).astype(np.int32)
        return Cells(renumbered[codes], [self.values[at] for at in np.flatnonzero(used).tolist()])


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

    @property
    def row_count(self) -> int:
        return len(self.columns[0].codes) if self.columns else 0

    def row(self, index: int) -> list[Cell]:
        return [column.values[column.codes[index]] for column in self.columns]

    def place(self, row: int, column: int) -> str:
        """A cell and what it holds, as the user would find it in a spreadsheet."""
        cells = self.columns[column]
        down, across = (column, row) if self.turned else (row, column)
        return f"Cell {column_letters(across)}{down + 1} ({text_of(cells.values[cells.codes[row]])[:40]!r})"

    def column_name(self, index: int) -> str:
        return f"row {index + 1}" if self.turned else f"column {column_letters(index)}"

    def row_name(self, index: int) -> str:
        return f"column {column_letters(index)}" if self.turned else f"row {index + 1}"

    def turn(self) -> "Grid":
        order = np.arange(len(self.columns), dtype=np.int32)
        return Grid(self.name, tuple(Cells(order, self.row(at)) for at in range(self.row_count)), turned=True)


class Encoder:
    """Numbers distinct values in the order met, with `empty` as 0."""

    def __init__(self, empty: Any) -> None:
        self.seen: dict[Any, int] = defaultdict(itertools.count(1).__next__, {empty: 0})

    def codes(self, values: Iterable[Any]) -> Codes:
        return np.fromiter(map(self.seen.__getitem__, values), dtype=np.int32)


def check_size(rows: int, columns: int, what: str, cells_so_far: int = 0) -> None:
    if rows > MAX_ROWS or columns > MAX_COLUMNS or cells_so_far + rows * columns > MAX_CELLS:
        raise TooLargeError(
            f"{what} reaches {rows:,} rows by {columns:,} columns, past the limit of {MAX_ROWS:,} rows, "
            f"{MAX_COLUMNS:,} columns or {MAX_CELLS:,} cells in a file. Copy just the sales table to a new "
            "file, or sum it by week first."
        )


def column_letters(index: int) -> str:
    return (column_letters(index // 26 - 1) if index >= 26 else "") + chr(ord("A") + index % 26)


def is_blank(cell: Cell) -> bool:
    return isinstance(cell, str) and not cell.strip()


def text_of(cell: Cell) -> str:
    """A cell as tidy text: one spelling of each accent, single spaces, nothing invisible."""
    if isinstance(cell, str):
        return " ".join(unicodedata.normalize("NFC", _INVISIBLE.sub("", cell)).split())
    return cell.isoformat() if isinstance(cell, datetime.date) else f"{cell:.15g}"
