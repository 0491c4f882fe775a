"""A likely layout for each sheet, and for sheets that belong together. Guessing never fails on content."""

from collections import defaultdict
from dataclasses import replace

from engine.files.history.assembling import continued_across, extracts, joined
from engine.files.history.completing import completed
from engine.files.history.grid import Grid
from engine.files.history.layout import Layout, guessed
from engine.files.history.options import ColumnUse
from engine.files.history.profiles import profile_for
from engine.files.history.sheet_names import SUMMARY, are_periods, are_places, gives_way
from engine.files.history.single_sales import doubts_about_ones, with_ones
from engine.files.history.source import Source
from engine.files.history.stamps import stamp_of
from engine.files.history.tidy import tidied
from engine.files.history.titles import mentions
from engine.files.history.weighing.case import Doubt, MoneyAnswer
from engine.forecast.history.sales import some

_MOST_ROWS_IN_A_SUMMARY, _FAR_LONGER = 100, 2
ONE_EACH = "No column gives a quantity, so each row is assumed to be one unit sold."


def guesses_for(source: Source, header_row: int | None, money: MoneyAnswer) -> list[Layout]:
    """One for each sheet. Sheets that continue each other are also joined, just before the first of them."""
    if (key := (header_row, money)) not in source.guesses:
        found = [guessed(tidied(sheet, header_row), money) for sheet in source.sheets]
        found = _with_joined([completed(each, found, money) for each in found], money)
        wanted = [each for each in source.sheets if not any(gives_way(each.name, name) for name in source.sheet_names)]
        if header_row is None and (parts := continued_across(wanted)):
            found.insert(0, _whole(joined(parts, [1] * len(parts)), [each.name for each in parts], money))
        # A pivot table may count the rows of a sheet that has no quantities.
        if all(_is_unsure(_known(each) or each) for each in found):
            found = [_by_rows(each, money) or each for each in found]
        source.guesses[key] = [_or_by_rows(each, money) for each in found]
    return [_known(each) or each for each in source.guesses[key]]


def is_lesser(layout: Layout, sheets: list[Layout]) -> bool:
    """By its name, as purchases are beside sales; or as a summary is beside a far longer list of products' sales."""
    rows, summary = layout.grid.row_count, any(map(SUMMARY.search, (layout.sheet, *layout.headers)))
    return any(
        (gives_way(layout.sheet, each.sheet) and (each.columns("product") or not layout.columns("product")))
        or (summary and each.columns("product") and each.grid.row_count > _FAR_LONGER * rows)
        for each in sheets
        if not each.problems
    )


def _with_joined(sheets: list[Layout], money: MoneyAnswer) -> list[Layout]:
    families: dict[tuple[object, ...], list[Layout]] = defaultdict(list)
    for each in sheets:
        if each.header_row and not (each.grid.drawn_from or each.grid.turned):
            families[is_lesser(each, sheets), *each.headers].append(each)
    found = sheets.copy()
    for same_titles in (each for each in families.values() if len(each) > 1):
        dated = [each for each in same_titles if not each.problems or _by_rows(each, money)]
        named = [each for each in same_titles if each.columns("units") and stamp_of(each.sheet)]
        if len(alike := dated or named * are_periods([each.sheet for each in named])) < 2:
            continue
        copied = extracts([each.grid for each in alike], [each.header_row for each in alike])
        family = [each for each, copy in zip(alike, copied, strict=True) if not copy]
        # An extract is read only if it is asked for.
        found.sort(key=lambda each: each in alike and each not in family)
        if len(family) > 1:
            title = "Sheet" if dated else "Period"
            grid = joined([each.grid for each in family], [each.header_row for each in family], title)
            found.insert(found.index(family[0]), _whole(grid, [each.sheet for each in family], money))
    return found


def _whole(grid: Grid, parts: list[str], money: MoneyAnswer) -> Layout:
    """Where no column names the product, the sheets' names may."""
    whole = replace(guessed(tidied(grid, 1), money), parts=tuple(parts))
    at, counted = len(grid.columns) - 1, [use for use in whole.mapping if use.role == "units"]
    if whole.mapping[at].role != "store" or whole.columns("product") or len(counted) != 1 or not are_places(parts):
        return whole
    as_products = (*(ColumnUse(use.role) for use in whole.mapping[:at]), ColumnUse("product"), *whole.mapping[at + 1 :])
    doubt = Doubt(f"Do the sheets {some(parts)} each hold a product?", (at,), (whole.mapping,))
    return replace(whole, mapping=as_products, doubts=(doubt, *whole.doubts))


def _is_unsure(guess: Layout) -> bool:
    return bool(guess.problems or (guess.doubts and guess.grid.row_count < _MOST_ROWS_IN_A_SUMMARY))


def _by_rows(guess: Layout, money: MoneyAnswer) -> Layout | None:
    """With each row counted as one unit, where only the units are missing."""
    period_at, product_at = guess.column("period"), guess.column("product")
    if period_at is None or product_at is None or guess.columns("units"):
        return None
    if not (table := with_ones(guess.table, period_at, product_at)):
        return None
    wider = guessed(table, money)
    if wider.problems or wider.columns("units") != [len(guess.headers)] or wider.column("product") is None:
        return None
    if (doubts := doubts_about_ones(table, wider.mapping)) is None:
        return None
    notes = (ONE_EACH, *wider.notes)
    return replace(wider, notes=notes, doubts=(*doubts, *wider.doubts), parts=guess.parts, counts_rows=True)


def _or_by_rows(guess: Layout, money: MoneyAnswer) -> Layout:
    """Where the units are in doubt and no title speaks for them, one more answer is that no column holds them."""
    units_at = guess.column("units")
    if units_at is None or guess.counts_rows or mentions(guess.headers[units_at], "units"):
        return guess
    doubt = next((each for each in guess.doubts if units_at in each.columns), None)
    without = tuple(ColumnUse() if at == units_at else use for at, use in enumerate(guess.mapping))
    if not (doubt and (ones := _by_rows(replace(guess, mapping=without), money))):
        return guess
    doubts = tuple(
        each._replace(rivals=(*[ones.mapping] * (each is doubt), *((*own, ColumnUse()) for own in each.rivals)))
        for each in guess.doubts
    )
    return replace(guess, table=ones.table, mapping=(*guess.mapping, ColumnUse()), doubts=doubts, counts_rows=True)


def _known(guess: Layout) -> Layout | None:
    if not (profile := profile_for(guess.headers)):
        return None
    notes = (f"The file is read as a known export: {profile.name}.",)
    known = Layout(guess.table, profile.mapping(guess.headers), profile.name, notes, parts=guess.parts)
    return known if not known.problems and known.column("product") is not None else None
