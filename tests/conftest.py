"""Fixtures that many tests share. Databases built for a whole run must not be changed by a test."""

import gc
import os
from contextlib import ExitStack, closing
from functools import cache

import pytest
from hypothesis import HealthCheck, settings

import chronic_db
from benchmarks.reference import reference_folder
from benchmarks.validation import divided, recovery, worth
from benchmarks.validation.continuous import forecast_keys
from chronic_db.examples.process import Process
from chronic_db.examples.synthetic import write_synthetic
from chronic_db.fingerprint import stamp
from chronic_db.paths import DATA
from chronic_db.store.connection import open_database
from tests.support import Project

FOLDERS_THAT_TEST_THE_FILE = ("cli", "commands", "pipeline", "project", "promises", "reporting", "store")

settings.register_profile(
    "seeded", derandomize=True, deadline=None, max_examples=60, database=None, suppress_health_check=list(HealthCheck)
)
settings.load_profile("seeded")


def pytest_collection_finish():
    """All that the tests import lasts to the end, so Python need not search it for rubbish again and again."""
    gc.freeze()
    gc.set_threshold(50_000)


@pytest.hookimpl(wrapper=True)
def pytest_runtest_makereport():
    report = yield
    if report.skipped and not hasattr(report, "wasxfail") and os.environ.get("CI"):
        report.outcome = "failed"
        report.longrepr = f"No test may skip in CI: {report.longrepr}"
    return report


@pytest.fixture(scope="session", autouse=True)
def own_cache(tmp_path_factory):
    """The tests leave the user's cache alone."""
    with pytest.MonkeyPatch.context() as patch:
        patch.setenv("CHRONIC_DB_CACHE", str(tmp_path_factory.mktemp("cache")))
        yield


@pytest.fixture(autouse=True)
def comments_only_where_they_are_read(request, monkeypatch):
    """Storing some 800 comments is a tenth of a small build, and the tests of numbers never read them.

    Each is still looked up, so a column with no meaning fails there too. Shared builds and the real command store them.
    """
    if request.path.parent.name not in FOLDERS_THAT_TEST_THE_FILE:
        monkeypatch.setattr("chronic_db.store.comments.run_together", lambda connection, statements: None)


@pytest.fixture(autouse=True)
def a_database_is_opened_once_for_a_test_of_numbers(request, monkeypatch):
    """Opening a database takes ten times as long as a small query. Tests of the commands open it anew for each."""
    with ExitStack() as stack:

        @cache
        def opened(path, _stamp):
            return stack.enter_context(closing(open_database(path)))

        def cursor(path):
            return opened(path, stamp(path)).cursor().execute("use chronic_db")

        if request.path.parent.name not in FOLDERS_THAT_TEST_THE_FILE:
            monkeypatch.setattr("chronic_db.commands.query.open_database", cursor)
        yield


@pytest.fixture(scope="session")
def reference():
    if not (folder := reference_folder()):
        pytest.skip("needs the publishers' files: see docs/development.md")
    return folder


@pytest.fixture(scope="session")
def real(reference):
    return reference / "real"


@pytest.fixture
def project(tmp_path):
    return Project(tmp_path)


@pytest.fixture(scope="session")
def canada(tmp_path_factory):
    return chronic_db.demo("canada", tmp_path_factory.mktemp("canada"))[0]


@pytest.fixture(scope="session")
def waves(tmp_path_factory):
    """Five made-up waves, with their deaths and population."""
    folder = tmp_path_factory.mktemp("waves")
    write_synthetic(folder, Process(last_year=2033), 60_000)
    return folder


@pytest.fixture(scope="session")
def both_models(waves, tmp_path_factory):
    folder = tmp_path_factory.mktemp("both")
    overrides = {"uncertainty.replicates": 6, "cohort.standard_scenarios": ["diabetes"]}
    return chronic_db.build(
        DATA / "synthetic" / "synthetic.toml", waves, folder / "both.duckdb", folder / "both.html", set=overrides
    )


@pytest.fixture(scope="session")
def episodic(tmp_path_factory):
    """Both models, in a made-up world where `a` kills a fifth of its cases at once, and people recover from `b`."""
    keys = forecast_keys(40, 2020, 2026) | {"stationary.ages": [40, 89], "scenarios": recovery.OPTIONS}
    keys |= {"conditions.b.recovery": {"value": 0.5, "low": 0.4, "high": 0.625}, "uncertainty.replicates": 20}
    world = recovery.WORLDS["one that kills at once, and one that passes"]
    return worth.build(tmp_path_factory.mktemp("episodic"), world, keys)


@pytest.fixture(scope="session")
def thirds(tmp_path_factory):
    """Both models and some targeted programmes, in a made-up country of three subgroups."""
    return divided.build_with_programmes(tmp_path_factory.mktemp("thirds"))
