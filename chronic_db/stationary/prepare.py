"""Gather what the stationary model needs from a study's evidence, and refuse what it cannot use."""

import numpy as np

from chronic_db.constants import VERY_LARGE_SAMPLE
from chronic_db.demography.actuarial import LifeTable
from chronic_db.demography.life_table import write_life_table
from chronic_db.evidence import Evidence
from chronic_db.mortality.hazards import HazardRatios
from chronic_db.policy.direction import Direction
from chronic_db.policy.exposure import Exposure
from chronic_db.policy.factors import Scenarios
from chronic_db.policy.review import review_left_out, review_reach
from chronic_db.policy.run import Run
from chronic_db.prevalence.linked import Linked
from chronic_db.prevalence.surfaces import Surfaces
from chronic_db.states import Arrays, Floats, Ints, ratio, shares
from chronic_db.stationary.assumptions import review_life_table_year
from chronic_db.stationary.gaps import Gaps
from chronic_db.stationary.linked_cells import LinkedCells
from chronic_db.stationary.margins import MarginRule
from chronic_db.stationary.model import StationaryModel, UnitCells
from chronic_db.stationary.review import review_age_groups
from chronic_db.stationary.subgroups import chain_people
from chronic_db.stationary.timetable import Timetable
from chronic_db.store.connection import Row
from chronic_db.store.workspace import Workspace
from chronic_db.study.schema import Stationary
from chronic_db.subgroups.division import Subgroups
from chronic_db.survey.design import UnitSums


def prepare_stationary(
    workspace: Workspace,
    evidence: Evidence,
    surfaces: Surfaces | None,
    linked: Linked | None,
    ratios: HazardRatios | None,
    exposures: dict[str, Exposure],
    subgroups: Subgroups | None,
) -> StationaryModel:
    """This is as far as `check` goes."""
    study, design, settings = evidence.study, evidence.design, evidence.study.stationary
    assert settings
    surfaces = None if study.stationary_mortality == "ras" else surfaces
    follow = settings.follow or (
        "cohorts" if surfaces and _shows_change(surfaces, study.stationary_conditions) else "ages"
    )
    _write_settings(workspace, evidence, settings, follow)
    timetable = Timetable(settings.ages[0], settings.ages[1], settings.step, published=not surfaces)
    chains = _chains(evidence, subgroups)
    people, tables = chain_people(evidence, subgroups, chains, timetable, Run(None, study))
    _write_chains(workspace, chains, tables)
    if not linked:
        review_age_groups(workspace, evidence, settings, subgroups_borrow=bool(surfaces) and settings.smooth)

    single_years, within_group = _single_years(tables, timetable)
    shape = (len(chains), timetable.modelled, 2 ** len(study.stationary_conditions))
    cells = {key: values.reshape(shape) for key, values in workspace.arrays("cell").items()}
    total, squares = (cells[key].sum(axis=2, keepdims=True) for key in ("weight", "weight_squared"))
    unit_cells = service_cells = cause_rates = margin_rule = None
    if not linked and (design.resamples or study.columns.replicate_weights):
        unit_cells = _unit_cells(workspace.arrays("unit_cell"), shape)
    if study.services:
        with_older = (shape[0], shape[1] + 1, shape[2], len(study.services))
        service_cells = _unit_cells(workspace.arrays("unit_service_cell"), with_older)
    if study.stationary_mortality == "cause":
        cause_rates = np.array([_cause_rates(evidence, chain["sex"], timetable) for chain in chains])
    if surfaces:
        year = (study.stationary_year or 0) if follow == "cohorts" else None
        margin_rule = _margin_rule(evidence, settings, surfaces, chains, timetable, year, within_group)
    ids = {row["scenario"]: row["scenario_id"] for row in workspace.rows("scenario") if row["in_stationary"]}
    groups = [(chain["subgroup"], chain["sex"]) for chain in chains]
    scenarios = Scenarios(evidence, list(ids), study.stationary_conditions, exposures, groups)
    review_reach(workspace, "the stationary model", scenarios, dict.fromkeys(evidence.sexes, timetable.tick_moments))
    review_left_out(workspace, study)
    return StationaryModel(
        settings=settings,
        timetable=timetable,
        scenarios=scenarios,
        scenario_ids=np.array(list(ids.values())),
        chains=chains,
        people=people,
        subgroups=subgroups,
        gaps=Gaps.among(chains, study.subgroups.order),
        weights=cells["weight"],
        people_per_weight=np.where(np.isnan(squares), ratio(np.array(VERY_LARGE_SAMPLE), total), ratio(total, squares)),
        unit_cells=unit_cells,
        service_cells=service_cells,
        ratios=ratios,
        cause_rates=cause_rates,
        margin_rule=margin_rule,
        linked_cells=_linked_cells(evidence, linked, chains, single_years, within_group) if linked else None,
    )


def _single_years(tables: list[LifeTable], timetable: Timetable) -> tuple[Ints, Floats]:
    """The single years of each modelled group, and how each chain's people divide among them."""
    single = timetable.groups[: timetable.modelled, None] + np.arange(timetable.step)
    lived = np.array([table.person_years[single] for table in tables])
    return single, shares(lived)


def _linked_cells(
    evidence: Evidence, linked: Linked, chains: list[Row], ages: Ints, within_group: Floats
) -> LinkedCells:
    direction = Direction.of(evidence.study, evidence.study.stationary_conditions)
    return LinkedCells(linked, chains, direction, ages, within_group, evidence.study.stationary_year or 0)


def _shows_change(surfaces: Surfaces, names: list[str]) -> bool:
    return any(fit.source != "none" for fit in surfaces.fits[: len(names)])


def _write_settings(workspace: Workspace, evidence: Evidence, settings: Stationary, follow: str) -> None:
    study, (first, last) = evidence.study, settings.ages
    period = evidence.life["all"].years_chosen(evidence.sexes[0])
    row = settings.model_dump(include={"step", "smooth", "start"})
    row |= {"first_age": first, "last_age": last, "last_group": last + 1 - settings.step}
    row |= {"states": 2 ** len(study.stationary_conditions), "mortality": study.stationary_mortality}
    row |= {"follow": follow, "year": study.stationary_year}
    row |= dict(zip(("life_table_from", "life_table_to"), period or ()))
    workspace.write("stationary_setting", [row])
    review_life_table_year(workspace, study, period)


def _chains(evidence: Evidence, subgroups: Subgroups | None) -> list[Row]:
    chains = []
    for number, (name, sex) in enumerate([("all", sex) for sex in evidence.sexes] + evidence.subgroups):
        has_own_deaths = subgroups and subgroups.mortality_of(name) != "shared"
        chains.append(
            {"chain": number, "subgroup": name, "sex": sex, "life_subgroup": name if has_own_deaths else "all"}
        )
    return chains


def _write_chains(workspace: Workspace, chains: list[Row], tables: list[LifeTable]) -> None:
    workspace.write("chain", chains)
    for chain, table in zip(chains, tables):
        if chain["life_subgroup"] == chain["subgroup"]:
            write_life_table(workspace, chain["subgroup"], chain["sex"], table)


def _unit_cells(rows: Arrays, shape: tuple[int, ...]) -> UnitCells:
    keys = ("chain", "age_group", "mask", "service_id")[: len(shape)]
    return UnitCells(rows, UnitSums.of(rows["unit"], [rows[key] for key in keys], shape))


def _cause_rates(evidence: Evidence, sex: str, timetable: Timetable) -> Floats:
    """Cause-specific death rates in each tick: the mean of those at the ages of its two halves. Shape (ticks, n)."""
    rates = evidence.period_cause_rates(sex)[:, : len(evidence.study.stationary_conditions)]
    return rates[timetable.tick_moments.named_age.astype(int)].mean(axis=1)


def _margin_rule(
    evidence: Evidence,
    settings: Stationary,
    surfaces: Surfaces,
    chains: list[Row],
    timetable: Timetable,
    year: float | None,
    within_group: Floats,
) -> MarginRule:
    points = surfaces.observed.points
    limits = {sex: surfaces.oldest_telling(sex, settings.ages[1]) for sex in evidence.sexes}
    shown = np.array([(timetable.ages < limits[chain["sex"]]).sum() for chain in chains])
    times, of_waves = np.array([evidence.study.stationary_year or 0]), np.ones(1)
    if evidence.shows_states:
        times, time = np.unique(points["year"], return_inverse=True)
        modelled = (points["age"] >= settings.ages[0]) & (points["age"] <= settings.ages[1])
        of_waves = shares(np.bincount(time, points["weight"] * modelled))
    direction = Direction.of(evidence.study, evidence.study.stationary_conditions)
    return MarginRule(
        surfaces, chains, timetable, direction, settings.smooth, year, within_group, of_waves, times, shown
    )
