"""Evaluate a section's expressions over its files, stacked or joined. Every value is either read or refused."""

from collections.abc import Callable, Iterable, Mapping
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

from sqlglot import exp

from chronic_db.errors import quoted
from chronic_db.formats.files import Inputs
from chronic_db.formats.record_file import RecordFile
from chronic_db.formats.spelling import name_key
from chronic_db.formats.tables import open_table
from chronic_db.formats.unpack import unpack
from chronic_db.records.rows import Irregular, Records
from chronic_db.sql_text import literal
from chronic_db.store.workspace import Workspace
from chronic_db.study.binding import NoSuchColumn
from chronic_db.study.expressions import column_name, parse
from chronic_db.study.sources import Files, Wave
from chronic_db.workers import worker_count


def row_test(values: Mapping[str, str], already: str | None, operator: str = "=") -> str:
    """Write a value for `where`, quoted for the study file, that compares some columns with the texts in `values`.

    `already` is the section's present `where`, if it has one, which must hold as well.

    It is for advice in messages. {"Area": "Chile"} gives "Area = 'Chile'", with those double quotation marks.
    """
    tests = [f"{column_name(name)} {operator} {literal(value)}" for name, value in values.items()]
    if already:
        tests.insert(0, f"({already})" if parse(already).find(exp.Or) else already)
    return quoted(" and ".join(tests))


def columns_used(texts: Iterable[str | None]) -> set[str]:
    """Give the column names that some expressions use, in lower case and with single blanks, as they are matched."""
    return {name_key(node.name) for text in texts if text for node in parse(text).find_all(exp.Column)}


def names_used(texts: Iterable[str | None]) -> set[str]:
    """Give the column names and the quoted words in some expressions, in lower case and with single blanks.

    `Smoker = 'Yes'` gives smoker and yes. The readers use the names to find a header, and the words to learn which
    signs for missing, such as NA, the study means something by.
    """
    return {
        name_key(node.name)
        for text in texts
        if text
        for node in parse(text).find_all(exp.Column, exp.Literal)
        if not node.is_number
    }


def read_section(
    workspace: Workspace,
    inputs: Inputs,
    section: Files,
    heading: str,
    role: str,
    texts: Iterable[str | None],
    consume: Callable[[Records], int],
    reshaped: Callable[[Path], RecordFile | None] | None = None,
) -> None:
    """Open a section's files, and call `consume` on the records of each, or once on all if they are joined.

    `consume` returns the number of rows that it read. `texts` are the expressions that it will bind, whose names help
    to find each file's header. `reshaped` gives another view of a file, which is tried if the file as it stands lacks
    the study's columns.
    """
    paths = inputs.resolve(section.files, heading, role)
    keys = section.join_on if isinstance(section, Wave) else []
    wanted = names_used([*texts, section.where, *section.derive.values()]) | set(map(name_key, keys))

    def read(tables: list[RecordFile]) -> tuple[Records, int]:
        records = Records(workspace, tables, section, inputs.place(heading))
        with records.explained():
            return records, consume(records)

    def attempt(group: list[Path], careful: bool) -> None:
        """Read one file, or one group that is joined, and record each file's count of rows and its notes.

        A large text file goes straight to DuckDB unless `careful` is set. If it fails there, `Irregular` is raised, and
        this starts again with each row checked in Python.
        """
        with ThreadPoolExecutor(worker_count()) as pool:
            files = pool.map(lambda path: unpack(path, inputs), group)
            tables = [open_table(file, section, inputs, workspace.connection, wanted, careful) for file in files]
        try:
            records, rows = read(tables)
        except Irregular:
            return attempt(group, careful=True)
        except NoSuchColumn:
            if not (other := reshaped and reshaped(group[0])):
                raise
            tables = [other]
            records, rows = read(tables)
        for path, table in zip(group, tables):
            inputs.files[path]["rows"] = records.rows.get(table.name, rows)
            for note in table.notes:
                workspace.note(f"{role}_file", table.name, note)
        return None

    groups = [paths] if keys else [[path] for path in paths]
    for group in groups:
        attempt(group, careful=False)
