import argparse
from dataclasses import asdict

from engine.cli.common import (
    Output,
    add_export,
    add_plan,
    export,
    plan_data,
    read_plan,
    terminal_progress,
)
from engine.report.policies import policies_sheet
from engine.studies.policies import Alternative, Fair, compare_policies


def configure(parser: argparse.ArgumentParser) -> None:
    add_plan(parser)
    add_export(parser)


def run(arguments: argparse.Namespace) -> Output:
    plan = read_plan(arguments)
    comparison = compare_policies(plan, terminal_progress())
    sheets = [policies_sheet(comparison)]
    export(arguments, sheets, plan.scenario)
    others = {name: asdict(each) for name, each in vars(comparison).items() if isinstance(each, Alternative | Fair)}
    worth = plan.expected_profit - comparison.fixed_price.profit
    return Output({"plan": plan_data(plan), **others, "value_of_dynamic_pricing": worth}, sheets)
