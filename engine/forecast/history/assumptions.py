"""What a forecast took from a default and not from the sales, in sentences for the user."""

from collections.abc import Iterator, Sequence

import numpy as np
from numpy.typing import ArrayLike

from engine.forecast.history.learning import BAND, Lessons, seen_units, understated
from engine.forecast.history.offer import Offer
from engine.forecast.history.sales import some
from engine.forecast.history.settings import Settings
from engine.forecast.launch.successor import SIZE_DOUBT, Successor
from engine.model.rules.book import REACH_DOWN, REACH_UP

# Until a product has been seen for this many periods, its course owes much to the priors.
_FEW_PERIODS = 6
_MOST_PERIODS_NAMED = 12


def named(names: Sequence[str], which: ArrayLike) -> str:
    return some([name for name, chosen in zip(names, np.asarray(which), strict=True) if chosen])


def about_history(lessons: Lessons, offer: Offer) -> Iterator[str]:
    history, word = lessons.history, lessons.history.period_word
    if names := named(history.names, lessons.rise_assumed):
        yield (
            f"The sales say little about how price affects {names}. The rise on a 10% cut comes mostly from what is "
            "usual for other products, and its range is wide."
        )
    if names := named(history.names, np.isfinite(seen_units(history)).sum(axis=1) < _FEW_PERIODS):
        yield (
            f"There are fewer than {_FEW_PERIODS} {word}s of sales of {names}. Any early rise is taken to flatten "
            "soon, and the band is wide."
        )
    for new in np.flatnonzero(lessons.lineup.successions.any(axis=0)):
        yield (
            f"{history.names[new]} is taken to replace {named(history.names, lessons.lineup.successions[:, new])}, "
            "because it was launched later. The older sales fall at a usual pace until they show their own."
        )
    if history.periods_a_year > 1 and not any(each.cycle == history.periods_a_year for each in lessons.seasons):
        short = history.periods < 2 * round(history.periods_a_year)
        reason = "it takes two years of sales to show one" if short else "the years do not agree on one"
        yield f"No yearly season is forecast: {reason}."
    planned = offer.rows(slice(len(history.names)))
    lowest, highest = (each.reduce(history.prices, axis=1, keepdims=True) for each in (np.fmin, np.fmax))
    untried = (planned.prices < (1 - REACH_DOWN) * lowest) | (planned.prices > (1 + REACH_UP) * highest)
    if names := named(history.names, (untried & planned.on_sale).any(axis=1)):
        yield f"Some planned prices of {names} are far from any in the history. Sales are taken to respond as before."
    if names := named(history.names, planned.promoted.any(axis=1) & ~lessons.promoted.any(axis=1)):
        yield f"The history shows no promotion of {names}, so a promotion is taken to add about a fifth to sales."
    for at, name in enumerate(history.names):
        for flags, text in (
            (lessons.spikes, "had spikes in sales, taken to be promotions, in"),
            (lessons.cuts, "had short price cuts, taken to be promotions, in"),
            (understated(history) & (history.units > 0), "is taken to have had more demand than its sales show in"),
        ):
            if labels := [history.labels[each] for each in np.flatnonzero(flags[at])]:
                count = f"{len(labels):,} {word}{'s' * (len(labels) > 1)}"
                yield f"{name} {text} {count} ({some(labels, _MOST_PERIODS_NAMED)})."


def about_successor(successor: Successor, settings: Settings, launch: str, replaced: str) -> Iterator[str]:
    like, name = successor.like.history, settings.successor
    yield (
        f"{name} has no sales yet. From {launch} it follows the launch of {like.names[0]}, seasons included, at "
        f"{settings.like_scale or 1:.0%} of its units, and responds to price as that did. Its total may be "
        f"{np.exp(BAND * SIZE_DOUBT):.1f} times larger or smaller."
    )
    if like.on_sale[0, 0]:
        yield f"{like.names[0]} is on sale as the file starts, so that {like.period_word} stands for its launch."
    if settings.successor_price is None and np.isfinite(successor.price):
        yield f"{name} is taken to sell that much at a price of {successor.price:g}."
    if replaced:
        yield f"Sales of {replaced} fall from that launch at a usual pace, and faster the more {name} sells."
