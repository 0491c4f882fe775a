"""What to buy, knowing that the forecast may be wrong.

A planner who knew each market would buy until the mean worth of a unit, across markets, fell to its cost. That is
quick to find, and gives the direction in which to move from the single-forecast buy. How far to move is then found by
playing whole seasons with the planner who has to learn.
"""

from dataclasses import dataclass

import numpy as np

from engine.forecast.belief import Belief
from engine.forecast.markets import Markets
from engine.model.arrays import Floats, Ints, Stock
from engine.model.progress import Progress
from engine.planning.methods import Methods
from engine.planning.outcome.course import follow
from engine.planning.outcome.simulation import BAND, PlayedSeasons, play_seasons, standard_error
from engine.planning.season.planner import LearningPolicy, outlook_in
from engine.solvers.policy import Policy, Quote, column_of

_MARKETS_KNOWN, _ROUNDS = 96, 12
_DISTANCES = np.array([0.0, 0.75, 1.5])


def play_buys(
    policy: Policy, stocks: Ints, markets: Markets, progress: Progress, period: int = 1, last: Quote | None = None
) -> PlayedSeasons:
    """Each column of `stocks` in every market: the first buy's seasons, then the second's."""
    stock, repeated = np.repeat(stocks, len(markets), axis=1), markets.repeated(stocks.shape[1])
    return play_seasons(policy, stock, period=period, seed=markets.seed, last=last, markets=repeated, progress=progress)


def hedged_stock(methods: Methods, belief: Belief, single: Stock, progress: Progress) -> Stock:
    """The single-forecast buy stands unless another beats it by more than its standard error."""
    informed = _if_known(methods, belief.draw(_MARKETS_KNOWN, seed=10), single, progress.part(0, 0.25))
    return _best_toward(methods, belief, single, informed, progress.part(0.25, 1))


@dataclass(frozen=True)
class Option:
    """What a second order adds to the mean profit, on draws that chose neither buy."""

    gain: float
    standard_error: float
    # The best stock without it, and the second order's mean and the ends of its range.
    stock_without: Stock
    orders: Floats


def buy_with_option(methods: Methods, belief: Belief, single: Stock, progress: Progress) -> tuple[Stock, Option]:
    """From the best buy for ordering only once, toward one that just lasts until the second order arrives."""
    problem, supply, allowed = methods.problem, methods.problem.supply, methods.allowed
    once = methods.under(methods.book, problem.without_reorder())
    without = stock = once.fluid.solve(progress.part(0, 0.1)).stock
    if allowed.free.any():
        stock = without = hedged_stock(once, belief, without, progress.part(0.1, 0.4))
        sales = follow(methods.fluid.policy(), 1, single, None).sales
        early = np.arange(problem.periods) < supply.reorder_arrives[:, None]
        needed = np.minimum(((sales - supply.deliveries) * early).sum(axis=1), without)
        # The furthest buy that is tried is that much.
        toward = np.where(supply.may_reorder, without + (needed - without) / _DISTANCES[-1], without)
        stock = _best_toward(methods, belief, without, toward, progress.part(0.4, 0.7))
    learners = [LearningPolicy(each.fluid.policy(), belief) for each in (methods, once)]
    markets = belief.draw(max(2 * learners[0].affordable_runs, 100) // 2 * 2, seed=12)
    twice, plain = (
        play_buys(learner, column_of(units), markets, progress.part(0.7, 1))
        for learner, units in zip(learners, (stock, without), strict=True)
    )
    gains = (twice.profit_less_noise - plain.profit_less_noise).reshape(-1, 2).mean(axis=1)
    orders = np.vstack([twice.ordered.mean(axis=1), np.quantile(twice.ordered, BAND, axis=1)])
    return stock, Option(float(gains.mean()), float(standard_error(gains)), without, orders)


def _best_toward(methods: Methods, belief: Belief, start: Stock, goal: Floats, progress: Progress) -> Stock:
    planner, allowed = methods.fluid.policy(), methods.allowed

    def along(distances: Floats) -> Ints:
        return allowed.nearest(np.array(start)[:, None] + np.outer(goal - start, distances))

    if tuple(along(_DISTANCES)[:, -1]) == start:
        return start
    markets = belief.draw(max(planner.affordable_runs // 10, 24) * 2, seed=11)
    played = play_buys(LearningPolicy(planner, belief), along(_DISTANCES), markets, progress)
    # A parabola through the three buys, for each mirrored pair of markets.
    bend, slope, _ = np.polyfit(_DISTANCES, played.profit_less_noise.reshape(3, -1, 2).mean(axis=2), 2)
    distances = np.linspace(0, _DISTANCES[-1], 31)
    gains = np.outer(distances**2, bend) + np.outer(distances, slope)
    best = int(gains.mean(axis=1).argmax())
    # Near the best buy the gain is flat and its error is not, so the test is of the first half of the move.
    if gains[(best + 1) // 2].mean() <= standard_error(gains[(best + 1) // 2]):
        return start
    for step in (best, best * 2 // 3, best // 3):
        stock = tuple(along(distances)[:, step].tolist())
        # More stock may put a target out of reach.
        targets = methods.book and any(rule.key == "clear" for rule in methods.book.rules)
        if not targets or methods.at(1, stock, None).fluid.search(progress.part(1, 1), any_allowed=True)[1].allowed:
            return stock
    return start


def _if_known(methods: Methods, markets: Markets, start: Stock, progress: Progress) -> Floats:
    """Each product steps toward the stock whose last unit just pays, in steps that halve when it passes."""
    planner, allowed = methods.fluid.valuer(), methods.allowed
    problem, outlook, pending = planner.problem, outlook_in(markets, planner, 0.0), planner.problem.supply.pending(0.0)
    # Where salvage equals cost every unit pays, so one must at least be likely to sell.
    cost = problem.economics.cost + 1e-3 * problem.demand.usual_prices.mean(axis=1) * (
        problem.economics.cost == problem.economics.lowest_value
    )
    stock = np.array(start, dtype=float)
    steps, before = 0.12 * np.maximum(stock, 0.02 * stock.max() + 1), np.zeros(len(stock))
    for done in range(_ROUNDS):
        progress.report(done / _ROUNDS)
        units = np.repeat(np.maximum(stock.round() + pending, allowed.free)[:, None], len(markets), axis=1).astype(
            np.int64
        )
        worth = planner.quote_for(outlook, 0.0, units, None).unit_values.mean(axis=1)
        way = np.sign(worth - cost) * allowed.free
        steps *= np.where(way * before < 0, 0.5, np.where(way * before > 0, 1.15, 1.0))
        stock, before = np.maximum(stock + way * steps, allowed.least), way
    return stock
