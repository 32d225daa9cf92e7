"""Write the stationary model's figures, with their limits, for SQL to give them their names."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from chronic_db.policy.limits import Kind, Limits, with_limits
from chronic_db.policy.run import CHANGE, LOG_HAZARD_RATIOS, TOTAL
from chronic_db.states import Arrays, Flags, ratio
from chronic_db.stationary import outcomes
from chronic_db.stationary.batch import Batch
from chronic_db.stationary.model import StationaryModel
from chronic_db.stationary.years_lost import ages_at_diagnosis, singles_and_pairs
from chronic_db.store.workspace import Workspace, axes


def figure_kinds(workspace: Workspace, model: StationaryModel, survey: Batch) -> dict[Any, Kind]:
    """Say how each of the model's figures gets its limits: what values it can take, and which subgroup it is for.

    A figure is a `share`, an `amount` that cannot be negative, or `any` number. `survey` is the batch whose only run is
    the survey itself, and gives the figures' shapes.
    """
    figures = survey.figures[0]
    subgroups = np.array([chain["subgroup"] for chain in model.chains], object)
    ranges = {row["measure"]: row["range"] for row in workspace.rows("measure")}

    def kind(name: str, within: Any, of_policy: bool = False) -> Kind:
        other_axes = [1] * (figures[name].ndim - 1)  # so that the subgroups broadcast along the figure's chains
        return Kind(within, subgroups.reshape(-1, *other_axes), of_policy)

    kinds = {name: kind(name, "amount") for name in ("incidence", "years", "healthy", "sullivan")}
    kinds["lost"] = kind("lost", "any")
    kinds[TOTAL] = kind(TOTAL, np.array([ranges[name] for name in survey.measures]), of_policy=True)
    kinds[CHANGE] = kind(CHANGE, "any", of_policy=True)
    if model.ratios:
        kinds[LOG_HAZARD_RATIOS] = Kind("any")
    return kinds | model.gaps.kinds(figures)


def write_results(
    workspace: Workspace, model: StationaryModel, survey: Batch, limits: Mapping[Any, Limits], no_onset: Flags
) -> None:
    """Write each of the survey's figures, with its `limits`, to the table that SQL makes the named results from.

    `no_onset` (chains, age groups, n) marks the steps whose rate of onset is unknown, and so has no limits.
    """
    figures = survey.figures[0]
    keys = axes(**_chains_and_scenarios(model), measure=survey.measures)
    totals = with_limits(figures, limits, TOTAL, "value")
    changes = with_limits(figures, limits, CHANGE, "change", "change_")
    workspace.write("outcome", keys | totals | changes)

    _write_expectancies(workspace, model, survey, limits)
    _write_onset_rates(workspace, model, survey, limits, no_onset)
    _write_condition_totals(workspace, model, survey)

    timetable = model.timetable
    chains = np.arange(len(model.chains))
    keys = axes(chain=chains, age=ages_at_diagnosis(timetable), mask=singles_and_pairs(len(model.names)))
    workspace.write("lost_year", keys | with_limits(figures, limits, "lost", "years"))

    workspace.create_empty("gap", "inequality", "gap_part")
    if model.subgroups:
        names = {"scenario": model.scenarios.names, "measure": survey.measures, "condition": model.names}
        model.gaps.write(workspace, names, figures, limits)
    if model.ratios:
        ratio_limits = limits[LOG_HAZARD_RATIOS]
        model.ratios.write(workspace, "stationary", timetable.groups, timetable.group_middles, ratio_limits)


def _chains_and_scenarios(model: StationaryModel) -> Arrays:
    """Give the values of the first two keys of most tables of results."""
    return {"chain": np.arange(len(model.chains)), "scenario_id": model.scenario_ids}


def _write_expectancies(
    workspace: Workspace, model: StationaryModel, survey: Batch, limits: Mapping[Any, Limits]
) -> None:
    """Write the years and the healthy years ahead at each age group, and the healthy years by Sullivan's method."""
    timetable = model.timetable
    figures = survey.figures[0]
    columns = with_limits(figures, limits, "years", "years")
    columns |= with_limits(figures, limits, "healthy", "healthy_years", "healthy_")
    # `step_years` counts a whole step for every group that somebody is alive in, as the papers do.
    alive = timetable.by_group(survey.lives.years.sum(axis=-1), axis=2)
    in_whole_steps = timetable.step * outcomes.sums_onward(alive)
    columns["step_years"] = np.where(alive > 0, ratio(in_whole_steps, alive), np.nan)
    workspace.write("expectancy", axes(**_chains_and_scenarios(model), age=timetable.groups) | columns)

    keys = axes(chain=np.arange(len(model.chains)), age=timetable.groups)
    workspace.write("sullivan", keys | with_limits(figures, limits, "sullivan", "years"))


def _write_onset_rates(
    workspace: Workspace, model: StationaryModel, survey: Batch, limits: Mapping[Any, Limits], no_onset: Flags
) -> None:
    """Write each condition's incidence in each step between modelled groups, without limits where it has `no_onset`."""
    steps = model.timetable.modelled - 1
    columns = with_limits(survey.figures[0], limits, "incidence", "rate")
    for limit in ("low", "high"):
        columns[limit] = np.where(no_onset[:, None, :steps], np.nan, columns[limit])
    keys = axes(**_chains_and_scenarios(model), age=model.timetable.groups[:steps], bit=np.arange(len(model.names)))
    workspace.write("onset_rate", keys | columns)


def _write_condition_totals(workspace: Workspace, model: StationaryModel, survey: Batch) -> None:
    """Write each condition's mean age at first onset, and the risk of it by the middle of the last modelled group."""
    timetable = model.timetable
    first_cases = survey.lives.first_cases
    all_first_cases = first_cases.sum(axis=2)
    mean_age = ratio(timetable.middles @ first_cases, all_first_cases)
    past_the_survey = timetable.in_steps[timetable.modelled - 1 :].sum(axis=0)  # a share of each tick
    columns = {
        "onset_age": np.where(all_first_cases > 0, mean_age, np.nan),
        "surveyed_risk": outcomes.risk(survey.lives, counted=1 - past_the_survey),
    }
    workspace.write("condition_total", axes(**_chains_and_scenarios(model), bit=np.arange(len(model.names))) | columns)


def write_summed_paths(workspace: Workspace, model: StationaryModel, survey: Batch) -> None:
    """Write everybody's projection under each scenario that is summed over the subgroups.

    SQL makes the other projections from the model's rates. No rates lead to these, so they are written as worked out.
    """
    workspace.create_empty("summed_path")
    timetable = model.timetable
    summed = model.scenarios.summed
    everybody = np.flatnonzero(model.is_everybody)
    years = timetable.by_group(survey.lives.years[everybody][:, summed], axis=2)
    share = years / model.years_in_first_group[everybody, None, None, None]
    masks = np.arange(years.shape[-1])
    keys = axes(chain=everybody, scenario_id=model.scenario_ids[summed], age=timetable.groups, mask=masks)
    workspace.write("summed_path", keys | {"share": share})
