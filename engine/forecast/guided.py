"""Guided set-up: from answers in business terms to the Scenario that reproduces them.

Six answers fix six numbers, each in closed form. Today's sales and the share who buy give market
size and the old product's appeal; the rise on a price cut gives price sensitivity; the share at launch
and the period of overtaking give the gap between the two appeals; the final sales give their level.
"""

import datetime
import math
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

from pydantic import ValidationError, create_model

from engine.forecast.history import CalendarUnit
from engine.forecast.price_cut import PRICE_CUT, sensitivity_for
from engine.model.errors import InputError, Location, Problem
from engine.model.fields import NonNegative, Number, Periods, Positive, Units
from engine.model.scenario import Scenario
from engine.model.validation import scenario_from_dict


@dataclass(frozen=True)
class Answers:
    """Sales are units a period, with plenty of stock and both prices held where they are stated."""

    name: str = "My changeover"
    currency: str = "USD"
    unit: CalendarUnit = "week"
    periods: int = 26
    start: datetime.date | None = None
    old_name: str = "Old model"
    new_name: str = "New model"
    # Today, while the old product is the only one on sale.
    old_price: float = 500.0
    old_sales: float = 120.0
    # Of the customers who consider it today, the share who buy, as 0.3.
    share_who_buy: float = 0.3
    # The rise in today's sales if its price were cut by 10%, as 0.25.
    sales_rise: float = 0.25
    new_price: float = 600.0
    # The new product's sales in the last period, with the old one still on sale beside it.
    new_sales: float = 130.0
    # The first period in which the new product is on sale.
    launch: int = 1
    # In that period, the new product's share of the two products' sales, as 0.1.
    launch_share: float = 0.1
    # The first period in which the new product outsells the old.
    overtakes: int = 12
    old_cost: float = 300.0
    old_salvage: float = 100.0
    new_cost: float = 370.0
    new_salvage: float = 300.0
    # Units of the old product already owned.
    old_on_hand: int = 0

    @property
    def prices(self) -> tuple[float, float]:
        return self.old_price, self.new_price


_KINDS: dict[str, Any] = {
    **dict.fromkeys(("periods", "launch", "overtakes"), Periods),
    **dict.fromkeys(("old_price", "old_sales", "new_price", "new_sales"), Positive),
    **dict.fromkeys(("share_who_buy", "sales_rise", "launch_share"), Positive),
    **dict.fromkeys(("old_cost", "new_cost"), NonNegative),
    **dict.fromkeys(("old_salvage", "new_salvage"), Number),
    "old_on_hand": Units,
}
_SOURCES: dict[str, Location] = {
    "arrivals": ("old_sales", "share_who_buy"),
    "price_sensitivity": ("sales_rise", "old_price"),
    "appeal": ("sales_rise", "new_price", "overtakes"),
}
_Numbers = create_model("_Numbers", **_KINDS)


def scenario_from_answers(answers: Answers) -> Scenario:
    """Raises InputError. Each problem's location lists the fields of Answers that it concerns."""
    if problems := list(_number_problems(answers)) or list(_contradictions(answers)):
        raise InputError(*problems)
    arrivals = answers.old_sales / answers.share_who_buy
    sensitivity = sensitivity_for(answers.sales_rise, answers.old_price, answers.share_who_buy)
    # The gap in utility, new less old, is a line that crosses 0 as the period of overtaking begins.
    crossing, end = answers.overtakes - 1, answers.periods - 0.5
    speed = -_log_odds(answers.launch_share) / (crossing - (answers.launch - 0.5))
    final_gap = speed * (end - crossing)
    final_sales = answers.new_sales * (1 + math.exp(-final_gap))
    if final_sales >= arrivals:
        raise InputError(_too_many_sales(answers, final_sales, arrivals))
    old_start = _log_odds(answers.share_who_buy)
    old_slope = (math.log(answers.new_sales / (arrivals - final_sales)) - final_gap - old_start) / end
    lines = ((old_start, old_slope), (old_start - speed * crossing, old_slope + speed))
    old, new = (
        {key: getattr(answers, f"{age}_{key}") for key in ("name", "cost", "salvage")}
        | {"appeal": {"start": start + sensitivity * price, "slope": slope}}
        for age, price, (start, slope) in zip(("old", "new"), answers.prices, lines, strict=True)
    )
    cut_price = float(f"{answers.old_price * (1 - PRICE_CUT):.12g}")
    old |= {"known_prices": [cut_price, answers.old_price], "on_hand": answers.old_on_hand}
    new |= {"known_prices": [answers.new_price], "launch": answers.launch}
    data = {
        "name": answers.name,
        "currency": answers.currency,
        "horizon": {"unit": answers.unit, "periods": answers.periods, "start": answers.start},
        "market": {"arrivals": arrivals, "price_sensitivity": sensitivity},
        "products": [old, new],
    }
    try:
        return scenario_from_dict(data)
    except InputError as error:
        raise InputError(*map(_in_answers, error.problems)) from None


def _log_odds(share: float) -> float:
    return math.log(share / (1 - share))


def _number_problems(answers: Answers) -> Iterator[Problem]:
    try:
        _Numbers.model_validate(vars(answers))
    except ValidationError as error:
        for detail in error.errors():
            missing = detail["input"] is None
            yield Problem(detail["loc"], "is missing." if missing else str(detail["ctx"]["error"]))


def _contradictions(answers: Answers) -> Iterator[Problem]:
    unit, share = answers.unit, answers.share_who_buy
    if unit not in ("day", "week", "month", "year"):
        yield Problem(("unit",), f"must be day, week, month or year, not {unit!r}.")
    if share >= 1:
        yield Problem(("share_who_buy",), "must be below 100%: some interested customers buy nothing.")
    elif share * (1 + answers.sales_rise) >= 1:
        yield Problem(
            ("sales_rise", "share_who_buy"),
            f"With {share:.0%} of interested customers buying already, sales can rise by less than "
            f"{1 / share - 1:.0%} even if all of them buy. Lower the rise or the share who buy.",
        )
    if answers.launch_share >= 0.5:
        yield Problem(
            ("launch_share", "overtakes"),
            "With half of sales or more at launch, the new product has nothing left to overtake. "
            "Enter a share below 50%.",
        )
    if answers.overtakes <= answers.launch:
        yield Problem(
            ("overtakes", "launch"),
            f"The new product launches behind the old in {unit} {answers.launch}, so it can overtake in "
            f"{unit} {answers.launch + 1} at the earliest.",
        )
    elif answers.overtakes > answers.periods:
        yield Problem(
            ("overtakes", "periods"),
            f"The new product overtakes in {unit} {answers.overtakes}, after the plan ends in {unit} "
            f"{answers.periods}. Plan for longer, or have it overtake sooner.",
        )


def _too_many_sales(answers: Answers, final_sales: float, arrivals: float) -> Problem:
    return Problem(
        ("new_sales", "old_sales", "share_who_buy"),
        f"The two products would sell {final_sales:,.0f} in the last {answers.unit}, but today's sales and "
        f"the share who buy mean that only {arrivals:,.0f} customers a {answers.unit} are interested. "
        "Lower the new product's sales or the share who buy.",
    )


def _in_answers(problem: Problem) -> Problem:
    """A scenario's problem, placed at the answers that caused it."""
    key = str(problem.location[-1])
    if key in _SOURCES:
        return Problem(_SOURCES[key], f"These give a scenario whose {key.replace('_', ' ')} {problem.message}")
    if problem.location[0] != "products":
        return Problem((key,), problem.message)
    age = ("old", "new")[int(problem.location[1])]
    if key == "salvage":
        message = "A unit left over cannot fetch more than it cost. Lower the salvage or raise the cost."
        return Problem((f"{age}_salvage", f"{age}_cost"), message)
    return Problem((f"{age}_{'price' if key == 'known_prices' else key}",), problem.message)
