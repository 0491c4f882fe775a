"""What a scenario allows prices to be, as plain values."""

import math
from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np

from engine.model.arrays import Floats
from engine.model.curves import by_period
from engine.model.events import temporary_prices
from engine.model.scenario import Horizon, Product, Scenario

# In a planner's terms, how far a price goes by default under the lowest and over the highest that is known.
REACH_DOWN, REACH_UP = 0.3, 0.1


@dataclass(frozen=True, eq=False)
class PriceRange:
    """One product's prices. `points` are those of its price points that lie within the limits, lowest first."""

    floor: float
    ceiling: float
    points: Floats
    never_raise: bool
    # The values of its `price`, in the order they come.
    stated: tuple[float, ...] = ()
    # The default limits. One is in force if it is the floor or the ceiling.
    reach: tuple[float, float] | None = None

    @classmethod
    def set_for(cls, product: Product) -> "PriceRange":
        """Only what the user set."""
        floor, ceiling = product.min_price or 0.0, product.max_price or math.inf
        points = np.unique([price for price in product.price_points if floor <= price <= ceiling])
        return cls(floor, ceiling, points, product.never_raise)

    @classmethod
    def of(cls, product: Product, horizon: Horizon) -> "PriceRange":
        """With the default limit on each side where a product in a planner's terms has none of its own."""
        own = cls.set_for(product)
        if product.price is None or own.points.size:
            return own
        stated = tuple(dict.fromkeys(by_period(product.price, horizon)[product.launch - 1 :].tolist()))
        if product.forecast is None:
            return replace(own, stated=stated)
        known = (*stated, *product.known_prices)
        low, high = min(known) * (1 - REACH_DOWN), max(known) * (1 + REACH_UP)
        # A limit of the user's beyond the other default takes that default with it.
        low = to_cents(own.ceiling * (1 - REACH_DOWN) if own.ceiling < low else low, math.ceil)
        high = to_cents(own.floor * (1 + REACH_UP) if own.floor > high else high, math.floor)
        floor = min(low, own.ceiling) if product.min_price is None else own.floor
        ceiling = max(high, own.floor) if product.max_price is None else own.ceiling
        return replace(own, floor=floor, ceiling=ceiling, stated=stated, reach=(low, high))

    @property
    def ends(self) -> tuple[float, float]:
        """The lowest and highest price that may be charged."""
        return (self.points[0], self.points[-1]) if self.points.size else (self.floor, self.ceiling)


def to_cents(price: float, rounding: Callable[[float], int]) -> float:
    """To two decimals, or to three figures for a price under 1."""
    scale = 10 ** max(2, 2 - math.floor(math.log10(max(price, 1e-100))))
    return rounding(round(price * scale, 6)) / scale


@dataclass(frozen=True, eq=False)
class RuleBook:
    ranges: tuple[PriceRange, ...]
    review_every: int
    # Prices that events set, (products, periods), and NaN elsewhere. No rule applies to them.
    temporary: Floats

    @classmethod
    def of(cls, scenario: Scenario) -> "RuleBook":
        ranges = tuple(PriceRange.of(product, scenario.horizon) for product in scenario.products)
        return cls(ranges, scenario.rules.review_every or 1, temporary_prices(scenario))

    @property
    def event_edges(self) -> Floats:
        """The times at which a temporary price starts or ends."""
        return np.flatnonzero(np.diff(np.nan_to_num(self.temporary)).any(axis=0)).astype(float) + 1

    def charged(self, prices: Floats) -> Floats:
        """List prices shaped (products, periods or 1, ...), with the temporary ones in their periods."""
        temporary = self.temporary.reshape(self.temporary.shape + (1,) * (prices.ndim - 2))
        return prices if np.isnan(temporary).all() else np.where(np.isnan(temporary), prices, temporary)
