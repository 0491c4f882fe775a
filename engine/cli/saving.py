"""The options for saving a scenario from a sales history, and the placeholders for those left out."""

import argparse
import dataclasses
import datetime
import math
from collections.abc import Iterator

from engine.cli.common import whole_number
from engine.cli.reading import given_fields, names
from engine.forecast.terms import PLACEHOLDER_COST, PLACEHOLDER_SALVAGE, Terms


def add_saving_options(parser: argparse.ArgumentParser, for_fit: bool) -> None:
    """A forecast has no use for two of a fit's options. It takes them, but does not list them."""

    def of_fit(meaning: str) -> str:
        return meaning if for_fit else argparse.SUPPRESS

    add = parser.add_argument_group("saving a scenario").add_argument
    add("--save", metavar="FILE", help="write a scenario file" + ", if the fit can be trusted" * for_fit)
    add("--transition", choices=("rest", "next"), default="rest", help=of_fit("the rest of this one, or the next"))
    add("--costs", type=_numbers, metavar="A,B", help="each product's unit cost")
    add("--salvages", type=_numbers, metavar="A,B", help="what a unit left over fetches")
    add("--periods", type=whole_number(1), metavar="N", help="how many periods to plan")
    add("--on-hand", type=_numbers, metavar="A,B", help="units already owned (default: the last stock)")
    add("--names", type=names, metavar="A,B", help="the products' names in the scenario")
    add("--start", type=datetime.date.fromisoformat, metavar="YYYY-MM-DD", help="the plan's first day")
    add("--currency", metavar="LABEL", help="the currency's label")
    add("--accept-poor-fit", action="store_true", help=of_fit("save a poor fit too, marked as a rough guide"))


def some_numbers(text: str) -> tuple[float | None, ...]:
    try:
        numbers = tuple(float(part) if part.strip() else None for part in text.split(","))
        if all(math.isfinite(number or 0) for number in numbers):
            return numbers
    except ValueError:
        pass
    raise argparse.ArgumentTypeError(f"must be numbers with commas between, such as 499,699.5, not {text!r}")


def _numbers(text: str) -> tuple[float | None, ...]:
    if None in (numbers := some_numbers(text)):
        raise argparse.ArgumentTypeError(f"needs a number for each product, and {text!r} leaves one out")
    return numbers


def percent(text: str) -> float:
    try:
        number = float(text.removesuffix("%"))
    except ValueError:
        raise argparse.ArgumentTypeError(f"must be a percentage, such as 25, not {text!r}") from None
    if 0 < number < 1 and not text.endswith("%"):
        raise argparse.ArgumentTypeError(f"is a percentage. Write {100 * number:g}, or {text}% if that is meant")
    return number / 100


def given_terms(placeholders: Terms, arguments: argparse.Namespace) -> Terms:
    """The placeholders, with what the user gave. A placeholder never puts a salvage above a cost."""
    given = given_fields(Terms, arguments)
    terms = dataclasses.replace(placeholders, **given)
    if "salvages" not in given and len(terms.costs) == len(terms.salvages):
        terms = dataclasses.replace(terms, salvages=tuple(map(min, terms.salvages, terms.costs)))
    if "costs" not in given and len(terms.costs) == len(terms.salvages):
        terms = dataclasses.replace(terms, costs=tuple(map(max, terms.salvages, terms.costs)))
    return terms


def announce_placeholders(terms: Terms, arguments: argparse.Namespace, unit: str, prices: str) -> Iterator[str]:
    """`prices` says which prices the placeholders for money were taken from."""
    given = given_fields(Terms, arguments)
    for name, share in (("costs", PLACEHOLDER_COST), ("salvages", PLACEHOLDER_SALVAGE)):
        if name not in given:
            values = ", ".join(f"{value:g}" for value in getattr(terms, name))
            yield f"Placeholder: {name} are {values}, about {share:.0%} of {prices} prices. Set them with --{name}."
    if "periods" not in given:
        yield f"Placeholder: the plan runs for {terms.periods} {unit}s. Set it with --periods."
