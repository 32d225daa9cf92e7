"""Build the stationary model's relations, and check them."""

from collections.abc import Callable, Iterator
from functools import partial

import numpy as np

from chronic_db.errors import InputError
from chronic_db.evidence import Evidence
from chronic_db.policy.knock_on import run_directly, write_knock_on
from chronic_db.policy.limits import replicate_runs
from chronic_db.policy.rerunnable import Onset, Rerunnable
from chronic_db.policy.run import Figures, Run
from chronic_db.policy.worth import work_out_worth
from chronic_db.sql_text import identifier, literal
from chronic_db.states import ratio
from chronic_db.stationary.assumptions import review_assumptions
from chronic_db.stationary.batch import Batch, run_batch, starting_states
from chronic_db.stationary.fit_tables import YEARLY_TABLES, write_yearly_fit
from chronic_db.stationary.in_halves import Generation
from chronic_db.stationary.model import Fitted, StationaryModel
from chronic_db.stationary.outcomes import onset_effects
from chronic_db.stationary.published import read_published
from chronic_db.stationary.replicates import BatchedReruns, write_standard_errors
from chronic_db.stationary.result_tables import figure_kinds, write_results, write_summed_paths
from chronic_db.stationary.review import faults_by_step, review_fit
from chronic_db.stationary.services import use_of_services
from chronic_db.store.checks import run_checks
from chronic_db.store.replicate_workspace import ReplicateWorkspaces
from chronic_db.store.workspace import Workspace
from chronic_db.subgroups.adding_up import review_lifetimes
from chronic_db.workers import meanwhile

CHECKS = (
    "rows_sum_to_one",
    "flows_meet_marginals",
    "flows_are_admissible",
    "deaths_match_life_table",
    "projection_follows_matrices",
    "baseline_follows_life_table",
    "measures_are_described",
)
# These results follow from the survey's own fit, and so can be made before its replicates are done.
_WITHOUT_LIMITS = (
    "prevalence",
    "condition_prevalence",
    "marginal",
    "flow",
    "transition",
    "mortality_ratio",
    "projection",
    "survivor",
    "simulated_prevalence",
    "what_if",
    "outlook",
    "scenario_factor",
    "scenario_onset",
    "service_use",
    "textbook_sullivan",
)
_WITH_LIMITS = ("incidence", "life_expectancy", "lifetime_risk", "utilization", "scenario_effect", "years_lost")


def run_stationary(
    workspace: Workspace, evidence: Evidence, model: StationaryModel, other_work: Callable[[], None]
) -> None:
    """Fit the model to the survey and its replicates, write all of its relations and findings, and check them.

    `other_work` is any work that the caller has for the database. It is done while the replicates run on other cores.
    """
    rerun = BatchedReruns(model, ReplicateWorkspaces(workspace))
    with rerun.started(replicate_runs(evidence)) as replicates:
        fitted = rerun.of_survey
        review_fit(workspace, evidence, model, fitted)
        other_work()
        survey = _run_survey(workspace, evidence, model, fitted)
        write_summed_paths(workspace, model, survey)
        if evidence.design.replicates:  # Otherwise these are made below, beside the run for `knock_on`.
            workspace.make(*_WITHOUT_LIMITS)
        # The replicates' figures give the limits, and the appraisal's tables are filled on the way.
        rerunnable = _rerunnable(workspace, rerun, survey, replicates)
        limits = work_out_worth(workspace, rerunnable)
    # One more run holds each condition's incidence to what the scenario itself makes it. What is then no longer gained
    # is the knock-on through other conditions.
    with meanwhile(partial(run_directly, rerunnable)) as with_incidence_held:
        write_results(workspace, model, survey, limits, faults_by_step(model, fitted).no_onset)
        workspace.make(*_WITHOUT_LIMITS, *_WITH_LIMITS)
    write_knock_on(workspace, rerunnable, with_incidence_held.result())
    workspace.insert("overall_incidence", "stationary_incidence")
    _make_matrix(workspace)
    if evidence.study.published:
        read_published(workspace, evidence.inputs, evidence.study.published)
        workspace.make("published_comparison")
    review_assumptions(workspace, evidence, model, survey.lives)
    if model.subgroups:
        review_lifetimes(workspace, model.subgroups)
    run_checks(workspace, CHECKS)


def _make_matrix(workspace: Workspace) -> None:
    """Make the relation `matrix`, which has the transition probabilities with a column for each state moved to."""
    states = [row["state"] for row in workspace.rows("state") if row["in_stationary"]]
    columns = ", ".join(
        f"coalesce(sum(probability) filter (to_state = {literal(state)}), 0) as {identifier(state)}" for state in states
    )
    workspace.make("matrix", fill={"each_state_as_a_column": columns})


def _run_survey(workspace: Workspace, evidence: Evidence, model: StationaryModel, fitted: Fitted) -> Batch:
    """Follow the survey's own fit under every scenario, and write that fit and its standard errors.

    It gives the lives and figures of that one run. A `Generation` is the yearly model's fit. The other kind is by
    Denton and Spencer's method, and `run_batch` has already written it.
    """
    runs = [Run(None, evidence.study)]
    survey = run_batch(workspace, model, runs, fitted, use_of_services(workspace, model, runs))
    if isinstance(fitted.life, Generation):
        write_yearly_fit(workspace, model, fitted, starting_states(model, fitted.life.opening), survey.factors)
    else:
        workspace.create_empty(*YEARLY_TABLES)
        _refuse_impossible_steps(workspace, evidence)
    workspace.create_empty("cell_error")  # a study may have no standard errors
    # Standard errors need a known sample size, and a wave that asks about every condition.
    if evidence.sized and evidence.shows_states:
        write_standard_errors(workspace, model)
    return survey


def _refuse_impossible_steps(workspace: Workspace, evidence: Evidence) -> None:
    """Stop with an error if a scenario takes a probability outside 0 to 1.

    Denton and Spencer's published method multiplies probabilities and not rates, so a large factor can do that.
    """
    for step in workspace.rows("impossible_step"):
        place = evidence.inputs.place(f"[scenarios.{step['scenario']}]")
        raise InputError(
            f"{place}: for {step['sex']}s aged {step['age']} in {step['state']}, it makes the probability of"
            f" {step['event']} {step['probability']:.3g}, outside 0 to 1. Make the change smaller, or limit its `ages`."
        )


def _rerunnable(workspace: Workspace, rerun: BatchedReruns, survey: Batch, replicates: Iterator[Figures]) -> Rerunnable:
    """Hand the model over to policy/, which puts limits and a worth on its results.

    `survey` is the run on the survey itself, and `replicates` yields the figures of the other runs. The result also
    holds each scenario's incidence, and each condition's effect on the others' onset, which is taken from everybody's
    baseline at the modelled ages.
    """
    model, fitted = rerun.model, rerun.of_survey
    lives = survey.own_lives
    if isinstance(fitted.life, Generation):
        incidence = lives.hazards
        modelled = model.timetable.ages <= model.timetable.last_age
        baseline_years = lives.years[model.is_everybody, 0][:, modelled]
        onset = fitted.life.onset[model.is_everybody][:, modelled]
        effects = onset_effects(baseline_years, onset, model.direction.possible)
    else:  # the published method's factors act on probabilities, and it gives no effects between conditions
        incidence = ratio(lives.new_cases, lives.at_risk)
        effects = np.full((len(model.names), len(model.names)), np.nan)
    return Rerunnable(
        name="stationary",
        scenarios=model.scenarios,
        per_person=True,
        estimate=survey.figures[0],
        kinds=figure_kinds(workspace, model, survey),
        onset=[Onset(factors, of_chain) for factors, of_chain in zip(survey.factors.on_onset, incidence)],
        effects=effects,
        rerun=rerun,
        replicates=replicates,
        advice="More people would help." if model.settings.smooth else "Set smooth = true.",
    )
