"""Rebuild the numbers of the very old from their later deaths, where a census counts them badly."""

import numpy as np

from chronic_db.states import Floats, ratio

_RATIO_SPAN = 5  # years of deaths, and older cohorts, behind a survivor ratio


def rebuild_old_ages(deaths: Floats, from_age: int) -> Floats:
    """Rebuild the old population on each year's first day from deaths, by extinct cohorts and survivor ratios.

    It follows the Human Mortality Database's protocol. With D the deaths in year t of the cohort aged x on its first
    day, those alive are those who die in the year and those who outlive it:

        alive(t, x) = D(t, x) + alive(t + 1, x + 1)

    After the last year, a cohort's survivors are its recent deaths times the ratio of survivors to recent deaths that
    the cohorts just older had at the same age.

    `deaths` has shape (years, ages). The result has shape (years + 1, ages), and is NaN below `from_age`.
    """
    years, ages = deaths.shape
    # Half of an age's deaths in a year go to each of the two cohorts that pass through it.
    by_cohort = np.column_stack([(deaths[:, :-1] + deaths[:, 1:]) / 2, deaths[:, -1] / 2])  # by age on the first day
    span = min(_RATIO_SPAN, years // 2)
    recent_years = range(years - span, years)
    alive = np.full((years + 1, ages), np.nan)

    def recent_deaths(year: int, age: int) -> float:
        """Sum the deaths, over the `span` years before `year`, of the cohort that is then aged `age`."""
        return float(sum(by_cohort[year - back, age - back] for back in range(1, span + 1)))

    for age in range(ages - 1, from_age - 1, -1):
        outlive_the_year = alive[1:, age + 1] if age < ages - 1 else 0
        alive[:-1, age] = by_cohort[:, age] + outlive_the_year
        older_survivors = alive[recent_years, age].sum()
        older_deaths = np.sum([recent_deaths(year, age) for year in recent_years])
        alive[-1, age] = ratio(older_survivors, older_deaths) * recent_deaths(years, age)
    return alive
