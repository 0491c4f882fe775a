"""A planner's terms as the appeal that the solvers use. The conversion is exact.

With f the forecast and s the share who buy, arrivals are λ = Σf / s, shares ρᵢ = fᵢ / λ, and appeal is
aᵢ = ln(ρᵢ / (1 − s)) + βᵢpᵢ. Each βᵢ gives the product's sales rise in the first period where its forecast is
largest. So a change of sensitivity never moves sales at the stated prices.
"""

from dataclasses import dataclass

import numpy as np

from engine.model.arrays import Floats, Ints, ratio
from engine.model.curves import by_period
from engine.model.launch import launch_period
from engine.model.price_cut import sensitivity_for
from engine.model.scenario import DEFAULT_SHARE_WHO_BUY, Scenario

# A forecast of 0 becomes this share of customers, which keeps appeal finite.
_NO_SHARE = 1e-12


@dataclass(frozen=True, eq=False)
class PlannerTerms:
    """Arrays are (products, periods), or (periods,). The forecast is 0 before a product's launch."""

    prices: Floats
    forecast: Floats
    share_who_buy: Floats
    launch_index: Ints

    @classmethod
    def of(cls, scenario: Scenario) -> "PlannerTerms":
        horizon, products, share = scenario.horizon, scenario.products, scenario.market.share_who_buy
        prices, forecast = (
            np.array([by_period(getattr(each, key), horizon) for each in products]) for key in ("price", "forecast")
        )
        launch_index = np.array([launch_period(each, horizon) - 1 for each in products])
        launched = launch_index[:, None] <= np.arange(horizon.periods)
        share_who_buy = by_period(DEFAULT_SHARE_WHO_BUY if share is None else share, horizon) / 100
        return cls(prices, np.maximum(forecast, 0.0) * launched, share_who_buy, launch_index)

    @property
    def arrivals(self) -> Floats:
        return self.forecast.sum(axis=0) / self.share_who_buy

    @property
    def shares(self) -> Floats:
        return ratio(self.forecast, self.arrivals, 0.0)

    def at_peak(self, values: Floats) -> Floats:
        """Each product's value in the first period where its forecast is largest."""
        return values[np.arange(len(values)), self.forecast.argmax(axis=1)]

    def sensitivities(self, rises: Floats) -> Floats:
        """For rises given as 0.25."""
        return np.array(list(map(sensitivity_for, rises, self.at_peak(self.prices), self.at_peak(self.shares))))

    def appeal(self, sensitivities: Floats) -> Floats:
        """Before its launch, a product has the appeal that it launches with."""
        appeal = np.log(np.maximum(self.shares, _NO_SHARE) / (1 - self.share_who_buy))
        appeal += sensitivities[:, None] * self.prices
        index = np.maximum(np.arange(appeal.shape[1]), self.launch_index[:, None])
        return np.take_along_axis(appeal, index, axis=1)
