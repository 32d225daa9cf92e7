"""Draw people from a database's forecast, and live each one's life in every scenario."""

from collections.abc import Iterator
from itertools import groupby

import numpy as np

from chronic_db.cohort.simulate.lives import BirthCohort, Luck, live
from chronic_db.cohort.simulate.stored import stored_course, stored_factors, stored_rates, stored_states
from chronic_db.states import Arrays, shares
from chronic_db.store.catalog import relation
from chronic_db.store.connection import Connection, Row, fetch

_CHUNK = 200_000  # people in memory at once


def lives_in_chunks(
    connection: Connection, people: int, seed: int, scenarios: list[Row]
) -> Iterator[tuple[int, str, Arrays]]:
    """Each chunk has a scenario's number, a sex, and columns. Net emigrants are lives with a negative weight."""
    arrivals = fetch(connection, relation("entering_cohort").statement)
    random, done = np.random.default_rng(seed), 0
    sizes = np.abs([row["persons"] for row in arrivals])
    for row, count in zip(arrivals, random.multinomial(people, shares(sizes))):
        row["drawn"] = count
    for setting in fetch(connection, "from cohort_setting order by sex"):
        sex, start = setting["sex"], setting["start"]
        rates, course = stored_rates(connection, setting), stored_course(connection, setting)
        every_factor = [stored_factors(connection, setting, rates, one["scenario"]) for one in scenarios]
        for _, grouped in groupby((row for row in arrivals if row["sex"] == sex), lambda row: row["born"]):
            rows = list(grouped)  # the cohort as it starts or enters, and then its migrants
            years, ages, persons, drawn = (
                np.array([row[key] for row in rows]) for key in ("year", "age", "persons", "drawn")
            )
            residents = stored_states(connection, setting, rates.n, int(years[0]), int(ages[0]))
            lived = range(years[0], setting["until"] - start + 1)
            arriving = np.zeros(lived.stop)
            arriving[years[1:]] = [row["share"] for row in rows[1:]]
            cohort = BirthCohort(rates, course, ages[0], lived, residents, arriving)
            arrival = np.repeat(np.arange(len(rows)), drawn)
            for own in (arrival[first : first + _CHUNK] for first in range(0, len(arrival), _CHUNK)):
                ranks, allowances = random.random(len(own)), random.standard_exponential((rates.n + 1, len(own)))
                luck = Luck(years[own], ranks, allowances, (seed, done))
                who = {
                    "person": done + 1 + np.arange(len(own)),
                    "entry_year": start + years[own],
                    "entry_age": ages[own],
                    "weight": np.sign(persons[own]) * sizes.sum() / people,
                    "migrant": own > 0,
                }
                for scenario, factors in zip(scenarios, every_factor):
                    lives = live(cohort, factors, luck)
                    columns = {f"event_{event}": start + times for event, times in enumerate(lives.times)}
                    for bit in rates.recovering:
                        columns[f"episodes_{bit}"], columns[f"years_{bit}"] = lives.episodes[bit], lives.years_with[bit]
                        columns[f"ends_with_{bit}"] = lives.last >> bit & 1 == 1
                    yield scenario["scenario_id"], sex, who | {"mask": lives.entry} | columns
                done += len(own)
