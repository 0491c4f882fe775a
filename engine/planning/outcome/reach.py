"""Where a plan rests on a default price limit, and what a wider one would add."""

from dataclasses import dataclass, replace

import numpy as np

from engine.model.arrays import ratio
from engine.model.progress import Progress
from engine.model.rules.book import REACH_DOWN, REACH_UP, PriceRange, to_cents
from engine.planning.at_volume import search_from
from engine.planning.strategy import Strategy

# The limits that are tried in place of the default ones.
WIDER_DOWN, WIDER_UP = 0.5, 0.2
# A product leans on a limit if it sells this much of its units there.
_LEANING_SHARE = 0.02
# The gain is given to two figures, so this share of a whole search will do.
_SEARCH = 0.3


@dataclass(frozen=True)
class Leaning:
    product: int
    limit: float
    wider: float


@dataclass(frozen=True)
class Reach:
    leanings: tuple[Leaning, ...]
    # In profit if sales run evenly, with all those limits widened. A buy that is not hedged is chosen again.
    gain: float


def _default_limits(allowed: PriceRange) -> dict[float, float]:
    """Each default limit in force, and a wider one."""
    if allowed.reach is None:
        return {}
    scales = ((1 - WIDER_DOWN) / (1 - REACH_DOWN), (1 + WIDER_UP) / (1 + REACH_UP))
    in_force = zip(allowed.reach, (allowed.floor, allowed.ceiling), scales, strict=True)
    return {limit: to_cents(limit * scale, round) for default, limit, scale in in_force if default == limit}


def reach_of(strategy: Strategy, progress: Progress) -> Reach | None:
    start, book = (
        strategy.start.holding(strategy.stock) if strategy.trials else strategy.start,
        strategy.start.problem.rules,
    )
    if not (book.in_force and any(map(_default_limits, book.ranges))):
        return None
    course, ranges, leanings = strategy.course, list(book.stated_ranges), []
    weights = ratio(course.sales, course.sales.sum(axis=1, keepdims=True), 0.0)
    for product, allowed in enumerate(book.ranges):
        for limit, wider in _default_limits(allowed).items():
            if weights[product, np.isclose(course.prices[product], limit, rtol=1e-9, atol=0)].sum() > _LEANING_SHARE:
                leanings.append(Leaning(product, limit, wider))
                ends = ranges[product].floor, ranges[product].ceiling, wider
                ranges[product] = replace(ranges[product], floor=min(ends), ceiling=max(ends))
    if not leanings:
        return None
    stated, problem = (
        each.under(replace(each.rules, stated_ranges=tuple(ranges))) for each in (start.stated, start.problem)
    )
    narrow, wide = (
        search_from(each, progress, thoroughness=_SEARCH)[1].profit
        for each in (start, replace(start, stated=stated, problem=problem))
    )
    return Reach(tuple(leanings), max(wide - narrow, 0.0))
