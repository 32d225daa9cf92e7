"""Findings about the cohort model: where its estimate was forced, and where its forecast should be doubted."""

import numpy as np

from chronic_db.cohort.model import CohortModel, OneSex, SexResult
from chronic_db.errors import listing
from chronic_db.store.connection import Row
from chronic_db.store.workspace import Workspace
from chronic_db.study.schema import Study

_MUCH_CLIPPED = 0.1  # the share of ages and years with incidence below zero, past which a note becomes a warning
_POOR_AGREEMENT = 0.1  # the relative gap between two figures that should agree
_OTHER_POPULATION = 1.25  # times, either way, between two counts of one population
_FAR_FROM_PROJECTION = 0.05  # the relative gap in people, in the projection's last year
_MUCH_MIGRATION = 0.05  # of the people, in one year


def review_estimate(workspace: Workspace, model: CohortModel, one_sex: OneSex, result: SexResult) -> None:
    """Warn where one sex's deaths by cause were cut, because they exceeded the cases or the life table's deaths."""
    estimate, grid = result.estimate, one_sex.grid

    def cells(flags: np.ndarray) -> str:
        """Name the first few of the grid's ages and years that are flagged."""
        return listing((f"age {grid.ages[age]} in {grid.years[year]}" for age, year in np.argwhere(flags)), 3)

    for bit, name in enumerate(model.names):
        if estimate.fatality.capped[..., bit].any():
            where = cells(estimate.fatality.capped[..., bit])
            message = f"For {one_sex.sex}s at {where}, it has more deaths a year than people: fatality was capped."
            workspace.warn("more_deaths_than_cases", name, message)
    if estimate.fatality.exceeded.any():
        message = (
            f"At {cells(estimate.fatality.exceeded)}, the causes exceed the life table's deaths, and were cut to fit."
            " Do some of them nest?"
        )
        workspace.warn("causes_exceed_deaths", f"{one_sex.sex}s", message)


def review_clipping(workspace: Workspace, model: CohortModel, results: list[SexResult]) -> None:
    """Report the share of ages and years at which each condition's incidence fell below zero, and was taken as zero."""
    study = model.evidence.study
    by_sex = [(result.estimate.one_way < 0).mean(axis=(0, 1)) for result in results]
    clipped = np.mean(by_sex, axis=0)
    if not clipped.any():
        return
    worst_first = [bit for bit in np.argsort(-clipped) if clipped[bit]]
    which = listing((f"{study.words(model.names[bit])} ({clipped[bit]:.1%})" for bit in worst_first), 16)
    report = workspace.warn if clipped.max() > _MUCH_CLIPPED else workspace.note
    report(
        "negative_incidence",
        "[cohort]",
        f"At some ages and years, prevalence falls faster than deaths explain, as if people recovered: {which}. New"
        " cases there are taken as none, so the forecast keeps more cases than the surveys' own trend would.",
    )


def review_forecast(workspace: Workspace, model: CohortModel) -> None:
    """Warn of whatever should make a reader doubt the forecast: its settings, its tests, and its population."""
    settings, evidence = model.settings, model.evidence
    gap = settings.start - max(evidence.study.wave_times)
    if gap > 1:
        message = (
            f"It is {gap:.3g} years after the last wave, whose prevalence is taken to"
            f" {'follow its trend' if settings.calibrate else 'hold'} until then."
        )
        workspace.warn("late_start", "[cohort] start", message)
    # The first row is for pairs of conditions, and its `ratio` is their predicted share over their observed.
    for row in workspace.rows("backtest_agreement")[:1]:
        if row["ratio"] and abs(row["ratio"] - 1) > _POOR_AGREEMENT:
            message = (
                f"Projected from the first wave, pairs of conditions come out at {row['ratio']:.0%} of what the last"
                " wave shows. Forecasts of people with several conditions may be out by as much."
            )
            workspace.warn("multimorbidity", "[cohort]", message)
    if len(model.sexes) < len(evidence.sexes):
        workspace.warn(
            "one_sex",
            "[cohort] ages",
            f"The forecast has only {model.sexes[0].sex}s, since no ages are given for the other sex.",
        )
    _review_model_gap(workspace, evidence.study)
    broken = [name for name in model.names if evidence.study.conditions[name].breaks]
    if broken and not settings.calibrate:
        message = (
            f"The estimator as published cannot allow for the `breaks` of {listing(broken)}. Set calibrate = true."
        )
        workspace.warn("breaks_ignored", "[cohort] calibrate", message)
    _review_projection(workspace, model)
    for row in workspace.rows("forecast_verdict"):
        if row["verdict"] == "worse":
            message = (
                f"Tested from earlier waves, its forecast missed later ones by {100 * row['model_error']:.2g} points of"
                f" prevalence, where holding the last wave still missed by {100 * row['static_error']:.2g}. For this"
                " condition, the static forecast may be the better guide."
            )
            workspace.warn("forecast_loses", row["condition"], message)
    # Raising a condition to its `outside_total` takes weight from the healthy, who may run out.
    for row in workspace.rows("boost_shortfall"):
        workspace.warn(
            "outside_total",
            "[conditions]",
            f"At {row['points']} ages there are too few healthy people to meet it in full.",
        )


def _review_model_gap(workspace: Workspace, study: Study) -> None:
    """Note the conditions whose incidence differs between the cohort model and the stationary one.

    Both start from the same smoothed prevalence, so the cause lies in their settings.
    """
    if not study.stationary:
        return
    gaps = [row for row in workspace.rows("model_gap") if row["ratio"] and abs(row["ratio"] - 1) > _POOR_AGREEMENT]
    if gaps:
        cause = "They differ in their life tables, or in whether they follow cohorts or calibrate."
        if study.stationary_mortality != study.cohort_mortality:
            cause = (
                f'They divide deaths differently ("{study.stationary_mortality}" and "{study.cohort_mortality}"), and'
                " the more that the ill die, the more new cases it takes. Give both the same `mortality`."
            )
        ratios = listing(f"{row['ratio']:.2f} for {study.label(row['condition'])}" for row in gaps)
        message = f"The forecast's incidence over the lifetime figures' is {ratios}. {cause}"
        workspace.note("models_differ", "[cohort]", message)


def _review_projection(workspace: Workspace, model: CohortModel) -> None:
    """Warn where the official projection has gaps, is far from the forecast, or takes much migration to meet."""
    place, settings = "[population_projection]", model.settings
    years = workspace.rows("projection_scale")  # each year's `ratio` is the projection's people over the forecast's
    if not model.evidence.study.population_projection:
        return
    if not settings.align and any(
        np.isnan(one_sex.future.official[:, one_sex.grid.ages]).any() for one_sex in model.sexes
    ):
        message = (
            "It lacks some years or ages of the forecast: there the static forecast uses the model's own population."
        )
        workspace.warn("official_projection", place, message)
    if years and not 1 / _OTHER_POPULATION < years[0]["ratio"] < _OTHER_POPULATION:
        message = (
            f"In {years[0]['year']} it has {years[0]['ratio']:.3g} times the forecast's people. Are both for one"
            " population, in one unit?"
        )
        workspace.warn("official_projection", place, message)
    elif years and not settings.align:
        _review_drift(workspace, years[-1])
    if settings.align:
        _review_migration(workspace)


def _review_drift(workspace: Workspace, last_year: Row) -> None:
    """Warn if a forecast that is not aligned ends far from the projection, by the last row of `projection_scale`.

    That row's `ratio` is the official projection's people over the forecast's.
    """
    gap = 1 / last_year["ratio"] - 1
    if abs(gap) > _FAR_FROM_PROJECTION:
        message = (
            f"By {last_year['year']} the forecast has {abs(gap):.0%} {'more' if gap > 0 else 'fewer'} people than the"
            " official projection, and its counts of cases are out by about as much. Set align = true to meet it."
        )
        workspace.warn("unaligned", "[cohort] align", message)


def _review_migration(workspace: Workspace) -> None:
    """Warn if meeting the projection takes more migration in one year than is believable."""
    for row in workspace.rows("largest_migration"):
        if row["share"] > _MUCH_MIGRATION:
            message = (
                f"To meet the projection in {row['year']}, net migration is {row['share']:.0%} of the people. Are"
                " [population] and [population_projection] for one population, in one unit?"
            )
            workspace.warn("large_migration", "[cohort] align", message)
