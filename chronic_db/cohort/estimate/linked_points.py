"""The points of a study in which no wave shows the states. They are laid over every age, at a few times."""

import numpy as np

from chronic_db.cohort.estimate.grid import PointShares
from chronic_db.policy.direction import Direction
from chronic_db.policy.run import Run
from chronic_db.prevalence.joint import pair_shares
from chronic_db.prevalence.linked import Linked
from chronic_db.states import Arrays, Floats
from chronic_db.study.schema import Cohort

_YEARS_APART = 5  # at most: half the smoother's bandwidth over time
_PEOPLE = 1e6  # at each point. They hold no noise, so they need little smoothing.


def linked_points(settings: Cohort, sexes: list[str], span: tuple[float, float]) -> Arrays:
    """Make a point for each sex and modelled age, at evenly spaced times over the `span`.

    They stand in for a survey's waves and reported ages, where no wave asks about every condition. The result has the
    columns of `survey_point` that the estimate needs.
    """
    intervals = int(np.ceil((span[1] - span[0]) / _YEARS_APART))
    times = np.linspace(*span, intervals + 1)
    rows = []
    for sex in sexes:
        first, last = settings.ages_by_sex[sex]
        rows += [(sex, time, age) for time in times for age in range(first, last + 1)]
    sex_column, years, ages = map(np.array, zip(*rows))
    return {"sex": sex_column, "year": years, "age": ages, "last_age": ages, "size": np.full(len(rows), _PEOPLE)}


def linked_shares(linked: Linked, points: Arrays, run: Run) -> PointShares:
    """Work out the share in each state, and with each pair, at each sex, time and age in `points`.

    No wave asks about every condition, so the states are built from each one's smoothed prevalence and each pair's odds
    ratio. `direction` sees that nobody has a later stage of a condition without the earlier one.
    """
    curves = linked.surfaces.of(run.replicate)["all"]
    direction = Direction.of(run.study, run.study.bit_order)
    every_age = np.arange(points["age"].max() + 1) + 0.5
    log_odds = linked.log_odds(run.replicate, run.study, every_age)
    blocks: list[Floats] = []  # one (ages, 2**n) for each sex and time, in the points' order
    for sex in dict.fromkeys(points["sex"]):
        of_sex = points["sex"] == sex
        ages, times = np.unique(points["age"][of_sex]), np.unique(points["year"][of_sex])
        by_time_and_age = curves.at(sex, ages + 0.5, times).swapaxes(0, 1)
        prevalence = direction.consistent(by_time_and_age)
        blocks.extend(direction.completed(linked.states(prevalence, log_odds[ages])))
    states = np.concatenate(blocks)
    return PointShares(states, pair_shares(states))
