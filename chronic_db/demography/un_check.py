"""Set a study's own life table and populations against the UN's. That catches a misread, whatever its cause."""

from dataclasses import replace

import numpy as np

from chronic_db.demography import un_files
from chronic_db.demography.life_table import LifeTables, read_life_tables
from chronic_db.demography.population import PopulationCounts, read_population
from chronic_db.demography.un_tables import extracts, life_files, life_table_year, population_files
from chronic_db.formats.files import Inputs
from chronic_db.store.workspace import Workspace
from chronic_db.study.schema import Study
from chronic_db.study.sources import PeriodTable, Population

_OTHER_EXPECTANCY = 2.0  # years. The UN's estimates and a country's own are mostly within one.
_OTHER_COUNT = 1.15  # times, either way
_OLD = 65
_ADVICE = "Check that it is for the whole country, and that `chronic-db check` shows it as it should be."


def compare_with_un(
    workspace: Workspace,
    study: Study,
    inputs: Inputs,
    sexes: list[str],
    life: LifeTables,
    population: PopulationCounts | None,
) -> None:
    """Compare the study's own life table and populations with the UN's for its `country`, if those are at hand.

    `study` is as its author wrote it, before the UN's tables stand in for any.
    """
    if not study.country:
        return
    # Whatever is found in reading the UN's tables is no concern of the study's.
    aside, unrecorded = Workspace(workspace.connection), replace(inputs, patterns={}, files={})
    aside.made = workspace.made

    def at_hand(files: list[un_files.UnFile], heading: str) -> list[str]:
        if all(un_files.is_at_hand(file, str(study.country)) for file in files):
            return extracts(study, inputs, files)
        message = "It was not set against the UN's, which `chronic-db download` would fetch."
        workspace.note("country", heading, message)
        return []

    if "life_table" in study.model_fields_set and (files := at_hand(life_files(study), "[life_table]")):
        theirs = read_life_tables(aside, unrecorded, PeriodTable(files=files), "country", study.age_span)["all"]
        _compare_life(workspace, study, sexes, life, theirs)
    own = {"[population]": population} if study.population and population else {}
    if study.cohort and study.population_projection:
        heading = "[population_projection]"
        subgroups = list(population.subgroups) if population else []
        own[heading] = read_population(aside, unrecorded, study.population_projection, heading, life, subgroups)
    for heading, counts in own.items():
        if files := at_hand(population_files(study), heading):
            un = read_population(aside, unrecorded, Population(files=files), "country", life)
            _compare_people(workspace, study, sexes, counts, un)


def _compare_life(workspace: Workspace, study: Study, sexes: list[str], own: LifeTables, un: LifeTables) -> None:
    """Report the largest gap from the UN in life expectancy at the youngest modelled age."""
    age, gaps = study.age_span[0], []
    for sex in sexes:
        period = own.period or own.span(sex)
        # The tables are compared in the model's year, or else in the nearest that the study's own table is for.
        year = life_table_year(study)
        if period:
            year = min(max(year, period[0]), period[1])
        ours, theirs = (tables.of_year(sex, year, quiet=True).ex[age] for tables in (own, un))
        gaps.append((abs(ours - theirs), f"{ours:.1f} years for {sex}s of {age} in {year}, and the UN's {theirs:.1f}"))
    gap, said = max(gaps)
    if gap > _OTHER_EXPECTANCY:
        workspace.warn("differs_from_un", "[life_table]", f"It gives {said} for {study.country}. {_ADVICE}")
    else:
        workspace.note("country", "[life_table]", f"It agrees with the UN's. At worst it gives {said}.")


def _compare_people(
    workspace: Workspace, study: Study, sexes: list[str], own: PopulationCounts, un: PopulationCounts
) -> None:
    """Report the largest ratio, either way, between the study's counts of people and the UN's.

    They are compared in the first and last years that both have, for all the modelled ages and for the old among them.
    """
    first, last = study.age_span
    gaps = []
    for sex in sexes:
        years = [year for year in own.years(sex) if year in un.years(sex)]
        for year in years[:1] + years[-1:]:
            for youngest in {first, _OLD} if first < _OLD <= last else {first}:
                ours, theirs = (np.nansum(one.as_given(sex, year)[youngest : last + 1]) for one in (own, un))
                said = f"{ours:,.0f} {sex}s aged {youngest} to {last} in {year}, and the UN {theirs:,.0f}"
                gaps.append((max(ours, theirs) / max(min(ours, theirs), 1), said))
    if gaps and max(gaps)[0] > _OTHER_COUNT:
        workspace.warn("differs_from_un", own.heading, f"It has {max(gaps)[1]} for {study.country}. {_ADVICE}")
    elif gaps:
        workspace.note("country", own.heading, f"It agrees with the UN's. At worst it has {max(gaps)[1]}.")
