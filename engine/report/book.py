"""The sheets that every export of a plan holds."""

from engine.analysis.calendar import price_calendar
from engine.analysis.explore import sampled_periods, surface
from engine.analysis.inventory import inventory_table
from engine.analysis.plan import Plan
from engine.model.progress import Progress
from engine.report.grids import inventory_sheet, price_grid_sheets, price_list_sheet
from engine.report.plan import inputs_sheet, paths_sheet, summary_sheet
from engine.report.season import calendar_sheet
from engine.report.tables import Sheet


def plan_sheets(plan: Plan, progress: Progress) -> list[Sheet]:
    scenario, progress = plan.scenario, progress.part(0, 1, "Exporting")
    sheets = [summary_sheet(plan), inputs_sheet(scenario)]
    if scenario.has_rules:
        sheets.append(calendar_sheet(plan, price_calendar(plan, progress.part(0, 0.2))))
    sheets.append(paths_sheet(plan))
    sheets.append(inventory_sheet(scenario, inventory_table(plan, progress=progress.part(0.2, 0.7))))
    sheets += price_grid_sheets(plan, surface(plan, plan.period, most=129, progress=progress))
    if len(scenario.products) > 1:
        surfaces = [surface(plan, period, most=17, progress=progress) for period in sampled_periods(plan, 27)]
        sheets.append(price_list_sheet(plan, surfaces))
    return sheets
