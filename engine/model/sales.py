"""What sells at given prices and availability, if demand runs evenly. `calendar.valuation_kernel` has its twin."""

import numpy as np

from engine.model.arrays import Floats
from engine.model.response import logit_shares

# Less than this is sold out.
NO_STOCK = 1e-9


def even_sales(utility: Floats, customers: Floats | float, stock: Floats) -> Floats:
    """Until the first sell-out, then until the next, as customers turn to what remains.

    `utility` and `stock` are (products, ...), and `customers` is (...). A utility of NaN means not on sale.
    """
    sold, waiting = np.zeros(np.broadcast(utility, stock).shape), np.asarray(customers)
    while waiting.any():
        left = stock - sold
        wanted = waiting * logit_shares(np.where(left > NO_STOCK, utility, -np.inf))
        short = (wanted > left) & (left > NO_STOCK)
        if not short.any():
            return sold + wanted
        lasts = np.divide(left, wanted, out=np.ones_like(wanted), where=short).min(axis=0)
        sold, waiting = sold + wanted * lasts, waiting * (1 - lasts)
    return sold
