"""The list prices behind the averages that customers paid, and the changes that they have used up."""

from collections.abc import Iterator

import numpy as np

from engine.model.arrays import Floats
from engine.model.curves import by_period
from engine.model.events import temporary_prices
from engine.model.rules.book import pays_list_price
from engine.model.rules.forms import Past, same_price
from engine.model.scenario import Scenario


def past_of(scenario: Scenario, paid: Floats, sales: Floats, going_on: np.ndarray) -> Past:
    """`paid` is NaN where a product was not on sale. One that is not `going_on` has no price."""
    found = []
    for at, product in enumerate(scenario.products):
        price, changes, set_in = product.opening_price, 0, None
        now = [(paid.shape[1] + 1, product.current_price)] if product.current_price else []
        for period, listed in (*_list_prices(scenario, at, paid[at]), *now):
            if price is None or not same_price(listed, price):
                changes, set_in = changes + (price is not None), period if period <= paid.shape[1] or price else None
            price = listed
        found.append((price if going_on[at] else None, changes, set_in, int(sales[at].sum())))
    return Past(*zip(*found, strict=True))


def _list_prices(scenario: Scenario, at: int, paid: Floats) -> Iterator[tuple[int, float]]:
    """For each period outside a promotion, the average paid, moved up to a list price just above it."""
    product = scenario.products[at]
    stated = None if product.price is None or product.price_points else by_period(product.price, scenario.horizon)
    decided = {each.period - 1: [each.chosen[at]] for each in scenario.decisions}
    ordinary = np.flatnonzero(~np.isnan(paid) & np.isnan(temporary_prices(scenario)[at, : len(paid)])).tolist()
    for index in ordinary:
        known = [*product.price_points, *filter(None, (product.opening_price, product.current_price))]
        tiers = decided.get(index, []), known + ([] if stated is None else [stated[index]])
        near = ([price for price in tier if pays_list_price(paid[index], price)] for tier in tiers)
        yield index + 1, float(min(next(filter(None, near), [paid[index]])))
