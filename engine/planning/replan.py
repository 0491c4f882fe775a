"""Re-planning in season, from the actual sales, prices and stock so far."""

from dataclasses import dataclass, replace

import numpy as np

from engine.model.arrays import Floats, Ints
from engine.model.errors import InputError, Problem
from engine.model.futures import revised
from engine.model.progress import Progress
from engine.planning.learning import Evidence, forecast_futures, update_belief
from engine.planning.plan import Plan, make_plan


@dataclass(frozen=True)
class Replan:
    original: Plan
    # (products, periods so far). Stock is at each period's end; a price of NaN means not on sale.
    prices: Floats
    sales: Floats
    stock: Ints
    # Multiples of the forecast, each with its standard error.
    market_size: tuple[float, float]
    transition_speed: tuple[float, float]
    launch_delay: int
    # Periods that taught nothing, because a product sold out in them.
    left_out: tuple[int, ...]
    # Whether the sales stray from the updated forecast by far more than chance.
    poor_fit: bool
    # For the periods that remain, on the updated forecast.
    plan: Plan

    @property
    def season_profit(self) -> float:
        """Revenue so far, plus the value still expected, less the cost of the opening stock."""
        bought = self.stock[:, 0] + self.sales[:, 0]
        return float(np.nansum(self.prices * self.sales) + self.plan.value - self.plan.demand.cost @ bought)


def _stock_left(original: Plan, sales: Floats) -> Ints:
    stock = np.array(original.stock)[:, None] - sales.cumsum(axis=1).astype(np.int64)
    for index, product in enumerate(original.scenario.products):
        if product.actual_stock:
            stock[index] = product.actual_stock
        elif stock[index, -1] < 0:
            message = (
                f"add up to {sales[index].sum():,.0f}, more than the {original.stock[index]:,} of {product.name} "
                "in the plan. Enter the stock that was really bought, or the stock left in each period."
            )
            raise InputError(Problem(("products", index, "actual_sales"), message))
    return stock


def replan(original: Plan, progress: Progress | None = None) -> Replan:
    """`original` is the plan from period 1 of a scenario that holds actuals."""
    scenario, demand = original.scenario, original.demand
    sales = np.array([product.actual_sales for product in scenario.products], dtype=float)
    seen, place = sales.shape[1], ("products", 0, "actual_sales")
    if not seen:
        raise InputError(Problem(place, "is empty. Enter or import the sales and prices so far."))
    if seen == demand.periods:
        raise InputError(Problem(place, "covers the whole horizon, so nothing is left to plan. Lengthen the horizon."))
    prices = np.array([product.actual_prices for product in scenario.products], dtype=float)
    stock = _stock_left(original, sales)
    prices[(prices == 0) | (stock + sales == 0)] = np.nan
    offered = ~np.isnan(prices)
    for index, product in enumerate(scenario.products):
        if sales[index, : product.launch - 1].any():
            message = f"is {product.launch}, but {product.name} has sales before that. Enter the real launch."
            raise InputError(Problem(("products", index, "launch"), message))
    since_launch = offered[-1, demand.launch_index[-1] :]
    delay = int(np.argmax(np.append(since_launch, True))) if (stock + sales)[-1].any() else 0
    usable = ~((stock == 0) & (sales > 0)).any(axis=0)

    slices = demand.slices()
    past = slice(slices.position(seen))
    moments = (
        slices.index[past],
        slices.time[past],
        slices.index[past],
        slices.customers[past],
        slices.appeal[:, past],
    )
    evidence = Evidence(*moments, prices[:, :, None], sales[:, :, None], usable[:, None])
    belief = update_belief(
        evidence, scenario.uncertainty, replace(forecast_futures(demand, 1), launch_delay=np.array([delay])), 60
    )
    size, speed = float(belief.futures.market_size[0]), float(belief.futures.transition_speed[0])
    # Real sales are noisier than the model's, and the errors widen to match.
    widening = max(belief.misfit, 1.0) ** 0.5
    errors = belief.spread[:, 0] * widening

    last = [float(row[on][-1]) if on.any() else None for row, on in zip(prices, offered, strict=True)]
    last = [price if units else None for price, units in zip(last, stock[:, -1], strict=True)]
    plan = make_plan(
        revised(scenario, size, speed, delay),
        period=seen + 1,
        stock=stock[:, -1].tolist(),
        last_prices=last,
        progress=progress,
    )
    return Replan(
        original=original,
        prices=prices,
        sales=sales,
        stock=stock,
        market_size=(size, size * float(errors[0])),
        transition_speed=(speed, float(errors[1])),
        launch_delay=delay,
        left_out=tuple((np.flatnonzero(~usable) + 1).tolist()),
        poor_fit=widening > 2.5,
        plan=plan,
    )
