"""From the people on each 1 January to the years that they live at each age, in each calendar year."""

from collections.abc import Callable

import numpy as np

from chronic_db.cohort.forecast.people import Tallies
from chronic_db.constants import OLDEST
from chronic_db.policy.ledger import Ledger
from chronic_db.policy.moments import Moments
from chronic_db.states import Floats

# A function that gives the use of each service, from all person-years and from the person-years with each condition.
Use = Callable[[Floats, Floats], Floats]


def forecast_ledger(tallies: Tallies, use: Use, span: tuple[int, int]) -> Ledger:
    """Turn the people on each 1 January into each calendar year's person-years, new cases, deaths and use of services.

    `tallies` run to the 1 January after the last year, and `span` is the forecast's first and last year. A year's
    person-years are the mean of its two 1 Januaries, with a correction where people recover.
    """
    by_count = _mean_of_both_ends(tallies.by_count)
    cases = _mean_of_both_ends(tallies.cases)
    health = _mean_of_both_ends(tallies.health)
    _, years, ages = by_count.shape[:3]
    first_age = OLDEST + 1 - ages
    middle_age = np.arange(first_age, OLDEST + 1) + 0.5
    middle_of_year = np.arange(years) + 0.5
    forecast_years = span[1] + 1 - span[0]
    if tallies.settled_early.size:
        early = _by_age_at_the_time(tallies.settled_early[:, :-1], forecast_years)
        more_by_count, more_cases, more_health = np.split(early, [by_count.shape[-1], -1], axis=-1)
        by_count, cases, health = by_count + more_by_count, cases + more_cases, health + more_health
    return Ledger(
        periods=Moments.at(middle_age[:, None], middle_of_year[:, None, None], first_age, span),
        years_by_count=by_count,
        years_with=cases,
        weighted_years=health[..., 0],
        new_cases=_by_age_at_the_time(tallies.new_cases[:, :-1], forecast_years),
        deaths=_by_age_at_the_time(tallies.deaths[:, :-1], forecast_years)[..., 0],
        use=use(by_count.sum(axis=-1), cases),
    )


def _mean_of_both_ends(by_day: Floats) -> Floats:
    """Give each year's mean of its own 1 January and the next, from an array (scenarios, 1 Januaries, ...)."""
    return (by_day[:, :-1] + by_day[:, 1:]) / 2


def _by_age_at_the_time(events: Floats, forecast_years: int) -> Floats:
    """Recount events (scenarios, years, ages, ...) by the age at which they happen, and not by the age on 1 January.

    Half of the events among people aged a on 1 January happen after their birthday. Those who reach the first age
    during a year are taken to have as many as the cohort before. After the first `forecast_years`, nobody reaches it.
    """
    a_year_younger = np.concatenate([events[:, :, :1], events[:, :, :-1]], axis=2)
    a_year_younger[:, forecast_years:, 0] = 0
    moved = (events + a_year_younger) / 2
    moved[:, :, -1] += events[:, :, -1] / 2  # the oldest age stands for the next one too
    return moved
