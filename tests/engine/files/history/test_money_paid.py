"""The same order lines, with their money laid out in many ways. Each gives the prices paid, or a question."""

import datetime

import numpy as np
import pytest

from engine.files.history.options import ChoiceNeeded
from tests.engine.files.history.test_weighing import text_of

NAMES = ("Kettle", "Toaster", "Blender", "Mixer")


def lines(seed, steps=(0, 0, 5, 10, 15, 20), count=240):
    """Each line's columns, by every title that a layout may use."""
    random = np.random.default_rng(seed)
    product, units = random.integers(0, 4, count), random.integers(1, 7, count)
    price, percent = np.array([39.9, 64.0, 119.5, 250.0])[product], random.choice(steps, count)
    day, gross = np.sort(random.integers(0, 84, count)), units * price
    net = gross * (1 - percent / 100)
    return {
        "date": [datetime.date(2025, 1, 6) + datetime.timedelta(int(each)) for each in day],
        "name": np.array(NAMES)[product],
        "units": units,
        "price": price,
        "percent": percent,
        "share": percent / 100,
        "off": gross - net,
        "off_each": (gross - net) / units,
        "flag": np.where(percent > 0, "Y", "N"),
        "gross": gross,
        "net": net,
        "net_each": net / units,
        "cost": 0.55 * price,
        "costs": 0.55 * gross,
        "profit": net - 0.55 * gross,
        "delivered": net + random.choice([4.9, 9.9], count),
        "delivery": np.zeros(count),
        "week": day // 7,
        "product": product,
    }


def table(columns, layout):
    columns["delivery"] = columns["delivered"] - columns["net"]
    pairs = [("Date", "date"), ("Product", "name"), ("Quantity", "units")]
    pairs += [each.split("=") for each in layout.split(",")]
    cells = [
        [f"{cell:.4f}".rstrip("0") + "0" if isinstance(cell, float) else str(cell) for cell in columns[key]]
        for _, key in pairs
    ]
    return "\n".join([",".join(title for title, _ in pairs), *map(",".join, zip(*cells, strict=True))])


def assert_paid(history, columns):
    for at, name in enumerate(history.names):
        own = columns["product"] == NAMES.index(name)
        units, money = (np.bincount(columns["week"][own], columns[key][own], 12) for key in ("units", "net"))
        assert history.units[at].tolist() == units.tolist()
        assert history.prices[at][units > 0] == pytest.approx(money[units > 0] / units[units > 0], rel=1e-3)


PROVED = [
    "Unit Price=price,Total=gross,Discounted=flag,Final Price=net",
    "Unit Price=price,Discount=percent,Gross Revenue=net",
    "Unit Price=price,Discount=percent,Total=gross,Amount Due=net",
    "Unit Price=price,Discount=percent,Sales=gross,Zahlbar=net",
    "Unit Price=price,Discount=percent,Price After Discount=net_each",
    "Unit Price=price,Discount=share,Total After Discount=net",
    "Unit Price=price,Total Before Discount=gross,Discount=off,Total After Discount=net",
    "Unit Price=price,Discount Price=net_each,Discount %=percent",
    "Unit Price=price,Discounted Price=net_each",
    "Unit Price=price,Discount=off_each,Total=net",
    "Unit Price=price,Discount per Unit=off_each",
    "Unit Price=price,Discount=off",
    "Unit Price=price,Discount=percent",
    "Unit Price=price,Discount=share,Revenue=gross",
    "Unit Price=price,Discount=percent,Shipping=delivery,Total=delivered",
    "Unit Price=price,Disc %=percent",
    "Unit Price=price,Disc=share,Unit Cost=cost",
    "Price=net_each,Discount=percent",
    "Price=net_each,Discount=share,Revenue=net",
    "Price=net_each,List Price=price,Discount=percent,Revenue=net",
    "Revenue=gross,Discount Amount=off,Net=net",
    "Revenue=gross,Discount=share",
    "Sales=net,Discount=share,Profit=profit",
    "Unit Price=price,Revenue=gross,Discount=off,Total Cost=costs,Profit=profit",
    "MRP=price,Offer Price=net_each",
]
DOUBTFUL = [
    "Unit Price=price,Discount Price=net_each",
    "Unit Price=price,Promo Price=net_each",
    "Unit Price=price,Total=gross,Zahlbar=net",
    "Unit Price=price,Markdown=percent",
    "Unit Price=price,Discount=off_each",
    "Cost=net_each",
    "Total Cost=net",
]


@pytest.mark.parametrize("layout", PROVED)
def test_the_values_show_what_was_paid(read, layout):
    columns = lines(1)
    assert_paid(read(table(columns, layout)).history, columns)


@pytest.mark.parametrize("layout", [*PROVED, *DOUBTFUL])
def test_any_discounts_give_the_price_paid_or_a_question_that_offers_it(read, layout):
    columns = lines(2, steps=range(1, 26))
    text = table(columns, layout)
    try:
        readings = [read(text)]
    except ChoiceNeeded as question:
        readings = [read(text, **{question.option: value}) for value, _ in question.choices]
    faults = []
    for reading in readings:
        try:
            assert_paid(reading.history, columns)
        except AssertionError as fault:
            faults.append(fault)
    assert len(faults) < len(readings), faults[0]


@pytest.mark.parametrize(
    ("title", "key"), [("Zork", "share"), ("Zork", "off"), ("Zork", "off_each"), ("Zork %", "percent")]
)
def test_a_discount_under_an_unknown_title_is_asked_about(read, title, key):
    own = lines(1, steps=(0, 0, 10, 20))
    content = text_of(
        {"Date": own["date"], "Item": own["name"], "Qty": own["units"], "Price": own["price"], title: own[key]}
    )
    with pytest.raises(ChoiceNeeded, match="other than a discount") as caught:
        read(content)
    offered = [read(content, mapping=each.value).total_revenue for each in caught.value.choices[:2]]
    assert offered == pytest.approx([own["gross"].sum(), (own["gross"] - own["off"]).sum()])


@pytest.mark.parametrize("values", [(0, 4.95, 6.9), (0, 1, 2, 3), (0, 0.4339, 0.7818)])
def test_other_small_numbers_are_not(read, values):
    own = lines(1)
    columns = {"Date": own["date"], "Item": own["name"], "Qty": own["units"], "Price": own["price"]}
    reading = read(text_of(columns | {"Zork": np.resize(values, len(own["date"]))}))
    assert reading.total_revenue == pytest.approx(own["gross"].sum())
