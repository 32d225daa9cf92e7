"""The arithmetic of subgroups, against hand calculations and a population that is carried by hand."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from chronic_db.demography.standards import STANDARDS, standard_weights
from chronic_db.local_line import local_line
from chronic_db.subgroups.mix import Headcount, fit_mix, scaled_to_everybody
from chronic_db.subgroups.slope_index import slope_index
from chronic_db.subgroups.summing import from_subgroups

pytestmark = pytest.mark.quick
AGES = np.arange(111) + 0.5


def test_ratios_are_scaled_so_that_the_subgroups_add_up_to_everybody():
    # A quarter of the people die twice as fast as the rest, so the mean ratio is 1.25.
    found = scaled_to_everybody(np.array([[2.0, 1.0]]), np.array([[0.25, 0.75]]))
    assert found[0] == pytest.approx([1.6, 0.8])


def test_the_slope_index_of_two_halves_is_twice_their_gap():
    assert slope_index(np.array([70.0, 74.0]), np.array([1.0, 1.0])) == pytest.approx(8)


@given(st.integers(0, 10_000), st.integers(2, 12))
def test_the_slope_index_is_the_slope_of_a_line_through_every_ranked_person(seed, count):
    random = np.random.default_rng(seed)
    values, people = random.normal(70, 5, count), random.integers(1, 30, count)
    places = np.split((np.arange(people.sum()) + 0.5) / people.sum(), np.cumsum(people)[:-1])
    ranks = np.repeat([own.mean() for own in places], people)
    assert slope_index(values, people.astype(float)) == pytest.approx(
        np.polyfit(ranks, np.repeat(values, people), 1)[0]
    )


def test_people_in_no_subgroup_have_only_the_changes_that_are_aimed_at_none():
    everybody, subgroups = np.array([100.0, 110.0, 90.0]), np.array([78.0, 98.0, 50.0])
    found = from_subgroups(everybody, subgroups, 0.2, np.array([False, True, False]))
    assert found.tolist() == pytest.approx([100, 100 + 20 + 0.2 * 10, 90])


def share_unschooled(time):
    """Each later cohort has fewer of them, and they die at twice the rate of the rest."""
    at_birth = 0.7 - 0.005 * (time - AGES - 1910)
    cumulative = 1e-4 * np.expm1(0.085 * AGES) / 0.085
    alive = at_birth * np.exp(-2 * cumulative)
    return alive / (alive + (1 - at_birth) * np.exp(-cumulative))


def test_the_mix_follows_birth_cohorts_and_mortality_thins_it():
    surveyed, now = slice(20, 85), share_unschooled(2020)
    people = np.column_stack([now, 1 - now])[surveyed]
    reading = local_line(np.ones(len(people)), 2020 - AGES[surveyed], 2020 - AGES, 3)
    count = Headcount(2020, reading, np.eye(111)[surveyed], 0.9 * people, people.sum(axis=1))
    death_rate = 1e-4 * np.exp(0.085 * AGES) * (1 + now)
    mix = fit_mix(count, death_rate, lambda shares: scaled_to_everybody(np.array([[2.0, 1.0]]), shares))
    assert mix.among_subgroups(2020)[23:82, 0] == pytest.approx(
        now[23:82], abs=0.001
    )  # the line levels off at its ends
    assert mix.among_subgroups(2040)[43:102, 0] == pytest.approx(share_unschooled(2040)[43:102], abs=0.001)
    assert mix.of_everybody(2040).sum(axis=1) == pytest.approx(0.9)


def test_the_standard_populations_have_their_published_shares_of_the_old():
    over_64 = dict(zip(STANDARDS, standard_weights(0, 110)[:, 65:].sum(axis=1)))
    assert over_64 == pytest.approx({"who": 0.0823, "european": 0.195}, abs=1e-4)
