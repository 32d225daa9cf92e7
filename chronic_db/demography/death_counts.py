"""Make sure that the figures of [deaths] are counts, and name its other columns of figures."""

from chronic_db.demography.headings import unit
from chronic_db.errors import InputError, listing, quoted
from chronic_db.records.section import columns_used, row_test
from chronic_db.records.vocabulary import means, says, spaced
from chronic_db.store.connection import Row
from chronic_db.store.workspace import Workspace
from chronic_db.study.expressions import sole_column
from chronic_db.study.sources import DeathsSection

_FEW_LABELS = 10  # a column that says what the figures are has no more
_USUAL_UNIT = 100_000  # people, in a rate of deaths from one cause
_MOSTLY = 0.5


def is_no_count(text: str) -> bool:
    """Whether a heading or label says that its figures are rates, shares or the like."""
    words = spaced(text)
    # "Per thousand" marks a rate, unless the text also gives the unit of a count, as "in thousands" does.
    per_so_many = unit(words, "mx") and not unit(words, "deaths")
    return bool(per_so_many) or says(words, "not_a_count")


def review_counts(workspace: Workspace, section: DeathsSection, place: str, others: list[str]) -> None:
    """Refuse figures that are labelled as rates or shares, and warn if most are not whole numbers.

    `others` names the columns that the study does not use, in their order in `death_record`.
    """
    # Of each column, `figures` is the share of its cells that are numbers, and `counted` its different values.
    columns = [row | {"name": others[row["place"] - 1]} for row in workspace.rows("death_column")]
    unused = [row for row in columns if row["figures"] > _MOSTLY and row["counted"] > _FEW_LABELS]
    if unused:
        names = listing((f'"{row["name"]}"' for row in unused), 12)
        workspace.note("unused_columns", "[deaths]", f"Columns of figures that were not used: {names}.")
    heading = sole_column(section.deaths)
    if not heading or columns_used([section.deaths]) & set(map(str.casefold, section.derive)):
        return  # the study works its counts out itself
    (fractional,) = workspace.rows("fractional_death")
    are_whole = fractional["share"] <= _MOSTLY
    # A column of only a few different words, such as "Number" and "Rate", may say what each row's figure is.
    kinds = [row for row in columns if row["counted"] <= _FEW_LABELS and row["figures"] < _MOSTLY]
    if is_no_count(heading):
        raise InputError(
            f'{place} deaths: the heading "{heading}" says that these are no counts. {_way_out(section, heading)}'
        )
    for row in kinds:
        if says(spaced(row["name"]), "kind_of_figure") or not are_whole:
            _refuse_other_kinds(section, place, row)
    says_count = any(means(label, "value") for row in kinds for label in row["labels"])
    if not are_whole and not says_count:
        workspace.warn(
            "deaths_not_whole",
            "[deaths]",
            f"{fractional['share']:.0%} of its figures are not whole numbers, so they may be rates. They were read as"
            f" counts. {_way_out(section, '')} If they are estimated counts, accept this warning.",
        )


def _refuse_other_kinds(section: DeathsSection, place: str, column: Row) -> None:
    """Refuse a column whose labels say that some rows are no counts, and advise how to pick those that are."""
    wrong = [label for label in column["labels"] if is_no_count(label)]
    if not wrong:
        return
    counts = [label for label in column["labels"] if label not in wrong]
    said = f"{place}: its column {column['name']} says {listing(wrong, 3)}, and such figures are no counts of deaths."
    if not counts:
        raise InputError(f"{said} {_way_out(section, wrong[0])}")
    best = max(counts, key=lambda label: says(label, "deaths") or means(label, "value"))
    raise InputError(f"{said} Pick the counts, as in where = {row_test({column['name']: best}, section.where)}.")


def _way_out(section: DeathsSection, words: str) -> str:
    """Advise how to get counts in place of the figures that `words` describe, from a rate if that is possible."""
    if says(words, "per_cent") or not section.population:
        return "Use the publisher's counts."
    # `unit` gives 0.001 for "per 1,000", so this is how many people the rate is per.
    people = round(1 / (unit(spaced(words), "mx") or 1 / _USUAL_UNIT))
    counts = quoted(f"{section.deaths} * ({section.population}) / {people}")
    return f"Use the publisher's counts; or, for a death rate per {people:,}, give deaths = {counts}."
