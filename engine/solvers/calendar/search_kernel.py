"""The compiled inner loops of `search`. Import it only when it is needed: numba is slow to load.

A calendar is a level for each product and stretch. A move edits the levels that are wanted, and `_obey` turns them into
the nearest that each product's own rules allow. The rules between products, and targets, count against the score.
"""

import math
from typing import Any, NamedTuple

import numpy as np
from numba import njit

from engine.compiled.caching import cached_kernel
from engine.compiled.loading import INNER
from engine.model.arrays import Floats, Ints
from engine.solvers.calendar.search_terms import BROKEN, CLEAR_MARGIN, PROFIT, SCORE, SHORT, Positions, SearchTerms

_FAST: dict[str, Any] = {"fastmath": {"contract", "nsz", "nnan", "ninf", "reassoc"}}
_INNER = {**INNER, **_FAST}
_INLINE = {**_INNER, "forceinline": True}
# The rows of `tally`.
_LEFT, _WEIGHT, _WANTED, _MARGIN, _SOLD, _UNMET, _ARRIVED, _LOWEST, _LOWEST_EARLY, _LOWEST_LATE, _ROOM = range(11)
# What missing a whole target costs, and breaking a rule throughout, as multiples of all that could be earned.
_SHORT_COST, _BROKEN_COST = 1e3, 1e6
_NARROW_COST = 0.015


class _Case(NamedTuple):
    """One position."""

    customers: Floats
    pull: Floats
    deterrence: Floats
    # The weight at an event's price, or 0.
    promoted: Floats
    stock: Floats
    sold: Floats
    last: Ints
    changes_left: Floats
    set_at: Floats
    opens: Ints
    tally: Floats
    luck: np.ndarray


@njit(**_INLINE)
def _random(luck: np.ndarray) -> float:
    luck[0] = luck[0] * np.uint64(6364136223846793005) + np.uint64(1442695040888963407)
    return float(np.int64(luck[0] >> np.uint64(11))) / 2.0**53


@njit(**_INLINE)
def _pick(luck: np.ndarray, count: int) -> int:
    return int(_random(luck) * count)


@njit(**_INNER)
def _obey(terms: SearchTerms, case: _Case, calendar: Ints, product: int) -> None:
    level, opens, stretches = case.last[product], case.opens[product], calendar.shape[1]
    changes_left, set_at = case.changes_left[product], case.set_at[product]
    if level < 0:
        opening = min(opens, stretches - 1)
        level, set_at = terms.entry[product, calendar[product, opening]], terms.times[opening]
    for stretch in range(stretches):
        if stretch > opens and changes_left >= 1 and terms.may_change[product, stretch]:
            wanted = terms.toward[product, level, calendar[product, stretch]]
            if wanted != level and terms.times[stretch] - set_at >= terms.least_wait[product] - 1e-9:
                level, changes_left, set_at = wanted, changes_left - 1, terms.times[stretch]
        calendar[product, stretch] = level


@njit(**_INLINE)
def _broken(terms: SearchTerms, case: _Case, calendar: Ints, stretch: int) -> float:
    """How far the prices of one stretch are from allowed."""
    tally, broken = case.tally, 0.0
    for product in range(len(calendar)):
        if not terms.selling[product, stretch]:
            continue
        level, stocked = calendar[product, stretch], tally[_LEFT, product] > 0
        before = calendar[product, stretch - 1] if stretch else case.last[product]
        broken += terms.barred[product, level] * stocked
        # A price changed while there is nothing to sell would seem to change when the stock came.
        if not stocked and before >= 0 and level != before and stretch < terms.last_arrival[product]:
            broken += 1.0
        if product and terms.selling[product - 1, stretch]:
            older = product - 1
            missing = terms.prices[older, calendar[older, stretch]] + terms.gap - terms.prices[product, level]
            if missing > 1e-9 * terms.prices[product, level]:
                # A launch cannot wait for a sell-out that is only expected.
                opening = stretch == case.opens[product] or stretch == case.opens[older]
                row = _ARRIVED if opening else _LEFT
                if tally[row, product] > 0 and tally[row, older] > 0:
                    broken += 0.1 + missing / terms.prices[product, level]
    return broken


@njit(**_INLINE)
def _sell(terms: SearchTerms, case: _Case, calendar: Ints, stretch: int, products: int) -> float:
    """The margin earned in one stretch: until the first sell-out, then the next, as customers turn to what remains."""
    tally, earned, arriving = case.tally, 0.0, case.customers[stretch]
    for product in range(products):
        level, price = calendar[product, stretch], terms.temporary[product, stretch]
        weight = case.promoted[product, stretch]
        if not price:
            price, weight = terms.prices[product, level], case.pull[product, stretch] * case.deterrence[product, level]
        tally[_WANTED, product] = weight
        if weight > 0 and tally[_LEFT, product] > 0:
            tally[_MARGIN, product] = price - terms.worth[product, stretch]
    while arriving > 0:
        total = 1.0
        for product in range(products):
            tally[_WEIGHT, product] = tally[_WANTED, product] if tally[_LEFT, product] > 0 else 0.0
            total += tally[_WEIGHT, product]
        rate, first = arriving / total, -1
        for product in range(products):
            if tally[_WEIGHT, product] * rate > tally[_LEFT, product]:
                rate, first = tally[_LEFT, product] / tally[_WEIGHT, product], product
        for product in range(products):
            if tally[_WEIGHT, product] > 0:
                sold = tally[_WEIGHT, product] * rate
                tally[_LEFT, product] = 0.0 if product == first else max(tally[_LEFT, product] - sold, 0.0)
                tally[_SOLD, product] += sold
                earned += sold * tally[_MARGIN, product]
            else:
                tally[_UNMET, product] += rate * total * tally[_WANTED, product] / (total + tally[_WANTED, product])
        arriving = 0.0 if first < 0 else arriving - rate * total
    return earned


@njit(**_INNER)
def _evaluate(terms: SearchTerms, case: _Case, calendar: Ints, orders: Floats) -> tuple[float, float, float, float]:
    """Profit over leaving the stock unsold; that less an allowance for chance; targets missed; and rules broken."""
    tally, profit, chance, short, broken = case.tally, 0.0, 0.0, 0.0, 0.0
    products, stretches = calendar.shape
    for product in range(products):
        tally[_LEFT, product] = tally[_ARRIVED, product] = case.stock[product] + orders[0, product]
        tally[_SOLD, product] = tally[_UNMET, product] = tally[_MARGIN, product] = 0.0
        tally[_LOWEST, product] = tally[_LOWEST_EARLY, product] = tally[_LOWEST_LATE, product] = 1e300
        tally[_ROOM, product] = 1e300
        profit -= orders[0, product] * terms.net_cost[0, product] + orders[1, product] * terms.net_cost[1, product]
    for stretch in range(stretches):
        if terms.eventful[stretch]:
            for product in range(products):
                units = terms.deliveries[product, stretch] + orders[1, product] * (terms.reorder_in[product] == stretch)
                if units:
                    tally[_LEFT, product] += units
                    tally[_ARRIVED, product] += units
                    tally[_UNMET, product] = 0.0
        if terms.watched:
            broken += _broken(terms, case, calendar, stretch)
        # Knowing the usual count lets the compiler unroll every loop.
        if products == 2:
            profit += _sell(terms, case, calendar, stretch, np.int64(2))
        else:
            profit += _sell(terms, case, calendar, stretch, products)
        if terms.eventful[stretch + 1]:
            for product in range(products):
                left, side = (
                    tally[_LEFT, product],
                    _LOWEST_LATE if stretch >= terms.reorder_in[product] else _LOWEST_EARLY,
                )
                tally[_LOWEST, product], tally[side, product] = (
                    min(tally[_LOWEST, product], left),
                    min(tally[side, product], left),
                )
                if terms.clear_after[product] == stretch:
                    share, stock = terms.clear_share[product], tally[_ARRIVED, product] + case.sold[product]
                    sold = (tally[_SOLD, product] + tally[_UNMET, product]) / (1 + CLEAR_MARGIN) + case.sold[product]
                    tally[_ROOM, product] = sold / share - stock
                    short += max(share - sold / stock, 0.0) if tally[_ARRIVED, product] > 0 else 0.0
                    # A target that is only just met will often call for a markdown that the calendar lacks.
                    z = max(sold - share * stock, 0.0) / (math.sqrt(tally[_SOLD, product]) + 1e-9)
                    chance += _NARROW_COST * max(tally[_MARGIN, product], 0.0) * tally[_SOLD, product] / (1 + z * z * z)
    for product in range(products):
        # Sales that chance takes away, where stock and demand are within a few standard deviations.
        spread = math.sqrt(tally[_SOLD, product]) + 1e-9
        z = (tally[_LEFT, product] + tally[_UNMET, product]) / spread
        chance += max(tally[_MARGIN, product], 0.0) * spread * 0.4 / (1 + z * (1.25 + z * (1.1 + z * z * 1.4)))
    return profit, profit - chance, short, broken / stretches


@njit(**_INNER)
def _place(terms: SearchTerms, orders: Floats, lot: int, product: int, units: float, rounding: float) -> None:
    """The order that can be placed nearest to `units`. `rounding` is 0 for down, and nearly 1 for up."""
    size = terms.least[product] if units < terms.least[product] else terms.pack[product]
    orders[lot, product] = min(max(math.floor(units / size + rounding) * size, 0.0), terms.most[product])


@njit(**_INNER)
def _keep_budget(terms: SearchTerms, case: _Case, orders: Floats) -> None:
    products = orders.shape[1]
    over, start = -terms.budget, _pick(case.luck, products)
    for product in range(products):
        over += orders[0, product] * terms.cost[product]
    for turn in range(products):
        product = (start + turn) % products
        if over > 0 and terms.cost[product] > 0:
            units = orders[0, product]
            _place(terms, orders, 0, product, units - over / terms.cost[product], 1e-12)
            over -= (units - orders[0, product]) * terms.cost[product]


@njit(**_INLINE)
def _fit_orders(terms: SearchTerms, case: _Case, calendar: Ints, orders: Floats) -> None:
    """Order about what the calendar would sell."""
    tally, luck, plenty, products = case.tally, case.luck, 1.0, len(calendar)
    for stretch in range(len(case.customers)):
        plenty += case.customers[stretch]
    kept = _pick(luck, 3 * products)
    for product in range(products):
        if product != kept and (terms.may_order[0, product] or terms.may_order[1, product]):
            orders[1, product] *= not terms.may_order[1, product]
            orders[0 if terms.may_order[0, product] else 1, product] = plenty
    _evaluate(terms, case, calendar, orders)
    for product in range(products):
        if product == kept or not (terms.may_order[0, product] or terms.may_order[1, product]):
            continue
        lot = 0 if terms.may_order[0, product] else 1
        spare = tally[_LEFT if _random(luck) < 0.25 else _LOWEST_LATE if lot else _LOWEST, product]
        units = plenty - spare + math.sqrt(tally[_SOLD, product]) * (2 * _random(luck) - 0.7) * _pick(luck, 2)
        rounding = 0.999 * _pick(luck, 2)
        if units > plenty + tally[_ROOM, product] and _random(luck) < 0.9:
            units, rounding = plenty + tally[_ROOM, product], 0.0
        if not lot and terms.may_order[1, product] and _pick(luck, 2):
            _place(terms, orders, 0, product, min(plenty - tally[_LOWEST_EARLY, product], units), 0.999)
            lot, units = 1, units - orders[0, product]
        _place(terms, orders, lot, product, units, rounding)


@njit(**_INNER)
def _move_order(terms: SearchTerms, case: _Case, orders: Floats) -> None:
    luck = case.luck
    product, lot = _pick(luck, orders.shape[1]), _pick(luck, 2)
    lot = lot if terms.may_order[lot, product] else 1 - lot
    if terms.may_order[lot, product]:
        units, up = orders[lot, product], _pick(luck, 2)
        step = (units + terms.least[product] + case.tally[_UNMET, product]) * math.exp(-9 * _random(luck))
        _place(terms, orders, lot, product, units + step * (2 * up - 1), 0.99999 * up)
        if _random(luck) < 0.04:
            orders[lot, product] = 0.0
        if terms.may_order[1 - lot, product] and _pick(luck, 2):
            _place(terms, orders, 1 - lot, product, orders[1 - lot, product] + units - orders[lot, product], 0.5)


@njit(**_INNER)
def _move_prices(terms: SearchTerms, case: _Case, calendar: Ints, product: int, step: int, fixed: bool) -> None:
    luck, cuts, top, stretches = case.luck, terms.cuts, terms.counts[product] - 1, calendar.shape[1]
    at = _pick(luck, len(cuts) - 1) if _random(luck) < 0.85 else 0
    begin, end, kind = cuts[at], cuts[at + 1 + _pick(luck, len(cuts) - 1 - at)], _random(luck)
    level = -1
    if fixed or kind < 0.08:
        begin, end = 0, stretches
    elif kind < 0.2:
        end = stretches
    elif kind < 0.28:
        begin = 0
    elif kind < 0.36:
        end = cuts[at + 1]
    elif kind < 0.88:
        # The run of one price that holds `begin`.
        end, held = begin, calendar[product, begin]
        while begin > 0 and calendar[product, begin - 1] == held:
            begin -= 1
        while end < stretches and calendar[product, end] == held:
            end += 1
        if kind > 0.55:
            # Its price spreads to a neighbour, or a neighbour's takes over some or all of it.
            reach = 1 + int(stretches * _random(luck) ** 4)
            edge = begin if (_pick(luck, 2) and begin) or end == stretches else end
            if edge and _pick(luck, 2):
                begin, end, level = (
                    edge,
                    cuts[min(np.searchsorted(cuts, edge + reach), len(cuts) - 1)],
                    calendar[product, edge - 1],
                )
            elif edge:
                begin, end, level = (
                    cuts[max(np.searchsorted(cuts, edge - reach + 1) - 1, 0)],
                    edge,
                    calendar[product, edge],
                )
    elif kind < 0.92:
        level = _pick(luck, top + 1)
    for stretch in range(begin, end):
        calendar[product, stretch] = level if level >= 0 else min(max(calendar[product, stretch] + step, 0), top)
    _obey(terms, case, calendar, product)


@njit(**_INNER)
def _keep_gap(terms: SearchTerms, case: _Case, calendar: Ints, moved: int) -> None:
    """Push the other products' prices away from this one's, as far as their own rules let them go."""
    products, stretches = calendar.shape
    for way in (1, -1):
        product, pushed = moved + way, True
        while pushed and 0 <= product < products:
            pushed, by = False, product - way
            for stretch in range(stretches):
                limit = terms.gap_limits[(1 - way) // 2, by, calendar[by, stretch]]
                both = terms.selling[product, stretch] and terms.selling[by, stretch]
                if both and way * (limit - calendar[product, stretch]) > 0:
                    calendar[product, stretch], pushed = limit, True
            if pushed:
                _obey(terms, case, calendar, product)
            product += way


@njit(**_INLINE)
def _move(terms: SearchTerms, case: _Case, before: Ints, calendar: Ints, orders: Floats, fixed: bool) -> bool:
    """Returns whether anything may have changed. Under tight rules, most moves come to nothing."""
    luck, products, ordering = case.luck, len(calendar), terms.ordering
    if ordering and (terms.pinned or _random(luck) < 0.2):
        _move_order(terms, case, orders)
        if terms.pinned and _random(luck) < 0.1:
            _fit_orders(terms, case, calendar, orders)
    else:
        product, way = _pick(luck, products), 2 * _pick(luck, 2) - 1
        for _ in range(1 + int(3.5 * _random(luck) ** 2)):
            size = 1 + int(terms.counts[product] * 0.6 * _random(luck) ** 4)
            _move_prices(terms, case, calendar, product, way * size, fixed)
            if terms.gap > -1e200 and _random(luck) < 0.7:
                _keep_gap(terms, case, calendar, product)
            # Stock that one move frees or needs is often made up for by another.
            product, way = (product, -way) if _pick(luck, 2) else (_pick(luck, products), 2 * _pick(luck, 2) - 1)
        same = True
        for product in range(products):
            for stretch in range(calendar.shape[1]):
                same &= calendar[product, stretch] == before[product, stretch]
        if same:
            return False
        if ordering and _random(luck) < 0.7:
            _fit_orders(terms, case, calendar, orders)
    if terms.budget < 1e200:
        _keep_budget(terms, case, orders)
    return True


@njit(**_INNER)
def _copy(calendar: Ints, orders: Floats, to_calendar: Ints, to_orders: Floats) -> None:
    for product in range(len(calendar)):
        for stretch in range(calendar.shape[1]):
            to_calendar[product, stretch] = calendar[product, stretch]
        for lot in range(2):
            to_orders[lot, product] = orders[lot, product]


@njit(**_INNER)
def _score(terms: SearchTerms, case: _Case, calendar: Ints, orders: Floats) -> float:
    _, value, short, broken = _evaluate(terms, case, calendar, orders)
    return value - terms.scale * (_SHORT_COST * short + _BROKEN_COST * broken)


@njit(**_INNER)
def _slide(terms: SearchTerms, case: _Case, calendars: Ints, orders: Floats) -> float:
    """Moves each product's whole calendar up or down for as long as that pays: the answer to most news."""
    best, tried = calendars[1], calendars[2]
    for product in range(len(best)):
        _obey(terms, case, best, product)
    record = _score(terms, case, best, orders[1])
    for turn in range(2 * len(best)):
        product, step, failures = turn % len(best), 1, 0
        while failures < 2:
            _copy(best, orders[1], tried, orders[2])
            for stretch in range(best.shape[1]):
                tried[product, stretch] = min(max(best[product, stretch] + step, 0), terms.counts[product] - 1)
            _obey(terms, case, tried, product)
            score = _score(terms, case, tried, orders[2])
            if score > record + 1e-11 * terms.scale:
                record, step, failures = score, 2 * step, 0
                _copy(tried, orders[2], best, orders[1])
            else:
                step, failures = -1 if step > 0 else 1, failures + (abs(step) == 1)
    return record


@njit(**_INNER)
def _anneal(
    terms: SearchTerms, case: _Case, calendars: Ints, orders: Floats, moves: int, heat: float, fixed: bool
) -> None:
    """Improves calendars[0] and orders[0], cooling from `heat`. The other two of each are scratch space."""
    best, now, tried, scale = calendars[0], calendars[1], calendars[2], terms.scale
    best_orders, now_orders, tried_orders = orders[0], orders[1], orders[2]
    temperature, strictness, record = 0.0, 0.0, -1e300
    value = short = broken = 0.0
    cooling = int(0.85 * moves) if heat else 0
    for move in range(moves + 1):
        if move % 64 == 0 or move == cooling:
            # A rule may be broken for a while at first, to get from one allowed calendar to another.
            part = move / cooling if move < cooling else 1.0
            temperature, strictness = heat * scale * 0.003**part * (move < cooling), scale * 0.3 * 300**part
        if move in (0, cooling):
            _copy(best, best_orders, now, now_orders)
            _, value, short, broken = _evaluate(terms, case, now, now_orders)
            record = value * terms.greed - scale * (_SHORT_COST * short + _BROKEN_COST * broken)
        if not terms.greed and record >= 0:
            return
        _copy(now, now_orders, tried, tried_orders)
        if not _move(terms, case, now, tried, tried_orders, fixed):
            continue
        _, new_value, new_short, new_broken = _evaluate(terms, case, tried, tried_orders)
        score = new_value * terms.greed - scale * (_SHORT_COST * new_short + _BROKEN_COST * new_broken)
        accepted = score > record + 1e-11 * scale
        if accepted:
            record = score
            _copy(tried, tried_orders, best, best_orders)
        elif temperature:
            gain = (new_value - value) * terms.greed - strictness * (new_short - short + new_broken - broken)
            accepted = gain > temperature * math.log(_random(case.luck) + 1e-300)
        if accepted:
            _copy(tried, tried_orders, now, now_orders)
            value, short, broken = new_value, new_short, new_broken


@cached_kernel(**_FAST)
def improve(terms: SearchTerms, given: Positions, begin: int, end: int, moves: int, heat: float, fixed: bool) -> None:
    """For positions `begin` to `end`: improve each one's calendar, or without heat the best of three starts."""
    products, stretches = terms.may_change.shape
    calendars, orders = np.empty((3, products, stretches), dtype=np.int64), np.empty((3, 2, products))
    deterrence, promoted = np.empty(terms.prices.shape), np.zeros((products, stretches))
    tally, luck = np.zeros((11, products)), np.zeros(1, dtype=np.uint64)
    for at in range(begin, end):
        market = min(at, len(given.stiffness) - 1)
        pull, stiffness, stock = given.pull[market], given.stiffness[market], given.stock[at]
        for product in range(products):
            if at == begin or market:
                for level in range(terms.counts[product]):
                    deterrence[product, level] = math.exp(
                        min(max(stiffness * terms.deterrence[product, level], -150), 150)
                    )
                for stretch in range(stretches):
                    if terms.temporary[product, stretch]:
                        factor = math.exp(min(max(stiffness * terms.temporary_deterrence[product, stretch], -150), 150))
                        promoted[product, stretch] = pull[product, stretch] * factor
        luck[0] = given.seeds[at]
        case = _Case(
            given.customers[market], pull, deterrence, promoted, stock, given.sold[at], given.last[at],
            given.changes_left[at], given.set_at[at], given.opens[at], tally, luck,
        )  # fmt: skip
        _copy(given.calendars[at], given.orders[at], calendars[0], orders[0])
        for product in range(products):
            _obey(terms, case, calendars[0], product)
        record = _score(terms, case, calendars[0], orders[0])
        for trial in range(0 if heat or not moves else 3):
            start = given.calendars[at] if trial == 0 else terms.reference if trial == 1 else given.guesses[at]
            _copy(start, given.orders[at], calendars[1], orders[1])
            score = _slide(terms, case, calendars, orders)
            if score > record + 1e-11 * terms.scale:
                record = score
                _copy(calendars[1], orders[1], calendars[0], orders[0])
        _anneal(terms, case, calendars, orders, moves, heat, fixed)
        _copy(calendars[0], orders[0], given.calendars[at], given.orders[at])
        for product in range(products):
            units, ends = stock[product], 0.0
            step = min(math.sqrt(units) + 0.5, units)
            for way in (1, -1):
                stock[product] = units + way * step
                ends += way * _evaluate(terms, case, calendars[0], orders[0])[0]
            stock[product] = units
            given.unit_values[at, product] = ends / (2 * step) if step else 0.0
        profit, value, short, broken = _evaluate(terms, case, calendars[0], orders[0])
        result = given.results[at]
        result[PROFIT], result[SHORT], result[BROKEN] = profit, short, broken
        result[SCORE] = value - terms.scale * (_SHORT_COST * short + _BROKEN_COST * broken)
