import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from benchmarks.cases import ladder_case, weekly_case
from engine import make_plan, simulate
from engine.model.problem import Problem
from engine.solvers.exact.policy import ExactPolicy
from engine.solvers.policy import column_of
from engine.studies.explain import explain
from engine.studies.policies import compare_policies
from tests.cases import changed, own_sensitivities, ruled_scenarios, small_scenarios
from tests.truth import direct_search, ruled_value


@pytest.mark.parametrize("response", ["linear", "log", "power"])
@settings(max_examples=4)
@given(st.data())
def test_the_exact_value_matches_direct_search(response, data):
    scenario = data.draw(own_sensitivities(small_scenarios(products=(2, 3), response=response, most_stock=2)))
    stock = tuple(each.stock for each in scenario.products)
    value, prices = direct_search(scenario)(1, stock)
    for backend in ("numpy", "compiled"):
        policy = ExactPolicy(Problem.of(scenario), stock, backend=backend)
        assert policy.value(0, column_of(stock))[0] == pytest.approx(value, rel=1e-7)
        assert policy.quote(0, column_of(stock)).prices[list(prices), 0] == pytest.approx(
            list(prices.values()), rel=1e-3
        )


@pytest.mark.parametrize("sensitivities", [(1, 1.3), (0.7, 5), (1e-3, 1)])
def test_the_kernel_agrees_with_numpy_on_a_large_grid(sensitivities):
    problem = Problem.of(changed(weekly_case(80, weeks=6), {"price_sensitivity": sensitivities}))
    compiled, plain = (ExactPolicy(problem, (40, 35), backend=each).opening_values() for each in ("compiled", "numpy"))
    np.testing.assert_allclose(compiled, plain, rtol=1e-9, atol=1e-100)


@given(own_sensitivities(ruled_scenarios()))
def test_under_rules_it_agrees_with_trying_every_calendar(scenario):
    plan = make_plan(scenario, method="exact")
    assert plan.value == pytest.approx(ruled_value(scenario, plan.stock), rel=1e-9)


@pytest.mark.parametrize("case", [weekly_case(400, weeks=8), ladder_case(150, 5, 6)], ids=["free", "ruled"])
def test_the_methods_and_the_studies_agree(case):
    scenario = changed(case, {"price_sensitivity": [1.2, 0.7]})
    exact, fluid = (make_plan(scenario, method=each) for each in ("exact", "fluid"))
    assert 0.98 * exact.expected_profit < fluid.expected_profit < exact.expected_profit + 4 * fluid.standard_error
    assert exact.expected_profit < fluid.upper_bound
    risk = simulate(exact, runs=300)
    assert risk.mean_profit == pytest.approx(exact.expected_profit, abs=4 * risk.standard_error)
    assert explain(exact, 1, exact.stock).base_margin == pytest.approx([1 / 1.2, 1 / 0.7])
    comparison = compare_policies(fluid)
    assert 0.7 < comparison.heuristic.performance < 1.01
    assert 0.7 < comparison.fixed_price.performance < 1.01
