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
    """Give the years that somebody can expect from the first age of each age group. It is NaN where nobody gets there.

        expectancy = the sum of `years` from that period on / the `survivors` who reach it

    Both arguments have the shape (..., periods), and the result (..., age groups).
    """
    expectancy = np.where(survivors > 0, ratio(sums_onward(years), survivors), np.nan)
    return expectancy[..., timetable.first_periods]


def sums_onward(values: Floats) -> Floats:
    """For each place along the last axis, sum the `values` from that place to the end."""
    return np.cumsum(values[..., ::-1], axis=-1)[..., ::-1]


def incidence(lives: Lives, timetable: Timetable) -> Floats:
    """Give each condition's mean yearly rate of onset in each step between modelled groups. Shape (..., steps, n).

    The rate is among the people free of the condition. It is NaN for a step in which any tick's hazard is unknown.
    """
    in_steps = timetable.in_steps[: timetable.modelled - 1]
    hazards = lives.hazards
    is_unknown = (in_steps @ np.isnan(hazards)) > 0
    rates = in_steps @ np.nan_to_num(hazards) / timetable.step
    return np.where(is_unknown, np.nan, rates)


def risk(lives: Lives, counted: Floats | float = 1) -> Floats:
    """Give the share of the cohort who start with each condition or ever get it. Shape (..., n).

    `counted` (ticks,) is the share of each tick's first cases to count. By default all count, for a lifetime risk.
    """
    at_start = lives.start @ bits(condition_count(lives.start))
    later = (np.reshape(counted, (-1, 1)) * lives.first_cases).sum(axis=-2)
    return np.minimum(at_start + later, 1)


def onset_effects(years: Floats, onset: Floats, possible: Flags) -> Floats:
    """Give how much the column's condition raises the row's onset, among people who are otherwise alike. Shape (n, n).

    It is Mantel and Haenszel's rate ratio. Each stratum is a pair of states that differ only by the column's condition,
    at one place on the leading axes of the person-`years` (..., 2**n) and the rates of `onset` (..., n, 2**n).

        weight = years without * years with / (years without + years with)
        effect = sum(weight * onset with) / sum(weight * onset without)

    A state counts only if adding either condition to it gives a `possible` state. An effect that has no onset to
    compare with is NaN, as is the diagonal.
    """
    n = onset.shape[-2]
    states = np.arange(len(possible))
    effects = np.full((n, n), np.nan)
    for consequence, cause in permutations(range(n), 2):
        consequence_mask, cause_mask = 1 << consequence, 1 << cause
        has_neither = (states & (consequence_mask | cause_mask)) == 0
        can_get_either = possible[states | consequence_mask] & possible[states | cause_mask]
        without_cause = states[has_neither & can_get_either]
        with_cause = without_cause | cause_mask
        years_without, years_with = years[..., without_cause], years[..., with_cause]
        weights = ratio(years_without * years_with, years_without + years_with)
        onset_without = (weights * onset[..., consequence, without_cause]).sum()
        onset_with = (weights * onset[..., consequence, with_cause]).sum()
        if onset_without:
            effects[consequence, cause] = onset_with / onset_without
    return effects


def stationary_ledger(lives: Lives, chain: int, timetable: Timetable, health: Floats, use: Floats) -> Ledger:
    """Count the person-years, new cases, deaths and use of services that an appraisal prices, for one subgroup and sex.

    `chain` is that subgroup and sex's number in `lives`. `health` (2**n,) is the worth of a year in each state, and
    `use` (groups, 2**n, services) is that year's use of services.
    """
    years = lives.years[chain]
    # These are the years with each condition, and the years with each number of conditions.
    with_each, by_count = summarise(years)
    deaths = timetable.by_period(lives.deaths[chain, ..., None])[..., 0]
    deaths[:, -1] += 1 - lives.deaths[chain].sum(axis=-1)  # nobody outlives the last period
    years_by_period = years.swapaxes(0, 1)  # (periods, scenarios, 2**n)
    use_by_period = years_by_period @ use[timetable.group_of]
    return Ledger(
        periods=timetable.period_moments,
        years_by_count=by_count,
        years_with=with_each,
        weighted_years=years @ health,
        new_cases=timetable.by_period(lives.new_cases[chain]),
        deaths=deaths,
        use=use_by_period.swapaxes(0, 1),
    )


def condition_measures(names: list[str], lives: Lives, timetable: Timetable) -> dict[str, Floats]:
    """Give, by name, the measures of `scenario_effect` that need no weights or prices: years, risks and incidence.

    `names` are the conditions. Incidence is over the steps between modelled groups, and whoever falls ill in a tick is
    at risk for half of it.
    """
    # These are the years with each condition, and the years with each number of conditions from 0 to n.
    with_each, by_count = summarise(lives.years.sum(axis=-2))
    measures = {"years": by_count.sum(axis=-1), "healthy_years": by_count[..., 0]}
    if len(names) > 1:
        measures["years_with_several"] = by_count[..., 2:].sum(axis=-1)

    counted = timetable.in_steps[: timetable.modelled - 1].sum(axis=0)  # the share of each tick in the modelled steps
    mean_at_risk = lives.at_risk - lives.new_cases / 2
    years_at_risk = (counted * timetable.lengths) @ mean_at_risk
    by_condition = {
        "years_with": with_each,
        "risk_of": risk(lives),
        "incidence_of": ratio(counted @ lives.new_cases, years_at_risk),
    }
    for prefix, values in by_condition.items():
        measures |= {f"{prefix}_{name}": values[..., bit] for bit, name in enumerate(names)}
    for bit in lives.recovering:
        begun = lives.new_cases[..., bit].sum(axis=-1)
        under_way_at_start = lives.start @ bits(len(names))[:, bit]
        measures[f"episodes_of_{names[bit]}"] = begun
        measures[f"episode_length_of_{names[bit]}"] = ratio(with_each[..., bit], begun + under_way_at_start)
    return measures


def valued_measures(study: Study, ledger: Ledger, values: Values, timetable: Timetable) -> dict[str, Floats]:
    """Give, by name, one chain's measures of services, health and money. Each has the shape (scenarios,).

    The use and cost of services count only at the modelled ages, unless the measure's name begins with `lifetime`. So
    `cost` leaves out services at older ages, though the appraisal counts them. All else is summed over a whole life.
    """
    names = study.stationary_conditions
    modelled = timetable.ages <= timetable.last_age  # a product with this sums over the modelled ages
    measures = {name: values[name].sum(axis=-1) for name in reported_values(study, names)}
    measures.pop("undiscounted_cost", None)
    # Health-adjusted years would only repeat the years of life if the study gave no weights.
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
