"""The paper, live: each figure and table, computed now."""

from collections.abc import Callable

from PySide6.QtWidgets import QDialog, QListWidget, QWidget

from engine import Scenario
from engine.files.export import export_sheets
from engine.report.paper import EXHIBITS, Exhibit
from gui.jobs import Jobs, Runner, failure_text
from gui.widgets.basics import Choice, across, ask, button, configured, down, fit_screen, scrolling
from gui.widgets.saving import ask_to_save
from gui.widgets.sheet import SheetView


class PaperDialog(QDialog):
    def __init__(self, parent: QWidget, jobs: Jobs, open_case: Callable[[Scenario], bool]) -> None:
        super().__init__(parent)
        configured(self, windowTitle="Li and Graves, “Pricing Decisions during Inter-generational Product Transition”")
        self.exhibit: Exhibit | None = None
        self._open_case = open_case
        self.names = configured(QListWidget(), accessibleName="Figures and tables")
        self.names.addItems([name.replace("-", " ").capitalize() for name in EXHIBITS])
        self.names.setFixedWidth(110)
        self.figures, self.tables, self.case = SheetView(lead=0), SheetView(), Choice("Case")
        table = self.tables.table(0).view
        table.most_rows = 18
        table.clicked.connect(lambda index: self.case.select(index.row()))
        self._areas = [scrolling(view) for view in (self.figures, self.tables)]
        self.runner, self._writer = Runner(jobs, self), Runner(jobs, self)
        self.runner.finished.connect(self._show)
        self._writer.failed.connect(lambda error: ask(self, failure_text(error)))
        self.finished.connect(self.runner.stop)
        self.names.currentRowChanged.connect(self._compute)
        actions = across(self.case, button("Open as a scenario", self.open_case), None)
        actions.addWidget(button("Export to Excel…", self._export))
        actions.addWidget(button("Close", self.reject))
        self.setLayout(down(across(self.names, *self._areas), actions, margin=10))
        fit_screen(self)
        self._areas[1].hide()
        self.names.setCurrentRow(1)

    def _compute(self, row: int) -> None:
        make = list(EXHIBITS.values())[row]
        self.exhibit = None
        for view in (self.figures, self.tables):
            view.withhold("Computing…")
        self.runner.start(lambda progress, _: make(progress), "Computing the paper")

    def _show(self, exhibit: Exhibit) -> None:
        self.exhibit, is_table = exhibit, not exhibit.sheet.charts
        (self.tables if is_table else self.figures).show_sheet(exhibit.sheet)
        self._areas[0].setVisible(not is_table)
        self._areas[1].setVisible(is_table)
        self.case.offer({at: case.name.removeprefix("Li and Graves, ") for at, case in enumerate(exhibit.cases)})

    def open_case(self) -> None:
        if self.exhibit and self._open_case(self.exhibit.cases[self.case.value]):
            self.accept()

    def _export(self) -> None:
        if (exhibit := self.exhibit) and (path := ask_to_save(self, exhibit.sheet.name, "xlsx")):
            self._writer.start(lambda progress, _: export_sheets([exhibit.sheet], path), "Exporting")
