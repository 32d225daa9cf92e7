"""The gaps between subgroups, as figures of each run, so that their limits are taken within each replicate."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from chronic_db.policy.limits import Kind, Limits, with_limits
from chronic_db.policy.run import Figures
from chronic_db.states import Floats, Ints
from chronic_db.stationary.gap_parts import MEASURES
from chronic_db.store.connection import Row
from chronic_db.store.workspace import Workspace, axes
from chronic_db.subgroups.slope_index import slope_index

# The names of figures.
GAP, GAP_CHANGE = "gap", "change in the gap"  # (pairs, scenarios, measures)
SLOPE, SLOPE_CHANGE = "slope index", "change in the slope index"  # (sexes with a ranking, scenarios, measures)
PARTS = "parts of the gap"  # as `gap_parts` gives them


@dataclass(frozen=True)
class Gaps:
    """Which of one run's chains are set against which."""

    chains: list[Row]
    subgroup: Ints  # (pairs,): each subgroup's chain
    reference: Ints  # (pairs,): the chain that it is measured from
    rankings: dict[str, list[int]]  # by sex: its subgroups' chains from the worst off to the best, if they are ranked

    @classmethod
    def among(cls, chains: list[Row], order: list[str]) -> "Gaps":
        """Pair each subgroup's chain with the reference's chain of the same sex, and rank the subgroups.

        `order` names the subgroups from the worst off to the best off, and its last is the reference. If it is empty,
        the reference is everybody and there is no ranking. A sex that has nobody in the reference has no gaps.
        """
        chain_of = {(chain["subgroup"], chain["sex"]): chain["chain"] for chain in chains}
        sexes = [sex for name, sex in chain_of if name == "all"]
        if order:
            names = order
            reference = order[-1]
        else:
            names = list(dict.fromkeys(name for name, _ in chain_of if name != "all"))
            reference = "all"
        compared = [
            (name, sex) for name in names for sex in sexes if (name, sex) in chain_of and (reference, sex) in chain_of
        ]
        rankings = {}
        for sex in sexes:
            ranking = [chain_of[name, sex] for name in order if (name, sex) in chain_of]
            if len(ranking) > 1:
                rankings[sex] = ranking
        return cls(
            chains=chains,
            subgroup=np.array([chain_of[name, sex] for name, sex in compared], int),
            reference=np.array([chain_of[reference, sex] for _, sex in compared], int),
            rankings=rankings,
        )

    def figures(self, total: Floats, sizes: Floats) -> Figures:
        """Give one run's gaps and slope indices of inequality, and how each scenario changes them from the baseline.

        `total` (chains, scenarios, measures) is the run's measures, and `sizes` is each chain's share of its sex.
        """
        gap = total[self.subgroup] - total[self.reference]
        slopes = [slope_index(total[ranking], sizes[ranking]) for ranking in self.rankings.values()]
        slope = np.reshape(slopes, (len(slopes), *total.shape[1:]))
        return {GAP: gap, GAP_CHANGE: gap - gap[:, :1], SLOPE: slope, SLOPE_CHANGE: slope - slope[:, :1]}

    def _of_pairs(self, key: str, chains: Ints) -> np.ndarray:
        """Give the `key` of each of these `chains`, such as its sex, shaped (pairs, 1, 1) to broadcast with a gap."""
        return np.array([self.chains[chain][key] for chain in chains], object)[:, None, None]

    def kinds(self, figures: Figures) -> dict[Any, Kind]:
        """Say how each of the gaps' figures gets its limits, for those that are among a run's `figures`.

        Gaps and slope indices can have either sign, so their range is `any`. Each gap is also labelled with its
        subgroup.
        """
        by_pair = Kind("any", self._of_pairs("subgroup", self.subgroup), of_policy=True)
        kinds = dict.fromkeys((GAP, GAP_CHANGE, PARTS), by_pair)
        kinds |= dict.fromkeys((SLOPE, SLOPE_CHANGE), Kind("any", of_policy=True))
        return {name: kind for name, kind in kinds.items() if name in figures}

    def write(
        self, workspace: Workspace, levels: Mapping[str, list[str]], figures: Figures, limits: Mapping[Any, Limits]
    ) -> None:
        """Write the relations `gap`, `inequality` and `gap_part`, from the survey's `figures` and their `limits`.

        `levels` has the model's names for each `scenario`, `measure` and `condition`.
        """
        subgroup_keys = {key: self._of_pairs(key, self.subgroup) for key in ("subgroup", "sex")}
        reference_key = {"reference": self._of_pairs("subgroup", self.reference)}
        measure_keys = axes(scenario=levels["scenario"], measure=levels["measure"])
        columns = with_limits(figures, limits, GAP, "difference")
        columns |= with_limits(figures, limits, GAP_CHANGE, "change", "change_")
        workspace.write("gap", subgroup_keys | reference_key | measure_keys | columns)

        sex_key = {"sex": np.array(list(self.rankings), object)[:, None, None]}
        columns = with_limits(figures, limits, SLOPE, "slope_index")
        columns |= with_limits(figures, limits, SLOPE_CHANGE, "change", "change_")
        workspace.write("inequality", sex_key | measure_keys | columns)

        if PARTS in figures:
            part_keys = axes(measure=MEASURES, condition=[*levels["condition"], None])  # None is the other deaths
            workspace.write("gap_part", subgroup_keys | part_keys | with_limits(figures, limits, PARTS, "years"))
