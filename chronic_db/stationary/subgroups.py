"""The subgroups in the stationary model: their life tables in each run, and how they make up everybody."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from chronic_db.demography.actuarial import LifeTable
from chronic_db.evidence import Evidence
from chronic_db.policy.run import Run
from chronic_db.states import Flags, Floats
from chronic_db.stationary.lives import Lives
from chronic_db.stationary.timetable import Timetable
from chronic_db.store.connection import Row
from chronic_db.subgroups.division import Subgroups
from chronic_db.subgroups.summing import from_subgroups


@dataclass(frozen=True)
class ChainPeople:
    """Each chain's life table and size, for one run's chains after another's."""

    lx: Floats  # (chains, periods): the survivors to each period's first age
    lived: Floats  # (chains, periods): the person-years in each
    at_first_age: Floats  # (chains,): its share of everybody of its sex
    at_modelled_ages: Floats  # (chains,): the same, over the life table's people at those ages

    @classmethod
    def joined(cls, runs: Sequence["ChainPeople"]) -> "ChainPeople":
        return cls(*(np.concatenate(parts) for parts in zip(*(vars(one).values() for one in runs))))


def chain_people(
    evidence: Evidence, subgroups: Subgroups | None, chains: list[Row], timetable: Timetable, run: Run
) -> tuple[ChainPeople, list[LifeTable]]:
    """One run's, with the life tables that they come from."""
    tables = {("all", sex): evidence.life_table(sex) for sex in evidence.sexes}
    modelled = np.arange(timetable.first_age, timetable.last_age + 1)
    sizes = dict.fromkeys(tables, (1.0, 1.0))
    if subgroups:
        time = evidence.study.stationary_year or 0
        divisions = subgroups.of(run, time)
        tables |= subgroups.life_tables(divisions, time)
        for sex, division in divisions.items():
            share, people = division.mix.of_everybody(time)[modelled], tables["all", sex].person_years[modelled]
            both = zip(share[0], people @ share / people.sum())
            sizes |= {(name, sex): own for name, own in zip(subgroups.names, both)}
    groups = [(chain["subgroup"], chain["sex"]) for chain in chains]
    lx = np.array([tables[group].lx[timetable.ages] for group in groups])
    lived = np.array([np.add.reduceat(tables[group].person_years, timetable.ages) for group in groups])
    return ChainPeople(lx, lived, *np.array([sizes[group] for group in groups]).T), [tables[group] for group in groups]


@dataclass(frozen=True)
class Summing:
    """Gives everybody the subgroups' changes, in the scenarios that are summed."""

    chains: list[Row]
    at_first_age: Floats  # (runs * chains,)
    summed: Flags  # (scenarios,)

    def applied_to(self, values: Floats) -> Floats:
        """`values` (runs * chains, scenarios, ...) are for one member of each chain's cohort."""
        if not self.summed.any():
            return values
        found, sexes = values.copy(), np.array([chain["sex"] for chain in self.chains])
        is_whole = np.array([chain["subgroup"] == "all" for chain in self.chains])
        for first in range(0, len(values), len(self.chains)):
            for whole in np.flatnonzero(is_whole):
                parts = first + np.flatnonzero(~is_whole & (sexes == sexes[whole]))
                weights = self.at_first_age[parts]
                together = np.tensordot(weights, values[parts], 1)
                found[first + whole] = from_subgroups(values[first + whole], together, 1 - weights.sum(), self.summed)
        return found

    def applied_to_lives(self, lives: Lives) -> Lives:
        """A state that nearly nobody is in could come out below zero, and is left empty."""
        if not self.summed.any():
            return lives
        counts = ("years", "survivors", "deaths", "at_risk", "new_cases", "first_cases")
        changed: dict[str, Any] = {name: np.maximum(self.applied_to(getattr(lives, name)), 0) for name in counts}
        return replace(lives, **changed)
