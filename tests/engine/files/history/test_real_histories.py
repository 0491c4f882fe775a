"""Public data that is not distributed with Crossfade. docs/your-own-numbers.md credits it."""

from pathlib import Path

import pytest

from engine.files.history import Options, load_history
from engine.forecast.paper.fit import fit_history
from engine.forecast.paper.pins import Pins
from engine.forecast.paper.to_scenario import placeholder_terms, scenario_from_fit

FOLDER = Path(__file__).resolve().parents[5] / "shared" / "histories"
pytestmark = pytest.mark.skipif(not FOLDER.is_dir(), reason="the real sales histories are not distributed")


def history(name, **options):
    return load_history(FOLDER / f"{name}.csv", Options(**options)).history


def kinds(fit):
    return {each.kind for each in fit.findings}


def test_tuna_has_the_known_sensitivity_and_an_honest_error():
    tuna = history("tuna", products=("Star Kist", "Chicken of the Sea"))
    fit = fit_history(tuna)
    assert (tuna.periods, tuna.usable.sum()) == (398, 338)
    assert fit.price_sensitivity.value == pytest.approx(7.80624, rel=1e-5)
    assert 0.3 < fit.price_sensitivity.standard_error < 0.8
    assert fit.trusted


def test_cassettes_and_cds_show_a_transition_but_no_sensitivity():
    fit = fit_history(history("cassette_cd"))
    assert fit.history.names == ("Cassette", "CD")
    assert fit.transition_speed.interval()[0] > 0
    assert fit.needs.name == "price_sensitivity"
    answered = fit_history(fit.history, Pins(sales_rise=0.05))
    for transition in ("rest", "next"):
        assert scenario_from_fit(answered, placeholder_terms(answered, transition)).names == ("Cassette", "CD")


@pytest.mark.parametrize(("first", "last"), [("1984", "1994"), ("1984", "1999"), ("1990", "2005")])
def test_no_window_makes_that_sensitivity_trusted(first, last):
    assert fit_history(history("cassette_cd", first=first, last=last)).needs.name == "price_sensitivity"


def test_mainframes_fit_badly_until_a_window_is_chosen():
    whole = fit_history(history("ibm_generations"))
    assert whole.history.on_sale.argmax(axis=1).tolist() == [0, 5, 10, 15]
    assert kinds(whole) >= {"poor_fit", "price_sensitivity"}
    window = history("ibm_generations", products=("gen1", "gen2"), first="6", last="11")
    assert fit_history(window, Pins(prices=(100, 120), sales_rise=0.1)).trusted


def test_weeks_before_a_sequel_are_not_weak_demand():
    games = history("game_sequels")
    assert games.on_sale[1].tolist() == [False] * 105 + [True] * 52
    fit = fit_history(games)
    assert fit.trend[1].value < 0
    assert "price_sensitivity" in kinds(fit)
