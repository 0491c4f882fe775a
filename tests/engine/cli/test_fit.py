import functools
import json
import re
import runpy
from pathlib import Path

import pytest

from engine import cli
from engine.files.scenario_file import load_scenario

ROOT = Path(__file__).parents[3]
SAMPLE = ROOT / "resources" / "sample_history.csv"


@pytest.fixture
def fit(crossfade):
    return functools.partial(crossfade, "fit")


@pytest.fixture
def sales(tmp_path):
    """The sample with one regular expression replaced."""

    def sales(pattern, replacement):
        (path := tmp_path / "sales.csv").write_text(re.sub(pattern, replacement, SAMPLE.read_text()))
        return path

    return sales


def test_the_sample_is_labelled_and_gives_back_what_made_it(fit):
    maker = runpy.run_path(str(ROOT / "tools" / "make_sample_history.py"))
    assert SAMPLE.read_text() == maker["sample_text"]()
    assert SAMPLE.read_text().startswith("Synthetic")
    result = fit(SAMPLE, "--json")
    assert result["warnings"] == []
    for name in ("arrivals", "price_sensitivity"):
        estimate = result["estimates"][name]
        assert abs(estimate["value"] - maker[name.upper()]) < 2 * estimate["standard_error"]


def test_a_history_reaches_a_plan_without_a_greek_letter(fit, tmp_path, capsys):
    text = fit(SAMPLE, "--save", path := tmp_path / "plan.toml")
    assert not re.search("[α-ωΑ-Ω]", text)
    assert re.findall(r"Placeholder: .*? (--\w+)", text, re.DOTALL) == ["--costs", "--salvages", "--periods"]
    assert cli.run(["solve", str(path), "--method", "fluid", "--json"]) == 0
    assert json.loads(capsys.readouterr().out)["expected_profit"] > 0


def test_terms_reach_the_scenario(fit, tmp_path):
    terms = ("--costs", "150,200", "--salvages", "50,120", "--periods", "9", "--names", "Three,Four")
    result = fit(SAMPLE, "--save", path := tmp_path / "plan.toml", "--transition", "next", *terms, "--json")
    scenario = load_scenario(path)
    assert result["warnings"] == []
    assert [(each.name, each.cost, each.salvage) for each in scenario.products] == [
        ("Three", 150, 50),
        ("Four", 200, 120),
    ]
    assert scenario.horizon.periods == 9


def test_a_fit_that_lacks_a_number_reports_but_does_not_save(fit, sales, tmp_path):
    flat, path = sales(r"\$\d+", "300"), tmp_path / "plan.toml"
    result = fit(flat, "--json")
    assert result["estimates"]["price_sensitivity"]["value"] is None
    assert "Prices are constant" in result["warnings"][0]
    assert "--sales-rise" in fit(flat, "--save", path, status=2)
    assert not path.exists()
    fit(flat, "--price-sensitivity", "0.012", "--arrivals", "900", "--save", path)
    market = load_scenario(path).market
    assert (market.price_sensitivity, market.arrivals) == (0.012, 900)


def test_missing_prices_get_an_announced_placeholder(fit, tmp_path):
    pins = ("--price-sensitivity", "0.01", "--share-who-buy", "50%", "--accept-poor-fit")
    result = fit(SAMPLE, "--column", "price=ignore", *pins, "--save", tmp_path / "plan.toml", "--json")
    assert any("--prices" in each for each in result["warnings"])


@pytest.mark.parametrize(
    ("pattern", "replacement", "flags"),
    [
        (r"\$(\d+)", r"$1.\1", ("--decimal", "comma")),
        (r"(2026-03-02,Brewer 2,)\d+", r"\1lots", ("--skip-unreadable",)),
        ("units,price", "n,p", ("--column", "n=units", "--column", "D=price")),
    ],
)
def test_the_message_names_the_flag_that_settles_it(fit, sales, pattern, replacement, flags):
    path = sales(pattern, replacement)
    assert flags[0] in fit(path, status=2)
    assert fit(path, *flags, "--json")["trusted"]


def test_products_and_window(fit):
    result = fit(SAMPLE, "--products", "Brewer 3, Brewer 2", "--from", "2026-03-04", "--to", "2026-06-30", "--json")
    assert result["products"] == ["Brewer 3", "Brewer 2"]
    assert (result["periods"][0], result["periods"][-1]) == ("2026-03-02", "2026-06-29")


@pytest.mark.parametrize(
    "flags",
    [
        ("--arrivals", "5"),
        ("--price-sensitivity", "nan"),
        ("--products", "Kettle"),
        ("--from", "soon"),
        ("--column", "units=colour"),
        ("--costs", "1", "--save", "unused.toml"),
    ],
)
def test_wrong_flags_are_named(fit, flags, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    assert fit(SAMPLE, *flags, status=2).startswith(f"crossfade: {flags[0]}: ")


def test_saving_never_overwrites_the_history(fit, sales):
    path = sales("^", "")
    assert "the history itself" in fit(path, "--save", path, status=2)
