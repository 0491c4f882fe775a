"""Carries the chance of each stock position forward under the exact policy."""

from functools import partial
from types import ModuleType

import numpy as np

from engine.compiled.cores import on_all_cores
from engine.compiled.loading import optional_kernel
from engine.model.arrays import Floats, Ints, Stock
from engine.model.progress import Progress
from engine.solvers.exact.backend import response_in_lanes, strides_of
from engine.solvers.exact.backward import BackwardPass, Replay
from engine.solvers.exact.corridor import WATCHED
from engine.solvers.exact.stepper import (
    EARLY,
    LATE,
    LOWER,
    RUNGE_KUTTA,
    UPPER,
    face,
    padded_size,
    state_terms,
    unpadded,
)

# What is totalled for each step and product: sales; price times the chance of being on sale at the start; that chance;
# the chance of being sold out at the end; and, under the first product, all revenue.
SALES, ASKED, STOCKED, SOLD_OUT, REVENUE = range(5)
# Stock levels less likely than this are dropped from the window that is carried along.
_NEGLIGIBLE = 1e-13
_MOST_STRAY = 1e-6
_WORTH_TRIMMING = 200
_FORWARD = [(2 - node, weight, reach) for node, weight, reach in RUNGE_KUTTA]


class StrayedError(Exception):
    """The stock does not keep to the solution's corridor."""


class _Window:
    """The chance of each stock position, on the smallest box that holds nearly all of it."""

    def __init__(self, stock: Ints) -> None:
        self.low = stock
        self.chance = np.ones((1,) * len(stock))

    @property
    def high(self) -> Ints:
        return self.low + self.chance.shape - 1

    def marginal(self, axis: int) -> Floats:
        return self.chance.sum(axis=tuple(other for other in range(self.chance.ndim) if other != axis))

    def receive(self, units: Ints, grid: Stock) -> None:
        """Stock that would pass the grid is sure to last, and joins its edge."""
        for axis in np.flatnonzero(units).tolist():
            levels = np.minimum(self.low[axis] + units[axis] + np.arange(self.chance.shape[axis]), grid[axis])
            self.chance = np.add.reduceat(self.chance, np.arange(levels[-1] - levels[0] + 1), axis=axis)
        self.low = np.minimum(self.low + units, grid)

    def chance_outside(self, low: Ints, high: Ints) -> float:
        inside = self.chance[tuple(map(slice, np.maximum(low - self.low, 0), np.maximum(high - self.low + 1, 0)))]
        return 1 - float(inside.sum())

    def _keep(self, low: Ints, high: Ints) -> None:
        self.low, self.chance = low, self.chance[tuple(map(slice, low - self.low, high - self.low + 1))]

    def trim(self) -> None:
        if self.chance.size >= _WORTH_TRIMMING:
            likely = (np.flatnonzero(np.abs(self.marginal(axis)) > _NEGLIGIBLE) for axis in range(len(self.low)))
            self._keep(*(self.low + np.transpose([levels[[0, -1]] for levels in likely])))

    def refit(self, room: int, replay: Replay) -> tuple[slice, ...]:
        """Keep to the replay's box, and leave `room` to fall. Returns the window's place in that box."""
        self._keep(np.maximum(self.low, replay.low), np.minimum(self.high, replay.high))
        if (added := np.minimum(self.low - replay.low, room)).any():
            roomy = np.zeros(added + self.chance.shape)
            roomy[tuple(slice(offset, None) for offset in added)] = self.chance
            self.low, self.chance = self.low - added, roomy
        return tuple(map(slice, self.low - replay.low, self.high - replay.low + 1))


def carry_forward(solution: BackwardPass, stock: Ints, first: int, progress: Progress) -> Floats:
    """Each step's totals from `first` on, (steps, 5, products). `stock` is from before that moment's deliveries."""
    schedule, deliveries = solution.schedule, solution.problem.supply.deliveries
    kernel = solution.kernel and optional_kernel("solvers.exact.forward_kernel")
    opens, window, totals = np.diff(schedule.index, prepend=-1) > 0, _Window(stock), list[Floats]()
    step, prepared = first, list[Replay]()

    def prepare(replay: Replay, low: Ints, high: Ints) -> None:
        """The next one, for where the stock is likely to be by then. A delivery would move it."""
        if replay.last < len(schedule) and not (
            opens[replay.last] and deliveries[:, schedule.index[replay.last]].any()
        ):
            prepared.append(solution.replay(replay.last, low, high, progress, slack=False))

    def advance(replay: Replay, steps: range) -> None:
        if kernel:
            totals.append(_compiled_steps(kernel, solution, window, replay, steps, opens))
            return
        for each in steps:
            progress.check()
            window.trim()
            totals.append(_plain_step(solution, window, replay, each, window.refit(schedule.stages + 1, replay)))

    while step < len(schedule):
        progress.report((step - first) / (len(schedule) - first))
        if opens[step]:
            window.receive(deliveries[:, schedule.index[step]], solution.grid)
        watched = solution.corridor and solution.corridor.ends(schedule.times[step], WATCHED, solution.grid)
        if watched and window.chance_outside(*watched) > _MOST_STRAY:
            raise StrayedError
        window.trim()
        replay = prepared.pop() if prepared else None
        if not (replay and replay.covers(step, window.low, window.high)):
            replay = solution.replay(step, window.low, window.high, progress, slack=False)
        lowest = np.maximum(window.low - (1.2 * solution.briskest(step, replay.last)).astype(np.int64) - 4, 0)
        jobs = [partial(prepare, replay, lowest, window.high)] if kernel else []
        on_all_cores(lambda job: job(), [*jobs, partial(advance, replay, range(step, replay.last))])
        step = replay.last
    return np.concatenate(totals)


def _compiled_steps(
    kernel: ModuleType, solution: BackwardPass, window: _Window, replay: Replay, steps: range, opens: np.ndarray
) -> Floats:
    problem, shape = solution.problem, replay.grids.shape[2:]
    chance, stocked = np.zeros(padded_size(shape)), np.zeros((len(shape) + 1, padded_size(shape)), dtype=np.int8)
    grid, marks, box = unpadded(chance, shape), unpadded(stocked, shape), window.refit(0, replay)
    grid[box], marks[...] = window.chance, 1
    for axis, low in enumerate(replay.low):
        # Stock never gets as far as a lowest face that is not zero, so nothing need be offered there.
        marks[(slice(None) if low else axis, *face(axis, 0))] = 0
    customers, appeal, drift = solution.schedule.between(steps.start, steps.stop)
    totals = np.empty((len(steps), 5, len(shape)))
    kernel.advance(
        *response_in_lanes(problem.demand.response),
        *(strides_of(shape), stocked, replay.history, steps.start - replay.first),
        *(customers, appeal, np.ascontiguousarray(drift + problem.economics.salvage), opens[steps.start : steps.stop]),
        *(chance, totals),
    )
    totals[:, SOLD_OUT] *= replay.low == 0
    window.low, window.chance = replay.low, grid
    return totals


def _plain_step(solution: BackwardPass, window: _Window, replay: Replay, step: int, box: tuple[slice, ...]) -> Floats:
    offers, totals = _offers(solution, replay, step, box), np.zeros((5, len(box)))
    for axis in np.flatnonzero(solution.schedule.appeal[step, 0] > -np.inf).tolist():
        stocked = face(axis, UPPER)
        totals[ASKED, axis] = (window.chance[stocked] * offers[0][0][axis][stocked]).sum()
        totals[STOCKED, axis] = window.chance[stocked].sum()
    totals[SALES], totals[REVENUE, 0] = _advance(window, offers)
    totals[SOLD_OUT] = [0.0 if low else window.chance[face(axis, 0)].sum() for axis, low in enumerate(window.low)]
    return totals[None]


def _offers(solution: BackwardPass, replay: Replay, step: int, box: tuple[slice, ...]) -> list[tuple[Floats, Floats]]:
    """Prices, and sales per step at those prices, at each of the step's nodes."""
    problem, response = solution.problem, solution.problem.demand.response
    customers, appeals = solution.schedule.customers[step], solution.schedule.appeal[step]
    start, end = replay.surplus(step)[box], replay.surplus(step + 1)[box]
    nodes: list[tuple[Floats, Floats | None]] = [(end, None)]
    guess = None
    if not problem.ticks:
        early, late = (replay.grids[row, step - replay.first][box] for row in (EARLY, LATE))
        guess = np.maximum(early, late)
        nodes = [(start, early), (replay.within_step(solution.schedule, step, 0.5, box), None), (end, late)]
    offers = []
    for (surplus, gain), appeal, arriving, drift in zip(
        nodes, appeals, customers, solution.schedule.drift[step], strict=True
    ):
        appeal_by_state, unit_values = state_terms(problem, surplus, appeal, drift)
        prices = response.price(
            unit_values + (response.gain(appeal_by_state, unit_values, guess) if gain is None else gain)
        )
        offers.append((prices, arriving * response.shares(appeal_by_state, prices)))
    return offers


def _advance(window: _Window, offers: list[tuple[Floats, Floats]]) -> tuple[Floats, float]:
    """One tick, or one Runge–Kutta step of the forward equation. Returns expected sales and revenue."""
    stages = [(0, 1.0, 0.0)] if len(offers) == 1 else _FORWARD
    probe, sold, revenue = window.chance, np.zeros_like(offers[0][1]), 0.0
    for node, weight, reach in stages:
        prices, rates = offers[node]
        flow = rates * probe
        revenue += weight * float(np.einsum("i,i->", flow.ravel(), prices.ravel()))
        sold += weight * flow
        if reach:
            probe = window.chance + reach * _net_inflow(flow)
    window.chance = window.chance + _net_inflow(sold)
    return sold.reshape(len(sold), -1).sum(axis=1), revenue


def _net_inflow(flow: Floats) -> Floats:
    change = -flow.sum(axis=0)
    for axis, sold in enumerate(flow):
        change[face(axis, LOWER)] += sold[face(axis, UPPER)]
    return change
