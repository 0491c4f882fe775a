"""The paper's propositions, corollaries and identities, on random cases."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.special import lambertw

from engine.model.problem import Problem
from engine.report.paper import paper_case
from engine.solvers.exact.policy import ExactPolicy
from engine.solvers.policy import column_of
from engine.studies.explain import turning_time
from tests.cases import changed, numbers, small_scenarios
from tests.truth import curve_at, shares

TICKS = 30
AMPLE = (TICKS + 1, TICKS + 1)

transitions = st.builds(
    lambda k, old, new, sensitivity: paper_case("", k, (old, new), sensitivity=sensitivity, periods=TICKS),
    numbers(0.15, 0.4),
    numbers(0.1, 0.5),
    numbers(0.5, 0.9),
    numbers(0.5, 1.5),
)


def price_path(scenario, stock):
    policy = ExactPolicy(Problem.of(scenario), stock)
    return np.array([policy.quote(time, column_of(stock)).prices[:, 0] for time in range(TICKS)]).T


@given(transitions, numbers(0, 5), numbers(0, 5))
def test_corollary_1_constant_appeal_and_ample_stock_give_constant_prices(scenario, old, new):
    assert np.ptp(price_path(changed(scenario, {"appeal": [old, new]}), AMPLE), axis=1) == pytest.approx(
        [0, 0], abs=1e-9
    )


@given(transitions, numbers(-1, 2))
def test_corollary_2_rivals_lower_prices_and_share(scenario, outside):
    def at(appeal, prices=None):
        case = changed(scenario, market={"outside_appeal": appeal})
        prices = price_path(case, AMPLE)[:, 9] if prices is None else prices
        return prices, sum(shares(case, 10, 10, dict(enumerate(prices))).values())

    step = 1e-4
    (prices, share), (above, more), (below, less) = (at(outside + shift) for shift in (0, step, -step))
    assert (above - below) / (2 * step) == pytest.approx([-share / scenario.market.price_sensitivity] * 2, rel=1e-4)
    held = (at(outside + step, prices)[1] - at(outside - step, prices)[1]) / (2 * step)
    assert held == pytest.approx(-(1 - share) * share, rel=1e-4)
    assert (more - less) / (2 * step) == pytest.approx(-((1 - share) ** 2) * share, rel=1e-4)


@given(transitions)
def test_corollary_3_prices_differ_as_salvage_does(scenario):
    old, new = price_path(scenario, AMPLE)
    assert new - old == pytest.approx([scenario.products[1].salvage - scenario.products[0].salvage] * TICKS)


@given(transitions)
def test_proposition_3_prices_fall_and_then_rise(scenario):
    old, new = scenario.products
    turning = (4 + scenario.market.price_sensitivity * (new.salvage - old.salvage)) / (2 * new.appeal.slope)
    assert turning_time(scenario) == pytest.approx(turning)
    assert (np.diff(price_path(scenario, (AMPLE[0], 0))[0]) < 0).all()
    assert (np.diff(price_path(scenario, (0, AMPLE[1]))[1]) > 0).all()
    changes, ticks = np.diff(price_path(scenario, AMPLE)), np.arange(1, TICKS)
    assert (changes[:, ticks + 1 <= turning] < 0).all()
    assert (changes[:, ticks >= turning] > 0).all()


@given(small_scenarios().map(lambda each: changed(each, {"launch": [1] * len(each.products)})))
def test_equations_10_14_and_15(scenario):
    stock, market = tuple(each.stock for each in scenario.products), scenario.market
    policy, sensitivity = ExactPolicy(Problem.of(scenario), stock), market.price_sensitivity
    prices = policy.quote(0, column_of(stock)).prices[:, 0]
    now, later = (policy.value(time, column_of(stock))[0] for time in (0, 1))
    unit_values = later - policy.value(1, column_of(stock) - np.eye(len(stock), dtype=int))
    not_buying = 1 - sum(shares(scenario, 1, 1, dict(enumerate(prices))).values())
    assert prices == pytest.approx(unit_values + 1 / (sensitivity * not_buying))
    assert prices == pytest.approx(unit_values + (now - later) / curve_at(market.arrivals, 1, 1) + 1 / sensitivity)
    appeal = np.array([curve_at(each.appeal, 1, 1) for each in scenario.products]) - curve_at(
        market.outside_appeal, 1, 1
    )
    z = np.exp(appeal - 1 - sensitivity * unit_values).sum()
    assert lambertw(z).real == pytest.approx((1 - not_buying) / not_buying)


@given(st.sampled_from(["tick", "week"]).flatmap(lambda unit: small_scenarios(unit, products=(1, 1))))
def test_a_lone_products_price_does_not_rise_with_its_stock(scenario):
    policy = ExactPolicy(Problem.of(scenario), (12,))
    for time in range(scenario.horizon.periods):
        assert (np.diff(policy.quote(time, np.arange(1, 13)[None]).prices) <= 1e-8).all()
