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
    """At `time`, with conditions together as around the wave at `wave`. `on_onset` (years, n) is any trend."""
    start = _starting_states(estimate, drivers, wave, time)
    entering, marginal = np.tile(start[0], (len(on_onset) - 1, 1)), estimate.marginal
    if marginal and marginal.youngest < estimate.grid.ages[0]:
        ages = np.arange(marginal.youngest, estimate.grid.ages[0] + 1)
        projected = project_each_alone(marginal, ages, drivers.times, estimate.excess(ages), time, on_onset)
        entering = rake(entering, estimate.direction.consistent(projected[1:, -1]))
    return Opening(estimate.direction.completed(start), estimate.direction.completed(entering))


def _starting_states(estimate: Estimate, drivers: Drivers, wave: float, time: float) -> Floats:
    """Shape (ages to 110, 2**n)."""
    grid, marginal, then = estimate.grid, estimate.marginal, np.array([time])
    if marginal:
        surveyed = grid.joint(estimate.sums, wave, marginal.at(grid.ages, then)[:, 0])
    else:
        surveyed = grid.wave(estimate.sums, wave)
    old = drivers.states[len(surveyed) :]
    if drivers.rates.held:
        old = np.repeat(surveyed[-1:], len(old), axis=0)
    elif marginal and marginal.has_older:
        old = rake(old, marginal.at(np.arange(grid.ages[-1] + 1, OLDEST + 1), then)[:, 0])
    return np.concatenate([surveyed, old])
