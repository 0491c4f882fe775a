"""Scenarios for tests."""

import re
from pathlib import Path

import numpy as np
from hypothesis import strategies as st

from engine import load_scenario, scenario_from_dict
from engine.model.validation import with_product_values, with_value
from tests.truth import shares

ROOT = Path(__file__).parents[1]
DATA = ROOT / "tests" / "data"
AWKWARD_NAMES = ("=1+1", "<b>x</b>", "Gerät/5 [EU]", "新型")
# The paper's notation and the methods' names, which no manager should meet.
JARGON = re.compile(
    r"[αβγλ]|\b(?:appeal|fluid|logit|salvage|ticks?|arrivals|heuristic|equation|exact|simulat\w*|standard error|bound"
    r"|policy|hedge\w*|sensitivity|poisson|belief|percentile)\b",
    re.IGNORECASE,
)


def reference_file(name):
    return DATA / "scenarios" / f"{name}.toml"


def reference(name):
    return load_scenario(reference_file(name))


def changed(scenario, products=None, **tables):
    """`products` has one value a product for each key; other arguments set keys of a table, or a top-level value."""
    data = with_product_values(scenario.to_dict(), products or {})
    for table, values in tables.items():
        for place, value in (
            [((key,), each) for key, each in values.items()] if isinstance(values, dict) else [((), values)]
        ):
            data = with_value(data, (table, *place), value)
    return scenario_from_dict(data)


def awkward_scenario():
    products = [
        {"name": name, "cost": 2, "salvage": 0.5, "appeal": {"start": 4 - at, "slope": 0.1 * (at - 1)}, "stock": 2}
        for at, name in enumerate(AWKWARD_NAMES)
    ]
    market = {"arrivals": 2, "price_sensitivity": 1}
    horizon = {"unit": "week", "periods": 5, "start": "2027-01-04"}
    return scenario_from_dict({"name": "<i>R&D</i>", "horizon": horizon, "market": market, "products": products})


def numbers(low, high):
    return st.integers(round(low * 100), round(high * 100)).map(lambda each: each / 100)


@st.composite
def small_scenarios(draw, unit="tick", products=(1, 3), response="linear", most_stock=3):
    """Every kind of curve, late launches, and stock that is decided."""
    periods = draw(st.integers(1, 5))

    def curve(low, high):
        line = st.tuples(numbers(low, high), numbers(low, high)).map(
            lambda ends: {"start": ends[0], "slope": (ends[1] - ends[0]) / periods}
        )
        return draw(numbers(low, high) | line | st.lists(numbers(low, high), min_size=periods, max_size=periods))

    market = {"arrivals": curve(0.1, 0.95 if unit == "tick" else 3), "outside_appeal": curve(-1, 1)}
    market |= {
        "price_response": response,
        "price_sensitivity": draw(numbers(*((1.5, 4) if response == "log" else (0.5, 2)))),
    }
    if response == "power":
        market["price_exponent"] = draw(numbers(0.6, 2))
    listed = [
        {
            "name": f"P{at}",
            "cost": draw(numbers(1.1, 2)),
            "salvage": draw(numbers(0.1, 1)),
            "appeal": curve(0, 4),
            "launch": draw(st.integers(1, periods)) if at else 1,
            "stock": draw(st.integers(1, most_stock)),
        }
        for at in range(draw(st.integers(*products)))
    ]
    return scenario_from_dict({"horizon": {"unit": unit, "periods": periods}, "market": market, "products": listed})


@st.composite
def ruled_scenarios(draw, unit="tick"):
    scenario = draw(small_scenarios(unit, products=(1, 2)))
    count = len(scenario.products)
    ladder = st.lists(numbers(0.5, 6), min_size=2, max_size=3, unique=True)
    rules = {
        key: [draw(each) for _ in range(count)]
        for key, each in (("price_points", ladder), ("never_raise", st.booleans()))
    }
    return changed(scenario, rules, rules={"review_every": draw(st.integers(1, 3))})


@st.composite
def own_sensitivities(draw, scenarios):
    """The same scenarios, with a price sensitivity for each product."""
    scenario = draw(scenarios)
    low, high = (1.5, 6) if scenario.market.price_response == "log" else (0.3, 3)
    return changed(scenario, {"price_sensitivity": [draw(numbers(low, high)) for _ in scenario.products]})


@st.composite
def promoted(draw, scenarios):
    """The same scenarios, with a temporary price for the first product."""
    scenario = draw(scenarios)
    first = draw(st.integers(1, scenario.horizon.periods))
    event = {"first": first, "last": draw(st.integers(first, scenario.horizon.periods)), "product": scenario.names[0]}
    return changed(scenario, events=[event | {"price": draw(numbers(0.4, 5))}])


def planner_case(scale=1, **changes):
    """A cheap and a dear product in a planner's terms, with no rules of their own."""
    products = [
        {"name": "Old", "cost": 12, "salvage": 4, "price": 20, "sales_rise": 30},
        {"name": "New", "cost": 55, "salvage": 40, "price": 90, "sales_rise": 20, "launch": 3},
    ]
    products[0]["forecast"] = [scale * each for each in (900, 1000, 1000, 700, 400, 200, 0, 50)]
    products[1]["forecast"] = {"points": [[3, 100 * scale], [6, 700 * scale], [8, 800 * scale]]}
    return changed(scenario_from_dict({"horizon": {"unit": "week", "periods": 8}, "products": products}), **changes)


def known_case(name):
    """Each once got a wrong answer."""
    return load_scenario(DATA / "cases" / f"{name}.toml")


def with_actuals(scenario, truth, prices, weeks, noise=0.0, seed=0):
    """The scenario with the sales that `truth` would bring at these prices."""
    moments, random = np.arange(0.005, 1, 0.01), np.random.default_rng(seed)
    sales = [
        np.mean([list(shares(truth, week, week - 1 + at, dict(enumerate(prices))).values()) for at in moments], axis=0)
        for week in range(1, weeks + 1)
    ]
    sold = np.transpose(sales) * truth.market.arrivals * np.exp(random.normal(0, noise, (len(prices), weeks)))
    return changed(
        scenario, {"actual_sales": sold.round().tolist(), "actual_prices": [[price] * weeks for price in prices]}
    )


def family(count):
    """Generations of one product, launched two weeks apart."""
    products = [
        {
            "name": f"Cordless drill {at + 1}",
            "code": f"00{at + 1}",
            "cost": 60 + 4 * at,
            "salvage": 30 + 3 * at,
            "price": 109 + 10 * at,
            "forecast": {"points": [[1, 300 - 280 * at // count], [26, 30 + 300 * at // count]]},
            "sales_rise": 25,
            "launch": 1 + 2 * max(at - count // 2, 0) % 20,
            "on_hand": 5000 * (at == 0),
            "price_points": [89 + 10 * (at + step) for step in range(4)],
        }
        for at in range(count)
    ]
    horizon = {"unit": "week", "periods": 26, "start": "2027-02-01"}
    return scenario_from_dict({"name": "Drill range", "currency": "USD", "horizon": horizon, "products": products})
