"""From plain data to a checked Scenario, or to messages that name each field and its remedy."""

import copy
import difflib
import typing
from collections.abc import Iterator, Mapping, Sequence
from typing import Any

import numpy as np
from pydantic import BaseModel, ValidationError

from engine.model.demand import Demand, curve_values
from engine.model.errors import InputError, Location, Problem
from engine.model.fields import MAX_POINTS, MAX_UNITS, Curve
from engine.model.response import response_problems
from engine.model.scenario import FORMAT, Horizon, Product, Scenario

MAX_PRODUCTS = 30
MAX_APPEAL = 10_000


def scenario_from_dict(data: Mapping[str, Any]) -> Scenario:
    """Check data laid out like a scenario file. Raises InputError listing every problem found."""
    check_format(data)
    try:
        scenario = Scenario.model_validate(data)
    except ValidationError as error:
        raise InputError(*_field_problems(error)) from None
    problems = list(_problems_between_fields(scenario))
    if problems:
        raise InputError(*problems)
    return scenario


def with_value(data: Mapping[str, Any], location: Location, value: Any) -> dict[str, Any]:
    """A copy of plain scenario data with one value replaced. None removes the key."""

    def replaced(holder: Any, path: Location) -> Any:
        key, holder = path[0], copy.copy(holder)
        if len(path) > 1:
            holder[key] = replaced(holder[key] if isinstance(key, int) else holder.get(key, {}), path[1:])
        elif value is not None:
            holder[key] = value
        elif isinstance(key, int) or key in holder:
            del holder[key]
        return holder

    return dict(replaced(data, location))


def with_product_values(data: Mapping[str, Any], values: Mapping[str, Sequence[Any]]) -> dict[str, Any]:
    """`with_value` for every product: each key has one value a product."""
    for key, each in values.items():
        for index, value in enumerate(each):
            data = with_value(data, ("products", index, key), value)
    return dict(data)


def value_at(data: Any, location: Location) -> Any:
    """The value in plain scenario data, or None where there is none."""
    try:
        for key in location:
            data = data[key]
    except (KeyError, IndexError, TypeError):
        return None
    return data


def check_format(data: Mapping[str, Any]) -> None:
    version = data.get("format", FORMAT)
    if type(version) is not int or version < 1:
        raise InputError(Problem(("format",), f"{version!r} is not a format version. Write format = {FORMAT}."))
    if version > FORMAT:
        message = f"the file has format {version} and this Crossfade reads up to {FORMAT}. Install a newer one."
        raise InputError(Problem(("format",), message))


def layout_problems(data: Mapping[str, Any]) -> list[Problem]:
    """The problems that no form can show or mend: unknown keys and misplaced tables."""
    try:
        Scenario.model_validate(data)
    except ValidationError as error:
        mendable = ("value_error", "missing", "literal_error")
        kinds = (detail["type"] for detail in error.errors())
        return [each for each, kind in zip(_field_problems(error), kinds, strict=True) if kind not in mendable]
    return []


def _field_problems(error: ValidationError) -> Iterator[Problem]:
    for detail in error.errors():
        location, context = tuple(detail["loc"]), detail.get("ctx", {})
        match detail["type"]:
            case "value_error":
                message = str(context["error"])
            case "missing":
                message = "is missing. Enter a value."
            case "extra_forbidden":
                known = _keys_beside(location)
                nearest = difflib.get_close_matches(str(location[-1]).lower(), known, n=1, cutoff=0.5)
                remedy = f"Did you mean {nearest[0]}?" if nearest else f"The keys here are {', '.join(known)}."
                message = f"is not a known key. {remedy}"
            case "literal_error":
                message = f"must be {context['expected']}, not {detail['input']!r}."
            case "tuple_type":
                tables = _model_at(location) is not None
                message = "must be a list. " + (
                    f"Head each entry with [[{location[-1]}]]." if tables else "Write it like [499, 699]."
                )
            case "model_type":
                message = f"must be a table of keys. Write them under a [{location[0]}] heading."
            case _:
                message = f"{detail['msg']}."
        yield Problem(location, message)


def _model_at(location: Location) -> type[BaseModel] | None:
    model: type[BaseModel] | None = Scenario
    for key in location:
        if model and isinstance(key, str):
            annotation = model.model_fields[key].annotation
            kinds = (annotation, *typing.get_args(annotation))
            model = next((kind for kind in kinds if isinstance(kind, type) and issubclass(kind, BaseModel)), None)
    return model


def _keys_beside(location: Location) -> list[str]:
    model = _model_at(location[:-1])
    return list(model.model_fields) if model else []


def _problems_between_fields(scenario: Scenario) -> Iterator[Problem]:
    horizon, market = scenario.horizon, scenario.market
    if not 1 <= len(scenario.products) <= MAX_PRODUCTS:
        yield Problem(("products",), f"has {len(scenario.products)} entries. Give 1 to {MAX_PRODUCTS} products.")
        return
    try:
        horizon.date(horizon.periods + 1)
    except (ValueError, OverflowError):
        yield Problem(("horizon", "start"), "the horizon would end after the year 9999. Shorten it.")
    appeals: dict[Location, Curve] = {("market", "outside_appeal"): market.outside_appeal}
    appeals |= {("products", index, "appeal"): each.appeal for index, each in enumerate(scenario.products)}
    own: dict[Location, Curve] = {
        ("products", index, "own_prices"): each.own_prices
        for index, each in enumerate(scenario.products)
        if each.own_prices is not None
    }
    misfits = [
        Problem(
            location,
            f"has {len(curve)} values for {horizon.periods} periods. Give one a period, a number or a line.",
        )
        for location, curve in ({("market", "arrivals"): market.arrivals} | appeals | own).items()
        if isinstance(curve, tuple) and len(curve) != horizon.periods
    ]
    yield from misfits
    if not misfits:
        yield from _arrival_problems(scenario)
        for location, curve in appeals.items():
            if np.abs(_at_period_ends(curve, horizon)).max() > MAX_APPEAL:
                yield Problem(location, f"must stay within ±{MAX_APPEAL:,}. Ordinary values are 0 to 20.")
        for location, curve in own.items():
            if _at_period_ends(curve, horizon).min() <= 0:
                yield Problem(location, "must be above 0 in every period, before the launch too.")
    for index, product in enumerate(scenario.products):
        for key, message in _product_problems(product, scenario.names[:index], horizon):
            yield Problem(("products", index, key), message)
    yield from response_problems(scenario)
    yield from _range_problems(scenario)
    yield from _actuals_problems(scenario)
    for index, variant in enumerate(scenario.variants):
        for problem in _problems_between_fields(variant):
            yield Problem(("variants", index, *problem.location), problem.message)


def _range_problems(scenario: Scenario) -> Iterator[Problem]:
    for key, bounds in scenario.uncertainty:
        if len(bounds) != 2 or bounds[0] > bounds[1]:
            yield Problem(("uncertainty", key), "needs two numbers: the lowest, then the highest.")
        elif key != "launch_delay" and not (bounds[0] >= 0.01 * (key != "transition_speed") and bounds[1] <= 10):
            yield Problem(("uncertainty", key), "must lie between 0.01 and 10 times the forecast (1% to 1,000%).")


def _actuals_problems(scenario: Scenario) -> Iterator[Problem]:
    seen = max(max(len(each.actual_sales), len(each.actual_prices)) for each in scenario.products)
    unit = scenario.horizon.unit
    for index, product in enumerate(scenario.products):
        for key in ("actual_sales", "actual_prices", "actual_stock"):
            count = len(getattr(product, key))
            if count != seen and (count or key != "actual_stock"):
                message = f"has {count} values, but {seen} {unit}s have actuals. Give one for each."
                yield Problem(("products", index, key), message)
        for period, (units, price) in enumerate(zip(product.actual_sales, product.actual_prices, strict=False)):
            if units and not price:
                message = f"is 0 (not on sale) in {unit} {period + 1}, which has sales. Enter the price charged."
                yield Problem(("products", index, "actual_prices"), message)
                break
    if seen > scenario.horizon.periods:
        message = f"covers {seen} {unit}s, more than the horizon. Remove some, or lengthen the horizon."
        yield Problem(("products", 0, "actual_sales"), message)


def _at_period_ends(curve: Curve, horizon: Horizon) -> np.ndarray:
    """The curve's extremes in each period, shaped (2, periods)."""
    index = np.arange(horizon.periods)
    return np.array([curve_values(curve, horizon, index, index.astype(float) + end) for end in (0.0, 1.0)])


def _arrival_problems(scenario: Scenario) -> Iterator[Problem]:
    horizon, location = scenario.horizon, ("market", "arrivals")
    arrivals = _at_period_ends(scenario.market.arrivals, horizon)
    rounding = 1e-12 * np.abs(arrivals).max()
    lowest, highest = arrivals.min(axis=0), arrivals.max(axis=0)
    if lowest.min() < -rounding:
        first = int(np.argmax(lowest < -rounding))
        yield Problem(location, f"is {lowest[first]:g} in {horizon.unit} {first + 1}. It must be 0 or more.")
    elif horizon.ticks and highest.max() > 1 + rounding:
        first = int(np.argmax(highest > 1 + rounding))
        yield Problem(
            location,
            f"is {highest[first]:g} in tick {first + 1}, but a tick holds at most 1 customer. "
            "Lower it, or count time in days, weeks or months.",
        )
    elif Demand(scenario).customers > MAX_UNITS:
        yield Problem(location, f"adds up to more than the limit of {MAX_UNITS:,} customers. Lower it.")


def _product_problems(product: Product, earlier: tuple[str, ...], horizon: Horizon) -> Iterator[tuple[str, str]]:
    if not product.name.strip():
        yield "name", "is empty. Give the product a name."
    elif product.name in earlier:
        yield "name", f"{product.name!r} is used twice. Give each product its own name."
    if product.stock is None and product.salvage > product.cost:
        yield (
            "salvage",
            f"{product.salvage:g} is above the cost of {product.cost:g}, so buying more would always pay. "
            "Lower it, or fix the stock.",
        )
    if product.stock is not None and product.stock < product.on_hand:
        yield (
            "stock",
            f"{product.stock:,} is less than the {product.on_hand:,} on hand. Raise it or clear it.",
        )
    if product.launch > horizon.periods:
        yield "launch", f"{product.launch} is after the last {horizon.unit}. Enter 1 to {horizon.periods}."
    if len(product.price_points) > MAX_POINTS:
        yield "price_points", f"has {len(product.price_points):,} prices, past the limit of {MAX_POINTS}. Use fewer."
    floor = product.min_price or 0.0
    ceiling = np.inf if product.max_price is None else product.max_price
    if floor > ceiling:
        yield "min_price", f"{floor:g} is above max_price, {ceiling:g}. Change one of them."
    elif product.price_points and not any(floor <= price <= ceiling for price in product.price_points):
        yield "price_points", "none lies between min_price and max_price. Add one, or widen the limits."
