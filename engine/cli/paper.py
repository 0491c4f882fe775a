import argparse

from engine.cli.common import Output, add_export, export, table_data, terminal_progress, whole_number
from engine.files.scenario_file import save_scenario
from engine.model.errors import InputError
from engine.report.paper import EXHIBITS


def configure(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("exhibit", nargs="?", choices=list(EXHIBITS), help="one figure or table (default: all)")
    parser.add_argument(
        "--case", type=whole_number(1), default=1, metavar="N", help="the row or case that --save saves"
    )
    parser.add_argument("--save", metavar="FILE", help="save one of the exhibit's cases as a scenario")
    add_export(parser)


def run(arguments: argparse.Namespace) -> Output:
    if arguments.save and not arguments.exhibit:
        raise InputError("--save: name the figure or table to take the case from, such as table-3.")
    progress = terminal_progress()
    exhibits = {name: EXHIBITS[name](progress) for name in ([arguments.exhibit] if arguments.exhibit else EXHIBITS)}
    if arguments.save:
        cases = exhibits[arguments.exhibit].cases
        if arguments.case > len(cases):
            raise InputError(f"--case: must be from 1 to {len(cases)} for {arguments.exhibit}.")
        save_scenario(cases[arguments.case - 1], arguments.save)
    sheets = [exhibit.sheet for exhibit in exhibits.values()]
    export(arguments, sheets)
    return Output({name: table_data(exhibit.sheet.tables[0]) for name, exhibit in exhibits.items()}, sheets)
