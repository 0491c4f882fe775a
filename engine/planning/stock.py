"""How many to buy (section 6 of the paper)."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np
from scipy.special import erfcx, ndtri_exp

from engine.model.arrays import Floats, Ints, Stock
from engine.model.demand import Demand
from engine.model.rules import RuleBook
from engine.model.scenario import Product
from engine.solvers.fluid.policy import fluid_bound
from engine.solvers.fluid.shadow_prices import FluidSolution
from engine.solvers.grid import GridPolicy

# With salvage equal to cost, profit only approaches its limit. This close counts as there.
NEAR_LIMIT = 1e-4
TABLE_REACH = 5


@dataclass(frozen=True)
class StockRange:
    """What may be bought: anything from `least` up where `free`, and just `least` elsewhere."""

    least: Ints
    free: np.ndarray

    @classmethod
    def of(cls, products: Sequence[Product]) -> "StockRange":
        least = [each.on_hand if each.stock is None else each.stock for each in products]
        return cls(np.array(least), np.array([each.stock is None for each in products]))

    @classmethod
    def fixed(cls, stock: Stock) -> "StockRange":
        return cls(np.array(stock), np.zeros(len(stock), dtype=bool))

    @property
    def possible(self) -> np.ndarray:
        return self.free | (self.least > 0)


def fluid_optimum(demand: Demand, allowed: StockRange, time: float = 0.0) -> FluidSolution:
    """Its bound, less the cost of `allowed.least`, is the most that any buy and any policy can expect."""
    # A trace of stock puts a product on sale, and leaves its shadow price to rest on its cost.
    owned = np.where(allowed.free, np.maximum(allowed.least, 1e-12), allowed.least)[:, None]
    return fluid_bound(demand, time, owned, highest=np.where(allowed.free, demand.cost, np.inf))


def fluid_stock(demand: Demand, allowed: StockRange) -> Stock:
    """The fluid optimum, plus an allowance for chance.

    For one product whose demand is exponential in price, the exact value of a unit is known from the
    Poisson distribution of the sales it could make with ample stock (Gallego and van Ryzin, 1994). The
    allowance applies that formula to each product, matched to its fluid sales at cost and at salvage.
    """
    plan = fluid_optimum(demand, allowed)
    shadow = plan.shadow_prices[:, 0]
    slices = demand.slices()
    appeal = np.where(allowed.possible[:, None], slices.appeal, -np.inf)
    profit = abs(float(plan.bound[0] - demand.cost @ allowed.least))
    stock = allowed.least.copy()
    for product in np.flatnonzero(allowed.free):
        sales = []
        for value in (demand.cost[product], demand.salvage[product]):
            values = np.where(np.arange(len(shadow)) == product, value, shadow)
            offer = demand.response.best(appeal, np.broadcast_to(values[:, None], appeal.shape))
            sales.append(float(offer.shares[product] @ slices.customers))
        spare_loss = NEAR_LIMIT * profit / plan.money_scale[product, 0] / allowed.free.sum()
        stock[product] = max(stock[product], _with_allowance(sales[0], sales[1], float(spare_loss)))
    return tuple(stock.tolist())


def stock_within_limits(demand: Demand, allowed: StockRange, book: RuleBook, shadow_prices: Floats) -> Stock:
    """A first guess where limits may bind hard: what the free plan's prices sell once they are held to them."""
    appeal = demand.at(np.arange(demand.periods) + 0.5)[1]
    free = demand.response.best(appeal, np.broadcast_to(shadow_prices, appeal.shape)).prices
    held = np.clip(free, *np.transpose([each.ends for each in book.ranges])[:, :, None])
    sales = np.ceil(demand.sales_at(book.charged(held)).sum(axis=1)).astype(np.int64)
    return tuple(np.where(allowed.free, np.maximum(sales, allowed.least), allowed.least).tolist())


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


def table_step(units: int) -> int:
    """The spacing of the alternatives shown around a stock: a round number near 1% of it."""
    steps = (first * 10**power for power in range(10) for first in (1, 2, 5))
    return max(step for step in steps if step <= max(units / 100, 1))


def first_limits(demand: Demand, allowed: StockRange, ruled: bool, guess: Stock, ample_limits: Stock) -> Stock:
    """A grid that should hold the optimum and the table around it."""
    limits = []
    for product, (units, ample) in enumerate(zip(guess, ample_limits, strict=True)):
        # The limit of profit can only be read where stock is ample.
        unbounded = demand.salvage[product] == demand.cost[product] and allowed.free[product]
        margin = (TABLE_REACH + 1) * table_step(units) + 2
        if ruled and allowed.free[product]:
            # The guess is for free prices, and rules move the best stock by more.
            margin += units // 7
        limits.append(ample if unbounded else min(units + margin, ample))
    return tuple(limits)


def solve_with_stock(
    allowed: StockRange, limits: Stock, ample: Stock, solve: Callable[[Stock], GridPolicy]
) -> tuple[GridPolicy, Stock]:
    """Solve on a grid, and on a larger one for as long as the best stock touches its edge."""
    while True:
        policy = solve(limits)
        stock = best_on_grid(policy, allowed)
        cramped = allowed.free & np.greater_equal(stock, limits) & np.less(limits, ample)
        if not cramped.any():
            return policy, stock
        grown = np.minimum(np.ceil(np.multiply(limits, 1.25)).astype(int) + 4, ample)
        limits = tuple(np.where(cramped, grown, limits).tolist())


def best_on_grid(policy: GridPolicy, allowed: StockRange) -> Stock:
    """The most profitable stock on the policy's grid; of equals, the smallest."""
    demand = policy.demand
    least = np.minimum(allowed.least, policy.limits)
    box = tuple(slice(low, None if free else low + 1) for low, free in zip(least, allowed.free, strict=True))
    values = policy.opening_values()[box]
    extra: tuple[Ints, ...] = np.indices(values.shape, sparse=True)
    beyond_grid = demand.salvage @ (allowed.least - least) - demand.cost @ allowed.least
    profit = values + beyond_grid - sum(cost * units for cost, units in zip(demand.cost, extra, strict=True))
    unbounded = np.flatnonzero(allowed.free & (demand.salvage == demand.cost))
    if unbounded.size:
        near = profit >= profit.max() - NEAR_LIMIT * abs(profit.max())
        units = np.broadcast_to(sum(extra[product] for product in unbounded), profit.shape)
        profit = np.where(near & (units == units[near].min()), profit, -np.inf)
    # Differences this small are rounding, which must not decide anything.
    best = np.argmax(profit >= profit.max() - 1e-12 * np.abs(values).max())
    return tuple((allowed.least + np.unravel_index(best, profit.shape)).tolist())
