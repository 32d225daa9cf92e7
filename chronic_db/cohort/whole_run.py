"""One run of the cohort model from end to end: everybody, then each subgroup, and then the figures of all."""

from dataclasses import dataclass

import numpy as np

from chronic_db.cohort.estimate.grid import PointShares
from chronic_db.cohort.model import CohortModel, SexResult
from chronic_db.cohort.subgroups import Sum, subgroup_results, with_their_changes
from chronic_db.policy.rerunnable import Onset
from chronic_db.policy.run import Figures, Run
from chronic_db.states import Floats, ratio

# The names of figures, shaped (subgroups, scenarios, years, measures).
SUBGROUP_TOTAL, SUBGROUP_CHANGE = "subgroups' total", "subgroups' change"


@dataclass(frozen=True)
class WholeRun:
    """A rough run has no `onset`, and no `static_subgroups`."""

    results: list[SexResult]  # everybody's
    figures: Figures
    onset: list[Onset]  # for each of the model's groups
    static_subgroups: dict[str, Floats]  # by name: the static forecast's measures


def whole_run(model: CohortModel, sums: PointShares, run: Run) -> WholeRun:
    results, any_summed = model.results(sums, run), model.scenarios.summed.any()
    onset = [] if model.rough else [_onset(result) for result in results]
    together = {one.sex: Sum.like(result) for one, result in zip(model.sexes, results) if any_summed}
    totals: dict[str, Floats] = {}
    statics: dict[str, Floats] = {}
    gained = []
    for group, one, result in subgroup_results(model, run, results):
        name, _ = model.scenarios.groups[group]
        totals[name] = totals.get(name, 0) + model.totals(result, run)
        gained.append(model.gains(result))
        if any_summed:
            together[one.sex].add(result)
        if not model.rough:
            statics[name] = statics.get(name, 0) + model.static_totals(one, result, group)
            onset.append(_onset(result) if any_summed else _unchanged(result))
    if any_summed:
        results = [
            with_their_changes(model, group, run, results[group], own) for group, own in enumerate(together.values())
        ]

    figures = model.figures(results, run)
    gained = [*map(model.gains, results), *gained]
    figures |= {name: np.array([own[name] for own in gained]) for name in gained[0]}
    if totals:
        total = np.array(list(totals.values()))
        figures |= {SUBGROUP_TOTAL: total, SUBGROUP_CHANGE: total - total[:, :1]}
    return WholeRun(results, figures, onset, statics)


def _onset(result: SexResult) -> Onset:
    """Incidence is new cases over the years lived free of the condition, at `forecast_moments`."""
    tallies = result.forecast.tallies
    free = tallies.people[..., None] - tallies.cases
    incidence = ratio(tallies.new_cases, free - tallies.new_cases / 2)
    of_entrants = np.zeros_like(incidence[:, :, :1])  # unknown, and so not held
    return Onset(result.factors.on_onset, np.concatenate([of_entrants, incidence], axis=2))


def _unchanged(result: SexResult) -> Onset:
    """A small stand-in for a subgroup's onset, which matters to everybody's only if some scenario is summed."""
    ones = np.ones_like(result.factors.on_onset[:, :1, :1])
    return Onset(ones, ones)
