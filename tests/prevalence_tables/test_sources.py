"""Conditions from their own sources, joined by odds ratios, in made-up worlds whose truth is known."""

import numpy as np
import polars as pl
import pytest

import chronic_db
from benchmarks.validation import table_coverage, worth
from benchmarks.validation.continuous import AGES, SEXES, TICKS, forecast_keys
from benchmarks.validation.table_coverage import WORLD
from chronic_db.evidence import gather
from chronic_db.formats.files import Inputs
from chronic_db.paths import REPORTS
from chronic_db.prevalence.table_sample import table_points
from chronic_db.reporting.source import Source
from chronic_db.reporting.tabulated import tabulated
from chronic_db.reporting.wording import Wording
from chronic_db.store.connection import new_connection
from chronic_db.store.older import open_as_current
from chronic_db.store.workspace import Workspace
from chronic_db.study.load import load
from chronic_db.study.request import read_request
from tests.prevalence.test_surface import RATE, TREND, chance, true_rate, waves
from tests.support import command, findings, value

EFFECT = "select value from scenario_effect where scenario = 'baseline' and sex = 'male' and measure = ?"
PEOPLE = WORLD.generation("male")
FROM_20 = PEOPLE[AGES > 20].sum(axis=0) / TICKS / PEOPLE[20 * TICKS].sum()  # the years in each state


def build(folder, keys):
    return chronic_db.build(folder / "study.toml", report=False, set=keys)


def assert_true_years(db):
    assert value(db, EFFECT, "healthy_years") == pytest.approx(FROM_20[0], abs=0.1)
    assert value(db, EFFECT, "years_with_several") == pytest.approx(FROM_20[3], abs=0.06)


def sources(db):
    return chronic_db.query(db, "select distinct source from odds_ratio")["source"].to_list()


def test_two_tables_give_both_models_their_true_results(tmp_path):
    keys = forecast_keys(40, 2020, 2030) | table_coverage.write_tables(tmp_path, None)
    db = build(
        tmp_path,
        keys
        | {
            "survey": [],
            "economics.threshold": 1,
            "cohort.rates_from": [2020, 2020],
            "cohort.standard_scenarios": ["a"],
        },
    )
    assert_true_years(db)
    assert sources(db) == ["study"]
    risk = "select risk from lifetime_risk where scenario = 'baseline' and sex = 'female' and condition = 'b'"
    assert value(db, risk) == pytest.approx(table_coverage.truths("female")["baseline", "risk_of_b"], rel=0.015)
    assert [finding["severity"] for finding in findings(db, "no_trend")] == ["warning"]
    total = "select value from forecast_total where scenario = 'baseline' and year = 2030 and measure = ?"
    people = sum(1e5 * WORLD.generation(sex)[AGES > 40].sum(axis=0) / TICKS for sex in SEXES)
    assert value(db, total, "several") == pytest.approx(people[3], rel=0.025)
    assert value(db, total, "cases_of_a") == pytest.approx(people[1] + people[3], rel=0.01)
    gain = (
        "select sum(change) from forecast_total where scenario = 'half_a_incidence' and measure ="
        " 'health_adjusted_years'"
    )
    true = worth.true_forecast_gains(WORLD, 40, 2020, 2030, {"p": table_coverage.HALVED})["p"]["years"]
    assert value(db, gain) == pytest.approx(true, rel=0.04)
    assert len(pl.read_parquet(chronic_db.simulate(db, 200, 1, tmp_path / "lives.parquet", ["baseline"]))) == 200


def test_a_surveys_wide_bands_do_not_make_conditions_look_more_associated(tmp_path):
    keys = WORLD.write(tmp_path) | {"stationary.ages": [20, 89]}
    band = "case when age < 45 then '20-44' when age < 65 then '45-64' when age < 80 then '65-79' else '80-99' end"
    db = build(tmp_path, keys | {"columns.age": band})
    assert_true_years(db)
    assert sources(db) == ["survey"]
    cells = PEOPLE[60 * TICKS]
    ratio = "select odds_ratio from odds_ratio where age = 60"
    assert value(db, ratio) == pytest.approx(cells[0] * cells[3] / (cells[1] * cells[2]), rel=0.04)
    with pytest.raises(chronic_db.InputError, match=r"20-44 lies across.*But smooth = false needs"):
        build(tmp_path, keys | {"columns.age": band, "stationary.smooth": False})


def test_a_surveys_condition_stands_beside_a_tables_and_the_report_says_what_was_assumed(tmp_path):
    tables = table_coverage.write_tables(tmp_path, None)
    keys = WORLD.write(tmp_path) | {"stationary.ages": [20, 89], "prevalence": tables["prevalence"][1:]}
    keys["conditions"]["b"] = tables["conditions"]["b"]
    alone = build(tmp_path, keys)
    assert (sources(alone), findings(alone, "odds_assumed")[0]["severity"]) == (["independent"], "warning")
    assert value(alone, EFFECT, "years_with_several") < FROM_20[3] - 0.3
    built = chronic_db.build(
        tmp_path / "study.toml", set=keys | {"conditions.a.odds_ratio": tables["conditions"]["a"]["odds_ratio"]}
    )
    assert_true_years(built)
    assert "Assumed: stated in the study" in built.report.read_text()
    assert chronic_db.query(built, "select condition from wave_prevalence")["condition"].to_list() == ["a"]
    with pytest.raises(chronic_db.InputError, match=r"does not ask about b. But \[services\] needs"):
        build(tmp_path, keys | {"services.visits": "1"})


def test_a_wave_that_lacks_a_question_counts_for_the_others_and_never_as_a_no(tmp_path):
    keys = WORLD.write(tmp_path) | forecast_keys(40, 2020, 2022) | {"stationary.ages": [20, 89]}
    for year in (2010, 2020):
        pl.read_csv(tmp_path / f"{year}.csv").drop("b").write_csv(tmp_path / f"{year}.csv")
    db = build(tmp_path, keys | {"survey.0.not_asked": ["b"], "survey.2.not_asked": ["b"]})
    assert_true_years(db)
    shown = "select count(distinct wave) from standardised_prevalence where condition = ?"
    assert (value(db, shown, "a"), value(db, shown, "b")) == (3, 1)
    trend = "select min(source) from prevalence_trend where condition = ?"
    assert (value(db, trend, "a"), value(db, trend, "b")) == ("waves", "none")
    observed = "select prevalence from condition_prevalence where sex = 'male' and age = 70 and condition = 'b'"
    at_70 = PEOPLE[(AGES > 70) & (AGES < 75)].sum(axis=0)
    assert value(db, observed) == pytest.approx(at_70[2:].sum() / at_70.sum())


def table(project, name, years, times=1, per_year=0.03, ages=range(20, 90, 10), people=200_000):
    """The world of test_surface.py, in bands of ten years. `times` multiplies the odds."""
    rows = []
    for year in years:
        for sex in SEXES:
            for age in ages:
                odds = (
                    times
                    * np.mean(chance(np.arange(age, age + 10), year, per_year))
                    / (1 - np.mean(chance(np.arange(age, age + 10), year, per_year)))
                )
                rows.append(
                    {
                        "sex": sex,
                        "age": f"{age}-{age + 9}",
                        "cases": round(people * odds / (1 + odds)),
                        "population": people,
                    }
                    | ({"year": year} if len(years) > 1 else {})
                )
    project.survey(pl.DataFrame(rows), name)
    return {"files": name, "condition": "gout"} | ({} if len(years) > 1 else {"year": years[0] + 0.5})


def of_tables(*tables):
    return {"survey": [], "prevalence": list(tables), "conditions": {"gout": {"hazard_ratio": 1}}}


def test_another_definition_is_a_level_and_no_trend(project):
    earlier, later = table(project, "a.csv", [2000, 2002, 2004], 1.5), table(project, "b.csv", [2008, 2010, 2012])
    db = project.build(of_tables(earlier, later))
    assert value(db, RATE, "all") == pytest.approx(true_rate(0.03), rel=0.05)
    (said,) = findings(db, "sources")
    assert "level of b.csv. a.csv has 1.4" in said["message"]
    connection, present = open_as_current(db.db)
    with connection:  # In the report, each table has a panel of its own, in its condition's colour.
        source = Source(connection, present, Wording([REPORTS]))
        chart = tabulated(source)["fit"]
    (label,) = source.labels.values()
    assert [chart.colours[panel] for panel in chart.values("panel")] == 2 * [source.colours[label]]
    project.build(of_tables(earlier | {"source": "one"}, later | {"source": "one"}))
    assert project.value(TREND) < 0


def test_a_file_for_each_year_is_one_series_unless_the_study_says(project):
    first, last = table(project, "a.csv", [2002]), table(project, "b.csv", [2010])
    assert value(project.build(of_tables(first, last)), RATE, "all") == pytest.approx(true_rate(0.03), rel=0.05)
    project.build(of_tables(first | {"source": "x"}, last | {"source": "y"}))
    assert project.value("select min(source) from prevalence_trend") == "none"


def test_a_table_that_starts_late_is_carried_down_with_a_warning_and_one_that_ends_early_is_refused(project):
    db = project.build(of_tables(table(project, "a.csv", [2006], ages=range(50, 90, 10))))
    assert findings(db, "ages_not_covered")
    fitted = "select fitted from condition_prevalence where sex = 'male' and age = 30"
    assert value(db, fitted) == pytest.approx(chance(32, 2006, 0), rel=0.1)
    with pytest.raises(chronic_db.InputError, match=r"only to age 69\. End `ages`"):
        project.check(of_tables(table(project, "a.csv", [2006], ages=range(20, 70, 10))))


def test_a_condition_of_one_sex_is_nobody_elses(project):
    both, one = table(project, "a.csv", [2006]), table(project, "b.csv", [2006]) | {"condition": "fibroids"}
    keys = of_tables(both, one | {"where": "sex = 'female'"}) | {"conditions.fibroids.hazard_ratio": 1}
    db = project.build(keys)
    risk = "select risk from lifetime_risk where scenario = 'baseline' and sex = ? and condition = ?"
    assert value(db, risk, "male", "fibroids") < 0.002
    assert value(db, risk, "female", "fibroids") == pytest.approx(value(db, risk, "female", "gout"), rel=0.03)
    assert findings(db, "one_sex")[0]["severity"] == "warning"


def test_subgroups_of_a_table_have_their_own_results(project):
    for name, times in (("a.csv", 0.5), ("b.csv", 2)):
        table(project, name, [2006], times)
    rows = [pl.read_csv(project.folder / name).with_columns(area=pl.lit(name[0])) for name in ("a.csv", "b.csv")]
    project.survey(pl.concat(rows), "t.csv")
    project.build(of_tables({"files": "t.csv", "condition": "gout", "columns": {"subgroup": "area"}}))
    fitted = dict(
        project.sql("select subgroup, fitted from condition_prevalence where sex = 'male' and age = 50").rows()
    )
    odds = chance(52, 2006, 0) / (1 - chance(52, 2006, 0)) * np.array([0.5, 2])
    assert [fitted[name] for name in ("a", "b", "all")] == pytest.approx(
        [*odds / (1 + odds), np.mean(odds / (1 + odds))], rel=0.03
    )


def width(db):
    return value(db, "select high - low from lifetime_risk where scenario = 'baseline' and sex = 'male'")


def test_a_tables_doubt_passes_into_the_intervals(project):
    drawn = {"uncertainty.replicates": 60, "stationary.step": 10}
    small, large = (table(project, f"{people}.csv", [2006], people=people) for people in (1000, 16_000))
    wide = width(project.build(of_tables(small) | drawn))
    assert width(project.build(of_tables(large) | drawn)) < wide / 2
    assert width(project.build(of_tables(small | {"modelled": True}) | drawn)) > 1.1 * wide
    project.build(of_tables(small | {"register": True}) | drawn)
    assert project.value("select count(low) from lifetime_risk") == 0


def test_a_row_for_both_sexes_counts_once_and_so_does_its_rounding(project):
    """At 2% of 100,000 people, sampling gives a variance of 1.96e-7, and rounding to 1% one of 8.33e-6."""
    project.write("a.csv", "Age,%,Respondents\n20-49,2,100000\n50+,9,100000\n")
    request = read_request(project.study, None, of_tables({"files": "a.csv", "condition": "gout"}))
    workspace = Workspace(new_connection())
    evidence = gather(workspace, load(request), Inputs(request.path, project.folder, project.folder))
    _, parts = table_points(evidence, 0)
    assert parts.error[:2] == pytest.approx([8.529e-6**0.5] * 2, rel=1e-3)
    assert parts.people[:2] == pytest.approx([0.02 * 0.98 / 8.529e-6 / 2] * 2, rel=1e-3)
    assert [one["severity"] for one in workspace.findings if one["check"] == "both_sexes"] == ["warning"]


def test_a_very_large_survey_can_keep_its_wave_effects_and_a_small_register_lose_its_error(project):
    keys = waves(project, 600_000, 0.03, years=(2000, 2006)) | {"uncertainty.replicates": 30, "stationary.step": 10}
    doubt = "select avg(high - low) from prevalence_trend"
    guessed = value(project.build(keys), doubt)
    assert value(project.build(keys | {f"survey.{n}.register": False for n in (0, 1)}), doubt) > 3 * guessed
    keys = waves(project, 6000, 0.03, years=(2000, 2006)) | {"uncertainty.replicates": 30, "stationary.step": 10}
    project.build(keys | {"survey.0.register": True})
    spans = dict(project.sql("select year, max(high - low) from standardised_prevalence group by year").rows())
    assert spans[2000] < 1e-9 < spans[2006]


@pytest.mark.measurement
def test_the_intervals_of_made_up_tables_hold_the_truth(tmp_path):
    """Few samples, to catch a gross fault. `make validation` measures the share."""
    found = table_coverage.coverage(tmp_path, 6, 5000, 30)
    assert np.mean(list(found.values())[1:]) >= 0.85


@pytest.mark.quick
@pytest.mark.parametrize(
    ("keys", "words"),
    [
        ({"prevalence.0.condition": "goat"}, "no condition `goat`. Did you mean gout"),
        ({"conditions.other.hazard_ratio": 2}, r"\[conditions.other\]: no wave asks it, and no table"),
        ({"conditions.gout.odds_ratio": {"gout": 2}}, "between two conditions"),
        ({"conditions.gout.breaks": [2020]}, "2020 does not lie between two waves"),
        ({"services.visits": "1"}, "this study has only tables"),
        ({"prevalence.0.columns": {"se": "Error"}}, 'has no heading "Error"'),
    ],
)
def test_keys_that_cannot_be_used_are_named(project, keys, words):
    with pytest.raises(chronic_db.InputError, match=words):
        project.check(of_tables(table(project, "a.csv", [2006])) | keys)


def test_check_shows_a_table_as_understood(project):
    table(project, "a.csv", [2006], people=1000)
    keys = ["survey=[]", "conditions={gout={hazard_ratio=1}}", 'prevalence=[{files="a.csv",condition="gout"}]']
    done = command("check", project.study, *(part for key in keys for part in ("--set", key)))
    assert done.returncode == 0, done.stderr
    assert ["a.csv", "gout", "male", "30-39", "2.3", "1000"] in [line.split() for line in done.stdout.splitlines()]


def test_a_later_stage_that_its_table_makes_commoner_than_the_earlier_is_refused(tmp_path):
    for name, times in (("early", 1), ("late", 0.4)):
        rows = (f"{age}-{age + 9},{times * (age - 10) / 3:.1f}" for age in range(20, 90, 10))
        (tmp_path / f"{name}.csv").write_text("\n".join(["Age,Per cent", *rows]))
    keys = table_coverage.write_tables(tmp_path, None) | {"survey": [], "stationary.ages": [20, 79]}
    keys |= {"conditions.a.odds_ratio": {}, "conditions.b.odds_ratio": {}, "conditions.b.requires": "a"}

    def tables(a, b):
        return {"prevalence": [{"files": f"{a}.csv", "condition": "a"}, {"files": f"{b}.csv", "condition": "b"}]}

    db = build(tmp_path, keys | tables("early", "late"))
    assert sources(db) == ["stages"]
    with pytest.raises(chronic_db.InputError, match="requires a, but the sources make it the commoner"):
        build(tmp_path, keys | tables("late", "early"))
