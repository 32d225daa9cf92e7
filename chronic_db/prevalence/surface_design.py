"""What a prevalence surface predicts at the points that it is fitted to, given its coefficients. Arrays only."""

from dataclasses import dataclass

import numpy as np

from chronic_db.states import Floats, Ints, expit

_CERTAIN = 1e-10  # no chance is nearer than this to 0 or 1
_SOFT_FLOOR = 0.01  # the share of recent cases is kept above zero, by bending it over about this range


@dataclass(frozen=True)
class Recall:
    """The same people some years ago, from which follows the share of today's cases that are recent."""

    terms: Floats  # (rows, coefficients): as in SurfaceDesign, but at the earlier age and time
    survival: Floats  # (points,): of people with the condition over those years, relative to everybody's


@dataclass(frozen=True)
class SurfaceDesign:
    """The design matrix of one condition's regression.

    A point is a wave, a sex and a reported age. Since that age may be a band, a point has a row for each single year of
    age that it stands for, and its prevalence is the weighted mean over those rows.
    """

    terms: Floats  # (rows, coefficients)
    share: Floats  # (rows,): of its point's people
    first_row: Ints  # (points,): where each point's rows begin
    recall: Recall | None = None  # only where ages at onset are to be predicted too

    def _prevalence(self, terms: Floats, coefficients: Floats, with_slopes: bool) -> tuple[Floats, Floats]:
        """Give each point's prevalence, and its derivative with respect to each coefficient.

            prevalence = sum over the point's rows of  share * p,  where p = expit(terms @ coefficients)
            slope = sum over the point's rows of  share * p * (1 - p) * term

        The shapes are (points,) and (points, coefficients). Unless `with_slopes`, the second array has no columns.
        """
        row_prevalence = expit(terms @ coefficients)
        prevalence = np.add.reduceat(self.share * row_prevalence, self.first_row)
        prevalence = np.clip(prevalence, _CERTAIN, 1 - _CERTAIN)
        if not with_slopes:
            return prevalence, np.zeros((len(prevalence), 0))

        per_logit = self.share * row_prevalence * (1 - row_prevalence)
        row_slopes = per_logit[:, None] * terms
        # Most points have one row, and NumPy's reduceat is slow on so many short runs. So only the bands are summed.
        slopes = row_slopes[self.first_row]
        ends = np.append(self.first_row[1:], len(row_slopes))
        for point in np.flatnonzero(ends - self.first_row > 1):
            slopes[point] = row_slopes[self.first_row[point] : ends[point]].sum(axis=0)
        return prevalence, slopes

    def chances(self, coefficients: Floats, with_slopes: bool = False) -> tuple[Floats, Floats]:
        """Predict every proportion that the data show, and give its derivative with respect to each coefficient.

        The "chances" are each point's prevalence. Under recall, they are followed by the share of each point's cases
        that are recent, which are those that are not survivors of the earlier cases:

            recent = 1 - survival * (prevalence then) / (prevalence now)

        The shapes are (chances,) and (chances, coefficients). Unless `with_slopes`, the second array has no columns.
        """
        now, now_slopes = self._prevalence(self.terms, coefficients, with_slopes)
        if not self.recall:
            return now, now_slopes
        then, then_slopes = self._prevalence(self.recall.terms, coefficients, with_slopes)
        old_share = self.recall.survival * then / now
        old_slopes = old_share[:, None] * (then_slopes / then[:, None] - now_slopes / now[:, None])

        # ln(1 + exp(x)) is a smooth form of max(x, 0), and its derivative is expit(x).
        above_floor = (1 - old_share) / _SOFT_FLOOR
        recent = np.clip(_SOFT_FLOOR * np.logaddexp(0, above_floor), _CERTAIN, 1 - _CERTAIN)
        recent_slopes = -expit(above_floor)[:, None] * old_slopes
        return np.concatenate([now, recent]), np.concatenate([now_slopes, recent_slopes])
