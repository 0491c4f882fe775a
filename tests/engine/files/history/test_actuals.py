import pytest

from engine import InputError
from engine.files.history import Options, actuals_for, load_history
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
    def actuals(text, scenario=None):
        (path := tmp_path / "sales.csv").write_text(text)
        return actuals_for(scenario or reference("routers"), load_history(path, Options(unit="week")))

    return actuals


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
