"""The period, stock and prices that a plan starts from, checked."""

import math
from collections.abc import Sequence

import numpy as np

from engine.model.arrays import Prices, Stock
from engine.model.errors import InputError, InputProblem
from engine.model.fields import MAX_UNITS
from engine.model.rules.book import SAME_PRICE, PriceRange
from engine.model.scenario import Scenario
from engine.solvers.policy import Policy, Quote, column_of


def prices_on_sale(policy: Policy, period: int, stock: Stock, last: Quote | None = None) -> Prices:
    prices = policy.quote(period - 1, column_of(stock), last).prices[:, 0].tolist()
    launched = policy.problem.demand.selling(period - 1)
    return tuple(
        price if sold and not math.isnan(price) else None for price, sold in zip(prices, launched, strict=True)
    )


def check_period(scenario: Scenario, period: int, first: int = 1) -> None:
    periods = scenario.horizon.periods
    if not isinstance(period, int | np.integer) or not first <= period <= periods:
        raise InputError(InputProblem(("period",), f"must be a whole number from {first} to {periods}, not {period}."))


def check_stock(scenario: Scenario, stock: Sequence[int]) -> Stock:
    whole = all(isinstance(units, int | np.integer) and 0 <= units <= MAX_UNITS for units in stock)
    if not whole or len(stock) != len(scenario.products):
        message = f"needs a whole number from 0 to {MAX_UNITS:,} for each of: {', '.join(scenario.names)}."
        raise InputError(InputProblem(("stock",), message))
    return tuple(map(int, stock))


def check_prices(scenario: Scenario, prices: Sequence[float | None] | None) -> Prices | None:
    """Those already charged."""
    if prices is None:
        return None
    if len(prices) != len(scenario.products) or not all(each is None or 0 < each < math.inf for each in prices):
        raise InputError(
            InputProblem(("last_prices",), f"needs a price above 0 for each of: {', '.join(scenario.names)}.")
        )
    for product, price in zip(scenario.products, prices, strict=True):
        lowest = PriceRange.set_for(product).ends[0]
        if product.never_raise and price not in (None, product.current_price) and (price or 0) * SAME_PRICE < lowest:
            raise InputError(
                f"{product.name} was last priced at {price:g} and may never be raised, but its lowest allowed price "
                f"is {lowest:g}. Lower min_price or add a price point, or turn off never_raise."
            )
    return tuple(prices)
