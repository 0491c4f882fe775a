import argparse
import functools

from engine.cli.common import Output, add_current, add_export, export, leading, read_scenario, terminal_progress
from engine.model.errors import InputError
from engine.report.studies import sweep_sheet
from engine.studies.sweep import Variation, sweep, sweepable, value_range


def _variation(linked: bool, text: str) -> Variation:
    key, _, values = text.partition("=")
    try:
        if values.count(":") == 2:
            return Variation(key.strip(), value_range(*map(float, values.split(":"))), linked)
        numbers = tuple(map(float, values.split(",")))
        if all(abs(number) < float("inf") for number in numbers):
            return Variation(key.strip(), numbers, linked)
    except InputError as error:
        raise argparse.ArgumentTypeError(str(error)) from None
    except ValueError:
        pass
    raise argparse.ArgumentTypeError(f"write KEY=1,2,3 or KEY=FIRST:LAST:STEP, not {text!r}")


def configure(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("file", metavar="FILE", help="a scenario file")
    for flag, linked, words in (
        ("--vary", False, "an input and its values, as KEY=1,2,3 or KEY=FIRST:LAST:STEP; repeat for more inputs"),
        ("--with", True, "an input that moves in step with the one before it"),
    ):
        read = functools.partial(_variation, linked)
        parser.add_argument(flag, dest="variations", action="append", type=read, metavar="KEY=VALUES", help=words)
    parser.add_argument("--no-policies", action="store_true", help="skip the heuristic and fixed-price ratios")
    add_current(parser)
    add_export(parser)


def run(arguments: argparse.Namespace) -> Output:
    scenario, variations = read_scenario(arguments.file), arguments.variations
    if not variations:
        raise InputError(f"--vary: name an input to vary. The keys are {', '.join(sweepable(scenario))}.")
    found = sweep(
        scenario,
        variations,
        with_policies=not arguments.no_policies,
        current=arguments.current,
        progress=terminal_progress(),
    )
    rows = sorted(found, key=lambda row: row.number)
    sheet = sweep_sheet(scenario, variations, rows)
    export(arguments, [sheet], scenario)
    listed = [{key: value for key, value in vars(row).items() if key not in ("periods", "path")} for row in rows]
    return Output({"keys": [each.key for each in variations], "rows": listed}, [leading(sheet, 1)])
