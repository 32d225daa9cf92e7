"""The file as colleagues meet it: in other clients, with nothing of ours installed."""

import csv
import io
import json
import os
import re
import subprocess
import sys
from pathlib import Path

import duckdb
import openpyxl
import polars as pl
import pytest

import chronic_db
from tests.support import ROOT, command, people, value

COOKBOOK = re.findall(r"```sql\n(.*?)```", (ROOT / "docs" / "cookbook.md").read_text(), re.DOTALL)
MACROS = [
    "what_if('diabetes', incidence := 0.7, mortality := 0.9)",
    "outlook('male', 60, 'cancer')",
    "matrix('male', 70)",
    "state_incidence('cancer')",
]
# Prints the size and the numeric total of each query's result.
CLIENT = """
import duckdb, json, numpy, sys
path, queries, attached = json.load(sys.stdin)
connection = duckdb.connect(*([] if attached else [path, True]), config={"autoinstall_known_extensions": False})
connection.execute("set enable_progress_bar = false")
connection.execute(f"attach '{path}' as other_name (read_only); {attached}" if attached else "select 1")
totals = []
for query in queries:
    columns = list(connection.execute(query).fetchnumpy().values())
    numbers = [numpy.ma.filled(column, 0) for column in columns if column.dtype.kind in "biuf"]
    totals.append([len(columns[0]), sum(float(column.sum(dtype=float)) for column in numbers)])
print(json.dumps([duckdb.__version__, totals]))
"""


@pytest.fixture(scope="module")
def old_client():
    folder = Path(sys.prefix) / "duckdb-1.2"
    if not folder.is_dir():
        pytest.skip("needs DuckDB 1.2, which `make test` installs")
    return os.environ | {"PYTHONPATH": str(folder)}


def in_client(environment, db, queries, attached=""):
    done = subprocess.run(
        [sys.executable, "-c", CLIENT],
        input=json.dumps([str(db), queries, attached]),
        env=environment,
        capture_output=True,
        text=True,
    )
    assert done.returncode == 0, done.stderr
    return json.loads(done.stdout)


def test_every_relation_macro_and_recipe_gives_the_same_in_duckdb_1_2(both_models, old_client):
    listed = chronic_db.query(both_models, "from relation")
    assert {name.partition("(")[0] for name in MACROS} == set(listed.filter(kind="table macro")["relation"])
    queries = [
        *(f"from {name}" for name in [*listed.filter(pl.col("kind") != "table macro")["relation"], *MACROS]),
        *COOKBOOK,
    ]
    version, old = in_client(old_client, both_models.db, queries, "use other_name")
    _, new = in_client(os.environ, both_models.db, queries)
    assert version.startswith("1.2.")
    for query, theirs, ours in zip(queries, old, new):
        assert theirs == pytest.approx(ours, rel=1e-9), query
    assert len(COOKBOOK) >= 12
    assert all(rows for rows, _ in new[-len(COOKBOOK) :])


def test_so_do_those_of_a_study_in_which_people_recover(episodic, old_client):
    queries = ["from what_if('b', recovery := 2, incidence := 0.5, cure := 0.1)", "from outlook('male', 60, 'a+b')"]
    queries += ["from matrix('male', 70)", "from transition", "from textbook_sullivan"]
    (_, old), (_, new) = (in_client(environment, episodic, queries) for environment in (old_client, os.environ))
    for query, theirs, ours in zip(queries, old, new):
        assert theirs == pytest.approx(ours, rel=1e-9), query
        assert theirs[0] > 0


def test_under_another_name_views_just_work_and_macros_need_use(both_models, old_client):
    """The test of every relation runs the old client's macros after `use`. They are slow there, so this does not."""
    views = ["from other_name.transition", "from other_name.prevalence"]
    for environment in (old_client, os.environ):
        _, (_, (prevalence_rows, _)) = in_client(environment, both_models.db, views, "select 1")
        assert prevalence_rows == 192
    _, ((what_if_rows, _),) = in_client(os.environ, both_models.db, [f"from {MACROS[0]}"], "use other_name")
    assert what_if_rows == 342


def test_everything_has_a_comment_and_a_lineage(both_models):
    relations = chronic_db.describe(both_models)
    assert relations["description"].str.len_chars().fill_null(0).min() > 20
    assert value(both_models, "select count(*) from duckdb_columns() where not internal and comment is null") == 0
    assert set(relations.filter(relation="marginal")["made_from"].item()) == {
        "chain",
        "chain_age",
        "fit",
        "state",
        "stationary_setting",
    }
    printed = command("describe", both_models.db, "incidence").stdout
    assert "per person-year" in printed
    assert re.search("Made from: .*path", printed)
    assert "Did you mean incidence?" in command("describe", both_models.db, "incidents").stderr


def test_query_prints_three_formats_and_changes_nothing(canada):
    sql = (
        "select sex, 0.1::double + age as x, null as nothing, sum(age) as n from life_table where age = 20 group by"
        " all order by sex"
    )
    assert json.loads(command("query", canada.db, sql, "--format", "json").stdout)[0] == {
        "sex": "female",
        "x": 20.1,
        "nothing": None,
        "n": 20,
    }
    assert (
        command("query", canada.db, sql, "--format", "csv").stdout
        == "sex,x,nothing,n\nfemale,20.1,,20\nmale,20.1,,20\n"
    )
    assert command("query", canada.db, sql).stdout.splitlines()[2].split() == ["female", "20.1", "20"]
    assert chronic_db.query(canada, sql).schema["n"] == pl.Int64
    assert chronic_db.query(canada, "pivot life_table on sex using max(ex) group by age").columns == [
        "age",
        "female",
        "male",
    ]
    assert chronic_db.query(canada, "describe flow").height == 6
    for refused in (
        "drop table flow",
        "select 1; select 2",
        "create temp table t as select 1",
        f"copy flow to '{canada.db}.csv'",
        "selec 1",
    ):
        with pytest.raises(chronic_db.InputError):
            chronic_db.query(canada, refused)


def test_exports_hold_the_same_numbers_and_text_stays_text(project):
    labels = {"cancer": "=1+1", "heart_stroke": "{=SUM(A1)}", "diabetes": "@x"}
    db = project.build(
        {f"conditions.{name}.label": label for name, label in labels.items()}
        | {"title": "-2", "scenarios.'+y'.changes": [{"condition": "cancer", "incidence": 2}]}
    )
    expected = project.sql("select change from scenario_effect")["change"].to_list()
    done = command("export", db.db, "--out", project.folder / "csv")
    assert "given a leading apostrophe" in done.stderr
    cells = [
        cell
        for path in (project.folder / "csv").iterdir()
        for row in csv.reader(io.StringIO(path.read_text()))
        for cell in row
    ]
    assert {"'=1+1", "'@x", "'-2", "'+y"} <= set(cells)
    assert not any(cell.startswith(("=", "+", "@")) for cell in cells)
    assert pl.read_csv(project.folder / "csv" / "scenario_effect.csv")["change"].to_list() == expected
    assert not (project.folder / "csv" / "respondent.csv").exists()
    chronic_db.export(db, project.folder / "parquet", "parquet")
    assert pl.read_parquet(project.folder / "parquet" / "scenario_effect.parquet").equals(
        project.sql("from scenario_effect")
    )
    book = openpyxl.load_workbook(chronic_db.export(db, project.folder / "all.xlsx").path)
    assert [(cell.value, cell.data_type) for cell in book["condition"]["B"][1:]] == [
        (label, "s") for label in labels.values()
    ]
    assert [cell.value for cell in book["scenario_effect"]["H"][1:]] == pytest.approx(expected, rel=1e-14)
    assert book["incidence"].freeze_panes == "A2"
    with pytest.raises(chronic_db.InputError, match="there already"):
        chronic_db.export(db, db.db, "xlsx")


def test_nothing_is_lost_to_a_clash_of_names_and_decimals_stay_numbers(project):
    db = project.build().db
    printed = command("query", db, "select 1 a, 2 a, 3 a_1", "--format", "json").stdout
    assert json.loads(printed) == [{"a": 1, "a_2": 2, "a_1": 3}]
    with duckdb.connect(db) as connection:
        connection.execute('create table a_b as select 1.5 as x; create table "a/b" as select 2.5 as x')
    chronic_db.export(db, project.folder / "out", relations=["a_b", "a/b"])
    assert {path.name: path.read_text() for path in (project.folder / "out").iterdir()} == {
        "a_b.csv": "x\n1.5\n",
        "a_b_1.csv": "x\n2.5\n",
    }
    chronic_db.export(db, project.folder / "out.xlsx", relations=["a_b"])
    assert openpyxl.load_workbook(project.folder / "out.xlsx")["a_b"]["A2"].value == 1.5


def test_an_export_replaces_an_earlier_export_and_nothing_else(project):
    db = project.build()
    people().write_parquet(project.folder / "mine.parquet")
    openpyxl.Workbook().save(project.folder / "mine.xlsx")
    for name in ("survey.csv", "mine.parquet", "mine.xlsx"):
        path = project.folder / name
        before = path.read_bytes()
        with pytest.raises(chronic_db.InputError, match="left alone"):
            chronic_db.export(db, path, relations=["incidence"])
        assert path.read_bytes() == before
        for _ in range(2):
            assert chronic_db.export(db, path.with_stem("ours"), relations=["incidence"]).relations == ["incidence"]
    with pytest.raises(chronic_db.InputError, match=r"life_table\.csv is there already"):
        chronic_db.export(db, project.folder)
    assert not (project.folder / "incidence.csv").exists()


def test_matrix_takes_any_age_of_a_group(project):
    project.build()
    assert project.sql("from matrix('male', 72)").equals(project.sql("from matrix('male', 70)"))
    assert project.value("select count(*) from matrix('male', 72)") == 9
