"""Take a batch of runs from their fit to their figures. Each run's chains are numbered on from the run before's."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from chronic_db.policy.factors import Factors
from chronic_db.policy.ledger import state_health
from chronic_db.policy.run import CHANGE, GAINS, LOG_HAZARD_RATIOS, TOTAL, Figures, Run
from chronic_db.policy.valuation import gains, valued
from chronic_db.states import Floats
from chronic_db.stationary import outcomes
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
    """The lives and the figures of some runs, under every scenario."""

    factors: Factors  # with the leading axes (chains, scenarios, ticks)
    own_lives: Lives  # each chain's lives at its own rates
    lives: Lives  # as `own_lives`, but in a summed scenario everybody's change is the sum of the subgroups' changes
    measures: list[str]  # the names along the last axis of the figures TOTAL and CHANGE
    figures: list[Figures]  # for each run, its figures by name, most with its chains as their first axis


def run_batch(
    workspace: Workspace | None, model: StationaryModel, runs: Sequence[Run], fitted: Fitted, use: Floats
) -> Batch:
    """Follow each run's people under every scenario, and measure their lives.

    `use` (runs * chains, age groups, 2**n, services) is a person's yearly use of each service, where a chain is one
    subgroup and sex. Only Denton and Spencer's published method needs a `workspace`, since its projection is in SQL.
    The figures of a chain that could not be fitted are NaN.
    """
    timetable = model.timetable
    factors = _factors(model, runs)
    # If scenarios treat subgroups differently, everybody's change is made the sum of the subgroups' changes.
    summing = Summing(model.chains, fitted.people.at_first_age, model.scenarios.summed)
    own_lives = _lives(workspace, model, fitted, factors)
    lives = summing.applied_to_lives(own_lives)

    measures = outcomes.condition_measures(model.names, lives, timetable)
    # These are the measures of health and money, and the changes from the baseline that the appraisal needs.
    valued_measures, gained = _values(model, runs, own_lives, use)
    measures |= {name: summing.applied_to(values) for name, values in valued_measures.items()}
    total = np.stack(list(measures.values()), axis=-1)

    fatal_by_run = [run.study.by_age("fatal_at_onset", model.names, ages_at_diagnosis(timetable)) for run in runs]
    fatal = np.repeat(fatal_by_run, len(model.chains), axis=0)
    of_all_runs = {
        "incidence": outcomes.incidence(lives, timetable),
        "years": outcomes.years_ahead(lives.years.sum(axis=-1), lives.survivors, timetable),
        "healthy": outcomes.years_ahead(lives.years[..., 0], lives.survivors, timetable),
        "sullivan": outcomes.years_ahead(fitted.people.lived * fitted.healthy, fitted.people.lx, timetable),
        "lost": years_lost(fitted.life, timetable, model.direction.possible, fatal),
        TOTAL: total,
        CHANGE: total - total[:, :1],  # the first scenario is the baseline
        GAINS: summing.applied_to(gained),
    }
    for values in of_all_runs.values():
        values[fitted.failed.ravel()] = np.nan

    figures: list[Figures] = []
    for first_chain in range(0, len(total), len(model.chains)):
        chains_of_run = slice(first_chain, first_chain + len(model.chains))
        figures.append({name: values[chains_of_run] for name, values in of_all_runs.items()})
    for run_figures, ratios in zip(figures, fitted.ratios):
        run_figures[LOG_HAZARD_RATIOS] = ratios.logs(timetable.group_middles)
    if model.subgroups:
        _add_gaps(model, fitted, figures)
    return Batch(factors, own_lives, lives, list(measures), figures)


def _add_gaps(model: StationaryModel, fitted: Fitted, figures: list[Figures]) -> None:
    """Add the gaps between subgroups to each run's `figures`; and, in the yearly model, what each gap is owed to."""
    gaps = model.gaps
    runs = len(figures)
    for run_figures, sizes in zip(figures, np.split(fitted.people.at_modelled_ages, runs)):
        run_figures |= gaps.figures(run_figures[TOTAL], sizes)
    if not isinstance(fitted.life, Generation) or not len(gaps.subgroup):
        return

    # The pairs to compare are numbered within one run, while the fit has all the runs' chains one after another.
    first_of_run = len(model.chains) * np.arange(runs)[:, None]
    subgroups = (first_of_run + gaps.subgroup).ravel()
    references = (first_of_run + gaps.reference).ravel()
    start = starting_states(model, fitted.life.opening)
    # Each gap in years, and in healthy years, is split among the conditions and the other deaths.
    parts = gap_parts(fitted.life, start, subgroups, references, model.direction)
    failed = fitted.failed.ravel()
    parts[failed[subgroups] | failed[references]] = np.nan
    for run_figures, run_parts in zip(figures, np.split(parts, runs)):
        run_figures[PARTS] = run_parts


def _factors(model: StationaryModel, runs: Sequence[Run]) -> Factors:
    """Give what each scenario multiplies the rates by, with the leading axes (runs * chains, scenarios, ticks).

    They can differ between runs only through the risk factors' `exposures`, or the `assumptions` whose values are
    drawn.
    """
    scenarios = model.scenarios
    moments = model.timetable.tick_moments
    chains = range(len(model.chains))
    if not scenarios.exposures and not runs[0].study.assumptions:  # the factors are then the same in every run
        of_one_run = [scenarios.factors(runs[0], chain, moments) for chain in chains]
        return Factors.stacked(of_one_run * len(runs))
    return Factors.stacked([scenarios.factors(run, chain, moments) for run in runs for chain in chains])


def starting_states(model: StationaryModel, opening: Floats) -> Floats:
    """Give the share of the cohort that starts in each state. Shape (chains, 2**n).

    That is the generation's `opening` prevalence, unless the study says that everybody starts healthy.
    """
    if model.settings.start != "healthy":
        return opening
    all_healthy = np.zeros(opening.shape)
    all_healthy[:, 0] = 1
    return all_healthy


def _lives(workspace: Workspace | None, model: StationaryModel, fitted: Fitted, factors: Factors) -> Lives:
    """Project each chain's cohort under every scenario: here for the yearly model, and in SQL for the published one.

    The published method is Denton and Spencer's. Its fit and the scenarios' `factors` are first written to the
    `workspace`, for the query `published_walk` to read.
    """
    lx, lived = fitted.people.lx, fitted.people.lived
    if isinstance(fitted.life, Generation):
        start = starting_states(model, fitted.life.opening)
        return yearly_lives(fitted.life, start[:, None], factors, lx, lived)
    assert workspace
    write_published_fit(workspace, model, fitted.life, fitted.surveyed)
    write_chain_factors(workspace, model, factors)
    return published_lives(workspace.arrays("published_walk"), model.timetable, lived / lx, len(model.scenarios.names))


def _values(model: StationaryModel, runs: Sequence[Run], lives: Lives, use: Floats) -> tuple[dict[str, Floats], Floats]:
    """Have policy/ value the lives of each chain of each run, in health and in money.

    This gives those measures by name, each with the shape (runs * chains, scenarios); and the figure GAINS, which is
    the changes from the baseline that the appraisal needs.
    """
    measures_by_chain = []
    gains_by_chain = []
    for run_number, run in enumerate(runs):
        health = state_health(run.study, model.names)
        for chain_in_run in range(len(model.chains)):
            chain = run_number * len(model.chains) + chain_in_run
            ledger = outcomes.stationary_ledger(lives, chain, model.timetable, health, use[chain])
            values = valued(run, model.scenarios, chain_in_run, ledger)
            measures_by_chain.append(outcomes.valued_measures(run.study, ledger, values, model.timetable))
            gains_by_chain.append(gains(values))
    measures = {name: np.array([of_chain[name] for of_chain in measures_by_chain]) for name in measures_by_chain[0]}
    return measures, np.array(gains_by_chain)
