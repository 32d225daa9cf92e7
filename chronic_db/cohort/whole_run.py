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
    """What one run gives for everybody and the subgroups. A rough run leaves `onset` and `static_subgroups` empty."""

    results: list[SexResult]  # everybody's
    figures: Figures
    onset: list[Onset]  # for each of the model's groups
    static_subgroups: dict[str, Floats]  # by name: the static forecast's measures


def whole_run(model: CohortModel, sums: PointShares, run: Run) -> WholeRun:
    """Estimate and forecast everybody and then each subgroup, and gather the figures of all.

    `sums` are the run's shares in each state at each wave, sex and reported age. A scenario is "summed" if everybody's
    change under it is taken to be the sum of the subgroups' changes.
    """
    results = model.results(sums, run)
    any_summed = model.scenarios.summed.any()
    onset = [] if model.rough else [_onset(result) for result in results]

    # Each subgroup's result is large, so only what is needed of it is kept.
    sum_by_sex = {}
    if any_summed:
        sum_by_sex = {one_sex.sex: Sum.like(result) for one_sex, result in zip(model.sexes, results)}
    totals: dict[str, Floats] = {}  # by subgroup, over both sexes
    static_totals: dict[str, Floats] = {}
    subgroup_gains = []
    for group, one_sex, result in subgroup_results(model, run, results):
        name, _ = model.scenarios.groups[group]
        totals[name] = totals.get(name, 0) + model.totals(result, run)
        subgroup_gains.append(model.gains(result))
        if any_summed:
            sum_by_sex[one_sex.sex].add(result)
        if not model.rough:
            static_totals[name] = static_totals.get(name, 0) + model.static_totals(one_sex, result, group)
            onset.append(_onset(result) if any_summed else _unchanged(result))
    for group, subgroups in enumerate(sum_by_sex.values()):
        results[group] = with_their_changes(model, group, run, results[group], subgroups)

    figures = model.figures(results, run)
    gains_by_group = [model.gains(result) for result in results] + subgroup_gains
    for name in gains_by_group[0]:
        figures[name] = np.array([gains[name] for gains in gains_by_group])
    if totals:
        total = np.array(list(totals.values()))
        baseline = total[:, :1]
        figures |= {SUBGROUP_TOTAL: total, SUBGROUP_CHANGE: total - baseline}
    return WholeRun(results, figures, onset, static_totals)


def _onset(result: SexResult) -> Onset:
    """Give one group's factors on onset, and the incidence that comes about under them, at `forecast_moments`.

    incidence = new cases / (people free of the condition on 1 January - new cases / 2)
    """
    tallies = result.forecast.tallies
    free = tallies.people[..., None] - tallies.cases
    incidence = ratio(tallies.new_cases, free - tallies.new_cases / 2)
    # The moments begin one age below the first. Incidence there is unknown, and a 0 keeps the knock-on from holding it.
    of_entrants = np.zeros_like(incidence[:, :, :1])
    return Onset(result.factors.on_onset, np.concatenate([of_entrants, incidence], axis=2))


def _unchanged(result: SexResult) -> Onset:
    """Give a small stand-in for a subgroup's onset, which matters to everybody's only if some scenario is summed.

    A scenario is summed if everybody's change under it is taken to be the sum of the subgroups' changes. The stand-in
    is all ones, with a single year and age.
    """
    ones = np.ones_like(result.factors.on_onset[:, :1, :1])
    return Onset(ones, ones)
