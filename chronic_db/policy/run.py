"""One run of a model, and what it gives."""

from collections.abc import Callable, Iterator, Sequence
from typing import Any, NamedTuple

from chronic_db.states import Floats
from chronic_db.study.schema import Study
from chronic_db.survey.design import Replicate


class Run(NamedTuple):
    """A model is run on the survey or on one of its replicates, with one set of values for the assumed numbers."""

    replicate: Replicate
    study: Study
    further_on_onset: Sequence[Floats] = ()  # for each group, factors beyond the scenarios' own: see knock_on.py


Figures = dict[Any, Floats]  # the results of a run, by name; NaN where it failed
Rerun = Callable[[Sequence[Run]], Iterator[Figures]]  # gives the figures of each run, in order

# The names of figures that both models give.
TOTAL = "total"  # each measure in each scenario
CHANGE = "change"  # each measure in each scenario, less the baseline's
GAINS = "gains"  # the changes that the appraisal needs, over all periods: (groups, scenarios, valuation.GAINED)
LOG_HAZARD_RATIOS = "log hazard ratios"  # (ages, n)
LIFETIME_GAINS = "lifetime gains"  # as GAINS, from a forecast that follows its people to the end of their lives
