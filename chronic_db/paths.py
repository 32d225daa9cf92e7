"""Where the SQL, templates and examples are: inside the package when installed, beside it in a checkout."""

from pathlib import Path

PACKAGE = Path(__file__).parent
_ROOT = PACKAGE / "resources" if (PACKAGE / "resources").is_dir() else PACKAGE.parent

SQL = _ROOT / "sql"
REPORTS = _ROOT / "reports"
DATA = _ROOT / "data"
