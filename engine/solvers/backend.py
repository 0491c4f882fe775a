"""Chooses between the numpy stepper and the compiled one, and spreads the compiled one over the cores."""

import functools
import importlib
import itertools
import logging
import math
import os
import sys
from concurrent.futures import ThreadPoolExecutor
from types import ModuleType
from typing import Literal

import numpy as np

from engine.model.arrays import Floats
from engine.model.demand import Demand
from engine.model.response import Linear
from engine.solvers.schedule import Schedule
from engine.solvers.stepper import NumpyStepper, Stepper, face

Backend = Literal["auto", "numpy", "compiled"]

# numpy gets through this many state updates in about the time that a first compilation takes.
_WORTH_LOADING = 8e7
_STATES_A_THREAD = 12_000
_NOT_ON_SALE = -1e30
_loaded = False


def core_count() -> int:
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


@functools.cache
def load_kernel() -> ModuleType | None:
    """The kernel, compiled or read from its cache; None if numba does not work here."""
    global _loaded
    if getattr(sys, "frozen", False):
        import platformdirs

        # The install folder may be read-only.
        os.environ.setdefault("NUMBA_CACHE_DIR", platformdirs.user_cache_dir("Crossfade", appauthor=False))
    try:
        kernel = importlib.import_module("engine.solvers.kernel")
    except Exception:
        logging.getLogger(__name__).warning("The compiled kernel is unavailable; using numpy.", exc_info=True)
        return None
    _loaded = True
    return kernel


def make_stepper(demand: Demand, shape: tuple[int, ...], updates: float, backend: Backend = "auto") -> Stepper:
    """A stepper for about this many state updates."""
    wanted = backend == "compiled" or (backend == "auto" and (_loaded or updates > _WORTH_LOADING))
    kernel = load_kernel() if wanted and isinstance(demand.response, Linear) else None
    return CompiledStepper(kernel, demand, shape) if kernel else NumpyStepper(demand, shape)


class _Slab:
    """One thread's private copy of its states, with a halo of lower-stock states below them.

    A state depends only on those with less stock, one layer more with each stage. So a slab can take
    as many stages as its halo is deep without hearing from its neighbour.
    """

    def __init__(self, stocked: np.ndarray, layer: int, halo: int, begin: int, end: int) -> None:
        lowest = max(begin - halo, 0) * layer
        self.read, self.owned = slice(lowest, end * layer), slice(begin * layer, end * layer)
        self.skip = begin * layer - lowest
        self.stocked = stocked[:, self.read].copy()
        self.stocked[0, :layer] = 0
        self.values, self.omega = np.zeros((2, end * layer - lowest))
        self.work = np.empty((2, len(self.values)))


class CompiledStepper:
    speed = 15.0

    def __init__(self, kernel: ModuleType, demand: Demand, shape: tuple[int, ...], threads: int = 0) -> None:
        self._rewind, self._shape = kernel.rewind, shape
        self._sensitivity = demand.response.sensitivity
        self._shift = 1 + self._sensitivity * demand.salvage
        self._strides = np.array([math.prod(shape[axis + 1 :]) for axis in range(len(shape))], dtype=np.int64)
        stocked = np.ones((len(shape), *shape), dtype=np.uint8)
        for axis in range(len(shape)):
            stocked[axis][face(axis, 0)] = 0
        self._stocked = stocked.reshape(len(shape), -1)
        self._omega, self._work = np.zeros(math.prod(shape)), np.empty((2, math.prod(shape)))

        layers = shape[0]
        threads = threads or min(core_count(), math.prod(shape) // _STATES_A_THREAD, layers // 12)
        # Deep enough to make each hand-over worth its cost, and a multiple of the four stages.
        self._halo = 4 * min(max(layers // (24 * max(threads, 1)), 1), 4)
        edges = np.linspace(self._halo, layers, threads + 1).astype(int).tolist() if threads > 1 else []
        self._slabs = [
            _Slab(self._stocked, int(self._strides[0]), self._halo, begin, end)
            for begin, end in itertools.pairwise([0, *edges[1:]])
        ]

    def gain(self, surplus: Floats, appeal: Floats) -> Floats:
        # A tick with no customers moves nothing but W.
        self._run(surplus.ravel(), np.zeros((1, 1)), self._exponents(appeal[None, None]))
        return self._omega.reshape(self._shape) / self._sensitivity

    def rewind(self, surplus: Floats, schedule: Schedule, first: int, last: int) -> None:
        values = surplus.reshape(-1, copy=False)
        customers, exponents = schedule.customers[first:last], self._exponents(schedule.appeal[first:last])
        batch = self._halo // schedule.stages
        if not self._slabs or last - first < batch:
            self._run(values, customers, exponents)
            return
        with ThreadPoolExecutor(len(self._slabs) - 1, "crossfade-kernel") as pool:
            for slab in self._slabs:
                slab.values[:], slab.omega[:] = values[slab.read], self._omega[slab.read]
            for end in range(last - first, 0, -batch):
                steps = slice(max(end - batch, 0), end)
                run = functools.partial(self._run_slab, customers[steps], exponents[steps])
                others = [pool.submit(run, slab) for slab in self._slabs[1:]]
                run(self._slabs[0])
                for other in others:
                    other.result()
                for below, above in itertools.pairwise(self._slabs):
                    above.values[: above.skip] = below.values[-above.skip :]
                    above.omega[: above.skip] = below.omega[-above.skip :]
        for slab in self._slabs:
            values[slab.owned], self._omega[slab.owned] = slab.values[slab.skip :], slab.omega[slab.skip :]

    def _exponents(self, appeal: Floats) -> Floats:
        return np.maximum(appeal - self._shift, _NOT_ON_SALE)

    def _run(self, values: Floats, customers: Floats, exponents: Floats) -> None:
        grid = (values, self._omega, self._work, self._strides, self._stocked)
        self._rewind(*grid, customers, exponents, self._sensitivity)

    def _run_slab(self, customers: Floats, exponents: Floats, slab: _Slab) -> None:
        grid = (slab.values, slab.omega, slab.work, self._strides, slab.stocked)
        self._rewind(*grid, customers, exponents, self._sensitivity)
