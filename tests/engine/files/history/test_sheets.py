"""Which of a workbook's sheets hold the sales."""

import calendar
import io
import json

import numpy as np
import pytest
import xlsxwriter

from engine import cli
from engine.files.history import ChoiceNeeded
from tests.engine.files.history.test_lookalikes import NAMES, PRICES, PRODUCT, REVENUE, SALES, UNITS, WEEK, dates
from tests.engine.files.history.test_reports import DAYS, TRUE, totals

RANDOM = np.random.default_rng(8)
OTHER = {"Day": DAYS, "Item": NAMES[PRODUCT], "Quantity": UNITS + 5, "Rate": PRICES / 2}
BRANCHES = dict(zip(("Leeds", "York", "Hull"), RANDOM.integers(1, 90, (3, len(WEEK))), strict=True))
SOLD = sum(BRANCHES.values())


def workbook(tables):
    with xlsxwriter.Workbook(stream := io.BytesIO()) as book:
        for name, columns in tables.items():
            sheet = book.add_worksheet(name)
            for at, (title, cells) in enumerate(columns.items()):
                sheet.write_column(0, at, [title, *np.asarray(cells).tolist()])
    return stream.getvalue()


def across(units, periods, **labels):
    return {"Product": NAMES} | labels | dict(zip(periods, units.reshape(-1, 3), strict=True))


@pytest.mark.parametrize(
    "names", [("Stock In", "Stock Out"), ("ENTRADAS", "SALIDAS"), ("Raw", "Cleaned"), ("Forecast", "Sheet2")]
)
def test_a_sheet_gives_way_to_its_opposite(read, names):
    assert totals(read(workbook(dict(zip(names, (OTHER, SALES), strict=True))))) == TRUE


def test_two_sheets_that_disagree_are_asked_about(read):
    content = workbook({"Book": OTHER, "Ledger": SALES})
    with pytest.raises(ChoiceNeeded, match="More than one sheet") as caught:
        read(content)
    assert f"{UNITS.sum():,} units" in caught.value.choices[1].label
    assert totals(read(content, sheet=caught.value.choices[1].value)) == TRUE


def test_two_sheets_that_agree_are_not(read):
    assert totals(read(workbook({"Book": SALES, "Ledger": OTHER | {"Quantity": UNITS}}))) == TRUE


def test_a_pivot_table_gives_way_to_its_rows(read):
    pivot = {"Row Labels": dates(range(6)), "Large": UNITS[:6], "Small": UNITS[6:12]}
    lines = {"Date": DAYS, "Name": NAMES[PRODUCT], "Units": UNITS}
    assert read(workbook({"Trend": pivot, "Lines": lines})).total_units == UNITS.sum()


@pytest.mark.parametrize("wide", [False, True])
def test_a_sheet_for_each_branch_is_added_up(read, wide):
    tables = {
        name: across(units, dates(range(20)), Price=PRICES[:3]) if wide else SALES | {"Qty": units}
        for name, units in BRANCHES.items()
    }
    assert totals(read(workbook(tables))) == (sorted(NAMES), SOLD.sum(), SOLD @ PRICES)


@pytest.mark.parametrize("names", [("Sheet1", "Sheet2", "Sheet3"), ("Leeds", "York"), ("Low", "Base", "High")])
def test_sheets_that_may_be_versions_are_not(read, names):
    with pytest.raises(ChoiceNeeded, match="overlap in time"):
        read(workbook({name: SALES | {"Qty": units} for name, units in zip(names, BRANCHES.values(), strict=False)}))


def test_nor_are_corrected_copies(read):
    copies = {name: SALES | {"Qty": UNITS + (np.arange(len(WEEK)) == at)} for at, name in enumerate(BRANCHES)}
    with pytest.raises(ChoiceNeeded, match="overlap in time"):
        read(workbook(copies))


def test_sheets_named_after_months_need_no_dates(read):
    sold = UNITS[:18].reshape(6, 3)
    tables = {f"{calendar.month_name[at + 1]} 2025": {"Product": NAMES, "Units sold": sold[at]} for at in range(6)}
    history = read(workbook(tables), products=tuple(NAMES)).history
    assert (history.labels[0], history.units.T.tolist()) == ("2025-01", sold.tolist())


def test_days_across_the_top_belong_to_their_sheets_month(read):
    months = {"July 2024": 31, "August 2024": 31, "September 2024": 30}
    sold = [RANDOM.integers(1, 50, 3 * days) for days in months.values()]
    tables = {name: across(own, range(1, months[name] + 1)) for name, own in zip(months, sold, strict=True)}
    history = read(workbook(tables), products=tuple(NAMES)).history
    assert (history.labels[0], history.units.T.ravel().tolist()) == ("2024-07-01", np.concatenate(sold).tolist())


def test_periods_across_the_top_keep_a_price_beside_them_or_on_another_sheet(read):
    beside = {"Sales": across(UNITS, dates(range(20)), Price=PRICES[:3])}
    apart = {"Sales": across(UNITS, dates(range(20))), "List": {"Product": NAMES, "Price": PRICES[:3]}}
    assert [read(workbook(each)).total_revenue for each in (beside, apart)] == [REVENUE, REVENUE]


def test_the_year_may_be_in_the_sheets_name(read):
    sold = RANDOM.integers(1, 50, (2, 36))
    tables = {f"Sales {2023 + at}": across(own, calendar.month_abbr[1:]) for at, own in enumerate(sold)}
    history = read(workbook(tables), products=tuple(NAMES)).history
    assert (history.labels[-1], history.units.T.ravel().tolist()) == ("2024-12", sold.ravel().tolist())


def by_product(figures):
    return {"Week": dates(range(20))} | dict(zip(NAMES, figures.reshape(-1, 3).T, strict=True))


def test_a_column_for_each_product_takes_its_price_from_a_list(read):
    prices = {"Item": np.char.upper(NAMES[::-1]), "Cost": [1, 2, 3], "Selling price": PRICES[2::-1]}
    assert totals(read(workbook({"Tally": by_product(UNITS), "List": prices}))) == TRUE


@pytest.mark.parametrize("laid_out", [by_product, lambda figures: across(figures, dates(range(20)))])
@pytest.mark.parametrize(("counts", "money"), [("Units", "Revenue"), ("Quantités", "CA TTC"), ("Sold", "Prices")])
def test_money_may_have_a_sheet_that_is_laid_out_like_the_units(read, laid_out, counts, money):
    prices = PRICES - WEEK // 10
    figures = prices if money == "Prices" else UNITS * prices
    history = read(workbook({money: laid_out(figures), counts: laid_out(UNITS)}), products=tuple(NAMES)).history
    assert history.units.T.ravel().tolist() == UNITS.tolist()
    assert history.prices.T.ravel() == pytest.approx(prices)


def test_money_for_other_weeks_is_not_paired_with_the_units(read):
    tables = {"Units": across(UNITS, dates(range(20))), "Revenue": across(UNITS * PRICES, dates(range(1, 21)))}
    assert totals(read(workbook(tables))) == (*TRUE[:2], None)


def test_where_no_column_names_the_product_the_sheets_may(read):
    content = workbook({name: {"Week": dates(range(20)), "Units": UNITS[at::3]} for at, name in enumerate(NAMES)})
    with pytest.raises(ChoiceNeeded, match="each hold a product") as caught:
        read(content)
    offered = [totals(read(content, mapping=each.value))[:2] for each in caught.value.choices]
    assert offered == [TRUE[:2], (["Product"], UNITS.sum())]


def test_blocks_of_years_by_months_are_not_added_up_unasked(read):
    block = {"Year": [2022, 2023, 2024] * 3} | dict(
        zip(calendar.month_abbr[1:], RANDOM.integers(1, 50, (12, 9)), strict=True)
    )
    with pytest.raises(ChoiceNeeded, match="starts the periods again"):
        read(workbook({"Sales": block}))


@pytest.mark.parametrize(
    ("sheet", "flag"), [("FactReturns", "Returned"), ("Devoluções", "Devolvido"), ("Zwroty", "Zwrócono")]
)
def test_a_sheet_of_returns_is_asked_about_unless_the_sales_mark_them(read, sheet, flag):
    returns, back = {"Order": [7, 9], "Reason": ["Broken", "Late"]}, WEEK == 4
    with pytest.raises(ChoiceNeeded, match="are not taken off"):
        read(workbook({"Sales": SALES, sheet: returns}))
    marked = workbook({"Sales": SALES | {flag: np.where(back, "Y", "N")}, sheet: returns})
    assert read(marked).total_units == UNITS[~back].sum()


@pytest.mark.parametrize("table", [by_product(UNITS), across(UNITS, dates(range(20)))])
@pytest.mark.parametrize("column", ["Mixer", "D"])
def test_answers_for_a_sheet_as_it_stands_hold_though_it_is_made_long(tmp_path, monkeypatch, capsys, table, column):
    monkeypatch.setenv("CROSSFADE_HOME", str(tmp_path))
    alone, listed = tmp_path / "alone.xlsx", tmp_path / "listed.xlsx"
    alone.write_bytes(workbook({"Tally": table}))
    listed.write_bytes(workbook({"Tally": table, "List": {"Product": NAMES, "Price": PRICES[:3]}}))

    def units(path, *flags):
        assert cli.run(["forecast", str(path), *flags, "--json"]) == 0
        return json.loads(capsys.readouterr().out)["reconciliation"]["total_units"]

    flags, without = ("--column", f"{column}=ignore"), UNITS[PRODUCT < 2].sum()
    assert (units(listed, *flags), units(alone, *flags, "--remember"), units(listed)) == (without,) * 3
    assert units(listed, "--forget") == UNITS.sum()


@pytest.mark.parametrize("sheet", ["salesreturns", "FACTRETURNS", "Sales_Returns"])
def test_a_sheet_of_returns_may_run_its_words_together(read, sheet):
    returns, back = {"Order": [7, 9], "Reason": ["Broken", "Late"]}, WEEK == 4
    with pytest.raises(ChoiceNeeded, match="are not taken off"):
        read(workbook({"Sales": SALES, sheet: returns}))
    marked = workbook({"Sales": SALES | {"OrderReturned": np.where(back, "Y", "N")}, sheet: returns})
    assert read(marked).total_units == UNITS[~back].sum()


@pytest.mark.parametrize("sheet", ["SalesData", "Sales2024", "TablaVentas", "Wholesale"])
def test_so_may_a_sheet_of_sales(read, sheet):
    assert totals(read(workbook({"Purchases": OTHER, sheet: SALES}))) == TRUE


def test_an_answer_for_some_products_columns_is_not_recalled_for_others(tmp_path, monkeypatch, capsys):
    monkeypatch.setenv("CROSSFADE_HOME", str(tmp_path))

    def units(names, *flags):
        tally = {"Week": dates(range(20))} | dict(zip(names, UNITS.reshape(-1, 3).T, strict=True))
        (path := tmp_path / "sales.xlsx").write_bytes(
            workbook({"Tally": tally, "List": {"Item": names, "Price": PRICES[:3]}})
        )
        assert cli.run(["forecast", str(path), *flags, "--json"]) == 0
        return json.loads(capsys.readouterr().out)["reconciliation"]["total_units"]

    assert units(NAMES, "--column", "Mixer=ignore", "--remember") == units(NAMES) == UNITS[PRODUCT < 2].sum()
    assert units(["Lamp", "Desk", "Chair"]) == UNITS.sum()
