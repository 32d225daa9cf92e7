"""Individual lives under the forecast's own rates and order of events."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from chronic_db.cohort.forecast.propagate import entering_under
from chronic_db.cohort.forecast.rates import Course, Rates
from chronic_db.cohort.forecast.year import cycle_chances, one_year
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
    """What happened to each of some people. Times are in years from the forecast's start."""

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
        """Give the rates that the cohort meets in a year, after the baseline's trends and one scenario's `factors`."""
        rates, age = self.rates, self._age_in(year)
        scenario = rates.factors_at(factors, year, age)
        on_onset = self.course.on_onset[year] * scenario.on_onset
        on_deaths = self.course.on_deaths[year, age]
        sudden = rates.sudden_rates(age)
        return YearOfRates(
            onset=rates.onset_rates(age) * on_onset[:, None],
            recovery=scenario.recovery(rates.recovery_rates(age), 1),
            death=deaths_under(rates.death_rates(age), sudden, scenario) * on_deaths,
            sudden={bit: rate * on_deaths for bit, rate in sudden_under(sudden, scenario).items()},
        )

    def _age_in(self, year: int) -> int:
        return self.age + year - self.years[0]

    def joining_states(self, factors: Factors) -> Iterator[Floats]:
        """Yield, for each year in turn, the states of whoever comes into the cohort or leaves it on 1 January.

        Immigrants come in the baseline's states, and emigrants leave in the scenario's, as in the forecast.
        """
        baseline = scenario = self.residents
        if self.years[0] > 0:  # the cohort enters after the start, so the scenario may have reached it already
            year_before = np.array([self.years[0] - 1])
            before_entry = self.rates.factors_at(factors[None], year_before, self.age - 1)
            on_onset = self.course.on_onset[year_before]
            scenario = entering_under(baseline[None], self.rates, on_onset, before_entry)[0, 0]
        yield scenario
        unchanged = Factors.ones(factors.on_other_deaths.shape, self.rates.n)
        for year in self.years[:-1]:
            baseline = self._a_year_on(baseline, year, unchanged)
            scenario = self._a_year_on(scenario, year, factors)
            immigrants = max(self.migrants[year + 1], 0)
            yield baseline if immigrants else scenario
            # `immigrants` is their share of the cohort, which they dilute towards the baseline.
            scenario = scenario + immigrants * (baseline - scenario)

    def _a_year_on(self, people: Floats, year: int, factors: Factors) -> Floats:
        """Carry the `people` in each state (2**n,) through a year as the forecast would, and give the survivors."""
        onset, recovery, death, _ = self.rates_in(year, factors)
        # This is the order in which the conditions take their turns in each cycle of the year.
        upward = self.rates.upward(self._age_in(year))
        # `one_year` takes many cohorts and sets of rates. Here the one cohort uses set 0.
        only_regime = np.zeros(1, int)
        chances = cycle_chances(onset[None], recovery[None], len(upward), people.dtype)
        return one_year(people[None], chances, only_regime, death[None], upward).alive[0]


def has_condition(masks: Ints, bit: int) -> Flags:
    """Say whether each state in `masks` includes the condition with this bit."""
    return (masks & (1 << bit)) != 0


def live(cohort: BirthCohort, factors: Factors, luck: Luck) -> Histories:
    """Live the lives of some of a cohort's people, under one scenario's factors.

    `luck` holds each person's random draws, which are the same in every scenario. The histories end on 1 January of the
    last year. Whoever reaches the oldest age before then dies in mid-year.
    """
    rates = cohort.rates
    joining_states = cohort.joining_states(factors)
    people = _People.of(luck, rates.n)
    for age, year in enumerate(cohort.years, start=cohort.age):
        if year <= luck.enters.max():
            people.admit(np.flatnonzero(luck.enters == year), shares(next(joining_states)))
        if year == cohort.years[-1]:
            break
        if age == OLDEST:
            people.histories.times[rates.n, people.alive] = year + 0.5
            break
        this_year = cohort.rates_in(year, factors)
        length = 1 / rates.cycles
        for cycle, upward in enumerate(rates.upward(age)):
            # Deaths are dated to the middle of each half of the cycle, and lasting onsets to the cycle's middle.
            begins = year + cycle * length
            people.die(this_year, length / 2, begins + length / 4)
            for bit in range(rates.n) if upward else reversed(range(rates.n)):
                if bit in rates.recovering:
                    people.come_and_go(bit, this_year, length, begins)
                else:
                    people.fall_ill(bit, this_year, length, begins + length / 2)
            people.die(this_year, length / 2, begins + 3 * length / 4)
    return people.histories


@dataclass
class _People:
    """Some people of one cohort, part of the way through their lives. Each is known by their place in the arrays.

    An event is a condition's onset or recovery, numbered by its bit, or death, numbered n. It happens once its hazard
    has used up the person's allowance for it. That is the same as a fresh draw each cycle, and it gives one person
    the same luck in every scenario.
    """

    luck: Luck
    left: Floats  # (n + 1, people): what remains of the allowances
    histories: Histories  # so far, with each person's present state in `last`
    alive: Ints  # the places of those who have entered and have not died
    events: Ints  # (n, people): the onsets and recoveries that each has had

    @classmethod
    def of(cls, luck: Luck, n: int) -> "_People":
        """Set up the people who have this `luck`, before any of them has entered."""
        count = len(luck.rank)
        histories = Histories(
            entry=np.zeros(count, np.int64),
            times=np.full((n + 1, count), np.nan),
            last=np.zeros(count, np.int64),
            episodes=np.zeros((n, count), np.int64),
            years_with=np.zeros((n, count)),
        )
        return cls(luck, luck.allowances.copy(), histories, np.zeros(0, int), np.zeros((n, count), np.int64))

    def admit(self, newcomers: Ints, states: Floats) -> None:
        """Bring people in, each in the state where their rank falls among the cumulative shares of `states`."""
        masks = np.searchsorted(np.cumsum(states)[:-1], self.luck.rank[newcomers], side="right")
        self.histories.entry[newcomers] = masks
        self.histories.last[newcomers] = masks
        self.alive = np.concatenate([self.alive, newcomers])

    def _spend(self, event: int, people: Ints, hazards: Floats, time: float) -> Flags:
        """Take `hazards` from people's allowances for an event. Say whose ran out, and date their event to `time`.

        An allowance is an exponential draw: the cumulative hazard that a person can bear before the event happens.
        `event` is a condition's bit, or n for death, and `people` are places in the arrays.
        """
        self.left[event, people] -= hazards
        struck = self.left[event, people] < 0
        self.histories.times[event, people[struck]] = time
        return struck

    def _onset(self, bit: int, people: Ints, rates: YearOfRates) -> Floats:
        """Give each person's rate of onset of one condition, given the other conditions that they have now."""
        n = len(rates.onset)
        return rates.onset[bit, index_among_free(self.histories.last[people], n, bit)]

    def _further_draws(self, event: int, number: int) -> Floats:
        """Give everybody an exponential draw, which is the same for one `event` and `number` in every scenario."""
        return np.random.default_rng([*self.luck.seed, event, number]).standard_exponential(len(self.luck.rank))

    def fall_ill(self, bit: int, rates: YearOfRates, years: float, time: float) -> None:
        """Expose those free of a lasting condition to so many `years` of its onset. New cases are dated to `time`."""
        masks = self.histories.last
        free = self.alive[~has_condition(masks[self.alive], bit)]
        struck = self._spend(bit, free, self._onset(bit, free, rates) * years, time)
        masks[free[struck]] |= 1 << bit

    def die(self, rates: YearOfRates, years: float, time: float) -> None:
        """Expose the living to so many `years` of their death rate. Deaths are dated to `time`.

        Some deaths are at a condition's onset, which is then recorded with the same time.
        """
        death = len(rates.onset)  # the number of this event
        masks = self.histories.last
        struck = self._spend(death, self.alive, rates.death[masks[self.alive]] * years, time)
        dead = self.alive[struck]
        self.alive = self.alive[~struck]
        if not rates.sudden:
            return
        # The sudden rates lie end to end within a person's death rate, and a uniform point along it picks the cause.
        uniform = np.exp(-self._further_draws(death, 0)[dead])
        point = uniform * rates.death[masks[dead]]
        for bit, by_state in rates.sudden.items():
            sudden_rate = by_state[masks[dead]]
            died_at_onset = dead[(point >= 0) & (point < sudden_rate)]
            self._begin_episode(bit, died_at_onset, np.full(len(died_at_onset), time))
            point -= sudden_rate

    def _begin_episode(self, bit: int, people: Ints, times: Floats) -> None:
        """Count an onset of one condition for each person, and keep its time if it is their first."""
        self.histories.episodes[bit, people] += 1
        self.histories.times[bit, people] = np.fmin(self.histories.times[bit, people], times)

    def come_and_go(self, bit: int, rates: YearOfRates, years: float, begins: float) -> None:
        """Let the living get one condition and recover from it, as often as there is room for in a cycle.

        The cycle `begins` at a time and lasts so many `years`. Each pass of the loop takes people to the exact time of
        their next onset or recovery, or to the cycle's end. Only those who switched go round again. A switch comes when
        the cumulative hazard has used up the person's allowance, an exponential draw.
        """
        people = self.alive
        remaining = np.full(len(people), years)
        while len(people):
            is_ill = has_condition(self.histories.last[people], bit)
            rate = np.where(is_ill, rates.recovery[bit], self._onset(bit, people, rates))
            allowance = self.left[bit, people]
            switches = allowance < rate * remaining
            waited = np.where(switches, ratio(allowance, rate), remaining)
            self.left[bit, people] -= rate * waited
            self.histories.years_with[bit, people] += np.where(is_ill, waited, 0)
            remaining = remaining - waited

            falls_ill = switches & ~is_ill
            self._begin_episode(bit, people[falls_ill], begins + years - remaining[falls_ill])
            people, remaining = people[switches], remaining[switches]
            self.histories.last[people] ^= 1 << bit
            self._renew_allowances(bit, people)

    def _renew_allowances(self, bit: int, people: Ints) -> None:
        """Count an onset or recovery for each person, and give them the allowance for their next one.

        An allowance is the cumulative hazard that they can bear until then. It is drawn by the number of the event, so
        that a person's third, say, has the same one in every scenario.
        """
        self.events[bit, people] += 1
        for number in np.unique(self.events[bit, people]):
            with_so_many = people[self.events[bit, people] == number]
            self.left[bit, with_so_many] = self._further_draws(bit, int(number))[with_so_many]
