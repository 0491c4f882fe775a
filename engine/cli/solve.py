import argparse

from engine.cli.common import (
    Output,
    add_export,
    add_scenario,
    export,
    plan_data,
    read_scenario,
    terminal_progress,
    whole_numbers,
)
from engine.planning.plan import make_plan
from engine.report.book import plan_sheets
from engine.report.plan import summary_sheet
from engine.report.season import calendar_of


def configure(parser: argparse.ArgumentParser) -> None:
    add_scenario(parser)
    parser.add_argument("--period", type=int, default=1, metavar="P", help="plan from the start of this period")
    parser.add_argument(
        "--stock", type=whole_numbers, metavar="A,B", help="units left of each product (default: the opening stock)"
    )
    add_export(parser)


def run(arguments: argparse.Namespace) -> Output:
    scenario, progress = read_scenario(arguments.file), terminal_progress()
    plan = make_plan(
        scenario, method=arguments.method, period=arguments.period, stock=arguments.stock, progress=progress
    )
    if arguments.export:
        export(arguments, plan_sheets(plan, progress), plan.scenario)
    sheets = [summary_sheet(plan)]
    if scenario.has_rules and not arguments.json:
        sheets.append(calendar_of(plan, progress))
    return Output(plan_data(plan), sheets)
