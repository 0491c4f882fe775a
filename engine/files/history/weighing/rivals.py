"""How well the chosen units and money are proved, and which other readings of them stay close."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from engine.files.history.titles import is_total
from engine.files.history.weighing.case import Case, Mapping
from engine.files.history.weighing.columns import LEAST_ROWS, Column, kinds, slope_within, spread_within
from engine.files.history.weighing.figures import LISTED, Figures, is_money

# A rival is close within this score: of a reading that titles support, and of one that they do not.
CLOSE, CLOSE_UNTITLED = 1.0, 3.5
MOST_RIVALS, _MOST_TRIED = 2, 200
# Money with tax, over the same without it, is under this.
_MORE_THAN_TAX = 1.5


@dataclass(frozen=True, eq=False)
class Evidence:
    case: Case
    mapping: Mapping
    units: Column

    @property
    def best(self) -> Figures:
        return self.case.figures

    @cached_property
    def counted(self) -> bool:
        """Whether titles say that the units are units."""
        return self.units.titled("units") or self.case.stores[1]

    @cached_property
    def money(self) -> list[Column]:
        """Those of its other columns that are money by their titles."""
        return [each for each in self.best.columns[1:] if is_money(each)]

    @cached_property
    def unexplained(self) -> list[Column]:
        return [
            each
            for each in self.case.spare
            if self.mapping[each.at].role == "ignore" and not each.sign and (each.numeric or each.flag)
            if not each.counter and each.count > 1 and not is_total(each.title)
        ]

    @cached_property
    def leaves_a_price(self) -> bool:
        """Whether titled revenue, divided by these units, mostly gives its product's price again to the cent."""
        units, revenue, paid = self.units, self.best.revenue, self.best.paid
        if not (revenue and units.whole and is_money(revenue)) or paid is None:
            return False
        rows = np.flatnonzero((units.numbers > 1) & (paid > 0))
        products, prices = self.case.products[rows], np.unique(paid[rows].round(4), return_inverse=True)[1]
        # One ratio for all products would be a rate of tax.
        varied = (
            len(rows) >= 4 * LEAST_ROWS and np.log(paid[rows]).std() > 0.1 and np.median(paid[rows]) > _MORE_THAN_TAX
        )
        return bool(varied and kinds(products, prices) < 0.5 * kinds(products, units.groups[rows]))

    @property
    def worked_out(self) -> bool:
        return (self.best.link == "equal" and bool(self.money or self.counted)) or self.leaves_a_price

    @property
    def units_unproved(self) -> bool:
        """With no title for them, and no sum that shows them. Among many columns, some sum may work out by chance."""
        case, units = self.case, self.units
        if self.counted or (self.best.tallies and len(self.money) == 2 and not units.titled("stock")):
            return False
        if units.sign or (self.best.tallies and self.money and units.whole) or self.leaves_a_price:
            return bool(units.sign)
        # The only number on an order's line may be its table, and one among stock figures may be any movement.
        lines = kinds(case.moments, case.products) < 0.9 * len(case.moments)
        stocks = any(each.numeric and each.titled("stock") for each in case.spare)
        return bool(self.unexplained) or bool((lines or stocks or self.best.revenue) and not self.revenue_follows)

    @property
    def revenue_follows(self) -> bool:
        revenue, paid = self.best.revenue, self.best.paid
        if not revenue or paid is None or not np.nanmedian(np.append(paid, 0)) > _MORE_THAN_TAX:
            return False
        return not slope_within(revenue.numbers, self.units.numbers, self.case.products)[0] < 0.5

    def rivals(self, readings: list[Figures]) -> list[Figures]:
        """Each gives another table."""
        alone, found = next(each.score for each in readings if each.columns == [self.units]), list[Figures]()
        for each in readings[1:_MOST_TRIED]:
            close = self._is_possible(each) and self._is_close(each, alone)
            if close and not any(each.agrees_with(other) for other in (self.best, *found)):
                found.append(each)
                if len(found) == MOST_RIVALS:
                    break
        return found

    def _is_possible(self, rival: Figures) -> bool:
        stores, added_up = self.case.stores
        if added_up and any(each in stores or is_total(each.title) for each in rival.columns[::2]):
            return False
        if rival.link == "none" and any(each.titled("ignore", "discount", "stock") for each in rival.columns[1:]):
            return False
        if rival.units is not self.units:
            return self._may_count(rival)
        if rival.paid is None:
            # Leaving out the money is no rival to money that is titled or proved.
            return not (self.money or self.best.tallies or self._is_lone_price or self.worked_out)
        if rival.link != "none" or not self.worked_out or self.best.paid is None:
            return True
        # The sum may be that of the costs, so what is dearer is a rival even with no title.
        others = [each for each in rival.columns if each not in self.best.columns]
        return any(map(is_money, others)) or bool(others and (rival.paid > self.best.paid).mean() > 0.9)

    def _may_count(self, rival: Figures) -> bool:
        """Against a sum, or titles for both the units and the price, an unknown count must show itself in a total."""
        if not (units := rival.units):
            return False
        priced = self.counted and self.best.price and self.best.price.titled("price")
        if units.sign:
            weak = units.titled("year") or (units.titled("units") and is_money(units))
            return not self.worked_out if weak else units.titled("units")
        return rival.link != "none" or not (priced or self.worked_out)

    @cached_property
    def _is_lone_price(self) -> bool:
        """The only other number, steady for each product but not fixed, can only be its price."""
        price = self.best.price
        steady = price and self.case.what.product and 0 < spread_within(price.numbers, self.case.products) < 0.3
        return bool(steady and not self.unexplained)

    def _is_dwarfed_by(self, rival: Figures) -> bool:
        """As a fee or a tax is by the money that it is charged on."""
        own, other = self.best.paid, rival.paid
        near = rival.units is self.units and rival.score > self.best.score - CLOSE_UNTITLED and not self.best.price
        return near and own is not None and other is not None and (np.abs(other) > 8 * np.abs(own)).mean() > 0.9

    def _is_close(self, rival: Figures, alone: float) -> bool:
        """`alone` is the score of the units with no money."""
        best, revenue = self.best, rival.revenue
        # Where no title speaks for the money, any other that adds to the score may be it.
        other_money = rival.units is self.units and set(rival.columns[1:]).isdisjoint(best.columns)
        if not self.money and other_money and rival.score > alone:
            return True
        if revenue and is_money(revenue) and self._is_dwarfed_by(rival):
            return True
        # Titled money that does not tally with the chosen money is a rival, however it is worded.
        titled = revenue and is_money(revenue) and not (revenue.says(LISTED) or revenue.titled("price"))
        clashes = titled and best.link == "none" and best.price and not rival.price
        supported = self.counted and (self.money or not rival.columns[1:]) and not clashes
        return rival.score > best.score - (CLOSE if supported else CLOSE_UNTITLED)
