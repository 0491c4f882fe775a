"""A folder's changeovers in one table."""

from collections.abc import Callable
from pathlib import Path

from PySide6.QtCore import QModelIndex
from PySide6.QtWidgets import QAbstractItemView, QDialog, QWidget

from engine import InputError
from engine.files.folder import export_folder, review_folder
from engine.report.portfolio import ChangeoverSummary, portfolio_sheets
from gui.jobs import Jobs, Runner, failure_text
from gui.theme import PROBLEM
from gui.widgets.basics import (
    across,
    ask,
    boxed,
    button,
    configured,
    down,
    fit_screen,
    label,
    local_decimal,
    note,
    scrolling,
)
from gui.widgets.saving import ask_to_save
from gui.widgets.sheet import TitledTable


class FolderDialog(QDialog):
    def __init__(self, parent: QWidget, jobs: Jobs, folder: Path, open_plan: Callable[[Path], bool]) -> None:
        super().__init__(parent)
        configured(self, windowTitle=f"Changeovers in {folder.name}")
        self.changeovers: list[ChangeoverSummary] = []
        self._folder, self._open = folder, open_plan
        self.table, self.warnings, self.status = TitledTable(), label(role=PROBLEM), note("Planning each one…")
        self.table.view.most_rows = 1000
        self.table.view.setSortingEnabled(True)
        self.table.view.setSelectionBehavior(QAbstractItemView.SelectionBehavior.SelectRows)
        self.table.view.activated.connect(self._open_row)
        self.exports = [
            button("Export orders and prices…", lambda: self._ask("xlsx"), "One workbook for all of them"),
            button("Export prices as CSV…", lambda: self._ask("csv"), "Every price change, in one file"),
        ]
        for each in self.exports:
            each.setEnabled(False)
        actions = across(self.status, *self.exports, button("Close", self.reject), stretch=0)
        self.setLayout(down(scrolling(boxed(down(self.table, self.warnings, None))), actions, margin=10))
        fit_screen(self)
        self.runner = Runner(jobs, self)
        self.runner.finished.connect(self._show)
        self.runner.failed.connect(lambda error: self.status.setText(failure_text(error)))
        self.runner.cancelled.connect(lambda: self.status.setText("Cancelled."))
        self.finished.connect(self.runner.stop)
        self.runner.start(lambda progress, _: review_folder(folder, progress), "Planning the folder")

    def _show(self, changeovers: list[ChangeoverSummary]) -> None:
        self.changeovers = changeovers
        self.table.show_table(portfolio_sheets(changeovers)[0].tables[0])
        self.warnings.setText("\n".join(f"{each.file}: {words}" for each in changeovers for words in each.warnings))
        self.status.setText("Click a heading to sort. Double-click a row, or press Enter, to open it.")
        for each in self.exports:
            each.setEnabled(True)

    def _open_row(self, index: QModelIndex) -> None:
        if self._open(self._folder / self.changeovers[self.table.view.source.order[index.row()]].file):
            self.accept()

    def _ask(self, suffix: str) -> None:
        if path := ask_to_save(self, self._folder.name, suffix):
            try:
                export_folder(self.changeovers, path, local_decimal())
                self.status.setText(f"Wrote {path}")
            except InputError as error:
                ask(self, str(error))
