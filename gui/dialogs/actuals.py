"""The sales so far, from a file."""

from PySide6.QtWidgets import QDialog, QWidget

from engine import InputError, Scenario
from engine.files.history import Actuals, Options, actuals_for, actuals_unit
from gui.dialogs.importing import Importer
from gui.jobs import Jobs
from gui.theme import PROBLEM, Role
from gui.widgets.basics import across, button, configured, down, fit_screen, label


class ActualsDialog(QDialog):
    """Raises InputError for a scenario that no file can hold the actuals of."""

    def __init__(self, parent: QWidget, jobs: Jobs, scenario: Scenario) -> None:
        options = Options(unit=actuals_unit(scenario))
        super().__init__(parent)
        configured(self, windowTitle="Import actuals")
        self.actuals: Actuals | None = None
        self._scenario = scenario
        self.importer, self.match, self.use = Importer(jobs, options), label(), button("Use these actuals", self.accept)
        self.importer.changed.connect(self._follow)
        self.finished.connect(self.importer.runner.stop)
        actions = across(self.match, self.use, button("Cancel", self.reject), stretch=0)
        self.setLayout(down(self.importer, actions, margin=10))
        fit_screen(self)
        self._follow()

    def _follow(self) -> None:
        self.actuals, reading = None, self.importer.reading
        try:
            self.actuals = actuals_for(self._scenario, reading) if reading else None
            self.match.setText(" ".join(self.actuals.notes) if self.actuals else "")
        except InputError as error:
            self.match.setText(str(error))
        self.match.setForegroundRole(Role.WindowText if self.actuals else PROBLEM)
        self.use.setEnabled(self.actuals is not None)
