"""Put health and money on a ledger: the only place where anything is priced or discounted."""

from collections.abc import Iterable

import numpy as np

from chronic_db.policy.factors import Scenarios
from chronic_db.policy.ledger import Ledger
from chronic_db.policy.moments import Moments
from chronic_db.policy.run import Run
from chronic_db.states import Floats
from chronic_db.study.by_age import ByAge, at_ages
from chronic_db.study.scenarios import every_scenario
from chronic_db.study.schema import Economics, Scenario, Study

Values = dict[str, Floats]  # by the name of a measure, each in the ledger's leading shape

GAINED = ("total_cost", "discounted_health_adjusted_years", "years")


def valued(run: Run, scenarios: Scenarios, group: int, ledger: Ledger) -> Values:
    """What each period of one group's ledger is worth and costs. The baseline must be its first scenario."""
    study, periods = run.study, ledger.periods
    economics, definitions = study.economics, every_scenario(study)
    conditions = [study.conditions[name] for name in scenarios.conditions]
    programmes = [definitions[name] for name in scenarios.names[: len(ledger.deaths)]]

    quality = 1 if economics.baseline_quality is None else _in_periods(economics.baseline_quality, periods)
    health = quality * ledger.weighted_years
    of_conditions = _cost(ledger.years_with, (one.annual_cost for one in conditions), periods)
    of_conditions += _cost(ledger.new_cases, (one.onset_cost for one in conditions), periods)
    of_services = _cost(ledger.use, map(economics.unit_costs.get, study.services), periods)
    of_other_care = ledger.years * _in_periods(economics.other_costs, periods)
    of_care = of_conditions + of_services + of_other_care

    running = ledger.years * [_running_cost(run, scenarios, group, one, periods) for one in programmes]
    starting = np.array([_start_cost(scenarios, group, one, periods) for one in programmes])
    waits = np.zeros(len(programmes))
    if economics.rate_for_health != economics.discount_rate:  # Otherwise the wait changes nothing.
        waits[:] = [_wait(one, scenarios.groups[group][1], periods) for one in programmes]
    middles = periods.elapsed.mean(axis=-1)
    discount = _discount(economics.discount_rate, middles)
    of_programme = discount * running + _discount(economics.discount_rate, np.floor(middles)) * starting
    return {
        "years": ledger.years,
        "health_adjusted_years": health,
        "discounted_health_adjusted_years": _discounted_health(economics, waits, health, periods),
        "condition_cost": discount * of_conditions,
        "service_cost": discount * of_services,
        "other_cost": discount * of_other_care,
        "cost": discount * of_care,
        "undiscounted_cost": of_care,
        "programme_cost": of_programme,
        "undiscounted_programme_cost": running + starting,
        "total_cost": discount * of_care + of_programme,
    }


def reported_values(study: Study, conditions: list[str]) -> list[str]:
    """The measures of `valued` for which the study gives the weights or prices."""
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
    """Each scenario's change from the baseline, over all periods. Shape (scenarios, GAINED)."""
    totals = np.stack([values[name].reshape(len(values[name]), -1).sum(axis=1) for name in GAINED], axis=-1)
    return totals - totals[0]


def _in_periods(amount: ByAge | None, periods: Moments) -> Floats:
    return at_ages(amount, periods.age).mean(axis=-1)


def _cost(quantities: Floats, prices: Iterable[ByAge | None], periods: Moments) -> Floats:
    """The sum over the last axis of quantity times price. Use that nobody reported has its own finding, and is free."""
    cost = np.zeros(quantities.shape[:-1])
    for place, price in enumerate(prices):
        if price:
            cost += np.nan_to_num(quantities[..., place]) * _in_periods(price, periods)
    return cost


def _running_cost(run: Run, scenarios: Scenarios, group: int, programme: Scenario, periods: Moments) -> Floats:
    """A programme's cost for a year lived in each period. Nothing is paid for an effect that lasts or fades.

    cost = annual_cost * (whether it is offered) + participant_cost * (the share who take part)
    """
    if not programme.annual_cost and not programme.participant_cost:
        return np.zeros(periods.shape[:-1])
    cost, (subgroup, sex) = np.zeros(periods.shape), scenarios.groups[group]
    if programme.annual_cost:
        offered = np.any([periods.reached_by(change, sex) for change in programme.within(subgroup).changes], axis=0)
        cost += at_ages(programme.annual_cost, periods.age) * offered
    if programme.participant_cost:
        taking_part = scenarios.participants(run, group, programme, periods)
        cost += at_ages(programme.participant_cost, periods.age) * taking_part
    return cost.mean(axis=-1)


def _start_cost(scenarios: Scenarios, group: int, programme: Scenario, periods: Moments) -> Floats:
    """It falls due on the first day of the programme's first year in the forecast.

    The sexes that it reaches share it equally. Within a sex, the subgroups that it reaches share it by their sizes.
    """
    cost, (subgroup, sex) = np.zeros(periods.shape[:-1]), scenarios.groups[group]
    if not programme.start_cost or not periods.years:
        return cost
    sexes = dict.fromkeys(own_sex for _, own_sex in scenarios.groups)
    reaching = {
        own_sex: [change for change in programme.changes_apart if periods.reached_by(change, own_sex).any()]
        for own_sex in sexes
    }
    aimed_at = {change.subgroup[0] if change.subgroup else "all" for change in reaching[sex]}
    if aimed_at & {"all", subgroup}:
        sizes = dict(zip(scenarios.groups, scenarios.sizes))
        sharing = sum(sizes.get((name, sex), 0) for name in (["all"] if "all" in aimed_at else aimed_at))
        first_year = min(periods.wait_for(change) for changes in reaching.values() for change in changes)
        of_sex = programme.start_cost / sum(map(bool, reaching.values()))
        cost[first_year, 0] = of_sex * sizes[subgroup, sex] / sharing
    return cost


def _discount(rate: float, years: Floats) -> Floats:
    """What 1, due in so many years, is worth when the model begins."""
    return (1.0 + rate) ** -years


def _wait(programme: Scenario, sex: str, periods: Moments) -> int:
    """The years until a programme first reaches anybody of one sex."""
    return min(
        (periods.wait_for(change) for change in programme.changes if periods.reached_by(change, sex).any()), default=0
    )


def _discounted_health(economics: Economics, waits: Floats, health: Floats, periods: Moments) -> Floats:
    """Health is discounted at its own rate, except that a gain is discounted as money is until its programme begins.

    Otherwise, with a lower rate for health, a programme would look better the longer the model ran before it.

        gain = change in health * (1 + health rate) ** -(years - wait) * (1 + cost rate) ** -wait
    """
    health = health * _discount(economics.rate_for_health, periods.elapsed.mean(axis=-1))
    for_waiting = _discount(economics.discount_rate, waits) / _discount(economics.rate_for_health, waits)
    return health[0] + np.einsum("s,s...->s...", for_waiting, health - health[0])
