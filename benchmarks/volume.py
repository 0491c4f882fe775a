"""Exact and fluid plans as the market grows."""

from collections.abc import Iterator
from functools import partial

import resources
from benchmarks.cases import weekly_case
from benchmarks.measure import Result, at_least, at_most, duration, timed
from engine import Progress, load_scenario, make_plan
from engine.model.demand import Demand
from engine.model.problem import Problem
from engine.planning.methods import solve
from engine.planning.outcome.simulation import play_seasons
from engine.planning.start import Start
from engine.solvers.exact.backend import load_kernels
from engine.solvers.policy import column_of
from engine.studies.sweep import varied


def run() -> Iterator[Result]:
    load_kernels()
    thousand = weekly_case(1000)
    seconds = timed(lambda: solve(Start.opening(Problem.of(thousand)), "exact", Progress()))[0]
    yield duration("Exact solve with stock choice, 1,000 customers", seconds, 1, about=True)
    exact = make_plan(thousand, method="exact")
    routers = load_scenario(resources.EXAMPLES / "routers.toml")
    brisk = varied(routers, {"market_size": 1000 / Demand(routers).customers})
    seconds = timed(lambda: solve(Start.opening(Problem.of(brisk)), "exact", Progress()))[0]
    yield duration("Exact solve with stock choice, routers scaled to 1,000 customers", seconds, 1, about=True)

    fluid = {size: timed(partial(make_plan, weekly_case(10**size), method="fluid")) for size in (3, 4, 5, 7)}
    yield duration("Fluid plan, 10⁵ customers", fluid[5][0])
    yield at_most("Fluid plan, 10⁷ customers against 10⁵", fluid[7][0] / fluid[5][0], 2, "{:.2f}×")
    for size, what, least in (
        (3, "exact optimum, 1,000", 0.99),
        (4, "bound, 10⁴", 0.993),
        (5, "bound, 10⁵", 0.997),
        (7, "bound, 10⁷", 0.997),
    ):
        plan = fluid[size][1]
        best = exact.expected_profit if size == 3 else plan.upper_bound
        seasons = play_seasons(plan.policy, column_of(plan.stock, 4000), seed=99)
        error = f" ± {seasons.standard_error / best:.3%}"
        yield at_least(
            f"Fluid policy's share of the {what} customers", seasons.mean_profit / best, least, "{:.2%}", error
        )
