"""The scenario's inputs, bound to the open document."""

from typing import Any

from PySide6.QtGui import QColor, QPixmap
from PySide6.QtWidgets import QLabel, QToolButton, QWidget

from engine.model.errors import Location
from engine.model.fields import MAX_PRODUCTS
from engine.model.scenario import Uncertainty
from engine.report.fields import RANGES, field_at
from engine.report.palette import product_colour
from gui.dialogs.ladder import LadderDialog
from gui.document import Document, same
from gui.forms.curve import CurveEditor
from gui.forms.rows import Block, Row
from gui.widgets.basics import Fold, across, button, clear, configured, down, literal, problem_label, say
from gui.widgets.editors import (
    ChoiceEditor,
    DateEditor,
    Editor,
    FlagEditor,
    ListEditor,
    NumberEditor,
    RangeEditor,
    TextEditor,
    is_number,
)

CALENDAR_UNITS = {"day": "Days", "week": "Weeks", "month": "Months", "year": "Years"}
_RESPONSES = {"linear": "Linear", "log": "Log", "power": "Power"}
_CURVES = ("arrivals", "outside_appeal", "appeal", "own_prices")
_WHEN_EMPTY = {
    "stock": "best amount",
    "on_hand": "0",
    "launch": "1",
    "outside_appeal": "0",
    "review_every": "any time",
    **dict.fromkeys(("min_price", "max_price", "price_points"), "any"),
    **dict.fromkeys(("own_prices", "known_prices"), "none"),
}
_UNSHOWN = object()


class ScenarioForm(QWidget):
    def __init__(self, document: Document) -> None:
        super().__init__()
        self.document = document
        self.rows: dict[Location, Row] = {}
        self._shown: dict[Location, Any] = {}
        self._products: list[Fold] = []
        self._product_layout = down()
        self.other_problems = problem_label()
        changeover = self._block(("name",), ("horizon", "unit"), ("horizon", "periods"), ("horizon", "start"))
        self._add(changeover, ("currency",))
        market = self._block(("market", "arrivals"), ("market", "price_sensitivity"), ("rules", "review_every"))
        more = self._block(*(("market", key) for key in ("outside_appeal", "price_response", "price_exponent")))
        market.add_across(Fold("Rivals and price response", more))
        self.ranges = Fold(
            "How wrong might the forecast be?",
            self._block(*(("uncertainty", key) for key in RANGES if key != "hedge")),
            bold=True,
        )
        self._add_product = button("Add a product", self._append_product)
        self.setLayout(
            down(
                self.other_problems,
                Fold("Changeover", changeover, opened=True, bold=True),
                Fold("Market", market, opened=True, bold=True),
                self._product_layout,
                across(self._add_product, None),
                self.ranges,
                None,
                margin=8,
            )
        )
        document.changed.connect(self._refresh)
        document.replaced.connect(self._unfold_filled)

    def _editor(self, location: Location) -> Editor:
        key = str(location[-1])
        hint = _WHEN_EMPTY.get(key, "")
        if location[0] == "uncertainty":
            return RangeEditor(getattr(Uncertainty(), key), 1 if key == "launch_delay" else 100)
        if key in _CURVES:
            return CurveEditor(field_at(location).label, lambda: self.document.get(("horizon",)), hint)
        match key:
            case "name" | "currency":
                return TextEditor()
            case "unit":
                return ChoiceEditor({**CALENDAR_UNITS, "tick": "Ticks"})
            case "price_response":
                return ChoiceEditor(_RESPONSES, "linear")
            case "start":
                return DateEditor()
            case "never_raise":
                return FlagEditor()
            case "known_prices":
                return ListEditor(hint)
            case "price_points":
                points, helper = ListEditor(hint), configured(QToolButton(), text="…")
                helper.setToolTip("Make price points from a step and an ending")
                helper.setProperty("part", "make from a step and an ending")
                helper.clicked.connect(lambda: self._make_ladder(location))
                points.row.addWidget(helper)
                return points
        return NumberEditor(hint)

    def _block(self, *locations: Location) -> Block:
        block = Block()
        for location in locations:
            self._add(block, location)
        return block

    def _add(self, block: Block, location: Location) -> None:
        editor, owner = self._editor(location), f"Product {int(location[1]) + 1}" if location[0] == "products" else ""
        self.rows[location] = Row(field_at(location), editor, owner)
        self._shown[location] = _UNSHOWN
        editor.edited.connect(lambda value: self._edit(location, value))
        block.add(self.rows[location], wide=isinstance(editor, CurveEditor | RangeEditor | ListEditor))

    def _edit(self, location: Location, value: Any) -> None:
        # Noted first, so that the refresh leaves alone the text being typed.
        self._shown[location] = value
        self.document.set(location, value, self.rows[location].field.label.lower())

    def _product_fold(self, index: int) -> Fold:
        def block(*keys: str) -> Block:
            return self._block(*(("products", index, key) for key in keys))

        main = block("name", "cost", "salvage", "appeal", "stock")
        main.add_across(Fold("Launch and stock on hand", block("launch", "on_hand", "known_prices")))
        main.add_across(
            Fold("Price rules", block("min_price", "max_price", "price_points", "never_raise", "own_prices"))
        )
        fold, swatch, patch = Fold("", main, opened=True, bold=True), QLabel(), QPixmap(10, 10)
        patch.fill(QColor(product_colour(index)))
        swatch.setPixmap(patch)
        remove = configured(QToolButton(), text="Remove", autoRaise=True, accessibleName=f"Remove product {index + 1}")
        remove.clicked.connect(
            lambda: self._set_products([each for at, each in enumerate(self._listed()) if at != index])
        )
        fold.top.insertWidget(1, swatch)
        fold.top.addWidget(remove)
        return fold

    def _listed(self) -> list[dict[str, Any]]:
        return list(self.document.get(("products",)) or [])

    def _set_products(self, products: list[dict[str, Any]]) -> None:
        self.document.replace({**self.document.data, "products": products}, "change of products")

    def _append_product(self) -> None:
        products = self._listed()
        like: dict[str, Any] = products[-1] if products else {"cost": 0, "salvage": 0, "appeal": 0}
        names = (f"Product {number}" for number in range(len(products) + 1, 2 * MAX_PRODUCTS + 2))
        added: dict[str, Any] = {
            "name": next(name for name in names if all(name != each.get("name") for each in products))
        }
        added |= {key: like[key] for key in ("cost", "salvage", "appeal") if key in like}
        seen = {key: [0] * len(like[key]) for key in ("actual_prices", "actual_sales") if like.get(key)}
        self._set_products([*products, added | seen])

    def _make_ladder(self, location: Location) -> None:
        cost = self.document.get((*location[:2], "cost"))
        dialog = LadderDialog(self, cost if is_number(cost) and 0 < cost < 1e15 else 100)
        if dialog.exec():
            self.document.set(location, dialog.points, "price points")
        dialog.deleteLater()

    def _refresh(self) -> None:
        document, products = self.document, self._listed()
        if len(products) != len(self._products):
            self._rebuild_products(len(products))
        for fold, product in zip(self._products, products, strict=True):
            name = str(product.get("name") or "Product")
            fold.heading.setText(literal(name if len(name) < 26 else f"{name[:24]}…"))
        self._add_product.setEnabled(len(products) < MAX_PRODUCTS)
        currency, period = (
            str(document.get(("currency",)) or "")[:8],
            str(document.get(("horizon", "unit")) or "period")[:8],
        )
        messages: dict[Location, str] = {}
        elsewhere = []
        for problem in document.problems:
            place = next((problem.location[:size] for size in (3, 2, 1) if problem.location[:size] in self.rows), None)
            if place:
                messages.setdefault(place, problem.message)
            else:
                elsewhere.append(str(problem))
        say(self.other_problems, "\n".join(elsewhere))
        for location, row in self.rows.items():
            if not same(value := document.get(location), self._shown[location]):
                self._shown[location] = value
                row.editor.show_value(value)
            row.show_units(currency, period)
            if isinstance(row.editor, CurveEditor):
                row.editor.set_unit(period)
            if location in messages and not row.problem.text():
                self.reveal(row.editor)
            row.show_problem(messages.get(location, ""))

    def _rebuild_products(self, count: int) -> None:
        clear(self._product_layout)
        self.rows = {location: row for location, row in self.rows.items() if location[0] != "products"}
        self._products = [self._product_fold(index) for index in range(count)]
        for fold in self._products:
            self._product_layout.addWidget(fold)
        self._order_tabs()

    def _order_tabs(self) -> None:
        """Products are made after the rows below them, so the tab order has to be put right."""
        sections = (*self._products, self._add_product, self.ranges)
        last = self.rows["market", "price_exponent"].editor.control
        for widget in (each for section in sections for each in (section, *section.findChildren(QWidget))):
            if widget.focusPolicy() & widget.focusPolicy().TabFocus and widget.window() is self.window():
                QWidget.setTabOrder(last, widget)
                last = widget

    def _unfold_filled(self) -> None:
        """A rule that shapes the answer should not sit hidden."""
        for fold in (inner for product in self._products for inner in product.findChildren(Fold)):
            fold.heading.setChecked(False)
        for location, row in self.rows.items():
            filled = location[0] == "products" and location[-1] != "known_prices" and self.document.get(location)
            if filled or row.problem.text():
                self.reveal(row.editor)

    def reveal(self, widget: QWidget | None) -> None:
        while widget and widget is not self:
            if isinstance(widget, Fold):
                widget.heading.setChecked(True)
            widget = widget.parentWidget()
