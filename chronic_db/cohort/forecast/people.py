"""People by year, age and health, from rates and the sizes of the cohorts."""

from dataclasses import dataclass, fields, replace
from functools import cache

import numpy as np

from chronic_db.cohort.forecast.propagate import AtAge, Opening, walk
from chronic_db.cohort.forecast.rates import Course, Rates, no_factors
from chronic_db.cohort.forecast.sizes import Sizes, count_people
from chronic_db.policy.factors import Factors
from chronic_db.prevalence.joint import combination_sums, combinations, summarise
from chronic_db.states import Floats, Ints, ratio

# A rough forecast follows one birth year in this many. A short one follows more, so as to meet each age this often.
_ROUGHLY_EVERY = 4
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
    # (..., 2n + 2): corrections to that year's mean `by_count`, `cases` and `health`, side by side, for recovery within
    # the year. It is empty if nobody recovers.
    settled_early: Floats

    @classmethod
    def zeros(cls, shape: tuple[int, int, int], rates: Rates, with_combinations: bool) -> "Tallies":
        """Make tallies of nobody, for a `shape` of (scenarios, years, ages)."""
        n = rates.n
        widths = {
            "by_count": n + 1,
            "cases": n,
            "health": 1,
            "together": len(combinations(n)) if with_combinations else 0,
            "deaths": 1,
            "new_cases": n,
            "settled_early": 2 * n + 2 if rates.recovering else 0,
        }
        return cls(**{name: np.zeros((*shape, width)) for name, width in widths.items()})

    @property
    def people(self) -> Floats:
        return self.by_count.sum(axis=-1)

    @property
    def parts(self) -> list[Floats]:
        return [getattr(self, field.name) for field in fields(self)]

    def first(self, days: int) -> "Tallies":
        """Keep only the first `days` 1 Januaries."""
        return Tallies(*(part[:, :days] for part in self.parts))

    def times(self, factor: Floats) -> "Tallies":
        """Multiply every tally by a `factor` of shape (scenarios, years, ages)."""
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
    """Runs one sex's forecast. It holds everything that the scenarios share."""

    rates: Rates
    opening: Opening
    course: Course
    usual: Floats | None  # as in `walk`
    health: Floats  # (2**n,): the worth of a year in each state
    rough: bool  # in single precision, following a few cohorts for the rest, and leaving out pairs and triples

    def immigrants(self, sizes: Sizes) -> Floats:
        """Run the baseline, and give the share of its people on each 1 January who have just arrived: (years, ages)."""
        baseline = self.forecast(no_factors(self.rates, len(self.course.on_onset)), sizes, None)
        return ratio(np.maximum(baseline.migrants[0], 0), baseline.tallies.people[0])

    def forecast(self, factors: Factors, sizes: Sizes, immigrants: Floats | None) -> Forecast:
        """Forecast the numbers of people under each scenario's `factors`. The first scenario must be the baseline."""
        walked = self.walk_cohorts(factors, immigrants)
        survival = np.maximum(1 - walked.shares.deaths[..., 0], 0)
        people, migrants = count_people(sizes, walked.entering, survival)
        return Forecast(walked.shares.times(people), migrants, walked.on_deaths)

    def walk_cohorts(self, factors: Factors, immigrants: Floats | None) -> Walked:
        """Walk the cohorts through every scenario, and give their health and deaths as shares of each age and year.

        `immigrants` (years, ages) is the share of the people who have just arrived. A rough forecast follows only one
        birth year in `every`, and fills in the others by straight lines.
        """
        rates, course = self.rates, self.course
        opening, every = self._rough_opening() if self.rough else (self.opening, 1)
        scenarios, years = len(factors.on_onset), len(course.on_onset)
        ages, states = opening.start.shape
        tallies = Tallies.zeros((scenarios, years, ages), rates, with_combinations=not self.rough)
        on_deaths = course.on_deaths.copy()

        # Scenarios with few states go together in batches, which spares Python's overhead.
        at_once = max(1, _STATES_AT_ONCE * every // states)
        for first in range(0, scenarios, at_once):
            batch = np.arange(first, min(first + at_once, scenarios))
            has_baseline = first == 0
            if not has_baseline and immigrants is not None:
                batch = np.append(0, batch)  # immigrants take the baseline's states, so it is walked again
            # The baseline's batch settles the factors on deaths, and later batches take those as they are.
            usual = self.usual if has_baseline else None
            for reached in walk(
                rates, opening, course, factors[batch], usual=usual, immigrants=immigrants, every=every
            ):
                self._record(tallies, batch, reached)
                on_deaths[reached.years, reached.age] = reached.on_deaths
            course = replace(course, on_deaths=on_deaths.copy())

        per_person = tallies.times(ratio(np.ones(()), tallies.people))
        shares = Tallies(*(_fill_unfollowed(part, every) for part in per_person.parts))
        followed_years = np.arange(0, len(opening.entering) + 1, every)
        followed_entrants = tallies.people[:, followed_years, 0]
        entrants = np.array([np.interp(np.arange(years), followed_years, row) for row in followed_entrants])
        return Walked(shares, entrants / entrants[0], on_deaths)

    def _rough_opening(self) -> tuple[Opening, int]:
        """Give a rough forecast's opening states, in single precision, and the years between the cohorts it follows."""
        days = len(self.opening.entering) + 1  # the 1 Januaries on which anybody starts or enters
        every = max(1, min(_ROUGHLY_EVERY, days // _ROUGHLY_EVERY))
        # Where the years go on after the last entrants, one more cohort is followed, for those entrants to lie between.
        more_years = min(every, len(self.course.on_onset) - days)
        entering = np.pad(self.opening.entering, [(0, more_years), (0, 0)], mode="edge")
        return Opening(self.opening.start.astype(np.float32), entering.astype(np.float32)), every

    def _record(self, tallies: Tallies, scenarios: Ints, reached: AtAge) -> None:
        """Sum the cohorts at one age over their states, and write the sums into `tallies` for those `scenarios`."""
        place = scenarios[:, None], reached.years, reached.age - self.rates.first_age
        tallies.cases[place], tallies.by_count[place] = summarise(reached.alive)
        tallies.health[place] = reached.alive @ self.health.astype(reached.alive.dtype)[:, None]
        tallies.deaths[place] = reached.deaths[..., None]
        tallies.new_cases[place] = reached.new_cases
        if reached.settled_early is not None:
            cases, by_count = summarise(reached.settled_early)
            health = reached.settled_early @ self.health[:, None]
            tallies.settled_early[place] = np.concatenate([by_count, cases, health], axis=-1)
        if not self.rough:
            tallies.together[place] = combination_sums(reached.alive)


def _fill_unfollowed(values: Floats, every: int) -> Floats:
    """Fill in the cohorts that were not followed, in place, by straight lines over age between those that were.

    `values` has the shape (scenarios, years, ages, ...). One birth year in `every` was followed, so the ages that are
    known move up by one each year, and repeat after `every` years.
    """
    if every == 1:
        return values
    for offset in range(every):
        weights = _between_followed(values.shape[2], offset, every)
        values[:, offset::every] = weights @ values[:, offset::every, offset::every]
    return values


@cache
def _between_followed(ages: int, offset: int, every: int) -> Floats:
    """Give the weights (ages, followed ages) that draw straight lines between one age in `every`, from `offset` on."""
    all_ages = np.arange(ages)
    followed = all_ages[offset::every]
    return np.column_stack([np.interp(all_ages, followed, unit) for unit in np.eye(len(followed))])
