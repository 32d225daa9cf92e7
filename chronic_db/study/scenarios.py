"""Turn every scenario of a study, both the standard ones and the user's own, into rows for the database."""

from functools import cache
from typing import Any

from chronic_db.study.policy_keys import Change, Scenario
from chronic_db.study.schema import Study, as_label

_STANDARD_FORECASTS_UP_TO = 4  # conditions; beyond this each forecast is slow enough to ask first
_BASELINE = Scenario.model_construct(label="Baseline", changes=[])


def standard_names(condition: str) -> tuple[str, str, str]:
    """Name a condition's three standard scenarios: no new cases, half the incidence, and half the deaths."""
    return f"no_{condition}", f"half_{condition}_incidence", f"half_{condition}_mortality"


@cache
def _standard(name: str, label: str, by_ras: bool) -> dict[str, Scenario]:
    """Make one condition's three standard scenarios, by name. `label` is its name as it reads in a sentence.

    `by_ras` says that its deaths are shared out by the published method, "ras". That knows no excess deaths, so the
    third scenario halves the deaths attributed to the condition instead.
    """
    if by_ras:
        deaths = f"Half the deaths attributed to {label}", Change(condition=name, mortality=0.5)
    else:
        deaths = f"Half the excess deaths with {label}", Change(condition=name, excess_mortality=0.5)
    kinds = [
        (f"No new {label}", Change(condition=name, incidence=0)),
        (f"Half the incidence of {label}", Change(condition=name, incidence=0.5)),
        deaths,
    ]
    return {key: Scenario(label=text, changes=[change]) for key, (text, change) in zip(standard_names(name), kinds)}


def _forecast_conditions(study: Study) -> list[str]:
    """List the conditions whose standard scenarios are forecast. By default all are, if there are few."""
    asked = study.cohort.standard_scenarios if study.cohort else False
    if asked is None:
        asked = len(study.conditions) <= _STANDARD_FORECASTS_UP_TO
    if isinstance(asked, list):
        return asked
    return list(study.conditions) if asked else []


def every_scenario(study: Study) -> dict[str, Scenario]:
    """Give every scenario by name: the baseline, which changes nothing, then the standard ones, then the study's."""
    scenarios = {"baseline": _BASELINE}
    by_ras = study.stationary_conditions if study.stationary_mortality == "ras" else []
    for name in study.conditions:
        scenarios |= _standard(name, study.words(name), name in by_ras)
    return scenarios | study.scenarios


def who_and_when(change: Change) -> dict[str, Any]:
    """Give the columns that say whom a change reaches and when, which `scenario_change` and `scenario_move` share.

    The change must be one of a scenario's `changes_apart`, so that it has one subgroup at most.
    """
    ages = {"first_age": change.ages[0], "last_age": change.ages[1]}
    aimed_at = {"subgroup": change.subgroup[0] if change.subgroup else None}
    return ages | aimed_at | change.model_dump(include={"sex", "from_year", "until_year", "fade", "lasts"})


def for_all_ages(cost: float | dict[str, float] | None) -> float | None:
    """Give a cost if it is one number for all ages. A cost by age gives None, and is found in `assumed_number`."""
    return None if isinstance(cost, dict) else cost


def _change_row(study: Study, number: int, change: Change) -> dict[str, Any]:
    """Give the row of `scenario_change` for one change to a condition's rates, in the scenario with this `number`."""
    return {
        "scenario_id": number,
        "condition": change.condition,
        # A state is a set of conditions, held as one bit for each. This is the changed condition's bit.
        "mask": 1 << study.bit_order.index(change.condition),
        # `factors` allow for coverage. The fifth, the share left uncured, is dropped here in favour of `cure`.
        **dict(zip(("incidence", "mortality", "excess_mortality", "recovery"), change.factors)),
        "cure": change.covered * change.cure,
        **who_and_when(change),
    }


def scenario_rows(study: Study) -> tuple[list[dict[str, Any]], list[dict[str, Any]]]:
    """Give the rows of `scenario` and of `scenario_change`, for the scenarios that some model runs.

    The stationary model runs a scenario if it has every condition that the scenario changes. The cohort model runs all
    the study's own, and the standard ones of the conditions chosen for it. The baseline changes nothing, so both run
    it, and it is number 0.
    """
    scenarios: list[dict[str, Any]] = []
    changes: list[dict[str, Any]] = []
    for name, scenario in every_scenario(study).items():
        changed = {change.condition for change in scenario.changes if change.condition}
        in_stationary = bool(study.stationary) and changed <= set(study.stationary_conditions)
        in_cohort = bool(study.cohort) and (name in study.scenarios or changed <= set(_forecast_conditions(study)))
        if in_stationary or in_cohort:
            changes += [
                _change_row(study, len(scenarios), change) for change in scenario.changes_apart if change.condition
            ]
            scenarios.append(
                {
                    "scenario": name,
                    "scenario_id": len(scenarios),
                    "label": scenario.label or as_label(name),
                    "standard": name not in study.scenarios,
                    "in_stationary": in_stationary,
                    "in_cohort": in_cohort,
                    "annual_cost": for_all_ages(scenario.annual_cost),
                    "competes": name in study.alternatives,
                    "targeted": scenario.is_targeted,
                    "summed": name in study.summed_scenarios,
                }
            )
    return scenarios, changes
