"""A short form whose answers belong to a dialog, not to the open document."""

from collections.abc import Iterable
from typing import Any

from PySide6.QtCore import Signal
from PySide6.QtWidgets import QWidget

from engine.model.errors import Problem
from engine.report.fields import Field
from gui.forms.rows import Block, Row
from gui.widgets.basics import down, label
from gui.widgets.editors import Editor


class Questions(QWidget):
    changed = Signal()

    def __init__(self, label_characters: int) -> None:
        super().__init__()
        self.rows: dict[str, Row] = {}
        self.values: dict[str, Any] = {}
        self.block = Block(label_characters)
        self.setLayout(down(self.block))

    def heading(self, text: str) -> None:
        title = label(text, bold=True)
        title.setContentsMargins(0, 6, 0, 0)
        self.block.add_across(title)

    def add(self, key: str, field: Field, editor: Editor, value: Any = None) -> None:
        self.rows[key] = Row(field, editor)
        self.block.add(self.rows[key])
        editor.edited.connect(lambda answer: self._answered(key, answer))
        self.fill(key, value)

    def fill(self, key: str, value: Any) -> None:
        self.values[key] = value
        self.rows[key].editor.show_value(value)

    def show_units(self, currency: str, period: str) -> None:
        for row in self.rows.values():
            row.show_units(currency, period)

    def unreadable(self) -> list[Problem]:
        return [Problem((key,), str(trouble)) for key, row in self.rows.items() if (trouble := row.editor.trouble())]

    def show_problems(self, problems: Iterable[Problem]) -> list[Problem]:
        """Each goes under the first field in its location, and points to the others. Returns those with no field."""
        messages, elsewhere = dict[str, str](), []
        for problem in problems:
            keys = [str(key) for key in problem.location if key in self.rows]
            for key in keys:
                pointer = f"This clashes with “{self.rows[keys[0]].label.text()}”."
                messages.setdefault(key, problem.message if key == keys[0] else pointer)
            if not keys:
                elsewhere.append(problem)
        for key, row in self.rows.items():
            row.show_problem(messages.get(key, ""))
        return elsewhere

    def _answered(self, key: str, value: Any) -> None:
        self.values[key] = value
        self.changed.emit()
