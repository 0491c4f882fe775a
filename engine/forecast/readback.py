"""Any Scenario in the terms of the guided set-up."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from engine.model.arrays import Floats, ratio
from engine.model.demand import Demand
from engine.model.errors import InputError, InputProblem
from engine.model.price_cut import PRICE_CUT
from engine.model.scenario import Scenario

_PRICE_MULTIPLES = np.linspace(0.5, 1.5, 41)


@dataclass(frozen=True, eq=False)
class Readback:
    """Demand with prices held still and plenty of stock. Products run along the first axis."""

    prices: Floats
    # At the start: arrivals a period, and the oldest product as if it were the only one on sale.
    arrivals: float
    sales_today: float
    share_who_buy: float
    sales_rise: float
    # Sales in each period, at the rate of its middle. NaN before launch.
    sales: Floats
    # Each product's share of all sales in its first period.
    launch_shares: Floats
    # The first period in which each product outsells the one before it.
    overtakes: tuple[int | None, ...]
    # Sales in an average period on sale, as each product's price alone takes these multiples.
    price_multiples: Floats
    sales_by_price: Floats
    # The rise in each product's total sales if its price alone is cut by 10% throughout.
    sales_rises: Floats


def read_back(scenario: Scenario, prices: Sequence[float] | None = None) -> Readback:
    """At the given prices; by default each product's usual price at its launch."""
    demand = Demand(scenario)
    held = np.diag(demand.usual_prices[:, demand.launch_index]) if prices is None else np.array(prices, dtype=float)
    if held.shape != demand.launch_index.shape or not (np.isfinite(held) & (held > 0)).all():
        raise InputError(InputProblem(("prices",), "needs one price above 0 for each product."))
    arrivals, appeal = demand.at(np.arange(demand.periods) + 0.5)
    launched = appeal > -np.inf
    sales = arrivals * demand.response.shares(appeal, held[:, None])

    def average_sales(multiple: float) -> Floats:
        """Changing one price multiplies that product's odds against all else by a known factor."""
        shift = demand.response.disutility(held * multiple) - demand.response.disutility(held)
        shares = ratio(sales, np.broadcast_to(arrivals, sales.shape), 0.0)
        others = np.maximum(1 - shares, 0.0) * np.exp(np.clip(shift, -700, 700))[:, None]
        return np.asarray(ratio(sales, shares + others, 0.0).sum(axis=1) / launched.sum(axis=1))

    first_arrivals, first_appeal = demand.at([demand.launch_index[0]])
    share, cut_share = demand.response.of(0).shares(first_appeal[:1], held[0] * np.array([[1, 1 - PRICE_CUT]]))[0]
    at_launch = sales[:, demand.launch_index]
    ahead = sales[1:] > sales[:-1]
    return Readback(
        prices=held,
        arrivals=float(first_arrivals[0]),
        sales_today=float(first_arrivals[0] * share),
        share_who_buy=float(share),
        sales_rise=float(ratio(cut_share, share)) - 1,
        sales=np.where(launched, sales, np.nan),
        launch_shares=ratio(np.diag(at_launch), at_launch.sum(axis=0)),
        overtakes=(None, *(int(row.argmax()) + 1 if row.any() else None for row in ahead)),
        price_multiples=_PRICE_MULTIPLES,
        sales_by_price=np.column_stack([average_sales(each) for each in _PRICE_MULTIPLES]),
        sales_rises=ratio(average_sales(1 - PRICE_CUT), average_sales(1.0)) - 1,
    )
