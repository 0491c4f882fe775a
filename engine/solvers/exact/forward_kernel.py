"""One step of `planning.paths`, fused and compiled for the linear response. Import it through `backend` only.

Grids are flat boxes, and a product is sold out on the lowest face of its axis.
"""

import math

import numpy as np
from numba import njit

from engine.model.arrays import Floats, Ints


@njit(
    "f8(f8[::1], f8[:, ::1], i8[::1], f8[::1], f8[:, ::1], f8[:, ::1], f8[::1], f8[::1], f8[::1])",
    cache=True,
    nogil=True,
    error_model="numpy",
    fastmath={"reassoc", "contract"},
)
def advance(
    chance: Floats,
    known: Floats,
    shape: Ints,
    customers: Floats,
    appeal: Floats,
    worth: Floats,
    sensitivity: Floats,
    sales: Floats,
    mean_prices: Floats,
) -> float:
    """Moves `chance` in place, fills the last two, and returns the revenue.

    `known` is the surplus at the step's start and end and, on a calendar, the gain at each.
    """
    count, size, nodes = len(shape), len(chance), len(customers)
    start, end, strides = known[0], known[1], np.ones(count, dtype=np.int64)
    for axis in range(count - 2, -1, -1):
        strides[axis] = strides[axis + 1] * shape[axis + 1]
    prices, rates = np.zeros((nodes, count, size)), np.zeros((nodes, count, size))
    surplus, gain, total = np.empty(size), np.empty(size), np.empty(size)
    for node in range(nodes):
        for at in range(size):
            total[at] = 1.0
            if nodes == 1:
                surplus[at], gain[at] = end[at], (start[at] - end[at]) / customers[0]
            elif node == 1:
                early, late = known[2, at] * customers[0], known[3, at] * customers[2]
                surplus[at] = (start[at] + end[at]) / 2 + (late - early) / 8
                slope = (1.5 * (start[at] - end[at]) - (early + late) / 4) / max(customers[1], 1e-200)
                gain[at] = min(max(slope, 0.0), 2 * max(known[2, at], known[3, at]))
            else:
                surplus[at], gain[at] = known[node // 2, at], known[2 + node // 2, at]
        for axis in range(count):
            stride, run, price, rate = strides[axis], strides[axis] * shape[axis], prices[node, axis], rates[node, axis]
            margin, liked, stiffness = worth[node, axis] + 1 / sensitivity[axis], appeal[node, axis], sensitivity[axis]
            for first in range(0, size if liked > -np.inf else 0, run):
                for at in range(first + stride, first + run):
                    price[at] = surplus[at] - surplus[at - stride] + gain[at] + margin
                    rate[at] = math.exp(min(liked - stiffness * price[at], 600.0))
                    total[at] += rate[at]
        for axis in range(count):
            rate = rates[node, axis]
            for at in range(size):
                rate[at] *= customers[node] / total[at]
    for axis in range(count):
        stride, run, stocked, asked = strides[axis], strides[axis] * shape[axis], 0.0, 0.0
        for first in range(0, size if appeal[0, axis] > -np.inf else 0, run):
            for at in range(first + stride, first + run):
                stocked, asked = stocked + chance[at], asked + chance[at] * prices[0, axis, at]
        mean_prices[axis], sales[axis] = asked / stocked if stocked > 1e-7 else np.nan, 0.0
    opening, probe, flow, change, revenue = chance.copy(), chance.copy(), gain, total, 0.0
    for stage in range(1 if nodes == 1 else 4):
        node, reach = (stage + 1) // 2, 1.0 if stage == 2 else 0.5
        weight = 1.0 if nodes == 1 else 1 / 6 if stage in (0, 3) else 1 / 3
        change[:] = 0.0
        for axis in range(count):
            price, rate, sold, taken = prices[node, axis], rates[node, axis], 0.0, 0.0
            for at in range(size):
                flow[at] = rate[at] * probe[at]
                sold, taken = sold + flow[at], taken + flow[at] * price[at]
                change[at] -= flow[at]
            # Nothing flows from a lowest face, so no row spills into the one before.
            above = flow[strides[axis] :]
            for at in range(len(above)):
                change[at] += above[at]
            sales[axis] += weight * sold
            revenue += weight * taken
        for at in range(size):
            chance[at] += weight * change[at]
            probe[at] = opening[at] + reach * change[at]
    return revenue
