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
from engine.model.rules.book import RuleBook
from engine.model.rules.forms import Calendar
from engine.model.rules.kinds import rules_of
from engine.model.scenario import Scenario
from engine.model.supply import StockRange
from engine.planning.audit import breaches
from engine.planning.buy.hedge import Option, buy_with_option, hedged_stock
from engine.planning.conflicts import conflict_in
from engine.planning.methods import Method, Methods
from engine.planning.outcome.course import follow
from engine.planning.outcome.paths import expected_paths
from engine.planning.outcome.reach import reach_of
from engine.planning.outcome.simulation import ProfitEstimate, play_seasons, policy_profit
from engine.planning.plan import Plan
from engine.planning.season.amended import cautious, overridden
from engine.planning.season.so_far import SeasonSoFar
from engine.planning.state import Prices, check_period, check_stock, last_quote, prices_on_sale
from engine.solvers.fluid.policy import FluidPolicy
from engine.solvers.policy import Policy, Quote, column_of

_PREVIEW_RUNS, _RULED_PREVIEW_RUNS = 64, 8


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
    methods, season = methods_now(scenario, method, progress.part(0, 0.3))
    plan = _plan(scenario, methods, method, season.period if season else 1, methods.last, progress.part(0.3, 1), season)
    return _with_decision(plan, progress.part(1, 1))


def methods_now(scenario: Scenario, method: Method, progress: Progress) -> tuple[Methods, SeasonSoFar | None]:
    """For planning from the actuals, if there are any."""
    opening = Methods.of(scenario)
    if not scenario.has_actuals:
        return opening, None
    season = SeasonSoFar.of(scenario, opening_stock(scenario, method, progress), opening.problem)
    period, last = season.period, last_quote(scenario, season.list_prices)
    book = opening.book and RuleBook.of(scenario, season.past)
    return opening.at(period, season.left, last, opening.problem.on(season.belief.centre()).since(period), book), season


def best_profit(scenario: Scenario, now: bool, progress: Progress) -> tuple[Stock, ProfitEstimate]:
    """The stock and the season's profit of a plan for the forecast alone, with none of the rest of a Plan."""
    methods, season = methods_now(scenario, "auto", progress.part(0, 0)) if now else (Methods.of(scenario), None)
    solution = methods.solve("auto", progress.part(0, 0.6))
    policy, stock = solution.policy, solution.stock
    if not (season or solution.keeps_rules):
        raise InputError("No calendar keeps the rules.")
    runs, period = max(policy.affordable_runs // 4, 12), season.period if season else 1
    found = policy_profit(policy, stock, progress.part(0.6, 1), period, methods.last, runs)
    return stock, replace(found, profit=found.profit + (season.profit if season else 0.0))


def opening_stock(scenario: Scenario, method: Method, progress: Progress) -> Stock:
    """As the scenario gives it, or else as the plan from period 1 buys it."""
    allowed = StockRange.of(scenario)
    if allowed.free.any():
        return _buy(scenario, Methods.of(scenario), method, progress)[1]
    return tuple(allowed.least.tolist())


def first_plan(plan: Plan, progress: Progress) -> Plan:
    """The plan as it was made before the season, for the stock that was bought."""
    return make_plan(plan.scenario, stock=plan.season.bought, progress=progress) if plan.season else plan


def plan_with_preview(scenario: Scenario, method: Method, progress: Progress, preview: Callable[[Plan], None]) -> Plan:
    """`current_plan`, handing over a provisional plan first where one is much quicker and would not mislead."""
    methods = Methods.of(scenario)
    supplied = methods.problem.supply.deliveries.any() or scenario.may_reorder
    if not (methods.choose(method).instant or scenario.has_actuals or supplied):
        part = progress.part(0, 0)
        # Free prices would stray far from those that a planner's forecast knows.
        if not scenario.in_planner_terms:
            # Under rules this ignores them: their own method may first have to be compiled.
            quick, free = methods.under(None) if methods.rules else methods, with_free_prices(scenario)
            preview(_evaluate(free, quick, FluidPolicy(quick.problem), quick.guess, 1, None, part, True))
        elif methods.choose(method) is methods.fluid and methods.book and not methods.book.beyond_exact:
            preview(_evaluate(scenario, methods, methods.fluid.valuer(), methods.guess, 1, None, part, True))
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
    own = last_quote(plan.scenario, [price or before for price, before in zip(prices, plan.list_prices, strict=True)])
    if own and (memory := plan.course.legs[0].quote.memory):
        own = replace(own, memory=memory)
    methods = plan.methods.at(plan.period, plan.stock, own, settled=True)
    kept_on = methods.searches_as(plan.methods) and not (own and own.memory)
    policy = plan.policy if kept_on else methods.solve(plan.method, progress).policy
    if own and own.memory and any(plan.reorder):
        policy = cautious(policy, plan.period, methods.fluid.policy(plan.belief.prior.problem), plan.belief, plan.book)
    policy = overridden(policy, plan.period, prices, plan.book)
    found = _evaluate(plan.scenario, methods, policy, plan.stock, plan.period, plan.last, progress)
    kept = {key: getattr(plan, key) for key in ("method", "reach", "single_forecast_stock", "option", "season")}
    return _audited(replace(found, chosen=prices, recommended=plan, **kept))


def _with_decision(plan: Plan, progress: Progress) -> Plan:
    """Only a price typed over the advice binds. One that was accepted follows the advice as it changes."""
    for decision in plan.scenario.decisions:
        if decision.period == plan.period:
            pairs = zip(decision.chosen, decision.recommended, strict=True)
            return with_prices(plan, tuple(None if own == advised else own or None for own, advised in pairs), progress)
    return plan


def _buy(
    scenario: Scenario, methods: Methods, method: Method, progress: Progress
) -> tuple[Policy, Stock, Stock, Option | None]:
    """The policy, the stock to hold, the best stock if the forecast were certain, and what a second order adds."""
    hedging = scenario.hedges and methods.allowed.free.any()
    solution = methods.solve(method, progress.part(0, 0.4 if hedging else 1, "Solving"))
    policy, single = solution.policy, solution.stock
    opening = not (scenario.has_actuals or methods.last or (methods.rules and methods.rules.start))
    if opening and not solution.keeps_rules and (conflict := conflict_in(scenario, progress.part(1, 1))):
        raise conflict
    part = progress.part(0.4, 1, "Hedging")
    if opening and scenario.may_reorder:
        stock, option = buy_with_option(methods, Belief.of(methods.problem), single, part)
        return policy, stock, single, option
    stock = hedged_stock(methods, Belief.of(methods.problem), single, part) if hedging else single
    return policy, stock, single, None


def _plan(
    scenario: Scenario,
    methods: Methods,
    method: Method,
    period: int,
    last: Quote | None,
    progress: Progress,
    season: SeasonSoFar | None = None,
) -> Plan:
    split = 0.7 if scenario.hedges else methods.choose(method).solving_share
    policy, stock, single, option = _buy(scenario, methods, method, progress.part(0, split))
    reach = reach_of(methods, policy, single, period, last, progress.part(split, split))
    hedged = scenario.hedges and methods.allowed.free.any()
    if methods.allowed.free.any() and (stock != single or period > 1 or last):
        held = methods.at(period, stock, last)
        if not (policy.exact and held.searches_as(methods) and policy.reach(stock) == stock):
            policy = held.solve(method, progress.part(split, split)).policy
        methods = held
    name: Literal["exact", "fluid"] = "exact" if policy.exact else "fluid"
    ordering = (methods.problem.supply.reorder_at == period - 1).any()
    uncertain = season or (scenario.hedges and period == 1)
    if uncertain and methods.book and methods.rules and (methods.rules.never_raise.any() or ordering):
        belief = season.belief if season else Belief.of(methods.problem)
        wary = cautious(policy, period, methods.fluid.policy(belief.prior.problem), belief, methods.book)
        # An exact policy keeps its exact value where caution changes nothing.
        same = prices_on_sale(wary, period, stock, last) == prices_on_sale(policy, period, stock, last)
        if not (same and not ordering) and (
            methods.book.beyond_exact == () or _on_target(scenario, methods, wary, stock)
        ):
            policy = wary
    plan = _evaluate(scenario, methods, policy, stock, period, last, progress.part(split, 1, "Following the plan"))
    extras = {"reach": reach, "single_forecast_stock": single if hedged else None, "option": option, "season": season}
    return _audited(replace(plan, method=name, **extras))  # type: ignore[arg-type]


def _on_target(scenario: Scenario, methods: Methods, policy: Policy, stock: Stock) -> bool:
    """Caution must not cost a target."""
    assert methods.book is not None and methods.rules is not None
    period = int(methods.rules.start) + 1
    course = follow(policy, period, stock, methods.last)
    calendar = Calendar(
        scenario, period, course.prices.tolist(), methods.book.past, course.sales.tolist(), course.left.tolist()
    )
    return not any(each.forced for each in breaches(calendar))


def _audited(plan: Plan) -> Plan:
    """Raise if the plan breaks one of its own rules."""
    _ = plan.breaches if rules_of(plan.scenario) or plan.scenario.has_rules else None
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
    problem, time, position = policy.problem, period - 1, column_of(stock)
    # Prices carried into the middle of an interval are outside the exact solution's states.
    carried = bool(methods.rules and last and not methods.rules.is_review(time))
    runs, error = 0, None
    if (paths := expected_paths(policy, stock, period, progress)) is None:
        few = _RULED_PREVIEW_RUNS if methods.rules else _PREVIEW_RUNS
        runs = few if provisional else policy.affordable_runs
        seasons = play_seasons(policy, column_of(stock, runs), period=period, last=last, progress=progress)
        paths = seasons.paths
    if policy.exact and not carried:
        profit = float(policy.value(time, position, last)[0] - problem.economics.cost @ stock)
    else:
        profit, error = seasons.mean_profit, seasons.standard_error
    return Plan(
        scenario=scenario,
        method="exact" if policy.exact else "fluid",
        period=period,
        stock=stock,
        expected_profit=profit,
        standard_error=error,
        prices=prices_on_sale(policy, period, stock, last),
        provisional=provisional,
        paths=paths,
        runs=runs,
        policy=policy,
        last=last,
        methods=methods,
    )
