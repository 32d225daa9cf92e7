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

_Placeholder = Callable[[str, Use], str]  # gives the name that stands in the query for one of the study's expressions


def _portable(node: exp.Expr) -> exp.Expr:
    """Replace a call of one of this program's DuckDB macros by the macro's body, so that other engines can run it.

    Other engines share no way to raise an error, so a bad flag becomes null, and is counted as unknown.
    """
    if not isinstance(node, exp.Anonymous) or node.name not in ("number_text", "text_flag"):
        return node
    body = sqlglot.parse_one(relation(node.name).body, read="duckdb")
    argument = node.expressions[0].transform(_portable)
    for call in list(body.find_all(exp.Anonymous)):
        if call.name == "error":
            call.replace(exp.null())
    # Each macro has one parameter, which is parsed as a column.
    return body.transform(lambda part: exp.paren(argument) if isinstance(part, exp.Column) else part)


def _read_column(column: str, use: Use, wave: Wave, looked_for: set[str], dialect: str) -> exp.Expr:
    """Give the expression that reads a column as a number, text or flag, whatever its type on the other engine.

    It follows records/section.py: the wave's `missing` codes become null, as do words for unknown, unless they are
    among those that the study has `looked_for`.
    """
    text = f"trim(cast({column} as varchar))"
    if use == "number":
        number = f"cast({column} as double)"
        if dialect == "postgres":  # PostgreSQL casts no boolean to a number.
            number = f"case lower({text}) when 'true' then 1 when 'false' then 0 else cast({text} as double) end"
        value = known_number(known_text(text, wave.missing, value=number), wave.missing)
    else:
        value = known_text(text, wave.missing, looked_for)
    return sqlglot.parse_one(f"text_flag({value})" if use == "flag" else value, read="duckdb")


def binder_for(
    texts: Iterable[str | None], wave: Wave, dialect: str, place: str, table: str, columns: list[str] | None
) -> tuple[Binder, Callable[[str, Use], exp.Expr]]:
    """Give a binder over a table's columns, and a function that turns a study's expression into one for `dialect`.

    The binder checks the names in an expression against the table's `columns` and the wave's derived columns. If
    `columns` is None, the table is taken to have those that the expressions in `texts` and the wave use. While an
    expression is bound and translated, a numbered slot stands for each column in it. The SQL that reads the column is
    put in afterwards, once the binder has seen which words the column is compared with: a word such as NA is read as
    unknown only if no expression looks for it.
    """
    used: list[exp.Column] = []
    for text in (*texts, wave.where, *wave.derive.values()):
        if text:
            used += parse(text).find_all(exp.Column)
    quoted = {name_key(column.name): column.name for column in used if column.this.quoted}
    spellings = {name_key(column.name): column.name for column in used} | quoted
    slots: dict[str, tuple[str, Use]] = {}

    def new_slot(name: str, use: Use) -> exp.Expr:
        slot = f"slot_{len(slots)}"
        slots[slot] = name, use
        return exp.column(slot)

    def fill_slot(node: exp.Expr) -> exp.Expr:
        if not isinstance(node, exp.Column):
            return node
        name, use = slots[node.name]
        # With `quoted` as None, sqlglot quotes only a name that needs it.
        column = exp.column(name, quoted=True if name_key(name) in quoted else None).sql("duckdb")
        return exp.paren(_read_column(column, use, wave, binder.words[name], dialect))

    def translate(text: str, use: Use) -> exp.Expr:
        try:
            with_slots = translated(binder.bind(text, use, place), dialect)
            return with_slots.transform(fill_slot).transform(_portable)
        except Refused as error:
            raise InputError(
                f"{place}: {error} is not known to give the same on {dialect} as here, so it is refused. Write"
                f" {text[:80]!r} another way, or put its result in a column of the table."
            ) from None

    binder = Binder(columns or spellings.values(), wave.derive, new_slot, f"the table {table}")
    return binder, translate


def cell_query(study: Study, wave: Wave, table: str, dialect: str, place: str, columns: list[str] | None = None) -> str:
    """Give the SQL, in `dialect`, that groups a `table` of one wave's records into cells.

    A cell is the people who are alike in age, sex, answers and whatever else the study reads. The frame of the query is
    written in DuckDB's SQL, with a placeholder for each of the study's expressions. Those are already translated, so
    they are put in only after the frame is parsed.
    """
    binder, translate = binder_for(survey_expressions(study, wave), wave, dialect, place, table, columns)
    expressions: dict[str, exp.Expr] = {}

    def placeholder(text: str, use: Use) -> str:
        name = f"part_{len(expressions)}"
        expressions[name] = translate(text, use)
        return name

    age_is_number = kind(binder.expand(study.columns.age, place)) == "number"
    keys = _cell_keys(study, wave, placeholder, age_is_number)
    query = sqlglot.parse_one(_grouping_query(study, wave, placeholder, keys), read="duckdb")
    next(query.find_all(exp.Table)).replace(table_named(table, dialect))
    for column in list(query.find_all(exp.Column)):
        if column.name in expressions:
            column.replace(expressions[column.name].copy())
    try:
        return query.sql(dialect, pretty=True, unsupported_level=sqlglot.ErrorLevel.RAISE)
    except sqlglot.errors.UnsupportedError as error:
        raise InputError(f"{place}: an expression has no equal in {dialect}: {error}. Write it another way.") from None


def _one_or_zero(yes: str, no: str) -> str:
    """Give SQL that is 1 where `yes` holds, 0 where only `no` does, and otherwise null."""
    return f"case when {yes} then 1 when {no} then 0 end"


def _cell_keys(study: Study, wave: Wave, placeholder: _Placeholder, age_is_number: bool) -> dict[str, str]:
    """Give the SQL of each column whose values tell one cell from another, by the column's name.

    A cell is a group of people with the same values in all of them. `placeholder` takes one of the study's expressions,
    and gives the name that stands for it in the SQL. Conditions and risk factors are numbered by their order.
    """
    age = _whole_age(study.columns.age, placeholder, age_is_number)
    included = placeholder(wave.where or "1 = 1", "flag")
    # "1 = 1" is always true, so a row for which `where` is null gets 0.
    keys = {"included": _one_or_zero(included, "1 = 1"), "age": age}
    for key in GROUPS:
        if text := getattr(study.columns, key):
            keys[key] = placeholder(text, "text")
    for number, name in enumerate(study.bit_order):
        if name not in study.asked_in(wave):
            continue
        condition = study.conditions[name]
        answers = [placeholder(getattr(condition, key), "flag") for key in ("yes", "no")]
        keys[f"condition_{number}"] = _one_or_zero(*answers)
        if condition.age_at_onset:
            keys[f"onset_{number}"] = f"floor({placeholder(condition.age_at_onset, 'number')})"
    for number, factor in enumerate(study.risk_factors.values()):
        keys[f"level_{number}"] = placeholder(factor.level, "text")
    return keys


def _whole_age(text: str, placeholder: _Placeholder, is_number: bool) -> str:
    """Give SQL for an age as text, without any fraction of a year, which would make a cell of each person."""
    if is_number:
        return f"cast(cast(floor({placeholder(text, 'number')}) as bigint) as varchar)"
    age = placeholder(text, "text")  # It may be a number, or the label of a band.
    has_fraction = f"{age} like '%.%' and {age} not like '% %'"
    before_point = f"substr({age}, 1, strpos({age}, '.') - 1)"
    return f"case when {has_fraction} then {before_point} else {age} end"


def _grouping_query(study: Study, wave: Wave, placeholder: _Placeholder, keys: dict[str, str]) -> str:
    """Give the query that groups the table `records` by `keys`, with each cell's count, weights and use of services.

    Use is a weighted mean. Missing, zero and negative weights, and unknown and negative use, get cells apart, so that
    each mean is exact. `keys` has the SQL of each grouping column by its name, and `placeholder` gives the name that
    stands in the SQL for one of the study's expressions.
    """
    values = {"w": placeholder(study.weight_of(wave), "number")}
    kept_apart = ["sign(w)"]
    sums = [
        "count(*) as respondents",
        "sum(cast(w as double)) as weight",
        "sum(cast(w as double) * w) as weight_squared",
    ]
    for number, text in enumerate(study.services.values()):
        use = f"use_{number}"
        values[use] = placeholder(text, "number")
        kept_apart.append(_one_or_zero(f"{use} >= 0", f"{use} < 0"))
        sums.append(f"sum(cast(w as double) * {use}) / nullif(sum(w), 0) as service_{number}")
    for number, factor in enumerate(study.risk_factors.values()):
        if factor.weight:
            factor_weight = f"own_{number}"
            values[factor_weight] = placeholder(factor.weight, "number")
            kept_apart.append(f"sign({factor_weight})")
            sums.append(f"sum(cast({factor_weight} as double)) as level_weight_{number}")
    answers = ", ".join(f"{sql} as {name}" for name, sql in (keys | values).items())
    selected = ", ".join([*keys, *sums])
    grouped_by = ", ".join([*keys, *kept_apart])
    return f"select {selected} from (select {answers} from records) as answer group by {grouped_by}"


def table_named(name: str, dialect: str) -> exp.Table:
    """Parse the name of a table or view in `dialect`, and refuse anything else, such as a query or a function call."""
    try:
        table = sqlglot.parse_one(name, into=exp.Table, read=dialect)
    except sqlglot.errors.SqlglotError:
        table = None
    if not isinstance(table, exp.Table) or not all(
        isinstance(part, exp.Identifier) for part in table.iter_expressions()
    ):
        raise InputError(f"--table {name}: give one table or view, such as claims.people.")
    return table
