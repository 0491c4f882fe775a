"""A curve as a number, a line or a table with one value a period."""

from collections.abc import Callable
from typing import Any

from pydantic import ValidationError
from PySide6.QtWidgets import QWidget

from engine import InputError
from engine.model.scenario import Horizon
from engine.report.formatting import show
from gui.dialogs.grid import Columns, GridDialog
from gui.widgets.basics import Choice, across, boxed, button, down, label
from gui.widgets.editors import Editor, NumberEditor, filled, first_trouble, is_number, plain_number

_SHAPES = {"number": "Constant", "line": "Trend", "table": "By period"}


def period_labels(horizon: Horizon) -> list[str]:
    dates = ((period, horizon.date(period)) for period in range(1, horizon.periods + 1))
    return [
        f"{horizon.unit.capitalize()} {period}" + (f", {show(date, 'date')}" if date else "") for period, date in dates
    ]


class CurveEditor(Editor):
    """`horizon` gives the form's horizon as it stands, mistakes and all."""

    def __init__(self, title: str, horizon: Callable[[], Any], placeholder: str = "") -> None:
        super().__init__()
        self._title, self._horizon, self._values = title, horizon, list[Any]()
        self.shape = Choice("", _SHAPES)
        self.shape.setProperty("part", "shape")
        self.shape.activated.connect(self._reshape)
        self._shown = "number"
        self.number, self.start, self.slope = (
            NumberEditor(placeholder),
            NumberEditor(part="at the start"),
            NumberEditor(part="change a period"),
        )
        for field in (self.number, self.start, self.slope):
            field.edited.connect(lambda: self.edited.emit(self.value()))
        self.table = button("", self._edit_table)
        self._per = label(wrap=False)
        self._parts: dict[str, QWidget] = {
            "number": self.number,
            "line": boxed(across("from", self.start, "by", self.slope, self._per)),
            "table": self.table,
        }
        layout = down(across(self.shape, self.number, self.table), self._parts["line"])
        for spaced in (layout, self._parts["line"].layout()):
            spaced.setSpacing(3)  # type: ignore[union-attr]
        self.setLayout(layout)
        self.control = self.shape

    def set_unit(self, period: str) -> None:
        self._per.setText(f"a {period}")

    def value(self) -> Any:
        if self._shown == "line":
            return {"start": filled(self.start), "slope": filled(self.slope)}
        return self._values if self._shown == "table" else self.number.value()

    def trouble(self) -> InputError | None:
        if self._shown == "line":
            return first_trouble([self.start, self.slope])
        return self.number.trouble() if self._shown == "number" else None

    def show_value(self, value: Any) -> None:
        self._shown = "line" if isinstance(value, dict) else "table" if isinstance(value, list) else "number"
        if isinstance(value, dict):
            self.start.show_value(value.get("start"))
            self.slope.show_value(value.get("slope"))
        elif isinstance(value, list):
            self._values = value
            self.table.setText(f"{len(value):,} values…")
        else:
            self.number.show_value(value)
        self.shape.select(self._shown)
        for name, part in self._parts.items():
            part.setVisible(name == self._shown)

    def _checked_horizon(self) -> Horizon | None:
        try:
            horizon = Horizon.model_validate(self._horizon())
            horizon.date(horizon.periods)
        except (ValidationError, ValueError, OverflowError):
            return None
        return horizon

    def _by_period(self, horizon: Horizon) -> list[Any]:
        """The curve as it stands, with one value a period: a short list keeps its last value to the end."""
        value = self.value()
        if isinstance(value, dict) and all(map(is_number, value.values())):
            offset = 0 if horizon.ticks else 0.5
            times = (period - offset for period in range(1, horizon.periods + 1))
            return [plain_number(float(f"{value['start'] + value['slope'] * time:.10g}")) for time in times]
        given = value if isinstance(value, list) and value else [value if is_number(value) else None]
        return [*given, *[given[-1]] * horizon.periods][: horizon.periods]

    def _reshape(self) -> None:
        shape, value, horizon = self.shape.value, self.value(), self._checked_horizon()
        if shape == self._shown:
            return
        self.shape.select(self._shown)
        if shape == "table":
            self._edit_table()
            return
        values = [each for each in self._by_period(horizon) if is_number(each)] if horizon else []
        if shape == "number":
            self._adopt(plain_number(float(f"{sum(values) / max(len(values), 1):.6g}")))
        elif isinstance(value, list) and len(values) > 1 and horizon:
            slope = (values[-1] - values[0]) / (len(values) - 1)
            start = values[0] - slope * (1 if horizon.ticks else 0.5)
            self._adopt({"start": float(f"{start:.6g}"), "slope": float(f"{slope:.6g}")})
        else:
            self._adopt({"start": values[0] if values else 0, "slope": 0})

    def _edit_table(self) -> None:
        if (horizon := self._checked_horizon()) is None:
            return
        labels = period_labels(horizon)

        def complete(columns: Columns) -> list[float | None]:
            if None in columns[0]:
                raise InputError(f"{labels[columns[0].index(None)]} is empty. Every {horizon.unit} needs a value.")
            return columns[0]

        hint = "Type the values, or paste a column or a row from Excel."
        dialog = GridDialog(self, self._title, hint, labels, {self._title: self._by_period(horizon)}, complete)
        if dialog.exec():
            self._adopt(dialog.converted)
        dialog.deleteLater()

    def _adopt(self, value: Any) -> None:
        self.show_value(value)
        self.edited.emit(value)
