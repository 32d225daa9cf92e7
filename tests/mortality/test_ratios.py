"""Hazard ratios and causes, from deaths whose true rates are known."""

import numpy as np
import polars as pl
import pytest

import chronic_db
from benchmarks.validation import known_truth
from chronic_db.demography import icd
from chronic_db.mortality.ratios import Ratios, relative_hazards
from tests.support import NAMES, RATIOS, findings, people

FOLLOW_UP = {"follow_up": {"files": ["deaths.csv"], "id": "id", "died": "died = 1", "years": "years"}}


def follow(project, size, overlap=1.0, slope=0.0):
    frame = people(size)
    has, age = frame.select(NAMES).to_numpy(), frame["age"].to_numpy()
    logs = np.log([2.0, 3.0, 2.5]) + slope * (age[:, None] - 65) / 10
    hazard = 0.01 * np.exp(0.05 * (age - 60) + (has * logs).sum(axis=1)) * overlap ** np.maximum(has.sum(axis=1) - 1, 0)
    rise = 0.05 + slope / 10 * has.sum(axis=1)  # in the log hazard, with each year of age attained
    years = np.log1p(rise * np.random.default_rng(3).exponential(1 / hazard)) / rise
    project.survey(frame)
    project.survey(
        pl.DataFrame({"id": frame["id"], "died": (years < 12).astype(int), "years": np.minimum(years, 12)}),
        "deaths.csv",
    )


def test_ratios_and_their_fall_with_age_are_recovered(project):
    follow(project, 200_000, slope=-0.15)
    project.build(FOLLOW_UP)
    for age in (50, 70):
        ratios = project.sql("select ratio from hazard_ratio where age = ?", age)["ratio"]
        assert ratios.to_list() == pytest.approx(np.array([2, 3, 2.5]) * np.exp(-0.015 * (age + 2.5 - 65)), rel=0.08)
    assert project.value("select distinct overlap from hazard_ratio") == 1


def test_ratios_that_multiply_too_fast_are_noticed_and_trimmed(project):
    follow(project, 200_000, overlap=0.6)
    project.build(FOLLOW_UP)
    assert project.value("select distinct overlap from hazard_ratio") == pytest.approx(0.6, abs=0.05)
    ratio = project.value(
        "select ratio from mortality_ratio where sex = 'male' and age = 65 and state = 'cancer+diabetes'"
    )
    assert ratio == pytest.approx(2 * 2.5 * 0.6, rel=0.08)


def test_a_given_ratio_wins_and_the_others_are_estimated(project):
    follow(project, 20_000)
    project.build(FOLLOW_UP | {"conditions.cancer.hazard_ratio": 1.5})
    assert project.sql("select ratio, source from hazard_ratio where age = 60 and condition = 'cancer'").row(0) == (
        1.5,
        "study",
    )
    assert project.value("select ratio from hazard_ratio where age = 60 and condition = 'diabetes'") == pytest.approx(
        2.5, rel=0.2
    )


@pytest.mark.parametrize(
    ("change", "words"),
    [
        (lambda f: pl.concat([f, f[:1]]), "id 1 has several records"),
        (lambda f: f.with_columns(id=pl.col("id") + 10**6), "no record matches"),
        (lambda f: f.with_columns(died=0), "only 0 people with cancer died"),
        (lambda f: f.with_columns(years=-1), "no length of follow-up"),
    ],
)
def test_follow_up_that_cannot_be_used_is_refused(project, change, words):
    follow(project, 4000)
    project.survey(change(pl.read_csv(project.folder / "deaths.csv")), "deaths.csv")
    with pytest.raises(chronic_db.InputError, match=words):
        project.build(FOLLOW_UP)


def test_ratios_are_held_in_youth_fade_in_old_age_and_never_cross_one():
    ratios = Ratios(np.log([2.0, 1.1]), np.array([-0.2, -0.3]), np.full(2, 45.0), np.full(2, 80.0))
    found = np.exp(ratios.logs(np.array([20.0, 45, 80, 95, 110])))
    assert found[:, 0] == pytest.approx(
        [2 * np.exp(0.4), 2 * np.exp(0.4), 2 * np.exp(-0.3), (2 * np.exp(-0.3)) ** 0.5, 1]
    )
    assert found[2:, 1] == pytest.approx(1)


def test_overlap_never_makes_a_further_condition_protective():
    assert relative_hazards(np.log([3.0, 1.1]), np.log(0.5)) == pytest.approx([1, 3, 1.1, 3])
    assert relative_hazards(np.log([3.0, 4.0]), np.log(0.5)) == pytest.approx([1, 3, 4, 6])


def test_a_reference_ratio_brings_its_uncertainty(project):
    project.build(RATIOS | {"conditions.diabetes.hazard_ratio": "nhanes:diabetes", "uncertainty.replicates": 40})
    widths = dict(project.sql("select condition, high / low from hazard_ratio where age = 60").rows())
    assert widths["cancer"] == pytest.approx(1)
    assert 1.25 < widths["diabetes"] < 1.8


def cause_study(project, rate):
    ages = [f"{age}-{age + 4}" for age in range(20, 110, 5)]
    rows = [(sex, age, "C34.9", 1e6 * rate(20 + 5 * k), 1e6) for sex in ("M", "F") for k, age in enumerate(ages)]
    project.survey(pl.DataFrame(rows, ["sex", "age", "icd", "n", "pop"], orient="row"), "causes.csv")
    deaths = {
        "files": ["causes.csv"],
        "sex": "sex",
        "age": "age",
        "cause": "icd",
        "deaths": "n",
        "population": "pop",
        "years": [2001, 2001],
    }
    return {"deaths": deaths, "conditions.cancer.causes": ["C00-C97"], "stationary.mortality": "cause"}


def test_a_cause_adds_its_deaths_over_its_cases(project):
    project.build(cause_study(project, lambda age: 0.002 if 55 <= age < 75 else 1e-6))
    rates = dict(project.sql("select state, rate from mortality_ratio where sex = 'male' and age = 60").rows())
    cases = project.value(
        "select avg(fitted) from condition_prevalence where sex = 'male' and age in (60, 65) and condition = 'cancer'"
    )
    assert rates["cancer"] - rates["healthy"] == pytest.approx(0.002 / cases, rel=0.02)
    assert rates["diabetes"] == pytest.approx(rates["healthy"])


def test_impossible_numbers_of_deaths_are_cut_and_reported(project):
    db = project.build(cause_study(project, lambda age: 0.05))
    assert "males, 20-24" in findings(db, "more_deaths_than_cases")[0]["message"]
    assert findings(db, "causes_exceed_deaths")
    assert project.value("select min(rate) from mortality_ratio") >= 0


@pytest.mark.parametrize(
    ("cause", "wanted", "expected"),
    [
        ("C34.9", "C00-C97", True),
        ("C97", "C00-C97", True),
        ("c979", "C00–C97", True),
        ("D00", "C00-C97", False),
        ("E11.9", "E11", True),
        ("E11", "E11.9", False),
        ("I25.0", "I25.1-I25.9", False),
        ("C00-C14", "C00-C97", True),
        ("C00-D48", "C00-C97", False),
        ("I10X", "I10-I15", True),
    ],
)
def test_causes_match_by_icd_range(cause, wanted, expected):
    assert icd.within(icd.spans(cause), icd.spans(wanted)) == expected


@pytest.mark.parametrize("step", [1, 5])
@pytest.mark.measurement
def test_a_large_sample_recovers_known_incidence(tmp_path, step):
    for row in known_truth.stationary_incidence(tmp_path, 2_000_000, step):
        assert [row[ages] for ages in ("20-39", "40-59", "60-74")] == pytest.approx([1, 1, 1], abs=0.05)
