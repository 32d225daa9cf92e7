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
    """Each chain's life table and size. With several runs, all the chains of one come before the next one's."""

    lx: Floats  # (chains, periods): the survivors to each period's first age
    lived: Floats  # (chains, periods): the person-years in each
    at_first_age: Floats  # (chains,): the chain's share of everybody of its sex, at the first age
    at_modelled_ages: Floats  # (chains,): its share of the life table's people of its sex, over all the modelled ages

    @classmethod
    def joined(cls, runs: Sequence["ChainPeople"]) -> "ChainPeople":
        """Put the chains of several runs one after another."""
        return cls(
            lx=np.concatenate([run.lx for run in runs]),
            lived=np.concatenate([run.lived for run in runs]),
            at_first_age=np.concatenate([run.at_first_age for run in runs]),
            at_modelled_ages=np.concatenate([run.at_modelled_ages for run in runs]),
        )


def chain_people(
    evidence: Evidence, subgroups: Subgroups | None, chains: list[Row], timetable: Timetable, run: Run
) -> tuple[ChainPeople, list[LifeTable]]:
    """Give each chain's survivors, person-years and size in one run, and also the life table that each comes from.

    A chain is one sex of one subgroup, or of everybody. Its size is its share of the people of its sex, both at the
    first age and over all the modelled ages.
    """
    tables = {("all", sex): evidence.life_table(sex) for sex in evidence.sexes}
    at_first_age = dict.fromkeys(tables, 1.0)
    at_modelled_ages = dict.fromkeys(tables, 1.0)
    if subgroups:
        modelled = np.arange(timetable.first_age, timetable.last_age + 1)
        # 0 stands for a study without dates.
        time = evidence.study.stationary_year or 0
        divisions = subgroups.of(run, time)
        tables |= subgroups.life_tables(divisions, time)
        for sex, division in divisions.items():
            share_by_age = division.mix.of_everybody(time)[modelled]  # (ages, subgroups)
            person_years = tables["all", sex].person_years[modelled]
            mean_share = person_years @ share_by_age / person_years.sum()
            for name, first_share, overall_share in zip(subgroups.names, share_by_age[0], mean_share):
                at_first_age[name, sex] = first_share
                at_modelled_ages[name, sex] = overall_share

    keys = [(chain["subgroup"], chain["sex"]) for chain in chains]
    chain_tables = [tables[key] for key in keys]
    people = ChainPeople(
        lx=np.array([table.lx[timetable.ages] for table in chain_tables]),
        lived=np.array([np.add.reduceat(table.person_years, timetable.ages) for table in chain_tables]),
        at_first_age=np.array([at_first_age[key] for key in keys]),
        at_modelled_ages=np.array([at_modelled_ages[key] for key in keys]),
    )
    return people, chain_tables


@dataclass(frozen=True)
class Summing:
    """Makes everybody's change the sum of the subgroups' changes, in the scenarios that are marked as `summed`.

    subgroups/summing.py has the rule, and says why scenarios that treat subgroups differently need it.
    """

    chains: list[Row]
    at_first_age: Floats  # (runs * chains,): each chain's share of everybody of its sex
    summed: Flags  # (scenarios,)

    def applied_to(self, values: Floats) -> Floats:
        """Give `values` with everybody's change in each summed scenario replaced by the sum of the subgroups' changes.

        `values` (runs * chains, scenarios, ...) are for one member of each chain's cohort, so each subgroup is weighted
        by its share of the people at the first age.
        """
        if not self.summed.any():
            return values
        sexes = np.array([chain["sex"] for chain in self.chains])
        is_everybody = np.array([chain["subgroup"] == "all" for chain in self.chains])
        result = values.copy()
        for first_of_run in range(0, len(values), len(self.chains)):
            for chain in np.flatnonzero(is_everybody):
                everybody = first_of_run + chain
                subgroups = first_of_run + np.flatnonzero(~is_everybody & (sexes == sexes[chain]))
                weights = self.at_first_age[subgroups]
                weighted_sum = np.tensordot(weights, values[subgroups], 1)
                in_no_subgroup = 1 - weights.sum()
                result[everybody] = from_subgroups(values[everybody], weighted_sum, in_no_subgroup, self.summed)
        return result

    def applied_to_lives(self, lives: Lives) -> Lives:
        """Give `lives` with everybody's counts in each summed scenario made from the subgroups' changes.

        A count for a state that nearly nobody is in could come out below zero, and is then taken as zero.
        """
        if not self.summed.any():
            return lives
        counts = ("years", "survivors", "deaths", "at_risk", "new_cases", "first_cases")
        changed: dict[str, Any] = {name: np.maximum(self.applied_to(getattr(lives, name)), 0) for name in counts}
        return replace(lives, **changed)
