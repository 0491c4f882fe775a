"""What being able to order again is worth."""

from dataclasses import dataclass

from engine.model.arrays import Stock
from engine.model.progress import Progress
from engine.planning.decide import decide
from engine.planning.strategy import Strategy


@dataclass(frozen=True)
class Option:
    """What a second order adds to the mean profit, on draws that chose neither buy."""

    gain: float
    standard_error: float
    # The best stock without it.
    stock_without: Stock


def option_of(strategy: Strategy, progress: Progress) -> Option | None:
    """For a plan from period 1 that may order again."""
    start = strategy.start
    if start.period > 1 or not start.problem.supply.may_reorder.any():
        return None
    once = decide(start.stated.without_reorder(), "auto", progress.part(0, 0.6))
    twice, plain = strategy.mean_profit(progress.part(0.6, 0.8)), once.mean_profit(progress.part(0.8, 1))
    return Option(twice.profit - plain.profit, twice.error_against(plain), once.stock)
