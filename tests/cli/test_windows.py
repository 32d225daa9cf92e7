"""What Windows does differently, imitated."""

import csv
import io
import ntpath
import os
import subprocess
import sys
import tomllib
from pathlib import Path

import duckdb
import pytest

import chronic_db
from chronic_db.cli import main
from chronic_db.errors import BusyError
from chronic_db.store import connection
from chronic_db.store.publish import staged
from tests.support import COMMAND

pytestmark = pytest.mark.quick


def test_a_file_is_staged_in_a_folder_that_inherits_its_access(tmp_path, monkeypatch):
    """Python gives a folder made with the mode 700 an access list of its own, which files in it then keep."""
    modes, make = [], os.mkdir
    monkeypatch.setattr(os, "mkdir", lambda path, mode=0o777: (modes.append(mode), make(path, mode))[1])
    with staged(tmp_path / "out.csv") as draft:
        draft.write_text("a")
    assert set(modes) == {0o777}
    assert [path.name for path in tmp_path.iterdir()] == ["out.csv"]


def test_a_file_on_another_drive_is_named_in_full(project, monkeypatch):
    monkeypatch.setattr(os.path, "relpath", lambda *_: ntpath.relpath("D:/data", "C:/studies"))
    study = chronic_db.init(project.folder / "survey.csv", out=project.folder / "new.toml")
    assert tomllib.loads(study.read_text())["survey"][0]["files"] == [(project.folder / "survey.csv").as_posix()]


def test_csv_on_standard_output_is_utf8_whatever_the_code_page(canada):
    arguments = [*COMMAND, "query", canada.db, "select '北海道 é' as place", "--format", "csv"]
    printed = subprocess.run(arguments, capture_output=True, env=os.environ | {"PYTHONIOENCODING": "cp1252"}).stdout
    assert printed.decode() == "place\n北海道 é\n"


def test_line_ends_within_a_csv_cell_are_not_translated(canada, monkeypatch):
    written = io.BytesIO()
    monkeypatch.setattr(sys, "stdout", io.TextIOWrapper(written, "cp1252", newline="\r\n"))
    assert main(["query", str(canada.db), "select 'a' || chr(10) || 'b' as text", "--format", "csv"]) == 0
    assert list(csv.reader(io.StringIO(written.getvalue().decode(), newline=""))) == [["text"], ["a\nb"]]


def test_a_busy_database_is_known_in_any_language(canada, monkeypatch):
    class German:
        def execute(self, _):
            raise duckdb.IOException("Der Prozess kann nicht auf die Datei zugreifen.")

    def refuse(*_):
        raise PermissionError(13, "Zugriff verweigert")

    monkeypatch.setattr(sys, "platform", "win32")
    monkeypatch.setattr(Path, "open", refuse)
    with pytest.raises(BusyError, match="in another program"):
        connection.attach(German(), canada.db, "old")


def test_an_export_over_an_open_workbook_says_to_close_it(canada, tmp_path, monkeypatch):
    def refuse(*_):
        error = PermissionError(13, "Le processus ne peut pas accéder au fichier")
        error.winerror = 32
        raise error

    monkeypatch.setattr(Path, "replace", refuse)
    with pytest.raises(BusyError, match="Close it there"):
        chronic_db.export(canada.db, tmp_path / "out.xlsx", relations=["study"])


@pytest.mark.parametrize("path", [r"C:\Users\me\survey.csv", r"data\survey.csv", r"data\new\table.csv"])
def test_a_backslash_in_a_path_gets_a_hint(project, path):
    project.edit("survey.csv", path)
    with pytest.raises(chronic_db.InputError, match="forward slashes"):
        project.check()
