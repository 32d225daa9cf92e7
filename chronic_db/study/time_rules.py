"""Check a study's years against those of its waves and tables. A table's years are known only once it is read."""

from chronic_db.errors import listing
from chronic_db.study.rules import Faults
from chronic_db.study.schema import Study

_FURTHEST_YEAR = 5  # from the waves, for the stationary model's rates


def time_faults(study: Study) -> Faults:
    """Yield the place and cause of each fault in a study's years."""
    yield from _breaks(study)
    yield from _stationary(study)
    yield from _cohort(study)


def _breaks(study: Study) -> Faults:
    """Check that each break in a condition's question lies between two waves.

    A break is a year in which the survey changed its question. It needs a wave before it, and one at or after it.
    """
    times = study.wave_times
    for name, condition in study.conditions.items():
        place = f"[conditions.{name}] breaks"
        if condition.breaks and not times:
            yield place, "a break lies between waves, so give every wave its `year`."
        elif idle := [f"{year:g}" for year in condition.breaks if not min(times) < year <= max(times)]:
            yield (
                place,
                f"{listing(idle)} does not lie between two waves, which run from {min(times):g} to {max(times):g}."
                " Give the `year` of the first wave with the new question.",
            )


def _stationary(study: Study) -> Faults:
    """Check that the stationary model can follow cohorts if it is asked to, and that its year is near the waves."""
    if not study.stationary:
        return
    times = study.wave_times
    if study.stationary.follow == "cohorts" and study.stationary_mortality == "ras":
        yield (
            "[stationary] follow",
            'following cohorts needs to know who dies, and mortality = "ras" does not. Give every condition a'
            ' `hazard_ratio`, and do not ask for "ras".',
        )
    year = study.stationary.year
    if year is not None and times and not min(times) - _FURTHEST_YEAR <= year <= max(times) + _FURTHEST_YEAR:
        yield (
            "[stationary] year",
            f"the waves run from {min(times):g} to {max(times):g}, and say little of {year:g}. Choose a year within"
            f" {_FURTHEST_YEAR} of them.",
        )
    if year is not None and not times:
        yield "[stationary] year", "it is counted from the waves' years, so give every wave its `year`."


def _cohort(study: Study) -> Faults:
    """Check that the waves have years, and that the forecast's rates, start and holdout fit those years.

    `rates_from` is the span of years whose rates the forecast averages. The waves after `holdout_after` are held back
    to test a forecast from the earlier ones, which must themselves span a year or more.
    """
    if not study.cohort:
        return
    for wave in study.survey:
        if wave.year is None:
            yield f'[[survey]] "{wave.name}"', "the cohort model needs each wave's `year`, the middle of its fieldwork."
            return
    if not (years := sorted(study.wave_times)):
        yield "[[prevalence]] year", "the cohort model needs to know when each table is for. Give its `year`."
        return
    if years[-1] - years[0] < 1 and not study.cohort.calibrate:
        yield (
            "[cohort]",
            "the estimator as published needs two or more waves, a year or more apart. Remove calibrate = false.",
        )
    first, last = int(years[0]), int(years[-1])
    if study.cohort.rates_from[0] < first or study.cohort.rates_from[1] > last:
        yield "[cohort] rates_from", f"the waves give rates for {first} to {last} only. Choose years among those."
    if study.cohort.start < years[-1] - 1:
        yield "[cohort] start", f"the forecast starts from the last wave's people, so start in {last} or later."
    if study.cohort.holdout_after:
        last_fitted = max((year for year in years if year <= study.cohort.holdout_after), default=0)
        if not years[0] + 1 <= last_fitted <= years[-1] - 1:
            yield (
                "[cohort] holdout_after",
                "leave two or more waves up to that year, and one a year or more after them.",
            )
