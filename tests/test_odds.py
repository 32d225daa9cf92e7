"""The shares of states, from prevalences and odds ratios."""

from itertools import combinations

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from chronic_db.odds import share_with_both, states_with
from chronic_db.states import bits

pytestmark = pytest.mark.quick


def odds_ratio(table, has, one, other):
    cells = [table[(has[:, one] == a) & (has[:, other] == b)].sum() for a in (0, 1) for b in (0, 1)]
    return cells[0] * cells[3] / (cells[1] * cells[2])


def test_a_two_by_two_table_by_hand():
    """Of 100 people, 10 have both, 20 only the one, 10 only the other and 60 neither: an odds ratio of 3."""
    assert share_with_both(np.array(0.3), np.array(0.2), np.array(3.0)) == pytest.approx(0.1)
    assert share_with_both(np.array(0.3), np.array(0.2), np.array(1.0)) == pytest.approx(0.06)


@given(st.integers(0, 2**32 - 1), st.integers(1, 6))
def test_any_real_populations_prevalences_and_odds_ratios_are_met(seed, n):
    has, random = bits(n), np.random.default_rng(seed)
    frail = np.exp(has @ random.normal(-2, 1.5, n) + 0.15 * has.sum(axis=1) ** 2 + random.normal(0, 0.3, 2**n))
    true, logs = frail / frail.sum(), np.zeros((1, n, n))
    for one, other in combinations(range(n), 2):
        logs[0, one, other] = logs[0, other, one] = np.log(odds_ratio(true, has, one, other))
    (found,) = states_with((true @ has)[None], logs)
    assert found @ has == pytest.approx(true @ has, rel=1e-6)
    assert has.T * found @ has == pytest.approx(has.T * true @ has, rel=0.005)


def test_odds_ratios_that_no_population_has_still_leave_each_prevalence():
    logs = np.log(np.array([[[1, 200, 200], [200, 1, 0.005], [200, 0.005, 1]]]))
    (found,) = states_with(np.full((1, 3), 0.4), logs)
    assert found.min() >= 0
    assert found @ bits(3) == pytest.approx([0.4] * 3)
