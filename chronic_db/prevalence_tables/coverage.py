"""Set the tables beside the rest of a study: which are one series, and which sexes and ages each condition has."""

from itertools import groupby

from chronic_db.constants import OLDEST, SEXES
from chronic_db.errors import InputError, listing
from chronic_db.formats.files import Inputs
from chronic_db.store.connection import Row
from chronic_db.store.workspace import Workspace
from chronic_db.study.schema import Study

_FAR_INTO_OPEN = 15  # years of modelled age within an open band


def sexes_of(row: Row) -> tuple[str, ...]:
    return SEXES if row["sex"] == "both" else (row["sex"],)


def _by_table(rows: list[Row]) -> list[list[Row]]:
    """Group the rows by section and condition."""
    return [list(own) for _, own in groupby(rows, lambda row: (row["table_id"], row["condition"]))]


def in_series(workspace: Workspace, study: Study, rows: list[Row]) -> list[Row]:
    """Give one `source` to sections that are parts of one table, or that are one year each of the same table.

    The rows come back with `source` changed, so that a difference between such sections is read as a trend over time. A
    section whose `source` the study gives is never joined to another here.
    """
    series: list[list[Row]] = []
    for own in _by_table(rows):
        unnamed = (one for one in series if not study.prevalence[one[0]["table_id"]].source)
        earlier = next((one for one in unnamed if _continues(one, own)), None)
        if not earlier or study.prevalence[own[0]["table_id"]].source:
            series.append(own)
            continue
        if _years(earlier) != _years(own):
            workspace.note(
                "sources",
                own[0]["condition"],
                f"{own[0]['source']} is laid out as {earlier[0]['source']} is, and was taken for another year of it, so"
                " their difference is read as a trend. If they define it differently, give each its own `source`.",
            )
        earlier += [row | {"source": earlier[0]["source"]} for row in own]
    return [row for own in series for row in own]


def _years(rows: list[Row]) -> set[float | None]:
    return {row["year"] for row in rows}


def _people(rows: list[Row]) -> set[tuple[str, str, int]]:
    """Give each subgroup, sex and single age that some rows cover."""
    return {
        (row["subgroup"], sex, age)
        for row in rows
        for sex in sexes_of(row)
        for age in range(row["age"], row["last_age"] + 1)
    }


def _continues(earlier: list[Row], later: list[Row]) -> bool:
    """Say whether the `later` rows are more of the same table as the `earlier` ones.

    They are if they cover other people in the same years, or the same bands of ages in another single year.
    """
    if earlier[0]["condition"] != later[0]["condition"]:
        return False
    if _years(later) <= _years(earlier):
        return not _people([row for row in earlier if row["year"] in _years(later)]) & _people(later)
    bands = [{(row["age"], row["last_age"]) for row in own} for own in (earlier, later)]
    each_of_one_year = all(len(_years(own)) == 1 for own in _by_table(earlier + later))
    return each_of_one_year and bands[0] == bands[1]


def for_sexes(workspace: Workspace, study: Study, rows: list[Row], sexes: list[str]) -> list[Row]:
    """Keep the rows of the study's sexes. A sex that no source gives a condition for gets rows of prevalence 0."""
    rows = [row for row in rows if set(sexes_of(row)) & set(sexes)]
    # Only the conditions that no survey asks about rest on the tables alone.
    for name in (name for name in study.bit_order if not any(name in study.asked_in(wave) for wave in study.survey)):
        own = [row for row in rows if row["condition"] == name]
        if not own:
            raise InputError(f"No table gives {name} for {listing(f'{sex}s' for sex in sexes)}, whom the survey has.")
        for sex in set(sexes) - {sex for row in own for sex in sexes_of(row)}:
            message = f"No table gives it for {sex}s, so they are taken not to get it. If they do, add their figures."
            workspace.warn("one_sex", name, message)
            rows += [row | {"sex": sex, "prevalence": 0.0, "low": None, "high": None, "added": True} for row in own]
        if len(sexes) > 1 and all(row["sex"] == "both" for row in own):
            workspace.warn(
                "both_sexes",
                name,
                "Its table is for both sexes together, and serves for each. Men and women then differ in it only by"
                " their life tables. Use a table by sex if there is one.",
            )
    return rows


def review_ages(workspace: Workspace, study: Study, inputs: Inputs, rows: list[Row]) -> None:
    """Check that the tables cover the modelled ages, for each condition that no survey asks about."""
    first, last = study.age_span
    for name in (name for name in study.bit_order if not any(name in study.asked_in(wave) for wave in study.survey)):
        own = [row for row in rows if row["condition"] == name and row["subgroup"] == "all"]
        bands = sorted({(row["age"], row["last_age"]) for row in own})
        place = inputs.place(study.prevalence[own[0]["table_id"]].heading)
        youngest, oldest = bands[0][0], max(band[1] for band in bands)
        if len(bands) < 2:
            raise InputError(f"{place}: it gives {name} for one band of ages, which shows no onset. Use one by age.")
        if oldest < last:
            raise InputError(f"{place}: it gives {name} only to age {oldest}. End `ages` at {oldest} or before.")
        if youngest > first:
            message = (
                f"No table gives it below age {youngest}. From there down to {first}, its odds are taken to go on"
                " falling as they do at that age."
            )
            workspace.warn("ages_not_covered", name, message)
        if oldest == OLDEST and last - bands[-1][0] >= _FAR_INTO_OPEN:
            message = (
                f"Its last band holds everybody from {bands[-1][0]}. How it changes between there and {last} is drawn"
                " from the younger bands, so onset in old age is rough."
            )
            workspace.warn("ages_not_covered", name, message)
        if not all(row["people"] > 0 or study.prevalence[row["table_id"]].is_register for row in own):
            message = "Its table has no limits or sample sizes, so no interval holds its sampling error."
            workspace.note("sample_size", name, message)
