"""The odds ratios of the pairs that a survey asks together, at a given sex and age, however wide its bands are.

    log odds ratio = level + slope * (age - 65) / 10

Within a band, two conditions go together partly because both rise with age. The surface says by how much. So the odds
ratio is the one at which each point's covariance, summed over its single years of age, is what the survey shows.
"""

from dataclasses import dataclass

import numpy as np

from chronic_db.errors import NotConverged
from chronic_db.newton import maximise
from chronic_db.odds import decades_for_odds, share_with_both
from chronic_db.prevalence.joint import bounded
from chronic_db.prevalence.sample import SurveySample
from chronic_db.prevalence.surfaces import Surfaces
from chronic_db.states import Floats, Ints, expit

_PENALTY = np.array([1 / 2**2, 1 / 0.25**2])  # priors of 2 on the level and a quarter on the slope, on the log scale
_TOLERANCE = 1e-4
_EMPTIEST = 1e-12  # no cell of a 2 by 2 table is taken as smaller


@dataclass(frozen=True)
class SeenPairs:
    """A row is a single year of age within a point, as in SurfaceDesign."""

    sample: SurveySample
    pairs: Ints  # (pairs, 2): their bits
    point: Ints  # (rows,)
    share: Floats  # (rows,): of its point's people
    terms: Floats  # (rows, 2): 1, and `decades_for_odds`
    prevalence: Floats  # (n, rows)

    def lines(self, multipliers: Floats) -> Floats:
        """Each pair's level and slope. Shape (pairs, 2)."""
        one, other = self.prevalence[self.pairs.T]
        people, with_one, with_other, with_both = self.sample.pair_counts(multipliers, self.pairs)
        mean_one, mean_other = self._by_point(one), self._by_point(other)
        # The sum, over a point's people, of the product of their two departures from the surface.
        seen = with_both - mean_one * with_other - mean_other * with_one + people * mean_one * mean_other
        terms_of_points = self._by_point(self.terms.T).T

        def derivatives(lines: Floats) -> tuple[Floats, Floats]:
            both = share_with_both(one, other, np.exp(lines @ self.terms.T))
            expected = people * (self._by_point(both) - mean_one * mean_other)
            cells = np.maximum([both, one - both, other - both, 1 - one - other + both], _EMPTIEST)
            per_log_odds = people * self._by_point(1 / (1 / cells).sum(axis=0))
            return (seen - expected) @ terms_of_points, (per_log_odds[:, None] * terms_of_points.T) @ terms_of_points

        best = maximise(np.zeros((len(self.pairs), 2)), derivatives, _PENALTY, _TOLERANCE)
        if not best.converged.all():
            raise NotConverged("the odds ratios")
        return best.coefficients

    def _by_point(self, values: Floats) -> Floats:
        """The mean over each point's rows, from (..., rows)."""
        return np.add.reduceat(values * self.share, np.flatnonzero(np.diff(self.point, prepend=-1)), axis=-1)


def seen_pairs(surfaces: Surfaces, pairs: list[tuple[int, int]]) -> SeenPairs:
    observed = surfaces.observed
    sample = observed.samples["all"].survey
    assert sample
    point, age = np.nonzero(observed.in_single_years[: len(sample.asked)])
    logits = [fit.design.terms[: len(point)] @ fit.surfaces["all"].coefficients for fit in surfaces.fits]
    terms = np.column_stack([np.ones(len(age)), decades_for_odds(age + 0.5)])
    return SeenPairs(
        sample, np.array(pairs), point, observed.in_single_years[point, age], terms, bounded(expit(np.array(logits)))
    )
