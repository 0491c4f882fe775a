import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from benchmarks.cases import weekly_case
from engine import Progress, load_scenario, make_plan, simulate
from engine.model.problem import Problem
from engine.planning.outcome.simulation import play_seasons, standard_error
from engine.solvers.exact.held import held_value
from engine.solvers.fixed_calendar import CalendarPolicy
from engine.solvers.policy import column_of
from resources import EXAMPLES
from tests.cases import changed, reference, ruled_scenarios, small_scenarios

any_small = st.tuples(st.sampled_from(["tick", "week"]), st.sampled_from(["linear", "log", "power"])).flatmap(
    lambda kinds: small_scenarios(kinds[0], response=kinds[1])
)


@pytest.mark.parametrize("name", ["paper_case_5", "three_products", "routers", "price_ladder"])
def test_simulated_means_agree_with_exact_values(name):
    plan = make_plan(reference(name))
    risk = simulate(plan, runs=1500 if name == "routers" else 20_000, seed=1)
    seasons = risk.seasons
    assert risk.mean_profit == pytest.approx(plan.expected_profit, abs=4 * risk.standard_error)
    # The control variate leaves so little noise that it would show a bias that the plain mean hides.
    assert seasons.mean_profit == pytest.approx(plan.expected_profit, rel=1e-4, abs=4 * seasons.standard_error)
    assert seasons.standard_error < risk.standard_error
    assert (abs(seasons.leftovers.mean(axis=1) - plan.leftovers) < 5 * standard_error(seasons.leftovers)).all()


def test_demand_moves_to_the_other_product_within_a_period():
    problem = Problem.of(changed(weekly_case(60, weeks=1), {"appeal": [5, 2]}))
    prices, stock = np.array([[2.5], [3.2]]), (4, 30)
    seasons = play_seasons(CalendarPolicy(problem, prices), column_of(stock, 40_000))
    exact = held_value(problem, stock, prices[:, :, None], Progress())[0] - problem.economics.cost @ stock
    assert seasons.leftovers.min() == 0
    assert seasons.profit.mean() == pytest.approx(exact, abs=4 * standard_error(seasons.profit))


@settings(max_examples=30)
@given(any_small | ruled_scenarios("week"), st.booleans())
def test_the_bound_is_never_below_the_exact_value_nor_the_fluid_policy_above_it(scenario, choose_stock):
    if choose_stock:
        scenario = changed(scenario, {"stock": [None] * len(scenario.products)})
    exact, fluid = (make_plan(scenario, method=each) for each in ("exact", "fluid"))
    assert fluid.upper_bound >= exact.expected_profit - 1e-5 * exact.value
    assert fluid.expected_profit <= exact.expected_profit + 5 * fluid.standard_error + 1e-3 * exact.value
    assert fluid.paths.stock.min() >= 0


def test_reference_bound():
    assert make_plan(reference("routers"), method="fluid").upper_bound == pytest.approx(89_968.53, rel=1e-6)


@pytest.mark.parametrize(("customers", "share"), [(1e4, 0.993), (1e5, 0.997), (1e9, 0.997)])
def test_the_fluid_policy_nears_its_bound(customers, share):
    plan = make_plan(weekly_case(customers))
    assert share * plan.upper_bound < plan.expected_profit < plan.upper_bound


@pytest.mark.parametrize(
    "market",
    [{}, {"price_response": "log", "price_sensitivity": 3}, {"price_response": "power", "price_exponent": 1.2}],
)
def test_the_fluid_policy_nears_the_exact_one(market):
    scenario = changed(weekly_case(200 if market else 1000), market=market)
    exact, fluid = (make_plan(scenario, method=each) for each in ("exact", "fluid"))
    assert fluid.expected_profit > (0.97 if market else 0.99) * exact.expected_profit


def test_a_seed_fixes_the_seasons():
    plan = make_plan(load_scenario(EXAMPLES / "three_generations.toml"))
    first, again, other = (simulate(plan, runs=50, seed=seed) for seed in (3, 3, 4))
    assert first.percentiles == again.percentiles != other.percentiles
    assert (first.seasons.stock_band[0] <= first.seasons.stock_band[1]).all()
