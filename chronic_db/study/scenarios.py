"""Every scenario of a study, the standard ones and the user's own, as rows for the database."""

from functools import cache
from typing import Any

from chronic_db.study.schema import Change, Scenario, Study, as_label

_STANDARD_FORECASTS_UP_TO = 4  # conditions; beyond this each forecast is slow enough to ask first
_BASELINE = Scenario.model_construct(label="Baseline", changes=[])


def standard_names(condition: str) -> tuple[str, str, str]:
    return f"no_{condition}", f"half_{condition}_incidence", f"half_{condition}_mortality"


@cache
def _standard(name: str, label: str, by_ras: bool) -> dict[str, Scenario]:
    """Make one condition's three standard scenarios. The published method, "ras", knows no excess deaths."""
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
    asked = study.cohort.standard_scenarios if study.cohort else False
    if asked is None:
        asked = len(study.conditions) <= _STANDARD_FORECASTS_UP_TO
    return asked if isinstance(asked, list) else list(study.conditions) if asked else []


def every_scenario(study: Study) -> dict[str, Scenario]:
    """The baseline, which changes nothing; the standard scenarios; and the study's own."""
    scenarios = {"baseline": _BASELINE}
    by_ras = study.stationary_conditions if study.stationary_mortality == "ras" else []
    for name in study.conditions:
        scenarios |= _standard(name, study.words(name), name in by_ras)
    return scenarios | study.scenarios


def who_and_when(change: Change) -> dict[str, Any]:
    """The columns that `scenario_change` and `scenario_move` share, for one of a scenario's `changes_apart`."""
    ages = {"first_age": change.ages[0], "last_age": change.ages[1]}
    aimed_at = {"subgroup": change.subgroup[0] if change.subgroup else None}
    return ages | aimed_at | change.model_dump(include={"sex", "from_year", "until_year", "fade", "lasts"})


def for_all_ages(cost: float | dict[str, float] | None) -> float | None:
    """For a column that holds one number. A cost by age has none there, and is in `assumed_number`."""
    return None if isinstance(cost, dict) else cost


def _change_row(study: Study, number: int, change: Change) -> dict[str, Any]:
    return {
        "scenario_id": number,
        "condition": change.condition,
        "mask": 1 << study.bit_order.index(change.condition),
        **dict(zip(("incidence", "mortality", "excess_mortality", "recovery"), change.factors)),
        "cure": change.covered * change.cure,
        **who_and_when(change),
    }


def scenario_rows(study: Study) -> tuple[list[dict[str, Any]], list[dict[str, Any]]]:
    """Rows of `scenario` and of `scenario_change`. The baseline is number 0."""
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
