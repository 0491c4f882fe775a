"""From a History to estimates of the demand behind it."""

import math
from dataclasses import replace

import numpy as np

from engine.forecast.history.sales import Flags, History
from engine.forecast.paper.diagnosis import Evidence, diagnose
from engine.forecast.paper.likelihood import Likelihood, expected_sales, likelihood_of
from engine.forecast.paper.maximise import Peak, maximise
from engine.forecast.paper.pins import Pins
from engine.forecast.paper.results import Estimate, Fit, Holdout, Seller
from engine.forecast.paper.uncertainty import uncertainty
from engine.model.arrays import Floats
from engine.model.errors import InputError, InputProblem, TooLargeError
from engine.model.price_cut import rise_for, sensitivity_for
from engine.model.progress import Progress

# Products² × periods, to which the work is proportional.
MAX_FIT_SIZE = 1_000_000
_HELD_OUT_SHARE = 0.2
_SPARE_OBSERVATIONS = 2
# Market size counts as known only if the sales reject a market this many times as large.
_LARGER_MARKET = 3.0


def fit_history(history: History, pins: Pins | None = None, progress: Progress | None = None) -> Fit:
    """Estimate demand. What the history cannot tell comes back in `warnings` and `needs`.

    Raises InputError only if the history or the pins cannot be used at all.
    """
    pins, progress = pins or Pins(), (progress or Progress()).part(0, 1, "Fitting")
    _check_history(history)
    pins.check(history)
    history = pins.priced(history)
    pinned, market = pins.coefficients(len(history.names)), pins.market(history)
    if shortage := _shortage(history, history.usable, pinned, market):
        raise InputError(shortage)
    progress.report(0.0)
    seller = _best_seller(history)
    if pins.sales_rise and math.isfinite(seller.price):
        pinned[0] = _sensitivity_from_rise(history, pinned, market, pins.sales_rise, seller, progress)
    likelihood = likelihood_of(history, history.usable, pinned)
    peak = maximise(likelihood, market, progress)
    progress.report(0.5)

    market_is_free = market is None and history.visitors is None
    spread = uncertainty(likelihood, peak.point, market_is_free)
    arrivals, coefficients = market or peak.arrivals, likelihood.coefficients(peak.point)
    fitted = expected_sales(history, arrivals, coefficients)
    covariance = spread.covariance.copy()
    covariance[0] *= arrivals
    covariance[:, 0] *= arrivals
    if market is None and likelihood.visitors is not None:
        covariance[0, 0] = _variance_of_mean(likelihood.visitors)
    unknown = np.zeros(len(covariance), dtype=bool)
    unknown[0] = peak.unbounded
    unknown[1] = not likelihood.knows_price_effect
    covariance[unknown] = covariance[:, unknown] = np.nan
    covariance.flags.writeable = fitted.flags.writeable = False
    values = np.where(unknown, np.nan, [arrivals, *coefficients])
    given = [market is not None, *np.isfinite(pinned)]
    estimates = [
        Estimate(float(value), math.sqrt(abs(variance)), spread.freedom, bool(is_pinned))
        for value, variance, is_pinned in zip(values, np.diag(covariance), given, strict=True)
    ]
    fit = Fit(
        history=history,
        arrivals=estimates[0],
        price_sensitivity=estimates[1],
        appeal=tuple(estimates[2::2]),
        trend=tuple(estimates[3::2]),
        covariance=covariance,
        fitted=fitted,
        error=_error(history.units, fitted),
        dispersion=spread.dispersion,
        holdout=_holdout(history, pinned, market, progress),
        best_seller=seller,
        sales_rise=rise_for(float(values[1]), seller.price, min(seller.sales / arrivals, 1.0)),
        share_who_buy=likelihood.mean_sales / float(values[0]),
        converged=peak.converged,
    )
    progress.report(0.8)
    loss = _loss_from_larger_market(likelihood, peak, progress) if market_is_free else None
    findings, needs = diagnose(fit, Evidence(spread, loss))
    progress.report(1.0)
    return replace(fit, findings=findings, needs=needs)


def _check_history(history: History) -> None:
    if len(history.names) ** 2 * history.periods > MAX_FIT_SIZE:
        raise TooLargeError(
            f"{len(history.names)} products over {history.periods:,} periods are too many to fit. "
            "Choose fewer products, a shorter window or a longer period."
        )
    if not history.usable.any():
        raise InputError("No period has complete sales of a product on sale. Check the stock and prices.")
    if history.visitors is not None:
        sold = np.where(history.on_sale, history.units, 0.0).sum(axis=0)
        for index in np.flatnonzero(history.usable & (sold > history.visitors))[:1]:
            raise InputError(
                f"Period {history.labels[index]} has {sold[index]:,.0f} units sold but only "
                f"{history.visitors[index]:,.0f} visitors, and a visitor buys one unit at most. "
                "Correct it, or ignore the visitors column."
            )


def _shortage(history: History, periods: Flags, pinned: Floats, market: float | None) -> InputProblem | None:
    """Why these periods are too few to fit, if they are."""
    on_sale = history.on_sale & periods
    selling = (on_sale & (history.units > 0)).sum(axis=1)
    free = np.isnan(pinned)
    for name, count, least in zip(history.names, selling, free[1:].reshape(-1, 2).sum(axis=1), strict=True):
        if count < least:
            return InputProblem(
                ("products",),
                f"{name} has sales in {count} of the periods that can be used, and its appeal and trend "
                "take at least 2. Leave the product out, or widen the window.",
            )
    unknowns = int(free.sum()) + (market is None and history.visitors is None)
    if on_sale.sum() < unknowns + _SPARE_OBSERVATIONS or not selling.any():
        return InputProblem(
            (),
            f"The history has {on_sale.sum()} usable sales figures, and a fit takes at least "
            f"{unknowns + _SPARE_OBSERVATIONS}. Add periods, choose a shorter period or widen the window.",
        )
    return None


def _best_seller(history: History) -> Seller:
    counted = history.on_sale & history.usable
    best = int(np.where(counted, history.units, 0.0).sum(axis=1).argmax())
    price, sales = (float(each[best, counted[best]].mean()) for each in (history.prices, history.units))
    return Seller(history.names[best], price, sales)


def _sensitivity_from_rise(
    history: History, pinned: Floats, market: float | None, rise: float, seller: Seller, progress: Progress
) -> float:
    """The rise depends on market size, which is fitted given the sensitivity, so the two are solved as one."""
    from scipy.optimize import brentq

    def excess(sensitivity: float) -> float:
        likelihood = likelihood_of(history, history.usable, np.concatenate([[sensitivity], pinned[1:]]))
        arrivals = market or maximise(likelihood, None, progress).arrivals
        return rise_for(sensitivity, seller.price, min(seller.sales / arrivals, 1.0)) - rise

    # No product responds more than one with a negligible share, so the answer is no lower than this.
    low = sensitivity_for(rise, seller.price, 0.0)
    for _ in range(6):
        if excess(2 * low) > 0:
            return float(brentq(excess, low, 2 * low, xtol=1e-9 * low))
        low *= 2
    raise InputError(
        InputProblem(
            ("sales_rise",),
            f"a rise of {rise:.0%} would have {seller.name} sell more than there are interested customers. "
            "Enter a smaller rise, or say that a smaller share of interested customers buy.",
        )
    )


def _variance_of_mean(series: Floats) -> float:
    """Allowing for a level that drifts, as an AR(1) process does."""
    centred = series - series.mean()
    total = float(centred @ centred)
    persistence = float(np.clip(centred[1:] @ centred[:-1] / total, 0.0, 0.9)) if total else 0.0
    return total / (len(series) * max(len(series) - 1, 1)) * (1 + persistence) / (1 - persistence)


def _error(actual: Floats, forecast: Floats) -> float:
    judged = np.isfinite(forecast)
    sold = float(actual[judged].sum())
    return float(np.abs(actual - forecast)[judged].sum()) / sold if sold else math.nan


def _holdout(history: History, pinned: Floats, market: float | None, progress: Progress) -> Holdout | None:
    usable = np.flatnonzero(history.usable)
    for count in range(max(round(_HELD_OUT_SHARE * len(usable)), 1), 0, -1):
        earlier = history.usable & (np.arange(history.periods) < usable[-count])
        if not _shortage(history, earlier, pinned, market):
            break
    else:
        return None
    likelihood = likelihood_of(history, earlier, pinned)
    peak = maximise(likelihood, market, progress)
    forecast = expected_sales(history, peak.arrivals, likelihood.coefficients(peak.point))
    forecast[:, earlier] = np.nan
    known = history.on_sale & earlier
    last = [row[seen][-1] if seen.any() else 0.0 for row, seen in zip(history.units, known, strict=True)]
    naive = np.where(np.isfinite(forecast), np.array(last)[:, None], np.nan)
    return Holdout(count, forecast, _error(history.units, forecast), _error(history.units, naive))


def _loss_from_larger_market(likelihood: Likelihood, peak: Peak, progress: Progress) -> float:
    """The rise in deviance. The likelihood flattens towards large markets, which its curvature hides."""
    return maximise(likelihood, _LARGER_MARKET * peak.arrivals, progress).deviance - peak.deviance
