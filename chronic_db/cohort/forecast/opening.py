"""The states in which people start the forecast, or enter it."""

import numpy as np

from chronic_db.cohort.estimate.estimator import Estimate
from chronic_db.cohort.forecast.drivers import Drivers
from chronic_db.cohort.forecast.one_way import project_each_alone
from chronic_db.cohort.forecast.propagate import Opening
from chronic_db.constants import OLDEST
from chronic_db.prevalence.joint import rake
from chronic_db.states import Floats


def opening_states(estimate: Estimate, drivers: Drivers, wave: float, time: float, on_onset: Floats) -> Opening:
    """Give the states of the people who start a forecast at `time`, and of those who reach its first age later.

    Conditions go together as they do around the survey wave whose time is `wave`. If the fitted curves of prevalence,
    in `estimate.marginal`, cover younger ages, each entering cohort has the prevalence that it is heading for, under
    the trend `on_onset` (years, n). Otherwise it is like the youngest at the start.
    """
    marginal, direction = estimate.marginal, estimate.direction
    first_age = estimate.grid.ages[0]
    start = _starting_states(estimate, drivers, wave, time)
    entering = np.tile(start[0], (len(on_onset) - 1, 1))
    if marginal and marginal.youngest < first_age:
        ages = np.arange(marginal.youngest, first_age + 1)
        projected = project_each_alone(marginal, ages, drivers.times, estimate.excess(ages), time, on_onset)
        prevalence_at_entry = projected[1:, -1]
        entering = rake(entering, direction.consistent(prevalence_at_entry))
    # `completed` gives a condition's earlier stage to anybody whom smoothing left with only the later one.
    return Opening(direction.completed(start), direction.completed(entering))


def _starting_states(estimate: Estimate, drivers: Drivers, wave: float, time: float) -> Floats:
    """Give the share in each state on the forecast's first day, at each age from the first to 110. Shape (ages, 2**n).

    The modelled ages have the prevalence of the fitted curves (`marginal`) at `time`. Kasajima and others' estimator
    has no such curves, and takes that of the wave at `wave`. Older people have the states that go with the forecast's
    rates, raked (rescaled) to the curves' prevalence if any respondents are that old. If prevalence is held, they are
    like the last modelled age instead.
    """
    grid, marginal = estimate.grid, estimate.marginal
    then = np.array([time])
    if marginal:
        surveyed = grid.joint(estimate.sums, wave, marginal.at(grid.ages, then)[:, 0])
    else:
        surveyed = grid.wave(estimate.sums, wave)
    old = drivers.states[len(surveyed) :]
    if drivers.rates.held:
        old = np.repeat(surveyed[-1:], len(old), axis=0)
    elif marginal and marginal.has_older:
        older_ages = np.arange(grid.ages[-1] + 1, OLDEST + 1)
        old = rake(old, marginal.at(older_ages, then)[:, 0])
    return np.concatenate([surveyed, old])
