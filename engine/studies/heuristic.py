"""The stock heuristic of section 6: solve for one pseudo-product, then split its stock."""

import math
from dataclasses import replace

import numpy as np
from numpy.typing import ArrayLike
from scipy.special import softmax

from engine.model.arrays import Floats, Stock
from engine.model.demand import Demand
from engine.model.fields import Line
from engine.model.progress import Progress
from engine.model.response import log_sum_exp
from engine.model.scenario import Product
from engine.model.supply import Supply
from engine.planning.buy.orders import StockRange
from engine.planning.methods import Method, Methods


def pseudo_shares(demand: Demand) -> Floats:
    """θ: shares at cost, by mean appeal. A product that launches late counts for its time on sale."""
    utility = []
    for curve, start in zip(demand.appeal_curves, demand.launch_index, strict=True):
        if isinstance(curve, Line):
            mean = curve.start + curve.slope * (start + demand.periods) / 2
        else:
            mean = float(np.mean(curve[start:])) if isinstance(curve, np.ndarray) else curve
        utility.append(mean + math.log(1 - start / demand.periods))
    return softmax(np.array(utility) - demand.response.disutility(np.maximum(demand.cost, 1e-12)))


class PseudoDemand(Demand):
    """One product with appeal ln Σ exp(aᵢ), and the products' costs and salvage weighted by θ.

    So is their price sensitivity. Each appeal moves to make up for that at the product's usual price.
    """

    def __init__(self, whole: Demand, shares: Floats) -> None:
        cost, salvage = float(shares @ whole.cost), float(shares @ whole.salvage)
        vars(self).update(vars(whole))
        self.cost, self.salvage = np.array([cost]), np.array([min(salvage, cost)])
        self._whole, each = whole, whole.response
        self.response = replace(each, sensitivity=np.array([each.shared or shares @ each.sensitivity]))
        self._made_up = self.response.disutility(whole.usual_prices) - each.disutility(whole.usual_prices)
        pooled = Product(name="", cost=cost, salvage=self.salvage[0], holding_cost=float(shares @ whole.supply.holding))
        self.supply = Supply.of([pooled], self.periods)
        self.launch_index = whole.launch_index.min(keepdims=True)

    def at(self, time: ArrayLike, index: ArrayLike | None = None) -> tuple[Floats, Floats]:
        arrivals, appeal = self._whole.at(time, index)
        appeal = appeal + self._made_up[:, self.index_of(time, index)]
        return arrivals, np.where((appeal > -np.inf).any(axis=0), log_sum_exp(appeal), -np.inf)[None]


def heuristic_stock(demand: Demand, allowed: StockRange, method: Method, progress: Progress) -> Stock:
    """θ times the pseudo-product's best stock, to the nearest unit. Decided stock and units on hand stand."""
    shares = pseudo_shares(demand)
    if not allowed.free.any():
        return tuple(allowed.least.tolist())
    (total,) = Methods(PseudoDemand(demand, shares), StockRange(np.array([0]), np.array([True])), None).solve(
        method, progress
    )[1]
    split = np.floor(shares * total + 0.5) - demand.supply.pending(0.0)
    return tuple(allowed.nearest(split[:, None])[:, 0].tolist())
