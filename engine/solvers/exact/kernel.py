"""`stepper.LinearGain` and its time steps, fused and compiled. Import it through `backend` only.

The grid is flat. `strides[i]` is the distance to the state with one less of product i, and `stocked[i]` is −1
where there is such a state and 0 elsewhere. The first `strides[0]` entries are padding, and the rest are a whole
number of blocks of WIDTH. Work goes from high stock to low, so that a block can be updated in place: nothing
below it has moved yet.

`sensitivity` is the largest β, and `ratios` holds rᵢ = βᵢ/β. The root w = β·m solves w = Σ exp(tᵢ − rᵢw), which is
Lambert's W where every r is 1. With yᵢ the terms at the last w, and Sₖ = Σ yᵢrᵢᵏ, the correction is
d = u + A·u² + (2A² − B)·u³ + (5A³ − 5AB + C)·u⁴, where u = (S₀ − w)/(1 + S₁), and A, B and C are S₂/2, S₃/6 and S₄/24
over 1 + S₁.
"""

import math
from typing import Any

import numpy as np
from numba import njit

from engine.compiled.caching import cached_kernel
from engine.compiled.lanes import ROUNDER, any_above, greater, load, masked_power_of_two, spread, store
from engine.compiled.loading import KERNEL, WIDTH
from engine.model.arrays import Floats, Ints
from engine.solvers.exact.stepper import LATE, SERIES_RADIUS

_LOG2_E = math.log2(math.e)
# 2^f on [−½, ½], within 6e-11.
_C0, _C1, _C2, _C3, _C4, _C5, _C6, _C7 = (
    np.polynomial.Chebyshev.interpolate(np.exp2, 7, domain=[-0.5, 0.5])
    .convert(kind=np.polynomial.Polynomial)
    .coef.tolist()
)
_ATTEMPTS = 8
_MOST_NEWTON_STEPS = 200


@njit(**KERNEL)
def _omega_afresh(
    values: Floats, state: int, strides: Ints, stocked: Any, exponents: Floats, sensitivity: float, ratios: Floats
) -> float:
    omega = 0.0
    for attempt in range(_MOST_NEWTON_STEPS):
        peak, total, slope = -600.0, 0.0, 0.0
        for axis in range(len(strides)):
            if stocked[axis, state]:
                loss = sensitivity * (values[state] - values[state - strides[axis]]) + omega
                term = exponents[axis] - ratios[axis] * loss
                higher = max(peak, term)
                fade, weight = math.exp(peak - higher), math.exp(term - higher)
                total, slope, peak = total * fade + weight, slope * fade + weight * ratios[axis], higher
        log_z = peak + math.log(max(total, 1.0))
        if attempt:
            step = (log_z - math.log(omega)) / (slope / max(total, 1.0) + 1 / omega)
            omega += step
            if abs(step) < 1e-9 * omega:
                break
            continue
        # W(Z) is the root if every ratio is 1. Otherwise it lies below, from where Newton's steps cannot stray.
        omega = log_z - math.log(log_z) if log_z > 1 else 1 / (1 + math.exp(-log_z))
        for _ in range(6):
            omega *= (1 + log_z - math.log(omega)) / (1 + omega)
    return omega


@njit(inline="always", **KERNEL)
def _two_to_the(power: Any, stocked: Any, at: int) -> Any:
    rounded = power + ROUNDER
    f = power - (rounded - ROUNDER)
    fraction = _C0 + f * (_C1 + f * (_C2 + f * (_C3 + f * (_C4 + f * (_C5 + f * (_C6 + f * _C7))))))
    return fraction * masked_power_of_two(stocked, at, rounded)


@cached_kernel(
    "void(f8[::1], f8[::1], f8[:, ::1], i8[::1], i1[:, ::1], f8[:, :, ::1], f8[:, ::1], f8[:, :, ::1], f8, f8[::1])",
)
def rewind(
    values: Floats,
    omega: Floats,
    work: Floats,
    strides: Ints,
    stocked: Any,
    history: Floats,
    customers: Floats,
    exponents: Floats,
    sensitivity: float,
    ratios: Floats,
) -> None:
    """Take every given step, last first. `work` is two spare grids.

    `history` is empty, or a `blank_history` to fill.
    """
    size, scale = len(values), sensitivity * _LOG2_E
    total, probe, nothing = work[0], work[1], spread(0.0)
    alike = ratios.min() == 1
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
                    if alike:
                        for axis in range(len(strides)):
                            power = load(source, at - strides[axis]) * scale + (exponent[axis] * _LOG2_E - shared)
                            y = y + _two_to_the(power, stocked, axis * size + at)
                        inverse = 1.0 / (1.0 + y)
                        u, p = greater((y - w) * inverse, -1.0), y * inverse
                        series = (p * (15 / 24) - 10 / 24) * p + 1 / 24
                        w = w + (((series * u + (0.5 * p - 1 / 6)) * u + 0.5) * p * u + 1.0) * u
                    else:
                        s1 = s2 = s3 = s4 = nothing
                        for axis in range(len(strides)):
                            r = ratios[axis]
                            power = (load(source, at - strides[axis]) * scale - shared) * r + exponent[axis] * _LOG2_E
                            term = _two_to_the(power, stocked, axis * size + at)
                            y, s1, s2 = y + term, s1 + term * r, s2 + term * (r * r / 2)
                            s3, s4 = s3 + term * (r * r * r / 6), s4 + term * (r * r * r * r / 24)
                        inverse = 1.0 / (1.0 + s1)
                        u, a, b = greater((y - w) * inverse, -1.0), s2 * inverse, s3 * inverse
                        series = 5.0 * a * (a * a - b) + s4 * inverse
                        w = w + (((series * u + (2.0 * a * a - b)) * u + a) * u + 1.0) * u
                    if not any_above(u * u, SERIES_RADIUS**2):
                        break
                else:
                    for state in range(at, at + WIDTH):
                        omega[state] = _omega_afresh(source, state, strides, stocked, exponent, sensitivity, ratios)
                    w = load(omega, at)
                store(omega, at, w)
                if len(history) > 1 and not stage:
                    store(history, (LATE * history.shape[1] + step) * history.shape[2] + at, w * (1 / sensitivity))
                if last:
                    store(values, at, load(so_far, at) + weight * w)
                    if len(history):
                        store(history, step * history.shape[2] + at, load(values, at))
                else:
                    store(total, at, load(so_far, at) + weight * w)
                    store(probe, at, load(values, at) + reach * w)
