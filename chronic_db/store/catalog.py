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
        if not self.temporary and not _DECLARATION.match(self.text):
            raise ChronicDbError(
                f"{self.file} stays in the database, so its first line must say `result` or"
                " `working`, and `shared` or `private`, as in: -- [working, private]"
            )

    @cached_property
    def _declared(self) -> dict[str, str | None]:
        declaration = _DECLARATION.match(self.text)
        return declaration.groupdict() if declaration else {}

    @cached_property
    def _head(self) -> re.Match[str] | None:
        return _HEAD.match(self._code)

    @cached_property
    def _code(self) -> str:
        return re.sub(r"\A(--.*\n)+", "", self.text).strip()

    @property
    def kind(self) -> str:
        """table, view, macro, table macro, or query."""
        if not self._head:
            return "query"
        return "table macro" if "table" in self._head[4] else self._head[2]

    @property
    def temporary(self) -> bool:
        return not self._head or bool(self._head[1])

    @property
    def is_written(self) -> bool:
        """Whether it is a table that Python fills."""
        return self._head is not None and self._head[4] == ";"

    @property
    def body(self) -> str:
        return self._code[self._head.end() if self._head else 0 :].rstrip(";")

    @property
    def statement(self) -> str:
        return _INCLUDE.sub(lambda match: relation(match[1]).body, self._code)

    @cached_property
    def _comment(self) -> list[str]:
        opening = _DECLARATION.sub("", self.text[: self.text.index(self._code)])
        return [line[2:].strip() for line in opening.splitlines()]

    @cached_property
    def description(self) -> str:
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
        own = (_COLUMN.match(line) for line in self._comment)
        like = _LIKE.search(self.description)
        return (relation(like[1]).meanings if like else _shared_meanings()) | {
            match[1]: match[2] for match in own if match
        }

    @property
    def worked_out_from(self) -> list[str]:
        """For a table that Python fills, the relations that hold what it was worked out from."""
        said = _WORKED_OUT.search(self.description)
        return re.findall(r"`(\w+)`", said[2]) if said else []

    @property
    def worked_out_in(self) -> str | None:
        """For such a table, the module that did it."""
        said = _WORKED_OUT.search(self.description)
        return said[1] if said else None

    @property
    def file(self) -> str:
        """Where it belongs in the project."""
        return f"sql/{'temporary' if self.temporary else 'published'}/{self.folder}/{self.name}.sql"

    @cached_property
    def sources(self) -> list[str]:
        """The relations and macros that it selects from or calls."""
        if self.is_written:
            return []
        code = _NOT_CODE.sub(" ", _INCLUDE.sub(lambda match: relation(match[1]).body, self.body))
        names = {table or macro for table, macro in _READ.findall(code)}
        return sorted((names - set(_CTE.findall(code))) & relations().keys())


@cache
def relations() -> dict[str, Path]:
    return {path.stem: path for path in sorted(SQL.glob("*/*/*.sql"))}


@cache
def relation(name: str) -> Relation:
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
    return role_of(name) != "result", (*_LEADING, name).index(name), name


@cache
def _shared_meanings() -> dict[str, str]:
    return tomllib.loads((SQL / "columns.toml").read_text(encoding="utf-8"))
