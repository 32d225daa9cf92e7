"""Women outlive men in every country, so tables that say otherwise have most likely changed places."""

import numpy as np

from chronic_db.constants import SEXES
from chronic_db.demography.actuarial import LifeTable
from chronic_db.demography.population import PopulationCounts
from chronic_db.store.workspace import Workspace

_AGE = 50  # life expectancy is compared here, past the years in which childbirth once killed many women
_MARGIN = 0.25  # years
_OLD = 80
_MORE_OLD_MEN = 1.3  # times the old women. Only where most workers are migrants has a population so many.
_ADVICE = "Check which file, column or code is given to each sex."


def review_life_tables(workspace: Workspace, tables: dict[str, LifeTable], place: str) -> None:
    """Warn if men outlive women by the life tables of the two sexes."""
    if set(tables) != set(SEXES):
        return
    age = max(_AGE, *(table.first_age for table in tables.values()))
    men, women = (tables[sex].ex[age] for sex in SEXES)
    if men > women + _MARGIN:
        workspace.warn(
            "sexes_swapped",
            place,
            f"By these life tables men outlive women: at {age} they have {men:.1f} years left, and women {women:.1f}."
            f" Each sex may have the other's. {_ADVICE}",
        )


def review_population(workspace: Workspace, population: PopulationCounts) -> None:
    """Warn if old men far outnumber old women, in the latest year that has both."""
    years = set.intersection(*(set(population.years(sex)) for sex in SEXES))
    if not years:
        return
    men, women = (np.nansum(population.as_given(sex, max(years))[_OLD:]) for sex in SEXES)
    if men > _MORE_OLD_MEN * women > 0:
        workspace.warn(
            "sexes_swapped",
            population.heading,
            f"It has {men / women:.1f} times as many men as women aged {_OLD} and over. Each sex may have the other's"
            f" figures. {_ADVICE}",
        )
