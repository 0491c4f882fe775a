"""How far to trust the estimates, when real sales are noisier than the likelihood assumes.

Two covariances are formed, and each estimate takes the larger of its two standard errors:

- the textbook one, scaled by the Pearson dispersion and widened for misses that run on from one
  period to the next as an AR(1) process. It is steady on short histories.
- the sandwich, clustered by period with the CR2 correction for leverage. It allows for noise of
  any size in any period, shared between products or not.
"""

from dataclasses import dataclass

import numpy as np

from engine.forecast.paper.likelihood import Likelihood
from engine.forecast.paper.maximise import inverse
from engine.model.arrays import Floats, ratio

_MOST_LEVERAGE = 0.95
_MOST_PERSISTENCE = 0.9


@dataclass(frozen=True)
class Uncertainty:
    # Of ln λ and then the coefficients.
    covariance: Floats
    # The variance of sales as a multiple of what chance alone gives.
    dispersion: float
    # The correlation between one period's miss and the next's.
    persistence: float
    freedom: int
    # The standard error of the log odds that an arrival buys anything.
    odds_error: float


def uncertainty(likelihood: Likelihood, point: Floats, market_is_free: bool) -> Uncertainty:
    counts, log_means = likelihood.cells(point)
    means = np.exp(np.maximum(log_means, -200.0))
    choice = likelihood.choice(point)
    shares = np.exp(choice.log_shares)
    average = np.einsum("pt,ptk->tk", shares, likelihood.basis)
    # How each cell's log mean moves with the point, weighted so that the information is slopesᵀ·slopes.
    slopes = np.zeros((*counts.shape, len(point)))
    slopes[: len(shares), :, 1:] = likelihood.basis
    slopes[:, :, 1:] -= average
    slopes[:, :, 0] = 1.0
    slopes = (slopes * np.sqrt(means)[:, :, None])[:, :, 0 if market_is_free else 1 :]
    residuals = (counts - means) / np.sqrt(means)
    # One sale where a thousandth was expected says little about the noise elsewhere.
    misses = (counts - means) / np.sqrt(np.maximum(means, 1.0))

    cells = int(likelihood.on_sale.sum())
    freedom = max(cells - slopes.shape[2], 1)
    dispersion = max(float((misses**2).sum()) / freedom, 1.0)
    persistence = float((misses[:, 1:] * misses[:, :-1]).sum() / max((misses**2).sum(), 1e-6))
    # Fitting lines soaks up part of any run of misses, so a run that still shows is understated.
    carried = persistence + (1 + 3 * persistence) * slopes.shape[2] / (2 * cells)
    carried = min(carried, _MOST_PERSISTENCE) if persistence > 1.5 / np.sqrt(cells) else 0.0

    to_point = inverse(_cross(slopes, slopes))
    if not market_is_free:
        to_point = np.vstack([np.zeros(len(to_point)), to_point])
    bought = shares.sum(axis=0).mean()
    outside = np.exp(choice.log_outside)
    odds = outside @ average / max(outside.sum() * bought, 1e-100)
    natural = np.vstack([to_point[:1], likelihood.transform @ to_point[1:], odds @ to_point[1:]])
    steady, robust = (
        natural @ spread @ natural.T
        for spread in (dispersion * _serial_spread(slopes, carried), _clustered_spread(slopes, residuals))
    )
    widening = np.sqrt(np.maximum(ratio(np.diag(robust), np.diag(steady), 1.0), 1.0))
    covariance = steady * np.outer(widening, widening)
    odds_error = float(np.sqrt(abs(covariance[-1, -1])))
    return Uncertainty(covariance[:-1, :-1], dispersion, persistence, freedom, odds_error)


def _cross(left: Floats, right: Floats) -> Floats:
    return np.tensordot(left, right, axes=([0, 1], [0, 1]))


def _serial_spread(slopes: Floats, correlation: float) -> Floats:
    """The covariance of the score if misses k periods apart have correlation `correlation`ᵏ."""
    earlier = np.zeros_like(slopes)
    for period in range(1, slopes.shape[1] if correlation else 0):
        earlier[:, period] = correlation * (earlier[:, period - 1] + slopes[:, period - 1])
    lagged = _cross(slopes, earlier)
    return _cross(slopes, slopes) + lagged + lagged.T


def _clustered_spread(slopes: Floats, residuals: Floats) -> Floats:
    by_period = slopes.transpose(1, 0, 2)
    leverage, axes = np.linalg.eigh(by_period @ inverse(_cross(slopes, slopes)) @ by_period.mT)
    along = np.einsum("tpa,pt->ta", axes, residuals) / np.sqrt(1 - np.clip(leverage, 0, _MOST_LEVERAGE))
    scores = np.einsum("tpk,tp->tk", by_period, np.einsum("tpa,ta->tp", axes, along))
    return np.asarray(scores.T @ scores)
