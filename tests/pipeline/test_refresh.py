"""Builds left to cron, with real processes beside them."""

import json
import os
import re
import signal
import subprocess
import sys
import time
from contextlib import contextmanager
from pathlib import Path

import duckdb
import polars as pl
import pytest

import chronic_db
from chronic_db import paths
from chronic_db.pipeline import assemble
from chronic_db.pipeline.freshness import program_hash
from tests.support import COMMAND, ROOT, command, people

HEALTHY = "select healthy_years from life_expectancy where scenario = 'baseline' and sex = 'male' and age = 20"
CLIENT = """
import duckdb, sys
connection = duckdb.connect(sys.argv[1], read_only=sys.argv[2] == "read")
for line in sys.stdin:
    print(connection.execute(line).fetchall(), flush=True)
"""


@contextmanager
def client(db, mode):
    """Another process with the file open. It is killed at the end, so it closes nothing."""
    with subprocess.Popen(
        [sys.executable, "-c", CLIENT, db, mode], stdin=subprocess.PIPE, stdout=subprocess.PIPE, text=True
    ) as process:

        def ask(sql):
            print(sql, file=process.stdin, flush=True)
            return process.stdout.readline()

        try:
            assert ask("select 1")
            yield ask
        finally:
            process.kill()


def start(project, *arguments):
    return subprocess.Popen(
        [*COMMAND, "build", project.study, "--force", *arguments],
        stdout=subprocess.PIPE,
        stderr=subprocess.PIPE,
        text=True,
    )


def wait_for(path):
    for _ in range(6000):
        if path.exists():
            return
        time.sleep(0.01)
    raise AssertionError(f"{path} never appeared")


def test_nothing_is_done_until_something_changes(project):
    assert project.build(report=True).status == "built"
    stamps = [path.stat().st_mtime_ns for path in (project.db, project.db.with_suffix(".html"))]
    project.survey(people())  # the same bytes, written again
    done = command("build", project.study)
    assert (done.stdout.startswith("Nothing has changed"), done.stderr) == (True, "")
    assert stamps == [path.stat().st_mtime_ns for path in (project.db, project.db.with_suffix(".html"))]
    project.db.with_suffix(".html").unlink()
    assert project.build(report=True).status == "unchanged"
    assert project.db.with_suffix(".html").exists()
    before = (project.folder / "life_table.csv").stat()
    project.edit("male,0,0.00577", "male,0,0.00578", "life_table.csv")
    os.utime(project.folder / "life_table.csv", ns=(before.st_atime_ns, before.st_mtime_ns))
    assert project.build().status == "built"
    assert project.build({"survey.0.files": ["survey*.csv"]}).status == "built"
    project.survey(people(100, 5), "survey2.csv")
    assert project.build({"survey.0.files": ["survey*.csv"]}).status == "built"
    with duckdb.connect(project.db) as connection:
        connection.execute("update build set program_hash = 'older'")
    assert project.build({"survey.0.files": ["survey*.csv"]}).status == "built"


def test_editing_scenarios_does_not_read_the_surveys_and_gives_the_same_numbers(project, monkeypatch):
    overrides = {"uncertainty.replicates": 10, "services.visits": "doctor_visits"}
    project.build(overrides)
    project.edit(
        "[uncertainty]", '[scenarios.new]\nchanges = [{ condition = "cancer", incidence = 0.9 }]\n[uncertainty]'
    )
    with monkeypatch.context() as patch:
        patch.delattr(assemble, "read_surveys")
        project.build(overrides)
    reused = [project.sql(f"from {name}") for name in ("scenario_effect", "source_file", "finding")]
    project.build(overrides, force=True)
    assert all(
        old.equals(project.sql(f"from {name}"))
        for old, name in zip(reused, ("scenario_effect", "source_file", "finding"))
    )
    assert "new" in reused[0]["scenario"]


def test_a_refresh_says_what_changed_and_readers_keep_their_view(project):
    project.build()
    before = project.value(HEALTHY)
    project.survey(people(4000, 1))
    with client(project.db, "read") as ask, chronic_db.connect(project.db) as own:
        done = command("build", project.study, "--json", "--no-report")
        assert ask(HEALTHY).strip() == str([(before,)])
        assert own.sql(HEALTHY).item() == before != project.value(HEALTHY)
    outcome = json.loads(done.stdout)
    (headline,) = (
        row for row in outcome["headlines"] if (row["sex"], row["measure"]) == ("male", "healthy years at 20")
    )
    assert (outcome["build_id"], headline["before"], headline["value"]) == (
        2,
        pytest.approx(before),
        pytest.approx(project.value(HEALTHY)),
    )
    assert "\x1b" not in done.stderr


def test_analysts_work_survives_with_its_comments(project):
    project.build(
        {
            "services.visits": "doctor_visits",
            "published": {"source": "x", "files": [str(ROOT / "data/canada/published_survivors.csv")]},
        }
    )
    with duckdb.connect(project.db) as connection:
        connection.execute(
            """
            create schema mine;
            create sequence mine.n;
            create table mine."odd ""name" (id int primary key default nextval('mine.n'), note text);
            insert into mine."odd ""name" (note) values ('kept');
            comment on column mine."odd ""name".note is 'A column';
            create table outcome as select 7 as x;
            create view my_view as select count(*) from flow, outcome;
            comment on view my_view is 'A view';
            create macro twice(x) as 2 * x;
            comment on macro twice is 'A macro';
            create macro ages(n) as table from range(n);
            create view will_break as from published_comparison;
            """
        )
    for _ in range(2):
        built = project.build(force=True)
    assert project.sql(
        'select note, twice(id), (from my_view), (select count(*) from ages(3)), (from outcome) from mine."odd ""name"'
    ).row(0) == ("kept", 2, 792, 3, 7)
    assert {"A view", "A macro"} <= set(chronic_db.describe(project.db)["description"])
    assert project.value("select comment from duckdb_columns() where column_name = 'note'") == "A column"
    assert built.findings.filter(check="broken_view")["place"].item() == "will_break"
    assert "published_comparison" in project.value("select definition from broken_view")


def test_a_name_that_the_build_needs_is_not_taken_from_an_analyst(project):
    with duckdb.connect(project.build().db) as connection:
        connection.execute("create table hazard_ratio as select 1 as mine")
    with pytest.raises(chronic_db.InputError, match="of yours called hazard_ratio"):
        project.build({"stationary.conditions": ["cancer"], "conditions.cancer.hazard_ratio": 2})
    assert project.value("from hazard_ratio") == 1


def test_a_writer_stops_the_build_and_its_unapplied_log_is_kept(project):
    project.build()
    with client(project.db, "write") as ask:
        ask("create table unsaved as select 42")
        done = command("build", project.study, "--force")
        assert (done.returncode, "open for writing" in done.stderr) == (4, True)
    assert Path(f"{project.db}.wal").exists()
    with client(project.db, "read"):
        assert command("build", project.study, "--force").returncode == 4
    project.build(force=True)
    assert project.value("from unsaved") == 42
    assert not Path(f"{project.db}.wal").exists()


def test_work_done_during_a_build_is_not_lost(project, monkeypatch):
    project.build()
    finish = assemble.assemble

    def interrupted(*arguments):
        record = finish(*arguments)
        with client(project.db, "write") as ask:
            ask("create table late as select 1")
        return record

    with monkeypatch.context() as patch:
        patch.setattr(assemble, "assemble", interrupted)
        with pytest.raises(chronic_db.BusyError, match="changed during the build"):
            project.build(force=True)
    project.build(force=True)
    assert project.value("from late") == 1


def test_files_that_are_not_ours_are_never_overwritten(project):
    with duckdb.connect(project.folder / "other.duckdb") as connection:
        connection.execute("create table build as select 1")
    for flag, name in (
        ("--db", "other.duckdb"),
        ("--db", "survey.csv"),
        ("--report", "survey.csv"),
        ("--report", "study.toml"),
    ):
        before = (project.folder / name).read_bytes()
        done = command("build", project.study, "--force", flag, project.folder / name)
        assert (done.returncode, "left alone" in done.stderr) == (2, True)
        assert (project.folder / name).read_bytes() == before


def test_of_two_builds_at_once_the_second_exits_4(project):
    first = start(project, "--no-report")
    wait_for(project.folder / ".study.duckdb.building")
    first.send_signal(signal.SIGSTOP)
    second = command("build", project.study, "--json")
    first.send_signal(signal.SIGCONT)
    first.communicate()
    assert (first.returncode, second.returncode, json.loads(second.stdout)["status"]) == (0, 4, "failed")


def test_killed_at_any_moment_it_leaves_whole_files_and_the_next_run_clears_up(project):
    page = project.build(report=True).report
    expected, tidy, began = project.value(HEALTHY), set(project.folder.iterdir()), time.monotonic()
    start(project).communicate()
    duration, untidy = time.monotonic() - began, 0
    for moment in (0.3, 0.6, 0.8, 0.9, 0.95, 0.99):
        process = start(project)
        time.sleep(moment * duration)
        process.kill()
        process.communicate()
        untidy += set(project.folder.iterdir()) != tidy
        assert project.value(HEALTHY) == expected
        assert re.search(r"</html>\s*<!-- chronic-db report \w+ -->\s*$", page.read_text()[-200:])
    assert untidy
    assert command("build", project.study).returncode == 0
    assert set(project.folder.iterdir()) == tidy


@pytest.mark.parametrize("spare", [0.02, 0.5, 1.05])
def test_a_full_disk_leaves_the_previous_files_whole(project, spare):
    if subprocess.run("unshare -rm true", shell=True, capture_output=True).returncode:
        pytest.skip("needs Linux user namespaces, to mount a small disk")
    built = project.build(report=True)
    size = built.report.stat().st_size + int(project.db.stat().st_size * (1 + spare))
    script = f"""mkdir small && mount -t tmpfs -o size={size} tmpfs small && cp study.duckdb study.html small || exit
        {" ".join(COMMAND)} build study.toml --force --db small/study.duckdb --report small/study.html
        echo $?; cmp study.duckdb small/study.duckdb && cmp study.html small/study.html && ls -A small"""
    done = subprocess.run(["unshare", "-rm", "sh", "-c", script], cwd=project.folder, capture_output=True, text=True)
    assert set(done.stdout.split()) - {".study.duckdb.lock"} == {"2", "study.duckdb", "study.html"}, done.stderr
    assert "no space left" in done.stderr


def test_strict_publishes_nothing_when_there_is_a_warning(project):
    done = command("build", project.study, "--strict")
    assert (done.returncode, "assumption" in done.stderr, project.db.exists()) == (3, True, False)
    project.build()
    assert command("build", project.study, "--strict", "--no-report").returncode == 3
    assert (
        command(
            "build",
            project.study,
            "--strict",
            "--no-report",
            "--set",
            "stationary.mortality=ras",
            "--set",
            "stationary.step = 10",
        ).returncode
        == 0
    )


def test_the_documented_refresh_script_runs(project):
    project.edit("ages =", 'mortality = "ras"\nstep = 10\nages =')
    environment = os.environ | {"PATH": f"{Path(sys.executable).parent}{os.pathsep}{os.environ['PATH']}"}

    def refresh():
        return subprocess.run(
            ["sh", ROOT / "docs" / "refresh.sh", project.study, project.folder / "public"],
            env=environment,
            capture_output=True,
            text=True,
        )

    first, second = refresh(), refresh()
    assert (first.returncode, second.returncode, second.stdout, second.stderr) == (0, 0, "", ""), first.stderr
    assert chronic_db.query(project.folder / "public" / "study.duckdb", HEALTHY).item() == project.value(HEALTHY)
    project.survey(people().with_columns(weight=pl.lit(-1)))
    failed = refresh()
    assert (failed.returncode, "negative" in failed.stderr) == (2, True)


@pytest.mark.quick
def test_a_new_word_in_the_vocabulary_is_a_new_program(tmp_path, monkeypatch):
    monkeypatch.setattr(paths, "PACKAGE", tmp_path)
    (tmp_path / "records").mkdir()
    hashes = set()
    for words in ("male", "male|hombre"):
        (tmp_path / "records" / "vocabulary.toml").write_text(words)
        hashes.add(program_hash.__wrapped__())
    assert len(hashes) == 2
