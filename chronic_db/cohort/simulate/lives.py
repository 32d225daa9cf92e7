"""Individual lives under the forecast's own rates and order of events."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from chronic_db.cohort.forecast.propagate import entering_under, one_year
from chronic_db.cohort.forecast.rates import Course, Rates
from chronic_db.constants import OLDEST
from chronic_db.policy.factors import Factors, changed_deaths
from chronic_db.prevalence.joint import index_among_free
from chronic_db.states import Floats, Ints, shares


@dataclass(frozen=True)
class Luck:
    """What is drawn once for each person, and is the same in every scenario. Shapes (..., people)."""

    enters: Ints  # the year, counted from the forecast's start
    rank: Floats  # from 0 to 1: where their state lies among those of their cohort when they enter
    allowances: Floats  # (n + 1, people): exponential draws, for each condition and for death


@dataclass(frozen=True)
class BirthCohort:
    """The people born in one year, who are `age` when their `years` in the forecast begin."""

    rates: Rates
    course: Course
    age: int
    years: range  # counted from the forecast's start, and ending with its last
    residents: Floats  # (2**n,): their states then, in the baseline
    migrants: Floats  # (years of the forecast,): net migrants, as a share of the cohort on each 1 January

    def rates_in(self, year: int, factors: Factors) -> tuple[Floats, Floats]:
        """A scenario's onset (n, 2**(n - 1)) and deaths (2**n,)."""
        age = self.age + year - self.years[0]
        own = self.rates.factors_at(factors, year, age)
        onset = self.rates.onset_rates(age) * (self.course.on_onset[year] * own.on_onset)[:, None]
        return onset, changed_deaths(self.rates.death_rates(age), own) * self.course.on_deaths[year, age]

    def joining_states(self, factors: Factors) -> Iterator[Floats]:
        """For each year in turn, the states of whoever comes into the cohort or leaves it on 1 January.

        Immigrants come in the baseline's states, and emigrants leave in the scenario's, as in the forecast.
        """
        baseline = scenario = self.residents
        if first := self.years[0]:
            before_entry = self.rates.factors_at(factors[None], np.array([first - 1]), self.age - 1)
            on_onset = self.course.on_onset[first - 1 : first]
            scenario = entering_under(baseline[None], self.rates, on_onset, before_entry)[0, 0]
        yield scenario
        unchanged = Factors.ones(factors.on_other_deaths.shape, self.rates.n)
        for year in self.years[:-1]:
            baseline, scenario = self._a_year_on(baseline, year, unchanged), self._a_year_on(scenario, year, factors)
            immigrants = max(self.migrants[year + 1], 0)
            yield baseline if immigrants else scenario
            scenario = scenario + immigrants * (baseline - scenario)

    def _a_year_on(self, people: Floats, year: int, factors: Factors) -> Floats:
        onset, death = self.rates_in(year, factors)
        upward = self.rates.upward(self.age + year - self.years[0])
        return one_year(people[None], onset[None], np.zeros(1, int), death[None], upward).alive[0]


def live(cohort: BirthCohort, factors: Factors, luck: Luck) -> tuple[Ints, Floats]:
    """Live the lives of some of a cohort's people, under one scenario's factors.

    Returns each one's state on entering; and when each condition starts and when death comes, in years from the
    forecast's start, NaN for never (n + 1, people). Nobody lives through the forecast's last year.

    Each event happens once its hazard has used up the person's allowance for it. That is the same as a fresh draw each
    cycle, and it gives one person the same luck in every scenario.
    """
    rates, age, years = cohort.rates, cohort.age, cohort.years
    joining = cohort.joining_states(factors)
    n, left = rates.n, luck.allowances.copy()
    entry, masks = np.zeros((2, len(luck.rank)), np.int64)
    times = np.full(left.shape, np.nan)
    alive = np.zeros(0, int)

    def spend(event: int, people: Ints, hazards: Floats, time: float) -> np.ndarray:
        left[event, people] -= hazards
        struck = left[event, people] < 0
        times[event, people[struck]] = time
        return struck

    for year in years:
        if year <= luck.enters.max():
            new, bounds = np.flatnonzero(luck.enters == year), np.cumsum(shares(next(joining)))[:-1]
            entry[new] = masks[new] = np.searchsorted(bounds, luck.rank[new], side="right")
            alive = np.concatenate([alive, new])
        if year == years[-1]:
            break
        if age == OLDEST:
            times[n, alive] = year + 0.5
            break
        onset, death = cohort.rates_in(year, factors)
        for cycle, upward in enumerate(rates.upward(age)):
            alive = alive[
                ~spend(n, alive, death[masks[alive]] / (2 * rates.cycles), year + (cycle + 0.25) / rates.cycles)
            ]
            for bit in range(n) if upward else reversed(range(n)):
                free = alive[masks[alive] >> bit & 1 == 0]
                hazards = onset[bit, index_among_free(masks[free], n, bit)] / rates.cycles
                masks[free[spend(bit, free, hazards, year + (cycle + 0.5) / rates.cycles)]] |= 1 << bit
            alive = alive[
                ~spend(n, alive, death[masks[alive]] / (2 * rates.cycles), year + (cycle + 0.75) / rates.cycles)
            ]
        age += 1
    return entry, times
