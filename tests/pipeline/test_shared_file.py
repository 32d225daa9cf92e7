"""A refresh of a file that colleagues use too."""

import os
import shutil
import subprocess
import sys
from pathlib import Path

import duckdb
import pytest

import chronic_db
from chronic_db.store import publish
from tests.support import Project


@pytest.fixture(scope="module")
def built_once(tmp_path_factory):
    return Project(tmp_path_factory.mktemp("built")).build({"stationary.mortality": "ras"})


@pytest.fixture
def built(project, built_once):
    shutil.copyfile(built_once.db, project.db)
    return project


def refresh(project, **options):
    return project.build({"stationary.mortality": "ras"}, force=True, **options)


def test_its_group_is_kept(built):
    groups = [4321] if os.getuid() == 0 else list(set(os.getgroups()) - {os.getgid()})
    if not groups:
        pytest.skip("needs a second group")
    os.chown(built.db, -1, groups[0])
    built.db.chmod(0o660)
    refresh(built)
    assert (built.db.stat().st_gid, built.db.stat().st_mode & 0o777) == (groups[0], 0o660)


def test_a_trigger_stops_the_refresh_and_an_index_is_kept(built):
    with duckdb.connect(built.db) as connection:
        connection.execute("create index mine on life_table (age)")
    refresh(built)
    assert built.value("select index_name from duckdb_indexes()") == "mine"
    with duckdb.connect() as connection:
        connection.execute(
            f"attach '{built.db}' as db (storage_version 'v2.0.0'); use db; create table a (i int); create table"
            f" b (i int)"
        )
        connection.execute("create trigger audit after insert on a for each statement insert into b values (1)")
    before = built.db.read_bytes()
    with pytest.raises(chronic_db.InputError, match="trigger audit"):
        refresh(built)
    assert built.db.read_bytes() == before


def test_a_view_over_something_outside_is_not_called_broken(built, monkeypatch, tmp_path_factory):
    with monkeypatch.context() as patch, duckdb.connect(built.db) as connection:
        patch.chdir(tmp_path_factory.mktemp("theirs"))
        connection.execute("copy (select 1 as n) to 'own.csv'; create view from_file as from 'own.csv'")
        connection.execute("attach 'own.duckdb' as own; create table own.t (n int)")
        connection.execute("create view attached as from own.t; create view in_full as from own.main.t")
    found = refresh(built, strict=True).findings
    assert found.filter(check="untried_view")["place"].to_list() == ["attached, from_file, in_full"]


@pytest.mark.parametrize("stays", [False, True])
def test_it_is_closed_for_the_rename_and_a_writer_who_slips_in_loses_nothing(built, monkeypatch, stays):
    replace, writers = publish.replace, []

    def slipping_in(new, target):
        if target == built.db.resolve():
            assert target not in [link.resolve() for link in Path("/dev/fd").iterdir()]
            code = (
                "import duckdb, sys; c = duckdb.connect(sys.argv[1]); c.sql('create table t as select 7');"
                " print(flush=True); sys.stdin.read(); c.close()"
            )
            writers.append(
                subprocess.Popen([sys.executable, "-c", code, target], stdin=subprocess.PIPE, stdout=subprocess.PIPE)
            )
            writers[0].stdout.readline()
            if not stays:
                writers[0].communicate()
        replace(new, target)

    monkeypatch.setattr(publish, "replace", slipping_in)
    with pytest.raises(chronic_db.BusyError):
        refresh(built)
    if stays:
        writers[0].communicate()
    assert built.value("from t") == 7
