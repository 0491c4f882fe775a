"""What if we are wrong: chance, wrong forecasts, and the buy that allows for them."""

from collections.abc import Callable

from engine import Plan, simulate
from engine.model.arrays import Stock
from engine.planning.outcome.risk import profit_range
from engine.report.history import business_sheet
from engine.report.risk import hedge_sheet, risk_sheet, stress_sheet
from engine.report.tables import Sheet
from engine.studies.stress import hedged_buy, stress_test
from gui.jobs import Work
from gui.session import Session
from gui.views.base import SheetPage
from gui.widgets.basics import Choice, across, button, note


class ForecastView(SheetPage):
    """The scenario read back in the terms of the guided set-up."""

    def __init__(self, session: Session) -> None:
        super().__init__(session, lead=2, charts_first=True)
        self.arrange(self.sheet_view)

    def work(self, plan: Plan) -> Work:
        return lambda progress, _: business_sheet(plan.scenario)


class ChanceView(SheetPage):
    def __init__(self, session: Session) -> None:
        super().__init__(session, charts_first=True)
        self.source = Choice("What may vary", {True: "The forecast's error, and chance", False: "Chance alone"})
        self.source.activated.connect(self.refresh)
        self.follow_range()
        self.arrange(self.sheet_view, controls=across("Allow for:", self.source, None))

    def work(self, plan: Plan) -> Work:
        if not self.source.value:
            return lambda progress, _: risk_sheet(simulate(plan, progress=progress))
        risk = self.session.risk
        return lambda progress, _: risk_sheet(risk or profit_range(plan, progress))


class StressView(SheetPage):
    def __init__(self, session: Session, edit_ranges: Callable[[], None]) -> None:
        super().__init__(session, charts_first=True)
        hint = note(
            "Frozen: prices set in advance. Re-solved: they follow the stock. Re-planned: they learn from sales too."
        )
        controls = across(hint, button("Edit the ranges", edit_ranges), stretch=0)
        self.arrange(self.sheet_view, controls=controls)

    def work(self, plan: Plan) -> Work:
        return lambda progress, _: stress_sheet(stress_test(plan, progress))


class HedgeView(SheetPage):
    def __init__(self, session: Session, edit_ranges: Callable[[], None]) -> None:
        super().__init__(session)
        self._hedged: Stock | None = None
        self.adopt = button("Plan with the hedged buy", self._adopt)
        hint = note("The stock with the best mean profit across the range of forecasts.")
        controls = across(hint, button("Edit the ranges", edit_ranges), self.adopt, stretch=0)
        self.arrange(self.sheet_view, controls=controls)

    def invalidate(self) -> None:
        self.adopt.setEnabled(False)
        super().invalidate()

    def work(self, plan: Plan) -> Work:
        self.veil.lower_with("Trying buys against many possible futures…")
        return lambda progress, _: ((hedge := hedged_buy(plan, progress)).hedged.stock, hedge_sheet(hedge))

    def draw(self, result: tuple[Stock, Sheet]) -> None:  # type: ignore[override]
        self._hedged, sheet = result
        self.adopt.setEnabled(self.plan is not None and self._hedged != self.plan.stock)
        super().draw(sheet)

    def _adopt(self) -> None:
        if self._hedged:
            self.session.document.set_for_products("hedged buy", stock=list(self._hedged))
