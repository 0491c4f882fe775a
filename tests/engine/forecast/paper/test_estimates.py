from dataclasses import replace

import numpy as np
import pytest
from scipy.optimize import minimize
from scipy.stats import poisson

from engine.forecast.paper.fit import fit_history
from engine.forecast.paper.likelihood import likelihood_of
from engine.forecast.paper.maximise import em_step
from engine.forecast.paper.pins import Pins
from engine.model.errors import Cancelled, InputError, TooLargeError
from engine.model.progress import Progress


def values(fit):
    return np.array([each.value for each in fit.estimates.values()])


def errors(fit):
    return np.array([each.standard_error for each in fit.estimates.values()])


@pytest.mark.parametrize(
    ("changes", "conditions"),
    [({}, {}), ({}, {"noise": 0.15}), ({}, {"visitors": True}), ({"arrivals": 100, "periods": 30}, {})],
    ids=["poisson", "overdispersed", "visitors", "low volume"],
)
def test_intervals_cover_the_truth(truth, changes, conditions):
    truth = truth.but(**changes)
    covered = []
    for seed in range(200):
        fit = fit_history(truth.draw(seed, stock_outs=0.15, **conditions))
        pairs = zip((fit.price_sensitivity, *fit.trend), (truth.sensitivity, *truth.trend), strict=True)
        covered.append([each.interval()[0] < value < each.interval()[1] for each, value in pairs])
    coverage = np.mean(covered, axis=0)
    assert ((coverage >= 0.90) & (coverage <= 0.99)).all(), coverage


@pytest.mark.parametrize("seed", range(3))
def test_fit_agrees_with_direct_maximisation(truth, seed):
    history = truth.draw(seed, stock_outs=0.15)
    scale = np.array([4000, 0.004, 4, 0.2, 4, 0.2])

    def loss(scaled):
        arrivals, sensitivity, *lines = scaled * scale
        model = truth.but(sensitivity=sensitivity, appeal=lines[::2], trend=lines[1::2])
        means = arrivals * model.shares(history.prices, history.on_sale)
        return -poisson.logpmf(history.units[history.on_sale], means[history.on_sale]).sum()

    start = np.array([1, 1, 1.2, -1, 0.65, 0.9])
    options = {"xatol": 1e-8, "fatol": 1e-9, "maxfev": 10_000, "maxiter": 10_000}
    direct = minimize(loss, start, method="Nelder-Mead", options=options)
    assert values(fit_history(history)) == pytest.approx(direct.x * scale, rel=1e-5)


def test_em_alone_climbs_to_the_same_peak(truth):
    history = truth.draw(0, stock_outs=0.15)
    likelihood = likelihood_of(history, history.usable, np.full(5, np.nan))
    point, deviances = likelihood.start(9000.0), []
    for _ in range(1500):
        point = em_step(likelihood, point, Progress())
        deviances.append(likelihood.deviance(point))
    assert np.diff(deviances).max() < 1e-6
    found = [np.exp(point[0]), *likelihood.coefficients(point)]
    assert found == pytest.approx(values(fit_history(history)), rel=1e-5)


@pytest.mark.parametrize("products", [1, 2, 4])
def test_exact_sales_give_back_the_truth(truth, products):
    truth = truth.but(
        appeal=(4.8, 2.6, 1.0, 3.0)[:products],
        trend=(-0.2, 0.18, 0.25, 0.0)[:products],
        ladders=[(700, 900, 1100, 1300)] * products,
    )
    history = truth.draw(1, stock_outs=0.1)
    complete = np.arange(truth.periods) % 7 != 3
    units = np.where(complete, truth.arrivals * truth.shares(history.prices, history.on_sale), np.nan)
    fit = fit_history(replace(history, units=units, complete=complete))
    expected = [truth.arrivals, truth.sensitivity, *np.column_stack([truth.appeal, truth.trend]).ravel()]
    assert values(fit) == pytest.approx(expected, rel=1e-6, abs=1e-7)
    assert fit.holdout.error < 1e-6


@pytest.mark.parametrize("factor", [1e-6, 130, 1e8])
def test_the_size_of_money_does_not_matter(truth, factor):
    history = truth.draw(2)
    plain, scaled = fit_history(history), fit_history(replace(history, prices=history.prices * factor))
    back = np.array([1, factor, 1, 1, 1, 1])
    assert values(scaled) * back == pytest.approx(values(plain), rel=1e-7)
    assert errors(scaled) * back == pytest.approx(errors(plain), rel=1e-6)


def test_each_number_can_be_pinned(truth):
    history = truth.draw(3)
    free = fit_history(history)
    arrivals, sensitivity, appeal, _, _, trend = values(free)
    for name, pins in {
        "arrivals": Pins(arrivals=arrivals),
        "price_sensitivity": Pins(price_sensitivity=sensitivity),
        "appeal:Mark 1": Pins(appeal=(appeal, None)),
        "trend:Mark 2": Pins(trend=(None, trend)),
    }.items():
        fit = fit_history(history, pins)
        assert values(fit) == pytest.approx(values(free), rel=1e-6)
        assert [key for key, each in fit.estimates.items() if each.pinned] == [name]
        assert fit.estimates[name].standard_error == 0


def test_everything_can_be_pinned_at_once(truth):
    pins = Pins(truth.sensitivity, None, truth.arrivals, None, truth.appeal, truth.trend)
    history = truth.draw(3)
    fit = fit_history(history, pins)
    assert fit.fitted == pytest.approx(truth.arrivals * truth.shares(history.prices, history.on_sale))
    assert fit.trusted


def test_business_pins_give_back_the_fit_that_reports_them(truth):
    history = truth.draw(4)
    free = fit_history(history)
    for pins in (Pins(sales_rise=free.sales_rise), Pins(share_who_buy=free.share_who_buy)):
        assert values(fit_history(history, pins)) == pytest.approx(values(free), rel=1e-5)


@pytest.mark.parametrize(
    ("pins", "location"),
    [
        (Pins(arrivals=10), ("arrivals",)),
        (Pins(price_sensitivity=-1), ("price_sensitivity",)),
        (Pins(price_sensitivity=float("nan")), ("price_sensitivity",)),
        (Pins(share_who_buy=1.2), ("share_who_buy",)),
        (Pins(trend=(0.1,)), ("trend",)),
        (Pins(arrivals=5000, share_who_buy=0.5), ("arrivals", "share_who_buy")),
        (Pins(sales_rise=9, share_who_buy=0.6), ("sales_rise",)),
    ],
)
def test_impossible_pins_are_named(truth, pins, location):
    with pytest.raises(InputError) as caught:
        fit_history(truth.draw(0), pins)
    assert [each.location for each in caught.value.problems] == [location]


def test_held_out_periods_do_not_reach_the_forecast(truth):
    history = truth.draw(5)
    doubled = history.units * np.where(np.arange(20) >= 16, 2, 1)
    plain, changed = fit_history(history).holdout, fit_history(replace(history, units=doubled)).holdout
    assert plain.periods == 4
    np.testing.assert_array_equal(plain.forecast, changed.forecast)
    held = history.units[:, 16:]
    assert plain.naive_error == pytest.approx(np.abs(held - history.units[:, [15]]).sum() / held.sum())
    assert plain.error < plain.naive_error


def test_ranges_are_ninety_percent_multiples(truth):
    inside = []
    for seed in range(100):
        fit = fit_history(truth.draw(seed))
        ranges = fit.ranges()
        multiples = (
            (ranges.market_size, truth.arrivals / fit.arrivals.value),
            (ranges.transition_speed, 0.38 / fit.transition_speed.value),
            (ranges.price_sensitivity, truth.sensitivity / fit.price_sensitivity.value),
        )
        inside.append([low < multiple < high for (low, high), multiple in multiples])
    assert np.mean(inside, axis=0) == pytest.approx(0.91, abs=0.07)
    assert fit_history(truth.draw(0), Pins(arrivals=4000)).ranges().market_size is None


def test_progress_runs_to_the_end_and_cancels(truth):
    seen = []
    progress = Progress(lambda fraction, _: seen.append(fraction))
    fit_history(truth.draw(0), progress=progress)
    assert seen == sorted(seen)
    assert seen[-1] == 1
    progress.cancel()
    with pytest.raises(Cancelled):
        fit_history(truth.draw(0), progress=progress)


def test_unusable_histories_are_refused(truth):
    with pytest.raises(InputError, match="6 usable sales figures"):
        fit_history(truth.but(periods=3).draw(0))
    history = truth.draw(0, visitors=True)
    with pytest.raises(InputError, match=r"Period 1 has .* only 100 visitors"):
        fit_history(replace(history, visitors=np.full(20, 100.0)))
    with pytest.raises(TooLargeError):
        fit_history(truth.but(periods=2000, appeal=[0] * 30, trend=[0] * 30, ladders=[(1, 2)] * 30).draw(0))
