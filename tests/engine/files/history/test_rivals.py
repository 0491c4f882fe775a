"""Columns that compete for one role."""

import calendar
import io

import numpy as np
import pytest
import xlsxwriter

from engine.files.history import (
    ChoiceNeeded,
    ColumnUse,
    Options,
    load_history,
    read_source,
    remember,
    with_remembered,
)
from engine.model.errors import InputError
from tests.engine.files.history.test_kinds_of_row import SOME, asked
from tests.engine.files.history.test_lookalikes import NAMES, PRICES, PRODUCT, REVENUE, SALES, UNITS, WEEK, dates
from tests.engine.files.history.test_reports import DAYS, TRUE, sheets, totals
from tests.engine.files.history.test_safeguards import COUNTS, answered
from tests.engine.files.history.test_weighing import text_of

RANDOM = np.random.default_rng(4)
EARLIER = dates(WEEK - RANDOM.integers(5, 60, len(WEEK)))


@pytest.mark.parametrize(
    "columns",
    [
        {"Manufacture Date": EARLIER} | SALES,
        COUNTS | {"Wholesale Price": PRICES * 0.8, "Retail Price": PRICES},
        SALES | {"comp1_price": PRICES + RANDOM.integers(-3, 4, len(WEEK))},
        {"Date": DAYS, "Category": np.where(PRODUCT, "Large", "Small"), "Subcategory": NAMES[PRODUCT]}
        | {"Qtd Venda": UNITS, "Price": PRICES},
        SALES
        | {"Order ID": [f"{'RMA' if at == 7 else chr(65 + at % 26) + chr(65 + at // 26)}-{at}0" for at in range(60)]},
        SALES | {"Freight Value": RANDOM.uniform(2, 9, len(WEEK)).round(2)},
        {"Date": DAYS, "Product": NAMES[PRODUCT], "Demand": UNITS + 9 * SOME, "Sales": UNITS, "Price": PRICES},
        {"ID_Vente": RANDOM.permutation(len(WEEK))} | SALES,
        COUNTS | {"Euros": UNITS * PRICES, "번호": np.arange(len(WEEK)) * 37 % 61},
        SALES | {"brand_id": [f"B{each}" for each in RANDOM.integers(0, 5, len(WEEK))]},
    ],
)
def test_a_column_that_is_plainly_something_else_is_no_rival(read, columns):
    reading = read(text_of(columns))
    assert totals(reading) == TRUE
    assert reading.history.labels == tuple(dates(range(20)))


@pytest.mark.parametrize(
    "labels",
    [
        {"Name": RANDOM.choice(list("ABCDEFGH"), len(WEEK)), "Pizza": NAMES[PRODUCT]},
        {"Mill Name": RANDOM.choice(list("ABCDEFGH"), len(WEEK)), "Yarn": NAMES[PRODUCT]},
        {"Item Colour": RANDOM.choice(["Red", "Blue"], len(WEEK)), "Style": NAMES[PRODUCT]},
        {"Category": np.array(["Small", "Small", "Large"])[PRODUCT], "Type": NAMES[PRODUCT]},
    ],
)
def test_a_weak_title_does_not_settle_the_product(read, labels):
    # Two rows for each product and week, so that no column tells the rows apart.
    columns, more = {"Date": DAYS, **labels}, {"Qty": [*UNITS, *UNITS + 1]}
    readings = answered(read, {title: [*each, *each] for title, each in columns.items()} | more)
    assert sorted(NAMES) in [sorted(each.history.names) for each in readings]


def test_a_numbered_kind_of_goods_is_not_passed_over(read):
    lines = {"Date": dates([0, 0, 0, 0, *range(len(WEEK) - 4)]), "wine_id": PRODUCT[::-1] + 11, "Qty": UNITS}
    assert sorted(answered(read, lines)[0].history.names) == ["11", "12", "13"]


def test_the_date_of_a_purchase_may_be_the_shops_own(read):
    columns = {"Purchase Date": EARLIER, "Sold On": DAYS, "Product": NAMES[PRODUCT], "Qty": UNITS}
    assert answered(read, columns)[0].history.labels == tuple(dates(range(20)))


def test_columns_beside_one_price_may_not_be_products(read):
    columns = {"Date": dates(range(60)), "Myynti": UNITS, "Varasto": 900 - UNITS[::-1], "Price": PRICES}
    assert answered(read, columns)[1].total_units == UNITS.sum()


@pytest.mark.parametrize("empty", [(), ("Selling price", "Sales")])
@pytest.mark.parametrize("named", [True, False])
def test_prices_are_looked_up_where_the_sales_have_no_money(read, named, empty):
    goods = {"Product ID": ["K0", "K1", "K2"], "Buying price": [9, 15, 30], "Selling price": PRICES[:3]}
    sales = {"Date": DAYS, "ProductID": [f"K{at}" for at in PRODUCT], "Qty": UNITS}
    sales |= dict.fromkeys(empty, [""] * len(WEEK))
    reading = read(sheets(goods=goods | ({"Product name": NAMES} if named else {}), sales=sales))
    assert totals(reading) == (sorted(NAMES) if named else goods["Product ID"], UNITS.sum(), REVENUE)
    assert any("'Selling price' is looked up" in note for note in reading.notes)


def test_a_mapping_of_a_sheets_own_columns_holds_where_others_are_looked_up(tmp_path):
    goods = {"Product ID": ["K0", "K1", "K2"], "Product name": NAMES, "Selling price": PRICES[:3]}
    sales = {"Date": DAYS, "ProductID": [f"K{at}" for at in PRODUCT], "Qty": UNITS}
    (path := tmp_path / "sales.xlsx").write_bytes(sheets(goods=goods, sales=sales))
    given = Options(mapping=tuple(map(ColumnUse, ("period", "product", "units"))))
    remember(tuple(sales), given)
    assert with_remembered(read_source(path), Options()) == given
    reading = load_history(path, given)
    assert (sorted(reading.history.names), reading.total_units) == (goods["Product ID"], UNITS.sum())


def test_a_negative_price_alone_is_doubted(read):
    assert "is a negative price" in asked(read, SALES | {"Price": np.where(SOME, -PRICES, PRICES)}).question


def test_a_stores_week_at_no_price_is_not_a_give_away(read):
    stores = {title: [*each, *each] for title, each in SALES.items()} | {"Store": np.repeat(["A", "B"], len(WEEK))}
    stores["Price"][5] = 0
    assert read(text_of(stores)).total_units == 2 * UNITS.sum()


def test_free_delivery_is_no_discount_on_the_goods(read):
    titles = "Name,Subtotal,Shipping,Discount Amount,Created at,Lineitem quantity,Lineitem name,Lineitem price"
    lines = ["#1,90,7,17,2025-03-03,2,Kettle,20", "#1,,,,2025-03-03,1,Mixer,60", "#2,60,7,7,2025-03-04,1,Mixer,60"]
    assert read(" / ".join([titles, *lines])).total_revenue == 150


def test_sales_beside_a_demand_of_their_size_are_no_money(read):
    reading = read(text_of({"Date": dates(range(60)), "Sales": UNITS + 50, "demand": UNITS[::-1] + 52}))
    assert (reading.total_units, reading.total_revenue) == ((UNITS + 50).sum(), None)


def test_codes_that_look_like_periods_give_way_to_months_beside_a_year(read):
    month = WEEK % 12 + 1
    columns = {"Ref": np.arange(60), "Item": [f"P00{at + 1}" for at in PRODUCT], "Kk": month, "Year": 2024 + WEEK // 12}
    history = read(text_of(columns | {"Qty": UNITS})).history
    assert (history.labels[0], history.periods, len(history.names)) == ("2024-01", 20, 3)


def test_units_returned_are_taken_off_units_sold(read):
    columns = {"Date": DAYS, "Product": NAMES[PRODUCT], "units_sold": UNITS + 2, "units_returned": 2 * SOME}
    assert read(text_of(columns)).total_units == (UNITS + 2 - 2 * SOME).sum()


def test_a_summary_under_the_table_is_not_sales(read):
    assert totals(read(text_of(SALES) + b",,,\nDays in month,,30,\n")) == TRUE


def test_an_id_is_neither_a_period_nor_a_count(read):
    with pytest.raises(InputError, match="No column of dates"):
        read(text_of({"order_item_id": np.arange(60) + 1, "Product": NAMES[PRODUCT], "Qty": UNITS}))
    with pytest.raises(InputError, match="units"):
        read(text_of({"id": RANDOM.permutation(60) + 1, "sales_date": DAYS, "sales_amount": UNITS * PRICES + 0.5}))


@pytest.mark.parametrize("cells", [(0, 1), ("FALSE", "TRUE")])
def test_a_flag_of_stock_outs_is_no_count_of_stock(read, cells):
    history = read(text_of(SALES | {"stockout_flag": np.array(cells)[SOME * 1]})).history
    assert history.stock is None


def test_few_sales_that_are_spread_over_years_are_no_slip(read):
    assert read(text_of(SALES | {"Date": dates(WEEK * 10 + WEEK % 3)})).total_units == UNITS.sum()


def test_a_few_lower_totals_are_what_was_paid(read):
    money = UNITS * PRICES - 5 * (np.arange(60) == 7)
    assert read(text_of(SALES | {"Total": money})).total_revenue == pytest.approx(REVENUE - 5)


def test_coupons_are_no_product(read):
    coupons = "".join(f"{day},Coupon,1,-5\n" for day in dates(range(4)))
    assert totals(read(text_of(SALES) + coupons.encode())) == TRUE


def test_two_seasons_years_apart_are_no_slip(read):
    assert read(text_of(SALES | {"Date": dates(WEEK + 200 * (WEEK > 9))})).total_units == UNITS.sum()


def test_counts_that_repeat_in_a_long_file_are_no_prices(read):
    counts = RANDOM.poisson([[40], [3], [2]], (3, 300))
    reading = read(text_of({"Date": dates(range(300)), **dict(zip(NAMES, counts, strict=True))}))
    assert reading.total_units == counts.sum()


def test_a_column_of_many_numbers_tells_rows_apart_only_by_chance(read):
    columns = {"Date": dates([0, *range(59)]), "Qty": UNITS, "num_tickets": RANDOM.permutation(60) % 25 + 40}
    assert len(read(text_of(columns | {"Revenue": UNITS * 20})).history.names) == 1


@pytest.mark.parametrize("dated", ["orders", "lines"])
def test_an_orders_status_is_looked_up(read, dated):
    numbers = [f"A{at}" for at in range(len(WEEK))]
    tables = {
        "orders": {"Order ID": numbers, "Status": np.where(SOME, "Cancelled", "Completed")},
        "goods": {"Product": NAMES, "Status": ["Active", "Deleted", "Active"]},
        "lines": {"Order ID": numbers, "Product": NAMES[PRODUCT], "Qty": UNITS},
    }
    tables[dated]["Date"] = DAYS
    assert read(sheets(**tables)).total_units == UNITS[~SOME].sum()


@pytest.mark.parametrize("label", ["{}月", "{}号", "第{}周", "{}월"])
def test_periods_numbered_in_east_asian_scripts(read, label):
    columns = {"日期": [label.format(at + 1) for at in WEEK[:36]], "商品": NAMES[PRODUCT[:36]], "数量": UNITS[:36]}
    reading = read(text_of(columns), unit={"号": "day", "周": "week"}.get(label[-1], "month"))
    assert (reading.history.periods, reading.total_units) == (12, UNITS[:36].sum())


def test_a_product_that_is_listed_twice_has_no_price_and_the_others_have_theirs(read):
    goods = {
        "Product": [*NAMES, *(f"Other {at}" for at in range(30)), "Whisk", "Whisk"],
        "Price": np.resize(PRICES, 35),
    }
    sales = {"Date": [*DAYS, DAYS[-1]], "Product": [*NAMES[PRODUCT], "Whisk"], "Qty": [*UNITS, 1]}
    history = read(sheets(goods=goods, sales=sales)).history
    prices = dict(zip(history.names, history.prices[:, -1], strict=True))
    assert [prices[name] for name in NAMES] == [20, 35, 60] and np.isnan(prices["Whisk"])


def test_rows_that_are_copies_are_not_added_in_silence(read):
    twice = {title: [*each, *each[-6:]] for title, each in SALES.items()}
    assert "6 rows repeat" in str(asked(read, twice))
    twice["Qty"] = [*UNITS, *UNITS[-6:] + 1]
    assert read(text_of(twice)).total_units == sum(twice["Qty"])


@pytest.mark.parametrize("labels", [{}, {"Customer": ["Acme", "Acme", "Bolt"], "Key Figure": ["Sales History"] * 3}])
def test_years_among_months_are_their_totals(read, labels):
    months = {f"{each}-2025": UNITS[3 * at : 3 * at + 3] for at, each in enumerate(calendar.month_abbr[1:])}
    year = {"2025": UNITS[:36].reshape(-1, 3).sum(axis=0)}
    reading = read(
        text_of(labels | {"Product": NAMES} | months | year | {"Jan-2026": UNITS[36:39], "2026": UNITS[36:39]})
    )
    assert (reading.history.periods, reading.total_units) == (13, UNITS[:39].sum())


def test_a_price_list_may_title_its_products_otherwise(read):
    assert totals(read(sheets(sales=COUNTS, goods={"Item name": NAMES, "Price": PRICES[:3]}))) == TRUE


def test_a_sheet_of_returns_is_not_passed_over_in_silence(read):
    content = sheets(sales=SALES, Returns={"Order": ["A1", "A2"], "Reason": ["Broken", "Late"]})
    with pytest.raises(ChoiceNeeded, match="not taken off") as caught:
        read(content)
    assert totals(read(content, sheet=caught.value.choices[0].value)) == TRUE


def test_a_sheet_for_each_month_may_number_its_days(read):
    month = {"Year": [2025] * 60, "Day": WEEK + 1, "Product": NAMES[PRODUCT], "Qty": UNITS}
    book = io.BytesIO()
    with xlsxwriter.Workbook(book) as workbook:
        for name, more in (("January", 0), ("February", 1)):
            sheet = workbook.add_worksheet(name)
            for at, (title, cells) in enumerate((month | {"Qty": UNITS + more}).items()):
                sheet.write_column(0, at, [title, *np.array(cells).tolist()])
    reading = read(book.getvalue(), unit="month")
    assert reading.history.units.sum(axis=0).tolist() == [UNITS.sum(), UNITS.sum() + 60]


def test_an_unused_column_of_tax_is_named(read):
    notes = read(text_of(SALES | {"Taxes": (UNITS * PRICES / 6).round(2)})).notes
    assert any("'Taxes' is not used" in note for note in notes)


def test_rows_with_no_code_join_their_name_with_a_note(read):
    reading = read(text_of(SALES | {"SKU": np.where(WEEK == 3, "", np.array(["K1", "K2", "K3"])[PRODUCT])}))
    assert totals(reading) == TRUE and any("no code" in note for note in reading.notes)
