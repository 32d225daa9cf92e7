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
_TOLERANCE = 1e-4  # in log odds
_EMPTIEST = 1e-12  # no cell of a 2 by 2 table is taken as smaller


@dataclass(frozen=True)
class SeenPairs:
    """The pairs of conditions that a survey asks together, with what is needed to estimate their odds ratios.

    A row is a single year of age within one of the survey's points, as in SurfaceDesign.
    """

    sample: SurveySample
    pairs: Ints  # (pairs, 2): their bits
    point: Ints  # (rows,)
    share: Floats  # (rows,): of its point's people
    terms: Floats  # (rows, 2): 1, and `decades_for_odds`
    prevalence: Floats  # (n, rows): on the fitted surfaces

    def lines(self, multipliers: Floats) -> Floats:
        """Estimate the level and the slope in age of each pair's log odds ratio, under a replicate's multipliers.

        Let p and q be a point's prevalence of the two conditions, on their surfaces. The line is the one that brings
        the expected sum of products to the one that is seen, as far as a weak prior allows:

            seen = sum over the point's people of  (has the first - p) * (has the second - q)
            expected = people * (the share with both, under that odds ratio - p * q)

        The result has the shape (pairs, 2).
        """
        first, second = self.prevalence[self.pairs.T]  # (pairs, rows)
        people, with_first, with_second, with_both = self.sample.pair_counts(multipliers, self.pairs)
        p = self._by_point(first)
        q = self._by_point(second)
        seen = with_both - p * with_second - q * with_first + people * p * q
        point_terms = self._by_point(self.terms.T).T

        def derivatives(lines: Floats) -> tuple[Floats, Floats]:
            """Give the gap between seen and expected along each term, and how fast the coefficients close it."""
            odds_ratio = np.exp(lines @ self.terms.T)
            both = share_with_both(first, second, odds_ratio)
            expected = people * (self._by_point(both) - p * q)
            gradient = (seen - expected) @ point_terms
            # In a 2 by 2 table with fixed margins,  d(share with both) / d(log odds ratio) = 1 / sum(1 / cell).
            cells = np.maximum([both, first - both, second - both, 1 - first - second + both], _EMPTIEST)
            both_per_log_odds = 1 / (1 / cells).sum(axis=0)
            expected_per_log_odds = people * self._by_point(both_per_log_odds)
            information = (expected_per_log_odds[:, None] * point_terms.T) @ point_terms
            return gradient, information

        best = maximise(np.zeros((len(self.pairs), 2)), derivatives, _PENALTY, _TOLERANCE)
        if not best.converged.all():
            raise NotConverged("the odds ratios")
        return best.coefficients

    def _by_point(self, values: Floats) -> Floats:
        """Take the mean of `values` (..., rows) over each point's people. Shape (..., points)."""
        first_rows = np.flatnonzero(np.diff(self.point, prepend=-1))
        return np.add.reduceat(values * self.share, first_rows, axis=-1)


def seen_pairs(surfaces: Surfaces, pairs: list[tuple[int, int]]) -> SeenPairs:
    """Gather what the survey and everybody's surfaces say of some `pairs` of conditions, which are given as bits.

    A surface is a condition's fitted prevalence. It is read at each single year of age within each of the survey's
    points (a wave, sex and reported age), so that the odds ratios can allow for the rise with age inside a band.
    """
    observed = surfaces.observed
    sample = observed.samples["all"].survey
    assert sample
    # The survey's points come before the tables', and so its rows come first in each design.
    survey_points = len(sample.asked)
    point, age = np.nonzero(observed.in_single_years[:survey_points])
    logits = [fit.design.terms[: len(point)] @ fit.surfaces["all"].coefficients for fit in surfaces.fits]
    return SeenPairs(
        sample=sample,
        pairs=np.array(pairs),
        point=point,
        share=observed.in_single_years[point, age],
        terms=np.column_stack([np.ones(len(age)), decades_for_odds(age + 0.5)]),
        prevalence=bounded(expit(np.array(logits))),
    )
