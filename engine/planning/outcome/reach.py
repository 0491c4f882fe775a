"""Where a plan rests on a default price limit, and what a wider one would add."""

from dataclasses import dataclass, replace

import numpy as np

from engine.model.arrays import Stock, ratio
from engine.model.progress import Progress
from engine.model.rules.book import REACH_DOWN, REACH_UP, PriceRange, to_cents
from engine.planning.methods import Methods
from engine.planning.outcome.course import follow
from engine.planning.outcome.simulation import policy_profit
from engine.solvers.policy import Policy, Quote
from engine.solvers.solution import Solution

# The limits that are tried in place of the default ones.
WIDER_DOWN, WIDER_UP = 0.5, 0.2
# A product leans on a limit if it sells this much of its units there.
_LEANING_SHARE = 0.02


@dataclass(frozen=True)
class Leaning:
    product: int
    limit: float
    wider: float


@dataclass(frozen=True)
class Reach:
    leanings: tuple[Leaning, ...]
    # In profit, with all those limits widened and the stock chosen again.
    gain: float


def _default_limits(allowed: PriceRange) -> dict[float, float]:
    """Each default limit in force, and a wider one."""
    if allowed.reach is None:
        return {}
    scales = ((1 - WIDER_DOWN) / (1 - REACH_DOWN), (1 + WIDER_UP) / (1 + REACH_UP))
    in_force = zip(allowed.reach, (allowed.floor, allowed.ceiling), scales, strict=True)
    return {limit: to_cents(limit * scale, round) for default, limit, scale in in_force if default == limit}


def reach_of(
    methods: Methods, policy: Policy, stock: Stock, period: int, last: Quote | None, progress: Progress
) -> Reach | None:
    book = methods.book
    if book is None or not any(map(_default_limits, book.ranges)):
        return None
    course, ranges, leanings = follow(policy, period, stock, last), list(book.ranges), []
    weights = ratio(course.sales, course.sales.sum(axis=1, keepdims=True), 0.0)
    for product, allowed in enumerate(book.ranges):
        for limit, wider in _default_limits(allowed).items():
            if weights[product, np.isclose(course.prices[product], limit, rtol=1e-9, atol=0)].sum() > _LEANING_SHARE:
                leanings.append(Leaning(product, limit, wider))
                ends = ranges[product].floor, ranges[product].ceiling, wider
                ranges[product] = replace(ranges[product], floor=min(ends), ceiling=max(ends))
    if not leanings:
        return None
    widened = methods.under(replace(book, ranges=tuple(ranges)))
    # Both by the large-volume method and on the same seasons, so that only the limits differ.
    first = methods.fluid.solve(progress) if policy.exact else Solution(policy, stock)
    narrow, wide = (
        policy_profit(each.policy, each.stock, progress, period, last, max(each.policy.affordable_runs // 16, 8)).profit
        for each in (first, widened.fluid.solve_like(methods.fluid, progress))
    )
    return Reach(tuple(leanings), max(wide - narrow, 0.0))
