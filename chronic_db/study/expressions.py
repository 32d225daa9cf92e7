"""Parse a study's SQL expressions, and refuse any that reaches outside its own row: people pass study files around."""

import logging
import re
from contextlib import closing
from functools import cache

import sqlglot
from sqlglot import exp

from chronic_db.sql_text import identifier

LONGEST = 20_000  # characters
DEEPEST = 200  # levels of the parsed tree

TEXT_FUNCTIONS = (
    "concat concat_ws contains ends_with left length lower lpad ltrim regexp_extract regexp_full_match regexp_matches"
    " regexp_replace replace right rpad rtrim split_part starts_with strpos substr substring trim upper"
)
NUMBER_FUNCTIONS = "abs ceil ceiling exp floor ln log log10 mod pow power round sign sqrt trunc"
OTHER_FUNCTIONS = "coalesce date_diff date_part date_sub greatest if ifnull least month nullif year"
FUNCTIONS = frozenset(f"{TEXT_FUNCTIONS} {NUMBER_FUNCTIONS} {OTHER_FUNCTIONS}".split())

_SYNTAX = (
    *(exp.Column, exp.Identifier, exp.Literal, exp.Null, exp.Boolean, exp.Paren, exp.Case, exp.If, exp.Var),
    *(exp.Cast, exp.DataType, exp.DataTypeParam, exp.And, exp.Or, exp.Not, exp.Is, exp.In, exp.Between),
    *(exp.EQ, exp.NEQ, exp.LT, exp.LTE, exp.GT, exp.GTE, exp.NullSafeEQ, exp.NullSafeNEQ, exp.Like, exp.ILike),
    *(exp.Add, exp.Sub, exp.Mul, exp.Div, exp.IntDiv, exp.Mod, exp.Pow, exp.Neg, exp.DPipe, exp.Trim, exp.Extract),
)

logging.getLogger("sqlglot").setLevel(logging.ERROR)


def function_name(node: exp.Expr) -> str:
    """Give the DuckDB name of a function call, however sqlglot represents it. Any other node gives ""."""
    return node.sql("duckdb").partition("(")[0].lower() if isinstance(node, exp.Func) else ""


def parse(text: str) -> exp.Expr:
    """Give a fresh tree for an expression. Raise ValueError, saying why, if it is not a scalar over one row."""
    return _parse(text).copy()


@cache
def _parse(text: str) -> exp.Expr:
    """Parse an expression, and check that it uses only the syntax and functions allowed.

    The tree is cached and shared between callers, so it must be copied before it is changed.
    """
    too_big = f"the expression is over {LONGEST:,} characters or {DEEPEST} levels deep. Split it up under `derive`"
    if len(text) > LONGEST:
        raise ValueError(too_big)
    try:
        statements = sqlglot.parse(text, read="duckdb")
    except sqlglot.errors.SqlglotError:
        raise ValueError(
            f"cannot read {text[:80]!r} as SQL. Put text in 'single quotes', and column names with spaces or signs"
            ' in "double quotes"'
        ) from None
    except RecursionError:
        raise ValueError(too_big) from None
    if len(statements) != 1 or statements[0] is None:
        raise ValueError("write exactly one expression, with no semicolon")
    tree = statements[0]
    for node in tree.walk():
        node.comments = None
        if node.depth > DEEPEST:
            raise ValueError(too_big)
        # SQL takes a.b for the column b of a table a, and takes `Age group` for Age under another name.
        if isinstance(node, exp.Column) and node.table:
            raise ValueError(f'write a column name that holds a dot in double quotes: "{node.sql()}"')
        if isinstance(node, exp.Alias):
            raise ValueError(f'write a column name that holds a space in double quotes: "{text}"')
        # An `in` with no list of values, as in `X in other`, would read a table or a subquery.
        reads_table = isinstance(node, exp.In) and not node.expressions
        if reads_table or not (isinstance(node, _SYNTAX) or function_name(node) in FUNCTIONS):
            raise ValueError(
                f"`{node.sql('duckdb')[:60]}` is not allowed: an expression may use only its own row, through"
                f" operators, case, cast and these functions: {', '.join(sorted(FUNCTIONS))}."
                ' A column with brackets in its name needs "double quotes"'
            )
    return tree


def sole_column(text: str) -> str | None:
    """Give the name of the column if the expression is only that column, and otherwise None."""
    tree = parse(text).unnest()
    return tree.name if isinstance(tree, exp.Column) else None


def column_name(name: str) -> str:
    """Write a column's name for an expression. It is quoted, unless it is a plain name that is no word of SQL."""
    is_plain = re.fullmatch(r"[A-Za-z_]\w*", name, re.ASCII)
    return name if is_plain and name.lower() not in _words_of_sql() else identifier(name)


@cache
def _words_of_sql() -> frozenset[str]:
    """Ask DuckDB for the keywords that cannot be a column's name without quotation marks."""
    import duckdb

    with closing(duckdb.connect()) as connection:
        query = "select keyword_name from duckdb_keywords() where keyword_category in ('reserved', 'type_function')"
        return frozenset(word for (word,) in connection.execute(query).fetchall())
