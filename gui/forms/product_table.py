"""Every product on one row each. It takes a paste from a spreadsheet, and chooses whose details are shown."""

from typing import Any

from PySide6.QtCore import Qt
from PySide6.QtGui import QColor, QGuiApplication, QKeyEvent, QKeySequence
from PySide6.QtWidgets import QHeaderView, QTableWidget, QTableWidgetItem

from engine import InputError
from engine.files.numbers import read_number
from engine.model.fields import MAX_PRODUCTS
from engine.model.validation import with_value
from engine.report.fields import FIELDS
from engine.report.palette import product_colour
from gui.document import Document
from gui.forms.product_edits import usable_names, with_name, with_new_product
from gui.forms.terms import gives_forecasts
from gui.widgets.basics import configured, problem_label, say
from gui.widgets.editors import cell_text, plain_number
from gui.widgets.pasting import read_or_ask

_TITLES = {"name": "Product", "price": "Price", "cost": "Cost", "salvage": "Leftover\nvalue", "on_hand": "Owned"}
_TEXT = ("name", "code")
# Any of these may head a pasted column.
_PASTED = (
    *_TITLES,
    "code",
    "forecast",
    "sales_rise",
    "forecast_error",
    "launch",
    "min_price",
    "max_price",
    "pack_size",
)
_KEYS = {"sku": "code"} | {
    " ".join(title.split()).casefold(): key
    for key in _PASTED
    for title in (key, FIELDS[key].label, _TITLES.get(key, key))
}


class ProductTable(QTableWidget):
    def __init__(self, document: Document) -> None:
        super().__init__(0, len(_TITLES))
        configured(self, accessibleName="Products", tabKeyNavigation=False, wordWrap=True)
        self.setToolTip("Paste rows from a spreadsheet here, with or without their titles.")
        self.document, self.problem = document, problem_label()
        self.setHorizontalHeaderLabels(list(_TITLES.values()))
        self.verticalHeader().hide()
        self.verticalHeader().setMinimumSectionSize(self.fontMetrics().height() + 8)
        self.verticalHeader().setSectionResizeMode(QHeaderView.ResizeMode.ResizeToContents)
        self.horizontalHeader().setSectionResizeMode(QHeaderView.ResizeMode.ResizeToContents)
        self.horizontalHeader().setSectionResizeMode(0, QHeaderView.ResizeMode.Stretch)
        self.horizontalHeader().setHighlightSections(False)
        self.horizontalHeader().sectionResized.connect(self._fit)
        self.setVerticalScrollBarPolicy(Qt.ScrollBarPolicy.ScrollBarAlwaysOff)
        self.itemChanged.connect(self._typed)

    def refresh(self) -> None:
        products = self.document.get(("products",)) or []
        self.blockSignals(True)
        self.setRowCount(len(products))
        self.setColumnHidden(1, not gives_forecasts(self.document.data))
        for row, product in enumerate(products):
            for at, key in enumerate(_TITLES):
                if (item := self.item(row, at)) is None:
                    self.setItem(row, at, item := QTableWidgetItem())
                    if at:
                        item.setTextAlignment(Qt.AlignmentFlag.AlignRight | Qt.AlignmentFlag.AlignVCenter)
                    else:
                        item.setData(Qt.ItemDataRole.DecorationRole, QColor(product_colour(row)))
                value = product.get(key)
                item.setText("varies" if isinstance(value, list | dict) else cell_text(value))
        self.blockSignals(False)
        if self.currentRow() < 0:
            self.setCurrentCell(0, 0)
        self._fit()

    def _fit(self) -> None:
        self.resizeRowsToContents()
        self.setFixedHeight(self.horizontalHeader().sizeHint().height() + self.verticalHeader().length() + 4)

    def _typed(self, item: QTableWidgetItem) -> None:
        key, text = list(_TITLES)[item.column()], item.text().strip()
        try:
            value = None if not text else text if key in _TEXT else plain_number(read_number(text))
        except InputError as error:
            say(self.problem, f"{FIELDS[key].label}, row {item.row() + 1}: {error}")
            self.refresh()
            return
        say(self.problem, "")
        self.document.replace(_with(self.document.data, item.row(), key, value), FIELDS[key].label.lower())

    def keyPressEvent(self, event: QKeyEvent) -> None:
        if event.matches(QKeySequence.StandardKey.Paste):
            self.paste()
        else:
            super().keyPressEvent(event)

    def paste(self) -> None:
        """From the current cell on; or, under titles, from the first product on. Nothing changes if a cell is bad."""
        rows = [[cell.strip() for cell in line.split("\t")] for line in QGuiApplication.clipboard().text().splitlines()]
        try:
            self.document.replace(self._with_rows([row for row in rows if any(row)]), "paste")
        except InputError as error:
            say(self.problem, str(error))

    def _with_rows(self, rows: list[list[str]]) -> dict[str, Any]:
        shown = [key for at, key in enumerate(_TITLES) if at >= self.currentColumn() and not self.isColumnHidden(at)]
        keys: list[str | None] = [*shown]
        top, remarks = max(self.currentRow(), 0), []
        if len(rows) > 1 and any(title.casefold() in _KEYS for title in rows[0]):
            titles, top = rows.pop(0), 0
            keys = [_KEYS.get(title.casefold()) for title in titles]
            if unknown := [title for title, key in zip(titles, keys, strict=True) if not key]:
                remarks.append(f"These columns were not used: {', '.join(unknown)}.")
        if not rows or max(map(len, rows)) > len(keys):
            raise InputError("Copy one row for each product, in the order of these columns or with a row of titles.")
        if top + len(rows) > MAX_PRODUCTS:
            raise InputError(f"That makes {top + len(rows):,} products, past the limit of {MAX_PRODUCTS}.")
        data = self.document.data
        for _ in range(added := top + len(rows) - self.rowCount()):
            data = with_new_product(data)
        if added > 0 and "forecast" not in keys:
            remarks.append("New products start with a copy of the last one's forecast. Give each its own.")
        for at, key in enumerate(keys):
            cells: dict[int, Any] = {
                top + row: each[at] for row, each in enumerate(rows) if key and any(each[at : at + 1])
            }
            if key and key not in _TEXT:
                try:
                    cells = dict(zip(cells, read_or_ask(self, FIELDS[key].label, list(cells.values())), strict=True))
                except InputError as error:
                    raise InputError(f"{FIELDS[key].label}: {error}") from None
            for row, value in cells.items():
                data = _with(data, row, str(key), value)
        say(self.problem, " ".join(remarks))
        return data


def _with(data: dict[str, Any], row: int, key: str, value: Any) -> dict[str, Any]:
    if key == "name":
        return with_name(data, row, value, usable_names(data))
    return with_value(data, ("products", row, key), value)
