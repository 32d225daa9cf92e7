"""A forecast's rates, put together again from the factors in its database."""

from collections.abc import Sequence

import numpy as np

from chronic_db.cohort.estimate.association import relative_incidence
from chronic_db.cohort.estimate.regression import PairIncidence, predict
from chronic_db.cohort.forecast.rates import Course, Rates, baseline_course, no_factors
from chronic_db.constants import OLDEST
from chronic_db.policy.effects import OTHER_DEATHS
from chronic_db.policy.factors import Factors
from chronic_db.prevalence.joint import others, rake
from chronic_db.states import Floats, state_sums
from chronic_db.store.catalog import relation
from chronic_db.store.connection import Connection, Row, fetch


def _array(connection: Connection, query: str, sex: str, values: Sequence[str]) -> list[Floats]:
    """A query's value columns as dense arrays, whose axes are its other columns, each numbered in order."""
    columns = connection.execute(relation(query).statement, {"sex": sex}).fetchnumpy()
    keys = [np.unique(column, return_inverse=True) for name, column in columns.items() if name not in values]
    arrays = [np.zeros([len(levels) for levels, _ in keys]) for _ in values]
    for array, name in zip(arrays, values):
        array[tuple(index for _, index in keys)] = columns[name]
    return arrays


def stored_rates(connection: Connection, setting: Row) -> Rates:
    sex = setting["sex"]
    cases, at_risk = _array(connection, "stored_factor", sex, ("cases", "at_risk"))
    cases, at_risk = (np.pad(part, [(0, 0)] * 3 + [(0, 2 - part.shape[3])]) for part in (cases, at_risk))
    (solver,) = _array(connection, "stored_solver", sex, ("weight",))
    factors = PairIncidence(cases, at_risk, solver)
    (terms,) = _array(connection, "stored_term", sex, ("value",))
    columns = ("factor", "added", "fatality", "base", "recovery", "fatal")
    factor, added, fatality, base, recovery, fatal = _array(connection, "stored_rate", sex, columns)
    # Only a file in format 1 or 2 has both a regression that counts and pair factors to apply to it.
    logs, n = np.log(_array(connection, "stored_pair_factor", sex, ("factor",))[0]), cases.shape[1]
    effects, onset = _stored_effects(connection, setting, n)[: len(terms)], []
    for bit in range(n):
        regressed = predict(terms, factors.coefficients(bit) * np.exp(state_sums(0.0, logs[bit, others(n, bit)])))
        own_factor, own_added = factor[: len(terms), bit, None], added[: len(terms), bit, None]
        onset.append(regressed * own_factor + own_added * relative_incidence(effects, bit))
    return Rates(
        setting["first_age"],
        np.stack(onset, axis=1),
        base[:, 0],
        fatality,
        setting["log_overlap"],
        12 // setting["cycle_months"],
        setting["hold_prevalence"],
        setting["calibrate"],
        recovery,
        fatal,
        [row["bit"] for row in fetch(connection, "from condition order by bit") if row.get("recovers")],
    )


def _stored_effects(connection: Connection, setting: Row, n: int) -> Floats:
    """As Estimate.effects gave them."""
    effects = np.ones((OLDEST + 1, n, n, 2))
    for row in fetch(connection, relation("stored_effect").statement, {"sex": setting["sex"]}):
        effects[row["age"], row["bit"], row["other_bit"]] = row["without_other"], row["with_other"]
    return effects[setting["first_age"] :]


def stored_course(connection: Connection, setting: Row) -> Course:
    on_onset, on_deaths = _array(connection, "stored_course", setting["sex"], ("on_onset", "on_deaths"))
    return baseline_course(on_onset[:, 0], np.pad(on_deaths[..., 0], [(0, 0), (setting["first_age"], 0)], mode="edge"))


def stored_factors(connection: Connection, setting: Row, rates: Rates, scenario: str) -> Factors:
    """Read one scenario's factors on the rates. They have the leading axes (years, ages) of `forecast_moments`."""
    factors = no_factors(rates, setting["until"] - setting["start"] + 1)[0]
    for row in fetch(connection, "from forecast_factor where scenario = ? and sex = ?", [scenario, setting["sex"]]):
        place = row["year"] - setting["start"], row["age"] - rates.first_age + 1
        if row["mask"] == OTHER_DEATHS:
            factors.on_other_deaths[place] = row["factor"]
        else:
            for part, column in zip(factors.parts, ("factor", "on_deaths", "on_excess", "on_recovery", "uncured")):
                part[place][row["mask"].bit_length() - 1] = row[column]
    return factors


def stored_states(connection: Connection, setting: Row, n: int, year: int, age: int) -> Floats:
    """Of those who are `age` on the first day, or who enter `year` years later. Shape (2**n,)."""
    asked = {"sex": setting["sex"], "age": age}
    cells = connection.execute(relation("stored_start").statement, asked).fetchnumpy()
    states = np.bincount(cells["mask"], cells["share"], 2**n)
    if not year:
        return states
    entering = connection.execute(relation("stored_entry").statement, asked | {"year": setting["start"] + year})
    return rake(states[None], entering.fetchnumpy()["prevalence"][None])[0]
