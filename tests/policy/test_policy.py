"""Risk factors, assumptions with limits, and value for money."""

import math
import re

import duckdb
import numpy as np
import polars as pl
import pytest

import chronic_db
from benchmarks.validation import programme, us_policy
from chronic_db.paths import DATA
from chronic_db.study.assumed import take_assumptions
from chronic_db.study.load import load
from chronic_db.study.request import read_request
from tests.support import RATIOS, ROOT, command, findings, people, value

FACTOR = {"level": "smokes", "reference": "no", "relative_risk": {"cancer": {"yes": 2}}}
MOVE = {"factor": "smoking", "from": "yes", "to": "no", "share": 0.5}
STUDY = RATIOS | {"risk_factors.smoking": FACTOR, "scenarios.quit.changes": [MOVE]}
PRICED = STUDY | {
    "scenarios.quit.annual_cost": 100,
    "conditions.cancer.annual_cost": 2000,
    "conditions.cancer.disability_weight": 0.2,
    "services.visits": "doctor_visits",
    "economics": {
        "discount_rate": 0.04,
        "health_discount_rate": 0.015,
        "threshold": 20_000,
        "unit_costs": {"visits": 50},
    },
}
ON_ONSET = (
    "select on_onset from scenario_factor join scenario using (scenario_id) where scenario = 'quit' and sex = 'male'"
    " and age = ?"
)


@pytest.fixture
def project(project):
    """Everybody twice: smoking with three tenths of their weight, and not with the rest."""
    parts = (
        people(2500).with_columns(pl.col("weight") * share, smokes=pl.lit(level))
        for level, share in (("yes", 0.3), ("no", 0.7))
    )
    project.survey(pl.concat(parts).with_columns(id=pl.int_range(pl.len())))
    return project


@pytest.mark.quick
def test_the_hand_calculation(project):
    project.build(STUDY)
    assert project.sql("from exposure where level = 'yes'")["share"].to_numpy() == pytest.approx(0.3)
    assert project.sql("from attributable")["fraction"].to_numpy() == pytest.approx(0.231, abs=5e-4)
    assert project.value(ON_ONSET, 60) == pytest.approx(0.885, abs=5e-4)


def test_ages_lags_risks_by_age_and_several_factors(project):
    second = FACTOR | {"relative_risk": {"cancer": {"yes": {"50": 4, "55": 3}}}}
    changes = [MOVE | {"ages": [40, 110]}, MOVE | {"factor": "other", "ages": [60, 110], "sex": "male"}]
    project.build(
        STUDY | {"risk_factors.smoking.lag.cancer": 20, "risk_factors.other": second, "scenarios.quit.changes": changes}
    )
    whole = 0.15 / 1.3
    assert project.value(ON_ONSET, 45) == pytest.approx(1 - whole * 10 / 20)  # that step's middle is at 50
    assert project.value(ON_ONSET, 65) == pytest.approx((1 - whole) * (1 - 0.15 * 2 / 1.6))
    assert project.value(ON_ONSET, 35) == pytest.approx(1 - whole * 1.25 / 20 / 2)  # half of 37.5 to 42.5 is past 40
    assert not len(project.sql(ON_ONSET, 30))


def test_unknown_exposure_is_counted_and_a_factor_may_have_its_own_weights(project):
    factor = FACTOR | {
        "level": "case when id % 2500 >= 100 then smokes end",
        "weight": "weight * if(smokes = 'yes', 7 / 3, 1)",
    }
    db = project.build(STUDY | {"risk_factors.smoking": factor})
    assert project.value("select kept from wave_size") == 5000
    assert "200 of the 5,000" in findings(db, "unknown_exposure")[0]["message"]
    assert project.sql("from exposure")["share"].to_numpy() == pytest.approx(0.5)


@pytest.mark.parametrize(("lag", "other_deaths"), [(0, 1.0), (10, 1.5)])
@pytest.mark.measurement
def test_gains_are_those_of_individuals_who_carry_their_exposure(tmp_path, lag, other_deaths):
    found = programme.gains(tmp_path, 300_000, lag, other_deaths)
    assert (found["healthy years"], found["years of life"]) == pytest.approx((1, 1), abs=0.1)


def test_the_appraisal_by_hand_from_the_projection(project):
    project.build(PRICED | {"stationary.step": 1})
    paths = project.sql(
        "select scenario, age, share, state like '%cancer%' as ill from projection where sex = 'male' and state"
        " <> 'dead'"
    )
    span = project.value("select span from chain_age where chain = 0 and age = 20")
    services = dict(
        project.sql(
            "select scenario, value from scenario_effect where sex = 'male' and measure = 'lifetime_service_cost'"
        ).rows()
    )

    def totals(scenario, programme):
        own = paths.filter(scenario=scenario)
        years, ill, wait = span * own["share"].to_numpy(), own["ill"].to_numpy(), own["age"].to_numpy() - 19.5
        return np.array(
            [
                years @ ((2000 * ill + programme) / 1.04**wait) + services[scenario],
                years @ ((1 - 0.2 * ill) / 1.015**wait),
            ]
        )

    cost, health = totals("quit", 100) - totals("baseline", 0)
    found = project.sql(
        "select cost_change, qaly_change, icer, net_benefit from appraisal where scenario = 'quit' and sex = 'male'"
    )
    assert found.row(0) == pytest.approx((cost, health, cost / health, 20_000 * health - cost))
    assert services["baseline"] > project.value(
        "select value from scenario_effect where scenario = 'baseline' and sex = 'male' and measure = 'service_cost'"
    )
    assert project.value("select dominance from appraisal_total where scenario = 'no_cancer'") == "dominant"


def test_assumptions_alone_give_intervals_and_sensitivity_is_a_rebuild(project):
    cells = {"survey.0.aggregated": True, "uncertainty.replicates": 100}
    project.build(PRICED | cells | {"scenarios.quit.annual_cost": {"value": 100, "low": 80, "high": 125}})
    assert project.value("select intervals from study") == "assumptions"
    (found,) = project.sql("from appraisal_total where scenario = 'quit'").to_dicts()
    (moved,) = project.sql("from sensitivity where scenario = 'quit'").to_dicts()
    assert found["qaly_low"] == pytest.approx(found["qaly_high"])
    assert found["cost_high"] - found["cost_low"] == pytest.approx(
        moved["cost_at_high"] - moved["cost_at_low"], rel=0.2
    )
    assert (found["icer_low"], found["icer_high"]) == pytest.approx(
        (found["cost_low"] / found["qaly_change"], found["cost_high"] / found["qaly_change"])
    )
    project.build(PRICED | cells | {"scenarios.quit.annual_cost": 125})
    assert moved["at_high"] == pytest.approx(
        project.value("select net_benefit from appraisal_total where scenario = 'quit'")
    )


def test_scenarios_share_each_replicates_draw(project):
    limits = {
        "risk_factors.smoking.relative_risk.cancer.yes": {"value": 2, "low": 1.2, "high": 3},
        "uncertainty.replicates": 8,
    }
    project.build(PRICED | limits | {"scenarios.twin": {"changes": [MOVE], "annual_cost": 100}})
    quit, twin = (
        project.sql("select qaly_change from appraisal_draw where scenario = ? order by sex, draw", name).to_series()
        for name in ("quit", "twin")
    )
    assert quit.to_list() == pytest.approx(twin.to_list())
    assert quit.n_unique() == 27


@pytest.mark.quick
@pytest.mark.parametrize("limits", [(0.2, 0.05, 0.9), (0.2, 0, 1)])
def test_draws_meet_their_limits_and_stay_in_range(limits):
    (one,) = take_assumptions({"conditions": {"a": {"disability_weight": dict(zip(("value", "low", "high"), limits))}}})
    drawn = [next(iter(one.at(deviate).values())) for deviate in (0, -1.96, 1.96, -9, 9)]
    assert drawn[:3] == pytest.approx(limits, abs=1e-12)
    assert all(0 <= share <= 1 and math.isfinite(share) for share in drawn)


@pytest.mark.quick
@pytest.mark.parametrize(
    ("change", "words"),
    [
        ({"scenarios.quit.changes": [MOVE | {"to": "former"}]}, r"\[scenarios.quit\] to: nobody .* `former`"),
        ({"risk_factors.smoking.level": "if(id < 9, 'pipe', smokes)"}, r"relative_risk.cancer: .* level pipe"),
        (
            {"conditions.cancer.hazard_ratio": {"value": 3, "low": 1, "high": 2}},
            r"\[conditions.cancer\] hazard_ratio: the limits",
        ),
        (
            {"scenarios.quit.changes": [MOVE, MOVE | {"share": 0.6, "ages": [50, 59]}]},
            r"\[scenarios.quit\] share: .*110%",
        ),
    ],
)
def test_bad_input_names_its_key(project, change, words):
    with pytest.raises(chronic_db.InputError, match=words):
        project.check(STUDY | change)


@pytest.mark.parametrize(
    ("first_stage", "with_lifetimes", "refusal"),
    [
        ({"until_year": 2024}, False, None),
        ({"until_year": 2025}, False, "130%"),
        ({"until_year": 2024, "lasts": True}, False, "130%"),
        ({"until_year": 2024, "fade": 2}, False, "130%"),
        ({"until_year": 2024}, True, "130%.*no calendar"),
    ],
)
def test_moves_are_added_up_only_where_they_hold_together(project, first_stage, with_lifetimes, refusal):
    if not with_lifetimes:
        project.edit("[stationary]\nages = [20, 79]\n", "")
    keys = STUDY | {"survey.0.year": 2020, "population.files": "people.csv"}
    keys["cohort"] = {"ages": [40, 79], "start": 2020, "until": 2030}
    keys["scenarios.quit.changes"] = [MOVE | first_stage, MOVE | {"share": 0.8, "from_year": 2025}]
    request = read_request(project.study, None, keys)
    if refusal:
        with pytest.raises(chronic_db.InputError, match=refusal):
            load(request)
    else:
        assert [change.share for change in load(request).scenarios["quit"].changes] == [0.5, 0.8]


def test_cells_from_another_engine_and_a_shared_copy_keep_the_results(project):
    study = PRICED | {
        "risk_factors.smoking.weight": "weight * (1 + id % 3)",
        "risk_factors.smoking.other_deaths.yes": 1.5,
    }
    query = "select qaly_change from appraisal order by scenario, sex"
    project.build(study)
    sql = chronic_db.aggregate_sql(project.study, "people", "duckdb", project.folder / "cells", set=study)
    with duckdb.connect() as engine:
        engine.execute(
            "create table people as from read_csv(?, types = {smokes: varchar})", [str(project.folder / "survey.csv")]
        )
        engine.sql(sql).write_csv(str(project.folder / "cells" / "cells-1.csv"))
    cells = chronic_db.build(project.folder / "cells" / "study.toml", report=False)
    assert chronic_db.query(cells, query).to_numpy() == pytest.approx(project.sql(query).to_numpy(), rel=1e-6)
    assert command("share", project.db, "--out", project.folder / "public.duckdb").returncode == 0
    assert chronic_db.query(project.folder / "public.duckdb", query).equals(project.sql(query))


def test_the_forecasts_lives_and_appraisal_follow_a_move(both_models, tmp_path):
    total = "select sum(change) from forecast_total where scenario = 'quit' and measure = ?"
    found = chronic_db.query(
        both_models, "from appraisal_total where model = 'cohort' and scenario = 'quit'"
    ).to_dicts()[0]
    assert found["cost_change"] == pytest.approx(
        value(both_models, total, "cost") + value(both_models, total, "programme_cost")
    )
    lives = pl.read_parquet(chronic_db.simulate(both_models, 300_000, 1, tmp_path / "lives", ["baseline", "quit"]))
    alive = dict(lives.filter(pl.col("died").fill_null(9999) > 2033).group_by("scenario").agg(pl.sum("weight")).rows())
    gained = value(
        both_models, "select change from forecast_total where scenario = 'quit' and measure = 'persons' and year = 2033"
    )
    assert alive["quit"] - alive["baseline"] == pytest.approx(gained, rel=0.2)


@pytest.fixture
def american(real, tmp_path):
    return us_policy.gather_files(real, tmp_path)


def test_the_tutorials_policy_page_leads_to_the_choice_that_it_prints(american):
    page = (ROOT / "docs" / "policy.md").read_text()
    (american / "policy.toml").write_text("\n".join(re.findall(r"(?s)```toml\n(.*?)```", page)))
    db = chronic_db.build(american / "policy.toml", report=False)
    found = chronic_db.query(db, re.search(r'query policy.duckdb "(.*?)"', page, re.DOTALL)[1]).to_dicts()
    printed = [line.split() for line in re.search(r"(?s)```text\n(.*?)```", page)[1].splitlines()[2:]]
    for row, cells in zip(found, printed, strict=True):
        assert [row["scenario"], row["status"]] == cells[:2]
        assert row["chance_best"] == pytest.approx(float(cells[-1]), abs=0.05)
        if row["icer"]:
            assert row["icer"] == pytest.approx(float(cells[3]), rel=0.005)
    assert value(db, "select count(*) from finding where severity = 'warning'") == 0


@pytest.mark.measurement
def test_the_us_policy_example_gives_the_same_ratios_at_any_step(american):
    for row in us_policy.ratios_by_step(american):
        assert [row["step 1"], row["step 10"]] == pytest.approx([row["step 5"]] * 2, rel=0.03), row
    db = american / "policy.duckdb"
    # Over those years, about a third to two fifths of US adults were obese.
    assert 0.34 < value(db, "select avg(share) from exposure where level = 'obese'") < 0.42
    assert value(db, "select min(qaly_change) from appraisal where scenario in ('quit', 'weight')") > 0


@pytest.mark.measurement
def test_the_us_forecast_meets_the_united_nations_projection(american):
    db = chronic_db.build(
        DATA / "nhanes" / "nhanes_forecast.toml",
        american,
        american / "f.duckdb",
        False,
        set={"uncertainty.replicates": 0},
    )
    official = 0
    for sex in "MF":
        tables = [
            pl.read_csv(american / f"wpp2019_pop{sex}{kind}.txt", separator="\t", infer_schema_length=None)
            for kind in ("", "projMed")
        ]
        over_40 = np.hstack([table.filter(country_code=840)[8:, 3:].to_numpy() for table in tables]).sum(axis=0)
        official += 1000 * np.interp(np.arange(2018, 2051), np.arange(1950, 2101, 5) + 0.5, over_40)
    people = "select value from forecast_total where scenario = ? and measure = 'persons' order by year"
    baseline, prevention = (
        chronic_db.query(db, people, [name]).to_series().to_numpy() for name in ("baseline", "diabetes_prevention")
    )
    assert baseline == pytest.approx(official, rel=0.01)
    assert prevention[-1] > baseline[-1]
