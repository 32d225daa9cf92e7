"""Run a study's models, and write all their results."""

from threadpoolctl import threadpool_limits

from chronic_db.evidence import Evidence
from chronic_db.pipeline.models import prepare_models
from chronic_db.policy.tables import write_policy
from chronic_db.prevalence.linked import write_odds_ratios
from chronic_db.prevalence.standardised import write_standardised
from chronic_db.prevalence.tables import write_prevalence, write_table_fit
from chronic_db.stationary.run import run_stationary
from chronic_db.store.connection import Row
from chronic_db.store.workspace import Workspace
from chronic_db.subgroups.describe import write_subgroups


def write_results(workspace: Workspace, evidence: Evidence) -> list[Row]:
    """Run the study's models, fill their relations, and give the headline results."""
    with threadpool_limits(1):  # The matrices are small, and the cores are better spent on replicates.
        return _run_models(workspace, evidence)


def _run_models(workspace: Workspace, evidence: Evidence) -> list[Row]:
    """Run whichever models the study has, write their tables, and give the headlines: its few main results.

    The stationary model follows one generation for life, and the cohort model forecasts the population. The first to
    be run is handed `write_inputs` to call in the course of its own work.
    """
    models, headlines = prepare_models(workspace, evidence), []

    def write_inputs() -> None:
        """Write what describes the inputs, and so needs neither model's results."""
        write_standardised(workspace, evidence, models.surfaces)
        write_prevalence(workspace, evidence, models.surfaces if evidence.study.has_surface else None)
        write_table_fit(workspace, models.surfaces)
        write_odds_ratios(workspace, models.linked)
        write_subgroups(workspace, models.subgroups)

    if not models.stationary and not models.cohort:
        write_inputs()
    if models.stationary:
        run_stationary(workspace, evidence, models.stationary, other_work=write_inputs)
        headlines += workspace.rows("stationary_headline")
    if models.cohort:
        from chronic_db.cohort.run import run_cohort  # A stationary study does not wait for it to load.

        run_cohort(workspace, models.cohort, other_work=None if models.stationary else write_inputs)
        headlines += workspace.rows("cohort_headline")
    write_policy(workspace, evidence, models.exposures)
    return headlines
