"""What was, or will be, on sale: at what price, and with what promotion."""

from dataclasses import dataclass

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from numpy.typing import ArrayLike

from engine.forecast.history.sales import Flags
from engine.model.arrays import Floats, Ints

# A price this far under those on either side of it is a temporary cut.
_LEAST_DIP = 0.05


@dataclass(frozen=True, eq=False)
class Offer:
    """Tables are shaped (products, periods)."""

    on_sale: Flags
    # NaN where not known. In a plan, that means the usual price.
    prices: Floats
    # The share of each period for which a product is promoted.
    promoted: Floats

    def rows(self, which: slice) -> "Offer":
        return Offer(self.on_sale[which], self.prices[which], self.promoted[which])

    def unchanged(self) -> "Offer":
        """The same products at their usual prices, unpromoted."""
        return Offer(self.on_sale, np.full(self.prices.shape, np.nan), np.zeros(self.prices.shape))


def carried(values: Floats) -> Floats:
    """Each NaN filled with the value before it in its row or, at the start, with the first."""
    known = np.isfinite(values)
    sources = np.where(known, np.arange(values.shape[-1]), known.argmax(axis=-1)[..., None])
    return np.take_along_axis(values, np.maximum.accumulate(sources, axis=-1), axis=-1)


def windows(values: Floats, reach: int) -> Floats:
    """Each period with those within `reach` of it, on a new last axis. Rows are mirrored at their ends."""
    return sliding_window_view(np.pad(values, ((0, 0), (reach, reach)), mode="reflect"), 2 * reach + 1, axis=1)


def temporary_cuts(prices: Floats, periods_a_year: float) -> Flags:
    """Where a price dips for a month or so at most, and comes back. A markdown that stays is not one."""
    reach = round(periods_a_year / 24)
    filled = np.pad(carried(prices), ((0, 0), (2 * reach, 2 * reach)), mode="edge")
    # A morphological closing: it fills the dips that are narrower than its window, and keeps steps.
    regular = windows(windows(filled, reach).max(axis=-1), reach).min(axis=-1)
    return np.asarray(prices < (1 - _LEAST_DIP) * regular[:, 2 * reach : 2 * reach + prices.shape[1]])


def usual_prices(prices: Floats, promoted: Flags, periods_a_year: float) -> Floats:
    """For each product, the middle one of its last two months' unpromoted prices. NaN if it has none at all."""
    count = max(round(periods_a_year / 6), 1)
    usual = np.full(len(prices), np.nan)
    for at, row in enumerate(prices):
        charged = row > 0
        plain = charged & ~promoted[at]
        recent = np.sort(row[plain if plain.any() else charged][-count:])
        if len(recent):
            usual[at] = recent[len(recent) // 2]
    return usual


def first_periods(flags: Flags) -> Ints:
    """The first period that is flagged in each row, or the number of periods if none is."""
    return np.where(flags.any(axis=1), flags.argmax(axis=1), flags.shape[1])


def significant(values: ArrayLike, digits: int) -> Floats:
    """Rounded to so many figures, so that they print as short as they are meant."""
    return np.reshape([float(f"{value:.{digits}g}") for value in np.ravel(values).tolist()], np.shape(values))
