"""A short form whose answers belong to a dialog, not to the open document."""

from collections.abc import Iterable
from typing import Any

from PySide6.QtCore import Signal
from PySide6.QtWidgets import QWidget

from engine.model.errors import InputProblem
from engine.report.fields import Field
from gui.forms.rows import Block, Row
from gui.widgets.basics import down, label
from gui.widgets.editors import Editor


class Questions(QWidget):
    # The key that was answered, and then that anything was.
    answered = Signal(str)
    changed = Signal()

    def __init__(self, label_characters: int) -> None:
        super().__init__()
        self.rows: dict[str, Row] = {}
        self.values: dict[str, Any] = {}
        self.block = Block(label_characters)
        self._groups: dict[str, Block] = {}
        self._blocks = down(self.block)
        self._blocks.setSpacing(3)
        self._label_characters = label_characters
        self.setLayout(self._blocks)

    def heading(self, text: str, group: str = "") -> None:
        """With a `group`, it and the rows that follow can be hidden together."""
        if group:
            self.block = self._groups[group] = Block(self._label_characters)
            self._blocks.addWidget(self.block)
        title = label(text, bold=True)
        title.setContentsMargins(0, 6, 0, 0)
        self.block.add_across(title)

    def add(self, key: str, field: Field, editor: Editor, value: Any = None, owner: str = "") -> None:
        self.rows[key] = Row(field, editor, owner)
        self.block.add(self.rows[key])
        editor.edited.connect(lambda answer: self._answered(key, answer))
        self.fill(key, value)

    def show_group(self, group: str, shown: bool) -> None:
        self._groups[group].setVisible(shown)

    def fill(self, key: str, value: Any) -> None:
        self.values[key] = value
        self.rows[key].editor.show_value(value)

    def show_units(self, currency: str, period: str) -> None:
        for row in self.rows.values():
            row.show_units(currency, period)

    def unreadable(self) -> list[InputProblem]:
        return [
            InputProblem((key,), str(trouble)) for key, row in self.rows.items() if (trouble := row.editor.trouble())
        ]

    def show_problems(self, problems: Iterable[InputProblem]) -> None:
        """Each goes under the first field in its location, and points to the others."""
        messages: dict[str, str] = {}
        for problem in problems:
            keys = [str(key) for key in problem.location if key in self.rows]
            for key in keys:
                pointer = f"This clashes with “{self.rows[keys[0]].label.text()}”."
                messages.setdefault(key, problem.message if key == keys[0] else pointer)
        for key, row in self.rows.items():
            row.show_problem(messages.get(key, ""))

    def _answered(self, key: str, value: Any) -> None:
        self.values[key] = value
        self.answered.emit(key)
        self.changed.emit()
