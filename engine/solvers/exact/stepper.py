"""The exact recursion in plain numpy: the readable reference, and the fallback for the compiled kernel.

Li and Graves, Proposition 2, for any number of products. With m the best gain from one arrival,

    on ticks        V(t) = V(t+1) + λ·m        (equation 13)
    on a calendar   −dV/dt = λ·m

and m = W(Z)/β for the linear response with one β. The arrays here hold the surplus, V less what the stock would
bring unsold, which is zero at the end of the horizon. A product is sold out on the lowest face of its axis.
"""

import math
from typing import Protocol

import numpy as np
from scipy.special import wrightomega

from engine.compiled.loading import WIDTH
from engine.model.arrays import Floats
from engine.model.problem import Problem
from engine.model.response import Linear, log_sum_exp
from engine.solvers.schedule import Schedule

# The series in `LinearGain` is within 4e-11 of W for a first-order correction up to this size.
SERIES_RADIUS = 0.01
# Classical Runge–Kutta, backward: the node each stage reads, its weight, and how far the next one looks.
RUNGE_KUTTA = ((2, 1 / 6, 0.5), (1, 1 / 3, 0.5), (1, 1 / 3, 1.0), (0, 1 / 6, 0.0))
# Below this many states, one call to scipy costs less than the series' many calls to numpy.
_SMALL_GRID = 500
SURPLUS, LATE, EARLY = range(3)


class Stepper(Protocol):
    """Works on grids of one shape, from one thread."""

    # State updates in the time that numpy takes for one with the linear response.
    speed: float

    def gain(self, surplus: Floats, appeal: Floats, drift: Floats) -> Floats:
        """m in every state. The next call may overwrite the result."""

    def rewind(self, surplus: Floats, schedule: Schedule, first: int, last: int) -> None:
        """Carry `surplus`, in place, from the start of step `last` back to the start of step `first`."""

    def trace(self, surplus: Floats, schedule: Schedule, first: int, last: int) -> Floats:
        """What `rewind` passes through, on one thread, as a `blank_history` filled but for EARLY. `surplus` is kept."""


def blank_history(shape: tuple[int, ...], schedule: Schedule, steps: int) -> Floats:
    """Flat, padded grids for each step: its first SURPLUS and, on a calendar, its LATE and EARLY gain.

    One more entry holds the surplus after the last step.
    """
    return np.empty((1 if schedule.stages == 1 else 3, steps + 1, padded_size(shape)))


def padded_size(shape: tuple[int, ...]) -> int:
    """Kernels read a layer beyond either end of a grid, and work in whole blocks."""
    return 2 * math.prod(shape[1:]) + math.prod(shape) + -math.prod(shape) % WIDTH


def unpadded(flat: np.ndarray, shape: tuple[int, ...]) -> np.ndarray:
    """A view of the grids along the last axis."""
    layer = math.prod(shape[1:])
    return flat[..., layer : layer + math.prod(shape)].reshape(*flat.shape[:-1], *shape, copy=False)


def face(axis: int, part: int | slice) -> tuple[int | slice, ...]:
    return (*[slice(None)] * axis, part)


UPPER, LOWER = slice(1, None), slice(None, -1)


def state_terms(problem: Problem, surplus: Floats, appeal: Floats, drift: Floats) -> tuple[Floats, Floats]:
    """Each product's appeal and unit value in every state, shaped (products, *grid)."""
    appeals = np.empty((surplus.ndim, *surplus.shape))
    unit_values = np.zeros_like(appeals)
    for axis in range(surplus.ndim):
        upper = face(axis, UPPER)
        appeals[axis] = appeal[axis]
        appeals[axis][face(axis, 0)] = -np.inf
        np.subtract(surplus[upper], surplus[face(axis, LOWER)], out=unit_values[axis][upper])
        unit_values[axis] += problem.economics.salvage[axis] + drift[axis]
    return appeals, unit_values


class GeneralGain:
    """m for any price response, starting from the last answer."""

    def __init__(self, problem: Problem) -> None:
        self._problem = problem
        self._last: Floats | None = None

    def __call__(self, surplus: Floats, appeal: Floats, drift: Floats) -> Floats:
        self._last = self._problem.demand.response.gain(*state_terms(self._problem, surplus, appeal, drift), self._last)
        return self._last.copy()


class DirectGain:
    """W(Z)/β straight from scipy, in as few calls as can be: on a small grid the calls are the cost."""

    def __init__(self, problem: Problem, shape: tuple[int, ...]) -> None:
        self._sensitivity = float(problem.demand.response.sensitivity[0])
        levels = np.indices(shape).reshape(len(shape), -1)
        self._below = np.array(
            [np.ravel_multi_index(levels - step[:, None], shape, "clip") for step in np.eye(len(shape), dtype=int)]
        )
        self._shift = np.where(levels > 0, 1 + self._sensitivity * problem.economics.salvage[:, None], np.inf)

    def __call__(self, surplus: Floats, appeal: Floats, drift: Floats) -> Floats:
        scaled = surplus.ravel() * self._sensitivity
        log_z = (
            np.logaddexp.reduce(scaled[self._below] + ((appeal - self._sensitivity * drift)[:, None] - self._shift))
            - scaled
        )
        return wrightomega(log_z).reshape(surplus.shape) / self._sensitivity


class LinearGain:
    """W(Z)/β in place, as a short series about the last call's W.

    With w the last answer, y = Z·exp(−w) cannot overflow while w is close, and W = w + d where
    w + d = y·exp(−d). Reverting that in u = (y − w)/(1 + y), with p = y/(1 + y), gives
    d = u + p·u²/2 + p(3p − 1)·u³/6 + p(15p² − 10p + 1)·u⁴/24. States with a large u are solved afresh.
    """

    def __init__(self, problem: Problem, shape: tuple[int, ...]) -> None:
        self._sensitivity = float(problem.demand.response.sensitivity[0])
        self._shift = 1 + self._sensitivity * problem.economics.salvage
        self._shape = shape
        self._strides = [math.prod(shape[axis + 1 :]) for axis in range(len(shape))]
        self._omega, self._scaled, self._u, self._y, self._a, self._b = np.zeros((6, math.prod(shape)))

    def __call__(self, surplus: Floats, appeal: Floats, drift: Floats) -> Floats:
        omega, scaled, u, y, a, b = self._omega, self._scaled, self._u, self._y, self._a, self._b
        exponents = appeal - self._shift - self._sensitivity * drift
        np.multiply(surplus.ravel(), self._sensitivity, out=scaled)
        np.add(scaled, omega, out=b)
        y.fill(0.0)
        with np.errstate(over="ignore", invalid="ignore"):
            for axis, stride in enumerate(self._strides):
                if exponents[axis] > -np.inf and self._shape[axis] > 1:
                    term = np.subtract(scaled[:-stride], b[stride:], out=a[stride:])
                    term += exponents[axis]
                    np.exp(term, out=term)
                    a.reshape(self._shape)[face(axis, 0)] = 0.0
                    y += a
            np.add(y, 1.0, out=a)
            np.subtract(y, omega, out=u)
            u /= a
            p = np.divide(y, a, out=y)
            np.multiply(p, 15 / 24, out=a)
            a -= 10 / 24
            a *= p
            a += 1 / 24
            a *= u
            a += np.multiply(p, 0.5, out=b)
            a -= 1 / 6
            a *= u
            a += 0.5
            a *= p
            a *= u
            a += 1.0
            a *= u
            omega += a
            far = np.flatnonzero(~(np.abs(u, out=u) < SERIES_RADIUS))
        if far.size:
            omega[far] = self._afresh(far, exponents)
        return np.multiply(omega, 1 / self._sensitivity, out=a).reshape(self._shape)

    def _afresh(self, states: np.ndarray, exponents: Floats) -> Floats:
        terms = np.empty((len(self._shape), states.size))
        here = self._scaled[states]
        for axis, stride in enumerate(self._strides):
            stocked = states // stride % self._shape[axis] > 0
            terms[axis] = np.where(stocked, exponents[axis] + self._scaled[states - stride] - here, -np.inf)
        return wrightomega(log_sum_exp(terms))


def numpy_speed(problem: Problem) -> float:
    """1 where Lambert's W applies: the linear response, with one sensitivity for all products."""
    return 1.0 if isinstance(problem.demand.response, Linear) and problem.demand.response.shared else 0.1


class NumpyStepper:
    def __init__(self, problem: Problem, shape: tuple[int, ...]) -> None:
        linear = LinearGain if math.prod(shape) > _SMALL_GRID else DirectGain
        self.speed = numpy_speed(problem)
        self._gain = linear(problem, shape) if self.speed == 1 else GeneralGain(problem)

    def gain(self, surplus: Floats, appeal: Floats, drift: Floats) -> Floats:
        return self._gain(surplus, appeal, drift)

    def rewind(self, surplus: Floats, schedule: Schedule, first: int, last: int) -> None:
        start, probe = np.empty((2, *surplus.shape))
        for step in reversed(range(first, last)):
            customers, appeal, drift = schedule.customers[step], schedule.appeal[step], schedule.drift[step]
            if schedule.stages == 1:
                gain = self._gain(surplus, appeal[0], drift[0])
                surplus += np.multiply(gain, customers[0], out=gain)
                continue
            start[...] = probe[...] = surplus
            for node, weight, reach in RUNGE_KUTTA:
                gain = self._gain(probe, appeal[node], drift[node])
                if reach:
                    np.multiply(gain, reach * customers[node], out=probe)
                    probe += start
                surplus += np.multiply(gain, weight * customers[node], out=gain)

    def trace(self, surplus: Floats, schedule: Schedule, first: int, last: int) -> Floats:
        history = blank_history(surplus.shape, schedule, last - first)
        grids = unpadded(history, surplus.shape)
        grids[SURPLUS, -1] = surplus
        for at, step in reversed(list(enumerate(range(first, last)))):
            grids[SURPLUS, at] = later = grids[SURPLUS, at + 1]
            if schedule.stages > 1:
                grids[LATE, at] = self._gain(later, schedule.appeal[step, 2], schedule.drift[step, 2])
            self.rewind(grids[SURPLUS, at], schedule, step, step + 1)
        return history
