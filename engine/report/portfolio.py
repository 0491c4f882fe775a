"""Many changeovers at a glance, and their orders and price changes in one list each."""

from collections.abc import Sequence
from dataclasses import dataclass

from engine.model.progress import Progress
from engine.planning.make import first_plan
from engine.planning.outcome.accounts import Accounts, price_changes
from engine.planning.outcome.risk import profit_range
from engine.planning.plan import Plan
from engine.report.tables import Cell, Kind, Sheet, Table, column
from engine.report.warnings import plan_warnings

Row = tuple[Cell, ...]

_GLANCE: dict[str, Kind] = {
    "Changeover": "text",
    "Currency": "text",
    "Order value": "money",
    "Profit": "money",
    "Profit on average": "money",
    "Profit, low": "money",
    "Profit, high": "money",
    "Sales against plan": "share",
    "Price changes due": "count",
    "Warnings": "count",
    "File": "text",
}
_ORDER: dict[str, Kind] = {"Code": "text", "Product": "text", "To order": "count", "Unit cost": "price"}
_ORDER |= {"Order value": "money", "Currency": "text", "File": "text"}
_CHANGE: dict[str, Kind] = {"Code": "text", "Product": "text", "Date": "date", "Old price": "price"}
_CHANGE |= {"New price": "price", "Currency": "text", "Period": "count", "File": "text"}


@dataclass(frozen=True)
class ChangeoverSummary:
    """Plain values, so that a worker process can hand them back."""

    file: str
    glance: Row
    warnings: tuple[str, ...]
    orders: tuple[Row, ...] = ()
    changes: tuple[Row, ...] = ()
    failed: bool = False

    @classmethod
    def unplanned(cls, file: str, words: str) -> "ChangeoverSummary":
        return cls(file, ("Not planned", *[None] * (len(_GLANCE) - 3), 1, file), (words,), failed=True)

    @classmethod
    def of(cls, file: str, plan: Plan) -> "ChangeoverSummary":
        scenario, accounts, changes, pace = plan.scenario, Accounts.of(plan), price_changes(plan), None
        if plan.season and (planned := first_plan(plan, Progress()).paths.sales[:, : plan.period - 1].sum()):
            pace = float(plan.season.sales.sum() / planned)
        warnings, currency = tuple(plan_warnings(plan)), scenario.currency
        risk = profit_range(plan)
        figures = (float(accounts.order_value.sum()), plan.season_profit, risk.average, *risk.profit_range, pace)
        due, named = (
            sum(each.period == plan.period for each in changes),
            [(each.code or None, each.name) for each in scenario.products],
        )
        bought = zip(named, accounts.order.tolist(), accounts.order_cost.tolist(), strict=True)
        return cls(
            file,
            (scenario.name or file, currency, *figures, due, len(warnings), file),
            warnings,
            tuple((*name, units, cost, units * cost, currency, file) for name, units, cost in bought if units),
            tuple(
                (*named[product], scenario.horizon.date(period), old, new, currency, period, file)
                for period, product, old, new in changes
            ),
        )


def _table(title: str, kinds: dict[str, Kind], rows: Sequence[Row], note: str = "") -> Table:
    columns = (column(name, kind, (row[at] for row in rows)) for at, (name, kind) in enumerate(kinds.items()))
    return Table(title, tuple(columns), note)


def portfolio_sheets(changeovers: Sequence[ChangeoverSummary]) -> list[Sheet]:
    note = "Profit is if sales go as forecast, and lies from low to high four times in five. "
    note += "Changes due are those of each plan's current period."
    tables = (
        _table("Changeovers", _GLANCE, [each.glance for each in changeovers], note),
        _table("Orders", _ORDER, [row for each in changeovers for row in each.orders]),
        _table(
            "Price changes", _CHANGE, [row for each in changeovers for row in each.changes], "If sales go as forecast."
        ),
    )
    warnings = (f"{each.file}: {words}" for each in changeovers for words in each.warnings)
    return [
        *(Sheet(each.title, (each,), compact=True) for each in tables),
        Sheet("Warnings", (), notes=("Warnings", *(list(warnings) or ["There are none."])), compact=True),
    ]
