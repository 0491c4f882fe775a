import numpy as np
import pytest

from engine.files.history import ChoiceNeeded, read_future
from engine.model.errors import InputError

SALES = "date,product,units,price / 2026-01-12,A,5,9 / 2026-01-19,A,6,9 / 2026-01-26,A,7,9 / 2026-01-26,B,1,12"


@pytest.fixture
def future(read, tmp_path):
    def future(text, encoding="utf-8", sales=SALES, **more):
        (tmp_path / "future").write_text(text.replace(" / ", "\n"), encoding)
        return read_future(tmp_path / "future", read(sales), **more)

    return future


@pytest.mark.parametrize(
    ("title", "cells", "shares"),
    [
        ("promotion", ("0", "1", "0"), [0, 1, 0]),
        ("On promo?", ("no", "Yes", ""), [0, 1, 0]),
        ("Promo_Flag", ("0", "0,5", "25%"), [0, 0.5, 0.25]),
        ("Promotion", ("0", "1", "2 for 1"), [0, 1, 1]),
        ("Promo discount", ("0", "1", "0.5"), None),
        ("Promo price", ("0.9", "1", "0.5"), None),
        ("Promo", ("0", "12.5", "30"), None),
    ],
)
def test_a_promotion_column(read, title, cells, shares):
    rows = " / ".join(f"{week};A;9;10.5;{cell}" for week, cell in enumerate(cells, start=1))
    history = read(f"week;product;units;price;{title} / {rows}").history
    assert (None if history.promoted is None else history.promoted[0].tolist()) == shares
    assert history.prices.tolist() == [[10.5] * 3]


def test_promotions_and_stock_outs_in_a_wide_table(read):
    text = "week,Old units,New units,New promo,Old in stock / 1,9,1,no,yes / 2,3,5,yes,no"
    history = read(text).history
    assert history.names == ("Old", "New")
    assert history.promoted.tolist() == [[0, 0], [0, 1]]
    assert history.sold_out.tolist() == [[False, True], [False, False]]


def test_three_decimals_between_commas_are_decimals(read):
    text = "week,product,units,price / 1,A,9,1.234 / 2,A,9,1.250"
    reading = read(text)
    assert reading.history.prices.tolist() == [[1.234, 1.25]]
    assert any("decimal point" in note for note in reading.notes)
    for ambiguous in (text.replace(",", ";"), text.replace("1.250", "999")):
        with pytest.raises(ChoiceNeeded, match="decimal mark"):
            read(ambiguous)


@pytest.mark.parametrize(
    ("text", "encoding"),
    [
        ("period,product,price,promotion / 2026-02-02,A,8.5,1 / 2026-02-09,a,,0 / 2026-02-09,B,12,0", "utf-8"),
        (
            "Plan / Datum;Artikel;Preis;Aktion / 02.02.2026;A;8,50 €;ja / 09.02.2026;A;; / 09.02.2026;B;12;nein",
            "utf-16",
        ),
        ("period,product,price,promotion / 02/02/2026,A,8.5,y / 02/09/2026,A,,n / 02/09/2026,B,12,n", "utf-8-sig"),
    ],
)
def test_a_future_file(future, text, encoding):
    if "02/09" in text:
        # Read day first, these dates also start where the history ends, so only the user can say.
        with pytest.raises(ChoiceNeeded, match="In the future file"):
            future(text, encoding)
        text += " / 02/13/2026,C,1,n"
    found = future(text, encoding, successor="C")
    assert found.names[:2] == ("A", "B")
    assert found.offer.on_sale[:2].tolist() == [[True, True], [False, True]]
    np.testing.assert_array_equal(found.offer.prices[:2], [[8.5, np.nan], [np.nan, 12]])
    assert found.offer.promoted[:2].tolist() == [[1, 0], [0, 0]]


def test_the_history_settles_the_order_of_future_dates(future):
    sales = "date,product,units / 2026-02-16,A,5 / 2026-02-23,A,6"
    assert future("date,product,price / 03/02/2026,A,9 / 03/09/2026,A,8", sales=sales).offer.prices.tolist() == [[9, 8]]


@pytest.mark.parametrize(
    ("row", "words"),
    [
        ("2026-01-26,A,9,0", "Cell A3 .* not a period after the history"),
        ("2026-02-03,A,9,0", "Cell A3 .* repeats a week"),
        ("2099-01-05,A,9,0", "Cell A3 .* limit"),
        ("soon,A,9,0", "Cell A3 .* cannot be read"),
        ("2026-02-09,Z,9,0", "Cell B3 .* neither a product"),
        ("2026-02-09,A,cheap,0", "Cell C3 .* as a price"),
        ("2026-02-09,A,0,0", "Cell C3 .* above 0"),
        ("2026-02-09,A,9,20", "Cell D3 .* yes, no"),
    ],
)
def test_a_fault_in_the_future_names_its_cell(future, row, words):
    with pytest.raises(InputError, match=f"^future: {words}"):
        future(f"period,product,price,promotion / 2026-02-02,A,9,0 / {row}")
