"""A policy whose prices for one period are set from outside: by the user, or by caution."""

from collections.abc import Callable, Sequence
from dataclasses import replace

import numpy as np

from engine.forecast.belief import Belief
from engine.model.arrays import Floats, Ints, Stock
from engine.model.rules import RuleBook
from engine.planning.learning import hopeful, outlook_in
from engine.solvers.fluid.policy import ResolvingPolicy
from engine.solvers.policy import Policy, Quote

# From the policy's list prices, the stock and the last quote, to the list prices to use.
Amendment = Callable[[Floats, Ints, Quote | None], Floats]


class AmendedPolicy(Policy):
    """Its `value` is the plain policy's, and so an upper bound."""

    def __init__(self, policy: Policy, period: int, amend: Amendment, book: RuleBook) -> None:
        self.policy, self.demand = policy, policy.demand
        self._start, self._amend, self._temporary = period - 1, amend, book.temporary[:, period - 1, None]

    @property
    def reviews(self) -> Floats | None:
        reviews = self.policy.reviews
        return (
            None
            if reviews is None
            else np.union1d(reviews, [each for each in (self._start + 1,) if each < self.demand.periods])
        )

    @property
    def affordable_runs(self) -> int:
        return self.policy.affordable_runs

    def reach(self, wanted: Stock) -> Stock:
        return self.policy.reach(wanted)

    def value(self, time: float, stock: Ints, last: Quote | None = None) -> Floats:
        return self.policy.value(time, stock, last)

    def quote(self, time: float, stock: Ints, last: Quote | None = None) -> Quote:
        quote = self.policy.quote(time, stock, last)
        if int(time + 1e-9) != self._start:
            return quote
        listed = np.where(np.isnan(quote.list_prices), np.nan, self._amend(quote.list_prices, stock, last))
        return replace(quote, prices=np.where(np.isnan(self._temporary), listed, quote.prices), listed=listed)


def overridden(policy: Policy, period: int, chosen: Sequence[float | None], book: RuleBook) -> Policy:
    """With the user's prices in that period. None leaves a price to the policy."""
    typed = np.array(chosen, dtype=float)[:, None]
    return AmendedPolicy(policy, period, lambda prices, *_: np.where(np.isnan(typed), prices, typed), book)


def cautious(policy: Policy, period: int, planner: ResolvingPolicy, belief: Belief, book: RuleBook) -> Policy:
    """Holds back a markdown that cannot be undone wherever the learning planner would, for want of firm evidence."""
    time = float(period - 1)
    outlooks = [outlook_in(each, planner, time) for each in (belief.expected(), hopeful(belief, planner))]

    def amend(prices: Floats, stock: Ints, last: Quote | None) -> Floats:
        plain, wary = (planner.quote_for(each, time, stock, last and last.bare()).list_prices for each in outlooks)
        return np.where(planner.irreversible[:, None] & (wary > plain), np.fmax(prices, wary), prices)

    return AmendedPolicy(policy, period, amend, book)
