"""Write the lines of a drafted study file that follow its surveys: the tables by age, and the models."""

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

_FORECAST_FROM = 40  # years of age
_YEARS_OF_RATES = 10
_YEARS_AHEAD = 20
_EXAMPLE_YEARS = (2010, 2018)  # These fill the commented lines where the sources' own years are unknown.
_USUAL_AGES = (20, 79)


def _file_lines(files: list[AgeFile]) -> tuple[list[str], bool]:
    """Write the keys that name a section's files, and say whether the files can be read as they stand.

    Files that name their own sexes go under `files`, and others under `male` and `female`. They cannot be read as they
    stand if their sexes are unsettled, or if one gave no figures or gave several for one age (a `clash`).
    """
    if all(file.says_sex or not file.series for file in files):
        lines = [f"files = {toml_value([file.name for file in files])}"]
        is_settled = True
    else:
        files_of, comment = by_sex(files)
        lines = [f"{sex} = {toml_value(files_of.get(sex, '?'))}  # {comment}" for sex in SEXES]
        is_settled = bool(files_of)
        if not files_of:
            lines.append(f"# The files are {listing((file.name for file in files), 99)}.")
    if clash := next(filter(None, (file.clash for file in files)), None):
        lines.append(f"# TO DO: {clash}")
    return lines, is_settled and not clash and all(file.series for file in files)


def life_table_lines(tables: list[AgeFile], years: list[float | None]) -> list[str]:
    """Write [life_table]. If the tables cover several periods, choose the middle of the sources' `years`, or ask."""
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
    """Give the first and last of the adult ages that every source has, widened to ten years if they are fewer."""
    spans = [span for span in of_sources if span] or [_USUAL_AGES]
    first = max(span[0] for span in spans)
    return first, max(first + 9, min(span[1] for span in spans))


def panel_lines(waves: list[WaveDraft]) -> list[str]:
    """Write [uncertainty] if some waves come from the same files, and so probably follow the same people."""
    if len({tuple(wave.files) for wave in waves}) == len(waves):
        return []
    return ["", "[uncertainty]", "same_clusters = true  # GUESS: the waves follow the same people"]


def model_lines(ages: tuple[int, int]) -> list[str]:
    """Write [stationary] for these first and last ages."""
    return [
        "",
        "[stationary]",
        f"ages = {list(ages)}  # GUESS: adults, short of any top-coded age",
        "step = 5  # the width of the age groups in the results",
        "# The rates are those of the middle of the data's years. For another year's, give `year` here.",
    ]


def cohort_lines(
    populations: list[AgeFile], times: list[float | None], ages: tuple[int, int], has_country: bool
) -> list[str]:
    """Write the sections for a forecast: [population], any [population_projection], and [cohort].

    They are switched on if the sources' years (`times`) are all known, and either a population covers those years or
    the UN's can stand in. Otherwise they are offered as comments.
    """
    # With one source and no population, nothing suggests that a forecast is wanted.
    if not populations and len(times) < 2 and not has_country:
        return []
    known = sorted(time for time in times if time)
    is_dated = len(known) == len(times)
    if is_dated:
        first = int(known[0])
        last = max(math.ceil(known[-1]) - 1, first)  # A wave on 1 January has seen nothing of its own year.
    else:
        first, last = _EXAMPLE_YEARS
    projections = [file for file in populations if "proj" in Path(file.name).name.lower()]
    counts = [file for file in populations if file not in projections]
    lines, has_population = _population_lines(counts, first, last, has_country)
    is_ready = is_dated and has_population
    if projections:
        file_lines, is_readable = _file_lines(projections)
        section = ["[population_projection]", *file_lines]
        if is_ready and not is_readable:
            section = [f"# {line}" for line in section]
        lines += section
    lines += _forecast_lines(ages, first, last, has_country)
    if is_ready:
        return _with_sections_apart(lines)
    advice = "# To forecast case counts, give each source its `year`, and fill in these."
    return ["", advice, *(line if line.startswith("#") else f"# {line}" for line in lines)]


def _population_lines(counts: list[AgeFile], first: int, last: int, has_country: bool) -> tuple[list[str], bool]:
    """Write [population], and say whether the study then has a population for the years `first` to `last`."""
    if not counts and has_country:
        return [], True
    if not counts:
        return ["[population]", 'files = ["population.csv"]  # TO DO'], False
    lines, is_readable = _file_lines(counts)
    years = [year for file in counts for year, _ in file.years]
    covers = bool(years) and min(years) <= first and max(years) >= last
    return ["[population]", *lines], is_readable and covers


def _forecast_lines(ages: tuple[int, int], first: int, last: int, has_country: bool) -> list[str]:
    """Write [cohort], for data that cover these ages and the years `first` to `last`."""
    youngest, oldest = ages
    from_age = min(_FORECAST_FROM, oldest - 19)  # It starts younger if that is needed to span twenty years of age.
    lines = [
        "[cohort]",
        f"ages = [{max(youngest, from_age)}, {oldest}]",
        f"rates_from = [{max(first, last - _YEARS_OF_RATES + 1)}, {last}]  # GUESS: the latest years of the data",
        f"start = {last}",
        f"until = {last + _YEARS_AHEAD}",
    ]
    if has_country:
        lines += ["align = true  # meet the projected population", "future_life_tables = true"]
    return lines


def _with_sections_apart(lines: list[str]) -> list[str]:
    """Put an empty line before each section's heading."""
    apart = []
    for line in lines:
        if line.startswith("["):
            apart.append("")
        apart.append(line)
    return apart


def _key_in_deaths(heading: str) -> str:
    """Say what a column of a file of deaths holds, such as "age", "deaths" or "cause". Give "" if it is unknown."""
    if key := role_of(heading) or measure(heading):
        return key
    return "cause" if says(spaced(heading), "cause") else ""


def other_lines(deaths: dict[str, list[SurveyColumn]], codebooks: list[str], unknown: list[str]) -> list[str]:
    """Write comments on the files that the draft does not use, and offer a [deaths] section for each file of deaths."""
    lines = []
    if codebooks:
        lines += ["", f"# Not read, since they look like codebooks: {listing(codebooks, 99)}"]
    if unknown:
        lines += ["", f"# TO DO: not used, since no question on a condition was found in them: {listing(unknown, 99)}"]
    for name, columns in deaths.items():
        found = {_key_in_deaths(column.name): column.sql for column in reversed(columns)}  # The first for a key wins.
        lines += [
            "",
            "# Deaths by cause can stand in for hazard ratios: give each condition its `causes`.",
            "# [deaths]",
            f"# files = {toml_value([name])}",
        ]
        lines += [f"# {key} = {toml_value(found.get(key, '?'))}" for key in ("sex", "age", "year", "cause", "deaths")]
    return lines
