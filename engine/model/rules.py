"""What a scenario allows prices to be, as plain values."""

import math
from dataclasses import dataclass

import numpy as np

from engine.model.arrays import Floats
from engine.model.scenario import Product, Scenario


@dataclass(frozen=True, eq=False)
class PriceRange:
    """One product's prices. `points` are those of its price points that lie within the limits, lowest first."""

    floor: float
    ceiling: float
    points: Floats
    never_raise: bool

    @classmethod
    def of(cls, product: Product) -> "PriceRange":
        floor, ceiling = product.min_price or 0.0, product.max_price or math.inf
        points = np.unique([price for price in product.price_points if floor <= price <= ceiling])
        return cls(floor, ceiling, points, product.never_raise)

    @property
    def ends(self) -> tuple[float, float]:
        """The lowest and highest price that may be charged."""
        return (self.points[0], self.points[-1]) if self.points.size else (self.floor, self.ceiling)


@dataclass(frozen=True, eq=False)
class RuleBook:
    ranges: tuple[PriceRange, ...]
    review_every: int

    @classmethod
    def of(cls, scenario: Scenario) -> "RuleBook":
        return cls(tuple(map(PriceRange.of, scenario.products)), scenario.rules.review_every or 1)
