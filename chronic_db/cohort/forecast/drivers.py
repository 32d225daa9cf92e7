"""From an estimate to the rates of a forecast: averaged over some years, calibrated, and carried into old age."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from chronic_db.cohort.estimate.estimator import Estimate
from chronic_db.cohort.estimate.marginal import outside
from chronic_db.cohort.forecast.rates import Rates
from chronic_db.cohort.forecast.year import cycle_chances, one_year
from chronic_db.constants import OLDEST
from chronic_db.errors import NotConverged
from chronic_db.mortality.ratios import MOST_FATALITY
from chronic_db.prevalence.joint import bounded
from chronic_db.prevalence.old_age import OLD_AGE_FLOOR, usual_ages
from chronic_db.states import Floats, Ints, bits, ratio, shares
from chronic_db.study.schema import Cohort

_MOST_ADJUSTMENTS = 30  # each takes about nine tenths off the miss
_RELATIVE_MISS = 1e-6  # within this, the life table's death rate counts as met
_WORST_MISS = 1e-3  # relative. If the adjustments run out, a smaller miss than this shows in no published figure.
_ABSOLUTE_MISS = 1e-12  # is allowed besides, since a life table's rate may be 0


@dataclass(frozen=True)
class Drivers:
    """One sex's forecast rates, and what they were made from.

    `terms`, `factor` and `added` cover the ages of `rates.onset`. They are stored so that `simulate` can put onset
    together again, by the formula of `StateIncidence`.
    """

    rates: Rates
    terms: Floats  # (ages, terms) of the published regression
    factor: Floats  # (ages, n)
    added: Floats  # (ages, n)
    states: Floats  # (ages to 110, 2**n): the shares of people for which the death rates meet the life table
    times: Floats  # the middles of the years that the rates are averaged over


class _ByAge(NamedTuple):
    """An estimate averaged over some years, at each age from the first for which onset is known."""

    joint: Floats  # (ages, 2**n): the share in each state
    terms: Floats  # (ages, terms) of the published regression
    incidence: Floats  # (ages, n): from each condition's own balance, which may be below zero
    fatality: Floats  # (ages, n): what each condition adds to the death rate


def over_the_year(values: Floats) -> Floats:
    """Turn values by age (the first axis) into their means over the year from a 1 January at each age.

    Somebody aged a on 1 January spends half the year at a and half at a + 1. The last age stands for the next.
    """
    a_year_older = np.concatenate([values[1:], values[-1:]])
    return (values + a_year_older) / 2


def forecast_drivers(estimate: Estimate, first_year: int, last_year: int, settings: Cohort) -> Drivers:
    """Make a forecast's rates at every age from the estimate's mean over the years `first_year` to `last_year`.

    The estimate is for the middle of each year of age, but the forecast moves from one 1 January to the next. So
    `over_the_year` averages each age with the one after it. Death rates come last, and are solved to meet the life
    table.
    """
    grid, marginal = estimate.grid, estimate.marginal
    first_age = int(grid.ages[0])
    years = [place for place, year in enumerate(grid.years) if first_year <= year <= last_year]
    by_age = _mean_by_age(estimate, years)
    if not settings.hold_prevalence:
        by_age = _into_old_age(by_age, estimate, years)

    terms = over_the_year(by_age.terms)
    mean_incidence = over_the_year(np.maximum(by_age.incidence, 0))
    by_condition = estimate.state_incidence(terms, over_the_year(by_age.joint), mean_incidence)

    shape = (OLDEST - first_age, estimate.n)
    recovery, fatal = np.zeros(shape), np.zeros(shape)
    if marginal:
        recovery = over_the_year(marginal.recovery)[first_age:OLDEST]
        fatal = over_the_year(marginal.fatal)[first_age:OLDEST]
    rates = Rates(
        first_age=first_age,
        onset=np.stack([incidence.rates for incidence in by_condition], axis=1),
        base=np.zeros(OLDEST - first_age),  # `_fill_mortality` sets this and the fatality
        fatality=np.zeros(shape),
        overlap=estimate.deaths.overlap,
        cycles=12 // settings.cycle_months,
        held=settings.hold_prevalence,
        alternating=estimate.calibrate,
        recovery=recovery,
        fatal=fatal,
        recovering=marginal.recovering if marginal else [],
    )
    states = _fill_mortality(rates, estimate, years, by_age.joint, by_age.fatality)
    factor = np.stack([incidence.factor for incidence in by_condition], axis=1)
    added = np.stack([incidence.added for incidence in by_condition], axis=1)
    return Drivers(rates, terms, factor, added, states, grid.times[years])


def _mean_by_age(estimate: Estimate, years: list[int]) -> _ByAge:
    """Average the estimate at the modelled ages over some of its grid's years, given by their places."""
    return _ByAge(
        joint=estimate.joint(years),
        terms=estimate.grid.terms[:, years].mean(axis=1),
        incidence=estimate.one_way[:, years].mean(axis=1),
        fatality=estimate.fatality.added[:, years].mean(axis=1),
    )


def _into_old_age(modelled: _ByAge, estimate: Estimate, years: list[int]) -> _ByAge:
    """Add the older ages whose onset the fitted prevalence shows, and keep onset in old age above its floor.

    `estimate.marginal` holds the fitted curves, and `years` are places among the estimate's years. The floor is half of
    the mean onset at about 65 to 74, since the oldest respondents are few and the onset that they show can sink to
    nothing. Kasajima and others' estimator has no such curves, so nothing changes for it.
    """
    grid, marginal = estimate.grid, estimate.marginal
    if not marginal:
        return modelled
    first_age, last_age = grid.ages[0], grid.ages[-1]
    joint, terms, incidence, fatality = modelled
    if marginal.oldest > last_age:
        older_ages = np.arange(last_age + 1, marginal.oldest + 1)
        older = outside(marginal, older_ages, grid.times[years], estimate.deaths, years, joint[-1])
        joint = np.concatenate([joint, older.joint])
        terms = np.concatenate([terms, np.repeat(terms[-1:], len(older_ages), axis=0)])
        incidence = np.concatenate([incidence, older.incidence])
        fatality = np.concatenate([fatality, older.fatality])

    usual_incidence = incidence[usual_ages(first_age, last_age) - first_age]
    floor = OLD_AGE_FLOOR * np.maximum(usual_incidence, 0).mean(axis=0)
    # The floor starts at the last modelled age, whose onset stands for all older ages if no respondent is older.
    last = last_age - first_age
    incidence = np.concatenate([incidence[:last], np.maximum(incidence[last:], floor)])
    return _ByAge(joint, terms, incidence, fatality)


def _fill_mortality(rates: Rates, estimate: Estimate, years: list[int], joint: Floats, fatality: Floats) -> Floats:
    """Set `rates.base` and `rates.fatality` in place, so that deaths at each age add up to the life table's.

    `joint` (ages, 2**n) is the share in each state, and `fatality` (ages, n) is what each condition adds to the
    healthy's death rate, the base. Both are the estimate's, averaged over `years`, which are places among its years.
    From their last age on, a cohort carried on from there stands in for the survey. Returns the states at every age to
    110.
    """
    deaths = estimate.deaths
    ages = np.arange(rates.first_age, OLDEST)
    all_cause = over_the_year(deaths.all_cause[:, years].mean(axis=1))[ages]
    last = len(joint) - 1

    # This is a first guess. With a base of 1, a condition adds its hazard ratio less 1.
    rates.base[:] = 1
    if deaths.ratios:
        mid_year_ages = ages + 1.0  # people aged a on 1 January are a + 1/2 on average
        rates.fatality[:] = np.expm1(deaths.ratios.logs(mid_year_ages))
    else:
        rates.fatality[:last] = over_the_year(fatality)[:last]
    _meet_life_table(rates, np.arange(last), joint[:last], all_cause[:last], estimate.calibrate)

    # Each older age's states depend on the deaths at the age before, so these are solved one at a time.
    carried = joint[last:]
    for index in range(last, len(ages)):
        if rates.held:
            rates.fatality[index] = 0
        elif deaths.by_cause is not None and not deaths.ratios:
            age = ages[index]
            by_cause = deaths.by_cause[age : age + 2, years].mean(axis=(0, 1))  # the year is spent at two ages
            prevalence = bounded(carried[-1] @ bits(rates.n))
            rates.fatality[index] = np.minimum(by_cause / prevalence, MOST_FATALITY)
        survivors = _meet_life_table(rates, np.array([index]), carried[-1:], all_cause[[index]], estimate.calibrate)
        carried = np.concatenate([carried, shares(survivors)])
    return np.concatenate([joint, carried[1:]])


def _meet_life_table(rates: Rates, index: Ints, states: Floats, all_cause: Floats, calibrate: bool) -> Floats:
    """Adjust some ages' death rates in place, so that the people of each age die at the life table's `all_cause` rate.

    `index` gives those ages, as years past the model's first age. `states` (ages, 2**n) is each age's share in each
    combination of conditions when the year starts, and sums to 1.

    The first adjustment meets the rate for those shares, and Kasajima and others stop there. But people fall ill and
    die during the year, which changes the shares. So with `calibrate` the year is run and the adjustment repeated,
    until -ln(survival) over the whole year meets the rate, or _MOST_ADJUSTMENTS times; a miss that is still large
    then is an error. Returns the survivors in each state a year on, shape (ages, 2**n).
    """
    ages = rates.first_age + index
    own_rates = np.arange(len(index))  # Row i of `states` follows row i of the rates.
    # The order in which the conditions take their turns within a year is the first age's. It differs between ages
    # only when a year has an odd number of cycles, and hardly touches the number of deaths.
    turn_order = rates.upward(ages[0])
    achieved = np.vecdot(states, rates.death_rates(ages))
    chances = cycle_chances(rates.onset_rates(ages), rates.recovery_rates(ages), rates.cycles, states.dtype)
    for _ in range(_MOST_ADJUSTMENTS if calibrate else 1):
        _adjust_mortality(rates, index, achieved, all_cause)
        survivors = one_year(states, chances, own_rates, rates.death_rates(ages), turn_order).alive
        achieved = -np.log(survivors.sum(axis=1))
        miss = np.abs(achieved - all_cause)
        if (miss <= _RELATIVE_MISS * all_cause + _ABSOLUTE_MISS).all():
            return survivors
    if calibrate and not (miss <= _WORST_MISS * all_cause + _ABSOLUTE_MISS).all():
        raise NotConverged("the forecast's deaths to the life table")
    return survivors


def _adjust_mortality(rates: Rates, index: Ints, achieved: Floats, all_cause: Floats) -> None:
    """Move the death rates at the ages in `index`, in place, so that their mean goes from `achieved` to `all_cause`."""
    if rates.overlap is None:
        # Fatality adds up, so the base takes the difference. It is never negative: if need be, the causes give way.
        base = rates.base[index] + all_cause - achieved
        from_causes = all_cause - base
        rates.base[index] = np.maximum(base, 0)
        rates.fatality[index] *= np.where(base < 0, ratio(all_cause, from_causes), 1)[:, None]
    else:
        # Scaling every state alike keeps the hazard ratios.
        scale = ratio(all_cause, achieved)
        rates.base[index] *= scale
        rates.fatality[index] *= scale[:, None]
