"""`shadow_prices.solve_fluid`, step for step, on sixteen positions at a time.

A solution is one flat array of lanes: the bound, then each of `SHADOW` to `MONEY` by product, then the Hessian's lower
triangle.
"""

import numpy as np
from numba import njit

from engine.compiled.caching import cached_kernel
from engine.compiled.lanes import any_above, greater, if_above, lesser, load, magnitude, scratch, spread, store
from engine.compiled.loading import INNER, WIDTH
from engine.compiled.offer_kernel import (
    APPEAL,
    GAIN,
    PRICE,
    ROWS,
    SHARE,
    STEEPNESS,
    VALUE,
    best_offer,
    set_sensitivity,
)
from engine.model.arrays import Floats
from engine.solvers.fluid.shadow_prices import MAX_ITERATIONS

SHADOW, SALES, FIRST_PRICE, MONEY, _HESSIAN = range(5)
# Stretches whose part of the Hessian is added at once.
_TILE = 4


@njit(forceinline=True, **INNER)
def _place(products: int, part: int, product: int) -> int:
    return (1 + part * products + product) * WIDTH


@njit(forceinline=True, **INNER)
def _pair(row: int, column: int) -> int:
    return (row * (row + 1) // 2 + column) * WIDTH


@njit(**INNER)
def _evaluate(
    kind: int,
    exponent: float,
    customers: Floats,
    appeal: Floats,
    drift: Floats,
    stock: Floats,
    at: int,
    table: Floats,
    gains: Floats,
    tile: Floats,
    found: Floats,
    warm: bool,
) -> None:
    products, stretches = drift.shape
    hessian, bound, markets = _place(products, _HESSIAN, 0), spread(0.0), customers.shape[1]
    for entry in range(_place(products, SALES, 0), len(found), WIDTH):
        store(found, entry, 0.0)
    for stretch in range(stretches):
        for product in range(products):
            if markets == 1:
                liked = spread(appeal[product, stretch, 0])
            else:
                liked = load(appeal, (product * stretches + stretch) * markets + at)
            units, shadow = load(stock, product * stock.shape[1] + at), load(found, _place(products, SHADOW, product))
            store(table, product * ROWS + APPEAL, if_above(units, 0.0, liked, -np.inf))
            store(table, product * ROWS + VALUE, shadow + drift[product, stretch])
            if not stretch:
                bound = bound + shadow * units
        if warm:
            store(table, GAIN, load(gains, stretch * WIDTH))
        best_offer(kind, exponent, table, products, 1e-7)
        store(gains, stretch * WIDTH, load(table, GAIN))
        arriving = spread(customers[stretch, 0]) if markets == 1 else load(customers, stretch * markets + at)
        bound, pull = bound + arriving * load(table, GAIN), spread(0.0)
        for row in range(0, len(table), ROWS):
            pull = pull + load(table, row + SHARE) * load(table, row + STEEPNESS)
        for product in range(products):
            row, kept = product * ROWS, (product * _TILE + stretch % _TILE) * 2 * WIDTH
            share, steepness = load(table, row + SHARE), load(table, row + STEEPNESS)
            store(tile, kept, share * arriving)
            store(tile, kept + WIDTH, share * (0.5 * pull - steepness))
            entry = _place(products, SALES, product)
            store(found, entry, load(found, entry) + share * arriving)
            entry = hessian + _pair(product, product)
            store(found, entry, load(found, entry) + share * arriving * steepness)
            entry = _place(products, MONEY, product)
            store(found, entry, lesser(load(found, entry), steepness) if stretch else steepness)
            if not stretch:
                price = if_above(load(table, row + APPEAL), -np.inf, load(table, row + PRICE), np.nan)
                store(found, _place(products, FIRST_PRICE, product), price)
        if stretch % _TILE == _TILE - 1 or stretch == stretches - 1:
            for product in range(products):
                for other in range(product + 1):
                    total = load(found, hessian + _pair(product, other))
                    for offset in range(0, (stretch % _TILE + 1) * 2 * WIDTH, 2 * WIDTH):
                        one, two = product * _TILE * 2 * WIDTH + offset, other * _TILE * 2 * WIDTH + offset
                        total = total + (
                            load(tile, one) * load(tile, two + WIDTH) + load(tile, two) * load(tile, one + WIDTH)
                        )
                    store(found, hessian + _pair(product, other), total)
    store(found, 0, bound)
    for entry in range(_place(products, MONEY, 0), hessian, WIDTH):
        store(found, entry, 1.0 / load(found, entry))


@njit(**INNER)
def _eliminate(matrix: Floats, step: Floats) -> None:
    """Solves in place, by L·D·Lᵀ. The diagonal ends as 1/D."""
    products = len(step) // WIDTH
    for row in range(products):
        for column in range(row):
            value = load(matrix, _pair(row, column))
            for earlier in range(column):
                value = value - load(matrix, _pair(row, earlier)) * load(matrix, _pair(column, earlier))
            store(matrix, _pair(row, column), value)
        pivot, value = load(matrix, _pair(row, row)), load(step, row * WIDTH)
        for column in range(row):
            factor = load(matrix, _pair(row, column)) * load(matrix, _pair(column, column))
            pivot = pivot - factor * load(matrix, _pair(row, column))
            value = value - factor * load(step, column * WIDTH)
            store(matrix, _pair(row, column), factor)
        store(matrix, _pair(row, row), 1.0 / greater(pivot, 1e-200))
        store(step, row * WIDTH, value)
    for row in range(products - 1, -1, -1):
        value = load(step, row * WIDTH) * load(matrix, _pair(row, row))
        for later in range(row + 1, products):
            value = value - load(matrix, _pair(later, row)) * load(step, later * WIDTH)
        store(step, row * WIDTH, value)


@cached_kernel(
    "void(i8, f8, f8[:, ::1], f8[:, ::1], f8[:, :, ::1], f8[:, ::1], f8[:, ::1], f8[::1], f8[::1], f8, f8[:, "
    "::1], i8, i8)",
)
def solve(
    kind: int,
    exponent: float,
    sensitivity: Floats,
    customers: Floats,
    appeal: Floats,
    drift: Floats,
    stock: Floats,
    low: Floats,
    high: Floats,
    tolerance: float,
    answers: Floats,
    begin: int,
    end: int,
) -> None:
    """`answers` has a row for each entry of a solution but the Hessian's, and holds the starting shadow prices."""
    (products, positions), stretches = stock.shape, len(customers)
    hessian = _place(products, _HESSIAN, 0)
    table, gains, tile = scratch(products * ROWS), scratch(stretches * WIDTH), scratch(products * _TILE * 2 * WIDTH)
    best, trial = scratch(hessian + _pair(products, 0)), scratch(hessian + _pair(products, 0))
    matrix, step, free = scratch(_pair(products, 0)), scratch(products * WIDTH), scratch(products * WIDTH)
    for at in range(begin, end, WIDTH):
        store(table, GAIN, 0.0)
        for product in range(products):
            set_sensitivity(kind, exponent, table, product, sensitivity.ravel(), product * positions + at)
            store(trial, _place(products, SHADOW, product), load(answers, (1 + product) * positions + at))
        radius, moving, length = spread(2.0), spread(1.0), spread(0.0)
        for iteration in range(MAX_ITERATIONS + 1):
            _evaluate(kind, exponent, customers, appeal, drift, stock, at, table, gains, tile, trial, iteration > 0)
            better = moving
            if iteration:
                better = if_above(load(trial, 0), load(best, 0) + 1e-14 * magnitude(load(trial, 0)), 0.0, moving)
                taken = lesser(length, radius)
                radius = if_above(
                    moving, 0.0, if_above(better, 0.0, greater(radius, 2.0 * taken), 0.25 * taken), radius
                )
            for entry in range(0, len(best), WIDTH):
                store(best, entry, if_above(better, 0.0, load(trial, entry), load(best, entry)))

            ridge = lesser(radius, 1.0 / radius)
            for product in range(products):
                units, now = load(stock, product * positions + at), load(best, _place(products, SHADOW, product))
                excess = load(best, _place(products, SALES, product)) - units
                loose = if_above(units, 0.0, if_above(now, low[product], 1.0, if_above(excess, 0.0, 1.0, 0.0)), 0.0)
                loose = if_above(high[product], now, loose, if_above(0.0, excess, loose, 0.0))
                store(free, product * WIDTH, loose)
                store(step, product * WIDTH, excess * loose)
                for other in range(product):
                    both = loose * load(free, other * WIDTH)
                    store(matrix, _pair(product, other), load(best, hessian + _pair(product, other)) * both)
                size = 1e-3 * units / load(best, _place(products, MONEY, product)) * ridge * ridge
                own = load(best, hessian + _pair(product, product)) * (1 + 1e-10) + size
                store(matrix, _pair(product, product), if_above(loose, 0.0, own, 1.0))
            _eliminate(matrix, step)
            length = spread(0.0)
            for product in range(products):
                length = greater(
                    magnitude(load(step, product * WIDTH)) / load(best, _place(products, MONEY, product)), length
                )
            moving = if_above(lesser(length, radius), tolerance, 1.0, 0.0)
            if not any_above(moving, 0.0):
                break
            part = if_above(moving, 0.0, lesser(radius / length, 1.0), 0.0)
            for product in range(products):
                shadow = load(best, _place(products, SHADOW, product)) + load(step, product * WIDTH) * part
                store(trial, _place(products, SHADOW, product), lesser(greater(shadow, low[product]), high[product]))
        for row in range(len(answers)):
            store(answers, row * positions + at, load(best, row * WIDTH))
