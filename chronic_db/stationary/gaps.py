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
    own: Ints  # (pairs,): each subgroup's chain
    reference: Ints  # (pairs,): the chain that it is measured from
    rankings: dict[str, list[int]]  # by sex: its subgroups' chains from the worst off to the best off, if any are so

    @classmethod
    def among(cls, chains: list[Row], order: list[str]) -> "Gaps":
        """A sex that has nobody in the reference subgroup has no gaps."""
        number = {(chain["subgroup"], chain["sex"]): chain["chain"] for chain in chains}
        names = order or list(dict.fromkeys(name for name, _ in number if name != "all"))
        sexes, reference = [sex for name, sex in number if name == "all"], order[-1] if order else "all"
        pairs = [
            (number[name, sex], number[reference, sex])
            for name in names
            for sex in sexes
            if (name, sex) in number and (reference, sex) in number
        ]
        ranked = {sex: [number[name, sex] for name in order if (name, sex) in number] for sex in sexes}
        own, references = np.array(pairs, int).reshape(-1, 2).T
        return cls(chains, own, references, {sex: ranking for sex, ranking in ranked.items() if len(ranking) > 1})

    def figures(self, total: Floats, sizes: Floats) -> Figures:
        """From one run's measures (chains, scenarios, measures), and its chains' shares of the people."""
        gap = total[self.own] - total[self.reference]
        slopes = [slope_index(total[ranking], sizes[ranking]) for ranking in self.rankings.values()]
        slope = np.reshape(slopes, (len(slopes), *total.shape[1:]))
        return {GAP: gap, GAP_CHANGE: gap - gap[:, :1], SLOPE: slope, SLOPE_CHANGE: slope - slope[:, :1]}

    def _of_pairs(self, key: str, chains: Ints) -> np.ndarray:
        """A column of `chain`, in an array that broadcasts to a figure by pair."""
        return np.array([self.chains[chain][key] for chain in chains], object)[:, None, None]

    def kinds(self, figures: Figures) -> dict[Any, Kind]:
        by_pair = Kind("any", self._of_pairs("subgroup", self.own), of_policy=True)
        kinds = dict.fromkeys((GAP, GAP_CHANGE, PARTS), by_pair)
        kinds |= dict.fromkeys((SLOPE, SLOPE_CHANGE), Kind("any", of_policy=True))
        return {name: kind for name, kind in kinds.items() if name in figures}

    def write(
        self, workspace: Workspace, levels: Mapping[str, list[str]], figures: Figures, limits: Mapping[Any, Limits]
    ) -> None:
        """`levels` are the model's names of each `scenario`, `measure` and `condition`."""
        whose = {key: self._of_pairs(key, self.own) for key in ("subgroup", "sex")}
        measured = axes(scenario=levels["scenario"], measure=levels["measure"])
        columns = with_limits(figures, limits, GAP, "difference")
        columns |= with_limits(figures, limits, GAP_CHANGE, "change", "change_")
        workspace.write("gap", whose | {"reference": self._of_pairs("subgroup", self.reference)} | measured | columns)

        columns = with_limits(figures, limits, SLOPE, "slope_index")
        columns |= with_limits(figures, limits, SLOPE_CHANGE, "change", "change_")
        workspace.write(
            "inequality", {"sex": np.array(list(self.rankings), object)[:, None, None]} | measured | columns
        )

        if PARTS in figures:
            keys = axes(measure=MEASURES, condition=[*levels["condition"], None])
            workspace.write("gap_part", whose | keys | with_limits(figures, limits, PARTS, "years"))
