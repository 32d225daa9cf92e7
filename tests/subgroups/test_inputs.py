"""What a study says of its subgroups: their names, their deaths and their people."""

from dataclasses import replace

import numpy as np
import polars as pl
import pytest

import chronic_db
from chronic_db.newton import maximise
from tests.support import RATIOS, findings, people

SIDES = RATIOS | {"columns.subgroup": "case when id % 4 = 0 then 'low' else 'high' end"}
CHANGE = {"condition": "diabetes", "incidence": 0.5}
FORECAST = {
    "survey.0.year": 2020,
    "stationary.conditions": ["diabetes"],
    "cohort": {"ages": [40, 79], "start": 2020, "until": 2024, "standard_scenarios": False},
    "population.files": "people.csv",
}


@pytest.mark.quick
@pytest.mark.parametrize(
    ("keys", "said"),
    [
        (
            {"subgroups.order": ["lo", "high"]},
            "order: it names lo, high, and the data have high, low. Nobody is in lo.",
        ),
        ({"subgroups.mortality": {"low": 2}}, "mortality: it names low, and the data have high, low. It lacks high."),
        ({"subgroups.mortality.male": {"low": 2, "high": 1}}, "the data have females too. Add `mortality.female`"),
        ({"scenarios.x.changes": [CHANGE | {"subgroup": "poor"}]}, "it names poor, and the data have high, low"),
        (
            {"scenarios.x.changes": [CHANGE | {"coverage": {"low": 1}}]},
            "coverage: it names low, and the data have high",
        ),
        ({"life_table.subgroups.mid.files": "life_table.csv"}, "it names mid, and the data have high, low"),
        ({"columns.subgroup": "null", "subgroups.order": [1, 2]}, "it names 1, 2, but the data have no subgroups"),
    ],
)
def test_names_that_differ_from_the_datas_are_refused_with_both_sets(project, keys, said):
    with pytest.raises(chronic_db.InputError, match=said):
        project.check(SIDES | keys)


def test_subgroups_called_low_and_high_are_not_taken_for_limits_and_a_ratios_limits_widen_the_gap(project):
    ratios = {"low": {"value": 2, "low": 1.5, "high": 2.67}, "high": 1}
    keys = {"subgroups": {"order": ["low", "high"], "mortality": {"male": ratios, "female": {"low": 2, "high": 1}}}}
    keys["scenarios.x.changes"] = [CHANGE | {"coverage": {"low": 0.8, "high": 0.2}}]
    project.build(SIDES | keys | {"stationary.conditions": ["diabetes"], "uncertainty.replicates": 20})
    assert project.sql(
        "select subgroup, round(incidence, 2) from scenario_change where subgroup is not null"
    ).rows() == [
        ("low", 0.6),
        ("high", 0.9),
    ]
    query = (
        "select (high - low) / -difference from gap where scenario = 'baseline' and subgroup = 'low' and measure ="
        " 'years' and sex = ?"
    )
    # A gap in years is nearly in proportion to the log ratio, whose limits here span 0.83 of it.
    assert project.value(query, "male") == pytest.approx(0.83, rel=0.25)
    assert project.value(query, "female") < 0.1


def test_the_limits_of_a_gap_come_from_each_replicates_own_gap(project):
    """The two subgroups are the same people in the same clusters, so a replicate moves both alike."""
    project.survey(
        pl.concat([people().with_columns(twin=twin, id=2 * pl.col("id") + twin, home="id") for twin in (0, 1)])
    )
    keys = {
        "columns.subgroup": "twin",
        "columns.cluster": "home",
        "subgroups.order": [0, 1],
        "uncertainty.replicates": 10,
    }
    project.build(keys)
    chosen = "where scenario = 'baseline' and subgroup = '0' and sex = 'male' and measure = 'healthy_years'"
    assert project.value(f"select high - low from gap {chosen}") < 1e-9
    assert project.value(f"select high - low from scenario_effect {chosen}") > 1


def test_linked_deaths_give_the_ratio_that_made_them(project):
    frame, random = people(30_000), np.random.default_rng(3)
    ratio, age = np.where(frame["id"] % 4 == 0, 2.0, 1.0), frame["age"].to_numpy() + 0.5
    years = np.log1p(0.09 * random.exponential(size=len(frame)) / (ratio * 3e-5 * np.exp(0.09 * age))) / 0.09
    project.survey(frame)
    project.survey(pl.DataFrame({"id": frame["id"], "died": years < 12, "years": np.minimum(years, 12)}), "deaths.csv")
    follow_up = {"files": "deaths.csv", "id": "id", "died": "died", "years": "years"}
    db = project.build(SIDES | {"follow_up": follow_up, "stationary.conditions": ["diabetes"]})
    query = "select avg(ln(relative_deaths)) from subgroup_share where subgroup = ? and age between 50 and 85"
    assert np.exp(project.value(query, "low") - project.value(query, "high")) == pytest.approx(2, rel=0.08)
    assert findings(db, "subgroup_mortality")
    assert not findings(db, "shared_life_table")


def test_a_replicate_whose_deaths_are_not_fitted_is_not_used(project, monkeypatch):
    def failing_in_replicates(*arguments, centre):
        best = maximise(*arguments, centre=centre)
        return replace(best, converged=best.converged & ~centre.any())  # Only a replicate moves the priors' centres.

    monkeypatch.setattr("chronic_db.subgroups.followed.maximise", failing_in_replicates)
    project.survey(people().select("id", died=pl.col("id") % 7 == 0, years=pl.lit(5)), "deaths.csv")
    keys = SIDES | {"follow_up": {"files": "deaths.csv", "id": "id", "died": "died", "years": "years"}}
    assert findings(project.build(keys), "subgroup_mortality")
    with pytest.raises(chronic_db.ChronicDbError, match="the subgroups' deaths did not converge"):
        project.build(keys | {"uncertainty.replicates": 2})


def test_the_limits_of_a_share_near_everybody_stay_below_one(project):
    nearly_all = {"columns.subgroup": "case when id % 100 = 0 then 'low' else 'high' end"}
    project.build(SIDES | nearly_all | {"stationary.conditions": ["diabetes"], "uncertainty.replicates": 6})
    assert 0.995 < project.value("select max(high) from subgroup_share") <= 1


def population(project, sizes, name="people.csv", years=(2020,), growth=None):
    rows = [
        {"area": area, "year": year, "sex": sex, "age": age}
        | {"population": size * np.exp(-((age / 85) ** 6)) * (growth or {}).get(area, 1) ** (year - 2020)}
        for area, size in sizes.items()
        for year in years
        for sex in ("male", "female")
        for age in range(106)
    ]
    project.survey(pl.DataFrame(rows), name)
    return {"files": name, "columns": {"subgroup": "area"}}


def persons(project, year):
    query = (
        "select subgroup, value from subgroup_forecast where scenario = 'baseline' and measure = 'persons' and year = ?"
    )
    everybody = "select value from forecast_total where scenario = 'baseline' and measure = 'persons' and year = ?"
    return dict(project.sql(query, year).rows()) | {"all": project.value(everybody, year)}


OVER_39 = 2 * np.exp(-((np.arange(40, 106) / 85) ** 6)).sum()


@pytest.mark.parametrize("whole", [{}, {"Erewhon": 4000}, {"all": 5000}], ids=["added up", "by its size", "with more"])
def test_a_forecast_starts_from_each_subgroups_own_population(project, whole):
    """The survey has them the other way round."""
    db = project.build(SIDES | FORECAST | {"population": population(project, {"low": 3000, "high": 1000} | whole)})
    sizes = {"low": 3000, "high": 1000, "all": whole.get("all", 4000)}
    assert persons(project, 2020) == pytest.approx({name: size * OVER_39 for name, size in sizes.items()})
    assert ("20.0% of the people are in no subgroup" in findings(db, "subgroups_add_up")[0]["message"]) == (
        "all" in whole
    )


def test_subgroups_meet_their_own_projections_and_share_a_start_cost(project):
    sizes = {"low": 3000, "high": 1000}
    keys = {"population": population(project, sizes), "cohort.align": True}
    keys["population_projection"] = population(project, sizes, "ahead.csv", range(2020, 2026), {"high": 1.02})
    keys["scenarios"] = {
        "aimed": {"start_cost": 1000, "changes": [CHANGE | {"subgroup": "high"}]},
        "both": {"start_cost": 1000, "changes": [CHANGE]},
    }
    project.build(SIDES | FORECAST | keys)
    found = persons(project, 2024)
    assert (found["low"], found["high"]) == pytest.approx((3000 * OVER_39, 1000 * 1.02**4 * OVER_39), rel=1e-3)
    spent = "select sum(value) from {} where measure = 'programme_cost' and scenario = ?"
    for scenario, of_high in (("aimed", 1000), ("both", 250)):
        assert project.value(spent.format("forecast_total"), scenario) == pytest.approx(1000)
        assert project.value(spent.format("subgroup_forecast") + " and subgroup = 'high'", scenario) == pytest.approx(
            of_high
        )


@pytest.mark.quick
def test_a_population_whose_subgroups_are_not_the_studys_is_never_added_up(project):
    with pytest.raises(chronic_db.InputError, match="it names low, high, islands, and the data have high, low"):
        project.check(
            SIDES | FORECAST | {"population": population(project, {"low": 3000, "high": 1000, "islands": 50})}
        )


def test_standard_prevalence_is_the_waves_own_under_the_standards_weights(project):
    """Those under 50 have a prevalence of a tenth, and the rest of a half."""
    rows = [(sex, age, k < (1 if age < 50 else 5)) for sex in "MF" for age in range(20, 80) for k in range(10)]
    project.survey(pl.DataFrame(rows, ["sex", "age", "ill"], orient="row"))
    project.build({"columns": {"sex": "sex", "age": "age"}, "conditions": {"ill": {"yes": "ill", "no": "not ill"}}})
    found = dict(project.sql("select standard, prevalence from standard_prevalence where sex = 'both'").rows())
    assert found == pytest.approx({"who": (4.354 + 10.165) / 63.87, "european": (3950 + 17_000) / 73_500})


@pytest.mark.quick
def test_a_population_in_which_one_subgroup_lacks_some_ages_or_is_in_another_unit_is_refused(project):
    keys = SIDES | FORECAST | {"population": population(project, {"low": 3000, "high": 1000})}
    project.survey(
        pl.read_csv(project.folder / "people.csv").filter((pl.col("area") == "low") | (pl.col("age") < 70)),
        "people.csv",
    )
    with pytest.raises(chronic_db.InputError, match="high has no males aged 70"):
        project.check(keys)
    population(project, {"low": 3_000_000, "high": 1000, "all": 4000})
    with pytest.raises(chronic_db.InputError, match="its subgroups have 750 times as many males as everybody"):
        project.check(keys)


def test_a_subgroup_of_one_sex_is_said_to_be_so_and_a_change_for_its_other_sex_is_idle(project):
    keys = {"columns.subgroup": "case when id % 2 = 0 and sex = 'female' then 'high' else 'low' end"}
    keys |= {"subgroups.order": ["low", "high"], "scenarios.x.changes": [CHANGE | {"subgroup": "high", "sex": "male"}]}
    db = project.build(RATIOS | keys | {"stationary.conditions": ["diabetes"]})
    assert (
        findings(db, "one_sex")[0]["message"] == "There are no males in high. Gaps are from high, so males have none."
    )
    assert findings(db, "idle_scenario")
    assert project.value("select list(distinct sex) from standard_prevalence where subgroup = 'high'").to_list() == [
        "female"
    ]


def test_a_subgroup_that_uses_twice_the_care_is_forecast_to(project):
    keys = {"population": population(project, {"low": 1000, "high": 3000}), "services.visits": "if(id % 4 = 0, 6, 3)"}
    project.survey(people(30_000))
    project.build(SIDES | FORECAST | keys)
    query = (
        "select value from subgroup_forecast where year = 2020 and scenario = 'baseline' and subgroup = ? and"
        " measure = ?"
    )
    for name, visits in (("low", 6), ("high", 3)):
        assert project.value(query, name, "use_of_visits") / project.value(query, name, "persons") == pytest.approx(
            visits, rel=0.03
        )
