"""Where a plan starts: a Problem's State, worked out into what is left of the Problem and what is believed."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from engine.forecast.belief import Belief
from engine.model.arrays import Prices, Stock
from engine.model.problem import Problem
from engine.model.rules.book import PriceRange, RuleBook
from engine.model.rules.forms import Past
from engine.planning.buy.orders import fluid_optimum
from engine.planning.season.so_far import SeasonSoFar
from engine.solvers.policy import Quote
from engine.solvers.price_rules import PriceRules


@dataclass(frozen=True, eq=False)
class Start:
    # As the scenario states it; and from here on, in the likeliest market.
    stated: Problem
    problem: Problem
    period: int = 1
    last: Quote | None = None
    # What has happened so far, if the start follows from actuals.
    season: SeasonSoFar | None = None
    # What the actuals have taught, if there are any.
    learned: Belief | None = None
    # The user's own prices for this period.
    chosen: Prices | None = None

    @classmethod
    def opening(cls, problem: Problem) -> "Start":
        return cls(problem, problem)

    def after_actuals(self, bought: Stock) -> "Start":
        stated, record = self.stated, self.stated.state.record
        assert record is not None
        searched = [self._opening_levels(exact) for exact in (False, True)] if stated.rules.in_force else []

        def advisable(product: int, price: float) -> bool:
            return any(each.could_advise(product, price) for each in searched)

        season = SeasonSoFar.of(stated, record, bought, advisable)
        rest = stated.on(season.belief.centre()).since(season.period).holding(season.left)
        rest = rest.under(replace(stated.rules, past=season.past))
        return Start(stated, rest, season.period, self.quote_of(season.past.prices), season, season.belief)

    def holding(self, stock: Stock) -> "Start":
        return replace(self, problem=self.problem.holding(stock))

    def moved(self, period: int, stock: Stock, last: Quote | None) -> "Start":
        """Another state, with the forecast as it stands here."""
        return Start(self.stated, self.problem.holding(stock), period, last, None, self.learned)

    def under(self, rules: RuleBook) -> "Start":
        """The same stock and list prices under other rules, given as from period 1. Profit so far is left out."""
        stated = self.stated.under(rules)
        if self.problem is self.stated:
            return Start.opening(stated)
        listed = self.problem.rules.past.prices
        problem = self.problem.under(replace(rules, past=Past.at(listed)) if self.season else rules)
        start = Start(stated, problem, self.period, learned=self.learned)
        return replace(start, last=start.quote_of(listed)) if self.season else start

    def quote_of(self, prices: Prices | None) -> Quote | None:
        """Prices already charged, in the form that a policy takes. They matter only under price rules."""
        if prices is None or not self.stated.rules.in_force:
            return None
        return Quote(np.array(prices, dtype=float)[:, None], self.stated.economics.salvage[:, None])

    @property
    def time(self) -> float:
        return self.period - 1.0

    @cached_property
    def belief(self) -> Belief:
        return (self.learned or Belief.of(self.stated)).waited_until(self.time)

    def _opening_levels(self, exact: bool) -> PriceRules:
        """The exact method can afford only a few prices, so its lie about the stock's own. The other's suit any."""
        stated, economics = self.stated, self.stated.economics
        values = np.maximum(economics.cost, economics.salvage)
        return PriceRules.of(
            stated, stated.rules, fluid_optimum(stated, stated.stock).shadow_prices[:, 0] if exact else values
        )

    def price_levels(self, exact: bool = False) -> PriceRules:
        """The prices to search: the opening ones, carried on as far as this state calls for."""
        rules = self._opening_levels(exact)
        if exact and self.problem is self.stated and not self.chosen:
            return rules
        return self._covering(rules, self.last) if not self.chosen else self._with_chosen(rules, self.chosen)

    def _covering(self, rules: PriceRules, last: Quote | None) -> PriceRules:
        problem, book = self.problem, self.problem.rules
        if last:
            book = replace(
                book, stated_ranges=tuple(map(PriceRange.admitting, book.stated_ranges, last.list_prices[:, 0]))
            )
        shadow_prices = fluid_optimum(problem, problem.stock, self.time).shadow_prices[:, 0]
        return rules.covering(problem, book, self.time, shadow_prices, last)

    def _with_chosen(self, rules: PriceRules, chosen: Prices) -> PriceRules:
        """Later prices go on from the user's, so those must be among the levels."""
        before = self._covering(rules, self.last)
        listed = (
            np.array(self.problem.rules.past.prices, dtype=float)[:, None]
            if self.last is None
            else self.last.list_prices
        )
        own = np.array(chosen, dtype=float)[:, None]
        return self._covering(rules, self.quote_of(chosen)).joined(before, np.hstack([listed, own]))
