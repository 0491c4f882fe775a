"""What the rules cost, and when to launch."""

from engine import Plan
from engine.report.rules import launch_sheet, rule_costs_sheet
from engine.studies.launch import launch_profits
from engine.studies.rule_costs import rule_costs
from gui.jobs import Work
from gui.session import Session
from gui.views.base import SheetPage


class RuleCostsView(SheetPage):
    def __init__(self, session: Session) -> None:
        super().__init__(session)
        self.sheet_view.table(0).view.most_rows = 60
        self.arrange(self.sheet_view)

    def work(self, plan: Plan) -> Work:
        return lambda progress, _: rule_costs_sheet(plan, rule_costs(plan, progress))


class LaunchView(SheetPage):
    def __init__(self, session: Session) -> None:
        super().__init__(session, charts_first=True)
        self.arrange(self.sheet_view)

    def work(self, plan: Plan) -> Work:
        return lambda progress, _: launch_sheet(plan.scenario, launch_profits(plan, progress))
