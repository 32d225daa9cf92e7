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
    """Make the study's stationary model, ready to fit, and write its settings, chains and life tables.

    Nothing is fitted yet, so the command `check` can stop here. A chain is one sex of one subgroup, or of everybody.
    `surfaces` has each condition's prevalence as a smooth function of sex, age and time. `linked` has the odds ratios
    between conditions, and is given where no wave asks about them all. `ratios` is the hazard ratios of death, and
    `exposures` is the risk factors by name.
    """
    study, design = evidence.study, evidence.design
    settings = study.stationary
    assert settings
    if study.stationary_mortality == "ras":
        surfaces = None  # Denton and Spencer's published method uses only the survey's totals by age group and state
    follow = settings.follow or _default_follow(surfaces, study.stationary_conditions)
    _write_settings(workspace, evidence, settings, follow)
    first_age, last_age = settings.ages
    timetable = Timetable(first_age, last_age, settings.step, published=not surfaces)
    chains = _chains(evidence, subgroups)
    people, tables = chain_people(evidence, subgroups, chains, timetable, Run(None, study))
    _write_chains(workspace, chains, tables)
    if not linked:
        review_age_groups(workspace, evidence, settings, subgroups_borrow=bool(surfaces) and settings.smooth)

    single_years, within_group = _single_years(tables, timetable)
    states = 2 ** len(study.stationary_conditions)
    shape = (len(chains), timetable.modelled, states)
    cells = {key: values.reshape(shape) for key, values in workspace.arrays("cell").items()}
    unit_cells = service_cells = cause_rates = margin_rule = None
    # Replicates weight the survey again, so they need its totals kept apart by sampling unit.
    if not linked and (design.resamples or study.columns.replicate_weights):
        unit_cells = _unit_cells(workspace.arrays("unit_cell"), shape)
    if study.services:
        with_older = (len(chains), timetable.modelled + 1, states, len(study.services))
        service_cells = _unit_cells(workspace.arrays("unit_service_cell"), with_older)
    if study.stationary_mortality == "cause":
        cause_rates = np.array([_cause_rates(evidence, chain["sex"], timetable) for chain in chains])
    if surfaces:
        year = (study.stationary_year or 0) if follow == "cohorts" else None
        margin_rule = _margin_rule(evidence, settings, surfaces, chains, timetable, year, within_group)

    scenario_ids = {row["scenario"]: row["scenario_id"] for row in workspace.rows("scenario") if row["in_stationary"]}
    groups = [(chain["subgroup"], chain["sex"]) for chain in chains]
    scenarios = Scenarios(evidence, list(scenario_ids), study.stationary_conditions, exposures, groups)
    review_reach(workspace, "the stationary model", scenarios, dict.fromkeys(evidence.sexes, timetable.tick_moments))
    review_left_out(workspace, study)
    return StationaryModel(
        settings=settings,
        timetable=timetable,
        scenarios=scenarios,
        scenario_ids=np.array(list(scenario_ids.values())),
        chains=chains,
        people=people,
        subgroups=subgroups,
        gaps=Gaps.among(chains, study.subgroups.order),
        weights=cells["weight"],
        people_per_weight=_people_per_weight(cells),
        unit_cells=unit_cells,
        service_cells=service_cells,
        ratios=ratios,
        cause_rates=cause_rates,
        margin_rule=margin_rule,
        linked_cells=_linked_cells(evidence, linked, chains, single_years, within_group) if linked else None,
    )


def _people_per_weight(cells: Arrays) -> Floats:
    """Give the factor that turns each age group's weights into effective numbers of people. Shape (chains, groups, 1).

    A group's effective size is sum(weight)**2 / sum(weight**2), so the factor is sum(weight) / sum(weight**2). Where
    the squares are unknown, the group counts as a very large sample.
    """
    total = cells["weight"].sum(axis=2, keepdims=True)
    squares = cells["weight_squared"].sum(axis=2, keepdims=True)
    if_size_unknown = ratio(np.array(VERY_LARGE_SAMPLE), total)
    return np.where(np.isnan(squares), if_size_unknown, ratio(total, squares))


def _single_years(tables: list[LifeTable], timetable: Timetable) -> tuple[Ints, Floats]:
    """Give the single years of age in each modelled group, and the share of the group's people at each of them.

    The shares come from each chain's life table. The shapes are (groups, step) and (chains, groups, step).
    """
    ages = timetable.groups[: timetable.modelled, None] + np.arange(timetable.step)
    lived = np.array([table.person_years[ages] for table in tables])
    return ages, shares(lived)


def _linked_cells(
    evidence: Evidence, linked: Linked, chains: list[Row], ages: Ints, within_group: Floats
) -> LinkedCells:
    """Set up the making of each age group's shares by state, for a study in which no wave asks about every condition.

    They come from each condition's prevalence and the odds ratios in `linked`. `ages` (groups, step) is the single
    years in each group, and `within_group` (chains, groups, step) is the share of its people at each.
    """
    direction = Direction.of(evidence.study, evidence.study.stationary_conditions)
    return LinkedCells(linked, chains, direction, ages, within_group, evidence.study.stationary_year or 0)


def _default_follow(surfaces: Surfaces | None, names: list[str]) -> str:
    """Choose to follow birth cohorts if anything shows a trend in one of these conditions, and otherwise ages.

    `surfaces` has each condition's fitted prevalence, with those in `names` first. A fit's `source` says where its
    trend over time comes from.
    """
    if surfaces and any(fit.source != "none" for fit in surfaces.fits[: len(names)]):
        return "cohorts"
    return "ages"


def _write_settings(workspace: Workspace, evidence: Evidence, settings: Stationary, follow: str) -> None:
    """Write the one row of `stationary_setting`, and a finding on the years that the life table is for.

    `follow` is "cohorts" if the model follows birth cohorts, or "ages" if it reads the ages at one time as a cohort.
    """
    study = evidence.study
    first_age, last_age = settings.ages
    row = settings.model_dump(include={"step", "smooth", "start"})
    row |= {
        "first_age": first_age,
        "last_age": last_age,
        "last_group": last_age + 1 - settings.step,
        "states": 2 ** len(study.stationary_conditions),
        "mortality": study.stationary_mortality,
        "follow": follow,
        "year": study.stationary_year,
    }
    period = evidence.life["all"].years_chosen(evidence.sexes[0])
    if period:
        row["life_table_from"], row["life_table_to"] = period
    workspace.write("stationary_setting", [row])
    review_life_table_year(workspace, study, period)


def _chains(evidence: Evidence, subgroups: Subgroups | None) -> list[Row]:
    """Give the rows of the relation `chain`: first everybody of each sex, and then each subgroup and sex.

    `life_subgroup` says whose life table a chain uses: its own, or everybody's.
    """
    chains = []
    for number, (name, sex) in enumerate([("all", sex) for sex in evidence.sexes] + evidence.subgroups):
        has_own_deaths = subgroups and subgroups.mortality_of(name) != "shared"
        chains.append(
            {"chain": number, "subgroup": name, "sex": sex, "life_subgroup": name if has_own_deaths else "all"}
        )
    return chains


def _write_chains(workspace: Workspace, chains: list[Row], tables: list[LifeTable]) -> None:
    """Write the relation `chain`, and the life table of each chain that does not just share everybody's."""
    workspace.write("chain", chains)
    for chain, table in zip(chains, tables):
        if chain["life_subgroup"] == chain["subgroup"]:
            write_life_table(workspace, chain["subgroup"], chain["sex"], table)


def _unit_cells(rows: Arrays, shape: tuple[int, ...]) -> UnitCells:
    """Set up the summing of `rows`, which are by sampling unit and cell, into an array of cells with this `shape`.

    The axes are the chain, the age group and the state; and the service, if there is a fourth.
    """
    keys = ("chain", "age_group", "mask", "service_id")[: len(shape)]
    return UnitCells(rows, UnitSums.of(rows["unit"], [rows[key] for key in keys], shape))


def _cause_rates(evidence: Evidence, sex: str, timetable: Timetable) -> Floats:
    """Give one sex's death rate from each condition in each tick, as the mean over its two halves. Shape (ticks, n)."""
    rates_by_age = evidence.period_cause_rates(sex)[:, : len(evidence.study.stationary_conditions)]
    age_in_each_half = timetable.tick_moments.named_age.astype(int)
    return rates_by_age[age_in_each_half].mean(axis=1)


def _margin_rule(
    evidence: Evidence,
    settings: Stationary,
    surfaces: Surfaces,
    chains: list[Row],
    timetable: Timetable,
    year: float | None,
    within_group: Floats,
) -> MarginRule:
    """Set up the rule that gives the prevalence which the yearly model must meet at each age.

    This settles how the waves are pooled, and how many years of age each chain (a subgroup and sex) has respondents old
    enough to show. `year` is the one whose rates are wanted, or None to read the pooled age groups as one cohort.
    `within_group` (chains, groups, step) is the share of each age group's people at each of its single years.
    """
    first_age, last_age = settings.ages
    oldest_shown = {sex: surfaces.oldest_telling(sex, last_age) for sex in evidence.sexes}
    shown = np.array([np.count_nonzero(timetable.ages < oldest_shown[chain["sex"]]) for chain in chains])
    if evidence.shows_states:  # each wave counts for its share of the weight at the modelled ages
        points = surfaces.observed.points
        times, wave_of_point = np.unique(points["year"], return_inverse=True)
        is_modelled = (points["age"] >= first_age) & (points["age"] <= last_age)
        of_waves = shares(np.bincount(wave_of_point, np.where(is_modelled, points["weight"], 0)))
    else:  # the cells are made up for the model's year, as if by one wave
        times = np.array([evidence.study.stationary_year or 0])
        of_waves = np.ones(1)
    direction = Direction.of(evidence.study, evidence.study.stationary_conditions)
    return MarginRule(
        surfaces, chains, timetable, direction, settings.smooth, year, within_group, of_waves, times, shown
    )
