"""One backward pass of the dynamic program, over the whole grid or along a corridor.

On the whole grid it starts small, since little can sell in the time left, and widens as it goes. It keeps checkpoints
of the surplus, never the whole time × stock cube. Any other moment is replayed from the next checkpoint, on just the
part of the grid that matters: stock only falls, so a box whose lower faces are out of reach before the checkpoint gives
the same values inside.
"""

import bisect
import itertools
import math
import threading
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from engine.model.arrays import Floats, Ints, Stock
from engine.model.problem import Problem
from engine.model.progress import Progress
from engine.solvers.exact.backend import Backend, choose_kernel, make_stepper
from engine.solvers.exact.corridor import SOLVED, TRUSTED, Corridor, share_solved
from engine.solvers.exact.stepper import EARLY, LATE, SURPLUS, Stepper, unpadded
from engine.solvers.grid import before_delivery, most_sales
from engine.solvers.schedule import Schedule, briskest_alone

_CHECKPOINT_BYTES = 320 * 2**20
_REPLAY_BYTES = 160 * 2**20
_MOST_CHECKPOINTS = 200
_WORTH_NARROWING = 4000
# Between checkpoints, by the stages in a step.
_SEGMENT_STEPS = {1: 64, 4: 32}
# Roughly 20 ms of numpy between looks at the Cancel button.
_UPDATES_BETWEEN_CHECKS = 1e6


@dataclass(frozen=True)
class Patch:
    """The surplus on a box of the grid. Stock above the box adds nothing to it."""

    low: Ints
    surplus: Floats

    def between(self, low: Ints, high: Ints) -> Floats:
        """A copy, on a box that starts no lower."""
        shape, wanted = np.array(self.surplus.shape), high - low + 1
        part = self.surplus[tuple(map(slice, np.minimum(low - self.low, shape - 1), high - self.low + 1))]
        if part.shape == tuple(wanted):
            return part.copy()
        return np.pad(part, [(0, extra) for extra in wanted - part.shape], "edge")

    def places(self, stock: Ints) -> Ints:
        return np.minimum(stock - self.low[:, None], np.array(self.surplus.shape)[:, None] - 1)


@dataclass(frozen=True)
class Replay:
    """The surplus on a box of the grid, at each step boundary from `first` on."""

    first: int
    low: Ints
    # At each step, the lowest stock for which the box's edge is out of reach.
    trusted: Ints
    high: Ints
    # As `blank_history` lays it out.
    history: Floats

    @cached_property
    def grids(self) -> Floats:
        return unpadded(self.history, tuple((self.high - self.low + 1).tolist()))

    @property
    def last(self) -> int:
        return self.first + self.history.shape[1] - 1

    def surplus(self, step: int) -> Floats:
        """At the step's start."""
        return self.grids[SURPLUS, step - self.first]

    def covers(self, step: int, low: Ints, high: Ints) -> bool:
        return self.first <= step < self.last and bool(
            (self.trusted[step - self.first] <= low).all() and (high <= self.high).all()
        )

    def within_step(self, schedule: Schedule, step: int, part: float, box: tuple[slice, ...]) -> Floats:
        """The surplus `part` of the way through a calendar step, by cubic Hermite interpolation."""
        start, end = self.surplus(step)[box], self.surplus(step + 1)[box]
        early, late = (self.grids[row, step - self.first][box] for row in (EARLY, LATE))
        rates, rest = schedule.customers[step], 1 - part
        bend = part * rest * (late * (rates[2] * part) - early * (rates[0] * rest))
        return start + (end - start) * (part * part * (3 - 2 * part)) + bend


class BackwardPass:
    def __init__(
        self,
        problem: Problem,
        schedule: Schedule,
        grid: Stock,
        corridor: Corridor | None,
        backend: Backend,
        progress: Progress,
    ) -> None:
        self.problem, self.schedule, self.grid, self.corridor = problem, schedule, grid, corridor
        self._recent, supply = threading.local(), problem.supply
        self._arriving = {schedule.step_at(time): supply.deliveries[:, time] for time in supply.delivery_times.tolist()}
        states = math.prod(limit + 1 for limit in grid) * share_solved(corridor, grid)
        start = schedule.step_at(corridor.times[0]) if corridor else 0
        marks = {*_checkpoint_steps(schedule, math.ceil(states)), *self._arriving}
        self._marks = [start, *sorted(mark for mark in marks if mark > start)]
        self.kernel = choose_kernel(problem, states * schedule.stages * (len(schedule) - start), backend)
        # Each is of the stock once that moment's deliveries are in.
        self.checkpoints: dict[int, Patch] = {}
        # Where every step fits in a little memory, keeping them spares the replays.
        self._kept: dict[int, Replay] = {}
        self._solve(not corridor and 8 * states * len(schedule) < _CHECKPOINT_BYTES / 30, progress)

    def _solve(self, keep_all: bool, progress: Progress) -> None:
        steps, origin = len(self.schedule), np.zeros(len(self.grid), dtype=np.int64)
        (lows, highs), count = self._boxes(keep_all), steps - self._marks[0]
        self.checkpoints[steps], shape = Patch(origin, np.zeros(origin + 1)), None
        for at, (first, last) in reversed(list(enumerate(itertools.pairwise(self._marks)))):
            part = progress.part((steps - last) / count, (steps - first) / count)
            part.report(0)
            surplus = self.before(last).between(lows[at], highs[at])
            if surplus.shape != shape or self.corridor:
                shape, stepper = surplus.shape, make_stepper(self.kernel, self.problem, surplus.shape, int(keep_all))
            if keep_all:
                self._kept[last] = Replay(
                    first,
                    origin,
                    np.tile(origin, (last - first, 1)),
                    highs[at],
                    self._traced(stepper, surplus, first, last),
                )
                surplus = self._kept[last].surplus(first)
            else:
                self._rewind(stepper, surplus, first, last, part)
            self.checkpoints[first] = Patch(lows[at], surplus)

    def _rewind(self, stepper: Stepper, surplus: Floats, first: int, last: int, progress: Progress) -> None:
        per_step = surplus.size * self.schedule.stages
        batch = max(int(_UPDATES_BETWEEN_CHECKS * stepper.speed / (per_step + 2000 * stepper.speed)), 1)
        for end in range(last, first, -batch):
            progress.report((last - end) / (last - first))
            stepper.rewind(surplus, self.schedule, max(end - batch, first), end)

    @cached_property
    def _most_sold(self) -> Floats:
        """No product can be expected to sell more than this by each step boundary, (steps + 1, products)."""
        problem, schedule = self.problem, self.schedule
        shares = briskest_alone(problem, schedule.appeal.max(axis=1).T, problem.economics.lowest_value, held=False)
        return np.pad(shares * schedule.customers.max(axis=1), ((0, 0), (1, 0))).cumsum(axis=1).T

    def briskest(self, first: int, last: int) -> Floats:
        """The most that each product can be expected to sell in these steps."""
        return np.asarray(self._most_sold[last] - self._most_sold[first])

    def _reach(self, first: int, last: int) -> Ints:
        """The most of each product that can sell in these steps."""
        return np.minimum(most_sales(self.briskest(first, last)), (last - first) * self.schedule.stages)

    def _boxes(self, whole: bool) -> tuple[Ints, Ints]:
        """The lowest and highest stock that matter in each stretch between checkpoints."""
        if self.corridor:
            lows, highs = self.corridor.ends(self.schedule.times[self._marks], SOLVED, self.grid)
            return np.minimum.accumulate(lows)[1:], np.maximum.accumulate(highs[::-1])[:0:-1]
        highs = np.tile(self.grid, (len(self._marks) - 1, 1))
        if not whole and np.prod(highs[0] + 1) >= _WORTH_NARROWING:
            box, to_come = np.zeros_like(highs[0]), self._most_sold[-1] - self._most_sold[self._marks[:-1]]
            for high, needed in zip(highs[::-1], np.minimum(most_sales(to_come) + 1, self.grid)[::-1], strict=True):
                # With room to spare, since each new grid costs a fresh start.
                high[:] = box = np.minimum(needed * 9 // 8 + 4, self.grid) if (needed > box).any() else box
        return np.zeros_like(highs), highs

    @cached_property
    def _trusted(self) -> Ints:
        assert self.corridor is not None
        return np.array(self.corridor.ends(self.schedule.times, TRUSTED, self.grid))

    def answers(self, time: float | Floats | Ints, stock: Ints) -> np.ndarray:
        """For each position, at one time or at its own."""
        if not self.corridor:
            return np.ones(stock.shape[1], dtype=bool)
        low, high = self._trusted[:, np.searchsorted(self.schedule.times, time - 1e-9)]
        return np.asarray((time > self.corridor.times[0] - 1e-9) & ((low <= stock.T) & (high >= stock.T)).all(axis=1))

    def before(self, step: int) -> Patch:
        """The checkpoint, by the stock before that moment's deliveries."""
        patch = self.checkpoints[step]
        return (
            Patch(patch.low, before_delivery(patch.surplus, self._arriving[step])) if step in self._arriving else patch
        )

    def patch_at(self, time: float, stock: Ints, delivered: bool = True) -> Patch:
        """One that holds this stock: once the moment's deliveries are in, or else before."""
        schedule = self.schedule
        step = schedule.step_at(time)
        part = (time - schedule.times[step]) / (schedule.times[step + 1] - schedule.times[step])
        whole = self.problem.ticks or not 1e-9 < part < 1 - 1e-9
        boundary = step + (part > 1 - 1e-9)
        if whole and boundary in self.checkpoints:
            return self.checkpoints[boundary] if delivered else self.before(boundary)
        replay = self.replay(step, stock.min(axis=1), stock.max(axis=1))
        return Patch(
            replay.low,
            replay.surplus(boundary) if whole else replay.within_step(schedule, step, part, ()),
        )

    def replay(self, step: int, low: Ints, high: Ints, progress: Progress | None = None, slack: bool = True) -> Replay:
        """From this step toward the next checkpoint, for stock that now lies between `low` and `high`.

        With `slack`, the same replay will serve stock that has since fallen in the usual way.
        """
        at = bisect.bisect_right(self._marks, step)
        last = self._marks[at]
        recent: Replay | None = self._kept.get(last) or getattr(self._recent, "replay", None)
        if recent and recent.covers(step, low, high):
            return recent
        reach, solved = self._reach(step, last), self.checkpoints[self._marks[at - 1]].low
        # No more can sell than there are stages left, so near the checkpoint the edge is always out of reach.
        ahead = np.minimum(reach, (last - np.arange(step, last))[:, None] * self.schedule.stages) + 2
        edge = np.maximum(
            low - np.minimum(reach + reach // 2 * slack, (last - step) * self.schedule.stages) - 2, solved
        )
        trusted = np.where(edge > solved, edge + ahead, 0)
        surplus = self.before(last).between(edge, high)
        if (end := step + max(_REPLAY_BYTES // (3 * surplus.nbytes), 1)) < last:
            self._rewind(
                make_stepper(self.kernel, self.problem, surplus.shape), surplus, end, last, progress or Progress()
            )
        traced = self._traced(make_stepper(self.kernel, self.problem, surplus.shape, 1), surplus, step, min(end, last))
        replay = Replay(step, edge, trusted, high, traced)
        if slack:
            self._recent.replay = replay
        return replay

    def _traced(self, stepper: Stepper, surplus: Floats, first: int, last: int) -> Floats:
        schedule, history = self.schedule, stepper.trace(surplus, self.schedule, first, last)
        if schedule.stages > 1:
            grids = unpadded(history, surplus.shape)
            history[EARLY, 1:] = history[LATE, :-1]
            for at in np.flatnonzero(np.diff(schedule.index[first:last], prepend=-1)).tolist():
                grids[EARLY, at] = stepper.gain(
                    grids[SURPLUS, at], schedule.appeal[first + at, 0], schedule.drift[first + at, 0]
                )
        return history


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
