"""Every function that a study may use, with awkward values: each engine agrees with DuckDB, or it is refused by
name."""

import re
import sqlite3
from contextlib import closing

import duckdb
import pytest
import sqlglot

import chronic_db
from chronic_db.study.binding import kind
from chronic_db.study.expressions import FUNCTIONS
from chronic_db.study.sources import Wave
from chronic_db.survey.cell_query import binder_for
from tests.commands import engines

ROWS = """
    (1, 2.5, 2, 'Abc-12.5', true, '1960-02-29', '2021-02-28', '2.5'),
    (2, -2.5, -7, 'É-é x', false, '1960-12-31', '2020-01-01', 'x'),
    (3, 0.5, 0, 'a', null, '2000-01-31', '2000-04-30', '1e2'),
    (4, null, 1000, null, true, null, '2020-06-15', null),
    (5, 7.125, null, '0012', false, '2020-06-16', '1990-06-15', '-0.5'),
    (6, 1000, 3, 'b%c_', true, '1990-06-15', '2020-06-14', '7')
"""
TYPES = {
    "k": "int",
    "x": "double",
    "n": "int",
    "Txt": "varchar(20)",
    "flag": "boolean",
    "born": "varchar(10)",
    "seen": "varchar(10)",
    "code": "varchar(5)",
}
T = '"Txt"'
ARITHMETIC = """
    abs(x); ceil(x); ceiling(x); floor(x); exp(x / 1000); ln(abs(x)); sqrt(abs(x)); sign(x); pow(x, 2)
    power(2, n / 100)
    round(x); round(2.5); round(x, 2); round(x, -1); trunc(x); x % 2; mod(n, 3); x % n; x / n; n / 2; n // 2; 7 / 2
    cast(x as integer); x::bigint; try_cast(2.5 as integer); least(x, n); greatest(x, n, 1); coalesce(x, n)
    ifnull(x, 0)
    nullif(n, 0); if(x > 0, 1, 2); (x > 0) + (n > 0); flag = 1; flag; not flag; x is distinct from n; n in (2, null)
"""
TEXT = f"""
    length({T}); concat({T}, '-', code); {T} || code; contains({T}, 'c')
    starts_with({T}, 'A'); ends_with({T}, '12'); ends_with({T}, 'longer than it is'); strpos({T}, '-'); left({T}, 2)
    right({T}, 3); right({T}, 0); substr({T}, 2); substring({T}, 2, 3); replace({T}, '-', ''); trim(' ' || {T})
    ltrim({T})
    rtrim({T}); {T} < 'B'; cast(n + 1 as varchar); cast(x > 0 as varchar)
"""
SERVERS = f"""
    log(abs(x)); floor(log10(abs(x))); log(2, abs(x))
    lower({T}); upper({T}); lpad({T}, 6, '0'); rpad({T}, 3, 'xy'); split_part({T}, '-', 2); concat_ws('-', {T}, code)
    regexp_matches({T}, '[0-9]+\\.\\d'); regexp_full_match({T}, 'a|\\d+'); {T} like 'b%'; {T} ilike 'a_c%'
    {T} not like 'a%'
    try_cast(code as integer); try_cast(code as double); year(born); month(born::date); date_part('day', seen)
    extract(year from seen::date); date_diff('year', born, seen); date_diff('month', born, seen)
    date_diff('day', born, seen)
    date_sub('year', born, seen); date_sub('month', born::date, seen::date); date_sub('day', born, seen)
"""
SPARK = f"regexp_extract({T}, '\\d+'); regexp_extract({T}, '([a-z])-', 1)"
NOWHERE = f"""
    substr({T}, 0, 3); substr({T}, -3); left({T}, -2); right({T}, -1); regexp_matches({T}, 'a', 'i')
    regexp_matches({T}, '(?i)a')
    regexp_replace({T}, '[0-9]', ''); split_part({T}, '-', -1); trim({T}, 'a'); date_diff('week', born, seen)
    x::decimal(5, 1)
"""
ALLOWED = {
    "sqlite": [ARITHMETIC, TEXT],
    "postgres": [ARITHMETIC, TEXT, SERVERS],
    "spark": [ARITHMETIC, TEXT, SERVERS, SPARK],
}


def listed(*texts):
    return [one.strip() for one in re.split("[;\n]", "\n".join(texts)) if one.strip()]


EVERY = listed(ARITHMETIC, TEXT, SERVERS, SPARK, NOWHERE)


def written(text, dialect):
    binder, bound = binder_for([text], Wave(files=["x"]), dialect, "study", "t", None)
    return bound(text, kind(binder.expand(text, "")) or ("flag" if text == "flag" else "number")).sql(dialect)


def values(run, texts, dialect):
    columns = ", ".join(f'cast(c{place} as {kind}) as "{name}"' for place, (name, kind) in enumerate(TYPES.items()))
    rows = " union all ".join(
        "select " + ", ".join(f"{cell.sql()} as c{place}" for place, cell in enumerate(row.expressions))
        for row in sqlglot.parse_one(f"values {ROWS}").expressions
    )
    table = sqlglot.transpile(f"select {columns} from ({rows}) as r", "duckdb", dialect)[0]
    found = run(f"select {', '.join(written(text, dialect) for text in texts)} from ({table}) as t order by k")
    return {
        text: [cell if cell is None or isinstance(cell, str) else round(float(cell), 9) for cell in column]
        for text, column in zip(texts, zip(*found))
    }


def test_every_function_is_tried():
    assert not FUNCTIONS - set(re.findall(r"(\w+)\(", " ".join(EVERY)))


@pytest.mark.parametrize("dialect", ALLOWED)
def test_each_agrees(dialect):
    texts = listed(*ALLOWED[dialect])
    opened = {
        "sqlite": lambda: closing(sqlite3.connect(":memory:")),
        "postgres": engines.postgres,
        "spark": engines.spark,
    }
    with opened[dialect]() as engine:
        theirs = values(
            lambda sql: engine.sql(sql).collect() if dialect == "spark" else engine.execute(sql).fetchall(),
            texts,
            dialect,
        )
    ours = values(lambda sql: duckdb.sql(sql).fetchall(), texts, "duckdb")
    assert {text: (ours[text], theirs[text]) for text in texts if ours[text] != theirs[text]} == {}
    if dialect != "sqlite":
        assert ours["date_sub('year', born, seen)"] == [61, 59, 0, None, -30, 29]


@pytest.mark.quick
@pytest.mark.parametrize("dialect", [*ALLOWED, "snowflake", "bigquery"])
def test_the_rest_is_refused_by_name(dialect):
    allowed = listed(
        *ALLOWED.get(dialect, [ARITHMETIC, f"{T} || code; {T} < 'B'; cast(n + 1 as varchar); cast(x > 0 as varchar)"])
    )
    for text in EVERY:
        if text in allowed:
            assert written(text, dialect)
        else:
            with pytest.raises(chronic_db.InputError, match=f"`.+`.* the same on {dialect}"):
                written(text, dialect)
