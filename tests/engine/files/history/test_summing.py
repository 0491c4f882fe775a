import datetime
from collections import Counter

import numpy as np
import pytest

from engine.forecast.paper.fit import fit_history


def marks(flags):
    return "".join("x" if each else "." for each in flags)


def test_shuffled_invoice_lines_sum_to_weeks_with_returns_netted(read):
    random = np.random.default_rng(0)
    units, lines = Counter(), []
    for day, product, quantity in random.integers([2, 0, -1], [80, 2, 6], (3000, 3)).tolist():
        units[product, day // 7] += quantity
        # Returns are refunded at a price that no sale in the week had.
        price = 10 + day // 7 if quantity > 0 else 99
        date = datetime.date(2025, 1, 6) + datetime.timedelta(days=day)
        lines.append(f"{date} 09:30,{'AB'[product]},{quantity},{quantity * price}")
    history = read("Date,SKU,Qty,Amount\n" + "\n".join(lines), products=("A", "B")).history
    assert history.units.tolist() == [[units[product, week] for week in range(12)] for product in (0, 1)]
    assert history.prices.tolist() == [list(range(10, 22))] * 2
    assert marks(history.complete) == ".xxxxxxxxxx."


@pytest.mark.parametrize(
    ("title", "units", "figures", "on_sale", "complete"),
    [
        ("note", "0 0 3 0 2", "a a a a a", "..xxx", "xxxxx"),
        ("note", "90 0 80 70 0", "a a a a a", "x.xx.", "xxxxx"),
        ("note", "9 n/a 8 7 5", "a a a a a", "x.xxx", "x.xxx"),
        ("in_stock", "0 90 0 0 80", "yes yes no yes yes", "xx.xx", "xxxxx"),
        ("in_stock", "9 4 0 3 8", "1 0 0 50% 1", "xx.xx", "x.x.x"),
        ("in_stock", "9 4 0 3 8", "4 0 0 20 12", "xx.xx", "x.xxx"),
        ("closing stock", "0 4 0 3 0", "4 0 0 20 20", ".x.xx", "x.xxx"),
        ("opening stock", "9 4 0 3 8", "13 4 0 20 17", "xx.xx", "x.xxx"),
        ("stock", "9 4 0 3 8", "13 4 0 20 17", "xx.xx", "x.xxx"),
    ],
)
def test_when_a_product_is_on_sale(read, title, units, figures, on_sale, complete):
    rows = (
        f"\n{at + 1},A,{sold},5,{figure}"
        for at, (sold, figure) in enumerate(zip(units.split(), figures.split(), strict=True))
    )
    history = read(f"week,product,units,price,{title}" + "".join(rows)).history
    assert (marks(history.on_sale[0]), marks(history.complete)) == (on_sale, complete)


def test_stock_is_kept_as_at_the_end_of_each_period(read):
    assert read("week,item,units,opening stock / 1,A,9,30 / 2,A,4,21").history.stock.tolist() == [[21, 17]]


def test_a_slow_week_without_lines_is_zero_demand_at_the_last_price(read):
    history = read("week,item,units,revenue / 1,A,2,10 / 1,B,9,9 / 2,B,9,9 / 3,A,1,4 / 4,B,9,9").history
    np.testing.assert_array_equal(history.prices[0], [5, 5, 4, np.nan])
    assert marks(history.on_sale[0]) == "xxx."


def test_a_missing_price_takes_its_period_out_of_the_fit(read):
    reading = read("week,item,units,price / 1,A,2,10 / 2,A,3,#N/A / 3,A,1,9")
    assert marks(reading.history.complete) == "x.x"
    assert "A has no price for 1 period (2), which the fit leaves out." in reading.notes


def test_visitors_are_counted_once_however_many_rows_repeat_them(read):
    rows = "2025-01-06,A,1,50 / 2025-01-06,A,1,50 / 2025-01-06,B,1,50 / 2025-01-07,B,1,50 / 2025-01-13,A,1,70"
    assert read(f"date,item,units,visitors / {rows}", unit="week").history.visitors.tolist() == [100, 70]


def test_a_window_keeps_what_is_known_of_launches(read):
    history = read("week,A,B,C / 1,3,0,0 / 2,0,0,0 / 3,2,4,0 / 4,1,5,7", first="2", last="3").history
    assert (history.names, history.labels) == (("A", "B"), ("2", "3"))
    assert [marks(row) for row in history.on_sale] == ["xx", ".x"]


def test_large_prices_and_year_numbers_fit_like_their_rescaled_twin(read):
    prices = np.array([[131, 118, 135, 112, 128, 109], [149, 152, 133, 141, 126, 138]], dtype=float)
    weights = np.exp(np.array([[4.4], [2.6]]) + np.outer([-0.3, 0.4], np.arange(6) + 0.5) - 0.03 * prices)
    units = np.random.default_rng(0).poisson(50_000 * weights / (1 + weights.sum(axis=0)))

    def fit(first, money):
        cells = np.ndindex(2, 6)
        rows = (f"\n{first + at},{'AB'[of]},{units[of, at]},{prices[of, at] * money:.2f}" for of, at in cells)
        return fit_history(read("period,product,units,price" + "".join(rows)).history)

    large, twin = fit(2019, 1000), fit(1, 0.01)
    assert large.trusted
    assert large.price_sensitivity.value == pytest.approx(3e-5, rel=0.05)
    for name, estimate in large.estimates.items():
        scale = 1e5 if name == "price_sensitivity" else 1
        assert estimate.value * scale == pytest.approx(twin.estimates[name].value, rel=1e-8)
        assert estimate.standard_error * scale == pytest.approx(twin.estimates[name].standard_error, rel=1e-8)
