import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from benchmarks.cases import tick_case, weekly_case
from engine import Progress, look_up, make_plan, simulate
from engine.model.problem import Problem
from engine.planning.buy.inventory import inventory_table
from engine.planning.outcome.explore import surface
from engine.planning.outcome.paths import expected_paths
from engine.solvers.exact import corridor
from engine.solvers.exact import policy as exact
from engine.solvers.exact.policy import ExactPolicy
from tests.cases import changed


@pytest.fixture
def always(monkeypatch):
    """Corridors on grids small enough to solve whole as well."""
    monkeypatch.setattr(exact, "_WORTH_A_CORRIDOR", 0)
    monkeypatch.setattr(exact, "_WIDEST_CORRIDOR", 2)
    monkeypatch.setattr("engine.solvers.exact.backend.is_loaded", lambda name: True)
    return monkeypatch


def same_paths(found, truth):
    for key in ("prices", "sales", "stock", "sold_out", "revenue"):
        np.testing.assert_allclose(getattr(found, key), getattr(truth, key), rtol=1e-6, atol=1e-6)


@settings(max_examples=10)
@given(st.data())
def test_a_corridor_gives_the_whole_grids_values_wherever_it_answers(always, data):
    def pair(low, high):
        return [data.draw(st.integers(low, high)) for _ in range(2)]

    lines = [{"start": start, "slope": slope / 20} for start, slope in zip(pair(1, 6), pair(-4, 4), strict=True)]
    changes = {"appeal": lines, "price_sensitivity": [each / 10 for each in pair(7, 14)], "launch": [1, pair(1, 15)[0]]}
    problem, limits = Problem.of(changed(weekly_case(900), changes)), tuple(pair(20, 330))
    narrow, whole = ExactPolicy(problem, limits, floor=tuple(np.subtract(limits, 12))), ExactPolicy(problem, limits)
    (solution,), stock = narrow._solutions, np.indices(np.add(limits, 1)).reshape(2, -1)
    for time in (0, 3, 11.4, 20, 25):
        inside = stock[:, solution.answers(time, stock)]
        np.testing.assert_allclose(narrow.value(time, inside), whole.value(time, inside), rtol=1e-9, atol=1e-8)
        np.testing.assert_allclose(narrow.quote(time, inside).prices, whole.quote(time, inside).prices, rtol=1e-6)
    same_paths(*(expected_paths(each, limits, 1, Progress()) for each in (narrow, whole)))
    assert narrow._solutions == [solution]


@pytest.mark.parametrize("scenario", [weekly_case(1200), tick_case(1100)], ids=["weeks", "ticks"])
def test_every_question_has_the_whole_grids_answer(always, scenario):
    always.setattr(exact, "_LONG_WORK", 0)
    narrow, late = make_plan(scenario), scenario.horizon.periods * 3 // 4
    assert narrow.policy._solutions[0].corridor.share_of(narrow.policy.grid) < 0.6

    def answers(plan):
        far = look_up(plan, late, (plan.stock[0], 3))
        later = make_plan(scenario, period=late, stock=plan.stock)
        found = [plan.expected_profit, far.value, *far.prices, plan.course.profit, later.value, *later.leftovers]
        return np.hstack([found, inventory_table(plan).profit.ravel(), surface(plan, late, most=9).prices.ravel()])

    found = answers(narrow)
    always.setattr(exact, "_WORTH_A_CORRIDOR", np.inf)
    whole = make_plan(scenario)
    assert narrow.stock == whole.stock
    np.testing.assert_allclose(found, answers(whole), rtol=1e-7)


def test_stock_that_strays_from_its_corridor_is_solved_everywhere(always):
    problem, limits = Problem.of(weekly_case(900)), (140, 220)
    real = corridor.Corridor.ends
    always.setattr(corridor.Corridor, "ends", lambda self, time, distance, grid: real(self, time, distance / 4, grid))
    narrow = ExactPolicy(problem, limits, floor=limits)
    same_paths(*(expected_paths(each, limits, 1, Progress()) for each in (narrow, ExactPolicy(problem, limits))))
    assert [each.corridor for each in narrow._solutions] == [None]


def test_the_best_stock_is_found_under_a_floor_that_was_set_too_high(always):
    truth = make_plan(weekly_case(600))
    always.setattr("engine.planning.methods.fluid_stock", lambda *_: tuple(np.add(truth.stock, 40)))
    assert make_plan(weekly_case(600)).stock == truth.stock


def test_simulated_seasons_agree_with_a_corridors_profit(always):
    plan = make_plan(weekly_case(300))
    risk = simulate(plan, runs=300)
    assert abs(risk.seasons.mean_profit - plan.expected_profit) < 4 * risk.seasons.standard_error + 1e-6
