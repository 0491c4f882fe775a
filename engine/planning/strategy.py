"""A buy with a way to price it, and the one measure by which any two are compared."""

from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import NamedTuple

from engine.forecast.draws import draw_markets
from engine.model.arrays import Stock
from engine.model.progress import Progress
from engine.planning.buy.hedge import BuyTrials
from engine.planning.methods import solve
from engine.planning.outcome.course import Course, follow
from engine.planning.outcome.paths import Paths, expected_paths
from engine.planning.outcome.simulation import PlayedSeasons, ProfitEstimate, play_seasons, policy_profit
from engine.planning.solution import Solution
from engine.planning.start import Start
from engine.solvers.policy import Policy, column_of

# The shared draws, in seasons times periods times products; and the fewest and most seasons.
_SHARED_WORK, _FEWEST_SHARED, _MOST_SHARED = 10_400, 100, 400
# The seasons played for just the chance of selling out.
_FOR_CHANCES = 48


class AsForecast(NamedTuple):
    """What to expect if the forecast holds."""

    estimate: ProfitEstimate
    paths: Paths
    # The number of seasons behind the paths; 0 if they are exact.
    runs: int


@dataclass(frozen=True, eq=False)
class Strategy:
    # With the buy still open, if it was.
    start: Start
    solution: Solution
    # Where the buy is hedged: the best one if the forecast were certain, and the seasons that chose the other.
    single_forecast_stock: Stock | None = None
    trials: BuyTrials | None = None
    _played: list[PlayedSeasons] = field(default_factory=list, repr=False)

    @property
    def stock(self) -> Stock:
        return self.solution.stock

    @property
    def hedged(self) -> bool:
        return self.start.problem.doubt.hedged

    @property
    def profit_so_far(self) -> float:
        return self.start.season.profit if self.start.season else 0.0

    @cached_property
    def course(self) -> Course:
        """What happens if sales go just as forecast."""
        policy = self.planner if self.solution.found else self.solution.policy
        return follow(policy, self.start.period, self.stock, self.start.last)

    @cached_property
    def planner(self) -> Policy:
        """The plan as it is carried on in any market. For an exact one, the large-volume method stands in."""
        planner = self.solution.planner or solve(self.start.holding(self.stock), "fluid", Progress()).planner
        assert planner is not None
        return planner

    @property
    def _earns_its_calendar(self) -> bool:
        """A hedged plan's mean allows for chance, so its other figure is just what its calendar earns."""
        return self.hedged and self.solution.found is not None

    def profit_as_forecast(self, progress: Progress, runs: int = 0) -> ProfitEstimate:
        """From now on."""
        if self._earns_its_calendar:
            return ProfitEstimate(self.course.profit, 0.0)
        return policy_profit(self.solution.policy, self.stock, progress, self.start.period, self.start.last, runs)

    def as_forecast(self, progress: Progress, runs: int = 0) -> AsForecast:
        start, policy, rules = self.start, self.solution.policy, self.solution.rules
        if paths := expected_paths(policy, self.stock, start.period, progress):
            return AsForecast(self.profit_as_forecast(progress), paths, 0)
        runs = runs or (
            min(policy.affordable_runs, _FOR_CHANCES) if self._earns_its_calendar else policy.affordable_runs
        )
        seasons = play_seasons(
            policy, column_of(self.stock, runs), period=start.period, last=start.last, progress=progress
        )
        paths = self._as_on_calendar(seasons.paths) if self.solution.found else seasons.paths
        # Prices carried into the middle of an interval are outside the exact solution's states.
        if self._earns_its_calendar or (
            policy.exact and not (rules and start.last and not rules.is_review(start.time))
        ):
            return AsForecast(self.profit_as_forecast(progress), paths, runs)
        return AsForecast(ProfitEstimate(seasons.mean_profit, seasons.standard_error), paths, runs)

    def _as_on_calendar(self, paths: Paths) -> Paths:
        """A mean of many seasons' prices is a price that is on no calendar."""
        course = self.course
        return replace(
            paths, prices=course.prices, sales=course.sales, stock=course.left, revenue=course.takings.sum(axis=0)
        )

    def across_belief(self, progress: Progress) -> PlayedSeasons:
        """In the shared draws, which are the same for every strategy of one Problem, and did not choose its buy."""
        if not self._played:
            start, problem = self.start, self.start.problem
            count = _SHARED_WORK // (min(problem.periods, 60) * max(len(problem.names), 2))
            markets = draw_markets(start.belief, min(max(count, _FEWEST_SHARED), _MOST_SHARED) // 2 * 2, seed=0)
            stock = column_of(self.stock, len(markets))
            self._played.append(
                play_seasons(
                    self.planner,
                    stock,
                    period=start.period,
                    last=start.last,
                    markets=markets,
                    detail=True,
                    progress=progress,
                )
            )
        return self._played[0]

    def mean_profit(self, progress: Progress) -> ProfitEstimate:
        """For the whole season, across the belief."""
        return ProfitEstimate.of_pairs(self.across_belief(progress).profit_less_noise + self.profit_so_far)

    @property
    def known_mean(self) -> ProfitEstimate | None:
        """`mean_profit`, if it has been worked out already."""
        return self.mean_profit(Progress()) if self._played else None

    def score(self, progress: Progress) -> ProfitEstimate:
        """The whole season's profit in the measure that chooses plans: on average if hedged, and else as forecast."""
        if self.hedged:
            return self.mean_profit(progress)
        found = self.profit_as_forecast(progress)
        return ProfitEstimate(found.profit + self.profit_so_far, found.standard_error)
