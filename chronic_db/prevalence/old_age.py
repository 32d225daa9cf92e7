"""A floor to onset in old age.

The oldest respondents are few, and the ill among them are often in institutions, where surveys do not go. So prevalence
flattens, and the onset that is read from it can sink to nothing, where registers show that it goes on. Past the
modelled ages, both models therefore keep each condition's onset at half or more of what it was at 65 to 74.
"""

import numpy as np

from chronic_db.states import Ints

OLD_AGE_FLOOR = 0.5  # Danish diabetes, which falls more than most, is still above this at 85 to 94
_LAST_USUAL, _USUAL_YEARS = 74, 10


def usual_ages(first: int, last: int) -> Ints:
    """The ten modelled years of age that are nearest to 65 to 74."""
    end = min(last, max(_LAST_USUAL, first + _USUAL_YEARS - 1))
    return np.arange(max(first, end + 1 - _USUAL_YEARS), end + 1)
