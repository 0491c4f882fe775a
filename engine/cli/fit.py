"""crossfade fit: estimate demand from a sales history, and save it as a scenario."""

import argparse
import dataclasses
import math
from collections.abc import Iterator
from typing import Any

from engine.cli.common import Output, terminal_progress
from engine.cli.reading import add_reading_options, given_fields, naming_flags, read_history
from engine.cli.saving import (
    add_saving_options,
    announce_placeholders,
    given_terms,
    percent,
    some_numbers,
)
from engine.files.history import (
    Reading,
    reading_data,
    reading_sheet,
)
from engine.files.scenario_file import save_scenario
from engine.forecast.paper.fit import fit_history
from engine.forecast.paper.pins import Pins
from engine.forecast.paper.results import Fit
from engine.forecast.paper.to_scenario import (
    placeholder_terms,
    scenario_from_fit,
)
from engine.model.errors import InputError
from engine.report.history import fit_sheet

_ANSWERS = {
    "prices": "Answer with --prices A,B.",
    "price_sensitivity": "Answer with --sales-rise PERCENT, or give --price-sensitivity.",
    "arrivals": "Answer with --share-who-buy PERCENT, or give --arrivals.",
}
# Without prices, each is put at this many times 1/β: a 10% cut then raises sales by up to 22%.
_PLACEHOLDER_PRICE = 2.0


def configure(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("history", metavar="HISTORY", help="a file of sales: CSV, a workbook, or an archive of one")
    add_reading_options(parser)
    add = parser.add_argument_group("numbers you know already").add_argument
    add("--price-sensitivity", type=float, metavar="B", help="the loss of appeal for each unit of money")
    add("--sales-rise", type=percent, metavar="PERCENT", help="the best seller's rise on a 10%% price cut")
    add("--arrivals", type=float, metavar="N", help="interested customers a period, buyers or not")
    add("--share-who-buy", type=percent, metavar="PERCENT", help="the share of them who buy")
    for name, meaning in (
        ("prices", "typical prices, for products that have none in the file"),
        ("appeal", "appeal at the start; leave an entry empty to estimate it"),
        ("trend", "change in appeal a period; write --trend=-0.2, for a negative first entry"),
    ):
        add(f"--{name}", type=some_numbers, default=(), metavar="A,B", help=meaning)

    add_saving_options(parser, for_fit=True)


@naming_flags
def run(arguments: argparse.Namespace) -> Output:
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
    terms = given_terms(placeholder_terms(fit, arguments.transition), arguments)
    try:
        scenario = scenario_from_fit(fit, terms, accept_poor_fit=arguments.accept_poor_fit)
    except InputError as error:
        poor = fit.poor and not arguments.accept_poor_fit
        window = "Choose the window with --from, --to and --products, or add --accept-poor-fit."
        raise InputError(*error.problems, *question, *([window] if poor else [])) from None
    save_scenario(scenario, arguments.save)
    yield from announce_placeholders(terms, arguments, fit.history.unit, "average")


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
        **reading_data(reading),
        "notes": reading.notes,
    }
