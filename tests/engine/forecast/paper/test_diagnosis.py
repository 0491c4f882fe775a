import re
from dataclasses import replace

import numpy as np
import pytest

from engine.forecast.paper import maximise
from engine.forecast.paper.fit import fit_history
from engine.forecast.paper.pins import Pins
from engine.forecast.paper.to_scenario import placeholder_terms, scenario_from_fit
from engine.model.errors import InputError
from engine.report.formatting import sheet_text
from engine.report.history import fit_sheet


def assert_refused(fit, words, needs):
    assert any(words in each for each in fit.warnings), fit.warnings
    assert (fit.needs and fit.needs.name) == needs
    assert not fit.trusted
    assert not re.search("[α-ωΑ-Ω]", sheet_text(fit_sheet(fit)))
    with pytest.raises(InputError, match=words):
        scenario_from_fit(fit, placeholder_terms(fit))


def test_a_sound_history_gives_no_warning(truth):
    fit = fit_history(truth.draw(0, stock_outs=0.1))
    assert (fit.warnings, fit.needs, fit.trusted) == ((), None, True)


def test_constant_prices_ask_for_the_rise_on_a_price_cut(truth):
    history = truth.but(ladders=((1000,), (1250,))).draw(0, stock_outs=0.1)
    fit = fit_history(history)
    assert_refused(fit, "Prices are constant", "price_sensitivity")
    assert np.isnan(fit.price_sensitivity.value)
    answered = fit_history(history, Pins(**{fit.needs.pin: 0.3}))
    assert answered.trusted
    assert answered.sales_rise == pytest.approx(0.3)


def test_prices_in_step_with_time_tell_nothing(truth):
    steady = np.array([[1000.0], [1250.0]]) - 7 * np.arange(20)
    assert_refused(fit_history(replace(truth.draw(0), prices=steady)), "in step with time", "price_sensitivity")


@pytest.mark.parametrize(
    ("sensitivity", "appeal", "words"),
    [(-0.001, (0.0, -3.6), "wrong sign"), (1e-5, (0.8, -2.4), "cannot be told from zero")],
)
def test_an_unusable_sensitivity_is_named(truth, sensitivity, appeal, words):
    history = truth.but(sensitivity=sensitivity, appeal=appeal).draw(0)
    assert_refused(fit_history(history), words, "price_sensitivity")


def test_a_market_in_which_few_buy_asks_for_the_share(truth):
    history = truth.but(arrivals=200_000, appeal=(-1.2, -3.4)).draw(0)
    assert_refused(fit_history(history), "barely identified", "arrivals")
    assert fit_history(history, Pins(share_who_buy=0.005)).trusted


def test_a_market_in_which_all_buy_asks_for_the_share(truth):
    assert_refused(fit_history(truth.but(appeal=(14.8, 12.6)).draw(0)), "barely identified", "arrivals")


def test_missing_prices_are_asked_for_one_question_at_a_time(truth):
    history = truth.but(ladders=((1000,), (1250,))).draw(0, stock_outs=0.1)
    bare = replace(history, prices=np.full((2, 20), np.nan))
    assert_refused(fit_history(bare), "no prices for Mark 1 and Mark 2", "prices")
    assert fit_history(bare, Pins(prices=(1000, 1250))).needs.name == "price_sensitivity"
    fit = fit_history(bare, Pins(prices=(1000, 1250), price_sensitivity=0.004))
    assert [each.value for each in fit.appeal] == pytest.approx(truth.appeal, abs=0.2)


def test_a_poor_fit_passes_only_on_request_and_says_so(truth):
    history = truth.but(periods=40, trend=(-0.1, 0.09)).draw(0)
    seasonal = replace(history, units=history.units * (1 + 0.6 * np.sin(np.arange(40) / 2)))
    fit = fit_history(seasonal, Pins(price_sensitivity=0.004, arrivals=6000))
    assert_refused(fit, "The fit is poor", None)
    assert "poor fit" in scenario_from_fit(fit, placeholder_terms(fit), accept_poor_fit=True).name


def test_no_convergence_is_reported(truth, monkeypatch):
    monkeypatch.setattr(maximise, "MAX_NEWTON_STEPS", 1)
    fit = fit_history(truth.draw(0))
    assert not fit.converged
    with pytest.raises(InputError, match="did not converge"):
        scenario_from_fit(fit, placeholder_terms(fit), accept_poor_fit=True)


@pytest.mark.parametrize("seed", range(40))
def test_any_sales_end_in_findings_or_a_clear_refusal(truth, seed):
    random = np.random.default_rng(seed)
    history = truth.but(periods=int(random.integers(4, 30))).draw(seed, stock_outs=random.choice([0, 0.4]))
    wild = random.lognormal(random.uniform(-1, 12), random.uniform(0, 4), history.units.shape).round()
    try:
        fit = fit_history(replace(history, units=wild))
    except InputError as error:
        assert "at least" in str(error)
    else:
        assert "nan" not in sheet_text(fit_sheet(fit)).lower()
        assert not fit.trusted or fit.price_sensitivity.interval()[0] > 0
