"""A table, and what each of its columns holds."""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from engine.files.history.grid import Grid
from engine.files.history.options import PRODUCT_MEASURES, REPEATABLE, ROLES, ColumnUse, Role
from engine.files.history.tidy import TidyTable
from engine.files.history.titles import speaks_of_codes
from engine.files.history.weighing.case import Doubt, MoneyAnswer
from engine.files.history.weighing.reading import weigh
from engine.model.errors import InputProblem


@dataclass(frozen=True, eq=False)
class Layout:
    table: TidyTable
    mapping: tuple[ColumnUse, ...]
    # The known export that it was recognised as.
    profile: str = ""
    # What its values showed, in sentences; and a column of money that could be a price or a total.
    notes: tuple[str, ...] = ()
    doubtful_money: int | None = None
    # Where the reading is not proved.
    doubts: tuple[Doubt, ...] = ()
    # How surely it is a table of sales. A known export is certain.
    score: float = np.inf
    # The names of the sheets that were joined to make it.
    parts: tuple[str, ...] = ()
    # Those of the sheets on which a column was looked up.
    looked_up: tuple[str, ...] = ()
    # Whether the user has turned down the column that seemed to name the products.
    product_declined: bool = False
    # Whether its last column was added, to count each row as one unit.
    counts_rows: bool = False

    @property
    def grid(self) -> Grid:
        return self.table.grid

    @property
    def header_row(self) -> int:
        return self.table.header_row

    @property
    def headers(self) -> tuple[str, ...]:
        return self.table.headers

    @property
    def own_headers(self) -> tuple[str, ...]:
        """Without the columns that were added. A mapping, given or remembered, may cover only these."""
        return self.headers[: len(self.headers) - len(self.looked_up) - self.counts_rows]

    def columns(self, role: Role) -> list[int]:
        return [at for at, use in enumerate(self.mapping) if use.role == role]

    @property
    def money_columns(self) -> list[int]:
        """Prices before revenue."""
        return [*self.columns("price"), *self.columns("revenue")]

    @property
    def sheet(self) -> str:
        return self.grid.name

    @property
    def sheets_read(self) -> set[str]:
        return {self.sheet, *self.parts, *self.looked_up}

    def column(self, role: Role, product: str = "") -> int | None:
        """A column that names no product serves every product."""
        return self._places.get((role, product.casefold()), self._places.get((role, "")))

    @cached_property
    def _places(self) -> dict[tuple[Role, str], int]:
        return {(use.role, use.product.casefold()): at for at, use in enumerate(self.mapping)}

    @property
    def names_are_codes(self) -> bool:
        at = self.column("product")
        return at is not None and self.column("code") is None and speaks_of_codes(self.headers[at])

    def describe(self, index: int) -> str:
        name = self.grid.column_name(index)
        return f"{name} ({self.headers[index]!r})" if self.headers[index] else name

    @property
    def problems(self) -> tuple[InputProblem, ...]:
        """Why the mapping cannot be used as it stands."""
        return tuple(InputProblem(("mapping",), message) for message in self._faults())

    def _faults(self) -> Iterator[str]:
        roles = {use.role for use in self.mapping}
        titles = ", ".join(repr(title[:30]) for title in self.headers[:12] if title) or "none"
        for role, what in (("period", "dates or periods"), ("units", "units sold")):
            if role not in roles:
                yield f"No column of {what} was found. Say which one it is. The titles are: {titles}."
        seen: dict[tuple[Role, str], int] = {}
        for at, (role, product) in enumerate(self.mapping):
            first = seen.setdefault((role, product.casefold() * (role in PRODUCT_MEASURES)), at)
            # In a table with a row for each product, several columns of units are those of several stores.
            added_up = role == "units" and not product and not roles.isdisjoint(("product", "code"))
            if role not in REPEATABLE and first != at and not added_up:
                yield (
                    f"Both {self.describe(first)} and {self.describe(at)} are marked {ROLES[role]!r}. "
                    "Mark only one, or say which product each is for."
                )
            if product and role != "ignore" and ("product" in roles or role not in PRODUCT_MEASURES):
                yield f"No product can be named for {self.describe(at)} in this layout. Clear its product."


def guessed(table: TidyTable, money: MoneyAnswer) -> Layout:
    mapping, notes, doubts, doubtful_money, score = weigh(table, money)
    return Layout(table, mapping, "", notes, doubtful_money, doubts, score)
