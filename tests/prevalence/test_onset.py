"""Onset from year to year, and in old age."""

import numpy as np
import polars as pl
import pytest

import chronic_db
from benchmarks.validation import denmark, onset_trend
from tests.support import RATIOS, findings, people


@pytest.mark.measurement
def test_a_whole_register_shows_each_years_onset_and_its_turn(tmp_path, real):
    """Recorded incidence in Denmark rose until 2011, and then fell by a third."""
    db, years = denmark.year_by_year(tmp_path, real)
    errors = denmark.yearly_errors(years)
    assert len(years) == 21
    assert errors["mean error, %"] <= 6.5
    assert abs(int(errors["peak, inferred"]) - 2011) <= 1
    for (_sex,), own in chronic_db.query(db, "from onset_by_year").group_by("sex"):
        assert abs(own["year"][own["rate"].arg_max()] - 2011) <= 1


@pytest.mark.parametrize(("change", "direction"), [(0.03, "rising"), (0, "unclear"), (-0.05, "falling")])
def test_rising_prevalence_is_not_taken_for_rising_onset(tmp_path, change, direction):
    assert (onset_trend.prevalence(2020, change) > onset_trend.prevalence(2004, change))[-15:].all()
    onset = np.exp(change * np.arange(16))
    true = np.polyfit(np.arange(16), onset, 1)[0] / onset.mean()
    rows = onset_trend.estimate(tmp_path, 4_000_000, change, seed=1)
    assert [row["direction"] for row in rows] == [direction] * 2
    assert all(row["low"] < true < row["high"] for row in rows)
    assert np.mean([row["change"] for row in rows]) == pytest.approx(true, abs=0.003)
    assert all(row["low"] < true < row["high"] for row in onset_trend.estimate(tmp_path, 20_000, change, seed=1))


def test_past_the_modelled_ages_onset_is_kept_at_half_of_its_usual_level(project):
    """Prevalence stops rising at 75, as it does when the ill leave the survey for care homes."""
    chance = (pl.col("age").clip(upper_bound=75) - 20) / 200 - (pl.col("age") - 75).clip(lower_bound=0) / 100
    older = people(40_000).with_columns(age=pl.col("age") + pl.col("id") % 12)
    project.survey(older.with_columns(diabetes=(pl.col("id") % 997 < 997 * chance).cast(int)))
    assert findings(project.build(dict.fromkeys(RATIOS, 1) | {"stationary.ages": [30, 84]}), "old_age_onset")
    chance = (
        "select avg(probability / (select sum(probability) from transition as s where s.scenario = t.scenario"
        " and s.sex = t.sex and s.age = t.age and s.from_state = 'healthy' and s.to_state in ('healthy', 'diabetes')))"
        " from transition as t where scenario = 'baseline' and from_state = 'healthy' and to_state = 'diabetes'"
        " and age = ?"
    )
    assert project.value(chance, 90) == pytest.approx(project.value(chance, 65) / 2, rel=0.2)
