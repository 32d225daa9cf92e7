"""Tell from a study and its records how the survey was drawn."""

from collections import Counter

import numpy as np

from chronic_db.formats.files import Inputs
from chronic_db.states import Ints
from chronic_db.store.workspace import Workspace
from chronic_db.study.schema import Study
from chronic_db.survey.design import Bootstrap, Design, Drawn
from chronic_db.survey.supplied import read_supplied

DEFAULT_REPLICATES = 200
_MOSTLY = 0.5  # of the clusters


def read_design(workspace: Workspace, study: Study, inputs: Inputs, tables_are_drawn: bool = False) -> Design:
    asked, waves = study.uncertainty, np.arange(len(study.survey))
    workspace.write("wave_design", {"wave_id": waves, "design_id": waves * (not asked.same_clusters)})
    sized = all(wave["sized"] for wave in workspace.rows("wave_size"))
    if not sized:
        workspace.note(
            "sample_size",
            "[columns] respondents",
            "The cells' sample sizes are not given, so no interval holds sampling error, and any smoothing treats the"
            " sample as very large.",
        )
    elif study.columns.cluster or study.columns.stratum:
        _review_strata(workspace, study, inputs)
    sampled = sized and not all(wave.is_register for wave in study.survey)
    if sampled and study.columns.replicate_weights:
        workspace.write("resampling", [{"method": "supplied"}])
        return read_supplied(workspace, study, inputs)
    replicates = DEFAULT_REPLICATES if asked.replicates is None else asked.replicates
    workspace.write("resampling", [{"method": "bootstrap" if sampled and replicates else "none"}])
    if not replicates:
        return Design()
    if not sampled and tables_are_drawn:
        return Drawn(replicates, 1 / replicates, replicates, asked.seed, "draws of the tables' rows")
    if not sampled and _has_doubts(study):
        return Design(replicates, 1 / replicates, replicates, asked.seed, "draws of the assumptions alone")
    if not sampled:
        return Design()
    strata = workspace.arrays("design_stratum")
    cells = workspace.arrays("cell_unit") if any(wave.aggregated for wave in study.survey) else {}
    if len(cells.get("unit", [])) and study.services:
        message = "Cells do not say how use varies among their people, so the intervals for services are too narrow."
        workspace.warn("sample_size", "[services]", message)
    within = []
    if study.columns.stratum:
        within.append("strata")
    if not asked.same_clusters:
        within.append("waves")
    drawn = "clusters" if study.columns.cluster else "people"
    # Degrees of freedom are clusters less strata, in the strata where somebody is kept.
    freedom = np.maximum(np.minimum(strata["units"], strata["clusters"]) - 1, 1)
    by_subgroup: Counter[str | int] = Counter()
    for row in workspace.rows("subgroup_stratum") if study.columns.subgroup else ():
        by_subgroup[row["subgroup"]] += freedom[row["stratum_id"]]
    for wave in waves:
        by_subgroup[int(wave)] = freedom @ (
            (strata["kept"] > 0) & (strata["design_id"] == wave * (not asked.same_clusters))
        )
    return Bootstrap(
        replicates,
        1 / replicates,
        min(replicates, float(freedom @ (strata["kept"] > 0))),
        asked.seed,
        f"bootstrap of {drawn}" + (f" within {' and '.join(within)}" if within else ""),
        {name: min(replicates, float(own)) for name, own in by_subgroup.items()},
        strata["units"].astype(int),
        cells.get("unit", np.zeros(0, int)),
        cells.get("size", np.zeros(0)),
        _units_of_registers(workspace, study),
    )


def _has_doubts(study: Study) -> bool:
    """Whether any number has limits. With tables, a reference hazard ratio's count too."""
    referred = any(isinstance(study.conditions[name].hazard_ratio, str) for name in study.bit_order)
    return bool(study.assumptions or (study.prevalence and referred))


def _units_of_registers(workspace: Workspace, study: Study) -> Ints:
    if not (registers := [number for number, wave in enumerate(study.survey) if wave.is_register]):
        return np.zeros(0, int)
    rows = workspace.arrays("wave_unit")
    return rows["unit"][np.isin(rows["wave_id"], registers)]


def _review_strata(workspace: Workspace, study: Study, inputs: Inputs) -> None:
    strata, said = workspace.rows("design_stratum"), study.uncertainty.same_clusters
    recurring = workspace.rows("recurring_cluster")[0]["share"]
    if said is None and recurring > _MOSTLY and not study.columns.replicate_weights:
        workspace.warn(
            "same_clusters",
            "[uncertainty]",
            "The same stratum and cluster codes occur in several waves. If the survey returns to the same places, as"
            " NHIS and MEPS do, the intervals are wrong until you set same_clusters = true. If each wave just numbers"
            " its own, set same_clusters = false.",
        )
    elif said and not recurring and len(study.survey) > 1:
        workspace.warn(
            "same_clusters", "[uncertainty]", "No cluster's codes occur in two waves, so it changes nothing."
        )
    for number, wave in enumerate(study.survey):
        own = [stratum for stratum in strata if stratum["design_id"] == number and stratum["kept"]]
        if lonely := [stratum for stratum in own if stratum["clusters"] == 1]:
            workspace.warn(
                "single_cluster",
                wave.name,
                f"{len(lonely)} of {len(own)} strata have one cluster. Each is measured against the overall mean, which"
                " tends to overstate the variance. Merge them with like strata to avoid that.",
            )
        if study.columns.cluster and (count := sum(stratum["unclustered"] for stratum in own)):
            workspace.warn("design", wave.name, f"{count:,} people have no cluster, and each counts as one.")
        if study.columns.stratum and (count := sum(stratum["kept"] for stratum in own if stratum["stratum"] is None)):
            workspace.warn("design", wave.name, f"{count:,} people have no stratum, and together count as one.")
