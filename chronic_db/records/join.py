"""Join a wave's files, so that nobody is multiplied and no row goes missing unremarked."""

from chronic_db.errors import InputError
from chronic_db.formats.record_file import RecordFile
from chronic_db.store.connection import Connection


def left_join(
    connection: Connection, tables: list[RecordFile], queries: list[str], keys: list[str]
) -> tuple[str, dict[str, int]]:
    """Join the other files to the first, and give a FROM clause in that file's order, with each file's count of rows.

    `queries` has a query for each table, which makes a column `key` from the columns named in `keys`. A repeated key is
    refused, and so is a file that matches nobody. Rows that match nobody in the first file are noted.
    """
    key = " and ".join(keys)
    sizes = {}
    for number, (table, query) in enumerate(zip(tables, queries)):
        connection.execute(f"create or replace temp table part_{number} as {query}")
        # These are the file's rows, those whose key the first file has, and the lowest repeated key with its count.
        rows, matched, repeated = connection.execute(
            "select sum(n), sum(n) filter (key in (select key from part_0)),"
            " min((key, n)) filter (n > 1 and key is not null)"
            f" from (select key, count(*) as n from part_{number} group by key)"
        ).fetchall()[0]
        if repeated:
            value, count = repeated
            if isinstance(value, float) and value.is_integer():
                value = int(value)
            raise InputError(
                f"{table.name}: {count} rows have {key} = {value}, so the join would multiply people."
                " Remove the duplicate rows, or add the column that tells them apart to `join_on`."
            )
        if not matched:
            raise InputError(f"{table.name}: no {key} matches {tables[0].name}. Check that both are of one wave.")
        if number and matched < rows:
            table.notes.append(f"{rows - matched:,} of its {rows:,} rows match no {key} in {tables[0].name}.")
        sizes[table.name] = rows
    joins = " ".join(f"left join part_{number} using (key)" for number in range(1, len(tables)))
    return f"part_0 {joins} order by part_0.rowid", sizes
