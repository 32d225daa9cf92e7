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
from chronic_db.study.policy_keys import Change, Scenario
from chronic_db.study.scenarios import every_scenario

# These fields of `Factors` have an axis of conditions. They are in the order of `Change.factors`.
_BY_CONDITION = ("on_onset", "on_deaths", "on_excess", "on_recovery", "uncured")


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
        """Make factors that change nothing, for n conditions, with `shape` as their leading axes."""
        by_condition = {name: np.ones((*shape, n)) for name in _BY_CONDITION}
        return cls(**by_condition, on_other_deaths=np.ones(shape))

    @classmethod
    def stacked(cls, several: Sequence["Factors"]) -> "Factors":
        """Join several sets of factors, such as one for each scenario, along a new first axis."""
        by_field = zip(*[factors.parts for factors in several])
        return cls(*[np.stack(arrays) for arrays in by_field])

    @property
    def parts(self) -> tuple[Floats, ...]:
        """All six arrays, in the order of the fields."""
        return self.on_onset, self.on_deaths, self.on_excess, self.on_recovery, self.uncured, self.on_other_deaths

    def __getitem__(self, index: Any) -> "Factors":
        """Index the leading axes of every array, leaving the axis of conditions whole."""
        if not isinstance(index, tuple):
            index = (index,)
        by_condition = {name: getattr(self, name)[*index, :] for name in _BY_CONDITION}
        return Factors(**by_condition, on_other_deaths=self.on_other_deaths[index])

    def flattened(self) -> "Factors":
        """Merge the leading axes into one."""
        n = self.on_onset.shape[-1]
        by_condition = {name: getattr(self, name).reshape(-1, n) for name in _BY_CONDITION}
        return Factors(**by_condition, on_other_deaths=self.on_other_deaths.ravel())

    def recovery(self, baseline: Floats, years: Floats | float) -> Floats:
        """Give a scenario's hazard of recovery (..., n) over a span of `years`, from the baseline's over that span.

        hazard = on_recovery * baseline - years * ln(uncured)
        """
        return self.on_recovery * baseline - years * np.log(self.uncured)

    def as_columns(self) -> tuple[Arrays, Flags]:
        """Lay the factors out as columns of a table whose last key is `mask`, and flag the rows that change anything.

        Each condition has a row under its mask. Before them comes a row with mask 0, whose `on_deaths` is the factor on
        the deaths that no condition explains, and whose other factors are 1.
        """
        on_other_deaths = self.on_other_deaths[..., None]
        columns = {}
        for name in _BY_CONDITION:
            at_mask_zero = on_other_deaths if name == "on_deaths" else np.ones_like(on_other_deaths)
            columns[name] = np.concatenate([at_mask_zero, getattr(self, name)], axis=-1)
        changing = np.any([column != 1 for column in columns.values()], axis=0)
        condition_masks = 1 << np.arange(self.on_onset.shape[-1])
        columns["mask"] = np.append(OTHER_DEATHS, condition_masks)
        return columns, changing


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
        """For each scenario, whether its change for everybody is taken as the sum of the subgroups' changes."""
        return np.isin(self.names, self.evidence.study.summed_scenarios)

    def factors(self, run: Run, group: int, moments: Moments) -> Factors:
        """Give every scenario's factors on the rates of one subgroup and sex. Changes to the same rate multiply.

        The leading axes are (scenarios, periods...). `group` is a place in `self.groups`, and `moments` are the ages
        and times that stand for the model's periods.
        """
        subgroup, sex = self.groups[group]
        multipliers = self.evidence.design.multipliers(run.replicate) if self.exposures else np.ones(1)
        risk_burdens = list(burdens(run.study, self.exposures, multipliers, subgroup, sex, moments.age.ravel()))
        definitions = every_scenario(run.study)
        scenarios = [definitions[name].within(subgroup) for name in self.names]
        factors = Factors.stacked([self._of_scenario(scenario, risk_burdens, sex, moments) for scenario in scenarios])
        # A run that measures only direct gains has further factors, which cancel effects by way of other conditions.
        if run.further_on_onset:
            return replace(factors, on_onset=factors.on_onset * run.further_on_onset[group])
        return factors

    def participants(self, run: Run, group: int, scenario: Scenario, moments: Moments) -> Floats:
        """Give the share of one group's people who take part in a scenario's programme, at each point of `moments`.

        Changes to rates are taken to cover the same people, so the largest coverage counts. Moves between a risk
        factor's levels take different people, so their shares add up. The result is the larger of the two, up to 1.
        """
        subgroup, sex = self.groups[group]
        covered = np.zeros(moments.shape)
        moved = np.zeros(moments.shape)
        for change in scenario.within(subgroup).changes:
            reached = change.covered * moments.reached_by(change, sex)
            if change.condition:
                covered = np.maximum(covered, reached)
            else:
                exposure = self.exposures[change.factor]
                totals = exposure.totals(self.evidence.design.multipliers(run.replicate))
                by_level = exposure.shares(totals, subgroup, sex, moments.age.ravel())
                at_origin = by_level[:, exposure.levels.index(change.origin)].reshape(moments.age.shape)
                moved += change.share * reached * at_origin
        return np.minimum(np.maximum(covered, moved), 1)

    def _of_scenario(self, scenario: Scenario, risk_burdens: list[Burden], sex: str, moments: Moments) -> Factors:
        """Give one scenario's factors in each period, as the mean of its factors at the period's points.

        Where only a part s of a change's effect holds, its factor f becomes  1 + s * (f - 1).

        The points are a few ages and times within each period. A change either names a condition, or moves people
        between the levels of a risk factor. Each of `risk_burdens` says how one risk factor raises one rate.
        """
        at_points = Factors.ones(moments.shape, len(self.conditions))
        for change in scenario.changes:
            if not change.condition:
                continue
            strength = moments.strength(change, sex)
            bit = self.conditions.index(change.condition)
            for on_rate, factor in zip(at_points.parts, change.factors):
                if factor != 1:
                    on_rate[..., bit] *= 1 + strength * (factor - 1)
        for burden in risk_burdens:
            moves = [change for change in scenario.changes if change.factor == burden.factor]
            if not moves:
                continue
            if burden.mask == OTHER_DEATHS:
                at_points.on_other_deaths[...] *= _factor_of_moves(moves, burden, sex, moments)
            elif burden.bit < len(self.conditions):  # Otherwise this model does not have the condition.
                at_points.on_onset[..., burden.bit] *= _factor_of_moves(moves, burden, sex, moments)
        # Adding the few points up one by one is far quicker than NumPy's mean along so short an axis.
        *periods, points = moments.shape
        by_point = [np.moveaxis(array, len(periods), 0) for array in at_points.parts]
        return Factors(*[sum(array[1:], array[0]) / points for array in by_point])


def _factor_of_moves(moves: list[Change], burden: Burden, sex: str, moments: Moments) -> Floats:
    """Give the factor on the `burden`'s rate, at each point, from moves between the levels of its risk factor.

    The moves' effects add up, and each comes in along a straight line over the lag:

        factor = 1 + the sum over moves of strength * min(years under the move / lag, 1) * whole effect

    A point is an age and time in `moments`. The strength, from 0 to 1, is how much of a move's effect holds there.
    """
    factor = np.ones(moments.shape)
    for move in moves:
        phased_in = np.clip(moments.years_under(move) / burden.lag, 0, 1) if burden.lag else 1
        whole_effect = burden.of_move(move).reshape(moments.age.shape)
        factor += moments.strength(move, sex) * phased_in * whole_effect
    return np.maximum(factor, 0)


def changed_deaths(rates: Floats, factors: Factors) -> Floats:
    """Give each state's death rate (..., 2**n) under a scenario, from the baseline's. The leading axes broadcast.

    1. For each condition, with h the rate of a state that has it and h' that of the same state without it,
       h becomes h' + on_excess * (h - h'). That never takes a state below the healthy.
    2. The healthy's rate is the deaths that no condition explains, which every state has. They are multiplied by
       on_other_deaths.
    3. The whole rate of a state is multiplied by on_deaths for each condition that it has.

    The order of the conditions does not matter. sql/temporary/stationary/yearly_survival.sql is the same rule.
    """
    changed = rates * np.ones_like(factors.on_other_deaths)[..., None]  # a copy, with the factors' leading axes too
    healthy = rates[..., :1]
    for bit in _changed_bits(factors.on_excess):
        without, with_it = halves(changed, bit)
        with_it[...] = without + factors.on_excess[..., bit, None, None] * (with_it - without)
    changed = np.maximum(changed, np.minimum(rates, healthy))
    if (factors.on_other_deaths != 1).any():
        other_deaths = np.minimum(healthy, changed)
        changed += (factors.on_other_deaths[..., None] - 1) * other_deaths
    for bit in _changed_bits(factors.on_deaths):
        _, with_it = halves(changed, bit)
        with_it *= factors.on_deaths[..., bit, None, None]
    return changed


def _changed_bits(factors: Floats) -> list[int]:
    """List the bits of the conditions whose factor (..., n) is anywhere other than 1."""
    leading_axes = tuple(range(factors.ndim - 1))
    is_changed = (factors != 1).any(axis=leading_axes)
    return np.flatnonzero(is_changed).tolist()
