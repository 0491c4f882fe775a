"""What happens if the forecast is wrong, and what buying for that gains."""

from dataclasses import dataclass

import numpy as np

from engine.forecast.markets import Markets
from engine.model.arrays import Floats, Stock
from engine.model.progress import Progress
from engine.model.scenario import default_forecast_error
from engine.planning.buy.hedge import hedged_stock, play_buys
from engine.planning.outcome.simulation import play_seasons, standard_error
from engine.planning.plan import Plan
from engine.planning.season.triggers import frozen_prices
from engine.solvers.exact.held import CalendarPolicy
from engine.solvers.policy import Policy, column_of

# The keys of the scenario's ranges, with what each changes in a market.
FACTORS = {
    "market_size": "size",
    "transition_speed": "speed",
    "price_sensitivity": "stiffness",
    "launch_delay": "delay",
}
# A product's own sales are a factor too, named by this and the product's name.
SALES_OF = "sales of "
_MOST_PRODUCTS_STRESSED = 4


@dataclass(frozen=True)
class Outcomes:
    """Means for each case."""

    profit: Floats
    standard_error: Floats
    leftovers: Floats
    lost_sales: Floats


@dataclass(frozen=True)
class Stress:
    plan: Plan
    # Each case's factor and its value. The first, with no factor, is the forecast itself.
    cases: tuple[tuple[str, float], ...]
    frozen: Outcomes
    resolved: Outcomes
    learning: Outcomes


def _cases(plan: Plan) -> list[tuple[str, float]]:
    scenario, belief, cases = plan.scenario, plan.belief, [("", 1.0)]
    for name in FACTORS:
        ends = sorted(set(getattr(scenario.uncertainty, name)))
        if name == "launch_delay":
            cases += [(name, delay) for delay in ends if delay > belief.delay[0] and not belief.launched[0]]
        else:
            cases += [(name, end) for end in ends if end != 1]
    by_value = np.argsort(-np.multiply(plan.stock, plan.problem.economics.cost), kind="stable")
    for at in sorted(by_value[:_MOST_PRODUCTS_STRESSED]):
        product = scenario.products[at]
        error = default_forecast_error(product.launch) if scenario.in_planner_terms else 0.0
        if factor := (error if product.forecast_error is None else product.forecast_error) / 100:
            cases += [(SALES_OF + product.name, 1 / (1 + factor)), (SALES_OF + product.name, 1 + factor)]
    return cases


def _markets(plan: Plan, cases: list[tuple[str, float]]) -> Markets:
    """The forecast as it now stands, with one factor moved in each."""
    markets = plan.belief.expected().repeated(len(cases))
    for at, (name, value) in enumerate(cases):
        if name == "launch_delay":
            markets.delay[at] = value
        elif name in FACTORS:
            getattr(markets, FACTORS[name])[at] *= value
        elif name:
            markets.lifts[plan.scenario.names.index(name.removeprefix(SALES_OF)), :, at] += np.log(value)
    return markets


def stress_test(plan: Plan, progress: Progress | None = None) -> Stress:
    """Hold the plan's stock, and let each end of each range come true in turn."""
    progress, problem, cases = (progress or Progress()).part(0, 1, "Stress testing"), plan.problem, _cases(plan)
    planner, markets = plan.methods.fluid.policy(), _markets(plan, cases)
    # Chance matters less, and so needs fewer runs, the larger the market.
    runs = max(planner.affordable_runs // (12 if problem.demand.customers > 20_000 else 4), 12)

    def outcomes(policy: Policy, runs: int, part: Progress, profit_less_noise: bool = True) -> Outcomes:
        stock, each = column_of(plan.stock, runs * len(cases)), markets.take(np.arange(len(cases)).repeat(runs))
        seasons = play_seasons(
            policy, stock, period=plan.period, last=plan.last, markets=each, detail=True, progress=part
        )
        profit = (seasons.profit_less_noise if profit_less_noise else seasons.profit).reshape(-1, runs)
        totals = (each.reshape(-1, runs).mean(axis=1) for each in (seasons.leftovers.sum(axis=0), seasons.lost_sales))
        return Outcomes(profit.mean(axis=1), standard_error(profit), *totals)

    frozen = outcomes(
        CalendarPolicy(problem, frozen_prices(plan), plan.course.ordered),
        10 * runs,
        progress.part(0, 0.2),
        profit_less_noise=False,
    )
    resolved = outcomes(planner, runs, progress.part(0.2, 0.5))
    return Stress(plan, tuple(cases), frozen, resolved, outcomes(plan.learner(), runs, progress.part(0.5, 1)))


@dataclass(frozen=True)
class Buy:
    stock: Stock
    mean: float
    standard_error: float
    # The mean of the worst tenth of the seasons.
    worst_tenth: float


@dataclass(frozen=True)
class Hedge:
    plan: Plan
    draws: int
    single: Buy
    hedged: Buy
    # Of the difference between their means, which is smaller than either's: they face the same draws.
    gain_error: float


def hedged_buy(plan: Plan, progress: Progress | None = None) -> Hedge:
    """The single-forecast buy beside the hedged one, on draws that did not choose it, for a planner who learns."""
    progress, learner = (progress or Progress()).part(0, 1, "Hedging"), plan.learner()
    single, hedged = plan.single_forecast_stock or plan.stock, plan.stock
    if plan.single_forecast_stock is None and plan.methods.allowed.free.any():
        hedged = hedged_stock(plan.methods, plan.belief, single, progress.part(0, 0.5))
    markets = plan.belief.draw(max(learner.affordable_runs // 2, 20) * 2, seed=20)
    stocks, which = np.unique(np.transpose([single, hedged]), axis=1, return_inverse=True)
    seasons = play_buys(learner, stocks, markets, progress.part(0.5, 1), plan.period, plan.last)
    profit_less_noise, profit = (
        each.reshape(-1, len(markets))[which] for each in (seasons.profit_less_noise, seasons.profit)
    )
    # Markets come in mirrored pairs, and only the pairs are independent.
    pairs, worst = (
        profit_less_noise.reshape(2, -1, 2).mean(axis=2),
        np.sort(profit, axis=1)[:, : len(markets) // 10].mean(axis=1),
    )
    buys = (
        Buy(stock, float(pairs[row].mean()), float(standard_error(pairs[row])), float(worst[row]))
        for row, stock in enumerate((single, hedged))
    )
    return Hedge(plan, len(markets), next(buys), next(buys), float(standard_error(pairs[1] - pairs[0])))
