"""Take the rows that pass `where` from a file that is too large to hold, such as the UN's for all countries."""

import duckdb

from chronic_db.errors import InputError
from chronic_db.formats.files import Inputs
from chronic_db.formats.grid import Grid
from chronic_db.formats.tables import open_table
from chronic_db.formats.unpack import Unpacked
from chronic_db.records.rows import Irregular, Records
from chronic_db.records.section import names_used
from chronic_db.store.workspace import Workspace
from chronic_db.study.sources import TableFiles

_MOST_ROWS = 1_000_000


def rows_that_pass(workspace: Workspace, inputs: Inputs, file: Unpacked, section: TableFiles) -> tuple[Grid, str]:
    """Give the header and the rows that pass `where`, with the file's delimiter. DuckDB streams the file."""
    try:
        return _rows(workspace, inputs, file, section, careful=False)
    except (Irregular, duckdb.InvalidInputException):
        return _rows(workspace, inputs, file, section, careful=True)


def _rows(workspace: Workspace, inputs: Inputs, file: Unpacked, section: TableFiles, careful: bool) -> tuple[Grid, str]:
    """Run `where` over the file, and give the header and the rows that pass, as text, with the file's delimiter.

    With `careful`, each row is checked in Python first. It is an error if no row passes, or more than can be held.
    """
    assert section.where
    wanted = names_used([section.where, *section.derive.values()])
    table = open_table(file, section, inputs, workspace.connection, wanted, careful)
    records = Records(workspace, [table], section, inputs.place(file.name))
    test = records.expression(section.where, "flag", f"{records.place} where")
    columns = ", ".join(f"coalesce({records.column(name, 'text')}::varchar, '')" for name in table.columns)
    with records.explained():
        query = f"select {columns} from {records.source()} where {test} limit {_MOST_ROWS + 1}"
        found = workspace.connection.execute(query).fetchall()
        if not found:
            raise InputError(f"{records.place}: no row passes `where`. {records.seen(section.where)}")
    if len(found) > _MOST_ROWS:
        raise InputError(
            f"{records.place}: over {_MOST_ROWS:,} rows pass `where`. Keep to one country, or fewer years."
        )
    return [table.columns, *map(list, found)], table.delimiter
