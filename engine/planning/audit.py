"""Checks a calendar against a scenario's rules as the manual words them. It shares no logic with the solvers."""

import math
from collections.abc import Iterator, Sequence

from engine.model.curves import by_period
from engine.model.scenario import Product, Scenario

Calendar = Sequence[Sequence[float | None]]
_ROUNDING = 2e-5


class BrokenRuleError(RuntimeError):
    """A solver's fault, never the user's. No plan is better than one that breaks a rule."""


def audit(scenario: Scenario, first: int, calendar: Calendar, before: Sequence[float | None], own_choice: bool) -> None:
    """With `own_choice`, the first period's prices are the user's, who may break a rule."""
    found = breaches(scenario, first, calendar, before, own_choice)
    if broken := [words for period, words in found if period > first or not own_choice]:
        raise BrokenRuleError(" ".join(broken))


def breaches(
    scenario: Scenario,
    first: int,
    calendar: Calendar,
    before: Sequence[float | None] | None = None,
    own_choice: bool = False,
) -> Iterator[tuple[int, str]]:
    """The period, and a sentence, for each breach.

    `calendar` is [product][period from `first`], and `before` has the list prices until then. None and NaN mean not
    on sale.
    """
    for at, (product, prices) in enumerate(zip(scenario.products, calendar, strict=True)):
        listed = _known(before[at]) if before else None
        low, high = _limits(scenario, product, [each for each in (listed, own_choice and _known(prices[0])) if each])
        # A change is due at a review, and may show only later if a promotion hides it.
        may_change = False
        for period, price in enumerate(map(_known, prices), start=first):
            may_change |= (period - 1) % (scenario.rules.review_every or 1) == 0
            if price is None:
                continue
            faults = []
            if period < product.launch:
                faults.append("is on sale before its launch")
            if (temporary := _temporary(scenario, product, period)) is not None:
                faults += [] if _same(price, temporary) else [f"is not at its event's price of {temporary:g}"]
            else:
                held = listed is not None and _same(price, listed)
                if may_change or not held:
                    if not low * (1 - _ROUNDING) <= price <= high * (1 + _ROUNDING):
                        faults.append(f"is outside its limits of {low:g} to {high:g}")
                    if product.price_points and not any(_same(price, point) for point in product.price_points):
                        faults.append("is not at one of its price points")
                if listed is not None and not held:
                    faults += [] if may_change else ["changes between reviews"]
                    faults += [f"is raised from {listed:g}"] if product.never_raise and price > listed else []
                listed, may_change = price, False
            for fault in faults:
                yield period, f"{product.name} at {price:g} in {scenario.horizon.unit} {period} {fault}."


def _known(price: float | None) -> float | None:
    return None if price is None or math.isnan(price) else price


def _same(first: float, second: float) -> bool:
    return math.isclose(first, second, rel_tol=_ROUNDING)


def _temporary(scenario: Scenario, product: Product, period: int) -> float | None:
    running = (each for each in scenario.events if each.product == product.name and each.first <= period <= each.last)
    return next((each.price for each in running if each.price), None)


def _limits(scenario: Scenario, product: Product, current: list[float]) -> tuple[float, float]:
    """The default limits stretch to take in a price that is already being charged."""
    low, high = 0.0, math.inf
    if product.forecast is not None and product.price is not None and not product.price_points:
        known = [*by_period(product.price, scenario.horizon)[product.launch - 1 :], *product.known_prices]
        low = min([0.7 * min(*known, product.max_price or math.inf), *current])
        high = max([1.1 * max(*known, product.min_price or 0.0), *current])
    return low if product.min_price is None else product.min_price, product.max_price or high
