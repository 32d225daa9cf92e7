"""A step in one subgroup's prevalence that everybody's does not have, as a finding."""

import numpy as np

from chronic_db.errors import listing
from chronic_db.prevalence.surfaces import Surfaces
from chronic_db.states import logit
from chronic_db.store.workspace import Workspace

_STEP_ERRORS = 5  # standard errors of a simple sample: this allows for clusters, and for many subgroups and years
_LEAST_STEP = 0.05  # logits: a smaller one would not move onset by much
_FEWEST = 10  # cases, and people free of it, in a year that is to say anything


def review_subgroup_steps(workspace: Workspace, surfaces: Surfaces, bit: int, name: str) -> None:
    """Warn of the subgroups whose prevalence of a condition steps away from their surface in some year.

    A surface is the subgroup's fitted prevalence, as a smooth function of sex, age and time.
    """
    subgroups = [subgroup for subgroup in surfaces.fits[bit].surfaces if subgroup != "all"]
    years = {subgroup: _year_of_step(surfaces, bit, subgroup) for subgroup in subgroups}
    steps = [f"{subgroup} in {int(year)}" for subgroup, year in years.items() if year is not None]
    if steps:
        workspace.warn(
            "possible_break",
            name,
            f"It takes a step away from its smooth curve in {listing(steps)}, as if the way of counting changed there."
            " That is read as a change in new cases, so those subgroups' figures may be far out. Leave out their"
            " earlier years with `where`.",
        )


def _year_of_step(surfaces: Surfaces, bit: int, subgroup: str) -> float | None:
    """Find the year in which a subgroup's prevalence most clearly steps away from its surface, if it does in any.

    A step is the change, from one wave of the leading source to the next, in how far the reported log odds lie from the
    fitted ones. It counts only if it is large enough to matter and chance cannot explain it.
    """
    observed = surfaces.observed
    counts = observed.counts[subgroup]
    # The leading source, which results follow, comes first. Each of its points is one wave, sex and reported age.
    is_used = observed.origins[bit][0].points & observed.shown(bit, subgroup)
    fitted = surfaces.fits[bit].surfaces[subgroup].chances[: len(is_used)][is_used]
    times, wave = np.unique(observed.points["year"][is_used], return_inverse=True)
    people = np.bincount(wave, counts.people[is_used, bit])
    cases = np.bincount(wave, counts.cases[is_used, bit])
    expected = np.bincount(wave, counts.people[is_used, bit] * fitted)
    free = people - cases
    if len(times) < 2 or min(cases.min(), free.min()) < _FEWEST:
        return None

    distances = logit(cases / people) - logit(expected / people)
    variances = 1 / cases + 1 / free
    steps = np.abs(np.diff(distances))
    step_errors = np.sqrt(variances[:-1] + variances[1:])
    errors_from_zero = np.where(steps <= _LEAST_STEP, 0, steps / step_errors)
    if errors_from_zero.max() > _STEP_ERRORS:
        return float(times[errors_from_zero.argmax() + 1])
    return None
