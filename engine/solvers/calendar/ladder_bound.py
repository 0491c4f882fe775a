"""A quick bound under rules, which holds for any price and not only those searched."""

import numpy as np

from engine.model.arrays import Floats
from engine.model.problem import Problem
from engine.model.progress import Progress
from engine.model.response import log_sum_exp, logit_shares
from engine.model.rules.book import RuleBook


def ladder_bound(
    problem: Problem, book: RuleBook, time: float, stock: Floats, start: Floats, highest: Floats, progress: Progress
) -> float:
    """The fluid bound with each price kept to its ladder, floor and ceiling, from the free shadow prices.

    It lets prices change at any moment and in either direction, so it holds under the other rules too.
    """
    from scipy.optimize import minimize

    slices, response = problem.demand.slices([time]).since(time), problem.demand.response
    supply, drift = problem.supply, problem.economics.drift_of_sale(slices.time)
    highest, unsold = highest - problem.economics.drift(time), problem.economics.value_unsold(time, stock)
    stock = stock + supply.pending(time)
    appeal = np.where((stock > 0)[:, None] | np.isfinite(highest)[:, None], slices.appeal, -np.inf)
    temporary = book.temporary[:, slices.index]
    # A promotion's price is the most that is charged; any other event's is the only one.
    lowest = np.where(book.promoted[:, slices.index], np.nan, temporary)

    def best_price(product: int, floor: Floats) -> Floats:
        allowed, own = book.ranges[product], response.of(product)
        price = np.clip(own.price(floor), allowed.floor, allowed.ceiling)
        if not allowed.points.size:
            return np.fmin(price, temporary[product])
        points = np.union1d(allowed.points, [*filter(None, [allowed.off_ladder])])
        above = np.searchsorted(points, price)
        near = np.fmin(points[np.clip([above - 1, above], 0, len(points) - 1)], temporary[product])
        worth = np.log(np.maximum(near - floor, 1e-300)) - own.disutility(near)
        return np.where(worth[0] > worth[1], near[0], near[1])

    def bound(shadow: Floats) -> tuple[float, Floats]:
        # Bisection from the free gain, which is never lower; the upper end keeps the bound valid.
        high = response.gain(appeal, shadow[:, None] + drift)
        low = np.zeros_like(high)
        for _ in range(24):
            progress.report(0)
            gain = (low + high) / 2
            prices = np.array(
                [best_price(product, value + drift[product] + gain) for product, value in enumerate(shadow)]
            )
            prices = np.where(np.isnan(lowest), prices, lowest)
            margins = prices - shadow[:, None] - drift - gain
            utility = np.where(margins > 0, appeal - response.disutility(prices), -np.inf)
            short = log_sum_exp(utility + np.log(np.maximum(margins, 1e-300))) > np.log(gain + 1e-300)
            low, high = np.where(short, gain, low), np.where(short, high, gain)
        sales = logit_shares(utility) @ slices.customers
        return float(shadow @ stock + slices.customers @ high), stock - sales

    scale = response.base_margin(response.price(np.maximum(start, 1e-6 * problem.economics.cost.max() + 1e-12)))
    size = float(scale.mean() * max(slices.customers.sum(), 1e-9))
    found = []

    def scaled(point: Floats) -> tuple[float, Floats]:
        value, slope = bound(point * scale)
        found.append(value)
        return value / size, slope * scale / size

    box = list(zip(problem.economics.salvage / scale, highest / scale, strict=True))
    minimize(scaled, start / scale, jac=True, bounds=box, method="L-BFGS-B", options={"maxfun": 20})
    return min(found) + float(unsold - problem.economics.salvage @ stock)
