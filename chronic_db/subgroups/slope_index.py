"""The slope index of inequality (Preston, Haines and Pamuk, 1981)."""

import numpy as np

from chronic_db.states import Floats, shares


def slope_index(values: Floats, sizes: Floats) -> Floats:
    """Give the gap in some figure between the very best off and the very worst off, along a line through all subgroups.

    The subgroups' `values` (subgroups, ...) and their `sizes` must be in order from the worst off to the best off.
    Everybody is ranked from 0 to 1, and each subgroup stands at the middle of its own people. The index is the slope of
    the least-squares line through the subgroups, each weighted by its share w:

        slope = sum(w * (rank - 1/2) * value) / sum(w * (rank - 1/2)**2)
    """
    share = shares(sizes)
    rank = np.cumsum(share) - share / 2
    from_middle = rank - 1 / 2
    covariance = np.tensordot(share * from_middle, values, 1)
    variance_of_rank = share @ from_middle**2
    return covariance / variance_of_rank
