import multiprocessing

import pytest

from engine import Cancelled, InputError, Progress, make_plan
from engine.studies.sweep import Variation, combinations, sweep, value_range
from tests.cases import changed, reference

CASE = reference("paper_case_5")


def test_rows_match_separate_plans_and_a_bad_one_does_not_stop_the_rest():
    variations = [Variation("products[2].launch", (1, 40)), Variation("products[1].salvage", (0.5, 9))]
    rows = {row.values: row for row in sweep(CASE, variations, workers=2)}
    late = make_plan(changed(CASE, {"launch": [1, 40]}))
    assert (rows[40, 0.5].stock, rows[40, 0.5].prices[1]) == (late.stock, None)
    assert rows[40, 0.5].profit == pytest.approx(late.expected_profit)
    assert rows[1, 0.5].fixed_price_performance < 1
    assert "products[1].salvage" in rows[1, 9].error


def test_cancel_ends_the_workers():
    progress = Progress()
    with pytest.raises(Cancelled):
        for _ in sweep(CASE, [Variation("market_size", value_range(0.5, 2, 0.01))], progress=progress, workers=2):
            progress.cancel()
    assert not multiprocessing.active_children()


def test_linked_inputs_move_together():
    variations = [
        Variation("products[1].cost", (2, 3)),
        Variation("products[2].cost", (3, 2), linked=True),
        Variation("market_size", (1, 2)),
    ]
    assert combinations(CASE, variations) == [(2, 3, 1), (2, 3, 2), (3, 2, 1), (3, 2, 2)]


@pytest.mark.parametrize(
    ("variations", "words"),
    [
        ([Variation("market.sensitivity", (1,))], "Did you mean market.price_sensitivity"),
        ([Variation("market_size", (1,) * 100), Variation("transition_speed", (1,) * 100)], "limit of 5,000"),
        ([Variation("market_size", ())], "at least one value"),
    ],
)
def test_a_sweep_that_cannot_run_is_refused(variations, words):
    with pytest.raises(InputError, match=words):
        combinations(CASE, variations)
