"""What a method makes of a Problem."""

from dataclasses import dataclass

from engine.model.arrays import Stock
from engine.solvers.policy import Policy


@dataclass(frozen=True, eq=False)
class Solution:
    policy: Policy
    stock: Stock
    # False if no calendar was found that keeps every rule and meets every target.
    keeps_rules: bool = True
