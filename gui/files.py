"""Opening and saving the document without ever losing work."""

import os
from pathlib import Path

from PySide6.QtCore import QFileSystemWatcher, QObject, Signal
from PySide6.QtWidgets import QDialog, QWidget

import resources
from engine import InputError, Scenario
from engine.files.scenario_file import Draft, read_draft
from engine.files.workbook import holds_scenario
from engine.model.assumed import with_starting_assumptions
from gui import storage
from gui.document import Document
from gui.file_lists import recent_files
from gui.jobs import Jobs
from gui.recovery import Autosave, abandoned_work
from gui.widgets.basics import ask, show_dialog
from gui.widgets.saving import SALES_SUFFIXES, ask_for_folder, ask_to_open, ask_to_save, protect

_RECENT = 8
_BLANK = {
    "name": "New changeover",
    "horizon": {"unit": "week", "periods": 12},
    "products": [
        {
            "name": name,
            "cost": cost,
            "salvage": salvage,
            "price": price,
            "forecast": {"points": points},
            "sales_rise": 25,
            "forecast_error": error,
            "assumed": ["sales_rise", "forecast_error"],
        }
        for name, cost, salvage, price, error, points in (
            ("Old product", 55, 25, 100, 30, [[1, 100], [6, 65], [12, 20]]),
            ("New product", 70, 50, 120, 50, [[1, 15], [6, 50], [12, 100]]),
        )
    ],
}


def holds_sales(path: Path) -> bool:
    """As against a scenario, which a workbook holds only if Crossfade wrote it."""
    return path.suffix.lower() in SALES_SUFFIXES and not holds_scenario(path)


def _opens_as_sales(path: Path) -> bool:
    # An editor may save a scenario as .txt.
    return path.suffix.lower() != ".txt" and path.exists() and holds_sales(path)


class Files(QObject):
    # Something to tell the user without interrupting; empty to withdraw it.
    notice = Signal(str)
    changed_on_disk = Signal()

    def __init__(self, document: Document, jobs: Jobs, window: QWidget) -> None:
        super().__init__(window)
        self.document, self.jobs, self.window = document, jobs, window
        self.autosave = Autosave(document, self)
        self._watcher = QFileSystemWatcher(self)
        self._watcher.fileChanged.connect(self._check_disk)

    def may_discard(self) -> bool:
        if not self.document.modified:
            return True
        answer = ask(self.window, f"Save the changes to {self.document.title}?", "&Save", "&Don't save", "Cancel")
        return self.save() if answer == 0 else answer == 1

    def new(self) -> None:
        if self.may_discard():
            self._show(Draft(with_starting_assumptions(_BLANK)))
            self.notice.emit("These figures are only an example. Paste your forecast, and enter your prices and costs.")

    def guided_set_up(self) -> QDialog:
        from gui.dialogs.guided import GuidedDialog

        return show_dialog(GuidedDialog(self.window, self.adopt))

    def import_history(self, path: Path | None = None) -> QDialog:
        from gui.dialogs.history import HistoryDialog

        return show_dialog(HistoryDialog(self.window, self.jobs, self.adopt, path))

    def adopt(self, scenario: Scenario, unsaved: bool = True) -> bool:
        if allowed := self.may_discard():
            self._show(Draft(scenario.to_dict()), unsaved=unsaved)
        return allowed

    def choose_and_open(self) -> None:
        if path := ask_to_open(self.window, "Open", "Scenarios and exported workbooks (*.toml *.xlsx)"):
            self.open(path)

    def choose_folder(self) -> None:
        if path := ask_for_folder(self.window):
            self.open_folder(path)

    def open_folder(self, path: Path) -> QDialog:
        from gui.dialogs.folder import FolderDialog

        return show_dialog(FolderDialog(self.window, self.jobs, path, self.open))

    @staticmethod
    def opens_a_dialog(path: Path) -> bool:
        return path.is_dir() or _opens_as_sales(path)

    def open(self, path: Path) -> bool:
        if path.is_dir():
            self.open_folder(path)
            return False
        if _opens_as_sales(path):
            self.import_history(path)
            return False
        if not self.may_discard():
            return False
        try:
            draft = read_draft(path)
        except InputError as error:
            ask(self.window, f"{path.name} could not be opened.", detail=str(error))
            return False
        if draft.from_workbook:
            protect(path)
        # Saving must never write over an example or a workbook.
        own = not draft.from_workbook and path.resolve().parent != resources.EXAMPLES.resolve()
        self._show(draft, path.resolve() if own else None)
        return True

    def reload(self) -> None:
        """Take the file as it now is on disk. Undo brings back what was here."""
        try:
            if self.document.path:
                self.document.reload(draft := read_draft(self.document.path))
                self.notice.emit(draft.warning)
        except InputError as error:
            ask(self.window, "The file could not be reloaded.", detail=str(error))

    def _show(self, draft: Draft, path: Path | None = None, unsaved: bool = False) -> None:
        self.document.open(draft, path, unsaved)
        self.notice.emit(draft.warning)
        self._remember()

    def save(self) -> bool:
        document = self.document
        if document.changed_on_disk():
            question = f"{document.title} was changed by another program since it was opened."
            answer = ask(self.window, question, "Save &as…", "&Overwrite", "Cancel")
            if answer != 1:
                return answer == 0 and self.save_as()
        return self.save_to(document.path) if document.path else self.save_as()

    def save_as(self) -> bool:
        path = ask_to_save(self.window, self.document.path.stem if self.document.path else self.document.title, "toml")
        return path is not None and self.save_to(path)

    def save_to(self, path: Path) -> bool:
        try:
            self.document.save(Path(os.path.realpath(path)))
        except InputError as error:
            ask(self.window, str(error), detail="Your work is still open here.")
            return False
        self.notice.emit("")
        self._remember()
        return True

    def _remember(self) -> None:
        if watched := self._watcher.files():
            self._watcher.removePaths(watched)
        if path := self.document.path:
            self._watcher.addPath(str(path))
            recent = dict.fromkeys([path, *recent_files()])
            storage.settings().setValue("recent", [str(each) for each in recent][:_RECENT])

    def _check_disk(self, path: str) -> None:
        # An editor that saves by renaming ends the watch.
        self._watcher.addPath(path)
        if self.document.changed_on_disk():
            self.changed_on_disk.emit()

    def offer_recovery(self) -> None:
        for work in abandoned_work():
            name = work.path.name if work.path else work.draft.data.get("name", "a scenario")
            question = f"Crossfade closed with unsaved changes to {name}."
            answer = ask(self.window, question, "&Recover", "&Discard", "Ask me next time")
            if answer == 0:
                if not self.may_discard():
                    return
                self._show(work.draft, work.path, unsaved=True)
                if not self.autosave.flush():
                    return
            if answer < 2:
                work.side_file.unlink(missing_ok=True)
            if answer == 0:
                return
