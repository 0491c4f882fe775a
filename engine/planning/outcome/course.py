"""The season in which sales go just as forecast: the prices that a policy then charges, and what they sell."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from engine.model.arrays import Floats, Ints, Stock
from engine.model.response import logit_shares
from engine.solvers.exact.policy import ExactPolicy
from engine.solvers.policy import Policy, Quote

_TICKS_AT_ONCE = 64


@dataclass(frozen=True)
class Leg:
    """From one review to the next."""

    time: float
    # As the policy was asked: at least 1 of anything that was bought, in case it has not sold out.
    stock: Ints
    last: Quote | None
    quote: Quote


@dataclass(frozen=True)
class Course:
    """Arrays are (products, periods), from the plan's first period on."""

    legs: tuple[Leg, ...]
    # At each period's start. NaN: not launched, or sold out.
    prices: Floats
    sales: Floats
    # At each period's end.
    left: Floats
    takings: Floats
    profit: float
    # The second order, where one is yet to be placed.
    ordered: Floats

    @property
    def revenue(self) -> float:
        return float(self.takings.sum())


def follow(policy: Policy, period: int, stock: Stock, last: Quote | None) -> Course:
    """A policy that sets prices after every customer is asked once a period."""
    demand, start = policy.demand, period - 1
    if demand.ticks and isinstance(policy, ExactPolicy):
        return _follow_ticks(policy, start, stock)
    reviews = np.arange(float(demand.periods)) if policy.reviews is None else policy.reviews
    times = np.union1d(reviews[reviews > start], start)
    slices = demand.slices(times).since(start)
    edges = [*slices.position(times), len(slices.start)]
    prices = np.full((len(stock), demand.periods), np.nan)
    sales, ends, takings = np.zeros((3, *prices.shape))
    left, legs, supply, drift = np.array(stock, dtype=float), [], demand.supply, demand.drift(slices.time)
    profit = float(supply.value_unsold(start, left) - demand.cost @ left)
    for time, first, end in zip(times.tolist(), edges, edges[1:], strict=False):
        # Where rules have a memory, a sell-out changes what the other products may do.
        fewest = left > 1e-6 if last and last.memory else np.minimum(stock, 1)
        asked = np.maximum(left.round(), fewest).astype(np.int64)[:, None]
        quote = policy.quote(time, asked, last)
        left = left + supply.arriving(time, quote.ordered)[:, 0]
        legs.append(Leg(time, asked, last, quote))
        for step in range(first, end):
            index, price = slices.index[step], quote.prices[:, 0]
            utility = slices.appeal[:, step] - demand.response.disutility(price)
            if not step or index != slices.index[step - 1]:
                prices[:, index] = np.where((left > 1e-6) & (utility > -np.inf), price, np.nan)
            sold = sum(_sales(utility, slices.customers[step], left), np.zeros_like(left))
            sales[:, index] += sold
            takings[:, index] += np.nan_to_num(sold * price)
            left = np.maximum(left - sold, 0.0)
            ends[:, index], profit = left, profit - float(sold @ (demand.salvage + drift[:, step]))
        # Only the state carries over, as in a look-up, so that the two always agree.
        last = quote.bare()
    ordered = np.zeros(len(stock)) if last is None or last.ordered is None else last.ordered[:, 0]
    profit += float(takings.sum() - ordered @ supply.reorder_loss)
    return Course(
        tuple(legs), prices[:, start:], sales[:, start:], ends[:, start:], takings[:, start:], profit, ordered
    )


def _follow_ticks(policy: ExactPolicy, start: int, stock: Stock) -> Course:
    """Many ticks at a time: guess the stock at each, quote, and keep the ticks that the guess was right for."""
    demand, schedule, supply = policy.demand, policy.schedule, policy.demand.supply
    prices, unit_values, sales, asked = np.zeros((4, len(stock), demand.periods))
    left, fewest, tick = np.array(stock, dtype=float)[:, None], np.minimum(stock, 1)[:, None], start
    # What is guessed to have sold since `tick`, before each tick.
    sold = np.zeros((len(stock), _TICKS_AT_ONCE))
    while tick < demand.periods:
        arriving = supply.arriving(tick).astype(float)
        guess = np.maximum((left + arriving - sold).round(), fewest).astype(np.int64)
        guess[:, :1] = np.maximum(left.round(), fewest) + arriving
        quote, here = policy.quote_ticks(tick, guess), left + arriving
        ticks = slice(tick, tick + quote.prices.shape[1])
        utility = schedule.appeal[ticks, 0].T - demand.response.disutility(quote.prices)
        wanted = schedule.customers[ticks, 0] * logit_shares(np.where(here > 1e-9, utility, -np.inf))
        after = here - wanted.cumsum(axis=1)
        right = (np.maximum(after.round(), fewest)[:, :-1] == guess[:, 1 : after.shape[1]]) & (
            (after[:, 1:] > 1e-9) | (here <= 1e-9)
        )
        count = 1 + int(np.append(right.all(axis=0), False).argmin())
        if count == 1:
            wanted[:, 0] = sum(_sales(utility[:, 0], schedule.customers[tick, 0], here[:, 0]), 0 * here[:, 0])
        prices[:, ticks], unit_values[:, ticks], sales[:, ticks] = quote.prices, quote.unit_values, wanted
        asked[:, ticks], asked[:, tick] = guess[:, : after.shape[1]], guess[:, 0] - arriving[:, 0]
        left, tick = np.maximum(here - wanted[:, :count].sum(axis=1, keepdims=True), 0.0), tick + count
        rates = wanted[:, np.minimum(np.arange(count - 1, count - 1 + _TICKS_AT_ONCE), wanted.shape[1] - 1)]
        sold = rates.cumsum(axis=1) - rates[:, :1]
    quotes = list(map(Quote, prices.T[start:, :, None], unit_values.T[start:, :, None]))
    legs = map(Leg, map(float, range(start, tick)), asked.T[start:, :, None].astype(np.int64), [None, *quotes], quotes)
    sales, prices, opening = sales[:, start:], prices[:, start:], np.array(stock, dtype=float)
    ends = supply.left_after(start, opening, sales)
    takings, forgone = np.nan_to_num(sales * prices), sales * (demand.salvage + schedule.drift[start:, 0]).T
    profit = float(supply.value_unsold(start, opening) - demand.cost @ opening + takings.sum() - forgone.sum())
    return Course(tuple(legs), np.where(ends + sales > 1e-6, prices, np.nan), sales, ends, takings, profit, 0 * opening)


def _sales(utility: Floats, customers: float, left: Floats) -> Iterator[Floats]:
    """Until the first sell-out, then until the next, as customers turn to what remains."""
    while customers > 0:
        wanted = customers * logit_shares(np.where(left > 1e-9, utility, -np.inf))
        lasts = float(np.where(wanted > left, left / np.maximum(wanted, left + 1e-300), 1.0).min())
        yield wanted * lasts
        left, customers = np.maximum(left - wanted * lasts, 0.0), customers * (1 - lasts)
