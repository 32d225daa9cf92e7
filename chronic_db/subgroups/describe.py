"""Say what is known of the subgroups' sizes and deaths, in findings and in relations."""

import numpy as np

from chronic_db.constants import OLDEST
from chronic_db.errors import listing
from chronic_db.policy.limits import Kind, find_doubt, replicate_runs, with_limits
from chronic_db.policy.run import Figures, Run
from chronic_db.store.workspace import Workspace, axes
from chronic_db.subgroups.division import Subgroups

_ROUGH_SIZES = {
    "samples": "The tables give no populations, so the subgroups are taken to be as large as their samples.",
    "equal": "Nothing says how large the subgroups are, so they are taken to be equal.",
}


def review_subgroups(workspace: Workspace, subgroups: Subgroups) -> None:
    study, names = subgroups.evidence.study, subgroups.names
    if sharing := [name for name in names if subgroups.mortality_of(name) == "shared"]:
        workspace.warn(
            "shared_life_table",
            "[subgroups]",
            f"{listing(sharing)}: these share everybody's life table, so their life expectancies are equal by"
            " assumption, and gaps in healthy years are understated. Give their ratios of deaths as [subgroups]"
            " mortality, or add [follow_up], or give each its own table under [life_table.subgroups].",
        )
    evidence = subgroups.evidence
    for sex in evidence.sexes:
        if lacking := [name for name in names if (name, sex) not in evidence.subgroups]:
            message = f"There are no {sex}s in {listing(lacking)}."
            if study.subgroups.order and study.subgroups.order[-1] in lacking:
                message += f" Gaps are from {study.subgroups.order[-1]}, so {sex}s have none."
            workspace.warn("one_sex", "[subgroups]", message)
    if study.subgroups.mortality and (own := [name for name in names if subgroups.mortality_of(name) == "life table"]):
        message = f"{listing(own)}: these have life tables of their own, which are used in place of their ratios."
        workspace.note("subgroup_mortality", "[subgroups] mortality", message)
    if subgroups.followed:
        died = subgroups.followed.died
        workspace.note(
            "subgroup_mortality",
            "[follow_up]",
            f"The subgroups' death rates are estimated from {died.sum():,.0f} linked deaths, and scaled to add up to"
            " the life table. Those of a subgroup with few deaths are drawn towards everybody's.",
        )
    if said := _ROUGH_SIZES.get(subgroups.headcounts.source):
        workspace.warn(
            "subgroup_sizes",
            "[[prevalence]]",
            f"{said} Their counts in a forecast, the slope index and any scaling of their deaths rest on that. Add a"
            " [population] with a `subgroup` column.",
        )
    if untargeted := [
        name for name in study.scenarios if name in study.summed_scenarios and not study.scenarios[name].is_targeted
    ]:
        workspace.note(
            "summed_scenarios",
            "[scenarios]",
            f"Some scenarios are aimed at subgroups. So that they can be compared, everybody's changes under"
            f" {listing(untargeted)} are also the sums of the subgroups', and differ a little from those in a study"
            " without any.",
        )
    if study.cohort and not study.cohort.calibrate:
        message = "The estimator as published has no subgroups, so the forecast is only for everybody."
        workspace.note("subgroups", "[cohort]", message)


def write_subgroups(workspace: Workspace, subgroups: Subgroups | None) -> None:
    workspace.create_empty("subgroup_setting", "subgroup_share", "subgroup_sum")
    if not subgroups:
        return
    study = subgroups.evidence.study
    rows = [
        {"subgroup": name, "position": position, "ordered": bool(study.subgroups.order)}
        | {"mortality": subgroups.mortality_of(name), "sizes": subgroups.headcounts.source}
        for position, name in enumerate(study.subgroups.order or subgroups.names)
    ]
    workspace.write("subgroup_setting", rows)
    _write_shares(workspace, subgroups)


def _write_shares(workspace: Workspace, subgroups: Subgroups) -> None:
    evidence, study = subgroups.evidence, subgroups.evidence.study
    time = study.cohort.start if study.cohort and not study.stationary else study.stationary_year or 0
    ages = np.arange(study.age_span[0], OLDEST + 1)

    def figures(run: Run) -> Figures:
        """Shapes (sexes, ages, subgroups)."""
        divisions = subgroups.of(run, time).values()
        return {
            "share": np.array([one.mix.of_everybody(time)[ages] for one in divisions]),
            "deaths": np.array([one.relative_deaths(time)[ages] for one in divisions]),
        }

    estimate = figures(Run(None, study))
    keys = axes(sex=evidence.sexes, age=ages, subgroup=subgroups.names)
    kinds = {"share": Kind("amount", keys["subgroup"]), "deaths": Kind("amount", keys["subgroup"])}
    limits = find_doubt("Subgroups", evidence, estimate, kinds, map(figures, replicate_runs(evidence))).limits
    columns = with_limits(estimate, limits, "share", "share")
    columns |= with_limits(estimate, limits, "deaths", "relative_deaths", "deaths_")
    present = np.array([[(name, sex) in evidence.subgroups for name in subgroups.names] for sex in evidence.sexes])
    workspace.write("subgroup_share", keys | {"year": np.array(time or np.nan)} | columns, present[:, None])
