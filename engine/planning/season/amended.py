"""A policy whose prices for one period are set from outside: by the user, or by caution."""

from collections.abc import Callable, Sequence
from dataclasses import replace

import numpy as np

from engine.forecast.belief import Belief
from engine.model.arrays import Floats, Ints, Stock
from engine.model.curves import period_index
from engine.model.progress import Progress
from engine.model.rules.book import RuleBook
from engine.planning.season.planner import markets_for_markdowns, outlook_in
from engine.solvers.fluid.policy import ResolvingPolicy
from engine.solvers.policy import Policy, Quote

# From the policy's quote, the stock and the last quote, to a quote whose list prices are to be used.
Amendment = Callable[[Quote, Ints, Quote | None], Quote]


class AmendedPolicy(Policy):
    """Its `value` is the plain policy's, and so an upper bound."""

    def __init__(self, policy: Policy, period: int, amend: Amendment, book: RuleBook) -> None:
        self.policy, self.problem = policy, policy.problem
        self._start, self._amend, self._temporary = period - 1, amend, book.temporary[:, period - 1, None]

    @property
    def reviews(self) -> Floats | None:
        reviews = self.policy.reviews
        return (
            None
            if reviews is None
            else np.union1d(reviews, [each for each in (self._start + 1,) if each < self.problem.periods])
        )

    @property
    def affordable_runs(self) -> int:
        return self.policy.affordable_runs

    def reach(self, wanted: Stock) -> Stock:
        return self.policy.reach(wanted)

    def prepare(self, time: float, stock: Ints, progress: Progress) -> None:
        self.policy.prepare(time, stock, progress)

    def value(self, time: float, stock: Ints, last: Quote | None = None) -> Floats:
        return self.policy.value(time, stock, last)

    def quote(self, time: float, stock: Ints, last: Quote | None = None) -> Quote:
        quote = self.policy.quote(time, stock, last)
        if period_index(time) != self._start:
            return quote
        amended = self._amend(quote, stock, last)
        listed = np.where(np.isnan(quote.list_prices), np.nan, amended.list_prices)
        prices = np.where(np.isnan(self._temporary) & ~np.isnan(quote.prices), listed, quote.prices)
        return replace(amended, prices=prices, listed=listed)


def overridden(policy: Policy, period: int, chosen: Sequence[float | None], book: RuleBook) -> Policy:
    """With the user's prices in that period. None leaves a price to the policy."""
    typed = np.array(chosen, dtype=float)[:, None]

    def amend(quote: Quote, *_: object) -> Quote:
        return replace(quote, listed=np.where(np.isnan(typed), quote.list_prices, typed))

    return AmendedPolicy(policy, period, amend, book)


def cautious(policy: Policy, period: int, planner: ResolvingPolicy, belief: Belief, book: RuleBook) -> Policy:
    """Decides as the learning planner would what cannot be undone: a markdown, or the second order."""
    time = float(period - 1)
    outlooks = [outlook_in(each, planner, time) for each in (belief.expected(), markets_for_markdowns(belief, planner))]

    def amend(quote: Quote, stock: Ints, last: Quote | None) -> Quote:
        plain, wary = (planner.quote_for(each, time, stock, last and last.bare()) for each in outlooks)
        if quote.memory:
            # Such prices keep the rules only together, and only with the calendar behind them.
            differs = (plain.list_prices < wary.list_prices).any() or (planner.problem.supply.reorder_at == time).any()
            return wary if differs else quote
        held = planner.irreversible[:, None] & (wary.list_prices > plain.list_prices)
        return replace(quote, listed=np.where(held, np.fmax(quote.list_prices, wary.list_prices), quote.list_prices))

    return AmendedPolicy(policy, period, amend, book)
