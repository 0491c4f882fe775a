import datetime
from dataclasses import replace

import numpy as np
import pytest

from engine.forecast.paper.fit import fit_history
from engine.forecast.paper.to_scenario import scenario_from_fit
from engine.forecast.readback import read_back
from engine.forecast.terms import Terms
from engine.model.errors import InputError

TERMS = Terms(costs=(500, 700), salvages=(100, 400), periods=6)
PRICES = np.array([1000.0, 1250.0])


@pytest.fixture
def history(truth):
    """Exact sales, with the new product launched in week 5."""
    drawn = truth.draw(0)
    on_sale = np.array([np.arange(20) >= 0, np.arange(20) >= 4])
    return replace(
        drawn,
        units=truth.arrivals * truth.shares(drawn.prices, on_sale),
        prices=np.where(on_sale, drawn.prices, np.nan),
        on_sale=on_sale,
        stock=np.full((2, 20), 70.0),
        start=datetime.date(2025, 1, 6),
    )


@pytest.mark.parametrize(("transition", "first", "on_hand"), [("rest", 20, 70), ("next", 4, 0)])
def test_the_scenario_sells_what_the_truth_would(truth, history, transition, first, on_hand):
    scenario = scenario_from_fit(fit_history(history), replace(TERMS, transition=transition))
    expected = truth.arrivals * truth.shares(np.tile(PRICES[:, None], 6), True, first)
    assert read_back(scenario, PRICES).sales == pytest.approx(expected, rel=1e-5)
    assert [each.known_prices for each in scenario.products] == [(900, 1100), (1100, 1400)]
    assert scenario.products[0].on_hand == on_hand
    assert scenario.horizon.start == (datetime.date(2025, 5, 26) if transition == "rest" else None)


def test_quarters_become_months_with_the_same_demand(truth, history):
    scenario = scenario_from_fit(fit_history(replace(history, unit="month", span=3)), TERMS)
    expected = truth.arrivals * truth.shares(np.tile(PRICES[:, None], 2), True, 20)
    assert 3 * read_back(scenario, PRICES).sales[:, 1::3] == pytest.approx(expected, rel=1e-5)
    assert scenario.horizon.start == datetime.date(2030, 1, 6)


@pytest.mark.parametrize("change", [{"costs": (1,)}, {"salvages": (900, 0)}, {"periods": 0}, {"names": ("A", "A")}])
def test_wrong_terms_are_named(history, change):
    with pytest.raises(InputError) as caught:
        scenario_from_fit(fit_history(history), replace(TERMS, **change))
    assert caught.value.problems[0].location == tuple(change)
