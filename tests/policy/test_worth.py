"""Costs and gains in both models, against made-up worlds in continuous time."""

import numpy as np
import polars as pl
import pytest

import chronic_db
from benchmarks.validation import worth
from benchmarks.validation.continuous import SEXES, forecast_keys
from benchmarks.validation.worth import ALONE, ENTANGLED, STAGED
from chronic_db.cohort import model as cohort_model
from chronic_db.stationary import batch
from tests.support import findings, value

PREVENTION = {"annual_cost": 400, "changes": [{"condition": "a", "incidence": 0.5}]}


def assert_true(ratios, within):
    for programme, row in ratios.items():
        assert row == pytest.approx(dict.fromkeys(row, 1), abs=within), programme


@pytest.mark.parametrize(("world", "step"), [(ALONE, 10), (ENTANGLED, 1), (ENTANGLED, 5), (ENTANGLED, 10), (STAGED, 5)])
def test_a_lifetimes_costs_and_gains_are_the_true_ones_at_any_step(tmp_path, world, step):
    ratios = worth.stationary_worth(tmp_path, world, step)
    assert len(ratios) == len(worth.PROGRAMMES)
    assert_true(ratios, 0.015)


@pytest.mark.parametrize(("world", "years"), [(ALONE, 5), (ENTANGLED, 20), (STAGED, 5)])
@pytest.mark.measurement
def test_a_forecasts_costs_and_gains_are_the_true_ones(tmp_path, world, years):
    ratios = worth.forecast_worth(tmp_path, world, years)
    assert len(ratios) == len(worth.PROGRAMMES) + 1
    assert_true(ratios, 0.025)


@pytest.mark.quick
def test_a_programme_acts_from_the_very_first_age(tmp_path):
    brief = {"changes": [{"condition": "a", "incidence": 0.5, "mortality": 0.5, "ages": [70, 70]}]}
    db = worth.build(tmp_path, ALONE, {"stationary": {"ages": [70, 89], "step": 10}, "scenarios.p": brief})
    true = worth.true_lifetime_gains(ALONE, 70, brief)
    gain = "select avg(change) from scenario_effect where scenario = 'p' and measure = ?"
    for measure in ("years", "healthy_years"):
        assert value(db, gain, measure) == pytest.approx(true[measure], rel=0.02)
    left = "select avg(years) from life_expectancy where scenario = ? and age = ?"
    assert value(db, left, "p", 70) - value(db, left, "baseline", 70) == pytest.approx(true["years"], rel=0.02)
    from_80 = np.mean(
        [ALONE.lifetime(sex, 80, {"changes": [{"condition": "a", "excess_mortality": 0.5}]})["years"] for sex in SEXES]
    )
    assert value(db, left, "half_a_mortality", 80) == pytest.approx(from_80, rel=0.005)


def test_the_forecast_reaches_entrants_from_their_birthday_and_not_before(tmp_path):
    brief = {"changes": [{"condition": "a", "incidence": 0.5, "ages": [20, 70]}]}
    db = worth.build(tmp_path, ALONE, forecast_keys(70, 2020, 2034) | {"scenarios.p": brief})
    true = worth.true_forecast_gains(ALONE, 70, 2020, 2034, {"p": brief})["p"]
    assert value(db, "select qaly_change from appraisal_total where scenario = 'p'") == pytest.approx(
        true["health"], rel=0.03
    )


def test_each_model_hands_back_the_true_years_cases_and_deaths(tmp_path, monkeypatch):
    handed = {}
    for module in (batch, cohort_model):

        def kept(run, scenarios, group, ledger, module=module, valued=module.valued):
            handed.setdefault((module, scenarios.groups[group][1]), ledger)
            return valued(run, scenarios, group, ledger)

        monkeypatch.setattr(module, "valued", kept)
    monkeypatch.setattr(cohort_model.CohortModel, "follows_for_life", False)
    settings = forecast_keys(40, 2020, 2024) | {"stationary.ages": [40, 89], "scenarios.p": PREVENTION}
    worth.build(tmp_path, ENTANGLED, settings)
    truths = {
        batch: ENTANGLED.lifetime("female", 40, PREVENTION),
        cohort_model: ENTANGLED.forecast("female", 40, 2020, 2024, PREVENTION),
    }
    for module, true in truths.items():
        ledger = handed[module, "female"]
        found = {"years": ledger.years[-1].sum(), "healthy_years": ledger.years_by_count[-1, ..., 0].sum()}
        found |= {f"new_cases_of_{name}": ledger.new_cases[-1, ..., bit].sum() for bit, name in enumerate("abc")}
        found["deaths"] = ledger.deaths[-1].sum()
        assert found == pytest.approx({key: true[key] for key in found}, rel=0.01)
        # At each age, deaths over years lived are the world's death rate there.
        at_70 = ledger.deaths[0, ..., 30].sum() / ledger.years[0, ..., 30].sum()
        qx = pl.read_csv(tmp_path / "life.csv").filter(sex="female", age=70)["qx"].item()
        assert at_70 == pytest.approx(-np.log1p(-qx), rel=0.01)


@pytest.mark.parametrize("model", ["stationary", "cohort"])
def test_health_has_its_own_discount_rate_from_when_the_programme_begins(tmp_path, model):
    """With health not discounted at all, the true gain is in plain years, and the wait counts at the rate for costs."""
    change = {"condition": "a", "incidence": 0.5, "ages": [50, 110], "from_year": 2023}
    settings = {"stationary.ages": [40, 89]} if model == "stationary" else forecast_keys(40, 2020, 2034)
    settings |= {"economics.health_discount_rate": 0, "scenarios.p": PREVENTION | {"changes": [change]}}
    db = worth.build(tmp_path, ALONE, settings)
    if model == "stationary":
        true, wait = worth.true_lifetime_gains(ALONE, 40, settings["scenarios.p"]), 10
    else:
        true, wait = worth.true_forecast_gains(ALONE, 40, 2020, 2034, {"p": settings["scenarios.p"]})["p"], 3
    health = true["years"] - 0.12 * (true["years"] - true["healthy_years"])
    found = chronic_db.query(db, "select qaly_change, cost_change from appraisal_total where scenario = 'p'").row(0)
    assert found == pytest.approx((health / 1.035**wait, true["cost"]), rel=0.01)


@pytest.mark.quick
def test_one_sexs_wait_is_its_own_and_starts_that_differ_are_warned_of(tmp_path):
    late = {"condition": "a", "incidence": 0.5, "ages": [60, 69], "sex": "female"}
    early = late | {"ages": [40, 49], "sex": "male"}
    settings = {"stationary.ages": [40, 89], "economics.health_discount_rate": 0, "scenarios.late.changes": [late]}
    assert not findings(worth.build(tmp_path, ALONE, settings), "staggered_starts")
    db = worth.build(tmp_path, ALONE, settings | {"scenarios.both.changes": [early, late]})
    of_women = "select qaly_change from appraisal where sex = 'female' and scenario = ?"
    assert value(db, of_women, "both") == pytest.approx(value(db, of_women, "late"))
    assert "up to 20 years apart" in findings(db, "staggered_starts")[0]["message"]


def test_a_move_comes_in_over_its_lag_from_its_age_or_its_year(tmp_path):
    factor = {"level": "habit", "reference": 0, "relative_risk.a.1": 3, "other_deaths.1": 2, "lag.a": 10}
    move = {"factor": "habit", "from": 1, "to": 0, "share": 0.5, "ages": [50, 110], "from_year": 2022}
    settings = ALONE.write(tmp_path) | forecast_keys(40, 2020, 2034) | {"scenarios.p.changes": [move]}
    for path in tmp_path.glob("20*.csv"):
        pl.concat([pl.read_csv(path).with_columns(habit=level) for level in (0, 1)]).write_csv(path)
    settings |= {f"risk_factors.habit.{key}": one for key, one in factor.items()}
    db = chronic_db.build(tmp_path / "study.toml", report=False, set=settings).db
    of = (
        "select factor from forecast_factor where scenario = 'p' and sex = 'male' and year = ? and age = ? and mask = ?"
    )
    # A quarter of everybody goes from three times the risk to once, where the mean was twice.
    assert value(db, of, 2025, 70, 1) == pytest.approx(1 - 0.25 * 3.5 / 10)
    assert value(db, of, 2034, 70, 1) == pytest.approx(0.75)
    assert value(db, of, 2034, 53, 1) == pytest.approx(1 - 0.25 * 4 / 10)
    assert value(db, of, 2022, 70, 0) == pytest.approx(1 - 0.25 / 1.5)
    assert value(db, of, 2022, 49, 0) == pytest.approx(1 - 0.25 / 1.5 / 2)
    assert value(db, "select min(year) from forecast_factor") == 2022


def aligned_to_growth(folder, growth):
    """The keys of a projection in which each cohort gains or loses the same share every year."""
    people = pl.read_csv(folder / "population.csv").filter(year=2020)
    pl.concat(
        [people.with_columns(pl.col("population") * (1 + growth) ** ahead, year=2020 + ahead) for ahead in range(11)]
    ).write_csv(folder / "projection.csv")
    return {"population_projection.files": ["projection.csv"], "cohort.align": True}


def test_migrants_have_no_share_in_an_effect_that_lasts(tmp_path):
    settings = ALONE.write(tmp_path) | forecast_keys(40, 2020, 2030) | aligned_to_growth(tmp_path, 0.04)
    settings["scenarios.p.changes"] = [{"condition": "a", "incidence": 0.5, "until_year": 2022, "lasts": True}]
    db = chronic_db.build(tmp_path / "study.toml", report=False, set=settings).db
    of = "select factor from forecast_factor where scenario = 'p' and sex = 'male' and year = ? and age = 70"
    found = [value(db, of, year) for year in (2022, 2023, 2030)]
    assert found == pytest.approx([1 - 0.5 / 1.04**arrivals for arrivals in (0, 1, 8)], abs=0.002)


@pytest.mark.parametrize("growth", [0.04, -0.02])
@pytest.mark.measurement
def test_migrants_bring_no_prevention_with_them(tmp_path, growth):
    """Only a cohort's first people had the programme."""
    settings = ALONE.write(tmp_path) | forecast_keys(40, 2020, 2030)
    settings["scenarios.p.changes"] = [{"condition": "a", "incidence": 0, "ages": [60, 60]}]
    spared = (
        "select b.prevalence - p.prevalence from forecast as b join forecast as p using (year, sex, age)"
        " where b.scenario = 'baseline' and p.scenario = 'p' and year = 2030 and sex = 'male' and age = 70"
    )
    closed = value(chronic_db.build(tmp_path / "study.toml", report=False, set=settings), spared)
    aligned = settings | aligned_to_growth(tmp_path, growth)
    db = chronic_db.build(tmp_path / "study.toml", report=False, set=aligned).db
    assert value(db, spared) / closed == pytest.approx((1 + max(growth, 0)) ** -10, rel=0.01)

    lives = pl.read_parquet(chronic_db.simulate(db, 400_000, 1, tmp_path / "lives.parquet"))
    ill = (pl.col("entry_state") == "a") | (pl.col("onset_a").fill_null(9999) < 2030)
    cases = lives.filter(ill, pl.col("died").fill_null(9999) > 2030).group_by("scenario").agg(pl.sum("weight"))
    change = "select change from forecast_total where scenario = 'p' and year = 2030 and measure = 'cases_of_a'"
    assert dict(cases.rows())["p"] - dict(cases.rows())["baseline"] == pytest.approx(value(db, change), rel=0.1)


@pytest.mark.quick
def test_changes_that_reach_nobody_are_named(tmp_path):
    changes = {"late": {"from_year": 2031}, "last_year": {"from_year": 2030}, "young": {"ages": [20, 39]}}
    scenarios = {name: {"changes": [{"condition": "a", "incidence": 0.5} | own]} for name, own in changes.items()}
    keys = ALONE.write(tmp_path) | forecast_keys(40, 2020, 2030) | {"scenarios": scenarios}
    found = chronic_db.check(tmp_path / "study.toml", set=keys)["findings"].filter(check="idle_scenario")
    assert found["place"].to_list() == ["late", "young"]
    assert "ends in 2030, before its `from_year` of 2031" in found["message"][0]


@pytest.mark.parametrize(
    ("raised", "rates_from", "named"),
    [
        ({2018: 1.2, 2019: 1.15}, [2017, 2019], "2018 (+20%), 2019 (+15%)"),
        ({2012: 1.2}, [2017, 2019], None),
        ({}, [2011, 2019], None),
    ],
)
def test_a_year_of_unusual_mortality_is_named_if_it_is_carried_on(tmp_path, raised, rates_from, named):
    keys = ALONE.write(tmp_path) | forecast_keys(40, 2020, 2030) | {"cohort.rates_from": rates_from}
    table = pl.read_csv(tmp_path / "life.csv")
    factors = {year: 0.97 ** (year - 2015) * raised.get(year, 1) for year in range(2010, 2021)}
    years = [table.with_columns(qx=1 - (1 - pl.col("qx")) ** factor, year=year) for year, factor in factors.items()]
    pl.concat(years).write_csv(tmp_path / "life.csv")
    found = chronic_db.check(tmp_path / "study.toml", set=keys)["findings"].filter(check="unusual_mortality")
    assert [named in message for message in found["message"]] == ([True] if named else [])


def test_what_the_lifetime_figures_leave_out_is_said(tmp_path):
    factor = {"level": "age % 2", "reference": 0, "relative_risk": {"a": {"1": 2}, "b": {"1": 2}}}
    scenarios = {
        "moved": {"changes": [{"factor": "habit", "from": 1, "to": 0, "share": 0.5}]},
        "other": {"changes": [{"condition": "c", "incidence": 0.5}]},
    }
    settings = {"stationary": {"ages": [40, 89], "conditions": ["a"]}, "risk_factors.habit": factor}
    db = worth.build(tmp_path, ENTANGLED, forecast_keys(40, 2020, 2022) | settings | {"scenarios": scenarios})
    said = {row["place"]: (row["severity"], row["message"]) for row in findings(db, "effect_left_out")}
    assert said["moved"][0] == "warning"
    assert "[risk_factors.habit] relative_risk.b." in said["moved"][1]
    assert said["other"][0] == "note"
