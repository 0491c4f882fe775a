import itertools

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from engine import InputError, make_plan, scenario_from_dict
from engine.model.conversion import in_appeal_terms, in_planner_terms
from engine.model.curves import by_period
from engine.model.demand import Demand
from engine.model.fields import Milestones
from engine.model.rules.book import RuleBook
from engine.model.scenario import Horizon
from engine.model.validation import with_value
from tests.cases import changed, numbers, own_sensitivities, planner_case, small_scenarios
from tests.truth import shares

CASE = planner_case()
OLD = [900, 1000, 1000, 700, 400, 200, 0, 50]


def sales(scenario, period, prices):
    """By equation 1, from the scenario restated in appeal terms."""
    restated = in_appeal_terms(scenario)
    launched = {at: price for at, price in enumerate(prices) if scenario.products[at].launch <= period}
    arrivals = np.broadcast_to(restated.market.arrivals, scenario.horizon.periods)[period - 1]
    return {at: arrivals * share for at, share in shares(restated, period, period - 0.5, launched).items()}


@given(numbers(1, 60), numbers(1, 60), numbers(2, 60), st.lists(numbers(5, 30), min_size=8, max_size=8))
def test_the_terms_mean_what_they_say(old_rise, new_rise, share, prices):
    scenario = planner_case(
        products={"sales_rise": [old_rise, new_rise], "price": [prices, 90]}, market={"share_who_buy": share}
    )
    assert [sales(scenario, at + 1, [price, 90])[0] for at, price in enumerate(prices)] == pytest.approx(OLD, abs=1e-6)
    assert sales(scenario, 2, [0.9 * prices[1], 90])[0] == pytest.approx(10 * (100 + old_rise))
    assert sales(scenario, 8, [prices[7], 81])[1] == pytest.approx(8 * (100 + new_rise))
    assert in_appeal_terms(scenario).market.arrivals[0] == pytest.approx(900 / share * 100)


@pytest.mark.parametrize("rise", [5, 30, 150])
def test_with_prices_held_the_plan_sells_the_forecast(rise):
    held = {"min_price": [20, 90], "max_price": [20, 90], "stock": [10_000, 10_000], "sales_rise": [rise, 20]}
    plan = make_plan(planner_case(products=held))
    forecast = [OLD, [0, 0, *by_period(CASE.products[1].forecast, CASE.horizon)[2:]]]
    np.testing.assert_allclose(plan.course.sales, forecast, rtol=1e-9, atol=1e-6)
    np.testing.assert_allclose(plan.paths.sales, forecast, atol=5 * np.sqrt(1000 / plan.runs))


@given(st.lists(numbers(0, 100), min_size=1, max_size=5), st.lists(st.integers(1, 6), min_size=5, max_size=5))
def test_milestones_are_met_and_never_overshot(values, gaps):
    periods = np.cumsum(gaps)[: len(values)]
    curve = by_period(Milestones(points=tuple(zip(periods, values, strict=True))), Horizon(unit="day", periods=32))
    assert curve[periods - 1] == pytest.approx(values)
    ends = [1, *periods, 32]
    for first, last in itertools.pairwise(ends):
        steps = np.diff(curve[first - 1 : last])
        assert (steps >= -1e-9).all() or (steps <= 1e-9).all()
    assert (curve[0], curve[-1]) == pytest.approx((values[0], values[-1]))


def test_an_event_lifts_sales_at_the_same_price():
    events = [{"first": 2, "last": 4, "lift": 50}, {"first": 4, "last": 5, "lift": 100, "product": "New"}]
    plain, lifted = Demand(CASE), Demand(planner_case(events=events))
    expected = [[1, 1.5, 1.5, 1.5, 1, 1, 1, 1], [1, 1.5, 1.5, 3, 2, 1, 1, 1]]
    np.testing.assert_allclose(lifted.sales_at(plain.usual_prices), plain.sales_at(plain.usual_prices) * expected)
    cheaper = 0.8 * plain.usual_prices
    assert lifted.sales_at(cheaper)[:, 2] == pytest.approx(1.5 * plain.sales_at(cheaper)[:, 2])


@pytest.mark.parametrize(
    ("own", "ends"),
    [
        ({}, (14, 22)),
        ({"known_prices": [15, 30]}, (10.5, 33)),
        ({"price": [20, 20, 20, 20, 18, 18, 10, 10]}, (7, 22)),
        ({"min_price": 5}, (5, 22)),
        ({"max_price": 40}, (14, 40)),
        ({"min_price": 30}, (30, 33)),
        ({"max_price": 10}, (7, 10)),
        ({"price_points": [5, 50]}, (5, 50)),
    ],
)
def test_the_default_reach(own, ends):
    data = CASE.to_dict()
    data["products"][0] |= own
    assert RuleBook.of(scenario_from_dict(data)).ranges[0].ends == ends


def test_appeal_terms_give_the_same_plan_and_convert_back(monkeypatch):
    # Only in a planner's terms must a change earn its keep.
    monkeypatch.setattr("engine.model.problem.WORTH_A_CHANGE", 0)
    scenario = planner_case(events=[{"first": 4, "last": 4, "lift": 40, "product": "Old", "price": 15}])
    restated = scenario_from_dict(in_appeal_terms(scenario).to_dict())
    first, second = make_plan(scenario), make_plan(restated)
    assert not restated.in_planner_terms
    assert (second.stock, second.prices) == (first.stock, first.prices)
    assert second.expected_profit == pytest.approx(first.expected_profit, rel=1e-4)
    back = in_planner_terms(restated)
    assert (back.market.share_who_buy, back.events) == (30, scenario.events)
    assert [(each.price, each.sales_rise) for each in back.products] == [(20, 30), (90, 20)]
    assert back.products[0].forecast == pytest.approx(OLD, abs=1e-6)


@given(own_sensitivities(small_scenarios("tick")), numbers(0.5, 1.5))
def test_planner_terms_keep_demand_at_any_price(scenario, multiple):
    before, after = Demand(scenario), Demand(in_planner_terms(scenario))
    prices = after.usual_prices * multiple
    np.testing.assert_allclose(after.sales_at(prices), before.sales_at(prices), rtol=1e-4)


@pytest.mark.parametrize(
    ("place", "value", "message"),
    [
        (("products", 0, "forecast"), [1, 2], r"products\[1\].forecast: has 2 values for 8 periods"),
        (("products", 0, "forecast"), 0, r"products\[1\].forecast: has no sales"),
        (("products", 0, "forecast"), {"start": 10, "slope": -2}, r"forecast: is -1 in week 6. It must be 0 or more"),
        (("products", 0, "forecast"), {"points": [[3, 1], [2, 1]]}, r"forecast: has period 2 after period 3"),
        (("products", 0, "forecast"), {"points": [1, 2]}, r"forecast: points must be pairs"),
        (("products", 0, "forecast"), 1e10, r"products\[1\].forecast: .*more than the limit"),
        (("products", 0, "forecast"), None, r"^products\[1\].forecast: is missing[^\n]*$"),
        (("products", 1, "price"), None, r"products\[2\].price: is missing"),
        (("products", 1, "price"), 0, r"products\[2\].price: is 0. It must be above 0"),
        (("products", 0, "sales_rise"), 300, r"products\[1\].sales_rise: 300% is impossible.*less than 233.3%"),
        (("products", 1, "appeal"), 3, r"^products\[2\].appeal: belongs to appeal terms[^\n]*$"),
        (("market", "arrivals"), 100, r"^market.arrivals: belongs to appeal terms[^\n]*$"),
        (("market", "share_who_buy"), 100, r"market.share_who_buy: is 100. Enter a percentage"),
        (("horizon", "unit"), "tick", r"forecast: .*more than 1 customer a tick"),
        (("events",), [{"first": 8, "last": 9}], r"events\[1\].last: 9 is after the last week. Enter 1 to 8"),
        (("events",), [{"first": 3, "last": 2}], r"events\[1\].last: 2 is before the first"),
        (("events",), [{"first": 1, "last": 2, "lift": -100}], r"events\[1\].lift: must be above -100"),
        (("events",), [{"first": 1, "last": 2, "price": 9}], r"events\[1\].product: is missing"),
        (("events",), [{"first": 1, "last": 2, "product": "X"}], r"events\[1\].product: 'X' is not a product"),
        (("events",), [{"first": 1, "last": 2, "product": "New"}], r"events\[1\].last: .*before New goes on sale"),
        (("events",), [{"first": 1, "last": 2, "product": "Old", "price": 9}] * 2, r"events\[2\].price: clashes"),
    ],
)
def test_bad_input_is_named_at_its_field(place, value, message):
    with pytest.raises(InputError, match=message):
        scenario_from_dict(with_value(CASE.to_dict(), place, value))


@pytest.mark.parametrize("key", ["price", "forecast", "sales_rise", "forecast_error", "cost", "min_price", "max_price"])
@pytest.mark.parametrize("value", [1e-300, 1e-6, 200, 1e15])
def test_any_value_gives_a_finite_plan_or_a_message(key, value, few_seasons):
    try:
        plan = make_plan(changed(CASE, {key: [value, CASE.to_dict()["products"][1].get(key)]}))
    except InputError as error:
        assert all(problem.location for problem in error.problems)
    else:
        assert np.isfinite([plan.expected_profit, *plan.leftovers, *plan.course.sales.ravel()]).all()
