"""A plan as a dated list of prices, with the stock levels at which to depart from it."""

from dataclasses import dataclass

import numpy as np

from engine.model.arrays import Floats, Ints
from engine.model.progress import Progress
from engine.planning.plan import Plan
from engine.solvers.fluid.policy import fluid_bound
from engine.solvers.policy import Policy, Quote

# Where a bracket is probed, as parts of the way from its near end.
_EVEN, _NEAR_FIRST = np.arange(1, 17) / 16, np.array([1 / 16, 1 / 4, 1])
_MOST_PROBED_EVENLY = 4
_MOST_TRIGGERED_REVIEWS = 60


@dataclass(frozen=True)
class Trigger:
    """Charge `price` if the units left are beyond `units`: above for a cut, below for a rise."""

    units: int
    price: float


@dataclass(frozen=True)
class Review:
    period: int
    # If sales have gone as expected until now; at least 1 of anything that was bought.
    stock: tuple[int, ...]
    prices: Floats
    cuts: tuple[Trigger | None, ...]
    rises: tuple[Trigger | None, ...]


def triggered_reviews(plan: Plan) -> int:
    """How many reviews get triggers. Where each probe is a search of its own, only the nearest do."""
    return max(60 // len(plan.stock) ** 2, 2) if plan.course.legs[0].quote.memory else _MOST_TRIGGERED_REVIEWS


def price_calendar(plan: Plan, progress: Progress | None = None) -> list[Review]:
    """For a plan under price rules. Each trigger takes the other products' stock to be as expected."""
    progress, calendar = (progress or Progress()).part(0, 1, "Finding triggers"), list[Review]()
    count, supply = len(plan.stock), plan.problem.supply
    for leg in plan.course.legs:
        period, stock, last, quote = int(leg.time) + 1, leg.stock, leg.last, leg.quote
        progress.report((period - plan.period) / (plan.scenario.horizon.periods + 1 - plan.period))
        delivered = supply.pending(plan.period - 1) - supply.pending(leg.time)
        most = plan.stock + delivered + plan.course.ordered.astype(np.int64) * (supply.reorder_arrives < leg.time)
        found: list[Trigger | None] = [None] * (2 * count)
        if 0 < len(calendar) < triggered_reviews(plan):
            found = _triggers(plan.policy, period - 1, stock, most, last, quote.prices[:, 0])
        expected = tuple(stock[:, 0].tolist())
        calendar.append(Review(period, expected, quote.prices[:, 0], tuple(found[:count]), tuple(found[count:])))
    return calendar


def _triggers(
    policy: Policy, time: int, stock: Ints, most: Ints, last: Quote | None, prices: Floats
) -> list[Trigger | None]:
    """Each product's nearest cut, then each one's nearest rise, by narrowing all their brackets together."""
    count = len(most)
    products, signs = np.tile(np.arange(count), 2), np.repeat([1, -1], count)
    near, far = stock[products, 0], np.concatenate([most, np.minimum(stock[:, 0], 1)])
    # A probe costs more with every product, so many products halve their brackets after a first look that favours near.
    few = count <= _MOST_PROBED_EVENLY
    parts, later = (_EVEN, _EVEN[:-1]) if few else (_NEAR_FIRST, np.array([0.5]))
    found, searches = np.full(2 * count, np.nan), np.flatnonzero(near != far)
    while searches.size:
        probes = (near[searches, None] + np.outer((far - near)[searches], parts)).round().astype(np.int64)
        positions, rows = np.repeat(stock, probes.size, axis=1).reshape(count, *probes.shape), np.arange(len(searches))
        positions[products[searches], rows] = probes
        quoted = policy.quote(time, positions.reshape(count, -1), last).prices.reshape(positions.shape)
        # The far end closes each row. Its price is NaN until it is known to have moved.
        own = np.column_stack([quoted[products[searches], rows], found[searches]])
        ends = np.column_stack([near[searches], probes, far[searches]])
        moved = signs[searches, None] * (prices[products[searches], None] - own) > 0
        first, exists = moved.argmax(axis=1), moved.any(axis=1)
        near[searches], far[searches] = ends[rows, first], ends[rows, first + 1]
        found[searches] = np.where(exists, own[rows, first], np.nan)
        searches, parts = searches[exists & (np.abs(far - near)[searches] > 1)], later
    return [
        None if np.isnan(price) else Trigger(int(units), float(price)) for units, price in zip(near, found, strict=True)
    ]


def frozen_prices(plan: Plan) -> Floats:
    """The plan as a calendar fixed in advance, (products, periods). A sold-out product keeps its last price."""
    problem = plan.problem
    if not (plan.scenario.has_rules or problem.supply.deliveries.any()):
        stock = np.array(plan.stock, dtype=float)[:, None]
        appeal = np.where(stock > 0, problem.demand.at(np.arange(problem.periods) + 0.5)[1], -np.inf)
        shadow = fluid_bound(problem, plan.period - 1.0, stock).shadow_prices
        return problem.demand.response.best(
            appeal, shadow + problem.economics.drift_of_sale(np.arange(problem.periods) + 0.5)
        ).prices
    prices = np.full((len(plan.stock), problem.periods), np.nan)
    for leg in plan.course.legs:
        later = prices[:, int(leg.time) :]
        later[:] = np.where(np.isnan(leg.quote.prices), later, leg.quote.prices)
    return prices
