"""The cohort model's inputs, the appendix's adjustments, and what it refuses."""

import shutil
import tomllib

import numpy as np
import polars as pl
import pytest

import chronic_db
from benchmarks.speed.made_up import write_fourteen
from benchmarks.validation.known_forecast import CHANGING
from chronic_db.demography.extinct_cohorts import rebuild_old_ages
from chronic_db.paths import DATA
from tests.support import NAMES, findings, value

STUDY = tomllib.loads((DATA / "synthetic" / "synthetic.toml").read_text())
KEPT = {key: STUDY[key] for key in ("survey", "conditions", "life_table", "population", "deaths", "cohort")}
MEAN = "select avg(rate) from cohort_incidence where condition = 'cancer'"
CASES_IN_2013 = (
    "select sum(condition_only + with_both) from pair_table where wave = '2013' and condition = ? and other ="
    " 'diabetes'"
)


class Cohorts:
    def __init__(self, folder):
        self.folder = folder
        (folder / "study.toml").write_text("[columns]\nsex = 'sex'\nage = 'age'\nweight = 'weight'\n")

    @classmethod
    def copied(cls, waves, folder):
        return cls(shutil.copytree(waves, folder / "waves"))

    def change(self, pattern, change):
        for path in self.folder.glob(pattern):
            change(pl.read_csv(path)).write_csv(path)

    def build(self, overrides=None):
        settings = KEPT | {"cohort.until": 2018, "uncertainty.replicates": 0} | (overrides or {})
        return chronic_db.build(self.folder / "study.toml", report=False, set=settings)


@pytest.fixture
def study(waves, tmp_path):
    return Cohorts.copied(waves, tmp_path)


@pytest.fixture(scope="module")
def plain(waves, tmp_path_factory):
    return Cohorts.copied(waves, tmp_path_factory.mktemp("plain")).build()


@pytest.mark.parametrize("count", [1, 2])
@pytest.mark.parametrize("calibrate", [True, False])
def test_one_or_two_conditions_use_the_one_way_balance(study, count, calibrate):
    db = study.build(
        {"conditions": {name: STUDY["conditions"][name] for name in NAMES[:count]}, "cohort.calibrate": calibrate}
    )
    assert value(db, MEAN) == pytest.approx(CHANGING.incidence(2007)[:, 40:80, 0].mean(), rel=0.15)
    chronic_db.simulate(db, 100, 1, study.folder / "lives.parquet")


def test_two_uneven_waves_in_age_bands_and_ages_by_sex(study):
    waves = [STUDY["survey"][0], STUDY["survey"][4] | {"year": 2013.3}]
    overrides = {"survey": waves, "cohort.ages": {"male": [40, 74], "female": [45, 79]}}
    in_single_years = value(study.build(overrides), MEAN)
    first = pl.col("age") // 5 * 5
    study.change("survey_*", lambda frame: frame.with_columns(age=pl.format("{}-{}", first, first + 4)))
    db = study.build(overrides)
    assert value(db, MEAN) == pytest.approx(in_single_years, rel=0.05)
    assert chronic_db.query(db, "select sex, min(age) from forecast group by sex order by sex").rows() == [
        ("female", 45),
        ("male", 40),
    ]


def test_death_records_with_icd_codes_equal_their_counts(study):
    codes = {"cancer": "C509", "heart_stroke": "I21.9", "diabetes": "E11", "other": "X59"}
    study.change(
        "deaths.csv",
        lambda frame: frame.with_columns(pl.col("cause").replace(codes), (pl.col("deaths") / 50).round().cast(int)),
    )
    ranges = {f"conditions.{name}.causes": [span] for name, span in zip(NAMES, ("C00-C97", "I20-I25", "E10-E14"))}
    counted = value(study.build(ranges), "select sum(rate) from case_fatality")
    study.change("deaths.csv", lambda frame: frame[np.repeat(np.arange(len(frame)), frame["deaths"])])
    assert value(study.build(ranges | {"deaths.deaths": "1"}), "select sum(rate) from case_fatality") == pytest.approx(
        counted, rel=1e-3
    )


def test_an_under_reported_condition_is_raised_to_its_outside_total(study, plain):
    total = 1.3 * value(plain, CASES_IN_2013, "cancer")
    db = study.build({"conditions.cancer.outside_total": {"persons": total, "year": 2013}})
    assert value(db, CASES_IN_2013, "cancer") == pytest.approx(total)
    assert value(db, CASES_IN_2013, "heart_stroke") == pytest.approx(value(plain, CASES_IN_2013, "heart_stroke"))


def test_replicates_are_raised_to_the_outside_total_too(study, plain):
    """If they were not, they would lie a third below the estimate, and its limits would span over 4 / 3 of it."""
    keys = {"conditions.cancer.outside_total": {"persons": 1.5 * value(plain, CASES_IN_2013, "cancer"), "year": 2013}}
    db = study.build(keys | {"cohort.calibrate": False, "cohort.until": 2014, "uncertainty.replicates": 8})
    chosen = "condition = 'cancer' and year = 2013 and age < 80"
    assert 0 < value(db, f"select sum(high - low) / sum(persons) from forecast where {chosen}") < 1


def test_deaths_that_do_not_come_to_meet_the_life_table_stop_the_build(study, monkeypatch):
    monkeypatch.setattr("chronic_db.cohort.forecast.drivers._MOST_ADJUSTMENTS", 1)
    with pytest.raises(chronic_db.ChronicDbError, match="deaths to the life table did not converge"):
        study.build()


def test_deaths_among_the_never_diagnosed_leave_case_fatality(study, plain):
    db = study.build({"conditions.cancer.undiagnosed_deaths": 0.25})
    fatality = "select sum(rate) from case_fatality where condition = 'cancer'"
    assert value(db, fatality) == pytest.approx(0.75 * value(plain, fatality))
    assert value(db, "select sum(rate) from base_mortality") > value(plain, "select sum(rate) from base_mortality")
    # The last wave is on 1 January 2013, and has seen nothing of that year. The deaths of 2012 stand in for it.
    by_year = dict(chronic_db.query(db, "select year, sum(undiagnosed_rate) from case_fatality group by year").rows())
    assert by_year[2013] == pytest.approx(by_year[2012], rel=1e-12)
    assert by_year[2012] != pytest.approx(by_year[2011], rel=1e-6)


def test_prevalence_can_be_held_past_the_last_age(study, plain):
    spread = (
        "select max(prevalence) - min(prevalence) from forecast where scenario = 'baseline' and sex = 'male' and"
        " condition = 'cancer' and age - (year - 2013) >= 79"
    )
    assert value(study.build({"cohort.hold_prevalence": True}), spread) < 1e-12 < 0.01 < value(plain, spread)


def test_extinct_cohorts_and_survivor_ratios_rebuild_a_steady_population():
    deaths = np.tile(1000 * 0.8 ** np.maximum(np.arange(111) - 70, 0), (12, 1))
    expected = [deaths[0, age] / 2 + deaths[0, age + 1 :].sum() for age in range(80, 111)]
    np.testing.assert_allclose(rebuild_old_ages(deaths, 80)[:, 80:], np.tile(expected, (13, 1)))


def test_an_undercounted_old_population_is_rebuilt_from_deaths(study):
    study.change(
        "population.csv",
        lambda frame: frame.with_columns(pl.col("population") * pl.when(pl.col("age") >= 80).then(0.5).otherwise(1)),
    )
    db = study.build({"population.rebuild_from": 80})
    assert value(db, "select sum(persons) from population where year = 2007 and age >= 80") == pytest.approx(
        CHANGING.people(2007)[:, 80:].sum(), rel=0.03
    )


def test_sound_ways_on_are_taken_and_reported(study):
    study.change("population.csv", lambda frame: frame.filter(pl.col("age") >= 38))
    study.change("life_table.csv", lambda frame: frame.filter(pl.col("year") > 2001))
    study.change(
        "deaths.csv",
        lambda frame: frame.with_columns(
            pl.col("deaths") * pl.when(cause="cancer", age=45, year=2005).then(1e4).otherwise(1)
        ),
    )
    db = study.build()
    assert "from 2016 on" in findings(db, "entrants")[0]["message"]
    assert "no table for 2001" in findings(db, "life_table_years")[0]["message"]
    assert "age 45 in 2005" in findings(db, "more_deaths_than_cases")[0]["message"]


@pytest.mark.parametrize(
    ("overrides", "words"),
    [
        ({"conditions.cancer.causes": ["canser"]}, '"canser" matches no row.*Did you mean cancer'),
        ({"conditions.cancer.causes": ["cancer", "diabetes"]}, "would count twice"),
        ({"cohort.start": 2016}, "the population covers 2000-2013, and lacks 2016"),
        ({"population.where": "age < 70"}, "population has no males aged 70"),
        ({"life_table.where": "age < 60"}, "life table has ages 0 to 59"),
        ({"cohort.ages": [40, 99]}, 'wave "2001" has no males aged 80-89'),
        ({"cohort.rates_from": [2010, 2020]}, "rates for 2001 to 2013 only"),
        ({"conditions": {f"c{k}": STUDY["conditions"]["cancer"] for k in range(17)}}, "17 conditions are too many"),
    ],
)
def test_what_cannot_be_used_is_named(study, overrides, words):
    with pytest.raises(chronic_db.InputError, match=words):
        study.build(overrides)


def test_the_papers_fourteen_conditions_build_from_icd_codes(tmp_path):
    write_fourteen(tmp_path, 20_000)
    overrides = {"uncertainty.replicates": 0, "cohort.until": 2016, "cohort.ages": [60, 79]}
    db = chronic_db.build(DATA / "japan" / "japan.toml", tmp_path, tmp_path / "j.duckdb", False, set=overrides)
    assert chronic_db.query(
        db, "select distinct condition from case_fatality group by 1 having max(rate) = 0 order by 1"
    )["condition"].to_list() == ["daily_living", "mobility"]
    assert value(db, "select count(distinct conditions) from forecast_combination") == 91 + 364
    assert value(db, "select list(distinct scenario) from forecast").to_list() == ["baseline"]
