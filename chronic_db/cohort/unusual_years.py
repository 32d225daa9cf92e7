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
    # These tables are only looked at, so what reading them finds is not the study's to hear.
    life = replace(evidence.life["all"], workspace=Workspace(workspace.connection))
    span = life.span(sexes[0])
    if not span or (settings.future_life_tables and span[1] >= settings.until):
        return
    first, last = (span[1], span[1]) if settings.future_life_tables else settings.rates_from
    years, levels = _log_death_rates(life, settings, sexes, range(first - _YEARS_AROUND, last + _YEARS_AROUND + 1))
    if len(years) < _FEWEST_YEARS:
        return
    departure = levels - _robust_line(years, levels)
    unusual = np.abs(departure) > max(_UNUSUAL, _STANDARD_DEVIATIONS * _MAD_TO_SD * np.median(np.abs(departure)))
    standing_in = np.abs(years - np.arange(first, last + 1)[:, None]).argmin(axis=1)  # each year's nearest table
    lasting_departure = (departure * unusual)[standing_in].mean()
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
    """The years that have a table of their own, and the log of each one's death rate in a standard population."""
    tables = {}
    for year in among:
        if all((sex, (year, year)) in life.series for sex in sexes):
            with suppress(InputError):
                tables[year] = [life.of_year(sex, year) for sex in sexes]
    if not tables:
        return np.zeros(0, int), np.zeros(0)
    ages = np.arange(min(first for first, _ in settings.ages_by_sex.values()), _OLDEST_RELIABLE + 1)
    standard = shares(np.concatenate([table.person_years[ages] for table in tables[min(tables)]]))
    rates = [np.concatenate([table.rate[ages] for table in own]) @ standard for own in tables.values()]
    return np.array(list(tables)), np.log(rates)


def _robust_line(years: Ints, levels: Floats) -> Floats:
    """Siegel's (1982) repeated medians, which follow the usual years even when nearly half are not."""
    apart = (years - years[:, None]).astype(float)
    np.fill_diagonal(apart, np.nan)
    slope = np.median(np.nanmedian((levels - levels[:, None]) / apart, axis=1))
    return np.median(levels - slope * years) + slope * years
