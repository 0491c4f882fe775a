"""What customers paid, where a file has a discount or a second, lower column of money.

The best proof is a column that equals another less the discount. Next is whether prices fall as discounts rise.
"""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from engine.files.history.grid import text_of
from engine.files.history.numbers import are_shares, as_shares, is_number
from engine.files.history.options import Role
from engine.files.history.titles import AFTER_DISCOUNT, mostly
from engine.files.history.weighing.columns import LEAST_ROWS, Column, slope_within
from engine.files.history.weighing.figures import BOUGHT_AT, COST, DELIVERY, LISTED, PAID, TAX, is_money, share_equal
from engine.files.history.weighing.orders import once_an_order
from engine.files.history.words import SOLD
from engine.model.arrays import Floats, Ints, ratio

Roles = dict[Role, Column]

_KINDS: dict[Role, str] = {
    "discount_percent": "a percentage off each row",
    "discount": "money off each row",
    "unit_discount": "money off each unit",
    "order_discount": "money off the whole order, and is shared among its lines by value",
}
_OF_A_ROW = tuple(_KINDS)[:3]
_PERCENT = r"%|pct|perc|por?cent|pourcent|prozent|rate\b|taux|率"
_AMOUNT = r"amount|amt|value|valor|monto|montant|betrag|total|sum|[$€£]|金额|金額"
_PRICE = r"price|pre[cç]i?o|prix|preis|prezzo|价"
# These may head a code or an accounting voucher too, so they give no column its role.
_COUPON = r"coupon|cup[oó][mn]|kupon|купон|voucher|gutschein|waardebon|クーポン|쿠폰|券"
_ON_TOP = r"\btips?\b|gratuit|fee|charge|propina"
_MOST_TRIED, _MOST_ROWS = 20, 300


class Paid(NamedTuple):
    """The roles of the columns of money, with a note or else with a question and its other answers."""

    roles: Roles
    words: str = ""
    rivals: tuple[Roles, ...] = ()


@dataclass(frozen=True, eq=False)
class Discounts:
    units: Column
    # As read so far. It has a price or a revenue.
    roles: Roles
    spare: list[Column]
    products: Ints
    order: Column | None
    # Whether each row is a product's whole period, and not a line of an order.
    summary: bool
    returns: tuple[Column, ...]

    def paid(self) -> Paid:
        offs = [each for each in self.spare if each.titled("discount") and _is_amount(each)]
        offs.sort(key=lambda each: (each.says(_PRICE), each.says("order|total|cart"), -len(each.some)))
        if proved := next((found for off in offs if (found := self._proved(off))), None):
            return proved
        if lower := self._lower_column():
            return lower
        return self._taken_off(offs[0]) if offs else self._untitled_discount()

    def _untitled_discount(self) -> Paid:
        for off in (each for each in self.spare if "price" in self.roles and self._looks_like_a_discount(each)):
            if proved := self._proved(off):
                return proved
            if self._is_before(off, (kinds := self._kinds(off))[0]):
                question = f"Is {off.title!r} ({off.examples}) something other than a discount?"
                return Paid(self.roles, question, tuple(self.roles | {kind: off} for kind in kinds))
        return Paid(self.roles)

    def _looks_like_a_discount(self, column: Column) -> bool:
        """Nothing on some rows, and on the rest a coupon's value or a round percentage of the row's money."""
        if column.sign and not column.says(f"promo|{_COUPON}"):
            return False
        if column.flag or column.counter or column.says(f"{DELIVERY}|{TAX}|{_ON_TOP}"):
            return False
        given = (np.abs(column.amounts) > 0) & (self._line > 0)
        if not (_is_amount(column) and LEAST_ROWS <= given.sum() < 0.9 * len(given)):
            return False
        if column.says(_COUPON):
            return True
        amounts, line = np.abs(column.amounts[given]), self._line[given]
        if are_shares(amounts) or column.says(_PERCENT):
            return _are_round(100 * as_shares(amounts), step=5)
        if column.whole:
            # Beside round prices, any count is a whole percentage.
            return _are_round(100 * amounts / line, step=5)
        return any(_are_round(100 * amounts * each / line) for each in (1, np.abs(self.units.numbers[given])))

    @cached_property
    def _own(self) -> Column:
        return self.roles.get("price") or self.roles["revenue"]

    @cached_property
    def _line(self) -> Floats:
        return self._for_line("price" if "price" in self.roles else "revenue", self._own)

    def _for_line(self, role: Role, column: Column) -> Floats:
        return np.abs(column.numbers * (self.units.numbers if role == "price" else 1))

    def _others(self) -> Iterator[tuple[Role, Column, Floats]]:
        """Each other column that may be money, as a total and as a price."""
        numeric = [each for each in self.spare if each.numeric and each.count > 1 and not each.flag]
        for column in sorted(numeric, key=lambda each: not is_money(each))[:_MOST_TRIED]:
            if (
                not column.sign
                or column.titled("price", "revenue", "discount")
                or is_money(column)
                or column.says(_PRICE)
            ):
                roles: tuple[Role, ...] = ("revenue", "price")
                yield from ((role, column, self._for_line(role, column)) for role in roles)

    def _with_money(self, role: Role, column: Column) -> Roles:
        return {key: each for key, each in self.roles.items() if key not in ("price", "revenue")} | {role: column}

    def _proved(self, off: Column) -> Paid | None:
        rows = np.flatnonzero((np.abs(off.amounts) > 0) & (self._line > 0))[:_MOST_ROWS]
        if len(rows) < 2 or "before_tax" in self.roles:
            return None
        total = self.roles.get("revenue") if "price" in self.roles else None
        own: list[tuple[Role, Column, Floats]] = [("revenue", total, np.abs(total.numbers))] if total else []
        for role, column, other in (*own, *self._others()):
            if column is off or share_equal(other[rows], self._line[rows]) > 0.5:
                continue
            for kind in _OF_A_ROW:
                if share_equal(_less(other, off, kind, self.units)[rows], self._line[rows]) > 0.8:
                    return Paid(self.roles, f"{self._own.title!r} is {column.title!r} less {off.title!r}.")
                if share_equal(_less(self._line, off, kind, self.units)[rows], other[rows]) > 0.8:
                    note = f"{column.title!r} has {off.title!r} taken off, so it gives the price paid."
                    return Paid(self._with_money(role, column), note)
        return None

    def _lower_column(self) -> Paid | None:
        """One that is never above the money read, and is equal to it at times or close to it always."""
        if (self._own.says(PAID) and not self._own.says(_PRICE)) or "before_tax" in self.roles:
            return None
        # Money that is lower only where goods came back leaves the same price.
        back = np.sum([each.sizes for each in self.returns], axis=0)
        left = 1 - back / np.where(self.units.numbers > 0, self.units.numbers, np.inf)
        for role, column, other in self._others():
            both = (other > 0) & (self._line > 0)
            if both.sum() < max(LEAST_ROWS, 0.05 * len(both)) or (
                column.titled("discount") and not column.says(_PRICE)
            ):
                continue
            if column.says(f"{BOUGHT_AT}|{COST}") or (column.says("original|base") and self._own.says(SOLD)):
                continue
            shares = other[both] / self._line[both]
            shares[np.abs(shares - left[both]) < 2e-3] = 1
            equal, under = np.abs(shares - 1) < 2e-3, (shares > 0.3) & (shares <= 0.998)
            # With a quantity of 1, a price and its total are equal whatever they mean.
            if (
                (equal | under).mean() < 0.97
                or under.mean() < 0.02
                or share_equal(column.numbers, self._own.numbers) > 0.97
            ):
                continue
            lower, full = self._with_money(role, column), both.mean() > 0.9 * ((self._line > 0) & (left > 0)).mean()
            if equal.mean() > 0.1 and full and (column.says(PAID) or self._own.says(LISTED)):
                return Paid(
                    lower, f"{column.title!r} is at times under {self._own.title!r}, so it gives the price paid."
                )
            if full and (equal.mean() > 0.1 or (np.median(shares) > 0.75 and shares.std() > 0.01)):
                return Paid(
                    self.roles,
                    f"Does {self._own.title!r} give what customers paid, and not {column.title!r}?",
                    (lower,),
                )
        return None

    def _taken_off(self, off: Column) -> Paid:
        kinds = self._kinds(off)
        if off.known.size and off.known.min() >= 0.3 and off.known.max() == 1:
            # As in Chinese, where 0.9 is a tenth off.
            question = (
                f"Does {self._own.title!r} give what customers paid, though {off.title!r} looks like the share paid?"
            )
            return Paid(self.roles) if "revenue" in self.roles else Paid(self.roles, question, (self.roles,))
        if not self._is_before(off, kinds[0]):
            return Paid(self.roles, f"The prices are taken to be net of {off.title!r} already." * bool(off.known.any()))
        first, *others = (self.roles | {kind: off} for kind in kinds)
        if others:
            return Paid(first, f"Is {off.title!r} ({off.examples}) {_KINDS[kinds[0]]}?", tuple(others))
        return Paid(first, f"{off.title!r} is read as {_KINDS[kinds[0]]}.")

    def _is_before(self, off: Column, kind: Role) -> bool:
        """Whether the money read has yet to have this discount taken off."""
        if self._own.says(AFTER_DISCOUNT):
            return False
        each_unit = self._line / np.abs(np.where(self.units.numbers == 0, np.nan, self.units.numbers))
        left = ratio(_less(self._line, off, kind, self.units), self._line)
        slope, error = slope_within(each_unit, left, self.products)
        # An amount is a larger share of a lower price in any case, so only a percentage can show that it is taken off.
        if kind == "discount_percent" and slope - 3 * error > 0.4:
            return False
        if kind != "order_discount" and abs(slope) + 3 * error < 0.4:
            return True
        if "price" not in self.roles:
            return self._own.says("gross|brutto")
        return not (self._own.says(r"\bnet|discounted|after|final") or self.summary)

    def _kinds(self, off: Column) -> list[Role]:
        """Those that it may be, the likeliest first."""
        amounts = np.abs(off.amounts)
        if (
            off.says(_PERCENT)
            or any("%" in text_of(cell) for cell in off.some)
            or ((amounts > 0).any() and are_shares(amounts))
        ):
            return ["discount_percent"]
        if off.says(r"unit|each|per item"):
            return ["unit_discount"]
        of_order = self.order and once_an_order(off, self.order)
        money: Role = "order_discount" if of_order else "discount"
        given = (amounts > 0) & (self._line > 0)
        small = bool(given.any()) and amounts[given].max() <= 100
        if small and off.whole and (amounts > self._line).mean() > 0.02:
            return ["discount_percent"]
        if not given.any() or off.says(_AMOUNT) or off.in_currency:
            return [money]
        counts, line = np.abs(self.units.numbers[given]), self._line[given]
        if of_order and self.order:
            line = np.bincount(self.order.groups, np.nan_to_num(self._line)).astype(float)[self.order.groups[given]]
        if _are_round(100 * amounts[given] / line):
            return [money]
        if _are_round(100 * amounts[given] * counts / line):
            return ["unit_discount"]
        slope, error = slope_within(amounts[given], line, np.zeros(given.sum(), dtype=np.int64))
        if not small or slope - 3 * error > 0.2 or (of_order and not off.whole):
            return [money]
        if (amounts[given] % 5 == 0).all() and amounts[given].max() <= 75 and not of_order:
            return ["discount_percent"]
        return ["discount_percent", money]


def totals_with_charges(columns: list[Column]) -> list[Column]:
    """Those that are price × quantity, less any discount, plus the charge for delivery or the tax, or both."""
    numeric = [each for each in columns if each.numeric]
    charges = [np.nan_to_num(each.numbers) for each in numeric if each.says(DELIVERY) and each.known.any()]
    taxes = [np.nan_to_num(each.numbers) for each in numeric if each.says(TAX) and each.known.any()]
    units = next((each for each in numeric if each.titled("units") and not is_money(each)), None)
    if not ((charges or taxes) and units):
        return []
    charges += [each + tax for tax in taxes for each in charges]
    goods = [np.abs(units.numbers * each.numbers) for each in numeric if each.titled("price")]
    offs = [each for each in columns if each.titled("discount") and _is_amount(each)][:2]
    goods += [_less(each, off, kind, units) for each in goods for off in offs for kind in _OF_A_ROW]
    totals = [each for each in numeric if is_money(each) and not each.says(DELIVERY)]
    bare = [each for each in numeric if any(share_equal(own, each.numbers) > 0.9 for own in goods)]
    # Beside a total without it, one with tax gives the rate.
    charges += taxes * all(each.titled("price") for each in bare)
    return [
        total
        for total in totals
        if total not in bare
        if any(share_equal((own + each)[each > 0], total.numbers[each > 0]) > 0.9 for own in goods for each in charges)
    ]


def _less(line: Floats, off: Column, kind: Role, units: Column) -> Floats:
    amounts = np.abs(np.nan_to_num(off.amounts))
    if kind == "discount_percent":
        return np.asarray(line * (1 - as_shares(amounts)))
    return np.asarray(line - amounts * (np.abs(units.numbers) if kind == "unit_discount" else 1))


def _are_round(percents: Floats, step: int = 1) -> bool:
    whole = np.abs(percents - step * (percents / step).round()) < 0.02
    return bool((whole & (percents < 100)).mean() > 0.9)


def _is_amount(column: Column) -> bool:
    flag = column.flag and bool(column.known.any())
    return not (flag or column.identifies or column.says("type|band")) and mostly(
        lambda cell: is_number(str(cell).rstrip("% ")), column.some
    )
