"""Quality of life, costs, programmes that end, the lifetime horizon and the budget, against a continuous world."""

from dataclasses import replace

import numpy as np
import polars as pl
import pytest

import chronic_db
from benchmarks.validation import worth
from benchmarks.validation.continuous import World, forecast_keys
from benchmarks.validation.worth import ALONE
from chronic_db.study.by_age import at_ages
from tests.support import RATIOS, value

ILLNESS = replace(ALONE.illnesses["a"], annual_cost={"40": 1500, "80": 5000}, onset_cost={"50": 12_000, "90": 6000})
WORLD = World({"a": ILLNESS}, baseline_quality={"30": 0.95, "90": 0.6}, other_costs={"40": 800, "90": 3000})
START, UNTIL = 2020, 2029


def prevention(**keys):
    return [{"condition": "a", "incidence": 0.6, "ages": [50, 59]} | keys]


PROGRAMMES = {
    "offered": {"annual_cost": {"50": 100, "59": 400}, "changes": prevention()},
    "joined": {"participant_cost": {"50": 600, "59": 1200}, "changes": prevention(coverage=0.25, sex="male")},
    "fades": {"annual_cost": 300, "changes": prevention(fade=8)},
    "lasts": {"annual_cost": 300, "changes": prevention(lasts=True, from_year=2022, until_year=2024)},
    "ends": {"annual_cost": 300, "changes": prevention(from_year=2022, until_year=2025)},
    "ends_and_fades": {"annual_cost": 300, "changes": prevention(ages=[40, 110], until_year=2022, fade=4)},
}
LAUNCHED = PROGRAMMES["ends"] | {"start_cost": 5e6}


@pytest.fixture(scope="module")
def db(tmp_path_factory):
    settings = {"stationary.ages": [40, 89], "scenarios": PROGRAMMES | {"launched": LAUNCHED}}
    settings |= {"economics.currency": "EUR", "economics.price_year": 2025}
    return worth.build(tmp_path_factory.mktemp("economics"), WORLD, forecast_keys(40, START, UNTIL) | settings)


def changes(db, relation, scenario, model):
    query = f"select cost_change, qaly_change from {relation} where scenario = ? and model = ?"
    return chronic_db.query(db, query, [scenario, model]).row(0)


def assert_true(found, true, within):
    """A net cost may be near zero, so it is held to a share of its two parts."""
    parts = abs(true["cost of care"]) + true["cost"] - true["cost of care"]
    assert found[0] == pytest.approx(true["cost"], abs=within * parts / 2)
    assert found[1] == pytest.approx(true["health"], rel=within)


@pytest.mark.parametrize("name", ["offered", "joined", "fades", "lasts"])
def test_one_lifetime_has_the_true_costs_and_gains(db, name):
    assert_true(
        changes(db, "appraisal_total", name, "stationary"),
        worth.true_lifetime_gains(WORLD, 40, PROGRAMMES[name]),
        0.005,
    )


def test_the_forecast_has_the_true_costs_gains_and_budget(db):
    for name, true in worth.true_forecast_gains(WORLD, 40, START, UNTIL, PROGRAMMES).items():
        assert_true(changes(db, "appraisal_total", name, "cohort"), true, 0.015)
        spent = "select sum(programme_cost), sum(care_cost_change), sum(total) from budget where scenario = ?"
        programme, care = true["spent on the programme"], true["spent on care"]
        found = chronic_db.query(db, spent, [name]).row(0)
        assert found[:2] == pytest.approx((programme, care), rel=0.015)
        assert found[2] == pytest.approx(sum(found[:2]))


def test_the_forecast_follows_the_people_whom_it_reached_for_life(db):
    chosen = {name: PROGRAMMES[name] for name in ("offered", "lasts")}
    for name, true in worth.true_forecast_gains(WORLD, 40, START, UNTIL, chosen, for_life=True).items():
        found = changes(db, "(from lifetime_appraisal where sex = 'both')", name, "cohort_lifetime")
        assert_true(found, true, 0.015)
        assert found[1] > 3 * changes(db, "appraisal_total", name, "cohort")[1]


def test_a_start_cost_is_paid_once_on_the_programmes_first_day(db):
    for relation, model, added in (
        ("appraisal_total", "cohort", 5e6 / 1.035**2),
        ("(from lifetime_appraisal where sex = 'both')", "cohort_lifetime", 5e6 / 1.035**2),
        ("(from appraisal where sex = 'male')", "cohort", 5e6 / 1.035**2 / 2),
        ("appraisal_total", "stationary", 0),
    ):
        launched, ends = (changes(db, relation, name, model)[0] for name in ("launched", "ends"))
        assert launched - ends == pytest.approx(added, abs=1e-3)
    launched, ends = (
        chronic_db.query(db, "select programme_cost from budget where scenario = ? order by year", [name]).to_series()
        for name in ("launched", "ends")
    )
    assert (launched - ends).to_list() == pytest.approx([0, 0, 5e6, *[0] * 7], abs=1e-3)
    assert (ends > 0).to_list() == [2022 <= year <= 2025 for year in range(START, UNTIL + 1)]


def test_the_database_lists_every_number_and_shows_no_single_cost_where_there_is_none(db):
    listed = {
        row[:2]: row[2:]
        for row in chronic_db.query(db, "select assumption, age, value, is_money from assumed_number").rows()
    }
    assert listed["economics.baseline_quality", 90] == (0.6, False)
    assert listed["scenarios.launched.start_cost", None] == (5e6, True)
    assert listed["scenarios.fades.changes.0.fade", None] == (8, False)
    assert value(db, "select annual_cost from state where state = 'a'") is None
    assert chronic_db.query(db, "select distinct currency, price_year from budget").rows() == [("EUR", 2025)]


def test_simulated_lives_follow_a_programme_that_ends_and_fades(db, tmp_path):
    lives = pl.read_parquet(chronic_db.simulate(db, 300_000, 1, tmp_path / "lives", ["baseline", "ends_and_fades"]))
    ill = (pl.col("entry_state") == "a") | (pl.col("onset_a").fill_null(9999) < UNTIL)
    cases = dict(
        lives.filter(ill, pl.col("died").fill_null(9999) > UNTIL).group_by("scenario").agg(pl.sum("weight")).rows()
    )
    change = (
        "select change from forecast_total where scenario = 'ends_and_fades' and year = ? and measure = 'cases_of_a'"
    )
    assert cases["ends_and_fades"] - cases["baseline"] == pytest.approx(value(db, change, UNTIL), rel=0.06)


@pytest.mark.quick
def test_those_who_are_moved_stay_moved_and_are_paid_for_only_while_they_take_part(project):
    halves = [pl.read_csv(project.folder / "survey.csv").with_columns(smokes=pl.lit(level)) for level in ("yes", "no")]
    project.survey(pl.concat(halves).with_columns(id=pl.int_range(pl.len())))
    move = {"factor": "smoking", "from": "yes", "to": "no", "share": 0.4, "coverage": 0.5, "ages": [50, 54]}
    factor = {"level": "smokes", "reference": "no", "relative_risk": {"cancer": {"yes": 3}}, "lag": {"cancer": 10}}
    scenarios = {
        "lasts": {"participant_cost": 1000, "changes": [move | {"lasts": True}]},
        "ends": {"annual_cost": 100, "changes": [move]},
    }
    services = {"services.one": "1", "economics.unit_costs.one": {"20": 0, "110": 90}}
    project.build(RATIOS | services | {"risk_factors.smoking": factor, "scenarios": scenarios})
    on_onset = (
        "select coalesce(max(on_onset), 1) from yearly_factor join scenario using (scenario_id)"
        " where scenario = ? and chain = 0 and age = ?"
    )
    # A tenth of everybody goes from three times the risk to once, where the mean was twice.
    assert [project.value(on_onset, "lasts", age) for age in (49, 53, 57, 70)] == pytest.approx([1, 0.97, 0.93, 0.9])
    assert [project.value(on_onset, "ends", age) for age in (53, 57, 70)] == pytest.approx([0.97, 1, 1])
    of = "select value from scenario_effect where scenario = ? and measure = ? and sex = 'male'"
    assert project.value(of, "lasts", "programme_cost") == pytest.approx(
        project.value(of, "ends", "programme_cost"), rel=1e-4
    )
    lived = project.sql("select person_years, lx, age from life_table where sex = 'male' and age >= 20 order by age")
    price = np.minimum(lived["age"].to_numpy() + 0.5 - 20, 90)
    assert project.value(of, "baseline", "lifetime_service_cost") == pytest.approx(
        price @ lived["person_years"].to_numpy() / lived["lx"][0]
    )


@pytest.mark.quick
def test_a_number_by_age_is_log_linear_and_goes_to_zero_in_a_straight_line():
    found = at_ages({"40": 0, "50": 100, "70": 400}, np.array([30, 45, 50, 60, 90]))
    assert found == pytest.approx([0, 50, 100, 200, 400])


def test_new_numbers_take_limits_and_the_lifetime_figures_have_them(tmp_path):
    doubted = {"participant_cost": {"value": 500, "low": 250, "high": 1000}, "changes": prevention()}
    settings = {"scenarios.p": doubted, "uncertainty.replicates": 200}
    settings["economics.baseline_quality"] = {age: {"value": 0.8, "low": 0.6, "high": 0.9} for age in ("30", "90")}
    settings["economics.other_costs"] = {age: {"value": int(age), "low": 1, "high": 200} for age in ("100", "30")}
    db = worth.build(tmp_path, ALONE, forecast_keys(55, START, UNTIL) | settings)
    (found,) = chronic_db.query(db, "from lifetime_appraisal where sex = 'both'").to_dicts()
    expected = [found["qaly_change"] * quality / 0.8 for quality in (0.6, 0.9)]
    assert [found["qaly_low"], found["qaly_high"]] == pytest.approx(expected, rel=0.03)
    (first,) = chronic_db.query(db, "from budget where year = 2020").to_dicts()
    assert (first["high"] - first["total"]) / first["programme_cost"] == pytest.approx(1, abs=0.15)
    assert value(db, "select value from assumption where assumption = 'economics.other_costs'") == 30
    assert found["cost_mean"] > found["cost_change"]  # a skewed price
    assert (
        value(db, "select high from assumed_number where assumption = 'economics.baseline_quality' and age = 90") == 0.9
    )


@pytest.mark.quick
@pytest.mark.parametrize(
    ("keys", "severity", "words"),
    [
        (
            {"changes": prevention(until_year=2030)},
            "warning",
            "`until_year` cannot apply, since the study has no forecast",
        ),
        ({"changes": prevention(), "start_cost": 5}, "warning", "`start_cost` cannot apply"),
        ({"changes": prevention(ages=[50, 110], fade=5)}, "warning", "`fade` cannot apply"),
        ({"changes": prevention(from_year=2030)}, "note", "`from_year` cannot apply"),
    ],
)
def test_a_key_that_cannot_apply_is_named(tmp_path, keys, severity, words):
    settings = ALONE.write(tmp_path) | {"stationary.ages": [40, 89], "scenarios.p": keys}
    (found,) = (
        chronic_db.check(tmp_path / "study.toml", set=settings)["findings"].filter(check="key_not_applied").to_dicts()
    )
    assert (found["severity"], found["place"]) == (severity, "[scenarios.p]")
    assert words in found["message"]


@pytest.mark.quick
@pytest.mark.parametrize(
    ("keys", "code", "words"),
    [
        ({"scenarios.p.changes": prevention() * 2}, "participants", "paid once"),
        ({"scenarios.p.changes": [{"condition": "a", "mortality": 0.9}]}, "participants", "ill or not"),
        ({"scenarios.p.changes": prevention(), "stationary.mortality": "ras"}, "appraised_by_steps", "half a step"),
        (
            {"scenarios.p.changes": prevention(until_year=2060), **forecast_keys(40, START, UNTIL)},
            "key_not_applied",
            "stops in 2029",
        ),
    ],
)
def test_a_price_or_an_end_that_may_mislead_is_explained(tmp_path, keys, code, words):
    settings = ALONE.write(tmp_path) | {"stationary.ages": [40, 89], "scenarios.p.participant_cost": 5} | keys
    found = chronic_db.check(tmp_path / "study.toml", set=settings)["findings"].filter(check=code)
    assert words in " ".join(found["message"])


CHANGE = {"condition": "cancer", "incidence": 0.5}


@pytest.mark.quick
@pytest.mark.parametrize(
    ("keys", "words"),
    [
        (
            {"conditions.cancer.onset_cost": -1},
            r"\[conditions.cancer\] onset_cost: it should be greater than or equal to 0",
        ),
        ({"economics.other_costs": {"40": -5}}, r"\[economics.other_costs\] 40: it should be greater"),
        ({"economics.baseline_quality": 1.2}, r"\[economics\] baseline_quality: it should be less than or equal to 1"),
        ({"economics.baseline_quality": {"40": 95}}, r"\[economics.baseline_quality\] 40: it should be less"),
        ({"economics.baseline_quality": {"value": 0.9, "low": 0.8, "high": 1.1}}, r"baseline_quality.*from 0 to 1"),
        ({"scenarios.p": {"changes": [CHANGE], "start_cost": -2}}, r"\[scenarios.p\] start_cost"),
        ({"scenarios.p": {"changes": [CHANGE], "participant_cost": {"old": 2}}}, r"participant_cost.*give whole ages"),
        ({"scenarios.p.changes": [CHANGE | {"from_year": 2030, "until_year": 2025}]}, "cannot be before `from_year`"),
        ({"scenarios.p.changes": [CHANGE | {"fade": 3, "lasts": True}]}, "either `lasts` or has a `fade`"),
        ({"economics.alternatives": ["baseline"]}, "Name at least one other"),
        ({"economics.alternatives": ["no_cancr"]}, r"\[economics\] alternatives: .*Did you mean no_cancer"),
    ],
)
def test_a_number_that_cannot_be_names_its_key(project, keys, words):
    with pytest.raises(chronic_db.InputError, match=words):
        project.check(keys)
