"""Carry each condition's prevalence forward by itself, without the others. That comes near to the whole forecast.

It gives the health of people too young to be in the forecast yet, and makes it cheap to test the forecast from every
wave.
"""

import numpy as np

from chronic_db import two_state
from chronic_db.cohort.estimate.marginal import Marginal
from chronic_db.prevalence.joint import bounded
from chronic_db.states import Floats, Ints


def project_each_alone(
    marginal: Marginal, ages: Ints, times: Floats, excess: Floats, start: float, on_onset: Floats
) -> Floats:
    """Project each condition's prevalence p at `ages`, a year at a time from `start`. Shape (years, ages, n).

    Along a birth cohort,

        -d ln(1 - p) / dt = incidence - p * excess - recovery * p / (1 - p)

    Incidence is what the fitted prevalence in `marginal` implies, averaged over `times`; `excess` (ages, n) is deaths
    with the condition less those without, and `on_onset` (years, n) is any trend. Prevalence at the youngest age stays
    as it is at the start.
    """
    recovery = marginal.recovery[ages]
    incidence = _surface_incidence(marginal, ages, times, excess)
    at_start = marginal.at(ages, np.array([start]))[:, 0]
    projected = np.tile(at_start, (len(on_onset), 1, 1))
    for year, trend in enumerate(on_onset[:-1]):
        a_year_on = _prevalence_a_year_on(projected[year], trend * incidence, recovery, excess)
        projected[year + 1, 1:] = a_year_on[:-1]  # each cohort is then a year older
    return projected


def _surface_incidence(marginal: Marginal, ages: Ints, times: Floats, excess: Floats) -> Floats:
    """Give the incidence (ages, n) that the fitted prevalence implies, averaged over the years centred on `times`.

    It is never below zero. `excess` (ages, n) is the death rate with each condition less the rate without it. For a
    cohort whose prevalence goes from `before` to `after` in a year, with the mean p,

        incidence = ln((1 - before) / (1 - after)) + excess * p + recovery * p / (1 - p)
    """
    before = marginal.at(ages, times - 0.5)
    after = marginal.at(ages, times - 0.5, later=1)
    prevalence = (before + after) / 2
    odds = prevalence / (1 - prevalence)
    loss_of_the_free = np.log((1 - before) / (1 - after)).mean(axis=1)
    replacing_deaths = excess * prevalence.mean(axis=1)
    replacing_recoveries = marginal.recovery[ages] * odds.mean(axis=1)
    return np.maximum(loss_of_the_free + replacing_deaths + replacing_recoveries, 0)


def _prevalence_a_year_on(prevalence: Floats, incidence: Floats, recovery: Floats, excess: Floats) -> Floats:
    """Give the prevalence that cohorts reach after a year at these rates. All shapes are (ages, n).

    `excess` is the death rate with a condition less the rate without it.
    """
    free = 1 - prevalence

    # For a lasting condition, ln(free) falls by incidence - excess * p, with p taken in the middle of the year.
    midway = prevalence + free * (incidence - excess * prevalence) / 2
    if_lasting = 1 - free * np.exp(excess * midway - incidence)

    # Where people recover, the excess deaths take cases away as more recoveries would. Cases die faster than
    # everybody by excess * (1 - p).
    leaving_rate = np.maximum(recovery + excess * free, 0)
    falls_ill, leaves = two_state.chances(incidence, leaving_rate)
    if_passing = prevalence * (1 - leaves) + free * falls_ill
    return bounded(np.where(recovery > 0, if_passing, if_lasting))
