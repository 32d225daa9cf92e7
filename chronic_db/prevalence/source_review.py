"""What a condition's several sources, and the rows of its tables, say against one another and the surface."""

import numpy as np

from chronic_db.constants import OLDEST
from chronic_db.errors import InputError, listing
from chronic_db.prevalence.surfaces import Surfaces
from chronic_db.records.labels import OPEN, age_label
from chronic_db.states import Floats
from chronic_db.store.workspace import Workspace

_FAR_ERRORS = 4.5  # standard errors, before any allowance for clustering
_FAR_SHARE, _FAR_POINTS = 0.15, 0.01  # a group must also miss by this share of the curve, and by this much outright
_MEDIAN_ERROR = 0.6745  # the median size of a standard normal deviate
_OTHER_LEVEL = 1.2  # times, either way
_STALE_YEARS = 5


def _errors(people: Floats, seen: Floats, wanted: Floats) -> Floats:
    return 2 * np.sqrt(people) * np.abs(np.arcsin(np.sqrt(seen)) - np.arcsin(np.sqrt(wanted)))


def errors_if_far(people: Floats, seen: Floats, wanted: Floats) -> Floats:
    """By how many standard errors some shares miss the curve; or 0, where that is too little to speak of."""
    errors = _errors(people, seen, wanted)
    large = np.abs(seen - wanted) > np.maximum(_FAR_SHARE * wanted, _FAR_POINTS)
    return np.where(large & (errors > _FAR_ERRORS), errors, 0)


def review_sources(workspace: Workspace, surfaces: Surfaces, bit: int, name: str) -> None:
    _review_levels(workspace, surfaces, bit, name)
    _review_rows(workspace, surfaces, bit, name)
    _review_stages(workspace, surfaces, bit, name)
    observed = surfaces.observed
    years = observed.points["year"][observed.shown(bit)]
    if observed.times.max() - years.max() > _STALE_YEARS:
        assumed = "to stand still" if surfaces.fits[bit].source == "none" else "to follow its trend"
        message = (
            f"Its latest figures are for {years.max():g}, and it is taken {assumed} until {observed.times.max():g}."
        )
        workspace.warn("sources", name, message)
    if lacking := [subgroup for subgroup in observed.samples if subgroup not in surfaces.fits[bit].surfaces]:
        message = (
            f"No source gives it for {listing(lacking)}. They have everybody's, so gaps between them are too small."
        )
        workspace.warn("sources", name, message)


def _review_levels(workspace: Workspace, surfaces: Surfaces, bit: int, name: str) -> None:
    observed, fit = surfaces.observed, surfaces.fits[bit]
    leading, *others = observed.origins[bit]
    people, cases = (part[:, bit] for part in observed.counts["all"][:2])
    for one in others:
        expected = sum(
            (people * surfaces.at_points(time)[:, bit])[one.points & (observed.points["year"] == time)].sum()
            for time in np.unique(observed.points["year"][one.points])
        )
        times = cases[one.points].sum() / expected
        (workspace.note if 1 / _OTHER_LEVEL < times < _OTHER_LEVEL else workspace.warn)(
            "sources",
            name,
            f"Results are at the level of {leading.name}. {one.name} has {times:.2f} times as many cases, and gives"
            " only its shape by age and its own trend.",
        )
    if len(others) and fit.source == "none" and np.ptp(observed.points["year"][observed.shown(bit)]) >= 1:
        message = "So their difference is no trend. If they are one series, give their sections the same `source`."
        workspace.warn("sources", name, message)


def _review_stages(workspace: Workspace, surfaces: Surfaces, bit: int, name: str) -> None:
    """A later stage cannot be commoner than an earlier one, but two sources may say that it is."""
    study, prevalence = surfaces.observed.evidence.study, surfaces.at_points(surfaces.terms.middle)
    ages, (first, last) = surfaces.observed.points["age"], study.age_span
    for earlier in study.earlier_stages(name):
        if any({name, earlier} <= set(study.asked_in(wave)) for wave in study.survey):
            continue
        later, most = prevalence[:, bit], prevalence[:, study.bit_order.index(earlier)]
        beyond = np.where(
            (first <= ages) & (ages <= last), later - most - np.maximum(_FAR_SHARE * most, _FAR_POINTS), 0
        )
        if beyond.max() > 0:
            worst = beyond.argmax()
            raise InputError(
                f"[conditions.{name}] requires {earlier}, but the sources make it the commoner: {later[worst]:.1%}"
                f" against {most[worst]:.1%} at about age {ages[worst]:.0f}. Remove"
                f" `requires`, or use a table of {earlier} that counts the people with {name} too."
            )


def _review_rows(workspace: Workspace, surfaces: Surfaces, bit: int, name: str) -> None:
    observed = surfaces.observed
    parts = observed.samples["all"].tables
    own = np.flatnonzero((parts.bit == bit) & (parts.subgroup == "all"))
    wanted = surfaces.fits[bit].surfaces["all"].chances[parts.point[own]]
    people, seen = parts.people[own], parts.prevalence[own]
    if len(own) and not all(one.sized for one in observed.origins[bit]):  # their scatter then tells their size
        people = people / max(np.median(_errors(people, seen, wanted)) / _MEDIAN_ERROR, 1) ** 2
    errors = errors_if_far(people, seen, wanted)
    if errors.any():
        row, count = observed.evidence.tables[parts.row[own[errors.argmax()]]], len(set(parts.row[own[errors > 0]]))
        who = {"male": "men", "female": "women", "both": "people"}[row["sex"]]
        ages = age_label(row["age"], OPEN if row["last_age"] == OLDEST else row["last_age"])
        when = f" in {int(row['year'])}" if row["year"] else ""
        others = f" So it is with {count - 1:,} more rows." if count > 1 else ""
        workspace.warn(
            "far_from_curve",
            name,
            f"{row['source']} gives {row['prevalence']:.1%} for {who} aged {ages}{when}, where the smooth curve has"
            f" {wanted[errors.argmax()]:.1%}.{others} The results follow the curve. Check the table there.",
        )
