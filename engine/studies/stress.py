"""What happens if the forecast is wrong, and what to buy knowing that it may be."""

from dataclasses import dataclass

import numpy as np

from engine.model.arrays import Floats, Ints, Stock
from engine.model.futures import AS_FORECAST, FACTORS, Futures
from engine.model.progress import Progress
from engine.model.scenario import Scenario
from engine.planning.calendar import frozen_prices
from engine.planning.learning import LearningPolicy
from engine.planning.methods import Methods
from engine.planning.plan import Plan
from engine.planning.simulation import Seasons, play_seasons, standard_error
from engine.planning.stock import StockRange
from engine.solvers.policy import Policy, column_of
from engine.solvers.ruled.held import CalendarPolicy

_SEARCH_STEPS = (0.25, 0.15, 0.08, 0.04)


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


def stress_test(plan: Plan, progress: Progress | None = None) -> Stress:
    """Buy the plan's stock, and let each end of each range come true in turn."""
    progress, demand = (progress or Progress()).part(0, 1, "Stress testing"), plan.demand
    cases, factors = [("", 1.0)], [AS_FORECAST]
    for position, name in enumerate(FACTORS):
        for value in sorted(set(getattr(plan.scenario.uncertainty, name)) - {AS_FORECAST[position]}):
            cases.append((name, value))
            factors.append((*AS_FORECAST[:position], value, *AS_FORECAST[position + 1 :]))
    planner = Methods.of(plan.scenario).fluid.policy()
    # Chance matters less, and so needs fewer runs, the larger the market.
    runs = max(planner.affordable_runs // (12 if demand.customers > 20_000 else 4), 12)

    def outcomes(policy: Policy, runs: int, start: float, end: float) -> Outcomes:
        futures = Futures.of(demand, np.repeat(factors, runs, axis=0))
        stock = column_of(plan.stock, runs * len(cases))
        seasons = play_seasons(policy, stock, futures=futures, detail=True, progress=progress.part(start, end))
        profit = (seasons.profit if isinstance(policy, CalendarPolicy) else seasons.steadied).reshape(-1, runs)
        totals = (each.reshape(-1, runs).mean(axis=1) for each in (seasons.leftovers.sum(axis=0), seasons.lost_sales))
        return Outcomes(profit.mean(axis=1), standard_error(profit), *totals)

    frozen = outcomes(CalendarPolicy(demand, frozen_prices(plan)), 10 * runs, 0, 0.2)
    resolved = outcomes(planner, runs, 0.2, 0.5)
    return Stress(
        plan, tuple(cases), frozen, resolved, outcomes(LearningPolicy(planner, plan.scenario.uncertainty), runs, 0.5, 1)
    )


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


def draw_factors(scenario: Scenario, count: int, seed: int) -> Floats:
    """Rows of factors, each uniform over its range: a Latin hypercube, mirrored."""
    random = np.random.default_rng(seed)
    half = (np.argsort(random.random((count // 2, len(FACTORS))), axis=0) + random.random()) / (count // 2)
    low, high = np.array([getattr(scenario.uncertainty, name) for name in FACTORS], dtype=float).T
    high[-1] += 1 - 1e-9
    factors = low + np.concatenate([half, 1 - half]) * (high - low)
    factors[:, -1] = np.floor(factors[:, -1])
    return factors


def hedged_buy(plan: Plan, progress: Progress | None = None) -> Hedge:
    """The stock with the best mean profit across the ranges, for a planner who learns in season."""
    progress, demand = (progress or Progress()).part(0, 1, "Hedging"), plan.demand
    planner = Methods.of(plan.scenario).fluid.policy()
    policy, allowed = LearningPolicy(planner, plan.scenario.uncertainty), StockRange.of(plan.scenario.products)

    def play(stocks: Ints, factors: Floats, seed: int, part: Progress) -> Seasons:
        futures = Futures.of(demand, np.tile(factors, (stocks.shape[1], 1)))
        return play_seasons(policy, np.repeat(stocks, len(factors), axis=1), seed=seed, futures=futures, progress=part)

    # A parabola through each product's stock, a step either side, in ever smaller steps.
    training = draw_factors(plan.scenario, max(planner.affordable_runs // 4, 32), seed=10)
    free, best = np.flatnonzero(allowed.free), np.array(plan.stock)
    for done, share in enumerate(_SEARCH_STEPS if free.size else ()):
        steps = np.maximum(np.round(share * np.maximum(best, 0.1 * best.max())), 1).astype(np.int64)
        moves = np.diag(steps)[:, free]
        # Where the step down would pass the least stock, the three points move up instead.
        lift = np.diag(np.maximum(allowed.least + steps - best, 0))[:, free]
        stocks = best[:, None] + np.concatenate([lift - moves, lift, lift + moves], axis=1)
        distinct, which = np.unique(stocks, axis=1, return_inverse=True)
        tried = play(distinct, training, 11 + done, progress.part(0.16 * done, 0.16 * (done + 1)))
        down, middle, up = tried.steadied.reshape(-1, len(training)).mean(axis=1)[which].reshape(3, -1)
        bend = np.maximum(2 * middle - up - down, np.abs(up - down) / 3 + 1e-200)
        best[free] += lift.sum(axis=0) + np.round(steps[free] * (up - down) / (2 * bend)).astype(np.int64)
        best = np.maximum(best, allowed.least)

    # The search is noisy, so its answer must prove itself on draws of its own before it is recommended.
    trial = draw_factors(plan.scenario, 2 * len(training), seed=18)
    if tuple(best) != plan.stock:
        tried = play(np.transpose([plan.stock, best]), trial, 19, progress.part(0.64, 0.76))
        gain = np.diff(tried.steadied.reshape(2, -1), axis=0)[0]
        if gain.mean() < 2 * standard_error(gain):
            best = np.array(plan.stock)

    fresh = draw_factors(plan.scenario, planner.affordable_runs, seed=20)
    stocks, which = np.unique(np.transpose([plan.stock, best]), axis=1, return_inverse=True)
    seasons = play(stocks, fresh, 21, progress.part(0.76, 1))
    steadied, profit = (each.reshape(-1, len(fresh))[which] for each in (seasons.steadied, seasons.profit))
    worst = np.sort(profit, axis=1)[:, : len(fresh) // 10].mean(axis=1)
    single, hedged = (
        Buy(stock, float(steadied[row].mean()), float(standard_error(steadied[row])), float(worst[row]))
        for row, stock in enumerate((plan.stock, tuple(best.tolist())))
    )
    return Hedge(plan, len(fresh), single, hedged, float(standard_error(steadied[1] - steadied[0])))
