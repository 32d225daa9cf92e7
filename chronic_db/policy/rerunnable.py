"""All that the path from a scenario to its worth needs of a model."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from typing import Any, NamedTuple

from chronic_db.policy.factors import Scenarios
from chronic_db.policy.limits import Kind
from chronic_db.policy.run import Figures, Rerun
from chronic_db.states import Floats


class Onset(NamedTuple):
    """One subgroup and sex's onset of each condition, in the run on the survey itself.

    Both arrays are shaped (scenarios, periods..., n), over the model's own periods.
    """

    factors: Floats  # what each scenario multiplies onset by
    incidence: Floats  # among the people free of each condition, on the scale on which those factors act


@dataclass(frozen=True)
class Rerunnable:
    """A fitted model's results, with the means to run it again on other weights or other assumed numbers."""

    name: str  # `stationary` or `cohort`
    scenarios: Scenarios
    per_person: bool  # whether its figures are for one person, and not for a whole population
    estimate: Figures  # of the survey itself
    kinds: Mapping[Any, Kind]  # the figures that get limits
    onset: list[Onset]  # for each group
    effects: Floats  # (n, n): of the column's condition on the row's onset; NaN under a published method
    rerun: Rerun
    replicates: Iterator[Figures]  # the results of `limits.replicate_runs`, which may be under way already
    advice: str  # on what to do when replicates fail

    def both_sexes(self, by_group: Floats, subgroup: str = "all") -> Floats:
        """Put one subgroup's men and women together, from an array shaped (..., groups, scenarios, measures).

        Figures for one person are averaged, and those for a population are added.
        """
        in_subgroup = [name == subgroup for name, _ in self.scenarios.groups]
        by_sex = by_group[..., in_subgroup, :, :]
        return by_sex.mean(axis=-3) if self.per_person else by_sex.sum(axis=-3)
