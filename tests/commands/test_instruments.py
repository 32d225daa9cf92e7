"""`init` on made-up people, saved under the names and codes of the standard instruments."""

import tomllib

import numpy as np
import polars as pl
import pyreadstat
import pytest

import chronic_db
from tests.support import people

PEOPLE = people(6000)
MALE, ILL = pl.col("sex") == "male", pl.col("diabetes") == 1
CHANCE = pl.Series(np.random.default_rng(1).random(len(PEOPLE)))


def coded(test, yes=1, no=2):
    return pl.when(test).then(pl.lit(yes)).otherwise(pl.lit(no))


def draft(project, *names):
    path = chronic_db.init(
        [project.folder / name for name in (*names, "life_table.csv")], out=project.folder / "new.toml"
    )
    return path, tomllib.loads(path.read_text())


def assert_true_prevalence(path, study):
    """Everybody of the drafted ages is kept, and their weighted share with diabetes is the made-up one."""
    kept = PEOPLE.filter(pl.col("age").is_between(*study["stationary"]["ages"]))
    found = chronic_db.check(path)
    assert set(found["waves"]["kept"]) == {len(kept)}
    for share in found["prevalence"].filter(condition="diabetes").drop("condition").row(0):
        assert share == pytest.approx(100 * kept["diabetes"].dot(kept["weight"]) / kept["weight"].sum(), abs=0.05)
    assert not {"implausible_prevalence", "unweighted", "sexes_swapped"} & set(found["findings"]["check"])


TESTED = ILL | (CHANCE < 0.4)
STEPS = {
    "age": "age",
    "c1": coded(MALE),
    "h1": pl.lit(1),
    "h2a": coded(pl.col("age") > 200 * CHANCE),
    "h6": coded(TESTED),
    "h7a": pl.when(TESTED).then(coded(ILL)),
    "cx1": pl.when(~MALE).then(coded(CHANCE < 0.5)),
    "m12": 60 + 30 * CHANCE,
    "wstep1": "weight",
}
INSTRUMENTS = {
    "STEPS": STEPS,
    "STEPS, in words": STEPS
    | {
        "sex": coded(MALE, "Men", "Women"),
        "h6": coded(TESTED, "Yes", "No"),
        "h7a": pl.when(TESTED).then(coded(ILL, "Yes", "No")),
    },
    "BRFSS in 2001": {
        "_STSTR": pl.col("id") % 9,
        "_PSU": "id",
        "_FINALWT": "weight",
        "WEIGHT": 150 + 60 * CHANCE,
        "SEX": coded(MALE),
        "AGE": "age",
        "DIABETES": pl.when(ILL).then(1).when(~MALE & (CHANCE < 0.02)).then(2).otherwise(3),
    },
    "BRFSS from R": {
        "X_STSTR": pl.col("id") % 9,
        "X_LLCPWT": "weight",
        "SEXVAR": coded(MALE),
        "X_AGEG5YR": (pl.col("age") // 5 - 3).clip(1, 13),
        "DIABETE4": pl.when(ILL).then(1).when(CHANCE < 0.05).then(4).otherwise(3),
    },
    "NHIS": {
        "WTFA_A": "weight",
        "AGEP_A": "age",
        "SEX_A": coded(MALE),
        "DIBEV_A": coded(ILL),
        "PREDIB_A": coded(CHANCE < 0.2),
    },
    "NHIS from IPUMS": {"SAMPWEIGHT": "weight", "AGE": "age", "SEX": coded(MALE), "DIABETICEV": coded(ILL, 2, 1)},
    "EHIS": {
        "WGT": "weight",
        "AGE": pl.format("{}-{}", pl.col("age") // 5 * 5, pl.col("age") // 5 * 5 + 4),
        "SEX": coded(MALE),
        "CD1e": STEPS["h2a"],
        "CD1j": coded(ILL),
    },
    "HRS": {"hhidpn": "id", "ragender": coded(MALE, "1.male", "2.female")}
    | {
        f"{prefix}{wave}{name}": value
        for wave in (9, 10)
        for prefix, name, value in (
            ("inw", "", pl.lit(1)),
            ("r", "agey_e", "age"),
            ("r", "wtresp", "weight"),
            ("r", "iwendy", pl.lit(1990 + 2 * wave)),
            ("s", "diabe", coded(CHANCE < 0.1, 1, 0)),
            ("r", "diabe", "diabetes"),
        )
    },
}


@pytest.mark.parametrize("name", INSTRUMENTS)
def test_a_standard_instrument_is_drafted_right(project, name):
    project.survey(PEOPLE.select(**INSTRUMENTS[name]))
    path, study = draft(project, "survey.csv")
    assert_true_prevalence(path, study)
    assert "cancer" not in study["conditions"]
    assert ("hypertension" in study["conditions"]) == name.startswith(("STEPS", "EHIS"))
    assert [wave.get("year") for wave in study["survey"]] == ([2008.5, 2010.5] if name == "HRS" else [None])


def test_years_of_one_instrument_may_name_a_question_differently(project):
    early = PEOPLE.select(**INSTRUMENTS["BRFSS in 2001"])
    project.survey(early, "brfss2001.csv")
    project.survey(early.rename({"DIABETES": "DIABETE3", "_FINALWT": "_LLCPWT"}), "brfss2011.csv")
    assert_true_prevalence(*draft(project, "brfss2001.csv", "brfss2011.csv"))


@pytest.mark.parametrize(
    ("label", "answers", "doubt"),
    [
        ("Ever had blood sugar measured for diabetes", coded(TESTED), None),
        ("Ever had a screening test for cervical cancer", STEPS["cx1"], None),
        ("Cervical cancer", pl.when(~MALE).then(coded(CHANCE < 0.05)), "0% of men"),
        ("Diabetes", pl.when(ILL).then(1).when(CHANCE < 0.02).then(2).otherwise(3), "match `yes` or `no`"),
        ("Stroke", coded(ILL, 2, 1), "would have it"),
    ],
)
def test_a_question_that_the_data_do_not_bear_out_is_not_used(project, label, answers, doubt):
    frame = PEOPLE.select("sex", "age", q1=answers.cast(float), q2="heart_stroke", weight=60 + 30 * CHANCE)
    pyreadstat.write_dta(frame, project.folder / "s.dta", column_labels={"q1": label, "q2": "Told of heart disease"})
    path, study = draft(project, "s.dta")
    assert list(study["conditions"]) == ["heart_disease"]
    assert "weight" not in study["columns"]
    assert doubt is None or any("TO DO" in line and doubt in line for line in path.read_text().splitlines())


def test_sexes_coded_0_and_1_are_asked_about_and_ages_stop_with_the_data(project):
    stray = pl.when(pl.col("id") == 1).then(83).otherwise("age")
    project.survey(
        PEOPLE.filter(pl.col("age").is_between(25, 64) | (pl.col("id") == 1)).with_columns(
            sex=MALE.cast(int), age=stray
        )
    )
    _, study = draft(project, "survey.csv")
    assert "sex" not in study["columns"]
    assert study["stationary"]["ages"] == [25, 64]


@pytest.mark.parametrize(
    ("names", "right"),
    [(("t_mxM.txt", "t_mxF.txt"), True), (("b.csv", "a.csv"), True), (("t_mxF.txt", "t_mxM.txt"), False)],
)
def test_each_sex_gets_its_own_life_table_or_a_to_do(project, names, right):
    table = pl.read_csv(project.folder / "life_table.csv")
    for sex, name in zip(("male", "female"), names):
        table.filter(sex=sex).drop("sex").write_csv(project.folder / name)
    files = [project.folder / name for name in ("survey.csv", *sorted(names))]
    drafted = tomllib.loads(chronic_db.init(files, out=project.folder / "new.toml").read_text())["life_table"]
    assert drafted == ({"male": [names[0]], "female": [names[1]]} if right else {"male": "?", "female": "?"})


def test_publishers_tables_of_many_countries_are_no_waves(project, real):
    names = ("nhanes/wpp2019_mxF.txt", "publishers/wpp2019_mxF.txt", "publishers/wpp2019_mxM.txt")
    files = [real / name for name in names if (real / name).exists()]
    files += [real / "publishers" / name for name in ("wpp2019_popF.txt", "wpp2019_popM.txt", "nomis_projection.tsv")]
    files += [*(real / "publishers").glob("insee_*pyr*")]
    path = chronic_db.init([project.folder / "survey.csv", *files], out=project.folder / "new.toml")
    study = tomllib.loads(path.read_text())
    assert len(study["survey"]) == 1
    assert [study["life_table"][sex][0][-7:] for sex in ("male", "female")] == ["mxM.txt", "mxF.txt"]
    assert "year" not in study["life_table"]
    assert "try where =" in path.read_text()
