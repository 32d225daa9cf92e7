"""The files under sql/: what each makes, what it means, and what it is made from.

Those under sql/published make what stays in a database. Those under sql/temporary make the steps on the way, or only
read. Each has a folder for every part of the program.

A file is named after the one relation or macro that it creates, or holds a plain query. Its opening comment describes
a row, then its own columns as `-- name: meaning`; columns that many relations share are in sql/columns.toml.

A relation that stays in the database says on its first line what it is, as in `-- [working, private]`:

- `result` if users are meant to read it, or `working` if it is a step on the way;
- `shared` if it may go into a shared copy, or `private` if it holds people or could give a small cell back;
- and, for a working relation that no release has promised to keep, `provisional`.

A table that Python fills can say where it comes from, as in "Worked out in stationary/outcomes.py from `path`."
"""

import re
import tomllib
from dataclasses import dataclass
from functools import cache, cached_property
from pathlib import Path

from chronic_db import constants
from chronic_db.errors import ChronicDbError
from chronic_db.paths import SQL

_HEAD = re.compile(r"create (temp )?(table|view|macro) \w+\s*(\(.*?\))?\s*(as(?: table)?\s|;)", re.DOTALL)
_DECLARATION = re.compile(
    r"-- \[(?P<role>result|working), (?P<privacy>shared|private)(?P<provisional>, provisional)?]\n"
)
_CONSTANT = re.compile(r"\$([A-Z][A-Z0-9_]+)\b")
_LIKE = re.compile(r"Columns as in (\w+)\.")
_WORKED_OUT = re.compile(r"Worked out in (\S+) from ([^.]*)\.")
_COLUMN = re.compile(r"(\w+): (.*)")
# Stands for another file's query, so that a macro can run the same rule over its own inputs.
_INCLUDE = re.compile(r"select \* from sql_of\('(\w+)'\)")
# Parsing every file would take a quarter of a small build. A test holds these three to what a parser finds.
_NOT_CODE = re.compile(r"--.*|'[^']*'|distinct\s+from")
_READ = re.compile(r"\b(?:from|join|update)\s+(?:\w+\.)*(\w+)|(\w+)\(")
_CTE = re.compile(r"(?:with|recursive|\),)\s+(\w+)(?: \([\w, ]+\))? as (?:not )?(?:materialized )?\(")
_LEADING = (
    *("study", "finding", "scenario_effect", "life_expectancy", "lifetime_risk", "incidence", "utilization"),
    *("forecast_total", "forecast", "cohort_incidence"),
)


@dataclass(frozen=True)
class Relation:
    name: str
    folder: str
    text: str

    def __post_init__(self) -> None:
        """Refuse a lasting relation whose file does not say what it is for, and whether it may be shared."""
        if not self.temporary and not _DECLARATION.match(self.text):
            raise ChronicDbError(
                f"{self.file} stays in the database, so its first line must say `result` or"
                " `working`, and `shared` or `private`, as in: -- [working, private]"
            )

    @cached_property
    def _declared(self) -> dict[str, str | None]:
        """Give the role, privacy and any `provisional` from a first line such as `-- [working, private]`."""
        declaration = _DECLARATION.match(self.text)
        return declaration.groupdict() if declaration else {}

    @cached_property
    def _head(self) -> re.Match[str] | None:
        """Match the opening of the file's `create` statement, or give None for a plain query.

        The groups are (1) any "temp", (2) the kind, (3) any columns or parameters, and (4) "as", "as table" or ";".
        """
        return _HEAD.match(self._code)

    @cached_property
    def _code(self) -> str:
        """Give the file's SQL, without its opening comment."""
        return re.sub(r"\A(--.*\n)+", "", self.text).strip()

    @property
    def kind(self) -> str:
        """Give "table", "view", "macro", "table macro" (one defined `as table`), or "query" if it creates nothing."""
        if not self._head:
            return "query"
        return "table macro" if "table" in self._head[4] else self._head[2]

    @property
    def temporary(self) -> bool:
        """Say whether it leaves nothing in the file: it is a plain query, or is made with `create temp`."""
        return not self._head or bool(self._head[1])

    @property
    def is_written(self) -> bool:
        """Say whether it is a table that Python fills, whose statement ends after its columns, with no `as`."""
        return self._head is not None and self._head[4] == ";"

    @property
    def body(self) -> str:
        """Give the query alone, without any `create ... as` before it or semicolon after it."""
        return self._code[self._head.end() if self._head else 0 :].rstrip(";")

    @property
    def statement(self) -> str:
        """Give the SQL to run, with each `select * from sql_of('name')` replaced by that other file's query."""
        return _INCLUDE.sub(lambda match: relation(match[1]).body, self._code)

    @cached_property
    def _comment(self) -> list[str]:
        """Give the lines of the file's opening comment, without their dashes or the `[working, private]` line."""
        opening = _DECLARATION.sub("", self.text[: self.text.index(self._code)])
        return [line[2:].strip() for line in opening.splitlines()]

    @cached_property
    def description(self) -> str:
        """Give the opening comment as one text, less its `column: meaning` lines and plus any caveat it declares."""
        lines = [line for line in self._comment if line and not _COLUMN.match(line)]
        if self._declared.get("privacy") == "private":
            lines.append("Left out of shared copies.")
        if self._declared.get("provisional"):
            lines.append("It is no promise: a later release may change or drop it.")
        return " ".join(lines)

    @property
    def role(self) -> str:
        return self._declared.get("role") or "working"

    @property
    def shared(self) -> bool:
        return self._declared.get("privacy") == "shared"

    @cached_property
    def meanings(self) -> dict[str, str]:
        """Give each column's meaning by its name, from the `column: meaning` lines of the opening comment.

        Other columns take theirs from the relation named in "Columns as in NAME.", or else from sql/columns.toml.
        """
        own = (_COLUMN.match(line) for line in self._comment)
        like = _LIKE.search(self.description)
        return (relation(like[1]).meanings if like else _shared_meanings()) | {
            match[1]: match[2] for match in own if match
        }

    @property
    def worked_out_from(self) -> list[str]:
        """List the relations from which Python works this table out, or none if its comment does not say.

        They are read from a sentence such as "Worked out in stationary/outcomes.py from `path`."
        """
        said = _WORKED_OUT.search(self.description)
        return re.findall(r"`(\w+)`", said[2]) if said else []

    @property
    def worked_out_in(self) -> str | None:
        """Give the module that fills this table, if its comment says "Worked out in MODULE from ..."."""
        said = _WORKED_OUT.search(self.description)
        return said[1] if said else None

    @property
    def file(self) -> str:
        """Where it belongs in the project."""
        return f"sql/{'temporary' if self.temporary else 'published'}/{self.folder}/{self.name}.sql"

    @cached_property
    def sources(self) -> list[str]:
        """List the relations and macros under sql/ that it selects from or calls.

        Comments and quoted texts are blanked first. The names after `from`, `join` or `update`, or before a bracket,
        are then gathered, and those that the query defines for itself under `with` are left out.
        """
        if self.is_written:
            return []
        code = _NOT_CODE.sub(" ", _INCLUDE.sub(lambda match: relation(match[1]).body, self.body))
        names = {table or macro for table, macro in _READ.findall(code)}
        return sorted((names - set(_CTE.findall(code))) & relations().keys())


@cache
def relations() -> dict[str, Path]:
    """Give the path of every file under sql/, by the name of the relation or query that it holds."""
    return {path.stem: path for path in sorted(SQL.glob("*/*/*.sql"))}


@cache
def relation(name: str) -> Relation:
    """Read the SQL file of this name, with each `$NAME` in capitals replaced by its value in constants.py."""
    path = relations()[name]
    text = _CONSTANT.sub(lambda match: repr(getattr(constants, match[1])), path.read_text(encoding="utf-8"))
    return Relation(name, path.parent.name, text)


@cache
def ancestors(name: str) -> frozenset[str]:
    """Everything that a relation is made from, at any remove."""
    return frozenset(found for source in relation(name).sources for found in (source, *ancestors(source)))


def role_of(name: str) -> str:
    """`result` or `working`. A relation that only an earlier release made counts as working."""
    return relation(name).role if name in relations() else "working"


def reading_order(name: str) -> tuple[bool, int, str]:
    """A key that sorts our relations for a reader: results first, led by the ones that most people come for."""
    # A name that is not in `_LEADING` is found just past its end, so all such names tie and sort alphabetically.
    return role_of(name) != "result", (*_LEADING, name).index(name), name


@cache
def _shared_meanings() -> dict[str, str]:
    return tomllib.loads((SQL / "columns.toml").read_text(encoding="utf-8"))
