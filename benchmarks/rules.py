"""Plans under price rules, wrong forecasts, and the hedge."""

import itertools
from collections.abc import Iterator

from benchmarks.cases import ladder_case, weekly_case
from benchmarks.measure import Result, at_least, duration, timed
from engine import make_plan
from engine.studies.stress import hedged_buy, stress_test
from engine.studies.sweep import varied


def run() -> Iterator[Result]:
    shares = []
    for (customers, points, weeks), never_raise in itertools.product(
        ((200, 6, 8), (200, 12, 26), (400, 8, 13), (800, 6, 13)), (True, False)
    ):
        scenario = ladder_case(customers, points, weeks, never_raise)
        exact, fluid = (make_plan(scenario, method=method) for method in ("exact", "fluid"))
        shares.append(fluid.expected_profit / exact.expected_profit)
    what = f"Large-volume method's share of the exact profit, worst of {len(shares)} cases with 200 to 800 customers"
    yield at_least(what, min(shares), 0.98, "{:.2%}")

    seconds, plan = timed(lambda: make_plan(ladder_case(1e5)))
    yield duration("Plan for 10⁵ customers, 26 weeks, 20 price points a product", seconds, 2, about=True)
    seconds, ruled = timed(lambda: hedged_buy(plan), 1)
    yield duration("Its hedged buy", seconds, 15, about=True)

    ranges = {"market_size": [1, 1], "price_sensitivity": [1, 1], "transition_speed": [0.7, 1.3]}
    scenario = weekly_case(1e5, uncertainty=ranges)
    plan = make_plan(scenario)
    stress = stress_test(plan)
    for case, (_, speed) in list(enumerate(stress.cases))[1:]:
        possible = make_plan(varied(scenario, {"transition_speed": speed})).expected_profit
        frozen, resolved, learning = (
            each.profit[case] / possible for each in (stress.frozen, stress.resolved, stress.learning)
        )
        yield Result(
            f"Transition speed {speed - 1:+.0%}: share of the profit that the right forecast would give",
            f"frozen {frozen:.1%}, re-solved {resolved:.1%}, learning {learning:.1%}",
            "learning earns most",
            bool(learning > max(frozen, resolved)),
        )
    for name, hedge in (("that case", hedged_buy(plan)), ("the price-point case", ruled)):
        gain = hedge.hedged.mean / hedge.single.mean - 1
        error = f" ± {hedge.gain_error / hedge.single.mean:.2%}"
        yield at_least(f"Hedged buy's gain on fresh draws, {name}", gain, 0, "{:+.2%}", error)
