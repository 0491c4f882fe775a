"""What a reading leaves unexplained is asked about."""

import numpy as np
import pytest

from engine.files.history import ChoiceNeeded
from tests.engine.files.history.test_exports import packed
from tests.engine.files.history.test_kinds_of_row import SOME, asked
from tests.engine.files.history.test_lookalikes import NAMES, PRICES, PRODUCT, REVENUE, SALES, UNITS, WEEK, dates
from tests.engine.files.history.test_weighing import text_of

COUNTS = {title: SALES[title] for title in ("Date", "Product", "Qty")}
NOISE = np.random.default_rng(3).uniform(0.6, 0.95, len(WEEK))


def answered(read, columns):
    question = asked(read, columns)
    return [read(text_of(columns), **{question.option: each.value}) for each in question.choices]


def stacked(**figures):
    labels = {"Date": dates(WEEK) * len(figures), "Product": np.tile(NAMES[PRODUCT], len(figures))}
    return labels | {"Laji": np.repeat(list(figures), len(WEEK)), "Qty": np.concatenate(list(figures.values()))}


def across(weeks, **figures):
    rows = [["Product", "Laji", *dates(weeks)]]
    rows += [[name, label, *own[at::3]] for at, name in enumerate(NAMES) for label, own in figures.items()]
    return "".join(",".join(map(str, row)) + "\n" for row in rows).encode()


@pytest.mark.parametrize(
    "money", [UNITS * PRICES, (UNITS * PRICES * NOISE).round(2), UNITS * (PRODUCT + 2), PRICES + 0.5]
)
def test_measures_under_unknown_labels_are_not_added_up(read, money):
    first, *_, everything = answered(read, stacked(Myynti=money, Kappaleet=UNITS))
    assert first.total_units == UNITS.sum()
    assert everything.total_units == pytest.approx(UNITS.sum() + money.sum())


def test_nor_are_they_with_periods_across(read):
    text = across(range(20), Myynti=UNITS * PRICES, Kappaleet=UNITS, Kulut=UNITS * PRICES * 0.6)
    with pytest.raises(ChoiceNeeded) as caught:
        read(text)
    assert read(text, stores=caught.value.choices[0].value).total_units == UNITS.sum()


def test_stores_under_an_unknown_title_are_added_up(read):
    larger = np.random.default_rng(4).integers(20, 120, len(WEEK))
    assert read(text_of(stacked(Turku=larger, Oulu=UNITS))).total_units == UNITS.sum() + larger.sum()


def test_a_status_that_is_known_only_in_part_is_asked_about(read):
    columns = SALES | {"Tila": np.where(SOME, "Cancelaste la venta", "Entregado")}
    assert [each.total_units for each in answered(read, columns)] == [UNITS[~SOME].sum(), UNITS.sum()]
    assert read(text_of(SALES | {"Buyer": np.where(SOME, "Returning", "New")})).total_units == UNITS.sum()


def test_credit_notes_may_show_only_in_their_numbers(read):
    columns = SALES | {"Tosite": [f"{'AVOIR' if back else 'FA'}{100 + at}" for at, back in enumerate(SOME)]}
    net = UNITS[~SOME].sum() - UNITS[SOME].sum()
    assert [each.total_units for each in answered(read, columns)] == [net, UNITS.sum()]
    assert read(text_of(columns | {"Qty": np.where(SOME, -UNITS, UNITS)})).total_units == net


def test_an_unknown_column_near_price_times_quantity_may_be_the_money(read):
    paid = (UNITS * PRICES * NOISE).round()
    assert [each.total_revenue for each in answered(read, SALES | {"Myynti": paid})] == [REVENUE, paid.sum()]


def test_a_category_is_doubted_beside_a_finer_unknown_column(read):
    columns = {"Date": dates(WEEK // 2), "Category": np.where(PRODUCT, "Cooking", "Tea"), "Nimi": NAMES[PRODUCT]}
    assert [len(each.all_products) for each in answered(read, columns | {"Qty": UNITS})][:2] == [2, 3]


def test_columns_that_could_name_the_product_are_offered(read):
    columns = {
        "Date": dates(WEEK // 2),
        "Zzz": np.array([3, 90, 700])[UNITS % 3],
        "Qty": UNITS,
        "Price": NOISE.round(1),
    }
    assert [len(each.all_products) for each in answered(read, columns)] == [3, 1]


def test_a_question_names_every_doubt_that_its_answer_settles(read):
    question = asked(read, SALES | {"Myynti": (UNITS * PRICES * NOISE).round(), "Return": 1 * SOME}).question
    assert "'Myynti'" in question
    assert "'Return'" in question


def test_many_sales_without_a_period_are_asked_about(read):
    columns = {title: np.tile(cells, 2) for title, cells in COUNTS.items()}
    columns["Date"][1:25], columns["Qty"][1:25] = "", 50
    assert "no product or no period" in asked(read, columns).question


def test_a_sheet_of_other_periods_is_not_passed_over(read):
    later = {"Date": dates(WEEK + 20), "Item": NAMES[PRODUCT], "Quantity": UNITS}
    with pytest.raises(ChoiceNeeded) as caught:
        read(packed({"a.csv": text_of(COUNTS), "b.csv": text_of(later)}))
    assert (caught.value.option, len(caught.value.choices)) == ("sheet", 2)


def test_sheets_with_their_own_periods_across_are_joined(read):
    sheets = {f"{first}.csv": across(range(first, first + 20), Kaikki=UNITS) for first in (0, 20)}
    reading = read(packed(sheets))
    assert (reading.total_units, len(reading.all_periods), len(reading.all_products)) == (2 * UNITS.sum(), 40, 3)


def test_numbered_names_are_no_numbers_and_spaces_show_the_decimal_mark(read):
    reading = read("Date;01. Tea;02. Hot food / 2025-03-03;1 200,000;5 / 2025-03-10;900;7")
    assert (sorted(reading.all_products), reading.total_units) == (["01. Tea", "02. Hot food"], 2112)


def test_a_discount_larger_than_its_line_makes_no_return(read):
    off = np.where(np.arange(len(WEEK)) == 3, UNITS * PRICES + 5, 0)
    reading = read(text_of(SALES | {"Order ID": np.arange(len(WEEK)) + 500, "Discount": off}))
    assert (reading.total_units, reading.total_revenue) == (UNITS.sum(), pytest.approx(REVENUE - off.sum()))


def test_a_figure_of_the_period_is_no_units_and_a_forecast_no_money(read):
    sold = UNITS + 0.25
    columns = {"Date": dates(WEEK), "Product": NAMES[PRODUCT], "Workdays": 4 + WEEK % 2, "SalesHl": sold}
    first = answered(read, columns | {"OldPredSalesHl": (sold * (NOISE + 0.22)).round(2)})[0]
    assert (first.total_units, first.total_revenue) == (sold.sum(), None)


def test_without_titles_a_birthday_is_no_period_and_an_order_number_no_units(read):
    born = [f"{1940 + at}-05-17" for at in range(len(WEEK))]
    columns = {"a": 108_000 + 37 * (np.arange(len(WEEK)) * 7 % 60), "b": born, "c": dates(WEEK), "d": NAMES[PRODUCT]}
    reading = read(text_of(columns | {"e": UNITS}).split(b"\n", 1)[1], as_is=True)
    assert (reading.layout.column("period"), reading.layout.column("units")) == (2, 4)


def test_a_weekday_after_the_date_is_passed_over(read):
    assert len(read(text_of(COUNTS | {"Date": [f"{day} 星期一" for day in dates(WEEK)]})).all_periods) == 20


def test_a_barcode_is_no_price(read):
    codes = np.array([1168000040705, 8934567000012, 4901234000019])[PRODUCT] + WEEK % 2
    assert read(text_of(COUNTS | {"Viivakoodi": codes})).total_revenue is None


def test_a_column_that_is_empty_where_prices_are_odd_is_no_pack_size(read):
    odd = np.arange(len(WEEK)) % 13 == 5
    series = np.where(odd, "", np.where(np.arange(len(WEEK)) == 0, "1", "2"))
    assert read(text_of(SALES | {"Price": PRICES * np.where(odd, 40, 1), "Sarja": series})).total_units == UNITS.sum()


def test_other_movements_beside_sales_are_asked_about(read):
    kinds = np.where(SOME, "Venda tributada", np.where(WEEK % 2, "Remessa para conserto", "Cobranca"))
    without_one = [UNITS[kinds != label].sum() for label in ("Cobranca", "Remessa para conserto")]
    offered = [each.total_units for each in answered(read, SALES | {"Laji": kinds})]
    assert offered == [UNITS[SOME].sum(), *without_one, UNITS.sum()]


def test_money_on_two_scales_is_asked_about(read):
    assert "a thousand times apart" in asked(read, SALES | {"Price": PRICES * np.where(SOME, 1000, 1)}).question


def test_a_years_totals_among_its_months_are_left_out(read):
    periods = "".join(f",{each},{each}" for each in ("2024", "2024-01", "2024-02", "2024-03"))
    text = f"{periods} / Product{',Revenue,Quantity' * 4} / Tea,60,6,10,1,20,2,30,3 / Jam,45,9,10,2,15,3,20,4"
    reading = read(text, unit="month")
    assert (reading.total_units, reading.total_revenue) == (15, 105)


def test_negative_money_is_doubted_where_returns_have_negative_quantities(read):
    columns = COUNTS | {"Revenue": UNITS * PRICES * np.where(SOME, -1, 1)}
    assert read(text_of(columns)).total_units == UNITS[~SOME].sum() - UNITS[SOME].sum()
    assert "is a negative amount" in asked(read, columns | {"Qty": np.where(SOME & (WEEK < 9), -UNITS, UNITS)}).question
