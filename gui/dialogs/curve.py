"""A curve's table and chart together. Either one edits it."""

from typing import Any

from PySide6.QtCore import QAbstractTableModel, QModelIndex, QPersistentModelIndex, Qt, Signal
from PySide6.QtGui import QFont, QGuiApplication, QKeySequence, QShortcut
from PySide6.QtWidgets import QApplication, QDialog, QHeaderView, QTableView, QWidget

from engine import InputError
from engine.files.numbers import read_number
from gui.theme import MUTED
from gui.widgets.basics import Choice, across, button, configured, down, fit_screen, note, problem_label, say
from gui.widgets.curve_chart import HELP, CurveChart
from gui.widgets.curve_paste import holds_cells, pasted_curve
from gui.widgets.curve_shapes import (
    SHAPES,
    Setting,
    movable,
    period_label,
    points_of,
    reshaped,
    rounded,
    shape_of,
    values_of,
    with_point,
    without_point,
)
from gui.widgets.editors import cell_text, plain_number

Index = QModelIndex | QPersistentModelIndex
Data = Qt.ItemDataRole
_HINTS = {
    "points": "Drag a milestone, or type a value beside any period. Double-click the chart to add one. "
    "On the chart, ← → choose a milestone, ↑ ↓ change it and Shift+← → move it.",
    "table": "Drag a period's value, type it, or paste a column or a row from Excel. "
    "On the chart, ← → choose a period and ↑ ↓ change it.",
}


class _Periods(QAbstractTableModel):
    """A row a period. Milestones are bold, and the values that follow from them are faint."""

    # A period, and the text typed for it.
    typed = Signal(int, str)

    def __init__(self, parent: QWidget, setting: Setting) -> None:
        super().__init__(parent)
        self._setting, self._set, self._milestones = setting, dict[float, float](), False
        self._values: Any = None

    def show_curve(self, curve: Any) -> None:
        self._set, self._milestones = dict(points_of(curve, self._setting)), isinstance(curve, dict)
        self._values = values_of(curve, self._setting.horizon)
        self.dataChanged.emit(self.index(0, 0), self.index(self.rowCount() - 1, 0))

    def rowCount(self, parent: Index | None = None) -> int:
        return self._setting.horizon.periods

    def columnCount(self, parent: Index | None = None) -> int:
        return 1

    def headerData(self, section: int, orientation: Qt.Orientation, role: int = Data.DisplayRole) -> Any:
        if role != Data.DisplayRole:
            return None
        upright = orientation == Qt.Orientation.Vertical
        return period_label(self._setting.horizon, section + 1) if upright else self._setting.y_title

    def flags(self, index: Index) -> Qt.ItemFlag:
        counts = index.row() + 1 >= self._setting.first or index.row() + 1 in self._set
        return super().flags(index) | (Qt.ItemFlag.ItemIsEditable if counts else Qt.ItemFlag.NoItemFlags)

    def data(self, index: Index, role: int = Data.DisplayRole) -> Any:
        period = index.row() + 1
        if role in (Data.DisplayRole, Data.EditRole):
            if period in self._set:
                return cell_text(self._set[period])
            return "not on sale" if period < self._setting.first else cell_text(rounded(self._values[period - 1], 4))
        if role == Data.ForegroundRole and period not in self._set:
            return QApplication.palette().color(MUTED)
        if role == Data.FontRole and self._milestones and period in self._set:
            font = QFont()
            font.setBold(True)
            return font
        return Qt.AlignmentFlag.AlignRight | Qt.AlignmentFlag.AlignVCenter if role == Data.TextAlignmentRole else None

    def setData(self, index: Index, value: Any, role: int = Data.EditRole) -> bool:
        if value != self.data(index):
            self.typed.emit(index.row() + 1, value)
        return True


class CurveDialog(QDialog):
    """It keeps its own steps to undo. The caller takes `curve` once it is accepted."""

    def __init__(self, parent: QWidget, curve: Any, setting: Setting) -> None:
        super().__init__(parent)
        configured(self, windowTitle=setting.name)
        self._setting, self._steps, self._at = setting, [movable(curve, setting)], 0
        self.chart, self._periods = CurveChart(roomy=True), _Periods(self, setting)
        self.chart.setToolTip(HELP)
        self.table = configured(QTableView(), accessibleName=f"{setting.name}, by period", tabKeyNavigation=False)
        self.table.setToolTip("Type a value beside its period.")
        self.table.setModel(self._periods)
        self.table.horizontalHeader().setSectionResizeMode(QHeaderView.ResizeMode.Stretch)
        self.table.verticalHeader().setDefaultSectionSize(self.fontMetrics().height() + 5)
        self.table.setFixedWidth(self.fontMetrics().horizontalAdvance("n") * 42)
        self.shape = Choice("Shape", {key: SHAPES[key] for key in _HINTS})
        self.shape.setToolTip("A smooth curve through a few milestones, or a value for every period.")
        self.add = button("Add a milestone", self.chart.add_milestone, "Add one after the chosen milestone.")
        self.remove = button("Remove the milestone", self.chart.remove_milestone, "Remove the chosen milestone.")
        self.undo = button("Undo", lambda: self._go_to(self._at - 1), "Take back the last change made here.")
        self.redo = button("Redo", lambda: self._go_to(self._at + 1), "Make that change again.")
        paste = button("Paste", self.paste, "Take a column or a row copied from Excel.")
        self.ok = button("OK", self.accept, "Use these values.")
        self.hint, self.problem = note(), problem_label()
        self.setLayout(
            down(
                across(self.shape, paste, self.add, self.remove, None, self.undo, self.redo),
                across(self.table, self.chart, stretch=1),
                self.problem,
                across(self.hint, self.ok, button("Cancel", self.reject, "Leave it as it was."), stretch=0),
                margin=10,
            )
        )
        keys = QKeySequence.StandardKey
        for key, control in ((keys.Undo, self.undo), (keys.Redo, self.redo), (keys.Paste, paste)):
            QShortcut(key, self).activated.connect(control.click)
        QShortcut(keys.Delete, self.table, self._clear_rows, context=Qt.ShortcutContext.WidgetShortcut)
        self.shape.activated.connect(lambda: self._take(reshaped(self.curve, self.shape.value, setting)))
        self.chart.edited.connect(self._take)
        self.chart.moved.connect(self._follow_chart)
        self._periods.typed.connect(self._type)
        self.table.selectionModel().currentChanged.connect(self._follow_table)
        fit_screen(self)
        self._go_to(0)
        self.chart.setFocus()
        if curve is not None and values_of(curve, setting.horizon) is None:
            say(self.problem, "What could not be read is shown as 0. Cancel keeps it as it was.")
        elif isinstance(curve, list) and len(curve) != setting.horizon.periods:
            say(self.problem, self._misfit(len(curve)))

    @property
    def curve(self) -> Any:
        return self._steps[self._at]

    @property
    def changed(self) -> bool:
        return self._at > 0

    def _misfit(self, count: int) -> str:
        periods, unit = self._setting.horizon.periods, self._setting.horizon.unit
        mended = f"leaves out the last {count - periods:,}" if count > periods else "repeats the last one to the end"
        return f"There were {count:,} values for {periods:,} {unit}s. OK {mended}; Cancel keeps them as they are."

    def paste(self) -> None:
        """A whole curve replaces this one. Fewer values go in from the table's chosen row."""
        text, setting, start = QGuiApplication.clipboard().text(), self._setting, self.table.currentIndex().row()
        try:
            pasted, periods = pasted_curve(self, text, setting), setting.horizon.periods
            if isinstance(pasted, list) and len(pasted) != periods:
                if not self.table.hasFocus() or start < 0 or start + len(pasted) > periods:
                    raise InputError(
                        f"The clipboard holds {len(pasted):,} values for {periods:,} {setting.horizon.unit}s, so "
                        "nothing was changed. To replace only some, choose their first row in the table and paste."
                    )
                if not holds_cells(text):
                    self._type(start + 1, text)
                    return
                values = reshaped(self.curve, "table", setting)
                pasted = [*values[:start], *pasted, *values[start + len(pasted) :]]
            self._take(pasted)
        except InputError as error:
            say(self.problem, str(error))

    def _type(self, period: int, text: str) -> None:
        try:
            if text.strip():
                self._take(with_point(self.curve, period, plain_number(read_number(text))))
            else:
                self._take(without_point(self.curve, period))
        except InputError as error:
            say(self.problem, f"{period_label(self._setting.horizon, period)}: {error}")

    def _clear_rows(self) -> None:
        curve = self.curve
        for index in self.table.selectionModel().selectedIndexes():
            curve = without_point(curve, index.row() + 1)
        self._take(curve)

    def _take(self, curve: Any) -> None:
        values = values_of(curve, self._setting.horizon)
        if values is None:
            say(self.problem, "That number is too large, so nothing was changed.")
        elif curve != self.curve:
            self._steps[self._at + 1 :] = [curve]
            self._go_to(self._at + 1)

    def _go_to(self, step: int) -> None:
        self._at, shape = step, shape_of(self._steps[step])
        self.chart.show_curve(self.curve, self._setting)
        self._periods.show_curve(self.curve)
        self.shape.select(shape)
        self.hint.setText(_HINTS[shape])
        self.add.setEnabled(shape == "points")
        self.remove.setEnabled(shape == "points" and len(self.curve["points"]) > 1)
        self.undo.setEnabled(step > 0)
        self.redo.setEnabled(step < len(self._steps) - 1)
        low = next((period for period, value in self.chart.points if value < self._setting.floor), None)
        floor = self._setting.floor
        say(
            self.problem,
            "" if low is None else f"{period_label(self._setting.horizon, low)} must be {floor:g} or more.",
        )

    def _follow_chart(self) -> None:
        self._periods.show_curve(self.chart.curve)
        self.table.setCurrentIndex(self._periods.index(int(self.chart.chosen) - 1, 0))

    def _follow_table(self, index: QModelIndex) -> None:
        if index.row() + 1 in dict(self.chart.points):
            self.chart.choose(index.row() + 1)
