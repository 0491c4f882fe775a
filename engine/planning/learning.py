"""Market size and transition speed, updated from the sales seen so far; and a planner who does so at every review.

The estimate is the posterior mode, by Gauss–Newton steps. The prior is normal, with the mean and spread of a
uniform draw from the scenario's ranges. Sales are Poisson, plus a few percent of noise that no volume averages
away. A stretch in which a product sold out is left out, since its sales understate its demand.
"""

import math
from dataclasses import dataclass, replace

import numpy as np

from engine.model.arrays import Floats, Ints
from engine.model.demand import Demand
from engine.model.futures import AS_FORECAST, Futures
from engine.model.response import logit_shares
from engine.model.scenario import Uncertainty
from engine.solvers.fluid.policy import ResolvingPolicy
from engine.solvers.fluid.shadow_prices import Outlook
from engine.solvers.policy import Policy, Quote

_NOISE = 0.04
# A launch is taken to be late once this many expected sales have passed without one.
_SALES_MISSED = 3.0


@dataclass(frozen=True)
class Evidence:
    """Sales over several spans of time, each made of one or more moments of the forecast."""

    # One entry a moment, on the last axis. `span` says which span it belongs to.
    span: Ints
    time: Floats
    index: Ints
    customers: Floats
    appeal: Floats
    # (products, spans, runs). A price of NaN means not on sale.
    prices: Floats
    sales: Floats
    # (spans, runs)
    usable: np.ndarray

    def followed_by(self, later: "Evidence") -> "Evidence":
        later = replace(later, span=later.span + len(self.usable))
        axes = {"prices": 1, "sales": 1, "usable": 0}
        joined = {key: np.concatenate([mine, vars(later)[key]], axes.get(key, -1)) for key, mine in vars(self).items()}
        return Evidence(**joined)


@dataclass(frozen=True)
class Belief:
    futures: Futures
    # Standard deviations of ln(market size) and of transition speed, (2, runs).
    spread: Floats
    # The mean squared residual in units of its expected size, over all runs: about 1 if the model holds.
    misfit: float


def forecast_futures(demand: Demand, runs: int) -> Futures:
    return Futures.of(demand, np.tile(AS_FORECAST, (runs, 1)))


def update_belief(evidence: Evidence, uncertainty: Uncertainty, start: Futures, iterations: int) -> Belief:
    """`start` gives the first guess, and the launch delay, which is observed and not estimated."""
    demand, futures = start.demand, start
    ranges = np.array([np.log(uncertainty.market_size), uncertainty.transition_speed])
    centre = ranges.mean(axis=1)[:, None]
    precision = 1 / np.maximum(np.diff(ranges) / math.sqrt(12), 1e-7) ** 2
    starts = np.searchsorted(evidence.span, np.arange(len(evidence.usable)))
    disutility = demand.response.disutility(evidence.prices)[:, evidence.span]
    movement = futures.movement(evidence.time, evidence.index)
    for _ in range(iterations):
        shares = logit_shares(futures.appeal(evidence.appeal, evidence.time, evidence.index) - disutility)
        rates = shares * evidence.customers[:, None] * futures.market_size
        expected = np.add.reduceat(rates, starts, axis=1)
        by_speed = np.add.reduceat(rates * (movement - (shares * movement).sum(axis=0)), starts, axis=1)
        # Derivatives of ln(expected sales).
        slopes = np.array([np.ones_like(expected), by_speed / (expected + 1e-200)])
        weight = evidence.usable * (expected > 0) / (1 + _NOISE**2 * np.maximum(expected, evidence.sales))
        point = np.array([np.log(futures.market_size), futures.transition_speed])
        score = (slopes * weight * (evidence.sales - expected)).sum(axis=(1, 2)) - precision * (point - centre)
        information = np.einsum("aisr,bisr->rab", slopes * weight * expected, slopes) + np.diag(precision[:, 0])
        covariance = np.linalg.inv(information)
        step = np.einsum("rab,br->ar", covariance, score)
        size, speed = point + step / np.maximum(np.abs(step).max(axis=0) / 0.4, 1.0)
        futures = replace(futures, market_size=np.exp(size), transition_speed=np.maximum(speed, 0.0))
    squares = weight * (evidence.sales - expected) ** 2 / np.maximum(expected, 1.0)
    misfit = float(squares.sum() / max(np.count_nonzero(weight) - 2, 1))
    return Belief(futures, np.sqrt(np.einsum("raa->ar", covariance)), misfit)


@dataclass(frozen=True)
class _Recollection(Quote):
    """Everything the planner knows: its own decisions, and what sold."""

    decided: Quote
    stock: Ints
    # The forecast for the stretches until the next review, waiting for its sales.
    pending: Evidence
    evidence: Evidence | None
    futures: Futures
    # Sales of the newest product that were expected since its planned launch; infinite once one is seen.
    missed: Floats


class LearningPolicy(Policy):
    """Plans like `planner`, on a forecast revised from its own sales. It is told nothing else."""

    def __init__(self, planner: ResolvingPolicy, uncertainty: Uncertainty) -> None:
        self.planner, self.demand, self.uncertainty = planner, planner.demand, uncertainty

    @property
    def reviews(self) -> Floats:
        return self.planner.reviews

    def value(self, time: float, stock: Ints, last: Quote | None = None) -> Floats:
        return self.planner.value(time, stock, last)

    def quote(self, time: float, stock: Ints, last: Quote | None = None) -> Quote:
        demand, runs = self.demand, stock.shape[1]
        futures, evidence, missed = forecast_futures(demand, runs), None, np.zeros(runs)
        if isinstance(last, _Recollection):
            sold_out = ((stock == 0) & (last.stock > 0)).any(axis=0)
            seen = replace(last.pending, sales=(last.stock - stock)[:, None].astype(float), usable=~sold_out[None])
            evidence = last.evidence.followed_by(seen) if last.evidence else seen
            futures, missed = self._notice_delay(last, seen, time)
            futures, last = update_belief(evidence, self.uncertainty, futures, 2).futures, last.decided
        starts, forecast = self.planner.stretches(time), self.planner.outlook(time)
        middles = (starts + np.append(starts[1:], demand.periods)) / 2
        index = np.floor(middles - 1e-9).astype(np.int64)
        customers, appeal = forecast.customers[:, 0], forecast.appeal[..., 0]
        outlook = Outlook(
            demand.response, forecast.customers * futures.market_size, futures.appeal(appeal, middles, index)
        )
        decided = self.planner.quote_for(outlook, time, stock, last)
        now = starts < np.append(self.reviews[self.reviews > time + 1e-9], np.inf)[0]
        moments = (np.zeros(now.sum(), dtype=np.int64), middles[now], index[now], customers[now], appeal[:, now])
        pending = Evidence(*moments, decided.prices[:, None], np.empty(0), np.empty(0))
        return _Recollection(
            decided.prices,
            decided.unit_values,
            decided,
            stock,
            pending,
            evidence,
            futures,
            missed,
            listed=decided.listed,
        )

    def _notice_delay(self, last: _Recollection, seen: Evidence, time: float) -> tuple[Futures, Floats]:
        """While the newest product fails to sell, assume that it launches now."""
        demand, futures = self.demand, last.futures
        utility = futures.appeal(seen.appeal, seen.time, seen.index) - demand.response.disutility(seen.prices)
        missed = np.where(seen.sales[-1, 0] > 0, np.inf, last.missed + seen.customers @ logit_shares(utility)[-1])
        waited = np.clip(math.floor(time + 1e-9) - demand.launch_index[-1], 0, self.uncertainty.launch_delay[1])
        late = np.isfinite(missed) & (missed > _SALES_MISSED)
        return replace(futures, launch_delay=np.where(late, waited, futures.launch_delay)), missed
