"""The scenarios that are measured, and the plain recursion that the solvers are measured against."""

from typing import Any

import numpy as np
from scipy.special import lambertw, wrightomega

from engine import Scenario, scenario_from_dict
from engine.model.arrays import Floats

WEEKS = 26


def _case(horizon: dict[str, Any], arrivals: float, **extras: Any) -> Scenario:
    """The costs and curves of the paper's case 5, stretched over the horizon."""
    slope = 0.06 * 100 / horizon["periods"]
    rules = extras.pop("product_rules", {})
    products = [
        {"name": "Old", "cost": 2, "salvage": 0.5, "appeal": {"start": 4, "slope": -slope}, **rules},
        {"name": "New", "cost": 3, "salvage": 2.7, "appeal": {"start": 0, "slope": slope}, **rules},
    ]
    market = {"arrivals": arrivals, "price_sensitivity": 1}
    return scenario_from_dict({"horizon": horizon, "market": market, "products": products, **extras})


def tick_case(ticks: int) -> Scenario:
    return _case({"unit": "tick", "periods": ticks}, 0.9)


def weekly_case(customers: float, weeks: int = WEEKS, **extras: Any) -> Scenario:
    return _case({"unit": "week", "periods": weeks}, customers / weeks, **extras)


def ladder_case(customers: float, points: int = 20, weeks: int = WEEKS, never_raise: bool = True) -> Scenario:
    ladder = np.linspace(1.5, 7.2, points).round(2).tolist()
    return weekly_case(customers, weeks, product_rules={"price_points": ladder, "never_raise": never_raise})


def plain_recursion(scenario: Scenario, side: int, function: str) -> Floats:
    """Equations 11 to 13 as one would first write them, for a `tick_case`."""
    data = scenario.to_dict()
    old, new = data["products"]
    stock = np.arange(side)
    value = old["salvage"] * stock[:, None] + new["salvage"] * stock
    for tick in range(scenario.horizon.periods, 0, -1):
        appeal = [each["appeal"]["start"] + each["appeal"]["slope"] * tick for each in (old, new)]
        z = np.zeros_like(value)
        z[1:] += np.exp(appeal[0] - 1 - np.diff(value, axis=0))
        z[:, 1:] += np.exp(appeal[1] - 1 - np.diff(value, axis=1))
        gain = lambertw(z).real if function == "lambertw" else wrightomega(np.log(np.maximum(z, 1e-300)))
        value = value + data["market"]["arrivals"] * gain
    return value


def every_rule_case(count: int) -> Scenario:
    """26 weeks and 20 price points a product, with every price rule on and the buy to be chosen."""
    products = []
    for at in range(count):
        usual, slope = 300 + 60 * at, 0.1 * (2 * at / (count - 1) - 1)
        points = [usual + 12 * step - 1 for step in range(-12, 8)]
        appeal = {"start": 0.008 * usual - 0.4 - 13 * slope - np.log(count), "slope": slope}
        product = {"name": f"Model {at + 1}", "cost": 0.55 * usual, "salvage": 0.25 * usual, "appeal": appeal}
        product |= {
            "price_points": points,
            "min_price": points[1],
            "max_price": points[-2],
            "never_raise": at < count / 2,
        }
        products.append(
            product | {"max_changes": 3, "min_step": 5, "max_step": 25, "min_periods_between": 3, "hold_until": 4}
        )
    products[0] |= {
        "current_price": 323,
        "on_hand": 40_000 // count,
        "last_period": 24,
        "clear": {"by": 20, "percent": 95},
    }
    rules = {"price_gap": 30, "review_periods": [week for week in range(1, 27) if week % 7]}
    market = {"arrivals": 4000, "price_sensitivity": 0.008}
    horizon = {"unit": "week", "periods": 26}
    return scenario_from_dict({"horizon": horizon, "market": market, "rules": rules, "products": products})


def range_case(count: int, ruled: bool) -> Scenario:
    """`every_rule_case`'s market, with free prices or with just price points and markdowns."""
    data = every_rule_case(count).to_dict()
    kept = ("name", "cost", "salvage", "appeal", *(("price_points", "never_raise") if ruled else ()))
    products = [{key: each[key] for key in kept if key in each} for each in data["products"]]
    return scenario_from_dict({"horizon": data["horizon"], "market": data["market"], "products": products})
