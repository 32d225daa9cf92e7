"""Sullivan's figure, which must be the survey's own whatever the model needs."""

import numpy as np
import pytest

import chronic_db
from benchmarks.validation import recovery, worth
from benchmarks.validation.continuous import AGES, Illness, World


def test_the_guides_example_is_given_to_its_printed_digits(tmp_path, real):
    table = recovery.sullivan_example(tmp_path, real)
    assert table["age"].to_list() == list(range(5, 90, 5))
    assert table["healthy_years"].to_numpy() == pytest.approx(table["printed"].to_numpy(), abs=0.005)
    assert table["se"].to_numpy() == pytest.approx(table["printed_se"].to_numpy(), abs=0.0005)


def test_prevalence_that_falls_with_age_is_not_repaired_for_it(tmp_path):
    world = World({"a": Illness(0.3, 45, -15, 1.2, 0, 0, recovery=0.5)})
    db = worth.build(tmp_path, world, {"stationary.ages": [30, 79], "conditions.a.recovery": 0})
    people = world.generation("male")[AGES > 30]
    true = people[:, 0].sum() / people[0].sum() * np.diff(AGES)[0]
    query = "select sullivan_years, healthy_years from life_expectancy where sex = 'male' and age = 30 limit 1"
    sullivan, modelled = chronic_db.query(db, query).row(0)
    assert sullivan == pytest.approx(true, abs=0.15)
    assert modelled < true - 3
