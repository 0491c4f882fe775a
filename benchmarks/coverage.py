"""How often the headline's range holds the profit that a season then brings.

Markets are drawn from the belief and played to the end. At mid-season each one's sales so far are entered as
actuals, as a user would enter them, and the range is worked out afresh from the scenario alone.
"""

from collections.abc import Iterator

import numpy as np

import resources
from benchmarks.measure import Result
from engine import Scenario, current_plan, load_scenario
from engine.forecast.draws import draw_markets
from engine.model.arrays import Floats, Ints
from engine.planning.outcome.risk import profit_range
from engine.planning.outcome.simulation import play_seasons
from engine.solvers.policy import Policy, Quote, column_of

_MARKETS = 300


class _Recorded(Policy):
    """Asks another policy every period, and keeps the stock that it saw and the prices that it set."""

    def __init__(self, policy: Policy) -> None:
        self.policy, self.problem = policy, policy.problem
        self.stock: dict[float, Ints] = {}
        self.prices: dict[float, Floats] = {}

    @property
    def reviews(self) -> Floats | None:
        return self.policy.reviews

    def value(self, time: float, stock: Ints, last: Quote | None = None) -> Floats:
        return self.policy.value(time, stock, last)

    def quote(self, time: float, stock: Ints, last: Quote | None = None) -> Quote:
        quote = self.policy.quote(time, stock, last)
        self.stock[time], self.prices[time] = stock, np.nan_to_num(quote.prices)
        return quote


def coverage(scenario: Scenario, markets: int) -> tuple[float, float]:
    """Before the season and at mid-season. The scenario must review its prices every period."""
    plan, half = current_plan(scenario), scenario.horizon.periods // 2
    # One of each mirrored pair: the two would miss together, and count for one.
    drawn = draw_markets(plan.belief, 2 * markets, seed=2027).take(np.arange(0, 2 * markets, 2))
    planner = _Recorded(plan.strategy.planner)
    profits = play_seasons(planner, column_of(plan.stock, markets), seed=2027, markets=drawn).profit
    sales = -np.diff([planner.stock[time] for time in range(half + 1)], axis=0).T
    prices = np.array([planner.prices[time] for time in range(half)]).T
    low, high = profit_range(plan).profit_range
    held = []
    for sold, charged, profit in zip(sales, prices, profits, strict=True):
        actuals = {"actual_sales": map(tuple, sold.tolist()), "actual_prices": map(tuple, charged.tolist())}
        now = scenario.with_stock(plan.stock).with_products(**{key: list(each) for key, each in actuals.items()})
        least, most = profit_range(current_plan(now)).profit_range
        held.append(least <= profit <= most)
    return float(np.mean((low <= profits) & (profits <= high))), float(np.mean(held))


def run() -> Iterator[Result]:
    for when, held in zip(
        ("before the season", "at mid-season"),
        coverage(load_scenario(resources.OPENING_EXAMPLE), _MARKETS),
        strict=True,
    ):
        yield Result(
            f"Range holds the profit {when}, {_MARKETS} markets", f"{held:.1%}", "75 to 85%", 0.75 <= held <= 0.85
        )
