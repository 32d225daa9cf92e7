"""The standard populations by which countries compare their rates."""

import numpy as np

from chronic_db.constants import OLDEST
from chronic_db.states import Floats, shares

_GROUP_YEARS = 5

# Both are in five-year groups from birth, and the last group is open.
_PEOPLE = {
    # Per cent. Ahmad and others (2001), Age standardization of rates: a new WHO standard, table 4.
    "who": (
        *(8.86, 8.69, 8.60, 8.47, 8.22, 7.93, 7.61, 7.15, 6.59, 6.04, 5.37),
        *(4.55, 3.72, 2.96, 2.21, 1.52, 0.91, 0.44, 0.15, 0.04, 0.005),
    ),
    # Per 100,000. Eurostat (2013), Revision of the European Standard Population.
    "european": (
        *(5000, 5500, 5500, 5500, 6000, 6000, 6500, 7000, 7000, 7000),
        *(7000, 6500, 6000, 5500, 5000, 4000, 2500, 1500, 800, 200),
    ),
}
STANDARDS = list(_PEOPLE)


def standard_weights(first_age: int, last_age: int) -> Floats:
    """Give each standard's shares of the people at some ages, and 0 at the others. Shape (STANDARDS, ages 0 to 110).

    A group's people are spread evenly over its years, and the open group's over its first five.
    """
    weights = np.zeros((len(STANDARDS), OLDEST + 1))
    for row, groups in zip(weights, _PEOPLE.values()):
        by_year = np.repeat(groups, _GROUP_YEARS)
        row[: len(by_year)] = by_year
    ages = np.arange(OLDEST + 1)
    return shares(weights * (ages >= first_age) * (ages <= last_age))
