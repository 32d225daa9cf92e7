"""Notice when a forecast would carry a year of unusual mortality, such as a pandemic's, on for ever."""

from contextlib import suppress
from dataclasses import replace

import numpy as np

from chronic_db.demography.life_table import LifeTables
from chronic_db.errors import InputError, listing
from chronic_db.evidence import Evidence
from chronic_db.states import Floats, Ints, shares
from chronic_db.store.workspace import Workspace
from chronic_db.study.schema import Cohort

_YEARS_AROUND = 10  # on either side, whose tables show what is usual
_FEWEST_YEARS = 4  # with fewer tables, an unusual one cannot be told from a trend
_UNUSUAL = 0.05  # in log death rates: about twice what a bad winter adds to a large country's year
_STANDARD_DEVIATIONS = 3  # a small population's year must also be this far outside its own scatter
_MAD_TO_SD = 1.4826  # turns a median absolute deviation into a normal standard deviation
_MATTERS = 0.02  # in the log rates that are carried on, which is about a fifth of a year of life expectancy
_OLDEST_RELIABLE = 94  # past this age, tables are often extrapolated


def review_unusual_years(workspace: Workspace, evidence: Evidence, settings: Cohort, sexes: list[str]) -> None:
    """Warn if the life tables that the forecast carries on lie far from the trend of the years around them.

    Those are the tables of `rates_from`; or, with `future_life_tables`, the last table, if the forecast outlasts it.
    """
    # The model does not use most of these tables, so any findings from reading them go to a spare workspace.
    life = replace(evidence.life["all"], workspace=Workspace(workspace.connection))
    span = life.span(sexes[0])
    if not span or (settings.future_life_tables and span[1] >= settings.until):
        return
    first, last = (span[1], span[1]) if settings.future_life_tables else settings.rates_from
    around = range(first - _YEARS_AROUND, last + _YEARS_AROUND + 1)
    years, levels = _log_death_rates(life, settings, sexes, around)
    if len(years) < _FEWEST_YEARS:
        return
    # Departures are in log death rates. Their scatter is read from a median, so that unusual years do not widen it.
    departure = levels - _robust_line(years, levels)
    scatter = _MAD_TO_SD * np.median(np.abs(departure))
    unusual = np.abs(departure) > max(_UNUSUAL, _STANDARD_DEVIATIONS * scatter)
    carried_years = np.arange(first, last + 1)
    standing_in = np.abs(years - carried_years[:, None]).argmin(axis=1)  # the place of each one's nearest table
    lasting_departure = np.where(unusual, departure, 0)[standing_in].mean()
    if abs(lasting_departure) < _MATTERS:
        return
    named = [
        f"{years[place]} ({np.expm1(departure[place]):+.0%})" for place in np.unique(standing_in) if unusual[place]
    ]
    way_out = "Choose usual years for `rates_from`, or give `future_life_tables`."
    if settings.future_life_tables:
        way_out = "Add a projected or a usual table for a later year to [life_table]."
    workspace.warn(
        "unusual_mortality",
        "[cohort] future_life_tables" if settings.future_life_tables else "[cohort] rates_from",
        f"Death rates lie far from the other years' trend in {listing(named)}. The forecast carries that on for ever,"
        f" with death rates {abs(np.expm1(lasting_departure)):.0%}"
        f" {'above' if lasting_departure > 0 else 'below'} the usual. {way_out}",
    )


def _log_death_rates(life: LifeTables, settings: Cohort, sexes: list[str], among: range) -> tuple[Ints, Floats]:
    """Give the years in `among` that have a life table of their own, and the log of each one's standardised death rate.

    The standard population is that of the earliest of those tables, over the modelled sexes together.
    """
    tables = {}
    for year in among:
        if all((sex, (year, year)) in life.series for sex in sexes):
            with suppress(InputError):
                tables[year] = [life.of_year(sex, year) for sex in sexes]
    if not tables:
        return np.zeros(0, int), np.zeros(0)
    ages = np.arange(min(first for first, _ in settings.ages_by_sex.values()), _OLDEST_RELIABLE + 1)
    standard = shares(np.concatenate([table.person_years[ages] for table in tables[min(tables)]]))
    rates = [np.concatenate([table.rate[ages] for table in by_sex]) @ standard for by_sex in tables.values()]
    return np.array(list(tables)), np.log(rates)


def _robust_line(years: Ints, levels: Floats) -> Floats:
    """Fit a straight line to `levels` by Siegel's (1982) repeated medians, and give its value in each year.

    The slope is the median, over the years, of each one's median slope to all the others. Such a line follows the
    usual years even when nearly half are not.
    """
    years_apart = (years - years[:, None]).astype(float)
    np.fill_diagonal(years_apart, np.nan)
    pair_slopes = (levels - levels[:, None]) / years_apart
    slope = np.median(np.nanmedian(pair_slopes, axis=1))
    intercept = np.median(levels - slope * years)
    return intercept + slope * years
