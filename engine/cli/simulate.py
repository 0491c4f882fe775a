import argparse

from engine.cli.common import (
    Output,
    add_export,
    add_plan,
    export,
    leading,
    read_plan,
    terminal_progress,
    whole_number,
)
from engine.planning.outcome.risk import DEFAULT_RUNS, simulate
from engine.report.risk import risk_sheet


def configure(parser: argparse.ArgumentParser) -> None:
    add_plan(parser)
    parser.add_argument("--runs", type=whole_number(2), default=DEFAULT_RUNS, metavar="N", help="seasons to play")
    parser.add_argument("--seed", type=whole_number(0), default=0, metavar="S", help="the same seed, the same seasons")
    parser.add_argument(
        "--forecast-error", action="store_true", help="draw each season's market too, and re-plan in it"
    )
    add_export(parser)


def run(arguments: argparse.Namespace) -> Output:
    plan = read_plan(arguments)
    risk = simulate(
        plan,
        runs=arguments.runs,
        seed=arguments.seed,
        forecast_error=arguments.forecast_error,
        progress=terminal_progress(),
    )
    sheet = risk_sheet(risk)
    export(arguments, [sheet], plan.scenario)
    data = {
        "method": plan.method,
        "stock": plan.stock,
        "runs": arguments.runs,
        "seed": arguments.seed,
        "mean_profit": risk.mean_profit,
        "standard_error": risk.standard_error,
        "percentiles": risk.percentiles,
        "leftovers": risk.seasons.leftovers.mean(axis=1).tolist(),
        "sell_out_chance": (risk.seasons.leftovers == 0).mean(axis=1).tolist(),
        "profit_so_far": plan.profit_so_far,
        "profit_range": risk.profit_range,
        "loss_chance": risk.loss_chance,
        "lost_sales": float(risk.seasons.lost_sales.mean()),
    }
    return Output(data, [leading(sheet, 1)])
