from dataclasses import dataclass, replace

import numpy as np
import pytest

from engine.forecast.history.sales import History


@dataclass(frozen=True)
class Truth:
    """Known demand, and sales drawn from it without the engine's code."""

    arrivals: float = 4000.0
    sensitivity: float = 0.004
    appeal: tuple = (4.8, 2.6)
    trend: tuple = (-0.2, 0.18)
    ladders: tuple = ((900, 1000, 1100), (1100, 1250, 1400))
    periods: int = 20

    def but(self, **changes):
        return replace(self, **changes)

    def shares(self, prices, on_sale, first=0):
        middle = first + np.arange(prices.shape[1]) + 0.5
        utility = np.array(self.appeal)[:, None] + np.outer(self.trend, middle) - self.sensitivity * prices
        weights = np.where(on_sale, np.exp(utility), 0.0)
        return weights / (1 + weights.sum(axis=0))

    def draw(self, seed, stock_outs=0.0, noise=0.0, visitors=False):
        """`noise` is the spread of a random factor on each figure, on top of the Poisson's."""
        random = np.random.default_rng(seed)
        prices = np.array([random.choice(each, self.periods) for each in self.ladders], dtype=float)
        on_sale = random.random(prices.shape) >= stock_outs
        shares = self.shares(prices, on_sale)
        counted = random.poisson(self.arrivals, self.periods) if visitors else None
        if visitors:
            units = random.multinomial(counted, np.vstack([shares, 1 - shares.sum(axis=0)]).T).T[:-1]
        else:
            factor = random.gamma(noise**-2, noise**2, prices.shape) if noise else 1.0
            units = random.poisson(self.arrivals * shares * factor)
        return History(
            names=tuple(f"Mark {index + 1}" for index in range(len(prices))),
            unit="week",
            labels=tuple(str(period + 1) for period in range(self.periods)),
            units=units.astype(float),
            prices=np.where(on_sale, prices, np.nan),
            on_sale=on_sale,
            complete=np.ones(self.periods, dtype=bool),
            visitors=counted.astype(float) if visitors else None,
        )


@pytest.fixture
def truth():
    return Truth()
