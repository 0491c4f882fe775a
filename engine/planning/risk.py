"""How much chance alone can move the outcome, if the forecast is right."""

from dataclasses import dataclass

import numpy as np

from engine.model.errors import InputError, Problem
from engine.model.progress import Progress
from engine.planning.plan import Plan
from engine.planning.simulation import Seasons, play_seasons, standard_error
from engine.solvers.policy import column_of

PERCENTILES = (1, 5, 10, 25, 50, 75, 90, 95, 99)
DEFAULT_RUNS = 2000
MAX_RUNS = 200_000


@dataclass(frozen=True)
class Risk:
    plan: Plan
    seed: int
    seasons: Seasons

    @property
    def mean_profit(self) -> float:
        """The plain mean of the runs, so that it checks the plan's figure independently."""
        return float(self.seasons.profit.mean())

    @property
    def standard_error(self) -> float:
        return float(standard_error(self.seasons.profit))

    @property
    def percentiles(self) -> dict[int, float]:
        return dict(zip(PERCENTILES, np.percentile(self.seasons.profit, PERCENTILES).tolist(), strict=True))


def simulate(plan: Plan, *, runs: int = DEFAULT_RUNS, seed: int = 0, progress: Progress | None = None) -> Risk:
    """Play the plan out `runs` times. The same seed gives the same seasons."""
    if not 2 <= runs <= MAX_RUNS:
        raise InputError(Problem(("runs",), f"must be from 2 to {MAX_RUNS:,}, not {runs:,}."))
    part = (progress or Progress()).part(0, 1, "Simulating")
    stock = column_of(plan.stock, runs)
    seasons = play_seasons(
        plan.policy, stock, period=plan.period, seed=seed, last=plan.last, detail=True, progress=part
    )
    return Risk(plan, seed, seasons)
