"""The optimal policy: Li and Graves's dynamic program on a grid of stock levels.

The backward pass starts on a small grid, since little can sell in the time left, and widens it as it goes.
It keeps checkpoints of the surplus, never the whole time × stock cube. Any other
moment is replayed from the next checkpoint, on just the part of the grid that matters: stock only
falls, so a box whose lower faces are out of reach before the checkpoint gives the same values inside.
"""

import bisect
import itertools
import math
import threading
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from engine.model.arrays import Floats, Ints, Stock
from engine.model.demand import Demand
from engine.model.progress import Progress
from engine.solvers.exact.backend import Backend, make_stepper
from engine.solvers.grid import (
    MAX_STATES,
    MAX_SWEEPS,
    GridPolicy,
    ample_stock,
    before_delivery,
    check_size,
    most_sales,
    unit_values_at,
    with_deliveries,
)
from engine.solvers.policy import Quote, on_sale
from engine.solvers.schedule import Schedule, briskest_alone, estimate_sweeps, make_schedule

_CHECKPOINT_BYTES = 320 * 2**20
_MOST_CHECKPOINTS = 200
_WORTH_NARROWING = 4000
# Between checkpoints, by the stages in a step.
_SEGMENT_STEPS = {1: 64, 4: 32}
# Roughly 20 ms of numpy between looks at the Cancel button.
_UPDATES_BETWEEN_CHECKS = 1e6
# The cost of a state update in units of the compiled kernel's, and of a pass over any grid, however small.
_UPDATE_COST = {"linear": 1, "log": 60, "power": 200}
_SWEEP_COST = {"linear": 1e5, "log": 2e5, "power": 4e5}


def exact_work(demand: Demand, limits: Stock) -> float:
    """An estimate in compiled state updates; infinite if the grid or the steps would not fit."""
    grid = with_deliveries(demand, limits, ample_stock(demand)) if demand.supply.deliveries.any() else limits
    states, sweeps = math.prod(limit + 1 for limit in grid), estimate_sweeps(demand)
    if states > MAX_STATES or sweeps > MAX_SWEEPS:
        return math.inf
    response = demand.response.name
    return sweeps * (states * _UPDATE_COST[response] * max(len(limits) / 2, 1) + _SWEEP_COST[response])


@dataclass(frozen=True)
class Replay:
    """The surplus on a box of the grid, at each step boundary from `first` to the next checkpoint."""

    first: int
    low: Ints
    # The lowest stock for which the box's edge is out of reach.
    trusted: Ints
    high: Ints
    surplus: list[Floats]
    # On a calendar, the gain at each step's start and end.
    gains: list[tuple[Floats, Floats]]

    def covers(self, step: int, low: Ints, high: Ints) -> bool:
        within = self.first <= step < self.first + len(self.surplus) - 1
        return within and bool((self.trusted <= low).all() and (high <= self.high).all())

    def within_step(self, schedule: Schedule, step: int, part: float, box: tuple[slice, ...]) -> Floats:
        """The surplus `part` of the way through a calendar step, by cubic Hermite interpolation."""
        start, end = (each[box] for each in self.surplus[step - self.first :][:2])
        early, late = (each[box] for each in self.gains[step - self.first])
        rates, rest = schedule.customers[step], 1 - part
        bend = part * rest * (late * (rates[2] * part) - early * (rates[0] * rest))
        return start + (end - start) * (part * part * (3 - 2 * part)) + bend


class ExactPolicy(GridPolicy):
    reviews = None

    def __init__(
        self, demand: Demand, limits: Stock, progress: Progress | None = None, backend: Backend = "auto"
    ) -> None:
        check_size(exact_work(demand, limits), limits)
        super().__init__(demand, limits, ample_stock(demand))
        self.schedule = make_schedule(demand)
        self.backend = backend
        self._recent = threading.local()
        shape, supply = tuple(limit + 1 for limit in self.grid), demand.supply
        self._arriving = {
            self.schedule.step_at(time): supply.deliveries[:, time] for time in supply.delivery_times.tolist()
        }
        self._marks = sorted({*_checkpoint_steps(self.schedule, math.prod(shape)), *self._arriving})
        # Each is of the stock once that moment's deliveries are in.
        self._checkpoints = {len(self.schedule): np.zeros(shape)}
        self._solve(shape, progress or Progress())

    def _solve(self, shape: tuple[int, ...], progress: Progress) -> None:
        steps, surplus = len(self.schedule), np.zeros((1,) * len(shape))
        progress.report(0)
        updates = math.prod(shape) * self.schedule.stages * steps
        # Where every step fits in a little memory, keeping them spares most of a replay.
        keep_all = 8 * math.prod(shape) * steps < _CHECKPOINT_BYTES / 10
        boxes = self._boxes_that_matter(shape)
        for (last, first), box in zip(itertools.pairwise(reversed(self._marks)), boxes, strict=True):
            if last in self._arriving:
                surplus = before_delivery(surplus, self._arriving[last])
            if last == steps or box != surplus.shape:
                surplus, stepper = _extended(surplus, box), make_stepper(self.demand, box, updates, self.backend)
            per_step = surplus.size * self.schedule.stages
            batch = max(int(_UPDATES_BETWEEN_CHECKS * stepper.speed / (per_step + 2000 * stepper.speed)), 1)
            for end in range(last, first, -1 if keep_all else -batch):
                progress.report(1 - end / steps)
                begin = end - 1 if keep_all else max(end - batch, first)
                stepper.rewind(surplus, self.schedule, begin, end)
                if keep_all or begin == first:
                    self._checkpoints[begin] = _extended(surplus, shape)

    def _boxes_that_matter(self, shape: tuple[int, ...]) -> Iterator[tuple[int, ...]]:
        """For each stretch between checkpoints, last first: a grid that reaches stock which is sure to last."""
        demand, schedule = self.demand, self.schedule
        appeal = schedule.appeal.max(axis=1).T
        rates = briskest_alone(demand, appeal, demand.lowest_value, held=False) * schedule.customers.max(axis=1)
        to_come = rates[:, ::-1].cumsum(axis=1)[:, ::-1]
        box = np.multiply(shape, math.prod(shape) < _WORTH_NARROWING)
        for needed in np.minimum(most_sales(to_come[:, self._marks[-2::-1]]).T + 2, shape):
            if (needed > box).any():
                # With room to spare, since each new grid costs a fresh start.
                box = np.minimum(needed * 9 // 8 + 4, shape)
            yield tuple(box.tolist())

    def opening_surplus(self) -> Floats:
        return self._checkpoints[0]

    def value(self, time: float, stock: Ints, last: Quote | None = None) -> Floats:
        supply = self.demand.supply
        surplus, index = self._surplus_at(time, self.on_grid(stock + supply.arriving(time)))
        return surplus[tuple(index)] + supply.value_unsold(time, stock)

    def _before(self, step: int) -> Floats:
        """The checkpoint, by the stock before that moment's deliveries."""
        surplus = self._checkpoints[step]
        return before_delivery(surplus, self._arriving[step]) if step in self._arriving else surplus

    def quote(self, time: float, stock: Ints, last: Quote | None = None) -> Quote:
        # A tick's prices look at the next tick's values (equation 11).
        valued_at = math.floor(time + 1e-9) + 1 if self.demand.ticks else time
        supply = self.demand.supply
        stock = stock + supply.arriving(time)
        if self.demand.ticks and valued_at in self._arriving:
            surplus, index = self._before(int(valued_at)), self.on_grid(stock)
        else:
            surplus, index = self._surplus_at(valued_at, self.on_grid(stock))
        unit_values = unit_values_at(surplus, index) + supply.worth(valued_at)[:, None]
        appeal = on_sale(self.demand.at(time)[1], stock)
        return Quote(self.demand.response.best(appeal, unit_values).prices, unit_values)

    def _surplus_at(self, time: float, stock: Ints) -> tuple[Floats, Ints]:
        """The surplus on some box around the stock, and the stock's positions in that box."""
        schedule = self.schedule
        step = schedule.step_at(time)
        part = (time - schedule.times[step]) / (schedule.times[step + 1] - schedule.times[step])
        whole = self.demand.ticks or not 1e-9 < part < 1 - 1e-9
        boundary = step + (part > 1 - 1e-9)
        if whole and boundary in self._checkpoints:
            return self._checkpoints[boundary], stock
        replay = self.replay(step, stock.min(axis=1), stock.max(axis=1))
        if whole:
            return replay.surplus[boundary - replay.first], stock - replay.low[:, None]
        return replay.within_step(schedule, step, part, ()), stock - replay.low[:, None]

    def next_checkpoint(self, step: int) -> int:
        return self._marks[bisect.bisect_right(self._marks, step)]

    def replay(self, step: int, low: Ints, high: Ints, progress: Progress | None = None) -> Replay:
        """Values from this step to the next checkpoint, for stock that now lies between `low` and `high`."""
        recent: Replay | None = getattr(self._recent, "replay", None)
        if recent and recent.covers(step, low, high):
            return recent
        schedule, last = self.schedule, self.next_checkpoint(step)
        if self.demand.ticks and last == step + 1 and step in self._checkpoints:
            origin = np.zeros_like(low)
            return Replay(step, origin, origin, np.array(self.grid), [self._checkpoints[step], self._before(last)], [])
        reach = int(most_sales(schedule.buyers[step:last].sum()))
        if self.demand.ticks:
            reach = min(reach, last - step)
        # The slack lets the same replay serve stock that has since fallen in the usual way.
        trusted = np.maximum(low - reach // 3, 0)
        edge = np.maximum(trusted - reach - 1, 0)
        box = tuple(map(slice, edge, high + 1))
        surplus = self._before(last)[box].copy()
        stepper = make_stepper(self.demand, surplus.shape, 0, self.backend)
        history, gains = [surplus.copy()], list[tuple[Floats, Floats]]()
        for each in reversed(range(step, last)):
            if progress:
                progress.check()
            if not self.demand.ticks:
                same_period = gains and schedule.index[each] == schedule.index[each + 1]
                late = (
                    gains[-1][0]
                    if same_period
                    else stepper.gain(surplus, schedule.appeal[each, 2], schedule.drift[each, 2]).copy()
                )
            if each in self._checkpoints:
                surplus[...] = self._checkpoints[each][box]
            else:
                stepper.rewind(surplus, schedule, each, each + 1)
            history.append(surplus.copy())
            if not self.demand.ticks:
                gains.append((stepper.gain(surplus, schedule.appeal[each, 0], schedule.drift[each, 0]).copy(), late))
        replay = self._recent.replay = Replay(step, edge, trusted, high, history[::-1], gains[::-1])
        return replay


def _extended(surplus: Floats, shape: tuple[int, ...]) -> Floats:
    """A copy on a larger grid. Stock beyond what can sell adds nothing to the surplus."""
    if surplus.shape == shape:
        return surplus.copy()
    return np.pad(surplus, [(0, wanted - size) for wanted, size in zip(shape, surplus.shape, strict=True)], "edge")


def _checkpoint_steps(schedule: Schedule, states: int) -> list[int]:
    """Every period's start if memory allows, so that the time slider needs no replay, and more between."""
    steps = len(schedule)
    allowed = max(_CHECKPOINT_BYTES // (8 * states), 4)
    starts = np.flatnonzero(np.diff(schedule.index, prepend=-1)).tolist()
    if len(starts) > min(_MOST_CHECKPOINTS, allowed * 0.8):
        starts = [0]
    longest = max(_SEGMENT_STEPS[schedule.stages], math.ceil(steps / (allowed - len(starts))))
    marks = {steps}
    for begin, end in itertools.pairwise([*starts, steps]):
        pieces = math.ceil((end - begin) / longest)
        marks.update(begin + (end - begin) * piece // pieces for piece in range(pieces))
    return sorted(marks)
