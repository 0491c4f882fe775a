"""A sheet's layout, with the columns that it leaves to other sheets."""

from dataclasses import replace

from engine.files.history.assembling import products_down, unpivoted
from engine.files.history.layout import Layout, guessed
from engine.files.history.lookups import looked_up, paired
from engine.files.history.options import ColumnUse, Role
from engine.files.history.sheet_names import gives_way, money_in
from engine.files.history.tidy import tidied
from engine.files.history.weighing.case import MoneyAnswer

_WHEN_AND_WHERE: tuple[Role, ...] = ("period", "month", "year", "store")


def completed(guess: Layout, sheets: list[Layout], money: MoneyAnswer) -> Layout:
    """With what it lacks and another sheet lists: its orders' dates and statuses, its codes' names, and its money."""
    if len(sheets) < 2:
        return guess
    if not guess.money_columns and (long := _made_long(guess, money)):
        # Money can be looked up only for a column of products.
        priced = completed(long, sheets, money)
        return priced if priced.looked_up and priced.money_columns else guess
    others = [each for each in sheets if each.headers != guess.headers and each.sheet != guess.sheet]
    if guess.column("units") is None:
        return guess
    if guess.column("period") is None:
        guess = _with_looked_up(guess, others, "period", None, money)
    if not guess.columns("status"):
        # Another sheet's statuses may be those of products or customers.
        of_orders = [each for each in others if each.sheet in guess.looked_up]
        if of_orders or guess.columns("order"):
            guess = _with_looked_up(guess, of_orders or others, "status", guess.column("order"), money)
    # With no product, the key may be a bare "ID".
    for key_at in guess.columns("product") or guess.columns("ignore"):
        if guess.column("code") is None:
            guess = _with_looked_up(guess, others, "product", key_at, money)
    for twin in (each for each in sheets if money_in(each.sheet) and gives_way(each.sheet, guess.sheet)):
        if not guess.money_columns:
            guess = _with_money_of(guess, _made_long(twin, money) or twin, money)
    for key_at in (*guess.columns("code"), *guess.columns("product")):
        if not guess.money_columns:
            guess = _with_looked_up(guess, others, "price", key_at, money)
    return guess


def _made_long(guess: Layout, money: MoneyAnswer) -> Layout | None:
    """With a column of products, where each had a row or a column of its own."""
    if guess.problems or guess.grid.origin:
        return None
    products = {at: use.product for at, use in enumerate(guess.mapping) if use.role == "units" and use.product}
    keys = {at: guess.headers[at] for at, use in enumerate(guess.mapping) if use.role in _WHEN_AND_WHERE}
    # Nothing that it reads or doubts may get lost. Money is always doubted as units.
    plain = len(products) + len(keys) + len(guess.columns("ignore")) == len(guess.mapping)
    tidy = guess.header_row and not (guess.table.spent_rows or guess.grid.drawn_from)
    long = None
    if guess.grid.turned:
        long = unpivoted(replace(guess.grid.turn(), turned=False), always=True)
    elif len(products) > 1 and plain and tidy and (money_in(guess.sheet) or not guess.doubts):
        long = products_down(guess.grid, guess.header_row - 1, products, keys)
    return guessed(tidied(long, 1), money) if long else None


def _with_money_of(guess: Layout, twin: Layout, money: MoneyAnswer) -> Layout:
    """From a sheet that is laid out alike, with money in place of the units."""
    if not (role := money_in(twin.sheet)) or not (table := paired(guess.table, twin.table, role)):
        return guess
    wider = replace(guessed(table, money), looked_up=(*guess.looked_up, twin.sheet))
    return wider if wider.mapping == (*guess.mapping, ColumnUse(role)) else guess


def _with_looked_up(guess: Layout, others: list[Layout], role: Role, key_at: int | None, money: MoneyAnswer) -> Layout:
    for other in others:
        if table := looked_up(guess.table, other.table, role, key_at):
            wider = replace(guessed(table, money), looked_up=(*guess.looked_up, other.sheet))
            if wider.column(role) != len(guess.headers) or wider.problems:
                continue
            # Two codes may share a name, so the key stays the product's identity.
            code_at = key_at if role == "product" else guess.column("code")
            mapping = (ColumnUse("code") if at == code_at else use for at, use in enumerate(wider.mapping))
            return replace(wider, mapping=tuple(mapping))
    return guess
