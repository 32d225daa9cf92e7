"""Subgroups in made-up countries in continuous time, of which a study is told only the nation's life table."""

from dataclasses import replace

import numpy as np
import polars as pl
import pytest

import chronic_db
from benchmarks.validation import divided, regions, worth
from benchmarks.validation.continuous import AGES, BIRTHS, SEXES, TICKS, Illness, World, forecast_keys
from benchmarks.validation.divided import FIRST_AGE, FORECAST, THIRDS, Country
from tests.support import findings, value

GAP = "select difference from gap where scenario = 'baseline' and subgroup = ? and sex = ? and measure = ?"


def test_each_gap_and_the_slope_index_are_the_true_ones(thirds):
    for sex in SEXES:
        lives = THIRDS.lifetimes(sex, {})
        for measure in ("years", "healthy_years", "years_with_a"):
            for name in ("low", "middle"):
                truth = lives[name][measure] - lives["high"][measure]
                assert value(thirds, GAP, name, sex, measure) == pytest.approx(truth, rel=0.015)
        people = [THIRDS.people(name, sex)[(AGES > FIRST_AGE) & (AGES < 90)].sum() for name in THIRDS.worlds]
        ranks = (np.cumsum(people) - np.array(people) / 2) / sum(people)
        slope = np.polyfit(ranks, [lives[name]["healthy_years"] for name in THIRDS.worlds], 1, w=np.sqrt(people))[0]
        query = (
            "select slope_index from inequality where scenario = 'baseline' and measure = 'healthy_years' and sex = ?"
        )
        assert value(thirds, query, sex) == pytest.approx(slope, rel=0.01)


def test_the_subgroups_life_tables_add_up_to_the_nations(thirds):
    survivors = "select lx from life_table where subgroup = ? and sex = 'male' and age >= 20 order by age"
    lx = {name: chronic_db.query(thirds, survivors, [name])["lx"].to_numpy() for name in ("all", *THIRDS.worlds)}
    together = sum(THIRDS.share_at(name, "male", FIRST_AGE) * lx[name] / lx[name][0] for name in THIRDS.worlds)
    assert together == pytest.approx(lx["all"] / lx["all"][0], abs=5e-4)


@pytest.mark.measurement
def test_targeted_programmes_gain_and_cost_what_they_truly_do_in_both_models(thirds):
    for row in divided.worth(thirds):
        name = row.pop("programme")
        assert row == pytest.approx(dict.fromkeys(row, 1), abs=0.015), name


def test_each_subgroups_forecast_has_its_true_new_cases_and_deaths_and_they_add_up(thirds):
    query = "select sum(value) from subgroup_forecast where scenario = 'baseline' and subgroup = ? and measure = ?"
    truths = THIRDS.forecasts(*FORECAST, {})
    for name in THIRDS.worlds:
        # Nothing changes there, so in ten years as many die as reach 40.
        truths[name]["deaths"] = 10 * BIRTHS * sum(THIRDS.people(name, sex)[40 * TICKS].sum() for sex in SEXES)
        for measure in ("new_cases_of_a", "new_cases_of_b", "deaths"):
            assert value(thirds, query, name, measure) == pytest.approx(truths[name][measure], rel=0.015), name
    apart = "select max(abs(subgroups / everybody - 1)) from subgroup_sum where measure = ?"
    for measure in ("years", "healthy_years", "persons", "deaths", "cases_of_a"):
        assert value(thirds, apart, measure) < 0.01
    assert all("hazard ratios" in row["message"] for row in findings(thirds, "subgroups_add_up"))


def test_everybodys_new_cases_and_deaths_in_the_forecast_are_the_true_ones(tmp_path):
    db = worth.build(tmp_path, worth.ALONE, forecast_keys(*FORECAST))
    for measure in ("new_cases_of_a", "deaths"):
        truth = sum(worth.ALONE.forecast(sex, *FORECAST, {})[measure] for sex in SEXES)
        assert value(db, "select sum(value) from forecast_total where measure = ?", measure) == pytest.approx(
            truth, rel=0.01
        )


def test_a_programme_for_one_subgroup_leaves_the_others_alone_and_its_change_is_everybodys(thirds):
    aimed = "scenario = 'for the worst off'"
    for relation in ("scenario_effect", "subgroup_forecast"):
        assert value(thirds, f"select max(abs(change)) from {relation} where {aimed} and subgroup = 'high'") < 1e-6
    query = (
        "select max(abs(t.change - s.change) / greatest(abs(t.change), 1)) from forecast_total t join"
        " subgroup_forecast s"
        f" using (scenario, year, measure) where {aimed} and subgroup = 'low'"
    )
    assert value(thirds, query) < 1e-6
    by_age = f"select sum(persons) from forecast where {aimed} and year = 2029 and condition = 'a'"
    in_all = f"select value from forecast_total where {aimed} and year = 2029 and measure = 'cases_of_a'"
    assert value(thirds, by_age) == pytest.approx(value(thirds, in_all))


def test_everybodys_projection_under_a_targeted_programme_is_that_of_its_results(thirds):
    whose = "scenario = 'by need' and subgroup = 'all' and sex = 'male'"
    projected = value(thirds, f"select sum(share) from projection where {whose} and state = 'healthy'")
    span = value(thirds, "select span from chain_age where chain = 0 and age = 20")
    healthy = value(thirds, f"select value from scenario_effect where {whose} and measure = 'healthy_years'")
    assert projected * span == pytest.approx(healthy)
    assert value(thirds, f"select count(*) from transition where {whose}") == 0
    assert findings(thirds, "summed_scenarios")


def test_lives_are_not_simulated_for_a_targeted_programme(thirds, tmp_path):
    with pytest.raises(chronic_db.InputError, match="treats subgroups differently"):
        chronic_db.simulate(thirds, 10, out=tmp_path / "lives.parquet", scenarios=["by need"])


def test_a_gap_is_owed_to_the_rates_that_differ(tmp_path):
    """The conditions are independent. One subgroup gets `b` more often, and the other dies faster."""
    base = World({"a": Illness(0.02, 52, 10, 1.6, 0, 0), "b": Illness(0.02, 60, 9, 2.0, 0, 0, recovery=0.1)})
    more_of_b = replace(base, illnesses=base.illnesses | {"b": replace(base.illnesses["b"], highest=0.05)})
    worlds = {"ill": more_of_b, "dying": replace(base, on_deaths=1.8), "base": base}
    country = Country(worlds, dict.fromkeys(worlds, 1 / 3))
    db = divided.build(tmp_path, country, {})
    lives = country.lifetimes("female", {})
    query = "select condition, years from gap_part where subgroup = ? and sex = 'female' and measure = ?"
    for name, part in (("ill", "b"), ("dying", None)):
        for measure in ("years", "healthy_years"):
            parts, truth = (
                dict(chronic_db.query(db, query, [name, measure]).rows()),
                lives[name][measure] - lives["base"][measure],
            )
            assert parts == pytest.approx({"a": 0, "b": 0, None: 0} | {part: truth}, abs=0.04)
            assert sum(parts.values()) == pytest.approx(value(db, GAP, name, "female", measure))


def test_deaths_by_cause_for_everybody_give_each_subgroup_its_true_onset_in_both_models(tmp_path):
    """The cause's deaths are all that the condition adds. Unscaled, everybody's fatality puts each 12% out."""
    base = World({"a": Illness(0.02, 52, 10, 2.0, 0, 0)})
    worlds = {"low": replace(base, on_onset=1.5, on_deaths=1.8), "high": replace(base, on_onset=0.8, on_deaths=0.7)}
    country, rows = Country(worlds, {"low": 0.4, "high": 0.6}), []
    for sex in SEXES:
        people = {name: country.people(name, sex) for name in worlds}
        added = sum(own[:, 1] * np.diff(worlds[name].rates(sex, (), None)[1])[:, 0] for name, own in people.items())
        alive = sum(own.sum(axis=1) for own in people.values())
        deaths, years = (BIRTHS * part.reshape(-1, TICKS).mean(axis=1) for part in (added, alive))
        rows += [(sex, age, "a", round(100 * deaths[age]), 100 * years[age]) for age in range(111)]
    pl.DataFrame(rows, ["sex", "age", "cause", "n", "people"], orient="row").write_csv(tmp_path / "deaths.csv")
    of_deaths = {"sex": "sex", "age": "age", "cause": "cause", "deaths": "n", "population": "people"}
    keys = {"deaths": of_deaths | {"files": "deaths.csv", "years": [2010, 2020]}, "conditions.a.causes": "a"}
    db = divided.build(tmp_path, country, forecast_keys(*FORECAST) | keys | {"stationary.mortality": "cause"})
    years_with = (
        "select years_with, risk from lifetime_risk where scenario = 'baseline' and sex = 'male' and subgroup = ?"
    )
    ahead = (
        "select sum(value) from subgroup_forecast where scenario = 'baseline' and measure = 'new_cases_of_a' and"
        " subgroup = ?"
    )
    lives, forecasts = country.lifetimes("male", {}), country.forecasts(*FORECAST, {})
    for name, world in worlds.items():
        at_start = world.generation("male")[FIRST_AGE * TICKS]
        risk = lives[name]["new_cases_of_a"] + at_start[1] / at_start.sum()
        found = chronic_db.query(db, years_with, [name]).row(0)
        assert found == pytest.approx((lives[name]["years_with_a"], risk), rel=0.03)
        assert value(db, ahead, name) == pytest.approx(forecasts[name]["new_cases_of_a"], rel=0.03)


@pytest.mark.measurement
def test_fifty_small_regions_are_estimated_better_than_by_their_own_surveys_or_the_nations(tmp_path):
    """Nothing changes over time there, so each region's own survey gives its healthy years by Sullivan's method."""
    country = regions.made_up(50, 0.1, seed=1)
    built = chronic_db.build(tmp_path / "study.toml", report=False, set=regions.write(tmp_path, country, 500, 1))
    truths = {key[:2]: truth for key, truth in regions.truths(country).items() if key[2] == "healthy_years"}

    def error(query, for_all=False):
        found = {(name, sex): years for name, sex, years in chronic_db.query(built, query).rows()}
        misses = [
            found["all" if for_all else name, sex] - truth for (name, sex), truth in truths.items() if found[name, sex]
        ]
        return np.sqrt(np.mean(np.square(misses)))

    modelled = "select subgroup, sex, healthy_years from life_expectancy where scenario = 'baseline' and age = 20"
    own = "select subgroup, sex, healthy_years from textbook_sullivan where age = 20"
    assert error(modelled) < 0.85 * min(error(own), error(modelled, for_all=True))
    assert not findings(built, "thin_group")


def test_prevalence_in_the_standard_populations_is_the_true_one_by_every_basis(thirds):
    query = (
        "select prevalence from standard_prevalence where standard = 'european' and condition = 'a' and sex = 'male'"
    )
    query += " and basis = ? and subgroup = ? and year = 2020"
    people_per_year = np.repeat([6, 6, 6.5, 7, 7, 7, 7, 6.5, 6, 5.5, 5, 4, 2.5, 1.5], 5)  # from 20 to 89
    for basis, name, first in (
        ("survey", "all", 20),
        ("curve", "all", 20),
        ("curve", "low", 20),
        ("forecast", "all", 40),
    ):
        people = sum(THIRDS.people(one, "male") for one in THIRDS.worlds if name in ("all", one))
        by_age = people.reshape(-1, TICKS, 4).sum(axis=1)[first:90]
        truth = np.average(by_age[:, [1, 3]].sum(axis=1) / by_age.sum(axis=1), weights=people_per_year[first - 20 :])
        assert value(thirds, query, basis, name) == pytest.approx(truth, rel=0.004), basis
