"""A subgroup's case fatality, where deaths by cause are known only for everybody."""

import numpy as np

from chronic_db.states import Floats, ratio


def on_fatality(own_deaths: Floats, all_deaths: Floats, by_cause: Floats, more_cases: Floats) -> Floats:
    """Give the factor that turns everybody's case fatality into that of a subgroup whose death rate is `own_deaths`.

    People who die faster of other things die faster of their conditions too, as under hazard ratios. So one factor k
    multiplies both, and brings them to the subgroup's own death rate:

        own deaths = k * (all deaths - the causes' deaths + the causes' deaths * more cases)

    The rates (...) are per person-year. `by_cause` (..., n) is everybody's, and `more_cases` (..., n) is the subgroup's
    prevalence over everybody's.
    """
    other_deaths = np.maximum(all_deaths - by_cause.sum(axis=-1), 0)
    deaths_from_conditions = np.vecdot(by_cause, more_cases)  # in the subgroup, at everybody's case fatality
    return ratio(own_deaths, other_deaths + deaths_from_conditions)
