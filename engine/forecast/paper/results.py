"""What a fit finds."""

import math
from dataclasses import dataclass
from typing import Literal

import numpy as np
from scipy.special import stdtrit

from engine.forecast.history.sales import History
from engine.model.arrays import Floats

Range = tuple[float, float]
# However little is known, a range stays within what a scenario accepts.
_LEAST_MULTIPLE, _MOST_MULTIPLE = 0.01, 10.0


@dataclass(frozen=True)
class Estimate:
    """NaN where the history says nothing. A pinned value has a standard error of 0."""

    value: float
    standard_error: float
    # Residual degrees of freedom, for Student's t.
    freedom: int
    pinned: bool = False

    def margin(self, level: float = 0.95) -> float:
        return float(stdtrit(self.freedom, (1 + level) / 2)) * self.standard_error

    def interval(self, level: float = 0.95) -> Range:
        return self.value - self.margin(level), self.value + self.margin(level)


@dataclass(frozen=True)
class Need:
    """The number to ask for next. `name` and `pin` are both fields of Pins, and either supplies it."""

    name: Literal["prices", "price_sensitivity", "arrivals"]
    question: str
    # Answers the question as put, in business terms.
    pin: Literal["prices", "sales_rise", "share_who_buy"]


@dataclass(frozen=True)
class Finding:
    kind: Literal["prices", "price_sensitivity", "arrivals", "poor_fit", "convergence", "caution"]
    text: str


@dataclass(frozen=True, eq=False)
class Holdout:
    """The last periods, forecast from the ones before. Errors are units missed over units sold."""

    periods: int
    # Shaped like the history's units, and NaN outside the held-out periods.
    forecast: Floats
    error: float
    # The error of repeating each product's last known sales.
    naive_error: float


@dataclass(frozen=True)
class Ranges:
    """As multiples of the estimate. None where the number is pinned or unknown."""

    market_size: Range | None
    transition_speed: Range | None
    price_sensitivity: Range | None


@dataclass(frozen=True)
class Seller:
    """The best-selling product, by which price sensitivity is put in business terms."""

    name: str
    price: float
    sales: float


@dataclass(frozen=True, eq=False)
class Fit:
    history: History
    arrivals: Estimate
    price_sensitivity: Estimate
    # For each product: its appeal at the start of the history, and the change a period.
    appeal: tuple[Estimate, ...]
    trend: tuple[Estimate, ...]
    # In the order of `estimates`.
    covariance: Floats
    # Expected units, shaped like the history's, and NaN in the periods left out.
    fitted: Floats
    # Units missed over units sold.
    error: float
    # The variance of sales as a multiple of what chance alone gives.
    dispersion: float
    holdout: Holdout | None
    best_seller: Seller
    # Its rise in sales on a 10% price cut, and the share of arrivals who bought any product.
    sales_rise: float
    share_who_buy: float
    converged: bool
    findings: tuple[Finding, ...] = ()
    needs: Need | None = None

    @property
    def estimates(self) -> dict[str, Estimate]:
        named = {"arrivals": self.arrivals, "price_sensitivity": self.price_sensitivity}
        for name, appeal, trend in zip(self.history.names, self.appeal, self.trend, strict=True):
            named |= {f"appeal:{name}": appeal, f"trend:{name}": trend}
        return named

    @property
    def warnings(self) -> tuple[str, ...]:
        return tuple(finding.text for finding in self.findings)

    @property
    def poor(self) -> bool:
        """Whether the model follows the sales badly."""
        return any(finding.kind == "poor_fit" for finding in self.findings)

    @property
    def trusted(self) -> bool:
        """Whether a scenario can be made from it as it stands."""
        return all(finding.kind == "caution" for finding in self.findings)

    @property
    def transition_speed(self) -> Estimate:
        """How much appeal the newest product gains on the oldest each period."""
        oldest, newest = self.trend[0], self.trend[-1]
        variance = self.covariance[3, 3] + self.covariance[-1, -1] - 2 * self.covariance[3, -1]
        pinned = oldest.pinned and newest.pinned
        return Estimate(newest.value - oldest.value, float(np.sqrt(abs(variance))), oldest.freedom, pinned)

    def ranges(self, level: float = 0.9) -> Ranges:
        """Each range is for that number alone, whatever the others turn out to be."""

        def multiples(estimate: Estimate, logarithmic: bool = False) -> Range | None:
            width = estimate.margin(level) / abs(estimate.value) if estimate.value else math.nan
            if not 0 < width < math.inf:
                return None
            if logarithmic:
                least = max(math.exp(-width), 1 / _MOST_MULTIPLE)
                return least, 1 / least
            return max(1 - width, _LEAST_MULTIPLE), min(1 + width, _MOST_MULTIPLE)

        return Ranges(
            multiples(self.arrivals, logarithmic=True),
            multiples(self.transition_speed),
            multiples(self.price_sensitivity),
        )
