"""Choosing among competing options: the frontier, the chance of being best, and the value of information."""

from contextlib import closing
from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import chronic_db
from benchmarks.validation import worth
from chronic_db.store.connection import new_connection
from chronic_db.store.workspace import Workspace, axes


def ranked(costs, health, threshold):
    """`frontier` by option, and `perfect_information`, from the estimate and its draws (draws, options)."""
    names = [f"o{number}" for number in range(np.shape(costs)[1])]
    with closing(new_connection()) as connection:
        workspace = Workspace(connection)
        workspace.write("study", [{"threshold": threshold}])
        workspace.write(
            "scenario", [{"scenario": name, "scenario_id": k, "competes": True} for k, name in enumerate(names, 1)]
        )
        keys = {"model": "stationary", "subgroup": "all", "sex": "both"} | axes(
            draw=np.arange(len(costs)), scenario=names
        )
        workspace.write("drawn", keys | {"cost_change": np.array(costs, float), "qaly_change": np.array(health, float)})
        return {row["scenario"]: row for row in workspace.rows("frontier")}, workspace.rows("perfect_information")


@pytest.mark.quick
def test_a_frontier_worked_by_hand():
    # The second is beaten by half of the first and half of the fourth. The third costs more than the fourth, for less.
    costs = [[10, 45, 70, 60], [10, 45, 70, 60], [30, 20, 70, 80], [10, 45, 70, 30], [50, 90, 90, 120]]
    health = [[1, 2, 2.5, 3]] * 5
    found, (information,) = ranked(costs, health, 30)
    assert [row["status"] for row in found.values()] == ["efficient", "efficient", "extended", "dominated", "efficient"]
    assert [(row["icer"], row["against"]) for row in found.values() if row["icer"]] == [(10, "baseline"), (25, "o0")]
    assert [row["chance_best"] for row in found.values()] == [0.25, 0, 0.25, 0, 0.5]
    assert (found["o3"]["net_benefit"], found["o3"]["cost_mean"], found["o3"]["net_benefit_mean"]) == (30, 72.5, 17.5)
    assert information["value"] == (30 + 40 + 60 + 0) / 4 - 17.5


@pytest.mark.quick
def test_doing_nothing_can_be_dominated_and_twins_are_not_both_efficient():
    found, information = ranked([[-5, -5, 20]], [[1, 1, 2]], None)
    assert {name: row["status"] for name, row in found.items()} == {
        "baseline": "dominated",
        "o0": "efficient",
        "o1": "dominated",
        "o2": "efficient",
    }
    assert (found["o0"]["icer"], found["o2"]["icer"], found["o2"]["chance_best"]) == (None, 25, None)
    assert not information


@pytest.mark.quick
@given(st.integers(0, 2**32 - 1))
def test_the_efficient_options_are_those_that_are_best_at_some_threshold(seed):
    random = np.random.default_rng(seed)
    costs, health = random.normal(1, 1, (2, 1, random.integers(1, 7)))
    found, _ = ranked(costs, health, None)
    costs, health = np.append(0, costs), np.append(0, health)
    with np.errstate(all="ignore"):
        crossings = np.ravel(np.subtract.outer(costs, costs) / np.subtract.outer(health, health))
    thresholds = np.append(np.outer(crossings[crossings > 0], [1 - 1e-9, 1 + 1e-9]), 1)
    best = set((np.outer(thresholds, health) - costs).argmax(axis=1))
    names = ["baseline", *(f"o{number}" for number in range(len(costs) - 1))]
    assert {name for name, row in found.items() if row["status"] == "efficient"} == {names[place] for place in best}


@pytest.mark.quick
def test_with_neither_costs_nor_a_threshold_nothing_has_a_chance_of_being_best(tmp_path):
    world = replace(worth.ALONE, illnesses={"a": replace(worth.ALONE.illnesses["a"], annual_cost=0)})
    settings = world.write(tmp_path, 2000) | {"stationary.ages": [40, 89], "uncertainty.replicates": 10}
    del settings["economics"]["threshold"]
    settings["scenarios.p.changes"] = [{"condition": "a", "incidence": 0.5}]
    db = chronic_db.build(tmp_path / "study.toml", report=False, set=settings)
    assert chronic_db.query(db, "select status from frontier")["status"].to_list() == ["dominated", "efficient"]
    assert chronic_db.query(db, "from acceptability").is_empty()


def test_only_the_alternatives_compete_and_their_chances_add_up(tmp_path):
    scenarios = {
        name: {"annual_cost": cost, "changes": [{"condition": "a", "incidence": factor, "ages": [40, 79]}]}
        for name, cost, factor in (("light", 100, 0.9), ("strong", 800, 0.5), ("other", 1, 0.1))
    }
    settings = {"stationary.ages": [40, 89], "scenarios": scenarios, "uncertainty.replicates": 40}
    db = worth.build(tmp_path, worth.ALONE, settings | {"economics.alternatives": ["light", "strong"]}, sample=2000)
    found = chronic_db.query(db, "from frontier")
    assert found["scenario"].to_list() == ["baseline", "light", "strong"]
    assert found["chance_best"].sum() == pytest.approx(1)
    means = (
        "select f.qaly_mean - a.qaly_mean, f.net_benefit_mean - a.net_benefit_mean"
        " from frontier as f join appraisal_total as a using (scenario)"
    )
    assert chronic_db.query(db, means).to_numpy() == pytest.approx(0, abs=1e-9)
