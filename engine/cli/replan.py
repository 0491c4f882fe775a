import argparse
from dataclasses import replace

from engine.cli.common import (
    Output,
    add_export,
    add_scenario,
    export,
    leading,
    plan_data,
    read_scenario,
    table_data,
    terminal_progress,
)
from engine.cli.reading import add_reading_options, naming_flags, read_history
from engine.files.atomic import write_file
from engine.files.history import actuals_for, actuals_unit
from engine.files.scenario_file import read_draft, scenario_text
from engine.model.validation import scenario_from_dict, with_product_values
from engine.planning.plan import make_plan
from engine.planning.replan import replan
from engine.report.season import calendar_of, replan_sheet


def configure(parser: argparse.ArgumentParser) -> None:
    add_scenario(parser)
    parser.add_argument("--actuals", metavar="SALES", help="a CSV or xlsx file (default: the scenario's own actuals)")
    parser.add_argument("--save", metavar="FILE", help="write the scenario with those actuals and the stock bought")
    add_export(parser)
    add_reading_options(parser)


@naming_flags
def run(arguments: argparse.Namespace) -> Output:
    scenario, progress = read_scenario(arguments.file), terminal_progress()
    data, notes = scenario.to_dict(), tuple[str, ...]()
    if arguments.actuals:
        arguments.unit = actuals_unit(scenario)
        actuals = actuals_for(scenario, read_history(arguments.actuals, arguments, progress.part(0, 0.2)))
        data, notes = with_product_values(data, actuals.values), actuals.notes
    original = make_plan(scenario_from_dict(data), method=arguments.method, progress=progress.part(0.2, 0.6))
    update = replan(original, progress.part(0.6, 0.9))
    found, calendar = replan_sheet(update), calendar_of(update.plan, progress.part(0.9, 1))
    found = replace(found, notes=(*notes, *found.notes))
    if arguments.save:
        data = with_product_values(data, {"stock": original.stock})
        write_file(arguments.save, scenario_text(data, read_draft(arguments.file).text).encode())
    export(arguments, [found, calendar], original.scenario)
    factors = {
        name: dict(zip(("value", "standard_error"), getattr(update, name), strict=True))
        for name in ("market_size", "transition_speed")
    }
    summary = {"launch_delay": update.launch_delay, "season_profit": update.season_profit, **factors}
    ahead = plan_data(update.plan)
    ahead |= {"notes": [*found.notes, *ahead["notes"]], "calendar": table_data(calendar.tables[0])}
    return Output(ahead | summary, [calendar, leading(found, 2)])
