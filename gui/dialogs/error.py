"""What happens when something goes wrong that should not have."""

import logging
import traceback
from types import TracebackType

from PySide6.QtCore import Qt
from PySide6.QtWidgets import QMessageBox, QWidget

from gui import storage


class ErrorReporter:
    """Use as `sys.excepthook`. Logs every error, and shows one dialog at a time, which blocks nothing."""

    def __init__(self, window: QWidget) -> None:
        text = "Something went wrong inside Crossfade. Your inputs are unchanged, and you can go on or save them."
        self.box = QMessageBox(QMessageBox.Icon.Information, "Crossfade", text, parent=window)
        self.box.setTextFormat(Qt.TextFormat.PlainText)
        self.box.setInformativeText(f"The details are in {storage.log_file()}.")
        self.box.setModal(False)

    def __call__(self, kind: type[BaseException], error: BaseException, trace: TracebackType | None) -> None:
        logging.getLogger("crossfade").error("Unexpected error", exc_info=(kind, error, trace))
        if not self.box.isVisible():
            self.box.setDetailedText("".join(traceback.format_exception(kind, error, trace)))
            self.box.show()
