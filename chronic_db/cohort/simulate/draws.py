"""Draw people from a database's forecast, and live each one's life in every scenario."""

from collections.abc import Iterator
from itertools import groupby

import numpy as np

from chronic_db.cohort.forecast.rates import Course, Rates
from chronic_db.cohort.simulate.lives import BirthCohort, Histories, Luck, has_condition, live
from chronic_db.cohort.simulate.stored import stored_course, stored_factors, stored_rates, stored_states
from chronic_db.states import Arrays, select, shares
from chronic_db.store.catalog import relation
from chronic_db.store.connection import Connection, Row, fetch

_CHUNK = 200_000  # people in memory at once


def lives_in_chunks(
    connection: Connection, people: int, seed: int, scenarios: list[Row]
) -> Iterator[tuple[int, str, Arrays]]:
    """Draw a number of `people` from the forecast, and yield their lives under each scenario, a chunk at a time.

    Each chunk has a scenario's number, a sex, and columns with one row for each person. A person has the same luck in
    every scenario. Net emigrants are lives with a negative weight.
    """
    random = np.random.default_rng(seed)
    arrivals = fetch(connection, relation("entering_cohort").statement)
    sizes = np.abs([row["persons"] for row in arrivals])
    for row, count in zip(arrivals, random.multinomial(people, shares(sizes))):
        row["drawn"] = count
    weight = sizes.sum() / people

    done = 0  # people so far
    for setting in fetch(connection, "from cohort_setting order by sex"):
        sex, start = setting["sex"], setting["start"]
        rates = stored_rates(connection, setting)
        course = stored_course(connection, setting)
        scenario_factors = [stored_factors(connection, setting, rates, scenario["scenario"]) for scenario in scenarios]
        arrivals_of_sex = [row for row in arrivals if row["sex"] == sex]
        for _, born_together in groupby(arrivals_of_sex, lambda row: row["born"]):
            rows = list(born_together)  # the cohort as it starts or enters, and then its migrants
            cohort = _birth_cohort(connection, setting, rates, course, rows)
            for chunk in _drawn_in_chunks(rows):
                count = len(chunk["year"])
                # A rank picks the state on entering. An allowance is the hazard that a person can bear before each
                # condition's onset, or death.
                ranks = random.random(count)
                allowances = random.standard_exponential((rates.n + 1, count))
                luck = Luck(chunk["year"], ranks, allowances, (seed, done))
                who = {
                    "person": done + 1 + np.arange(count),
                    "entry_year": start + chunk["year"],
                    "entry_age": chunk["age"],
                    "weight": np.sign(chunk["persons"]) * weight,
                    "migrant": chunk["migrant"],
                }
                for scenario, factors in zip(scenarios, scenario_factors):
                    histories = live(cohort, factors, luck)
                    yield scenario["scenario_id"], sex, who | _history_columns(histories, start, rates.recovering)
                done += count


def _birth_cohort(connection: Connection, setting: Row, rates: Rates, course: Course, rows: list[Row]) -> BirthCohort:
    """Describe one birth cohort from its `rows` of `entering_cohort`: first its residents, and then its migrants."""
    residents, *migrations = rows
    states = stored_states(connection, setting, rates.n, residents["year"], residents["age"])
    years = range(residents["year"], setting["until"] - setting["start"] + 1)
    migrants = np.zeros(years.stop)
    for row in migrations:
        migrants[row["year"]] = row["share"]
    return BirthCohort(rates, course, residents["age"], years, states, migrants)


def _drawn_in_chunks(rows: list[Row]) -> Iterator[Arrays]:
    """Repeat each of one cohort's `rows` for every person drawn from it, and yield the columns a chunk at a time."""
    columns = {key: np.array([row[key] for row in rows]) for key in ("year", "age", "persons")}
    columns["migrant"] = np.arange(len(rows)) > 0  # the first row is of the residents
    row_of_person = np.repeat(np.arange(len(rows)), [row["drawn"] for row in rows])
    for first in range(0, len(row_of_person), _CHUNK):
        yield select(columns, row_of_person[first : first + _CHUNK])


def _history_columns(histories: Histories, start: int, recovering: list[int]) -> Arrays:
    """Lay out people's histories as columns, with calendar times. The events are each condition's onset, then death."""
    columns = {"mask": histories.entry}
    for event, times in enumerate(histories.times):
        columns[f"event_{event}"] = start + times
    for bit in recovering:
        columns[f"episodes_{bit}"] = histories.episodes[bit]
        columns[f"years_{bit}"] = histories.years_with[bit]
        columns[f"ends_with_{bit}"] = has_condition(histories.last, bit)
    return columns
