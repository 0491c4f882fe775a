"""The compiled inner loops of `resolving`. Import it only when it is needed: numba is slow to load."""

import math

import numpy as np
from numba import njit

from engine.compiled.caching import cached_kernel
from engine.compiled.lanes import exp, greater, lesser, load, root, scratch, spread, store
from engine.compiled.loading import INNER, WIDTH
from engine.model.arrays import Floats, Ints

_FAST = {"fastmath": {"contract", "nsz", "nnan", "ninf"}}
# The rows of a cell's outcomes: its mean sales, the margin on them, and two sales figures with the chance of the lower.
# All but the first are in units of the stock grid's spacing.
_SALES, _MARGIN, _FEW, _MANY, _CHANCE = range(5)
_RAMP = np.arange(float(WIDTH))


@njit(forceinline=True, **INNER, **_FAST)
def _deterred(logarithm: float) -> float:
    return math.exp(min(max(logarithm, -150.0), 150.0))


@njit(**INNER, **_FAST)
def _fill_values(values: Floats, outcomes: Floats, top: int, capped: bool, lowest: float, highest: float) -> None:
    """values[cell, level, points + point]: the surplus from a cell on, with this last price and `point` left.

    Each row starts with as many zeros as it has points. Only points in reach of `lowest` to `highest` are filled.
    """
    cells, levels, points = len(outcomes), values.shape[1], values.shape[2] // 2
    ramp = load(_RAMP, 0)
    for cell in range(cells - 1):
        lowest, highest = lowest - outcomes[cell, _MANY, 0] - 1, highest + 1 - outcomes[cell, _FEW, top]
    for cell in range(cells - 1, 0, -1):
        begin, end = int(max(lowest - 1, 0)) // WIDTH * WIDTH, int(min(max(highest, 0) + 2, points))
        for level in range(top + 1):
            few, many = outcomes[cell, _FEW, level], outcomes[cell, _MANY, level]
            chance, margin = outcomes[cell, _CHANCE, level], outcomes[cell, _MARGIN, level]
            few_back, many_back = min(int(min(few, points)) + 1, points), min(int(min(many, points)) + 1, points)
            few_part, many_part = max(few_back - few, 0.0), max(many_back - many, 0.0)
            ahead = ((cell + 1) * levels + level * capped) * 2 * points + points
            here = (cell * levels + level * capped) * 2 * points + points
            for point in range(begin, end, WIDTH):
                left, first, second = ramp + point, ahead + point - few_back, ahead + point - many_back
                held = lesser(left, few) * (chance * margin) + lesser(left, many) * (margin - chance * margin)
                if cell < cells - 1:
                    held = held + load(values, first) * (chance - chance * few_part)
                    held = held + load(values, first + 1) * (chance * few_part)
                    held = held + load(values, second) * ((1 - chance) * (1 - many_part))
                    held = held + load(values, second + 1) * ((1 - chance) * many_part)
                if level:
                    held = greater(held, load(values, here + point - 2 * points * capped))
                store(values, here + point, held)
        lowest, highest = lowest + outcomes[cell - 1, _MANY, 0] + 1, highest - 1 + outcomes[cell - 1, _FEW, top]


@njit(**INNER, **_FAST)
def _best_level(
    values: Floats, outcomes: Floats, cell: int, ceiling: int, capped: bool, left: float
) -> tuple[int, float]:
    chosen, best, points = ceiling, -1e300, values.shape[2] // 2
    for level in range(ceiling, -1, -1):
        value, chance, ahead = 0.0, outcomes[cell, _CHANCE, level], level * capped
        for row in (_FEW, _MANY):
            sold = min(outcomes[cell, row, level], left)
            below = min(int(left - sold), points - 2)
            low, high = (
                values[cell + 1, ahead, np.uint64(points + below)],
                values[cell + 1, ahead, np.uint64(points + below + 1)],
            )
            value += chance * (outcomes[cell, _MARGIN, level] * sold + low + (left - sold - below) * (high - low))
            chance = 1 - chance
        if value > best + 1e-12 * abs(value):
            chosen, best = level, value
    return chosen, best


@cached_kernel(
    "void(f8[:, ::1], f8[:, :, ::1], f8[::1], f8[:, ::1], f8[:, ::1], f8[:, :, ::1], f8[:, ::1], i8[::1], b1[::1],"
    " f8[::1], f8[::1], f8[::1], f8[:, ::1], i8[:, ::1], f8[:, :, ::1], f8[:, :, ::1], i8[:, ::1], f8[:, ::1], i8, i8)",
    **_FAST,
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
    Where `most` is above 0, the product's stock is chosen too, up to that. Levels and points come in
    multiples of WIDTH.
    """
    (_, products, stretches), levels, cells = attraction.shape, prices.shape[1], len(cell_starts) - 1
    values, outcomes = (
        scratch((cells + 1) * levels * 2 * points).reshape((cells + 1, levels, 2 * points)),
        np.zeros((cells, 5, levels)),
    )
    deterrence, others, least = np.zeros((products, levels)), np.zeros((2, stretches)), np.zeros(products)
    for position in range(len(stock)):
        arriving = customers[min(position, len(customers) - 1)]
        pull = attraction[min(position, len(attraction) - 1)]
        stiff = stiffness[min(position, len(stiffness) - 1)]
        for at in range(0, products * levels, WIDTH):
            store(deterrence, at, exp(lesser(greater(load(log_deterrence, at) * stiff, -150.0), 150.0)))
        weight, gain = weights[position], gains[position]
        for product in range(products):
            least[product] = stock[position, product]
        for turn in range(rounds * products):
            product = turn % products
            top, span = ceilings[position, product], max(stock[position, product], most[product])
            for stretch in range(stretches):
                weight[product, stretch], others[0, stretch], others[1, stretch] = 0.0, 1.0, 0.0
            if span <= 0:
                continue
            for other in range(products):
                for stretch in range(stretches):
                    others[0, stretch] += weight[other, stretch]
                    others[1, stretch] += weight[other, stretch] * gain[other, stretch]
            # Whole units where they fit, so that the last few are valued as the units they are.
            spacing, never = max(span / (points - 1), 1.0), capped[product]
            for cell in range(cells):
                for level in range(0, top + 1, WIDTH):
                    sales, margins = spread(1e-280), spread(0.0)
                    for stretch in range(cell_starts[cell], cell_starts[cell + 1]):
                        rivals, at = others[0, stretch], product * levels + level
                        # A sale here costs what the customer would have brought in otherwise.
                        forgone = others[1, stretch] / rivals + salvage[product] + drift[product, stretch]
                        asked, own = load(prices, at), load(deterrence, at) * pull[product, stretch]
                        if temporary[0, product, stretch]:
                            asked = spread(temporary[0, product, stretch])
                            own = spread(pull[product, stretch] * _deterred(stiff * temporary[1, product, stretch]))
                        sold = own * arriving[stretch] / (own + rivals)
                        sales, margins = sales + sold, margins + sold * (asked - forgone)
                    # The two figures have a Poisson count's first three moments.
                    deviation, at = root(sales + 0.25), cell * 5 * levels + level
                    store(outcomes, at + _SALES * levels, sales)
                    store(outcomes, at + _MARGIN * levels, margins / sales * spacing)
                    store(outcomes, at + _FEW * levels, greater(sales + 0.5 - deviation, 0.0) * (1 / spacing))
                    store(outcomes, at + _MANY * levels, (sales + 0.5 + deviation) * (1 / spacing))
                    store(outcomes, at + _CHANCE * levels, 0.25 / deviation + 0.5)
            _fill_values(values, outcomes, top, never, least[product] / spacing - 1, span / spacing)

            if most[product] > 0:
                best = -1e300
                for point in range(4 * points):
                    units = math.floor(least[product] + (span - least[product]) * point / (4 * points - 1))
                    value = _best_level(values, outcomes, np.int64(0), top, never, units / spacing)[1]
                    value -= (cost[product] - salvage[product]) * units
                    if value > best + 1e-5 * abs(value):
                        stock[position, product], best = units, value

            left, ceiling = stock[position, product], top
            for cell in range(cells):
                level, value = _best_level(values, outcomes, cell, ceiling, never, left / spacing)
                if left > 0:
                    less = max(left - spacing, 0.0)
                    lower = _best_level(values, outcomes, cell, ceiling, never, less / spacing)[1]
                    unit_value = salvage[product] + (value - lower) / (left - less)
                else:
                    unit_value = prices[product, level]
                if cell == 0:
                    chosen[position, product], unit_values[position, product] = level, unit_value
                in_stock = min(left / outcomes[cell, _SALES, level], 1.0)
                for stretch in range(cell_starts[cell], cell_starts[cell + 1]):
                    price, deterred = prices[product, level], deterrence[product, level]
                    if temporary[0, product, stretch]:
                        price = temporary[0, product, stretch]
                        deterred = _deterred(stiff * temporary[1, product, stretch])
                    weight[product, stretch] = pull[product, stretch] * deterred * in_stock
                    gain[product, stretch] = price - unit_value - drift[product, stretch]
                left, ceiling = max(left - outcomes[cell, _SALES, level], 0.0), level if never else top
