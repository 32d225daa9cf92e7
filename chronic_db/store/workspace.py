"""A database under construction. Each relation is made on demand, after whatever it selects from."""

import json
from collections.abc import Collection, Mapping, Sequence
from typing import Any

import numpy as np

from chronic_db.sql_text import identifier, literal
from chronic_db.states import Arrays
from chronic_db.store.catalog import ancestors, relation
from chronic_db.store.connection import Connection, Row, fetch


class Workspace:
    def __init__(self, connection: Connection, blank_tables: Collection[str] = ()) -> None:
        """`blank_tables` exist already, as store/blank.py makes them. None counts as made until it is asked for."""
        self.connection = connection
        self.blank_tables = blank_tables
        self.made: list[str] = []
        self.findings: list[Row] = []

    def make(self, *names: str, fill: Mapping[str, str] | None = None) -> None:
        """Create relations. `fill` replaces placeholders that only DDL can hold, such as a pivot's columns."""
        for name in names:
            if name in self.made:
                continue
            if relation(name).is_written:
                raise RuntimeError(f"{name} is read, but was never written. If it has no rows, call `create_empty`.")
            self.make(*relation(name).sources)
            statement = relation(name).statement
            for placeholder, sql in (fill or {}).items():
                statement = statement.replace(placeholder, sql)
            self.connection.execute(statement)
            self.made.append(name)

    def create_empty(self, *names: str) -> None:
        """Create tables that Python fills, with no rows yet: for an `insert` to follow, or because there are none."""
        for name in names:
            if name in self.made:
                continue
            if name not in self.blank_tables:
                self.connection.execute(relation(name).statement)
            self.made.append(name)

    def write(self, name: str, data: Sequence[Mapping[str, Any]] | Mapping[str, Any], where: Any = True) -> None:
        """Add data to a table that Python fills. NaN becomes null.

        `data` is a list of rows, or a mapping of columns whose arrays broadcast together. Of columns, only the places
        at which `where` is true are written. It is an error to write once another table has been made from this one,
        since that table would be out of date.
        """
        stale = [other for other in self.made if relation(other).kind == "table" and name in ancestors(other)]
        if stale:
            raise RuntimeError(f"{name} is written after {stale} was made from it")
        self.create_empty(name)
        if isinstance(data, Mapping):
            self._write_arrays(name, data, where)
        elif data:
            # The rows travel as one JSON text, which DuckDB unpacks by the table's own column types.
            types = {column[0]: str(column[1]) for column in self.connection.table(name).description}
            rows = json.dumps([{key: _plain(value) for key, value in row.items()} for row in data])
            shape = literal(json.dumps([types]))
            self.connection.execute(f"insert into {name} select unnest(from_json(?, {shape}), max_depth := 2)", [rows])

    def insert(self, name: str, query: str) -> None:
        """Add to the table `name` the rows that the SQL file called `query` gives now.

        A replicate (a rerun for the intervals) then copies those rows, and does not work out its own.
        """
        self.create_empty(name)
        self.connection.execute(f"insert into {name} by name {self._select(query)}")

    def _write_arrays(self, name: str, data: Mapping[str, Any], where: Any) -> None:
        """Broadcast the columns together, and insert the rows at which `where` is true. A text is the same in all."""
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

    def _select(self, name: str) -> str:
        """Make whatever a relation or a query needs, and give the SQL that reads it."""
        if relation(name).kind == "query":
            self.make(*relation(name).sources)
            return relation(name).statement
        self.make(name)
        return f"from {name}"

    def rows(self, name: str, **parameters: object) -> list[Row]:
        """Give the rows of a relation, or of a query under sql/."""
        return fetch(self.connection, self._select(name), parameters)

    def arrays(self, name: str, **parameters: object) -> Arrays:
        """Give a relation's or a query's columns as arrays. Null numbers become NaN."""
        columns = self.connection.execute(self._select(name), parameters).fetchnumpy()
        return {key: _unmasked(values) for key, values in columns.items()}

    def note(self, check: str, place: str, message: str) -> None:
        """Record something that the user may like to know. `check` is its code, and `place` says where it arose."""
        self._find("note", check, place, message)

    def warn(self, check: str, place: str, message: str) -> None:
        """Record something that may make the results wrong. `check` is its code, and `place` says where it arose."""
        self._find("warning", check, place, message)

    def warn_anew(self, check: str, place: str, message: str) -> None:
        """Give a warning that grows as more is learnt: this message takes the place of the last one."""
        self.findings[:] = [one for one in self.findings if (one["check"], one["place"]) != (check, place)]
        self.warn(check, place, message)

    def _find(self, severity: str, check: str, place: str, message: str) -> None:
        """Record a finding. There is one for each check and place, so a second message joins the first."""
        for finding in self.findings:
            if (finding["check"], finding["place"]) == (check, place):
                finding["message"] += "" if message in finding["message"] else f" {message}"
                # "warning" sorts after "note", so the graver of the two is kept.
                finding["severity"] = max(finding["severity"], severity)
                return
        self.findings.append({"check": check, "place": place, "severity": severity, "message": message})


def axes(**levels: Any) -> Arrays:
    """Make key columns for `Workspace.write`, each along an axis of its own, in the order given.

    With two sexes and three ages, `axes(sex=..., age=...)` has the shapes (2, 1) and (3,), which broadcast to (2, 3).
    """
    arrays = [np.array(values, dtype=object) if isinstance(values, list) else values for values in levels.values()]
    return {
        key: array.reshape(-1, *[1] * (len(arrays) - place - 1))
        for place, (key, array) in enumerate(zip(levels, arrays))
    }


def _plain(value: Any) -> Any:
    """Turn a NumPy scalar into Python's own, for JSON. NaN, the only value unequal to itself, becomes None."""
    value = value.item() if isinstance(value, np.generic) else value
    return None if value != value else value


def _unmasked(values: Any) -> np.ndarray:
    """Turn a column that has nulls into a plain array, with NaN among numbers and None among texts."""
    if not hasattr(values, "mask"):
        return values
    if values.dtype != object:
        return values.astype(float).filled(np.nan)
    texts = values.data.copy()
    texts[values.mask] = None
    return texts
