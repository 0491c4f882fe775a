import itertools

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from benchmarks.cases import ladder_case, weekly_case
from engine import InputError, current_plan, look_up, make_plan, scenario_from_dict
from engine.planning.outcome.simulation import play_seasons
from engine.planning.season.triggers import price_calendar
from engine.solvers.policy import Policy, column_of
from engine.solvers.price_rules import ladder
from tests.cases import changed, numbers, reference, ruled_scenarios
from tests.seasons import under_way
from tests.truth import ruled_value


class Recorder(Policy):
    reviews = None

    def __init__(self, policy):
        self.policy, self.problem, self.reviews, self.quoted = policy, policy.problem, policy.reviews, {}

    def quote(self, time, stock, last=None):
        quote = self.policy.quote(time, stock, last)
        self.quoted[time] = quote.prices
        return quote


def test_reference_values():
    scenario = reference("price_ladder")
    cases = (scenario, changed(scenario, {"never_raise": [False, False]}), scenario.without_rules())
    assert [make_plan(each).value for each in cases] == pytest.approx([27_293.78, 27_311.31, 27_607.09], rel=1e-5)


@given(ruled_scenarios())
def test_agrees_with_trying_every_calendar(scenario):
    plan = make_plan(scenario, method="exact")
    assert plan.value == pytest.approx(ruled_value(scenario, plan.stock), rel=1e-9)


@pytest.mark.parametrize("way", ["exact", "fluid", "learning"])
@settings(max_examples=10)
@given(ruled_scenarios("week"), st.booleans(), numbers(1, 3), numbers(0.5, 2))
def test_no_simulated_path_breaks_a_rule(way, scenario, limits_only, floor, room):
    if limits_only:
        count = len(scenario.products)
        scenario = changed(
            scenario,
            {"price_points": [None] * count, "min_price": [floor] * count, "max_price": [floor + room] * count},
        )
    plan = make_plan(scenario, method="exact" if way == "exact" else "fluid")
    recorder = Recorder(plan.strategy.planner if way == "learning" else plan.policy)
    play_seasons(recorder, column_of(plan.stock, 100))
    reviews = set(range(0, scenario.horizon.periods, scenario.rules.review_every))
    # A planner who learns looks at every period's sales.
    others = range(scenario.horizon.periods) if way == "learning" else [each.launch - 1 for each in scenario.products]
    assert reviews <= set(recorder.quoted) <= reviews | set(others)
    for (_, before), (time, after) in itertools.pairwise(recorder.quoted.items()):
        assert time in reviews or not (np.abs(after - before) > 0).any()
    for product, prices in zip(scenario.products, np.stack(list(recorder.quoted.values()), axis=1), strict=True):
        charged = set(prices[~np.isnan(prices)].tolist())
        assert charged
        assert (
            all(floor <= price <= floor + room for price in charged)
            if limits_only
            else charged <= set(product.price_points)
        )
        assert not (product.never_raise and (prices > np.fmin.accumulate(prices)).any())


@given(st.sampled_from(["tick", "week"]).flatmap(ruled_scenarios))
def test_tightening_a_rule_never_raises_the_value(scenario):
    products, value = scenario.products, make_plan(scenario).value
    tighter = (
        changed(scenario, {"never_raise": [True] * len(products)}),
        changed(scenario, {"price_points": [list(each.price_points[1:]) for each in products]}),
        changed(scenario, {"min_price": [max(each.price_points) for each in products]}),
        changed(scenario, {"max_price": [min(each.price_points) for each in products]}),
        changed(scenario, rules={"review_every": 2 * scenario.rules.review_every}),
    )
    # Calendars are integrated, each with its own steps.
    slack = 1 + (1e-12 if scenario.horizon.ticks else 1e-6)
    assert max(make_plan(each).value for each in tighter) <= value * slack
    assert value <= make_plan(scenario.without_rules()).value * slack


@pytest.mark.parametrize("never_raise", [True, False])
def test_the_large_volume_method_is_near_the_exact_one_and_its_bound_holds(never_raise):
    exact, fluid = (make_plan(ladder_case(200, 6, 8, never_raise), method=each) for each in ("exact", "fluid"))
    assert 0.98 * exact.expected_profit <= fluid.expected_profit <= exact.expected_profit + 4 * fluid.standard_error
    assert fluid.upper_bound >= exact.expected_profit


def test_the_stock_choice_respects_the_rules():
    free = weekly_case(60, weeks=6)
    plan = make_plan(changed(free, {"price_points": [[2.4], [3.4]]}))
    assert sum(plan.stock) > sum(make_plan(free).stock)
    for move in ((1, 0), (-1, 0), (0, 1), (0, -1)):
        assert make_plan(plan.scenario, stock=np.add(plan.stock, move)).expected_profit < plan.expected_profit


@pytest.mark.parametrize("scenario", [reference("price_ladder"), ladder_case(3000, 8, 6)], ids=["exact", "at volume"])
def test_each_trigger_is_where_the_replan_changes_price(scenario, few_seasons):
    plan, checked = make_plan(scenario), 0

    def advised(weeks, product, units):
        sold = plan.course.sales[:, :weeks].cumsum(axis=1)
        sold[product] *= np.clip(plan.stock[product] - units, 0, plan.stock[product]) / sold[product, -1]
        prices, sales = plan.course.prices[:, :weeks], np.diff(sold.round(), prepend=0)
        data = under_way(changed(scenario, {"launched": [None, True]}).to_dict(), plan.stock, prices, sales)
        return current_plan(scenario_from_dict(data)).prices[product]

    for review in price_calendar(plan.strategy)[2:6]:
        for sign, triggers in ((1, review.cuts), (-1, review.rises)):
            for at, trigger in ((at, each) for at, each in enumerate(triggers) if each):
                # The misses that are tried lie 2% of sales apart, and stock comes in whole units.
                near = sign * max(0.02 * (plan.stock[at] - review.stock[at]), 1)
                before, beyond = (advised(review.period - 1, at, trigger.units + step * near) for step in (-1, 1))
                assert sign * beyond <= sign * trigger.price < sign * before
                checked += 1
    assert checked >= 4


def test_prices_already_charged_are_respected():
    plan = make_plan(reference("price_ladder"))
    assert look_up(plan, 3, (1, 10)).prices[0] == 1099
    assert look_up(plan, 3, (1, 10), last_prices=(699, 1299)).prices[0] == 699
    assert look_up(plan, 3, (1, 10), last_prices=(698.9999, 1299)).prices[0] == 699
    with pytest.raises(InputError, match="may never be raised"):
        look_up(plan, 3, (1, 10), last_prices=(400, 1299))


@pytest.mark.parametrize(
    ("arguments", "points"),
    [
        ((100, 250, 50, 49.99), [99.99, 149.99, 199.99, 249.99]),
        ((500, 900, 200, 99), [499, 699, 899]),
        ((2, 4, 1, 0.95), [1.95, 2.95, 3.95]),
        ((0.1, 0.3, 0.1), [0.1, 0.2, 0.3]),
    ],
)
def test_ladders_from_a_step_and_an_ending(arguments, points):
    assert ladder(*arguments) == points
