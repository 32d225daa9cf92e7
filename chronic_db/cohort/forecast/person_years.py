"""From the people on each 1 January to the years that they live at each age, in each calendar year."""

from collections.abc import Callable

import numpy as np

from chronic_db.cohort.forecast.people import Tallies
from chronic_db.constants import OLDEST
from chronic_db.policy.ledger import Ledger
from chronic_db.policy.moments import Moments
from chronic_db.states import Floats

Use = Callable[[Floats, Floats], Floats]  # of each service, from person-years and those with each condition


def forecast_ledger(tallies: Tallies, use: Use, span: tuple[int, int]) -> Ledger:
    """`tallies` run to the 1 January after the last year. A year's person-years are the mean of its two 1 Januaries,
    with a correction where people recover."""
    by_count, cases, health = (
        (part[:, :-1] + part[:, 1:]) / 2 for part in (tallies.by_count, tallies.cases, tallies.health)
    )
    _, years, ages = by_count.shape[:3]
    first_age = OLDEST + 1 - ages
    middle_age, middle_of_year = np.arange(first_age, OLDEST + 1) + 0.5, np.arange(years) + 0.5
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


def _by_age_at_the_time(events: Floats, forecast_years: int) -> Floats:
    """Half of the events among people aged a on 1 January happen after their birthday.

    Those who reach the first age during a year of the forecast are taken to have as many as the cohort before.
    """
    a_year_younger = np.concatenate([events[:, :, :1], events[:, :, :-1]], axis=2)
    a_year_younger[:, forecast_years:, 0] = 0
    moved = (events + a_year_younger) / 2
    moved[:, :, -1] += events[:, :, -1] / 2  # the oldest age stands for the next one too
    return moved
