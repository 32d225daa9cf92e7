"""Work that is shared with a second core gives what it would give on one."""

import sys

import pytest

import chronic_db
from chronic_db import workers
from tests.support import RATIOS


def test_a_fault_in_the_life_table_is_told_before_one_in_the_survey(project):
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
