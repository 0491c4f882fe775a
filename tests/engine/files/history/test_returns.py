"""Counts and flags of goods that came back, and labels of orders that were undone."""

import numpy as np
import pytest

from tests.engine.files.history.test_kinds_of_row import asked
from tests.engine.files.history.test_lookalikes import NAMES, PRICES, PRODUCT, SALES, UNITS, WEEK
from tests.engine.files.history.test_reports import DAYS, TRUE, totals
from tests.engine.files.history.test_safeguards import answered
from tests.engine.files.history.test_weighing import text_of

KEYS = {"Date": DAYS, "Product": NAMES[PRODUCT]}
BACK = np.random.default_rng(5).choice([0, 0, 1, 2], len(WEEK))
GROSS, ONE_BACK = UNITS + BACK, np.minimum(BACK, 1)
UNDONE = np.arange(len(WEEK)) % 7 == 3
KEPT = (sorted(NAMES), UNITS[~UNDONE].sum(), (UNITS * PRICES)[~UNDONE].sum())


@pytest.mark.parametrize(
    "figures",
    [
        {"Qtd Vendida": GROSS, "Qtd Devolvida": BACK, "Preço": PRICES},
        {"판매량": GROSS, "반품수량": BACK, "단가": PRICES},
        {"Solgte stk.": GROSS, "Returnerede stk.": BACK, "Pris": PRICES},
        {"Units sold": GROSS, "Returns": BACK, "Revenue": GROSS * PRICES},
        {"Units sold": GROSS, "Returns": BACK, "Net revenue": UNITS * PRICES},
        {"Units": GROSS, "Retouren": BACK, "Revenue": UNITS * PRICES},
        {"Sales": GROSS, "Good returns": ONE_BACK, "Bad returns": BACK - ONE_BACK, "Returns": BACK, "Price": PRICES},
        {"Quantity": UNITS + ONE_BACK, "Returned quantity": ONE_BACK, "Price": PRICES},
        {"Order qty": GROSS, "Returned qty": BACK, "Is returned": ONE_BACK, "Price": PRICES},
        {"Units ordered": GROSS + ONE_BACK, "Units cancelled": ONE_BACK, "Units returned": BACK, "Price": PRICES},
        {"Bestellt": UNITS + BACK, "Storniert": BACK, "Verkauft": UNITS, "Preis": PRICES},
        {"Qtde Pedida": GROSS, "Qtde Cancelada": BACK, "Qtde Faturada": UNITS, "Preço": PRICES},
        {"Gross units": GROSS, "Return units": BACK, "Final units": UNITS, "Price": PRICES},
    ],
)
def test_returns_are_taken_off_once_and_leave_the_price_alone(read, figures):
    reading = read(text_of(KEYS | figures))
    assert totals(reading) == (*TRUE[:2], pytest.approx(TRUE[2]))
    assert {*reading.history.prices.round(6).ravel()} == {*PRICES}


@pytest.mark.parametrize("title", ["Anulado", "반품여부", "Devuelto", "İptal"])
def test_a_flag_undoes_its_row_in_any_language(read, title):
    assert totals(read(text_of(SALES | {title: np.where(UNDONE, "Y", "N")}))) == KEPT


@pytest.mark.parametrize("title", ["Returning customer", "Returnable", "Return policy"])
def test_other_flags_undo_nothing(read, title):
    assert totals(read(text_of(SALES | {title: np.where(UNDONE, "Y", "N")}))) == TRUE


@pytest.mark.parametrize(
    "label",
    [
        "Batal",
        "İptal Edildi",
        "Скасовано",
        "Đã hủy",
        "ยกเลิกแล้ว",
        "Kansellert",
        "Cancelada por el comprador",
        "交易关闭",
    ],
)
def test_a_cancelled_order_is_left_out_in_any_language(read, label):
    assert totals(read(text_of(SALES | {"Status": np.where(UNDONE, label, "OK")}))) == KEPT


@pytest.mark.parametrize("name", ["Batalha", "Stornoway", "Anulekha", "Voidwalker"])
def test_a_name_that_starts_like_a_cancellation_is_none(read, name):
    assert totals(read(text_of(SALES | {"Zork": np.where(UNDONE, name, "Porto")}))) == TRUE


@pytest.mark.parametrize(
    ("title", "yes", "no"), [("是否退货", "是", "否"), ("iptal_mi", "Evet", "Hayır"), ("Returned", "1", "#N/A")]
)
def test_yes_and_no_may_be_in_any_language_too(read, title, yes, no):
    assert totals(read(text_of(SALES | {title: np.where(UNDONE, yes, no)}))) == KEPT


def test_two_flags_may_undo_rows(read):
    first = np.arange(len(WEEK)) < 30
    flags = {
        "storniert": np.where(UNDONE & first, "ja", "nein"),
        "retourniert": np.where(UNDONE & ~first, "ja", "nein"),
    }
    assert totals(read(text_of(SALES | flags))) == KEPT


def test_a_flag_whose_title_says_more_is_asked_about(read):
    assert [totals(each) for each in answered(read, SALES | {"Return visit": np.where(UNDONE, "Y", "N")})] == [
        TRUE,
        KEPT,
    ]


def test_a_label_that_only_mentions_cancelling_is_asked_about(read):
    assert "nothing was sold" in asked(read, SALES | {"Status": np.where(UNDONE, "Cancel requested", "OK")}).question


def test_beside_sales_a_return_is_a_row_of_its_own(read):
    rows = {title: [*cells, *cells[:3]] for title, cells in SALES.items()}
    reading = read(text_of(rows | {"Тип": ["Продажа"] * len(WEEK) + ["Возврат"] * 3}))
    assert reading.total_units == UNITS[3:].sum()


def test_a_status_that_is_not_known_is_asked_about(read):
    odd = np.arange(len(WEEK)) % 11 == 0
    statuses = np.where(UNDONE, "Written off", np.where(odd, "With the engraver", "Delivered"))
    offered = [each.total_units for each in answered(read, SALES | {"Status": statuses})]
    assert offered[0] == UNITS.sum()
    assert set(offered[1:]) == {UNITS[rows].sum() for rows in (~UNDONE, ~odd | UNDONE, ~UNDONE & ~odd)}


@pytest.mark.parametrize("label", ["Undelivered", "Not delivered", "No entregado"])
def test_a_known_status_is_not_known_when_it_is_denied(read, label):
    assert label in asked(read, SALES | {"Status": np.where(UNDONE, label, "Delivered")}).question


@pytest.mark.parametrize(
    ("title", "usual", "odd"),
    [("Status", "Delivered", "Awaiting payment"), ("Estado", "SP", "RJ"), ("Order type", "Delivery", "Dine in")],
)
def test_other_statuses_raise_no_question(read, title, usual, odd):
    assert totals(read(text_of(SALES | {title: np.where(UNDONE, odd, usual)}))) == TRUE
