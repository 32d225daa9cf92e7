"""Work that is shared with a second core gives what it would give on one."""

import sys

import pytest

import chronic_db
from chronic_db import evidence, workers
from tests.support import RATIOS


@pytest.fixture
def side_by_side(monkeypatch):
    """Even the smallest life table is read beside the survey."""
    monkeypatch.setattr(evidence, "_WORTH_A_THREAD", 0)


def test_life_tables_read_beside_the_survey_give_the_same_results_and_findings(project, monkeypatch):
    lines = (project.folder / "life_table.csv").read_text().splitlines()
    project.write("life_table.csv", "\n".join(f"{line},{number or 'remark'}" for number, line in enumerate(lines)))
    keys = RATIOS | {"life_table.where": "age >= 20"}
    found = []
    for smallest in (10**9, 0):
        monkeypatch.setattr(evidence, "_WORTH_A_THREAD", smallest)
        project.build(keys, force=True)
        found.append([project.sql(f"from {name}").rows() for name in ("scenario_effect", "finding", "source_file")])
    assert found[0] == found[1]
    assert project.value("select count(*) from finding where code = 'unused_columns'") == 1


def test_a_fault_in_the_life_table_is_told_before_one_in_the_survey(project, side_by_side):
    project.write("life_table.csv", "nothing,here\n1,2\n")
    with pytest.raises(chronic_db.InputError, match=r"life_table\.csv"):
        project.build({"columns.age": "no_such_column"})


def test_replicates_in_several_batches_give_the_limits_of_one_batch(project, monkeypatch):
    keys = RATIOS | {"uncertainty.replicates": 9, "services.visits": "id % 3"}
    limits = []
    for most_runs in (100, 2):
        monkeypatch.setattr("chronic_db.stationary.replicates._MOST_RUNS", most_runs)
        project.build(keys, force=True)
        limits.append(project.sql("select low, high, change_low, change_high from scenario_effect").to_numpy())
    assert limits[1] == pytest.approx(limits[0], rel=1e-6, abs=1e-6)
    assert (limits[0][:, 1] > limits[0][:, 0]).mean() > 0.5


@pytest.mark.quick
def test_results_come_in_order_and_few_tasks_are_made_ahead():
    made = []

    def tasks():
        for number in range(40):
            made.append(number)
            yield number

    with workers.working_on(lambda number: number**2, tasks()) as results:
        assert 0 < len(made) < 20
        assert list(results) == [number**2 for number in range(40)]


@pytest.mark.quick
def test_the_interpreter_is_left_as_it_was_found():
    usual = sys.getswitchinterval()
    with workers.meanwhile(lambda: 1 / 0) as work, pytest.raises(ZeroDivisionError):
        work.result()
    assert sys.getswitchinterval() == usual
