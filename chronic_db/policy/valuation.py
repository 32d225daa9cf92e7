"""Put health and money on a ledger: the only place where anything is priced or discounted."""

from collections.abc import Iterable

import numpy as np

from chronic_db.policy.factors import Scenarios
from chronic_db.policy.ledger import Ledger
from chronic_db.policy.moments import Moments
from chronic_db.policy.run import Run
from chronic_db.states import Floats
from chronic_db.study.by_age import ByAge, at_ages
from chronic_db.study.policy_keys import Economics, Scenario
from chronic_db.study.scenarios import every_scenario
from chronic_db.study.schema import Study

Values = dict[str, Floats]  # by the name of a measure, each in the ledger's leading shape

# The appraisal needs the changes in these measures, which `gains` gives in this order.
GAINED = ("total_cost", "discounted_health_adjusted_years", "years")


def valued(run: Run, scenarios: Scenarios, group: int, ledger: Ledger) -> Values:
    """Give the health and the costs of each scenario and period in one group's ledger, by the names of the measures.

    Costs are discounted to the model's beginning unless their name says not. The baseline must be the first scenario.

    The ledger has one subgroup and sex's person-years, new cases and use of services. Every result is shaped
    (scenarios, periods...).
    """
    study, periods = run.study, ledger.periods
    economics = study.economics
    _, sex = scenarios.groups[group]
    conditions = [study.conditions[name] for name in scenarios.conditions]
    definitions = every_scenario(study)
    scenario_count = len(ledger.deaths)  # A ledger may hold only the first of the model's scenarios.
    programmes = [definitions[name] for name in scenarios.names[:scenario_count]]

    quality = 1 if economics.baseline_quality is None else _in_periods(economics.baseline_quality, periods)
    health = quality * ledger.weighted_years
    # A scenario's gain in health is discounted as money is for the years until its programme begins.
    waits = np.zeros(len(programmes))
    if economics.rate_for_health != economics.discount_rate:  # Otherwise the wait changes nothing.
        waits[:] = [_wait(programme, sex, periods) for programme in programmes]

    condition_cost = _cost(ledger.years_with, [condition.annual_cost for condition in conditions], periods)
    condition_cost += _cost(ledger.new_cases, [condition.onset_cost for condition in conditions], periods)
    service_cost = _cost(ledger.use, [economics.unit_costs.get(service) for service in study.services], periods)
    other_cost = ledger.years * _in_periods(economics.other_costs, periods)
    care_cost = condition_cost + service_cost + other_cost

    cost_per_year = [_running_cost(run, scenarios, group, programme, periods) for programme in programmes]
    running_cost = ledger.years * cost_per_year
    start_cost = np.array([_start_cost(scenarios, group, programme, periods) for programme in programmes])

    # A start cost falls due on the first day of its year, and every other cost at the middle of its period.
    middles = periods.elapsed.mean(axis=-1)
    discount = _discount(economics.discount_rate, middles)
    first_day_discount = _discount(economics.discount_rate, np.floor(middles))
    discounted_programme_cost = discount * running_cost + first_day_discount * start_cost
    return {
        "years": ledger.years,
        "health_adjusted_years": health,
        "discounted_health_adjusted_years": _discounted_health(economics, waits, health, periods),
        "condition_cost": discount * condition_cost,
        "service_cost": discount * service_cost,
        "other_cost": discount * other_cost,
        "cost": discount * care_cost,
        "undiscounted_cost": care_cost,
        "programme_cost": discounted_programme_cost,
        "undiscounted_programme_cost": running_cost + start_cost,
        "total_cost": discount * care_cost + discounted_programme_cost,
    }


def reported_values(study: Study, conditions: list[str]) -> list[str]:
    """List the measures of `valued` that are worth reporting, because the study gives their weights or prices."""
    names = []
    if any(study.conditions[name].has_costs for name in conditions):
        names.append("condition_cost")
    if study.economics.unit_costs:
        names.append("service_cost")
    if study.economics.other_costs is not None:
        names.append("other_cost")
    if names:
        names += ["cost", "undiscounted_cost"]
    if study.appraises:
        names += ["health_adjusted_years", "discounted_health_adjusted_years"]
        if any(scenario.has_costs for scenario in study.scenarios.values()):
            names.append("programme_cost")
        names.append("total_cost")
    return names


def gains(values: Values) -> Floats:
    """Give each scenario's change from the baseline, summed over all periods. Shape (scenarios, GAINED)."""
    by_measure = []
    for name in GAINED:
        by_period = values[name].reshape(len(values[name]), -1)
        by_measure.append(by_period.sum(axis=1))
    totals = np.stack(by_measure, axis=-1)
    return totals - totals[0]


def _in_periods(amount: ByAge | None, periods: Moments) -> Floats:
    """Give the mean, over each period's points, of an amount that may vary with age."""
    return at_ages(amount, periods.age).mean(axis=-1)


def _cost(quantities: Floats, prices: Iterable[ByAge | None], periods: Moments) -> Floats:
    """Give the cost in each period: the sum, over the last axis of `quantities`, of quantity times price.

    An item with no price is free. So is a quantity of NaN, which is use that nobody reported, and has its own finding.
    """
    cost = np.zeros(quantities.shape[:-1])
    for place, price in enumerate(prices):
        if price:
            cost += np.nan_to_num(quantities[..., place]) * _in_periods(price, periods)
    return cost


def _running_cost(run: Run, scenarios: Scenarios, group: int, programme: Scenario, periods: Moments) -> Floats:
    """Give a programme's cost for a year lived in each period. Nothing is paid for an effect that lasts or fades.

    cost = annual_cost * (whether it is offered) + participant_cost * (the share who take part)
    """
    if not programme.annual_cost and not programme.participant_cost:
        return np.zeros(periods.shape[:-1])
    subgroup, sex = scenarios.groups[group]
    cost = np.zeros(periods.shape)
    if programme.annual_cost:
        changes = programme.within(subgroup).changes
        offered = np.any([periods.reached_by(change, sex) for change in changes], axis=0)
        cost += at_ages(programme.annual_cost, periods.age) * offered
    if programme.participant_cost:
        taking_part = scenarios.participants(run, group, programme, periods)
        cost += at_ages(programme.participant_cost, periods.age) * taking_part
    return cost.mean(axis=-1)


def _start_cost(scenarios: Scenarios, group: int, programme: Scenario, periods: Moments) -> Floats:
    """Give one group's part of a programme's one-off `start_cost`, in each period. Only a forecast has this cost.

    It falls due in the programme's first year, and is booked at the youngest age. The sexes that the programme reaches
    share it equally. Within a sex, the subgroups that it reaches share it by their sizes.
    """
    cost = np.zeros(periods.shape[:-1])
    if not programme.start_cost or not periods.years:
        return cost
    subgroup, sex = scenarios.groups[group]
    sexes = dict.fromkeys(each_sex for _, each_sex in scenarios.groups)
    changes_by_sex = {
        each_sex: [change for change in programme.changes_apart if periods.reached_by(change, each_sex).any()]
        for each_sex in sexes
    }
    aimed_at = {change.subgroup[0] if change.subgroup else "all" for change in changes_by_sex[sex]}
    # A change that is aimed at everybody takes in every subgroup, so the others must not be counted again.
    if "all" in aimed_at:
        aimed_at = {"all"}
    elif subgroup not in aimed_at:
        return cost

    sexes_reached = [each_sex for each_sex, changes in changes_by_sex.items() if changes]
    cost_of_sex = programme.start_cost / len(sexes_reached)
    sizes = dict(zip(scenarios.groups, scenarios.sizes))
    size_reached = sum(sizes.get((name, sex), 0) for name in aimed_at)
    first_year = min(periods.wait_for(change) for changes in changes_by_sex.values() for change in changes)
    cost[first_year, 0] = cost_of_sex * sizes[subgroup, sex] / size_reached
    return cost


def _discount(rate: float, years: Floats) -> Floats:
    """Give the discount factor: what 1, due in so many years, is worth when the model begins."""
    return (1.0 + rate) ** -years


def _wait(programme: Scenario, sex: str, periods: Moments) -> int:
    """Give the years until a programme first reaches anybody of one sex, or 0 if it never does."""
    waits = [periods.wait_for(change) for change in programme.changes if periods.reached_by(change, sex).any()]
    return min(waits, default=0)


def _discounted_health(economics: Economics, waits: Floats, health: Floats, periods: Moments) -> Floats:
    """Discount each scenario's health (scenarios, periods...) to the model's beginning.

    Health has its own rate, except that a scenario's gain over the baseline is discounted as money is for the `waits`
    years until its programme begins. Otherwise, with a lower rate for health, a programme would look better the longer
    the model ran before it.

        gain = change in health * (1 + health rate) ** -(years - wait) * (1 + cost rate) ** -wait
    """
    middles = periods.elapsed.mean(axis=-1)
    discounted = health * _discount(economics.rate_for_health, middles)
    baseline = discounted[0]
    for_waiting = _discount(economics.discount_rate, waits) / _discount(economics.rate_for_health, waits)
    gain = np.einsum("s,s...->s...", for_waiting, discounted - baseline)
    return baseline + gain
