"""Rows of deaths that repeat, and causes that do not line up with the study's."""

import polars as pl
import pytest

import chronic_db
from chronic_db.demography import icd
from chronic_db.demography.death_counts import is_no_count
from chronic_db.demography.headings import measure
from tests.support import findings

GAIN = "select sum(change) from scenario_effect where scenario = 'no_cancer' and measure = 'years'"
DEATHS = {"files": ["d.csv"], "years": [2001, 2001]} | {
    key: key for key in ("sex", "age", "cause", "deaths", "population")
}
ROWS = pl.DataFrame(
    [
        {"sex": sex, "age": f"{age}-{age + 4}", "cause": cause, "deaths": 4.0 * round(1.09**age / 8), "population": 1e5}
        for sex in ("male", "female")
        for age in range(20, 100, 5)
        for cause in ("C18", "C34")
    ]
)


def build(project, rows, **keys):
    rows.write_csv(project.folder / "d.csv")
    study = {"deaths": DEATHS | keys, "stationary.mortality": "cause", "conditions.cancer.causes": ["C00-C97"]}
    return project.build(study)


def split(name, **shares):
    return pl.concat(
        ROWS.with_columns(pl.col("deaths", "population") * share, pl.lit(label).alias(name))
        for label, share in shares.items()
    )


def test_regions_add_up_and_anything_else_is_named(project):
    build(project, ROWS)
    whole = project.value(GAIN)
    for name, keys, severity in (("region", {}, "note"), ("zone", {}, "warning"), ("zone", {"add_up": "zone"}, "note")):
        (finding,) = findings(build(project, split(name, north=0.25, south=0.75), **keys), "deaths_repeat")
        assert (finding["severity"], name in finding["message"]) == (severity, True)
        assert project.value(GAIN) == pytest.approx(whole)


@pytest.mark.parametrize(
    ("rows", "words"),
    [
        (split("region", Spain=1, north=0.25, south=0.75), '"Spain" looks like their total'),
        (split("region", Total=1, north=0.25), '"Total" looks like their total'),
        (split("what", Number=1, Rate=0.3), "where = \"what = 'Number'\""),
    ],
)
def test_rows_that_do_not_add_up_are_refused(project, rows, words):
    with pytest.raises(chronic_db.InputError, match=words):
        build(project, rows)


def test_one_missing_band_is_warned_of_though_the_last_band_is_open(project):
    rows = ROWS.with_columns(pl.col("age").replace("95-99", "95+"))
    assert not findings(build(project, rows), "deaths_lacking")
    (finding,) = findings(build(project, rows.filter(pl.col("age") != "60-64")), "deaths_lacking")
    assert "60, 61, 62, 63" in finding["message"]


def test_more_deaths_than_the_life_table_has_are_noticed(project):
    assert not findings(build(project, ROWS), "deaths_total")
    assert findings(build(project, ROWS.with_columns(pl.col("deaths") * 20)), "deaths_total")


def test_unions_count_and_a_block_that_is_partly_wanted_is_named(project):
    build(project, ROWS)
    whole = project.value(GAIN)
    build(project, ROWS.with_columns(pl.col("cause").replace({"C18": "Bowel (C18-21, C26.0)", "C34": "C33_C34"})))
    assert project.value(GAIN) == pytest.approx(whole)
    db = build(project, ROWS.with_columns(pl.col("cause").replace({"C18": "C90-D09"})))
    assert "C90-D09" in findings(db, "cause_partial")[0]["message"]


@pytest.mark.quick
@pytest.mark.parametrize("heading", ["Deaths per thousand", "Deaths per hundred thousand", "Deaths per 1,000"])
def test_deaths_per_so_many_are_a_rate_in_words_as_in_figures(heading):
    assert (measure(heading), is_no_count(heading)) == ("mx", True)
    assert (measure("Deaths (thousands)"), is_no_count("Deaths (thousands)")) == ("deaths", False)


def test_a_name_may_carry_its_codes():
    assert icd.spans("E10-E14 Diabetes mellitus") == icd.spans("Diabetes (E10-E14)") == icd.spans("E10,E11,E12-E14")
    assert not icd.spans("Neoplasms except (C44)")


def test_a_heading_of_gender_may_have_become_sex(project):
    build(project, ROWS, sex="Gender")
    assert project.value(GAIN) > 0
