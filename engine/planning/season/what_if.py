"""The user's own order or price, as a change to a scenario's plain data. The plan is then made around it."""

from collections.abc import Iterable
from typing import Any

from engine.model.events import OWN_PRICE
from engine.model.validation import with_value


def with_order(data: dict[str, Any], product: int, units: int | None) -> dict[str, Any]:
    """None leaves the order to the plan again."""
    stock = None if units is None else units + data["products"][product].get("on_hand", 0)
    return with_value(data, ("products", product, "stock"), stock)


def with_own_price(data: dict[str, Any], product: int, periods: Iterable[int], price: float | None) -> dict[str, Any]:
    """It is kept as an event's price, so it holds for just those periods and no rule applies. None takes it back."""
    name, events, own = data["products"][product]["name"], [], dict[int, float | None]()
    for event in data.get("events") or ():
        if (event.get("name"), event.get("product")) == (OWN_PRICE, name) and not event.get("lift"):
            own |= dict.fromkeys(range(event["first"], event["last"] + 1), event.get("price"))
        else:
            events.append(event)
    runs: list[dict[str, Any]] = []
    for period, each in sorted((own | dict.fromkeys(periods, price)).items()):
        if runs and (runs[-1]["last"], runs[-1]["price"]) == (period - 1, each):
            runs[-1]["last"] = period
        elif each:
            runs.append({"name": OWN_PRICE, "first": period, "last": period, "product": name, "price": each})
    return with_value(data, ("events",), [*events, *runs] or None)
