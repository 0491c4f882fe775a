"""A plan as a dated list of prices, with the stock levels at which to depart from it."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from engine.model.arrays import Floats, Ints
from engine.model.progress import Progress
from engine.planning.plan import Plan
from engine.solvers.fluid.policy import fluid_bound
from engine.solvers.policy import Policy, Quote

_PROBES = 16
MOST_TRIGGERED_REVIEWS = 60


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


def _expected_course(plan: Plan) -> Iterator[tuple[int, Ints, Quote | None, Quote]]:
    """Each review of a season in which demand is just as forecast: its period, stock, last quote and quote."""
    policy, demand = plan.policy, plan.demand
    assert policy.reviews is not None
    slices = demand.slices().since(plan.period - 1)
    times = np.union1d(policy.reviews[policy.reviews >= plan.period], plan.period - 1)
    edges = [*slices.position(times), len(slices.start)]
    left, last = np.array(plan.stock, dtype=float), plan.last
    for time, first, end in zip(times, edges, edges[1:], strict=False):
        # A product that is expected to have sold out still needs a price, in case it has not.
        stock = np.maximum(left.round(), np.minimum(plan.stock, 1)).astype(np.int64)[:, None]
        quote = policy.quote(float(time), stock, last)
        yield int(time) + 1, stock, last, quote
        for step in range(first, end):
            shares = demand.response.shares(np.where(left > 0, slices.appeal[:, step], -np.inf), quote.prices[:, 0])
            left = np.maximum(left - slices.customers[step] * shares, 0.0)
        # Only the prices carry over, as in a look-up, so that the two always agree.
        last = Quote(quote.prices, quote.unit_values, listed=quote.listed)


def price_calendar(plan: Plan, progress: Progress | None = None) -> list[Review]:
    """For a plan under price rules. Each trigger takes the other products' stock to be as expected."""
    progress, calendar = (progress or Progress()).part(0, 1, "Finding triggers"), list[Review]()
    count = len(plan.stock)
    for period, stock, last, quote in _expected_course(plan):
        progress.report((period - plan.period) / (plan.scenario.horizon.periods + 1 - plan.period))
        found: list[Trigger | None] = [None] * (2 * count)
        if 0 < len(calendar) < MOST_TRIGGERED_REVIEWS:
            found = _triggers(plan.policy, period - 1, stock, np.array(plan.stock), last, quote.prices[:, 0])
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
    searches = np.arange(2 * count)
    while True:
        probes = np.linspace(near, far, _PROBES + 1, axis=1).round().astype(np.int64)
        positions = np.repeat(stock, probes.size, axis=1).reshape(count, *probes.shape)
        positions[products, searches] = probes
        quoted = policy.quote(time, positions.reshape(count, -1), last).prices.reshape(positions.shape)
        own = quoted[products, searches]
        moved = signs[:, None] * (prices[products, None] - own) > 0
        first, exists = moved.argmax(axis=1), np.asarray(moved.any(axis=1))
        near, far = probes[searches, np.maximum(first - 1, 0)], probes[searches, first]
        if (np.abs(far - near) <= 1).all():
            found = zip(near.tolist(), own[searches, first].tolist(), exists.tolist(), strict=True)
            return [Trigger(units, price) if there else None for units, price, there in found]


def frozen_prices(plan: Plan) -> Floats:
    """The plan as a calendar fixed in advance, (products, periods). A sold-out product keeps its last price."""
    demand = plan.demand
    if not plan.scenario.has_rules:
        stock = np.array(plan.stock, dtype=float)[:, None]
        appeal = np.where(stock > 0, demand.at(np.arange(demand.periods) + 0.5)[1], -np.inf)
        shadow = fluid_bound(demand, 0.0, stock).shadow_prices
        return demand.response.best(appeal, np.broadcast_to(shadow, appeal.shape)).prices
    prices = np.full((len(plan.stock), demand.periods), np.nan)
    for period, _, _, quote in _expected_course(plan):
        prices[:, period - 1 :] = np.where(np.isnan(quote.prices), prices[:, period - 1 :], quote.prices)
    return prices
