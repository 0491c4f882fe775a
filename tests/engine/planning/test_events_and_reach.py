import tomllib

import numpy as np
import pytest
from hypothesis import given

import resources
from benchmarks.cases import ladder_case
from engine import load_scenario, make_plan
from engine.model.rules.book import RuleBook
from engine.report.plan import answer_table, paths_sheet
from engine.report.warnings import plan_warnings
from engine.studies.policies import compare_policies
from tests.cases import changed, planner_case, promoted, ruled_scenarios
from tests.truth import ruled_value


@given(promoted(ruled_scenarios()))
def test_a_temporary_price_agrees_with_trying_every_calendar(scenario):
    plan = make_plan(scenario, method="exact")
    assert plan.value == pytest.approx(ruled_value(scenario, plan.stock), rel=1e-9)


@pytest.mark.parametrize("review_every", [1, 3])
def test_both_methods_charge_a_temporary_price_and_go_back(review_every):
    event = {"name": "Sale", "first": 2, "last": 2, "product": "Old", "price": 1.2, "lift": 30}
    scenario = changed(
        ladder_case(150, 5, 6), {"stock": [55, 45]}, events=[event], rules={"review_every": review_every}
    )
    exact, fluid = (make_plan(scenario, method=each) for each in ("exact", "fluid"))
    for plan in (exact, fluid):
        before, during, after = plan.course.prices[0, :3]
        assert during == pytest.approx(plan.paths.prices[0, 1]) == 1.2
        assert before >= after > during
    assert 0.98 * exact.expected_profit < fluid.expected_profit < exact.expected_profit + 4 * fluid.standard_error
    assert compare_policies(exact).fixed_price.profit <= exact.expected_profit <= fluid.upper_bound
    for chart in paths_sheet(exact).charts:
        assert [(each.start, each.end, each.label) for each in chart.table.columns[chart.x].spans] == [(2, 3, "Sale")]


def test_a_plan_that_leans_on_a_default_limit_says_what_widening_adds():
    scenario = planner_case(products={"sales_rise": [30, 5]})
    plan = make_plan(scenario)
    assert np.nanmax(plan.course.prices, axis=1) == pytest.approx([22, 99], abs=2)
    assert np.nanmax(plan.paths.prices[1]) == 99
    widest = {each.product: each.wider for each in plan.reach.leanings}
    wider = make_plan(changed(scenario, {"max_price": [widest.get(0), 108]}))
    assert plan.reach.gain == pytest.approx(wider.expected_profit - plan.expected_profit, rel=0.03)
    assert "New's highest price (99.00)" in " ".join(plan_warnings(plan))
    assert wider.reach is None
    assert "New's planned prices (108.00) go far outside" in " ".join(plan_warnings(wider))


def test_a_buy_above_twice_the_forecast_is_flagged_beside_the_number():
    usual, eager = (make_plan(planner_case(products={"sales_rise": [rise, 20], "cost": [5, 55]})) for rise in (20, 60))
    assert usual.stock[0] < 2 * 4250 < eager.stock[0]
    assert "Check" not in [each.title for each in answer_table(usual).columns]
    buy, check = answer_table(eager).columns[1:3]
    assert check.values == (f"⚠ {buy.values[0] / 4250:.2f} times the forecast", None)
    assert "times the forecast at today's prices" in next(plan_warnings(eager))


PLANNERS = [path for path in sorted(resources.EXAMPLES.glob("*.toml")) if tomllib.loads(path.read_text())["format"] > 1]


@pytest.mark.parametrize("path", PLANNERS, ids=lambda path: path.stem)
def test_in_the_examples_an_older_product_is_never_raised_or_dearer(path):
    scenario = load_scenario(path)
    ranges = RuleBook.of(scenario).ranges
    assert resources.OPENING_EXAMPLE in PLANNERS
    for product, older, newer in zip(scenario.products, ranges, ranges[1:], strict=False):
        assert older.never_raise
        assert older.ends[1] == product.price <= newer.ends[0]
