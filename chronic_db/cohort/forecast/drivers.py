"""From an estimate to the rates of a forecast: averaged over some years, calibrated, and carried into old age."""

from dataclasses import dataclass

import numpy as np

from chronic_db.cohort.estimate.estimator import Estimate
from chronic_db.cohort.estimate.marginal import outside
from chronic_db.cohort.forecast.propagate import one_year
from chronic_db.cohort.forecast.rates import Rates
from chronic_db.constants import OLDEST
from chronic_db.mortality.ratios import MOST_FATALITY
from chronic_db.prevalence.joint import bounded
from chronic_db.prevalence.old_age import OLD_AGE_FLOOR, usual_ages
from chronic_db.states import Floats, Ints, bits, ratio, shares
from chronic_db.study.schema import Cohort

_MOST_ADJUSTMENTS = 30  # each takes about nine tenths off the miss
_MET = 1e-6  # relative miss of the life table's rate


@dataclass(frozen=True)
class Drivers:
    rates: Rates
    # (ages with onset of their own, terms): with `factor` and `added` (those ages, n), what rates.onset is made of
    terms: Floats
    factor: Floats
    added: Floats
    states: Floats  # (ages to 110, 2**n): the states that the rates go with
    times: Floats  # the middles of the years that they are averaged over


def over_the_year(values: Floats) -> Floats:
    """Somebody aged a on 1 January spends half the year at a and half at a + 1. The last age stands for the next."""
    return (values + np.concatenate([values[1:], values[-1:]])) / 2


def forecast_drivers(estimate: Estimate, first_year: int, last_year: int, settings: Cohort) -> Drivers:
    grid, n = estimate.grid, estimate.n
    years = [place for place, year in enumerate(grid.years) if first_year <= year <= last_year]
    joint, terms = estimate.joint(years), grid.terms[:, years].mean(axis=1)
    incidence, fatality = estimate.one_way[:, years].mean(axis=1), estimate.fatality.added[:, years].mean(axis=1)
    marginal = estimate.marginal
    if marginal and marginal.oldest > grid.ages[-1] and not settings.hold_prevalence:
        older = np.arange(grid.ages[-1] + 1, marginal.oldest + 1)
        old = outside(marginal, older, grid.times[years], estimate.deaths, years, joint[-1])
        joint, incidence = np.concatenate([joint, old.joint]), np.concatenate([incidence, old.incidence])
        fatality = np.concatenate([fatality, old.fatality])
        terms = np.concatenate([terms, np.repeat(terms[-1:], len(older), axis=0)])
    if marginal and not settings.hold_prevalence:
        last = len(grid.ages) - 1  # where nobody is older, its onset stands for theirs
        usual = incidence[usual_ages(grid.ages[0], grid.ages[-1]) - grid.ages[0]]
        incidence[last:] = np.maximum(incidence[last:], OLD_AGE_FLOOR * np.maximum(usual, 0).mean(axis=0))
    terms, wanted = over_the_year(terms), over_the_year(np.maximum(incidence, 0))
    midway = over_the_year(joint)
    parts = estimate.state_incidence(terms, midway, wanted)
    onset, factor, added = (np.stack([part[place] for part in parts], axis=1) for place in range(3))
    steps = OLDEST - grid.ages[0]
    recovery, fatal = np.zeros((2, steps, n))
    if marginal:
        recovery, fatal = (over_the_year(part)[grid.ages[0] : OLDEST] for part in (marginal.recovery, marginal.fatal))
    rates = Rates(
        int(grid.ages[0]),
        onset,
        np.zeros(steps),
        np.zeros((steps, n)),
        estimate.deaths.overlap,
        12 // settings.cycle_months,
        settings.hold_prevalence,
        estimate.calibrate,
        recovery,
        fatal,
        marginal.recovering if marginal else [],
    )
    return Drivers(
        rates, terms, factor, added, _fill_mortality(rates, estimate, years, joint, fatality), grid.times[years]
    )


def _fill_mortality(rates: Rates, estimate: Estimate, years: list[int], joint: Floats, fatality: Floats) -> Floats:
    """Set each age's base mortality and fatality. From the last age of `joint` on, a cohort carried on from there
    stands in for the survey. Returns the states at every age.
    """
    deaths, ages = estimate.deaths, np.arange(rates.first_age, OLDEST)
    all_cause, last = over_the_year(deaths.all_cause[:, years].mean(axis=1))[ages], len(joint) - 1
    rates.base[:] = 1
    if deaths.ratios:
        rates.fatality[:] = np.expm1(deaths.ratios.logs(ages + 1.0))
    else:
        rates.fatality[:last] = over_the_year(fatality)[:last]
    _meet_life_table(rates, np.arange(last), joint[:last], all_cause[:last], estimate.calibrate)
    states = joint[last:]
    for index in range(last, len(ages)):
        if rates.held:
            rates.fatality[index] = 0
        elif deaths.by_cause is not None and not deaths.ratios:
            by_cause = deaths.by_cause[ages[index] : ages[index] + 2, years].mean(axis=(0, 1))
            rates.fatality[index] = np.minimum(by_cause / bounded(states[-1] @ bits(rates.n)), MOST_FATALITY)
        later = _meet_life_table(rates, np.array([index]), states[-1:], all_cause[[index]], estimate.calibrate)
        states = np.concatenate([states, shares(later)])
    return np.concatenate([joint, states[1:]])


def _meet_life_table(rates: Rates, index: Ints, states: Floats, all_cause: Floats, calibrate: bool) -> Floats:
    """Adjust some ages' mortality to the all-cause rate: at the year's start, and if calibrating over the whole year.

    Returns the states a year on.
    """
    ages = rates.first_age + index
    achieved = np.vecdot(states, rates.death_rates(ages))
    for _ in range(_MOST_ADJUSTMENTS if calibrate else 1):
        if rates.overlap is None:  # move the base; it is never negative, so if need be the causes give way
            base = rates.base[index] + all_cause - achieved
            rates.base[index] = np.maximum(base, 0)
            rates.fatality[index] *= np.where(base < 0, ratio(all_cause, all_cause - base), 1)[:, None]
        else:
            rates.base[index] *= ratio(all_cause, achieved)
            rates.fatality[index] *= ratio(all_cause, achieved)[:, None]
        onset, deaths = rates.onset_rates(ages), rates.death_rates(ages)
        later = one_year(
            states, onset, np.arange(len(index)), deaths, rates.upward(ages[0]), rates.recovery_rates(ages)
        ).alive
        achieved = -np.log(later.sum(axis=1))
        if (np.abs(achieved - all_cause) <= _MET * all_cause + _MET**2).all():
            break
    return later
