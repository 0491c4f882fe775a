import numpy as np
import pytest
from hypothesis import given

from benchmarks.cases import ladder_case, tick_case, weekly_case
from engine import Cancelled, InputError, Progress, look_up, make_plan
from engine.model.problem import Problem
from engine.model.supply import StockRange
from engine.planning.buy.inventory import inventory_table
from engine.planning.buy.stock import solve_with_stock
from engine.planning.make import plan_with_preview
from engine.planning.methods import exact_method, solve
from engine.planning.outcome.course import follow
from engine.planning.outcome.explore import surface
from engine.planning.season.amended import Overridden
from engine.planning.start import Start
from engine.report.paper import published, published_case
from engine.report.plan import accuracy
from engine.report.warnings import plan_warnings
from engine.solvers.exact.policy import ExactPolicy
from tests.cases import changed, reference, small_scenarios
from tests.truth import curve_at, one_less, shares


def test_all_112_published_inventories():
    rows = published("inventories")
    assert len(rows) == 112
    found = [solve(Start.opening(Problem.of(published_case("", row))), "auto", Progress()).stock for row in rows]
    assert found == [(row["stock_old"], row["stock_new"]) for row in rows]


@pytest.mark.parametrize(
    ("name", "stock", "profit", "tolerance"),
    [("paper_case_5", (1, 3), 4.0925766, 1e-7), ("routers", (78, 104), 87_772.79, 1e-5)],
)
def test_reference_stock_and_profit(name, stock, profit, tolerance):
    plan = make_plan(reference(name))
    assert (plan.method, plan.stock) == ("exact", stock)
    assert plan.expected_profit == pytest.approx(profit, rel=tolerance)


@pytest.mark.parametrize(("name", "method"), [("paper_case_5", "exact"), ("routers", "exact"), ("routers", "fluid")])
def test_scaling_money_by_a_million_changes_no_decision(name, method):
    scenario = reference(name)
    money = {key: [getattr(each, key) * 1e6 for each in scenario.products] for key in ("cost", "salvage")}
    scaled = changed(scenario, money, market={"price_sensitivity": scenario.market.price_sensitivity / 1e6})
    plain, large = (make_plan(each, method=method) for each in (scenario, scaled))
    assert large.stock == plain.stock
    np.testing.assert_allclose(large.paths.prices, plain.paths.prices * 1e6, rtol=1e-7)


def test_the_grid_grows_until_it_holds_the_optimum():
    problem = Problem.of(reference("routers"))
    assert solve_with_stock(
        StockRange.of(reference("routers")), (30, 30), (500, 500), lambda limits, _: ExactPolicy(problem, limits)
    )[1] == (78, 104)


@pytest.mark.parametrize("method", ["exact", "fluid"])
def test_decided_stock_and_units_on_hand_stand(method):
    scenario = reference("routers")
    owned, decided = (make_plan(changed(scenario, {key: [120, None]}), method=method) for key in ("on_hand", "stock"))
    assert owned.stock == decided.stock
    assert owned.stock[0] == 120
    assert owned.stock[1] < 104
    assert (
        make_plan(changed(scenario, {"on_hand": [10, 10]}), method=method).stock
        == make_plan(scenario, method=method).stock
    )


def test_salvage_equal_to_cost_gives_the_smallest_stock_near_the_limit():
    scenario = changed(reference("paper_case_5"), {"salvage": [0.5, 3]})
    plan = make_plan(scenario)
    limit, fewer = (
        make_plan(scenario, stock=(plan.stock[0], units)).expected_profit for units in (200, plan.stock[1] - 1)
    )
    assert fewer < limit * (1 - 1e-4) <= plan.expected_profit
    assert "no finite optimum" in " ".join(plan_warnings(plan))


@given(small_scenarios())
def test_paths_equal_an_enumeration_of_every_season(scenario):
    plan = make_plan(scenario)
    chances = {plan.stock: 1.0}
    for tick in range(1, scenario.horizon.periods + 1):
        later = dict.fromkeys(np.ndindex(*np.add(plan.stock, 1)), 0.0)
        paid, offered = np.zeros((2, len(plan.stock)))
        for stock, chance in chances.items():
            prices = {at: price for at, price in enumerate(look_up(plan, tick, stock).prices) if price is not None}
            later[stock] += chance
            for at, share in shares(scenario, tick, tick, prices).items():
                flow = chance * share * curve_at(scenario.market.arrivals, tick, tick)
                later[stock] -= flow
                later[one_less(stock, at)] += flow
                paid[at], offered[at] = paid[at] + chance * prices[at], offered[at] + chance
        chances, stocks, weights = later, np.array(list(later)), np.array(list(later.values()))
        assert plan.paths.stock[:, tick - 1] == pytest.approx(weights @ stocks)
        assert plan.paths.sold_out[:, tick - 1] == pytest.approx(weights @ (stocks == 0), abs=1e-12)
        assert plan.paths.prices[offered > 1e-6, tick - 1] == pytest.approx(
            paid[offered > 1e-6] / offered[offered > 1e-6]
        )


@pytest.mark.parametrize("period", [1, 7])
def test_paths_on_a_calendar_add_up_to_the_value(period):
    plan = make_plan(reference("routers"), period=period, stock=(60, 90))
    assert plan.paths.revenue.sum() + np.dot([130, 550], plan.leftovers) == pytest.approx(plan.value, rel=1e-6)
    assert plan.paths.prices[:, 0] == pytest.approx(plan.prices)


def test_stock_far_beyond_demand_is_worth_its_salvage():
    plan = make_plan(reference("paper_case_5"))
    many, more = (look_up(plan, 1, (units, 3)) for units in (200, 10**9))
    assert more.prices == pytest.approx(many.prices)
    assert more.value - many.value == pytest.approx(0.5 * (10**9 - 200))


@pytest.mark.parametrize("scenario", [reference("routers"), reference("three_products")])
def test_the_table_and_the_surface_hold_what_a_plan_would(scenario):
    plan = make_plan(scenario)
    table, grid = inventory_table(plan), surface(plan, 5)
    assert table.profit[1, 3] == pytest.approx(make_plan(scenario, stock=table.stock_at(1, 3)).expected_profit)
    assert scenario.products[0].stock or table.loss.min() == 0
    answer = look_up(plan, 5, (grid.x[2], grid.y[4], *grid.expected[2:]))
    assert (*grid.prices[:, 2, 4], grid.value[2, 4]) == pytest.approx((*answer.prices, answer.value))


def test_the_simulated_table_is_near_the_exact_one():
    plan = make_plan(weekly_case(600), method="fluid")
    table = inventory_table(plan)
    corners = [(0, 0), (0, -1), (-1, 0), (-1, -1)]
    exact = [make_plan(plan.scenario, stock=table.stock_at(*cell)).expected_profit for cell in corners]
    assert [table.profit[cell] for cell in corners] == pytest.approx(exact, rel=0.015)
    assert table.error > 0


def test_under_rules_each_cell_is_within_its_stated_error_of_a_plan_with_that_stock():
    plan = make_plan(ladder_case(3e4, 6, 13))
    table = inventory_table(plan)
    for cell in ((4, 3), (2, 3), (3, 5), (6, 0)):
        other = make_plan(plan.scenario, stock=table.stock_at(*cell))
        assert table.profit[cell] == pytest.approx(other.expected_profit, abs=table.error + 2 * other.standard_error)


def test_the_method_follows_the_volume():
    starts = [Start.opening(Problem.of(weekly_case(size))) for size in (10, 1000, 1e5)]
    assert [bool(exact_method(each, "auto")) for each in starts] == [True, True, False]
    with pytest.raises(InputError, match=r"too large to solve exactly.*The limit is"):
        make_plan(weekly_case(1e7), method="exact")


def test_a_provisional_plan_comes_first_and_the_bound_is_named_as_one():
    previews = []
    plan = plan_with_preview(weekly_case(1e5), "auto", Progress(), previews.append)
    assert [each.provisional for each in (*previews, plan)] == [True, False]
    assert plan.expected_profit < plan.upper_bound
    assert "simulated" in accuracy(plan) and "no plan can expect more than" in accuracy(plan)


@pytest.mark.parametrize("scenario", [reference("routers"), reference("price_ladder"), weekly_case(1e5)])
def test_progress_advances_and_cancel_stops_the_work(scenario):
    seen = []
    progress = Progress(lambda fraction, _: (seen.append(fraction), fraction > 0.5 and progress.cancel()))
    with pytest.raises(Cancelled):
        make_plan(scenario, progress=progress)
    assert seen == sorted(seen)
    assert seen[-2] <= 0.5 < seen[-1]


@pytest.mark.parametrize(
    "changes",
    [
        {"stock": [30, 45]},
        {"stock": [4, 0]},
        {"stock": [9, 2], "holding_cost": [0.002, 0], "launch": [1, 40]},
        {"stock": [2, 5], "deliveries": [[{"period": 70, "units": 9}], [{"period": 150, "units": 12}]]},
    ],
)
@pytest.mark.parametrize("period", [1, 70])
def test_following_many_ticks_at_once_is_following_each(changes, period):
    plan = make_plan(changed(tick_case(220), changes), period=period)
    # Any other kind of policy is asked tick by tick.
    each = follow(Overridden(plan.policy, period, (None, None)), period, plan.stock, None)
    for key in ("prices", "sales", "left", "takings", "profit"):
        np.testing.assert_allclose(getattr(plan.course, key), getattr(each, key), rtol=1e-8, atol=1e-8)
    for quick, slow in zip(plan.course.legs, each.legs, strict=True):
        assert (quick.time, quick.stock.tolist()) == (slow.time, slow.stock.tolist())
