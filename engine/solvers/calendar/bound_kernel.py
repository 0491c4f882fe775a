"""The compiled inner loops of `bound`. Import it only when it is needed: numba is slow to load."""

from typing import Any

import numpy as np
from numba import njit

from engine.compiled.caching import cached_kernel
from engine.compiled.lanes import greater, if_above, load, magnitude, spread, store
from engine.compiled.loading import INNER, WIDTH
from engine.model.arrays import Floats, Ints
from engine.solvers.calendar.bound import Relaxation

_FAST: dict[str, Any] = {"fastmath": {"contract", "nsz", "nnan", "ninf"}}
_WARM_UP, _FIRST_STEP, _LAST_STEP = 14, 0.03, 3e-4
# The rows of `found`, each with one entry an interval.
_VALUE, _SLOPE, _IDLE, _END = range(4)


@njit(**INNER, **_FAST)
def _best_prices(
    relaxation: Relaxation,
    ties: Floats,
    values: Floats,
    moment: int,
    tolls: Floats,
    chain: Floats,
    picks: Floats,
    found: Floats,
) -> None:
    """For each interval of the share who buy nothing: the moment's best value at the better end, if sales pay a toll.

    `chain` holds the best value and its weight so far, by the highest level that the last product may have.
    picks[end, product, level + 1] is that product's level then, or −1 if it is better off sale.
    """
    products, levels, toll = len(relaxation.counts), picks.shape[2], load(tolls, moment * WIDTH)
    for end in range(2):
        idle = load(relaxation.edges, moment * (WIDTH + 1) + end)
        arriving, best, weight = idle * relaxation.customers[moment], spread(0.0), spread(0.0)
        for product in range(products):
            now, before, least = 2 * (product % 2) * levels * WIDTH, (2 - 2 * (product % 2)) * levels * WIDTH, 1e300
            for level in range(relaxation.counts[product]):
                least = min(least, ties[product, moment, level])
            best, pick, picked = best - least, spread(-1.0), (end * products + product) * levels * WIDTH
            for level in range(-1, relaxation.counts[product]):
                if level >= 0 and relaxation.weights[product, moment, level] > 0:
                    own, margin = relaxation.weights[product, moment, level], relaxation.margins[product, moment, level]
                    value = arriving * own * (margin - values[product] - toll) - ties[product, moment, level]
                    together = spread(own)
                    if product:
                        allowed = before + 2 * (relaxation.below[product, level] + 1) * WIDTH
                        value, together = value + load(chain, allowed), load(chain, allowed + WIDTH) + own
                    weight, pick = if_above(value, best, together, weight), if_above(value, best, level, pick)
                    best = greater(value, best)
                store(chain, now + 2 * (level + 1) * WIDTH, best)
                store(chain, now + (2 * level + 3) * WIDTH, weight)
                store(picks, picked + (level + 1) * WIDTH, pick)
        best = best + toll * (1.0 - idle) * relaxation.customers[moment]
        other = load(found, _VALUE * WIDTH) if end else spread(-1e300)
        store(found, _SLOPE * WIDTH, if_above(best, other, 1.0 - idle * (1.0 + weight), load(found, _SLOPE * WIDTH)))
        store(found, _IDLE * WIDTH, if_above(best, other, idle, load(found, _IDLE * WIDTH)))
        store(found, _END * WIDTH, if_above(best, other, end, 0.0))
        store(found, _VALUE * WIDTH, greater(best, other))


@njit(**INNER, **_FAST)
def _best_calendar(relaxation: Relaxation, earned: Floats, product: int, table: Floats, path: Ints) -> float:
    """table[period, changes left, wait left, level] is the most to be earned from a period on, at that level then."""
    periods, count, first = len(earned), relaxation.counts[product], relaxation.first[product]
    used, wait = int(relaxation.changes[product] >= 0), relaxation.least_wait[product]
    budget = max(relaxation.changes[product], 0)
    for period in range(periods, first - 1, -1):
        for left in range(budget + 1):
            for waiting in range(wait + 1):
                for level in range(count):
                    best = 0.0
                    if period < periods:
                        best = earned[period, level] + table[period + 1, left, max(waiting - 1, 0), level]
                    table[period, left, waiting, level] = best
            if period < periods and left >= used and relaxation.may_change[product, period]:
                for level in range(count):
                    best = table[period, left, 0, level]
                    for new in range(count):
                        later = table[period, left - used, wait, new]
                        best = max(best, later if relaxation.moves[product, level, new] else -1e300)
                    table[period, left, 0, level] = best
    level, left, waiting = relaxation.last[product], budget, min(relaxation.waiting[product], wait)
    if level < 0:
        level, waiting = 0, wait
        for new in range(count):
            if table[first, left, wait, new] > table[first, left, wait, level]:
                level = new
    total = table[first, left, waiting, level]
    for period in range(first, periods):
        if (
            table[period, left, waiting, level]
            > earned[period, level] + table[period + 1, left, max(waiting - 1, 0), level]
        ):
            for new in range(count):
                if (
                    relaxation.moves[product, level, new]
                    and table[period, left - used, wait, new] == table[period, left, 0, level]
                ):
                    level, left, waiting = new, left - used, wait
                    break
        path[period], waiting = level, max(waiting - 1, 0)
    return total


@cached_kernel(**_FAST)
def lowest_bound(relaxation: Relaxation, ties: Floats, scarcity: Floats, rounds: int) -> float:
    """`scarcity` is (products, spells): what a unit more by the end of each spell is worth."""
    products, moments, widest = ties.shape
    spells, periods = scarcity.shape[1], relaxation.may_change.shape[1]
    deepest, longest, money = 0, 0, 0.0
    for product in range(products):
        deepest, longest = max(deepest, relaxation.changes[product]), max(longest, relaxation.least_wait[product])
        money += relaxation.money[product] / products
    table, earned = np.zeros((periods + 1, deepest + 1, longest + 1, widest)), np.zeros((periods, widest))
    chain, picks = np.zeros((4, widest + 1, WIDTH)), np.zeros((2, products, widest + 1, WIDTH))
    path, values, drift = np.zeros(periods, dtype=np.int64), np.zeros(products), np.zeros(ties.shape)
    tolls, strides, found = np.zeros((moments, WIDTH)), np.zeros((moments, WIDTH)), np.zeros((4, WIDTH))
    # For each product: the spells' scarcity, then its target's multiplier. The budget's is in the last row.
    duals, slopes = np.zeros((products + 1, spells + 1)), np.zeros((products + 1, spells + 1))
    mean, square, size = np.zeros(duals.shape), np.zeros(duals.shape), np.zeros(moments)
    for product in range(products):
        for spell in range(spells):
            duals[product, spell] = scarcity[product, spell]
    lowest = 1e300
    for turn in range(rounds + _WARM_UP):
        step = _FIRST_STEP * (_LAST_STEP / _FIRST_STEP) ** (max(turn - _WARM_UP, 0) / rounds)
        total = duals[products, 0] * relaxation.budget if relaxation.budget < 1e200 else 0.0
        slopes[products, 0] = relaxation.budget if relaxation.budget < 1e200 else 1e100
        for product in range(products):
            total -= duals[product, spells] * relaxation.needed[product]
            slopes[product, spells] = -relaxation.needed[product]
            for spell in range(spells):
                total += duals[product, spell] * relaxation.supplied[product, spell]
                slopes[product, spell] = relaxation.supplied[product, spell]
            for lot in range(2):
                spend, most = relaxation.spend[product] * (lot == 0), relaxation.order_most[lot, product]
                gain = -relaxation.order_cost[lot, product] - duals[products, 0] * spend
                gain -= duals[product, spells] * relaxation.order_share[lot, product]
                for spell in range(relaxation.order_spell[lot, product], spells):
                    gain += duals[product, spell]
                if gain > 0:
                    total += gain * most
                    slopes[products, 0] -= most * spend
                    slopes[product, spells] -= most * relaxation.order_share[lot, product]
                    for spell in range(relaxation.order_spell[lot, product], spells):
                        slopes[product, spell] += most
        for moment in range(moments):
            for product in range(products):
                values[product] = -duals[product, spells] * (moment < relaxation.clear_before[product])
                for spell in range(relaxation.spell[moment], spells):
                    values[product] += duals[product, spell]
            _best_prices(relaxation, ties, values, moment, tolls, chain, picks, found)
            best = 0
            for interval in range(WIDTH):
                best = interval if found[_VALUE, interval] > found[_VALUE, best] else best
            total, best_idle = total + found[_VALUE, best], found[_IDLE, best]
            size[moment] = relaxation.customers[moment] * money * max(1 - best_idle, 0.02) / products
            # Each toll feels its way down its own convex function.
            stride, falls = load(strides, moment * WIDTH) if turn else spread(0.2 * money), load(found, _SLOPE * WIDTH)
            stride = greater(magnitude(stride) * if_above(0.0, stride * falls, 1.3, 0.5), 0.1 * step * money)
            stride = if_above(falls, 0.0, 0.0 - stride, stride)
            store(strides, moment * WIDTH, stride)
            store(tolls, moment * WIDTH, load(tolls, moment * WIDTH) + stride)
            allowed = relaxation.counts[products - 1]
            for product in range(products - 1, -1, -1):
                level = int(picks[int(found[_END, best]), product, allowed, best])
                allowed = relaxation.counts[product - 1] if level < 0 else relaxation.below[product, level] + 1
                if level < 0:
                    level = 0
                    for other in range(relaxation.counts[product]):
                        level = other if ties[product, moment, other] < ties[product, moment, level] else level
                else:
                    sold = relaxation.customers[moment] * best_idle * relaxation.weights[product, moment, level]
                    slopes[product, spells] += sold * (moment < relaxation.clear_before[product])
                    for spell in range(relaxation.spell[moment], spells):
                        slopes[product, spell] -= sold
                drift[product, moment, level] -= 0.2 * (relaxation.period[moment] >= relaxation.first[product])
        for product in range(products):
            for period in range(periods):
                for level in range(widest):
                    earned[period, level] = 0.0
            for moment in range(moments):
                for level in range(widest):
                    earned[relaxation.period[moment], level] += ties[product, moment, level]
            total += _best_calendar(relaxation, earned, product, table, path)
            for moment in range(moments):
                drift[product, moment, path[relaxation.period[moment]]] += 0.2 * (
                    relaxation.period[moment] >= relaxation.first[product]
                )
                for level in range(widest):
                    ties[product, moment, level] -= (
                        3 * step * size[moment] * drift[product, moment, level] * (turn >= _WARM_UP)
                    )
                    drift[product, moment, level] *= 0.8
        lowest = min(lowest, total)
        for row in range(products + 1):
            for column in range(spells + 1):
                slope = slopes[row, column]
                mean[row, column] += (slope - mean[row, column]) * 0.3
                square[row, column] += (slope * slope - square[row, column]) * max(0.05, 1 / (turn + 1))
                unit = relaxation.money[row] if row < products else 1.0
                move = step * unit * mean[row, column] / (square[row, column] ** 0.5 + 1e-100) * (turn >= _WARM_UP)
                duals[row, column] = max(duals[row, column] - 2 * move, 0.0)
    return lowest
