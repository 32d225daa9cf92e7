"""A subgroup's case fatality, where deaths by cause are known only for everybody."""

import numpy as np

from chronic_db.states import Floats, ratio


def on_fatality(own_deaths: Floats, all_deaths: Floats, by_cause: Floats, more_cases: Floats) -> Floats:
    """The factor on everybody's case fatality that gives a subgroup's.

    People who die faster of other things die faster of their conditions too, as under hazard ratios. So one factor k
    multiplies both, and brings them to the subgroup's own death rate:

        own deaths = k * (all deaths - the causes' deaths + the causes' deaths * more cases)

    The rates (...) are per person-year. `by_cause` (..., n) is everybody's, and `more_cases` (..., n) is the subgroup's
    prevalence over everybody's.
    """
    other_deaths = np.maximum(all_deaths - by_cause.sum(axis=-1), 0)
    return ratio(own_deaths, other_deaths + np.vecdot(by_cause, more_cases))
