"""The compiled inner loops of `bound`. Import it only when it is needed: numba is slow to load."""

import numpy as np
from numba import njit

from engine.model.arrays import Floats, Ints
from engine.solvers.ruled.bound import Relaxation

_OPTIONS = {"nogil": True, "fastmath": {"contract", "nsz", "nnan", "ninf"}, "error_model": "numpy"}
# These allocate nothing, and counting references would take longer than their work.
_INNER = {**_OPTIONS, "_nrt": False, "no_cpython_wrapper": True, "no_cfunc_wrapper": True}
_NONE = -1e300
_WARM_UP, _FIRST_STEP, _LAST_STEP = 14, 0.03, 3e-4


@njit(forceinline=True, **_INNER)
def _best_prices(
    problem: Relaxation, ties: Floats, values: Floats, moment: int, idle: float, toll: float, chain: Floats, picks: Ints
) -> tuple[float, float]:
    """The moment's best value, and the weight on sale, where the share `idle` buy nothing and each sale pays `toll`.

    chain[0] and chain[1] hold the best value and its weight so far, by the highest level that the last product may
    have. picks[product, level + 1] is that product's level then, or −1 if it is better off sale.
    """
    arriving, free, free_weight = problem.customers[moment] * idle, 0.0, 0.0
    for product in range(len(problem.counts)):
        now, before, least = 2 * (product % 2), 2 - 2 * (product % 2), 1e300
        for level in range(problem.counts[product]):
            least = min(least, ties[product, moment, level])
        best, weight, pick = free - least, free_weight, -1
        chain[now, 0], chain[now + 1, 0], picks[product, 0] = best, weight, -1
        for level in range(problem.counts[product]):
            own = problem.weights[product, moment, level]
            if own > 0:
                allowed = problem.below[product, level] + 1
                value = chain[before, allowed] if product else 0.0
                value += arriving * own * (problem.margins[product, moment, level] - values[product] - toll)
                value -= ties[product, moment, level]
                if value > best:
                    best, weight, pick = value, own + (chain[before + 1, allowed] if product else 0.0), level
            chain[now, level + 1], chain[now + 1, level + 1], picks[product, level + 1] = best, weight, pick
        free, free_weight = best, weight
    return free + problem.customers[moment] * toll * (1 - idle), free_weight


@njit(**_INNER)
def _best_calendar(problem: Relaxation, earned: Floats, product: int, table: Floats, path: Ints) -> float:
    """table[period, changes left, wait left, level] is the most to be earned from a period on, at that level then."""
    periods, count, first = len(earned), problem.counts[product], problem.first[product]
    used, wait = int(problem.changes[product] >= 0), problem.least_wait[product]
    budget = max(problem.changes[product], 0)
    for period in range(periods, first - 1, -1):
        for left in range(budget + 1):
            for waiting in range(wait + 1):
                for level in range(count):
                    best = 0.0
                    if period < periods:
                        best = earned[period, level] + table[period + 1, left, max(waiting - 1, 0), level]
                    table[period, left, waiting, level] = best
            if period < periods and left >= used and problem.may_change[product, period]:
                for level in range(count):
                    best = table[period, left, 0, level]
                    for new in range(count):
                        if problem.moves[product, level, new]:
                            best = max(best, table[period, left - used, wait, new])
                    table[period, left, 0, level] = best
    level, left, waiting = problem.last[product], budget, min(problem.waiting[product], wait)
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
                    problem.moves[product, level, new]
                    and table[period, left - used, wait, new] == table[period, left, 0, level]
                ):
                    level, left, waiting = new, left - used, wait
                    break
        path[period], waiting = level, max(waiting - 1, 0)
    return total


@njit(cache=True, **_OPTIONS)
def lowest_bound(problem: Relaxation, ties: Floats, scarcity: Floats, rounds: int) -> float:
    """`scarcity` is (products, spells): what a unit more by the end of each spell is worth."""
    products, moments, widest = ties.shape
    spells, periods, intervals = scarcity.shape[1], problem.may_change.shape[1], problem.edges.shape[1] - 1
    deepest, longest, money = 0, 0, 0.0
    for product in range(products):
        deepest, longest = max(deepest, problem.changes[product]), max(longest, problem.least_wait[product])
        money += problem.money[product] / products
    table, earned = np.zeros((periods + 1, deepest + 1, longest + 1, widest)), np.zeros((periods, widest))
    chain, picks = np.zeros((4, widest + 1)), np.zeros((products, widest + 1), dtype=np.int64)
    path, values, drift = np.zeros(periods, dtype=np.int64), np.zeros(products), np.zeros(ties.shape)
    tolls, strides = np.zeros((moments, intervals)), np.zeros((moments, intervals))
    # For each product: the spells' scarcity, then its target's multiplier. The budget's is in the last row.
    duals, slopes = np.zeros((products + 1, spells + 1)), np.zeros((products + 1, spells + 1))
    mean, square, size = np.zeros(duals.shape), np.zeros(duals.shape), np.zeros(moments)
    for product in range(products):
        for spell in range(spells):
            duals[product, spell] = scarcity[product, spell]
    lowest = 1e300
    for turn in range(rounds + _WARM_UP):
        step = _FIRST_STEP * (_LAST_STEP / _FIRST_STEP) ** (max(turn - _WARM_UP, 0) / rounds)
        total = duals[products, 0] * problem.budget if problem.budget < 1e200 else 0.0
        slopes[products, 0] = problem.budget if problem.budget < 1e200 else 1e100
        for product in range(products):
            total -= duals[product, spells] * problem.needed[product]
            slopes[product, spells] = -problem.needed[product]
            for spell in range(spells):
                total += duals[product, spell] * problem.supplied[product, spell]
                slopes[product, spell] = problem.supplied[product, spell]
            for lot in range(2):
                spend, most = problem.spend[product] * (lot == 0), problem.order_most[lot, product]
                gain = -problem.order_cost[lot, product] - duals[products, 0] * spend
                gain -= duals[product, spells] * problem.order_share[lot, product]
                for spell in range(problem.order_spell[lot, product], spells):
                    gain += duals[product, spell]
                if gain > 0:
                    total += gain * most
                    slopes[products, 0] -= most * spend
                    slopes[product, spells] -= most * problem.order_share[lot, product]
                    for spell in range(problem.order_spell[lot, product], spells):
                        slopes[product, spell] += most
        for moment in range(moments):
            for product in range(products):
                values[product] = -duals[product, spells] * (moment < problem.clear_before[product])
                for spell in range(problem.spell[moment], spells):
                    values[product] += duals[product, spell]
            best, best_idle, best_toll = _NONE, 1.0, 0.0
            for interval in range(intervals):
                toll, highest, slope, at = tolls[moment, interval], _NONE, 0.0, 1.0
                for end in range(2):
                    idle = problem.edges[moment, interval + end]
                    value, weight = _best_prices(problem, ties, values, moment, idle, toll, chain, picks)
                    if value > highest:
                        highest, slope, at = value, 1 - idle * (1 + weight), idle
                if highest > best:
                    best, best_idle, best_toll = highest, at, toll
                # Each toll feels its way down its own convex function.
                stride = strides[moment, interval] if turn else 0.2 * money
                stride = max(abs(stride) * (1.3 if stride * slope < 0 else 0.5), 0.1 * step * money)
                strides[moment, interval] = -stride if slope > 0 else stride
                tolls[moment, interval] += strides[moment, interval]
            total += best
            size[moment] = problem.customers[moment] * money * max(1 - best_idle, 0.02) / products
            _best_prices(problem, ties, values, moment, best_idle, best_toll, chain, picks)
            allowed = problem.counts[products - 1]
            for product in range(products - 1, -1, -1):
                level = picks[product, allowed]
                allowed = problem.counts[product - 1] if level < 0 else problem.below[product, level] + 1
                if level < 0:
                    level = 0
                    for other in range(problem.counts[product]):
                        level = other if ties[product, moment, other] < ties[product, moment, level] else level
                else:
                    sold = problem.customers[moment] * best_idle * problem.weights[product, moment, level]
                    slopes[product, spells] += sold * (moment < problem.clear_before[product])
                    for spell in range(problem.spell[moment], spells):
                        slopes[product, spell] -= sold
                drift[product, moment, level] -= 0.2 * (problem.period[moment] >= problem.first[product])
        for product in range(products):
            for period in range(periods):
                for level in range(widest):
                    earned[period, level] = 0.0
            for moment in range(moments):
                for level in range(widest):
                    earned[problem.period[moment], level] += ties[product, moment, level]
            total += _best_calendar(problem, earned, product, table, path)
            for moment in range(moments):
                drift[product, moment, path[problem.period[moment]]] += 0.2 * (
                    problem.period[moment] >= problem.first[product]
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
                unit = problem.money[row] if row < products else 1.0
                move = step * unit * mean[row, column] / (square[row, column] ** 0.5 + 1e-100) * (turn >= _WARM_UP)
                duals[row, column] = max(duals[row, column] - 2 * move, 0.0)
    return lowest
