"""The years ahead: projections, trends, intervals, and the test of foresight."""

import math
import shutil
from itertools import permutations

import numpy as np
import polars as pl
import pytest

import chronic_db
from benchmarks.validation import denmark, known_forecast
from benchmarks.validation.known_forecast import CHANGING
from chronic_db.cohort.model import CohortModel
from chronic_db.examples.synthetic import write_synthetic
from tests.support import findings, value

TOTAL = "select value from forecast_total where scenario = ? and measure = ? and year = ?"


@pytest.fixture(scope="module")
def files(tmp_path_factory):
    folder = tmp_path_factory.mktemp("future")
    write_synthetic(folder, CHANGING, 40_000)
    return folder


@pytest.fixture
def folder(files, tmp_path):
    return shutil.copytree(files, tmp_path / "study")


def build(folder, settings=None):
    return known_forecast.build_changing(folder, 0, settings or {}, alone=True)


def growing(folder, groups=False):
    """A projection that gains 1% a year on the closed population."""
    people = pl.read_csv(folder / "projection.csv").with_columns(pl.col("population") * 1.01 ** (pl.col("year") - 2013))
    if groups:
        first = (pl.col("age") // 5 * 5).clip(0, 100)
        label = pl.when(first == 100).then(pl.lit("100+")).otherwise(pl.format("{}-{}", first, first + 4))
        people = people.filter(pl.col("year") % 5 == 3).group_by("year", "sex", age=label).agg(pl.sum("population"))
    people.write_csv(folder / "growing.csv")
    return {"population_projection": {"files": ["growing.csv"]}}


@pytest.mark.parametrize("groups", [False, True])
def test_an_aligned_forecast_meets_the_projection_and_prevention_still_adds_people(folder, groups):
    db = build(folder, growing(folder, groups) | {"cohort.align": True})
    for year in range(2013, 2034):
        official = CHANGING.people(year)[:, 40:].sum() * 1.01 ** (year - 2013)
        assert value(db, TOTAL, "baseline", "persons", year) == pytest.approx(official, rel=0.002)
    assert (
        value(db, TOTAL, "diabetes_prevention", "persons", 2033) > value(db, TOTAL, "baseline", "persons", 2033) + 1000
    )
    assert not findings(db, "unaligned")


def test_a_projection_in_another_unit_is_not_aligned_to(folder):
    settings = growing(folder) | {"cohort.align": True}
    settings["population_projection"]["scale"] = 0.001
    with pytest.raises(chronic_db.InputError, match="If one is in thousands, give it scale = 1000"):
        build(folder, settings)


def test_a_forecast_that_strays_from_the_projection_says_so(folder):
    (finding,) = findings(build(folder, growing(folder)), "unaligned")
    assert "18% fewer" in finding["message"]  # 1 - 1.01**-20


def test_simulated_lives_include_migrants(folder):
    db = build(folder, growing(folder) | {"cohort.align": True, "cohort.mortality_trend": -0.02})
    lives = pl.read_parquet(chronic_db.simulate(db, 100_000, 1, folder / "lives.parquet", ["baseline"]))
    last = lives.filter(pl.col("entry_year") <= 2033, pl.col("died").fill_null(9999) > 2033)
    assert last["weight"].sum() == pytest.approx(value(db, TOTAL, "baseline", "persons", 2033), rel=0.01)
    assert last.filter("migrant")["weight"].sum() > 0


def test_trends_compound_from_the_middle_of_the_rates_years(folder):
    still = chronic_db.query(build(folder), "from forecast_total where scenario = 'baseline' and year = 2033")
    db = build(folder, {"cohort.mortality_trend": -0.02, "conditions.diabetes.incidence_trend": -0.05})
    course = chronic_db.query(db, "from forecast_course where year = 2020 and age = 60 and sex = 'male'")
    factors = course.filter(condition="diabetes").select("on_deaths", "on_onset").row(0)
    assert factors == pytest.approx((0.98**10.5, 0.95**10.5))
    assert value(db, TOTAL, "baseline", "persons", 2033) > 1.02 * still.filter(measure="persons")["value"].item()
    diabetes = still.filter(measure="cases_of_diabetes")["value"].item()
    assert value(db, TOTAL, "baseline", "cases_of_diabetes", 2033) < 0.8 * diabetes


def test_future_life_tables_give_the_survival_that_they_state(folder):
    tables = pl.read_csv(folder / "life_table.csv")
    halved = tables.filter(year=2013).with_columns(qx=1 - (1 - pl.col("qx")) ** 0.5)
    pl.concat([tables, *(halved.with_columns(year=pl.lit(year, pl.Int64)) for year in (2015, 2033))]).write_csv(
        folder / "life_table.csv"
    )
    db = build(folder, {"cohort.future_life_tables": True})
    people = (
        "select sum(persons) from forecast_population where scenario = 'baseline' and sex = 'male' and year = ? and"
        " age = ?"
    )
    hazard = -np.log(value(db, people, 2026, 71) / value(db, people, 2025, 70))
    stated = -np.log1p(-halved.filter(pl.col("age").is_in([70, 71]), sex="male")["qx"].to_numpy()).mean()
    assert hazard == pytest.approx(stated, rel=0.005)


def test_the_parts_of_a_change_in_cases_are_their_mean_effects_over_every_order(folder):
    db = build(folder)
    cells = (
        "select sum(p.persons) as persons, min(f.prevalence) as prevalence from forecast as f"
        " join forecast_population as p using (scenario, year, sex, age)"
        " where scenario = 'baseline' and condition = 'diabetes' and year = ? group by sex, age order by sex, age"
    )
    then, now = (
        {"population_size": people.sum(), "ageing": people / people.sum(), "prevalence": prevalence}
        for people, prevalence in (chronic_db.query(db, cells, [year]).to_numpy().T for year in (2013, 2033))
    )
    parts = dict.fromkeys(then, 0)
    for order in permutations(parts):
        state = dict(then)
        for part in order:
            before, state[part] = np.sum(math.prod(state.values())), now[part]
            parts[part] += (np.sum(math.prod(state.values())) - before) / 6
    (found,) = chronic_db.query(db, "from case_change where year = 2033 and condition = 'diabetes'").to_dicts()
    assert {part: found[part] for part in parts} == pytest.approx(parts)


@pytest.mark.measurement
def test_rough_replicates_give_the_limits_of_exact_ones_and_they_widen(folder, monkeypatch):
    widths = (
        "select high - low as width, change_high - change_low as change from forecast_total"
        " where scenario <> 'baseline' and year in (2023, 2033) order by year, measure"
    )
    db = build(folder, {"uncertainty.replicates": 12})
    rough = chronic_db.query(db, widths).to_numpy()
    relative = (
        "select (high - low) / value from forecast_total where scenario = 'baseline' and measure ="
        " 'cases_of_diabetes' and year = ?"
    )
    assert value(db, relative, 2033) > 1.5 * value(db, relative, 2013)
    db.unlink()
    monkeypatch.setattr(CohortModel, "roughly", lambda self: self)
    assert rough == pytest.approx(
        chronic_db.query(build(folder, {"uncertainty.replicates": 12}), widths).to_numpy(), rel=0.05
    )


def test_a_trend_that_turns_is_said_to_lose(folder):
    for year, kept in ((2001, 0.4), (2004, 0.7), (2010, 0.8), (2013, 0.6)):
        people = pl.read_csv(folder / f"survey_{year}.csv")
        people.with_columns(diabetes=pl.col("diabetes") * (pl.col("id") % 100 < 100 * kept)).write_csv(
            folder / f"survey_{year}.csv"
        )
    assert [finding["place"] for finding in findings(build(folder), "forecast_loses")] == ["diabetes"]


@pytest.mark.measurement
def test_intervals_for_cases_ten_years_on_cover(tmp_path):
    # docs/validation.md has the full run. With 18 intervals, true 95% coverage is under 14 once in 600 times.
    assert known_forecast.coverage(tmp_path, 6, 5000, 20)["all"] >= 14 / 18


@pytest.mark.measurement
def test_the_forecast_beats_the_last_wave_in_denmark(tmp_path, real):
    found = denmark.skill(tmp_path, real, 20_000, 2)
    assert found["model"] <= 0.7 * found["static"]
