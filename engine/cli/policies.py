import argparse
from dataclasses import asdict
from typing import Any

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


def _entry(fields: list[tuple[str, Any]]) -> dict[str, Any]:
    return {key: value for key, value in fields if key != "mean_profit" or value is not None}


def configure(parser: argparse.ArgumentParser) -> None:
    add_plan(parser)
    add_export(parser)


def run(arguments: argparse.Namespace) -> Output:
    plan = read_plan(arguments)
    comparison = compare_policies(plan, terminal_progress())
    sheets = [policies_sheet(comparison)]
    export(arguments, sheets, plan.scenario)
    others = {
        name: asdict(each, dict_factory=_entry)
        for name, each in vars(comparison).items()
        if isinstance(each, Alternative | Fair)
    }
    own = plan_data(plan) | ({"mean_profit": comparison.fair.plan.mean_profit} if plan.hedged else {})
    return Output({"plan": own, **others, "value_of_dynamic_pricing": -comparison.fixed_price.gain}, sheets)
