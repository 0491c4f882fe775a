"""The model worked out the slow way, sharing no code with the engine."""

import functools
import itertools
import math

import numpy as np
from scipy.integrate import solve_ivp
from scipy.optimize import minimize
from scipy.special import lambertw


def curve_at(curve, period, time):
    if isinstance(curve, tuple):
        return curve[period - 1]
    return curve if isinstance(curve, float) else curve.start + curve.slope * time


def disutility(market, product, price):
    sensitivity = product.price_sensitivity or market.price_sensitivity
    if market.price_response == "log":
        return sensitivity * math.log(price)
    return sensitivity * price ** (market.price_exponent or 1)


def on_sale(scenario, period, stock):
    return [at for at, each in enumerate(scenario.products) if stock[at] and each.launch <= period]


def shares(scenario, period, time, prices):
    """Equation 1. `prices` maps each product on sale to its price."""
    weights = {
        at: math.exp(
            curve_at(scenario.products[at].appeal, period, time)
            - disutility(scenario.market, scenario.products[at], price)
        )
        for at, price in prices.items()
    }
    total = sum(weights.values()) + math.exp(curve_at(scenario.market.outside_appeal, period, time))
    return {at: weight / total for at, weight in weights.items()}


def one_less(stock, product):
    return tuple(units - (at == product) for at, units in enumerate(stock))


def salvage_of(scenario, stock):
    return sum(each.salvage * units for each, units in zip(scenario.products, stock, strict=True))


def tick_value(scenario, tick, stock, prices, later):
    """Equations 4 to 6 for given prices. `later(stock)` is the next tick's value."""
    gains = (
        share * (prices[at] + later(one_less(stock, at)) - later(stock))
        for at, share in shares(scenario, tick, tick, prices).items()
    )
    return later(stock) + curve_at(scenario.market.arrivals, tick, tick) * sum(gains)


def direct_search(scenario):
    """A function from (tick, stock) to the value and prices that a numerical search over prices finds."""

    @functools.cache
    def best(tick, stock):
        if tick > scenario.horizon.periods:
            return salvage_of(scenario, stock), {}
        selling = on_sale(scenario, tick, stock)

        def value(logs):
            prices = dict(zip(selling, np.exp(logs), strict=True))
            return tick_value(scenario, tick, stock, prices, lambda left: best(tick + 1, left)[0])

        if not selling:
            return value([]), {}
        start = max(itertools.product(np.log([0.7, 1.5, 3, 6, 12]), repeat=len(selling)), key=value)
        found = minimize(
            lambda logs: -value(logs), start, method="Nelder-Mead", options={"xatol": 1e-6, "fatol": 1e-13}
        )
        return -found.fun, dict(zip(selling, np.exp(found.x), strict=True))

    return best


def charged(scenario, product, period, listed):
    """An event within the price points, after the launch, is a promotion: it is never above the list price."""
    own = scenario.products[product]
    for event in scenario.events:
        if event.product == own.name and event.first <= period <= event.last:
            promotion = event.first > own.launch and event.price <= max(own.price_points)
            return min(event.price, listed) if promotion else event.price
    return listed


def ruled_value(scenario, stock):
    """The best value on ticks under ladders, by trying every allowed choice at every review."""
    products, every = scenario.products, scenario.rules.review_every or 1

    @functools.cache
    def best(tick, stock, last):
        if tick > scenario.horizon.periods:
            return salvage_of(scenario, stock)
        allowed = (
            [price for price in each.price_points if not each.never_raise or price <= before]
            for each, before in zip(products, last, strict=True)
        )
        return max(
            tick_value(
                scenario,
                tick,
                stock,
                {at: charged(scenario, at, tick, prices[at]) for at in on_sale(scenario, tick, stock)},
                lambda left, prices=prices: best(tick + 1, left, prices),
            )
            for prices in ([last] if (tick - 1) % every else itertools.product(*allowed))
        )

    return best(1, stock, (math.inf,) * len(products))


def integrated_values(scenario, limits):
    """The opening value of every stock on a calendar, by an adaptive solver on −dV/dt = λ·W(Z)/β."""
    market, shape = scenario.market, tuple(limit + 1 for limit in limits)

    def slope(time, flat, period):
        values, z = flat.reshape(shape), np.zeros(shape)
        for at, product in enumerate(scenario.products):
            if product.launch <= period:
                appeal = curve_at(product.appeal, period, time) - curve_at(market.outside_appeal, period, time)
                z[(*[slice(None)] * at, slice(1, None))] += np.exp(
                    appeal - 1 - market.price_sensitivity * np.diff(values, axis=at)
                )
        return -curve_at(market.arrivals, period, time) * lambertw(z).real.ravel() / market.price_sensitivity

    values = salvage_of(scenario, np.indices(shape)).ravel()
    for period in range(scenario.horizon.periods, 0, -1):
        values = solve_ivp(slope, (period, period - 1), values, "DOP853", args=(period,), rtol=1e-11, atol=1e-11).y[
            :, -1
        ]
    return values.reshape(shape)
