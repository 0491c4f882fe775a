"""What the user has told of the season so far, as arrays."""

from dataclasses import dataclass

import numpy as np

from engine.model.arrays import Floats
from engine.model.scenario import Scenario


@dataclass(frozen=True, eq=False)
class SalesRecord:
    """Tables are (products, periods so far). NaN means that nothing was given."""

    # The average paid.
    paid: Floats
    sales: Floats
    stock_counts: Floats
    # The prices of the decisions that were kept.
    kept_prices: Floats
    # Each product's list price now.
    current_prices: Floats
    # The user's word that the newest product has launched, and that these periods are real demand or were closed.
    launched: bool
    counted: tuple[int, ...]
    closed: tuple[int, ...]

    @classmethod
    def of(cls, scenario: Scenario) -> "SalesRecord":
        products, horizon = scenario.products, scenario.horizon
        sales = np.array([each.actual_sales for each in products], dtype=float)
        paid, kept = np.array([each.actual_prices for each in products], dtype=float), np.zeros(sales.shape)
        counts = np.array([each.actual_stock or [np.nan] * sales.shape[1] for each in products], dtype=float)
        for decision in scenario.decisions:
            if decision.period <= sales.shape[1]:
                kept[:, decision.period - 1] = decision.chosen
        paid, kept = (np.where(each > 0, each, np.nan) for each in (paid, kept))
        current = np.array([each.current_price for each in products], dtype=float)
        return cls(paid, sales, counts, kept, current, products[-1].launched, horizon.counted, horizon.closed)
