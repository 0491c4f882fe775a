"""Promotions and seasonal peaks, period by period."""

import numpy as np

from engine.model.arrays import Floats
from engine.model.scenario import Scenario


def event_lifts(scenario: Scenario) -> Floats:
    """What each product's sales are multiplied by, (products, periods). Lifts that overlap multiply."""
    lifts = np.ones((len(scenario.products), scenario.horizon.periods))
    for event in scenario.events:
        products = slice(None) if event.product is None else scenario.names.index(event.product)
        lifts[products, event.first - 1 : event.last] *= 1 + event.lift / 100
    return lifts


def temporary_prices(scenario: Scenario) -> Floats:
    """(products, periods), and NaN wherever no event sets the price."""
    prices = np.full((len(scenario.products), scenario.horizon.periods), np.nan)
    for event in scenario.events:
        if event.product is not None and event.price:
            prices[scenario.names.index(event.product), event.first - 1 : event.last] = event.price
    return prices


def lifted(mix: Floats, lifts: Floats) -> tuple[Floats, Floats]:
    """The multiple of arrivals and the shifts in appeal that multiply each product's sales by its lift.

    That holds at the prices where sales split as `mix`: more customers come, and the same share of them buy.
    A lift that all products share holds at any prices.
    """
    volume = 1 + (mix * (lifts - 1)).sum(axis=0)
    return volume, np.log(lifts / volume)
