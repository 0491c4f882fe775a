"""The season so far: the actuals checked, the list prices that they imply, and what they have taught."""

from dataclasses import dataclass

import numpy as np

from engine.forecast.belief import Belief, SalesSeen
from engine.forecast.prior import NOISE_LEVELS, STIFFNESS, Z_80
from engine.model.arrays import Floats, Ints, Stock, ratio
from engine.model.economics import Trade
from engine.model.errors import InputError, InputProblem
from engine.model.problem import Problem
from engine.model.rules.forms import Past
from engine.model.scenario import Scenario
from engine.planning.season.list_prices import past_of
from engine.planning.state import Prices

# With this many sales expected and none made, a product may not have launched at all.
_SALES_MISSED = 10.0


class LaunchQuestion(InputError):
    """The newest product has a price and no sales. Only the user knows why."""

    def __init__(self, product: int, question: str) -> None:
        remedy = "If it has, set launched = true. If not, give it a price of 0 for each period so far."
        super().__init__(InputProblem(("products", product, "launched"), f"{question} {remedy}"))
        self.question = question


@dataclass(frozen=True, eq=False)
class SeasonSoFar:
    bought: Stock
    # (products, periods so far). Stock is at each period's end; a price of NaN means not on sale.
    prices: Floats
    sales: Floats
    stock: Ints
    # What the first forecast gives at the prices that were paid.
    forecast: Floats
    # What the rules remember.
    past: Past
    belief: Belief
    # The stock that is left stands at its cost.
    trade: Trade
    profit: float

    @classmethod
    def of(cls, scenario: Scenario, bought: Stock, problem: Problem) -> "SeasonSoFar":
        """Raises InputError, naming the product and the period, for actuals that no plan can follow."""
        sales, prices = (
            np.array([getattr(each, key) for each in scenario.products], dtype=float)
            for key in ("actual_sales", "actual_prices")
        )
        seen, supply = sales.shape[1], problem.supply
        arrived = supply.deliveries[:, :seen]
        if seen == problem.periods:
            message = "covers the whole horizon, so nothing is left to plan. Lengthen the horizon."
            raise InputError(InputProblem(("products", 0, "actual_sales"), message))
        stock = _stock_left(scenario, np.array(bought)[:, None] + arrived.cumsum(axis=1), sales)
        stocked = stock + sales > 0
        prices[(prices == 0) | ~stocked | ~problem.demand.selling(np.arange(seen))] = np.nan
        forecast = problem.demand.sales_at(
            np.pad(prices, ((0, 0), (0, problem.periods - seen)), constant_values=np.nan)
        )[:, :seen]
        _check_launches(scenario, sales, forecast)
        belief = Belief.of(problem)
        for index in range(seen):
            seen_then = (each[:, index, None] for each in (prices, sales, stocked, stocked & (stock == 0)))
            belief = belief.updated(SalesSeen(index + 1.0, *seen_then))
        # A count of stock may show that more or fewer were bought than the plan says.
        opening = stock[:, 0] + sales[:, 0].astype(np.int64) - arrived[:, 0]
        # Approximate: stock is taken to have fallen evenly through each period.
        held = ((stock + sales / 2) * (np.arange(seen) < supply.end[:, None])).sum(axis=1)
        sold, reordered = sales.sum(axis=1), supply.reordered[:, :seen].sum(axis=1).astype(float)
        lost = opening + arrived.sum(axis=1) - sold - stock[:, -1]
        trade = Trade(np.nansum(prices * sales, axis=1), sold, 0 * sold, lost, reordered, held)
        going_on = (stock[:, -1] + supply.pending(seen) + (supply.reorder_at >= seen) > 0) & (supply.end > seen)
        past = past_of(scenario, prices, sales, going_on)
        return cls(bought, prices, sales, stock, forecast, past, belief, trade, float(problem.economics.profit(trade)))

    @property
    def list_prices(self) -> Prices:
        return self.past.prices

    @property
    def period(self) -> int:
        """The one to plan from."""
        return self.sales.shape[1] + 1

    @property
    def left(self) -> Stock:
        return tuple(self.stock[:, -1].tolist())

    @property
    def sell_outs(self) -> list[int]:
        """The periods in which some product sold out."""
        return list((np.flatnonzero(((self.stock == 0) & (self.sales > 0)).any(axis=0)) + 1).tolist())

    @property
    def launch_delay(self) -> int:
        return int(self.belief.delay[0])

    @property
    def noise(self) -> float:
        """How far a period's sales stray from a product's true level, beyond chance."""
        return float(self.belief.weights[0] @ NOISE_LEVELS)

    def factors(self) -> dict[str, tuple[float, float]]:
        """Multiples of the first forecast that sum up the update, each with its standard error."""
        belief = self.belief
        loadings = np.vstack([belief.prior.summary_loadings(belief.time), np.eye(len(belief.prior.mean))[STIFFNESS]])
        (size, speed, stiffness), errors = (each[:, 0].tolist() for each in belief.estimate(loadings))
        return {
            "market_size": (float(np.exp(size)), float(np.exp(size) * errors[0])),
            "transition_speed": (max(1 + speed, 0.0), errors[1]),
            "price_sensitivity": (float(np.exp(stiffness)), float(np.exp(stiffness) * errors[2])),
        }

    def outlook(self) -> Floats:
        """Each product's sales to come at the usual prices, against the first forecast: (estimate, low, high)."""
        prior, ahead = self.belief.prior, slice(self.period - 1, None)
        now = self.belief.centre().sales_at(prior.problem.demand.usual_prices)[:, ahead].sum(axis=1)
        reach = np.exp(Z_80 * self.belief.doubt_ahead()[:, 0])
        return np.asarray(ratio(now, prior.changeover.usual_sales[:, ahead].sum(axis=1)) * [reach**0, 1 / reach, reach])


def _stock_left(scenario: Scenario, received: Ints, sales: Floats) -> Ints:
    stock = received - sales.cumsum(axis=1).astype(np.int64)
    for index, product in enumerate(scenario.products):
        if product.actual_stock:
            stock[index] = product.actual_stock
        elif stock[index].min() < 0:
            over = int(np.argmax(stock[index] < 0))
            message = (
                f"add up to {sales[index, : over + 1].sum():,.0f} by {scenario.horizon.unit} {over + 1}, more than the "
                f"{received[index, over]:,} of {product.name} in the plan. "
                "Correct that figure, or enter the stock that was "
                "really bought, or the stock left in each period."
            )
            raise InputError(InputProblem(("products", index, "actual_sales"), message))
    return stock


def _check_launches(scenario: Scenario, sales: Floats, forecast: Floats) -> None:
    unit, newest = scenario.horizon.unit, scenario.products[-1]
    for index, product in enumerate(scenario.products):
        if (early := np.flatnonzero(sales[index, : product.launch - 1])).size:
            message = (
                f"is {product.launch}, but {product.name} has sales in {unit} {early[0] + 1}. Enter the real launch."
            )
            raise InputError(InputProblem(("products", index, "launch"), message))
        if product.last_period and (late := np.flatnonzero(sales[index, product.last_period :])).size:
            period = product.last_period + late[-1] + 1
            message = (
                f"is {product.last_period}, but {product.name} has sales in {unit} {period}. Enter {period} or later."
            )
            raise InputError(InputProblem(("products", index, "last_period"), message))
    if not (newest.launched or sales[-1].any()) and forecast[-1].sum() >= _SALES_MISSED:
        found = f"{newest.name} has a price and no sales, where about {forecast[-1].sum():,.0f} were expected."
        raise LaunchQuestion(len(sales) - 1, f"{found} Has it launched?")
