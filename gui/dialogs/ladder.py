"""Makes a list of price points from a range, a step and an ending."""

from PySide6.QtWidgets import QDialog, QDialogButtonBox, QFormLayout, QWidget

from engine import InputError
from engine.solvers.price_rules import ladder
from gui.widgets.basics import configured, down, note, problem_label, say
from gui.widgets.editors import NumberEditor, cell_text, plain_number
from gui.widgets.plot import nice_step


class LadderDialog(QDialog):
    def __init__(self, parent: QWidget, cost: float) -> None:
        super().__init__(parent)
        configured(self, windowTitle="Make price points")
        self.points: list[float] = []
        step = nice_step(max(cost, 1e-3) / 6)
        starting = {
            "Lowest": step * max(cost // step, 1),
            "Highest": step * (3 * cost // step + 1),
            "Step": step,
            "Ending": None,
        }
        self.fields = {
            name: NumberEditor("" if value else "such as 49.99, 9 or 0.95") for name, value in starting.items()
        }
        form = QFormLayout()
        for name, field in self.fields.items():
            field.show_value(starting[name])
            field.set_name(name)
            field.edited.connect(self._preview)
            form.addRow(name, field)
        self.preview, self.problem = note(), problem_label()
        self._buttons = QDialogButtonBox(QDialogButtonBox.StandardButton.Ok | QDialogButtonBox.StandardButton.Cancel)
        self._buttons.accepted.connect(self.accept)
        self._buttons.rejected.connect(self.reject)
        self.setLayout(down(form, self.preview, self.problem, None, self._buttons, margin=12))
        self.resize(420, 300)
        self._preview()

    def _preview(self) -> None:
        try:
            for name, field in self.fields.items():
                if trouble := field.trouble() or (field.value() is None and name != "Ending" and "Enter a number."):
                    raise InputError(f"{name}: {trouble}")
            self.points = [plain_number(price) for price in ladder(*(field.value() for field in self.fields.values()))]
            say(self.problem, "")
        except InputError as error:
            self.points = []
            say(self.problem, str(error))
        self.preview.setText("; ".join(map(cell_text, self.points[:40])) + ("; …" if len(self.points) > 40 else ""))
        self._buttons.button(QDialogButtonBox.StandardButton.Ok).setEnabled(bool(self.points))
