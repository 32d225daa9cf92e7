"""A floor to onset in old age.

The oldest respondents are few, and the ill among them are often in institutions, where surveys do not go. So prevalence
flattens, and the onset that is read from it can sink to nothing, where registers show that it goes on. Past the
modelled ages, both models therefore keep each condition's onset at half or more of what it was at 65 to 74. Only a
forecast with `hold_prevalence` does not, since that stops all onset there.
"""

import numpy as np

from chronic_db.states import Ints

OLD_AGE_FLOOR = 0.5  # Danish diabetes, which falls more than most, is still above this at 85 to 94
_LAST_USUAL = 74  # onset is "usual" in the years up to this age
_USUAL_YEARS = 10


def usual_ages(first: int, last: int) -> Ints:
    """Give the ten years of age that are nearest to 65 to 74, among the modelled ones from `first` to `last`.

    If fewer than ten are modelled, it gives them all.
    """
    earliest_end = first + _USUAL_YEARS - 1
    end = min(last, max(_LAST_USUAL, earliest_end))
    start = max(first, end + 1 - _USUAL_YEARS)
    return np.arange(start, end + 1)
