"""What a scenario allows prices to be, as plain values."""

import math
from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from engine.model.arrays import Floats
from engine.model.curves import by_period
from engine.model.errors import Location
from engine.model.events import temporary_prices
from engine.model.rules.forms import AllowedChanges, Past
from engine.model.rules.kinds import Rule, rules_of
from engine.model.scenario import Horizon, Product, Scenario

# In a planner's terms, how far a price goes by default under the lowest and over the highest that is known.
REACH_DOWN, REACH_UP = 0.3, 0.1
# A price worked out from revenue may fall short of its price point by this factor.
SAME_PRICE = 1 + 1e-5
# Coupons and staff discounts bring the average paid this far under the list price.
COUPON_ALLOWANCE = 0.03


def pays_list_price(paid: float, price: float) -> bool:
    return bool((1 - COUPON_ALLOWANCE - 1e-12) * price <= paid <= price * SAME_PRICE)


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
    current: float | None = None

    @classmethod
    def set_for(cls, product: Product) -> "PriceRange":
        """Only what the user set."""
        floor, ceiling = product.min_price or 0.0, product.max_price or math.inf
        points = np.unique([price for price in product.price_points if floor <= price <= ceiling])
        return cls(floor, ceiling, points, product.never_raise)

    @classmethod
    def of(cls, product: Product, horizon: Horizon, current: float | None = None) -> "PriceRange":
        """From the list price now, and with the default limits where a planner's terms have none of their own."""
        own = cls.set_for(product)
        if product.price is not None and not own.points.size:
            stated = by_period(product.price, horizon)[product.launch - 1 :]
            own = replace(own, stated=tuple(dict.fromkeys(stated.tolist())))
            if product.forecast is not None:
                own = own._within_reach(product, (*own.stated, *product.known_prices)).admitting(current)
        if current is None or not own.never_raise:
            return replace(own, current=current)
        # Under its lowest point, a price that may never be raised can only be kept.
        points = own.points[own.points <= current * SAME_PRICE]
        points = np.array([current]) if own.points.size and not points.size else points
        return replace(own, current=current, ceiling=min(own.ceiling, max(current, own.floor)), points=points)

    def _within_reach(self, product: Product, known: tuple[float, ...]) -> "PriceRange":
        low, high = (
            to_cents(min(known) * (1 - REACH_DOWN), math.ceil),
            to_cents(max(known) * (1 + REACH_UP), math.floor),
        )
        # A limit of the user's beyond the other default takes that default with it.
        low = to_cents(self.ceiling * (1 - REACH_DOWN), math.ceil) if self.ceiling < low else low
        high = to_cents(self.floor * (1 + REACH_UP), math.floor) if self.floor > high else high
        floor = min(low, self.ceiling) if product.min_price is None else self.floor
        ceiling = max(high, self.floor) if product.max_price is None else self.ceiling
        return replace(self, floor=floor, ceiling=ceiling, reach=(low, high))

    def admitting(self, price: float | None) -> "PriceRange":
        """With a default limit stretched to take in a price that is already being charged."""
        if self.reach is None or price is None or math.isnan(price):
            return self
        reach = min(self.reach[0], price), max(self.reach[1], price)
        floor = reach[0] if self.floor == self.reach[0] else self.floor
        return replace(
            self, floor=floor, ceiling=reach[1] if self.ceiling == self.reach[1] else self.ceiling, reach=reach
        )

    def between_points(self, price: float) -> bool:
        off = self.points.size and np.abs(self.points / price - 1).min() > SAME_PRICE - 1
        return bool(off and self.floor <= price <= self.ceiling)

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
    rules: tuple[Rule, ...]
    # Prices that events set, (products, periods), and NaN elsewhere. No rule applies to them.
    temporary: Floats
    past: Past
    # Each product's `current_price`, if that lies within its limits and off its price points.
    off_ladder: tuple[float | None, ...]
    # Whether prices are to allow for the forecast's error.
    wary: bool = False
    # If not, prices are free, and may change at any moment.
    in_force: bool = True

    @classmethod
    def of(cls, scenario: Scenario, past: Past | None = None) -> "RuleBook":
        """Once there are actuals, `current_price` says nothing of period 1."""
        products, started = scenario.products, scenario.has_actuals
        past = past or Past.at([each.opening_price if started else each.current_price for each in products])
        ranges = tuple(map(PriceRange.of, products, [scenario.horizon] * len(products), past.prices))
        off_ladder = tuple(
            now if now and now == each.current_price and PriceRange.set_for(each).between_points(now) else None
            for each, now in zip(products, past.prices, strict=True)
        )
        wary = started or scenario.hedges
        return cls(ranges, rules_of(scenario), temporary_prices(scenario), past, off_ladder, wary, scenario.has_rules)

    @classmethod
    def free(cls, products: int, periods: int) -> "RuleBook":
        """Any price, set once a period."""
        ranges, nothing = (PriceRange(0.0, math.inf, np.zeros(0), False),) * products, (None,) * products
        return cls(ranges, (), np.full((products, periods), np.nan), Past.at(nothing), nothing)

    def limits(self, levels: tuple[Floats, ...]) -> AllowedChanges:
        limits = AllowedChanges.open(levels, self.temporary.shape[1])
        for rule in self.rules:
            rule.restrict(limits)
        return limits

    @cached_property
    def _timing(self) -> np.ndarray:
        return self.limits((np.ones(1),) * len(self.ranges)).may_change

    @property
    def reviews(self) -> Floats:
        """The times at which some price may be set."""
        return np.union1d(np.flatnonzero(self._timing.any(axis=0)), [0.0])

    @property
    def beyond_exact(self) -> tuple[Location, ...]:
        """The inputs that only the search over whole calendars can keep to."""
        held = (
            at
            for at, now in enumerate(self.past.prices)
            if self.off_ladder[at] or (now and not any(self.past.sold) and not self._timing[at, 0])
        )
        rules = tuple(rule.location for rule in self.rules if not rule.exact)
        return rules or tuple(("products", at, "current_price") for at in held)

    @property
    def event_edges(self) -> Floats:
        """The times at which a temporary price starts or ends."""
        return np.flatnonzero(np.diff(np.nan_to_num(self.temporary)).any(axis=0)).astype(float) + 1

    def charged(self, prices: Floats) -> Floats:
        """List prices shaped (products, periods or 1, ...), with the temporary ones in their periods."""
        temporary = self.temporary.reshape(self.temporary.shape + (1,) * (prices.ndim - 2))
        return prices if np.isnan(temporary).all() else np.where(np.isnan(temporary), prices, temporary)
