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
_TINY = 1e-12  # stands for a rate of zero below a fraction line


def ages_at_diagnosis(timetable: Timetable) -> Ints:
    return np.array([age for age in _AGES_AT_DIAGNOSIS if timetable.first_age <= age <= timetable.last_age], int)


def singles_and_pairs(n: int) -> Ints:
    return np.flatnonzero(np.isin(bits(n).sum(axis=1), (1, 2)))


def years_lost(fitted: Chains | Generation, timetable: Timetable, possible: Flags, fatal: Floats) -> Floats:
    """At exact ages, on a line through the two nearest middles of periods. Shape (chains, ages, singles and pairs).

    Only the people who could get it count: those whom it would put in a `possible` state (2**n,). The share `fatal`
    (chains, ages, n) who die at its onset lose all their years.
    """
    years = _published_years(fitted, timetable.step) if isinstance(fitted, Chains) else _yearly_years(fitted)
    ages, states = ages_at_diagnosis(timetable), np.arange(years.shape[2])
    before = np.clip(np.searchsorted(timetable.ends, ages) - 1, 0, len(timetable.ends) - 2)
    along = ((ages - timetable.ends[before]) / timetable.period)[:, None]
    either_side = np.array([before, before + 1])
    years, prevalence = years[:, either_side], fitted.prevalence[:, either_side]
    lost = []
    for mask in singles_and_pairs(condition_count(years)):
        free = states[(states & mask == 0) & possible[states | mask]]
        people = prevalence[..., free]
        of_survivors = ratio(np.vecdot(people, years[..., free] - years[..., free | mask]), people.sum(axis=-1))
        has = bits(condition_count(years))[mask] > 0
        if isinstance(fitted, Generation) and fitted.recovering:
            of_survivors *= _for_short_episodes(fitted)[:, either_side][..., has].max(axis=-1)
        from_the_middle = ratio(np.vecdot(people, years[..., free]), people.sum(axis=-1)) - timetable.period / 2
        surviving = (1 - fatal[:, None][..., has]).prod(axis=-1)
        lost.append(surviving * of_survivors + (1 - surviving) * from_the_middle)
    younger, older = np.moveaxis(np.stack(lost, axis=-1), 1, 0)
    return (1 - along) * younger + along * older


def _for_short_episodes(generation: Generation) -> Floats:
    """What corrects the years lost to each condition. Shape (chains, ticks, n).

    The difference that an episode makes fades as exp(-k t), where k is onset plus recovery, and so lasts 1 / k years.
    Ticks see it only at whole years, which comes to 1 / (2 tanh(k / 2)).
    """
    half = np.maximum(generation.mean_onset + generation.recovery, _TINY) / 2
    return np.where(generation.recovery > 0, np.tanh(half) / half, 1)


def _published_years(chains: Chains, step: int) -> Floats:
    """As published_step.sql has it: some die, and the rest gain conditions."""
    years = np.full(chains.death.shape, float(step))
    for group in reversed(range(chains.death.shape[1] - 1)):
        pull, after = chains.pull[:, group], years[:, group + 1]
        reach = superset_sums(pull)
        of_survivors = np.where(reach > 0, ratio(superset_sums(pull * after), reach), after)
        years[:, group] += (1 - chains.death[:, group]) * of_survivors
    return years


def _yearly_years(generation: Generation) -> Floats:
    years = np.ones(generation.death.shape)
    for tick in reversed(range(1, len(generation.order))):
        surviving = np.exp(-generation.death[:, tick] / 2)
        after = generation.turns(tick).expected(surviving * years[:, tick])
        years[:, tick - 1] += surviving * after
    return years
