"""Accounting identities, run in every build.

Each is a query under sql/temporary/checks/ that returns the rows that break it.
"""

from collections.abc import Iterable

from chronic_db.errors import ChronicDbError
from chronic_db.store.catalog import relation
from chronic_db.store.connection import on_every_core
from chronic_db.store.workspace import Workspace


def run_checks(workspace: Workspace, names: Iterable[str]) -> None:
    """Stop the build at the first of these checks that returns any row.

    Each check is a query for the rows that break an accounting identity. Its last digits are never published, so it may
    run on every core.
    """
    with on_every_core(workspace.connection):
        for name in names:
            if broken := workspace.rows(name):
                raise ChronicDbError(
                    f"The check {name} failed, so nothing was published. It requires: {relation(name).description}"
                    f" {len(broken):,} rows break it, such as {broken[0]}. This is a fault in chronic-db; please report"
                    " it."
                )
