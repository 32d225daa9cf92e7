"""Where the SQL, templates and examples are: inside the package when installed, beside it in a checkout."""

import os
from pathlib import Path

PathLike = str | os.PathLike[str]

PACKAGE = Path(__file__).parent
_ROOT = PACKAGE / "resources" if (PACKAGE / "resources").is_dir() else PACKAGE.parent

SQL = _ROOT / "sql"
REPORTS = _ROOT / "reports"
DATA = _ROOT / "data"


def cache_folder() -> Path:
    """The user's own, for what is slow to fetch or to make. Anything in it may be deleted."""
    from platformdirs import user_cache_path

    return Path(os.environ.get("CHRONIC_DB_CACHE") or user_cache_path("chronic-db", appauthor=False)).absolute()


def path_from(folder: Path, path: Path) -> str:
    """A path as a study in `folder` should write it: relative, unless it is on another of Windows' drives."""
    try:
        return Path(os.path.relpath(path.resolve(), folder.resolve())).as_posix()
    except ValueError:
        return path.resolve().as_posix()
