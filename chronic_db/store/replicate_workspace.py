"""Run the survey's own SQL on a replicate's numbers, in a small database apart from the one being built."""

from collections.abc import Iterator, Mapping
from contextlib import closing, contextmanager
from threading import Thread, current_thread, local

from chronic_db.sql_text import identifier
from chronic_db.store.catalog import ancestors, relation
from chronic_db.store.connection import ArrowStream, Connection, keep_to_one_core, new_connection
from chronic_db.store.workspace import Workspace


class ReplicateWorkspace(Workspace):
    """A relation made from anything that the replicate wrote is made again. Any other is copied from the survey's."""

    def __init__(self, survey: Workspace, database: str, owner: Thread) -> None:
        super().__init__(keep_to_one_core(new_connection()))
        self._survey, self._database, self._owner = survey, database, owner
        self._copied: set[str] = set()

    def make(self, *names: str, fill: Mapping[str, str] | None = None) -> None:
        """Make each relation that follows from this replicate's own rows, and copy any other from the survey's.

        A replicate is one of the reruns from which the intervals come. A macro has no rows to copy, so it is always
        made.
        """
        for name in names:
            if name in self._copied or name in self.made:
                continue
            if "macro" in relation(name).kind or self._varies(name):
                super().make(name, fill=fill)
            else:
                self._copy(name)

    def _varies(self, name: str) -> bool:
        """Say whether a relation is made, at any remove, from a table that this replicate wrote."""
        written = {made for made in self.made if relation(made).is_written}
        return not written.isdisjoint({name, *ancestors(name)})

    def _copy(self, name: str) -> None:
        """Copy a relation from the main build's workspace, `_survey`, into this one.

        Only the thread that owns that workspace may use its connection, or make relations there. Any other thread reads
        through a cursor of its own, which cannot see temporary relations.
        """
        if current_thread() is self._owner:
            self._survey.make(name)
            self._copy_through(self._survey.connection, name)
        elif name in self._survey.made and not relation(name).temporary:
            with closing(self._survey.connection.cursor()) as cursor:
                self._copy_through(cursor.execute(f"use {identifier(self._database)}"), name)
        else:
            raise RuntimeError(f"{name} is not in the survey's file, so another thread cannot copy it.")

    def _copy_through(self, source: Connection, name: str) -> None:
        """Stream a relation's rows from the `source` connection into a table of the same name here."""
        self.connection.register("incoming", ArrowStream(source.sql(f"from {name}")))
        self.connection.execute(f"create table {name} as from incoming")
        self._copied.add(name)

    def _select(self, name: str) -> str:
        """Give the SQL that reads a relation. Refuse one that would be the same in every replicate."""
        if not self._varies(name):
            raise RuntimeError(f"{name} is made from nothing that this replicate wrote, so it would be the survey's.")
        return super()._select(name)

    def clear(self) -> None:
        """Drop the replicate's own relations. The copies serve the next one too."""
        while self.made:
            name = self.made.pop()
            self.connection.execute(f"drop {relation(name).kind} {name}")


class ReplicateWorkspaces:
    """Keeps a workspace for each thread that runs replicates."""

    def __init__(self, survey: Workspace) -> None:
        self._survey, self._owner, self._own = survey, current_thread(), local()
        self._database = survey.connection.execute("select current_database()").fetchall()[0][0]

    @contextmanager
    def clean(self) -> Iterator[Workspace]:
        """Lend this thread's workspace, and empty it of the replicate's relations afterwards."""
        if not hasattr(self._own, "workspace"):
            self._own.workspace = ReplicateWorkspace(self._survey, self._database, self._owner)
        try:
            yield self._own.workspace
        finally:
            self._own.workspace.clear()
