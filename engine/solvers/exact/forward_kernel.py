"""The steps of `forward`, fused and compiled.

Grids are flat and padded. Work goes from high stock to low, so all that flows into a block is known when its turn
comes, and a whole Runge–Kutta step takes one pass. A block that stock has next to no chance of reaching is skipped.
"""

from typing import Any

import numpy as np
from numba import njit

from engine.compiled.caching import cached_kernel
from engine.compiled.lanes import (
    any_above,
    greater,
    if_above,
    if_marked,
    lesser,
    load,
    magnitude,
    prefetch,
    scratch,
    spread,
    store,
    sum_of,
)
from engine.compiled.loading import INNER, KERNEL, WIDTH
from engine.compiled.offer_kernel import (
    APPEAL,
    GAIN,
    LINEAR,
    PRICE,
    ROWS,
    SHARE,
    VALUE,
    best_offer,
    set_sensitivity,
)
from engine.model.arrays import Floats, Ints
from engine.solvers.exact.forward import ASKED, REVENUE, SALES, SOLD_OUT, STOCKED
from engine.solvers.exact.stepper import EARLY, LATE, SURPLUS

_UNREACHED = 1e-16


@njit(forceinline=True, **INNER)
def _read(history: Floats, row: int, step: int, at: int) -> Any:
    return load(history, (row * history.shape[1] + step) * history.shape[2] + at)


@njit(forceinline=True, **INNER)
def _surplus(history: Floats, customers: Floats, step: int, node: int, at: int) -> Any:
    """At a step's start, middle or end."""
    if node != 1:
        return _read(history, SURPLUS, step + node // 2, at)
    bend = _read(history, LATE, step, at) * customers[2] - _read(history, EARLY, step, at) * customers[0]
    return (_read(history, SURPLUS, step, at) + _read(history, SURPLUS, step + 1, at)) * 0.5 + bend * 0.125


@njit(forceinline=True, **INNER)
def _add(sums: Floats, row: int, product: int, amount: Any) -> None:
    at = (product * 5 + row) * WIDTH
    store(sums, at, load(sums, at) + amount)


@njit(forceinline=True, no_cpython_wrapper=True, **KERNEL)
def _advance(
    products: int,
    nodes: int,
    kind: int,
    exponent: float,
    sensitivity: Floats,
    strides: Ints,
    stocked: Any,
    history: Floats,
    offset: int,
    customers: Floats,
    appeal: Floats,
    worth: Floats,
    opens: np.ndarray,
    chance: Floats,
    totals: Floats,
) -> None:
    steps, size = len(customers), len(chance)
    table, sums, stages = scratch(products * ROWS), scratch(5 * products * WIDTH), 1 if nodes == 1 else 4
    # Each product's share and then the revenue from a customer: at each node for one block, and at the last for all.
    offers, kept = scratch(nodes * (products + 1) * WIDTH), np.empty((products + 1, size if nodes > 1 else 0))
    # One more than the last step that each block took part in.
    flows, reached = np.zeros((stages * products, size)), np.zeros(size // WIDTH + 1, dtype=np.int64)
    for product in range(products):
        set_sensitivity(kind, exponent, table, product, sensitivity[product], np.int64(0))
    for step in range(steps):
        rates, now = customers[step], offset + step
        for at in range(size - strides[0] - WIDTH, strides[0] - 1, -WIDTH):
            opening, was_reached = load(chance, at), step > 0 and reached[at // WIDTH] == step
            most = magnitude(opening)
            for stage in range(stages):
                for product in range(products):
                    most = most + magnitude(load(flows, (stage * products + product) * size + at + strides[product]))
            if not any_above(most, _UNREACHED):
                for row in range(len(flows) * was_reached):
                    store(flows, row * size + at, 0.0)
                continue
            reached[at // WIDTH] = step + 1
            # Another core wrote the history.
            for row in range(len(history)):
                prefetch(history, (row * history.shape[1] + now + 1 + (row == SURPLUS)) * size + at)
            for node in range(nodes):
                first = node * (products + 1) * WIDTH
                if was_reached and not node and not opens[step]:
                    for row in range(products + 1):
                        store(offers, row * WIDTH, load(kept, row * size + at))
                    continue
                fall = _read(history, SURPLUS, now, at) - _read(history, SURPLUS, now + 1, at)
                if nodes == 1:
                    guess = fall * (1 / max(rates[0], 1e-6))
                elif node == 1:
                    early, late = _read(history, EARLY, now, at), _read(history, LATE, now, at)
                    slope = 1.5 * fall - 0.25 * (early * rates[0] + late * rates[2])
                    guess = lesser(slope * (1 / max(rates[1], 1e-6)), 2.0 * greater(early, late))
                else:
                    guess = _read(history, LATE if node else EARLY, now, at)
                store(table, GAIN, if_marked(stocked, products * size + at, guess, 0.0))
                # A tick's prices look at its end.
                moment = node if nodes > 1 else 2
                here = _surplus(history, rates, now, moment, at)
                for product in range(products):
                    mark, least = product * size + at, worth[step, node, product]
                    loss = here - _surplus(history, rates, now, moment, at - strides[product])
                    store(table, product * ROWS + VALUE, if_marked(stocked, mark, loss + least, least))
                    store(
                        table, product * ROWS + APPEAL, if_marked(stocked, mark, appeal[step, node, product], -np.inf)
                    )
                best_offer(kind, exponent, table, products, 3e-7 if nodes == 1 else 1e-5)
                revenue = spread(0.0)
                for product in range(products):
                    share, price = load(table, product * ROWS + SHARE), load(table, product * ROWS + PRICE)
                    store(offers, first + product * WIDTH, share)
                    revenue = revenue + share * price
                    if not node:
                        offered = if_above(load(table, product * ROWS + APPEAL), -np.inf, opening, 0.0)
                        _add(sums, ASKED, product, offered * price)
                        _add(sums, STOCKED, product, offered)
                store(offers, first + products * WIDTH, revenue)
                if node == 2:
                    for row in range(products + 1):
                        store(kept, row * size + at, load(offers, first + row * WIDTH))
            probe, closing = opening, opening
            for stage in range(stages):
                node, weight = (stage + 1) // 2, 1.0 if stages == 1 else 1 / 6 if stage in (0, 3) else 1 / 3
                arriving, change, first = probe * customers[step, node], spread(0.0), node * (products + 1) * WIDTH
                for product in range(products):
                    flow, place = (
                        arriving * load(offers, first + product * WIDTH),
                        (stage * products + product) * size + at,
                    )
                    store(flows, place, flow)
                    # Nothing flows from a lowest face, so no row spills into the one before.
                    change = change + (load(flows, place + strides[product]) - flow)
                    _add(sums, SALES, product, flow * weight)
                _add(sums, REVENUE, 0, arriving * weight * load(offers, first + products * WIDTH))
                closing, probe = closing + change * weight, opening + change * (1.0 if stage == 2 else 0.5)
            # A trace is dropped before it can turn subnormal, which is slow.
            closing = if_above(closing * closing, 1e-80, closing, 0.0)
            store(chance, at, closing)
            for product in range(products):
                _add(sums, SOLD_OUT, product, if_marked(stocked, product * size + at, 0.0, closing))
        for row in range(5):
            for product in range(products):
                totals[step, row, product] = sum_of(load(sums, (product * 5 + row) * WIDTH))
                store(sums, (product * 5 + row) * WIDTH, 0.0)


@cached_kernel(
    "void(i8, f8, f8[:, ::1], i8[::1], i1[:, ::1], f8[:, :, ::1], i8, f8[:, ::1], f8[:, :, ::1], f8[:, :, ::1],"
    " b1[::1], f8[::1], f8[:, :, ::1])",
)
def advance(
    kind: int,
    exponent: float,
    sensitivity: Floats,
    strides: Ints,
    stocked: Any,
    history: Floats,
    offset: int,
    customers: Floats,
    appeal: Floats,
    worth: Floats,
    opens: np.ndarray,
    chance: Floats,
    totals: Floats,
) -> None:
    """Moves `chance` in place, and fills each step's `totals`. Prices are totalled only if the step `opens` a period.

    The steps start at `offset` in the `history`. The last row of `stocked` marks the states where anything can sell.
    """
    given = (exponent, sensitivity, strides, stocked, history, offset, customers, appeal, worth, opens, chance, totals)
    # The paper's own model gets a copy in which the compiler can unroll every loop.
    if len(strides) == 2 and customers.shape[1] == 1 and kind == LINEAR:
        _advance(np.int64(2), np.int64(1), np.int64(LINEAR), *given)
    else:
        _advance(len(strides), customers.shape[1], kind, *given)
