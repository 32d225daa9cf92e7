"""Check rows of deaths that repeat a sex, age, year and cause.

Regions add up. Different measures do not, and nor does a total beside its parts.
"""

import json

from chronic_db.demography.death_counts import is_no_count
from chronic_db.errors import InputError, listing
from chronic_db.formats.grid import is_word
from chronic_db.formats.spelling import name_key
from chronic_db.records.section import row_test
from chronic_db.records.vocabulary import means, says, spaced
from chronic_db.store.connection import Row
from chronic_db.store.workspace import Workspace
from chronic_db.study.sources import DeathsSection

_NEARLY_HALF = 0.49  # a total is half of all the rows' deaths, but for rounding


def review_repeats(workspace: Workspace, section: DeathsSection, place: str, others: list[str]) -> None:
    """Refuse repeated rows that must not be added up, and report those that were.

    `others` names the columns that the study does not use, in their order in `death_record`.
    """
    (repeats,) = workspace.rows("repeated_death")
    if not repeats["repeated"]:
        return
    fact = f"{repeats['repeated']:,} rows repeat the sex, age, year and cause of another"
    # These are the columns that tell the repeated rows apart. Those of words, and with fewest labels, come first.
    splits = [row | {"name": others[row["place"] - 1]} for row in workspace.rows("repeated_death_column")]
    splits.sort(key=lambda row: (not all(map(is_word, row["labels"])), len(row["labels"])))
    allowed = set(map(name_key, section.add_up))
    for row in splits:
        if name_key(row["name"]) not in allowed and (cause := _why_not_added(row)):
            raise InputError(
                f"{place}: {fact}, and differ in {row['name']} ({listing(row['labels'], 5)}). {cause} Pick rows, as in"
                f" where = {_test(row, section)}; or, if they do add up, say add_up ="
                f" {_added(row, section)}."
            )
    if not splits:
        if not allowed:
            workspace.warn(
                "deaths_repeat",
                "[deaths]",
                f"{fact}, and no column of labels tells them apart. They were added up. If that is right, say"
                f' add_up = ["rows"].',
            )
        return
    # Adding up needs only a note if the study allows it, or if the column is of places or years.
    parts = [
        row
        for row in splits
        if name_key(row["name"]) in allowed or any(says(spaced(row["name"]), kind) for kind in ("place", "year"))
    ]
    row = (parts or splits)[0]
    message = f"{fact}. They were added up over {row['name']} ({listing(row['labels'], 5)})."
    if parts:
        workspace.note("deaths_repeat", "[deaths]", message)
    else:
        workspace.warn(
            "deaths_repeat",
            "[deaths]",
            f"{message} If that is right, say add_up = {_added(row, section)}; if not, pick rows with `where`.",
        )


def _total(row: Row) -> str | None:
    """Find the label, if any, whose deaths are the sum of a column's other labels'.

    One that is called a total need only have about as many as they have, or more.

    `row` describes the column: its `labels`, their `deaths`, and the `total` that SQL found by adding them up.
    """
    deaths = dict(zip(row["labels"], row["deaths"]))
    large = (label for label, own in deaths.items() if own >= _NEARLY_HALF * sum(deaths.values()))
    return row["total"] or next((label for label in large if means(label, "total")), None)


def _why_not_added(row: Row) -> str | None:
    """Say why the rows that one column tells apart must not be added up, or give None if they may be."""
    if total := _total(row):
        own = row["deaths"][row["labels"].index(total)]
        return (
            f'"{total}" looks like their total: it has {own:,.0f} deaths, and the others'
            f" {sum(row['deaths']) - own:,.0f}."
        )
    # This holds both True and False if some labels name counts and others rates. A long list is more likely of places
    # or the like, where such a word is chance.
    kinds = set(map(is_no_count, row["labels"]))
    if says(spaced(row["name"]), "kind_of_figure") or (len(kinds) > 1 and len(row["labels"]) < 10):
        return "By their names, these are different kinds of figure."
    return None


def _test(row: Row, section: DeathsSection) -> str:
    """Write a `where` that picks one of a column's labels: its total, or else its deaths, or else its first."""
    label = _total(row) or next(
        (one for one in row["labels"] if says(one, "deaths") or means(one, "value")), row["labels"][0]
    )
    return row_test({row["name"]: label}, section.where)


def _added(row: Row, section: DeathsSection) -> str:
    """Write the section's `add_up` with one more column in it."""
    return json.dumps([*section.add_up, row["name"]], ensure_ascii=False)
