"""Each wave's prevalence, standardised directly to the ages of all waves and sexes together."""

import numpy as np

from chronic_db.constants import SEXES
from chronic_db.evidence import Evidence
from chronic_db.states import Floats, bits, ratio
from chronic_db.store.workspace import Workspace, axes
from chronic_db.survey.design import Replicate, UnitSums
from chronic_db.survey.intervals import Spread


def write_standardised(workspace: Workspace, evidence: Evidence) -> None:
    study, design = evidence.study, evidence.design
    if not study.survey:
        workspace.open("standardised_prevalence")
        return
    rows = workspace.arrays("unit_wave", first_age=study.age_span[0])
    masks, state = np.unique(rows["mask"], return_inverse=True)
    shape = (len(study.survey), len(SEXES), int(rows["age_group"].max()) + 1, len(masks))
    sums, has = (
        UnitSums.of(rows["unit"], [rows["wave_id"], rows["female"], rows["age_group"], state], shape),
        bits(len(study.bit_order))[masks],
    )
    standard = sums.totals(rows["weight"], design.multipliers(None)).sum(axis=(0, 1, 3))

    def prevalence(replicate: Replicate) -> Floats:
        """Shape (waves, sexes, n). An age group with nobody in it is left out of the standard."""
        cells = sums.totals(rows["weight"], design.multipliers(replicate))
        people = cells.sum(axis=3)
        weights = standard * (people > 0)
        by_age = np.clip(ratio(cells @ has, people[..., None]), 0, 1)
        with np.errstate(invalid="ignore"):
            return (by_age * weights[..., None]).sum(axis=2) / weights.sum(axis=2, keepdims=True)

    estimate = prevalence(None)
    spread = Spread(estimate, "share")
    for replicate in range(design.replicates * design.resamples):
        spread.add(prevalence(replicate)[None])
    low, high = spread.limits(design, np.arange(len(study.survey))[:, None, None] + np.zeros(estimate.shape, int))
    keys = axes(wave=[wave.name for wave in study.survey], sex=list(SEXES), condition=study.bit_order)
    keys["year"] = np.array([wave.year for wave in study.survey], float)[:, None, None]
    asked = np.array([np.isin(study.bit_order, study.asked_in(wave)) for wave in study.survey])[:, None]
    columns = {"prevalence": estimate, "low": low, "high": high}
    workspace.write("standardised_prevalence", keys | columns, np.isfinite(estimate) & asked)
