"""An official projection of the population, on each first day of some years."""

from dataclasses import dataclass, field

import numpy as np

from chronic_db.constants import OLDEST
from chronic_db.demography.life_table import LifeTables
from chronic_db.demography.population import PopulationCounts, read_population
from chronic_db.demography.swapped_sexes import review_population
from chronic_db.formats.files import Inputs
from chronic_db.states import Floats, Ints
from chronic_db.store.workspace import Workspace, axes
from chronic_db.study.sources import PopulationProjection

_HEADING = "[population_projection]"


@dataclass(frozen=True)
class Projection:
    """The main variant of the official projection, by sex. Arrays have shape (years, ages 0 to 110)."""

    people: dict[str, Floats]  # NaN where it has none
    groups: dict[str, Ints]  # the first age of the publisher's own group
    subgroups: dict[str, "Projection"] = field(default_factory=dict)


def read_projection(
    workspace: Workspace,
    inputs: Inputs,
    section: PopulationProjection | None,
    life: LifeTables,
    sexes: list[str],
    years: Ints,
    subgroups: list[str],
) -> Projection:
    """Read the official projection, and fill `official_population`. With no section, it has nobody."""
    variants: dict[str, PopulationCounts | None] = dict.fromkeys(("persons", "low", "high"))
    if section:
        variants["persons"] = counts = read_population(workspace, inputs, section, _HEADING, life, subgroups)
        review_population(workspace, counts)
        for key, files in (("low", section.low), ("high", section.high)):
            if files:
                variant = section.model_copy(update={"files": files, "male": [], "female": []})
                variants[key] = read_population(workspace, inputs, variant, _HEADING, life, subgroups)
    for sex in sexes:
        columns = {key: _on_first_days(counts, sex, years) for key, counts in variants.items()}
        keys = axes(year=years, age=np.arange(OLDEST + 1))
        workspace.write("official_population", {"sex": sex} | keys | columns, ~np.isnan(columns["persons"]))
    return _projection(variants["persons"], sexes, years)


def _projection(counts: PopulationCounts | None, sexes: list[str], years: Ints) -> Projection:
    """Arrange some counts, and each of their subgroups', as a Projection over `years`."""
    found = Projection({}, {})
    for sex in sexes:
        found.people[sex] = _on_first_days(counts, sex, years)
        if counts and counts.years(sex):
            found.groups[sex] = np.array([counts.groups(sex, int(year)) for year in years])
        else:
            found.groups[sex] = np.tile(np.arange(OLDEST + 1), (len(years), 1))
    for name, own in counts.subgroups.items() if counts else ():
        found.subgroups[name] = _projection(own, sexes, years)
    return found


def _on_first_days(counts: PopulationCounts | None, sex: str, years: Ints) -> Floats:
    """Give the people of each age on 1 January of each of `years`, with NaN in years that the counts do not cover."""
    people = np.full((len(years), OLDEST + 1), np.nan)
    if counts and (covered := counts.years(sex)):
        # Counts for the middle of the year say nothing of the 1 January before the first of them.
        first = covered[0] + 1 if counts.mid_year and len(covered) > 1 else covered[0]
        for place in np.flatnonzero((years >= first) & (years <= covered[-1])):
            people[place] = counts.on_first_day(sex, int(years[place]))
    return people
