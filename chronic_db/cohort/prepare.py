"""Gather what the cohort model needs from a study's evidence, and refuse what it cannot use. Nothing is fitted here."""

import numpy as np

from chronic_db.cohort.estimate.fatality import DeathRates
from chronic_db.cohort.estimate.grid import Grid, make_grid, span_of
from chronic_db.cohort.estimate.linked_points import linked_points
from chronic_db.cohort.estimate.points import modelled_sexes, read_point_weights, write_points
from chronic_db.cohort.forecast.rates import forecast_moments
from chronic_db.cohort.forecast.services import ServiceUse, service_use
from chronic_db.cohort.future import prepare_future
from chronic_db.cohort.model import CohortModel, OneSex
from chronic_db.cohort.unusual_years import review_unusual_years
from chronic_db.constants import OLDEST
from chronic_db.demography.life_table import write_life_table
from chronic_db.demography.outside_incidence import read_outside_incidence
from chronic_db.demography.projection import Projection, read_projection
from chronic_db.errors import InputError, listing
from chronic_db.evidence import Evidence
from chronic_db.mortality.hazards import HazardRatios
from chronic_db.policy.exposure import Exposure
from chronic_db.policy.factors import Scenarios
from chronic_db.policy.review import review_reach
from chronic_db.policy.run import Run
from chronic_db.prevalence.linked import Linked
from chronic_db.prevalence.review import OTHER_SIGNS_OF_A_TREND
from chronic_db.prevalence.surfaces import Surfaces
from chronic_db.states import Arrays, select, shares
from chronic_db.store.workspace import Workspace
from chronic_db.study.schema import Cohort, Study
from chronic_db.subgroups.division import Subgroups


def prepare_cohort(
    workspace: Workspace,
    evidence: Evidence,
    surfaces: Surfaces | None,
    linked: Linked | None,
    ratios: HazardRatios | None,
    exposures: dict[str, Exposure],
    subgroups: Subgroups | None,
) -> CohortModel:
    """Read and check all of the cohort model's inputs, and give the model ready to run. `check` goes no further.

    `surfaces` are each condition's prevalence, smoothed over age and time. `linked` supplies the states if no wave asks
    about every condition. `ratios` are the hazard ratios of death, and `exposures` the risk factors by name.
    """
    study, settings = evidence.study, evidence.study.cohort
    assert settings
    if not settings.calibrate:  # the estimator as Kasajima and others published it uses neither
        surfaces = subgroups = None
    sex_names = modelled_sexes(evidence, settings)
    years = np.arange(settings.start, settings.until + 1)

    points = write_points(workspace, evidence, settings)
    if linked:
        points = linked_points(settings, sex_names, span_of(study.wave_times))
    scenario_names = [row["scenario"] for row in workspace.rows("scenario") if row["in_cohort"]]
    weights = read_point_weights(workspace, len(study.bit_order))
    # A boost is the factor that raises a condition's surveyed cases to its `outside_total`.
    boost_by_mask = {row["mask"]: row["factor"] for row in workspace.rows("condition_boost")}
    boost = np.array([boost_by_mask.get(1 << bit, 1) for bit in range(len(study.bit_order))])

    projection = read_projection(
        workspace,
        evidence.inputs,
        study.population_projection,
        evidence.life["all"],
        sex_names,
        years,
        evidence.subgroup_names,
    )
    sexes = [_one_sex(workspace, evidence, settings, points, sex, projection) for sex in sex_names]
    workspace.create_empty("outside_record")
    for section in study.outside_incidence:
        read_outside_incidence(workspace, evidence.inputs, section)
    if not study.stationary:  # `life_table` is that model's if there is one
        for sex in sex_names:
            write_life_table(workspace, "all", sex, evidence.life_table(sex))

    recent = {name: exposure.since(settings.rates_from[0], study.wave_times) for name, exposure in exposures.items()}
    sizes = _group_sizes(evidence, subgroups, sexes, settings.start)
    scenarios = Scenarios(evidence, scenario_names, study.bit_order, recent, list(sizes), list(sizes.values()))

    span = settings.start, settings.until
    moments = {sex: forecast_moments(settings.ages_by_sex[sex][0], span, len(years)) for sex in sex_names}
    review_reach(workspace, "the forecast", scenarios, moments)
    review_unusual_years(workspace, evidence, settings, sex_names)
    if surfaces:
        _review_trends(workspace, study, surfaces)
    return CohortModel(
        evidence, settings, points, weights, sexes, scenarios, ratios, surfaces, linked, boost, subgroups
    )


def _group_sizes(
    evidence: Evidence, subgroups: Subgroups | None, sexes: list[OneSex], start: int
) -> dict[tuple[str, str], float]:
    """Give each group's share of its sex's people at the `start`, keyed by subgroup and sex. Everybody comes first."""
    sizes = {("all", one_sex.sex): 1.0 for one_sex in sexes}
    if not subgroups:
        return sizes
    divisions = subgroups.of(Run(None, evidence.study), start)
    by_sex = {}
    for one_sex in sexes:
        mix_by_age = divisions[one_sex.sex].mix.of_everybody(start)[one_sex.grid.ages[0] :]
        age_shares = shares(one_sex.future.sizes.present)
        by_sex[one_sex.sex] = dict(zip(subgroups.names, age_shares @ mix_by_age))
    return sizes | {(name, sex): by_sex[sex][name] for name, sex in evidence.subgroups if sex in by_sex}


def _review_trends(workspace: Workspace, study: Study, surfaces: Surfaces) -> None:
    """Warn of the conditions for which nothing shows a trend in prevalence."""
    still = [study.words(name) for name, fit in zip(study.bit_order, surfaces.fits) if fit.source == "none"]
    if still:
        workspace.warn(
            "no_trend",
            "[cohort]",
            f"Nothing shows how {listing(still)} changed over time, so prevalence at each age is taken to have stood"
            " still. Future cases then follow little but the population's ageing, and are too few if it is becoming"
            f" commoner. Add another year. {OTHER_SIGNS_OF_A_TREND}",
        )


def _one_sex(
    workspace: Workspace, evidence: Evidence, settings: Cohort, points: Arrays, sex: str, projection: Projection
) -> OneSex:
    """Gather one sex's grid of ages by years, its death rates, use of services and population, past and future.

    `points` has a row for each wave, sex and reported age.
    """
    first, last = settings.ages_by_sex[sex]
    chosen = points["sex"] == sex
    grid = make_grid(select(points, chosen), first, last, span_of(evidence.study.wave_times))
    services = _services(workspace, evidence, sex, first, last, settings.calibrate) if evidence.study.services else None
    deaths = death_rates(evidence, sex, grid)
    assert evidence.population
    rate_years = list(range(settings.rates_from[0], settings.rates_from[1] + 1))
    evidence.population.require(sex, rate_years, "`rates_from`")
    people = np.column_stack([evidence.population.on_first_day(sex, int(year))[grid.ages] for year in grid.years])
    # These weigh the ages and years in the overall incidence, which is for the years of `rates_from` alone.
    lived = np.where(np.isin(grid.years, rate_years), np.nan_to_num(people), 0)
    future = prepare_future(workspace, evidence, settings, sex, projection)
    return OneSex(sex, chosen, grid, deaths, future, services, lived)


def _services(
    workspace: Workspace, evidence: Evidence, sex: str, first: int, last: int, with_older: bool
) -> ServiceUse:
    """Read one sex's use of services at the ages `first` to `last`, and past them too if `with_older` is set.

    A service of which nothing is known at those ages is refused.
    """
    study = evidence.study
    rows = workspace.arrays("unit_point_service", sex=sex, first_age=first)
    rows = select(rows, (rows["age"] <= last) | with_older)
    # The regression takes each reported band of ages at the mean age of its people.
    (first_ages, last_ages), band_of_row = np.unique([rows["age"], rows["last_age"]], axis=1, return_inverse=True)
    is_female = np.full(len(first_ages), sex == "female")
    in_single_years = evidence.split_bands(is_female, first_ages, last_ages)
    mean_ages = in_single_years @ (np.arange(OLDEST + 1) + 0.5)
    rows["age"] = mean_ages[band_of_row.ravel()]
    for number, name in enumerate(study.services):
        if number not in rows["service_id"]:
            place = evidence.inputs.place(f"[services] {name}")
            raise InputError(f"{place}: it is null for all {sex}s aged {first} to {last}. Make it 0, or remove it.")
    return service_use(rows, len(study.services), len(study.bit_order), first)


def death_rates(evidence: Evidence, sex: str, grid: Grid) -> DeathRates:
    """Read one sex's death rates in each of the grid's years: from all causes, and by cause if the study uses those.

    Hazard ratios differ between replicates, so each run adds its own.
    """
    life = evidence.life["all"]
    years = [int(year) for year in grid.years]
    # A last wave on 1 January brings in a year of which it has seen nothing: its table may be lacking.
    end = grid.span[1]
    all_cause = np.column_stack([life.of_year(sex, year, quiet=year >= end).rate for year in years])
    if evidence.study.cohort_mortality == "hazard":
        return DeathRates(all_cause, by_cause=None, ratios=None)
    by_cause = [evidence.cause_rates(sex, year) for year in grid.years_seen]
    return DeathRates(all_cause, by_cause=np.stack(by_cause, axis=1), ratios=None)
