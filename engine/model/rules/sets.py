"""Ready sets of rules, to start from."""

from collections.abc import Callable
from typing import Any, NamedTuple

from engine.model.validation import with_value

Data = dict[str, Any]


class RuleSet(NamedTuple):
    description: str
    # From a product's launch period, and whether it is the newest, to its rules.
    rules: Callable[[int, bool], dict[str, Any]]

    def added_to(self, data: Data) -> Data:
        """Other rules stay as they are."""
        products = data.get("products") or []
        for at, product in enumerate(products):
            launch = product.get("launch") if isinstance(product.get("launch"), int) else 1
            for key, value in self.rules(launch, at == len(products) - 1).items():
                data = with_value(data, ("products", at, key), value)
        return data


RULE_SETS = {
    "Retail markdown": RuleSet(
        "No price is raised. Each product has at most three cuts, of 10 to 30%, at least two periods apart.",
        lambda *_: {"never_raise": True, "max_changes": 3, "min_step": 10, "max_step": 30, "min_periods_between": 2},
    ),
    "Protected launch": RuleSet(
        "The newest product holds its launch price for six periods, and then changes at most twice. "
        "The older ones are never raised.",
        lambda launch, newest: {"hold_until": launch + 6, "max_changes": 2} if newest else {"never_raise": True},
    ),
}
