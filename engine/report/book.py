"""The sheets that make up a workbook and a report."""

from collections.abc import Callable, Mapping

from engine.model.errors import InputError
from engine.model.progress import Progress
from engine.planning.explore import sampled_periods, surface
from engine.planning.inventory import inventory_table
from engine.planning.plan import Plan
from engine.planning.risk import simulate
from engine.report.grids import inventory_sheet, price_grid_sheets, price_list_sheet
from engine.report.plan import inputs_sheet, paths_sheet, summary_sheet
from engine.report.policies import policies_sheet
from engine.report.risk import risk_sheet, stress_sheet
from engine.report.season import calendar_of, season_sheets
from engine.report.tables import Sheet, facts
from engine.studies.policies import compare_policies
from engine.studies.stress import stress_test


def _in_season(plan: Plan, progress: Progress) -> list[Sheet]:
    """Nothing if there are no actuals; and the reason, if they allow no re-plan."""
    try:
        return season_sheets(plan, progress) if plan.scenario.has_actuals and plan.period == 1 else []
    except InputError as error:
        return [Sheet("Re-plan", (facts("No re-plan", [("Reason", "text", str(error))]),))]


def plan_sheets(plan: Plan, progress: Progress) -> list[Sheet]:
    scenario, progress = plan.scenario, progress.part(0, 1, "Exporting")
    sheets = [summary_sheet(plan), *_in_season(plan, progress.part(0, 0)), inputs_sheet(scenario)]
    if scenario.has_rules:
        sheets.append(calendar_of(plan, progress.part(0, 0.2)))
    sheets.append(paths_sheet(plan))
    sheets.append(inventory_sheet(scenario, inventory_table(plan, progress=progress.part(0.2, 0.7))))
    sheets += price_grid_sheets(plan, surface(plan, plan.period, most=129, progress=progress))
    if len(scenario.products) > 1:
        surfaces = [surface(plan, period, most=17, progress=progress) for period in sampled_periods(plan, 27)]
        sheets.append(price_list_sheet(plan, surfaces))
    return sheets


def report_sheets(plan: Plan, known: Mapping[str, Sheet], progress: Progress) -> dict[str, Sheet]:
    """What the managers' report needs, by name. Analyses that are `known` are not run again."""
    makers: dict[str, Callable[[Progress], Sheet]] = {
        "Price calendar": lambda part: calendar_of(plan, part),
        "Policies": lambda part: policies_sheet(compare_policies(plan, part)),
        "Risk": lambda part: risk_sheet(simulate(plan, progress=part)),
        "Stress test": lambda part: stress_sheet(stress_test(plan, part)),
    }
    quick = (summary_sheet(plan), inputs_sheet(plan.scenario), paths_sheet(plan))
    sheets = {each.name: each for each in (*quick, *_in_season(plan, progress.part(0, 0)))}
    for done, (name, make) in enumerate(makers.items()):
        sheets[name] = known.get(name) or make(progress.part(done / len(makers), (done + 1) / len(makers)))
    return {**known, **sheets}
