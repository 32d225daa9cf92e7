"""The query that reduces records to cells, in any engine's dialect.

It only evaluates the study's expressions and groups by them. Who is kept, and why not, is decided when the cells are
built, by the same SQL as for people.
"""

from collections.abc import Callable, Iterable

import sqlglot
from sqlglot import exp

from chronic_db.errors import InputError
from chronic_db.formats.absence import known_number, known_text
from chronic_db.formats.spelling import name_key
from chronic_db.store.catalog import relation
from chronic_db.study.binding import Binder, Use, kind
from chronic_db.study.dialects import Refused, translated
from chronic_db.study.expressions import parse
from chronic_db.study.schema import Study
from chronic_db.study.sources import Wave
from chronic_db.survey.waves import survey_expressions

GROUPS = ("sex", "subgroup", "stratum", "cluster")


def _portable(node: exp.Expr) -> exp.Expr:
    """Write out our macros. Other engines share no way to raise an error, so a bad flag is unknown, and counted so."""
    if isinstance(node, exp.Anonymous) and node.name in ("number_text", "text_flag"):
        body = sqlglot.parse_one(relation(node.name).body, read="duckdb")
        argument = node.expressions[0].transform(_portable)
        for call in [call for call in body.find_all(exp.Anonymous) if call.name == "error"]:
            call.replace(exp.null())
        return body.transform(lambda part: exp.paren(argument) if isinstance(part, exp.Column) else part)
    return node


def _read_column(column: str, use: Use, wave: Wave, looked_for: set[str], dialect: str) -> exp.Expr:
    """As records/section.py reads one, whatever its type on that engine."""
    text = f"trim(cast({column} as varchar))"
    if use == "number":
        number = f"cast({column} as double)"
        if dialect == "postgres":  # it casts no boolean to a number
            number = f"case lower({text}) when 'true' then 1 when 'false' then 0 else cast({text} as double) end"
        value = known_number(known_text(text, wave.missing, value=number), wave.missing)
    else:
        value = known_text(text, wave.missing, looked_for)
    return sqlglot.parse_one(f"text_flag({value})" if use == "flag" else value, read="duckdb")


def binder_for(
    texts: Iterable[str | None], wave: Wave, dialect: str, place: str, table: str, columns: list[str] | None
) -> tuple[Binder, Callable[[str, Use], exp.Expr]]:
    """A binder over a table's columns, and a function that gives an expression as it is to run in `dialect`."""
    used = [
        column
        for text in (*texts, wave.where, *wave.derive.values())
        if text
        for column in parse(text).find_all(exp.Column)
    ]
    quoted = {name_key(column.name): column.name for column in used if column.this.quoted}
    slots: dict[str, tuple[str, Use]] = {}

    def slot(name: str, use: Use) -> exp.Expr:
        slots[f"slot_{len(slots)}"] = name, use
        return exp.column(f"slot_{len(slots) - 1}")

    def filled(node: exp.Expr) -> exp.Expr:
        if not isinstance(node, exp.Column):
            return node
        name, use = slots[node.name]
        column = exp.column(name, quoted=name_key(name) in quoted or None).sql("duckdb")
        return exp.paren(_read_column(column, use, wave, binder.words[name], dialect))

    def bound(text: str, use: Use) -> exp.Expr:
        try:
            return translated(binder.bind(text, use, place), dialect).transform(filled).transform(_portable)
        except Refused as error:
            raise InputError(
                f"{place}: {error} is not known to give the same on {dialect} as here, so it is refused. Write"
                f" {text[:80]!r} another way, or put its result in a column of the table."
            ) from None

    names = columns or ({name_key(column.name): column.name for column in used} | quoted).values()
    binder = Binder(names, wave.derive, slot, f"the table {table}")
    return binder, bound


def cell_query(study: Study, wave: Wave, table: str, dialect: str, place: str, columns: list[str] | None = None) -> str:
    binder, translate = binder_for(survey_expressions(study, wave), wave, dialect, place, table, columns)
    parts: dict[str, exp.Expr] = {}  # they stand in the query by name until it is parsed, and are never DuckDB's again

    def bound(text: str, use: Use) -> str:
        parts[f"part_{len(parts)}"] = translate(text, use)
        return f"part_{len(parts) - 1}"

    def known(yes: str, no: str) -> str:
        return f"case when {yes} then 1 when {no} then 0 end"

    if kind(binder.expand(study.columns.age, place)) == "number":
        age = f"cast(cast(floor({bound(study.columns.age, 'number')}) as bigint) as varchar)"
    else:  # a band or a number; a fraction of a year would make a cell of each person
        age = bound(study.columns.age, "text")
        age = (
            f"case when {age} like '%.%' and {age} not like '% %' then substr({age}, 1, strpos({age}, '.') - 1) else"
            f" {age} end"
        )
    keys = {"included": known(bound(wave.where or "1 = 1", "flag"), "1 = 1"), "age": age}
    keys |= {key: bound(text, "text") for key in GROUPS if (text := getattr(study.columns, key))}
    for number, name in enumerate(study.bit_order):
        if name not in study.asked_in(wave):
            continue
        keys[f"condition_{number}"] = known(
            *(bound(getattr(study.conditions[name], key), "flag") for key in ("yes", "no"))
        )
        if onset := study.conditions[name].age_at_onset:
            keys[f"onset_{number}"] = f"floor({bound(onset, 'number')})"
    factors = list(study.risk_factors.values())
    keys |= {f"level_{number}": bound(factor.level, "text") for number, factor in enumerate(factors)}
    values = {"w": bound(study.weight_of(wave), "number")}
    values |= {f"use_{number}": bound(text, "number") for number, text in enumerate(study.services.values())}
    own = {f"own_{number}": bound(factor.weight, "number") for number, factor in enumerate(factors) if factor.weight}
    inner = ", ".join(f"{sql} as {name}" for name, sql in (keys | values | own).items())
    # Missing, zero and negative weights, and unknown and negative use, get cells apart, so each mean is exact.
    apart = ["sign(w)", *(known(f"{name} >= 0", f"{name} < 0") for name in values if name != "w")]
    sums = [
        "count(*) as respondents",
        "sum(cast(w as double)) as weight",
        "sum(cast(w as double) * w) as weight_squared",
    ]
    sums += [
        f"sum(cast(w as double) * {name}) / nullif(sum(w), 0) as service_{name[4:]}" for name in values if name != "w"
    ]
    apart += [f"sign({name})" for name in own]
    sums += [f"sum(cast({name} as double)) as level_weight_{name[4:]}" for name in own]
    query = sqlglot.parse_one(
        f"select {', '.join([*keys, *sums])} from (select {inner} from records) as answer group by"
        f" {', '.join([*keys, *apart])}",
        read="duckdb",
    )
    next(query.find_all(exp.Table)).replace(table_named(table, dialect))
    for column in list(query.find_all(exp.Column)):
        if column.name in parts:
            column.replace(parts[column.name].copy())
    try:
        return query.sql(dialect, pretty=True, unsupported_level=sqlglot.ErrorLevel.RAISE)
    except sqlglot.errors.UnsupportedError as error:
        raise InputError(f"{place}: an expression has no equal in {dialect}: {error}. Write it another way.") from None


def table_named(name: str, dialect: str) -> exp.Table:
    try:
        table = sqlglot.parse_one(name, into=exp.Table, read=dialect)
    except sqlglot.errors.SqlglotError:
        table = None
    if not isinstance(table, exp.Table) or not all(
        isinstance(part, exp.Identifier) for part in table.iter_expressions()
    ):
        raise InputError(f"--table {name}: give one table or view, such as claims.people.")
    return table
