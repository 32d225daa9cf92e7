"""A database under construction. Each relation is made on demand, after whatever it selects from."""

import json
from collections.abc import Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from threading import Lock, local
from typing import Any

import numpy as np

from chronic_db.states import Arrays
from chronic_db.store.catalog import relation
from chronic_db.store.connection import ArrowStream, Connection, Row, fetch, identifier, literal, new_connection


class Workspace:
    def __init__(self, connection: Connection) -> None:
        self.connection = connection
        self.made: list[str] = []
        self._copied: set[str] = set()
        self.findings: list[Row] = []

    def make(self, *names: str, fill: Mapping[str, str] | None = None) -> None:
        """Create relations. `fill` replaces placeholders that only DDL can hold, such as a pivot's columns."""
        for name in names:
            if name not in self.made and name not in self._copied:
                self.make(*relation(name).sources)
                statement = relation(name).statement
                for placeholder, sql in (fill or {}).items():
                    statement = statement.replace(placeholder, sql)
                self.connection.execute(statement)
                self.made.append(name)

    def write(self, name: str, data: Sequence[Mapping[str, Any]] | Mapping[str, Any], where: Any = True) -> None:
        """Add rows to a table; or columns of arrays that broadcast together, `where` true. NaN becomes null."""
        stale = [other for other in self.made if relation(other).kind == "table" and name in relation(other).sources]
        if stale:
            raise RuntimeError(f"{name} is written after {stale} was made from it")
        self.make(name)
        if isinstance(data, Mapping):
            self._write_arrays(name, data, where)
        elif data:
            types = {row[0]: row[1] for row in self.connection.execute(f"describe {name}").fetchall()}
            rows = json.dumps([{key: _plain(value) for key, value in row.items()} for row in data])
            shape = literal(json.dumps([types]))
            self.connection.execute(f"insert into {name} select unnest(from_json(?, {shape}), max_depth := 2)", [rows])

    def _write_arrays(self, name: str, data: Mapping[str, Any], where: Any) -> None:
        constants = {key: value for key, value in data.items() if isinstance(value, str)}
        keys = [key for key in data if key not in constants]
        kept, *arrays = np.broadcast_arrays(where, *(data[key] for key in keys))
        if not kept.any():
            return
        columns = {key: array[kept] for key, array in zip(keys, arrays)}
        selected = ", ".join([*map(identifier, keys), *(f"? as {identifier(key)}" for key in constants)])
        self.connection.register("incoming", columns)
        self.connection.execute(f"insert into {name} by name select {selected} from incoming", [*constants.values()])
        self.connection.unregister("incoming")

    def copy_from(self, other: "Workspace", names: Iterable[str]) -> None:
        """Take small relations from another workspace, as they stand there."""
        for name in names:
            other.make(name)
            self.connection.register("incoming", ArrowStream(other.connection.sql(f"from {name}")))
            self.connection.execute(f"create table {name} as from incoming")
            self._copied.add(name)

    def _select(self, name: str) -> str:
        if relation(name).kind == "query":
            self.make(*relation(name).sources)
            return relation(name).statement
        self.make(name)
        return f"from {name}"

    def rows(self, name: str, **parameters: object) -> list[Row]:
        """The rows of a relation, or of a query under sql/."""
        return fetch(self.connection, self._select(name), parameters)

    def arrays(self, name: str, **parameters: object) -> Arrays:
        """The same as columns. Null numbers become NaN."""
        columns = self.connection.execute(self._select(name), parameters).fetchnumpy()
        return {key: _unmasked(values) for key, values in columns.items()}

    def note(self, check: str, place: str, message: str) -> None:
        self._find("note", check, place, message)

    def warn(self, check: str, place: str, message: str) -> None:
        self._find("warning", check, place, message)

    def _find(self, severity: str, check: str, place: str, message: str) -> None:
        """One finding for each check and place: a second message joins the first."""
        for finding in self.findings:
            if (finding["check"], finding["place"]) == (check, place):
                finding["message"] += "" if message in finding["message"] else f" {message}"
                finding["severity"] = max(finding["severity"], severity)
                return
        self.findings.append({"check": check, "place": place, "severity": severity, "message": message})


def axes(**levels: Any) -> Arrays:
    """Key columns for `Workspace.write`, each along an axis of its own, in the order given."""
    arrays = [np.array(values, dtype=object) if isinstance(values, list) else values for values in levels.values()]
    return {
        key: array.reshape(-1, *[1] * (len(arrays) - place - 1))
        for place, (key, array) in enumerate(zip(levels, arrays))
    }


class Benches:
    """Workspaces in memory, one for each thread, that start with some of a lender's relations."""

    def __init__(self, lender: Workspace, names: Sequence[str]) -> None:
        self._lender, self._names = lender, names
        self._lock, self._own = Lock(), local()

    @contextmanager
    def clean(self) -> Iterator[Workspace]:
        """This thread's workspace. Whatever is made in it is dropped afterwards."""
        if not hasattr(self._own, "workspace"):
            self._own.workspace = Workspace(new_connection().execute("set threads = 1"))
            with self._lock:
                self._own.workspace.copy_from(self._lender, self._names)
        workspace = self._own.workspace
        try:
            yield workspace
        finally:
            while workspace.made:
                name = workspace.made.pop()
                workspace.connection.execute(f"drop {relation(name).kind} {name}")


def _plain(value: Any) -> Any:
    value = value.item() if isinstance(value, np.generic) else value
    return None if value != value else value


def _unmasked(values: Any) -> np.ndarray:
    if not hasattr(values, "mask"):
        return values
    if values.dtype != object:
        return values.astype(float).filled(np.nan)
    texts = values.data.copy()
    texts[values.mask] = None
    return texts
