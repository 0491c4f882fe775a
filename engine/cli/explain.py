import argparse

from engine.cli.common import (
    Output,
    add_export,
    add_plan,
    export,
    leading,
    listed,
    read_plan,
    terminal_progress,
    whole_numbers,
)
from engine.planning.outcome.explore import expected_stock
from engine.planning.state import check_period
from engine.report.policies import explanation_sheet
from engine.studies.explain import explain


def configure(parser: argparse.ArgumentParser) -> None:
    add_plan(parser)
    parser.add_argument(
        "--period", type=int, metavar="P", help="explain the start of this period (default: the plan's first)"
    )
    parser.add_argument("--stock", type=whole_numbers, metavar="A,B", help="units left (default: as expected by then)")
    add_export(parser)


def run(arguments: argparse.Namespace) -> Output:
    plan = read_plan(arguments)
    period = plan.period if arguments.period is None else arguments.period
    check_period(plan.scenario, period, plan.period)
    why = explain(plan, period, arguments.stock or expected_stock(plan, period), terminal_progress())
    sheet = explanation_sheet(why)
    export(arguments, [sheet], plan.scenario)
    data = {
        "period": period,
        "stock": why.stock,
        "prices": listed(why.charged),
        **{name: listed(getattr(why, name)) for name in ("unit_value", "time_value", "base_margin")},
        "effects": {name: listed(why.effect(name)) for name in why.without},
        "turning_period": why.turning_period,
    }
    return Output(data, [leading(sheet, 1)])
