"""Put finished files in place, so that a crash at any moment leaves the old one or the new one, whole."""

import errno
import os
import shutil
import stat
from collections.abc import Iterator
from contextlib import ExitStack, closing, contextmanager, suppress
from pathlib import Path
from uuid import uuid4

import duckdb

from chronic_db.errors import BusyError, InputError
from chronic_db.fingerprint import stamp
from chronic_db.store.connection import attach, is_held_open, new_connection, open_database

_ACCESS_LIST = "system.posix_acl_access"
_OUT_OF_ROOM = ("No space left", "File too large", "Disk quota", "max_temp_directory_size", "not enough space")


def beside(path: Path, ending: str) -> Path:
    """Name a hidden file or folder next to `path`, so that a.duckdb and "lock" give .a.duckdb.lock."""
    return path.with_name(f".{path.name}.{ending}")


def replace(finished: Path, target: Path) -> None:
    """Flush a finished file to the disk, give it the old one's permissions, and rename it over that one."""
    with finished.open("rb+") as file:
        os.fsync(file.fileno())
    if target.exists():
        _copy_access(target, finished)
    finished.replace(target)


def _copy_access(old: Path, new: Path) -> None:
    """Give the new file the old one's owner, group, mode and access list, as far as this user may.

    If the group cannot be kept, and its members would then be unable to read the file, refuse.
    """
    status = old.stat()
    for owner in (status.st_uid, -1) if hasattr(os, "chown") else ():  # only root can give a file away
        with suppress(OSError):
            os.chown(new, owner, status.st_gid)
            break
    # This is true if the group may read and others may not. The shift lines the group's bits up with the others'.
    group_only = (status.st_mode & stat.S_IRWXG) >> 3 & ~status.st_mode & stat.S_IROTH
    if new.stat().st_gid != status.st_gid and group_only:
        raise InputError(
            f"{old} belongs to a group ({status.st_gid}) that you are not in, so a new file would lock its members out."
            " It was left as it was. Join that group, or change the file's."
        )
    shutil.copymode(old, new)
    if hasattr(os, "getxattr"):
        with suppress(OSError):  # most files have no access list
            os.setxattr(new, _ACCESS_LIST, os.getxattr(old, _ACCESS_LIST))


@contextmanager
def writing_to(target: Path) -> Iterator[None]:
    """Explain a full disk, a folder that cannot be written to, or too little memory."""
    try:
        yield
    except (OSError, duckdb.Error) as error:
        if getattr(error, "errno", None) == errno.ENOSPC or any(words in str(error) for words in _OUT_OF_ROOM):
            raise InputError(
                f"{target}: there is no space left on its disk, so it was left as it was. Free some."
            ) from None
        if isinstance(error, duckdb.OutOfMemoryException):
            raise InputError(
                f"{target}: out of memory. Raise CHRONIC_DB_MEMORY, or use fewer conditions or subgroups."
            ) from None
        if isinstance(error, OSError) and error.filename:
            raise InputError(
                f"{target} was not written: {error.strerror} ({error.filename}). Choose another place."
            ) from None
        raise


@contextmanager
def staged(target: Path) -> Iterator[Path]:
    """A path to write to, which becomes `target` if all goes well."""
    target = target.resolve()
    with writing_to(target):
        target.parent.mkdir(parents=True, exist_ok=True)
        # On Windows, `tempfile` gives its folders an access list for their owner alone, which the file would keep.
        folder = beside(target, uuid4().hex)
        folder.mkdir()
        try:
            yield folder / f"staged{target.suffix}"
            _replace_unless_open(folder / f"staged{target.suffix}", target)
        finally:
            shutil.rmtree(folder, ignore_errors=True)


def _replace_unless_open(finished: Path, target: Path) -> None:
    """Put a finished file in the place of `target`, or raise BusyError if Windows says that it is in use."""
    try:
        replace(finished, target)
    except PermissionError as error:
        if not is_held_open(error):
            raise
        raise BusyError(f"{target} is open in another program. Close it there, then try again.") from None


class Claim:
    """The sole right to replace a database, with an empty scratch folder on the same disk."""

    def __init__(self, database: Path) -> None:
        self.database, self.scratch = database, beside(database, "building")
        shutil.rmtree(self.scratch, ignore_errors=True)  # what a killed build left
        _apply_log(database)
        self._found = self._state()
        self.scratch.mkdir()

    def _state(self) -> tuple[str | None, bool]:
        """Give what shows whether anybody has written to the database: its size and times, and whether it has a log."""
        return stamp(self.database) if self.database.exists() else None, _log_of(self.database).exists()

    def replace_with(self, new: Path) -> None:
        """Put the file `new` in the database's place, or raise BusyError if the database has changed since the claim.

        Windows cannot rename over an open file, so the old one is closed first. A writer could slip in at that moment.
        The old file therefore keeps a second name (a hard link) until it is known that none did. If one did, the old
        file is put back.
        """
        changed = BusyError(f"{self.database} was changed during the build, and was left as it is. Build again.")
        if not self.database.exists():
            if self._state() != self._found:
                raise changed
            return replace(new, self.database)
        old = self.scratch / "old.duckdb"
        with closing(open_database(self.database)):  # a reader keeps writers out, but not other readers
            if self._state() != self._found:
                raise changed
            written = self.database.stat().st_mtime_ns
            try:
                os.link(self.database, old)
            except OSError:  # a disk with no hard links
                if os.name == "posix":
                    return replace(new, self.database)
        try:
            replace(new, self.database)
        except PermissionError:
            if os.name == "posix":
                raise
            raise BusyError(f"{self.database} is open in another program. Close it there, then try again.") from None
        if old.exists() and not self._left_alone(old, written):
            old.replace(self.database)
            raise changed
        return None

    def _left_alone(self, old: Path, written: int) -> bool:
        """Say whether the replaced file `old` has no writer and no log, and was last modified at `written`."""
        try:
            open_database(old).close()
        except BusyError:
            return False
        return old.stat().st_mtime_ns == written and not _log_of(self.database).exists()


@contextmanager
def claiming(database: Path) -> Iterator[Claim]:
    """Hold the lock that lets one build at a time replace a database, and clear its scratch folder afterwards."""
    from filelock import FileLock, Timeout

    with writing_to(database), ExitStack() as stack:
        database.parent.mkdir(parents=True, exist_ok=True)
        try:
            stack.enter_context(FileLock(beside(database, "lock"), timeout=0))
        except Timeout:
            raise BusyError(f"{database}: another build is running. Try again when it has finished.") from None
        claim = Claim(database)
        stack.callback(shutil.rmtree, claim.scratch, ignore_errors=True)
        yield claim


def _log_of(database: Path) -> Path:
    """Give the path of DuckDB's write-ahead log, which holds changes that are not yet in the database itself."""
    return database.with_name(database.name + ".wal")


def _apply_log(database: Path) -> None:
    """Write into the database any changes that a crashed client left in DuckDB's log, so that the log goes.

    Otherwise DuckDB would replay the log into the new file that takes the database's name.
    """
    log = _log_of(database)
    if log.exists() and not database.exists():
        raise InputError(f"{log} is the log of a database that is gone. Put that database back, or move the log away.")
    if log.exists():
        open_database(database).close()  # is it ours?
        with closing(new_connection()) as connection:
            try:
                attach(connection, database, "old", read_only=False)
            except BusyError:
                raise BusyError(
                    f"{database} has changes in {log.name} that cannot be applied while another program has it open."
                    " Close it there, then try again."
                ) from None
            connection.execute("checkpoint old")
