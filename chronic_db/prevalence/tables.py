"""What the surface says of change over time, as relations."""

from collections.abc import Sequence

import numpy as np

from chronic_db.evidence import Evidence
from chronic_db.prevalence.curves import prevalence_in_runs
from chronic_db.prevalence.onset import write_onset_by_year
from chronic_db.prevalence.surfaces import Surfaces, make_design, own_levels
from chronic_db.states import Floats, ratio
from chronic_db.store.workspace import Workspace, axes
from chronic_db.survey.design import Replicate
from chronic_db.survey.intervals import ReplicateVariance

_TREND_YEARS = 5
_WIDE_GAP = 1.25  # times, either way, between recalled onset and the waves'
_GAP_ERRORS = 3  # standard errors of the recalled cases


def write_prevalence(workspace: Workspace, evidence: Evidence, surfaces: Surfaces | None) -> None:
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
            earlier_cases, later_cases = np.einsum("a,ratn->trn", lived[sex], prevalence)
            changes.append((later_cases / earlier_cases) ** (1 / _TREND_YEARS) - 1)
        return np.stack(changes, axis=1)

    (change,) = yearly_change([None])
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
    """rate = -ln(free now / free then) / years,  where those free then are the free now and the recent cases."""
    observed, fit = surfaces.observed, surfaces.fits[bit]
    study, counts = observed.evidence.study, observed.counts["all"]
    design = make_design(observed, surfaces.terms, own_levels(observed, bit, fit.breaks), bit)
    prevalence, share_recent = np.split(design.chances(fit.surfaces["all"].coefficients)[0], 2)

    years = observed.years_recalled(bit)
    midway = observed.middles - years / 2
    inside = (midway >= study.age_span[0]) & (observed.points["last_age"] <= study.age_span[1])
    decades, decade = np.unique((midway[inside] + 5) // 10 * 10 - 5, return_inverse=True)  # 45-54, 55-64, ...

    def total(values: Floats) -> Floats:
        return np.bincount(decade, values[inside])

    people, cases, dated, recent = (part[:, bit] for part in counts)
    recalled = ratio(total(cases) * total(recent), total(dated))
    estimated = total(people * prevalence * share_recent)
    mean_years = np.maximum(ratio(total(people * years), total(people)), 1)
    rates = {
        "recalled": np.log1p(ratio(recalled, total(people - cases))) / mean_years,
        "estimated": np.log1p(ratio(estimated, total(people * (1 - prevalence)))) / mean_years,
    }
    first, last = np.maximum(decades, study.age_span[0]), np.minimum(decades + 9, study.age_span[1])
    workspace.write("recalled_incidence", {"condition": name, "age": first, "last_age": last} | rates, total(dated) > 0)

    times = float(ratio(recalled.sum(), estimated.sum()))
    clear = abs(recalled.sum() - estimated.sum()) > _GAP_ERRORS * np.sqrt(estimated.sum())
    if fit.source != "onset ages" and clear and not 1 / _WIDE_GAP < times < _WIDE_GAP:
        workspace.warn(
            "recall_gap",
            name,
            f"The ages at onset that people give imply {times:.2f} times the new cases that its prevalence shows. The"
            " results follow prevalence. If people drop this diagnosis again, as they do the milder ones, the results"
            " are for cases that last.",
        )


def write_table_fit(workspace: Workspace, surfaces: Surfaces | None) -> None:
    workspace.create_empty("table_fit")
    if surfaces and len((parts := surfaces.observed.samples["all"].tables).row):
        fitted = [
            surfaces.fits[bit].surfaces.get(subgroup, surfaces.fits[bit].surfaces["all"]).chances[point]
            for bit, subgroup, point in zip(parts.bit, parts.subgroup, parts.point)
        ]
        by_row = np.bincount(parts.row, fitted) / np.bincount(parts.row)
        workspace.write("table_fit", {"row_id": np.arange(len(by_row)), "fitted": by_row})
    workspace.make("published_prevalence")
