"""The planner who learns in season: the one in the simulations, and the one behind the real re-plan."""

from dataclasses import dataclass, replace

import numpy as np
from scipy.special import ndtri

from engine.forecast.belief import Belief, SalesSeen
from engine.forecast.markets import Markets
from engine.model.arrays import Floats, Ints, ratio
from engine.model.demand import Slices
from engine.solvers.fluid.policy import ResolvingPolicy
from engine.solvers.fluid.shadow_prices import Outlook
from engine.solvers.policy import Policy, Quote, Watchful

# A price that may never be raised is planned for sales this many standard deviations above the estimate.
_CAUTION = 0.5
# The part of a newsvendor's margin that a second order keeps, since price can still make up for some of a miss.
_NEWSVENDOR = 0.6


def outlook_in(markets: Markets, planner: ResolvingPolicy, time: float) -> Outlook:
    """The planner's look ahead, with one position a market. The planner must be on the markets' own forecast."""
    starts, forecast = planner.stretches(time), planner.outlook(time)
    middles = (starts + np.append(starts[1:], planner.problem.periods)) / 2
    index = np.floor(middles - 1e-9).astype(np.int64)
    customers, appeal = markets.at(Slices(starts, middles, index, forecast.customers[:, 0], forecast.appeal[..., 0]))
    return Outlook(planner.problem.demand.response, customers, appeal, forecast.drift, markets.bounded_stiffness)


def markets_for_markdowns(belief: Belief, planner: ResolvingPolicy) -> Markets:
    """The expected markets, leaning upward for each product whose markdown cannot be undone.

    Waiting keeps the choice open, which is worth more the less is known and the more reviews remain. When a second
    order is due, they also lean the way that a newsvendor would.
    """
    markets, reviews_left = belief.expected(), int((planner.reviews > belief.time + 1e-9).sum())
    problem, supply = planner.problem, planner.problem.supply
    lean = _CAUTION * planner.irreversible * reviews_left / (reviews_left + 2)
    if (ordering := supply.reorder_at == belief.time).any():
        gain = problem.demand.usual_prices[:, int(belief.time) :].mean(axis=1) - problem.economics.reorder_cost
        pays = np.clip(ratio(gain, gain + problem.economics.reorder_loss, 0.5), 0.05, 0.95)
        lean = np.where(ordering, _NEWSVENDOR * ndtri(pays), lean)
    if not ((belief.time or belief.prior.problem.doubt.hedged) and lean.any()):
        return markets
    return replace(markets, lifts=markets.lifts + (lean[:, None] * belief.doubt_ahead())[:, None])


@dataclass(frozen=True)
class LearnerState(Watchful):
    """Everything the planner knows: its own decisions, and what had sold by then."""

    decided: Quote
    stock: Ints
    belief: Belief


class LearningPolicy(Policy):
    """Plans like `planner`, on a belief that it updates from its own sales. It is told nothing else."""

    def __init__(self, planner: ResolvingPolicy, belief: Belief) -> None:
        self.planner, self.problem, self.belief = planner, planner.problem, belief
        # It looks for a late launch every period, whenever its prices are reviewed.
        launch, latest = belief.prior.changeover.launch, belief.prior.launch_delay[1]
        watched = np.arange(launch, min(launch + latest + 1, self.problem.periods)) if latest else np.zeros(0)
        self._reviews = np.union1d(planner.reviews, watched)

    @property
    def reviews(self) -> Floats:
        return self._reviews

    @property
    def affordable_runs(self) -> int:
        return self.planner.affordable_runs

    def value(self, time: float, stock: Ints, last: Quote | None = None) -> Floats:
        return self.planner.value(time, stock, last)

    def quote(self, time: float, stock: Ints, last: Quote | None = None) -> Quote:
        if isinstance(last, LearnerState):
            stocked = last.stock > 0
            seen = SalesSeen(time, last.prices, (last.stock - stock).astype(float), stocked, stocked & (stock == 0))
            belief = last.belief.updated(seen)
            last = replace(last.decided, prices=last.prices, listed=last.listed)
        else:
            belief = self.belief.for_seasons(stock.shape[1])
        outlook = outlook_in(markets_for_markdowns(belief, self.planner), self.planner, time)
        decided = self.planner.quote_for(outlook, time, stock, last)
        stock = stock + self.problem.supply.arriving(time, decided.ordered)
        state = {"listed": decided.listed, "ordered": decided.ordered}
        return LearnerState(decided.prices, decided.unit_values, decided, stock, belief, **state)  # type: ignore[arg-type]
