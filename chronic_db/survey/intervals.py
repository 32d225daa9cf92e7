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
        chance = weights @ density(angle * (nodes + 1) / 2) * angle / 2
        angle += float((wanted - chance) / density(angle))
    return math.sqrt(freedom) * math.tan(angle)


def t_quantiles(design: Design, shape: tuple[int, ...], subgroups: np.ndarray | None = None) -> Floats:
    """Student's 97.5th percentile for some figures. `subgroups` names each one's, if not all are everybody's."""
    if not design.replicates:
        return np.full(shape, np.nan)
    if subgroups is None:
        return np.full(shape, t_quantile(design.freedom))
    names = np.asarray(subgroups, object)
    quantiles = [t_quantile(design.subgroup_freedom.get(name, design.freedom)) for name in names.ravel()]
    return np.broadcast_to(np.reshape(quantiles, names.shape), shape)


class ReplicateVariance:
    """Gathers replicates of some figures. `ranges` says for each, or for all, `share`, `amount` or `any`.

    Shares go on the arcsine scale and amounts on the square-root scale. Unlike logits and logs, both bear a zero.
    """

    def __init__(self, estimate: Floats, ranges: str | np.ndarray) -> None:
        self._share, self._bounded = np.asarray(ranges) == "share", np.asarray(ranges) != "any"
        self._estimate = estimate
        self._centre = self._scaled(estimate)
        self._squares = np.zeros(estimate.shape)
        self._count = np.zeros(estimate.shape)

    def _scaled(self, values: Floats) -> Floats:
        roots = np.sqrt(np.maximum(values, 0))
        return np.where(self._share, np.arcsin(np.minimum(roots, 1)), np.where(self._bounded, roots, values))

    def add(self, replicates: Floats) -> None:
        """Shape (replicates, ...). NaN is a figure that a replicate could not give."""
        distance = self._scaled(replicates) - self._centre
        known = np.isfinite(distance)
        self._squares += (np.where(known, distance, 0) ** 2).sum(axis=0)
        self._count += known.sum(axis=0)

    def deviation(self, design: Design) -> Floats:
        """On the working scale. NaN where fewer than half the replicates gave a figure."""
        count = np.where(design.has_enough(self._count), self._count, np.nan)
        return design.to_full_size * np.sqrt(self._squares / count)

    def limits(self, design: Design, subgroups: np.ndarray | None = None) -> tuple[Floats, Floats]:
        """`subgroups` names each figure's, if they are not all everybody's."""
        margin = t_quantiles(design, self._estimate.shape, subgroups) * self.deviation(design)
        low, high = (
            np.where(
                self._share,
                np.sin(np.clip(end, 0, np.pi / 2)) ** 2,
                np.where(self._bounded, np.maximum(end, 0) ** 2, end),
            )
            for end in (self._centre - margin, self._centre + margin)
        )
        return np.minimum(low, self._estimate), np.maximum(high, self._estimate)  # against rounding on the way back


def report_failures(workspace: Workspace, place: str, failed: int, design: Design, advice: str) -> None:
    if failed:
        outcome = (
            "there are no intervals"
            if failed > design.replicates / 2
            else "intervals come from the rest, and may be too narrow"
        )
        workspace.warn(
            "failed_replicates",
            place,
            f"{failed:,} of {design.replicates:,} replicates could not be fitted, so {outcome}. {advice}",
        )
