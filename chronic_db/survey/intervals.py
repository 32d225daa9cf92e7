"""95% limits from the variance among replicates, taken on a scale that keeps them in range."""

import math
from functools import cache

import numpy as np

from chronic_db.states import Floats
from chronic_db.store.workspace import Workspace
from chronic_db.survey.design import Design

NORMAL_95 = 1.645  # the 95th percentile of the normal distribution
_AS_GOOD_AS_NORMAL = 1e7  # degrees of freedom, past which the percentile moves by under a millionth
_NODES = 40  # of Gauss's rule for the integral
_NEWTON_STEPS = 12  # The chance is concave in the angle, so steps from zero never overshoot. Nine reach full precision.


@cache
def t_quantile(freedom: float, one_sided: bool = False) -> float:
    """Give Student's 97.5th percentile, or the 95th. SciPy has it too, but takes a fifth of a second to load.

    With f degrees of freedom and t = sqrt(f) * tan(angle), the density of the angle is proportional to
    cos(angle) ** (f - 1) (Abramowitz and Stegun, section 26.7). Newton's method finds the angle that holds the chance.
    """
    freedom = min(max(freedom, 1), _AS_GOOD_AS_NORMAL)
    wanted = 0.45 if one_sided else 0.475  # the chance between zero and t
    scale = math.exp(math.lgamma((freedom + 1) / 2) - math.lgamma(freedom / 2)) / math.sqrt(math.pi)
    nodes, weights = np.polynomial.legendre.leggauss(_NODES)

    def density(angles: Floats | float) -> Floats:
        return scale * np.cos(angles) ** (freedom - 1)

    angle = 0.0
    for _ in range(_NEWTON_STEPS):
        points = angle * (nodes + 1) / 2  # Gauss's nodes, moved from between -1 and 1 to between 0 and the angle
        chance = weights @ density(points) * angle / 2
        angle += float((wanted - chance) / density(angle))
    return math.sqrt(freedom) * math.tan(angle)


def t_quantiles(design: Design, shape: tuple[int, ...], subgroups: np.ndarray | None = None) -> Floats:
    """Give Student's 97.5th percentile for each figure in an array of this `shape`, or NaN if there are no replicates.

    A subgroup has its own degrees of freedom. `subgroups` names each figure's subgroup, if not all are for everybody.
    """
    if not design.replicates:
        return np.full(shape, np.nan)
    if subgroups is None:
        return np.full(shape, t_quantile(design.freedom))
    names = np.asarray(subgroups, object)
    quantiles = [t_quantile(design.subgroup_freedom.get(name, design.freedom)) for name in names.ravel()]
    return np.broadcast_to(np.reshape(quantiles, names.shape), shape)


class ReplicateVariance:
    """Keeps a running variance of some figures' replicates around their estimates, and gives 95% limits from it.

    `ranges` says, for each figure or for all, whether it is a `share` from 0 to 1, an `amount` of 0 or more, or `any`
    number. The variance is taken on a working scale that keeps the limits in that range: the arcsine of the square root
    for shares, and the square root for amounts. Unlike logits and logs, both can take a zero.
    """

    def __init__(self, estimate: Floats, ranges: str | np.ndarray) -> None:
        self._is_share = np.asarray(ranges) == "share"
        self._is_bounded = np.asarray(ranges) != "any"
        self._estimate = estimate
        self._centre = self._to_working_scale(estimate)
        self._squares = np.zeros(estimate.shape)
        self._count = np.zeros(estimate.shape)

    def _to_working_scale(self, values: Floats) -> Floats:
        """Take the arcsine of the square root of shares, and the square root of amounts. Leave the rest alone."""
        roots = np.sqrt(np.maximum(values, 0))
        angles = np.arcsin(np.minimum(roots, 1))
        return np.where(self._is_share, angles, np.where(self._is_bounded, roots, values))

    def _from_working_scale(self, scaled: Floats) -> Floats:
        """Undo `_to_working_scale`. A value that is past an end of its range comes back as that end."""
        shares = np.sin(np.clip(scaled, 0, np.pi / 2)) ** 2
        amounts = np.maximum(scaled, 0) ** 2
        return np.where(self._is_share, shares, np.where(self._is_bounded, amounts, scaled))

    def add(self, replicates: Floats) -> None:
        """Count in some more replicates, shaped (replicates, ...). A NaN is a figure that failed, and is left out."""
        distance = self._to_working_scale(replicates) - self._centre
        known = np.isfinite(distance)
        self._squares += (np.where(known, distance, 0) ** 2).sum(axis=0)
        self._count += known.sum(axis=0)

    def deviation(self, design: Design) -> Floats:
        """Give each figure's standard error on the working scale, or NaN where too few replicates gave the figure.

        `_squares` sums the squared distances from the estimate of the `_count` replicates that gave the figure. Their
        root mean square, times `to_full_size`, is the design's standard error. The working scale is the arcsine of the
        square root for shares, and the square root for amounts that cannot be negative.
        """
        count = np.where(design.has_enough(self._count), self._count, np.nan)
        return design.to_full_size * np.sqrt(self._squares / count)

    def limits(self, design: Design, subgroups: np.ndarray | None = None) -> tuple[Floats, Floats]:
        """Give the low and high 95% limits: on the working scale, the estimate ± Student's t * its standard error.

        `subgroups` names each figure's subgroup, for its degrees of freedom, if not all are for everybody.
        """
        margin = t_quantiles(design, self._estimate.shape, subgroups) * self.deviation(design)
        low = self._from_working_scale(self._centre - margin)
        high = self._from_working_scale(self._centre + margin)
        # Rounding on the way back from the working scale must not put a limit on the wrong side of the estimate.
        return np.minimum(low, self._estimate), np.maximum(high, self._estimate)


def report_failures(workspace: Workspace, place: str, failed: int, design: Design, advice: str) -> None:
    """Warn that so many replicates `failed`, if any did, and say what that does to the intervals."""
    if not failed:
        return
    if design.has_enough(np.array(design.replicates - failed)):
        outcome = "intervals come from the rest, and may be too narrow"
    else:
        outcome = "there are no intervals"
    message = f"{failed:,} of {design.replicates:,} replicates could not be fitted, so {outcome}. {advice}"
    workspace.warn("failed_replicates", place, message)
