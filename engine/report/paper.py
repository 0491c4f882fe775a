"""Li and Graves's figures and tables, computed by the same engine that makes plans."""

import csv
from collections.abc import Callable, Iterator
from dataclasses import dataclass

import numpy as np

import resources
from engine.model.arrays import Floats, Stock
from engine.model.demand import Demand
from engine.model.problem import Problem
from engine.model.progress import Progress
from engine.model.scenario import Scenario
from engine.model.validation import scenario_from_dict
from engine.planning.make import make_plan
from engine.planning.outcome.explore import prices_at_held_stock
from engine.report.plan import lines
from engine.report.tables import Chart, Kind, Sheet, Table, column
from engine.solvers.exact.policy import ExactPolicy
from engine.studies.explain import turning_time
from engine.studies.policies import compare_policies

_TICKS = list(range(1, 101))
_ASSUMED = (
    "The text gives only some of this figure's parameters. The rest are from section 5.6: T = 100, λ = 0.1, a₀ = 4, "
    "β = 1, k = 0.06, costs 2 and 3, salvage 0.5 and 2.7. The paper prints no values for it."
)


@dataclass(frozen=True)
class Exhibit:
    sheet: Sheet
    # One for each row of a table, or for each case in a figure.
    cases: tuple[Scenario, ...]


def paper_case(
    name: str,
    k: float = 0.06,
    shares: tuple[float, float] = (0.25, 0.9),
    costs: tuple[float, float] = (2, 3),
    sensitivity: float = 1.0,
    outside_slope: float = 0.0,
    stock: int | None = None,
    starts: tuple[float, float] = (4, 0),
    periods: int = 100,
) -> Scenario:
    """A case in the form of section 5.6. `shares` are salvage as shares of cost."""
    products = [
        {
            "name": title,
            "cost": cost,
            "salvage": round(share * cost, 10),
            "appeal": {"start": start, "slope": slope},
            "stock": stock,
        }
        for title, cost, share, start, slope in zip(("Old", "New"), costs, shares, starts, (-k, k), strict=True)
    ]
    market = {"arrivals": 0.1, "price_sensitivity": sensitivity, "outside_appeal": {"start": 0, "slope": outside_slope}}
    horizon = {"unit": "tick", "periods": periods}
    return scenario_from_dict(
        {"name": f"Li and Graves, {name}", "horizon": horizon, "market": market, "products": products}
    )


def published(name: str) -> list[dict[str, float]]:
    with (resources.ROOT / "paper" / f"{name}.csv").open(encoding="utf-8", newline="") as stream:
        return [{key: float(value) for key, value in row.items()} for row in csv.DictReader(stream)]


def published_case(name: str, row: dict[str, float]) -> Scenario:
    costs = (row.get("cost_old", 2), row.get("cost_new", 3))
    return paper_case(name, row["k"], (row["salvage_share_old"], row["salvage_share_new"]), costs)


def _held(case: Scenario, stock: Stock = (10, 10)) -> tuple[Floats, Floats]:
    """Prices and purchase rates at each tick, with the stock held."""
    demand = Demand(case)
    prices = prices_at_held_stock(ExactPolicy(Problem.of(case), stock), stock, _TICKS, Progress())
    arrivals, appeal = demand.at(np.array(_TICKS) - 1.0)
    return prices, arrivals * demand.response.shares(appeal, prices)


def _figure(
    number: int,
    cases: list[Scenario],
    panels: dict[tuple[str, str], dict[str, Floats]],
    note: str,
    x: tuple[str, list[int]] = ("Tick", _TICKS),
    marker: tuple[float, str] | None = None,
) -> Exhibit:
    """`panels` maps each chart's title and y title to its named curves."""
    columns = [column(x[0], "count", x[1])]
    for (title, _), curves in panels.items():
        columns += [
            column(f"{title}: {label}", "number", values, {"Old": 0, "New": 1}.get(label), label)
            for label, values in curves.items()
        ]
    table, charts, first = Table(f"Figure {number}", tuple(columns)), [], 1
    for (title, y_title), curves in panels.items():
        charts.append(Chart(title, table, 0, lines(first, len(curves)), y_title, marker))
        first += len(curves)
    return Exhibit(Sheet(f"Figure {number}", (table,), tuple(charts), (note,)), tuple(cases))


def _demand_curves(rates: Floats) -> dict[str, Floats]:
    return {"Old": rates[0], "New": rates[1], "No purchase": 0.1 - rates.sum(axis=0)}


def _figure_1(progress: Progress) -> Exhibit:
    case = paper_case("Figure 1", k=0.0125, starts=(5, 0), periods=400)
    demand, ticks = Demand(case), np.arange(1, 401)
    arrivals, appeal = demand.at(ticks - 1.0)
    rates = arrivals * demand.response.shares(appeal, np.full((2, 1), 3.0))
    note = "Demand with both prices at 3 (equation 1). The text gives no horizon; 400 ticks show the whole changeover."
    return _figure(1, [case], {("Demand", "Customers per tick"): _demand_curves(rates)}, note, ("Tick", ticks.tolist()))


def _figure_2(progress: Progress) -> Exhibit:
    case = paper_case("Figure 2", stock=10)
    prices, rates = _held(case)
    panels = {
        ("Prices at stock (10, 10)", "Price"): {"Old": prices[0], "New": prices[1]},
        ("Demand", "Customers per tick"): _demand_curves(rates),
    }
    return _figure(2, [case], panels, _ASSUMED, marker=(turning_time(case) or 0.0, "Proposition 3"))


def _figure_3(progress: Progress) -> Exhibit:
    cases = {
        f"kc = {slope:g}": paper_case(f"Figure 3, kc = {slope:g}", outside_slope=slope, stock=10)
        for slope in (-0.01, 0, 0.01)
    }
    held = {label: _held(case) for label, case in cases.items()}
    panels = {
        ("Old product's price", "Price"): {label: prices[0] for label, (prices, _) in held.items()},
        ("New product's price", "Price"): {label: prices[1] for label, (prices, _) in held.items()},
        ("Market share", "Share of customers"): {label: rates.sum(axis=0) / 0.1 for label, (_, rates) in held.items()},
    }
    return _figure(3, list(cases.values()), panels, f"{_ASSUMED} The slopes of outside appeal are chosen here.")


def _figure_4(progress: Progress) -> Exhibit:
    case = paper_case("Figure 4", k=0, starts=(4, 4), stock=10)
    new = {stock: _held(case, stock)[0][1] for stock in ((10, 10), (10, 1), (1, 10), (1, 1))}
    pairs = (((10, 1), (10, 10)), ((1, 1), (1, 10)), ((1, 10), (10, 10)), ((1, 1), (10, 1)))
    gaps = {f"{scarce} less {ample}": new[scarce] - new[ample] for scarce, ample in pairs}
    note = f"{_ASSUMED} Both appeals are held at 4."
    return _figure(4, [case], {("Effect of scarcity on the new product's price", "Price gap"): gaps}, note)


def _figure_5(progress: Progress) -> Exhibit:
    case, levels = paper_case("Figure 5", stock=10), list(range(1, 11))
    policy = ExactPolicy(Problem.of(case), (10, 10))
    prices = {f"{old} old": policy.quote(49, np.array([[old] * 10, levels])).prices for old in (1, 2, 3, 5, 10)}
    panels = {
        (f"{name} product's price at tick 50", "Price"): {label: each[at] for label, each in prices.items()}
        for name, at in (("New", 1), ("Old", 0))
    }
    return _figure(5, [case], panels, _ASSUMED, ("New product's stock", levels))


def _figure_6(progress: Progress) -> Exhibit:
    cases = {f"k = {k:g}": paper_case(f"Figure 6, k = {k:g}", k=k, stock=100) for k in (0.06, 0.12, 0.24)}
    held = {label: _held(case, (100, 100)) for label, case in cases.items()}
    panels = {
        ("New product's price", "Price"): {label: prices[1] for label, (prices, _) in held.items()},
        ("New product's demand", "Customers per tick"): {label: rates[1] for label, (_, rates) in held.items()},
        ("Old product's demand", "Customers per tick"): {label: rates[0] for label, (_, rates) in held.items()},
    }
    return _figure(
        6, list(cases.values()), panels, "Transition speed, with ample stock. The paper prints no values for it."
    )


def _figure_7(progress: Progress) -> Exhibit:
    cases = {
        f"β = {beta:g}": paper_case(f"Figure 7, β = {beta:g}", sensitivity=beta, stock=100) for beta in (0.5, 1, 2)
    }
    held = {label: _held(case, (100, 100))[0] for label, case in cases.items()}
    panels = {
        (f"{name} product's price", "Price"): {label: prices[at] for label, prices in held.items()}
        for at, name in enumerate(("Old", "New"))
    }
    return _figure(
        7, list(cases.values()), panels, "Price sensitivity, with ample stock. The paper prints no values for it."
    )


def _table(
    number: int, rows: list[dict[str, object]], kinds: dict[str, Kind], cases: list[Scenario], *notes: str
) -> Exhibit:
    columns = tuple(
        column(title, kinds.get(title.split(",")[0], "number"), (row[title] for row in rows)) for title in rows[0]
    )
    return Exhibit(Sheet(f"Table {number}", (Table(f"Table {number}", columns),), notes=notes), tuple(cases))


def _published_cases(
    table: str, title: str, progress: Progress
) -> Iterator[tuple[dict[str, float], Scenario, dict[str, object]]]:
    rows = published(table)
    for number, row in enumerate(rows, start=1):
        progress.report(number / len(rows))
        lead = {"Row": number, "k": row["k"], "s₁/c₁": row["salvage_share_old"], "s₂/c₂": row["salvage_share_new"]}
        yield row, published_case(f"{title}, row {number}", row), dict(lead)


def _pair(row: dict[str, float], stem: str) -> Stock:
    return int(row[f"{stem}_old"]), int(row[f"{stem}_new"])


def _table_3(progress: Progress) -> Exhibit:
    rows, cases = [], []
    for row, case, lead in _published_cases("inventories", "Table 3", progress):
        stocks = {"Stock, published": str(_pair(row, "stock")), "Stock, computed": str(make_plan(case).stock)}
        rows.append(lead | {"c₁": row["cost_old"], "c₂": row["cost_new"]} | stocks)
        cases.append(case)
    agree = sum(row["Stock, published"] == row["Stock, computed"] for row in rows)
    return _table(
        3,
        rows,
        {"Stock": "text"},
        cases,
        f"{agree} of the {len(rows)} optimal stocks in Table 3 and its appendix match.",
    )


def _table_4(progress: Progress) -> Exhibit:
    rows, cases = [], []
    for row, case, lead in _published_cases("table_4", "Table 4", progress):
        plan = make_plan(case)
        found, printed = compare_policies(plan), _pair(row, "heuristic")
        old, new = found.fixed_price.prices or (None, None)
        rows.append(
            lead
            | {
                "Heuristic stock, published": str(printed),
                "Heuristic ratio, published": row["heuristic_performance"],
                "Heuristic ratio, computed at that stock": make_plan(case, stock=printed).expected_profit
                / plan.expected_profit,
                "Heuristic stock, ours": str(found.heuristic.stock),
                "Heuristic ratio, ours": found.heuristic.performance,
                "Old price, published": row["fixed_price_old"],
                "Old price, computed": old,
                "New price, published": row["fixed_price_new"],
                "New price, computed": new,
                "Fixed-price ratio, published": row["fixed_price_performance"],
                "Fixed-price ratio, computed": found.fixed_price.performance,
            }
        )
        cases.append(case)
    kinds: dict[str, Kind] = {"Heuristic stock": "text", "Old price": "price", "New price": "price"}
    kinds |= {"Heuristic ratio": "ratio", "Fixed-price ratio": "ratio"}
    note = "The paper does not say how its heuristic rounds; ours rounds to the nearest unit. Ratios are of profit."
    return _table(4, rows, kinds, cases, note)


EXHIBITS: dict[str, Callable[[Progress], Exhibit]] = {
    "figure-1": _figure_1,
    "figure-2": _figure_2,
    "figure-3": _figure_3,
    "figure-4": _figure_4,
    "figure-5": _figure_5,
    "figure-6": _figure_6,
    "figure-7": _figure_7,
    "table-3": _table_3,
    "table-4": _table_4,
}
