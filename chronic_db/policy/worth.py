"""Run a model again for its replicates and assumptions, and write what its scenarios are worth."""

from typing import Any

import numpy as np

from chronic_db.policy.appraisal import Changes, appraised
from chronic_db.policy.knock_on import write_onset_effects
from chronic_db.policy.limits import Kind, Limits, find_doubt
from chronic_db.policy.rerunnable import Rerunnable
from chronic_db.policy.run import GAINS, LIFETIME_GAINS, Run
from chronic_db.states import Floats
from chronic_db.store.workspace import Workspace, axes
from chronic_db.survey.intervals import report_failures


def work_out_worth(workspace: Workspace, model: Rerunnable) -> dict[Any, Limits]:
    """Fill the appraisal's tables, and return the limits of the model's own figures."""
    evidence = model.scenarios.evidence
    horizons = {GAINS: model.name}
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
    failures = np.isnan(replicates).any(axis=(2, 3)).sum(axis=0)
    for (subgroup, sex), failed in zip(model.scenarios.groups, failures):
        place = f"{subgroup}, {sex}" if model.per_person else f"[{model.name}]"
        report_failures(workspace, place, failed, model.scenarios.evidence.design, model.advice)


def _write_appraisal(workspace: Workspace, model: Rerunnable, name: str, runs: Floats) -> None:
    """`runs` are the gains in the survey and then in each replicate, and `name` is for the column `model`."""
    groups = model.scenarios.groups
    subgroups = list(dict.fromkeys(subgroup for subgroup, _ in groups))
    together = np.stack([model.both_sexes(runs, subgroup) for subgroup in subgroups], axis=1)
    runs = np.concatenate([runs, together], axis=1)[:, :, 1:]  # without the baseline
    subgroup, sex = np.array([*groups, *((one, "both") for one in subgroups)], object).T[..., None]
    costs, health = runs[..., 0], runs[..., 1]
    changes = Changes(model.scenarios.evidence, subgroup, costs[0], health[0], costs[1:], health[1:])
    keys = {"model": name, "subgroup": subgroup, "sex": sex} | axes(scenario=model.scenarios.names[1:])
    workspace.write("appraised", keys | appraised(changes))
    costs[1:], health[1:] = changes.draws()
    draws = {"draw": np.arange(len(runs))[:, None, None], "cost_change": costs, "qaly_change": health}
    workspace.write("drawn", keys | draws, np.isfinite(costs))


def _write_limit_runs(workspace: Workspace, model: Rerunnable) -> None:
    """Run the survey with each assumption in turn at its low limit, and then at its high one."""
    evidence = model.scenarios.evidence
    if not evidence.study.assumptions:
        return
    runs = model.rerun([Run(None, study) for study in evidence.at_limits()])
    found = model.both_sexes(np.array([figures[GAINS] for figures in runs]))[:, 1:]
    at_low, at_high = found[0::2], found[1::2]
    keys = axes(assumption=[one.name for one in evidence.study.assumptions], scenario=model.scenarios.names[1:])
    costs = {"cost_at_low": at_low[..., 0], "cost_at_high": at_high[..., 0]}
    health = {"qaly_at_low": at_low[..., 1], "qaly_at_high": at_high[..., 1]}
    workspace.write("limit_run", {"model": model.name} | keys | costs | health)
