"""Maximum likelihood: EM over the unseen non-buyers, finished with Newton steps.

EM (Vulcano, van Ryzin and Ratliff, as Li and Graves cite them in section 5.2) always climbs, but
crawls along the ridge on which a larger market trades off against lower appeal. Newton's method on
the observed likelihood covers that last stretch in a few steps.
"""

from dataclasses import dataclass, replace

import numpy as np

from engine.forecast.paper.likelihood import Likelihood
from engine.model.arrays import Floats
from engine.model.progress import Progress

MAX_NEWTON_STEPS = 200
_EM_STEPS = 3
# The likelihood can have several peaks in market size, so the search starts from the best of these.
_STARTING_SHARES = (0.9, 0.6, 0.25, 0.02)
# Below this share of buyers, a still larger market changes nothing that sales could show.
_LEAST_SHARE = 1e-3
_LONGEST_STEP = 5.0


@dataclass(frozen=True)
class Peak:
    point: Floats
    deviance: float
    converged: bool
    # Whether market size ran to the edge of the search.
    unbounded: bool = False

    @property
    def arrivals(self) -> float:
        return float(np.exp(self.point[0]))


def maximise(likelihood: Likelihood, arrivals: float | None, progress: Progress) -> Peak:
    """The best point, with market size held at `arrivals` if that is given."""
    if arrivals is None and likelihood.visitors is not None:
        arrivals = float(likelihood.visitors.mean())
    if arrivals is not None:
        return newton(likelihood, likelihood.start(arrivals), progress)
    starts = (likelihood.start(likelihood.mean_sales / share) for share in _STARTING_SHARES)
    point = min((newton(likelihood, each, progress, 6) for each in starts), key=lambda at: at.deviance).point
    for _ in range(_EM_STEPS):
        point = em_step(likelihood, point, progress)
    largest = likelihood.mean_sales / _LEAST_SHARE
    peak = newton(likelihood, point, progress, largest_market=largest)
    if peak.unbounded:
        return replace(newton(likelihood, likelihood.start(largest), progress), unbounded=True)
    return peak


def em_step(likelihood: Likelihood, point: Floats, progress: Progress) -> Floats:
    """Fill in the non-buyers that `point` expects, then improve the fit as if they had been counted."""
    customers = likelihood.units.sum(axis=0) + likelihood.unseen(point, likelihood.choice(point))
    counted = replace(likelihood, visitors=np.maximum(customers, 1e-300))
    improved = newton(counted, point, progress, steps=1).point
    return np.concatenate([[np.log(customers.mean())], improved[1:]])


def newton(
    likelihood: Likelihood,
    point: Floats,
    progress: Progress,
    steps: int | None = None,
    largest_market: float | None = None,
) -> Peak:
    """Damped Newton steps. Market size moves only if it is given a `largest_market` to stay under."""
    first = 1 if largest_market is None else 0
    deviance = likelihood.deviance(point)
    if len(point) == first:
        return Peak(point, deviance, converged=True)
    rounding = 1e-13 * likelihood.cells(point)[0].sum()
    for _ in range(MAX_NEWTON_STEPS if steps is None else steps):
        progress.check()
        gradient, curvature = likelihood.derivatives(point)
        step = np.zeros_like(point)
        step[first:] = inverse(curvature[first:, first:]) @ gradient[first:]
        length = np.abs(step).max()
        if gradient @ step < 1e-9 * (1 + deviance / likelihood.units.size) + rounding:
            return Peak(point + step if length < 0.01 else point, deviance, converged=True)
        step *= min(1.0, _LONGEST_STEP / length)
        for _ in range(40):
            if (lower := likelihood.deviance(point + step)) < deviance:
                break
            step /= 2
        else:
            break
        point, deviance = point + step, lower
        if largest_market is not None and point[0] > np.log(largest_market):
            return Peak(point, deviance, converged=True, unbounded=True)
    return Peak(point, deviance, converged=False)


def inverse(curvature: Floats) -> Floats:
    """A positive definite inverse. A direction without curvature comes out huge, not infinite."""
    values, vectors = np.linalg.eigh(curvature)
    sizes = np.abs(values)
    return np.asarray((vectors / np.maximum(sizes, 1e-14 * sizes.max(initial=1e-50))) @ vectors.T)
