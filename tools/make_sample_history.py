"""Write resources/sample_history.csv: made-up sales of two coffee machines.

Run from the project's root: python tools/make_sample_history.py
"""

import datetime
from pathlib import Path

import numpy as np

NAMES = ("Brewer 2", "Brewer 3")
FIRST_WEEK = datetime.date(2026, 1, 5)
WEEKS, LAUNCH_WEEK = 30, 7
ARRIVALS, PRICE_SENSITIVITY = 900, 0.012
APPEAL, TREND = np.array([3.9, 2.0]), np.array([-0.045, 0.075])
LIST_PRICES = np.array([299, 379])
DISCOUNTS = (0, 0, 30, 60, 90)
# Weeks in which the new product's supply failed.
STOCK_OUTS = (12, 13)


def sample_text() -> str:
    random = np.random.default_rng(2026)
    lines = [
        "Synthetic sample: made-up sales for trying Crossfade. Not real data.",
        "",
        "period,product,units,price,in_stock",
    ]
    for week in range(1, WEEKS + 1):
        prices = LIST_PRICES - random.choice(DISCOUNTS, 2)
        on_sale = np.array([True, week >= LAUNCH_WEEK and week not in STOCK_OUTS])
        weights = on_sale * np.exp(APPEAL + TREND * (week - 0.5) - PRICE_SENSITIVITY * prices)
        units = random.poisson(ARRIVALS * weights / (1 + weights.sum()))
        date = FIRST_WEEK + datetime.timedelta(weeks=week - 1)
        for at, name in enumerate(NAMES[: 2 if week >= LAUNCH_WEEK else 1]):
            lines.append(f"{date},{name},{units[at]},${prices[at]},{'yes' if on_sale[at] else 'no'}")
    return "\n".join(lines) + "\n"


if __name__ == "__main__":
    path = Path(__file__).parents[1] / "resources" / "sample_history.csv"
    path.write_text(sample_text(), encoding="utf-8", newline="\n")
