"""Where the surveys and their prevalence surface disagree, as findings."""

import numpy as np

from chronic_db.prevalence.sample import Counts
from chronic_db.prevalence.source_review import errors_if_far, review_sources
from chronic_db.prevalence.subgroup_review import review_subgroup_steps
from chronic_db.prevalence.surface import USUAL_WAVE_EFFECT
from chronic_db.prevalence.surfaces import Surfaces
from chronic_db.states import Floats, logit, ratio
from chronic_db.store.workspace import Workspace

_JUMP_ERRORS = 3.5  # standard errors: ten conditions over nine waves give a false alarm about once in thirty studies
_WIDEST_TREND = 0.04  # logits a year: the prior on the trend that a jump is told apart from
_TO_SHOW_A_BEND = 10  # waves: over so many, a trend that slows would look like a step away from a straight one
_GROUP_YEARS = 5
_OFTEN_UNDATED = 0.1  # share of the cases
_STATED_ERRORS = 3  # standard errors between a stated trend and the waves' own


def review_surfaces(workspace: Workspace, surfaces: Surfaces) -> None:
    observed = surfaces.observed
    study, counts = observed.evidence.study, observed.counts["all"]
    for bit, name in enumerate(study.bit_order):
        _review_waves(workspace, surfaces, bit, name)
        _review_groups(workspace, surfaces, counts, bit, name)
        review_sources(workspace, surfaces, bit, name)
        review_subgroup_steps(workspace, surfaces, bit, name)
    for row in workspace.rows("onset_answer") if study.dated_conditions else ():
        if (name := study.bit_order[row["bit"]]) in study.dated_conditions and row["lacking"] + row["impossible"]:
            often = row["lacking"] + row["impossible"] > _OFTEN_UNDATED * row["cases"]
            (workspace.warn if often else workspace.note)(
                "age_at_onset",
                name,
                f"Of {row['cases']:,} people with it, {row['lacking']:,} give no age at onset, and"
                f" {row['impossible']:,} give one that is negative or above their age. They count in prevalence, and"
                " are taken to be like the rest in when it began.",
            )


def _review_waves(workspace: Workspace, surfaces: Surfaces, bit: int, name: str) -> None:
    """Each wave's level is its log odds over those that the surface expects of its people in the middle year."""
    observed, condition = surfaces.observed, surfaces.observed.evidence.study.conditions[name]
    own = observed.origins[bit][0].points  # the other sources have levels of their own
    times, time = np.unique(observed.points["year"][own], return_inverse=True)
    people, cases = (part[own, bit] * surfaces.fits[bit].taken[: len(own)][own] for part in observed.counts["all"][:2])
    still = surfaces.at_points(surfaces.terms.middle)[own, bit]
    total, seen, expected = (np.bincount(time, values) for values in (people, cases, people * still))
    if len(times) < 2 or min(seen.min(), (total - seen).min()) < 1:
        return
    levels = logit(seen / total) - logit(expected / total)
    variances = 1 / seen + 1 / (total - seen) + USUAL_WAVE_EFFECT**2
    known = [np.ones(len(times)), *(times >= year for year in condition.breaks)]
    bends = [(times - times.mean()) ** 2] if len(times) >= _TO_SHOW_A_BEND else []

    def with_step(step: Floats) -> tuple[float, float]:
        """Its size, and that over its standard error, beside a trend and the breaks already named."""
        terms = np.column_stack([step, times - times.mean(), *known, *bends])
        information = terms.T @ (terms / variances[:, None])
        information[1, 1] += _WIDEST_TREND**-2
        covariance = np.linalg.pinv(information)
        size = (covariance @ terms.T @ (levels / variances))[0]
        return size, abs(size) / np.sqrt(covariance[0, 0])

    named = set(np.searchsorted(times, condition.breaks))
    steps = {year: with_step(times >= year) for place, year in enumerate(times) if place and place not in named}
    if steps and steps[year := max(steps, key=lambda year: steps[year][1])][1] > _JUMP_ERRORS:
        workspace.warn(
            "possible_break",
            name,
            f"Its odds {'jump' if steps[year][0] > 0 else 'drop'} by {abs(np.expm1(steps[year][0])):.0%} at the wave of"
            f" {year:g}, more than a trend or chance explains. If the question changed, add breaks = [{year:g}] to the"
            " condition; otherwise that step is read as a change in new cases.",
        )
    if condition.prevalence_trend is not None:
        terms = np.column_stack([times - times.mean(), *known])
        covariance = np.linalg.pinv(terms.T @ (terms / variances[:, None]))
        relative = 1 - seen.sum() / total.sum()  # turns a change in log odds into a relative change in prevalence
        change, error = (
            relative * (covariance @ terms.T @ (levels / variances))[0],
            relative * np.sqrt(covariance[0, 0]),
        )
        if error and abs(change - np.log1p(condition.prevalence_trend)) > _STATED_ERRORS * error:
            workspace.warn(
                "stated_trend",
                name,
                f"The study's `prevalence_trend` of {condition.prevalence_trend:+.1%} a year was used, but the waves"
                f" show {np.expm1(change):+.1%}. Remove it to use theirs.",
            )


def _review_groups(workspace: Workspace, surfaces: Surfaces, counts: Counts, bit: int, name: str) -> None:
    """By sex and five years of age: in each wave, and over all waves together."""
    observed, fit = surfaces.observed, surfaces.fits[bit]
    points, waves = observed.points, observed.evidence.study.survey
    people, cases = (part[:, bit] * fit.taken[: len(part)] * ~observed.in_table for part in counts[:2])
    expected = people * fit.surfaces["all"].chances[: len(people)]
    ages = points["age"] // _GROUP_YEARS * _GROUP_YEARS
    far = []
    for wave_ids in (points["wave_id"], np.full(len(ages), -1))[: 1 + (len(waves) > 1)]:
        groups, group = np.unique([wave_ids, points["female"], ages], axis=1, return_inverse=True)
        total, seen, wanted = (np.bincount(group.ravel(), values) for values in (people, cases, expected))
        seen, wanted = np.clip(ratio(seen, total), 0, 1), ratio(wanted, total)
        errors = errors_if_far(total, seen, wanted)
        far += [(errors[at], *groups[:, at], seen[at], wanted[at]) for at in np.flatnonzero(errors)]
    if far:
        _, wave, female, age, seen_there, wanted_there = max(far)
        where = "" if wave < 0 or len(waves) == 1 else f" in {waves[wave].name}"
        others = f", and {len(far) - 1} others that also lie far from it" if len(far) > 1 else ""
        workspace.warn(
            "far_from_curve",
            name,
            f"{'Women' if female else 'Men'} aged {age}-{age + _GROUP_YEARS - 1}{where} report {seen_there:.1%}, where"
            f" the smooth curve has {wanted_there:.1%}. The results follow the curve. Check how that group was asked"
            f" and coded{others}.",
        )
