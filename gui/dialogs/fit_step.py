"""Demand by the paper's estimator."""

from dataclasses import replace

from engine import InputError, Scenario
from engine.forecast.paper.fit import fit_history
from engine.forecast.paper.results import Fit
from engine.forecast.paper.to_scenario import scenario_from_fit
from engine.report.history import fit_sheet
from gui.dialogs.demand_step import DemandStep
from gui.forms.fit_form import FitForm
from gui.jobs import Jobs, Work
from gui.widgets.sheet import SheetView


class FitStep(DemandStep[FitForm, Fit]):
    def __init__(self, jobs: Jobs) -> None:
        super().__init__(jobs, "Fitting")
        self.findings = SheetView(3, charts_first=True)
        self.arrange(self.findings)

    def new_form(self) -> FitForm:
        return FitForm(self.reading.history)

    def work(self) -> Work:
        history, pins = self.reading.history, self.form.pins()
        return lambda progress, _: fit_history(history, pins, progress)

    def draw(self, estimate: Fit) -> None:
        self.findings.show_sheet(replace(fit_sheet(estimate), notes=estimate.warnings))
        self.form.show_fit(estimate)

    def make_scenario(self, estimate: Fit) -> Scenario:
        accepted = self.form.accept_poor.isChecked()
        if estimate.needs:
            raise InputError("The sales alone are not enough for a plan. Answer the question on the left.")
        if not (estimate.trusted or (accepted and estimate.converged)):
            raise InputError("This fit cannot be trusted. Go back and choose fewer products or a shorter window.")
        return scenario_from_fit(estimate, self.form.chosen_terms(), accept_poor_fit=accepted)
