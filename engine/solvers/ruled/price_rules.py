"""A scenario's price rules, as the prices each product may take and the times they may change."""

import math
from dataclasses import dataclass

import numpy as np

from engine.model.arrays import Floats, Ints
from engine.model.demand import Demand
from engine.model.errors import InputError
from engine.model.fields import MAX_POINTS
from engine.model.response import Response
from engine.model.rules import PriceRange, RuleBook
from engine.solvers.policy import Quote

# A price worked out from revenue may fall short of its price point by this factor.
SAME_PRICE = 1 + 1e-5
# Where there is no ladder, prices are searched in steps of about this share of the base margin.
_SEARCH_STEP = 0.2
_MOST_SEARCHED = 40
_MANY_CUSTOMERS = 3000


@dataclass(frozen=True)
class PriceRules:
    # Each product's prices, lowest first.
    levels: tuple[Floats, ...]
    # The step of the search for a product with no ladder of its own, and 0 for one with a ladder.
    search_steps: tuple[float, ...]
    never_raise: np.ndarray
    reviews: Floats

    @classmethod
    def of(cls, demand: Demand, book: RuleBook, shadow_prices: Floats) -> "PriceRules":
        """`shadow_prices` are those of the plan without rules; they say where to search."""
        appeal = demand.slices().appeal
        free = demand.response.best(appeal, np.broadcast_to(shadow_prices[:, None], appeal.shape)).prices
        cheapest = demand.response.price(demand.salvage)
        reviews = np.arange(0.0, demand.periods, book.review_every)
        # With few reviews, a price that misses cannot be made up for. At volume a finer search is affordable.
        fineness = min(max(26 / len(reviews), 1.0), 5.0) if demand.customers > _MANY_CUSTOMERS else 1.0
        found = [
            (allowed.points, 0.0)
            if allowed.points.size
            else _search_levels(demand.response, allowed, float(cheapest[index]), free[index], fineness)
            for index, allowed in enumerate(book.ranges)
        ]
        levels, steps = zip(*found, strict=True)
        return cls(levels, steps, np.array([each.never_raise for each in book.ranges]), reviews)

    @property
    def lowest(self) -> Floats:
        return np.array([levels[0] for levels in self.levels])

    def ceilings(self, last: Quote | None, positions: int) -> Ints:
        """The index of the highest level that each product may take now."""
        ceilings = np.repeat([[len(levels) - 1] for levels in self.levels], positions, axis=1)
        for product in np.flatnonzero(self.never_raise) if last else ():
            assert last is not None
            # NaN sorts last, so a product that has had no price may take any.
            highest = np.searchsorted(self.levels[product], last.prices[product] * SAME_PRICE, side="right")
            ceilings[product] = np.maximum(highest - 1, 0)
        return ceilings

    def is_review(self, time: float) -> bool:
        return bool(np.abs(self.reviews - time).min() < 1e-9)

    def next_review(self, time: float) -> float:
        return float(np.append(self.reviews[self.reviews > time + 1e-9], np.inf)[0])

    def settle(self, demand: Demand, time: float, stock: Ints, chosen: Ints, last: Quote | None) -> Floats:
        """The prices at the chosen levels; NaN if not on sale before the next review, and held between reviews."""
        prices = np.array([levels[index] for levels, index in zip(self.levels, chosen, strict=True)])
        if last and not self.is_review(time):
            prices = np.where(np.isnan(last.prices), prices, last.prices)
        launching = demand.launch_index < self.next_review(time)
        return np.where((stock > 0) & launching[:, None], prices, np.nan)


def _round_up(step: float) -> float:
    power = 10.0 ** math.floor(math.log10(step))
    return min(first * power for first in (1, 2, 2.5, 5, 10) if first * power >= step * (1 - 1e-9))


def _search_levels(
    response: Response, allowed: PriceRange, cheapest: float, free: Floats, fineness: float
) -> tuple[Floats, float]:
    floor, ceiling = allowed.floor, allowed.ceiling
    margin = float(response.base_margin(np.asarray(np.nanmedian(free))))
    low = min(max(cheapest, np.nanmin(free) - 2 * margin, floor), max(ceiling - 2 * margin, floor))
    high = min(max(np.nanmax(free), floor) + 2 * margin, ceiling)
    step = _round_up(max(0.8 * _SEARCH_STEP * margin, (high - low) / _MOST_SEARCHED) / fineness)
    lattice = np.arange(max(math.floor(low / step), 1), max(math.ceil(high / step), 1) + 1) * step
    # The lattice reaches past both ends, so clipping makes a floor or a ceiling a level of its own.
    return np.unique(np.clip(lattice.round(12), floor, ceiling)), step


def ladder(lowest: float, highest: float, step: float, ending: float | None = None) -> list[float]:
    """Prices a step apart. An ending such as 0.99, 9 or 49.99 moves each to the nearest price that ends so."""
    if not (0 < lowest <= highest and step > 0):
        raise InputError("A ladder needs a step above 0, and a lowest price above 0 and not above the highest.")
    if (highest - lowest) / step >= MAX_POINTS:
        raise InputError(f"That would be more than {MAX_POINTS} price points. Use a larger step.")
    prices = lowest + step * np.arange(math.floor((highest - lowest) / step + 1e-9) + 1)
    if ending:
        cycle = 10.0 ** max(math.floor(math.log10(ending)) + 1, 0)
        # 49.99 in steps of 50 means 49.99, 99.99, 149.99 and so on.
        cycle = step if ending < step < cycle and (cycle / step).is_integer() else cycle
        prices = np.maximum(np.round((prices - ending) / cycle), 0) * cycle + ending
    return sorted({round(float(price), 8) for price in prices})
