"""Say what is known of the subgroups' sizes and deaths, in findings and in relations."""

import numpy as np

from chronic_db.constants import OLDEST
from chronic_db.errors import listing
from chronic_db.policy.limits import Kind, find_doubt, replicate_runs, with_limits
from chronic_db.policy.run import Figures, Run
from chronic_db.store.workspace import Workspace, axes
from chronic_db.subgroups.division import Subgroups

# What a warning says of each source of the subgroups' sizes that is no more than a guess.
_ROUGH_SIZES = {
    "samples": "The tables give no populations, so the subgroups are taken to be as large as their samples.",
    "equal": "Nothing says how large the subgroups are, so they are taken to be equal.",
}


def review_subgroups(workspace: Workspace, subgroups: Subgroups) -> None:
    """Record as findings what had to be assumed of the subgroups, and what the study's results for them leave out."""
    study = subgroups.evidence.study
    _review_shared_life_table(workspace, subgroups)
    _review_missing_sexes(workspace, subgroups)
    _review_sources_of_deaths(workspace, subgroups)
    if subgroups.headcounts.source in _ROUGH_SIZES:
        workspace.warn(
            "subgroup_sizes",
            "[[prevalence]]",
            f"{_ROUGH_SIZES[subgroups.headcounts.source]} Their counts in a forecast, the slope index and any scaling"
            " of their deaths rest on that. Add a [population] with a `subgroup` column.",
        )
    untargeted = [
        name for name in study.scenarios if name in study.summed_scenarios and not study.scenarios[name].is_targeted
    ]
    if untargeted:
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


def _review_shared_life_table(workspace: Workspace, subgroups: Subgroups) -> None:
    """Warn of the subgroups that die at everybody's rates, because nothing says how their deaths differ."""
    sharing = [name for name in subgroups.names if subgroups.mortality_of(name) == "shared"]
    if sharing:
        workspace.warn(
            "shared_life_table",
            "[subgroups]",
            f"{listing(sharing)}: these share everybody's life table, so their life expectancies are equal by"
            " assumption, and gaps in healthy years are understated. Give their ratios of deaths as [subgroups]"
            " mortality, or add [follow_up], or give each its own table under [life_table.subgroups].",
        )


def _review_missing_sexes(workspace: Workspace, subgroups: Subgroups) -> None:
    """Warn of the subgroups that have nobody of one sex. If gaps are measured from one of them, that sex has none."""
    evidence = subgroups.evidence
    order = evidence.study.subgroups.order
    for sex in evidence.sexes:
        lacking = [name for name in subgroups.names if (name, sex) not in evidence.subgroups]
        if not lacking:
            continue
        message = f"There are no {sex}s in {listing(lacking)}."
        if order and order[-1] in lacking:
            message += f" Gaps are from {order[-1]}, so {sex}s have none."
        workspace.warn("one_sex", "[subgroups]", message)


def _review_sources_of_deaths(workspace: Workspace, subgroups: Subgroups) -> None:
    """Note where life tables take the place of stated ratios of deaths, and where the ratios come from follow-up."""
    with_tables = [name for name in subgroups.names if subgroups.mortality_of(name) == "life table"]
    if subgroups.evidence.study.subgroups.mortality and with_tables:
        message = (
            f"{listing(with_tables)}: these have life tables of their own, which are used in place of their ratios."
        )
        workspace.note("subgroup_mortality", "[subgroups] mortality", message)
    if subgroups.followed:
        died = subgroups.followed.died
        workspace.note(
            "subgroup_mortality",
            "[follow_up]",
            f"The subgroups' death rates are estimated from {died.sum():,.0f} linked deaths, and scaled to add up to"
            " the life table. Those of a subgroup with few deaths are drawn towards everybody's.",
        )


def write_subgroups(workspace: Workspace, subgroups: Subgroups | None) -> None:
    """Create the subgroups' relations, and fill `subgroup_setting` and `subgroup_share` if the study has subgroups."""
    workspace.create_empty("subgroup_setting", "subgroup_share", "subgroup_sum")
    if not subgroups:
        return
    order = subgroups.evidence.study.subgroups.order
    rows = [
        {
            "subgroup": name,
            "position": position,
            "ordered": bool(order),
            "mortality": subgroups.mortality_of(name),
            "sizes": subgroups.headcounts.source,
        }
        for position, name in enumerate(order or subgroups.names)
    ]
    workspace.write("subgroup_setting", rows)
    _write_shares(workspace, subgroups)


def _write_shares(workspace: Workspace, subgroups: Subgroups) -> None:
    """Fill `subgroup_share` with each subgroup's share of the people and its relative death rate, with their limits.

    The relative death rate is the subgroup's rate from all causes, over that of everybody of the same sex and age. Both
    are for the stationary model's year, or for the start of the cohort model's forecast in a study that has only that.
    The 95% limits come from working both out again in each replicate of the survey.
    """
    evidence = subgroups.evidence
    study = evidence.study
    time = study.stationary_year or 0  # 0 stands for a study without dates
    if study.cohort and not study.stationary:
        time = study.cohort.start
    ages = np.arange(study.age_span[0], OLDEST + 1)

    def figures(run: Run) -> Figures:
        """Give the shares and the relative death rates in one run. Shapes (sexes, ages, subgroups)."""
        by_sex = subgroups.of(run, time).values()  # Each says how one sex divides among the subgroups.
        return {
            "share": np.array([division.mix.of_everybody(time)[ages] for division in by_sex]),
            "relative_deaths": np.array([division.relative_deaths(time)[ages] for division in by_sex]),
        }

    estimate = figures(Run(replicate=None, study=study))  # from the survey itself
    replicates = map(figures, replicate_runs(evidence))
    keys = axes(sex=evidence.sexes, age=ages, subgroup=subgroups.names)
    # A share's limits stay between 0 and 1, and an amount's above 0. Each subgroup has its own degrees of freedom.
    kinds = {"share": Kind("share", keys["subgroup"]), "relative_deaths": Kind("amount", keys["subgroup"])}
    limits = find_doubt("Subgroups", evidence, estimate, kinds, replicates).limits
    columns = with_limits(estimate, limits, "share", column="share")
    columns |= with_limits(estimate, limits, "relative_deaths", column="relative_deaths", prefix="deaths_")
    present = np.array([[(name, sex) in evidence.subgroups for name in subgroups.names] for sex in evidence.sexes])
    workspace.write("subgroup_share", keys | {"year": np.array(time or np.nan)} | columns, where=present[:, None])
