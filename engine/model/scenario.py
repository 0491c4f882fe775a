"""The Scenario: everything a planner says about a changeover. docs/scenario-file.md lists the keys."""

import calendar
import datetime
from collections.abc import Mapping, Sequence
from typing import Any, Literal

from engine.model.fields import (
    Curve,
    Date,
    Flag,
    Frozen,
    Lift,
    NonNegative,
    Number,
    PercentError,
    Periods,
    Positive,
    Text,
    Units,
)

FORMAT = 2
DEFAULT_SHARE_WHO_BUY = 30.0
# The keys that format 1 lacks, by the table that holds them.
FORMAT_2_KEYS = {
    "market": {"share_who_buy"},
    "uncertainty": {"hedge"},
    "products": {"price", "forecast", "sales_rise", "forecast_error", "price_sensitivity", "current_price", "launched"},
}

Unit = Literal["tick", "day", "week", "month", "year"]


class Horizon(Frozen):
    unit: Unit
    periods: Periods
    start: Date | None = None

    @property
    def ticks(self) -> bool:
        """Whether time is the paper's: at most one customer a period."""
        return self.unit == "tick"

    def date(self, period: int) -> datetime.date | None:
        """The first day of a period, if the horizon is dated."""
        if self.start is None or self.ticks:
            return None
        elapsed = int(period) - 1
        if self.unit in ("day", "week"):
            return self.start + datetime.timedelta(days=elapsed * (7 if self.unit == "week" else 1))
        years, month = divmod(self.start.month - 1 + elapsed * (12 if self.unit == "year" else 1), 12)
        year = self.start.year + years
        return datetime.date(year, month + 1, min(self.start.day, calendar.monthrange(year, month + 1)[1]))


class Market(Frozen):
    share_who_buy: Curve | None = None
    arrivals: Curve | None = None
    price_sensitivity: Positive | None = None
    outside_appeal: Curve = 0.0
    price_response: Literal["linear", "log", "power"] = "linear"
    price_exponent: Positive | None = None


class Product(Frozen):
    name: Text
    cost: NonNegative
    salvage: Number
    price: Curve | None = None
    forecast: Curve | None = None
    sales_rise: Positive | None = None
    forecast_error: PercentError | None = None
    appeal: Curve | None = None
    price_sensitivity: Positive | None = None
    stock: Units | None = None
    on_hand: Units = 0
    launch: Periods = 1
    known_prices: tuple[Positive, ...] = ()
    min_price: NonNegative | None = None
    max_price: Positive | None = None
    price_points: tuple[Positive, ...] = ()
    never_raise: Flag = False
    current_price: Positive | None = None
    own_prices: Curve | None = None
    # One entry for each period so far. A price of 0 means that the product was not on sale.
    actual_prices: tuple[NonNegative, ...] = ()
    actual_sales: tuple[Units, ...] = ()
    actual_stock: tuple[Units, ...] = ()
    # The user's word that it has been on sale wherever it has a price, though none has sold.
    launched: Flag = False

    @property
    def has_rules(self) -> bool:
        limited = self.min_price is not None or self.max_price is not None
        return limited or bool(self.price_points) or self.never_raise


def default_forecast_error(launch: int) -> float:
    """In percent. A product that has yet to launch is known less well."""
    return 30.0 if launch == 1 else 50.0


class Decision(Frozen):
    """One period's advice and what was done with it. Prices have one entry a product; 0 means not on sale."""

    period: Periods
    recommended: tuple[NonNegative, ...]
    chosen: tuple[NonNegative, ...]
    # As expected then, at the chosen prices: that period's sales, and the season's profit.
    sales: tuple[NonNegative, ...] = ()
    profit: Number | None = None


class Event(Frozen):
    """A promotion or a seasonal peak, from the start of period `first` to the end of `last`."""

    name: Text = ""
    first: Periods
    last: Periods
    lift: Lift = 0.0
    # Without one, the lift is every product's.
    product: Text | None = None
    price: Positive | None = None


class Rules(Frozen):
    review_every: Periods | None = None


class Uncertainty(Frozen):
    """How wrong the forecast may be: lowest and highest multiples of it, and periods of delay."""

    market_size: tuple[Positive, ...] = (0.8, 1.2)
    transition_speed: tuple[NonNegative, ...] = (0.7, 1.3)
    price_sensitivity: tuple[Positive, ...] = (0.9, 1.1)
    launch_delay: tuple[Units, ...] = (0, 0)
    hedge: Flag = False


class Scenario(Frozen):
    """Make one with `scenario_from_dict` or `load_scenario`, which check it."""

    format: int = 1
    name: Text = ""
    currency: Text = ""
    horizon: Horizon
    market: Market = Market()
    rules: Rules = Rules()
    uncertainty: Uncertainty = Uncertainty()
    products: tuple[Product, ...]
    events: tuple[Event, ...] = ()
    decisions: tuple[Decision, ...] = ()
    # Named alternatives that are kept with the work. They do not affect its plan.
    variants: tuple["Scenario", ...] = ()

    @property
    def names(self) -> tuple[str, ...]:
        return tuple(product.name for product in self.products)

    @property
    def in_planner_terms(self) -> bool:
        """Whether demand is given as forecasts at stated prices, and not as appeal."""
        return any(product.forecast is not None for product in self.products)

    @property
    def has_own_rules(self) -> bool:
        return self.rules.review_every is not None or any(product.has_rules for product in self.products)

    @property
    def has_rules(self) -> bool:
        """Whether prices are set at reviews. A planner's terms and temporary prices imply that they are."""
        return self.has_own_rules or self.in_planner_terms or any(event.price for event in self.events)

    @property
    def has_actuals(self) -> bool:
        return bool(self.products[0].actual_sales)

    def to_dict(self) -> dict[str, Any]:
        """The scenario as its file holds it: plain values, defaults left out."""
        return with_format(_with_lists(self.model_dump(exclude_defaults=True)))

    def with_stock(self, stock: Sequence[int]) -> "Scenario":
        """The same scenario with its stock decided."""
        owned = [min(each.on_hand, int(units)) for each, units in zip(self.products, stock, strict=True)]
        return self.with_products(stock=[int(units) for units in stock], on_hand=owned)

    def with_products(self, **values: Sequence[Any]) -> "Scenario":
        """A copy with one value a product for each key given. It is not checked again."""
        products = tuple(
            product.model_copy(update={key: each[index] for key, each in values.items()})
            for index, product in enumerate(self.products)
        )
        return self.model_copy(update={"products": products})

    def without_rules(self) -> "Scenario":
        """Without the rules that the user set. A planner's terms keep their default limits."""
        free = {"min_price": None, "max_price": None, "price_points": (), "never_raise": False}
        products = tuple(product.model_copy(update=free) for product in self.products)
        return self.model_copy(update={"products": products, "rules": Rules()})


def with_format(data: Mapping[str, Any]) -> dict[str, Any]:
    """Plain data, marked with a format that holds it. What format 1 can hold stays open to its releases."""
    declared = data.get("format", 1)
    newer = declared == 1 and _needs_format_2(data)
    return {"format": 2 if newer else declared, **{key: value for key, value in data.items() if key != "format"}}


def _needs_format_2(data: Mapping[str, Any]) -> bool:
    for name, keys in FORMAT_2_KEYS.items():
        for table in (data.get(name) or ()) if name == "products" else [data.get(name) or {}]:
            if keys & table.keys() or any(isinstance(each, dict) and "points" in each for each in table.values()):
                return True
    return bool({"events", "decisions"} & data.keys()) or any(map(_needs_format_2, data.get("variants") or ()))


def _with_lists(value: Any) -> Any:
    if isinstance(value, dict):
        return {key: _with_lists(part) for key, part in value.items()}
    return [_with_lists(part) for part in value] if isinstance(value, tuple) else value
