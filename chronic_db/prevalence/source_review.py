"""What a condition's several sources, and the rows of its tables, say against one another and the surface."""

import numpy as np

from chronic_db.constants import OLDEST
from chronic_db.errors import InputError, listing
from chronic_db.prevalence.sample import asked_together
from chronic_db.prevalence.surfaces import Surfaces
from chronic_db.records.labels import OPEN, age_label
from chronic_db.states import Floats
from chronic_db.store.workspace import Workspace

_FAR_ERRORS = 4.5  # standard errors, before any allowance for clustering
_FAR_SHARE = 0.15  # to be far from a prevalence, a figure must also miss by this share of it
_FAR_POINTS = 0.01  # and by this much outright
_MEDIAN_ERROR = 0.6745  # the median size of a standard normal deviate
_OTHER_LEVEL = 1.2  # a source with this many times the leading one's cases, or as many times fewer, is warned of
_STALE_YEARS = 5  # by which a condition's latest figures may lag the study's latest, without a warning


def _errors_apart(people: Floats, reported: Floats, fitted: Floats) -> Floats:
    """Give the number of standard errors between the prevalence that so many `people` report and the fitted one.

    The arcsine of the root of a share has a standard error of about 1 / (2 * sqrt(people)), whatever the share is.
    """
    distance = np.abs(np.arcsin(np.sqrt(reported)) - np.arcsin(np.sqrt(fitted)))
    return 2 * np.sqrt(people) * distance


def _least_far_gap(prevalence: Floats) -> Floats:
    """Give the gap from a prevalence that a figure must pass to be called far from it, however exact the figure is."""
    return np.maximum(_FAR_SHARE * prevalence, _FAR_POINTS)


def errors_if_far(people: Floats, reported: Floats, fitted: Floats) -> Floats:
    """Give the standard errors by which each reported prevalence misses the fitted one, or 0 if it is not far from it.

    To be far, it must be both beyond chance and large enough to matter.
    """
    errors = _errors_apart(people, reported, fitted)
    is_large = np.abs(reported - fitted) > _least_far_gap(fitted)
    return np.where(is_large & (errors > _FAR_ERRORS), errors, 0)


def review_sources(workspace: Workspace, surfaces: Surfaces, bit: int, name: str) -> None:
    """Report where a condition's sources disagree, are out of date, or leave out some subgroups."""
    _review_levels(workspace, surfaces, bit, name)
    _review_rows(workspace, surfaces, bit, name)
    _review_stages(workspace, surfaces, bit, name)
    observed, fit = surfaces.observed, surfaces.fits[bit]
    latest_of_condition = observed.points["year"][observed.shown(bit)].max()
    latest_of_study = observed.times.max()
    if latest_of_study - latest_of_condition > _STALE_YEARS:
        assumed = "to stand still" if fit.source == "none" else "to follow its trend"
        message = (
            f"Its latest figures are for {latest_of_condition:g}, and it is taken {assumed} until {latest_of_study:g}."
        )
        workspace.warn("sources", name, message)
    lacking = [subgroup for subgroup in observed.samples if subgroup not in fit.surfaces]
    if lacking:
        message = (
            f"No source gives it for {listing(lacking)}. They have everybody's, so gaps between them are too small."
        )
        workspace.warn("sources", name, message)


def _review_levels(workspace: Workspace, surfaces: Surfaces, bit: int, name: str) -> None:
    """Say how many cases each further source has, as a multiple of those expected at the leading source's level.

    The leading source is the one that results follow. A multiple far from 1 is a warning. So are sources of different
    years that give no trend, since the gap between them is put down to their ways of measuring.
    """
    observed = surfaces.observed
    leading, *others = observed.origins[bit]
    people = observed.counts["all"].people[:, bit]
    cases = observed.counts["all"].cases[:, bit]
    years = observed.points["year"]
    for origin in others:
        expected = 0.0
        for year in np.unique(years[origin.points]):
            expected_at_points = people * surfaces.at_points(year)[:, bit]
            expected += expected_at_points[origin.points & (years == year)].sum()
        multiple = cases[origin.points].sum() / expected
        report = workspace.note if 1 / _OTHER_LEVEL < multiple < _OTHER_LEVEL else workspace.warn
        report(
            "sources",
            name,
            f"Results are at the level of {leading.name}. {origin.name} has {multiple:.2f} times as many cases, and"
            " gives only its shape by age and its own trend.",
        )
    has_no_trend = surfaces.fits[bit].source == "none"
    if others and has_no_trend and np.ptp(years[observed.shown(bit)]) >= 1:
        message = "So their difference is no trend. If they are one series, give their sections the same `source`."
        workspace.warn("sources", name, message)


def _review_stages(workspace: Workspace, surfaces: Surfaces, bit: int, name: str) -> None:
    """Refuse a condition that is far commoner, at some modelled age, than an earlier stage that it requires.

    Separate sources can say that it is. Stages that some wave asks together are not checked.
    """
    study = surfaces.observed.evidence.study
    prevalence = surfaces.at_points(surfaces.terms.middle)
    ages = surfaces.observed.points["age"]
    first_age, last_age = study.age_span
    is_modelled = (first_age <= ages) & (ages <= last_age)
    for earlier in study.earlier_stages(name):
        if asked_together(study, name, earlier):
            continue
        of_later = prevalence[:, bit]
        of_earlier = prevalence[:, study.bit_order.index(earlier)]
        excess = np.where(is_modelled, of_later - of_earlier - _least_far_gap(of_earlier), 0)
        if excess.max() > 0:
            worst = excess.argmax()
            raise InputError(
                f"[conditions.{name}] requires {earlier}, but the sources make it the commoner: {of_later[worst]:.1%}"
                f" against {of_earlier[worst]:.1%} at about age {ages[worst]:.0f}. Remove `requires`, or use a table"
                f" of {earlier} that counts the people with {name} too."
            )


def _review_rows(workspace: Workspace, surfaces: Surfaces, bit: int, name: str) -> None:
    """Warn of the published row for everybody that lies furthest from a condition's surface, if any is far off.

    The surface is the fitted prevalence. A part is one sex of one row, so a row for both sexes has two.
    """
    observed = surfaces.observed
    tables = observed.samples["all"].tables
    parts = np.flatnonzero((tables.bit == bit) & (tables.subgroup == "all"))
    if not len(parts):
        return
    fitted = surfaces.fits[bit].surfaces["all"].chances[tables.point[parts]]
    reported = tables.prevalence[parts]
    people = tables.people[parts]
    if not all(origin.sized for origin in observed.origins[bit]):
        # The sizes are only nominal, so they are cut until the median row misses by no more than chance would make it.
        scatter = np.median(_errors_apart(people, reported, fitted)) / _MEDIAN_ERROR
        people = people / max(scatter, 1) ** 2
    errors = errors_if_far(people, reported, fitted)
    if not errors.any():
        return

    worst = errors.argmax()
    row_of_part = tables.row[parts]
    row = observed.evidence.tables[row_of_part[worst]]
    far_rows = len(set(row_of_part[errors > 0]))
    who = {"male": "men", "female": "women", "both": "people"}[row["sex"]]
    ages = age_label(row["age"], OPEN if row["last_age"] == OLDEST else row["last_age"])
    when = f" in {int(row['year'])}" if row["year"] else ""
    others = f" So it is with {far_rows - 1:,} more rows." if far_rows > 1 else ""
    workspace.warn(
        "far_from_curve",
        name,
        f"{row['source']} gives {row['prevalence']:.1%} for {who} aged {ages}{when}, where the smooth curve has"
        f" {fitted[worst]:.1%}.{others} The results follow the curve. Check the table there.",
    )
