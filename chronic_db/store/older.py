"""Read a file of an earlier format as if it were of this one. The file itself is never changed."""

import re
from pathlib import Path

from chronic_db.store.catalog import relation
from chronic_db.store.connection import Connection, fetch, open_database

# For each earlier format, its scripts under sql/temporary/older.
_STAND_INS = {1: ("format_1", "before_format_3"), 2: ("format_2", "before_format_3")}


def open_as_current(path: Path) -> tuple[Connection, set[str]]:
    """Open a database, with temporary views in place of what its format lacks.

    Gives the connection, and the names of our relations that can be read through it.
    """
    connection = open_database(path)
    present = {row["relation"] for row in fetch(connection, "from relation")}
    (build,) = fetch(connection, "select format_version from build order by build_id desc limit 1")
    for script in _STAND_INS.get(build["format_version"], ()):
        for statement in connection.extract_statements(relation(script).statement):
            # A view is made only if the file has every relation that it reads.
            if present.issuperset(re.findall(r"chronic_db\.main\.(\w+)", statement.query)):  # its study has that model
                connection.execute(statement.query)
                present |= set(re.findall(r"create temp view (\w+)", statement.query))
    return connection, present
