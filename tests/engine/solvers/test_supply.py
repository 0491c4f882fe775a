"""Packs, a budget, holding cost, deliveries and withdrawal, against a plain dynamic program."""

import itertools
import math

import numpy as np
import pytest
from scipy.integrate import solve_ivp
from scipy.special import lambertw

from engine import InputError, look_up, make_plan, scenario_from_dict, simulate
from engine.planning.buy.inventory import inventory_table
from tests.cases import changed, reference

SIDE = 22


def supply_case(seed, unit, ladder=False):
    random = np.random.default_rng(seed)
    periods, arrivals = (30, 0.8) if unit == "tick" else (4, 6)
    products = []
    for at in range(2):
        appeal = {"start": 4.5 - 2 * at, "slope": (2 * at - 1) * 2 / periods}
        product = {"name": f"P{at}", "cost": 2 + at / 2, "salvage": 0.4 + at, "appeal": appeal}
        product |= {"holding_cost": random.uniform(0, 1) / periods, "on_hand": int(random.integers(3))}
        product |= {"pack_size": int(random.integers(1, 5)), "min_order": int(random.integers(7)), "max_order": 12}
        product["deliveries"] = [
            {"period": int(period), "units": int(random.integers(1, 4))}
            for period in random.integers(1, periods * 3 // 4 + 1, random.integers(3))
        ]
        products.append(product | ({"price_points": [2.5, 3.5, 4.5]} if ladder else {}))
    products[0]["last_period"] = periods - seed % 2 * (periods // 4)
    data = {"horizon": {"unit": unit, "periods": periods}, "market": {"arrivals": arrivals, "price_sensitivity": 1}}
    return data | {"products": products, "rules": {"budget": random.uniform(10, 40)}}


def plain_optimum(data):
    """The best stock and its profit, from the value of every stock up to SIDE."""
    products, periods, ticks = data["products"], data["horizon"]["periods"], data["horizon"]["unit"] == "tick"
    stock, arrivals = np.indices((SIDE, SIDE)), data["market"]["arrivals"]

    def rate(values, period, time, prices):
        selling = [period <= each.get("last_period", periods) for each in products]
        held = sum(each["holding_cost"] * units * on for each, units, on in zip(products, stock, selling, strict=True))
        worth = np.array([values - np.roll(values, 1, axis) for axis in (0, 1)])
        appeal = np.array([each["appeal"]["start"] + each["appeal"]["slope"] * time for each in products])[
            :, None, None
        ]
        offered = (stock > 0) * np.array(selling)[:, None, None]
        if prices is None:
            return arrivals * lambertw((np.exp(appeal - 1 - worth * offered) * offered).sum(axis=0)).real - held
        price = np.array(prices)[:, None, None]
        weights = np.exp(appeal - price) * offered
        return arrivals * (weights * (price - worth)).sum(axis=0) / (1 + weights.sum(axis=0)) - held

    def earlier(values, period, prices):
        if ticks:
            return values + rate(values, period, period, prices)

        def slope(time, flat):
            return -rate(flat.reshape(SIDE, SIDE), period, time, prices).ravel()

        return solve_ivp(slope, (period, period - 1), values.ravel(), rtol=1e-9, atol=1e-9).y[:, -1].reshape(SIDE, SIDE)

    values = sum(each["salvage"] * units for each, units in zip(products, stock, strict=True))
    ladders = [each.get("price_points") for each in products]
    for period in range(periods, 0, -1):
        values = np.max(
            [earlier(values, period, each) for each in (itertools.product(*ladders) if ladders[0] else [None])], 0
        )
        for axis, product in enumerate(products):
            units = sum(lot["units"] for lot in product["deliveries"] if lot["period"] == period)
            values = values.take(np.arange(SIDE) + units, axis, mode="clip") - units * product["cost"]
    best = (-math.inf, ())
    for orders in itertools.product(range(13), repeat=2):
        pairs = list(zip(products, orders, strict=True))
        placeable = all(
            not units or (units >= each["min_order"] and units % each["pack_size"] == 0) for each, units in pairs
        )
        if placeable and sum(each["cost"] * units for each, units in pairs) <= data["rules"]["budget"]:
            held = tuple(each["on_hand"] + units for each, units in pairs)
            best = max(best, (values[held] - np.dot([each["cost"] for each in products], held), held))
    return best


@pytest.mark.parametrize("seed", range(4))
@pytest.mark.parametrize("ladder", [False, True], ids=["free", "ladder"])
@pytest.mark.parametrize("unit", ["tick", "week"])
def test_small_cases_match_a_plain_dynamic_program(seed, ladder, unit):
    data = supply_case(seed, unit, ladder)
    (profit, stock), plan = plain_optimum(data), make_plan(scenario_from_dict(data))
    assert (plan.method, plan.stock) == ("exact", stock)
    assert plan.expected_profit == pytest.approx(profit, abs=1e-4)
    played = simulate(plan, runs=1500, seed=seed)
    assert played.mean_profit == pytest.approx(profit, abs=4 * played.standard_error)
    assert plan.paths.stock == pytest.approx(played.seasons.paths.stock, abs=0.35)
    assert np.isnan(plan.course.prices[0, data["products"][0]["last_period"] :]).all()


def test_the_compiled_kernel_and_other_responses_carry_holding_cost(monkeypatch):
    data = supply_case(1, "week")
    monkeypatch.setattr("engine.solvers.exact.backend.is_loaded", lambda name: True)
    assert make_plan(scenario_from_dict(data)).expected_profit == pytest.approx(plain_optimum(data)[0], abs=1e-4)
    data["market"] |= {"price_response": "power", "price_exponent": 1}
    assert make_plan(scenario_from_dict(data)).expected_profit == pytest.approx(plain_optimum(data)[0], abs=1e-4)


@pytest.mark.parametrize(
    "terms",
    [
        {"holding_cost": [6, 9]},
        {"pack_size": [25, 40], "min_order": [100, None], "max_order": [None, 90]},
        {"deliveries": [None, [{"period": 9, "units": 60}]]},
    ],
    ids=["holding", "packs", "delivery"],
)
def test_the_large_volume_method_is_near_the_exact_one(terms):
    scenario = changed(reference("routers"), terms, rules={"budget": 110_000})
    exact, fluid = (make_plan(scenario, method=method) for method in ("exact", "fluid"))
    assert 0.975 * exact.expected_profit < fluid.expected_profit < exact.expected_profit + 4 * fluid.standard_error
    assert fluid.upper_bound > exact.expected_profit
    assert not fluid.breaches


@pytest.mark.parametrize("method", ["exact", "fluid"])
def test_the_inventory_table_shows_only_orders_that_can_be_placed(method):
    terms = {"pack_size": [12, 10], "min_order": [60, None], "max_order": [None, 110], "on_hand": [5, None]}
    plan = make_plan(changed(reference("routers"), terms, rules={"budget": 112_000}), method=method)
    table = inventory_table(plan)
    shown = [table.stock_at(*cell) for cell in np.argwhere(np.isfinite(table.profit))]
    assert len(shown) > 8
    for old, new in shown:
        assert old == 5 or (old >= 65 and (old - 5) % 12 == 0)
        assert new % 10 == 0 and new <= 110
        assert 520 * (old - 5) + 690 * new <= 112_000
    assert table.best == plan.stock in shown


def test_a_product_that_is_out_of_stock_is_priced_when_its_delivery_comes():
    scenario = changed(reference("routers"), {"stock": [60, 0], "deliveries": [None, [{"period": 9, "units": 70}]]})
    for plan in (make_plan(scenario), make_plan(scenario, method="fluid")):
        assert np.isnan(plan.course.prices[1]).tolist()[:9] == [True] * 8 + [False]
        assert look_up(plan, 9, (10, 0)).prices[1] > 690


@pytest.mark.parametrize(
    ("terms", "words"),
    [
        (
            {"deliveries": [[{"period": 30, "units": 5}], None]},
            r"products\[1\].deliveries\[1\].period: week 30 is after",
        ),
        ({"reorder": [None, {"period": 6, "arrives": 4}]}, r"reorder.arrives: would come before it is ordered"),
        ({"reorder": [None, 6]}, r"reorder: must be a table of keys. Write it like \{ period"),
        ({"pack_size": [12, None], "max_order": [10, None]}, "Enter 12 or more, or 0"),
        ({"last_period": [None, 3], "launch": [None, 5]}, "last_period: week 3 is out of range. Enter 5 to 18"),
        ({"min_step": [20, None], "max_step": [10, None]}, "Enter 10 or less"),
    ],
)
def test_bad_terms_are_named(terms, words):
    with pytest.raises(InputError, match=words):
        changed(reference("routers"), terms)
