"""The population and the deaths in a few rows each, so that a user can set them beside the publisher's totals."""

import numpy as np

from chronic_db.constants import OLDEST, SEXES
from chronic_db.demography.deaths import CauseDeaths
from chronic_db.demography.periods import period_label
from chronic_db.demography.population import PopulationCounts
from chronic_db.records.labels import OPEN, Band, age_label
from chronic_db.store.connection import Row

_OLD = 65


def population_rows(population: PopulationCounts | None) -> list[Row]:
    """Summarise the population in a row for each sex's first year, and one for its last."""
    if not population:
        return []
    rows = []
    for sex in SEXES:
        years = population.years(sex)
        for year in dict.fromkeys(years[:1] + years[-1:]):
            people = population.as_given(sex, year)
            rows.append(
                {"sex": sex, "year": year, "counted": "mid-year" if population.mid_year else "1 January"}
                | {"ages": _ages(population.written_groups(sex, year)), "persons": round(np.nansum(people))}
                | {f"aged_{_OLD}_and_over": round(np.nansum(people[_OLD:]))}
            )
    return rows


def death_rows(deaths: CauseDeaths | None, names: list[str]) -> list[Row]:
    """Summarise the deaths in a row for each sex and condition, over all the years and ages that were read."""
    if not deaths:
        return []
    rows = []
    for sex in SEXES:
        own = {year: bands for (of, year), bands in deaths.counts.items() if of == sex}
        if not own:
            continue
        years = deaths.section.years or sorted(year or 0 for year in own)
        totals = sum(counts for bands in own.values() for counts in bands.values())
        ages = _ages(sorted({band for bands in own.values() for band in bands}))
        causes = [*names, "all causes" if deaths.whole else "all rows"]
        for cause, total in zip(causes, np.asarray(totals)):
            rows.append({"sex": sex, "years": period_label((years[0], years[-1])), "ages": ages, "cause": cause})
            rows[-1]["deaths"] = round(total)
    return rows


def _ages(groups: list[Band]) -> str:
    """Write age groups briefly, as in "0-4, 5-9, ..., 80-84, 85+". A group that reaches 110 is shown as open."""
    labels = [age_label(first, OPEN if last >= OLDEST else last) for first, last in groups]
    return ", ".join(labels if len(labels) < 5 else [*labels[:2], "...", *labels[-2:]])
