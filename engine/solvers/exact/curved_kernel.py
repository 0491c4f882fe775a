"""The time steps of `kernel`, for the log and power responses. Here `gains` holds m itself."""

from typing import Any

import numpy as np

from engine.compiled.caching import cached_kernel
from engine.compiled.lanes import if_marked, load, scratch, store
from engine.compiled.loading import WIDTH
from engine.compiled.offer_kernel import APPEAL, GAIN, ROWS, VALUE, best_offer, set_sensitivity
from engine.model.arrays import Floats, Ints
from engine.solvers.exact.stepper import LATE


@cached_kernel(
    "void(f8[::1], f8[::1], f8[:, ::1], i8[::1], i1[:, ::1], f8[:, :, ::1], f8[:, ::1], f8[:, :, ::1], f8[:, :, ::1],"
    " i8, f8, f8[:, ::1])",
)
def rewind(
    values: Floats,
    gains: Floats,
    work: Floats,
    strides: Ints,
    stocked: Any,
    history: Floats,
    customers: Floats,
    appeal: Floats,
    worth: Floats,
    kind: int,
    exponent: float,
    sensitivity: Floats,
) -> None:
    size, total, probe, table = len(values), work[0], work[1], scratch(len(strides) * ROWS)
    stages = 1 if customers.shape[1] == 1 else 4
    for axis in range(len(strides)):
        set_sensitivity(kind, exponent, table, axis, sensitivity[axis], np.int64(0))
    for step in range(len(customers) - 1, -1, -1):
        for stage in range(stages):
            node, last = 0 if stages == 1 else (4 - stage) // 2, stage == stages - 1
            rate = customers[step, node]
            weight = rate if stages == 1 else rate / 6 if stage in (0, 3) else rate / 3
            reach = rate if stage == 2 else rate / 2
            source, so_far = (values, values) if stage == 0 else (probe, total)
            for at in range(size - WIDTH, strides[0] - 1, -WIDTH):
                for axis in range(len(strides)):
                    mark, least = axis * size + at, worth[step, node, axis]
                    loss = load(source, at) - load(source, at - strides[axis])
                    store(table, axis * ROWS + VALUE, if_marked(stocked, mark, loss + least, least))
                    store(table, axis * ROWS + APPEAL, if_marked(stocked, mark, appeal[step, node, axis], -np.inf))
                store(table, GAIN, load(gains, at))
                best_offer(kind, exponent, table, len(strides), 1e-5)
                gain = load(table, GAIN)
                store(gains, at, gain)
                if len(history) > 1 and not stage:
                    store(history, (LATE * history.shape[1] + step) * history.shape[2] + at, gain)
                if last:
                    store(values, at, load(so_far, at) + weight * gain)
                    if len(history):
                        store(history, step * history.shape[2] + at, load(values, at))
                else:
                    store(total, at, load(so_far, at) + weight * gain)
                    store(probe, at, load(values, at) + reach * gain)
