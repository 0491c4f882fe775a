"""What a history cannot tell, in plain words, and the number to ask for instead."""

import math
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from engine.forecast.paper.results import Finding, Fit, Need
from engine.forecast.paper.uncertainty import Uncertainty

# The 95% point of chi-squared with one degree of freedom.
_SIGNIFICANT_DEVIANCE = 3.84
_MOST_MARKET_ERROR = 0.4
_MOST_ODDS_ERROR = 1.0
# A fit is poor if, beyond chance, it misses this share of sales in long runs, or the second in any way.
_POOR_IN_RUNS, _POOR_ANYHOW = 0.15, 0.6
_NOISY = 0.25
_RUNS = 0.5
_LOOSE_SENSITIVITY = 0.5
_SHORT_HISTORY = 10


@dataclass(frozen=True)
class Evidence:
    spread: Uncertainty
    # The deviance that a much larger market would add. None if market size was not estimated from sales.
    larger_market_loss: float | None


def diagnose(fit: Fit, evidence: Evidence) -> tuple[tuple[Finding, ...], Need | None]:
    checks = (_prices, _price_sensitivity, _market_size, _quality, _cautions)
    findings = tuple(finding for check in checks for finding in check(fit, evidence))
    needs = _needs(fit)
    return findings, next((needs[each.kind] for each in findings if each.kind in needs), None)


def _needs(fit: Fit) -> dict[str, Need]:
    rise = f"If the price of {fit.best_seller.name} alone were cut by 10%, by what percentage would its sales rise?"
    share = "Of the customers who consider these products, what percentage buy one of them?"
    needs = (
        Need("prices", f"What was the typical price of {_unpriced(fit)}?", "prices"),
        Need("price_sensitivity", rise, "sales_rise"),
        Need("arrivals", share, "share_who_buy"),
    )
    return {need.name: need for need in needs}


def _unpriced(fit: Fit) -> str:
    names = [name for name, priced in zip(fit.history.names, fit.history.priced, strict=True) if not priced]
    return " and ".join(filter(None, [", ".join(names[:-1]), *names[-1:]]))


def _prices(fit: Fit, _: Evidence) -> Iterator[Finding]:
    if names := _unpriced(fit):
        yield Finding("prices", f"The history has no prices for {names}. Supply a typical price for each.")


def _price_sensitivity(fit: Fit, evidence: Evidence) -> Iterator[Finding]:
    estimate, history = fit.price_sensitivity, fit.history
    low, high = estimate.interval()
    loose = estimate.margin() > _LOOSE_SENSITIVITY * estimate.value
    if estimate.pinned:
        return
    if not history.priced.any():
        cause = "Without prices, sales cannot show how customers respond to price."
    elif math.isnan(estimate.value):
        cause = (
            "Prices are constant, or move only in step with time, so sales cannot show how customers respond to price."
        )
    elif estimate.value <= 0:
        cause = (
            f"The price sensitivity has the wrong sign ({estimate.value:.3g}): sales were higher when prices "
            "were higher. That happens when prices are raised in good times and cut in bad ones."
        )
    elif low <= 0:
        cause = (
            f"The price sensitivity cannot be told from zero: it could be anything from {low:.3g} to "
            f"{high:.3g}. Prices varied too little for their effect to stand out."
        )
    elif (loose or evidence.spread.persistence > _RUNS) and _prices_only_drift(fit):
        cause = (
            "Prices only drifted, so their effect is tangled with other slow changes in demand. The price "
            f"sensitivity found ({estimate.value:.3g}) depends on the periods chosen and cannot be relied on."
        )
    else:
        if loose:
            yield Finding(
                "caution",
                f"The price sensitivity is only roughly known, from {low:.3g} to {high:.3g}, and "
                "recommended prices depend heavily on it.",
            )
        return
    yield Finding("price_sensitivity", f"{cause} Supply the price sensitivity.")


def _prices_only_drift(fit: Fit) -> bool:
    """Whether prices stray from their trend in long runs too, so that any slow change can mimic them."""
    history, together, total = fit.history, 0.0, 0.0
    for prices, known in zip(history.prices, np.isfinite(history.prices) & history.usable, strict=True):
        if known.sum() > 2:
            time = np.flatnonzero(known)
            strays = prices[known] - np.polyval(np.polyfit(time, prices[known], 1), time)
            together, total = together + strays[1:] @ strays[:-1], total + strays @ strays
    return together > _RUNS * total


def _market_size(fit: Fit, evidence: Evidence) -> Iterator[Finding]:
    spread, arrivals = evidence.spread, fit.arrivals
    if evidence.larger_market_loss is None:
        return
    if (
        not arrivals.standard_error < _MOST_MARKET_ERROR * arrivals.value
        or evidence.larger_market_loss < _SIGNIFICANT_DEVIANCE * spread.dispersion
    ):
        cause = "a large market in which few buy explains the sales about as well as a small one where most do"
    elif spread.odds_error > _MOST_ODDS_ERROR:
        cause = "the sales cannot show how many interested customers bought nothing"
    else:
        return
    yield Finding(
        "arrivals",
        f"The market size is barely identified: {cause}. Supply the share of interested customers who buy, "
        "or add a visitors column.",
    )


def _quality(fit: Fit, evidence: Evidence) -> Iterator[Finding]:
    if not fit.converged:
        yield Finding(
            "convergence",
            "The search for the best fit did not converge, so none of its numbers can be relied on. "
            "Choose another window or fewer products, or pin a number that you know.",
        )
    # A Poisson count misses its mean by about √(2·mean/π).
    by_chance = np.nansum(np.sqrt(2 * fit.fitted / np.pi)) / max(np.nansum(fit.fitted), 1e-9)
    beyond_chance = math.sqrt(max(fit.error**2 - by_chance**2, 0.0))
    in_runs = evidence.spread.persistence > _RUNS
    if beyond_chance > (_POOR_IN_RUNS if in_runs else _POOR_ANYHOW):
        cause = (
            ", in long runs. Appeal that moves in a straight line cannot follow sales that rise and fall"
            if in_runs
            else ". Something other than price and a steady trend drives these sales"
        )
        pins = " Check the numbers supplied too." * any(each.pinned for each in fit.estimates.values())
        yield Finding(
            "poor_fit",
            f"The fit is poor: it misses actual sales by {fit.error:.0%}{cause}. "
            f"Pick a shorter window around one changeover, with just the products in it.{pins}",
        )
    elif beyond_chance > _NOISY:
        yield Finding(
            "caution",
            f"The model misses sales by {fit.error:.0%}, far more than chance explains. Promotions or seasons "
            "may be at work. The standard errors allow for that noise, but a plan does not.",
        )


def _cautions(fit: Fit, _: Evidence) -> Iterator[Finding]:
    holdout, history = fit.holdout, fit.history
    if holdout and holdout.error > max(1.25 * holdout.naive_error, 0.1):
        yield Finding(
            "caution",
            f"On the last periods, held out, the model misses by {holdout.error:.0%}, while repeating the "
            f"last known sales misses by only {holdout.naive_error:.0%}. Treat its forecast with care.",
        )
    if (count := int(history.usable.sum())) < _SHORT_HISTORY:
        yield Finding("caution", f"Only {count} periods can be used, so even the standard errors are rough guides.")
