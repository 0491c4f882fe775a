import argparse
from dataclasses import asdict

from engine.cli.common import Output, add_export, add_plan, export, read_plan, terminal_progress
from engine.report.rules import launch_sheet
from engine.studies.launch import launch_profits


def configure(parser: argparse.ArgumentParser) -> None:
    add_plan(parser)
    add_export(parser)


def run(arguments: argparse.Namespace) -> Output:
    plan = read_plan(arguments)
    launches = launch_profits(plan, terminal_progress())
    sheets = [launch_sheet(plan.scenario, launches)]
    export(arguments, sheets, plan.scenario)
    return Output({"launches": list(map(asdict, launches))}, sheets)
