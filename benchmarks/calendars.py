"""The search under every rule: against trying every calendar, its speed, and what a second order is worth."""

from collections.abc import Iterator
from functools import partial

import numpy as np

import resources
from benchmarks.cases import every_rule_case
from benchmarks.measure import Result, at_least, at_most, duration, timed
from engine import Progress, Scenario, load_scenario, make_plan, scenario_from_dict, simulate
from engine.model.rules.kinds import rules_of
from engine.planning.conflicts import ConflictError
from engine.planning.make import best_profit
from engine.planning.outcome.simulation import standard_error
from engine.planning.season.triggers import frozen_prices
from tests.calendars import optimum, play, random_case

_CASES, _MOST_TRIED, _LIFTED = 200, 30_000, 2


def _against_every_calendar() -> Iterator[Result]:
    shortfalls, against_fixed, lifted, gaps, broken, conflicts, misjudged, seed = [], [], [], [], 0, 0, 0, 0
    while len(shortfalls) < _CASES:
        data, seed = random_case(seed, _MOST_TRIED), seed + 1
        (best, fixed), scenario = optimum(data), scenario_from_dict(data)
        try:
            plan = make_plan(scenario)
        except ConflictError:
            conflicts, misjudged = conflicts + 1, misjudged + (best is not None)
            continue
        if best is None:
            misjudged += 1
            continue
        shortfalls.append((best - plan.expected_profit) / abs(best))
        gaps.append(((plan.upper_bound or 0) - plan.expected_profit) / abs(best))
        broken += bool(plan.breaches)
        if fixed is not None:
            # Valued as the fixed prices are.
            prices = np.nan_to_num(frozen_prices(plan.strategy), nan=1.0)[:, :, None]
            against_fixed.append((play(data, prices, np.array(plan.stock)[:, None])[0][0] - fixed) / abs(best))
        rules = rules_of(scenario)
        for at in np.random.default_rng(seed).choice(len(rules), _LIFTED, replace=False):
            lifted.append(
                (plan.expected_profit - best_profit(rules[at].changed_in(scenario), False, Progress())[1].profit)
                / abs(best)
            )
    yield at_most(
        f"Shortfall from the best of every calendar, worst of {_CASES} cases", max(shortfalls), 0.003, "{:.3%}"
    )
    yield at_most("Plans that break a rule", broken, 0, "{:g}")
    yield at_most(f"Conflicts wrongly found or missed, beside {conflicts} found", misjudged, 0, "{:g}")
    what = f"Least gain on fixed prices, in the {len(against_fixed)} cases that allow them"
    yield at_least(what, round(min(against_fixed), 12), 0, "{:+.4%}")
    yield at_most(f"Most profit lost by lifting a rule, of {len(lifted)} lifted", max(lifted), 0.001, "{:.3%}")
    yield Result("Gap to the bound in those cases", f"median {np.median(gaps):.1%}, least {min(gaps):.3%}")


def _planned(scenario: Scenario) -> float:
    plan = make_plan(scenario)
    return (plan.upper_bound or 0) / plan.expected_profit - 1


def run() -> Iterator[Result]:
    _planned(every_rule_case(2))
    for count, most in ((2, 1), (10, 5)):
        seconds, gap = timed(partial(_planned, every_rule_case(count)))
        yield duration(
            f"{count} products, 26 weeks, 20 price points, every rule: within {gap:.2%} of its bound", seconds, most
        )
    scenario = load_scenario(resources.EXAMPLES / "second_order.toml")
    twice, once = (
        simulate(make_plan(each), runs=1000, seed=77, forecast_error=True).seasons.profit
        for each in (scenario, scenario.with_products(reorder=[None, None]))
    )
    gains = (twice - once).reshape(-1, 2).mean(axis=1) / once.mean()
    yield at_least(
        "A second order's gain on 1,000 fresh draws", gains.mean(), 0, "{:+.2%}", f" ± {standard_error(gains):.2%}"
    )
    yield from _against_every_calendar()
