"""Individual lives under the forecast's own rates and order of events."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from chronic_db.cohort.forecast.propagate import entering_under, one_year
from chronic_db.cohort.forecast.rates import Course, Rates
from chronic_db.constants import OLDEST
from chronic_db.policy.factors import Factors
from chronic_db.policy.sudden_deaths import Sudden, deaths_under, sudden_under
from chronic_db.prevalence.joint import index_among_free
from chronic_db.states import Flags, Floats, Ints, ratio, shares


@dataclass(frozen=True)
class Luck:
    """What is drawn once for each person, and is the same in every scenario. Shapes (..., people)."""

    enters: Ints  # the year, counted from the forecast's start
    rank: Floats  # from 0 to 1: where their state lies among those of their cohort when they enter
    allowances: Floats  # (n + 1, people): exponential draws, for each condition and for death
    seed: tuple[int, ...]  # of the further draws that episodes and deaths at onset take


class YearOfRates(NamedTuple):
    """The rates that one cohort meets in one year of a scenario."""

    onset: Floats  # (n, 2**(n - 1)): of the new cases who survive
    recovery: Floats  # (n,)
    death: Floats  # (2**n,)
    sudden: Sudden  # the part of `death` that is at each condition's onset


class Histories(NamedTuple):
    """Times are in years from the forecast's start."""

    entry: Ints  # (people,): the state on entering
    times: Floats  # (n + 1, people): when each condition first starts, and when death comes; NaN for never
    last: Ints  # (people,): the state at death, or at the forecast's end
    episodes: Ints  # (n, people): of a condition that people recover from, how many began
    years_with: Floats  # (n, people): and the years lived with it


@dataclass(frozen=True)
class BirthCohort:
    """The people born in one year, who are `age` when their `years` in the forecast begin."""

    rates: Rates
    course: Course
    age: int
    years: range  # counted from the forecast's start, and ending with its last
    residents: Floats  # (2**n,): their states then, in the baseline
    migrants: Floats  # (years of the forecast,): net migrants, as a share of the cohort on each 1 January

    def rates_in(self, year: int, factors: Factors) -> YearOfRates:
        rates, age = self.rates, self.age + year - self.years[0]
        own, on_deaths = rates.factors_at(factors, year, age), self.course.on_deaths[year, age]
        sudden = rates.sudden_rates(age)
        return YearOfRates(
            onset=rates.onset_rates(age) * (self.course.on_onset[year] * own.on_onset)[:, None],
            recovery=own.recovery(rates.recovery_rates(age), 1),
            death=deaths_under(rates.death_rates(age), sudden, own) * on_deaths,
            sudden={bit: rate * on_deaths for bit, rate in sudden_under(sudden, own).items()},
        )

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
        onset, recovery, death, _ = self.rates_in(year, factors)
        upward = self.rates.upward(self.age + year - self.years[0])
        return one_year(people[None], onset[None], np.zeros(1, int), death[None], upward, recovery[None]).alive[0]


def live(cohort: BirthCohort, factors: Factors, luck: Luck) -> Histories:
    """Live the lives of some of a cohort's people, under one scenario's factors. Nobody lives through the last year."""
    rates, age, years = cohort.rates, cohort.age, cohort.years
    joining, people = cohort.joining_states(factors), _People.of(luck, rates.n)
    for year in years:
        if year <= luck.enters.max():
            people.admit(np.flatnonzero(luck.enters == year), shares(next(joining)))
        if year == years[-1]:
            break
        if age == OLDEST:
            people.found.times[rates.n, people.alive] = year + 0.5
            break
        own, length = cohort.rates_in(year, factors), 1 / rates.cycles
        for cycle, upward in enumerate(rates.upward(age)):
            begins = year + cycle * length
            people.die(own, length / 2, begins + length / 4)
            for bit in range(rates.n) if upward else reversed(range(rates.n)):
                if bit in rates.recovering:
                    people.come_and_go(bit, own, length, begins)
                else:
                    people.fall_ill(bit, own, length, begins + length / 2)
            people.die(own, length / 2, begins + 3 * length / 4)
        age += 1
    return people.found


@dataclass
class _People:
    """Each event happens once its hazard has used up the person's allowance for it. That is the same as a fresh draw
    each cycle, and it gives one person the same luck in every scenario."""

    luck: Luck
    left: Floats  # (n + 1, people): of the allowances
    found: Histories  # so far, with each person's present state in `last`
    alive: Ints
    events: Ints  # (n, people): the onsets and recoveries that each has had

    @classmethod
    def of(cls, luck: Luck, n: int) -> "_People":
        entry, masks = np.zeros((2, len(luck.rank)), np.int64)
        episodes, events = np.zeros((2, n, len(entry)), np.int64)
        found = Histories(entry, np.full((n + 1, len(entry)), np.nan), masks, episodes, np.zeros(episodes.shape))
        return cls(luck, luck.allowances.copy(), found, np.zeros(0, int), events)

    def admit(self, new: Ints, states: Floats) -> None:
        masks = np.searchsorted(np.cumsum(states)[:-1], self.luck.rank[new], side="right")
        self.found.entry[new] = self.found.last[new] = masks
        self.alive = np.concatenate([self.alive, new])

    def _spend(self, event: int, people: Ints, hazards: Floats, time: float) -> Flags:
        self.left[event, people] -= hazards
        struck = self.left[event, people] < 0
        self.found.times[event, people[struck]] = time
        return struck

    def _onset(self, bit: int, people: Ints, rates: YearOfRates) -> Floats:
        return rates.onset[bit, index_among_free(self.found.last[people], len(rates.onset), bit)]

    def _further_draws(self, event: int, number: int) -> Floats:
        """Exponential draws for everybody, which are the same in every scenario."""
        return np.random.default_rng([*self.luck.seed, event, number]).standard_exponential(len(self.luck.rank))

    def fall_ill(self, bit: int, rates: YearOfRates, years: float, time: float) -> None:
        free = self.alive[self.found.last[self.alive] >> bit & 1 == 0]
        self.found.last[free[self._spend(bit, free, self._onset(bit, free, rates) * years, time)]] |= 1 << bit

    def die(self, rates: YearOfRates, years: float, time: float) -> None:
        """Some deaths are at a condition's onset, which then has the same time."""
        n, masks = len(rates.onset), self.found.last
        struck = self._spend(n, self.alive, rates.death[masks[self.alive]] * years, time)
        dead, self.alive = self.alive[struck], self.alive[~struck]
        if not rates.sudden:
            return
        cause = np.exp(-self._further_draws(n, 0)[dead]) * rates.death[masks[dead]]
        for bit, rate in rates.sudden.items():
            own = dead[(cause >= 0) & (cause < rate[masks[dead]])]
            cause -= rate[masks[dead]]
            self._begin(bit, own, np.full(len(own), time))

    def _begin(self, bit: int, people: Ints, times: Floats) -> None:
        self.found.episodes[bit, people] += 1
        self.found.times[bit, people] = np.fmin(self.found.times[bit, people], times)

    def come_and_go(self, bit: int, rates: YearOfRates, years: float, begins: float) -> None:
        """Onsets and recoveries at their exact times, as many as the cycle has room for. Each takes a new allowance."""
        people, remaining = self.alive, np.full(len(self.alive), years)
        while len(people):
            is_ill = self.found.last[people] >> bit & 1 == 1
            rate = np.where(is_ill, rates.recovery[bit], self._onset(bit, people, rates))
            moves = self.left[bit, people] < rate * remaining
            waited = np.where(moves, ratio(self.left[bit, people], rate), remaining)
            self.left[bit, people] -= rate * waited
            self.found.years_with[bit, people] += waited * is_ill
            remaining = remaining - waited
            self._begin(bit, people[moves & ~is_ill], begins + years - remaining[moves & ~is_ill])
            people, remaining = people[moves], remaining[moves]
            self.found.last[people] ^= 1 << bit
            self.events[bit, people] += 1
            for number in np.unique(self.events[bit, people]):
                own = people[self.events[bit, people] == number]
                self.left[bit, own] = self._further_draws(bit, int(number))[own]
