"""The lines of a drafted study file that follow its surveys: the tables by age, and the models."""

import math
from pathlib import Path

from chronic_db.constants import SEXES
from chronic_db.demography.headings import measure
from chronic_db.demography.headings import role as role_of
from chronic_db.drafting.age_files import AgeFile, by_sex
from chronic_db.drafting.draft import WaveDraft
from chronic_db.drafting.guesses import SurveyColumn
from chronic_db.errors import listing
from chronic_db.records.vocabulary import says, spaced
from chronic_db.study.request import toml_value

_FORECAST_FROM, _YEARS_OF_RATES, _YEARS_AHEAD = 40, 10, 20
_USUAL_AGES = (20, 79)


def _file_lines(files: list[AgeFile]) -> tuple[list[str], bool]:
    """The keys that name a section's files, and whether they can be read as they stand."""
    if all(file.says_sex or not file.series for file in files):
        lines, is_settled = [f"files = {toml_value([file.name for file in files])}"], True
    else:
        own, comment = by_sex(files)
        lines = [f"{sex} = {toml_value(own.get(sex, '?'))}  # {comment}" for sex in SEXES]
        is_settled = bool(own)
        if not own:
            lines.append(f"# The files are {listing((file.name for file in files), 99)}.")
    if clash := next(filter(None, (file.clash for file in files)), None):
        lines.append(f"# TO DO: {clash}")
    return lines, is_settled and not clash and all(file.series for file in files)


def life_table_lines(tables: list[AgeFile], years: list[float | None]) -> list[str]:
    lines = ["", "[life_table]"]
    if not tables:
        return [*lines, 'files = ["life_table.csv"]  # TO DO: name a life table for the same population and period']
    lines += _file_lines(tables)[0]
    periods = sorted({period for table in tables for period in table.years})
    if len(periods) > 1:
        first, last = periods[0][0], periods[-1][1]
        times = [year for year in years if year]
        if len(times) == len(years) and first <= (year := int((min(times) + max(times)) / 2)) <= last:
            lines.append(f"year = {year}  # GUESS: the middle of the survey; it has {first} to {last}")
        else:
            lines.append(f"# year = YEAR  # TO DO: the one nearest to the survey's; it has {first} to {last}")
    return lines


def shared_ages(of_sources: list[tuple[int, int] | None]) -> tuple[int, int]:
    """The adult ages that every source has, in whole five-year groups."""
    spans = [span for span in of_sources if span] or [_USUAL_AGES]
    first = max(span[0] for span in spans)
    return first, max(first + 9, min(span[1] for span in spans))


def panel_lines(waves: list[WaveDraft]) -> list[str]:
    if len({tuple(wave.files) for wave in waves}) == len(waves):
        return []
    return ["", "[uncertainty]", "same_clusters = true  # GUESS: the waves follow the same people"]


def model_lines(ages: tuple[int, int]) -> list[str]:
    return [
        "",
        "[stationary]",
        f"ages = {list(ages)}  # GUESS: adults, short of any top-coded age",
        "step = 5",
    ]


def cohort_lines(
    populations: list[AgeFile], times: list[float | None], ages: tuple[int, int], has_country: bool
) -> list[str]:
    """Switched on if the sources' years are known, and a population covers them or the UN's can stand in."""
    if not populations and len(times) < 2 and not has_country:
        return []
    known = sorted(time for time in times if time)
    dated = len(known) == len(times)
    first, last = (int(known[0]), max(math.ceil(known[-1]) - 1, int(known[0]))) if dated else (2010, 2018)
    projections = [file for file in populations if "proj" in Path(file.name).name.lower()]
    counts = [file for file in populations if file not in projections]
    lines, readable = _file_lines(counts) if counts else (['files = ["population.csv"]  # TO DO'], False)
    lines = ["[population]", *lines]
    counted = [year for file in counts for year, _ in file.years]
    ready = dated and readable and counted and min(counted) <= first and max(counted) >= last
    if has_country and not counts:
        lines, ready = [], dated
    if projections:
        projected, readable = _file_lines(projections)
        lines += [line if readable or not ready else f"# {line}" for line in ("[population_projection]", *projected)]
    youngest, oldest = ages
    lines += [
        "[cohort]",
        f"ages = [{max(youngest, min(_FORECAST_FROM, oldest - 19))}, {oldest}]",
        f"rates_from = [{max(first, last - _YEARS_OF_RATES + 1)}, {last}]  # GUESS: the latest years of the data",
        f"start = {last}",
        f"until = {last + _YEARS_AHEAD}",
    ]
    if has_country:
        lines += ["align = true  # meet the projected population", "future_life_tables = true"]
    if ready:
        return [part for line in lines for part in (("", line) if line.startswith("[") else (line,))]
    advice = "# To forecast case counts, give each source its `year`, and fill in these."
    return ["", advice, *(line if line.startswith("#") else f"# {line}" for line in lines)]


def other_lines(deaths: dict[str, list[SurveyColumn]], codebooks: list[str], unknown: list[str]) -> list[str]:
    lines = []
    if codebooks:
        lines += ["", f"# Not read, since they look like codebooks: {listing(codebooks, 99)}"]
    if unknown:
        lines += ["", f"# TO DO: not used, since no question on a condition was found in them: {listing(unknown, 99)}"]
    for name, columns in deaths.items():
        found = {
            role_of(one.name) or measure(one.name) or ("cause" if says(spaced(one.name), "cause") else ""): one.sql
            for one in reversed(columns)
        }
        lines += [
            "",
            "# Deaths by cause can stand in for hazard ratios: give each condition its `causes`.",
            "# [deaths]",
            f"# files = {toml_value([name])}",
        ]
        lines += [f"# {key} = {toml_value(found.get(key, '?'))}" for key in ("sex", "age", "year", "cause", "deaths")]
    return lines
