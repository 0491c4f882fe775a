"""What a table's values say of its columns, where titles alone would mislead."""

import re
from typing import Literal

import numpy as np

from engine.files.history.grid import Cells, is_blank, text_of
from engine.files.history.numbers import is_number, rough_numbers
from engine.files.history.options import ColumnUse, Role
from engine.files.history.stamps import stamp_of, without_time
from engine.files.history.tidy import TidyTable
from engine.files.history.titles import mostly, sign_of
from engine.model.arrays import Floats, Ints

_MOST_ROWS = 3000
_LEAST_ROWS = 8


def weighed(
    table: TidyTable, mapping: tuple[ColumnUse, ...], money: Literal["unit", "total"] | None
) -> tuple[tuple[ColumnUse, ...], tuple[str, ...], int | None]:
    """The mapping corrected, a sentence for each correction, and any column of money that is still in doubt."""
    if any(use.product for use in mapping):
        return tuple(ColumnUse() if use.role == "discount" else use for use in mapping), (), None
    case = _Case(table, mapping)
    case.find_keys()
    case.undo_running_sums()
    doubtful = case.tell_price_from_total(money)
    case.settle_discounts()
    return tuple(case.uses), tuple(case.notes), doubtful


class _Case:
    """On the table's first rows of sales."""

    def __init__(self, table: TidyTable, mapping: tuple[ColumnUse, ...]) -> None:
        self.table, self.uses, self.notes = table, list(mapping), list[str]()
        self.rows = np.arange(table.header_row, min(table.grid.row_count, table.header_row + _MOST_ROWS))
        spent = np.any(
            [np.zeros(len(self.rows), dtype=bool), *(each[self.rows] for each in table.spent_rows.values())], axis=0
        )
        self.rows = self.rows[~spent & self.cells(self.at("period")).where(stamp_of)]
        self.moments = self.key(self.cells(self.at("period")).changed(without_time).codes, self.codes("year"))
        # Whether each row is a product's whole period, and not a line of an order.
        self.summary = self.at("order") is None and self.distinct(self.codes("product"), self.codes("store"))
        self.summary &= not self.daily()

    def at(self, role: Role) -> int | None:
        return next((at for at, use in enumerate(self.uses) if use.role == role), None)

    def cells(self, at: int | None) -> Cells:
        return self.table.grid.columns[at or 0].only(self.rows)

    def codes(self, role: Role) -> Ints:
        at = self.at(role)
        return np.zeros(len(self.rows), dtype=np.int64) if at is None else self.cells(at).codes.astype(np.int64)

    def numbers(self, at: int | None) -> Floats:
        return np.full(len(self.rows), np.nan) if at is None or not len(self.rows) else rough_numbers(self.cells(at))

    def title(self, at: int) -> str:
        return repr(self.table.headers[at])

    @staticmethod
    def key(*codes: np.ndarray) -> Ints:
        return np.unique(np.array(codes), axis=1, return_inverse=True)[1].ravel()

    def distinct(self, *codes: Ints) -> bool:
        return len(np.unique(self.key(self.moments, *codes))) == len(self.rows)

    def daily(self) -> bool:
        days = sorted(
            {
                stamp.parts[0]
                for stamp in map(stamp_of, self.cells(self.at("period")).values)
                if stamp and stamp.form == "date"
            }
        )
        return bool((np.diff(days) < 4).any())

    def find_keys(self) -> None:
        """A column that tells apart the rows of one period names their products, or else their stores."""
        for role in ("product", "store"):
            if self.at(role) is not None or self.distinct(self.codes("product"), self.codes("store")):
                continue
            for at, use in enumerate(self.uses):
                if use.role != "ignore" or sign_of(self.table.headers[at]) or at in self.table.spent_columns:
                    continue
                cells = self.cells(at)
                whole = all(not is_number(cell) or text_of(cell).isdecimal() for cell in cells.values)
                if (
                    whole
                    and 2 * len(cells.values) <= len(self.rows)
                    and self.distinct(self.codes("product"), self.codes("store"), cells.codes.astype(np.int64))
                ):
                    self.uses[at], self.summary = ColumnUse(role), not self.daily()
                    self.notes.append(
                        f"{self.title(at)} tells apart the rows of each period, and is taken to name the {role}."
                    )
                    break

    def undo_running_sums(self) -> None:
        """A column that only counts upward, by another column's figures, is that column's running sum."""
        order = np.argsort(self.codes("product"), kind="stable")
        same = np.diff(self.codes("product")[order]) == 0
        for role in ("units", "revenue"):
            if (at := self.at(role)) is None or same.sum() < _LEAST_ROWS:
                continue
            values = self.numbers(at)
            steps = np.diff(values[order])[same], np.diff(values)
            if not any((each >= 0).mean() > 0.8 for each in steps):
                continue
            for other in (
                each
                for each, use in enumerate(self.uses)
                if use.role == "ignore" and mostly(is_number, self.cells(each).values)
            ):
                parts = self.numbers(other)
                if (
                    max(np.isclose(steps[0], parts[order][1:][same]).mean(), np.isclose(steps[1], parts[1:]).mean())
                    > 0.8
                    and np.nanmax(parts) > 0
                ):
                    self.uses[at], self.uses[other] = ColumnUse(), ColumnUse(role)
                    self.notes.append(
                        f"{self.title(at)} is a running sum of {self.title(other)}, which is read instead."
                    )
                    break

    def tell_price_from_total(self, answer: Literal["unit", "total"] | None) -> int | None:
        """A total moves in step with the quantity, and a price does not. Returns a column that could be either."""
        price, revenue = self.at("price"), self.at("revenue")
        units = self.numbers(self.at("units"))
        if price is not None and revenue is not None:
            return None
        at = revenue if price is None else price
        usable = (units > 0) & (self.numbers(at) > 0)
        if at is None or (usable.sum() < _LEAST_ROWS and not answer):
            return None
        group = self.codes("product")[usable]
        logs = np.log([units[usable], self.numbers(at)[usable]])
        many, much = (each - (np.bincount(group, each) / np.maximum(np.bincount(group), 1))[group] for each in logs)
        slope = float(many @ much / (many @ many)) if many @ many > 0.02 * len(many) else None
        fit = 0.0 if slope is None else float(many @ much) ** 2 / float((many @ many) * (much @ much) + 1e-300)
        total = answer == "total" if answer else slope is not None and 0.75 < slope < 1.3 and fit > 0.75
        vague = not sign_of(self.table.headers[at]) and not self.summary
        unit = answer == "unit" if answer else vague and slope is not None and abs(slope) < 0.2
        if (total and price is not None) or (unit and price is None):
            self.uses[at] = ColumnUse("revenue" if total else "price")
            found = (
                "moves in step with the quantity, and is read as each row's total"
                if total
                else "does not move with the quantity, and is read as a unit's price"
            )
            self.notes += [] if answer else [f"{self.title(at)} {found}."]
        elif not answer and price is not None and not self.summary and slope is not None and slope > 0.35 and fit > 0.3:
            return at
        return None

    def settle_discounts(self) -> None:
        """Price times quantity, against any total, shows what has been taken off."""
        price, revenue, discount = self.at("price"), self.at("revenue"), self.at("discount")
        full, paid, off = (
            self.numbers(self.at("units")) * self.numbers(price),
            self.numbers(revenue),
            np.abs(self.numbers(discount)),
        )
        known = (full > 0) & (paid >= 0)
        equal = np.isclose(paid[known], full[known], rtol=2e-3, atol=0.011)
        if price is not None and revenue is not None:
            if known.any() and np.isclose(paid[known], self.numbers(price)[known]).all() and not equal.all():
                # The same figure twice.
                self.uses[revenue] = ColumnUse()
            elif (
                equal.any()
                and not equal.all()
                and (paid[known] < full[known])[~equal].mean() > 0.9
                and (discount is not None or not self.summary)
            ):
                self.uses[price], price = ColumnUse(), None
                self.notes.append(
                    f"{self.title(revenue)} is at times under price × quantity, so it gives the price paid."
                )
            elif not known.any() or equal.mean() < 0.5:
                self.uses[revenue], revenue = ColumnUse(), None
        if discount is None:
            return
        gross = revenue is not None and re.search("gross|brutto", self.table.headers[revenue], re.IGNORECASE)
        if not (gross or (price is not None and not self.summary and (revenue is None or equal.all()))):
            self.uses[discount] = ColumnUse()
            self.notes += [f"The prices are taken to be net of {self.title(discount)} already."] * bool(np.nansum(off))
            return
        marked = "%" in self.table.headers[discount] or re.search(
            "pct|percent|rate", self.table.headers[discount], re.IGNORECASE
        )
        if (
            marked
            or any("%" in text_of(cell) for cell in self.cells(discount).values if not is_blank(cell))
            or 0 < np.nanmax(off, initial=0) <= 1
        ):
            self.uses[discount] = ColumnUse("discount_percent")
        kind = "a percentage" if self.uses[discount].role == "discount_percent" else "money"
        self.notes.append(f"{self.title(discount)} is read as {kind} off each row.")
