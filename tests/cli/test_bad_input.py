"""Bad input exits 2 with a message that names the cause, and leaves the outputs as they were."""

import re
import shutil

import polars as pl
import pytest

import chronic_db
from chronic_db.cli import main
from tests.support import Project, command, people


def row(number, column, value):
    return lambda project: project.survey(
        people().with_columns(
            pl.when(pl.col("id") == number).then(pl.lit(str(value))).otherwise(pl.col(column).cast(str)).alias(column)
        )
    )


def edit(old, new, name="study.toml"):
    return lambda project: project.edit(old, new, name)


def ages(label):
    return lambda project: project.survey(
        people().with_columns(age=pl.col("age").map_elements(label, return_dtype=pl.String))
    )


MANY = "".join(f'[conditions.c{k}]\nyes = "cancer = 1"\nno = "cancer = 0"\n' for k in range(8))
CASES = {
    "missing file": (edit("survey.csv", "survy.csv"), r"no file survy.csv .*Did you mean survey.csv"),
    "missing column": (
        edit('yes = "cancer = 1"', 'yes = "cancr = 1"'),
        r'\[conditions.cancer\] yes: wave "one".* no column cancr. Did you mean cancer',
    ),
    "unknown key": (edit("ages =", "stepp = 5\nages ="), r"\[stationary\]: unknown key `stepp`. Did you mean step"),
    "unknown section": (edit("[uncertainty]", "[uncertainity]"), "Did you mean uncertainty"),
    "missing key": (edit('no = "cancer = 0"', ""), r"\[conditions.cancer\] no: this is required"),
    "wrong type": (edit("ages =", "step = 3\nages ="), r"\[stationary\] step: it should be 1, 5 or 10"),
    "broken toml": (edit("[columns]", "[columns"), r"not valid TOML.*line 5"),
    "ragged ages": (edit("[20, 79]", "[20, 80]"), r"Try ages = \[20, 79\]"),
    "negative weight": (row(17, "weight", -2), r"survey.csv, data row 17: a negative or infinite weight \(weight = -2"),
    "word for a number": (row(9, "cancer", "refused"), r"survey.csv, column cancer, data row 9: 'refused'.*missing = "),
    "empty age group": (
        lambda project: project.survey(people().filter((pl.col("age") // 5 != 9) | (pl.col("sex") == "male"))),
        "females aged 45-49",
    ),
    "numeric sex": (edit('sex = "sex"', 'sex = "cancer + 1"'), "Numeric codes need an expression"),
    "top-coded age": (ages(lambda age: str(min(age, 75))), "age 75 looks top-coded"),
    "life table gap": (edit("male,47,", "male,147,", "life_table.csv"), "life_table.csv.*gap.*no row for age 47"),
    "life table blank": (
        lambda project: project.write(
            "life_table.csv", re.sub(r"\nmale,47,.*", "\nmale,47,.", (project.folder / "life_table.csv").read_text())
        ),
        "row 49.*missing, which leaves a gap",
    ),
    "probability above 1": (
        edit("male,60,0", "male,60,1", "life_table.csv"),
        r"life_table.csv, row 62 \(male, age 60\).*between 0 and 1",
    ),
    "negative probability": (edit("male,60,0", "male,60,-0", "life_table.csv"), "life_table.csv, row 62"),
    "too many conditions": (edit("[life_table]", MANY + "[life_table]"), "11 conditions are too many.*at most 10"),
    "hazard without ratios": (
        edit("ages =", 'mortality = "hazard"\nages ='),
        "`hazard_ratio` for cancer, heart_stroke, diabetes",
    ),
    "unknown reference": (
        edit('no = "cancer = 0"', 'no = "cancer = 0"\nhazard_ratio = "nhanes:canser"'),
        "Did you mean nhanes:cancer",
    ),
    "unknown scenario condition": (
        edit("[uncertainty]", '[scenarios.x]\nchanges = [{ condition = "diabetis", incidence = 0.5 }]\n[uncertainty]'),
        "Did you mean diabetes",
    ),
    "code as a flag": (edit('yes = "cancer = 1"', 'yes = "stratum"'), "neither true nor false"),
    "short row": (
        edit("\n300,", "\n299,male\n300,", "survey.csv"),
        "survey.csv, line 301: 2 fields, where the header has 11",
    ),
    "stray quote": (edit("\n300,", '\n300,"', "survey.csv"), "survey.csv, line 301: a quotation mark"),
    "web page": (
        lambda project: project.write("survey.csv", "<!DOCTYPE html>\n<html>404</html>"),
        "survey.csv is a web page",
    ),
    "empty file": (lambda project: project.write("survey.csv", ""), "survey.csv is empty"),
    "header only": (lambda project: project.survey(people()[:0]), "nobody is kept"),
}


@pytest.fixture(scope="module")
def outputs(tmp_path_factory):
    return Project(tmp_path_factory.mktemp("good")).build(report=True)


@pytest.mark.parametrize("case", CASES)
def test_bad_input_is_explained_and_changes_nothing(project, outputs, capsys, case):
    kept = {project.folder / path.name: path.read_bytes() for path in (outputs.db, outputs.report)}
    for path in (outputs.db, outputs.report):
        shutil.copy(path, project.folder)
    spoil, words = CASES[case]
    spoil(project)
    assert main(["build", str(project.study)]) == 2
    assert re.search(words, capsys.readouterr().err, re.DOTALL)
    assert all(path.read_bytes() == content for path, content in kept.items())
    assert not list(project.folder.glob(".*building"))


def test_the_real_command_prints_no_traceback(project):
    for arguments in (
        ["build", "nowhere.toml"],
        ["build", project.study, "--set", "stationary.step=7"],
        ["query", project.study, "select 1"],
        ["build", project.study, "--set", "nonsense"],
        ["describe", "nowhere.duckdb"],
    ):
        done = command(*arguments)
        assert (done.returncode, done.stdout, done.stderr[:7]) == (2, "", "error: ")


@pytest.mark.parametrize(
    "text",
    [
        "(select 1) = 1",
        "cancer in (select 1)",
        "exists (from 'x.csv')",
        "cancer = 1; drop table state",
        "read_text('x') is null",
        "getenv('HOME') = 'x'",
        "current_setting('threads') = 1",
        "sum(cancer) > 0",
        "lag(cancer) over () = 1",
        "random() < 0.5",
        "columns('c.*') = 1",
        "#1 = 1",
        "$x = 1",
        "cancer in state",
        "from state",
        "state.mask = 1",
        "query('select 1') = 1",
        "list_transform([1], x -> x)[1] = 1",
        "(" * 3000 + "1" + ")" * 3000,
        "1 + " * 300 + "1 = 1",
        "cancer = ",
        "",
    ],
    ids=lambda text: text[:30],
)
def test_an_expression_may_not_leave_its_row(project, text):
    with pytest.raises(chronic_db.InputError, match=r"\[conditions.cancer\] yes: "):
        project.check({"conditions.cancer.yes": text})
