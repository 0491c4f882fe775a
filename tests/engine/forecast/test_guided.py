import dataclasses
import re
from pathlib import Path

import numpy as np
import pytest

from engine.files.scenario_file import load_scenario
from engine.forecast.guided import Answers, scenario_from_answers
from engine.forecast.readback import read_back
from engine.model.errors import InputError
from engine.model.validation import scenario_from_dict
from engine.report.formatting import sheet_text
from engine.report.history import business_sheet

SCENARIOS = sorted((Path(__file__).parents[2] / "data" / "scenarios").glob("*.toml"))


def ordinary_answers(seed):
    random = np.random.default_rng(seed)
    periods = int(random.integers(8, 60))
    launch = int(random.integers(1, periods // 2))
    price, sales = 10 ** random.uniform(-1, 6), 10 ** random.uniform(0, 5)
    return Answers(
        periods=periods,
        launch=launch,
        overtakes=int(random.integers(launch + 1, periods + 1)),
        launch_share=random.uniform(0.02, 0.45),
        old_price=price,
        new_price=price * random.uniform(0.7, 2),
        old_sales=sales,
        new_sales=sales * random.uniform(0.2, 1.2),
        share_who_buy=random.uniform(0.01, 0.4),
        sales_rise=random.uniform(0.02, 1.2),
    )


@pytest.mark.parametrize("answers", [Answers(), *map(ordinary_answers, range(40))])
def test_the_scenario_reproduces_the_answers(answers):
    scenario = scenario_from_answers(answers)
    assert [each.price for each in scenario.products] == list(answers.prices)
    assert [each.sales_rise for each in scenario.products] == pytest.approx([100 * answers.sales_rise] * 2, rel=1e-3)
    back = read_back(scenario)
    total = np.nansum(back.sales, axis=0)
    found = (total[0], back.launch_shares[1], back.sales[1, -1])
    assert found == pytest.approx((answers.old_sales, answers.launch_share, answers.new_sales), rel=1e-3)
    assert back.overtakes == (None, answers.overtakes)


def test_total_demand_does_not_sag_mid_season():
    total = np.nansum(read_back(scenario_from_answers(Answers())).sales, axis=0)
    assert total.min() > 0.98 * min(total[0], total[-1])


@pytest.mark.parametrize(
    ("changes", "fields"),
    [
        ({"share_who_buy": 0.9}, {"share_who_buy", "sales_rise"}),
        ({"overtakes": 40}, {"overtakes", "periods"}),
        ({"launch": 12}, {"overtakes", "launch"}),
        ({"launch_share": 0.6}, {"launch_share", "overtakes"}),
        ({"old_salvage": 400}, {"old_salvage", "old_cost"}),
        ({"new_name": "Old model"}, {"new_name"}),
        ({"old_price": float("nan")}, {"old_price"}),
        ({"periods": 2.5}, {"periods"}),
        ({"old_sales": None}, {"old_sales"}),
        ({"old_sales": 1e12}, {"old_sales", "new_sales", "share_who_buy"}),
        ({"unit": "tick"}, {"unit"}),
    ],
)
def test_wrong_and_contradictory_answers_are_named(changes, fields):
    with pytest.raises(InputError) as caught:
        scenario_from_answers(Answers(**changes))
    assert [set(each.location) for each in caught.value.problems] == [fields]


@pytest.mark.parametrize("value", [-1, 0, 1e-300, 1e-9, 0.999999, 3.0, 1e15, float("inf")])
def test_any_one_answer_gives_a_preview_or_names_a_field(value):
    fields = {each.name for each in dataclasses.fields(Answers)}
    for name in fields:
        try:
            answers = Answers(**{name: value})
            business_sheet(scenario_from_answers(answers), answers.prices)
        except InputError as error:
            assert all(each.location and fields >= set(each.location) for each in error.problems)


@pytest.mark.parametrize("path", SCENARIOS, ids=lambda path: path.stem)
def test_any_scenario_reads_back_without_a_greek_letter(path):
    scenario = load_scenario(path)
    sheet = business_sheet(scenario)
    assert not re.search("[α-ωΑ-Ω]|nan", sheet_text(sheet))
    assert [len(chart.series) for chart in sheet.charts] == [len(scenario.products)] * 2


@pytest.mark.parametrize(
    ("market", "disutility"),
    [
        ({"price_sensitivity": 0.1}, lambda price: 0.1 * price),
        ({"price_sensitivity": 1.5, "price_response": "log"}, lambda price: 1.5 * np.log(price)),
        ({"price_sensitivity": 0.01, "price_response": "power", "price_exponent": 2}, lambda price: 0.01 * price**2),
    ],
)
def test_price_curves_follow_the_response_and_list_curves(market, disutility):
    products = [
        {"name": "A", "cost": 5, "salvage": 1, "appeal": [3, 2, 1]},
        {"name": "B", "cost": 5, "salvage": 1, "appeal": 4, "launch": 2},
    ]
    market = market | {"arrivals": [10, 0, 30], "outside_appeal": 0.5}
    scenario = scenario_from_dict({"horizon": {"unit": "day", "periods": 3}, "market": market, "products": products})

    def total_sales(prices):
        weights = np.exp(np.array([[3, 2, 1], [-np.inf, 4, 4]]) - 0.5 - disutility(np.array(prices))[:, None])
        return (weights / (1 + weights.sum(axis=0))) @ [10, 0, 30]

    back = read_back(scenario, [10, 20])
    cut = np.array([total_sales([9, 20])[0], total_sales([10, 18])[1]])
    assert back.sales_rises == pytest.approx(cut / total_sales([10, 20]) - 1)
    assert back.sales_by_price[1, 0] == pytest.approx(total_sales([10, 10])[1] / 2)
    assert (read_back(scenario).prices > 5).all()
