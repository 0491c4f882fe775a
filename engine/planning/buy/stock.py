"""How many to buy (section 6 of the paper)."""

import math
from collections.abc import Callable

import numpy as np
from scipy.special import erfcx, ndtri_exp

from engine.model.arrays import Floats, Stock
from engine.model.problem import Problem
from engine.model.rules.book import RuleBook
from engine.model.supply import StockRange
from engine.planning.buy.orders import fluid_optimum, placeable_stock
from engine.solvers.fluid.policy import free_prices
from engine.solvers.grid import GridPolicy

# With salvage equal to cost, profit only approaches its limit. This close counts as there.
NEAR_LIMIT = 1e-4
TABLE_REACH = 5


def fluid_stock(problem: Problem, allowed: StockRange) -> Stock:
    """The fluid optimum, plus an allowance for chance.

    For one product whose demand is exponential in price, the exact value of a unit is known from the
    Poisson distribution of the sales it could make with ample stock (Gallego and van Ryzin, 1994). The
    allowance applies that formula to each product, matched to its fluid sales at cost and at salvage.
    """
    if allowed.restricted:
        return placeable_stock(problem, allowed)
    plan, supply = fluid_optimum(problem, allowed), problem.supply
    shadow, slices, pending = plan.shadow_prices[:, 0], problem.demand.slices(), supply.pending(0.0)
    appeal, drift = (
        np.where((allowed.possible | (pending > 0))[:, None], slices.appeal, -np.inf),
        problem.economics.drift_of_sale(slices.time),
    )
    profit = abs(float(plan.bound[0] - problem.economics.cost @ allowed.least))
    stock = allowed.least.copy()
    for product in np.flatnonzero(allowed.free):
        sales = []
        for value in (
            problem.economics.cost[product] - problem.economics.drift(0.0)[product],
            problem.economics.salvage[product],
        ):
            values = np.where(np.arange(len(shadow)) == product, value, shadow)
            offer = problem.demand.response.best(appeal, values[:, None] + drift)
            sales.append(float(offer.shares[product] @ slices.customers))
        spare_loss = NEAR_LIMIT * profit / plan.money_scale[product, 0] / allowed.free.sum()
        stock[product] = max(stock[product], _with_allowance(sales[0], sales[1], float(spare_loss)) - pending[product])
    return tuple(stock.tolist())


def stock_within_limits(problem: Problem, allowed: StockRange, book: RuleBook, shadow_prices: Floats) -> Stock:
    """A first guess where limits may bind hard: what the free plan's prices sell once they are held to them."""
    free = free_prices(problem, shadow_prices[:, 0], problem.demand.middles())
    held = np.clip(free, *np.transpose([each.ends for each in book.ranges])[:, :, None])
    sales = np.ceil(problem.demand.sales_at(book.charged(held)).sum(axis=1)).astype(np.int64)
    return tuple(allowed.nearest((sales - problem.supply.pending(0.0))[:, None])[:, 0].tolist())


def _with_allowance(at_cost: float, ample: float, spare_loss: float) -> int:
    if at_cost < 1e-6:
        return 0
    spread = math.sqrt(ample)
    if ample <= at_cost * (1 + 1e-12):
        return max(math.ceil(ample + spread * ndtri_exp(-max(spare_loss, 1e-12))), 0)
    low, high = 0, math.ceil(ample + 10 * spread + 10)
    while high - low > 1:
        units = (low + high) // 2
        z = (units - ample) / spread
        chance_term = (math.sqrt(2 / math.pi) / erfcx(-z / math.sqrt(2)) + min(z, 0)) / spread
        pays = math.log(at_cost / min(units, ample)) + chance_term > 0
        low, high = (units, high) if pays else (low, units)
    return low


def table_step(units: float, pack: int = 1) -> int:
    """The spacing of the alternatives shown around a stock: a round number of packs, near 1% of it."""
    steps = (first * 10**power for power in range(10) for first in (1, 2, 5))
    return pack * max(step for step in steps if step <= max(units / 100 / pack, 1))


def first_limits(problem: Problem, allowed: StockRange, ruled: bool, guess: Stock, ample_limits: Stock) -> Stock:
    """A grid that should hold the optimum and the table around it."""
    limits = []
    for product, (units, ample) in enumerate(zip(guess, ample_limits, strict=True)):
        # The limit of profit can only be read where stock is ample.
        unbounded = problem.economics.lowest_value[product] == problem.economics.cost[product] and allowed.free[product]
        margin = (TABLE_REACH + 1) * table_step(units) + 2
        if ruled and allowed.free[product]:
            # The guess is for free prices, and rules move the best stock by more.
            margin += units // 7
        if allowed.free[product] and allowed.restricted:
            terms = problem.supply.terms
            margin = max(margin + 2 * terms.pack[product], allowed.least[product] + terms.least[product] + 2 - units)
        limits.append(ample if unbounded else min(units + margin, ample))
    return tuple(map(int, limits))


def solve_with_stock(
    allowed: StockRange,
    limits: Stock,
    ample: Stock,
    solve: Callable[[Stock, Stock | None], GridPolicy],
    floor: Stock | None = None,
) -> tuple[GridPolicy, Stock]:
    """Solve on a grid, and on a larger one for as long as the best stock touches its edge."""
    while True:
        policy = solve(limits, floor)
        stock = best_on_grid(policy.problem, policy.opening_values(), allowed)
        cramped = allowed.free & (stock + policy.problem.supply.terms.pack > limits) & np.less(limits, ample)
        low = allowed.free & np.less_equal(stock, policy.floor) & (policy.floor > allowed.least)
        if not (cramped | low).any():
            return policy, stock
        floor = floor and tuple(np.where(low, np.multiply(floor, 3) // 4, floor).tolist())
        grown = np.minimum(np.ceil(np.multiply(limits, 1.25)).astype(int) + 4, ample)
        limits = tuple(np.where(cramped, grown, limits).tolist())


def best_on_grid(problem: Problem, values: Floats, allowed: StockRange) -> Stock:
    """The most profitable stock that can be ordered, given the value of each on a grid; of equals, the smallest."""
    limits, terms, levels = np.subtract(values.shape, 1), problem.supply.terms, []
    for at, (owned, limit) in enumerate(zip(allowed.least, limits, strict=True)):
        # The first order past the grid counts too: it is only reached where the grid's edge is sure to last.
        last = min(max(limit - owned + terms.pack[at] - 1, terms.least[at] * allowed.restricted), terms.most[at])
        orders = np.arange(terms.least[at], last * allowed.free[at] + 1, terms.pack[at], dtype=np.int64)
        levels.append(owned + np.append(0, orders))
    stocks = np.ix_(*levels)
    values = values[tuple(np.minimum(units, limit) for units, limit in zip(stocks, limits, strict=True))]
    extra = [units - owned for units, owned in zip(stocks, allowed.least, strict=True)]
    spent, cost = (
        sum(each * units for each, units in zip(costs, extra, strict=True))
        for costs in (allowed.cost, problem.economics.cost)
    )
    beyond = zip(problem.economics.lowest_value, stocks, limits, strict=True)
    profit = (
        values
        + sum(worth * np.maximum(units - limit, 0) for worth, units, limit in beyond)
        - problem.economics.cost @ allowed.least
    )
    profit = np.where(np.less_equal(spent, allowed.budget * (1 + 1e-12)), profit - cost, -np.inf)
    unbounded = np.flatnonzero(allowed.free & (problem.economics.lowest_value == problem.economics.cost))
    if unbounded.size:
        near = profit >= profit.max() - NEAR_LIMIT * abs(profit.max())
        units = np.broadcast_to(sum(extra[product] for product in unbounded), profit.shape)
        profit = np.where(near & (units == units[near].min()), profit, -np.inf)
    # Differences this small are rounding, which must not decide anything.
    best = np.argmax(profit >= profit.max() - 1e-12 * np.abs(values).max())
    return tuple(int(each[at]) for each, at in zip(levels, np.unravel_index(best, profit.shape), strict=True))
