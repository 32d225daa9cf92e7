"""What the lives of a cohort come to: the stationary model's measures, for one member of it.

The leading axes of every array here are (chains, scenarios).
"""

from itertools import permutations

import numpy as np

from chronic_db.policy.ledger import Ledger
from chronic_db.policy.valuation import Values, reported_values
from chronic_db.prevalence.joint import summarise
from chronic_db.states import Flags, Floats, bits, condition_count, ratio
from chronic_db.stationary.lives import Lives
from chronic_db.stationary.timetable import Timetable
from chronic_db.study.schema import Study


def years_ahead(years: Floats, survivors: Floats, timetable: Timetable) -> Floats:
    """The `years` (..., periods) that are left to those who reach each age group. NaN where nobody does."""
    onward = np.cumsum(years[..., ::-1], axis=-1)[..., ::-1]
    first_periods = (timetable.groups - timetable.first_age) // timetable.period
    return np.where(survivors > 0, ratio(onward, survivors), np.nan)[..., first_periods]


def incidence(lives: Lives, timetable: Timetable) -> Floats:
    """The mean rate over each step between modelled groups, among the people free of it. Shape (..., steps, n)."""
    weights, hazards = timetable.in_steps[: timetable.modelled - 1], lives.hazards
    unknown = weights @ np.isnan(hazards) > 0
    return np.where(unknown, np.nan, weights @ np.nan_to_num(hazards) / timetable.step)


def risk(lives: Lives, counted: Floats | float = 1) -> Floats:
    """The share who start with each condition, or get it in the `counted` part (ticks,) of each tick."""
    at_start = lives.start @ bits(condition_count(lives.start))
    return np.minimum(at_start + (np.reshape(counted, (-1, 1)) * lives.first_cases).sum(axis=-2), 1)


def onset_effects(years: Floats, onset: Floats, possible: Flags) -> Floats:
    """How much the column's condition raises the row's onset, among people who are otherwise alike. Shape (n, n).

    It is Mantel and Haenszel's rate ratio over the person-`years` (..., 2**n), from the rates of `onset`
    (..., n, 2**n). States count only if they are `possible` with either condition.
    """
    n, states = onset.shape[-2], np.arange(len(possible))
    effects = np.full((n, n), np.nan)
    for bit, other in permutations(range(n), 2):
        own, others = 1 << bit, 1 << other
        without = states[(states & (own | others) == 0) & possible[states | own] & possible[states | others]]
        with_it = without | others
        weights = ratio(years[..., without] * years[..., with_it], years[..., without] + years[..., with_it])
        if among_those_without := (weights * onset[..., bit, without]).sum():
            effects[bit, other] = (weights * onset[..., bit, with_it]).sum() / among_those_without
    return effects


def stationary_ledger(lives: Lives, chain: int, timetable: Timetable, health: Floats, use: Floats) -> Ledger:
    """Count what an appraisal prices in the lives of one chain.

    `health` is the worth of a year in each state, and `use` (groups, 2**n, services) is that year's use of services.
    """
    years = lives.years[chain]
    with_each, by_count = summarise(years)
    deaths = timetable.by_period(lives.deaths[chain, ..., None])[..., 0]
    deaths[:, -1] += 1 - lives.deaths[chain].sum(axis=-1)  # nobody outlives the last period
    return Ledger(
        periods=timetable.period_moments,
        years_by_count=by_count,
        years_with=with_each,
        weighted_years=years @ health,
        new_cases=timetable.by_period(lives.new_cases[chain]),
        deaths=deaths,
        use=(years.swapaxes(0, 1) @ use[timetable.group_of]).swapaxes(0, 1),
    )


def condition_measures(names: list[str], lives: Lives, timetable: Timetable) -> dict[str, Floats]:
    """The measures of `scenario_effect` that need no weights or prices.

    Incidence is over the steps between modelled groups, and whoever falls ill in a tick is at risk for half of it.
    """
    with_each, by_count = summarise(lives.years.sum(axis=-2))
    measures = {"years": by_count.sum(axis=-1), "healthy_years": by_count[..., 0]}
    if len(names) > 1:
        measures["years_with_several"] = by_count[..., 2:].sum(axis=-1)
    surveyed = timetable.in_steps[: timetable.modelled - 1].sum(axis=0)
    years_at_risk = (surveyed * timetable.lengths) @ (lives.at_risk - lives.new_cases / 2)
    by_condition = {
        "years_with": with_each,
        "risk_of": risk(lives),
        "incidence_of": ratio(surveyed @ lives.new_cases, years_at_risk),
    }
    for prefix, values in by_condition.items():
        measures |= {f"{prefix}_{name}": values[..., bit] for bit, name in enumerate(names)}
    for bit in lives.recovering:
        begun, under_way = lives.new_cases[..., bit].sum(axis=-1), lives.start @ bits(len(names))[:, bit]
        measures[f"episodes_of_{names[bit]}"] = begun
        measures[f"episode_length_of_{names[bit]}"] = ratio(with_each[..., bit], begun + under_way)
    return measures


def valued_measures(study: Study, ledger: Ledger, values: Values, timetable: Timetable) -> dict[str, Floats]:
    """One chain's measures of services, health and money. Shapes (scenarios,).

    Services count at the modelled ages, unless a measure says that it is for life. The appraisal's are for life.
    """
    names, modelled = study.stationary_conditions, timetable.ages <= timetable.last_age
    measures = {name: values[name].sum(axis=-1) for name in reported_values(study, names)}
    measures.pop("undiscounted_cost", None)
    weights = [study.economics.baseline_quality, *(study.conditions[name].disability_weight for name in names)]
    if all(weight is None for weight in weights):
        measures.pop("health_adjusted_years", None)
    if "service_cost" in measures:
        measures["lifetime_service_cost"] = measures["service_cost"]
        measures["service_cost"] = values["service_cost"] @ modelled
        measures["cost"] = measures["cost"] - values["service_cost"] @ ~modelled
    for number, name in enumerate(study.services):
        measures[f"use_of_{name}"] = ledger.use[..., number] @ modelled
        measures[f"lifetime_use_of_{name}"] = ledger.use[..., number].sum(axis=-1)
    return measures
