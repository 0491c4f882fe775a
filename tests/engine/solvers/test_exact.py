import itertools

import mpmath
import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from benchmarks.cases import plain_recursion, tick_case, weekly_case
from engine import Progress, look_up, make_plan
from engine.model.problem import Problem
from engine.model.response import Linear
from engine.planning.outcome.paths import expected_paths
from engine.solvers.exact import backend
from engine.solvers.exact.policy import ExactPolicy
from engine.solvers.exact.stepper import NumpyStepper
from engine.solvers.policy import column_of
from engine.solvers.schedule import make_schedule
from tests.cases import changed, own_sensitivities, reference, small_scenarios
from tests.truth import direct_search, integrated_values

BACKENDS = pytest.mark.parametrize("kind", ["numpy", "compiled"])


def stock_of(scenario):
    return tuple(product.stock for product in scenario.products)


def test_the_kernel_compiles():
    assert backend.load_kernels()


@BACKENDS
@pytest.mark.parametrize(
    ("name", "stock", "value", "prices", "tolerance"),
    [
        ("paper_case_5", (1, 3), 15.0925766, (4.5143572, 4.8124706), 1e-7),
        ("three_products", (5, 5, 5), 77.8664385, (10.407097, 8.210422, 7.418015), 1e-7),
        ("routers", (78, 104), 200_092.79, (1124.67, 1291.75), 1e-5),
    ],
)
def test_reference_values(kind, name, stock, value, prices, tolerance):
    policy = ExactPolicy(Problem.of(reference(name)), stock, backend=kind)
    assert policy.value(0, column_of(stock))[0] == pytest.approx(value, rel=tolerance)
    assert policy.quote(0, column_of(stock)).prices[:, 0] == pytest.approx(prices, rel=tolerance)


@pytest.mark.parametrize(
    ("market", "value"),
    [
        ({"price_response": "log", "price_sensitivity": 3}, 15.787440),
        ({"price_response": "power", "price_exponent": 1.2}, 12.185120),
    ],
)
def test_reference_values_of_other_responses(market, value):
    plan = make_plan(changed(reference("paper_case_5"), market=market), stock=(1, 3))
    assert plan.value == pytest.approx(value, rel=1e-6)


@pytest.mark.parametrize(
    ("response", "kind"), [("linear", "numpy"), ("linear", "compiled"), ("log", "numpy"), ("power", "numpy")]
)
@settings(max_examples=12)
@given(data=st.data())
def test_agrees_with_a_direct_search_over_prices(response, kind, data):
    scenario = data.draw(small_scenarios(response=response, most_stock=2))
    policy, best = ExactPolicy(Problem.of(scenario), stock_of(scenario), backend=kind), direct_search(scenario)
    for stock in itertools.product(*(range(units + 1) for units in stock_of(scenario))):
        value, prices = best(1, stock)
        assert policy.value(0, column_of(stock))[0] == pytest.approx(value, rel=1e-8)
        quoted = policy.quote(0, column_of(stock)).prices[:, 0]
        assert quoted == pytest.approx([prices.get(at, np.nan) for at in range(len(stock))], rel=1e-3, nan_ok=True)


@BACKENDS
@given(small_scenarios("week"))
def test_small_calendars_agree_with_an_adaptive_solver(kind, scenario):
    found = ExactPolicy(Problem.of(scenario), stock_of(scenario), backend=kind).opening_values()
    assert found == pytest.approx(integrated_values(scenario, stock_of(scenario)), rel=1e-6)


@pytest.mark.parametrize("customers", [10, 100, 400])
def test_profit_on_a_calendar_is_as_accurate_as_stated(customers):
    plan = make_plan(weekly_case(customers))
    value = integrated_values(plan.scenario, plan.stock)[plan.stock]
    assert abs(plan.value - value) < 1e-6 * plan.expected_profit


@BACKENDS
def test_a_large_grid_agrees_with_the_plain_recursion(kind):
    found = ExactPolicy(Problem.of(tick_case(300)), (99, 99), backend=kind).opening_values()
    np.testing.assert_allclose(found, plain_recursion(tick_case(300), 100, "lambertw"), rtol=1e-9)


@BACKENDS
def test_jumps_in_appeal_leave_no_error(kind):
    appeal = [[9, -3, 14, 0], [-2, 8, 8, 1]]
    scenario = changed(weekly_case(60, weeks=4), {"appeal": appeal, "launch": [1, 2]})
    found = ExactPolicy(Problem.of(scenario), (30, 30), backend=kind).opening_values()
    np.testing.assert_allclose(found, integrated_values(scenario, (30, 30)), rtol=5e-6)


@pytest.mark.parametrize(
    ("name", "shape"), [("routers", (53, 21)), ("three_products", (50, 5, 7)), ("paper_case_5", (97, 1))]
)
@pytest.mark.parametrize("threads", [1, 2, 3])
def test_any_number_of_threads_gives_numpys_values(name, shape, threads):
    problem, (compiled, plain) = Problem.of(reference(name)), np.zeros((2, *shape))
    schedule = make_schedule(problem)
    backend.CompiledStepper(backend.choose_kernel(problem, 0, "compiled"), problem, shape, threads).rewind(
        compiled, schedule, 0, len(schedule)
    )
    NumpyStepper(problem, shape).rewind(plain, schedule, 0, len(schedule))
    np.testing.assert_allclose(compiled, plain, rtol=1e-9, atol=1e-12)


@BACKENDS
@pytest.mark.parametrize("name", ["routers", "paper_case_5"])
def test_replay_from_few_checkpoints_changes_nothing(kind, name, monkeypatch):
    problem, stock = Problem.of(reference(name)), np.array([[5, 0, 30], [9, 3, 25]])
    dense = ExactPolicy(problem, (30, 30), backend=kind)
    monkeypatch.setattr("engine.solvers.exact.backward._CHECKPOINT_BYTES", 1)
    sparse = ExactPolicy(problem, (30, 30), backend=kind)
    assert len(sparse._solutions[0].checkpoints) <= 6 < len(dense._solutions[0].checkpoints)
    for time in (1, 7, 17):
        np.testing.assert_allclose(sparse.quote(time, stock).prices, dense.quote(time, stock).prices, rtol=1e-8)


@BACKENDS
@pytest.mark.parametrize("name", ["paper_case_5", "routers"])
def test_an_appeal_of_1001_gives_finite_prices(kind, name):
    scenario = changed(reference(name), {"appeal": [1001, 1001]})
    prices = ExactPolicy(Problem.of(scenario), (25, 25), backend=kind).quote(0, column_of((25, 25))).prices
    assert (prices * scenario.market.price_sensitivity > 990).all()
    assert (prices * scenario.market.price_sensitivity < 1010).all()


@pytest.mark.parametrize("appeal", [-300, -20, 0, 3, 40, 1001, 9999])
def test_the_gain_is_lamberts_w_at_any_magnitude(appeal):
    gain = Linear(np.array([0.5])).gain(np.array([[appeal], [appeal - 1.0]]), np.array([[2.0], [4.0]]))
    assert gain[0] == pytest.approx(
        2 * float(mpmath.lambertw(mpmath.exp(appeal - 2) + mpmath.exp(appeal - 4))), rel=1e-13
    )


def test_numpy_takes_over_where_numba_fails(monkeypatch):
    monkeypatch.setattr(backend, "optional_kernel", lambda name: None)
    monkeypatch.setattr(backend, "is_loaded", lambda name: True)
    assert look_up(make_plan(reference("routers")), 1, (78, 104)).value == pytest.approx(200_092.79, rel=1e-7)


@pytest.mark.parametrize("unit", ["tick", "week"])
@settings(max_examples=15)
@given(data=st.data())
def test_compiled_paths_are_those_of_numpy(unit, data):
    scenario = data.draw(own_sensitivities(small_scenarios(unit=unit, most_stock=6)))
    assert backend.load_kernels()
    compiled, plain = (
        expected_paths(
            ExactPolicy(Problem.of(scenario), stock_of(scenario), backend=kind), stock_of(scenario), 1, Progress()
        )
        for kind in ("compiled", "numpy")
    )
    for key in ("prices", "sales", "stock", "sold_out", "revenue"):
        np.testing.assert_allclose(getattr(compiled, key), getattr(plain, key), rtol=1e-7, atol=1e-8)
