"""`stepper.LinearGain` and its time steps, fused and compiled. Import it through `backend` only.

The grid is flat. `strides[i]` is the distance to the state with one less of product i, and `stocked[i]` is −1
where there is such a state and 0 elsewhere. The first `strides[0]` entries are padding, and the rest are a whole
number of blocks of WIDTH. Work goes from high stock to low, so that a block can be updated in place: nothing
below it has moved yet.
"""

import math
from typing import Any

import numpy as np
from numba import njit

from engine.model.arrays import Floats, Ints
from engine.solvers.exact.lanes import WIDTH, any_above, greater, load, masked_power_of_two, spread, store
from engine.solvers.exact.stepper import SERIES_RADIUS

_LOG2_E = math.log2(math.e)
# Adding this rounds to a whole number and leaves it, biased, in the low bits.
_ROUNDER = 1.5 * 2**52 + 1023
# 2^f on [−½, ½], within 6e-11.
_C0, _C1, _C2, _C3, _C4, _C5, _C6, _C7 = (
    np.polynomial.Chebyshev.interpolate(np.exp2, 7, domain=[-0.5, 0.5])
    .convert(kind=np.polynomial.Polynomial)
    .coef.tolist()
)
_ATTEMPTS = 8
_OPTIONS = {"nogil": True, "error_model": "numpy"}


@njit(**_OPTIONS)
def _omega_afresh(
    values: Floats, state: int, strides: Ints, stocked: Any, exponents: Floats, sensitivity: float
) -> float:
    peak, total = -600.0, 0.0
    for axis in range(len(strides)):
        if stocked[axis, state]:
            term = exponents[axis] + sensitivity * (values[state - strides[axis]] - values[state])
            higher = max(peak, term)
            total, peak = total * math.exp(peak - higher) + math.exp(term - higher), higher
    log_z = peak + math.log(max(total, 1.0))
    omega = log_z - math.log(log_z) if log_z > 1 else 1 / (1 + math.exp(-log_z))
    for _ in range(6):
        omega *= (1 + log_z - math.log(omega)) / (1 + omega)
    return omega


@njit(
    "void(f8[::1], f8[::1], f8[:, ::1], i8[::1], i1[:, ::1], f8[:, ::1], f8[:, :, ::1], f8)",
    cache=True,
    **_OPTIONS,
)
def rewind(
    values: Floats,
    omega: Floats,
    work: Floats,
    strides: Ints,
    stocked: Any,
    customers: Floats,
    exponents: Floats,
    sensitivity: float,
) -> None:
    """Take every given step, last first. `work` is two spare grids."""
    size, scale = len(values), sensitivity * _LOG2_E
    total, probe, nothing = work[0], work[1], spread(0.0)
    stages = 1 if customers.shape[1] == 1 else 4
    for step in range(len(customers) - 1, -1, -1):
        for stage in range(stages):
            node, last = 0 if stages == 1 else (4 - stage) // 2, stage == stages - 1
            rate = customers[step, node] / sensitivity
            weight = rate if stages == 1 else rate / 6 if stage in (0, 3) else rate / 3
            reach = rate if stage == 2 else rate / 2
            source, so_far = (values, values) if stage == 0 else (probe, total)
            exponent = exponents[step, node]
            for at in range(size - WIDTH, strides[0] - 1, -WIDTH):
                w = load(omega, at)
                for _ in range(_ATTEMPTS):
                    y = nothing
                    shared = load(source, at) * scale + w * _LOG2_E
                    for axis in range(len(strides)):
                        power = load(source, at - strides[axis]) * scale + (exponent[axis] * _LOG2_E - shared)
                        rounded = power + _ROUNDER
                        f = power - (rounded - _ROUNDER)
                        fraction = _C0 + f * (_C1 + f * (_C2 + f * (_C3 + f * (_C4 + f * (_C5 + f * (_C6 + f * _C7))))))
                        y = y + fraction * masked_power_of_two(stocked, axis * size + at, rounded)
                    inverse = 1.0 / (1.0 + y)
                    u, p = greater((y - w) * inverse, -1.0), y * inverse
                    series = (p * (15 / 24) - 10 / 24) * p + 1 / 24
                    w = w + (((series * u + (0.5 * p - 1 / 6)) * u + 0.5) * p * u + 1.0) * u
                    if not any_above(u * u, SERIES_RADIUS**2):
                        break
                else:
                    for state in range(at, at + WIDTH):
                        omega[state] = _omega_afresh(source, state, strides, stocked, exponent, sensitivity)
                    w = load(omega, at)
                store(omega, at, w)
                if last:
                    store(values, at, load(so_far, at) + weight * w)
                else:
                    store(total, at, load(so_far, at) + weight * w)
                    store(probe, at, load(values, at) + reach * w)
