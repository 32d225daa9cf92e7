"""Years of life lost by somebody who gets a condition, or two, at a given age.

They are set against the same people had they not got it: those of that sex and age who are free of it, with whatever
else they have. The years ahead of each state follow backwards from the last period:

    years(period, i) = its length + sum over states j of P(i to j) * years(next period, j)
"""

import numpy as np

from chronic_db.states import Flags, Floats, Ints, bits, condition_count, ratio, superset_sums
from chronic_db.stationary.chains import Chains
from chronic_db.stationary.in_halves import Generation
from chronic_db.stationary.timetable import Timetable

_AGES_AT_DIAGNOSIS = (40, 50, 60, 70)
_TINY = 1e-12  # stands in for a rate of zero in a denominator


def ages_at_diagnosis(timetable: Timetable) -> Ints:
    """Give the ages at which years lost are reported: those of 40, 50, 60 and 70 that the study models."""
    return np.array([age for age in _AGES_AT_DIAGNOSIS if timetable.first_age <= age <= timetable.last_age], int)


def singles_and_pairs(n: int) -> Ints:
    """Give the masks of the states that have just one or two of the n conditions."""
    return np.flatnonzero(np.isin(bits(n).sum(axis=1), (1, 2)))


def years_lost(fitted: Chains | Generation, timetable: Timetable, possible: Flags, fatal: Floats) -> Floats:
    """Give the years of life lost by getting each condition, or each pair, at each age at diagnosis.

        lost by a survivor of onset = years ahead without it - years ahead with it

    That is averaged over the people who could get it: those free of it, whom it would put in a `possible` state
    (2**n,). The share `fatal` (chains, ages, n) who die at its onset lose all their years ahead. The loss is worked out
    at the two middles of periods nearest to each age, and read from the straight line through them.

    The result has the shape (chains, ages, singles and pairs).
    """
    every_period = _published_years(fitted, timetable.step) if isinstance(fitted, Chains) else _yearly_years(fitted)
    n = condition_count(every_period)
    states = np.arange(2**n)

    ages = ages_at_diagnosis(timetable)
    middles = timetable.ends  # each tick ends in the middle of its period
    period_before = np.clip(np.searchsorted(middles, ages) - 1, 0, len(middles) - 2)
    either_side = np.array([period_before, period_before + 1])
    years = every_period[:, either_side]  # (chains, 2, ages, 2**n)
    prevalence = fitted.prevalence[:, either_side]

    lost = []
    for mask in singles_and_pairs(n):
        is_gained = bits(n)[mask] > 0
        free = states[((states & mask) == 0) & possible[states | mask]]
        people = prevalence[..., free]
        all_people = people.sum(axis=-1)
        years_without, years_with = years[..., free], years[..., free | mask]
        lost_by_survivors = ratio(np.vecdot(people, years_without - years_with), all_people)
        if isinstance(fitted, Generation) and fitted.recovering:
            corrections = _for_short_episodes(fitted)[:, either_side]
            lost_by_survivors *= corrections[..., is_gained].max(axis=-1)  # a pair takes that of its longer-lasting one
        # The years ahead count the whole of the current period, but half of it has gone by its middle.
        lost_by_the_dead = ratio(np.vecdot(people, years_without), all_people) - timetable.period / 2
        surviving = (1 - fatal[:, None][..., is_gained]).prod(axis=-1)
        lost.append(surviving * lost_by_survivors + (1 - surviving) * lost_by_the_dead)

    younger, older = np.moveaxis(np.stack(lost, axis=-1), 1, 0)
    weight_of_older = ((ages - middles[period_before]) / timetable.period)[:, None]
    return (1 - weight_of_older) * younger + weight_of_older * older


def _for_short_episodes(generation: Generation) -> Floats:
    """Give the factor that corrects the years lost to a condition whose episodes are short. Shape (chains, ticks, n).

    The difference that an episode makes fades as exp(-k t), where k is onset plus recovery, and so lasts 1 / k years.
    Ticks see it only at whole years, which comes to 1 / (2 tanh(k / 2)). So

        factor = tanh(k / 2) / (k / 2),   or 1 for a condition that nobody recovers from.
    """
    k = (generation.mean_onset + generation.recovery) / generation.lengths[:, None]  # from each tick's to a year's
    half_k = np.maximum(k, _TINY) / 2
    return np.where(generation.recovery > 0, np.tanh(half_k) / half_k, 1)


def _published_years(chains: Chains, step: int) -> Floats:
    """Give the years ahead of each age group and state by Denton and Spencer's method. Shape (chains, groups, 2**n).

    They include the whole of the group's own `step`. As in published_step.sql, some people die, and a survivor of state
    i then moves to a state j that contains it with the probability pull(j) / reach(i). A state's pull is its fitted
    column factor, and reach(i) sums pull over the states that contain i.
    """
    years = np.full(chains.death.shape, float(step))
    for group in reversed(range(chains.death.shape[1] - 1)):
        pull = chains.pull[:, group]
        reach = superset_sums(pull)
        next_years = years[:, group + 1]
        after_moving = ratio(superset_sums(pull * next_years), reach)
        of_survivors = np.where(reach > 0, after_moving, next_years)  # with no reach, survivors stay as they are
        years[:, group] += (1 - chains.death[:, group]) * of_survivors
    return years


def _yearly_years(generation: Generation) -> Floats:
    """Give the years ahead of each year of age and state in the yearly model. Shape (chains, years, 2**n).

    They include the whole of that year, and follow backwards through each tick's deaths, turns and deaths again.
    """
    years = np.ones(generation.death.shape)
    for tick in reversed(range(1, len(generation.order))):
        surviving = np.exp(-generation.death[:, tick] / 2)
        after = generation.turns(tick).expected(surviving * years[:, tick])
        years[:, tick - 1] += surviving * after
    return years
