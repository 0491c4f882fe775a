"""One way to read a table, and the use that it gives each column."""

from collections.abc import Iterator
from dataclasses import dataclass, field
from functools import cached_property
from typing import Literal, NamedTuple

import numpy as np

from engine.files.history.grid import text_of
from engine.files.history.numbers import is_currency, is_flag
from engine.files.history.options import REPEATABLE, ColumnUse, Role
from engine.files.history.stamps import stamp_of
from engine.files.history.statuses import MOST_STATUSES, sorts_rows
from engine.files.history.titles import mostly, promoted_in
from engine.files.history.weighing import naming, timing, wide
from engine.files.history.weighing.columns import (
    Column,
    combined,
    kinds,
    spread_within,
)
from engine.files.history.weighing.discounts import Paid
from engine.files.history.weighing.figures import Figures, Weigher, is_money
from engine.files.history.weighing.money import Money
from engine.files.history.weighing.returns import RETURN_FLAG, Returns, counted_returns, have_own_rows, undoes_rows
from engine.files.history.words import RETURNED
from engine.model.arrays import ratio

Mapping = tuple[ColumnUse, ...]
MoneyAnswer = Literal["unit", "total"] | None


class Doubt(NamedTuple):
    question: str
    # The columns that it is about, and the other readings of them.
    columns: tuple[int, ...]
    rivals: tuple[Mapping, ...]


class Weighed(NamedTuple):
    mapping: Mapping
    notes: tuple[str, ...] = ()
    doubts: tuple[Doubt, ...] = ()
    # A column of money that could hold prices or totals.
    doubtful_money: int | None = None
    # How surely the table is one of sales, on the scale of the scores.
    score: float = 0.0


@dataclass(frozen=True)
class Case:
    width: int
    columns: list[Column]
    money: MoneyAnswer
    when: timing.When | None
    order: Column | None
    what: naming.What = field(default=naming.What(0.0, None))
    figures: Figures = field(default=Figures(0.0, None))

    @property
    def untimed(self) -> list[Column]:
        return [each for each in self.columns if each.some and not (self.when and each in self.when.columns)]

    @property
    def spare(self) -> list[Column]:
        return [each for each in self.untimed if each not in (*self.what.columns, *self.figures.columns)]

    def _groups(self, *columns: Column | None) -> np.ndarray:
        nothing = np.zeros(len(self.columns[0].groups) if self.columns else 0, dtype=np.int64)
        return combined(nothing, *(each.groups for each in columns if each))

    @property
    def moments(self) -> np.ndarray:
        stores = (each for each in self.untimed if each.titled("store") and _is_label(each))
        return self._groups(*(self.when.columns if self.when else ()), *stores)

    @property
    def products(self) -> np.ndarray:
        return self._groups(self.what.code or self.what.product)

    def rankings(self) -> tuple[list[naming.What], list[Figures]]:
        """A price shows which column names the products, and the products show which is the price."""
        if wide.are_baskets(self.untimed):
            return [naming.What(0.0, None)], [Figures(0.0, None)]
        has_units = any(each.titled("units") for each in self.untimed) and not self._names_products()
        products = naming.products(self.untimed, self.moments, None, has_units)
        for _ in range(2):
            best = products[0]
            others = [each for each in self.untimed if each not in best.columns]
            figures = Weigher.of(others, self._groups(best.code or best.product), self.moments).readings()
            products = naming.products(self.untimed, self.moments, figures[0].paid, has_units)
            products = [each for each in products if each.product not in figures[0].columns]
            if products[0].columns == best.columns:
                break
        return products, figures

    def _names_products(self) -> bool:
        counts = [each for each in wide.product_columns(self.untimed).values() if each.role == "units"]
        return len(counts) > 1 and kinds(self.moments) == len(self.moments)

    @cached_property
    def by_product(self) -> dict[Column, ColumnUse]:
        """In a table with columns for each product."""
        proved = self.figures.tallies and not self._titled_by_product()
        listed = bool(self.when and self.when.period.turned and self.when.period.titled("product"))
        return {} if self.what.product or proved else wide.product_columns(self.untimed, listed)

    def _titled_by_product(self) -> bool:
        return sum(each.titled("units") and bool(each.sign and each.sign.rest) for each in self.untimed) > 1

    def read(self) -> Weighed:
        uses: dict[Column, ColumnUse] = {}
        keyed: dict[Role, Column | None] = {"product": self.what.product, "code": self.what.code}
        if self.when:
            keyed |= {"period": self.when.period, "month": self.when.month, "year": self.when.year}
        uses |= {column: ColumnUse(role) for role, column in keyed.items() if column}
        notes, doubtful, unproved = list[str](), None, None
        if by_product := self.by_product:
            if any(use.role == "units" and not each.titled("units", "product") for each, use in by_product.items()):
                notes.append("Each column of numbers is assumed to hold the units sold of one product.")
            uses |= by_product | dict.fromkeys(wide.called_totals(by_product), ColumnUse())
        else:
            order = self.order if self.order in self.spare else None
            products = self.products
            summary = not order and kinds(self.moments, products) == len(products) and not self._daily()
            undone = (*self.returns.taken_off, *self.returns.in_doubt)
            stores, shown = self.stores
            # A total is for the units of all the stores, so it cannot have tallied with the price.
            figures = self.figures._replace(price=None, link="none") if shown and self.figures.revenue else self.figures
            money = Money(figures, self.spare, products, order, summary, undone).settled(self.money)
            uses |= {column: ColumnUse(role) for role, column in money.roles.items()}
            notes, doubtful = money.notes, money.doubtful.at if money.doubtful else None
            unproved = money.unproved
            for back in self.returns.taken_off:
                uses[back] = ColumnUse("units_returned")
                notes.append(f"{back.title!r} is taken off the units sold, which are assumed not to be net of it.")
            if shown:
                uses = {column: use for column, use in uses.items() if use.role != "units"}
                uses |= dict.fromkeys(stores, ColumnUse("units"))
                notes.append(f"The units in {', '.join(repr(each.title) for each in stores[:8])} are added up.")
        for column, role in self._others([each for each in self.untimed if each not in uses], uses):
            uses.setdefault(column, ColumnUse(role))
        uses |= self._promotions(uses)
        mapping = with_uses((ColumnUse(),) * self.width, uses)
        return Weighed(mapping, tuple(notes), (_about_paid(mapping, unproved),) if unproved else (), doubtful)

    @cached_property
    def stores(self) -> tuple[list[Column], bool]:
        units = self.figures.units
        if not (units and self.what.product) or self.figures.tallies:
            return [], False
        stores, shown = wide.store_columns([each for each in self.untimed if each in (units, *self.spare)], units)
        # Where the stores are columns, a product has one row a period.
        places = any(each.titled("store") and not each.numeric for each in self.spare)
        one_row_each = not places and kinds(self.moments, self.products) > 0.97 * len(self.moments)
        return stores, shown == "by a total" or self._revenue_is_for(stores) or (shown == "by titles" and one_row_each)

    def _revenue_is_for(self, counts: list[Column]) -> bool:
        """Whether their sum leaves a far steadier price than the chosen one of them does."""
        if not (counts and self.figures.units and (revenue := self.figures.revenue) and is_money(revenue)):
            return False
        sums = (np.nansum([each.numbers for each in counts], axis=0), self.figures.units.numbers)
        together, alone = (spread_within(ratio(revenue.numbers, own), self.products) for own in sums)
        return together < 0.5 * alone

    @cached_property
    def returns(self) -> Returns:
        return Returns() if self.by_product else counted_returns(self.figures, self.spare, self.products)

    def _daily(self) -> bool:
        stamps = map(stamp_of, self.when.period.cells.values) if self.when else ()
        found = {stamp for stamp in stamps if stamp}
        days = sorted(stamp.parts[0] for stamp in found if stamp.form == "date")
        months = {stamp.parts[1:] for stamp in found if stamp.form == "unordered"}
        return bool((np.diff(days) < 4).any()) or sum(each.form == "unordered" for each in found) > 5 * len(months) > 0

    def _others(self, spare: list[Column], uses: dict[Column, ColumnUse]) -> Iterator[tuple[Column, Role]]:
        """A title gives a lesser role only to values that suit it."""
        taken, units = {use.role for use in uses.values()}, self.figures.units
        for column in sorted(spare, key=lambda each: (each.sign.rank, bool(each.sign.rest)) if each.sign else (99, 0)):
            role: Role = column.sign.role if column.sign else "ignore"
            if column is self.order and not column.titled("order"):
                role = "order"
            elif role == "stock" and column.flag and not column.numeric:
                role = "in_stock"
            elif column.flag and column.says(RETURNED) and "units_returned" in taken:
                # The count says how much of the row came back.
                role = "ignore"
            elif column.flag and column.says(RETURN_FLAG):
                role = "return" if have_own_rows(column, self.figures) else "cancelled"
            elif undoes_rows(column) and column not in self.returns.in_doubt:
                role = "cancelled"
            elif (
                not column.numeric
                and column.count <= MOST_STATUSES
                and role in ("ignore", "status", "order")
                and sorts_rows(column.cells.values)
            ):
                role = "status"
            elif not column.sign and mostly(lambda cell: is_currency(text_of(cell)), column.some):
                role = "currency"
            crowd = column.numeric and (
                not units or bool(self.by_product) or np.nanmean(column.numbers >= units.numbers) > 0.8
            )
            suits = {
                "stock": column.numeric or column.flag,
                "in_stock": not _has_cents(column) if column.numeric else mostly(is_flag, column.some),
                "visitors": crowd and not column.says(r"\bid|no\b|number|code|key|age|rating"),
                "store": _is_label(column),
                "status": not column.numeric,
                "currency": not column.numeric,
                "cancelled": column.flag or not (column.numeric or (column.sign and column.sign.rest)),
                "order": True,
                "return": True,
            }
            if suits.get(role) and (role in REPEATABLE or role not in taken):
                taken.add(role)
                yield column, role

    def _promotions(self, uses: dict[Column, ColumnUse]) -> dict[Column, ColumnUse]:
        owners = {use.product.casefold(): use.product for use in uses.values() if use.role == "units"} | {"": ""}
        found: dict[Column, ColumnUse] = {}
        for column in (each for each in self.columns if each not in uses):
            owner = promoted_in(column.title, owners)
            flags = not column.some or mostly(is_flag, list(dict.fromkeys(column.some)))
            if owner is not None and flags and (use := ColumnUse("promotion", owner)) not in found.values():
                found[column] = use
        return found


def with_uses(mapping: Mapping, uses: dict[Column, ColumnUse]) -> Mapping:
    places = {column.at: use for column, use in uses.items()}
    return tuple(places.get(at, use) for at, use in enumerate(mapping))


def remapped(mapping: Mapping, changes: dict[Column, Role]) -> Mapping:
    return with_uses(mapping, {column: ColumnUse(role) for column, role in changes.items()})


def _about_paid(mapping: Mapping, paid: Paid) -> Doubt:
    money = {column: role for role, column in paid.roles.items() if role != "units"}
    bare = remapped(mapping, dict.fromkeys(money, "ignore"))
    rivals = (remapped(bare, {column: role for role, column in each.items()}) for each in paid.rivals)
    return Doubt(paid.words, tuple(each.at for each in money), tuple(rivals))


def _is_label(column: Column) -> bool:
    return not column.numeric or (
        column.whole and not (column.sign and column.sign.rest and not column.says(r"id\b|no\b|nbr|num|code|key"))
    )


def _has_cents(column: Column) -> bool:
    """Unlike a count, or the share of a period."""
    return not column.whole and column.known.max(initial=0) > 100
