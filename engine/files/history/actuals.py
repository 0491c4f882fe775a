"""A sales history as the actuals of a plan that is under way."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from engine.files.history.interpret import Reading
from engine.forecast.history import CalendarUnit, History
from engine.model.errors import InputError
from engine.model.scenario import Horizon, Scenario
from engine.report.formatting import show


@dataclass(frozen=True)
class Actuals:
    # For each of a product's keys, one list a product; None where there is nothing to store.
    values: dict[str, list[Any]]
    # How the file was matched to the plan, in sentences for the user.
    notes: tuple[str, ...]


def actuals_unit(scenario: Scenario) -> CalendarUnit:
    if scenario.horizon.unit == "tick":
        raise InputError("Sales files are read by day, week, month or year. Enter the actuals for ticks by hand.")
    return scenario.horizon.unit


def actuals_for(scenario: Scenario, reading: Reading) -> Actuals:
    """Raises InputError where the file's periods or products cannot be matched to the plan's."""
    history, unit = reading.history, actuals_unit(scenario)
    if (history.unit, history.span) != (unit, 1):
        raise InputError(f"The file has one figure a {history.period_word}, and the plan needs one a {unit}.")
    first = _first_period(history, scenario.horizon)
    end = min(history.periods - reading.unfinished, first + scenario.horizon.periods)
    if end <= first:
        raise InputError(f"The file holds no whole {unit} of the plan. Check its dates and the plan's first day.")
    notes = [f"The file's {history.labels[first]} to {history.labels[end - 1]} are {unit}s 1 to {end - first}."]
    values: dict[str, list[Any]] = {"actual_prices": [], "actual_sales": [], "actual_stock": []}
    for name, at in zip(scenario.names, _matching_products(history, scenario), strict=True):
        figures = ([0] * (end - first), [0] * (end - first), None) if at is None else _figures(history, at, first, end)
        for column, figure in zip(values.values(), figures, strict=True):
            column.append(figure)
        if at is None:
            notes.append(f"The file has no sales of {name}, so it is taken not to have been on sale.")
        elif history.names[at].casefold() != name.casefold():
            notes.append(f"The file's {history.names[at]} is taken to be {name}.")
    return Actuals(values, tuple(notes))


def _first_period(history: History, horizon: Horizon) -> int:
    if history.start is None or horizon.start is None:
        return 0
    starts = [history.date(index) for index in range(history.periods)]
    if horizon.start not in starts:
        raise InputError(
            f"The plan starts on {show(horizon.start, 'date')}, but none of the file's {history.unit}s does: "
            f"they start from {show(starts[0], 'date')} to {show(starts[-1], 'date')}. "
            "Change the plan's first day, or the file."
        )
    return starts.index(horizon.start)


def _matching_products(history: History, scenario: Scenario) -> list[int | None]:
    """By name; and the rest in order, if they pair off."""
    known = {name.casefold(): at for at, name in enumerate(history.names)}
    matches = [known.get(name.casefold()) for name in scenario.names]
    spare = [at for at in range(len(history.names)) if at not in matches]
    if len(spare) == matches.count(None):
        return [spare.pop(0) if at is None else at for at in matches]
    if spare and None in matches:
        raise InputError(
            f"The file's products ({', '.join(history.names)}) do not match the plan's ({', '.join(scenario.names)}). "
            "Choose the same ones in the same order, or give them the same names."
        )
    return matches


def _figures(history: History, product: int, first: int, end: int) -> tuple[list[float], list[int], list[int] | None]:
    name, span = history.names[product], (product, slice(first, end))
    units, prices = history.units[span], np.where(history.on_sale[span], history.prices[span], np.nan)
    for flaw, words in ((np.isnan(units), "sales figure"), (np.isnan(prices) & (units > 0), "price")):
        if flaw.any():
            raise InputError(f"The file has no {words} for {name} in {history.labels[first + flaw.argmax()]}. Add it.")
    stock = None if history.stock is None or np.isnan(history.stock[span]).any() else history.stock[span]
    sold, left = (None if each is None else np.maximum(each, 0).round().astype(int).tolist() for each in (units, stock))
    return [float(f"{price:.8g}") for price in np.nan_to_num(prices)], sold or [], left
