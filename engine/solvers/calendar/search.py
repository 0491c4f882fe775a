"""Pricing under any rules, at any volume: a search over whole calendars and orders, for all products together.

Demand is taken as certain, less an allowance for chance, and a calendar's profit is worked out in full, with its
sell-outs. Simulated annealing finds the best calendar from the plan's own state. At each review after that, the rest of
it is improved for the stock that is really left. It is a heuristic: `bound` says how much better any plan could be.
"""

import copy
import math
from dataclasses import dataclass

import numpy as np

from engine.compiled.cores import on_all_cores, split
from engine.compiled.loading import rules_kernel
from engine.model.arrays import Floats, Ints, Stock
from engine.model.curves import period_index
from engine.model.problem import Problem
from engine.model.progress import Progress
from engine.solvers.calendar.resolving import stretch_edges
from engine.solvers.calendar.search_setup import Buying, LevelTables, terms_for
from engine.solvers.calendar.search_terms import BROKEN, CLEAR_MARGIN, PROFIT, SCORE, SHORT, Positions, SearchTerms
from engine.solvers.fluid.policy import ResolvingPolicy
from engine.solvers.fluid.shadow_prices import Outlook, solve_fluid
from engine.solvers.policy import Memory, Quote
from engine.solvers.price_rules import PriceRules

# Each round anneals this many calendars, from these heats, and the next starts from the better half.
_CHAINS, _HEATS = 4, (6e-3, 3e-3, 1.5e-3, 6e-4)
_MOVES_A_DECISION, _FEWEST_MOVES = 220, 5000
# In moves times products times stretches: about a fifth of a second.
_MOST_WORK = 1.4e7
# Moves a product at a review: on the forecast, in a market that has been learned, and with no calendar to go on.
_ON_FORECAST, _LEARNING, _COLD = 40, 160, 300
# Where there is a target, no appeal changes by more than this within a stretch.
_FINE_APPEAL, _MOST_FINE_STRETCHES = 0.101, 120


@dataclass(frozen=True)
class Found:
    """Calendars are list prices, (products, stretches), with the stretches' starts."""

    stock: Stock
    calendar: Floats
    stretches: Floats
    # If sales go as forecast.
    profit: float
    keeps_gap: bool
    meets_targets: bool

    @property
    def allowed(self) -> bool:
        return self.keeps_gap and self.meets_targets

    @property
    def fixed(self) -> bool:
        return bool((self.calendar == self.calendar[:, :1]).all())


class SearchPolicy(ResolvingPolicy):
    reviews_simulated = 2400

    def __init__(self, problem: Problem, rules: PriceRules) -> None:
        self.rules, self.tables = rules, LevelTables.of(problem, rules)
        limits, launches = self.tables.limits, problem.demand.launch_index.astype(float)
        edges = [stretch_edges(problem, rules), limits.clear_by, limits.may_change.argmax(axis=1), [rules.start]]
        if limits.clear_by.any() and not problem.ticks:
            pieces = min(math.ceil(problem.demand.appeal_speed / _FINE_APPEAL), _MOST_FINE_STRETCHES // problem.periods)
            edges.append(np.arange(limits.clear_by.max() * pieces) / max(pieces, 1))
        cuts = np.unique(np.concatenate(edges).round(10))
        reviews = np.unique(np.concatenate([rules.changes, launches, problem.supply.edges]))
        super().__init__(problem, reviews, cuts[cuts < problem.periods])
        self.irreversible = rules.never_raise
        self.found: Found | None = None

    @property
    def affordable_runs(self) -> int:
        """A review's work grows with the square of the products."""
        return max(super().affordable_runs * 2 // max(len(self.problem.names), 2), 12)

    def following(self, found: Found, problem: Problem | None = None) -> "SearchPolicy":
        policy = copy.copy(self) if problem in (None, self.problem) else SearchPolicy(problem, self.rules)
        policy.found = found
        return policy

    def search(
        self,
        stock: Ints,
        last: Quote | None,
        progress: Progress,
        buying: Buying | None = None,
        *,
        fixed: bool = False,
        any_allowed: bool = False,
        pinned: Floats | None = None,
        near: Found | None = None,
        close_enough: float = 0.0,
    ) -> Found:
        """The best calendar from the rules' start, with this stock and whatever `buying` adds.

        With `fixed`, each product keeps one price. With `any_allowed`, profit is ignored. With `pinned` prices,
        shaped (products, periods), only the orders are chosen. It starts from `near`, if that is given. It stops
        once a round gains less than `close_enough`, as a share, and leaves all its calendars that close.
        """
        time, problem = self.rules.start, self.problem
        outlook, stretches = self.outlook(time), self.stretches(time)
        (start,), (scale,) = self._free_calendars(outlook, time, stock[:, None], buying)
        if pinned is not None:
            start = self.tables.levels_of(pinned[:, period_index(stretches)])
        terms = terms_for(self.tables, problem, self.rules, outlook, stretches, start, scale, buying)
        terms = terms._replace(greed=float(not any_allowed), pinned=pinned is not None)
        given = self._positions(terms, outlook, time, np.repeat(stock[:, None], _CHAINS, axis=1), last)[0]
        decisions = len(stock) + terms.may_change[:, 1:].sum() * (not fixed and pinned is None)
        moves = min(max(_MOVES_A_DECISION * decisions, _FEWEST_MOVES), _MOST_WORK / terms.may_change.size)
        moves /= 4 if any_allowed else 1
        if near:
            given.calendars[:], given.orders[:, 0] = self.tables.levels_of(near.calendar), near.stock - stock
        elif pinned is None:
            # The best fixed prices are one of the starts, so that no calendar is chosen that loses to them.
            given.calendars[:] = np.median(start, axis=1, keepdims=True)
            self._improve(
                terms._replace(reference=given.calendars[0].copy()), given, 400 * len(stock) + 600, 0.01, True
            )
            self._keep_best(given, 1)
            if not fixed:
                given.calendars[1:] = start
        for done, heat in enumerate(_HEATS[-2 if near or pinned is not None else 0 :]):
            progress.report(done / len(_HEATS))
            given.seeds[:] += _CHAINS
            before = given.results[0, SCORE]
            self._improve(terms, given, int(moves), heat, fixed)
            worst = given.results[:, SCORE].min()
            self._keep_best(given, _CHAINS // 2)
            if done and given.results[0, SCORE] - min(before, worst) < close_enough * abs(before):
                break
            if any_allowed and not given.results[0, [SHORT, BROKEN]].any():
                break
        result, bought = given.results[0], stock + given.orders[0, 0].astype(np.int64)
        unsold = float(problem.economics.value_unsold(time, stock) - problem.economics.cost @ stock)
        calendar, kept = self.tables.prices_of(given.calendars[0]), not result[BROKEN]
        return Found(
            tuple(bought.tolist()), calendar, stretches, result[PROFIT] + unsold, kept, result[SHORT] < CLEAR_MARGIN / 4
        )

    @staticmethod
    def _keep_best(given: Positions, count: int) -> None:
        best = np.resize(np.argsort(-given.results[:, SCORE], kind="stable")[:count], len(given.results))
        for values in (given.calendars, given.orders, given.results):
            values[:] = values[best]

    def _free_calendars(
        self, outlook: Outlook, time: float, stock: Ints, buying: Buying | None = None
    ) -> tuple[Ints, Floats]:
        """For each position, the levels nearest to the plan without rules, and what that plan earns."""
        supply = self.problem.supply
        more = (supply.reorder_at >= time) | (buying.free if buying else False)
        units = stock + (supply.pending(time) + 1e-9 * more)[:, None]
        free = solve_fluid(
            outlook,
            units,
            self.problem.economics.salvage,
            highest=np.where(more, self.problem.economics.cost, np.inf),
            tolerance=0.03,
            compiled=True,
        )
        values = free.shadow_prices[:, None] + outlook.drift
        appeal = np.where(units[:, None] > 0, outlook.appeal, -np.inf)
        prices = outlook.response.price(values + outlook.response.gain(appeal, np.broadcast_to(values, appeal.shape)))
        return self.tables.levels_of(prices).transpose(2, 0, 1), np.maximum(
            free.bound - self.problem.economics.salvage @ units, 1e-100
        )

    def _positions(
        self, terms: SearchTerms, outlook: Outlook, time: float, stock: Ints, last: Quote | None
    ) -> tuple[Positions, Memory]:
        """`stock` is from before this moment's deliveries. The memory's calendar is the one to start from."""
        rules, supply, (products, count) = self.rules, self.problem.supply, stock.shape
        past = rules.book.past

        def each(values: object) -> Floats:
            return np.broadcast_to(np.array(values, dtype=float).reshape(products, -1), stock.shape)

        listed = each(last.list_prices if last else past.prices if time == rules.start else [None] * products)
        ordered = each(0 * supply.end if last is None or last.ordered is None else last.ordered)
        start = self.tables.prices_of(terms.reference)[None]
        if last and (before := last.memory):
            changes, set_at = map(each, before.after(last.list_prices))
            received = each(before.received + supply.arriving(before.time, last.ordered))
            start = before.calendar[:, :, np.searchsorted(before.stretches, terms.times + 1e-9) - 1]
        else:
            changes, set_at = (
                each(past.changes),
                each([-1e9 if period is None else period - 1 for period in past.set_in]),
            )
            received = stock + each(past.sold)
            if self.found and time > rules.start:
                delivered = supply.pending(rules.start) - supply.pending(time)
                received = np.maximum(received, each(self.found.stock + delivered + past.sold))
        stiffness = np.ones(1) if outlook.stiffness is None else outlook.stiffness
        pull = np.exp(np.minimum(outlook.appeal - self.tables.middle[:, None, None] * stiffness, 150))
        supplied = (stock > 0).T[:, :, None] | terms.may_order[0, :, None] | (terms.deliveries.cumsum(axis=1) > 0)
        supplied |= (terms.reorder_in[:, None] >= 0) & (np.arange(len(terms.times)) >= terms.reorder_in[:, None])
        shown = np.pad(
            supplied & terms.selling & (terms.temporary == 0), ((0, 0), (0, 0), (0, 1)), constant_values=True
        )
        unpriced = np.isnan(listed).T
        orders = np.zeros((count, 2, products))
        orders[:, 1] = (ordered.T) * (terms.reorder_in >= 0)
        calendars = np.broadcast_to(self.tables.levels_of(start, axis=1), (count, *terms.reference.shape))
        given = Positions(
            customers=outlook.customers.T.copy(),
            pull=pull.transpose(2, 0, 1).copy(),
            stiffness=np.array(stiffness),
            stock=stock.T.astype(float, order="C"),
            sold=np.maximum(received - stock, 0).T.copy(),
            last=np.where(unpriced, -1, self.tables.levels_of(np.nan_to_num(listed)).T).copy(),
            opens=np.where(unpriced, shown.argmax(axis=2), -1).copy(),
            changes_left=np.minimum(self.tables.limits.most_changes - changes.T, 1e9).copy(),
            set_at=set_at.T.copy(),
            seeds=np.arange(count) + 1,
            guesses=calendars.copy(),
            calendars=calendars.copy(),
            orders=orders,
            unit_values=np.zeros((count, products)),
            results=np.zeros((count, 4)),
        )
        return given, Memory(time, listed, changes, set_at, received, start, terms.times)

    @staticmethod
    def _improve(terms: SearchTerms, given: Positions, moves: int, heat: float = 0.0, fixed: bool = False) -> None:
        improve, work = rules_kernel("search_kernel").improve, (moves + 20) * terms.may_change.size
        on_all_cores(
            lambda ends: improve(terms, given, *ends, moves, heat, fixed), split(len(given.stock), 30_000 // work)
        )

    def quote_for(self, outlook: Outlook, time: float, stock: Ints, last: Quote | None) -> Quote:
        found, problem, stretches, index = self.found, self.problem, self.stretches(time), period_index(time)
        assert found is not None
        reference = found.calendar[:, np.maximum(np.searchsorted(found.stretches, stretches + 1e-9) - 1, 0)]
        scale = float(outlook.customers.mean(axis=1).sum() * reference.mean()) * 0.1 + 1e-100
        terms = terms_for(self.tables, problem, self.rules, outlook, stretches, self.tables.levels_of(reference), scale)
        given, memory = self._positions(terms, outlook, time, stock, last)
        # The same state gets the same prices, wherever it stands among the positions.
        given.seeds[:] = index + 1
        placing = np.abs(problem.supply.reorder_at - time) < 1e-9
        deciding = terms.may_change[:, 0].any() or (given.opens == 0).any() or placing.any()
        effort = _COLD if not (last and last.memory) else _ON_FORECAST if outlook.stiffness is None else _LEARNING
        if time == self.rules.start and outlook.stiffness is None and np.equal(stock.T, found.stock).all():
            effort = _ON_FORECAST
        if deciding and effort > _ON_FORECAST:
            given.guesses[:] = self._free_calendars(outlook, time, stock + given.orders[:, 1].T.astype(np.int64))[0]
        self._improve(terms, given, max(effort, _COLD * placing.any()) * len(stock) * deciding)

        calendar = self.tables.prices_of(given.calendars, axis=1)
        before = 0.0 if last is None or last.ordered is None else last.ordered
        ordered = np.where(placing[:, None], given.orders[:, 1].T, before)
        stocked = stock + problem.supply.arriving(time, ordered) > 0
        # A price between the levels is held as it is.
        listed = np.where(given.calendars[:, :, 0].T == given.last.T, memory.listed, calendar[:, :, 0].T)
        selling = problem.demand.selling(index)[:, None]
        keeps = stocked | (terms.last_arrival > 0)[:, None]
        listed = np.where((given.opens.T <= 0) & keeps & (problem.supply.end > index)[:, None], listed, np.nan)
        listed = self._with_gap_kept(listed, memory.listed, stocked & selling)
        prices = np.where(stocked & selling, self.rules.charged(listed, index), np.nan)
        unit_values = given.unit_values.T + problem.economics.worth(time)[:, None]
        memory = Memory(time, memory.listed, memory.changes, memory.set_at, memory.received, calendar, stretches)
        return Quote(prices, unit_values, listed=listed, memory=memory, ordered=ordered)

    def _with_gap_kept(self, listed: Floats, before: Floats, on_sale: np.ndarray) -> Floats:
        """A short search may not mend a calendar that counted on a sell-out. Holding the prices always does."""

        def broken(prices: Floats) -> np.ndarray:
            shown = np.where(on_sale, prices, np.nan)
            return np.asarray((shown[1:] * (1 + 1e-9) < shown[:-1] + self.tables.limits.gap).any(axis=0))

        held = np.where(np.isnan(before) | np.isnan(listed), listed, before)
        return np.where(broken(listed) & ~broken(held), held, listed)
