"""Take a batch of runs from their fit to their figures. Each run's chains are numbered on from the last one's."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from chronic_db.policy.factors import Factors
from chronic_db.policy.ledger import state_health
from chronic_db.policy.run import CHANGE, GAINS, LOG_HAZARD_RATIOS, TOTAL, Figures, Run
from chronic_db.policy.valuation import gains, valued
from chronic_db.states import Floats
from chronic_db.stationary import outcomes
from chronic_db.stationary.chains import Chains
from chronic_db.stationary.fit_tables import write_chain_factors, write_published_fit
from chronic_db.stationary.gap_parts import gap_parts
from chronic_db.stationary.gaps import PARTS
from chronic_db.stationary.in_halves import Generation
from chronic_db.stationary.lives import Lives, published_lives, yearly_lives
from chronic_db.stationary.model import Fitted, StationaryModel
from chronic_db.stationary.subgroups import Summing
from chronic_db.stationary.years_lost import ages_at_diagnosis, years_lost
from chronic_db.store.workspace import Workspace


@dataclass(frozen=True)
class Batch:
    factors: Factors  # with the leading axes (chains, scenarios, ticks)
    own_lives: Lives  # each chain's at its own rates
    lives: Lives  # the same, once everybody has the subgroups' changes in any summed scenario
    measures: list[str]  # the last axis of the figures TOTAL and CHANGE
    figures: list[Figures]  # each run's, whose first axis is its chains


def run_batch(
    workspace: Workspace | None, model: StationaryModel, runs: Sequence[Run], fitted: Fitted, use: Floats
) -> Batch:
    """Follow each run's people under every scenario, and measure their lives.

    `use` is from `use_of_services`. Only the published method needs a `workspace`, since its projection is in SQL.
    """
    timetable, chains = model.timetable, len(model.chains)
    factors = _factors(model, runs)
    lx, lived = fitted.people.lx, fitted.people.lived
    summing = Summing(model.chains, fitted.people.at_first_age, model.scenarios.summed)
    own_lives = _lives(workspace, model, fitted, factors, lx, lived)
    lives = summing.applied_to_lives(own_lives)

    measures = outcomes.condition_measures(model.names, lives, timetable)
    of_value, gained = _values(model, runs, own_lives, use)
    measures |= {name: summing.applied_to(values) for name, values in of_value.items()}
    total = np.stack(list(measures.values()), axis=-1)
    fatal = [run.study.by_age("fatal_at_onset", model.names, ages_at_diagnosis(timetable)) for run in runs]
    together = {
        "incidence": outcomes.incidence(lives, timetable),
        "years": outcomes.years_ahead(lives.years.sum(axis=-1), lives.survivors, timetable),
        "healthy": outcomes.years_ahead(lives.years[..., 0], lives.survivors, timetable),
        "sullivan": outcomes.years_ahead(lived * fitted.healthy, lx, timetable),
        "lost": years_lost(fitted.life, timetable, model.direction.possible, np.repeat(fatal, chains, axis=0)),
        TOTAL: total,
        CHANGE: total - total[:, :1],
        GAINS: summing.applied_to(gained),
    }
    for values in together.values():
        values[fitted.failed.ravel()] = np.nan
    figures = [
        {name: values[first : first + chains] for name, values in together.items()}
        for first in range(0, len(total), chains)
    ]
    for own, ratios in zip(figures, fitted.ratios):
        own[LOG_HAZARD_RATIOS] = ratios.logs(timetable.groups + timetable.step / 2)
    if model.subgroups:
        _add_gaps(model, fitted, figures)
    return Batch(factors, own_lives, lives, list(measures), figures)


def _add_gaps(model: StationaryModel, fitted: Fitted, figures: list[Figures]) -> None:
    gaps, runs = model.gaps, len(figures)
    for own, sizes in zip(figures, np.split(fitted.people.at_modelled_ages, runs)):
        own |= gaps.figures(own[TOTAL], sizes)
    if isinstance(fitted.life, Generation) and len(gaps.own):
        first_chains = len(model.chains) * np.arange(runs)[:, None]
        subgroups, references = (first_chains + gaps.own).ravel(), (first_chains + gaps.reference).ravel()
        start = starting_states(model, fitted.life.opening)
        parts = gap_parts(fitted.life, start, subgroups, references, model.direction)
        parts[fitted.failed.ravel()[subgroups] | fitted.failed.ravel()[references]] = np.nan
        for own, of_run in zip(figures, np.split(parts, runs)):
            own[PARTS] = of_run


def _factors(model: StationaryModel, runs: Sequence[Run]) -> Factors:
    scenarios, moments, chains = model.scenarios, model.timetable.tick_moments, range(len(model.chains))
    if not scenarios.exposures and not runs[0].study.assumptions:  # nothing in them differs between replicates
        return Factors.stacked([scenarios.factors(runs[0], chain, moments) for chain in chains] * len(runs))
    return Factors.stacked([scenarios.factors(run, chain, moments) for run in runs for chain in chains])


def starting_states(model: StationaryModel, opening: Floats) -> Floats:
    """The cohort at the first age, from the generation's `opening` states (chains, 2**n)."""
    if model.settings.start == "healthy":
        return np.broadcast_to(np.arange(opening.shape[1]) == 0, opening.shape).astype(float)
    return opening


def _lives(
    workspace: Workspace | None, model: StationaryModel, fitted: Fitted, factors: Factors, lx: Floats, lived: Floats
) -> Lives:
    if not isinstance(fitted.life, Chains):
        return yearly_lives(fitted.life, starting_states(model, fitted.life.opening)[:, None], factors, lx, lived)
    assert workspace
    write_published_fit(workspace, model, fitted.life, fitted.surveyed)
    write_chain_factors(workspace, model, factors)
    return published_lives(workspace.arrays("published_walk"), model.timetable, lived / lx, len(model.scenarios.names))


def _values(model: StationaryModel, runs: Sequence[Run], lives: Lives, use: Floats) -> tuple[dict[str, Floats], Floats]:
    """Hand each chain's ledger over for valuation. Gives its measures (chains, scenarios), and the figure GAINS."""
    measures, gained = [], []
    for number, run in enumerate(runs):
        health = state_health(run.study, model.names)
        for group in range(len(model.chains)):
            chain = number * len(model.chains) + group
            ledger = outcomes.stationary_ledger(lives, chain, model.timetable, health, use[chain])
            values = valued(run, model.scenarios, group, ledger)
            measures.append(outcomes.valued_measures(run.study, ledger, values, model.timetable))
            gained.append(gains(values))
    return {name: np.array([own[name] for own in measures]) for name in measures[0]}, np.array(gained)
