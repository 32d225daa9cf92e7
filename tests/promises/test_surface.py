"""The first promise: a program written against a release keeps working."""

import importlib
import json
import shutil
import subprocess
import sys

import pytest

import chronic_db
from chronic_db.examples import earlier
from chronic_db.paths import DATA
from tests.promises import surface
from tests.support import FIXTURES, ROOT

RELEASES = {path.stem: json.loads(path.read_text()) for path in FIXTURES.glob("release-*.json")}


@pytest.fixture(params=sorted(RELEASES))
def released(request):
    return RELEASES[request.param]


@pytest.mark.quick
def test_functions_keep_their_arguments_in_order_and_new_ones_are_optional(released):
    now = surface.functions()
    for name, parameters in released["functions"].items():
        positional = [one for one in parameters if "KEYWORD_ONLY" not in one]
        assert now[name][: len(positional)] == positional, name
        assert set(parameters) <= set(now[name]), name
        assert all(" = " in one for one in set(now[name]) - set(parameters)), name


@pytest.mark.quick
def test_no_flag_study_key_or_template_is_lost(released):
    assert set(released["flags"]) <= set(surface.flags())
    assert set(released["study_keys"]) <= set(surface.study_keys())
    assert set(released["templates"]) <= set(surface.templates())


@pytest.mark.quick
def test_relations_keep_their_columns_in_order(released, both_models):
    now = surface.relations(both_models)
    for name, columns in released["relations"].items():
        assert now[name][: len(columns)] == columns, name


@pytest.mark.quick
def test_the_errors_keep_their_module_and_their_statuses():
    errors = importlib.import_module("chronic_db.errors")
    for status, name in enumerate(("ChronicDbError", "InputError", "StrictError", "BusyError"), 1):
        assert getattr(errors, name) is getattr(chronic_db, name)
        assert getattr(errors, name).status == status


def test_the_command_that_remakes_the_reference_ratios_keeps_its_name():
    done = subprocess.run([sys.executable, "-m", "chronic_db.mortality.remake"], capture_output=True, text=True)
    assert done.stderr.startswith("Remake the reference hazard and odds ratios")


@pytest.mark.quick
def test_every_function_describes_each_argument():
    for name, parameters in surface.functions().items():
        assert all(f"{one.partition(':')[0]}: " in getattr(chronic_db, name).__doc__ for one in parameters), name


def test_a_type_checker_sees_the_real_signatures(tmp_path):
    program = "import chronic_db\nchronic_db.build('s.toml', force='yes')\nreveal_type(chronic_db.report('s.duckdb'))"
    script = tmp_path / "program.py"
    script.write_text(program)
    # With the project's own settings, it can use what `make lint` has cached.
    printed = subprocess.run([sys.executable, "-m", "mypy", script], capture_output=True, text=True, cwd=ROOT)
    assert 'Argument "force" to "build" has incompatible type' in printed.stdout
    assert "pathlib.Path" in printed.stdout


@pytest.mark.quick
def test_every_released_example_is_unchanged_or_can_be_brought_up_to_date():
    for release, checksums in json.loads((FIXTURES / "released-examples.json").read_text()).items():
        for name, checksum in checksums.items():
            assert checksum in {earlier.checksum(DATA / name), *earlier.RELEASED}, f"{name}, as in {release}"


def test_the_demo_runs_over_an_earlier_releases_copy_of_it(tmp_path):
    (tmp_path / "canada").mkdir()
    shutil.copyfile(FIXTURES / "canada-0.1.0.toml", tmp_path / "canada" / "canada.toml")
    assert chronic_db.demo("canada", tmp_path)[0].db.exists()
    assert "definition" in (tmp_path / "canada" / "canada.toml").read_text()
