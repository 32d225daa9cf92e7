"""Write what the surfaces say as relations: trends in prevalence, recalled onset, and the fit to published tables."""

from collections.abc import Sequence

import numpy as np

from chronic_db.evidence import Evidence
from chronic_db.prevalence.condition_fit import make_design, own_levels
from chronic_db.prevalence.curves import prevalence_in_runs
from chronic_db.prevalence.onset import write_onset_by_year
from chronic_db.prevalence.surfaces import Surfaces
from chronic_db.states import Floats, ratio
from chronic_db.store.workspace import Workspace, axes
from chronic_db.survey.design import Replicate
from chronic_db.survey.intervals import ReplicateVariance

_TREND_YEARS = 5  # over which a yearly change in prevalence is measured
_WIDE_GAP = 1.25  # times, either way, between recalled onset and the waves'
_GAP_ERRORS = 3  # standard errors of the recalled cases


def write_prevalence(workspace: Workspace, evidence: Evidence, surfaces: Surfaces | None) -> None:
    """Fill the relations on how prevalence and onset change. Without surfaces, prevalence is said to stand still.

    `surfaces` has each condition's fitted prevalence by sex, age and time. Onset is also checked against the ages at
    onset that people recall, for each condition where any are given.
    """
    workspace.create_empty("prevalence_trend", "recalled_incidence", "onset_by_year", "onset_trend")
    study = evidence.study
    if not surfaces:
        keys = axes(sex=evidence.sexes, condition=study.bit_order)
        workspace.write("prevalence_trend", keys | {"change": np.zeros(1), "source": "none"})
        return
    _write_trends(workspace, evidence, surfaces)
    write_onset_by_year(workspace, surfaces)
    for bit, name in enumerate(study.bit_order):
        if surfaces.observed.counts["all"].dated[:, bit].any():
            _write_recall(workspace, surfaces, bit, name)


def _write_trends(workspace: Workspace, evidence: Evidence, surfaces: Surfaces) -> None:
    """Fill `prevalence_trend` with each condition's relative change in a year, around the stationary model's year.

    A trend that was learnt from the data gets limits from the replicates. A stated one is written as it was stated.
    """
    study, design = evidence.study, evidence.design
    ages = np.arange(study.age_span[0], study.age_span[1] + 1)
    times = (study.stationary_year or 0) + _TREND_YEARS * np.array([-0.5, 0.5])
    lived = {sex: evidence.life_table(sex).person_years[ages] for sex in evidence.sexes}

    def yearly_change(replicates: Sequence[Replicate]) -> Floats:
        """Give the relative growth in a year of the life table's cases. Shape (replicates, sexes, n)."""
        curves = [surfaces.of(replicate)["all"] for replicate in replicates]
        changes = []
        for sex in evidence.sexes:
            prevalence = prevalence_in_runs(curves, sex, ages + 0.5, times)
            # The sum is over ages (a), for each time (t), replicate (r) and condition (n).
            earlier_cases, later_cases = np.einsum("a,ratn->trn", lived[sex], prevalence)
            changes.append((later_cases / earlier_cases) ** (1 / _TREND_YEARS) - 1)
        return np.stack(changes, axis=1)

    change = yearly_change([None])[0]
    variance = ReplicateVariance(change, "any")
    sources = np.array([fit.source for fit in surfaces.fits], dtype=object)
    learnt = np.isin(sources, ("waves", "onset ages"))
    if learnt.any() and design.resamples:
        variance.add(yearly_change(range(design.replicates)))
    low, high = np.where(learnt, variance.limits(design), np.nan)
    stated = [study.conditions[name].prevalence_trend or 0 for name in study.bit_order]
    columns = {"change": np.where(learnt, change, stated), "low": low, "high": high, "source": sources}
    year = np.array([study.stationary_year], float)
    workspace.write("prevalence_trend", axes(sex=evidence.sexes, condition=study.bit_order) | columns | {"year": year})


def _write_recall(workspace: Workspace, surfaces: Surfaces, bit: int, name: str) -> None:
    """Fill `recalled_incidence` for one condition, and warn if the two rates in it are far apart.

    Each is onset over the last few years, by ten-year age group. One counts the recent cases that people recall, and
    the other those that the surface expects. The people who were free of it then are those free now and the
    recent cases:

        rate = ln(1 + recent cases / people free now) / years
    """
    observed, fit = surfaces.observed, surfaces.fits[bit]
    first_age, last_age = observed.evidence.study.age_span
    # The fit may not have used ages at onset, so build a design that predicts the share of cases that are recent. It
    # does so at each point, which is one wave, sex and reported age.
    design = make_design(observed, surfaces.terms, own_levels(observed, bit, fit.breaks), bit)
    chances, _ = design.chances(fit.surfaces["all"].coefficients)
    prevalence, share_recent = np.split(chances, 2)

    years = observed.years_recalled(bit)
    age_midway = observed.middles - years / 2
    is_modelled = (age_midway >= first_age) & (observed.points["last_age"] <= last_age)
    start_of_group = (age_midway[is_modelled] + 5) // 10 * 10 - 5  # the groups are 45-54, 55-64 and so on
    group_starts, group = np.unique(start_of_group, return_inverse=True)

    def by_group(values: Floats) -> Floats:
        """Add up the modelled points' values in each ten-year age group."""
        return np.bincount(group, values[is_modelled])

    counts = observed.counts["all"]
    people = counts.people[:, bit]
    cases = counts.cases[:, bit]
    dated = by_group(counts.dated[:, bit])
    # Cases who gave no age at onset are taken to be recent as often as those who gave one.
    recalled = ratio(by_group(cases) * by_group(counts.recent[:, bit]), dated)
    estimated = by_group(people * prevalence * share_recent)
    reported_free = by_group(people - cases)
    estimated_free = by_group(people * (1 - prevalence))
    mean_years = np.maximum(ratio(by_group(people * years), by_group(people)), 1)
    columns = {
        "condition": name,
        "age": np.maximum(group_starts, first_age),
        "last_age": np.minimum(group_starts + 9, last_age),
        "recalled": np.log1p(ratio(recalled, reported_free)) / mean_years,
        "estimated": np.log1p(ratio(estimated, estimated_free)) / mean_years,
    }
    workspace.write("recalled_incidence", columns, where=dated > 0)
    if fit.source != "onset ages":  # or else the surface was fitted to these same answers
        _review_recall(workspace, name, recalled.sum(), estimated.sum())


def _review_recall(workspace: Workspace, name: str, recalled: Floats, estimated: Floats) -> None:
    """Warn if the recent cases that people recall differ from those `estimated`, both widely and beyond chance."""
    multiple = float(ratio(recalled, estimated))
    is_clear = abs(recalled - estimated) > _GAP_ERRORS * np.sqrt(estimated)  # the error is that of a Poisson count
    is_wide = not 1 / _WIDE_GAP < multiple < _WIDE_GAP
    if is_clear and is_wide:
        workspace.warn(
            "recall_gap",
            name,
            f"The ages at onset that people give imply {multiple:.2f} times the new cases that its prevalence shows."
            " The results follow prevalence. If people drop this diagnosis again, as they do the milder ones, the"
            " results are for cases that last.",
        )


def write_table_fit(workspace: Workspace, surfaces: Surfaces | None) -> None:
    """Fill `table_fit` with the fitted prevalence at each row of the published tables, and make `published_prevalence`.

    A row for both sexes gets the mean of their two fitted values.
    """
    workspace.create_empty("table_fit")
    if surfaces and surfaces.observed.samples["all"].tables.row.size:
        parts = surfaces.observed.samples["all"].tables
        fitted = [
            surfaces.fits[bit].surface_of(subgroup).chances[point]
            for bit, subgroup, point in zip(parts.bit, parts.subgroup, parts.point)
        ]
        by_row = np.bincount(parts.row, fitted) / np.bincount(parts.row)
        workspace.write("table_fit", {"row_id": np.arange(len(by_row)), "fitted": by_row})
    workspace.make("published_prevalence")
