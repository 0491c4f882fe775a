"""Where a title suggests one reading, and the values show another."""

import numpy as np
import pytest

from engine.files.history import ChoiceNeeded
from tests.engine.files.history.test_kinds_of_row import asked
from tests.engine.files.history.test_lookalikes import NAMES, PRICES, PRODUCT, REVENUE, SALES, UNITS, WEEK, dates
from tests.engine.files.history.test_reports import DAYS, TRUE, totals
from tests.engine.files.history.test_safeguards import COUNTS, answered
from tests.engine.files.history.test_strays import KEYS, SMALL
from tests.engine.files.history.test_weighing import text_of


@pytest.mark.parametrize(
    "columns",
    [
        KEYS | {"Quantity_Dispensed": UNITS, "Quantity_Remaining": SMALL, "Price": PRICES},
        KEYS | {"Liefermenge": UNITS + SMALL, "Verkaufsmenge": UNITS, "Restmenge": SMALL, "Preis": PRICES},
        KEYS | {"Opening Qty": 500 + SMALL, "Sales Qty": UNITS, "Closing Qty": 400 + SMALL, "Price": PRICES},
        {"Date": DAYS, "Item sold": NAMES[PRODUCT], "Qty": UNITS, "Price": PRICES},
        {"Nº Venda": range(1, len(WEEK) + 1)} | KEYS | {"Vendas": UNITS, "Preço": PRICES},
        SALES | {"Price band": np.array(["Cheap", "Average", "Dear"])[PRODUCT]},
        SALES | {"Cost price": (PRICES * (0.8 + SMALL / 1000)).round(2)},
        SALES | {"Tax": UNITS * PRICES * (PRODUCT + 1) / 20, "Amount": UNITS * PRICES * (PRODUCT + 21) / 20},
        COUNTS | {"Price after discount": PRICES, "Discount": SMALL % 3},
        COUNTS | {"Fuel price": 3 + WEEK / 50, "Weekly sales": UNITS * PRICES},
        KEYS | {"Zork": UNITS, "Blip": SMALL, "Revenue": UNITS * PRICES},
        {"Client": [100] * len(WEEK), "Zork": [day.replace("-", "") for day in DAYS]} | dict(list(SALES.items())[1:]),
    ],
)
def test_a_word_in_a_title_or_a_label_does_not_outweigh_the_values(read, columns):
    assert totals(read(text_of(columns))) == TRUE


def test_counts_of_two_stages_are_not_added_up_as_stores(read):
    readings = answered(read, KEYS | {"Quantity picked": UNITS, "Quantity packed": SMALL})
    assert readings[0].total_units in (UNITS.sum(), SMALL.sum())


def test_a_total_that_stays_put_while_the_units_swing_may_be_a_price(read):
    assert TRUE in map(totals, answered(read, COUNTS | {"Total price": PRICES}))


def test_a_total_shows_which_columns_are_products(read):
    sold = dict(zip(["Sticky notes", "Pens", "Files"], UNITS.reshape(-1, 3).T, strict=True))
    columns = {"Date": dates(range(20)), "Temp": SMALL[:20]} | sold | {"Total units": sum(sold.values())}
    assert totals(read(text_of(columns))) == (sorted(sold), UNITS.sum(), None)


def test_a_price_goes_with_the_count_before_it(read):
    columns = {"Week": range(1, 21)}
    for at in range(3):
        columns |= {f"Units (q{at})": UNITS[at::3], f"Price (p{at})": PRICES[at::3]}
    assert read(text_of(columns)).total_revenue == REVENUE


def test_the_last_row_is_a_total_in_any_language_if_it_adds_up(read):
    assert totals(read(text_of(SALES) + f"Kokku,,{UNITS.sum()},\n".encode())) == TRUE
    with pytest.raises(ChoiceNeeded, match="Kokku"):
        read(text_of(SALES) + b"Kokku,Mixer,7,60\n")


def test_workings_beside_the_table_drop_no_row(read):
    notes = ["Total sale", "Total profit", *[""] * (len(WEEK) - 2)]
    beside = {"": [""] * len(WEEK), " ": notes, "  ": [each and 99 for each in notes]}
    assert totals(read(text_of(SALES | beside))) == TRUE


def test_codes_that_do_not_go_with_the_names_are_asked_about(read):
    columns = {
        "Date": DAYS,
        "StockCode": [f"K{each % 7}" for each in SMALL],
        "Description": NAMES[PRODUCT],
        "Qty": UNITS,
    }
    assert sorted(NAMES) in [sorted(each.all_products) for each in answered(read, columns)]


def test_totals_a_little_to_either_side_of_the_list_price_are_what_was_paid(read):
    paid = (UNITS * PRICES * (0.95 + SMALL / 1000)).round(2)
    assert read(text_of(SALES | {"Revenue": paid})).total_revenue == pytest.approx(paid.sum())


@pytest.mark.parametrize(
    "columns",
    [
        {"Zork": DAYS, "Month": [day[:7] for day in DAYS]} | dict(list(SALES.items())[1:]),
        {"Year": [2025] * len(WEEK), "Zork": WEEK % 12 + 1, "Product": NAMES[PRODUCT], "Qty": UNITS},
    ],
)
def test_an_unknown_title_does_not_make_the_periods_coarser(read, columns):
    assert len(read(text_of(columns)).history.labels) == (20 if "Month" in columns else 12)


def test_an_unknown_count_beside_the_deliveries_may_be_the_sales(read):
    readings = answered(read, KEYS | {"Delivered qty": np.roll(UNITS, 3) + 1, "Zork": UNITS, "Price": PRICES})
    assert TRUE in map(totals, readings)


def test_a_total_with_a_rare_discount_taken_off_gives_what_was_paid(read):
    off = 5 * (np.arange(3 * len(WEEK)) % 60 == 7)
    rows = {title: np.tile(cells, 3) for title, cells in SALES.items()} | {"Order ID": range(len(off))}
    more = 2 * (np.arange(len(off)) == 20)
    paid = rows["Qty"] * rows["Price"] - off - more
    columns = rows | {"Line discount": off, "Sale discount": more, "Total": paid}
    assert read(text_of(columns)).total_revenue == pytest.approx(paid.sum())


HALF = UNITS // 2


@pytest.mark.parametrize(
    "figures",
    [
        {
            "Uds. Tienda": UNITS - HALF + SMALL % 2 * HALF,
            "Uds. Online": HALF - SMALL % 2 * HALF,
            "Importe": UNITS * PRICES,
        },
        {"Mağaza Satış": HALF, "Online Satış": UNITS - HALF, "Toplam Satış": UNITS, "Satış Tutarı": UNITS * PRICES},
        {"Qty": UNITS, "Price": PRICES, "Sales forgone": (SMALL < 9) * 50.5},
        {"Qty": UNITS, "MRP": PRICES * np.where(SMALL % 3, 1, 1.25), "SP": PRICES},
        {"数量": UNITS, "折扣": np.where(SMALL % 3, 1, 0.9), "实收金额": UNITS * PRICES},
    ],
)
def test_the_money_and_the_counts_explain_each_other(read, figures):
    assert totals(read(text_of(KEYS | figures))) == TRUE


def test_many_rows_for_no_money_are_asked_about(read):
    rows = {title: np.tile(cells, 2) for title, cells in SALES.items()} | {"Order ID": range(2 * len(WEEK))}
    rows["Price"][::2] = 0
    assert "60 of 120 rows come to no money" in asked(read, rows).question
    # One answer accepts both, so one question names both.
    rows["Date"][1] = "2055-03-01"
    question = asked(read, rows).question
    assert "mistyped" in question
    assert "come to no money" in question


@pytest.mark.parametrize(
    "figures",
    [
        {"销量": UNITS, "销售单价(元)": PRICES},
        {"quantite": UNITS, "prix": PRICES, "satisfaction": SMALL % 5},
        {"Saídas": UNITS, "Saldo": 100 + SMALL, "Preço": PRICES},
    ],
)
def test_a_part_of_a_title_does_not_outweigh_the_whole(read, figures):
    assert totals(read(text_of(KEYS | figures))) == TRUE


def test_a_discount_that_cannot_be_read_is_not_passed_over(read):
    assert "as a discount" in asked(read, SALES | {"Discount": np.where(SMALL % 3, "none given", "15% off")}).question


@pytest.mark.parametrize("title", ["Descripcion", "Ref"])
def test_two_codes_with_one_name_are_two_products_whatever_their_title(read, title):
    item = np.arange(len(WEEK)) % 10
    names = np.array([f"Pasta {letter}" for letter in "ABCDEFGHII"])[item]
    reading = read(text_of({"Fecha": DAYS, "Producto": names, "Cantidad": UNITS, title: [f"M{at}X" for at in item]}))
    assert {each.code for each in reading.history.identities} == {f"M{at}X" for at in range(10)}


def test_an_order_is_dated_before_its_invoice(read):
    later = [str(np.datetime64(day) + 3 + at // 3 % 6) for at, day in enumerate(DAYS)]
    history = read(text_of({"Invoice Date": later, "Sales Order Date": DAYS} | dict(list(SALES.items())[1:]))).history
    assert list(history.labels) == dates(range(20))


def test_a_part_of_the_date_is_not_the_units(read):
    days, random = np.arange(90), np.random.default_rng(3)
    columns = {"date": np.datetime64("2025-03-03") + days, "sales": random.integers(80, 160, 90), "dow": days % 7}
    reading = read(text_of(columns))
    assert (reading.total_units, reading.total_revenue) == (columns["sales"].sum(), None)
    assert "units sold" in asked(read, columns | {"sales": random.uniform(80, 160, 90).round(2)}).question


@pytest.mark.parametrize("order", [slice(None), slice(None, None, -1), np.argsort(PRODUCT, kind="stable")])
@pytest.mark.parametrize(("title", "weeks"), [("ventes j-1", 1), ("ventes s4", 4), ("ventes j+1", -1)])
def test_the_sales_of_another_period_are_not_added(read, order, title, weeks):
    columns = {"date": DAYS, "article": NAMES[PRODUCT], "ventes jour": UNITS, title: np.roll(UNITS, 3 * weeks)}
    rows = ((WEEK - weeks >= 0) & (WEEK - weeks < 20))[order]
    reading = read(text_of({name: np.array(cells)[order][rows] for name, cells in columns.items()}))
    assert reading.total_units == UNITS[order][rows].sum()


def test_a_price_that_all_products_share_is_not_taken_for_theirs(read):
    columns = KEYS | {"Units": UNITS, "Fuel price": 3 + WEEK / 50}
    assert read(text_of(columns), mapping=asked(read, columns).choices[0].value).total_revenue is None


def test_each_products_amount_is_its_revenue(read):
    columns = {"Week": dates(range(20))}
    for at, name in enumerate(NAMES):
        columns |= {f"{name} Qty": UNITS[at::3], f"{name} Amount": (UNITS * PRICES)[at::3]}
    assert totals(read(text_of(columns))) == TRUE


def test_months_in_another_language_are_no_products(read):
    sold = np.random.default_rng(4).integers(100, 900, (12, 9))
    chinese = [f"{each}月" for each in (*"一二三四五六七八九十", "十一", "十二")]
    finnish = "tammi helmi maalis huhti touko kesä heinä elo syys loka marras joulu"
    years = {"Year": range(2016, 2025)}
    history = read(text_of(years | dict(zip(chinese, sold, strict=True)))).history
    assert (history.labels[0], history.units.ravel().tolist()) == ("2016-01", sold.T.ravel().tolist())
    assert "If they are months" in asked(read, years | dict(zip(finnish.split(), sold, strict=True))).question


@pytest.mark.parametrize("title", ["menu_items", "Pesanan_SKU"])
def test_a_count_of_items_is_not_taken_for_their_codes(read, title):
    columns = {"date": dates(range(len(WEEK))), title: 4 + UNITS % 5, "units_sold": UNITS}
    assert "name the products" in asked(read, columns).question


def test_orders_are_not_units_though_their_average_gives_the_revenue(read):
    orders, revenue = UNITS // 2 + 1, UNITS * PRICES
    figures = {"total_orders": orders, "total_units": UNITS, "average_order_value": (revenue / orders).round(2)}
    assert totals(read(text_of(KEYS | figures | {"net_revenue": revenue}))) == TRUE


def test_a_name_with_a_code_may_still_be_a_persons(read):
    seller = np.random.default_rng(6).integers(0, 4, len(WEEK))
    columns = {"Date": DAYS, "BD Code": 111 + seller, "BD Name": np.array(["Samy", "Ahmed", "Mona", "Ola"])[seller]}
    assert "name the products" in asked(read, columns | {"Product line": NAMES[PRODUCT], "Quantity": UNITS}).question


def test_one_name_that_speaks_of_sales_hides_no_other_product(read):
    names, sold = [*"ABCDEFG", "Display units"], np.random.default_rng(7).integers(1, 50, (12, 8))
    assert read(text_of({"Product": names} | dict(zip(dates(range(12)), sold, strict=True)))).total_units == sold.sum()


def test_cash_that_is_available_is_no_stock(read):
    assert read(text_of(SALES | {"Cash available": UNITS * 17.35 - 90})).layout.column("in_stock") is None


@pytest.mark.parametrize(("sold", "other"), [("S", "E"), ("O", "I"), ("Продажа", "Поступление")])
def test_goods_that_come_in_are_asked_about(read, sold, other):
    assert "nothing was sold" in asked(read, SALES | {"Zork": np.where(WEEK % 3, sold, other)}).question


def test_a_bare_name_may_be_that_of_a_buyer_who_keeps_to_one_product(read):
    buyers = [f"Buyer {chr(65 + 3 * (week % 4) + product)}" for week, product in zip(WEEK, PRODUCT, strict=True)]
    columns = {"Date": DAYS, "Name": buyers, "Zork": NAMES[PRODUCT], "Qty": UNITS, "Price": PRICES}
    assert TRUE in [totals(each) for each in answered(read, columns)]


def test_a_products_id_is_one_though_no_title_names_the_units(read):
    product = np.random.default_rng(9).integers(1001, 1009, len(WEEK))
    columns = {"order_id": range(len(WEEK)), "book_id": product, "order_date": DAYS, "Zork": UNITS}
    assert len(answered(read, columns)[0].all_products) == 8


def test_products_that_each_sell_once_are_not_added_up_unasked(read):
    names = [f"Model {at} deluxe" for at in range(len(WEEK))]
    assert "product" in asked(read, {"Date": DAYS, "Zork": names, "Qty": UNITS, "Price": UNITS[::-1] * 7}).question
