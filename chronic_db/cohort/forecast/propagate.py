"""The exact forecast: carry the whole distribution over 2**n states from age to age, with no random numbers.

year.py does a single year. The results here are per person who starts or enters, and people.py scales them up.
"""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from chronic_db import two_state
from chronic_db.cohort.forecast.rates import Course, Rates
from chronic_db.cohort.forecast.year import year_of_scenarios
from chronic_db.constants import OLDEST
from chronic_db.policy.factors import Factors
from chronic_db.states import Floats, Ints, halves, ratio, shares


def _settled_early(before: Floats, after: Floats, recovery: Floats, recovering: list[int]) -> Floats:
    """Give what must be added to the mean of a year's first and last days to get the years lived in each state.

    Where people recover fast, most of what a change of rates does to prevalence is done early in the year, so a
    straight line from `before` to `after` (..., 2**n) misses it. For each condition in `recovering`,

        more years with it = (mean prevalence over the year - mean of the prevalence on the two days) * people

    and as many fewer years are lived without it. `recovery` (..., n) holds the yearly rates.
    """
    correction = np.zeros_like(before)
    for bit in recovering:
        free, ill = halves(before, bit)
        free_later, ill_later = halves(after, bit)
        prevalence = ratio(ill, free + ill)
        prevalence_later = ratio(ill_later, free_later + ill_later)
        true_mean = two_state.mean_cases(prevalence, prevalence_later, recovery[..., bit, None, None])
        straight_mean = (prevalence + prevalence_later) / 2
        people = (free + ill + free_later + ill_later) / 2
        more_years_ill = (true_mean - straight_mean) * people

        correction_of_free, correction_of_ill = halves(correction, bit)  # views, which write to `correction`
        correction_of_free -= more_years_ill
        correction_of_ill += more_years_ill
    return correction


def entering_under(entering: Floats, rates: Rates, on_onset: Floats, factors: Factors) -> Floats:
    """Give the people who enter the forecast at its first age in each scenario, per entrant of the baseline.

    By their first 1 January they have been that age for half a year, in which a scenario could reach them. So each
    state is multiplied by what the year does to it under the scenario, over what it does in the baseline.

    `entering` (years, 2**n) are the baseline's states. The trend `on_onset` and the scenarios' `factors` are for the
    year before each cohort enters. The result has the shape (scenarios, years, 2**n).
    """
    if all((part == 1).all() for part in factors.parts):
        return np.tile(entering, (len(factors.on_onset), 1, 1))

    def a_year_on(people: Floats, under: Factors) -> Floats:
        """Carry `people` (years, 2**n) through a year at the first age's rates, in each scenario of `under`."""
        people = np.tile(people, (len(under.on_onset), 1, 1))
        return year_of_scenarios(people, rates, rates.first_age, on_onset, np.ones(len(entering)), under).alive

    unchanged = Factors.ones((1, len(entering)), rates.n)
    if rates.recovering:
        # Those who recover come from other states, so the scenario's effect is added to each state, not multiplied in.
        return np.maximum(entering + a_year_on(entering, factors) - a_year_on(entering, unchanged), 0)
    # Undoing a baseline year's growth in each state gives, roughly, the same people a year before they enter.
    a_year_before = entering * ratio(entering, a_year_on(entering, unchanged)[0])
    in_scenarios = a_year_on(a_year_before, factors)
    in_baseline = a_year_on(a_year_before, unchanged)
    return entering * ratio(in_scenarios, in_baseline)


@dataclass(frozen=True)
class Opening:
    """The states in which people come into the baseline's forecast."""

    start: Floats  # (ages from the first to 110, 2**n): on its first day
    entering: Floats  # (years, 2**n): at the first age, on each later 1 January on which any enter


@dataclass(frozen=True)
class AtAge:
    """What happens at one age to each cohort that reaches it during the forecast, per person who started or entered."""

    age: int
    years: Ints  # in which each cohort is this age, counted from the forecast's start
    alive: Floats  # (scenarios, years, 2**n): on 1 January
    deaths: Floats  # (scenarios, years): in the year that follows
    new_cases: Floats  # (scenarios, years, n): in that year too
    on_deaths: Floats  # (years,): the course's factor on every state's deaths, as applied
    settled_early: Floats | None = None  # (scenarios, years, 2**n): see `_settled_early`; only where people recover


def walk(
    rates: Rates,
    opening: Opening,
    course: Course,
    factors: Factors,
    *,
    usual: Floats | None = None,
    immigrants: Floats | None = None,
    every: int = 1,
) -> Iterator[AtAge]:
    """Follow the birth cohorts through the forecast in every scenario, and yield what happens at each age in turn.

    Going by age, not by year, lets all cohorts share an age's rates. Only one birth year in `every` is followed.

    The first scenario must be the baseline if either of these is given:

    - `usual` (ages, 2**n) are the states for which the rates meet the life table. The baseline's people may have come
      to be in others, so the course's factor on deaths is adjusted until they die as those states would.
    - `immigrants` (years, ages) is the share of the people on each 1 January who have just arrived. They had no part in
      any scenario, so they come in the baseline's states.
    """
    last_year = len(course.on_onset) - 1
    scenarios = len(factors.on_onset)
    alive, years = _at_first_age(rates, opening, course, factors, every)
    for index, age in enumerate(range(rates.first_age, OLDEST)):
        if immigrants is not None:
            alive += immigrants[years, index, None] * (alive[0] - alive)
        on_deaths = course.on_deaths[years, age]
        if usual is not None:
            on_deaths = on_deaths * _to_usual_deaths(alive[0], usual[index], rates.death_rates(age))
        factors_at_age = rates.factors_at(factors, years, age)
        year = year_of_scenarios(alive, rates, age, course.on_onset[years], on_deaths, factors_at_age)
        # Where people recover, the mean of a year's two ends misses the years lived in each state. This corrects it.
        settled_early = None
        if rates.recovering:
            recovery = factors_at_age.recovery(rates.recovery_rates(age), 1)
            settled_early = _settled_early(alive, year.alive, recovery, rates.recovering)
        yield AtAge(age, years, alive, year.deaths, year.new_cases, on_deaths, settled_early)

        # The survivors reach the next age a year later. They are joined by the cohort that starts at that age.
        goes_on = years < last_year
        alive = year.alive[:, goes_on]
        years = years[goes_on] + 1
        if (index + 1) % every == 0:
            starting = np.tile(opening.start[index + 1], (scenarios, 1, 1))
            alive = np.concatenate([starting, alive], axis=1)
            years = np.append(0, years)

    everybody = alive.sum(axis=2)  # nobody outlives the oldest age
    no_cases = np.zeros((scenarios, len(years), rates.n))
    yield AtAge(OLDEST, years, alive, deaths=everybody, new_cases=no_cases, on_deaths=np.ones(len(years)))


def _at_first_age(rates: Rates, opening: Opening, course: Course, factors: Factors, every: int) -> tuple[Floats, Ints]:
    """Give the followed cohorts at the first age (scenarios, cohorts, 2**n), and the year in which each is that age.

    The first of them is there at the start, in year 0. The others enter later, `every` years apart.
    """
    years_before_entry = np.arange(every - 1, len(opening.entering), every)
    factors_before_entry = rates.factors_at(factors, years_before_entry, rates.first_age - 1)
    on_onset = course.on_onset[years_before_entry]
    entering = entering_under(opening.entering[years_before_entry], rates, on_onset, factors_before_entry)
    starting = np.tile(opening.start[0], (len(factors.on_onset), 1, 1))
    alive = np.concatenate([starting, entering], axis=1).astype(opening.start.dtype)
    return alive, np.append(0, years_before_entry + 1)


def _to_usual_deaths(alive: Floats, usual: Floats, death_rates: Floats) -> Floats:
    """Give the factor on deaths that makes each cohort in `alive` die at the mean rate of the `usual` states."""
    actual_rate = shares(alive) @ death_rates
    usual_rate = usual @ death_rates
    return np.where(actual_rate > 0, ratio(usual_rate, actual_rate), 1)
