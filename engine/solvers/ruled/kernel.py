"""The compiled inner loops of `resolving`. Import it only when it is needed: numba is slow to load."""

import math

import numpy as np
from numba import njit

from engine.model.arrays import Floats, Ints

_OPTIONS = {"nogil": True, "fastmath": {"contract", "nsz", "nnan", "ninf"}, "error_model": "numpy"}


@njit(inline="always", **_OPTIONS)
def _at(values: Floats, position: float) -> float:
    position = max(position, 0.0)
    below = min(int(position), len(values) - 2)
    return values[below] + (position - below) * (values[below + 1] - values[below])


@njit(inline="always", **_OPTIONS)
def _deterred(logarithm: float) -> float:
    return math.exp(min(max(logarithm, -150.0), 150.0))


@njit(inline="always", **_OPTIONS)
def _outcomes(mean: float) -> tuple[float, float, float]:
    """Two sales figures, and the chance of the lower, with a Poisson count's first three moments."""
    spread = math.sqrt(mean + 0.25)
    return mean + 0.5 - spread, mean + 0.5 + spread, 0.5 + 0.25 / spread


@njit(**_OPTIONS)
def _fill_values(
    values: Floats, sales: Floats, margins: Floats, cells: int, top: int, capped: bool, spacing: float
) -> None:
    """values[cell, level, point]: the surplus from a cell on, with this last price and `point` × spacing left."""
    points = values.shape[2]
    held = np.empty(points)
    values[cells, : top + 1] = 0.0
    for cell in range(cells - 1, 0, -1):
        for level in range(top + 1):
            ahead = level if capped else top
            few, many, chance = _outcomes(sales[cell, level])
            margin = margins[cell, level]
            held[:] = 0.0
            for sold, weight in ((few, chance), (many, 1 - chance)):
                shift = min(sold / spacing, points)
                first = min(int(shift) + 1, points)
                part = first - shift
                for point in range(first):
                    held[point] += weight * margin * point * spacing
                for offset in range(np.uint64(points - first)):
                    low, high = values[cell + 1, ahead, offset], values[cell + 1, ahead, offset + np.uint64(1)]
                    held[offset + np.uint64(first)] += weight * (margin * sold + low + part * (high - low))
            for point in range(points):
                values[cell, level, point] = max(held[point], values[cell, level - 1, point]) if level else held[point]


@njit(**_OPTIONS)
def _best_level(
    ahead: Floats, sales: Floats, margins: Floats, top: int, ceiling: int, capped: bool, spacing: float, left: float
) -> tuple[int, float]:
    chosen, best = ceiling, -1e300
    for level in range(ceiling, -1, -1):
        few, many, chance = _outcomes(sales[level])
        later = ahead[level if capped else top]
        value = chance * (margins[level] * min(few, left) + _at(later, (left - few) / spacing))
        value += (1 - chance) * (margins[level] * min(many, left) + _at(later, (left - many) / spacing))
        if value > best + 1e-12 * abs(value):
            chosen, best = level, value
    return chosen, best


@njit(
    "void(f8[:, ::1], f8[:, :, ::1], f8[::1], f8[:, ::1], f8[:, ::1], f8[:, :, ::1], f8[:, ::1], i8[::1], b1[::1],"
    " f8[::1], f8[::1], f8[::1], f8[:, ::1], i8[:, ::1], f8[:, :, ::1], f8[:, :, ::1], i8[:, ::1], f8[:, ::1], i8, i8)",
    cache=True,
    **_OPTIONS,
)
def plan(
    customers: Floats,
    attraction: Floats,
    stiffness: Floats,
    prices: Floats,
    log_deterrence: Floats,
    temporary: Floats,
    drift: Floats,
    cell_starts: Ints,
    capped: np.ndarray,
    salvage: Floats,
    cost: Floats,
    most: Floats,
    stock: Floats,
    ceilings: Ints,
    weights: Floats,
    gains: Floats,
    chosen: Ints,
    unit_values: Floats,
    points: int,
    rounds: int,
) -> None:
    """Plan each position in turn; positions are the first axis here, and a single row serves them all.

    A product at a level has logit weight attraction × deterrence^stiffness. `weights` and `gains` hold each
    product's planned weight, and its price less its unit value, in each stretch, which are improved in place.
    `temporary` holds the price that an event sets in each stretch, or 0, and then its log deterrence.
    Where `most` is above 0, the product's stock is chosen too, up to that.
    """
    products = attraction.shape[1]
    cells = len(cell_starts) - 1
    values = np.empty((cells + 1, prices.shape[1], points))
    sales, margins = np.empty((cells, prices.shape[1])), np.empty((cells, prices.shape[1]))
    for position in range(len(stock)):
        arriving = customers[min(position, len(customers) - 1)]
        pull = attraction[min(position, len(attraction) - 1)]
        stiff = stiffness[min(position, len(stiffness) - 1)]
        deterrence = np.exp(np.minimum(np.maximum(stiff * log_deterrence, -150.0), 150.0))
        weight, gain, least = weights[position], gains[position], stock[position].copy()
        for turn in range(rounds * products):
            product = turn % products
            top, span = ceilings[position, product], max(stock[position, product], most[product])
            if span <= 0:
                weight[product] = 0.0
                continue
            for cell in range(cells):
                sales[cell], margins[cell] = 1e-280, 0.0
                for stretch in range(cell_starts[cell], cell_starts[cell + 1]):
                    rivals, displaced = 1.0, 0.0
                    for other in range(products):
                        if other != product:
                            rivals += weight[other, stretch]
                            displaced += weight[other, stretch] * gain[other, stretch]
                    # A sale here costs what the customer would have brought in otherwise.
                    forgone = displaced / rivals + salvage[product] + drift[product, stretch]
                    set_price = temporary[0, product, stretch]
                    set_deterrence = _deterred(stiff * temporary[1, product, stretch]) if set_price else 0.0
                    for level in range(top + 1):
                        own = pull[product, stretch] * (set_deterrence if set_price else deterrence[product, level])
                        sold = arriving[stretch] * own / (rivals + own)
                        sales[cell, level] += sold
                        margins[cell, level] += sold * ((set_price if set_price else prices[product, level]) - forgone)
                for level in range(top + 1):
                    margins[cell, level] /= sales[cell, level]
            # Whole units where they fit, so that the last few are valued as the units they are.
            spacing, never = max(span / (points - 1), 1.0), capped[product]
            _fill_values(values, sales, margins, cells, top, never, spacing)

            if most[product] > 0:
                best = -1e300
                for point in range(4 * points):
                    units = math.floor(least[product] + (span - least[product]) * point / (4 * points - 1))
                    value = _best_level(values[1], sales[0], margins[0], top, top, never, spacing, units)[1]
                    value -= (cost[product] - salvage[product]) * units
                    if value > best + 1e-5 * abs(value):
                        stock[position, product], best = units, value

            left, ceiling = stock[position, product], top
            for cell in range(cells):
                ahead = values[cell + 1]
                level, value = _best_level(ahead, sales[cell], margins[cell], top, ceiling, never, spacing, left)
                if left > 0:
                    less = max(left - spacing, 0.0)
                    lower = _best_level(ahead, sales[cell], margins[cell], top, ceiling, never, spacing, less)[1]
                    unit_value = salvage[product] + (value - lower) / (left - less)
                else:
                    unit_value = prices[product, level]
                if cell == 0:
                    chosen[position, product], unit_values[position, product] = level, unit_value
                in_stock = min(left / sales[cell, level], 1.0)
                for stretch in range(cell_starts[cell], cell_starts[cell + 1]):
                    price, deterred = prices[product, level], deterrence[product, level]
                    if temporary[0, product, stretch]:
                        price, deterred = (
                            temporary[0, product, stretch],
                            _deterred(stiff * temporary[1, product, stretch]),
                        )
                    weight[product, stretch] = pull[product, stretch] * deterred * in_stock
                    gain[product, stretch] = price - unit_value - drift[product, stretch]
                left, ceiling = max(left - sales[cell, level], 0.0), level if never else top
