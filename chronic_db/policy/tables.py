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
from chronic_db.study.schema import Study, as_label


def write_policy(workspace: Workspace, evidence: Evidence, exposures: Mapping[str, Exposure]) -> None:
    """Write the relations of risk factors and assumptions, and make the appraisal's. The models must have run."""
    study = evidence.study
    _write_risk_factors(workspace, study)
    _write_assumptions(workspace, study)
    workspace.create_empty(
        "exposure", "attributable", "appraised", "drawn", "budgeted", "limit_run", "onset_effect", "knock_on"
    )
    if exposures:
        everybody = [("all", sex) for sex in evidence.sexes]
        for subgroup, sex in [*everybody, *evidence.subgroups]:
            _write_exposure(workspace, evidence, exposures, subgroup, sex)
    workspace.make(
        "appraisal", "appraisal_total", "appraisal_draw", "sensitivity", "lifetime_appraisal", "lifetime_draw"
    )
    workspace.make("frontier", "lifetime_frontier", "perfect_information", "budget")
    review_direction(workspace, study)


def _write_risk_factors(workspace: Workspace, study: Study) -> None:
    """Record the study's risk factors, and its scenarios' moves between their levels."""
    factors = [
        {"factor": name, "label": factor.label or as_label(name), "reference": factor.reference}
        for name, factor in study.risk_factors.items()
    ]
    workspace.write("risk_factor", factors)
    moves = []
    for name, scenario in study.scenarios.items():
        for move in scenario.changes_apart:
            if move.factor:
                keys = {"scenario": name, "factor": move.factor, "from_level": move.origin, "to_level": move.to}
                moves.append(who_and_when(move) | keys | {"share": move.share * move.covered})
    workspace.write("scenario_move", moves)


def _write_assumptions(workspace: Workspace, study: Study) -> None:
    """Record the numbers that the study assumes. In `assumption`, one that varies with age is shown at its youngest."""
    rows = []
    for assumption in study.assumptions:
        value, low, high = assumption.youngest
        rows.append({"assumption": assumption.name, "value": value, "low": low, "high": high})
    workspace.write("assumption", rows)
    workspace.write("assumed_number", every_number(study.model_dump(exclude_unset=True), study.assumptions))


def _write_exposure(
    workspace: Workspace, evidence: Evidence, exposures: Mapping[str, Exposure], subgroup: str, sex: str
) -> None:
    """Write one subgroup and sex's rows of `exposure` and `attributable`, by single year of age, with their limits."""
    first_age, last_age = evidence.study.age_span
    ages = np.arange(first_age, last_age + 1)
    middles = ages + 0.5

    def figures(run: Run) -> Figures:
        """Give each factor's shares under (factor, ""), and its attributable fractions under (factor, condition)."""
        multipliers = evidence.design.multipliers(run.replicate)
        results = {}
        for name, exposure in exposures.items():
            results[name, ""] = exposure.shares(exposure.totals(multipliers), subgroup, sex, middles)
        for burden in burdens(run.study, exposures, multipliers, subgroup, sex, middles):
            if burden.mask != OTHER_DEATHS:
                condition = evidence.study.bit_order[burden.bit]
                results[burden.factor, condition] = burden.attributable
        return results

    estimates = figures(Run(None, evidence.study))
    # An attributable fraction is below zero where a level protects, so it is not treated as a share.
    kinds = {(factor, condition): Kind("any" if condition else "share", subgroup) for factor, condition in estimates}
    replicates = map(figures, replicate_runs(evidence))
    limits = find_doubt("Exposure", evidence, estimates, kinds, replicates).limits
    for (factor, condition), values in estimates.items():
        low, high = limits[factor, condition]
        shared = {"subgroup": subgroup, "sex": sex, "factor": factor, "low": low, "high": np.minimum(high, 1)}
        if condition:
            workspace.write("attributable", shared | {"age": ages, "condition": condition, "fraction": values})
        else:
            workspace.write("exposure", shared | axes(age=ages, level=exposures[factor].levels) | {"share": values})
