"""Where each condition's change over time is learnt from."""

from collections.abc import Sequence
from typing import Literal

import numpy as np

from chronic_db.states import Floats
from chronic_db.study.schema import Condition

Source = Literal["waves", "onset ages", "stated", "none"]

_LEAST_SPAN = 1  # years between waves, for them to show a trend at all
_TELLING_SPAN = 3  # years: waves closer than this show less of a trend than ages at onset do


def longest_span(times_by_origin: Sequence[Floats], breaks: Sequence[float]) -> float:
    """Give the most years that lie between two waves of one source that asked the same question.

    `times_by_origin` has the times of each source's points, and `breaks` are the years in which the question changed.
    """
    spans = [0.0]
    for times in times_by_origin:
        question = np.searchsorted(sorted(breaks), times, side="right")  # the number of breaks up to each time
        spans += [float(np.ptp(times[question == number])) for number in np.unique(question)]
    return max(spans)


def trend_source(condition: Condition, times_by_origin: Sequence[Floats], anybody_dated: bool) -> Source:
    """Choose what a condition's change over time is taken from. `anybody_dated` says if any case gave an age at onset.

    A trend that the study states comes first. Waves that span three years come before ages at onset, since people
    forget and drop diagnoses. Waves that are closer together come last.
    """
    span = longest_span(times_by_origin, condition.breaks)
    if condition.prevalence_trend is not None:
        return "stated"
    if anybody_dated and span < _TELLING_SPAN:
        return "onset ages"
    return "waves" if span >= _LEAST_SPAN else "none"
