"""The exact solvers against the plain recursion, on a 256 × 256 grid."""

import contextlib
import io
import tempfile
from collections.abc import Iterator
from functools import partial
from pathlib import Path

import numpy as np

from benchmarks.cases import plain_recursion, tick_case
from benchmarks.measure import Result, at_least, at_most, timed
from engine import cli, save_scenario
from engine.model.problem import Problem
from engine.solvers.exact.backend import CompiledStepper, choose_kernel
from engine.solvers.exact.policy import ExactPolicy
from engine.solvers.schedule import make_schedule

_SIDE, _TICKS = 256, 1000


def run() -> Iterator[Result]:
    scenario, updates = tick_case(_TICKS), _SIDE**2 * _TICKS

    def each(seconds: float) -> str:
        return f"{seconds / updates * 1e9:.3g} ns an update"

    plain, truth = timed(lambda: plain_recursion(scenario, _SIDE, "lambertw"), 1)
    yield Result("Plain recursion on `lambertw`", each(plain))
    omega = timed(lambda: plain_recursion(scenario, _SIDE, "wrightomega"), 1)[0]
    yield Result("Plain recursion on `wrightomega`", f"{plain / omega:.1f}× ({each(omega)})")
    problem = Problem.of(scenario)
    kernel = choose_kernel(problem, updates, "compiled")
    for name, backend, repeats, least in (("numpy solver", "numpy", 3, 7), ("Compiled kernel", "compiled", 9, 80)):
        seconds, policy = timed(partial(ExactPolicy, problem, (_SIDE - 1,) * 2, backend=backend), repeats)
        yield at_least(name, plain / seconds, least, "{:.1f}×", f" ({each(seconds)})")
        error = np.abs(policy.opening_values().ravel()[1:] / truth.ravel()[1:] - 1).max()
        yield at_most(f"{name}, largest relative error", error, 1e-9, "{:.0e}")

    # A solve skips the states whose stock is sure to last. This shows what the kernel does without that.
    shape, schedule = (_SIDE, _SIDE), make_schedule(problem)
    seconds = timed(lambda: CompiledStepper(kernel, problem, shape).rewind(np.zeros(shape), schedule, 0, _TICKS), 9)[0]
    yield Result(
        "Compiled kernel, made to update every state at every tick", f"{plain / seconds:.1f}× ({each(seconds)})"
    )
    for ticks in (_TICKS, 5 * _TICKS):
        with tempfile.TemporaryDirectory() as folder, contextlib.redirect_stdout(io.StringIO()):
            save_scenario(tick_case(ticks).with_stock((_SIDE - 1,) * 2), path := Path(folder, "ticks.toml"))
            seconds = (
                timed(partial(cli.run, ["solve", str(path), "--method", "exact", "--json"]), 9)[0] * _TICKS / ticks
            )
        what = f"`solve --method exact --json`, paths included, {ticks:,} ticks"
        yield at_least(what, plain / seconds, 80, "{:.1f}×", f" ({each(seconds)})")
