"""What exposure to a risk factor does to the rates, and what moving people between its levels does.

With shares p by level among the people free of a condition, its onset is proportional to  sum(p * RR).  A move of the
share m of level a to level b therefore multiplies it by

    1 + m * p(a) * (RR(b) - RR(a)) / sum(p * RR)
"""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass

import numpy as np

from chronic_db.policy.exposure import Exposure
from chronic_db.states import Floats
from chronic_db.study.by_age import at_ages
from chronic_db.study.policy_keys import Change
from chronic_db.study.schema import Study

OTHER_DEATHS = 0  # In place of a condition's mask, this means the deaths that no condition explains.


@dataclass(frozen=True)
class Burden:
    """How one risk factor raises the onset of one condition, or deaths from other causes. Shapes (ages, levels)."""

    factor: str
    mask: int  # the condition's, or OTHER_DEATHS
    lag: float  # the years that a change in exposure takes to have its whole effect
    levels: list[str]
    shares: Floats  # at each level, among the people free of the condition
    risks: Floats  # relative to the reference level

    @property
    def bit(self) -> int:
        """The condition's place in the study's `bit_order`."""
        return self.mask.bit_length() - 1

    @property
    def mean_risk(self) -> Floats:
        """The mean relative risk at each age: the sum over levels of share * relative risk."""
        return np.vecdot(self.shares, self.risks)

    @property
    def attributable(self) -> Floats:
        """The share of the rate at each age that would go if everybody were at the reference level."""
        return 1 - 1 / self.mean_risk

    def of_move(self, move: Change) -> Floats:
        """Give the relative change in the rate, at each age, from moving people between two levels, after any lag.

        change = the share of all people who move * (their new relative risk - their old one) / mean relative risk
        """
        origin = self.levels.index(move.origin)
        destination = self.levels.index(move.to)
        moved = move.share * move.covered * self.shares[:, origin]
        change_in_risk = self.risks[:, destination] - self.risks[:, origin]
        return moved * change_in_risk / self.mean_risk


def burdens(
    study: Study, exposures: Mapping[str, Exposure], multipliers: Floats, subgroup: str, sex: str, ages: Floats
) -> Iterator[Burden]:
    """Yield a `Burden` for each risk factor and each rate that it raises, in one subgroup and sex at these `ages`.

    `multipliers` are one replicate's, on the survey's weights. A level with no stated relative risk has one of 1.
    """
    for name, factor in study.risk_factors.items():
        exposure = exposures[name]
        totals = exposure.totals(multipliers)
        targets = [
            (1 << study.bit_order.index(condition), condition, risks)
            for condition, risks in factor.relative_risk.items()
        ]
        if factor.other_deaths:
            targets.append((OTHER_DEATHS, "other_deaths", factor.other_deaths))
        for mask, target, risks in targets:
            by_level = np.column_stack([at_ages(risks.get(level, 1), ages) for level in exposure.levels])
            # Onset is among the people free of the condition, so the shares at each level are theirs. For other deaths
            # the mask is 0, which leaves nobody out.
            shares = exposure.shares(totals, subgroup, sex, ages, mask)
            yield Burden(name, mask, factor.lag.get(target, 0), exposure.levels, shares, by_level)
