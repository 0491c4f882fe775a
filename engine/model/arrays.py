"""Array types. Throughout the engine, products run along the first axis."""

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.float64]
Ints = NDArray[np.int64]
Stock = tuple[int, ...]
# None: not on sale.
Prices = tuple[float | None, ...]


def ratio(numerator: Floats, denominator: Floats, otherwise: float = np.nan) -> Floats:
    """numerator / denominator, with `otherwise` where the denominator is not positive."""
    result = np.full(np.broadcast(numerator, denominator).shape, otherwise)
    return np.divide(numerator, denominator, out=result, where=denominator > 0)
