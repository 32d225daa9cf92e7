"""Prevalence over age and time, on made-up waves whose surface is known."""

import numpy as np
import polars as pl
import pytest

import chronic_db
from tests.support import findings, value

YEARS = (2000, 2003, 2006, 2009, 2012)
TREND = "select avg(change) from prevalence_trend"
RATE = "select avg(rate) from incidence where scenario = 'baseline' and subgroup = ? and age between 45 and 65"


def chance(age, year, per_year):
    return 1 / (1 + np.exp(3 - 0.05 * (age + 0.5 - 50) - per_year * (year - 2006)))


def waves(project, size, per_year, alter=lambda p, age, year, north: p, years=YEARS, seed=0):
    """Cells of a simple random sample. The odds of the one condition grow by `per_year`."""
    random = np.random.default_rng(seed)
    sex, age, north = (part.ravel() for part in np.meshgrid(["male", "female"], np.arange(20, 80), [0, 1]))
    for year in years:
        ill = random.binomial(size // len(age), alter(chance(age, year, per_year), age, year, north))
        cells = pl.DataFrame({"sex": sex, "age": age, "north": north, "1": ill, "0": size // len(age) - ill})
        project.survey(
            cells.unpivot(["0", "1"], index=["sex", "age", "north"]).filter(pl.col("value") > 0), f"{year}.csv"
        )
    return {
        "survey": [{"name": str(year), "year": year, "files": [f"{year}.csv"], "aggregated": True} for year in years],
        "columns": {"sex": "sex", "age": "age", "respondents": "value", "weight": "value"},
        "conditions": {"gout": {"yes": "variable = 1", "no": "variable = 0", "hazard_ratio": 1}},
    }


def true_rate(per_year):
    """With no excess deaths, incidence is the rise along a cohort over those free of it."""
    p = chance(np.arange(50, 71, 5) - 0.5, 2006, per_year)
    return np.mean((0.05 + per_year) * p)


@pytest.mark.quick
def test_a_clear_trend_is_found_and_followed_by_default(project):
    db = project.build(waves(project, 200_000, 0.03))
    assert project.sql("select follow, year from stationary_setting").row(0) == ("cohorts", 2006)
    assert value(db, RATE, "all") == pytest.approx(true_rate(0.03), rel=0.04)
    assert not db.findings.filter(severity="warning").height
    project.build(waves(project, 200_000, 0.03) | {"stationary.follow": "ages"})
    assert value(db, RATE, "all") == pytest.approx(true_rate(0), rel=0.04)


@pytest.mark.measurement
def test_a_trend_that_is_only_noise_is_shrunk_and_its_interval_holds_none(project):
    found, free = [], []
    for seed in range(6):
        project.build(waves(project, 2400, 0, years=(2004, 2006), seed=seed) | {"uncertainty.replicates": 30})
        first, last = project.sql("from wave_prevalence")["prevalence"]
        found.append(project.value(TREND))
        free.append((last / first) ** 0.5 - 1)
        assert project.value("select bool_and(low < 0 and 0 < high) from prevalence_trend")
    assert np.abs(found).mean() < 0.5 * np.abs(free).mean()


def test_a_changed_question_is_noticed_and_a_break_takes_it_out_of_the_trend(project):
    study = waves(project, 100_000, 0, lambda p, age, year, north: p * (1.4 if year >= 2006 else 1))
    assert "breaks = [2006]" in findings(project.build(study), "possible_break")[0]["message"]
    assert project.value(TREND) > 0.02
    db = project.build(study | {"conditions.gout.breaks": [2006]})
    assert not findings(db, "possible_break")
    assert project.value(TREND) == pytest.approx(0, abs=0.004)
    fitted = "select avg(fitted) from condition_prevalence where age = 60"
    assert project.value(fitted) == pytest.approx(1.4 * chance(62, 2006, 0), rel=0.04)


def test_a_group_far_from_the_curve_is_named(project):
    study = waves(project, 50_000, 0, lambda p, age, year, north: p * np.where((age // 5 == 11) & (year == 2009), 2, 1))
    assert "aged 55-59 in 2009" in findings(project.build(study), "far_from_curve")[0]["message"]


def test_each_subgroup_follows_its_own_cohorts(project):
    study = waves(project, 400_000, 0, lambda p, age, year, north: chance(age, year, 0.04 * north))
    db = project.build(study | {"columns.subgroup": "north"})
    assert [value(db, RATE, name) for name in "01"] == pytest.approx([true_rate(0), true_rate(0.04)], rel=0.05)


def test_a_stated_trend_that_the_waves_contradict_is_used_and_warned_of(project):
    db = project.build(waves(project, 100_000, 0.04) | {"conditions.gout.prevalence_trend": -0.01})
    assert set(project.sql("select change, source from prevalence_trend").rows()) == {(-0.01, "stated")}
    assert "but the waves show +3" in findings(db, "stated_trend")[0]["message"]


def test_waves_that_a_break_parts_cannot_contradict_a_stated_trend(project):
    study = waves(project, 100_000, 0.1, years=(2000, 2005))
    db = project.build(study | {"conditions.gout.prevalence_trend": -0.01, "conditions.gout.breaks": [2003]})
    assert not findings(db, "stated_trend")


def test_younger_people_who_were_not_asked_do_not_bend_the_curve(project):
    study = waves(project, 100_000, 0, lambda p, age, year, north: p * (age >= 40)) | {"stationary.ages": [40, 79]}
    project.build(study)
    fitted = "select avg(fitted) from condition_prevalence where age = 40"
    assert project.value(fitted) == pytest.approx(chance(42, 2006, 0), rel=0.05)


def lives(size, year, seed=0):
    """People whose onset, 0.004 a year at every age in 2010, has been growing by 4% a year. Nobody dies of it."""
    random = np.random.default_rng(seed)
    exact = random.uniform(20, 80, size)
    at_birth = 0.004 * np.exp(0.04 * (year - exact - 2010))
    onset = np.log1p(0.04 * random.exponential(size=size) / at_birth) / 0.04
    ill = onset < exact
    told = np.where(ill & (random.random(size) > 0.03), np.floor(onset), np.nan)
    return pl.DataFrame(
        {"sex": random.choice(["male", "female"], size), "age": exact.astype(int), "ill": 1 * ill, "told": told}
    )


DATED = {
    "columns": {"sex": "sex", "age": "age"},
    "conditions": {"gout": {"yes": "ill = 1", "no": "ill = 0", "hazard_ratio": 1, "age_at_onset": "told"}},
}


def test_one_survey_with_ages_at_onset_finds_the_rate_that_its_age_pattern_hides(project):
    project.survey(lives(200_000, 2010))
    db = project.build(DATED)
    assert set(project.sql("from prevalence_trend")["source"]) == {"onset ages"}
    # Recall is of the last five years, when the rate was 0.0036 on average; it is 0.004 now.
    assert 0.0035 < value(db, RATE, "all") < 0.0041
    assert "give no age at onset" in findings(db, "age_at_onset")[0]["message"]
    assert value(project.build(DATED | {"stationary.follow": "ages"}), RATE, "all") < 0.001


@pytest.mark.parametrize("forgetful", [False, True])
def test_waves_come_before_ages_at_onset_and_a_wide_gap_is_a_finding(project, forgetful):
    for year in YEARS:
        frame = lives(50_000, year, year)
        project.survey(
            frame.with_columns(told=(pl.col("told") + pl.col("age")) // 2) if forgetful else frame, f"{year}.csv"
        )
    built = project.build(DATED | {"survey": [{"year": year, "files": [f"{year}.csv"]} for year in YEARS]}, report=True)
    assert set(project.sql("from prevalence_trend")["source"]) == {"waves"}
    assert value(built, RATE, "all") == pytest.approx(0.004 * np.exp(-0.16), rel=0.08)
    assert bool(findings(built, "recall_gap")) == forgetful
    assert 'id="figure-recall"' in built.report.read_text()
    assert "recalled_incidence" not in chronic_db.share(built, project.folder / "copy.duckdb").relations
