"""What to buy, knowing that the forecast may be wrong.

A planner who knew each market would buy until the mean worth of a unit, across markets, fell to its cost. That is
quick to find, and gives the direction in which to move from the single-forecast buy. How far to move is then found by
playing whole seasons with the planner who has to learn.
"""

import numpy as np

from engine.forecast.belief import Belief
from engine.forecast.markets import Markets
from engine.model.arrays import Floats, Ints, Stock
from engine.model.progress import Progress
from engine.planning.learning import LearningPolicy, outlook_in
from engine.planning.methods import Methods
from engine.planning.simulation import Seasons, play_seasons, standard_error
from engine.planning.stock import StockRange
from engine.solvers.fluid.policy import ResolvingPolicy
from engine.solvers.policy import Policy, Quote

_MARKETS_KNOWN, _ROUNDS = 96, 12
_DISTANCES = np.array([0.0, 0.75, 1.5])


def play_buys(
    policy: Policy, stocks: Ints, markets: Markets, progress: Progress, period: int = 1, last: Quote | None = None
) -> Seasons:
    """Each column of `stocks` in every market: the first buy's seasons, then the second's."""
    stock, repeated = np.repeat(stocks, len(markets), axis=1), markets.repeated(stocks.shape[1])
    return play_seasons(policy, stock, period=period, seed=markets.seed, last=last, markets=repeated, progress=progress)


def hedged_stock(methods: Methods, belief: Belief, single: Stock, progress: Progress) -> Stock:
    """The single-forecast buy stands unless another beats it by more than its standard error."""
    planner, allowed = methods.fluid.policy(), methods.allowed
    informed = _if_known(planner, belief.draw(_MARKETS_KNOWN, seed=10), allowed, single, progress.part(0, 0.25))

    def along(distances: Floats) -> Ints:
        moved = np.array(single)[:, None] + np.outer(informed - single, distances)
        return np.maximum(moved.round(), allowed.least[:, None]).astype(np.int64)

    if tuple(along(_DISTANCES)[:, -1]) == single:
        return single
    markets = belief.draw(max(planner.affordable_runs // 10, 24) * 2, seed=11)
    played = play_buys(LearningPolicy(planner, belief), along(_DISTANCES), markets, progress.part(0.25, 1))
    # A parabola through the three buys, for each mirrored pair of markets.
    bend, slope, _ = np.polyfit(_DISTANCES, played.steadied.reshape(3, -1, 2).mean(axis=2), 2)
    distances = np.linspace(0, _DISTANCES[-1], 31)
    gains = np.outer(distances**2, bend) + np.outer(distances, slope)
    best = int(gains.mean(axis=1).argmax())
    # Near the best buy the gain is flat and its error is not, so the test is of the first half of the move.
    if gains[(best + 1) // 2].mean() <= standard_error(gains[(best + 1) // 2]):
        return single
    return tuple(along(distances)[:, best].tolist())


def _if_known(
    planner: ResolvingPolicy, markets: Markets, allowed: StockRange, start: Stock, progress: Progress
) -> Floats:
    """Each product steps toward the stock whose last unit just pays, in steps that halve when it passes."""
    demand, outlook = planner.demand, outlook_in(markets, planner, 0.0)
    # Where salvage equals cost every unit pays, so one must at least be likely to sell.
    cost = demand.cost + 1e-3 * demand.usual_prices.mean(axis=1) * (demand.cost == demand.salvage)
    stock = np.array(start, dtype=float)
    steps, before = 0.12 * np.maximum(stock, 0.02 * stock.max() + 1), np.zeros(len(stock))
    for done in range(_ROUNDS):
        progress.report(done / _ROUNDS)
        units = np.repeat(np.maximum(stock.round(), allowed.free)[:, None], len(markets), axis=1).astype(np.int64)
        worth = planner.quote_for(outlook, 0.0, units, None).unit_values.mean(axis=1)
        way = np.sign(worth - cost) * allowed.free
        steps *= np.where(way * before < 0, 0.5, np.where(way * before > 0, 1.15, 1.0))
        stock, before = np.maximum(stock + way * steps, allowed.least), way
    return stock
