import datetime
from dataclasses import replace

import pytest

from engine import InputError, scenario_from_dict
from engine.files.history import actuals_for, actuals_options, load_history
from tests.cases import changed, reference

SALES = """date,product,units,price,stock
2026-12-28,Router 5,3,1200,78
2027-01-04,Router 5,9,1100,69
2027-01-11,Router 5,8,1050,61
2027-01-11,router 6,2,1300,102
2027-01-18,Router 5,7,1000,54
2027-01-18,router 6,3,1250,99
"""


@pytest.fixture
def actuals(tmp_path):
    def actuals(text, scenario=None, **options):
        scenario = scenario or reference("routers")
        (path := tmp_path / "sales.csv").write_text(text)
        return actuals_for(scenario, load_history(path, replace(actuals_options(scenario), **options)), (78, 104))

    return actuals


@pytest.fixture
def imported(actuals):
    def imported(scenario, *texts):
        for text in texts:
            scenario = scenario_from_dict(actuals(text, scenario).added_to(scenario.to_dict()))
        return scenario

    return imported


def weeks(numbers, label):
    rows = (f"{label(at)},Router 5,{12 - at},1100\n{label(at)},Router 6,{at},1300\n" for at in numbers)
    return "week,product,units,price\n" + "".join(rows)


def dated(week):
    return datetime.date(2027, 1, 4) + datetime.timedelta(weeks=week - 1)


def undated():
    data = reference("routers").to_dict()
    del data["horizon"]["start"]
    return scenario_from_dict(data)


def sales_of(scenario):
    return [list(each.actual_sales) for each in scenario.products]


def test_periods_are_matched_by_date_and_products_by_name(actuals):
    found = actuals(SALES).values
    assert found["actual_sales"] == [[9, 8, 7], [0, 2, 3]]
    assert found["actual_prices"] == [[1100, 1050, 1000], [0, 1300, 1250]]
    assert found["actual_stock"][0] == [69, 61, 54]


def test_other_names_pair_off_in_order_and_say_so(actuals):
    found = actuals(SALES.replace("Router 5", "R5").replace("router 6", "R6"))
    assert "The file's R6 is taken to be Router 6." in found.notes


def test_an_unfinished_week_is_not_taken_for_a_weak_one(actuals):
    days = "".join(f"2027-01-{day:02},Router 5,2,1100\n" for day in range(4, 21))
    assert actuals(f"date,product,units,price\n{days}").values["actual_sales"] == [[14, 14], [0, 0]]


def test_what_cannot_be_matched_is_named(actuals):
    with pytest.raises(InputError, match="plan starts on 6 Jan 2027"):
        actuals(SALES, changed(reference("routers"), horizon={"start": "2027-01-06"}))
    with pytest.raises(InputError, match="no sales figure for Router 5 in 2027-01-11"):
        actuals("".join(line for line in SALES.splitlines(True) if "01-11" not in line))


@pytest.mark.parametrize("label", [dated, lambda week: week, lambda week: week + 22], ids=["dates", "plan", "calendar"])
@pytest.mark.parametrize("plan", [lambda: reference("routers"), undated], ids=["dated", "undated"])
def test_overlapping_files_add_up_and_a_second_import_changes_nothing(imported, label, plan):
    files = [weeks(numbers, label) for numbers in ((1, 2, 3), (2, 3, 4), (4, 5))]
    scenario = imported(plan(), *files)
    assert sales_of(scenario) == [[11, 10, 9, 8, 7], [1, 2, 3, 4, 5]]
    assert all(imported(scenario, text) == scenario for text in files)


@pytest.mark.parametrize("label", [dated, lambda week: week])
def test_one_week_at_a_time_and_a_restated_week(actuals, imported, label):
    scenario = imported(undated(), *(weeks([at], label) for at in (1, 2, 3)))
    assert sales_of(scenario) == [[11, 10, 9], [1, 2, 3]]
    found = actuals(weeks([2], label).replace(",10,", ",6,"), scenario)
    assert found.values["actual_sales"][0] == [11, 6, 9]
    assert "It replaces the saved sales of Router 5 in week 2." in found.notes


def test_days_are_summed_into_the_plans_own_weeks_and_a_part_week_replaces_nothing(imported):
    def days(first, last):
        rows = "".join(f"2027-01-{day:02},Router 5,2,1100\n" for day in range(first, last + 1))
        return f"date,product,units,price\n{rows}"

    wednesdays = changed(reference("routers"), horizon={"start": "2027-01-06"})
    assert sales_of(imported(wednesdays, days(6, 19), days(16, 26)))[0] == [14, 14, 14]
    with pytest.raises(InputError, match="no whole week"):
        imported(wednesdays, days(6, 8))


def test_a_count_of_stock_carries_on_through_files_without_one(imported):
    scenario = imported(reference("routers"), SALES, weeks([4], dated))
    assert scenario.products[0].actual_stock == (69, 61, 54, 46)


def test_the_list_price_stands_until_another_is_charged(imported):
    scenario = imported(reference("routers"), weeks([1], dated)).with_products(current_price=[1120, 1600])
    assert [each.current_price for each in imported(scenario, weeks([1], dated)).products] == [1120, 1600]
    assert [each.current_price for each in imported(scenario, weeks([2], dated)).products] == [1120, None]


def test_a_price_without_any_sale_is_kept_for_the_launch_question(actuals):
    text = "week,product,units,price\n1,Router 5,9,1100\n1,Router 6,0,1300\n"
    assert actuals(text).values["actual_prices"] == [[1100], [1300]]


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (weeks([2, 3], int).replace(",9,", ",900,"), r"Cell C4 \('900'\) takes the sales of Router 5 to 921"),
        (weeks([2, 3], int).replace("3,1300", "3,-1300"), r"Cell D5 \('-1300'\) is a negative price"),
        (weeks([2, 3], int).replace("Router 6", "Kettle"), r"Cell B3 \('Kettle'\) does not match a product"),
        (weeks([3, 4], int), r"Cell A2 \('3'\) .* leaves a gap: there are no actuals for week 2"),
        (weeks([4, 5], dated), r"Cell A2 \('2027-01-25'\) .* no actuals for weeks 2 to 3"),
        (weeks([2, 4], int), r"Cell A4 \('4'\) follows a gap"),
        (weeks([2, 3, 4], int).replace(",9,", ",,"), r"Cell C4 \(''\) is empty"),
    ],
)
def test_bad_actuals_name_their_cell(actuals, imported, text, message):
    with pytest.raises(InputError, match=message):
        actuals(text, imported(reference("routers"), weeks([1], int)))


def test_chosen_products_pair_off_whatever_their_names(actuals):
    found = actuals(weeks([1], int).replace("Router 6", "R6"), products=("Router 5", "R6"))
    assert found.values["actual_sales"] == [[11], [1]]
