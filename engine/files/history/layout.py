"""Where the table is in a file, and what its columns hold. Finding a layout never fails on content."""

import itertools
import statistics
from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from engine.files.history.grid import Cell, Grid, is_blank, text_of
from engine.files.history.headers import guess_mapping, mostly, sign_of
from engine.files.history.numbers import is_number
from engine.files.history.options import PRODUCT_MEASURES, ROLES, ColumnUse, Options, Role
from engine.files.history.source import Source
from engine.files.history.stamps import stamp_of
from engine.model.errors import InputError, Problem

_HEADER_SEARCH_ROWS = 60
_SAMPLE_ROWS = 60
# Only a table of so few rows is likely to have its periods across the top.
_MOST_ROWS_TO_TURN = 2000
_LEAST_PERIODS_ACROSS = 4


@dataclass(frozen=True, eq=False)
class Layout:
    # Turned, if the file has its periods across the top.
    grid: Grid
    # Counted from 1; 0 if there is none.
    header_row: int
    headers: tuple[str, ...]
    mapping: tuple[ColumnUse, ...]

    @property
    def sheet(self) -> str:
        return self.grid.name

    def column(self, role: Role, product: str = "") -> int | None:
        """A column that names no product serves every product."""
        found = {use.product.casefold(): at for at, use in enumerate(self.mapping) if use.role == role}
        return found.get(product.casefold(), found.get(""))

    def describe(self, index: int) -> str:
        name = self.grid.column_name(index)
        return f"{name} ({self.headers[index]!r})" if self.headers[index] else name

    @property
    def problems(self) -> tuple[Problem, ...]:
        """Why the mapping cannot be used as it stands."""
        return tuple(Problem(("mapping",), message) for message in self._faults())

    def _faults(self) -> Iterator[str]:
        roles = [use.role for use in self.mapping]
        titles = ", ".join(repr(title[:30]) for title in self.headers[:12] if title) or "none"
        for role, what in (("period", "dates or periods"), ("units", "units sold")):
            if role not in roles:
                yield f"No column of {what} was found. Say which one it is. The titles are: {titles}."
        seen: dict[tuple[Role, str], int] = {}
        for at, (role, product) in enumerate(self.mapping):
            first = seen.setdefault((role, product.casefold() * (role in PRODUCT_MEASURES)), at)
            if role != "ignore" and first != at:
                yield (
                    f"Both {self.describe(first)} and {self.describe(at)} are marked {ROLES[role]!r}. "
                    "Mark only one, or say which product each is for."
                )
            if product and role != "ignore" and ("product" in roles or role not in PRODUCT_MEASURES):
                yield f"No product can be named for {self.describe(at)} in this layout. Clear its product."


def find_layout(source: Source, options: Options | None = None) -> Layout:
    """The chosen sheet or else the first with a sales table. Raises InputError only for wrong options."""
    options = options or Options()
    sheets = source.decoded_as(options.encoding).sheets
    if options.sheet is not None:
        sheets = tuple(each for each in sheets if each.name.casefold() == options.sheet.casefold())
        if not sheets:
            names = ", ".join(map(repr, filter(None, source.sheet_names))) or "none"
            raise InputError(Problem(("sheet",), f"there is no sheet {options.sheet!r}. The file has {names}."))
    guesses = [_guess(sheet, options.header_row) for sheet in sheets]
    layout = min(guesses, key=lambda each: (len(each.problems), -each.grid.row_count * bool(each.problems)))
    if (options.header_row or 0) not in range(layout.grid.row_count + 1):
        raise InputError(Problem(("header_row",), f"must be from 0 to {layout.grid.row_count}."))
    if not options.mapping:
        return layout
    if len(options.mapping) != len(layout.headers):
        message = f"has {len(options.mapping)} entries for {len(layout.headers)} columns. Give one for each."
        raise InputError(Problem(("mapping",), message))
    return Layout(layout.grid, layout.header_row, layout.headers, options.mapping)


def _top_rows(grid: Grid) -> list[list[Cell]]:
    return [grid.row(at) for at in range(min(grid.row_count, _HEADER_SEARCH_ROWS))]


def _guess(grid: Grid, header_row: int | None) -> Layout:
    if grid.row_count <= _MOST_ROWS_TO_TURN and _periods_run_across(_top_rows(grid)):
        grid = grid.turn()
    header_row = _find_header(_top_rows(grid)) if header_row is None else min(header_row, grid.row_count)
    spread = np.linspace(header_row, grid.row_count - 1, _SAMPLE_ROWS if grid.row_count > header_row else 0)
    rows = np.unique(spread.round().astype(int))
    # The distinct values are added so that a column that is nearly empty still shows what it holds.
    samples = [
        [column.values[code] for code in (*column.codes[rows], *np.unique(column.codes[header_row:][:2000])[:5])]
        for column in grid.columns
    ]
    headers = _titles(grid, header_row)
    return Layout(grid, header_row, headers, guess_mapping(headers, samples))


def _filled(row: Sequence[Cell]) -> list[Cell]:
    return [cell for cell in row if not is_blank(cell)]


def _is_data(cell: Cell) -> bool:
    return is_number(cell) or stamp_of(cell) is not None


def _periods_run_across(rows: list[list[Cell]]) -> bool:
    top, *below = [each for each in map(_filled, rows) if len(each) >= _LEAST_PERIODS_ACROSS] or [[""]]
    # Products may be named like periods, as M1 to M4 are.
    sign = sign_of(text_of(top[0]))
    if mostly(stamp_of, [row[0] for row in below]) and sign and sign.role in ("period", "year"):
        return False
    stamps = [stamp for stamp in map(stamp_of, top) if stamp]
    if len(set(stamps)) < max(_LEAST_PERIODS_ACROSS, len(top) - 4, len(top) / 2):
        return False
    numbers = [stamp.parts[0] for stamp in stamps if stamp.form == "number"]
    if not numbers:
        return True
    steps = [later - earlier for earlier, later in itertools.pairwise(numbers)]
    return len(numbers) == len(stamps) and 2 * steps.count(1) > len(steps)


def _find_header(rows: list[list[Cell]]) -> int:
    """The row with the most words and known titles that is about as wide as the table."""
    widths = [len(_filled(row)) for row in rows if any(map(_is_data, row))]
    width = statistics.median(widths) if widths else 0

    def words(row: list[Cell]) -> list[str]:
        return [text_of(cell) for cell in _filled(row) if not _is_data(cell)]

    def roles(row: list[Cell]) -> set[Role]:
        return {sign.role for sign in map(sign_of, words(row)[:50]) if sign}

    def score(at: int) -> float:
        row = rows[at]
        return len(words(row)) + 2 * len(roles(row)) - 2 * max(width - len(_filled(row)), 0)

    best = max((at for at, row in enumerate(rows) if len(_filled(row)) > 1), key=score, default=None)
    if best is None or (any(map(is_number, rows[best])) and roles(rows[best]) <= {"product"}):
        return 0
    below = _filled(rows[best + 1]) if best + 1 < len(rows) else []
    # Merged cells over repeated titles make a header of two rows.
    merged = len(_filled(rows[best])) < width and len(set(below)) < len(below) == len(words(below))
    return best + 1 + merged


def _titles(grid: Grid, header_row: int) -> tuple[str, ...]:
    if not header_row:
        return ("",) * len(grid.columns)
    titles = [text_of(cell) for cell in grid.row(header_row - 1)]
    filled = list(filter(None, titles))
    if header_row < 2 or len(set(filled)) == len(filled):
        return tuple(titles)
    groups = [text_of(cell) for cell in grid.row(header_row - 2)]
    for at in range(1, len(groups)):
        groups[at] = groups[at] or groups[at - 1]
    return tuple(
        f"{group} {title}".strip() if filled.count(title) != 1 else title
        for group, title in zip(groups, titles, strict=True)
    )
