"""The likelihood of a sales history under the logit model (Li and Graves, section 5.2).

Product i's utility in a period is uᵢ = appealᵢ + trendᵢ·t − β·priceᵢ, with t the period's middle and
the outside option at 0. Sales are Poisson with mean λ·ρᵢ or, given a count of visitors, multinomial.

A `point` is (ln λ, z), where z are coordinates in an orthonormal basis of the free columns of the
design. The search therefore never sees the size of prices or the numbering of periods.
"""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from scipy.special import xlogy

from engine.forecast.history.sales import Flags, History
from engine.model.arrays import Floats
from engine.model.response import log_sum_exp, logit_shares

# Prices that leave less than this share of themselves unexplained by a line only differ by rounding.
_LEAST_PRICE_VARIATION = 1e-3


class Choice(NamedTuple):
    """The logarithms of each product's share of arrivals, and of the share that buys nothing."""

    log_shares: Floats
    log_outside: Floats


@dataclass(frozen=True)
class Likelihood:
    units: Floats
    visitors: Floats | None
    # Utility is offset + basis·z, and −inf where a product is not on sale.
    offset: Floats
    basis: Floats
    # The coefficients (β, then appeal and trend for each product) are fixed + transform·z.
    fixed: Floats
    transform: Floats
    # Whether β is pinned, or prices vary enough to estimate it. If not, it is held at 0.
    knows_price_effect: bool

    @property
    def on_sale(self) -> Flags:
        return self.offset > -np.inf

    @property
    def mean_sales(self) -> float:
        return float(self.units.sum(axis=0).mean())

    def coefficients(self, point: Floats) -> Floats:
        return self.fixed + self.transform @ point[1:]

    def choice(self, point: Floats) -> Choice:
        utility = self.offset + self.basis @ point[1:]
        log_outside = -np.logaddexp(0.0, log_sum_exp(utility))
        return Choice(utility + log_outside, log_outside)

    def unseen(self, point: Floats, choice: Choice) -> Floats:
        """The customers who bought nothing: counted if there are visitors, and otherwise expected."""
        if self.visitors is None:
            return np.exp(point[0] + choice.log_outside)
        return self.visitors - self.units.sum(axis=0)

    def cells(self, point: Floats) -> tuple[Floats, Floats]:
        """The counts observed and the logarithms of their means. Non-buyers, if seen, are a last row."""
        choice = self.choice(point)
        if self.visitors is None:
            return self.units, point[0] + choice.log_shares
        counts = np.vstack([self.units, self.unseen(point, choice)])
        return counts, np.log(self.visitors) + np.vstack(choice)

    def deviance(self, point: Floats) -> float:
        """Twice the log-likelihood lost against a perfect fit."""
        counts, log_means = self.cells(point)
        log_means = np.maximum(log_means, -1e12)
        return 2 * float((xlogy(counts, counts) - counts * log_means - counts + np.exp(log_means)).sum())

    def derivatives(self, point: Floats) -> tuple[Floats, Floats]:
        """The gradient of the log-likelihood, and minus its Hessian."""
        choice = self.choice(point)
        shares, unseen = np.exp(choice.log_shares), self.unseen(point, choice)
        customers = self.units.sum(axis=0) + unseen
        mean = np.einsum("pt,ptk->tk", shares, self.basis)
        flat = self.basis.reshape(self.units.size, len(point) - 1)
        gradient, curvature = np.zeros(len(point)), np.zeros((len(point), len(point)))
        gradient[1:] = (self.units - customers * shares).ravel() @ flat
        curvature[1:, 1:] = (flat.T * (customers * shares).ravel()) @ flat - (mean.T * customers) @ mean
        if self.visitors is None:
            curvature[0, 0] = np.exp(point[0]) * shares.sum()
            gradient[0] = self.units.sum() - curvature[0, 0]
            curvature[0, 1:] = curvature[1:, 0] = unseen @ mean
            curvature[1:, 1:] -= (mean.T * unseen) @ mean
        return gradient, curvature

    def start(self, arrivals: float) -> Floats:
        """A point near the best for this market size: weighted least squares on the log odds."""
        customers = arrivals if self.visitors is None else self.visitors
        unseen = np.maximum(customers - self.units.sum(axis=0), 0.05 * customers)
        on_sale = self.on_sale
        odds = np.log((self.units + 0.5) / unseen)[on_sale] - self.offset[on_sale]
        weights = np.sqrt(self.units[on_sale] + 0.5)
        solution = np.linalg.lstsq(self.basis[on_sale] * weights[:, None], odds * weights)[0]
        return np.concatenate([[np.log(arrivals)], solution])


def likelihood_of(history: History, periods: Flags, pinned: Floats) -> Likelihood:
    """The likelihood of some periods. `pinned` holds the coefficients, with NaN for each free one."""
    on_sale = history.on_sale[:, periods]
    count, length = on_sale.shape
    design = np.zeros((count, length, len(pinned)))
    design[:, :, 0] = -np.nan_to_num(history.prices[:, periods])
    for product in range(count):
        design[product, :, 1 + 2 * product] = 1.0
        design[product, :, 2 + 2 * product] = np.flatnonzero(periods) + 0.5
    design[~on_sale] = 0.0
    # With β last, the last diagonal entry of R is the part of price that no line explains.
    free = [int(index) for index in np.roll(np.arange(len(pinned)), -1) if np.isnan(pinned[index])]
    rows = design[on_sale]
    triangle = np.asarray(np.linalg.qr(rows[:, free], mode="r"))
    varies = 0 not in free or (
        len(rows) >= len(free) and abs(triangle[-1, -1]) > _LEAST_PRICE_VARIATION * np.linalg.norm(rows[:, 0])
    )
    if not varies:
        free.pop()
    transform = np.zeros((len(pinned), len(free)))
    transform[free] = np.linalg.inv(triangle[: len(free), : len(free)]) * np.sqrt(len(rows))
    fixed = np.nan_to_num(pinned)
    return Likelihood(
        units=np.where(on_sale, history.units[:, periods], 0.0),
        visitors=None if history.visitors is None else history.visitors[periods],
        offset=np.where(on_sale, design @ fixed, -np.inf),
        basis=design @ transform,
        fixed=fixed,
        transform=transform,
        knows_price_effect=bool(varies),
    )


def expected_sales(history: History, arrivals: float, coefficients: Floats) -> Floats:
    """What the model expects in every period at the prices charged, and NaN where it cannot say."""
    time = np.arange(history.periods) + 0.5
    utility = coefficients[1::2, None] + coefficients[2::2, None] * time
    utility -= coefficients[0] * np.nan_to_num(history.prices)
    shares = logit_shares(np.where(history.on_sale, utility, np.nan))
    customers = arrivals if history.visitors is None else history.visitors
    return np.where(history.on_sale & history.usable, customers * shares, np.nan)
