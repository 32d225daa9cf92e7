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
_MOSTLY = 0.5  # If more than this share of the clusters' codes recur in another wave, they may be the same places.


def read_design(workspace: Workspace, study: Study, inputs: Inputs, tables_are_drawn: bool = False) -> Design:
    """Choose how the survey is to be resampled, and record that in `wave_design` and `resampling`.

    A sample uses its own replicate weights if it has them, and otherwise the bootstrap. Registers, and aggregated
    records of unknown sample size, are not resampled. Replicates then draw only the rows of published tables of
    prevalence, if `tables_are_drawn`, or the numbers that the study gives with limits. A bare `Design()` has no
    replicates, and so gives no intervals.
    """
    asked = study.uncertainty
    workspace.write("wave_design", {"wave_id": np.arange(len(study.survey)), "design_id": _design_ids(study)})
    sized = all(wave["sized"] for wave in workspace.rows("wave_size"))
    if not sized:
        workspace.note(
            "sample_size",
            "[columns] respondents",
            "The cells' sample sizes are not given, so no interval holds sampling error, and any smoothing treats the"
            " sample as very large.",
        )
    elif study.columns.cluster or study.columns.stratum:
        _review_same_clusters(workspace, study)
        _review_strata(workspace, study)
    sampled = sized and not all(wave.is_register for wave in study.survey)
    if sampled and study.columns.replicate_weights:
        workspace.write("resampling", [{"method": "supplied"}])
        return read_supplied(workspace, study, inputs)
    replicates = DEFAULT_REPLICATES if asked.replicates is None else asked.replicates
    workspace.write("resampling", [{"method": "bootstrap" if sampled and replicates else "none"}])
    if not replicates:
        return Design()
    if sampled:
        return _read_bootstrap(workspace, study, replicates)
    # The first three arguments are the replicates, the factor on their squared distances, and the degrees of freedom.
    if tables_are_drawn:
        return Drawn(replicates, 1 / replicates, replicates, asked.seed, "draws of the tables' rows")
    if _has_doubts(study):
        return Design(replicates, 1 / replicates, replicates, asked.seed, "draws of the assumptions alone")
    return Design()


def _design_ids(study: Study) -> Ints:
    """Give the number of each wave's design. Waves that return to the same clusters share one, and others do not."""
    if study.uncertainty.same_clusters:
        return np.zeros(len(study.survey), int)
    return np.arange(len(study.survey))


def _read_bootstrap(workspace: Workspace, study: Study, replicates: int) -> Bootstrap:
    """Set up the bootstrap from the survey's strata, with the degrees of freedom of everybody, subgroups and waves.

    Degrees of freedom are clusters less strata, counting only the strata in which some of those people are kept. Each
    stratum gives at least one, and the total is no more than the number of replicates.
    """
    # A unit is what the bootstrap draws: a cluster or a person, a random pool of them, or one cell of aggregated
    # people.
    strata = workspace.arrays("design_stratum")
    cells = workspace.arrays("cell_unit") if any(wave.aggregated for wave in study.survey) else {}
    cell_units = cells.get("unit", np.zeros(0, int))
    if len(cell_units) and study.services:
        message = "Cells do not say how use varies among their people, so the intervals for services are too narrow."
        workspace.warn("sample_size", "[services]", message)

    clusters = np.minimum(strata["units"], strata["clusters"])  # Clusters that are pooled into one unit count once.
    stratum_freedom = np.maximum(clusters - 1, 1)
    has_people = strata["kept"] > 0
    subgroup_freedom: Counter[str | int] = Counter()
    if study.columns.subgroup:
        for row in workspace.rows("subgroup_stratum"):
            subgroup_freedom[row["subgroup"]] += stratum_freedom[row["stratum_id"]]
    for wave, design_id in enumerate(_design_ids(study)):
        in_wave = has_people & (strata["design_id"] == design_id)
        subgroup_freedom[wave] = stratum_freedom[in_wave].sum()

    return Bootstrap(
        replicates=replicates,
        variance_factor=1 / replicates,
        freedom=min(replicates, float(stratum_freedom[has_people].sum())),
        seed=study.uncertainty.seed,
        description=_describe_bootstrap(study),
        subgroup_freedom={name: min(replicates, float(freedom)) for name, freedom in subgroup_freedom.items()},
        sizes=strata["units"].astype(int),
        cell_units=cell_units,
        cell_sizes=cells.get("size", np.zeros(0)),
        exact_units=_units_of_registers(workspace, study),
    )


def _describe_bootstrap(study: Study) -> str:
    """Say what the bootstrap draws, as in "bootstrap of clusters within strata and waves"."""
    drawn = "clusters" if study.columns.cluster else "people"
    within = []
    if study.columns.stratum:
        within.append("strata")
    if not study.uncertainty.same_clusters:
        within.append("waves")
    if not within:
        return f"bootstrap of {drawn}"
    return f"bootstrap of {drawn} within {' and '.join(within)}"


def _has_doubts(study: Study) -> bool:
    """Say whether the study has any uncertain number for replicates to draw, such as one that it gives with limits.

    In a study with tables of prevalence, a built-in reference hazard ratio, which is given by name, counts as one too.
    """
    uses_reference = any(isinstance(study.conditions[name].hazard_ratio, str) for name in study.bit_order)
    return bool(study.assumptions or (study.prevalence and uses_reference))


def _units_of_registers(workspace: Workspace, study: Study) -> Ints:
    """List the units of the waves that are registers. Those count everybody, so the bootstrap leaves them alone."""
    registers = [number for number, wave in enumerate(study.survey) if wave.is_register]
    if not registers:
        return np.zeros(0, int)
    rows = workspace.arrays("wave_unit")
    return rows["unit"][np.isin(rows["wave_id"], registers)]


def _review_same_clusters(workspace: Workspace, study: Study) -> None:
    """Warn if the waves seem to share clusters and the study does not say, or if it says so and they share none."""
    same_clusters = study.uncertainty.same_clusters
    recurring = workspace.rows("recurring_cluster")[0]["share"]
    if same_clusters is None and recurring > _MOSTLY and not study.columns.replicate_weights:
        workspace.warn(
            "same_clusters",
            "[uncertainty]",
            "The same stratum and cluster codes occur in several waves. If the survey returns to the same places, as"
            " NHIS and MEPS do, the intervals are wrong until you set same_clusters = true. If each wave just numbers"
            " its own, set same_clusters = false.",
        )
    elif same_clusters and not recurring and len(study.survey) > 1:
        workspace.warn(
            "same_clusters", "[uncertainty]", "No cluster's codes occur in two waves, so it changes nothing."
        )


def _review_strata(workspace: Workspace, study: Study) -> None:
    """Warn of each wave's strata that have only one cluster, and of its people who have no cluster or no stratum."""
    all_strata = workspace.rows("design_stratum")
    places = [wave.name for wave in study.survey]
    if study.uncertainty.same_clusters:  # The waves then share one design.
        places = [", ".join(places)]
    for number, place in enumerate(places):
        strata = [stratum for stratum in all_strata if stratum["design_id"] == number and stratum["kept"]]
        if lonely := [stratum for stratum in strata if stratum["clusters"] == 1]:
            workspace.warn(
                "single_cluster",
                place,
                f"{len(lonely)} of {len(strata)} strata have one cluster. Each is measured against the overall mean,"
                " which tends to overstate the variance. Merge them with like strata to avoid that.",
            )
        no_cluster = sum(stratum["unclustered"] for stratum in strata)
        if study.columns.cluster and no_cluster:
            workspace.warn("design", place, f"{no_cluster:,} people have no cluster, and each counts as one.")
        no_stratum = sum(stratum["kept"] for stratum in strata if stratum["stratum"] is None)
        if study.columns.stratum and no_stratum:
            workspace.warn("design", place, f"{no_stratum:,} people have no stratum, and together count as one.")
