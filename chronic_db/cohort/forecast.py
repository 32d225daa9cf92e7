"""People by year, age and health, from rates and the sizes of the cohorts."""

from dataclasses import dataclass

import numpy as np

from chronic_db.cohort.joint import combinations, summarise
from chronic_db.cohort.propagate import walk
from chronic_db.cohort.rates import Changes, Rates
from chronic_db.states import Floats, superset_sums
from chronic_db.study.schema import OLDEST

DECADES = OLDEST // 10 + 1


@dataclass(frozen=True)
class Forecast:
    """Shapes (years, ages from the first to 110, ...), on each year's first day."""

    cases: Floats  # (..., n)
    by_count: Floats  # (..., n + 1)
    deaths: Floats  # in the year
    together: Floats | None  # (years, decades of age, pairs and triples)

    @property
    def people(self) -> Floats:
        return self.by_count.sum(axis=-1)


def forecast(
    rates: Rates, start: Floats, present: Floats, entrants: Floats, changes: Changes, together: bool = False
) -> Forecast:
    """`present` is the people at each age at the start, and `entrants` those at the first age in each later year."""
    years = len(entrants)
    sizes = np.concatenate([entrants[::-1], present])  # by age at the start, from the last to enter
    cases: list[Floats] = []
    by_count: list[Floats] = []
    deaths = []
    combined = np.zeros((years + 1, DECADES, len(combinations(rates.n)))) if together else None
    decade = np.zeros((years + 1, start.shape[1]))
    for reached in walk(rates, start, years, changes):
        size = sizes[years + reached.age - rates.first_age - np.arange(years + 1)]
        for gathered, values in zip((cases, by_count), summarise(reached.alive)):
            gathered.append(values[reached.track] * size[:, None])
        deaths.append(reached.deaths[reached.track] * size)
        if combined is not None:
            decade += reached.alive[reached.track] * size[:, None]
            if reached.age % 10 == 9 or reached.age == OLDEST:
                combined[:, reached.age // 10] = superset_sums(decade)[:, combinations(rates.n)]
                decade[:] = 0
    return Forecast(np.stack(cases, axis=1), np.stack(by_count, axis=1), np.stack(deaths, axis=1), combined)
