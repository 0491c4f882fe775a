"""The season in which sales go just as forecast: the prices that a policy then charges, and what they sell."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from engine.model.arrays import Floats, Ints, Stock
from engine.model.response import logit_shares
from engine.solvers.policy import Policy, Quote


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


def _sales(utility: Floats, customers: float, left: Floats) -> Iterator[Floats]:
    """Until the first sell-out, then until the next, as customers turn to what remains."""
    while customers > 0:
        wanted = customers * logit_shares(np.where(left > 1e-9, utility, -np.inf))
        lasts = float(np.where(wanted > left, left / np.maximum(wanted, left + 1e-300), 1.0).min())
        yield wanted * lasts
        left, customers = np.maximum(left - wanted * lasts, 0.0), customers * (1 - lasts)
