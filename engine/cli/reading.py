"""The options for reading a sales file, and messages that name them."""

import argparse
import csv
import dataclasses
import functools
import io
import shlex
from collections.abc import Callable
from typing import Any

from engine.cli.common import Output, whole_number
from engine.files.history import (
    ROLES,
    ChoiceNeeded,
    ColumnUse,
    Layout,
    Options,
    Reading,
    Source,
    TooManyProducts,
    WhichColumns,
    find_layout,
    forget,
    interpret,
    read_source,
    remember,
    with_remembered,
)
from engine.files.history.grid import column_letters
from engine.files.history.layout import guessed
from engine.files.history.options import REPEATABLE
from engine.files.history.sheets import known_titles, unshaped
from engine.forecast.history.settings import Settings
from engine.forecast.paper.pins import Pins
from engine.forecast.terms import Terms
from engine.model.errors import InputError, InputProblem
from engine.model.progress import Progress

Command = Callable[[argparse.Namespace], Output]

# Flags are named after the fields of Options, Pins, Settings and Terms, except for these.
_FLAGS = {"mapping": "--column", "first": "--from", "last": "--to", "groups": "--group"}
_MOST_CHOICES = 8


def add_reading_options(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument_group("reading the file").add_argument
    add("--products", type=names, default=(), metavar="A,B", help="the products to read, oldest first")
    add(
        "--group",
        dest="groups",
        type=group,
        action="append",
        metavar="NAME=A,B",
        help="read these sizes or colours, by name or code, as one product; may be repeated",
    )
    add("--group-sizes", action="store_true", help="group all whose names differ only by a size or colour")
    add("--unit", choices=("day", "week", "month", "year"), help="the length of a period")
    add("--from", dest="first", metavar="PERIOD", help="the first period to use: its number or date")
    add("--to", dest="last", metavar="PERIOD", help="the last period to use")
    add("--sheet", metavar="NAME", help="the worksheet (default: the first with a sales table)")
    add("--header-row", type=whole_number(0), metavar="N", help="the row of titles, or 0 if there is none")
    add(
        "--column",
        action="append",
        default=[],
        metavar="TITLE=ROLE[:PRODUCT]",
        help=f"what a column, named by title or letter, holds: {', '.join(ROLES)}; may be repeated",
    )
    add("--decimal", choices=("point", "comma"), help="the decimal mark, where 1.234 could be either")
    add("--date-order", choices=("dmy", "mdy", "ymd"), help="the order of dates such as 01/02/2025")
    add("--encoding", metavar="NAME", help="the text encoding, such as cp1250")
    add("--stores", type=names, default=(), metavar="A,B", help="read only these stores, channels or regions")
    add("--in-currency", metavar="CODE", help="read only the rows in this currency")
    add("--money", choices=("unit", "total"), help="whether a column of money is a unit's price or a row's total")
    add("--year-start", type=int, choices=range(1, 13), metavar="MONTH", help="the month in which a fiscal year starts")
    add("--as-is", action="store_true", help="read a table that looks odd without asking")
    add("--remember", action="store_true", help="read the next file with these titles in the same way")
    add("--forget", action="store_true", help="drop what was remembered for these titles")
    add("--skip-unreadable", action="store_true", help="leave out rows with a cell that cannot be read")


def names(text: str) -> tuple[str, ...]:
    return tuple(name.strip() for name in next(csv.reader([text.replace("\n", " ")], skipinitialspace=True)))


def group(text: str) -> tuple[str, tuple[str, ...]]:
    name, _, members = text.partition("=")
    if not (name.strip() and members.strip()):
        raise argparse.ArgumentTypeError(f"must be a name, then = and its sizes' names or codes, not {text!r}")
    return name.strip(), names(members)


def _listed(values: tuple[str, ...]) -> str:
    csv.writer(stream := io.StringIO(), lineterminator="").writerow(values)
    return stream.getvalue()


def _pasted(value: object) -> str:
    """As it must be typed."""
    return shlex.quote(_listed(value) if isinstance(value, tuple) else str(value))


def naming_flags(run: Command) -> Command:
    """Makes a command's problems name the flags that mend them."""

    @functools.wraps(run)
    def named(arguments: argparse.Namespace) -> Output:
        try:
            return run(arguments)
        except ChoiceNeeded as error:
            raise InputError(f"{error.question} {_how_to_choose(error)}") from None
        except InputError as error:
            raise InputError(*map(_with_flags, error.problems)) from None

    return named


def given_fields(kind: type, arguments: argparse.Namespace) -> dict[str, Any]:
    values = {field.name: getattr(arguments, field.name, None) for field in dataclasses.fields(kind)}
    return {name: value for name, value in values.items() if value is not None}


def read_history(path: str, arguments: argparse.Namespace, progress: Progress) -> Reading:
    return open_history(path, arguments, progress)[0]


def open_history(path: str, arguments: argparse.Namespace, progress: Progress) -> tuple[Reading, Source, Options]:
    """The reading, with the file's cells and the options that it was read by."""
    options = Options(**given_fields(Options, arguments) | {"groups": tuple(arguments.groups or ())})
    source = read_source(path, progress.part(0, 0.6), options.encoding)
    layout = find_layout(source, options)
    for titles in known_titles(source, options) if arguments.forget else ():
        forget(titles)
    given, options = options, with_remembered(source, options)
    notes = ["The file is read as you corrected one with the same titles. --forget undoes that."] * (options != given)
    if arguments.column:
        mapping = _mapping(_layout_meant(source, options, arguments.column), arguments.column)
        options = dataclasses.replace(options, sheet=layout.sheet, mapping=mapping)
    reading = interpret(source, options, progress.part(0.6, 1))
    if arguments.remember:
        # A mapping of a sheet's own columns names its products, so it must not go under the long table's titles.
        own = reading.layout.headers
        remember(own if own in known_titles(source, given) else layout.headers, options)
    return dataclasses.replace(reading, notes=(*notes, *reading.notes)), source, options


def _layout_meant(source: Source, options: Options, changes: list[str]) -> Layout:
    """Where a sheet was made long, the changes may name its columns as the user sees them."""
    layout, named = find_layout(source, options), {change.rpartition("=")[0].strip().casefold() for change in changes}
    titles = {title.casefold() for title in layout.headers if title}
    # A question names a column by its letter only if its title will not do.
    if named <= (titles if len(titles) == len(layout.headers) else _places(layout.headers).keys()):
        return layout
    for table in unshaped(source, layout, options):
        reshaped = layout.headers[: len(table.headers)] != table.headers
        if reshaped and named <= _places(table.headers).keys():
            return guessed(table, options.money)
    return layout


def _places(titles: tuple[str, ...]) -> dict[str, int]:
    letters = {column_letters(at).casefold(): at for at in range(len(titles))}
    return letters | {title.casefold(): at for at, title in enumerate(titles) if title}


def _mapping(layout: Layout, changes: list[str]) -> tuple[ColumnUse, ...]:
    """The guessed mapping with the changes made. A role given to one column is taken from any other."""
    places = _places(layout.headers)
    given: dict[int, ColumnUse] = {}
    for change in changes:
        title, _, use = change.rpartition("=")
        name, _, product = (part.strip() for part in use.partition(":"))
        role = next((each for each in ROLES if each == name.lower()), None)
        if role is None or title.strip().casefold() not in places:
            titles = ", ".join(map(repr, filter(None, layout.headers)))
            message = f"{change!r} must be a column's title or letter, then = and one of {', '.join(ROLES)}."
            raise InputError(InputProblem(("mapping",), f"{message} The titles are: {titles or 'none'}."))
        given[places[title.strip().casefold()]] = ColumnUse(role, product)
    long = ColumnUse("product") in given.values()
    wide = any(use.product for use in given.values())

    def displaced(use: ColumnUse) -> bool:
        return (
            (use in given.values() and use.role not in REPEATABLE)
            or (long and use.role == "code" and ColumnUse("product") not in (layout.mapping[at] for at in given))
            or (long and bool(use.product))
            or (wide and use.role == "product")
        )

    return tuple(given.get(at, ColumnUse() if displaced(use) else use) for at, use in enumerate(layout.mapping))


def _flag(field: object) -> str:
    return _FLAGS.get(str(field), f"--{field}".replace("_", "-"))


def _with_flags(problem: InputProblem) -> InputProblem:
    fields = {field.name for kind in (Options, Pins, Settings, Terms) for field in dataclasses.fields(kind)}
    fields |= {"save", "export"}
    if not problem.location or not fields.issuperset(problem.location):
        return problem
    example = ' For example: --column "Qty=units".' if problem.location == ("mapping",) else ""
    return InputProblem((), f"{' and '.join(map(_flag, problem.location))}: {problem.message}{example}")


def _how_to_choose(error: ChoiceNeeded) -> str:
    flag, choices = _flag(error.option), error.choices[:_MOST_CHOICES]
    if isinstance(error, TooManyProducts):
        examples = [_pasted(pair) for pair in error.pairs[:3] or [(choices[0].label, choices[1].label)]]
        others = f" Other likely pairs: {'; '.join(examples[1:])}." if examples[1:] else ""
        others += " Or --group-sizes reads sizes and colours as one product." * bool(error.groups)
        return f"Add {flag} {examples[0]}, for example.{others}"
    if isinstance(error, WhichColumns):
        lines = (
            " ".join(
                f"{flag} {_pasted(f'{title}={role}' + f':{owner}' * bool(owner))}"
                for title, (role, owner) in own.items()
            )
            + f"  ({label})"
            for own, (_, label) in zip(error.changes, choices, strict=True)
        )
        return "\n  ".join(["Add one of these, of which the first is the likeliest:", *lines])
    if error.option == "groups":
        ways = (f"{flag} {shlex.quote(f'{value[0][0]}={_listed(value[0][1])}')} ({label})" for value, label in choices)
        return f"Add {' or '.join(ways)}, with --remember to keep it."
    ways = (f"{flag}{'' if value is True else f' {_pasted(value)}'} ({label})" for value, label in choices)
    return f"Add {' or '.join(ways)}."
