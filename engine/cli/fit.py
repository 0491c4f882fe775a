"""crossfade fit: estimate demand from a sales history, and save it as a scenario."""

import argparse
import dataclasses
import datetime
import math
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from engine.cli.common import Output, terminal_progress, whole_number
from engine.cli.reading import add_reading_options, given_fields, names, naming_flags, read_history
from engine.files.history import (
    Reading,
    reading_sheet,
)
from engine.files.scenario_file import save_scenario
from engine.forecast.paper.fit import fit_history
from engine.forecast.paper.pins import Pins
from engine.forecast.paper.results import Fit
from engine.forecast.paper.to_scenario import (
    PLACEHOLDER_COST,
    PLACEHOLDER_SALVAGE,
    Terms,
    placeholder_terms,
    scenario_from_fit,
)
from engine.model.errors import InputError, Problem
from engine.report.history import fit_sheet

_ANSWERS = {
    "prices": "Answer with --prices A,B.",
    "price_sensitivity": "Answer with --sales-rise PERCENT, or give --price-sensitivity.",
    "arrivals": "Answer with --share-who-buy PERCENT, or give --arrivals.",
}
# Without prices, each is put at this many times 1/β: a 10% cut then raises sales by up to 22%.
_PLACEHOLDER_PRICE = 2.0


def configure(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("history", metavar="HISTORY", help="a CSV, TSV or xlsx file of sales")
    add_reading_options(parser)
    add = parser.add_argument_group("numbers you know already").add_argument
    add("--price-sensitivity", type=float, metavar="B", help="the loss of appeal for each unit of money")
    add("--sales-rise", type=_percent, metavar="PERCENT", help="the best seller's rise on a 10%% price cut")
    add("--arrivals", type=float, metavar="N", help="interested customers a period, buyers or not")
    add("--share-who-buy", type=_percent, metavar="PERCENT", help="the share of them who buy")
    for name, meaning in (
        ("prices", "typical prices, for products that have none in the file"),
        ("appeal", "appeal at the start; leave an entry empty to estimate it"),
        ("trend", "change in appeal a period; write --trend=-0.2, for a negative first entry"),
    ):
        add(f"--{name}", type=_some_numbers, default=(), metavar="A,B", help=meaning)

    add = parser.add_argument_group("saving a scenario").add_argument
    add("--save", metavar="FILE", help="write a scenario file, if the fit can be trusted")
    add("--transition", choices=("rest", "next"), default="rest", help="the rest of this one, or the next")
    add("--costs", type=_numbers, metavar="A,B", help="each product's unit cost")
    add("--salvages", type=_numbers, metavar="A,B", help="what a unit left over fetches")
    add("--periods", type=whole_number(1), metavar="N", help="how many periods to plan")
    add("--on-hand", type=_numbers, metavar="A,B", help="units already owned (default: the last stock)")
    add("--names", type=names, metavar="A,B", help="the products' names in the scenario")
    add("--start", type=datetime.date.fromisoformat, metavar="YYYY-MM-DD", help="the plan's first day")
    add("--currency", metavar="LABEL", help="the currency's label")
    add("--accept-poor-fit", action="store_true", help="save a poor fit too, marked as a rough guide")


def _some_numbers(text: str) -> tuple[float | None, ...]:
    try:
        numbers = tuple(float(part) if part.strip() else None for part in text.split(","))
        if all(math.isfinite(number or 0) for number in numbers):
            return numbers
    except ValueError:
        pass
    raise argparse.ArgumentTypeError(f"must be numbers with commas between, such as 499,699.5, not {text!r}")


def _numbers(text: str) -> tuple[float | None, ...]:
    if None in (numbers := _some_numbers(text)):
        raise argparse.ArgumentTypeError(f"needs a number for each product, and {text!r} leaves one out")
    return numbers


def _percent(text: str) -> float:
    try:
        number = float(text.removesuffix("%"))
    except ValueError:
        raise argparse.ArgumentTypeError(f"must be a percentage, such as 25, not {text!r}") from None
    if 0 < number < 1 and not text.endswith("%"):
        raise argparse.ArgumentTypeError(f"is a percentage. Write {100 * number:g}, or {text}% if that is meant")
    return number / 100


@naming_flags
def run(arguments: argparse.Namespace) -> Output:
    if arguments.save and Path(arguments.save).resolve() == Path(arguments.history).resolve():
        raise InputError(Problem(("save",), "that is the history itself. Choose another name."))
    progress = terminal_progress()
    reading = read_history(arguments.history, arguments, progress.part(0, 0.9))
    pins, placeholders = Pins(**given_fields(Pins, arguments)), []
    if (
        arguments.save
        and 0 < (pins.price_sensitivity or 0) < math.inf
        and not (pins.prices or reading.history.priced.any())
    ):
        price = float(f"{_PLACEHOLDER_PRICE / arguments.price_sensitivity:.3g}")
        pins = dataclasses.replace(pins, prices=(price,) * len(reading.history.names))
        placeholders.append(f"Placeholder: every past price is taken to be {price:g}. Set them with --prices.")
    fit = fit_history(reading.history, pins, progress.part(0.9, 1))
    question = [fit.needs.question, _ANSWERS[fit.needs.name]] if fit.needs else []
    if arguments.save:
        placeholders += _save(fit, arguments, question)
    warnings = [*fit.warnings, *placeholders]
    found, read = fit_sheet(fit), reading_sheet(reading)
    closing = [f"Warning: {each}" for each in fit.warnings] + placeholders
    closing += [f"Saved {arguments.save}."] if arguments.save else question
    # The answer comes last, where a terminal leaves it in view.
    sheets = (
        dataclasses.replace(read, tables=(*read.tables[:-1], found.tables[-1])),
        dataclasses.replace(found, tables=found.tables[:-1], notes=tuple(closing)),
    )
    return Output(_data(fit, reading) | {"warnings": warnings, "saved": arguments.save}, sheets)


def _save(fit: Fit, arguments: argparse.Namespace, question: list[str]) -> Iterator[str]:
    """Save the scenario, and announce each placeholder in it."""
    given = given_fields(Terms, arguments)
    terms = dataclasses.replace(placeholder_terms(fit, arguments.transition), **given)
    if "salvages" not in given and len(terms.costs) == len(terms.salvages):
        terms = dataclasses.replace(terms, salvages=tuple(map(min, terms.salvages, terms.costs)))
    if "costs" not in given and len(terms.costs) == len(terms.salvages):
        terms = dataclasses.replace(terms, costs=tuple(map(max, terms.salvages, terms.costs)))
    try:
        scenario = scenario_from_fit(fit, terms, accept_poor_fit=arguments.accept_poor_fit)
    except InputError as error:
        poor = fit.poor and not arguments.accept_poor_fit
        window = "Choose the window with --from, --to and --products, or add --accept-poor-fit."
        raise InputError(*error.problems, *question, *([window] if poor else [])) from None
    save_scenario(scenario, arguments.save)
    for name, share in (("costs", PLACEHOLDER_COST), ("salvages", PLACEHOLDER_SALVAGE)):
        if name not in given:
            values = ", ".join(f"{value:g}" for value in getattr(terms, name))
            yield f"Placeholder: {name} are {values}, about {share:.0%} of average prices. Set them with --{name}."
    if "periods" not in given:
        yield f"Placeholder: the plan runs for {terms.periods} {fit.history.unit}s. Set it with --periods."


def _plain(value: Any) -> Any:
    """For JSON, which has no NaN."""
    if isinstance(value, list):
        return [_plain(each) for each in value]
    return value if math.isfinite(value) else None


def _data(fit: Fit, reading: Reading) -> dict[str, Any]:
    history, holdout = fit.history, fit.holdout
    return {
        "estimates": {
            name: {"value": _plain(each.value), "standard_error": _plain(each.standard_error), "pinned": each.pinned}
            for name, each in fit.estimates.items()
        },
        "trusted": fit.trusted,
        "needs": fit.needs and {"name": fit.needs.name, "question": fit.needs.question},
        "products": history.names,
        "unit": history.period_word,
        "periods": history.labels,
        "units": _plain(history.units.tolist()),
        "prices": _plain(history.prices.tolist()),
        "on_sale": history.on_sale.tolist(),
        "fitted": _plain(fit.fitted.tolist()),
        "error": _plain(fit.error),
        "holdout": holdout
        and {"periods": holdout.periods, "error": _plain(holdout.error), "naive_error": _plain(holdout.naive_error)},
        "ranges": dataclasses.asdict(fit.ranges()),
        "left_out": [{"reason": each.reason, "rows": len(each.rows)} for each in reading.left_out],
        "notes": reading.notes,
    }
