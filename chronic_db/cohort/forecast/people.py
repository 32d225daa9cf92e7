"""People by year, age and health, from rates and the sizes of the cohorts."""

from dataclasses import dataclass, fields, replace

import numpy as np

from chronic_db.cohort.forecast.propagate import Opening, walk
from chronic_db.cohort.forecast.rates import Course, Rates, no_factors
from chronic_db.cohort.forecast.sizes import Sizes, count_people
from chronic_db.policy.factors import Factors
from chronic_db.prevalence.joint import combination_sums, combinations, summarise
from chronic_db.states import Floats, ratio

_ROUGHLY_EVERY = 4  # birth years, in a forecast long enough for each age to be met as many times
_STATES_AT_ONCE = 2**11  # scenarios with few states go together, which spares Python's overhead


@dataclass(frozen=True)
class Tallies:
    """Sums over states, as numbers of people or as shares of their age. Shapes (scenarios, years, ages, ...).

    The ages run from the first to 110, and are those on 1 January.
    """

    by_count: Floats  # (..., n + 1): on 1 January, by the number of conditions
    cases: Floats  # (..., n)
    health: Floats  # (..., 1): people, each weighted by the worth of a year in their state
    together: Floats  # (..., pairs and triples); empty in a rough forecast
    deaths: Floats  # (..., 1): in the year that follows
    new_cases: Floats  # (..., n): in that year too
    settled_early: Floats  # (..., 2n + 2): what that year adds to the mean of the first three; empty if nobody recovers

    @property
    def people(self) -> Floats:
        return self.by_count.sum(axis=-1)

    @property
    def parts(self) -> list[Floats]:
        return [getattr(self, field.name) for field in fields(self)]

    def first(self, days: int) -> "Tallies":
        """Those of so many 1 Januaries from the start."""
        return Tallies(*(part[:, :days] for part in self.parts))

    def times(self, factor: Floats) -> "Tallies":
        return Tallies(*(part * factor[..., None] for part in self.parts))


@dataclass(frozen=True)
class Walked:
    """What the walk gives, before the sizes of the cohorts come into it."""

    shares: Tallies
    entering: Floats  # (scenarios, years): those who come to the first age, for each one in the baseline
    on_deaths: Floats  # (years, ages 0 to 110): the course's factor on deaths, as applied


@dataclass(frozen=True)
class Forecast:
    """The forecast, in numbers of people.

    Migrants have the states that the walk gave them, so here they change only the numbers.
    """

    tallies: Tallies
    migrants: Floats  # (scenarios, years, ages): net, who came on that 1 January
    on_deaths: Floats


@dataclass(frozen=True)
class Forecaster:
    """All that one sex's scenarios share."""

    rates: Rates
    opening: Opening
    course: Course
    usual: Floats | None  # as in `walk`
    health: Floats  # (2**n,): the worth of a year in each state
    rough: bool  # in single precision, following a few cohorts for the rest, and leaving out pairs and triples

    def immigrants(self, sizes: Sizes) -> Floats:
        """The share of the baseline's people on each 1 January (years, ages) who have just arrived."""
        baseline = self.forecast(no_factors(self.rates, len(self.course.on_onset)), sizes, None)
        return ratio(np.maximum(baseline.migrants[0], 0), baseline.tallies.people[0])

    def forecast(self, factors: Factors, sizes: Sizes, immigrants: Floats | None) -> Forecast:
        """The first scenario is the baseline."""
        walked = self.walk_cohorts(factors, immigrants)
        survival = np.maximum(1 - walked.shares.deaths[..., 0], 0)
        people, migrants = count_people(sizes, walked.entering, survival)
        return Forecast(walked.shares.times(people), migrants, walked.on_deaths)

    def walk_cohorts(self, factors: Factors, immigrants: Floats | None) -> Walked:
        rates, opening, course, every = self.rates, self.opening, self.course, 1
        shape = (len(factors.on_onset), len(course.on_onset), len(opening.start))
        if self.rough:
            days = len(opening.entering) + 1
            every = max(1, min(_ROUGHLY_EVERY, days // _ROUGHLY_EVERY))
            # Where the years go on after the last entrants, one more cohort is followed for those to lie between.
            entering = np.pad(opening.entering, [(0, min(every, shape[1] - days)), (0, 0)], mode="edge")
            opening = Opening(opening.start.astype(np.float32), entering.astype(np.float32))
        together = 0 if self.rough else len(combinations(rates.n))
        lengths = (rates.n + 1, rates.n, 1, together, 1, rates.n, 2 * rates.n + 2 if rates.recovering else 0)
        found = Tallies(*(np.zeros((*shape, length)) for length in lengths))
        on_deaths = course.on_deaths.copy()
        at_once = max(1, _STATES_AT_ONCE * every // opening.start.shape[1])
        for first in range(0, shape[0], at_once):
            batch = np.arange(first, min(first + at_once, shape[0]))
            if first and immigrants is not None:
                batch = np.append(0, batch)
            usual = None if first else self.usual  # later batches take the factors that the first one settled
            for reached in walk(
                rates, opening, course, factors[batch], usual=usual, immigrants=immigrants, every=every
            ):
                place = batch[:, None], reached.years, reached.age - rates.first_age
                found.cases[place], found.by_count[place] = summarise(reached.alive)
                found.health[place] = reached.alive @ self.health.astype(reached.alive.dtype)[:, None]
                found.deaths[place], found.new_cases[place] = reached.deaths[..., None], reached.new_cases
                on_deaths[reached.years, reached.age] = reached.on_deaths
                if (early := reached.settled_early) is not None:
                    cases, by_count = summarise(early)
                    found.settled_early[place] = np.concatenate([by_count, cases, early @ self.health[:, None]], -1)
                if not self.rough:
                    found.together[place] = combination_sums(reached.alive)
            course = replace(course, on_deaths=on_deaths.copy())
        shares = Tallies(*(_between(part, every) for part in found.times(ratio(np.ones(()), found.people)).parts))
        followed = np.arange(0, len(opening.entering) + 1, every)
        entrants = np.array([np.interp(np.arange(shape[1]), followed, own[followed]) for own in found.people[:, :, 0]])
        return Walked(shares, entrants / entrants[0], on_deaths)


def _between(values: Floats, every: int) -> Floats:
    """Fill in (scenarios, years, ages, ...) for the cohorts that were not followed: straight lines over age."""
    if every == 1:
        return values
    ages = np.arange(values.shape[2])
    for first in range(every):
        followed = ages[first::every]
        weights = np.array([np.interp(ages, followed, unit) for unit in np.eye(len(followed))]).T
        values[:, first::every] = weights @ values[:, first::every, followed]
    return values
