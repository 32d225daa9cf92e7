"""Read one table of prevalence, with no model around it. All figures are made up."""

import tempfile
from pathlib import Path

from chronic_db.formats.files import Inputs
from chronic_db.prevalence_tables.read import read_tables
from chronic_db.store.connection import new_connection
from chronic_db.store.workspace import Workspace
from chronic_db.study.schema import Study

BANDS = {"18-44": (18, 44), "45-64": (45, 64), "65+": (65, 110)}
SHARES = {("male", 18): 0.021, ("male", 45): 0.112, ("male", 65): 0.234}
SHARES |= {("female", 18): 0.018, ("female", 45): 0.095, ("female", 65): 0.201}
CELLS = [(sex, band, SHARES[sex, ages[0]]) for sex in ("male", "female") for band, ages in BANDS.items()]


def read(folder, lines, name="t.csv", **keys):
    """The rows, and the findings' messages by their codes."""
    if lines is not None:
        (folder / name).write_text("\n".join(lines), encoding="utf-8")
    section = {"files": name} | ({} if "conditions" in keys else {"condition": "diabetes"}) | keys
    conditions = {name: {} for name in section.get("conditions", ["diabetes"])}
    study = Study(prevalence=[section], conditions=conditions, stationary={"ages": [20, 79]})
    workspace = Workspace(new_connection())
    with tempfile.TemporaryDirectory() as scratch:
        rows = read_tables(workspace, study, Inputs(Path("study.toml"), folder, Path(scratch)))
    return rows, {(one["severity"], one["check"]): one["message"] for one in workspace.findings}


def shares(rows):
    found = {(row["sex"], row["age"]): row["prevalence"] for row in rows}
    assert len(found) == len(rows)
    return found


def warnings(findings):
    return [code for severity, code in findings if severity == "warning"]
