"""A condition that comes and goes, against the exponential of its generator."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.linalg import expm

from chronic_db import two_state

pytestmark = pytest.mark.quick
rates = st.floats(0, 3) | st.just(0.0)


@given(rates, rates)
def test_the_chances_are_those_of_the_matrix_exponential(onset, recovery):
    exact = expm(np.array([[-onset, onset], [recovery, -recovery]]))
    falls_ill, gets_well = two_state.chances(np.array(onset), np.array(recovery))
    assert (falls_ill, gets_well) == pytest.approx((exact[0, 1], exact[1, 0]), abs=1e-9)
    assert two_state.onset_for(exact[0, 1], np.array(recovery)) == pytest.approx(onset, abs=1e-7)


@given(st.floats(0, 0.05), st.floats(0, 6), st.floats(0, 0.5))
def test_episodes_count_every_onset_within_the_span(onset, recovery, before):
    """The third state of this generator counts onsets, and takes nobody away. The bound is that of `mean_cases`."""
    free, ill, onsets = [1 - before, before, 0] @ expm(
        np.array([[-onset, onset, onset], [recovery, -recovery, 0], [0, 0, 0]])
    )
    assert free + ill == pytest.approx(1)
    found = two_state.episodes(np.array(before), np.array(ill), np.array(recovery))
    assert found == pytest.approx(onsets, abs=1e-6 + recovery * abs(ill - before) * onset / 12)
