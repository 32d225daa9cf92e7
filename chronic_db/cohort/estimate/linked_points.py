"""The points of a study in which no wave shows the states. They are laid over every age, at a few times."""

import numpy as np

from chronic_db.cohort.estimate.grid import PointShares
from chronic_db.policy.direction import Direction
from chronic_db.policy.run import Run
from chronic_db.prevalence.joint import pair_shares
from chronic_db.prevalence.linked import Linked
from chronic_db.states import Arrays
from chronic_db.study.schema import Cohort

_YEARS_APART = 5  # at most: half the smoother's bandwidth over time
_PEOPLE = 1e6  # at each point. They hold no noise, so they need little smoothing.


def linked_points(settings: Cohort, sexes: list[str], span: tuple[float, float]) -> Arrays:
    """With the columns of `survey_point` that the estimate needs."""
    times = np.linspace(*span, 1 + int(np.ceil((span[1] - span[0]) / _YEARS_APART)))
    rows = [
        (sex, time, age)
        for sex in sexes
        for time in times
        for age in range(settings.ages_by_sex[sex][0], settings.ages_by_sex[sex][1] + 1)
    ]
    sex, year, age = (np.array(column) for column in zip(*rows))
    return {"sex": sex, "year": year, "age": age, "last_age": age, "size": np.full(len(rows), _PEOPLE)}


def linked_shares(linked: Linked, points: Arrays, run: Run) -> PointShares:
    curves, direction = linked.surfaces.of(run.replicate)["all"], Direction.of(run.study, run.study.bit_order)
    every_age = np.arange(points["age"].max() + 1) + 0.5
    log_odds, found = linked.log_odds(run.replicate, run.study, every_age), []
    for sex in dict.fromkeys(points["sex"]):
        ages, times = (np.unique(points[key][points["sex"] == sex]) for key in ("age", "year"))
        prevalence = direction.consistent(curves.at(sex, ages + 0.5, times).swapaxes(0, 1))
        found += list(direction.completed(linked.states(prevalence, log_odds[ages])))
    states = np.concatenate(found)
    return PointShares(states, pair_shares(states))
