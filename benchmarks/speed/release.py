"""Whole builds, side by side with the first release's."""

import subprocess
import sys
from functools import partial
from pathlib import Path

from benchmarks.speed.timing import COMMAND, Cost, Row, in_turns, process, within
from chronic_db.paths import DATA

RELEASE = "662d45a"
_HMD = ["life_table={ male = 'mltper_1x1.txt', female = 'fltper_1x1.txt', year = 2010 }"]


def against_release(folder: Path, real: Path) -> list[Row]:
    """Both run the release's own study files, in this environment."""
    old = folder / "release"
    subprocess.run(["git", "clone", "-q", DATA.parent, old], check=True)
    subprocess.run(["git", "checkout", "-q", RELEASE], cwd=old, check=True)
    for checkout in (DATA.parent, old):  # An installed program is compiled already.
        subprocess.run([sys.executable, "-m", "compileall", "-q", checkout / "chronic_db"], check=True)
    rows = []
    canada, nhanes = old / "data" / "canada", old / "data" / "nhanes"
    forty = ["uncertainty.replicates=40"]
    for work, study, data, settings, runs in (
        ("The Canadian example", canada / "canada.toml", canada, [], 21),
        ("US forecast, ten conditions, 40 replicates", nhanes / "nhanes_cohort.toml", real / "nhanes", forty, 5),
        ("Pooled NHANES, 200 replicates", nhanes / "nhanes.toml", real / "nhanes", _HMD, 15),
    ):
        arguments = ["build", study, "--data", data, "--no-report"]
        arguments += [part for setting in settings for part in ("--set", setting)]
        ours, theirs = in_turns(
            partial(_build, arguments, DATA.parent, folder), partial(_build, arguments, old, folder), runs
        )
        rows.append(within(f"{work} ({ours.megabytes:.0f} MB)", ours.seconds, f"commit {RELEASE}", theirs.seconds))
    return rows


def _build(arguments: list[object], checkout: Path, folder: Path) -> Cost:
    """Build once, from nothing, with the code of one checkout."""
    database = folder / "beside_release.duckdb"
    own_code = {"PYTHONSAFEPATH": "1", "PYTHONPATH": str(checkout)}  # or the working folder's would run both times
    cost = process([*COMMAND, *arguments, "--db", database], 1, own_code)
    database.unlink()
    return cost
