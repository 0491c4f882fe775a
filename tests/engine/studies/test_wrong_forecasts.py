import numpy as np
import pytest

from benchmarks.cases import weekly_case
from engine import InputError, load_scenario, make_plan
from engine.model.futures import Futures, revised
from engine.planning.learning import LearningPolicy
from engine.planning.replan import replan
from engine.planning.simulation import play_seasons
from engine.solvers.policy import column_of
from engine.studies.stress import hedged_buy, stress_test
from engine.studies.sweep import varied
from resources import EXAMPLES
from tests.cases import changed, reference
from tests.truth import shares


@pytest.fixture(scope="module")
def plan():
    return make_plan(weekly_case(1e5, weeks=26))


def test_learning_earns_most_when_the_speed_is_wrong(plan):
    stress = stress_test(plan)
    assert stress.resolved.profit[0] == pytest.approx(plan.expected_profit, rel=1e-3)
    for speed in (0.7, 1.3):
        case = stress.cases.index(("transition_speed", speed))
        possible = make_plan(varied(plan.scenario, {"transition_speed": speed}), stock=plan.stock).upper_bound
        assert stress.frozen.profit[case] < stress.resolved.profit[case] < stress.learning.profit[case] < possible


def test_the_planner_learns_only_from_sales(plan):
    """Its prices are a function of the stock that it has seen, so replaying that stock gives them again."""
    seen = []

    class Watched(LearningPolicy):
        def quote(self, time, stock, last=None):
            quote = super().quote(time, stock, last)
            seen.append((time, stock, quote.prices))
            return quote

    futures = Futures.of(plan.demand, [[1.2, 0.7, 1, 0], [0.8, 1.3, 1, 0]])
    play_seasons(Watched(plan.policy, plan.scenario.uncertainty), column_of(plan.stock, 2), futures=futures)
    assert seen[0][2][:, 0] == pytest.approx(seen[0][2][:, 1])
    blind, last = LearningPolicy(plan.policy, plan.scenario.uncertainty), None
    for time, stock, prices in seen:
        last = blind.quote(time, stock, last)
        np.testing.assert_array_equal(last.prices, prices)
    assert last.futures.market_size == pytest.approx([1.2, 0.8], abs=0.03)
    assert last.futures.transition_speed == pytest.approx([0.7, 1.3], abs=0.03)


def test_the_hedged_buy_does_no_worse_on_fresh_draws():
    hedge = hedged_buy(make_plan(load_scenario(EXAMPLES / "excess_old_stock.toml")))
    assert hedge.hedged.stock[0] == 7500
    assert hedge.hedged.mean >= hedge.single.mean
    assert hedge.single.worst_tenth < hedge.single.mean


def test_a_late_launch_delays_both_the_product_and_the_shift():
    scenario = changed(
        weekly_case(100, weeks=6), {"appeal": [[6, 5, 4, 3, 2, 1], [1, 2, 3, 4, 5, 6]], "launch": [1, 3]}
    )
    old, new = revised(scenario, 1, 1, 2).products
    assert (new.launch, old.appeal, new.appeal) == (5, (6, 5, 4, 4, 4, 3), (1, 2, 3, 3, 3, 4))


def with_actuals(scenario, truth, prices, weeks):
    """The scenario with the sales that `truth` would bring on average."""
    moments = np.arange(0.005, 1, 0.01)
    sales = [
        np.mean([list(shares(truth, week, week - 1 + at, dict(enumerate(prices))).values()) for at in moments], axis=0)
        for week in range(1, weeks + 1)
    ]
    sold = (np.transpose(sales) * truth.market.arrivals).round().tolist()
    return changed(scenario, {"actual_sales": sold, "actual_prices": [[price] * weeks for price in prices]})


def test_a_replan_recovers_size_and_speed_and_plans_the_rest(plan):
    truth = varied(plan.scenario, {"market_size": 0.85, "transition_speed": 1.2})
    scenario = with_actuals(plan.scenario.with_stock(plan.stock), truth, (3.5, 3.5), 12)
    update = replan(make_plan(scenario))
    assert (update.market_size[0], update.transition_speed[0]) == pytest.approx((0.85, 1.2), abs=0.02)
    assert update.plan.stock == tuple(each.stock - sum(each.actual_sales) for each in scenario.products)
    knowing = make_plan(truth, period=13, stock=update.plan.stock)
    assert update.plan.prices == pytest.approx(knowing.prices, rel=0.02)


def test_a_replan_never_raises_a_price_already_cut():
    actuals = {"actual_prices": [[899, 699], [1299, 1299]], "actual_sales": [[6, 5], [0, 1]]}
    assert replan(make_plan(changed(reference("price_ladder"), actuals))).plan.prices[0] == 699


def test_a_replan_sees_a_late_launch():
    assert replan(make_plan(load_scenario(EXAMPLES / "late_launch.toml"))).launch_delay == 4


@pytest.mark.parametrize(("sales", "words"), [([], "is empty"), ([13], "more than the 12"), ([1] * 8, "whole horizon")])
def test_actuals_that_cannot_be_planned_from_are_named(sales, words):
    actuals = {"actual_sales": [sales] * 2, "actual_prices": [[899] * len(sales)] * 2}
    with pytest.raises(InputError, match=f"actual_sales: .*{words}"):
        replan(make_plan(changed(reference("price_ladder"), actuals)))
