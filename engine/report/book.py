"""The sheets that make up the workbook of all tables."""

from collections.abc import Mapping

from engine.model.errors import InputError
from engine.model.progress import Progress
from engine.planning.buy.inventory import inventory_table
from engine.planning.make import current_plan, first_plan
from engine.planning.outcome.explore import sampled_periods, surface
from engine.planning.outcome.risk import Risk, profit_range
from engine.planning.plan import Plan
from engine.report.calendar import calendar_of, changes_within_periods
from engine.report.grids import inventory_sheet, price_grid_sheets, price_list_sheet
from engine.report.plan import inputs_sheet, paths_sheet, summary_sheet
from engine.report.season import season_sheet
from engine.report.tables import Sheet, facts

_MOST_LISTED_FINELY = 8


def _in_season(plan: Plan, known: Mapping[str, Sheet], progress: Progress) -> list[Sheet]:
    if plan.season:
        return [known.get("Re-plan") or season_sheet(plan, first_plan(plan, progress))]
    if not plan.scenario.has_actuals or plan.period > 1:
        return []
    # The first plan, asked for by name after selling has begun: the current one goes with it.
    try:
        current = current_plan(plan.scenario.with_stock(plan.stock), progress=progress)
    except InputError as error:
        return [Sheet("Re-plan", (facts("No re-plan", [("Reason", "text", str(error))]),))]
    return [season_sheet(current, plan), calendar_of(current, progress)]


def plan_sheets(
    plan: Plan, progress: Progress, risk: Risk | None = None, known: Mapping[str, Sheet] | None = None
) -> list[Sheet]:
    """`risk` is the plan's range, and `known` are sheets by name, where they have been worked out already."""
    scenario, progress = plan.scenario, progress.part(0, 1, "Exporting")
    risk = risk or profit_range(plan, progress.part(0, 0.2))
    sheets = [
        summary_sheet(plan, risk),
        *_in_season(plan, known or {}, progress.part(0.2, 0.2)),
        inputs_sheet(scenario),
    ]
    if scenario.has_rules or plan.season or changes_within_periods(plan):
        sheets.append(calendar_of(plan, progress.part(0.2, 0.3)))
    sheets.append(paths_sheet(plan, risk))
    sheets.append(inventory_sheet(plan, inventory_table(plan, progress=progress.part(0.3, 0.7))))
    sheets += price_grid_sheets(plan, surface(plan, plan.period, most=129, progress=progress))
    if len(scenario.products) > 1:
        # Each row lists every product's price, so many products get fewer rows.
        side = 17 if len(scenario.products) <= _MOST_LISTED_FINELY else 9
        surfaces = [surface(plan, period, most=side, progress=progress) for period in sampled_periods(plan, 27)]
        sheets.append(price_list_sheet(plan, surfaces))
    return sheets
