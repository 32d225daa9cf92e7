"""Whole builds, side by side with the first release's."""

import subprocess
from pathlib import Path

from benchmarks.speed.timing import COMMAND, Row, process, within
from chronic_db.paths import DATA

RELEASE = "662d45a"
_HMD = ["life_table={ male = 'mltper_1x1.txt', female = 'fltper_1x1.txt', year = 2010 }"]


def against_release(folder: Path, real: Path) -> list[Row]:
    """Both run the release's own study files, in this environment."""
    old = folder / "release"
    subprocess.run(["git", "clone", "-q", DATA.parent, old], check=True)
    subprocess.run(["git", "checkout", "-q", RELEASE], cwd=old, check=True)
    rows = []
    canada, nhanes = old / "data" / "canada", old / "data" / "nhanes"
    forty = ["uncertainty.replicates=40"]
    for work, study, data, settings in (
        ("The Canadian example", canada / "canada.toml", canada, []),
        ("US forecast, ten conditions, 40 replicates", nhanes / "nhanes_cohort.toml", real / "nhanes", forty),
        ("Pooled NHANES, 200 replicates", nhanes / "nhanes.toml", real / "nhanes", _HMD),
    ):
        arguments = ["build", study, "--data", data, "--force", "--no-report"]
        arguments += [part for setting in settings for part in ("--set", setting)]
        safe = {"PYTHONSAFEPATH": "1"}  # or the working folder's code would run both times
        ours = process([*COMMAND, *arguments, "--db", folder / "ours.duckdb"], 3, safe)
        theirs = process([*COMMAND, *arguments, "--db", folder / "old.duckdb"], 3, safe | {"PYTHONPATH": str(old)})
        rows.append(within(f"{work} ({ours.megabytes:.0f} MB)", ours.seconds, f"commit {RELEASE}", theirs.seconds))
        for name in ("ours", "old"):
            (folder / f"{name}.duckdb").unlink()
    return rows
