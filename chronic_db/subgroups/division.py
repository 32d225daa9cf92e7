"""A study's subgroups in any run of a model: their shares of the people, and their deaths beside everybody's."""

from dataclasses import dataclass, replace
from functools import cached_property, partial

import numpy as np

from chronic_db.constants import OLDEST
from chronic_db.demography.actuarial import LifeTable
from chronic_db.evidence import Evidence
from chronic_db.policy.run import Run
from chronic_db.states import Floats, ratio
from chronic_db.store.workspace import Workspace
from chronic_db.study.by_age import at_ages
from chronic_db.subgroups.followed import Followed, read_followed
from chronic_db.subgroups.headcounts import Headcounts, find_headcounts
from chronic_db.subgroups.mix import Mix, fit_mix, scaled_to_everybody


@dataclass(frozen=True)
class Division:
    """How one sex divides in one run. Shapes (ages 0 to 110, subgroups)."""

    mix: Mix
    ratios: Floats  # of deaths, relative to one another
    by_own_table: Floats  # death rates over everybody's, for the subgroups with life tables; NaN for the others

    def relative_deaths(self, time: float) -> Floats:
        """Each subgroup's death rate over everybody's."""
        return _relative_deaths(self.ratios, self.by_own_table, self.mix.among_subgroups(time))


def _relative_deaths(ratios: Floats, by_own_table: Floats, mix: Floats) -> Floats:
    return np.where(np.isnan(by_own_table), scaled_to_everybody(ratios, mix), by_own_table)


@dataclass(frozen=True)
class Subgroups:
    evidence: Evidence
    headcounts: Headcounts
    followed: Followed | None

    @property
    def names(self) -> list[str]:
        return self.evidence.subgroup_names

    def mortality_of(self, name: str) -> str:
        """Where a subgroup's deaths come from, as in the relation `subgroup_setting`."""
        if name in self.evidence.life:
            return "life table"
        if self.evidence.study.subgroups.mortality:
            return "ratios"
        return "follow_up" if self.followed else "shared"

    @cached_property
    def _tables(self) -> dict[str, LifeTable]:
        return {sex: self.evidence.life_table(sex) for sex in self.evidence.sexes}

    @cached_property
    def _by_own_tables(self) -> dict[str, Floats]:
        found = {sex: np.full((OLDEST + 1, len(self.names)), np.nan) for sex in self.evidence.sexes}
        for name, sex in self.evidence.subgroups:
            if name in self.evidence.life:
                own, everybody = self.evidence.life_table(sex, name).rate, self._tables[sex].rate
                found[sex][:, self.names.index(name)] = np.where(own * everybody > 0, ratio(own, everybody), 1)
        return found

    def of(self, run: Run, time: float) -> dict[str, Division]:
        """By sex. The mix is read from the counts that are nearest to `time`."""
        ratios = self.followed.ratios(run.replicate) if self.followed else self._stated_ratios(run)
        found = {}
        for sex, table in self._tables.items():
            relative_deaths = partial(_relative_deaths, ratios[sex], self._by_own_tables[sex])
            mix = fit_mix(self.headcounts.at(sex, time, run.replicate), table.rate, relative_deaths)
            found[sex] = Division(mix, ratios[sex], self._by_own_tables[sex])
        return found

    def _stated_ratios(self, run: Run) -> dict[str, Floats]:
        middles, stated = np.arange(OLDEST + 1) + 0.5, run.study.subgroups
        return {
            sex: np.column_stack([at_ages(stated.ratios(sex).get(name, 1), middles) for name in self.names])
            for sex in self.evidence.sexes
        }

    def life_tables(self, divisions: dict[str, Division], time: float) -> dict[tuple[str, str], LifeTable]:
        """By subgroup and sex. Each is the subgroup's own, or else everybody's with its death rates scaled."""
        relative = {sex: division.relative_deaths(time) for sex, division in divisions.items()}
        found = {}
        for name, sex in self.evidence.subgroups:
            table, factor = self._tables[sex], relative[sex][:, self.names.index(name)]
            if self.mortality_of(name) == "life table":
                table = self.evidence.life_table(sex, name)
            elif self.mortality_of(name) != "shared":
                table = replace(
                    table, hazard=table.hazard * factor[:-1], last_expectancy=table.last_expectancy / factor[-1]
                )
            found[name, sex] = table
        return found


def prepare_subgroups(workspace: Workspace, evidence: Evidence) -> Subgroups | None:
    study = evidence.study
    if not evidence.subgroups:
        return None
    lacks_deaths = not study.subgroups.mortality and any(name not in evidence.life for name in evidence.subgroup_names)
    followed = read_followed(workspace, evidence) if lacks_deaths and study.follow_up else None
    return Subgroups(evidence, find_headcounts(workspace, evidence), followed)
