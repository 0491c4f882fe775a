"""What surrounds one of the document's curves, read from data that may hold mistakes elsewhere."""

import math
from typing import Any

import numpy as np
from pydantic import ValidationError

from engine.model.errors import Location
from engine.model.scenario import Event, Horizon
from engine.model.validation import value_at
from engine.report.fields import field_at
from engine.report.formatting import event_name
from engine.report.tables import Span
from gui.widgets.basics import short
from gui.widgets.curve_shapes import Setting, values_of


def checked_horizon(data: dict[str, Any]) -> Horizon | None:
    try:
        horizon = Horizon.model_validate(data.get("horizon"))
        horizon.date(horizon.periods)
    except (ValidationError, ValueError, OverflowError):
        return None
    return horizon


def curve_setting(data: dict[str, Any], location: Location, with_others: bool = True) -> Setting | None:
    if (horizon := checked_horizon(data)) is None:
        return None
    field, key, products = field_at(location), location[-1], data.get("products") or []
    product = int(location[1]) if location[0] == "products" else None
    unit = field.unit_for(str(data.get("currency") or "")[:8], horizon.unit)
    name = field.label if product is None else f"{_name(products[product])} {field.label.lower()}"
    spans = _spans(data, horizon)
    if key != "forecast" or product is None:
        floor = -math.inf if "appeal" in str(key) else 0.0
        return Setting(horizon, name, f"{field.label} ({unit})", product, floor=floor, spans=spans)
    others = []
    for at, other in enumerate(products if with_others else ()):
        if at != product and (values := values_of(other.get("forecast"), horizon)) is not None:
            on_sale = np.arange(1, horizon.periods + 1) >= _launch(other, horizon)
            others.append((at, _name(other), tuple(np.where(on_sale, values, np.nan).tolist())))
    first = _launch(products[product], horizon)
    return Setting(horizon, name, unit.capitalize(), product, first, 0.0, tuple(others), spans, starts_late=True)


def _name(product: dict[str, Any]) -> str:
    return short(str(product.get("name") or "Product"))


def _launch(product: dict[str, Any], horizon: Horizon) -> int:
    launch = product.get("launch")
    return launch if isinstance(launch, int) and 1 <= launch <= horizon.periods else 1


def _spans(data: dict[str, Any], horizon: Horizon) -> tuple[Span, ...]:
    names, spans = [each.get("name") for each in data.get("products") or []], []
    for listed in value_at(data, ("events",)) or []:
        try:
            event = Event.model_validate(listed)
        except ValidationError:
            continue
        if event.first <= event.last <= horizon.periods:
            product = names.index(event.product) if event.product and event.product in names else None
            spans.append(Span(event.first, event.last + 1, event.last + 1 - event.first, event_name(event), product))
    return tuple(spans)
