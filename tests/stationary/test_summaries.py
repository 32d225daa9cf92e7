"""Figures that readers quote: years lost, overall incidence, standardised prevalence; and one finding for a cause."""

import numpy as np
import polars as pl
import pytest

import chronic_db
from benchmarks.validation import worth
from tests.support import RATIOS, findings, people, value


def test_years_lost_and_one_persons_outlook_are_those_of_continuous_time(tmp_path):
    db = worth.build(tmp_path, worth.ALONE, {"stationary.ages": [40, 89]})
    for age in (40, 60, 70):
        healthy, ill = worth.ALONE.years_ahead("female", age)
        lost = "select years from years_lost where sex = 'female' and age = ?"
        assert value(db, lost, age) == pytest.approx(healthy - ill, rel=0.005)
    from_middle = "select 5 * sum(share) - 2.5 from outlook('female', 60, ?) where state <> 'dead'"
    found = [value(db, from_middle, state) for state in ("healthy", "a")]
    assert found == pytest.approx(worth.ALONE.years_ahead("female", 62.5), rel=0.005)


def test_published_years_lost_are_those_of_one_persons_outlook(project):
    project.build({"stationary.conditions": ["diabetes"]})

    def lost(age):
        """At the middle of an age group. `outlook` counts its years as from the group's start."""
        alive = "select 5 * sum(share) from outlook('female', ?, ?) where state <> 'dead'"
        return project.value(alive, age, "healthy") - project.value(alive, age, "diabetes")

    found = project.value("select years from years_lost where sex = 'female' and age = 60")
    assert found == pytest.approx((lost(55) + lost(60)) / 2)


def test_a_pair_costs_more_years_than_either_and_fewer_with_age(both_models):
    lost = "select years from years_lost where sex = 'male' and state = ? and age = ?"
    assert (
        value(both_models, lost, "cancer+diabetes", 50)
        > value(both_models, lost, "cancer", 50)
        > value(both_models, lost, "cancer", 70)
    )
    assert value(both_models, "select bool_and(low < years and years < high) from years_lost")


def test_overall_incidence_is_the_mean_over_people_free_of_it(both_models):
    by_hand = (
        "select sum(i.rate * p.share) / sum(p.share) from incidence as i join projection as p using (scenario,"
        " subgroup, sex, age)"
        " where scenario = 'baseline' and sex = 'male' and i.condition = 'cancer' and p.state <> 'dead' and"
        " p.state not like '%cancer%'"
    )
    overall = "select rate from overall_incidence where model = ? and sex = 'male' and condition = 'cancer'"
    assert value(both_models, overall, "stationary") == pytest.approx(value(both_models, by_hand), rel=0.08)
    by_age = "select rate from cohort_incidence where sex = 'male' and condition = 'cancer' and year = 2010 and age = ?"
    assert value(both_models, by_age, 50) < value(both_models, overall, "cohort") < value(both_models, by_age, 65)


@pytest.mark.quick
def test_waves_that_differ_only_in_their_ages_have_one_standardised_prevalence(project):
    older = {"weight": "weight * (age // 5) / 9"}
    waves = [{"name": "a", "files": ["survey.csv"]}, {"name": "b", "files": ["survey.csv"], "derive": older}]
    project.build({"survey": waves})
    frame = people().with_columns(group=pl.col("age") // 5)
    standard = frame.group_by("group").agg(size=(pl.col("weight") * (1 + pl.col("group") / 9)).sum())
    men = (
        frame.filter(sex="male")
        .group_by("group")
        .agg(share=pl.col("weight").dot("cancer") / pl.sum("weight"))
        .join(standard, "group")
    )
    found = project.sql("from standardised_prevalence where sex = 'male' and condition = 'cancer'")["prevalence"]
    assert found.to_numpy() == pytest.approx(np.average(men["share"], weights=men["size"]))


@pytest.mark.quick
def test_one_cause_is_one_finding_and_can_be_accepted_by_its_code(project):
    waves = [{"name": name, "files": ["survey.csv"]} for name in "abcd"]
    study = RATIOS | {"survey": waves, "conditions.cancer.no": "cancer = 0 and id % 4 > 0"}
    (finding,) = findings(project.build(study), "left_out")
    assert finding["place"] == "a, b, c, d"
    codes = project.sql("select distinct code from finding where severity = 'warning'")["code"].to_list()
    with pytest.raises(chronic_db.StrictError, match=r"\[left_out\]"):
        project.build(study | {"accept": [code for code in codes if code != "left_out"]}, strict=True)
    assert findings(project.build(study | {"accept": codes}, strict=True), "left_out")[0]["accepted"]


@pytest.mark.quick
def test_a_label_reads_naturally_in_a_sentence(project):
    labels = {"cancer": "Enfermedad de Párkinson", "diabetes": "Heart disease or stroke"}
    project.build({f"conditions.{name}.label": label for name, label in labels.items()})
    scenarios = dict(project.sql("select scenario, label from scenario").rows())
    assert scenarios["no_cancer"] == "No new Enfermedad de Párkinson"
    assert scenarios["no_diabetes"] == "No new heart disease or stroke"
    measures = dict(project.sql("select measure, label from measure").rows())
    assert measures["risk_of_diabetes"] == "Risk of heart disease or stroke"
    assert measures["risk_of_heart_stroke"] == "Risk of heart stroke"
