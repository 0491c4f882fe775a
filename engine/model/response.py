"""How price puts customers off, g(r), and the best prices that follow from it.

Given each product's unit value Δᵢ, the prices that maximise the expected gain from one arrival,

    m = max Σᵢ ρᵢ(r) · (rᵢ − Δᵢ),

satisfy rᵢ − 1/g′(rᵢ) = Δᵢ + m with m = Σᵢ exp(aᵢ − g(rᵢ)) / g′(rᵢ): Li and Graves's equation 9,
rearranged so that any number of products needs one scalar root. For g = βr the root is
m = W(Z)/β (equation 11). An appeal of −inf marks a product that is not on sale; its price is NaN.
"""

from abc import ABC, abstractmethod
from collections.abc import Iterator
from dataclasses import dataclass
from typing import ClassVar, NamedTuple

import numpy as np
from scipy.special import wrightomega

from engine.model.arrays import Floats
from engine.model.errors import InputError, Problem
from engine.model.scenario import Market, Scenario

_MAX_ITERATIONS = 200
_LOWEST_LOG = -690.0


class Offer(NamedTuple):
    gain: Floats
    prices: Floats
    shares: Floats


def log_sum_exp(terms: Floats) -> Floats:
    """ln Σ exp over the first axis, and about −690 where every term is −inf. Lighter than scipy's."""
    peak = np.maximum(terms.max(axis=0), _LOWEST_LOG)
    return peak + np.log(np.maximum(np.exp(terms - peak).sum(axis=0), 1.0))


def logit_shares(utility: Floats) -> Floats:
    """The chance that an arrival buys each product (equations 1 and 3). NaN counts as not on sale."""
    weights = np.fmax(utility, -np.inf)
    peak = np.maximum(weights.max(axis=0), 0.0)
    weights -= peak
    np.exp(weights, out=weights)
    weights /= np.exp(-peak) + weights.sum(axis=0)
    return weights


@dataclass(frozen=True)
class Response(ABC):
    name: ClassVar[str]
    sensitivity: float

    @abstractmethod
    def disutility(self, price: Floats) -> Floats:
        """g(r)"""

    @abstractmethod
    def base_margin(self, price: Floats) -> Floats:
        """1/g′(r): the margin that a lone sale would carry if stock and time were worth nothing."""

    @abstractmethod
    def price(self, floor: Floats) -> Floats:
        """The r with r − 1/g′(r) = floor."""

    @abstractmethod
    def steepness(self, price: Floats) -> Floats:
        """How fast g(price(floor)) rises with the floor."""

    def gain(self, appeal: Floats, unit_values: Floats, guess: Floats | None = None) -> Floats:
        """m, by Newton's method on its logarithm, which keeps any appeal from overflowing."""
        if guess is None:
            guess = self.base_margin(self.price(np.maximum(unit_values.max(axis=0), 1.0)))
        log_gain = np.log(np.maximum(guess, 1e-300))
        for _ in range(_MAX_ITERATIONS):
            gain = np.exp(log_gain)
            prices = self.price(unit_values + gain)
            margin = self.base_margin(prices)
            utility = appeal - self.disutility(prices)
            peak = np.maximum(utility.max(axis=0), -600.0)
            weights = np.exp(utility - peak) + 1e-30
            total = (weights * margin).sum(axis=0)
            step = (peak + np.log(total) - log_gain) / (1 + gain * weights.sum(axis=0) / total)
            # A long step up lands where the function is so steep that coming back is slow.
            log_gain = log_gain + np.minimum(step, np.maximum(2.0, np.log(margin.max(axis=0)) - log_gain))
            if np.abs(step).max(initial=0.0) < 1e-6:
                return np.exp(log_gain)
        message = "no best price was found with this response. Check the appeal and the price sensitivity."
        raise InputError(Problem(("market", "price_response"), message))

    def shares(self, appeal: Floats, prices: Floats) -> Floats:
        return logit_shares(appeal - self.disutility(prices))

    def best(self, appeal: Floats, unit_values: Floats) -> Offer:
        gain = self.gain(appeal, unit_values)
        prices = self.price(unit_values + gain)
        return Offer(gain, np.where(appeal > -np.inf, prices, np.nan), self.shares(appeal, prices))


class Linear(Response):
    """g = βr"""

    name = "linear"

    def disutility(self, price: Floats) -> Floats:
        return self.sensitivity * price

    def base_margin(self, price: Floats) -> Floats:
        return np.full_like(price, 1 / self.sensitivity)

    def price(self, floor: Floats) -> Floats:
        return floor + 1 / self.sensitivity

    def steepness(self, price: Floats) -> Floats:
        return np.full_like(price, self.sensitivity)

    def gain(self, appeal: Floats, unit_values: Floats, guess: Floats | None = None) -> Floats:
        # Z overflows at ordinary prices; W(eˣ) is the Wright omega function of x.
        return wrightomega(log_sum_exp(appeal - 1 - self.sensitivity * unit_values)) / self.sensitivity


class Log(Response):
    """g = β ln r"""

    name = "log"

    def disutility(self, price: Floats) -> Floats:
        return self.sensitivity * np.log(price)

    def base_margin(self, price: Floats) -> Floats:
        return price / self.sensitivity

    def price(self, floor: Floats) -> Floats:
        return np.maximum(floor, 1e-200) * (self.sensitivity / (self.sensitivity - 1))

    def steepness(self, price: Floats) -> Floats:
        return self.sensitivity**2 / (self.sensitivity - 1) / price


@dataclass(frozen=True)
class Power(Response):
    """g = βr^γ"""

    name = "power"
    exponent: float

    @property
    def scale(self) -> float:
        """The price at which the base margin is the whole price."""
        return (self.sensitivity * self.exponent) ** (-1 / self.exponent)

    def disutility(self, price: Floats) -> Floats:
        return self.sensitivity * price**self.exponent

    def base_margin(self, price: Floats) -> Floats:
        return price ** (1 - self.exponent) / (self.sensitivity * self.exponent)

    def price(self, floor: Floats) -> Floats:
        # Solves z − z^(1−γ) = target, from a start at which Newton's method cannot stray.
        target, power = floor / self.scale, 1 - self.exponent
        root = np.maximum(target, 1.0)
        if power < 0:
            root = root * (1 - np.minimum(target, 0.0)) ** (1 / power)
        for _ in range(_MAX_ITERATIONS):
            margin = root**power
            step = (root - margin - target) / (root - power * margin)
            root = root * (1 - step)
            if not np.abs(step).max(initial=0.0) > 1e-7:
                return root * self.scale
        raise InputError(Problem(("market", "price_exponent"), "gives no best price. Use one nearer to 1."))

    def steepness(self, price: Floats) -> Floats:
        margin = self.base_margin(price)
        return 1 / (margin * (1 + (self.exponent - 1) * margin / price))


def response_of(market: Market) -> Response:
    if market.price_response == "power":
        return Power(market.price_sensitivity, market.price_exponent or 1.0)
    return {"linear": Linear, "log": Log}[market.price_response](market.price_sensitivity)


def response_problems(scenario: Scenario) -> Iterator[Problem]:
    """Parameters that break Assumption 2, g′ + g″/g′ > 0, at a price that could be charged."""
    market = scenario.market
    sensitivity, exponent = market.price_sensitivity, market.price_exponent
    lowest_salvage = -np.inf
    if not 1e-15 <= sensitivity <= 1e9:
        yield Problem(("market", "price_sensitivity"), "must lie between 1e-15 and 1e9. Rescale the money.")
    elif market.price_response == "log":
        lowest_salvage = 0.0
        if sensitivity <= 1:
            yield Problem(
                ("market", "price_sensitivity"),
                f"must be above 1 with the log response, not {sensitivity:g}: otherwise revenue grows "
                "without end as the price rises (Assumption 2 of the paper).",
            )
    elif market.price_response == "power":
        if exponent is None or not 0.1 <= exponent <= 10:
            yield Problem(("market", "price_exponent"), "the power response needs an exponent from 0.1 to 10.")
        elif exponent < 1:
            # The assumption fails below this price, and the salvage is the lowest floor in play.
            turning_price = Power(sensitivity, exponent).scale * (1 - exponent) ** (1 / exponent)
            lowest_salvage = -0.999 * turning_price * exponent / (1 - exponent)
    if market.price_response != "power" and exponent is not None:
        yield Problem(("market", "price_exponent"), 'applies only to price_response = "power". Remove it.')
    for index, product in enumerate(scenario.products):
        if product.salvage < lowest_salvage:
            yield Problem(
                ("products", index, "salvage"),
                f"must be at least {lowest_salvage:.4g} with the {market.price_response} response: "
                "below that, clearing stock calls for prices at which Assumption 2 of the paper fails.",
            )
