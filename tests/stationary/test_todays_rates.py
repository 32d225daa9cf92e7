"""A lifetime at today's rates, against registers and known truths."""

import gzip

import numpy as np
import polars as pl
import pytest

import chronic_db
from benchmarks.validation import denmark, known_truth, olmsted
from chronic_db.examples.synthetic import draw_survey
from chronic_db.reporting.page import render
from tests.support import FIXTURES, RATIOS, findings, people, value

RISK = "select risk from lifetime_risk where scenario = 'baseline' and sex = 'male' and condition = 'diabetes'"


@pytest.mark.measurement
def test_both_models_find_the_new_cases_that_denmark_recorded(real, tmp_path):
    *whole, stationary_sampled, cohort_sampled, still = (
        list(row.values())[2:] for row in denmark.incidence(tmp_path, real, 4)
    )
    assert whole == [pytest.approx([1] * 4, abs=0.1)] * 2
    assert [stationary_sampled, cohort_sampled] == [pytest.approx([1] * 4, abs=0.15)] * 2
    assert max(still) < 0.7


def test_a_register_in_five_year_bands_with_an_open_group_does_as_well(real, tmp_path):
    first = pl.col("age").clip(upper_bound=90) // 5 * 5
    band = pl.when(first == 90).then(pl.lit("90+")).otherwise(pl.format("{}-{}", first, first + 4))
    db = denmark.build(tmp_path, real, relabel=band)
    assert list(denmark.against_recorded(db, real).values()) == [pytest.approx([1] * 4, abs=0.1)] * 2
    assert not findings(db, "models_differ")


def test_onset_by_state_is_near_what_olmsted_recorded(real, tmp_path):
    for row in olmsted.onset_by_state(tmp_path, real):
        assert all(0.8 < row[others] < 1.25 for others in ("0", "1", "2+")), row


@pytest.mark.parametrize(("trend", "samples"), [(False, 1), (True, 3)])
@pytest.mark.measurement
def test_five_year_steps_give_the_true_gains_and_risks(tmp_path, trend, samples):
    # A trend from one sample of a million moves a gain by about 2%, which is half of the tolerance.
    found = [known_truth.gains_and_risks(tmp_path, 1_000_000, trend, 1 + seed) for seed in range(samples)]
    ratios = np.mean([[list(row.values())[2:] for row in rows] for rows in found], axis=0)
    assert ratios == pytest.approx(np.ones((3, 4)), abs=0.04)


def test_one_survey_is_taken_as_still_and_the_summary_says_so(project):
    built = project.build(RATIOS, report=True)
    assert project.sql("select follow, year from stationary_setting").row(0) == ("ages", None)
    assert set(project.sql("select change, source from prevalence_trend").rows()) == {(0, "none")}
    summary = built.report.read_text().partition('<section id="summary">')[2].partition("</section>")[0]
    assert "assumed to stand still" in summary
    assert "about half" in summary
    assert project.value("select max(abs(healthy_years - sullivan_years)) from life_expectancy") < 1e-9


def test_a_stated_trend_adds_the_onset_that_the_balance_asks_for(project):
    project.survey(people(40_000))
    row = "where scenario = 'baseline' and sex = 'male' and condition = 'diabetes' and age = 55"
    still = value(project.build(RATIOS), f"select rate from incidence {row}")
    sullivan = project.value(
        "select sullivan_years from life_expectancy where scenario = 'baseline' and sex = 'male' and age = 20"
    )
    project.build(RATIOS | {"conditions.diabetes.prevalence_trend": 0.03})
    p = project.value(
        "select avg(fitted) from condition_prevalence where sex = 'male' and condition = 'diabetes' and age in (55, 60)"
    )
    assert project.value(f"select rate from incidence {row}") - still == pytest.approx(
        np.log(1.03) * p / (1 - p), rel=0.05
    )
    healthy, today = project.sql(
        "select healthy_years, sullivan_years from life_expectancy where scenario = 'baseline' and sex = 'male'"
        " and age = 20"
    ).row(0)
    assert today == pytest.approx(sullivan, abs=0.02)
    assert healthy < today - 1
    assert "of cancer, heart stroke at each age" in findings(project.db, "assumed_still")[0]["message"]


def test_ratios_by_age_are_log_linear_between_and_held_outside(project):
    project.build(RATIOS | {"conditions.diabetes.hazard_ratio": {65: 2.0, 45: 3.2}})
    of_ticks = (
        "select age, ill.hazard / well.hazard from yearly_death as ill join yearly_death as well using (chain, age)"
        " where chain = 0 and ill.mask = 4 and well.mask = 0"
    )
    ratios = dict(project.sql(of_ticks).rows())  # the tick that ends in the middle of an age is centred on its birthday
    assert [ratios[age] for age in (25, 55, 75)] == pytest.approx([3.2, (3.2 * 2) ** 0.5, 2])


def test_top_coded_respondents_set_onset_and_use_in_old_age(project):
    columns = draw_survey(known_truth.STEADY, 2000, 200_000, np.random.default_rng(1), oldest=105)
    frame = pl.DataFrame(columns | {"sex": list(columns["sex"])}).with_columns(
        pl.col("age").clip(upper_bound=80), id=pl.int_range(pl.len()), visits=1 + (pl.col("age") >= 80).cast(int)
    )
    overrides = RATIOS | {"services.visits": "visits"}
    project.survey(frame)
    usual = value(project.build(overrides), RISK)
    assert "Respondents over 79 show onset" in findings(project.db, "old_age")[0]["message"]
    amount, for_life = project.sql("select amount, lifetime_amount from utilization limit 1").row(0)
    assert for_life - amount == pytest.approx(
        2 * (project.value("select years from life_expectancy limit 1") - amount), rel=0.01
    )
    project.survey(
        frame.with_columns(diabetes=pl.col("diabetes") | ((pl.col("age") == 80) & (pl.col("id") % 5 == 0)).cast(int))
    )
    assert value(project.build(overrides), RISK) > usual + 0.04


def test_onset_that_falls_to_nothing_in_the_last_step_is_warned_of(project):
    chance = (pl.col("age").clip(upper_bound=62) - 20 - (pl.col("age") - 62).clip(lower_bound=0)) / 150
    project.survey(people(40_000).with_columns(diabetes=(pl.col("id") % 1000 < 1000 * chance).cast(int)))
    (finding,) = findings(project.build(RATIOS), "old_age_onset")
    assert (finding["place"], finding["severity"]) == ("diabetes", "warning")


def test_a_negligible_trend_leaves_todays_oldest_people_as_ill_as_no_trend_does(project):
    """With no trend, today's people are the generation itself, whose onset has a floor in old age."""
    chance = (pl.col("age").clip(upper_bound=72) - 20) / 150
    project.survey(people(40_000).with_columns(diabetes=(pl.col("id") % 1000 < 1000 * chance).cast(int)))
    at_90 = "select sullivan_years from life_expectancy where age = 90 and sex = 'male' and scenario = 'baseline'"
    keys = dict.fromkeys(RATIOS, 1)
    still = value(project.build(keys), at_90)
    assert findings(project.db, "old_age_onset")
    moving = value(project.build(keys | {"survey.0.year": 2010, "conditions.diabetes.prevalence_trend": 1e-9}), at_90)
    assert moving == pytest.approx(still, rel=1e-3)


def test_the_life_tables_year_is_named_and_a_distant_one_warned_of(project):
    project.survey(pl.read_csv(project.folder / "life_table.csv").with_columns(year=2001), "life_table.csv")
    for year, severity in ((2003, "note"), (2015, "warning")):
        (finding,) = findings(project.build({"survey.0.year": year}), "life_table_year")
        assert (finding["severity"], "is for 2001" in finding["message"]) == (severity, True)


def test_the_reports_opening_dates_the_death_rates_where_they_are_of_another_year(project):
    project.survey(pl.read_csv(project.folder / "life_table.csv").with_columns(year=2001), "life_table.csv")
    for year, is_said in ((2001.5, False), (2005.5, True)):
        page = render(project.build(RATIOS | {"survey.0.year": year}).db)
        assert ("and so its length, are those of 2001." in page) == is_said


def test_a_refresh_of_a_format_1_file_says_what_moved_and_why(project):
    project.db.write_bytes(gzip.decompress((FIXTURES / "format-1.duckdb.gz").read_bytes()))
    (finding,) = findings(project.build(RATIOS), "upgrade")
    assert "% risk of diabetes in a lifetime (male) from" in finding["message"]
    assert "fall ill and die within one step" in finding["message"]
    assert not findings(project.build(RATIOS, force=True), "upgrade")


def test_a_refresh_of_a_format_2_file_gives_only_the_reasons_since_then(project):
    project.db.write_bytes(gzip.decompress((FIXTURES / "format-2.duckdb.gz").read_bytes()))
    (finding,) = findings(project.build(RATIOS), "upgrade")
    assert "a year at a time whatever the step" in finding["message"]
    assert "fall ill and die within one step" not in finding["message"]


@pytest.mark.parametrize(
    ("overrides", "words"),
    [
        ({"stationary.follow": "cohorts"}, r"\[stationary\] follow: following cohorts needs"),
        ({"conditions.cancer.prevalence_trend": 3}, "3% a year is 0.03"),
        ({"conditions.cancer.hazard_ratio": {"old": 2}}, "give whole ages"),
        ({"conditions.cancer.breaks": [2006]}, "give every wave its `year`"),
        ({"survey.0.year": 2000, "conditions.cancer.breaks": [2006]}, "2006 does not lie between two waves"),
        ({"survey.0.year": 2000, "stationary.year": 2020}, "say little of 2020"),
    ],
)
def test_keys_of_time_that_cannot_be_used_are_named(project, overrides, words):
    with pytest.raises(chronic_db.InputError, match=words):
        project.check(overrides)
