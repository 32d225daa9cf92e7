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
    """How the people and the deaths of one sex divide among the subgroups, in one run.

    The arrays have the shape (ages 0 to 110, subgroups).
    """

    mix: Mix
    ratios: Floats  # of deaths, relative to one another
    by_own_table: Floats  # death rates over everybody's, for the subgroups with life tables; NaN for the others

    def relative_deaths(self, time: float) -> Floats:
        """Give each subgroup's death rate over everybody's, under the mix of subgroups at `time`."""
        return _relative_deaths(self.ratios, self.by_own_table, self.mix.among_subgroups(time))


def _relative_deaths(ratios: Floats, by_own_table: Floats, mix: Floats) -> Floats:
    """Give each subgroup's death rate over everybody's.

    That is `by_own_table` for a subgroup with its own life table. For the others it is their `ratios`, scaled so that
    the ratios of all the subgroups have a mean of 1 under the shares in `mix`.
    """
    return np.where(np.isnan(by_own_table), scaled_to_everybody(ratios, mix), by_own_table)


@dataclass(frozen=True)
class Subgroups:
    """What is known of the sizes and the deaths of a study's subgroups, from which any run's divisions follow."""

    evidence: Evidence
    headcounts: Headcounts
    followed: Followed | None  # only where their ratios of deaths are estimated from follow-up

    @property
    def names(self) -> list[str]:
        return self.evidence.subgroup_names

    def mortality_of(self, name: str) -> str:
        """Say where a subgroup's deaths come from, as in the relation `subgroup_setting`.

        It is its own "life table", the study's stated "ratios", ratios fitted to "follow_up", or everybody's table,
        "shared".
        """
        if name in self.evidence.life:
            return "life table"
        if self.evidence.study.subgroups.mortality:
            return "ratios"
        return "follow_up" if self.followed else "shared"

    @cached_property
    def _everybodys_tables(self) -> dict[str, LifeTable]:
        return {sex: self.evidence.life_table(sex) for sex in self.evidence.sexes}

    @cached_property
    def _by_own_tables(self) -> dict[str, Floats]:
        """For each sex, the death rates in each subgroup's own life table over everybody's. Shapes (ages, subgroups).

        The ratio is NaN for a subgroup that has no table, and 1 at an age where either rate is 0.
        """
        by_sex = {sex: np.full((OLDEST + 1, len(self.names)), np.nan) for sex in self.evidence.sexes}
        for name, sex in self.evidence.subgroups:
            if name in self.evidence.life:
                subgroup_rate = self.evidence.life_table(sex, name).rate
                overall_rate = self._everybodys_tables[sex].rate
                both_have_deaths = subgroup_rate * overall_rate > 0
                relative = np.where(both_have_deaths, ratio(subgroup_rate, overall_rate), 1)
                by_sex[sex][:, self.names.index(name)] = relative
        return by_sex

    def of(self, run: Run, time: float) -> dict[str, Division]:
        """Work out how each sex divides among the subgroups in one run, from the counts that are nearest to `time`.

        Each sex's `Division` has the subgroups' shares of the people and their relative death rates, by age. The ratios
        of deaths are fitted to follow-up if that was read, and are otherwise the study's.
        """
        ratios = self.followed.ratios(run.replicate) if self.followed else self._stated_ratios(run)
        divisions = {}
        for sex, table in self._everybodys_tables.items():
            relative_deaths = partial(_relative_deaths, ratios[sex], self._by_own_tables[sex])
            mix = fit_mix(self.headcounts.at(sex, time, run.replicate), table.rate, relative_deaths)
            divisions[sex] = Division(mix, ratios[sex], self._by_own_tables[sex])
        return divisions

    def _stated_ratios(self, run: Run) -> dict[str, Floats]:
        """Give each sex's ratios of deaths (ages, subgroups) as a run's study states them, or 1 where it does not."""
        middle_ages = np.arange(OLDEST + 1) + 0.5
        by_sex = {}
        for sex in self.evidence.sexes:
            stated = run.study.subgroups.ratios(sex)
            by_sex[sex] = np.column_stack([at_ages(stated.get(name, 1), middle_ages) for name in self.names])
        return by_sex

    def life_tables(self, divisions: dict[str, Division], time: float) -> dict[tuple[str, str], LifeTable]:
        """Give a life table for each subgroup and sex, from each sex's division at `time`.

        A subgroup that has a table of its own keeps it. The others get everybody's, with its death rates scaled if
        anything says how theirs differ.
        """
        relative = {sex: division.relative_deaths(time) for sex, division in divisions.items()}
        tables = {}
        for name, sex in self.evidence.subgroups:
            source = self.mortality_of(name)
            if source == "life table":
                tables[name, sex] = self.evidence.life_table(sex, name)
            elif source == "shared":
                tables[name, sex] = self._everybodys_tables[sex]
            else:
                factors = relative[sex][:, self.names.index(name)]
                tables[name, sex] = _with_deaths_scaled(self._everybodys_tables[sex], factors)
        return tables


def _with_deaths_scaled(table: LifeTable, factors: Floats) -> LifeTable:
    """Multiply a life table's death rates by a factor for each age from 0 to 110.

    The last age is open. Its expectancy is 1 over its death rate, and so is divided by the factor.
    """
    return replace(table, hazard=table.hazard * factors[:-1], last_expectancy=table.last_expectancy / factors[-1])


def prepare_subgroups(workspace: Workspace, evidence: Evidence) -> Subgroups | None:
    """Find the sources of the subgroups' sizes and deaths, or give None for a study without subgroups.

    Follow-up is read only if the study states no ratios of deaths, and some subgroup has no life table of its own.
    """
    study = evidence.study
    if not evidence.subgroups:
        return None
    some_lack_tables = any(name not in evidence.life for name in evidence.subgroup_names)
    followed = None
    if study.follow_up and some_lack_tables and not study.subgroups.mortality:
        followed = read_followed(workspace, evidence)
    return Subgroups(evidence, find_headcounts(workspace, evidence), followed)
