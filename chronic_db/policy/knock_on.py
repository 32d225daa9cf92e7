"""How much of a scenario's gain comes through other conditions.

Whoever is spared one condition is also spared what it brings on. To measure that, the model is run once more with every
condition's incidence held to what the scenario itself makes it: the baseline's, times the scenario's own factor. What
is still gained then is direct. A later stage is not held, since it is part of the condition that it requires.
"""

import numpy as np

from chronic_db.policy.direction import Direction
from chronic_db.policy.rerunnable import Rerunnable
from chronic_db.policy.run import GAINS, Figures, Run
from chronic_db.policy.valuation import GAINED
from chronic_db.states import Flags, Floats, ratio
from chronic_db.store.workspace import Workspace, axes


def write_onset_effects(workspace: Workspace, model: Rerunnable) -> None:
    """Fill `onset_effect` with each condition's effect on each other's onset, and say where the effect comes from.

    It is `stated` by the study; `solved`, if the study states the effect the other way; or else `assumed`.
    """
    names = model.scenarios.conditions
    direction = Direction.of(model.scenarios.evidence.study, names)
    basis = np.select([direction.stated, direction.stated.T], ["stated", "solved"], "assumed").astype(object)
    keys = {"model": model.name} | axes(condition=names, other=names)
    workspace.write("onset_effect", keys | {"ratio": model.effects, "basis": basis}, direction.separate)


def run_directly(model: Rerunnable) -> Figures | None:
    """Run the model again, so that no scenario gains by one condition's effect on the onset of another.

    Each condition's incidence is held to the baseline's, times the scenario's own factor. A later stage is not held,
    since it is part of the condition that it requires. It gives None if there is only one condition, or if no scenario
    changes any onset.
    """
    scenarios, study = model.scenarios, model.scenarios.evidence.study
    if len(scenarios.conditions) == 1 or not _changes_onset(model).any():
        return None
    later_stages = [consequence for _, consequence in Direction.of(study, scenarios.conditions).required]
    holding = [_holding_factors(onset.factors, onset.incidence, later_stages) for onset in model.onset]
    (held,) = model.rerun([Run(None, study, holding)])
    return held


def write_knock_on(workspace: Workspace, model: Rerunnable, held: Figures | None) -> None:
    """Fill `knock_on` with each gain, its direct part, and the share that comes through other conditions.

    Only scenarios that change some onset get rows. `held` has the figures of a run in which no scenario gains by way of
    other conditions, or is None if no scenario could.
    """
    if held is None:
        return
    scenarios, study = model.scenarios, model.scenarios.evidence.study
    measures = ["years", "discounted_health_adjusted_years"] if study.appraises else ["years"]
    places = [GAINED.index(name) for name in measures]
    whole = model.both_sexes(model.estimate[GAINS])[:, places]
    direct = model.both_sexes(held[GAINS])[:, places]
    indirect_share = np.where(whole != 0, 1 - ratio(direct, whole), np.nan)
    columns = {"change": whole, "direct": direct, "share": indirect_share}
    keys = {"model": model.name} | axes(scenario=scenarios.names, measure=measures)
    workspace.write("knock_on", keys | columns, where=_changes_onset(model)[:, None])


def _changes_onset(model: Rerunnable) -> Flags:
    """Say of each scenario whether it changes any onset, in any group."""
    by_group = [(onset.factors != 1).reshape(len(onset.factors), -1).any(axis=1) for onset in model.onset]
    return np.any(by_group, axis=0)


def _holding_factors(factors: Floats, incidence: Floats, not_held: list[int]) -> Floats:
    """Give the further factors on onset that cancel what a scenario does to it by way of other conditions.

        holding factor = the scenario's factor * the baseline's incidence / the incidence in the scenario

    It is 1 where either incidence is 0, and for the bits in `not_held`. Arrays are shaped (scenarios, periods..., n).
    """
    baseline = incidence[0]
    intended = factors * baseline
    holding = np.where((incidence > 0) & (baseline > 0), ratio(intended, incidence), 1)
    holding[..., not_held] = 1
    return holding
