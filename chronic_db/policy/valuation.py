"""Put health and money on a ledger: the only place where anything is priced or discounted."""

import numpy as np

from chronic_db.policy.factors import Scenarios
from chronic_db.policy.ledger import Ledger
from chronic_db.policy.moments import Moments
from chronic_db.states import Floats
from chronic_db.study.scenarios import every_scenario
from chronic_db.study.schema import Economics, Scenario, Study

Values = dict[str, Floats]  # by the name of a measure, each in the ledger's leading shape

GAINED = ("total_cost", "discounted_health_adjusted_years", "years")


def valued(study: Study, scenarios: Scenarios, sex: str, ledger: Ledger) -> Values:
    """What each period of the ledger is worth and costs. The baseline must be its first scenario."""
    definitions = every_scenario(study)
    programmes = [definitions[name] for name in scenarios.names[: len(ledger.deaths)]]
    annual_costs = [study.conditions[name].annual_cost or 0 for name in scenarios.conditions]
    unit_costs = [study.economics.unit_costs.get(name, 0) for name in study.services]

    of_conditions = ledger.years_with @ annual_costs
    of_services = np.nansum(ledger.use * unit_costs, axis=-1)  # use that nobody reported has its own finding
    of_programme = ledger.years * [_programme_price(one, sex, ledger.periods) for one in programmes]
    discount = _discount(study.economics.discount_rate, ledger.periods)
    return {
        "years": ledger.years,
        "health_adjusted_years": ledger.weighted_years,
        "discounted_health_adjusted_years": _discounted_health(study.economics, programmes, ledger),
        "condition_cost": discount * of_conditions,
        "service_cost": discount * of_services,
        "cost": discount * (of_conditions + of_services),
        "undiscounted_cost": of_conditions + of_services,
        "programme_cost": discount * of_programme,
        "total_cost": discount * (of_conditions + of_services + of_programme),
    }


def reported_values(study: Study, conditions: list[str]) -> list[str]:
    """The measures of `valued` for which the study gives the weights or prices."""
    names = []
    if any(study.conditions[name].annual_cost is not None for name in conditions):
        names.append("condition_cost")
    if study.economics.unit_costs:
        names.append("service_cost")
    if names:
        names += ["cost", "undiscounted_cost"]
    if study.appraises:
        names += ["health_adjusted_years", "discounted_health_adjusted_years"]
        if any(scenario.annual_cost is not None for scenario in study.scenarios.values()):
            names.append("programme_cost")
        names.append("total_cost")
    return names


def gains(values: Values) -> Floats:
    """Each scenario's change from the baseline, over all periods. Shape (scenarios, GAINED)."""
    totals = np.stack([values[name].reshape(len(values[name]), -1).sum(axis=1) for name in GAINED], axis=-1)
    return totals - totals[0]


def _programme_price(scenario: Scenario, sex: str, periods: Moments) -> Floats:
    """The programme's cost for a year lived in each period. It is paid for everybody whom a change reaches."""
    reached = np.zeros(periods.shape, bool)
    for change in scenario.changes if scenario.annual_cost else ():
        reached |= periods.reached_by(change, sex)
    return (scenario.annual_cost or 0) * reached.mean(axis=-1)


def _discount(rate: float, periods: Moments) -> Floats:
    """What 1, due in the middle of each period, is worth when the model begins:  (1 + rate) ** -years."""
    return (1 + rate) ** -periods.elapsed.mean(axis=-1)


def _discounted_health(economics: Economics, programmes: list[Scenario], ledger: Ledger) -> Floats:
    """Health is discounted at its own rate, except that a gain is discounted as money is until its programme begins.

    Otherwise, with a lower rate for health, a programme would look better the longer the model ran before it.

        gain = change in health * (1 + health rate) ** -(years - wait) * (1 + cost rate) ** -wait
    """
    health = ledger.weighted_years * _discount(economics.rate_for_health, ledger.periods)
    waits = np.array([min(map(ledger.periods.wait_for, one.changes), default=0) for one in programmes])
    for_waiting = ((1 + economics.rate_for_health) / (1 + economics.discount_rate)) ** waits
    return health[0] + np.einsum("s,s...->s...", for_waiting, health - health[0])
