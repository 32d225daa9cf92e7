"""Where the surveys and their prevalence surface disagree, as findings."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from chronic_db.prevalence.source_review import errors_if_far, review_sources
from chronic_db.prevalence.subgroup_review import review_subgroup_steps
from chronic_db.prevalence.surface import USUAL_WAVE_EFFECT
from chronic_db.prevalence.surfaces import Surfaces
from chronic_db.states import Flags, Floats, Ints, logit, ratio
from chronic_db.store.workspace import Workspace
from chronic_db.study.schema import Study

# Both models give this advice where the waves show no trend.
OTHER_SIGNS_OF_A_TREND = (
    "Or, in a condition's section, give its `age_at_onset`, or state its trend: prevalence_trend = 0.02 says that its"
    " prevalence at each age grows by a factor of 1.02 a year."
)

_JUMP_ERRORS = 3.5  # standard errors: ten conditions over nine waves give a false alarm about once in thirty studies
_WIDEST_TREND = 0.04  # logits a year: the prior on the trend that a jump is told apart from
_TO_SHOW_A_BEND = 10  # waves: over so many, a trend that slows would look like a step away from a straight one
_GROUP_YEARS = 5  # of age, in the groups that are compared with the surface
_ALL_WAVES = -1  # in place of a wave's number, for a group that pools them
_MOST_UNDATED_SHARE = 0.1  # of the cases, above which a note becomes a warning
_STATED_ERRORS = 3  # standard errors between a stated trend and the waves' own


def review_surfaces(workspace: Workspace, surfaces: Surfaces) -> None:
    """Compare each condition's surface with its waves, age groups, tables and subgroups, and record the findings.

    A surface is the condition's fitted prevalence, as a smooth function of sex, age and time.
    """
    study = surfaces.observed.evidence.study
    for bit, name in enumerate(study.bit_order):
        waves = _wave_levels(surfaces, bit)
        if waves:
            _review_steps(workspace, waves, name)
            _review_stated_trend(workspace, waves, name, study.conditions[name].prevalence_trend)
        _review_groups(workspace, surfaces, bit, name)
        review_sources(workspace, surfaces, bit, name)
        review_subgroup_steps(workspace, surfaces, bit, name)
    if study.dated_conditions:
        _review_undated(workspace, study)


def _review_undated(workspace: Workspace, study: Study) -> None:
    """Report the cases who give no age at onset, or an impossible one. It is a warning if they are many."""
    for row in workspace.rows("onset_answer"):
        name = study.bit_order[row["bit"]]
        undated = row["lacking"] + row["impossible"]
        if name not in study.dated_conditions or not undated:
            continue
        report = workspace.warn if undated > _MOST_UNDATED_SHARE * row["cases"] else workspace.note
        report(
            "age_at_onset",
            name,
            f"Of {row['cases']:,} people with it, {row['lacking']:,} give no age at onset, and"
            f" {row['impossible']:,} give one that is negative or above their age. They count in prevalence, and"
            " are taken to have got it at the same ages as the cases like them who do say.",
        )


@dataclass(frozen=True)
class _WaveLevels:
    """How common one condition is in each wave, allowing for the ages and sexes of its people. Shapes (waves,)."""

    times: Floats
    levels: Floats  # the wave's log odds, less those that the surface expects of the same people in the middle year
    variances: Floats  # of the levels: from sampling, and from a usual wave effect
    prevalence: float  # over all the waves
    breaks: list[float]  # the years in which the study says that the question changed

    @property
    def can_show_a_trend(self) -> bool:
        """Whether any two waves have no break between them. Otherwise the breaks' steps account for every change."""
        breaks_before = np.searchsorted(sorted(self.breaks), self.times, side="right")
        return len(set(breaks_before)) < len(self.times)

    def trend_and_breaks(self) -> list[Floats]:
        """Give the columns of a regression on a straight trend, a constant, and a step at each known break."""
        steps = [self.times >= year for year in self.breaks]
        return [self.times - self.times.mean(), np.ones(len(self.times)), *steps]

    def first_coefficient(self, columns: list[Floats], trend_precision: float = 0) -> tuple[float, float]:
        """Regress the levels on `columns` by weighted least squares. Give the first coefficient and its standard error.

        `trend_precision` is that of a normal prior about 0 on the second coefficient, where the caller puts the trend.
        """
        terms = np.column_stack(columns)
        information = terms.T @ (terms / self.variances[:, None])
        information[1, 1] += trend_precision
        covariance = np.linalg.pinv(information)
        coefficients = covariance @ terms.T @ (self.levels / self.variances)
        return coefficients[0], np.sqrt(covariance[0, 0])


def _wave_levels(surfaces: Surfaces, bit: int) -> _WaveLevels | None:
    """Measure a condition's level in each wave of its leading source. Its other sources have levels of their own.

    It gives None if there is only one wave, or if some wave has less than one case or one person free of it.

    The leading source is the one that results follow. A wave's level is the log odds of its prevalence, less those that
    the fit expects of the same people in the middle year. So waves with different mixes of age and sex can be compared.
    """
    observed = surfaces.observed
    study = observed.evidence.study
    is_leading = observed.origins[bit][0].points
    # This is 1 for each point (a wave, sex and age) that was fitted. Any later entries are for ages at onset.
    taken = surfaces.fits[bit].taken[: len(is_leading)][is_leading]
    point_people = observed.counts["all"].people[is_leading, bit] * taken
    point_cases = observed.counts["all"].cases[is_leading, bit] * taken
    in_middle_year = surfaces.at_points(surfaces.terms.middle)[is_leading, bit]

    times, wave = np.unique(observed.points["year"][is_leading], return_inverse=True)
    people = np.bincount(wave, point_people)
    cases = np.bincount(wave, point_cases)
    expected = np.bincount(wave, point_people * in_middle_year)
    free = people - cases
    if len(times) < 2 or min(cases.min(), free.min()) < 1:
        return None
    return _WaveLevels(
        times=times,
        levels=logit(cases / people) - logit(expected / people),
        variances=1 / cases + 1 / free + USUAL_WAVE_EFFECT**2,
        prevalence=cases.sum() / people.sum(),
        breaks=study.conditions[study.bit_order[bit]].breaks,
    )


def _review_steps(workspace: Workspace, waves: _WaveLevels, name: str) -> None:
    """Warn if a condition's level takes a step at some wave, as it would if the question had changed there.

    A step is tried at each wave in turn, beside a trend and the breaks that the study names. The clearest is reported.
    """
    times = waves.times
    other_columns = waves.trend_and_breaks()
    # Over many waves, a trend that slows would look like a step, so it is allowed to curve.
    if len(times) >= _TO_SHOW_A_BEND:
        other_columns.append((times - times.mean()) ** 2)
    at_known_breaks = set(np.searchsorted(times, waves.breaks))

    steps = {}  # by year, in logits
    errors_from_zero = {}
    for place in range(1, len(times)):
        if place in at_known_breaks:
            continue
        year = times[place]
        is_after: Flags = times >= year
        # The prior on the trend lets a step be told from it, even with only two waves.
        steps[year], error = waves.first_coefficient([is_after, *other_columns], trend_precision=_WIDEST_TREND**-2)
        errors_from_zero[year] = abs(steps[year]) / error
    if not steps:
        return

    year = max(steps, key=lambda year: errors_from_zero[year])
    if errors_from_zero[year] > _JUMP_ERRORS:
        verb = "jump" if steps[year] > 0 else "drop"
        workspace.warn(
            "possible_break",
            name,
            f"Its odds {verb} by {abs(np.expm1(steps[year])):.0%} at the wave of {year:g}, more than a trend or chance"
            f" explains. If the question changed, add breaks = [{year:g}] to the condition; otherwise that step is read"
            " as a change in new cases.",
        )


def _review_stated_trend(workspace: Workspace, waves: _WaveLevels, name: str, stated: float | None) -> None:
    """Warn if the study states a yearly change in a condition's prevalence that the waves clearly contradict."""
    if stated is None or not waves.can_show_a_trend:
        return
    slope, slope_error = waves.first_coefficient(waves.trend_and_breaks())
    # The slope is in log odds. For a prevalence p,  d ln(p) = (1 - p) * d logit(p).
    growth = (1 - waves.prevalence) * slope
    error = (1 - waves.prevalence) * slope_error
    if abs(growth - np.log1p(stated)) > _STATED_ERRORS * error:
        workspace.warn(
            "stated_trend",
            name,
            f"The study's `prevalence_trend` of {stated:+.1%} a year was used, but the waves show"
            f" {np.expm1(growth):+.1%}. Remove it to use theirs.",
        )


class _FarGroup(NamedTuple):
    """A sex and age group whose prevalence lies far from the surface. Such groups sort by how far."""

    errors: float  # the distance, in standard errors
    wave: int  # or _ALL_WAVES
    female: bool
    age: int
    reported: float
    fitted: float


def _review_groups(workspace: Workspace, surfaces: Surfaces, bit: int, name: str) -> None:
    """Warn of the survey's sex and five-year age group that lies furthest from the surface, if any lies far from it.

    The groups are looked at within each wave, and over all the waves together.

    The surface is the condition's fitted prevalence. To be far, a gap must be beyond chance and large enough to matter.
    """
    waves = surfaces.observed.evidence.study.survey
    wave_of_point = surfaces.observed.points["wave_id"]
    far = _far_groups(surfaces, bit, wave_of_point)
    if len(waves) > 1:
        far += _far_groups(surfaces, bit, np.full(len(wave_of_point), _ALL_WAVES))
    if not far:
        return
    worst = max(far)
    who = "Women" if worst.female else "Men"
    where = "" if worst.wave == _ALL_WAVES or len(waves) == 1 else f" in {waves[worst.wave].name}"
    other_groups = len({(group.female, group.age) for group in far}) - 1
    others = f", and {other_groups} other groups that also lie far from it" if other_groups else ""
    workspace.warn(
        "far_from_curve",
        name,
        f"{who} aged {worst.age}-{worst.age + _GROUP_YEARS - 1}{where} report {worst.reported:.1%}, where the smooth"
        f" curve has {worst.fitted:.1%}. The results follow the curve. Check how that group was asked and"
        f" coded{others}.",
    )


def _far_groups(surfaces: Surfaces, bit: int, wave_of_point: Ints) -> list[_FarGroup]:
    """Group the survey's points by `wave_of_point`, sex and five years of age, and list those far from the surface.

    A point is one wave, sex and reported age, and the surface is the fitted prevalence. To be far, a group's gap must
    be both beyond chance and large enough to matter. Published tables are left out.
    """
    observed, fit = surfaces.observed, surfaces.fits[bit]
    points = len(wave_of_point)  # any chances after these are of recalled onset
    is_counted = fit.taken[:points] * ~observed.in_table
    point_people = observed.counts["all"].people[:, bit] * is_counted
    point_cases = observed.counts["all"].cases[:, bit] * is_counted
    point_expected = point_people * fit.surfaces["all"].chances[:points]

    first_ages = observed.points["age"] // _GROUP_YEARS * _GROUP_YEARS
    keys, group = np.unique([wave_of_point, observed.points["female"], first_ages], axis=1, return_inverse=True)
    wave, female, age = keys
    group = group.ravel()
    people = np.bincount(group, point_people)
    reported = np.clip(ratio(np.bincount(group, point_cases), people), 0, 1)
    fitted = ratio(np.bincount(group, point_expected), people)
    errors = errors_if_far(people, reported, fitted)
    return [_FarGroup(errors[i], wave[i], female[i], age[i], reported[i], fitted[i]) for i in np.flatnonzero(errors)]
