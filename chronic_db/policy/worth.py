"""Run a model again for its replicates and assumptions, and write what its scenarios are worth."""

from typing import Any

import numpy as np

from chronic_db.policy.appraisal import Changes, appraised
from chronic_db.policy.knock_on import write_onset_effects
from chronic_db.policy.limits import Kind, Limits, find_doubt
from chronic_db.policy.rerunnable import Rerunnable
from chronic_db.policy.run import GAINS, LIFETIME_GAINS, Run
from chronic_db.policy.valuation import GAINED
from chronic_db.states import Floats
from chronic_db.store.workspace import Workspace, axes
from chronic_db.survey.intervals import report_failures

# These are the places of cost and of health on the last axis of a model's gains.
_COST = GAINED.index("total_cost")
_HEALTH = GAINED.index("discounted_health_adjusted_years")


def work_out_worth(workspace: Workspace, model: Rerunnable) -> dict[Any, Limits]:
    """Fill the appraisal's tables, and return the limits of the model's own figures.

    The limits come from the model's replicates. The appraisal sets each scenario's change in cost against its change in
    health. It is made only if the study values something or gives limits, and has a scenario besides the baseline.
    """
    evidence = model.scenarios.evidence
    horizons = {GAINS: model.name}  # Each figure of gains is appraised under its own name in the column `model`.
    if LIFETIME_GAINS in model.estimate:
        horizons[LIFETIME_GAINS] = f"{model.name}_lifetime"
    kinds = {**model.kinds, **dict.fromkeys(horizons, Kind("any", of_policy=True))}
    doubt = find_doubt(f"{model.name.capitalize()} replicates", evidence, model.estimate, kinds, model.replicates)
    _report_failures(workspace, model, doubt.replicates[GAINS])
    if evidence.study.appraises and len(model.scenarios.names) > 1:
        for figure, name in horizons.items():
            runs = np.concatenate([model.estimate[figure][None], doubt.replicates[figure]])
            _write_appraisal(workspace, model, name, runs)
        _write_limit_runs(workspace, model)
    write_onset_effects(workspace, model)
    return doubt.limits


def _report_failures(workspace: Workspace, model: Rerunnable, replicates: Floats) -> None:
    """Warn of each group's failed replicates, which are NaN in the gains (replicates, groups, scenarios, measures)."""
    failures = np.isnan(replicates).any(axis=(2, 3)).sum(axis=0)
    for (subgroup, sex), failed in zip(model.scenarios.groups, failures):
        place = f"{subgroup}, {sex}" if model.per_person else f"[{model.name}]"
        report_failures(workspace, place, failed, model.scenarios.evidence.design, model.advice)


def _write_appraisal(workspace: Workspace, model: Rerunnable, name: str, runs: Floats) -> None:
    """Fill `appraised` and `drawn` for each group, and for each subgroup's sexes together.

    `runs` are the gains in the survey and then in each replicate, shaped (1 + replicates, groups, scenarios, measures).
    `name` goes in the column `model`.
    """
    subgroups = list(dict.fromkeys(subgroup for subgroup, _ in model.scenarios.groups))
    groups = [*model.scenarios.groups, *[(subgroup, "both") for subgroup in subgroups]]
    both_sexes = np.stack([model.both_sexes(runs, subgroup) for subgroup in subgroups], axis=1)
    gains = np.concatenate([runs, both_sexes], axis=1)[:, :, 1:]  # without the baseline
    costs = gains[..., _COST]
    health = gains[..., _HEALTH]

    subgroup_column = np.array([[subgroup] for subgroup, _ in groups], object)
    sex_column = np.array([[sex] for _, sex in groups], object)
    keys = {"model": name, "subgroup": subgroup_column, "sex": sex_column} | axes(scenario=model.scenarios.names[1:])
    changes = Changes(model.scenarios.evidence, subgroup_column, costs[0], health[0], costs[1:], health[1:])
    workspace.write("appraised", keys | appraised(changes))

    costs[1:], health[1:] = changes.draws()  # Draw 0 stays the survey's own estimate.
    draws = {"draw": np.arange(len(runs))[:, None, None], "cost_change": costs, "qaly_change": health}
    workspace.write("drawn", keys | draws, np.isfinite(costs))


def _write_limit_runs(workspace: Workspace, model: Rerunnable) -> None:
    """Fill `limit_run` with everybody's gains when each assumption in turn is at its low limit, and at its high one."""
    evidence = model.scenarios.evidence
    if not evidence.study.assumptions:
        return
    results = model.rerun([Run(None, study) for study in evidence.at_limits()])
    by_group = np.array([figures[GAINS] for figures in results])
    gains = model.both_sexes(by_group)[:, 1:]  # without the baseline
    at_low, at_high = gains[0::2], gains[1::2]
    assumptions = [assumption.name for assumption in evidence.study.assumptions]
    keys = axes(assumption=assumptions, scenario=model.scenarios.names[1:])
    costs = {"cost_at_low": at_low[..., _COST], "cost_at_high": at_high[..., _COST]}
    health = {"qaly_at_low": at_low[..., _HEALTH], "qaly_at_high": at_high[..., _HEALTH]}
    workspace.write("limit_run", {"model": model.name} | keys | costs | health)
