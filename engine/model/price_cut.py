"""Price sensitivity in a planner's terms: how much one product's sales rise if its price alone is cut."""

import math

PRICE_CUT = 0.1


def sensitivity_for(rise: float, price: float, share: float) -> float:
    """The price sensitivity that gives this rise to a product bought by `share` of all arrivals.

    The rise must leave room: share · (1 + rise) < 1.
    """
    return (math.log1p(rise) + math.log1p(-share) - math.log1p(-share * (1 + rise))) / (PRICE_CUT * price)


def rise_for(sensitivity: float, price: float, share: float) -> float:
    """The inverse of `sensitivity_for`."""
    return 1 / (share + (1 - share) * math.exp(min(-sensitivity * PRICE_CUT * price, 700.0))) - 1
