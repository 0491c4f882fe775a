"""From a sales history to a scenario, in two steps: check how the file was read, then look at the fit."""

from collections.abc import Callable
from dataclasses import replace
from pathlib import Path

from PySide6.QtWidgets import QDialog, QStackedWidget, QWidget

import resources
from engine import InputError, Scenario
from engine.forecast.history import History
from engine.forecast.paper.fit import fit_history
from engine.forecast.paper.results import Fit
from engine.forecast.paper.to_scenario import scenario_from_fit
from engine.report.history import fit_sheet
from gui.dialogs.importing import Importer
from gui.forms.fit_form import FitForm
from gui.jobs import Jobs, Runner, failure_text
from gui.theme import PROBLEM
from gui.widgets.basics import across, boxed, button, clear, configured, down, fit_screen, label, scrolling, side_panel
from gui.widgets.sheet import SheetView


class HistoryDialog(QDialog):
    def __init__(self, parent: QWidget, jobs: Jobs, adopt: Callable[[Scenario], bool], path: Path | None) -> None:
        super().__init__(parent)
        configured(self, windowTitle="Import history")
        self.fit: Fit | None = None
        self.scenario: Scenario | None = None
        self.form: FitForm | None = None
        self._history: History | None = None
        self._adopt = adopt
        self.importer, self.findings, self._form_place = Importer(jobs), SheetView(3, charts_first=True), down()
        sample = button("Try the sample", lambda: self.importer.open(resources.SAMPLE_HISTORY), "Made-up sales")
        self.importer.top.insertWidget(1, sample)
        self.steps = QStackedWidget()
        self.steps.addWidget(self.importer)
        self.steps.addWidget(boxed(across(side_panel(self._form_place, 58), scrolling(self.findings))))
        self.problem, self.back = label(role=PROBLEM), button("Back", lambda: self._go_to(0))
        self.onward, self.make = (
            button("Next: fit the demand", lambda: self._go_to(1)),
            button("Make the plan", self.accept),
        )
        actions = across(self.problem, self.back, self.onward, self.make, button("Cancel", self.reject), stretch=0)
        self.setLayout(down(self.steps, actions, margin=10))
        fit_screen(self)

        self.runner = Runner(jobs, self)
        self.runner.finished.connect(self._show_fit)
        self.runner.failed.connect(self._show_failure)
        self.runner.cancelled.connect(lambda: self.findings.withhold("Cancelled."))
        self.importer.changed.connect(lambda: self._go_to(0))
        for runner in (self.runner, self.importer.runner):
            self.finished.connect(runner.stop)
        self._go_to(0)
        if path:
            self.importer.open(path)

    def _go_to(self, step: int) -> None:
        self.steps.setCurrentIndex(step)
        self.problem.clear()
        self.runner.stop()
        self.onward.setEnabled(self.importer.reading is not None)
        for control, shown_at in ((self.onward, 0), (self.back, 1), (self.make, 1)):
            control.setVisible(step == shown_at)
        (self.make if step else self.onward).setDefault(True)
        if step and self.importer.reading:
            self._ask_about(self.importer.reading.history)
            self._refit()

    def _ask_about(self, history: History) -> None:
        """What was typed is kept while the products stay the same."""
        before, self._history = self._history, history
        if before and _form_basis(before) == _form_basis(history):
            return
        clear(self._form_place)
        self.form = FitForm(history)
        self._form_place.addWidget(self.form)
        for signal in (self.form.known.changed, self.form.pinned.changed):
            signal.connect(self._refit)
        for signal in (self.form.terms.changed, self.form.accept_poor.toggled):
            signal.connect(self._make_scenario)

    def _refit(self) -> None:
        history, form = self._history, self.form
        assert history and form
        self.fit = self.scenario = None
        self.make.setEnabled(False)
        self.findings.withhold()
        self.runner.stop()
        try:
            pins = form.pins()
        except InputError as error:
            self._show_failure(error)
        else:
            self.runner.start(lambda progress, _: fit_history(history, pins, progress), "Fitting")

    def _show_fit(self, fit: Fit) -> None:
        assert self.form
        self.fit = fit
        self.findings.show_sheet(replace(fit_sheet(fit), notes=fit.warnings))
        self.form.show_fit(fit)
        self._make_scenario()

    def _show_failure(self, error: Exception) -> None:
        assert self.form
        self.problem.setText(
            self.form.show_problems(error.problems) if isinstance(error, InputError) else failure_text(error)
        )

    def _make_scenario(self) -> None:
        fit, form, self.scenario = self.fit, self.form, None
        if fit is None or form is None:
            return
        self.problem.setText(form.show_problems(()))
        accepted = form.accept_poor.isChecked()
        if fit.needs:
            self.problem.setText("The sales alone are not enough for a plan. Answer the question on the left.")
        elif not (fit.trusted or (accepted and fit.converged)):
            self.problem.setText("This fit cannot be trusted. Go back and choose fewer products or a shorter window.")
        else:
            try:
                self.scenario = scenario_from_fit(fit, form.chosen_terms(), accept_poor_fit=accepted)
            except InputError as error:
                self._show_failure(error)
        self.make.setEnabled(self.scenario is not None)

    def accept(self) -> None:
        if self.scenario and self._adopt(self.scenario):
            super().accept()


def _form_basis(history: History) -> object:
    return history.names, history.period_word, history.currency, history.priced.tolist()
