"""The large-volume solver under rules, beside the same problem as an integer program (Caro and Gallien, 2012).

The program picks one combination of price points a period. It does not model selling out: demand beyond the stock is
charged at the highest price. So each side's calendar is valued afresh, with its sell-outs, if sales go as forecast.
"""

import itertools
from collections.abc import Iterator
from functools import partial

import numpy as np
from scipy import sparse
from scipy.optimize import Bounds, LinearConstraint, milp

from benchmarks.cases import WEEKS, ladder_case, range_case
from benchmarks.measure import Result, baseline_seconds, timed
from engine import Progress, Scenario, make_plan
from engine.model.arrays import Floats
from engine.model.problem import Problem
from engine.planning.buy.stock import fluid_stock
from engine.planning.methods import solve
from engine.planning.outcome.course import follow
from engine.planning.season.triggers import frozen_prices
from engine.planning.start import Start
from engine.solvers.fixed_calendar import CalendarPolicy

_MOST_BASELINES = 40


def by_highs(scenario: Scenario) -> tuple[Floats, bool]:
    """The calendar, and whether HiGHS finished. Every product has its stock, and as many price points as the rest."""
    problem, products, periods = Problem.of(scenario), scenario.products, scenario.horizon.periods
    ladders = np.array([each.price_points for each in products])
    count, levels = ladders.shape
    mixes = np.array(list(itertools.product(range(levels), repeat=count))).T
    prices = np.take_along_axis(ladders, mixes, axis=1)
    sales = np.stack([problem.demand.sales_at(np.tile(mix[:, None], periods)) for mix in prices.T], axis=-1)
    earned = (sales * (prices - problem.economics.salvage[:, None])[:, None]).sum(axis=0).ravel()
    weeks, steps = sparse.eye_array(periods), sparse.csr_array(np.diff(np.eye(periods), axis=0))
    rows = []

    def require(low: float, high: float, blocks: dict[int, object]) -> None:
        rows.append(([blocks.get(at) for at in range(1 + 3 * count)], low, high))

    # The unknowns: each period's mix; then for each product its levels, its changes and its demand beyond the stock.
    require(1, 1, {0: sparse.kron(weeks, np.ones((1, mixes.shape[1])))})
    costs, whole = [-earned], [np.zeros(len(earned))]
    for at, product in enumerate(products):
        level, change, beyond = range(1 + 3 * at, 4 + 3 * at)
        holds = sparse.kron(weeks, np.equal.outer(np.arange(levels), mixes[at]).astype(float))
        require(0, 0, {0: holds, level: -sparse.eye_array(periods * levels)})
        require(-np.inf, product.stock or 0, {0: sales[at].reshape(1, -1), beyond: -np.ones((1, 1))})
        if product.never_raise:
            require(-np.inf, 0, {level: sparse.kron(steps, np.triu(np.ones((levels, levels))))})
        each_week = sparse.kron(sparse.eye_array(periods - 1), np.ones((levels, 1)))
        require(-np.inf, 0, {level: sparse.kron(steps, np.eye(levels)), change: -each_week})
        require(0, product.max_changes or periods, {change: np.ones((1, periods - 1))})
        costs += [np.zeros(periods * levels), np.zeros(periods - 1), [ladders[at, -1] - product.salvage]]
        whole += [np.ones(periods * levels), np.zeros(periods)]
    grid = [[each if each is None else sparse.csr_array(each) for each in blocks] for blocks, _, _ in rows]
    heights = [next(each.shape[0] for each in blocks if each is not None) for blocks in grid]
    limits = (np.repeat([row[end] for row in rows], heights) for end in (1, 2))
    integral = np.concatenate(whole)
    found = milp(
        np.concatenate(costs),
        constraints=LinearConstraint(sparse.block_array(grid), *limits),
        integrality=integral,
        bounds=Bounds(0, np.where(integral, 1, np.inf)),
        options={"time_limit": _MOST_BASELINES * baseline_seconds()},
    )
    if found.x is None:
        return np.zeros(0), False
    chosen = found.x[integral > 0].reshape(count, periods, levels).argmax(axis=2)
    return np.take_along_axis(ladders, chosen, axis=1), found.status == 0


def _cases() -> Iterator[tuple[str, Scenario]]:
    three = range_case(3, ruled=True)
    yield "2 products, 8 points, never raised", ladder_case(1e6, 8)
    yield "2 products, 20 points, never raised", ladder_case(1e6)
    yield "2 products, 12 points, 3 changes", ladder_case(1e6, 12, WEEKS, False).with_products(max_changes=[3, 3])
    yield (
        "3 products, 7 points, never raised",
        three.with_products(price_points=[each.price_points[::3] for each in three.products]),
    )


def run() -> Iterator[Result]:
    for name, undecided in _cases():
        # Not the best buy, which would suit one side's calendar.
        problem = Problem.of(undecided)
        stock = tuple(int(0.85 * units) for units in fluid_stock(problem, problem.stock))
        scenario = undecided.with_stock(stock)
        ours = frozen_prices(make_plan(scenario).strategy)
        seconds = timed(partial(lambda each: solve(Start.opening(Problem.of(each)), "fluid", Progress()), scenario))[0]
        waited, (theirs, finished) = timed(partial(by_highs, scenario), 1)
        times = (
            f"{seconds / baseline_seconds():.2f} B against {waited / baseline_seconds():.1f} "
            f"B{'' if finished else ' (stopped)'}"
        )
        if not theirs.size:
            yield Result(name, f"{times}; HiGHS found no calendar")
            continue
        own, other = (
            follow(CalendarPolicy(Problem.of(scenario), each), 1, stock, None).profit for each in (ours, theirs)
        )
        yield Result(name, f"{times}; profit {own / other - 1:+.2%}")
