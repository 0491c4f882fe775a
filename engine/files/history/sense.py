"""Whether what was read makes sense. Where it may not, the user is asked."""

import itertools
from collections.abc import Sequence
from typing import NoReturn

import numpy as np

from engine.files.history.grid import column_letters, text_of
from engine.files.history.layout import Layout
from engine.files.history.ledger import Ledger
from engine.files.history.numbers import is_flag, is_number, rough_numbers
from engine.files.history.options import ROLES, ChoiceNeeded, ColumnUse, Options, Role, WhichColumns
from engine.files.history.records import Records
from engine.files.history.stamps import stamp_of
from engine.files.history.timeline import Timeline
from engine.files.history.titles import ASSUMED_UNITS, mostly, sign_of, speaks_of_codes
from engine.files.history.weighing.columns import LEAST_ROWS, combined, kinds
from engine.forecast.history.sales import some
from engine.model.arrays import Ints, ratio

_MOST_NAMES, _MOST_READINGS, _MANY_ROWS = 200, 4, 20
_MOST_ROWS_SEEN, _MOST_ROWS_COMPARED, _UNLIKELY = 20_000, 200_000, 2e-3
_LABELS: tuple[Role, ...] = ("product", "code", "store")
_UNPLACED, _MUCH = ("No product", "No date or period"), 0.25


def _named(layout: Layout, at: int) -> str:
    title = layout.headers[at]
    return title if title and layout.headers.count(title) == 1 else column_letters(at)


def check_proved(layout: Layout, options: Options) -> None:
    """Each choice is a whole reading, so one answer settles every doubt, and the question names them all."""
    if options.as_is or not layout.doubts:
        return
    # A mapping settles prices against totals too, so that doubt must be put first.
    if not any(layout.doubtful_money in doubt.columns for doubt in layout.doubts):
        _check_money(layout)
    # Each doubt's likeliest rival comes before any doubt's second.
    rivals = [
        each for turn in itertools.zip_longest(*(doubt.rivals for doubt in layout.doubts)) for each in turn if each
    ]
    mappings = list(dict.fromkeys([layout.mapping, *rivals]))[:_MOST_READINGS]
    places = [
        # Yes accepts the other doubts too, so it names their columns.
        [at for doubt in layout.doubts for at in doubt.columns],
        *([at for at, use in enumerate(each) if use != layout.mapping[at]] for each in mappings[1:]),
    ]
    main = [at for at, use in enumerate(layout.mapping) if use.role in ("product", "units", "price", "revenue")][:4]

    def words(mapping: tuple[ColumnUse, ...], columns: Sequence[int]) -> str:
        used = [at for at in columns if mapping[at].role != "ignore"] or columns
        stores = [at for at, use in enumerate(mapping) if use == ColumnUse("units")]
        if len(stores) > 1 and set(used) <= set(stores):
            return f"{ROLES['units']}, added up: {some([_named(layout, at) for at in stores])}"
        return "; ".join(f"{ROLES[mapping[at].role]}: {_named(layout, at)}" for at in used[:6])

    labels = [words(each, own) for each, own in zip(mappings, [sorted({*main, *places[0]}), *places[1:]], strict=True)]
    labels = [f"{'No' if at else 'Yes'}. {each}" for at, each in enumerate(labels)]
    changes = ({_named(layout, at): each[at] for at in own} for each, own in zip(mappings, places, strict=True))
    question = " ".join(dict.fromkeys(doubt.question for doubt in layout.doubts))
    raise WhichColumns(question, zip(mappings, labels, strict=True), changes)


def _check_money(layout: Layout) -> None:
    if (at := layout.doubtful_money) is not None:
        question = f"Is {layout.describe(at)} the price of one unit, or the total for its row? The values do not show."
        raise ChoiceNeeded("money", question, (("unit", "the price of one unit"), ("total", "the total for the row")))


def check_sense(
    layout: Layout, records: Records, ledger: Ledger, timeline: Timeline, give_aways: Ints, options: Options
) -> None:
    """One answer accepts everything that is odd, so the question names all of it."""
    if options.as_is:
        return
    _check_money(layout)
    rows = np.flatnonzero(ledger.kept)
    oddities = [
        "" if options.first or options.last else _few_periods_filled(layout, rows, timeline),
        _much_unplaced(layout, ledger),
        _periods_twice_across(layout, records, rows),
        _copied_rows(layout, records, rows),
        _mostly_returns(layout, records, rows),
        _signs_disagree(layout, records, rows),
        _money_on_two_scales(layout, records, rows),
        _much_given_away(layout, give_aways, rows),
    ]
    if labels := _unexplained_labels(layout, records, rows, timeline):
        if not any(oddities):
            _ask_for_the_product(layout, labels)
        oddities.append(
            f"No column names the product by its title. If {layout.describe(labels[0])} does, mark it as the "
            "product. Otherwise all rows are added up as one."
        )
    if any(oddities):
        raise ChoiceNeeded("as_is", " ".join(filter(None, oddities)), [(True, "read it as it is")])


def _few_periods_filled(layout: Layout, rows: Ints, timeline: Timeline) -> str:
    periods, known = len(timeline.labels), np.flatnonzero(np.bincount(timeline.index))
    if periods <= max(40, 8 * len(known)):
        return ""
    gaps = np.diff(known)
    # A slip leaves a few rows far from the rest. Dates that are spread out, or in large blocks, are no slip.
    before = (timeline.index <= known[gaps.argmax()]).sum()
    blocks = min(before, len(rows) - before) > max(LEAST_ROWS, 0.2 * len(rows))
    if timeline.days is not None and len(known) > 4 and (3 * gaps.max() < periods or blocks):
        return ""
    row = int(rows[np.argmax(timeline.index == known[gaps.argmax() + (gaps.argmax() * 2 >= len(gaps))])])
    return (
        f"The file spans {periods:,} {timeline.unit}s and has rows for only {len(known):,}. "
        f"{layout.grid.place(row, layout.column('period') or 0)} may be mistyped, or its column may not hold periods."
    )


def _unexplained_labels(layout: Layout, records: Records, rows: Ints, timeline: Timeline) -> list[int]:
    """Where no column names the product and the rows are no one series: those that might, words before numbers."""
    if records.products is not None or len(records.names) > 1 or layout.product_declined:
        return []
    if _is_one_series(layout, records, rows, timeline):
        return []
    found = {}
    for at, use in enumerate(layout.mapping):
        sign = sign_of(layout.headers[at], over_text=not mostly(is_number, layout.grid.columns[at].values[:50]))
        if use.role == "ignore" and (not sign or sign.role == "product") and at not in layout.table.spent_columns:
            cells = layout.grid.columns[at].only(rows)
            if mostly(lambda cell: (stamp := stamp_of(cell)) and stamp.grain, cells.values[:_MOST_NAMES]):
                continue
            numbers = mostly(is_number, cells.values[:_MOST_NAMES])
            named = not numbers or speaks_of_codes(layout.headers[at])
            # In a short file each product may sell once, but what is unique and has no space is a row's number.
            phrases = mostly(lambda cell: " " in text_of(cell), cells.values[:_MOST_NAMES])
            most = len(rows) if phrases else 0.8 * len(rows) if named else min(_MOST_NAMES, len(rows) / 3)
            if not all(map(is_flag, cells.values[:9])) and 1 < len(cells.values) <= most:
                found[at] = numbers
    return sorted(found, key=found.__getitem__)


def _is_one_series(layout: Layout, records: Records, rows: Ints, timeline: Timeline) -> bool:
    """Each store has one row for most periods. Order lines that are few and far between do not repeat either."""
    # On order lines, many places tell the rows apart by chance.
    columns = layout.columns("store") if layout.column("order") is None else []
    stores = combined(0 * rows, *(layout.grid.columns[at].codes[rows].astype(np.int64) for at in columns))
    moments = np.unique(records.moments.values[rows], return_inverse=True)[1]
    filled = kinds(timeline.index, stores) > 0.6 * len(timeline.labels) * kinds(stores)
    return filled and kinds(moments, stores) >= 0.97 * len(rows)


def _ask_for_the_product(layout: Layout, labels: list[int]) -> NoReturn:
    """To add all rows up is to take these columns for stores, which explains them."""
    answers: dict[str, dict[int, ColumnUse]] = {
        f"Product: {_named(layout, at)}": {at: ColumnUse("product")} for at in labels[: _MOST_READINGS - 1]
    }
    answers["None. Add all rows up as one product"] = dict.fromkeys(labels, ColumnUse("store"))
    raise WhichColumns(
        "No column names the product by its title. Which one does?",
        ((tuple(own.get(at, use) for at, use in enumerate(layout.mapping)), label) for label, own in answers.items()),
        ({_named(layout, at): use for at, use in own.items()} for own in answers.values()),
    )


def _much_unplaced(layout: Layout, ledger: Ledger) -> str:
    """Many sales without a product or a period suggest that another column has it."""
    at, lost = layout.column("units"), [each for each in ledger.left_out if each.reason in _UNPLACED]
    # A file that has a word for what it does not know is not hiding it elsewhere.
    if at is None or not lost or layout.table.has_placeholders:
        return ""
    if len(rows := np.concatenate([each.rows - 1 for each in lost])) < _MANY_ROWS:
        return ""
    left, read = (np.nansum(rough_numbers(layout.grid.columns[at].only(each))) for each in (rows, ledger.kept))
    # Subtotals come to as much as the rows that are read, once for each level.
    if not left > _MUCH * read > 0 or abs(left / read - round(left / read)) < 0.01:
        return ""
    return (
        f"Rows with {left:,.0f} units have no product or no period, against {read:,.0f} that are read. "
        f"The first is {layout.grid.row_name(int(rows.min()))}. Unless that is corrected, they are left out."
    )


def _much_given_away(layout: Layout, give_aways: Ints, rows: Ints) -> str:
    if len(give_aways) <= max(_MANY_ROWS, len(rows) / 3):
        return ""
    return (
        f"{len(give_aways):,} of {len(rows):,} rows come to no money, as {layout.grid.row_name(int(give_aways[0]))} "
        "does. They are left out as give-aways, unless you correct the columns of money."
    )


def _periods_twice_across(layout: Layout, records: Records, rows: Ints) -> str:
    unlabelled = ASSUMED_UNITS in layout.headers and not (layout.columns("store") or layout.columns("ignore"))
    if not (unlabelled or (layout.grid.turned and records.products is None)):
        return ""
    first = np.unique(records.sale_keys(rows), return_index=True)[1]
    if len(first) > 0.7 * len(rows):
        return ""
    place = layout.grid.place(int(np.delete(rows, first)[0]), layout.column("period") or 0)
    return (
        f"{place} starts the periods again. If its block holds another measure, remove it; if another product, "
        "give each row its product's name. Otherwise it is added."
    )


def _copied_rows(layout: Layout, records: Records, rows: Ints) -> str:
    """Where a product, period and store come twice only with the same count, which chance would not give."""
    at = layout.column("units")
    if at is None or layout.columns("order") or layout.grid.turned or len(rows) > _MOST_ROWS_COMPARED:
        return ""
    rows = rows[records.numbers[at].values[rows] > 0]
    if len(rows) < _MANY_ROWS:
        return ""
    labels = [
        layout.grid.columns[each].codes[rows].astype(np.int64) for role in _LABELS for each in layout.columns(role)
    ]
    moments, units = (
        np.unique(each.values[rows], return_inverse=True)[1] for each in (records.moments, records.numbers[at])
    )
    items = combined(np.zeros(len(rows), dtype=np.int64), *labels)
    _, first, place = np.unique(combined(items, moments), return_index=True, return_inverse=True)
    again = first[place] != np.arange(len(rows))
    copies = again & (units == units[first[place]])
    by_item = np.argsort(items, kind="stable")
    by_chance = (np.diff(units[by_item[~again[by_item]]]) == 0).sum() / len(first)
    if copies.sum() < 0.9 * again.sum() or max(by_chance, 0.1) ** copies.sum() > _UNLIKELY or by_chance > 0.5:
        return ""
    copy, original = (layout.grid.row_name(int(each[copies.argmax()])) for each in (rows, rows[first[place]]))
    return (
        f"{copies.sum():,} rows repeat another's product, period and units, as {copy} does {original}. "
        "If they are copies, remove them. Otherwise they are added."
    )


def _mostly_returns(layout: Layout, records: Records, rows: Ints) -> str:
    if (at := layout.column("units")) is None:
        return ""
    units = records.numbers[at].values[rows]
    back, sold = -units[units < 0].sum(), units[units > 0].sum()
    if (units < 0).sum() < _MANY_ROWS or not 0 < sold <= 2 * back:
        return ""
    return (
        f"{back:,.0f} units count as returned, against {sold:,.0f} sold. "
        "If they are something else, such as goods bought in, correct the columns or remove those rows."
    )


def _money_on_two_scales(layout: Layout, records: Records, rows: Ints) -> str:
    """A program that takes a thousands separator for a decimal mark shrinks just the amounts that had one."""
    units_at, at = layout.column("units"), next(iter(layout.money_columns), None)
    if units_at is None or at is None or records.products is None:
        return ""
    rows = rows[:: len(rows) // _MOST_ROWS_SEEN + 1]
    money, units = (records.numbers[each].values[rows] for each in (at, units_at))
    paid = money if layout.mapping[at].role == "price" else ratio(money, units)
    rows, paid = rows[paid > 0], paid[paid > 0]
    rows, paid = rows[(order := np.lexsort((paid, records.products[rows])))], paid[order]
    products = records.products[rows]
    middle = (np.searchsorted(products, products) + np.searchsorted(products, products, "right")) // 2
    # By how many powers of ten each price is off its product's median.
    off = np.abs(np.log10(paid / paid[middle]))
    leaps, wanders = np.abs(off - 3) < 0.3, (off > 1) & (off < 2.5)
    if leaps.sum() < max(LEAST_ROWS, 0.005 * len(off), 2 * wanders.sum()):
        return ""
    first, second = (layout.grid.place(int(each[leaps.argmax()]), at) for each in (rows, rows[middle]))
    return (
        f"{first} and {second} give one product prices that are a thousand times apart, and so do other rows. "
        "A thousands separator may have become a decimal mark. If so, export the file again."
    )


def _signs_disagree(layout: Layout, records: Records, rows: Ints) -> str:
    """Negative money marks a return. That is doubtful for a price alone, or where returns have negative quantities."""
    units_at, at = layout.column("units"), next(iter([*layout.columns("revenue"), *layout.columns("price")]), None)
    if units_at is None or at is None or records.products is None:
        return ""
    units, money = records.numbers[units_at].values[rows], records.numbers[at].values[rows]
    odd, kind = (units > 0) & (money < 0), "price" if layout.mapping[at].role == "price" else "amount"
    if not odd.any() or not ((units < 0).any() or kind == "price"):
        return ""
    return (
        f"{layout.grid.place(int(rows[odd.argmax()]), at)} is a negative {kind} beside a positive quantity. "
        f"Such rows have {units[odd].sum():,.0f} units, which count as returned unless the file is corrected."
    )
