"""The US policy example, whose cost per health-adjusted year must not depend on the width of the age groups."""

from pathlib import Path
from typing import Any

import chronic_db
from chronic_db.paths import DATA

# Beside the example's own, an illustrative programme that begins in old age, where long steps do most harm.
LATE = {"annual_cost": 600, "changes": [{"condition": "diabetes", "incidence": 0.7, "ages": [65, 110]}]}


def gather_files(real: Path, folder: Path) -> Path:
    """Link the publishers' files that the US examples read into one folder."""
    folder.mkdir(exist_ok=True)
    for pattern in ("nhanes/*", "life_tables/Table0*", "publishers/wpp*"):
        for path in real.glob(pattern):
            (folder / path.name).symlink_to(path.resolve())
    return folder


def ratios_by_step(folder: Path) -> list[dict[str, Any]]:
    rows: dict[str, dict[str, Any]] = {}
    late = LATE | {"label": "Diabetes prevention from 65"}
    for step in (1, 5, 10):
        settings = {"uncertainty.replicates": 0, "stationary.step": step, "scenarios.late": late}
        db = chronic_db.build(
            DATA / "nhanes" / "nhanes_policy.toml", folder, folder / "policy.duckdb", False, set=settings
        )
        query = "select label, icer from appraisal_total join scenario using (scenario) where not standard"
        for label, icer in chronic_db.query(db, query).rows():
            rows.setdefault(label, {"programme": label})[f"step {step}"] = icer
    return list(rows.values())
