"""Where each condition's change over time is learnt from."""

from collections.abc import Sequence
from typing import Literal

import numpy as np

from chronic_db.states import Floats
from chronic_db.study.schema import Condition

Source = Literal["waves", "onset ages", "stated", "none"]

_LEAST_SPAN = 1  # years between waves, for them to show a trend at all
_TELLING_SPAN = 3  # years: waves closer than this show less of a trend than ages at onset do


def longest_span(times: Sequence[Floats], breaks: Sequence[float]) -> float:
    """The most years between two waves of one source that asked the same question. `times` are each source's."""
    spans = [0.0]
    for own in times:
        part = np.searchsorted(sorted(breaks), own, side="right")
        spans += [float(np.ptp(own[part == one])) for one in np.unique(part)]
    return max(spans)


def trend_source(condition: Condition, times: Sequence[Floats], anybody_dated: bool) -> Source:
    """What the study states comes first. Waves come before ages at onset, since people forget and drop diagnoses."""
    span = longest_span(times, condition.breaks)
    if condition.prevalence_trend is not None:
        return "stated"
    if anybody_dated and span < _TELLING_SPAN:
        return "onset ages"
    return "waves" if span >= _LEAST_SPAN else "none"
