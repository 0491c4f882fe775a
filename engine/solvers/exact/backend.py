"""Chooses between the numpy stepper and the compiled one, and spreads the compiled one over the cores."""

import functools
import importlib
import itertools
import logging
import math
from concurrent.futures import ThreadPoolExecutor
from types import ModuleType
from typing import Literal

import numpy as np

from engine.compiled.cores import core_count
from engine.compiled.loading import WIDTH
from engine.model.arrays import Floats
from engine.model.demand import Demand
from engine.model.response import Linear
from engine.solvers.exact.stepper import UPPER, NumpyStepper, Stepper, face, numpy_speed
from engine.solvers.schedule import Schedule

Backend = Literal["auto", "numpy", "compiled"]

# numpy gets through this many state updates in about the time that a first compilation takes.
_WORTH_LOADING = 8e7
_STATES_A_THREAD = 6_000
# Twice the state updates that could be done while threads hand over.
_HAND_OVER_STATES = 100_000
# Far below any appeal, and within the range of the kernel's exponential.
_NOT_ON_SALE = -1e8
_FORWARD = "engine.solvers.exact.forward_kernel"
_loaded = False


@functools.cache
def load_kernel() -> ModuleType | None:
    """The kernel, compiled or read from its cache; None if numba does not work here."""
    global _loaded
    try:
        kernel = importlib.import_module("engine.solvers.exact.kernel")
        importlib.import_module(_FORWARD)
    except Exception:
        logging.getLogger(__name__).warning("The compiled kernel is unavailable; using numpy.", exc_info=True)
        return None
    _loaded = True
    return kernel


def forward_kernel(demand: Demand, backend: Backend) -> ModuleType | None:
    """If the backward pass's kernel has been loaded, and suits this demand."""
    suits = _loaded and backend != "numpy" and isinstance(demand.response, Linear)
    return importlib.import_module(_FORWARD) if suits and load_kernel() else None


def make_stepper(demand: Demand, shape: tuple[int, ...], updates: float, backend: Backend = "auto") -> Stepper:
    """A stepper for about this many state updates."""
    wanted = backend == "compiled" or (
        backend == "auto" and (_loaded or updates > _WORTH_LOADING * numpy_speed(demand))
    )
    kernel = load_kernel() if wanted and isinstance(demand.response, Linear) else None
    return CompiledStepper(kernel, demand, shape) if kernel else NumpyStepper(demand, shape)


class _Slab:
    """One thread's private copy of some layers of the grid, with a halo of lower-stock layers below them.

    A state depends only on those with less stock, one layer more with each stage. So a slab can take
    as many stages as its halo is deep without hearing from its neighbour.
    """

    def __init__(self, kernel: ModuleType, shape: tuple[int, ...], halo: int, begin: int, end: int) -> None:
        self._rewind = kernel.rewind
        self._strides = np.array([math.prod(shape[axis + 1 :]) for axis in range(len(shape))], dtype=np.int64)
        layer, lowest = int(self._strides[0]), max(begin - halo, 0)
        self.read, self.owned = slice(lowest * layer, end * layer), slice(begin * layer, end * layer)
        self.skip = (begin - lowest) * layer
        states = (end - lowest) * layer
        inside, padded = slice(layer, layer + states), layer + states + -states % WIDTH
        self._stocked = np.zeros((len(shape), padded), dtype=np.int8)
        for axis, mask in enumerate(self._stocked):
            mask[inside].reshape(end - lowest, *shape[1:])[face(axis, UPPER)] = -1
        self._grids = np.zeros((4, padded))
        self.values, self.omega = self._grids[:2, inside]

    def run(self, customers: Floats, exponents: Floats, sensitivity: float, ratios: Floats) -> None:
        values, omega, work = *self._grids[:2], self._grids[2:]
        self._rewind(values, omega, work, self._strides, self._stocked, customers, exponents, sensitivity, ratios)


class CompiledStepper:
    speed = 15.0

    def __init__(self, kernel: ModuleType, demand: Demand, shape: tuple[int, ...], threads: int = 0) -> None:
        self._each = each = demand.response.sensitivity
        self._sensitivity, self._ratios = float(each.max()), each / each.max()
        self._shift = 1 + each * demand.salvage + np.log(self._ratios)
        layers = shape[0]
        threads = threads or max(min(core_count(), math.prod(shape) // _STATES_A_THREAD, layers // 12), 1)
        # Balances the halo's repeated work against the hand-overs, in multiples of the four stages.
        depth = min(math.sqrt(_HAND_OVER_STATES / math.prod(shape[1:])), layers / (threads + 1))
        self._halo = 4 * max(int(depth / 4), 1)
        edges = np.linspace(self._halo, layers, threads + 1).astype(int).tolist()
        self._slabs = [_Slab(kernel, shape, self._halo, *ends) for ends in itertools.pairwise([0, *edges[1:]])]

    def gain(self, surplus: Floats, appeal: Floats, drift: Floats) -> Floats:
        # A tick with no customers moves nothing but W.
        self._take_steps(surplus, np.zeros((1, 1)), (appeal - self._each * drift)[None, None], 1)
        omega = np.concatenate([slab.omega[slab.skip :] for slab in self._slabs])
        return omega.reshape(surplus.shape) / self._sensitivity

    def rewind(self, surplus: Floats, schedule: Schedule, first: int, last: int) -> None:
        appeal = schedule.appeal[first:last] - self._each * schedule.drift[first:last]
        self._take_steps(surplus, schedule.customers[first:last], appeal, schedule.stages)
        for slab in self._slabs:
            surplus.reshape(-1, copy=False)[slab.owned] = slab.values[slab.skip :]

    def _take_steps(self, surplus: Floats, customers: Floats, appeal: Floats, stages: int) -> None:
        slabs, exponents = self._slabs, np.maximum(appeal - self._shift, _NOT_ON_SALE)
        for slab in slabs:
            slab.values[:] = surplus.ravel()[slab.read]
        batch = self._halo // stages
        if len(slabs) == 1 or len(customers) < batch:
            for slab in slabs:
                slab.run(customers, exponents, self._sensitivity, self._ratios)
            self._exchange_halos()
            return
        with ThreadPoolExecutor(len(slabs) - 1, "crossfade-kernel") as pool:
            for end in range(len(customers), 0, -batch):
                steps = slice(max(end - batch, 0), end)
                work = (customers[steps], exponents[steps], self._sensitivity, self._ratios)
                others = [pool.submit(slab.run, *work) for slab in slabs[1:]]
                slabs[0].run(*work)
                for other in others:
                    other.result()
                self._exchange_halos()

    def _exchange_halos(self) -> None:
        for below, above in itertools.pairwise(self._slabs):
            above.values[: above.skip] = below.values[-above.skip :]
            above.omega[: above.skip] = below.omega[-above.skip :]
