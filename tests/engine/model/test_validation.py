import math

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from engine import InputError, make_plan, scenario_from_dict
from engine.model.validation import with_value
from engine.studies.sweep import _inputs
from tests.cases import reference

CASE = reference("paper_case_5")


@pytest.mark.parametrize(
    ("place", "value", "message"),
    [
        (("products", 0, "cost"), math.nan, r"products\[1\].cost: must be a finite number"),
        (("products", 0, "cost"), "2 EUR", r"products\[1\].cost: '2 EUR' is not a number"),
        (("products", 0, "cost"), 10**400, r"products\[1\].cost: must be a finite number"),
        (("products", 1, "stock"), -1, r"products\[2\].stock: must be at least 0"),
        (("products", 1, "stock"), 1.5, r"products\[2\].stock: must be a whole number"),
        (("products", 1, "salvage"), 4, r"products\[2\].salvage: .*above the cost.*fix the stock"),
        (("products", 1, "appeal"), [1, 2], r"products\[2\].appeal: has 2 values for 100 periods"),
        (("products", 1, "launch"), 101, r"products\[2\].launch: .*Enter 1 to 100"),
        (("products", 1, "name"), CASE.names[0], r"products\[2\].name: .*used twice"),
        (("products", 0, "salvge"), 1, r"products\[1\].salvge: .*Did you mean salvage"),
        (("products", 0, "actual_sales"), [1], r"products\[1\].actual_prices: has 0 values"),
        (("products", 0, "price_points"), list(range(1, 202)), r"products\[1\].price_points: .*limit of 200"),
        (("market", "arrivals"), -1, "market.arrivals: .*0 or more"),
        (("market", "arrivals"), 1.5, "market.arrivals: .*at most 1 customer"),
        (("market", "arrivals"), {"start": 0.5, "slope": -0.01}, "market.arrivals: .* in tick 51"),
        (("market", "price_sensitivity"), 0, "market.price_sensitivity: must be above 0"),
        (("market", "price_response"), "log", "market.price_sensitivity: .*Assumption 2"),
        (("market", "price_response"), "power", "market.price_exponent: .*needs an exponent"),
        (("horizon", "periods"), 10**6, "horizon.periods: .*limit of 20,000"),
        (("horizon", "unit"), "weeks", "horizon.unit: must be 'tick', 'day', 'week'"),
        (("uncertainty", "market_size"), [1.2, 0.8], "uncertainty.market_size: .*lowest, then the highest"),
        (("format",), 4, "format: .*Install a newer one"),
        (("market",), None, "market: is missing"),
    ],
)
def test_a_bad_value_is_named_with_its_remedy(place, value, message):
    with pytest.raises(InputError, match=message):
        scenario_from_dict(with_value(CASE.to_dict(), place, value))


@pytest.mark.parametrize(
    ("rules", "message"),
    [
        ({"min_price": 5, "max_price": 4}, "min_price: 5 is above max_price"),
        ({"min_price": 5, "price_points": [3, 4]}, "price_points: none lies between"),
    ],
)
def test_contradictory_rules_are_named(rules, message):
    data = CASE.to_dict()
    data["products"][0] |= rules
    with pytest.raises(InputError, match=message):
        scenario_from_dict(data)


@settings(max_examples=120)
@given(
    st.lists(
        st.tuples(
            st.sampled_from([place for place in _inputs(CASE) if len(place) > 1 and place[-1] != "salvage_share"]),
            st.sampled_from([0, -1, 1e-12, 1, 7, 90, -1e9, 1e15, math.inf, True, "x", [], {}]),
        ),
        min_size=1,
        max_size=2,
    )
)
def test_any_value_gives_a_finite_plan_or_a_message(edits):
    data = with_value(CASE.to_dict(), ("horizon", "periods"), 12)
    for place, value in edits:
        data = with_value(data, place, value)
    try:
        plan = make_plan(scenario_from_dict(data))
    except InputError as error:
        assert all(problem.location for problem in error.problems)
    else:
        assert all(map(math.isfinite, [plan.expected_profit, *plan.leftovers, *filter(None, plan.prices)]))
