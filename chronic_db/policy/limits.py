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
    """The low and high 95% limits of some figures. Both are NaN where there are too few replicates."""

    low: Floats
    high: Floats


def with_limits(figures: Figures, limits: Mapping[Any, Limits], name: Any, column: str, prefix: str = "") -> Arrays:
    """Give the figure called `name` as a table's `column`, with its limits as `low` and `high` after any `prefix`."""
    return {column: figures[name], f"{prefix}low": limits[name].low, f"{prefix}high": limits[name].high}


class Kind(NamedTuple):
    """How one of a run's figures gets its limits."""

    range: Any = "amount"  # `share`, `amount` or `any`: for all of it, or in an array that broadcasts to it
    subgroups: Any = None  # the names of its subgroups in such an array, if it is not all for everybody
    of_policy: bool = False  # whether it is a gain or a cost, or has them in it


@dataclass(frozen=True)
class Doubt:
    """The limits of a model's figures, by name, and the replicates of those that the appraisal needs again."""

    limits: dict[Any, Limits]
    replicates: Figures  # of the figures `of_policy`, on a new first axis


def find_doubt(
    label: str, evidence: Evidence, estimate: Figures, kinds: Mapping[Any, Kind], results: Iterator[Figures]
) -> Doubt:
    """Give limits to each figure that `kinds` names, from the `results` of `replicate_runs`.

    Most figures need only a running variance. Gains and costs may need percentiles, so all their replicates are kept.
    `label` is for the progress bar.
    """
    design = evidence.design
    variances = {}
    kept = {}
    for name, kind in kinds.items():
        if kind.of_policy:
            kept[name] = np.zeros((design.replicates, *estimate[name].shape))
        else:
            variances[name] = ReplicateVariance(estimate[name], kind.range)

    wanted = {name: estimate[name] for name in kinds}
    with progress(label, design.replicates) as advance:
        for number, figures in enumerate(_replicates(evidence, wanted, results)):
            for name, variance in variances.items():
                variance.add(figures[name][None])
            for name, replicates in kept.items():
                replicates[number] = figures[name]
            advance(1)

    limits = {name: Limits(*variance.limits(design, kinds[name].subgroups)) for name, variance in variances.items()}
    for name, replicates in kept.items():
        either_sign = policy_limits(evidence, estimate[name], replicates, kinds[name])
        draws = as_draws(design, estimate[name], replicates)
        limits[name] = keeping_sign(either_sign, estimate[name], draws)
    return Doubt(limits, kept)


def replicate_runs(evidence: Evidence) -> list[Run]:
    """List the runs that the limits need: each replicate, with its own draw of the assumed numbers.

    Where the assumptions must run apart, each replicate follows a run of the same draw on the survey's own weights.

    That is so for jackknife and Fay replicates, whose sampling error must be scaled up without the assumptions' effect.
    """
    runs = []
    for replicate in range(evidence.design.replicates):
        study = evidence.assumed(replicate)
        if _assumptions_run_apart(evidence):
            runs.append(Run(None, study))
        runs.append(Run(replicate, study))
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
    """Give each replicate's figures, from the results of `replicate_runs`.

    Where the assumptions run apart, a replicate has two results. Its figure is then the estimate, plus what the
    assumptions do, scaled down to the size of this design's replicates, plus what resampling does.
    """
    design = evidence.design
    if not design.replicates:
        return
    if not _assumptions_run_apart(evidence):
        yield from results
        return
    for assumed, resampled in zip(results, results):  # This takes the results two at a time.
        figures = {}
        for name, estimated in estimate.items():
            from_assumptions = (assumed[name] - estimated) / design.to_full_size
            from_sampling = resampled[name] - assumed[name]
            figures[name] = estimated + from_assumptions + from_sampling
        yield figures


def as_draws(design: Design, estimate: Floats, replicates: Floats) -> Floats:
    """Scale replicates' distances from the estimate to the full variance, so that they show what may be true."""
    return estimate + design.to_full_size * (replicates - estimate)


def policy_limits(evidence: Evidence, estimate: Floats, replicates: Floats, kind: Kind) -> Limits:
    """Give the limits of gains or costs, from their replicates on the first axis.

    They are percentiles if the study has assumed numbers, and otherwise come from the variance. They stay within the
    range of their `kind`, and always hold the estimate between them.
    """
    design = evidence.design
    if not evidence.study.assumptions or not design.replicates:
        variance = ReplicateVariance(estimate, kind.range)
        variance.add(replicates)
        return Limits(*variance.limits(design, kind.subgroups))
    # The percentiles lie as far out as Student's t reaches, so that few degrees of freedom still widen them.
    reach = t_quantiles(design, estimate.shape, kind.subgroups)
    draws = as_draws(design, estimate, replicates)
    low = _lower_percentile(estimate, draws, reach)
    high = -_lower_percentile(-estimate, -draws, reach)
    least = np.where(np.equal(kind.range, "any"), -np.inf, 0)
    most = np.where(np.equal(kind.range, "share"), 1, np.inf)
    low = np.clip(low, least, estimate)
    high = np.clip(high, estimate, most)
    enough = design.has_enough(np.isfinite(draws).sum(axis=0))
    return Limits(np.where(enough, low, np.nan), np.where(enough, high, np.nan))


def _lower_percentile(estimate: Floats, draws: Floats, reach: Floats) -> Floats:
    """Give the percentile of the draws that, in a normal distribution, is `reach` standard deviations below the mean.

    For example, a reach of 1.96 gives the 2.5th percentile. Of m draws, the k-th lowest stands at the percentile
    (k - 3/8) / (m + 1/4) (Blom, 1958), and a percentile between two draws is interpolated. Where there are too few
    draws for the percentile that is wanted, the line from the estimate through the lowest of them is carried on.
    """
    from scipy.special import ndtr, ndtri  # the normal distribution function, and its inverse

    ordered = np.sort(draws, axis=0)  # A failed draw is NaN, which sorts last.
    count = np.maximum(np.isfinite(draws).sum(axis=0), 2)
    percentile = ndtr(-reach)
    rank = percentile * (count + 1 / 4) + 3 / 8  # The lowest draw has rank 1.

    whole_rank = np.maximum(rank, 1).astype(int)
    below = np.take_along_axis(ordered, whole_rank[None] - 1, axis=0)[0]
    above = np.take_along_axis(ordered, whole_rank[None], axis=0)[0]
    between_draws = below + (rank - whole_rank) * (above - below)

    percentile_of_lowest = (1 - 3 / 8) / (count + 1 / 4)
    reach_of_lowest = -ndtri(percentile_of_lowest)
    past_draws = estimate + (ordered[0] - estimate) * reach / reach_of_lowest
    return np.where(rank >= 1, between_draws, past_draws)


def keeping_sign(limits: Limits, estimate: Floats, draws: Floats) -> Limits:
    """Stop a limit at zero if neither the estimate nor any draw lies beyond it."""
    never_below = (estimate >= 0) & ~(draws < 0).any(axis=0)
    never_above = (estimate <= 0) & ~(draws > 0).any(axis=0)
    low = np.where(never_below, np.maximum(limits.low, 0), limits.low)
    high = np.where(never_above, np.minimum(limits.high, 0), limits.high)
    return Limits(low, high)
