"""The files under sql/: what each makes, what it means, and what it is made from.

A file is named after the one relation or macro that it creates, or holds a plain query. Its opening comment describes
a row, then its own columns as `-- name: meaning`; columns that many relations share are in sql/columns.toml.
"""

import re
import tomllib
from dataclasses import dataclass
from functools import cache, cached_property
from pathlib import Path

from chronic_db.paths import SQL

_HEAD = re.compile(r"create (temp )?(table|view|macro) \w+\s*(\(.*?\))?\s*(as(?: table)?\s|;)", re.DOTALL)
_LIKE = re.compile(r"Columns as in (\w+)\.")
_COLUMN = re.compile(r"(\w+): (.*)")
# Stands for another file's query, so that a macro can run the same rule over its own inputs.
_INCLUDE = re.compile(r"select \* from sql_of\('(\w+)'\)")


@dataclass(frozen=True)
class Relation:
    name: str
    folder: str
    text: str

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
        return [line[2:].strip() for line in self.text[: self.text.index(self._code)].splitlines()]

    @property
    def description(self) -> str:
        return " ".join(line for line in self._comment if line and not _COLUMN.match(line))

    @property
    def shared(self) -> bool:
        """Whether it goes into a shared copy. One that holds people, or could give a small cell back, says so."""
        return "Left out of shared copies" not in self.description

    @property
    def meanings(self) -> dict[str, str]:
        own = (_COLUMN.match(line) for line in self._comment)
        like = _LIKE.search(self.description)
        return (relation(like[1]).meanings if like else _shared_meanings()) | {
            match[1]: match[2] for match in own if match
        }

    @cached_property
    def sources(self) -> list[str]:
        """The relations and macros that it selects from or calls."""
        if self.is_written:
            return []
        import sqlglot
        from sqlglot import exp

        tree = sqlglot.parse_one(_INCLUDE.sub(lambda match: relation(match[1]).body, self.body), read="duckdb")
        names = {node.name for node in tree.find_all(exp.Table, exp.Anonymous)}
        return sorted((names - {cte.alias for cte in tree.find_all(exp.CTE)}) & relations().keys())


@cache
def relations() -> dict[str, Path]:
    return {path.stem: path for path in sorted(SQL.glob("*/*.sql"))}


@cache
def relation(name: str) -> Relation:
    return Relation(name, relations()[name].parent.name, relations()[name].read_text(encoding="utf-8"))


@cache
def _shared_meanings() -> dict[str, str]:
    return tomllib.loads((SQL / "columns.toml").read_text(encoding="utf-8"))
