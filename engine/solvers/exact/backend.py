"""Chooses between the numpy stepper and the compiled one, and spreads the compiled one over the cores."""

import functools
import itertools
import math
from collections.abc import Callable
from types import ModuleType
from typing import Any, Literal

import numpy as np

from engine.compiled.cores import core_count, on_all_cores
from engine.compiled.loading import WIDTH, is_loaded, optional_kernel
from engine.model.arrays import Floats
from engine.model.problem import Problem
from engine.model.response import Linear, Response
from engine.solvers.exact.stepper import SURPLUS, UPPER, NumpyStepper, Stepper, blank_history, face, numpy_speed
from engine.solvers.schedule import Schedule

Backend = Literal["auto", "numpy", "compiled"]

# numpy gets through this many state updates in about the time that a first compilation takes.
_WORTH_LOADING = 8e7
_STATES_A_THREAD = 6_000
# Twice the state updates that could be done while threads hand over.
_HAND_OVER_STATES = 100_000
# Far below any appeal, and within the range of the kernel's exponential.
_NOT_ON_SALE = -1e8
_LINEAR, _CURVED = "solvers.exact.kernel", "solvers.exact.curved_kernel"
_NO_HISTORY = np.zeros((0, 0, 0))


def load_kernels() -> bool:
    """Those for the linear response, which even small grids then use. False if numba does not work here."""
    return bool(optional_kernel(_LINEAR) and optional_kernel("solvers.exact.forward_kernel"))


def choose_kernel(problem: Problem, updates: float, backend: Backend) -> ModuleType | None:
    """For about this many state updates. None stands for numpy."""
    name = _LINEAR if isinstance(problem.demand.response, Linear) else _CURVED
    worthwhile = is_loaded(name) or updates > _WORTH_LOADING * numpy_speed(problem)
    return optional_kernel(name) if backend == "compiled" or (backend == "auto" and worthwhile) else None


def make_stepper(kernel: ModuleType | None, problem: Problem, shape: tuple[int, ...], threads: int = 0) -> Stepper:
    return CompiledStepper(kernel, problem, shape, threads) if kernel else NumpyStepper(problem, shape)


def response_in_lanes(response: Response) -> tuple[int, float, Floats]:
    """As `offer_kernel` takes it."""
    return (*response.form, response.sensitivity.astype(float)[:, None].repeat(WIDTH, 1))


def strides_of(shape: tuple[int, ...]) -> np.ndarray:
    return np.array([math.prod(shape[axis + 1 :]) for axis in range(len(shape))], dtype=np.int64)


class _Slab:
    """One thread's private copy of some layers of the grid, with a halo of lower-stock layers below them.

    A state depends only on those with less stock, one layer more with each stage. So a slab can take
    as many stages as its halo is deep without hearing from its neighbour.
    """

    def __init__(self, rewind: Callable[..., None], shape: tuple[int, ...], halo: int, begin: int, end: int) -> None:
        self._rewind, self._strides = rewind, strides_of(shape)
        layer, lowest = int(self._strides[0]), max(begin - halo, 0)
        self.read, self.owned = slice(lowest * layer, end * layer), slice(begin * layer, end * layer)
        self.skip = (begin - lowest) * layer
        states = (end - lowest) * layer
        self.inside, padded = slice(layer, layer + states), layer + states + -states % WIDTH
        self._stocked = np.zeros((len(shape), padded), dtype=np.int8)
        for axis, mask in enumerate(self._stocked):
            mask[self.inside].reshape(end - lowest, *shape[1:])[face(axis, UPPER)] = -1
        self._grids = np.zeros((4, padded))
        self.values, self.roots = self._grids[:2, self.inside]

    def run(self, terms: tuple[Any, ...], history: Floats = _NO_HISTORY) -> None:
        self._rewind(self._grids[0], self._grids[1], self._grids[2:], self._strides, self._stocked, history, *terms)


class CompiledStepper:
    def __init__(self, kernel: ModuleType, problem: Problem, shape: tuple[int, ...], threads: int = 0) -> None:
        self._problem, self._linear, layers = problem, isinstance(problem.demand.response, Linear), shape[0]
        self.speed = 15.0 if self._linear else 1.0
        threads = threads or max(min(core_count(), math.prod(shape) // _STATES_A_THREAD, layers // 12), 1)
        # Balances the halo's repeated work against the hand-overs, in multiples of the four stages.
        depth = min(math.sqrt(_HAND_OVER_STATES / math.prod(shape[1:])), layers / (threads + 1))
        self._halo = 4 * max(int(depth / 4), 1)
        edges = np.linspace(self._halo, layers, threads + 1).astype(int).tolist() if threads > 1 else [0, layers]
        self._slabs = [_Slab(kernel.rewind, shape, self._halo, *ends) for ends in itertools.pairwise([0, *edges[1:]])]

    def _terms(self, customers: Floats, appeal: Floats, drift: Floats) -> tuple[tuple[Any, ...], tuple[Any, ...]]:
        """The kernel's arguments: those that go step by step, and those that do not."""
        response, worth = self._problem.demand.response, np.ascontiguousarray(drift + self._problem.economics.salvage)
        each = response.sensitivity.astype(float)
        if not self._linear:
            return (customers, np.ascontiguousarray(appeal), worth), response_in_lanes(response)
        ratios = each / each.max()
        exponents = np.maximum(appeal - 1 - each * worth - np.log(ratios), _NOT_ON_SALE, order="C")
        return (customers, exponents), (float(each.max()), ratios)

    def gain(self, surplus: Floats, appeal: Floats, drift: Floats) -> Floats:
        # A tick with no customers moves nothing but the root.
        self._take_steps(surplus, *self._terms(np.zeros((1, 1)), appeal[None, None], drift[None, None]), 1)
        roots = np.concatenate([slab.roots[slab.skip :] for slab in self._slabs]).reshape(surplus.shape)
        return roots / self._problem.demand.response.sensitivity.max() if self._linear else roots

    def rewind(self, surplus: Floats, schedule: Schedule, first: int, last: int) -> None:
        self._take_steps(surplus, *self._terms(*schedule.between(first, last)), schedule.stages)
        for slab in self._slabs:
            surplus.reshape(-1, copy=False)[slab.owned] = slab.values[slab.skip :]

    def trace(self, surplus: Floats, schedule: Schedule, first: int, last: int) -> Floats:
        (slab,), (by_step, constants) = self._slabs, self._terms(*schedule.between(first, last))
        history = blank_history(surplus.shape, schedule, last - first)
        history[SURPLUS, -1, slab.inside] = slab.values[:] = surplus.ravel()
        slab.run(by_step + constants, history)
        return history

    def _take_steps(self, surplus: Floats, by_step: tuple[Any, ...], constants: tuple[Any, ...], stages: int) -> None:
        slabs, steps = self._slabs, len(by_step[0])
        for slab in slabs:
            slab.values[:] = surplus.ravel()[slab.read]
        batch = self._halo // stages if len(slabs) > 1 else steps
        for end in range(steps, 0, -batch):
            terms = (*(each[max(end - batch, 0) : end] for each in by_step), *constants)
            on_all_cores(functools.partial(_Slab.run, terms=terms), slabs)
            for below, above in itertools.pairwise(slabs):
                above.values[: above.skip] = below.values[-above.skip :]
                above.roots[: above.skip] = below.roots[-above.skip :]
