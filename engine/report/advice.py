"""Each product's price for this period, with its reason in one sentence."""

from collections.abc import Iterator

import numpy as np

from engine.model.scenario import Clear
from engine.planning.plan import Plan
from engine.report.formatting import event_name, rough, show

# Sales within this share of the forecast are not worth a mention.
_NOTABLE = 0.05


def price_advice(plan: Plan) -> Iterator[str]:
    scenario, problem, unit = plan.scenario, plan.problem, plan.scenario.horizon.unit
    held = np.array([before or now or np.nan for before, now in zip(plan.list_prices, plan.prices, strict=True)])
    held = np.where(np.isnan(held), problem.demand.usual_prices[:, -1], held)
    prices = np.where(np.array(plan.stock)[:, None] > 0, plan.book.charged(held[:, None]), np.nan)
    sales = problem.demand.sales_at(np.broadcast_to(prices, problem.demand.usual_prices.shape))[
        :, plan.period - 1 :
    ].cumsum(axis=1)
    rules = plan.methods.rules
    for at, (product, before, now, units) in enumerate(
        zip(scenario.products, plan.list_prices, plan.prices, plan.stock, strict=True)
    ):
        running = [
            each
            for each in scenario.events
            if each.product == product.name and each.price and each.first <= plan.period <= each.last
        ]
        if now is None:
            withdrawn = plan.period > (product.last_period or plan.period)
            yield "Withdrawn." if withdrawn else "Not on sale yet." if units else "Out of stock."
        elif running:
            yield f"Charge {show(now, 'price')} for {event_name(running[0])}, as you planned."
        elif before is None:
            yield f"Start at {show(now, 'price')}."
        elif rules and not rules.is_review(plan.period - 1):
            yield f"Hold: prices are not reviewed this {unit}."
        elif np.isclose(now, before) and (words := _held_by(plan, at)):
            yield f"Hold: {words}."
        elif now < before and product.clear and (words := _behind_target(plan, at, product.clear, sales[at])):
            yield f"Cut to {show(now, 'price')}: {_pace(plan, at)}at {show(before, 'price')} {words}."
        else:
            yield _reason(plan, at, before, now, sales[at])


def _held_by(plan: Plan, at: int) -> str:
    product, past, unit = plan.scenario.products[at], plan.book.past, plan.scenario.horizon.unit
    if product.max_changes is not None and past.changes[at] >= product.max_changes:
        return "it has no price changes left"
    free_from = max(product.hold_until or 0, (past.set_in[at] or -np.inf) + (product.min_periods_between or 0))
    return f"your rules allow no change before {unit} {free_from}" if free_from > plan.period else ""


def _behind_target(plan: Plan, at: int, clear: Clear, sales: np.ndarray) -> str:
    sold = plan.book.past.sold[at]
    if clear.by < plan.period or sold + sales[clear.by - plan.period] >= (sold + plan.stock[at]) * clear.percent / 100:
        return ""
    return f"it would miss its target of {clear.percent:g}% sold by {plan.scenario.horizon.unit} {clear.by}"


def _reason(plan: Plan, at: int, before: float, now: float, sales: np.ndarray) -> str:
    """`sales` is the running total if every price stayed as it is."""
    units, unit, pace = (
        plan.stock[at] + plan.problem.supply.pending(plan.period - 1)[at],
        plan.scenario.horizon.unit,
        _pace(plan, at),
    )
    spare = units - float(sales[-1])
    if np.isclose(now, before, rtol=5e-4):
        later = np.flatnonzero(
            (plan.course.prices[at] < now * (1 - 5e-4)) & np.isnan(plan.book.temporary[at, plan.period - 1 :])
        )
        ahead = f"the next cut is expected in {unit} {plan.period + later[0]}" if later.size else "no cut is expected"
        return f"Hold: {pace}{ahead}."
    if now < before:
        why = f"about {rough(spare, 2 if spare >= 10 else 1)} would be left over at {show(before, 'price')}"
        return (
            f"Cut to {show(now, 'price')}: "
            f"{pace}{why if spare >= max(1, 0.01 * units) else 'the extra sales are worth more now than later'}."
        )
    why = f"at {show(before, 'price')} it would sell out in {unit} {plan.period + int(np.argmax(sales >= units))}"
    return f"Raise to {show(now, 'price')}: {pace}{why if spare < 0 else 'the extra margin outweighs the sales lost'}."


def _pace(plan: Plan, at: int) -> str:
    if plan.season is None or (expected := plan.season.forecast[at].sum()) < 1:
        return ""
    change = plan.season.sales[at].sum() / expected - 1
    if abs(change) < max(_NOTABLE, 2 / np.sqrt(expected)):
        return ""
    return f"sales are {abs(change):.0%} {'over' if change > 0 else 'under'} the forecast, and "
