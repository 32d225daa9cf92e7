"""Cells made on another engine must give what the people's own records give."""

import os
import shutil
import sqlite3

import duckdb
import numpy as np
import polars as pl
import pytest
import sqlglot

import chronic_db
from chronic_db.study.request import toml_value
from tests.commands import engines
from tests.support import RATIOS, command, people

# Nulls everywhere, and arithmetic on which engines differ.
STUDY = RATIOS | {
    "survey.0.where": "id % 17 != 0",
    "survey.0.derive": {"years": "months // 12"},
    "columns": {
        "sex": "sex",
        "age": "years || '-' || years",
        "weight": "coalesce(weight, 0) + stratum / 2",
        "stratum": "stratum",
        "cluster": "cluster",
        "subgroup": "cast(cluster / 4 as integer)",
    },
    "conditions.cancer.yes": "1 in (cancer, diabetes - 5)",
    "conditions.diabetes.age_at_onset": "years - id % 13",
    "conditions.heart_stroke.yes": "heart_stroke",
    "services": {"visits": "least(doctor_visits, 5)", "nights": "hospital_nights / (id % 3)"},
}
LOOPBACK = os.environ | engines.SPARK_SETTINGS
COMPARED = ("prevalence", "scenario_effect", "exclusion")


@pytest.fixture
def records(project):
    frame = people(6000).with_columns(months=pl.col("age") * 12 + pl.col("id") % 12).drop("age")
    frame = frame.with_columns(
        pl.when(pl.col("id") % every > 0).then(name)
        for every, name in ((23, "cancer"), (29, "sex"), (31, "weight"), (37, "months"), (7, "doctor_visits"))
    )
    frame.write_parquet(project.folder / "people.parquet")
    project.survey(frame)
    project.build(STUDY)
    return frame


def assert_same_results(project, study):
    cells = chronic_db.build(study, report=False)
    for name in COMPARED:
        ours, theirs = (chronic_db.query(db, f"from {name} order by all") for db in (project.db, cells))
        assert ours.select(~pl.selectors.float()).equals(theirs.select(~pl.selectors.float()))
        np.testing.assert_allclose(
            *(one.select(pl.selectors.float()).to_numpy() for one in (ours, theirs)), rtol=1e-6, atol=1e-8
        )


def test_cells_from_real_spark_give_the_same_results(project, records):
    pytest.importorskip("pyspark")
    if not shutil.which("java"):
        pytest.skip("needs Java")
    overrides = [part for key, one in STUDY.items() for part in ("--set", f"{key}={toml_value(one)}")]
    table = f"parquet.`{project.folder / 'people.parquet'}`"
    done = command(
        "aggregate",
        project.study,
        *overrides,
        "--table",
        table,
        "--spark",
        "local[1]",
        "--out",
        "cells",
        cwd=project.folder,
        env=LOOPBACK,
    )
    assert done.returncode == 0, done.stderr[-2000:]
    assert_same_results(project, project.folder / "cells" / "study.toml")


@pytest.mark.parametrize("dialect", ["duckdb", "sqlite"])
def test_the_printed_query_gives_the_same_results_on_its_engine(project, records, dialect):
    sql = chronic_db.aggregate_sql(project.study, "people", dialect, project.folder / "cells", set=STUDY)
    connection = {"duckdb": duckdb.connect, "sqlite": sqlite3.connect}[dialect](":memory:")
    if dialect == "duckdb":
        connection.execute("create table people as from read_parquet(?)", [str(project.folder / "people.parquet")])
    else:
        connection.execute(f"create table people ({', '.join(records.columns)})")
        connection.executemany(f"insert into people values ({', '.join('?' * records.width)})", records.rows())
    result = connection.execute(sql)
    cells = pl.DataFrame(
        result.fetchall(), [column[0] for column in result.description], orient="row", infer_schema_length=None
    )
    connection.close()
    project.survey(cells, "cells/cells-1.csv")
    assert_same_results(project, project.folder / "cells" / "study.toml")


def test_a_study_of_tables_alone_has_nothing_to_reduce(project):
    tables = [{"files": "t.csv", "conditions": {name: name for name in ("cancer", "heart_stroke", "diabetes")}}]
    with pytest.raises(chronic_db.InputError, match="no records to reduce"):
        chronic_db.aggregate_sql(project.study, "people", "duckdb", set=RATIOS | {"survey": [], "prevalence": tables})


def test_other_dialects_are_printed_and_a_table_is_only_a_name(project):
    for dialect in ("postgres", "snowflake", "bigquery", "tsql"):
        done = command("aggregate", project.study, "--table", "claims.people", "--print-sql", dialect)
        assert sqlglot.parse_one(done.stdout, read=dialect).find(sqlglot.exp.Table).name == "people"
    for table, dialect in (("people; drop table x", "duckdb"), ("(select 1)", "duckdb"), ("people", "postgress")):
        assert command("aggregate", project.study, "--table", table, "--print-sql", dialect).returncode == 2


def test_the_printed_query_gives_the_same_results_on_real_postgresql(project, records):
    sql = chronic_db.aggregate_sql(project.study, "people", "postgres", project.folder / "cells", set=STUDY)
    kinds = {"sex": "text", "weight": "float8", "heart_stroke": "boolean"}
    with engines.postgres() as connection:
        connection.execute(
            f"create table people ({', '.join(f'{name} ' + kinds.get(name, 'int') for name in records.columns)})"
        )
        with connection.cursor().copy("copy people from stdin csv") as copy:
            copy.write(records.write_csv(include_header=False))
        with connection.cursor().copy(f"copy ({sql.rstrip(';')}) to stdout csv header") as copy:
            project.write("cells/cells-1.csv", b"".join(copy))
    assert_same_results(project, project.folder / "cells" / "study.toml")
