"""From a Scenario to a Plan."""

from collections.abc import Callable, Sequence
from dataclasses import replace
from typing import Literal

import numpy as np

from engine.forecast.belief import Belief
from engine.model.arrays import Stock
from engine.model.conversion import with_free_prices
from engine.model.errors import InputError
from engine.model.fields import LARGEST_NUMBER
from engine.model.progress import Progress
from engine.model.rules import RuleBook
from engine.model.scenario import Scenario
from engine.planning.amended import cautious, overridden
from engine.planning.audit import audit
from engine.planning.hedge import hedged_stock
from engine.planning.methods import Method, Methods
from engine.planning.paths import expected_paths
from engine.planning.plan import Plan
from engine.planning.reach import reach_of
from engine.planning.season import Season
from engine.planning.simulation import play_seasons
from engine.planning.state import Prices, check_period, check_stock, last_quote, prices_on_sale
from engine.planning.stock import StockRange
from engine.solvers.exact.policy import ExactPolicy
from engine.solvers.fluid.policy import FluidPolicy
from engine.solvers.policy import Policy, Quote, column_of

_PREVIEW_RUNS = 48


def make_plan(
    scenario: Scenario,
    *,
    method: Method = "auto",
    period: int = 1,
    stock: Sequence[int] | None = None,
    last_prices: Sequence[float | None] | None = None,
    progress: Progress | None = None,
) -> Plan:
    """Plan from the start of `period`, with `stock` left, or else with the scenario's opening stock.

    It uses the forecast as given, and no actuals. `last_prices` are those charged so far, which price rules must
    respect. Raises InputError or Cancelled.
    """
    check_period(scenario, period)
    progress, last = progress or Progress(), last_quote(scenario, last_prices)
    left = None if stock is None else check_stock(scenario, stock)
    decided = scenario if left is None else scenario.with_stock(left)
    methods = Methods.of(decided if period == 1 else scenario)
    if left is not None and (period > 1 or last):
        methods = methods.at(period, left, last)
    return _plan(decided, methods, method, period, last, progress)


def current_plan(scenario: Scenario, *, method: Method = "auto", progress: Progress | None = None) -> Plan:
    """The plan from now: from the stock left, the list prices and what the actuals have taught.

    With no actuals it is the plan from period 1. Prices that the user has chosen for this period stand.
    """
    progress = progress or Progress()
    opening = Methods.of(scenario)
    if not scenario.has_actuals:
        return _with_decision(_plan(scenario, opening, method, 1, None, progress), progress.part(1, 1))
    season = Season.of(scenario, opening_stock(scenario, method, progress.part(0, 0.4)), opening.demand)
    period, last = season.period, last_quote(scenario, season.list_prices)
    book = opening.book and RuleBook.of(scenario, season.list_prices)
    methods = opening.at(period, season.left, last, season.belief.centre().since(period), book)
    return _with_decision(
        _plan(scenario, methods, method, period, last, progress.part(0.4, 1), season), progress.part(1, 1)
    )


def opening_stock(scenario: Scenario, method: Method, progress: Progress) -> Stock:
    """As the scenario gives it, or else as the plan from period 1 buys it."""
    allowed = StockRange.of(scenario.products)
    if allowed.free.any():
        return _buy(scenario, Methods.of(scenario), method, progress)[1]
    return tuple(allowed.least.tolist())


def first_plan(plan: Plan, progress: Progress) -> Plan:
    """The plan as it was made before the season, for the stock that was bought."""
    return make_plan(plan.scenario, stock=plan.season.bought, progress=progress) if plan.season else plan


def plan_with_preview(scenario: Scenario, method: Method, progress: Progress, preview: Callable[[Plan], None]) -> Plan:
    """`current_plan`, handing over a provisional plan first where one is much quicker and would not mislead."""
    methods = Methods.of(scenario)
    # Free prices would stray far from those that a planner's forecast knows.
    if not (methods.choose(method).instant or scenario.in_planner_terms or scenario.has_actuals):
        # Under rules this ignores them: their own method may first have to be compiled.
        quick = methods.under(None) if methods.rules else methods
        free = with_free_prices(scenario)
        preview(_evaluate(free, quick, FluidPolicy(quick.demand), quick.guess, 1, None, progress.part(0, 0), True))
    return current_plan(scenario, method=method, progress=progress)


def with_prices(plan: Plan, chosen: Prices, progress: Progress) -> Plan:
    """The plan if the user's prices are charged in its first period. None leaves a price as recommended."""
    plan = plan.recommended or plan
    if len(chosen) != len(plan.stock) or not all(each is None or 0 < each <= LARGEST_NUMBER for each in chosen):
        raise InputError(f"Give a price above 0, or none, for each of: {', '.join(plan.scenario.names)}.")
    pairs = list(zip(chosen, plan.prices, strict=True))
    if all(not (own and advised) or np.isclose(own, advised, rtol=1e-7) for own, advised in pairs):
        return plan
    prices = tuple(advised and (own or advised) for own, advised in pairs)
    # Later prices go on from these, so they must be among those searched.
    methods = plan.methods.at(plan.period, plan.stock, last_quote(plan.scenario, prices))
    policy = plan.policy if methods.rules is plan.methods.rules else methods.solve(plan.method, progress)[0]
    policy = overridden(policy, plan.period, prices, plan.book)
    found = _evaluate(plan.scenario, methods, policy, plan.stock, plan.period, plan.last, progress)
    kept = {key: getattr(plan, key) for key in ("method", "reach", "single_forecast_stock", "season")}
    return _audited(replace(found, chosen=prices, recommended=plan, **kept))


def _with_decision(plan: Plan, progress: Progress) -> Plan:
    """Only a price typed over the advice binds. One that was accepted follows the advice as it changes."""
    for decision in plan.scenario.decisions:
        if decision.period == plan.period:
            pairs = zip(decision.chosen, decision.recommended, strict=True)
            return with_prices(plan, tuple(None if own == advised else own or None for own, advised in pairs), progress)
    return plan


def _buy(scenario: Scenario, methods: Methods, method: Method, progress: Progress) -> tuple[Policy, Stock, Stock]:
    """The policy, the stock to hold, and the best stock if the forecast were certain."""
    hedging = scenario.uncertainty.hedge and methods.allowed.free.any()
    policy, single = methods.solve(method, progress.part(0, 0.4 if hedging else 1, "Solving"))
    if not hedging:
        return policy, single, single
    belief = Belief.of(scenario, methods.demand)
    return policy, hedged_stock(methods, belief, single, progress.part(0.4, 1, "Hedging")), single


def _plan(
    scenario: Scenario,
    methods: Methods,
    method: Method,
    period: int,
    last: Quote | None,
    progress: Progress,
    season: Season | None = None,
) -> Plan:
    split = 0.7 if scenario.uncertainty.hedge else methods.choose(method).solving_share
    policy, stock, single = _buy(scenario, methods, method, progress.part(0, split))
    reach = reach_of(methods, policy, single, period, last, progress.part(split, split))
    hedged = scenario.uncertainty.hedge and methods.allowed.free.any()
    if methods.allowed.free.any() and (stock != single or period > 1 or last):
        held = methods.at(period, stock, last)
        if held.rules is not methods.rules or policy.reach(stock) != stock:
            policy = held.solve(method, progress.part(split, split))[0]
        methods = held
    name: Literal["exact", "fluid"] = "exact" if policy.exact else "fluid"
    if season and methods.book and methods.rules and methods.rules.never_raise.any():
        planner = methods.fluid.policy(season.belief.prior.demand)
        wary = cautious(policy, period, planner, season.belief, methods.book)
        # An exact policy keeps its exact value where caution changes nothing.
        same = prices_on_sale(wary, period, stock, last) == prices_on_sale(policy, period, stock, last)
        policy = policy if same and policy.exact else wary
    plan = _evaluate(scenario, methods, policy, stock, period, last, progress.part(split, 1, "Following the plan"))
    return _audited(
        replace(plan, method=name, reach=reach, single_forecast_stock=single if hedged else None, season=season)
    )


def _audited(plan: Plan) -> Plan:
    if plan.scenario.has_rules:
        audit(plan.scenario, plan.period, plan.course.prices.tolist(), plan.list_prices, plan.chosen is not None)
    return plan


def _evaluate(
    scenario: Scenario,
    methods: Methods,
    policy: Policy,
    stock: Stock,
    period: int,
    last: Quote | None,
    progress: Progress,
    provisional: bool = False,
) -> Plan:
    demand, time, position = policy.demand, period - 1, column_of(stock)
    # Prices carried into the middle of an interval are outside the exact solution's states.
    carried = bool(methods.rules and last and not methods.rules.is_review(time))
    runs, error, bound = 0, None, None
    if isinstance(policy, ExactPolicy):
        paths = expected_paths(policy, stock, period, progress)
    else:
        runs = _PREVIEW_RUNS if provisional else policy.affordable_runs
        seasons = play_seasons(policy, column_of(stock, runs), period=period, last=last, progress=progress)
        paths = seasons.paths
    if policy.exact and not carried:
        profit = float(policy.value(time, position, last)[0] - demand.cost @ stock)
    else:
        profit, error = seasons.mean_profit, seasons.standard_error
        bound = methods.upper_bound(methods.allowed if period == 1 else StockRange.fixed(stock), time)
    return Plan(
        scenario=scenario,
        method="exact" if policy.exact else "fluid",
        period=period,
        stock=stock,
        expected_profit=profit,
        standard_error=error,
        upper_bound=bound,
        prices=prices_on_sale(policy, period, stock, last),
        provisional=provisional,
        paths=paths,
        runs=runs,
        policy=policy,
        last=last,
        methods=methods,
    )
