"""One true table of sales, written out in a random mixture of the layouts and traps that real exports have."""

import csv
import datetime
import gzip
import html
import io
from typing import NamedTuple

import numpy as np
import xlsxwriter

MONTHS = [
    "January",
    "February",
    "March",
    "April",
    "May",
    "June",
    "July",
    "August",
    "September",
    "October",
    "November",
    "December",
]


class Truth(NamedTuple):
    names: list[str]
    unit: str
    units: np.ndarray
    prices: np.ndarray


def _labels(kind, count, random):
    """The unit, and each period's cells by title."""
    first = int(random.integers(40, 50))
    steps = [divmod(first + at, 52) for at in range(count)]
    months = [divmod(first % 12 + at, 12) for at in range(count)]
    match kind:
        case "dates":
            return "week", [{"Week": datetime.date(2025, 3, 3) + datetime.timedelta(weeks=at)} for at in range(count)]
        case "fiscal weeks":
            form = random.choice(["FY{0} W{1:02}", "W{1} FY20{0}", "FY20{0}-Wk{1}", "20{0} FW{1:02}"])
            return "week", [{"Fiscal Week": form.format(24 + year, week + 1)} for year, week in steps]
        case "53 weeks":
            year = int(random.choice([2020, 2023]))
            pairs = (divmod(first + at, 53) for at in range(count))
            return "week", [{"Year": year + later, "Week": week + 1} for later, week in pairs]
        case "4-4-5":
            form = random.choice(["FY{0} P{1:02}", "20{0}-P{1}", "P{1:02} FY{0}"])
            return "month", [{"Period": form.format(24 + year, month + 1)} for year, month in months]
        case _:
            start = int(random.choice([3, 6, 9]))
            return "month", [
                {"Fiscal Year": f"FY{24 + year}", "Month": MONTHS[(month + start) % 12]} for year, month in months
            ]


def _parts(units, count, random):
    return (1 + random.multinomial(units - count, random.dirichlet(np.ones(count)))).tolist()


def _lines(truth, traps, maybe, random):
    """Order lines, with each week's first on its Monday."""
    lines, order = [], 1000
    money = random.choice(["price", "total", "total called price", "gross and discount", "price and discount"])
    voids, refunds, gifts = maybe("void orders"), maybe("refunds"), maybe("give-aways")
    traps.append(money)
    for week, product in np.ndindex(truth.units.T.shape):
        price, returned = truth.prices[product, week], 2 * refunds * int(random.integers(2))
        counts = _parts(truth.units[product, week] + returned, 4, random)
        extra = (
            [(-returned, "Refund", price)] * bool(returned)
            + [(7, "Cancelled", price)] * voids
            + [(3, "Paid", 0)] * gifts
        )
        for at, (units, status, paid) in enumerate([*((each, "Paid", price) for each in counts), *extra]):
            order += 1
            line = {
                "Order No": order,
                "Order Date": datetime.date(2025, 3, 3) + datetime.timedelta(7 * week + at * 2 % 7),
            }
            line |= {"Product": truth.names[product], "Qty": units} | ({"Status": status} if voids or refunds else {})
            off = 3.0 * abs(units) * bool(paid)
            lines.append(
                line
                | {
                    "price": {"Unit Price": paid},
                    "total": {"Amount": paid * units},
                    "total called price": {"Price": paid * units},
                    "gross and discount": {"Gross Revenue": paid * units + np.sign(units) * off, "Discount": off},
                    "price and discount": {"Unit Price": paid + 3 * bool(paid), "Discount": off},
                }[money]
            )
    return lines


def _summary(truth, labels, traps, maybe, random):
    stores, rolled, revenue = maybe("stores"), maybe("roll-up"), maybe("revenue")
    total, rows = random.choice(["Total US", "All regions", "National"]), []
    for period, product in np.ndindex(truth.units.T.shape):
        units, price = int(truth.units[product, period]), truth.prices[product, period]
        parts = (
            dict(zip(("North", "South", "West"), _parts(units, 3, random), strict=True)) if stores else {None: units}
        )
        for store, sold in ({total: units} | parts if stores and rolled else parts).items():
            row = (
                labels[period]
                | ({"Region": store} if stores else {})
                | {"Product": truth.names[product], "Units": sold}
            )
            rows.append(row | ({"Revenue": sold * price} if revenue else {"Price": price}))
    figures = ["Units", "Revenue" if revenue else "Price"]
    if maybe("measure column"):
        keys = [{key: value for key, value in row.items() if key not in figures} for row in rows]
        return [
            key | {"Metric": name, "Value": row[name]} for key, row in zip(keys, rows, strict=True) for name in figures
        ]
    if revenue and not stores and len(labels[0]) == 1 and maybe("pivot"):
        outline = []
        for name in truth.names:
            own = [row for row in rows if row["Product"] == name]
            outline.append({"Row Labels": name} | {f"Sum of {key}": sum(row[key] for row in own) for key in figures})
            outline += [
                {"Row Labels": next(iter(row.values()))} | {f"Sum of {key}": row[key] for key in figures} for row in own
            ]
        return outline
    return rows


def _under_headings(rows, names):
    grouped = []
    for name in names:
        own, running = [row for row in rows if row["Product"] == name], 0
        grouped.append({"": name})
        for row in own:
            running += row.get("Qty", row.get("Units"))
            grouped.append({key: value for key, value in row.items() if key != "Product"} | {"Balance": running})
        grouped.append({"": f"Total for {name}", "Qty" if "Qty" in own[0] else "Units": running})
    return grouped


def _file(table, container):
    if container == "xlsx":
        with xlsxwriter.Workbook(stream := io.BytesIO(), {"default_date_format": "d mmm yyyy"}) as book:
            sheet = book.add_worksheet()
            for at, row in enumerate(table):
                sheet.write_row(at, 0, row)
        return stream.getvalue()
    if container == "html":
        rows = ("".join(f"<td>{html.escape(str(cell))}" for cell in row) for row in table)
        return f"<html><table><tr>{'<tr>'.join(rows)}</table>".encode()
    text, european = io.StringIO(), container == "european"
    cells = [
        [f"{cell:.2f}".replace(".", "," if european else ".") if isinstance(cell, float) else cell for cell in row]
        for row in table
    ]
    csv.writer(text, delimiter=";" if european else ",").writerows(cells)
    return (
        gzip.compress(text.getvalue().encode())
        if container == "gzip"
        else text.getvalue().encode("cp1252" if european else "utf-8")
    )


def rendered(seed):
    """The file's bytes, the table that it holds, and the names of its traps."""
    random, traps = np.random.default_rng(seed), []

    def maybe(trap, chance=0.45):
        traps.extend([trap] * (found := random.random() < chance))
        return found

    count, lines = int(random.integers(13, 22)), maybe("order lines")
    traps.append(
        kind := "dates" if lines else random.choice(["dates", "fiscal weeks", "53 weeks", "4-4-5", "fiscal months"])
    )
    (unit, labels), coded = _labels(kind, count, random), maybe("codes", 0.2)
    names = ["410382", "410517"] if coded else ["Mühle 2", "Mühle 3 Plus"]
    truth = Truth(names, unit, random.integers(20, 400, (2, count)), random.integers(30, 60, (2, count)) + 0.5)
    rows = _lines(truth, traps, maybe, random) if lines else _summary(truth, labels, traps, maybe, random)
    if "Row Labels" in rows[0] and coded:
        return rendered(seed + 10_000)
    if "Product" in rows[0] and maybe("currency", 0.2):
        mixed = "Metric" not in rows[0] and maybe("two currencies", 0.3)
        rows = [row | {"Currency": "SEK" if mixed and at % 5 == 0 else "USD"} for at, row in enumerate(rows)]
    if {"Product"} == {"Product", "Metric"} & rows[0].keys() and not coded and maybe("headings", 0.25):
        rows = _under_headings(rows, names)
    titles = list(dict.fromkeys(key for row in rows for key in row))
    shown = [
        str(random.choice(["Part No", "Ref"])) if coded and not lines and each == "Product" else each for each in titles
    ]
    table = [["Sales report"], []] * maybe("title", 0.3) + [
        shown,
        *([row.get(key, "") for key in titles] for row in rows),
    ]
    traps.append(container := random.choice(["csv", "european", "gzip", "html", "xlsx"], p=[0.3, 0.3, 0.15, 0.15, 0.1]))
    return _file(table, container), truth, list(map(str, traps))
