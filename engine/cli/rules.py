import argparse

from engine.cli.common import Output, add_export, add_plan, export, read_plan, terminal_progress
from engine.model.errors import field_name
from engine.report.rules import rule_costs_sheet
from engine.studies.rule_costs import rule_costs


def configure(parser: argparse.ArgumentParser) -> None:
    add_plan(parser)
    add_export(parser)


def run(arguments: argparse.Namespace) -> Output:
    plan = read_plan(arguments)
    costs = rule_costs(plan, terminal_progress())
    sheets = [rule_costs_sheet(plan, costs)]
    export(arguments, sheets, plan.scenario)
    rows = [
        {"rule": field_name(each.rule.location), "cost": each.cost, "standard_error": each.standard_error}
        for each in costs
    ]
    return Output({"rules": rows}, sheets)
