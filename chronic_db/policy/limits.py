"""95% limits for a model's figures, from its replicates.

Sampling error alone is near enough to normal, so its limits come from the variance. Assumed numbers are drawn on log
and logit scales, which skews the results, so where a study has any, the limits of its gains and costs are percentiles.
"""

import math
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from chronic_db.evidence import Evidence
from chronic_db.policy.run import Figures, Run
from chronic_db.progress import progress
from chronic_db.states import Arrays, Floats
from chronic_db.survey.design import Design
from chronic_db.survey.intervals import ReplicateVariance, t_quantiles


class Limits(NamedTuple):
    """Both are NaN where there are too few replicates."""

    low: Floats
    high: Floats


def with_limits(figures: Figures, limits: Mapping[Any, Limits], name: Any, column: str, prefix: str = "") -> Arrays:
    """One figure as a table's `column`, beside the columns `low` and `high`, whose names may have a `prefix`."""
    return {column: figures[name], f"{prefix}low": limits[name].low, f"{prefix}high": limits[name].high}


class Kind(NamedTuple):
    """How one of a run's figures gets its limits."""

    range: Any = "amount"  # `share`, `amount` or `any`: for all of it, or in an array that broadcasts to it
    subgroups: Any = None  # the names of its subgroups in such an array, if it is not all for everybody
    of_policy: bool = False  # whether it is a gain or a cost, or has them in it


@dataclass(frozen=True)
class Doubt:
    limits: dict[Any, Limits]
    replicates: Figures  # of the figures `of_policy`, on a new first axis


def find_doubt(
    label: str, evidence: Evidence, estimate: Figures, kinds: Mapping[Any, Kind], results: Iterator[Figures]
) -> Doubt:
    """Give limits to each figure that `kinds` names, from the `results` of `replicate_runs`.

    `label` is for the progress bar.
    """
    design = evidence.design
    variances = {
        name: ReplicateVariance(estimate[name], kind.range) for name, kind in kinds.items() if not kind.of_policy
    }
    kept = {name: np.zeros((design.replicates, *estimate[name].shape)) for name in kinds if name not in variances}
    with progress(label, design.replicates) as advance:
        for number, figures in enumerate(_replicates(evidence, {name: estimate[name] for name in kinds}, results)):
            for name, variance in variances.items():
                variance.add(figures[name][None])
            for name, replicates in kept.items():
                replicates[number] = figures[name]
            advance(1)
    limits = {name: Limits(*variance.limits(design, kinds[name].subgroups)) for name, variance in variances.items()}
    for name, replicates in kept.items():
        found = policy_limits(evidence, estimate[name], replicates, kinds[name])
        limits[name] = keeping_sign(found, estimate[name], as_draws(design, estimate[name], replicates))
    return Doubt(limits, kept)


def replicate_runs(evidence: Evidence) -> list[Run]:
    """List the runs that the limits need: each replicate, with its own draw of the assumed numbers."""
    runs = [Run(replicate, evidence.assumed(replicate)) for replicate in range(evidence.design.replicates)]
    if _assumptions_run_apart(evidence):
        return [one for run in runs for one in (Run(None, run.study), run)]
    return runs


def _assumptions_run_apart(evidence: Evidence) -> bool:
    """Say whether each replicate's assumptions are also run by themselves, on the survey's own weights.

    A jackknife or Fay replicate lies only a fraction of a standard error from the estimate, and is later scaled up. A
    draw of the assumptions is at full size already, and must be to show its skew. So for those designs, what the
    assumptions do is found apart, and scaled down to match.
    """
    design = evidence.design
    return bool(design.replicates and evidence.study.assumptions) and not math.isclose(design.to_full_size, 1)


def _replicates(evidence: Evidence, estimate: Figures, results: Iterator[Figures]) -> Iterator[Figures]:
    """Give each replicate's figures, from the results of `replicate_runs`."""
    design = evidence.design
    if not design.replicates:
        return
    if not _assumptions_run_apart(evidence):
        yield from results
        return
    for assumed, resampled in zip(results, results):
        yield {
            name: own + (assumed[name] - own) / design.to_full_size + (resampled[name] - assumed[name])
            for name, own in estimate.items()
        }


def as_draws(design: Design, estimate: Floats, replicates: Floats) -> Floats:
    """Scale replicates' distances from the estimate to the full variance, so that they show what may be true."""
    return estimate + design.to_full_size * (replicates - estimate)


def policy_limits(evidence: Evidence, estimate: Floats, replicates: Floats, kind: Kind) -> Limits:
    """From replicates on the first axis, by percentiles if the study has assumptions and otherwise by the variance."""
    design = evidence.design
    if not evidence.study.assumptions or not design.replicates:
        variance = ReplicateVariance(estimate, kind.range)
        variance.add(replicates)
        return Limits(*variance.limits(design, kind.subgroups))
    reach = t_quantiles(design, estimate.shape, kind.subgroups)
    draws = as_draws(design, estimate, replicates)
    low, high = _lower_percentile(estimate, draws, reach), -_lower_percentile(-estimate, -draws, reach)
    enough = design.has_enough(np.isfinite(draws).sum(axis=0))
    least, most = np.where(np.equal(kind.range, "any"), -np.inf, 0), np.where(np.equal(kind.range, "share"), 1, np.inf)
    low, high = np.clip(low, least, estimate), np.clip(high, estimate, most)
    return Limits(np.where(enough, low, np.nan), np.where(enough, high, np.nan))


def _lower_percentile(estimate: Floats, draws: Floats, reach: Floats) -> Floats:
    """The value that lies `reach` standard deviations below the middle of the draws, on their own normal scores.

    Of m draws, the k-th lowest stands at the percentile (k - 3/8) / (m + 1/4) (Blom, 1958). Where there are too few
    draws for the percentile that is wanted, the line from the estimate through the lowest of them is carried on.
    """
    from scipy.special import ndtr, ndtri

    ordered, count = np.sort(draws, axis=0), np.maximum(np.isfinite(draws).sum(axis=0), 2)  # NaN sorts last
    rank = ndtr(-reach) * (count + 1 / 4) + 3 / 8
    whole_rank = np.maximum(rank, 1).astype(int)
    below, above = (np.take_along_axis(ordered, place[None], axis=0)[0] for place in (whole_rank - 1, whole_rank))
    between_draws = below + (rank - whole_rank) * (above - below)
    reach_of_lowest = -ndtri((1 - 3 / 8) / (count + 1 / 4))
    past_draws = estimate + (ordered[0] - estimate) * reach / reach_of_lowest
    return np.where(rank >= 1, between_draws, past_draws)


def keeping_sign(limits: Limits, estimate: Floats, draws: Floats) -> Limits:
    """Stop a limit at zero if neither the estimate nor any draw lies beyond it."""
    never_below = (estimate >= 0) & ~(draws < 0).any(axis=0)
    never_above = (estimate <= 0) & ~(draws > 0).any(axis=0)
    low = np.where(never_below, np.maximum(limits.low, 0), limits.low)
    return Limits(low, np.where(never_above, np.minimum(limits.high, 0), limits.high))
