import numpy as np
import pytest
from scipy import stats

from engine.forecast.kalman import Gaussians, blend, likelihood_weights


def test_a_run_of_updates_matches_one_dense_computation():
    random = np.random.default_rng(0)
    steps, start, deviation = 6, np.array([1.0, -0.5, 2.0]), np.array([1.0, 0.5, 2.0])
    transition, wander, noises = np.array([[1.0, 1.0], [0.0, 0.8]]), np.array([0.1, 0.02]), np.array([0.3, 1.5])
    loadings, values = random.normal(size=(steps, 3)), random.normal(size=steps)
    seen = np.array([[True] * steps, [True, False, True, True, False, True]])
    belief, likelihood = Gaussians.independent(np.tile(start, (2, 1)), deviation), 0
    # Every state and observation is a linear function of the start and the shocks.
    full = np.block([[transition, np.zeros((2, 1))], [0, 0, 1]])
    state, rows = np.eye(3, 3 + 2 * steps), []
    for step in range(steps):
        belief.advance(transition, wander)
        likelihood += belief.observe(
            loadings[step], np.where(seen[:, step], values[step], np.nan), noises, seen[:, step]
        )
        state = full @ state
        state[:2, 3 + 2 * step : 5 + 2 * step] += np.eye(2)
        rows.append(loadings[step] @ state)
    mean, prior = np.append(start, np.zeros(2 * steps)), np.diag(np.append(deviation**2, np.tile(wander, steps)))
    for case, used in enumerate(seen):
        design = np.array(rows)[used]
        joint = design @ prior @ design.T + noises[case] * np.eye(used.sum())
        gain = state @ prior @ design.T @ np.linalg.inv(joint)
        assert belief.mean[case] == pytest.approx(state @ mean + gain @ (values[used] - design @ mean))
        assert belief.covariance[case] == pytest.approx((state - gain @ design) @ prior @ state.T)
        assert likelihood[case] == pytest.approx(stats.multivariate_normal(design @ mean, joint).logpdf(values[used]))


def test_a_lower_bound_gives_the_moments_of_the_draws_that_pass_it():
    random, loading = np.random.default_rng(1), np.array([1.0, -2.0])
    draws = random.normal([1.0, 0.0], [1.0, 0.5], (400_000, 2))
    passed = draws @ loading + random.normal(0, 0.5, len(draws)) >= 1.8
    belief = Gaussians.independent([1.0, 0.0], [1.0, 0.5])
    assert np.exp(belief.observe_at_least(loading, 1.8, 0.25)) == pytest.approx(passed.mean(), abs=0.003)
    assert belief.mean == pytest.approx(draws[passed].mean(axis=0), abs=0.01)
    assert belief.covariance == pytest.approx(np.cov(draws[passed].T), abs=0.01)


@pytest.mark.parametrize(("bound", "mean"), [(-1000, 0), (1000, 500)])
def test_a_distant_bound_says_nothing_or_acts_as_an_observation(bound, mean):
    belief = Gaussians.independent([0.0], [1.0])
    assert np.isfinite(belief.observe_at_least(np.ones(1), bound, 1.0))
    assert belief.mean[0] == pytest.approx(mean, abs=0.01)


def test_rival_models_are_blended_by_likelihood():
    weights = likelihood_weights(np.log([1.0, 3.0]) - 5000)
    assert blend(weights, np.array([0.0, 4.0]), np.array([1.0, 2.0])) == pytest.approx((3, 1.75 + 3))
