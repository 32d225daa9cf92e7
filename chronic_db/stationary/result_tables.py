"""Write the stationary model's figures, with their limits, for SQL to give them their names."""

from collections.abc import Mapping
from functools import partial
from typing import Any

import numpy as np

from chronic_db.policy.limits import Kind, Limits, with_limits
from chronic_db.policy.run import CHANGE, LOG_HAZARD_RATIOS, TOTAL
from chronic_db.states import Flags, ratio
from chronic_db.stationary import outcomes
from chronic_db.stationary.batch import Batch
from chronic_db.stationary.model import StationaryModel
from chronic_db.stationary.years_lost import ages_at_diagnosis, singles_and_pairs
from chronic_db.store.workspace import Workspace, axes


def figure_kinds(workspace: Workspace, model: StationaryModel, survey: Batch) -> dict[Any, Kind]:
    """How each figure gets its limits."""
    figures, subgroups = survey.figures[0], np.array([chain["subgroup"] for chain in model.chains], object)
    ranges = {row["measure"]: row["range"] for row in workspace.rows("measure")}

    def kind(name: str, within: Any, of_policy: bool = False) -> Kind:
        return Kind(within, subgroups.reshape(-1, *[1] * (figures[name].ndim - 1)), of_policy)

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
    """`no_onset` (chains, age groups, n) marks the steps whose rate is unknown, and so has no limits."""
    timetable, lives, figures = model.timetable, survey.lives, survey.figures[0]
    levels = {"chain": np.arange(len(model.chains)), "scenario_id": model.scenario_ids}
    each_bit, steps = np.arange(len(model.names)), timetable.modelled - 1

    columns = partial(with_limits, figures, limits)

    measured = columns(TOTAL, "value") | columns(CHANGE, "change", "change_")
    workspace.write("outcome", axes(**levels, measure=survey.measures) | measured)

    alive = timetable.by_group(lives.years.sum(axis=-1), axis=2)
    in_whole_steps = timetable.step * np.cumsum(alive[..., ::-1], axis=-1)[..., ::-1]
    left = columns("years", "years") | columns("healthy", "healthy_years", "healthy_")
    left["step_years"] = np.where(alive > 0, ratio(in_whole_steps, alive), np.nan)
    workspace.write("expectancy", axes(**levels, age=timetable.groups) | left)
    workspace.write("sullivan", axes(chain=levels["chain"], age=timetable.groups) | columns("sullivan", "years"))

    rates = columns("incidence", "rate")
    rates |= {end: np.where(no_onset[:, None, :steps], np.nan, rates[end]) for end in ("low", "high")}
    workspace.write("onset_rate", axes(**levels, age=timetable.groups[:steps], bit=each_bit) | rates)

    new_cases, later = lives.first_cases.sum(axis=2), timetable.in_steps[steps:].sum(axis=0)
    by_condition = {
        "onset_age": np.where(new_cases > 0, ratio(timetable.middles @ lives.first_cases, new_cases), np.nan),
        "surveyed_risk": outcomes.risk(lives, 1 - later),
    }
    workspace.write("condition_total", axes(**levels, bit=each_bit) | by_condition)

    cases = {"age": ages_at_diagnosis(timetable), "mask": singles_and_pairs(len(model.names))}
    workspace.write("lost_year", axes(chain=levels["chain"], **cases) | columns("lost", "years"))
    workspace.create_empty("gap", "inequality", "gap_part")
    if model.subgroups:
        names = {"scenario": model.scenarios.names, "measure": survey.measures, "condition": model.names}
        model.gaps.write(workspace, names, figures, limits)
    if model.ratios:
        middles = timetable.groups + timetable.step / 2
        model.ratios.write(workspace, "stationary", timetable.groups, middles, limits[LOG_HAZARD_RATIOS])


def write_summed_paths(workspace: Workspace, model: StationaryModel, survey: Batch) -> None:
    """No matrices lead to everybody's projection under a summed scenario, so it is written as it was worked out."""
    workspace.create_empty("summed_path")
    summed, timetable = model.scenarios.summed, model.timetable
    whole = np.flatnonzero([chain["subgroup"] == "all" for chain in model.chains])
    years = timetable.by_group(survey.lives.years[whole][:, summed], axis=2)
    in_first_group = timetable.by_group(model.people.lived, axis=1)[whole, 0] / model.people.lx[whole, 0]
    masks = np.arange(years.shape[-1])
    keys = axes(chain=whole, scenario_id=model.scenario_ids[summed], age=timetable.groups, mask=masks)
    workspace.write("summed_path", keys | {"share": years / in_first_group[:, None, None, None]})
