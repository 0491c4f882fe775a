"""Rules that cannot all be kept: the fewest that are in conflict, and the nearest values that would work."""

import bisect
from collections.abc import Iterator, Sequence
from typing import Any

from engine.model.conversion import in_appeal_terms
from engine.model.errors import InputError, InputProblem, Location, field_name
from engine.model.problem import Problem
from engine.model.progress import Progress
from engine.model.rules.kinds import Rule, rules_of
from engine.model.scenario import Clear, Scenario
from engine.planning.at_volume import search_from
from engine.planning.start import Start

_MOST_REMEDIES = 3
_DEFAULTS = {"min_price": "default lowest price", "max_price": "default highest price"}


class ConflictError(InputError):
    """`locations` are the inputs in conflict."""

    def __init__(self, locations: Sequence[Location], message: str) -> None:
        super().__init__(InputProblem(locations[0], message))
        self.locations = tuple(locations)


def conflict_in(scenario: Scenario, progress: Progress) -> ConflictError | None:
    """None if some calendar keeps every rule after all. The search is a heuristic, and so is the answer."""

    def possible(each: Scenario) -> bool:
        return not each.has_rules or search_from(Start.opening(Problem.of(each)), progress, any_allowed=True)[1].allowed

    # There, the default limits are rules like any other.
    stated = in_appeal_terms(scenario)
    if possible(stated):
        return None
    rules, smallest = rules_of(stated), stated
    for order in (rules, rules[::-1]):
        needed = stated
        for rule in order:
            if not possible(lifted := rule.changed_in(needed)):
                needed = lifted
        smallest = min(needed, smallest, key=lambda each: len(rules_of(each)))
        if len(rules_of(smallest)) <= 2:
            break
    conflict = sorted(rules_of(smallest), key=lambda rule: rule.key not in ("clear", "price_gap"))

    def remedies() -> Iterator[str]:
        for rule in conflict:
            # With every other rule in force, unless they hold a second conflict.
            beside, values = stated if possible(rule.changed_in(stated)) else smallest, rule.looser(stated)
            at = bisect.bisect(values, False, key=lambda value: possible(rule.changed_in(beside, value)))
            if at < len(values):
                yield f"{_name(scenario, rule)} of {_value(values[at])}"

    names = [_name(scenario, rule, _value(rule.value)) for rule in conflict]
    message = f"No calendar keeps {' together with '.join(filter(None, [names[0], ' and '.join(names[1:])]))}"
    current = [
        f"{each.name}'s current_price ({each.current_price:g})"
        for at, each in enumerate(scenario.products)
        if each.current_price and any(rule.product in (at, -1) for rule in conflict)
    ]
    offers = [offer for offer, _ in zip(remedies(), range(_MOST_REMEDIES), strict=False)]
    message += f", starting from {' and '.join(current)}." if current else "."
    message += f" The nearest that would work is {', or '.join(offers)}." if offers else " Remove one of them."
    return ConflictError([rule.location for rule in conflict], message)


def _name(scenario: Scenario, rule: Rule, value: str = "") -> str:
    name = field_name(rule.location)
    if rule.product >= 0:
        product = scenario.products[rule.product]
        name = f"{product.name}'s {rule.key if product.is_set(rule.key) else _DEFAULTS[rule.key]}"
    return f"{name} ({value})" if value else name


def _value(value: Any) -> str:
    if isinstance(value, Clear):
        return f"{value.percent:g}% by period {value.by}"
    if isinstance(value, tuple):
        return (
            f"{min(value):g} to {max(value):g}"
            if len(value) > 4
            else ", ".join(f"{each:g}" for each in value) or "none"
        )
    return "" if isinstance(value, bool) else f"{value:,.10g}"
