"""Which sheet holds the sales, and what its columns hold. Finding a layout never fails on content."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import cached_property

from engine.files.history.evidence import weighed
from engine.files.history.grid import Grid
from engine.files.history.options import PRODUCT_MEASURES, REPEATABLE, ROLES, ColumnUse, Options, Role
from engine.files.history.profiles import profile_for
from engine.files.history.roles import guess_mapping
from engine.files.history.source import Source
from engine.files.history.tidy import TidyTable, tidied
from engine.model.errors import InputError, InputProblem


@dataclass(frozen=True, eq=False)
class Layout:
    table: TidyTable
    mapping: tuple[ColumnUse, ...]
    # The known export that it was recognised as.
    profile: str = ""
    # What its values showed, in sentences; and a column of money that could be a price or a total.
    notes: tuple[str, ...] = ()
    doubtful_money: int | None = None

    @property
    def grid(self) -> Grid:
        return self.table.grid

    @property
    def header_row(self) -> int:
        return self.table.header_row

    @property
    def headers(self) -> tuple[str, ...]:
        return self.table.headers

    def columns(self, role: Role) -> list[int]:
        return [at for at, use in enumerate(self.mapping) if use.role == role]

    @property
    def sheet(self) -> str:
        return self.grid.name

    def column(self, role: Role, product: str = "") -> int | None:
        """A column that names no product serves every product."""
        return self._places.get((role, product.casefold()), self._places.get((role, "")))

    @cached_property
    def _places(self) -> dict[tuple[Role, str], int]:
        return {(use.role, use.product.casefold()): at for at, use in enumerate(self.mapping)}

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
            if role not in REPEATABLE and first != at:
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
            raise InputError(InputProblem(("sheet",), f"there is no sheet {options.sheet!r}. The file has {names}."))
    guesses = [_guess(sheet, options) for sheet in sheets]
    layout = min(guesses, key=lambda each: (len(each.problems), -each.grid.row_count * bool(each.problems)))
    if (options.header_row or 0) not in range(layout.grid.row_count + 1):
        raise InputError(InputProblem(("header_row",), f"must be from 0 to {layout.grid.row_count}."))
    if not options.mapping:
        return layout
    if len(options.mapping) != len(layout.headers):
        message = f"has {len(options.mapping)} entries for {len(layout.headers)} columns. Give one for each."
        raise InputError(InputProblem(("mapping",), message))
    return Layout(layout.table, options.mapping)


def _guess(grid: Grid, options: Options) -> Layout:
    table = tidied(grid, options.header_row)
    if (
        (profile := profile_for(table.headers))
        and not (known := Layout(table, profile.mapping(table.headers), profile.name)).problems
        and known.column("product") is not None
    ):
        return replace(known, notes=(f"The file is read as a known export: {profile.name}.",))
    layout = Layout(table, guess_mapping(table.headers, table.samples()))
    if layout.problems or options.mapping:
        return layout
    mapping, notes, doubtful = weighed(table, layout.mapping, options.money)
    return Layout(table, mapping, notes=notes, doubtful_money=doubtful)
