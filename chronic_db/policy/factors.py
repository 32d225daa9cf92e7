"""A scenario as factors on the rates, and what those factors do to the death rate of each state."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from chronic_db.evidence import Evidence
from chronic_db.policy.effects import OTHER_DEATHS, Burden, burdens
from chronic_db.policy.exposure import Exposure
from chronic_db.policy.moments import Moments
from chronic_db.policy.run import Run
from chronic_db.states import Arrays, Flags, Floats, halves
from chronic_db.study.scenarios import every_scenario
from chronic_db.study.schema import Change, Scenario

_BY_CONDITION = ("on_onset", "on_deaths", "on_excess", "on_recovery", "uncured")  # as in `Change.factors`


@dataclass(frozen=True)
class Factors:
    """What the baseline's rates are multiplied by. The leading axes are the scenarios and a model's periods."""

    on_onset: Floats  # (..., n): on each condition's onset
    on_deaths: Floats  # (..., n): on all the deaths of people with each condition
    on_excess: Floats  # (..., n): on the deaths that each condition adds
    on_recovery: Floats  # (..., n): on recovery from each condition
    uncured: Floats  # (..., n): the share of each condition's cases whom a year of any cure leaves with it
    on_other_deaths: Floats  # (...): on the deaths that no condition explains

    @classmethod
    def ones(cls, shape: tuple[int, ...], n: int) -> "Factors":
        return cls(*[*(np.ones((*shape, n)) for _ in _BY_CONDITION), np.ones(shape)])

    @classmethod
    def stacked(cls, several: Sequence["Factors"]) -> "Factors":
        """Put several on a new first axis."""
        return cls(*(np.stack(parts) for parts in zip(*(one.parts for one in several))))

    @property
    def parts(self) -> tuple[Floats, ...]:
        return *(getattr(self, name) for name in _BY_CONDITION), self.on_other_deaths

    def __getitem__(self, index: Any) -> "Factors":
        """Index the leading axes."""
        index = index if isinstance(index, tuple) else (index,)
        return Factors(*[*(part[*index, :] for part in self.parts[:-1]), self.on_other_deaths[index]])

    def flattened(self) -> "Factors":
        """Merge the leading axes into one."""
        return Factors(*[*(part.reshape(-1, part.shape[-1]) for part in self.parts[:-1]), self.on_other_deaths.ravel()])

    def recovery(self, baseline: Floats, years: Floats | float) -> Floats:
        """The hazard of recovery (..., n) over a span of `years`:  factor * the baseline's - years * ln(uncured)."""
        return self.on_recovery * baseline - years * np.log(self.uncured)

    def as_columns(self) -> tuple[Arrays, Flags]:
        """Columns for a table whose last key is a condition's `mask`, and which of its rows change anything.

        Mask 0 stands for the deaths that no condition explains.
        """
        other_deaths, unchanged = self.on_other_deaths[..., None], np.ones_like(self.on_other_deaths[..., None])
        columns = {
            name: np.concatenate([other_deaths if name == "on_deaths" else unchanged, part], axis=-1)
            for name, part in zip(_BY_CONDITION, self.parts)
        }
        changing = np.any([column != 1 for column in columns.values()], axis=0)
        masks = np.append(OTHER_DEATHS, 1 << np.arange(self.on_onset.shape[-1]))
        return columns | {"mask": masks}, changing


@dataclass(frozen=True)
class Scenarios:
    """The scenarios that one model runs, led by the baseline."""

    evidence: Evidence
    names: list[str]
    conditions: list[str]  # the model's, in the order of their bits
    exposures: Mapping[str, Exposure]
    groups: list[tuple[str, str]]  # each subgroup and sex that the model follows
    sizes: Sequence[float] = ()  # in the forecast: each group's share of its sex's people at the start

    @property
    def summed(self) -> Flags:
        """Which of them give everybody the sum of the subgroups' changes."""
        return np.isin(self.names, self.evidence.study.summed_scenarios)

    def factors(self, run: Run, group: int, moments: Moments) -> Factors:
        """Give every scenario's factors on the rates of one subgroup and sex. Changes to the same rate multiply.

        The leading axes are (scenarios, periods...).
        """
        subgroup, sex = self.groups[group]
        multipliers = self.evidence.design.multipliers(run.replicate) if self.exposures else np.ones(1)
        found = list(burdens(run.study, self.exposures, multipliers, subgroup, sex, moments.age.ravel()))
        scenarios = every_scenario(run.study)
        own = [scenarios[name].within(subgroup) for name in self.names]
        factors = Factors.stacked([self._of_scenario(scenario, found, sex, moments) for scenario in own])
        if run.further_on_onset:
            return replace(factors, on_onset=factors.on_onset * run.further_on_onset[group])
        return factors

    def participants(self, run: Run, group: int, scenario: Scenario, moments: Moments) -> Floats:
        """The share of the people at each point who take part in a scenario's programme.

        Changes to rates are taken to cover the same people, as far as they can. Moves take different people.
        """
        subgroup, sex = self.groups[group]
        covered, moved = np.zeros((2, *moments.shape))
        for change in scenario.within(subgroup).changes:
            reached = change.covered * moments.reached_by(change, sex)
            if change.condition:
                covered = np.maximum(covered, reached)
            else:
                exposure = self.exposures[change.factor]
                totals = exposure.totals(self.evidence.design.multipliers(run.replicate))
                at_level = exposure.shares(totals, subgroup, sex, moments.age.ravel())
                moved += (
                    change.share
                    * reached
                    * at_level[:, exposure.levels.index(change.origin)].reshape(moments.age.shape)
                )
        return np.minimum(np.maximum(covered, moved), 1)

    def _of_scenario(self, scenario: Scenario, found: list[Burden], sex: str, moments: Moments) -> Factors:
        at_points = Factors.ones(moments.shape, len(self.conditions))
        for change in scenario.changes:
            if change.condition:
                strength, bit = moments.strength(change, sex), self.conditions.index(change.condition)
                for on_rate, factor in zip(at_points.parts, change.factors):
                    if factor != 1:
                        on_rate[..., bit] *= 1 + strength * (factor - 1)
        for burden in found:
            moves = [change for change in scenario.changes if change.factor == burden.factor]
            if moves and burden.mask == OTHER_DEATHS:
                at_points.on_other_deaths[...] *= _factor_of_moves(moves, burden, sex, moments)
            elif moves and burden.bit < len(self.conditions):
                at_points.on_onset[..., burden.bit] *= _factor_of_moves(moves, burden, sex, moments)
        points = len(moments.shape) - 1
        return Factors(*(part.mean(axis=points) for part in at_points.parts))


def _factor_of_moves(moves: list[Change], burden: Burden, sex: str, moments: Moments) -> Floats:
    """Moves between one risk factor's levels add up. Each comes in along a straight line over the lag:

    factor = 1 + the sum over moves of (its whole effect) * min(years under it / lag, 1)
    """
    factor = np.ones(moments.shape)
    for move in moves:
        come = np.clip(moments.years_under(move) / burden.lag, 0, 1) if burden.lag else 1
        whole_effect = burden.of_move(move).reshape(moments.age.shape)
        factor += moments.strength(move, sex) * come * whole_effect
    return np.maximum(factor, 0)


def changed_deaths(rates: Floats, factors: Factors) -> Floats:
    """Each state's death rate (..., 2**n) under a scenario, from the baseline's. The leading axes broadcast.

    1. For each condition, with h the rate of a state that has it and h' that of the same state without it,
       h becomes h' + on_excess * (h - h'). That never takes a state below the healthy.
    2. The healthy's rate is the deaths that no condition explains, which every state has. They are multiplied by
       on_other_deaths.
    3. The whole rate of a state is multiplied by on_deaths for each condition that it has.

    The order of the conditions does not matter. sql/temporary/stationary/yearly_survival.sql is the same rule.
    """
    changed = rates * np.ones_like(factors.on_other_deaths)[..., None]
    healthy = rates[..., :1]
    for bit in _changed_bits(factors.on_excess):
        without, with_it = halves(changed, bit)
        with_it[...] = without + factors.on_excess[..., bit, None, None] * (with_it - without)
    changed = np.maximum(changed, np.minimum(rates, healthy))
    if (factors.on_other_deaths != 1).any():
        changed += (factors.on_other_deaths[..., None] - 1) * np.minimum(healthy, changed)
    for bit in _changed_bits(factors.on_deaths):
        _, with_it = halves(changed, bit)
        with_it *= factors.on_deaths[..., bit, None, None]
    return changed


def _changed_bits(factors: Floats) -> list[int]:
    return [bit for bit in range(factors.shape[-1]) if (factors[..., bit] != 1).any()]
