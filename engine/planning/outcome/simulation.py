"""Seasons played out by chance under any policy, many at a time.

While prices are held, a slice's sales are drawn as counts, so the cost does not grow with the number
of customers. Those who find their choice sold out choose again among what is left; under the logit
model the order in which that happens does not change the totals, so the draw is exact.

The mean is taken with a control variate: the margin earned on each slice's luck (sales less their
expectation, at prices and unit values fixed beforehand) has mean zero and carries nearly all the variance.
"""

import functools
import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field, fields
from typing import Any

import numpy as np

from engine.forecast.markets import Markets
from engine.model.arrays import Floats, Ints, Stock, ratio
from engine.model.demand import Slices
from engine.model.problem import Problem
from engine.model.progress import Progress
from engine.model.response import logit_shares
from engine.planning.outcome.dice import Dice, FreshDice, SharedDice
from engine.planning.outcome.paths import Paths
from engine.solvers.policy import Policy, Quote, column_of, none_and_all
from engine.solvers.schedule import make_schedule

BAND = (0.1, 0.9)


@dataclass(frozen=True)
class PlayedSeasons:
    """One entry a run, on the last axis."""

    profit: Floats
    # Profit less the control variate: the same mean, with far less spread.
    profit_less_noise: Floats
    leftovers: Ints
    # Customers who would have bought at a sold-out product's last price, and bought nothing.
    lost_sales: Floats
    paths: Paths
    # The BAND quantiles of the paths, (2, products, periods), if they were asked for.
    price_band: Floats
    sales_band: Floats
    stock_band: Floats
    # The second orders, (products, runs).
    ordered: Floats

    @staticmethod
    def joined(parts: Sequence["PlayedSeasons"]) -> "PlayedSeasons":
        """Of batches of about one size. Their bands are averaged, which is an approximation."""

        def mean(values: Sequence[Floats]) -> Floats:
            return ratio(np.nansum(values, axis=0), np.isfinite(values).sum(axis=0).astype(float))

        def each(name: str, holders: Sequence[object] = parts) -> list[Any]:
            return [getattr(holder, name) for holder in holders]

        runs: dict[str, Any] = {
            name: np.concatenate(each(name), axis=-1)
            for name in ("profit", "profit_less_noise", "leftovers", "lost_sales", "ordered")
        }
        paths = (mean(each(field.name, each("paths"))) for field in fields(Paths)[1:])
        bands: dict[str, Any] = {name: mean(each(name)) for name in ("price_band", "sales_band", "stock_band")}
        return PlayedSeasons(**runs, **bands, paths=Paths(parts[0].paths.first, *paths))

    @property
    def mean_profit(self) -> float:
        return float(self.profit_less_noise.mean())

    @property
    def standard_error(self) -> float:
        return float(standard_error(self.profit_less_noise))


def standard_error(samples: Floats) -> Floats:
    return samples.std(axis=-1, ddof=1) / math.sqrt(samples.shape[-1])


def _shares(utility: Floats, stock: Ints | bool = True) -> Floats:
    return logit_shares(np.where(np.greater(stock, 0), utility, -np.inf))


class _Shop:
    """The stock and takings of every run."""

    def __init__(self, problem: Problem, stock: Ints, dice: Dice, count_lost: bool) -> None:
        self.problem, self.stock = problem, stock.copy()
        self.luck, self.lost = np.zeros((2, stock.shape[1]))
        self.takings, self.sold, self.spared = np.zeros((3, *stock.shape))
        # How much longer a unit that sells now would otherwise have been held.
        self.time_in_stock = np.zeros((len(stock), 1))
        self.last_prices = np.full(stock.shape, np.nan)
        self.count_lost = count_lost
        self.dice = dice

    def post(self, quote: Quote, runs: np.ndarray | slice = slice(None)) -> None:
        self.last_prices[:, runs] = np.where(np.isnan(quote.prices), self.last_prices[:, runs], quote.prices)

    def serve(self, quote: Quote, customers: Floats | float, utility: Floats) -> None:
        """A slice at held prices."""
        shares = _shares(utility, self.stock)
        expected = customers * shares
        wanted = self._one_choice(expected) if self.problem.ticks else self.dice.counts(expected)
        sold = np.minimum(wanted, self.stock)
        unserved = (wanted - sold).sum(axis=0)
        while (runs := np.flatnonzero(unserved)).size:
            left = self.stock[:, runs] - sold[:, runs]
            choices = self.dice.second_choices(unserved[runs], _shares(utility[:, runs], left), runs)
            self.lost[runs] += choices[-1]
            sold[:, runs] += np.minimum(choices[:-1], left)
            unserved[runs] = np.maximum(choices[:-1] - left, 0).sum(axis=0)
        self._settle(slice(None), quote, sold, wanted - expected)
        if self.count_lost:
            self.lost += customers * (_shares(utility) - shares).sum(axis=0)

    def serve_singly(self, quote_for: Callable[[Ints], Quote], customers: float, appeal: Floats) -> None:
        """A slice of a calendar, one sale at a time, with new prices after each."""
        runs = np.arange(self.stock.shape[1])
        to_come = np.full(runs.size, customers)
        while runs.size:
            stock = self.stock[:, runs]
            quote = quote_for(stock)
            self.post(quote, runs)
            utility = appeal[:, None] - self.problem.demand.response.disutility(self.last_prices[:, runs])
            shares = _shares(utility, stock)
            buying = shares.sum(axis=0)
            passed = np.minimum(self.dice.waits(runs.size) / (buying + 1e-200), to_come)
            buys = passed < to_come
            sold = self._one_choice(ratio(shares, buying, 0.0) * buys)
            self._settle(runs, quote, sold, sold - passed * shares)
            if self.count_lost:
                self.lost[runs] += passed * (_shares(utility).sum(axis=0) - buying)
            runs, to_come = runs[buys], (to_come - passed)[buys]

    def _one_choice(self, chances: Floats) -> Ints:
        reached = self.dice.uniform(chances.shape[1]) < chances.cumsum(axis=0)
        return np.diff(reached, axis=0, prepend=False).astype(np.int64)

    def _settle(self, runs: np.ndarray | slice, quote: Quote, sold: Ints, surprise: Floats) -> None:
        prices, units = np.where(np.isnan(quote.prices), 0.0, quote.prices), sold.astype(float)
        self.stock[:, runs] -= sold
        self.takings[:, runs] += prices * units
        self.sold[:, runs] += units
        self.spared[:, runs] += self.time_in_stock * units
        self.luck[runs] += np.einsum("ir,ir->r", prices - quote.unit_values, surprise)


def _without_late_launches(quote: Quote, markets: Markets, index: int) -> Quote:
    late = (markets.changeover.launch <= index) & (index < markets.changeover.launch + markets.delay)
    return quote.without_newest(late) if late.any() else quote


def _slices_and_reviews(policy: Policy, start: float, problem: Problem) -> tuple[Slices, np.ndarray]:
    if policy.reviews is None:
        slices = problem.demand.slices(make_schedule(problem).times).since(start)
        return slices, np.ones(len(slices.start), dtype=bool)
    slices = problem.demand.slices(policy.reviews).since(start)
    due = np.zeros(len(slices.start), dtype=bool)
    due[slices.position(policy.reviews)] = due[0] = True
    return slices, due


def play_seasons(
    policy: Policy,
    stock: Ints,
    *,
    period: int = 1,
    seed: int = 0,
    last: Quote | None = None,
    markets: Markets | None = None,
    detail: bool = False,
    progress: Progress | None = None,
) -> PlayedSeasons:
    """One run for each column of `stock`, from the start of `period`. `detail` adds bands and lost sales.

    `markets` is what really happens in each run, luck and all, under a policy that has reviews. The policy never sees
    it, except that a product which is late does not go on sale.
    """
    problem, progress = policy.problem, progress or Progress()
    singly = policy.reviews is None and not problem.ticks
    # Among many seasons, some stray far from the expected stock.
    policy.prepare(period - 1, none_and_all(stock.max(axis=1)), progress.part(0, 0))
    slices, due = _slices_and_reviews(policy, period - 1, problem)
    dice = SharedDice(markets.seed, markets.luck) if markets else FreshDice(seed)
    shop, paths = _Shop(problem, stock, dice, detail), Paths.blank(problem, period)
    price_band, sales_band, stock_band = np.full((3, 2, *paths.prices.shape), np.nan)
    opens = np.append(np.diff(slices.index, prepend=-1) > 0, True)
    quote, noise, in_stock = last, np.zeros(0), problem.supply.time_in_stock(slices.time + problem.ticks)
    forecast = _slices_and_reviews(policy, period - 1, problem.on(markets.changeover.demand))[0] if markets else slices
    for step, (time, index) in enumerate(zip(slices.time.tolist(), slices.index.tolist(), strict=True)):
        progress.report(step / len(due))
        at = index - period + 1
        dice.start_slice(step)
        if due[step] and (opens[step] or not singly):
            quote = policy.quote(float(slices.start[step]), shop.stock.copy(), quote)
            quote = _without_late_launches(quote, markets, index) if markets else quote
            shop.post(quote)
        assert quote is not None
        shop.time_in_stock = in_stock[:, step, None]
        if opens[step]:
            shop.stock += problem.supply.arriving(index, quote.ordered)
            shown = (shop.stock > 0) & (slices.appeal[:, step, None] > -np.inf) & ~np.isnan(quote.prices)
            paths.prices[:, at] = ratio(np.where(shown, quote.prices, 0.0).sum(axis=1), shown.sum(axis=1))
            for product in np.flatnonzero(shown.any(axis=1) & detail):
                price_band[:, product, at] = np.quantile(quote.prices[product, shown[product]], BAND)
            paths.sales[:, at], paths.revenue[at] = shop.stock.mean(axis=1), -shop.takings.sum(axis=0).mean()
            opening = shop.stock.copy()
        customers, appeal = float(slices.customers[step]), slices.appeal[:, step]
        if singly:
            shop.serve_singly(functools.partial(policy.quote, time), customers, appeal)
        elif markets:
            noise = markets.noise_in(index) if opens[step] else noise
            arriving, appeal = markets.at(forecast[step : step + 1], noise)
            disutility = markets.bounded_stiffness * markets.changeover.demand.response.disutility(shop.last_prices)
            shop.serve(quote, np.minimum(arriving[0], 1 if problem.ticks else np.inf), appeal[:, 0] - disutility)
        else:
            shop.serve(quote, customers, appeal[:, None] - problem.demand.response.disutility(shop.last_prices))
        if opens[step + 1]:
            paths.stock[:, at], paths.sold_out[:, at] = shop.stock.mean(axis=1), (shop.stock == 0).mean(axis=1)
            paths.sales[:, at] -= paths.stock[:, at]
            paths.revenue[at] += shop.takings.sum(axis=0).mean()
            if detail:
                stock_band[:, :, at] = np.quantile(shop.stock, BAND, axis=1)
                sales_band[:, :, at] = np.quantile(opening - shop.stock, BAND, axis=1)
    ordered = np.broadcast_to(0.0 if quote is None or quote.ordered is None else quote.ordered, stock.shape)
    trade = problem.economics.trade_from(period - 1, stock, ordered, shop.takings, shop.sold, shop.spared)
    profit = problem.economics.profit(trade)
    return PlayedSeasons(
        profit, profit - shop.luck, shop.stock, shop.lost, paths, price_band, sales_band, stock_band, ordered
    )


@dataclass(frozen=True)
class ProfitEstimate:
    profit: float
    # None if the profit is exact.
    standard_error: float | None = None
    # Where it is a mean across drawn markets: that of each mirrored pair, since only the pairs are independent.
    pairs: Floats | None = field(default=None, compare=False, repr=False)

    @classmethod
    def of_pairs(cls, profits: Floats) -> "ProfitEstimate":
        pairs = profits.reshape(-1, 2).mean(axis=1)
        return cls(float(pairs.mean()), float(standard_error(pairs)), pairs)

    def error_against(self, other: "ProfitEstimate") -> float:
        """The standard error of the difference, which shared draws make far smaller than either's own."""
        if self.pairs is not None and other.pairs is not None and self.pairs.shape == other.pairs.shape:
            return float(standard_error(self.pairs - other.pairs))
        return math.hypot(self.standard_error or 0.0, other.standard_error or 0.0)


def policy_profit(
    policy: Policy, stock: Stock, progress: Progress, period: int = 1, last: Quote | None = None, runs: int = 0
) -> ProfitEstimate:
    if policy.exact:
        return ProfitEstimate(
            float(policy.value(period - 1, column_of(stock), last)[0] - policy.problem.economics.cost @ stock)
        )
    position = column_of(stock, runs or policy.affordable_runs)
    seasons = play_seasons(policy, position, period=period, last=last, progress=progress)
    return ProfitEstimate(seasons.mean_profit, seasons.standard_error)
