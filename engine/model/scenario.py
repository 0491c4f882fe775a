"""The Scenario: everything a planner says about a changeover. docs/scenario-file.md lists the keys."""

import calendar
import datetime
from collections.abc import Sequence
from typing import Any, Literal

from engine.model.fields import (
    Curve,
    Date,
    Flag,
    Frozen,
    NonNegative,
    Number,
    Periods,
    Positive,
    Text,
    Units,
)

FORMAT = 1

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
    arrivals: Curve
    price_sensitivity: Positive
    outside_appeal: Curve = 0.0
    price_response: Literal["linear", "log", "power"] = "linear"
    price_exponent: Positive | None = None


class Product(Frozen):
    name: Text
    cost: NonNegative
    salvage: Number
    appeal: Curve
    stock: Units | None = None
    on_hand: Units = 0
    launch: Periods = 1
    known_prices: tuple[Positive, ...] = ()
    min_price: NonNegative | None = None
    max_price: Positive | None = None
    price_points: tuple[Positive, ...] = ()
    never_raise: Flag = False
    own_prices: Curve | None = None
    # One entry for each period so far. A price of 0 means that the product was not on sale.
    actual_prices: tuple[NonNegative, ...] = ()
    actual_sales: tuple[Units, ...] = ()
    actual_stock: tuple[Units, ...] = ()

    @property
    def has_rules(self) -> bool:
        limited = self.min_price is not None or self.max_price is not None
        return limited or bool(self.price_points) or self.never_raise


class Rules(Frozen):
    review_every: Periods | None = None


class Uncertainty(Frozen):
    """How wrong the forecast may be: lowest and highest multiples of it, and periods of delay."""

    market_size: tuple[Positive, ...] = (0.8, 1.2)
    transition_speed: tuple[NonNegative, ...] = (0.7, 1.3)
    price_sensitivity: tuple[Positive, ...] = (0.9, 1.1)
    launch_delay: tuple[Units, ...] = (0, 0)


class Scenario(Frozen):
    """Make one with `scenario_from_dict` or `load_scenario`, which check it."""

    format: int = FORMAT
    name: Text = ""
    currency: Text = ""
    horizon: Horizon
    market: Market
    rules: Rules = Rules()
    uncertainty: Uncertainty = Uncertainty()
    products: tuple[Product, ...]
    # Named alternatives that are kept with the work. They do not affect its plan.
    variants: tuple["Scenario", ...] = ()

    @property
    def names(self) -> tuple[str, ...]:
        return tuple(product.name for product in self.products)

    @property
    def has_rules(self) -> bool:
        return self.rules.review_every is not None or any(product.has_rules for product in self.products)

    @property
    def has_actuals(self) -> bool:
        return bool(self.products[0].actual_sales)

    def to_dict(self) -> dict[str, Any]:
        """The scenario as its file holds it: plain values, defaults left out."""
        return {"format": FORMAT, **_with_lists(self.model_dump(exclude_defaults=True))}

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
        free = {"min_price": None, "max_price": None, "price_points": (), "never_raise": False}
        products = tuple(product.model_copy(update=free) for product in self.products)
        return self.model_copy(update={"products": products, "rules": Rules()})


def _with_lists(value: Any) -> Any:
    if isinstance(value, dict):
        return {key: _with_lists(part) for key, part in value.items()}
    return [_with_lists(part) for part in value] if isinstance(value, tuple) else value
