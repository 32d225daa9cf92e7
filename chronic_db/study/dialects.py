"""Translate a study's expressions for other engines. Each part means what it does in DuckDB, or is refused by name.

Engines share names for functions that differ: in rounding halves, in nulls, in counting from the end of a text. So a
function is allowed only through a recipe here. The tests run every recipe on Spark, PostgreSQL and SQLite. Any other
engine gets only the recipes made of arithmetic, `case` and `coalesce`, on which all agree.
"""

import re

import sqlglot
from sqlglot import exp

from chronic_db.study.binding import kind
from chronic_db.study.expressions import function_name

_SERVER_ENGINES = ("spark", "postgres")
TESTED = (*_SERVER_ENGINES, "sqlite")

# Recipes are DuckDB's SQL over the arguments a, b and c, by function and number of arguments. A name that ends in _ is
# written just so; any other is left to sqlglot.
_WHOLE = "sign({0}) * floor(abs({0}))"
_ROUNDED = "sign({0}) * floor(abs({0}) + 0.5)"
_EVERYWHERE = {
    **{(name, 1): f"{name}(a)" for name in ("abs", "ceil", "exp", "floor", "ln", "sign", "sqrt")},
    ("power", 2): "power(a, b)",
    ("nullif", 2): "nullif(a, b)",
    ("trunc", 1): _WHOLE.format("a"),
    ("round", 1): _ROUNDED.format("a"),
    ("round", 2): f"{_ROUNDED.format('a * power(10, b)')} / power(10, b)",
    ("%", 2): f"a - b * {_WHOLE.format('a / b')}",
}
_TEXT = {
    **{(name, 1): f"{name}_(a)" for name in ("length", "trim", "ltrim", "rtrim")},
    ("replace", 3): "replace_(a, b, c)",
    ("strpos", 2): "strpos(a, b)",
    ("contains", 2): "strpos(a, b) > 0",
    ("starts_with", 2): "substr_(a, 1, length_(b)) = b",
    ("ends_with", 2): "substr_(a, case when length_(a) > length_(b) then length_(a) - length_(b) + 1 else 1 end) = b",
    ("substring", 2): "substr_(a, b)",
    ("substring", 3): "substr_(a, b, c)",
    ("left", 2): "substr_(a, 1, b)",
    ("right", 2): "substr_(a, case when length_(a) > b then length_(a) - b + 1 else 1 end)",
}
_MONTHS = "(12 * (year({1}) - year({0})) + month({1}) - month({0}))"
# A month is complete on the same day of the month, or on the last day of a shorter one.
_FULL_MONTHS = f"({_MONTHS} - case when day({{1}}) < day({{0}}) and day({{1}} + 1) > 1 then 1 else 0 end)"
_SIGNED_MONTHS = f"case when a <= b then {_FULL_MONTHS.format('a', 'b')} else -{_FULL_MONTHS.format('b', 'a')} end"
_SERVERS = {
    ("log", 1): "log10_(a)",  # SQLite's makes that of 1,000 just under 3
    ("log", 2): "log10_(b) / log10_(a)",
    **{(name, 1): f"{name}_(a)" for name in ("lower", "upper")},
    **{(name, 3): f"{name}_(a, b, c)" for name in ("lpad", "rpad", "split_part")},
    **{(name, 1): f"{name}(a)" for name in ("year", "month", "day")},
    ("regexp_matches", 2): "regexp_matches(a, b)",
    ("regexp_full_match", 2): "regexp_matches(a, ('^(' || b || ')$'))",
    ("date_diff year", 2): "year(b) - year(a)",
    ("date_diff month", 2): _MONTHS.format("a", "b"),
    ("date_sub month", 2): _SIGNED_MONTHS,
    ("date_sub year", 2): _WHOLE.format(f"({_SIGNED_MONTHS}) / 12"),
}
_RECIPES = {
    "sqlite": _EVERYWHERE | _TEXT,
    "postgres": _EVERYWHERE | _TEXT | _SERVERS | {(f"{name} day", 2): "b - a" for name in ("date_diff", "date_sub")},
    "spark": _EVERYWHERE
    | _TEXT
    | _SERVERS
    | {(f"{name} day", 2): "datediff_(b, a)" for name in ("date_diff", "date_sub")}
    | {("regexp_extract", 2): "regexp_extract_(a, b, 0)", ("regexp_extract", 3): "regexp_extract_(a, b, c)"},
}

# For the engines to agree, these functions' arguments after the first must be constants that match these patterns.
_FROM_0, _FROM_1, _SOME_TEXT = r"\d+", r"[1-9]\d*", r"'.+'"
_PLAIN_PATTERN = r"'(?!.*(\(\?|\[\[|[*+?}][?+]))([\w .*+?|()\[\]^${},:/-]|\\[d.])*'"  # common to RE2, Java and POSIX
_ARGUMENTS = {
    "substring": (_FROM_1, _FROM_0),
    "left": (_FROM_0,),
    "right": (_FROM_0,),
    "lpad": (_FROM_0, _SOME_TEXT),
    "rpad": (_FROM_0, _SOME_TEXT),
    "split_part": (_SOME_TEXT, _FROM_1),
    "regexp_matches": (_PLAIN_PATTERN,),
    "regexp_full_match": (_PLAIN_PATTERN,),
    "regexp_extract": (_PLAIN_PATTERN, _FROM_0),
}
_OURS = ("number_text", "text_flag")  # the caller writes these out
_A_NUMBER = r"^ *[-+]?([0-9]+[.]?[0-9]*|[.][0-9]+)([eE][-+]?[0-9]+)? *$"


class Refused(ValueError):
    """A part of an expression has no translation that is sure to mean the same on the other engine."""

    def __init__(self, name: str, why: str = "") -> None:
        super().__init__(f"`{name}`{why}")


def translated(node: exp.Expr, dialect: str) -> exp.Expr:
    """Rebuild a bound expression so that sqlglot's text for `dialect` gives DuckDB's values, or raise Refused.

    A bound expression is one that `Binder.bind` has given its types. Casts and calls of functions are rewritten by
    rules known to agree with DuckDB. Any other node is copied, with its parts translated in turn.
    """
    if dialect == "duckdb":
        return node
    if isinstance(node, exp.Cast):
        return _cast(node, dialect)
    if isinstance(node, exp.Mod):
        return _call("%", [node.this, node.expression], dialect)
    if isinstance(node, exp.Extract):
        return _call(node.this.name.lower(), [node.expression], dialect)
    # LIKE is let through only for Spark and PostgreSQL, and only with a quoted pattern that has no backslash, which
    # they would take for an escape and DuckDB would not.
    if isinstance(node, exp.Like | exp.ILike) and (
        dialect not in _SERVER_ENGINES or not re.fullmatch(r"'[^\\]*'", node.expression.sql("duckdb"))
    ):
        raise Refused(node.key)
    name = function_name(node) if not isinstance(node, exp.Case | exp.If | exp.Connector) else ""
    if name and name not in _OURS:
        # Parsing the call again under an unknown name gives its arguments in DuckDB's order.
        arguments = sqlglot.parse_one("f_(" + node.sql("duckdb").partition("(")[2], read="duckdb").expressions
        return _call(name, arguments, dialect)
    node = node.copy()
    ordered = isinstance(node, exp.LT | exp.LTE | exp.GT | exp.GTE | exp.Between)
    for part in list(node.iter_expressions()):
        if ordered and part.is_string and dialect == "postgres":
            # DuckDB orders text by its bytes, and PostgreSQL by the rules of a language unless it is told otherwise.
            part.replace(exp.Collate(this=part.copy(), expression=exp.to_identifier("C", True)))
        else:
            part.replace(translated(part, dialect))
    return node


def _call(name: str, arguments: list[exp.Expr], dialect: str) -> exp.Expr:
    """Translate a call of the DuckDB function `name` for another engine's `dialect`, or raise Refused.

    Most functions have a recipe: SQL in which the letters a, b, c stand for the arguments. Those that take any number
    of arguments, and treat nulls differently from one engine to the next, are built here.
    """
    if name in ("date_diff", "date_sub", "date_part"):
        # Each unit has its own recipe: date_diff('days', ...) is "date_diff day", and date_part('year', ...) is "year".
        unit, *arguments = arguments
        singular = unit.name.lower().removesuffix("s")
        name = singular if name == "date_part" else f"{name} {singular}"
    _check_arguments(name, arguments)  # It refuses forms of argument on which the engines disagree.
    parts = [translated(argument, dialect) for argument in arguments]
    if name == "coalesce":
        return _coalesce(parts)
    if name in ("least", "greatest"):
        # DuckDB passes over null arguments, and some engines do not. So each falls back on the others in turn:
        # least(a, b) becomes least(coalesce(a, b), coalesce(b, a)).
        not_null = [_coalesce([*parts[place:], *parts[:place]]) for place in range(len(parts))]
        own_name = {"least": "min", "greatest": "max"}[name] if dialect == "sqlite" else name
        return exp.Anonymous(this=own_name, expressions=not_null) if len(not_null) > 1 else not_null[0]
    if name == "concat" and dialect in TESTED:  # Elsewhere || may mean something else, so the call is refused below.
        return _recipe(" || ".join(f"coalesce({letter}, '')" for letter in _letters(parts)), parts)
    # Spark and PostgreSQL have a concat_ws like DuckDB's. It is let through only with a quoted separator, never null.
    if name == "concat_ws" and dialect in _SERVER_ENGINES and arguments[0].is_string:
        return exp.Anonymous(this=name, expressions=parts)
    recipes = _RECIPES.get(dialect, _EVERYWHERE)
    if recipe := recipes.get((name, len(parts))):
        return _recipe(recipe, parts)
    if any(name == function for function, _ in recipes):
        raise Refused(name, f" with {len(parts)} arguments")
    raise Refused(name)


def _check_arguments(name: str, arguments: list[exp.Expr]) -> None:
    """Refuse a call if an argument after its first is not of the form on which all engines agree.

    `_ARGUMENTS` has a pattern for each such argument of some functions: the length in `left`, say, must be written out
    in digits. A function that is not listed there passes.
    """
    for argument, form in zip(arguments[1:], _ARGUMENTS.get(name, ())):
        written = argument.sql("duckdb")
        if re.fullmatch(form, written):
            continue
        if argument.find(exp.Column):
            raise Refused(name, " with a column as argument")
        raise Refused(name, f" with the argument {written}")


def _coalesce(parts: list[exp.Expr]) -> exp.Expr:
    return exp.Anonymous(this="coalesce", expressions=[part.copy() for part in parts]) if len(parts) > 1 else parts[0]


def _letters(parts: list[exp.Expr]) -> list[str]:
    """Name the arguments in a recipe, which is a template of SQL: a, b, c, then aa, bb, cc and so on."""
    return ["abc"[place % 3] * (1 + place // 3) for place in range(len(parts))]


def _recipe(text: str, parts: list[exp.Expr]) -> exp.Expr:
    """Parse a recipe, which is a template of SQL such as "power(a, b)", with the `parts` in its letters' places.

    A function whose name ends in _, as in substr_(a, b), is unknown to sqlglot and so is not rewritten by it. The _ is
    taken off after parsing. Brackets round each part, and round the whole, keep the order of operations.
    """
    tree = exp.paren(sqlglot.parse_one(text, read="duckdb"))
    given = dict(zip(_letters(parts), parts))
    for call in list(tree.find_all(exp.Anonymous)):
        call.set("this", call.name.removesuffix("_"))
    for hole in list(tree.find_all(exp.Column)):
        hole.replace(exp.paren(given[hole.name]))
    return tree


def _cast(node: exp.Cast, dialect: str) -> exp.Expr:
    """Translate a cast or a try_cast, or raise Refused.

    Other engines' try_cast cannot be relied on, so text is cast to a number only where a pattern shows that it is one.
    Only Spark and PostgreSQL are given that pattern, or a cast to a date. A try_cast to an integer rounds, as DuckDB's
    does. A flag (true or false) is spelt out with `case`, since engines cast it differently.
    """
    inner = translated(node.this, dialect)
    to = node.to
    whole = to.is_type(*exp.DataType.INTEGER_TYPES)
    if (
        isinstance(node, exp.TryCast)
        and (whole or to.is_type("double"))
        and (dialect in _SERVER_ENGINES or kind(node.this) == "number")
    ):
        if kind(node.this) != "number":
            inner = _recipe(f"case when regexp_matches(a, '{_A_NUMBER}') then cast(a as double) end", [inner])
        return _recipe(_ROUNDED.format("a") if whole else "a", [inner])
    if isinstance(node, exp.TryCast):
        raise Refused("try_cast", f" to {to.sql('duckdb').lower()}")
    if to.is_type("boolean"):
        return inner  # the binder has made it true or false
    if kind(node.this) == "flag":
        yes, no = ("'true'", "'false'") if to.is_type("varchar", "text") else (1, 0)
        return _recipe(f"case when a then {yes} when not a then {no} end", [inner])
    if whole or to.is_type("double", "varchar", "text") or (to.is_type("date") and dialect in _SERVER_ENGINES):
        return exp.Cast(this=inner, to=exp.DataType.build("bigint") if whole else to.copy())
    raise Refused("cast", f" to {to.sql('duckdb').lower()}")
