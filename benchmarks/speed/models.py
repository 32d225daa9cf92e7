"""Replicates and the forecast, against doing each the plain way."""

import tempfile
from collections.abc import Iterator
from contextlib import closing, contextmanager
from functools import partial
from pathlib import Path

import numpy as np

from benchmarks.speed import kernels
from benchmarks.speed.timing import Row, faster, seconds
from chronic_db.cohort.forecast.people import Forecaster
from chronic_db.cohort.forecast.propagate import Opening
from chronic_db.cohort.forecast.rates import Rates, baseline_course, no_factors
from chronic_db.cohort.simulate.stored import stored_rates
from chronic_db.evidence import gather
from chronic_db.formats.files import Inputs
from chronic_db.policy.run import Run
from chronic_db.prevalence.joint import index_among_free
from chronic_db.states import Floats, shares
from chronic_db.stationary.model import StationaryModel
from chronic_db.stationary.prepare import prepare_stationary
from chronic_db.store.connection import fetch, new_connection, open_database
from chronic_db.store.workspace import Workspace
from chronic_db.study.load import load
from chronic_db.study.request import Request

_SAMPLE = 200_000  # people simulated; the time is scaled to the population


@contextmanager
def _stationary_model(request: Request) -> Iterator[StationaryModel]:
    study = load(request)
    assert study.stationary
    with tempfile.TemporaryDirectory() as folder, closing(new_connection()) as connection:
        workspace = Workspace(connection)
        evidence = gather(workspace, study, Inputs(request.path, request.data, Path(folder)))
        yield prepare_stationary(workspace, evidence, None, None, None, {}, None)


def replicates(request: Request, name: str) -> list[Row]:
    """The rivals do only RAS, so they are handed each replicate's margins ready smoothed and repaired."""
    with _stationary_model(request) as model:
        runs = [Run(replicate, model.scenarios.evidence.study) for replicate in range(1000)]
        whole_fit = seconds(lambda: model.fit(runs))
        people = (model.fit(runs).life.prevalence * np.tile(model.people.lived, (1000, 1))[..., None])[:, :12]
    rows, living = (part.reshape(-1, people.shape[2]) for part in (people[:, :-1], people[:, 1:]))
    margins = rows, np.column_stack([living, rows.sum(axis=1) - living.sum(axis=1)])
    times = {
        rival: kernels.rival_time(solver, (rows[:22], margins[1][:22]))[0] for rival, solver in kernels.RIVALS.items()
    }
    best = min(times, key=lambda rival: times[rival])
    theirs = 20 * kernels.rival_time(kernels.RIVALS[best], (rows[:1100], margins[1][:1100]))[0]
    return [
        faster(f"1,000 replicates of {name}: RAS", kernels.our_time(margins), f"{best}, 50 replicates scaled", theirs),
        faster("The same, with our resampling, smoothing and repair", whole_fit, f"{best}, RAS alone", theirs),
    ]


def simulate_plainly(
    rates: Rates, start: Floats, present: Floats, entrants: Floats, share: float
) -> tuple[float, float]:
    """A vectorised microsimulation of `share` of the people: one draw for each living person, event and cycle.

    Returns its seconds and its survivors, scaled up. Probabilities are looked up, and the dead are dropped each cycle.
    """
    random, every = np.random.default_rng(1), np.arange(2**rates.n)
    ages = range(rates.first_age, 110)
    tables = [(rates.onset_rates(age) / rates.cycles, rates.death_rates(age) / rates.cycles) for age in ages]
    dying = np.concatenate([-np.expm1(-death) for _, death in tables] + [np.ones(2**rates.n)]).astype(np.float32)
    falling_ill = [
        np.concatenate(
            [-np.expm1(-onset[bit, index_among_free(every, rates.n, bit) % onset.shape[1]]) for onset, _ in tables]
        ).astype(np.float32)
        for bit in range(rates.n)
    ]

    def drawn(age: int, count: float) -> np.ndarray:
        return age << rates.n | random.choice(len(every), round(count * share), p=shares(start[age]))

    def run() -> int:
        people = np.concatenate([drawn(age, count) for age, count in enumerate(present)])  # age and state in one number
        for count in entrants:
            for _ in range(rates.cycles):
                people = people[random.random(len(people), np.float32) >= dying[people]]
                for bit in reversed(range(rates.n)):
                    people |= (random.random(len(people), np.float32) < falling_ill[bit][people]).astype(
                        np.int64
                    ) << bit
            people = np.concatenate([people + (1 << rates.n), drawn(0, count)])
        return len(people)

    return seconds(run, 0.1) / share, run() / share


def exact_forecast(db: Path) -> Row:
    ours = theirs = 0.0
    with closing(open_database(db)) as connection:
        for setting in fetch(connection, "from cohort_setting"):
            rates, sex = stored_rates(connection, setting), [setting["sex"]]
            cells = connection.execute("from forecast_start where sex = ?", sex).fetchnumpy()
            start = np.zeros((111 - rates.first_age, 2**rates.n))
            start[cells["age"] - rates.first_age, cells["mask"]] = cells["share"]
            query = (
                "select sum(persons) as n from forecast_population where sex = ? group by year, age order by year, age"
            )
            people = connection.execute(query, sex).fetchnumpy()["n"].reshape(-1, len(start))
            given = (rates, start, people[0], people[1:, 0])
            opening = Opening(start, np.tile(start[0], (len(people) - 1, 1)))
            course = baseline_course(np.ones((len(people), rates.n)))
            forecaster = Forecaster(rates, opening, course, None, np.ones(2**rates.n), rough=False)
            ours += seconds(partial(forecaster.walk_cohorts, no_factors(rates, len(people)), None))
            took, simulated = simulate_plainly(*given, _SAMPLE / people[0].sum())
            theirs += took
            assert abs(simulated / people[-1].sum() - 1) < 0.01
    work = "The exact forecast: 14 conditions, 42 million people, 33 years"
    return faster(work, ours, f"NumPy simulation of {2 * _SAMPLE:,}, scaled", theirs)
