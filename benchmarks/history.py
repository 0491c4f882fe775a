"""Import and fit invoice lines: python -m benchmarks.history [--rows N] [--xlsx]

Every line has its own invoice number and timestamp, as in a real export. Time is judged against one
pass over the same file with the standard reader for its format, and growth against a file a quarter
of the size. Each size runs in a fresh process, so that its peak memory is its own.
"""

import argparse
import csv
import datetime
import itertools
import multiprocessing
import sys
import tempfile
import time
from collections.abc import Iterator
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from engine.calibration.fit import fit_history
from engine.files.history import load_history
from engine.model.progress import Progress

WEEKS, SENSITIVITY = 52, 0.004
MOST_TIME_OVER_BASELINE = {".csv": 15.0, ".xlsx": 0.5}
MOST_GROWTH_OVER_LINEAR = 1.3
# openpyxl takes minutes over a whole large sheet, so it is timed on this many rows and scaled.
BASELINE_XLSX_ROWS = 30_000


class Run(NamedTuple):
    seconds: float
    megabytes: float
    longest_silence: float
    sensitivity: float


def invoice_lines(rows: int) -> Iterator[tuple[str, datetime.datetime, str, int, float]]:
    random = np.random.default_rng(1)
    prices = np.array([random.choice(each, WEEKS) for each in ((899.5, 999.5, 1099.5), (1099.9, 1399.9))])
    appeal = np.array([[4.8], [2.6]]) + np.outer([-0.08, 0.07], np.arange(WEEKS) + 0.5)
    weights = np.exp(appeal - SENSITIVITY * prices)
    shares = (weights / (1 + weights.sum(axis=0))).ravel()
    products, weeks = np.divmod(random.choice(len(shares), rows, p=shares / shares.sum()), WEEKS)
    seconds = ((weeks + random.random(rows)) * 7 * 86_400).astype(int)
    quantities = random.choice([1, 2, 3, -1], rows, p=[0.7, 0.2, 0.08, 0.02])
    start = datetime.datetime(2025, 1, 6)
    for number, at in enumerate(np.argsort(seconds)):
        moment, quantity = start + datetime.timedelta(seconds=int(seconds[at])), int(quantities[at])
        revenue = round(quantity * float(prices[products[at], weeks[at]]), 2)
        yield f"INV-{number:07}", moment, f"Router {5 + products[at]}", quantity, revenue


def write(path: Path, rows: int) -> None:
    header = ("Invoice", "Invoice Date", "SKU", "Quantity", "Revenue")
    if path.suffix == ".xlsx":
        import xlsxwriter

        with xlsxwriter.Workbook(path, {"default_date_format": "yyyy-mm-dd hh:mm"}) as book:
            sheet = book.add_worksheet()
            for at, row in enumerate(itertools.chain([header], invoice_lines(rows))):
                sheet.write_row(at, 0, row)
        return
    with path.open("w", newline="", encoding="utf-8") as stream:
        writer = csv.writer(stream)
        writer.writerow(header)
        for invoice, moment, product, quantity, revenue in invoice_lines(rows):
            money = f"${revenue:,.2f}" if revenue > 0 else f"(${-revenue:,.2f})"
            writer.writerow((invoice, f"{moment:%m/%d/%Y %H:%M:%S}", product, quantity, money))


def baseline_seconds(path: Path, rows: int) -> float:
    if path.suffix == ".xlsx":
        import openpyxl

        sheet = openpyxl.load_workbook(path, read_only=True).active
        start = time.perf_counter()
        seen = sum(1 for _ in sheet.iter_rows(max_row=min(BASELINE_XLSX_ROWS, rows), values_only=True))
    else:
        start = time.perf_counter()
        with path.open(newline="", encoding="utf-8") as stream:
            seen = sum(1 for _ in csv.reader(stream))
    return (time.perf_counter() - start) * rows / seen


def peak_megabytes() -> float:
    if sys.platform == "win32":
        return float("nan")
    import resource

    return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / (2**20 if sys.platform == "darwin" else 2**10)


def import_and_fit(path: Path) -> Run:
    before, reports = peak_megabytes(), [time.perf_counter()]
    progress = Progress(lambda *_: reports.append(time.perf_counter()))
    history = load_history(path, progress=progress.part(0, 0.9)).history
    fit = fit_history(history, progress=progress.part(0.9, 1))
    seconds, silence = time.perf_counter() - reports[0], float(np.diff(reports).max())
    return Run(seconds, peak_megabytes() - before, silence, fit.price_sensitivity.value)


def in_fresh_process(work: Any, *arguments: Any) -> Any:
    with multiprocessing.get_context("spawn").Pool(1) as pool:
        return pool.apply(work, arguments)


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--rows", type=int, default=1_000_000)
    parser.add_argument("--xlsx", action="store_true", help="a workbook, which takes minutes to write")
    arguments = parser.parse_args()
    runs = []
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "lines.xlsx" if arguments.xlsx else "lines.csv")
        for rows in (arguments.rows // 4, arguments.rows):
            in_fresh_process(write, path, rows)
            runs.append(run := in_fresh_process(import_and_fit, path))
            print(
                f"{rows:>9,} lines: {run.seconds:.1f} s, {run.megabytes:.0f} MB, progress at least every "
                f"{run.longest_silence:.1f} s, price sensitivity {run.sensitivity:.5f} (true {SENSITIVITY})"
            )
        baseline = baseline_seconds(path, arguments.rows)
    small, large = runs
    checks = (
        ("time over a bare read", large.seconds / baseline, MOST_TIME_OVER_BASELINE[path.suffix]),
        ("time over linear growth", large.seconds / small.seconds / 4, MOST_GROWTH_OVER_LINEAR),
        ("memory over linear growth", large.megabytes / max(small.megabytes, 1) / 4, MOST_GROWTH_OVER_LINEAR),
    )
    for name, value, limit in checks:
        print(f"{name}: {value:.2f} (at most {limit}){' MISSED' if value > limit else ''}")
    return int(any(value > limit for _, value, limit in checks))


if __name__ == "__main__":
    sys.exit(main())
