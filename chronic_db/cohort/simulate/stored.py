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
    """Run a named query for one sex, and give each of the columns named in `values` as a dense array.

    Each other column is an axis, along which its distinct values lie in order. A cell that has no row is 0.
    """
    columns = connection.execute(relation(query).statement, {"sex": sex}).fetchnumpy()
    keys = [np.unique(column, return_inverse=True) for name, column in columns.items() if name not in values]
    shape = [len(levels) for levels, _ in keys]
    cells = tuple(index for _, index in keys)
    arrays = [np.zeros(shape) for _ in values]
    for array, name in zip(arrays, values):
        array[cells] = columns[name]
    return arrays


def stored_rates(connection: Connection, setting: Row) -> Rates:
    """Read the forecast's rates for the sex whose row of `cohort_setting` is `setting`."""
    columns = ("factor", "added", "fatality", "base", "recovery", "fatal")
    factor, added, fatality, base, recovery, fatal = _array(connection, "stored_rate", setting["sex"], columns)
    return Rates(
        first_age=setting["first_age"],
        onset=_stored_onset(connection, setting, factor, added),
        base=base[:, 0],  # it is stored again beside each condition
        fatality=fatality,
        overlap=setting["log_overlap"],
        cycles=12 // setting["cycle_months"],
        held=setting["hold_prevalence"],
        alternating=setting["calibrate"],
        recovery=recovery,
        fatal=fatal,
        recovering=[row["bit"] for row in fetch(connection, "from condition order by bit") if row.get("recovers")],
    )


def _stored_onset(connection: Connection, setting: Row, factor: Floats, added: Floats) -> Floats:
    """Put together each condition's onset in each state free of it. Shape (ages, n, 2**(n - 1)).

        onset = the published regression * factor + added * the effects of the state's conditions

    `factor` and `added` (ages, n) are the columns of `forecast_rate`. The regression is that of Kasajima and others. In
    a calibrated forecast, `factor` is 0 and `added` is the healthy's rate; otherwise they are 1 and 0.
    """
    sex = setting["sex"]
    within_pairs = _stored_pair_incidence(connection, sex)
    (terms,) = _array(connection, "stored_term", sex, ("value",))
    ages, n = len(terms), within_pairs.cases.shape[1]
    # Only a file in format 1 or 2 has both a regression that counts and pair factors to apply to it.
    (pair_factors,) = _array(connection, "stored_pair_factor", sex, ("factor",))
    log_pair_factors = np.log(pair_factors)
    effects = _stored_effects(connection, setting, n)[:ages]
    onset = []
    for bit in range(n):
        state_factors = np.exp(state_sums(0.0, log_pair_factors[bit, others(n, bit)]))
        regressed = predict(terms, within_pairs.coefficients(bit) * state_factors)
        calibrated = added[:ages, bit, None] * relative_incidence(effects, bit)
        onset.append(regressed * factor[:ages, bit, None] + calibrated)
    return np.stack(onset, axis=1)


def _stored_pair_incidence(connection: Connection, sex: str) -> PairIncidence:
    """Read the new cases and the people at risk within each pair of conditions, and the regression's solver."""
    cases, at_risk = _array(connection, "stored_factor", sex, ("cases", "at_risk"))
    # The last axis is without and with the other condition. A study of one or two conditions stores only the first.
    padding = [(0, 0), (0, 0), (0, 0), (0, 2 - cases.shape[3])]
    (solver,) = _array(connection, "stored_solver", sex, ("weight",))
    return PairIncidence(np.pad(cases, padding), np.pad(at_risk, padding), solver)


def _stored_effects(connection: Connection, setting: Row, n: int) -> Floats:
    """Read what lacking or having each condition multiplies each other's onset by. Shape (ages to 110, n, n, 2)."""
    effects = np.ones((OLDEST + 1, n, n, 2))
    for row in fetch(connection, relation("stored_effect").statement, {"sex": setting["sex"]}):
        effects[row["age"], row["bit"], row["other_bit"]] = row["without_other"], row["with_other"]
    return effects[setting["first_age"] :]


def stored_course(connection: Connection, setting: Row) -> Course:
    """Read the baseline's yearly factors on onset and on deaths, for the sex of `setting`."""
    on_onset, on_deaths = _array(connection, "stored_course", setting["sex"], ("on_onset", "on_deaths"))
    # Both are stored by (year, age, condition), though the first is alike at all ages and the second in all conditions.
    on_deaths_from_birth = np.pad(on_deaths[..., 0], [(0, 0), (setting["first_age"], 0)], mode="edge")
    return baseline_course(on_onset[:, 0], on_deaths_from_birth)


def stored_factors(connection: Connection, setting: Row, rates: Rates, scenario: str) -> Factors:
    """Read one scenario's factors on the rates. They have the leading axes (years, ages) of `forecast_moments`."""
    factors = no_factors(rates, setting["until"] - setting["start"] + 1)[0]
    for row in fetch(connection, "from forecast_factor where scenario = ? and sex = ?", [scenario, setting["sex"]]):
        place = row["year"] - setting["start"], row["age"] - rates.first_age + 1
        if row["mask"] == OTHER_DEATHS:
            factors.on_other_deaths[place] = row["factor"]
        else:
            bit = row["mask"].bit_length() - 1
            for array, column in zip(factors.parts, ("factor", "on_deaths", "on_excess", "on_recovery", "uncured")):
                array[place][bit] = row[column]
    return factors


def stored_states(connection: Connection, setting: Row, n: int, year: int, age: int) -> Floats:
    """Read the baseline's share in each state, for a cohort that is `age` when it joins the forecast. Shape (2**n,).

    `year` counts from the start. A cohort that enters later has the starting states of that age, raked (rescaled,
    keeping their odds ratios) to the prevalence that the forecast gives it on entering.
    """
    parameters = {"sex": setting["sex"], "age": age}
    cells = connection.execute(relation("stored_start").statement, parameters).fetchnumpy()
    states = np.bincount(cells["mask"], cells["share"], 2**n)
    if year == 0:
        return states
    entering = connection.execute(relation("stored_entry").statement, parameters | {"year": setting["start"] + year})
    return rake(states[None], entering.fetchnumpy()["prevalence"][None])[0]
