"""What to expect, period by period. For the exact policy: by carrying the stock distribution forward."""

import itertools
from dataclasses import dataclass
from types import ModuleType

import numpy as np

from engine.model.arrays import Floats, Ints, Stock, ratio
from engine.model.demand import Demand
from engine.model.progress import Progress
from engine.solvers.exact.backend import forward_kernel
from engine.solvers.exact.policy import ExactPolicy, Replay
from engine.solvers.exact.stepper import LOWER, RUNGE_KUTTA, UPPER, face, state_terms
from engine.solvers.policy import column_of

# Stock levels less likely than this are dropped from the window that is carried along.
_NEGLIGIBLE = 1e-13
_WORTH_TRIMMING = 200
# The kernel finds a tick's gain by dividing by its customers.
_FEWEST_CUSTOMERS = 0.01
_FORWARD = [(2 - node, weight, reach) for node, weight, reach in RUNGE_KUTTA]


@dataclass(frozen=True)
class Paths:
    """Expectations from period `first` on. Arrays are (products, periods), or (periods,) for totals."""

    first: int
    # At the period's start, given that the product is on sale.
    prices: Floats
    sales: Floats
    # At the period's end.
    stock: Floats
    sold_out: Floats
    revenue: Floats
    customers: Floats

    @classmethod
    def blank(cls, demand: Demand, first: int) -> "Paths":
        index = np.arange(first - 1, demand.periods)
        prices, sales, stock, sold_out = np.zeros((4, len(demand.cost), len(index)))
        return cls(first, prices, sales, stock, sold_out, np.zeros(len(index)), demand.at(index + 0.5)[0])

    @property
    def periods(self) -> list[int]:
        return list(range(self.first, self.first + len(self.revenue)))

    @property
    def not_buying(self) -> Floats:
        return 1 - ratio(self.sales.sum(axis=0), self.customers)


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

    def refit(self, room: int, edge: Ints) -> tuple[slice, ...]:
        """Trim, then leave `room` to fall. Returns the window's place in a box that starts at `edge`."""
        if self.chance.size < _WORTH_TRIMMING and not self.low.any():
            return tuple(map(slice, self.chance.shape))
        likely = [np.flatnonzero(np.abs(self.marginal(axis)) > _NEGLIGIBLE) for axis in range(len(edge))]
        kept = self.chance[tuple(slice(levels[0], levels[-1] + 1) for levels in likely)]
        lowest = self.low + [levels[0] for levels in likely]
        self.low = np.maximum(lowest - room, edge)
        self.chance = np.zeros(lowest - self.low + kept.shape)
        self.chance[tuple(slice(offset, None) for offset in lowest - self.low)] = kept
        return tuple(map(slice, self.low - edge, self.high - edge + 1))


def expected_paths(policy: ExactPolicy, stock: Stock, period: int, progress: Progress) -> Paths:
    demand, schedule = policy.demand, policy.schedule
    paths, kernel = Paths.blank(demand, period), forward_kernel(demand, policy.backend)
    window = _Window(policy.on_grid(column_of(stock))[:, 0])
    left = np.array(stock, dtype=float)
    first = checkpoint = schedule.step_at(period - 1)
    for at, (_, steps) in enumerate(itertools.groupby(range(first, len(schedule)), schedule.index.__getitem__)):
        arriving = demand.supply.deliveries[:, period - 1 + at]
        window.receive(arriving, policy.grid)
        left += arriving
        for count, step in enumerate(steps):
            progress.report((step - first) / (len(schedule) - first))
            if step == checkpoint:
                replay = policy.replay(step, window.low, window.high, progress)
                checkpoint = policy.next_checkpoint(step)
            box = window.refit(schedule.stages + 1, replay.low)
            if kernel and (not demand.ticks or schedule.customers[step, 0] > _FEWEST_CUSTOMERS):
                prices, sales, revenue = _compiled_step(kernel, window, policy, replay, step, box)
            else:
                offers = _offers(policy, replay, step, box)
                prices = np.empty(0) if count else _mean_prices(window, offers[0][0], schedule.appeal[step, 0])
                sales, revenue = _advance(window, offers)
            if count == 0:
                paths.prices[:, at] = prices
            paths.sales[:, at] += sales
            paths.revenue[at] += revenue
        left -= paths.sales[:, at]
        paths.stock[:, at] = np.maximum(left, 0.0)
        empty = [window.marginal(axis)[0] if low == 0 else 0.0 for axis, low in enumerate(window.low)]
        paths.sold_out[:, at] = np.clip(empty, 0.0, 1.0)
    return paths


def _compiled_step(
    kernel: ModuleType, window: _Window, policy: ExactPolicy, replay: Replay, step: int, box: tuple[slice, ...]
) -> tuple[Floats, Floats, float]:
    """What `_offers`, `_mean_prices` and `_advance` do."""
    demand, schedule, at = policy.demand, policy.schedule, step - replay.first
    grids = (*replay.surplus[at : at + 2], *(() if demand.ticks else replay.gains[at]))
    known, (sales, prices) = np.array([each[box] for each in grids]), np.empty((2, len(box)))
    terms = (
        schedule.customers[step],
        schedule.appeal[step],
        schedule.drift[step] + demand.salvage,
        demand.response.sensitivity,
    )
    window.chance = np.ascontiguousarray(window.chance)
    flat = (window.chance.reshape(-1), known.reshape(len(grids), -1), np.array(window.chance.shape))
    revenue = kernel.advance(*flat, *(np.array(each, dtype=float, order="C") for each in terms), sales, prices)
    return prices, sales, revenue


def _offers(policy: ExactPolicy, replay: Replay, step: int, box: tuple[slice, ...]) -> list[tuple[Floats, Floats]]:
    """Prices, and sales per step at those prices, at each of the step's nodes."""
    demand, response = policy.demand, policy.demand.response
    customers, appeals = policy.schedule.customers[step], policy.schedule.appeal[step]
    start, end = (each[box] for each in replay.surplus[step - replay.first :][:2])
    nodes: list[tuple[Floats, Floats | None]] = [(end, None)]
    if not demand.ticks:
        early, late = (each[box] for each in replay.gains[step - replay.first])
        # The slope of the same cubic that gives the middle's value.
        slope = 1.5 * (start - end) - (early * customers[0] + late * customers[2]) / 4
        middle = np.clip(slope / max(customers[1], 1e-200), 0.0, 2 * np.maximum(early, late))
        nodes = [(start, early), (replay.within_step(policy.schedule, step, 0.5, box), middle), (end, late)]
    offers = []
    for (surplus, gain), appeal, arriving, drift in zip(
        nodes, appeals, customers, policy.schedule.drift[step], strict=True
    ):
        appeal_by_state, unit_values = state_terms(demand, surplus, appeal, drift)
        prices = response.price(unit_values + (response.gain(appeal_by_state, unit_values) if gain is None else gain))
        offers.append((prices, arriving * response.shares(appeal_by_state, prices)))
    return offers


def _mean_prices(window: _Window, prices: Floats, appeal: Floats) -> Floats:
    means = np.full(len(prices), np.nan)
    for axis in np.flatnonzero(appeal > -np.inf).tolist():
        stocked = face(axis, UPPER)
        chance = window.chance[stocked].sum()
        if chance > 1e-7:
            means[axis] = (window.chance[stocked] * prices[axis][stocked]).sum() / chance
    return means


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
