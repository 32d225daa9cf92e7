"""A step in one subgroup's prevalence that everybody's does not have, as a finding."""

import numpy as np

from chronic_db.errors import listing
from chronic_db.prevalence.surfaces import Surfaces
from chronic_db.states import logit
from chronic_db.store.workspace import Workspace

_STEP_ERRORS = 5  # of a simple sample: this allows for clusters, and for looking at many subgroups and years
_LEAST_STEP = 0.05  # logits: a smaller one would not move onset by much
_FEWEST = 10  # cases, and people free of it, in a year that is to say anything


def review_subgroup_steps(workspace: Workspace, surfaces: Surfaces, bit: int, name: str) -> None:
    subgroups = [subgroup for subgroup in surfaces.fits[bit].surfaces if subgroup != "all"]
    steps = {subgroup: _largest_step(surfaces, bit, subgroup) for subgroup in subgroups}
    if found := [f"{subgroup} in {int(year)}" for subgroup, year in steps.items() if year is not None]:
        workspace.warn(
            "possible_break",
            name,
            f"It takes a step away from its smooth curve in {listing(found)}, as if the way of counting changed there."
            " That is read as a change in new cases, so those subgroups' figures may be far out. Leave out their"
            " earlier years with `where`.",
        )


def _largest_step(surfaces: Surfaces, bit: int, subgroup: str) -> float | None:
    """The year whose distance from the curve differs most from the year before's, if chance cannot explain it."""
    observed, counts = surfaces.observed, surfaces.observed.counts[subgroup]
    own = observed.origins[bit][0].points & observed.shown(bit, subgroup)
    times, time = np.unique(observed.points["year"][own], return_inverse=True)
    people, curve = counts.people[own, bit], surfaces.fits[bit].surfaces[subgroup].chances[: len(own)][own]
    total, seen, expected = (np.bincount(time, part) for part in (people, counts.cases[own, bit], people * curve))
    if len(times) < 2 or min(seen.min(), (total - seen).min()) < _FEWEST:
        return None
    steps = np.abs(np.diff(logit(seen / total) - logit(expected / total)))
    variances = 1 / seen + 1 / (total - seen)
    errors = steps / np.sqrt(variances[:-1] + variances[1:]) * (steps > _LEAST_STEP)
    return float(times[errors.argmax() + 1]) if errors.max() > _STEP_ERRORS else None
