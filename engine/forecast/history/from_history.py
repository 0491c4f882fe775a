"""From a sales history to a forecast with its band, its back-test and its assumptions."""

import math
from dataclasses import dataclass, replace

import numpy as np

from engine.forecast.history.assumptions import about_history, about_successor, named
from engine.forecast.history.backtest import Backtest, backtest
from engine.forecast.history.learning import BAND, MOST_PERIODS_LEARNT, Band, Lessons, SalesOutlook, learn, seen_units
from engine.forecast.history.offer import Offer, carried, significant
from engine.forecast.history.planned import ended_products, future_offer, unpromoted, usual_horizon
from engine.forecast.history.sales import Flags, History
from engine.forecast.history.settings import MAX_PERIODS_AHEAD, Settings
from engine.forecast.launch.successor import Successor, borrow_launch, launch_index
from engine.forecast.paper.pins import Pins
from engine.model.arrays import Floats, ratio
from engine.model.errors import InputError, InputProblem
from engine.model.progress import Progress
from engine.model.scenario import DEFAULT_SHARE_WHO_BUY

# Outside this range, a count of visitors is not a count of those who considered these products.
_BELIEVABLE_SHARES = (0.05, 0.8)
# After a 10% cut, a product is bought by at most this share of interested customers.
_FULLEST = 0.95
_MOST_ERROR = 10.0


@dataclass(frozen=True, eq=False)
class Forecast:
    """Tables are shaped (products, periods ahead), and units are 0 where a product is not on sale."""

    # As given, so that the forecast can be made again over other periods.
    given: History
    settings: Settings
    lessons: Lessons
    # The history's products, and then any successor.
    names: tuple[str, ...]
    # With the planned promotions, and without them.
    offer: Offer
    units: Band
    regular_prices: Floats
    regular_units: Floats
    # Each product's total is within ×(1 + this) and ÷(1 + this) of the forecast's, four times in five.
    total_error: Floats
    # As 0.25 and 0.3.
    sales_rise: Band
    share_who_buy: float
    backtest: Backtest | None
    assumed: tuple[str, ...]

    @property
    def history(self) -> History:
        """The part that was learnt from."""
        return self.lessons.history

    @property
    def periods(self) -> int:
        return int(self.regular_units.shape[1])

    @property
    def planned(self) -> Flags:
        """The products that a scenario will hold."""
        return np.asarray(self.regular_units.any(axis=1))

    @property
    def warnings(self) -> tuple[str, ...]:
        test = self.backtest
        if test is None:
            return ("The history is too short or too empty for a back-test, so nothing has checked this forecast.",)
        if test.error > test.last_value_error:
            return (
                f"In the back-test this method did worse than repeating the last sales: it missed by {test.error:.0%}, "
                f"against {test.last_value_error:.0%}. Check the forecast against what you know.",
            )
        return ()


def forecast_history(history: History, settings: Settings | None = None, progress: Progress | None = None) -> Forecast:
    """Raises InputError, located at a field of Settings where one can mend it."""
    settings, progress = settings or Settings(), (progress or Progress()).part(0, 1, "Forecasting")
    settings.check(history)
    assumed: list[str] = []
    used = _usable(history, settings, assumed)
    lessons = learn(used, settings.sales_rise, progress.part(0, 0.45))
    successor = _successor(settings, progress.part(0.45, 0.5))
    names, usual, rise = used.names, lessons.lineup.usual_prices, lessons.sales_rise
    if successor:
        names, usual = (*names, settings.successor), np.append(usual, successor.price)
        rise = Band(*np.hstack([rise, successor.like.sales_rise]))
    share = settings.share_who_buy or _visitors_share(used)

    offer = _offer(used, settings, names, successor, share or DEFAULT_SHARE_WHO_BUY / 100)
    regular = unpromoted(offer, usual)
    offer = replace(offer, prices=np.where(np.isnan(offer.prices), regular.prices, offer.prices))
    outlook = _outlook(lessons, successor, offer, progress.part(0.5, 0.55))
    plain = _outlook(lessons, successor, regular, progress.part(0.55, 0.6)) if offer.promoted.any() else outlook
    units, regular_units = Band(*map(_rounded, outlook.units)), _rounded(plain.units.value)

    if settings.future is None:
        assumed.append("Prices stay at their usual recent level, and nothing is promoted.")
    if absent := named(names, ~offer.on_sale.any(axis=1)):
        why = "having ended before the history did" if settings.future is None else "not being on sale in these periods"
        assumed.append(f"Left out of the forecast and the plan, for {why}: {absent}.")
    assumed += about_history(lessons, offer)
    if successor:
        launch = f"{used.period_word} {used.label(used.periods + int(offer.on_sale[-1].argmax()))}"
        assumed += about_successor(successor, settings, launch, named(used.names, _replaced(lessons, offer)))
    share, rise = _feasible(share, rise, regular_units, settings, names, assumed)
    error = np.expm1(np.minimum(BAND * outlook.total_deviation, math.log1p(_MOST_ERROR)))
    test = backtest(lessons, settings.sales_rise, progress.part(0.6, 1))
    progress.report(1.0)
    figures = (offer, units, regular.prices, regular_units, error, rise, share)
    return Forecast(history, settings, lessons, names, *figures, test, tuple(assumed))


def _rounded(units: Floats) -> Floats:
    """To three figures, so that what is shown is what is saved. Nothing on sale is rounded away."""
    return np.where(units > 0, significant(units, 3).round(3).clip(0.001), 0.0)


def _usable(history: History, settings: Settings, assumed: list[str]) -> History:
    """The recent periods of the products that were seen in them, with typical prices where they have none."""
    typical = np.array(settings.prices or [np.nan] * len(history.names), dtype=float)
    if settings.future:
        typical = np.where(np.isnan(typical), _first_prices(settings, history.names), typical)
    history = Pins(prices=tuple(typical)).priced(history)
    if history.periods > MOST_PERIODS_LEARNT:
        history = history.part(slice(-MOST_PERIODS_LEARNT, None))
        assumed.append(f"Only the last {MOST_PERIODS_LEARNT:,} {history.period_word}s are used.")
    selling = np.asarray((seen_units(history) > 0).any(axis=1))
    if not selling.any():
        raise InputError("No product has any sales to forecast from. Check the units column and the window.")
    if not selling.all():
        assumed.append(f"Left out for having no sales to forecast from: {named(history.names, ~selling)}.")
    return history.part(slice(None), selling)


def _first_prices(settings: Settings, names: tuple[str, ...]) -> Floats:
    """Each product's first unpromoted price in the future, or else its first price, or else NaN."""
    if settings.future is None:
        return np.full(len(names), np.nan)
    offer = future_offer(settings.future, names, settings.future.offer.on_sale.shape[1])
    return carried(np.hstack([np.where(offer.promoted > 0, np.nan, offer.prices), offer.prices]))[:, 0]


def _successor(settings: Settings, progress: Progress) -> Successor | None:
    if settings.like is None:
        return None
    price = settings.successor_price or float(_first_prices(settings, (settings.successor,))[0])
    return borrow_launch(settings.like, settings, price, progress)


def _visitors_share(history: History) -> float | None:
    if history.visitors is None or not history.usable.any():
        return None
    share = float(np.nansum(history.units[:, history.usable]) / history.visitors[history.usable].sum())
    return round(share, 3) if _BELIEVABLE_SHARES[0] <= share <= _BELIEVABLE_SHARES[1] else None


def _offer(
    history: History, settings: Settings, names: tuple[str, ...], successor: Successor | None, share: float
) -> Offer:
    future, launch = settings.future, launch_index(history, settings.launch) if settings.launch else 0
    if settings.periods:
        count = math.ceil(settings.periods / history.span)
    elif future:
        count = future.offer.on_sale.shape[1]
    else:
        known = 2 * len(successor.shape) if successor else history.periods
        count = min(launch + usual_horizon(history, known, share), MAX_PERIODS_AHEAD // history.span)
    if future:
        offer = future_offer(future, names, count)
    else:
        on_sale = np.ones((len(names), count), dtype=bool)
        on_sale[: len(history.names)] &= ~ended_products(history)[:, None]
        offer = Offer(on_sale, np.full(on_sale.shape, np.nan), np.zeros(on_sale.shape))
    if successor:
        if not offer.on_sale[-1].any() and not (future and settings.successor in future.names):
            offer.on_sale[-1] = True
        offer.on_sale[-1, :launch], offer.promoted[-1, :launch] = False, 0.0
        if not offer.on_sale[-1].any():
            message = f"{settings.successor} goes on sale after the last period forecast. Forecast further."
            raise InputError(InputProblem(("launch", "periods"), message))
    if not offer.on_sale.any():
        raise InputError(
            InputProblem(("future",), "has no product on sale in the periods forecast. Add rows for them.")
        )
    return offer


def _replaced(lessons: Lessons, offer: Offer) -> Flags:
    """The products that a new successor follows: those on sale that have none yet."""
    return np.asarray(offer.on_sale[:-1].any(axis=1) & ~lessons.lineup.successions.any(axis=1))


def _outlook(lessons: Lessons, successor: Successor | None, offer: Offer, progress: Progress) -> SalesOutlook:
    if successor is None:
        return lessons.outlook(offer, progress)
    own, others = offer.rows(slice(-1, None)), offer.rows(slice(-1))
    new, replaced = successor.outlook(own), _replaced(lessons, offer)
    volume = successor.outlook(unpromoted(own, np.array([successor.price]))).units.value
    before = lessons.outlook(others.unchanged(), progress.part(0, 0.5)).units.value[replaced].sum(axis=0)
    # The usual pace of decline if it sells as much as those it replaces would have, and at most twice that.
    old = lessons.outlook(others, progress.part(0.5, 1), replaced[:, None] * ratio(2 * volume, volume + before, 0.0))
    return SalesOutlook(Band(*np.hstack([old.units, new.units])), np.append(old.total_deviation, new.total_deviation))


def _feasible(
    share: float | None, rise: Band, units: Floats, settings: Settings, names: tuple[str, ...], assumed: list[str]
) -> tuple[float, Band]:
    """The share who buy and the rises, such that a 10% cut never needs more buyers than there are customers."""
    mix = ratio(units, units.sum(axis=0), 0.0)[np.arange(len(units)), units.argmax(axis=1)]
    if settings.share_who_buy is None:
        most = float(significant(_FULLEST / (mix * (1 + rise.value)).max(), 2))
        found, share = share, min(share or DEFAULT_SHARE_WHO_BUY / 100, most)
        if share != found:
            assumed.append(f"{100 * share:g}% of interested customers are taken to buy one of these products.")
        return share, rise
    share = settings.share_who_buy
    room = _FULLEST * (ratio(np.ones(len(mix)), mix * share, np.inf) - 1)
    if capped := named(names, rise.value > room):
        if settings.sales_rise:
            message = f"sales of {capped} cannot rise so much when so many buy already. Lower one of the two."
            raise InputError(InputProblem(("sales_rise", "share_who_buy"), message))
        assumed.append(f"The rise for {capped} is lowered to what is possible when {share:.0%} buy already.")
    return share, Band(*np.minimum(rise, room))
