"""Risk factors, assumptions and the appraisal, as relations."""

from collections.abc import Mapping

import numpy as np

from chronic_db.evidence import Evidence
from chronic_db.policy.direction_review import review_direction
from chronic_db.policy.effects import OTHER_DEATHS, burdens
from chronic_db.policy.exposure import Exposure
from chronic_db.policy.limits import Kind, find_doubt, replicate_runs
from chronic_db.policy.run import Figures, Run
from chronic_db.store.workspace import Workspace, axes
from chronic_db.study.assumed import every_number
from chronic_db.study.scenarios import who_and_when
from chronic_db.study.schema import as_label


def write_policy(workspace: Workspace, evidence: Evidence, exposures: Mapping[str, Exposure]) -> None:
    """After the models have run."""
    study = evidence.study
    factors = [
        {"factor": name, "label": one.label or as_label(name), "reference": one.reference}
        for name, one in study.risk_factors.items()
    ]
    workspace.write("risk_factor", factors)
    moves = [
        who_and_when(move)
        | {"scenario": name, "factor": move.factor, "from_level": move.origin, "to_level": move.to}
        | {"share": move.share * move.covered}
        for name, scenario in study.scenarios.items()
        for move in scenario.changes_apart
        if move.factor
    ]
    workspace.write("scenario_move", moves)
    workspace.write(
        "assumption",
        [dict(zip(("assumption", "value", "low", "high"), (one.name, *one.youngest))) for one in study.assumptions],
    )
    workspace.write("assumed_number", every_number(study.model_dump(exclude_unset=True), study.assumptions))
    workspace.create_empty(
        "exposure", "attributable", "appraised", "drawn", "budgeted", "limit_run", "onset_effect", "knock_on"
    )
    for subgroup, sex in [*(("all", sex) for sex in evidence.sexes), *evidence.subgroups] if exposures else ():
        _write_exposure(workspace, evidence, exposures, subgroup, sex)
    workspace.make(
        "appraisal", "appraisal_total", "appraisal_draw", "sensitivity", "lifetime_appraisal", "lifetime_draw"
    )
    workspace.make("frontier", "lifetime_frontier", "perfect_information", "budget")
    review_direction(workspace, study)


def _write_exposure(
    workspace: Workspace, evidence: Evidence, exposures: Mapping[str, Exposure], subgroup: str, sex: str
) -> None:
    design, names = evidence.design, evidence.study.bit_order
    ages = np.arange(evidence.study.age_span[0], evidence.study.age_span[1] + 1)

    def figures(run: Run) -> Figures:
        """Give each factor's shares under the key (factor, ""), and its attributable fractions by condition."""
        multipliers = design.multipliers(run.replicate)
        found = {
            (name, ""): one.shares(one.totals(multipliers), subgroup, sex, ages + 0.5)
            for name, one in exposures.items()
        }
        for burden in burdens(run.study, exposures, multipliers, subgroup, sex, ages + 0.5):
            if burden.mask != OTHER_DEATHS:
                found[burden.factor, names[burden.bit]] = burden.attributable
        return found

    estimates = figures(Run(None, evidence.study))
    kinds = {key: Kind("any" if key[1] else "share", subgroup) for key in estimates}
    limits = find_doubt("Exposure", evidence, estimates, kinds, map(figures, replicate_runs(evidence))).limits
    for (factor, condition), values in estimates.items():
        low, high = limits[factor, condition]
        shared = {"subgroup": subgroup, "sex": sex, "factor": factor, "low": low, "high": np.minimum(high, 1)}
        if condition:
            workspace.write("attributable", shared | {"age": ages, "condition": condition, "fraction": values})
        else:
            workspace.write("exposure", shared | axes(age=ages, level=exposures[factor].levels) | {"share": values})
