"""Milestones as text that wraps, so that all of them stay in view."""

import re
from typing import Any

from PySide6.QtCore import QMimeData, QSignalBlocker, QSize, Qt, QTimer, Signal
from PySide6.QtGui import QKeyEvent, QResizeEvent
from PySide6.QtWidgets import QPlainTextEdit, QSizePolicy

from engine import InputError
from engine.files.numbers import read_numbers
from gui.widgets.basics import across, configured
from gui.widgets.curve_paste import holds_cells
from gui.widgets.editors import Editor, cell_text, is_undo, plain_number

_MOST_LINES = 5


class _WrappedLine(QPlainTextEdit):
    cells_pasted = Signal()

    def __init__(self) -> None:
        super().__init__()
        configured(self, tabChangesFocus=True, undoRedoEnabled=False, placeholderText="period: value; period: value")
        self.setSizePolicy(QSizePolicy.Policy.Expanding, QSizePolicy.Policy.Fixed)
        self.setHorizontalScrollBarPolicy(Qt.ScrollBarPolicy.ScrollBarAlwaysOff)
        self.document().setDocumentMargin(2)
        self.textChanged.connect(self._fit)
        self._fit()

    def _fit(self) -> None:
        # Asking for the text's box lays it out.
        self.blockBoundingRect(first := self.document().firstBlock())
        lines = max(first.layout().lineCount(), 1)
        bar = Qt.ScrollBarPolicy.ScrollBarAlwaysOn if lines > _MOST_LINES else Qt.ScrollBarPolicy.ScrollBarAlwaysOff
        self.setVerticalScrollBarPolicy(bar)
        self.setFixedHeight(min(lines, _MOST_LINES) * (self.fontMetrics().lineSpacing() + 1) + 8)

    def resizeEvent(self, event: QResizeEvent) -> None:
        super().resizeEvent(event)
        # Later, because a layout ignores a request that is made while it places its widgets.
        QTimer.singleShot(0, self, self._fit)

    def sizeHint(self) -> QSize:
        return QSize(100, self.minimumHeight())

    def insertFromMimeData(self, source: QMimeData) -> None:
        if holds_cells(source.text()):
            self.cells_pasted.emit()
        else:
            self.insertPlainText(source.text().strip())

    def keyPressEvent(self, event: QKeyEvent) -> None:
        if is_undo(event) or event.key() in (Qt.Key.Key_Return, Qt.Key.Key_Enter):
            event.ignore()
        else:
            super().keyPressEvent(event)

    def event(self, event: Any) -> bool:
        return not (event.type() == event.Type.ShortcutOverride and is_undo(event)) and super().event(event)


class MilestonesEditor(Editor):
    def __init__(self) -> None:
        super().__init__()
        self.line = self.control = _WrappedLine()
        self.line.setProperty("part", "milestones")
        self.line.textChanged.connect(lambda: self.edited.emit(self.value()))
        self.setLayout(across(self.line))

    def _read(self) -> list[list[float]] | None:
        pairs = [part.split(":") for part in re.split(r";|,\s+", self.line.toPlainText()) if part.strip()]
        if not all(len(pair) == 2 and pair[1].strip() for pair in pairs):
            raise InputError("Write each milestone as period: value, such as 1: 400; 8: 290; 26: 30.")
        numbers = [plain_number(each) for each in read_numbers([cell for pair in pairs for cell in pair])]
        return [numbers[at : at + 2] for at in range(0, len(numbers), 2)] or None

    def value(self) -> Any:
        try:
            return self._read()
        except InputError:
            return self.line.toPlainText()

    def trouble(self) -> InputError | None:
        try:
            self._read()
        except InputError as error:
            return error
        return None

    def show_value(self, value: Any) -> None:
        listed = isinstance(value, list) and all(isinstance(point, list) for point in value)
        text = "; ".join(":\u00a0".join(map(cell_text, point)) for point in value) if listed else cell_text(value)
        with QSignalBlocker(self):
            self.line.setPlainText(text)
