import numpy as np
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.interpolate import PchipInterpolator

from engine.model.curves import prepared
from engine.model.fields import Milestones


@settings(max_examples=200)
@given(st.dictionaries(st.integers(1, 40), st.integers(0, 6) | st.integers(-900, 900), min_size=2, max_size=8))
def test_milestones_follow_scipys_monotone_cubic(points):
    knots, values = np.transpose(sorted(points.items()))
    truth = PchipInterpolator(knots, values)(np.clip(np.arange(1, 41), knots[0], knots[-1]))
    found = prepared(Milestones(points=sorted(points.items())), 40)
    np.testing.assert_allclose(found, truth, atol=1e-10)
    assert found[knots - 1].tolist() == values.tolist()
