"""The Belief: a distribution over demand, which gives a forecast, draws possible markets and learns from sales.

It is a Kalman filter over the state that `prior` describes, run once for each level of noise and weighted by
likelihood. Sales enter as logarithms, with the model taken as linear about the current estimate: an approximation.
A product that sold out gives only a lower bound. One Belief holds many seasons side by side, so the simulated
planner and the real one are the same code.
"""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from scipy.special import ndtri

from engine.forecast.kalman import AT_LEAST, SEEN, UNSEEN, Drift, Gaussians, blend, likelihood_weights
from engine.forecast.markets import Markets
from engine.forecast.prior import NOISE_LEVELS, NOISE_ODDS, SIZE, SPEED, STIFFNESS, Prior
from engine.model.arrays import Floats, Ints, ratio
from engine.model.curves import period_index
from engine.model.demand import Demand
from engine.model.problem import Problem
from engine.model.response import logit_shares

# Added to counts before their logarithm is taken, so that small ones are treated as nearly linear.
_SOFTENING = 4.0
_KNOTS_AHEAD, _KNOTS_DRAWN = 12, 40


@dataclass(frozen=True)
class SalesSeen:
    """What was seen from the belief's time until `end`. Arrays are (products, seasons)."""

    end: float
    # NaN: not on sale.
    prices: Floats
    units: Floats
    # Whether there was stock to sell at the start, and whether it ran out.
    stocked: np.ndarray
    sold_out: np.ndarray


@dataclass(frozen=True, eq=False)
class Belief:
    prior: Prior
    # Sales are known up to this time.
    time: float
    # Shaped (seasons, noise levels, ...).
    filters: Gaussians
    log_weights: Floats
    # For each season: how late the newest product is so far, and whether it has been on sale.
    delay: Floats
    launched: np.ndarray

    @classmethod
    def of(cls, problem: Problem) -> "Belief":
        prior = Prior.of(problem)
        filters = Gaussians.independent(np.tile(prior.mean, (1, len(NOISE_LEVELS), 1)), prior.deviation)
        return cls(prior, 0.0, filters, np.log(NOISE_ODDS)[None], np.zeros(1), np.zeros(1, dtype=bool))

    def for_seasons(self, count: int) -> "Belief":
        mean, covariance, weights, delay, launched = (
            np.repeat(each[:1], count, axis=0)
            for each in (self.filters.mean, self.filters.covariance, self.log_weights, self.delay, self.launched)
        )
        return Belief(self.prior, self.time, Gaussians(mean, covariance), weights, delay, launched)

    def waited_until(self, time: float) -> "Belief":
        """With time gone by and no sales seen."""
        nothing = np.zeros((self.prior.products, len(self.delay)), dtype=bool)
        unpriced = np.full(nothing.shape, np.nan)
        return (
            self.updated(SalesSeen(time, unpriced, nothing.astype(float), nothing, nothing))
            if time > self.time
            else self
        )

    @cached_property
    def weights(self) -> Floats:
        return likelihood_weights(self.log_weights)

    def estimate(self, loadings: Floats) -> tuple[Floats, Floats]:
        """The mean and standard deviation of each row of `loadings` times the state: (rows, seasons)."""
        variance = np.einsum("rlia,ia->rli", loadings @ self.filters.covariance, loadings)
        mean, variance = blend(self.weights[..., None], self.filters.mean @ loadings.T, variance, axis=1)
        return mean.T, np.sqrt(np.maximum(variance.T, 0.0))

    def doubt_ahead(self) -> Floats:
        """The standard deviation of the logarithm of each product's demand from now on: (products, seasons)."""
        loadings, still_to_come = self.prior.sales_loadings(self.time)
        return np.sqrt(self.estimate(loadings)[1] ** 2 + still_to_come[:, None])

    def expected(self) -> Markets:
        """Each season's likeliest market. Until sales are seen, that is the forecast."""
        if not self.time:
            return Markets.as_forecast(self.prior.changeover, len(self.delay))
        state, count = np.einsum("rl,rln->nr", self.weights, self.filters.mean), self.prior.products
        knots = self.time + (self.prior.demand.periods - self.time) * np.linspace(0, 1, _KNOTS_AHEAD) ** 1.5
        carried = np.array([self.prior.drift(knot - self.time)[0][0] for knot in knots])
        wander = np.einsum("ka,air->ikr", carried, state[: 2 * count].reshape(2, count, -1))
        return self._markets(state, knots, wander, self.delay)

    def centre(self) -> Demand:
        return self.expected().first()

    def _markets(self, state: Floats, knots: Floats, wander: Floats, delay: Floats) -> Markets:
        count = self.prior.products
        size, stiffness = np.exp(np.clip(state[[SIZE, STIFFNESS]], -10, 10))
        speed, quiet = np.maximum(1 + state[SPEED], 0.0), np.zeros(len(size))
        lifts = wander + state[2 * count : 3 * count, None]
        return Markets(
            self.prior.changeover, knots, lifts, size, speed, stiffness, delay, quiet, quiet.astype(np.int64)
        )

    def draw(self, count: int, seed: int) -> Markets:
        """Possible markets from now on, for the first season. The draws are stratified, and come in mirrored pairs."""
        prior, random, half = self.prior, np.random.default_rng([seed, 7]), (count + 1) // 2
        products, states = prior.products, len(prior.mean)

        def even(*shape: int) -> Floats:
            """Each row has one draw from each of `half` equal parts of 0 to 1."""
            return (np.argsort(random.random((*shape, half)), axis=-1) + random.uniform(1e-9, 1, (*shape, half))) / half

        def mirrored(values: Floats, sign: int = -1) -> Floats:
            return np.stack([values, sign * values], axis=-1).reshape(*values.shape[:-1], -1)[..., :count]

        level = np.searchsorted(self.weights[0].cumsum()[:-1], mirrored(even(), 1))
        state, normal = self.filters.mean[0, level].T.copy(), mirrored(ndtri(even(states)))
        for at, covariance in enumerate(self.filters.covariance[0]):
            state[:, level == at] += _root(covariance) @ normal[:, level == at]
        knots = np.linspace(self.time, prior.demand.periods, _KNOTS_DRAWN)
        transition, added = prior.drift(knots[1] - knots[0])
        moving, wander = state[: 2 * products].reshape(2, products, count), [state[:products]]
        for _ in knots[1:]:
            shocks = mirrored(random.standard_normal((2, products, half))) * prior.deviation[:products, None]
            moving = np.tensordot(transition, moving, 1) + np.tensordot(_root(added), shocks, 1)
            wander.append(moving[0])
        least, most = (max(each, self.delay[0]) for each in prior.launch_delay)
        delay = np.floor(least + mirrored(even(), 1) * (most - least + 1 - 1e-9))
        drawn = self._markets(state, knots, np.stack(wander, axis=1), np.where(self.launched[0], self.delay[0], delay))
        return replace(drawn, noise=NOISE_LEVELS[level], luck=np.arange(count), seed=seed)

    def updated(self, sales: SalesSeen) -> "Belief":
        """After the sales. The newest product is taken to be late for as long as it has stock and is not on sale."""
        on_sale, launch = ~np.isnan(sales.prices), self.prior.changeover.launch
        waiting = ~self.launched & ~on_sale[-1] & sales.stocked[-1]
        delay = np.where(waiting, max(period_index(sales.end) - launch, 0), self.delay)
        middle = (self.time + sales.end) / 2
        drift = Drift(*self.prior.drift(middle - self.time), self.prior.deviation[: self.prior.products] ** 2)
        state = drift.carry(np.einsum("rl,rln->rn", self.weights, self.filters.mean)).T
        markets = self._markets(state, np.array([middle]), state[: self.prior.products, None], delay)
        filters, likelihood = self.filters.after(drift, *self._observations(state, markets, sales))
        launched = self.launched | (on_sale[-1] & (sales.end > launch))
        return Belief(self.prior, sales.end, filters, self.log_weights + likelihood, delay, launched)

    def _observations(self, state: Floats, markets: Markets, sales: SalesSeen) -> tuple[Floats, Floats, Floats, Ints]:
        """One for each product, as `Gaussians.after` takes them."""
        expected, loadings, doubt = self._linearised(markets, sales)
        softened = expected + _SOFTENING
        surprise = np.log((sales.units + _SOFTENING) / softened) + expected / (2 * softened**2)
        # In units of the logarithm of expected sales, whose variance by chance is 1 / expected.
        scale = np.maximum(expected, 1e-9)
        values = np.einsum("irn,nr->ir", loadings, state) + surprise * softened / scale
        noise = NOISE_LEVELS**2 / max(sales.end - self.time, 1.0)
        kinds = np.where(expected > 1e-9, np.where(sales.sold_out, AT_LEAST, SEEN), UNSEEN)
        return loadings, values[..., None] + noise / 2, noise + (1 / scale + doubt)[..., None], kinds

    def _linearised(self, markets: Markets, sales: SalesSeen) -> tuple[Floats, Floats, Floats]:
        """Expected sales; the slopes of their logarithms, (products, seasons, states); and doubt from sell-outs."""
        changeover, count = self.prior.changeover, self.prior.products
        moments = changeover.demand.slices(between=(self.time, sales.end))
        customers, appeal = markets.at(moments)
        disutility = changeover.demand.response.disutility(sales.prices)[:, None] * markets.bounded_stiffness
        shares = logit_shares(appeal - disutility)
        doubt = np.zeros(sales.units.shape)
        if sales.sold_out.any():
            # The others met a product that sold out for only the part of the time that its sales would have taken.
            lasted = np.where(
                sales.sold_out, np.clip(ratio(sales.units, (shares * customers).sum(axis=1), 1.0), 1e-3, 1), 1
            )
            beside = logit_shares(appeal - disutility + np.log(lasted)[:, None])
            doubt += ((shares.mean(axis=1) * sales.sold_out).sum(axis=0) / 2) ** 2 * ~sales.sold_out
            shares = np.where(sales.sold_out[:, None], shares, beside)
        rates = shares * customers
        expected = rates.sum(axis=1)

        def slope(of_utility: Floats) -> Floats:
            moved = of_utility - (shares * of_utility).sum(axis=0)
            return ratio((rates * moved).sum(axis=1), expected, 0.0)

        usual = changeover.usual_disutility[:, moments.index, None] * markets.bounded_stiffness
        mean_shares = ratio(expected, customers.sum(axis=0), 0.0)
        mix = changeover.mix[:, moments.index].mean(axis=1)[:, None] * np.exp(np.clip(markets.lifts[:, 0], -20, 20))
        spill = mean_shares.sum(axis=0) * ratio(mix, mix.sum(axis=0), 0.0) - mean_shares
        by_lift = np.eye(count)[:, None] + spill.T
        shared = [
            np.ones_like(expected),
            slope(changeover.pace(moments, markets.delay)),
            slope(np.nan_to_num(usual - disutility)),
        ]
        return (
            expected,
            np.concatenate([by_lift, np.zeros_like(by_lift), by_lift, np.stack(shared, axis=-1)], axis=-1),
            doubt,
        )


def _root(covariance: Floats) -> Floats:
    """The symmetric square root, which keeps each stratified draw close to its own unknown."""
    values, vectors = np.linalg.eigh(covariance)
    return np.asarray((vectors * np.sqrt(np.maximum(values, 0.0))) @ vectors.T)
