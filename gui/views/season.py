"""How is it going: actuals against the plan, and the plan for the rest."""

from typing import Any

from engine import InputError, Plan
from engine.model.scenario import Horizon
from engine.report.season import season_sheets
from engine.report.tables import Sheet
from gui.dialogs.grid import Columns, GridDialog
from gui.forms.curve import period_labels
from gui.jobs import Work
from gui.session import Session
from gui.views.base import SheetPage
from gui.widgets.basics import across, ask, button
from gui.widgets.sheet import SheetView

_COLUMNS = {"actual_prices": "price", "actual_sales": "units sold", "actual_stock": "left (optional)"}


def actuals_from(columns: Columns, names: list[str], labels: list[str]) -> dict[str, list[Any]]:
    """Each key's list for each product, from a grid with `_COLUMNS` for one product after another."""
    seen = max((row + 1 for values in columns for row, value in enumerate(values) if value is not None), default=0)
    actuals: dict[str, list[Any]] = {key: [] for key in _COLUMNS}
    for at, name in enumerate(names):
        prices, sales, stock = (values[:seen] for values in columns[3 * at : 3 * at + 3])
        counted = any(units is not None for units in stock)
        for label, price, sold, left in zip(labels, prices, sales, stock, strict=False):
            if bool(price) != (sold is not None) and (price or sold):
                raise InputError(f"{name}, {label}: enter both the price and the units sold, or neither.")
            if counted and left is None:
                raise InputError(f"{name}, {label}: enter the units left in every period so far, or in none.")
            if (price or 0) < 0 or any(units < 0 or units % 1 for units in (sold or 0, left or 0)):
                raise InputError(f"{name}, {label}: units must be whole, and nothing can be below 0.")
        for key, values in zip(_COLUMNS, (prices, sales, stock if counted else []), strict=True):
            actuals[key].append([value or 0 for value in values] or None)
    return actuals


class SeasonView(SheetPage):
    def __init__(self, session: Session) -> None:
        super().__init__(session, lead=2)
        self.calendar = SheetView()
        enter = button("Enter actuals…", self.enter, "Type or paste each period's prices and sales")
        load = button("Import actuals…", self.load, "Read them from a CSV or Excel file")
        self.arrange(self.sheet_view, self.calendar, controls=across(enter, load, None))

    def work(self, plan: Plan) -> Work | None:
        if not plan.scenario.has_actuals:
            hint = "Once selling has begun, enter the sales so far. Crossfade updates the forecast and plans the rest."
            self.sheet_view.show_sheet(Sheet("", (), notes=(hint,)))
            self.calendar.hide()
            return None

        return lambda progress, _: season_sheets(plan, progress)

    def draw(self, result: list[Sheet]) -> None:  # type: ignore[override]
        self.sheet_view.show_sheet(result[0])
        self.calendar.show()
        self.calendar.show_sheet(Sheet(result[1].name, result[1].tables))

    def enter(self) -> None:
        # From the data, not the scenario, so that a mistake in the actuals can be mended here.
        document = self.session.document
        if any(problem.location[:1] == ("horizon",) for problem in document.problems) or not document.get(
            ("products",)
        ):
            ask(self, "Correct the marked inputs first.")
            return
        products, labels = (
            document.get(("products",)),
            period_labels(Horizon.model_validate(document.get(("horizon",)))),
        )
        names = [str(product.get("name", "")) for product in products]
        columns = {
            f"{at + 1}. {names[at]}\n{title}": product.get(key, [])
            for at, product in enumerate(products)
            for key, title in _COLUMNS.items()
        }
        hint = "One row for each period so far. Leave a product's price empty, or 0, where it was not on sale."
        dialog = GridDialog(self, "Actuals", hint, labels, columns, lambda found: actuals_from(found, names, labels))
        if dialog.exec():
            self._record(dialog.converted)
        dialog.deleteLater()

    def load(self) -> None:
        from gui.dialogs.actuals import ActualsDialog

        try:
            if (scenario := self.session.document.scenario) is None:
                raise InputError("Correct the marked inputs first.")
            dialog = ActualsDialog(self, self.session.jobs, scenario)
        except InputError as error:
            ask(self, str(error))
            return
        if dialog.exec() and dialog.actuals:
            self._record(dialog.actuals.values)
        dialog.deleteLater()

    def _record(self, actuals: dict[str, list[Any]]) -> None:
        """Once selling has begun the stock is bought, so later edits must not choose it again."""
        plan = self.session.current
        bought = {"stock": list(plan.stock)} if plan and any(actuals["actual_sales"]) else {}
        self.session.document.set_for_products("actuals", **actuals, **bought)
