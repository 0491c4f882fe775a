"""`stepper.LinearGain` and its time steps, fused and compiled. Import it through `backend` only.

The grid is flat. `strides[i]` is the distance to the state with one less of product i, and
`stocked[i]` is 1 where there is such a state. Work goes in chunks that stay in the first-level cache,
from high stock to low, so that a chunk can be updated in place: nothing below it has moved yet.
"""

import math
from typing import Any

import numpy as np
from numba import njit, types
from numba.extending import intrinsic

from engine.model.arrays import Floats, Ints

_CHUNK = 512
_SERIES_RADIUS = 0.01
_LOG2_E = math.log2(math.e)
# Adding this rounds to a whole number and leaves it, biased, in the low bits.
_ROUNDER = 1.5 * 2**52 + 1023
# 2^f on [−½, ½], within 2e-12.
_C0, _C1, _C2, _C3, _C4, _C5, _C6, _C7, _C8 = (
    np.polynomial.Chebyshev.interpolate(np.exp2, 8, domain=[-0.5, 0.5])
    .convert(kind=np.polynomial.Polynomial)
    .coef.tolist()
)
# Reassociation is left out: it would cancel the rounder.
_OPTIONS = {"nogil": True, "fastmath": {"contract", "nsz", "nnan", "ninf"}, "error_model": "numpy"}


@intrinsic
def _power_of_two(_context: Any, rounded: Any) -> Any:
    def generate(context: Any, builder: Any, _signature: Any, arguments: Any) -> Any:
        bits = builder.bitcast(arguments[0], context.get_value_type(types.int64))
        return builder.bitcast(builder.shl(bits, bits.type(52)), context.get_value_type(types.float64))

    return types.float64(types.float64), generate


@njit(inline="always", **_OPTIONS)
def _exp2(power: float) -> float:
    """Unlike the library's, this one vectorises."""
    power = power if power > -900.0 else -900.0
    power = power if power < 200.0 else 200.0
    rounded = power + _ROUNDER
    f = power - (rounded - _ROUNDER)
    f2 = f * f
    low = (_C0 + _C1 * f) + f2 * (_C2 + _C3 * f)
    high = (_C4 + _C5 * f) + f2 * ((_C6 + _C7 * f) + f2 * _C8)
    return (low + f2 * f2 * high) * _power_of_two(rounded)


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


@njit(inline="always", **_OPTIONS)
def _update_omega(
    values: Floats,
    omega: Floats,
    begin: int,
    end: int,
    strides: Ints,
    stocked: Any,
    exponents: Floats,
    sensitivity: float,
    y: Floats,
) -> None:
    # Unsigned positions spare the loops a test for negative indices, which would stop them vectorising.
    base, scale = np.uint64(begin), sensitivity * _LOG2_E
    count = np.uint64(end - begin)
    for attempt in range(3):
        for j in range(count):
            y[j] = 0.0
        for axis in range(len(strides)):
            if exponents[axis] < -1e29:
                continue
            stride, exponent = np.uint64(strides[axis]), exponents[axis] * _LOG2_E
            skipped = np.uint64(min(max(strides[axis] - begin, 0), end - begin))
            for j in range(skipped, count):
                at = base + j
                power = scale * (values[at - stride] - values[at]) + (exponent - _LOG2_E * omega[at])
                y[j] += _exp2(power) * np.float64(np.int32(stocked[axis, at]))
        far = 0
        for j in range(count):
            inverse = 1.0 / (1.0 + y[j])
            u, p = (y[j] - omega[base + j]) * inverse, y[j] * inverse
            u = u if u > -1.0 else -1.0
            series = (p * (15 / 24) - 10 / 24) * p + 1 / 24
            series = ((series * u + (0.5 * p - 1 / 6)) * u + 0.5) * p * u + 1.0
            omega[base + j] += series * u
            y[j] = abs(u)
            far += y[j] > _SERIES_RADIUS
        # A few stragglers cost less one by one than another pass over the chunk.
        if far < 12 or attempt == 2:
            break
    if far:
        for k in range(end - begin):
            if y[k] > _SERIES_RADIUS:
                omega[begin + k] = _omega_afresh(values, begin + k, strides, stocked, exponents, sensitivity)


@njit(
    "void(f8[::1], f8[::1], f8[:, ::1], i8[::1], u1[:, ::1], f8[:, ::1], f8[:, :, ::1], f8)",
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
    size, y = len(values), np.empty(_CHUNK)
    start, probe = work[0], work[1]
    stages = 1 if customers.shape[1] == 1 else 4
    for step in range(len(customers) - 1, -1, -1):
        for stage in range(stages):
            node = 0 if stages == 1 else (4 - stage) // 2
            rate = customers[step, node] / sensitivity
            weight = rate if stages == 1 else rate / 6 if stage in (0, 3) else rate / 3
            reach = rate if stage == 2 else rate / 2
            source, exponent = values if stage == 0 else probe, exponents[step, node]
            for end in range(size, 0, -_CHUNK):
                begin = max(end - _CHUNK, 0)
                _update_omega(source, omega, begin, end, strides, stocked, exponent, sensitivity, y)
                first, last = np.uint64(begin), np.uint64(end)
                if stage == stages - 1:
                    for at in range(first, last):
                        values[at] += weight * omega[at]
                    continue
                if stage == 0:
                    for at in range(first, last):
                        start[at] = values[at]
                for at in range(first, last):
                    probe[at] = start[at] + reach * omega[at]
                    values[at] += weight * omega[at]
