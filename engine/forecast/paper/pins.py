"""What the planner knows already, and the fit must take as given."""

import math
from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np

from engine.forecast.history.sales import History
from engine.model.arrays import Floats
from engine.model.errors import InputError, InputProblem
from engine.model.fields import LARGEST_NUMBER, MAX_APPEAL


@dataclass(frozen=True)
class Pins:
    """None leaves a number to the fit. A tuple is empty, or has one entry a product."""

    price_sensitivity: float | None = None
    # In place of price_sensitivity: the best seller's rise in sales on a 10% cut in its price, as 0.25.
    sales_rise: float | None = None
    # Interested customers a period, buyers or not.
    arrivals: float | None = None
    # In place of arrivals: the share of them who bought one of the products, on average, as 0.3.
    share_who_buy: float | None = None
    # At the start of the history, and its change a period.
    appeal: tuple[float | None, ...] = ()
    trend: tuple[float | None, ...] = ()
    # Typical prices, used for the products that have none in the history.
    prices: tuple[float | None, ...] = ()

    def coefficients(self, products: int) -> Floats:
        """In the likelihood's order, with NaN for each one that is free."""
        values = np.full(1 + 2 * products, np.nan)
        values[0] = self.price_sensitivity or np.nan
        values[1::2] = np.array(self.appeal or np.nan, dtype=float)
        values[2::2] = np.array(self.trend or np.nan, dtype=float)
        return values

    def market(self, history: History) -> float | None:
        """The arrivals a period that these pins fix, if any."""
        return _mean_sales(history) / self.share_who_buy if self.share_who_buy else self.arrivals

    def priced(self, history: History) -> History:
        """The history with the typical prices filled in."""
        if not self.prices:
            return history
        missing = history.on_sale & ~history.priced[:, None]
        typical = np.array(self.prices, dtype=float)[:, None]
        return replace(history, prices=np.where(missing, typical, history.prices))

    def check(self, history: History) -> None:
        """Raise InputError, with this class's field names as locations, if the pins cannot hold."""
        if problems := list(self._range_problems(history)) or list(self._clashes(history)):
            raise InputError(*problems)

    def _range_problems(self, history: History) -> Iterator[InputProblem]:
        for name in ("price_sensitivity", "sales_rise", "arrivals", "share_who_buy", "prices"):
            values = self.prices if name == "prices" else [getattr(self, name)]
            if any(value is not None and not 0 < value <= LARGEST_NUMBER for value in values):
                yield InputProblem((name,), "must be a finite number above 0.")
        if self.share_who_buy is not None and 1 <= self.share_who_buy < math.inf:
            yield InputProblem(("share_who_buy",), "must be below 100%: some interested customers buy nothing.")
        for name in ("appeal", "trend", "prices"):
            values = getattr(self, name)
            if values and len(values) != len(history.names):
                yield InputProblem((name,), f"needs one entry for each of {', '.join(history.names)}.")
            elif name != "prices" and not all(abs(value or 0) <= MAX_APPEAL for value in values):
                yield InputProblem((name,), f"must stay within ±{MAX_APPEAL:,}. Ordinary values are below 20.")

    def _clashes(self, history: History) -> Iterator[InputProblem]:
        for pair in (("price_sensitivity", "sales_rise"), ("arrivals", "share_who_buy")):
            if all(getattr(self, name) is not None for name in pair):
                yield InputProblem(pair, "these say the same thing in two ways. Give one of them.")
        if self.share_who_buy and history.visitors is not None:
            yield InputProblem(
                ("share_who_buy",),
                "the visitor counts already give this share. Clear it, or ignore the visitors column.",
            )
        if self.arrivals and self.arrivals <= (sales := _mean_sales(history)):
            yield InputProblem(
                ("arrivals",),
                f"{self.arrivals:,g} is no more than the {sales:,.1f} units sold in an average "
                f"{history.period_word}. Count everyone who is interested, whether they buy or not.",
            )


def _mean_sales(history: History) -> float:
    return float(np.where(history.on_sale, history.units, 0.0)[:, history.usable].sum(axis=0).mean())
