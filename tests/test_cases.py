"""Small made-up studies that once went wrong. Each is built, and must be right or say why it cannot be."""

import json
import shutil
import tomllib

import pytest

import chronic_db
from benchmarks.reference import reference_folder

FOLDERS = (".", "worth", "economics", "inputs", "recovery", "tables", "subgroups")
CASES = [
    path
    for folder in (FOLDERS if reference_folder() else ())
    for path in sorted((reference_folder() / "cases" / folder).glob("*/expected.toml"))
]


@pytest.mark.parametrize("expected", CASES, ids=lambda path: path.parent.name)
def test_small_studies_are_right_or_say_why_not(expected, tmp_path):
    wanted = tomllib.loads(expected.read_text())
    for file in expected.parent.iterdir():
        shutil.copyfile(file, tmp_path / file.name)

    def answer(study):
        db = chronic_db.build(tmp_path / study, report=False).db
        return db, [value for row in chronic_db.query(db, wanted.get("query", "select 1")).rows() for value in row]

    try:
        db, found = answer("study.toml")
        said = json.dumps(
            chronic_db.query(db, "select place, message, code from finding where severity = 'warning'").rows()
        )
    except chronic_db.InputError as error:
        found, said = None, str(error).replace(str(tmp_path), "")
    if not any(name in said.lower() for name in wanted.get("names", [])):
        right = answer(wanted["same_as"])[1] if "same_as" in wanted else wanted["value"]
        assert found == pytest.approx(right, abs=wanted.get("within", 0), rel=wanted.get("share", 0)), said
