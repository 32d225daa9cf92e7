"""Where the publishers' own files are, which the project may not redistribute. docs/development.md lists them."""

import os
from pathlib import Path


def reference_folder() -> Path | None:
    folder = Path(os.environ.get("CHRONIC_DB_REFERENCE", Path(__file__).parents[2] / "shared"))
    return folder if (folder / "real").is_dir() else None
