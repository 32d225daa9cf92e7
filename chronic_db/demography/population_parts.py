"""A population that is given by subgroup: which of its rows are everybody's."""

from collections.abc import Sequence

import numpy as np

from chronic_db.demography.series import Series
from chronic_db.errors import InputError
from chronic_db.store.workspace import Workspace
from chronic_db.study.subgroup_names import mismatch

ByYear = dict[tuple[str, int], Series]  # by sex and year

_ADDS_UP = 0.03  # relative: a whole may hold a small part that is not listed


def label_of_everybody(
    workspace: Workspace, place: str, heading: str, by_label: dict[str, ByYear], subgroups: Sequence[str]
) -> str | None:
    """Find the label of the rows for everybody: `all`, or one with as many people as the others together.

    None means that there is no such label, and that the study's `subgroups` are to be added up.
    """
    parts = [label for label in by_label if label != "all"]
    whole = "all" if "all" in by_label else _sum_of_the_others(by_label, subgroups)
    if whole and whole != "all":
        parts.remove(whole)
        workspace.note("population_subgroups", heading, f'Its subgroup "{whole}" was taken for everybody.')
    if not whole and not subgroups:
        raise InputError(
            f"{place}: it is by subgroup, and has no rows for everybody. Add rows whose subgroup is `all`, or name the"
            " survey's subgroups in [columns] subgroup."
        )
    if not whole and set(parts) != set(subgroups):
        raise InputError(f"{place}: {mismatch(parts, subgroups, subgroups)} Or add rows whose subgroup is `all`.")
    if not whole:
        _require_same_years(place, by_label)
        workspace.note("population_subgroups", heading, "It has no rows for everybody, so its subgroups were added up.")
    elif parts and not set(subgroups) <= set(parts):
        message = f"Only its rows for everybody are used, since {mismatch(parts, subgroups, subgroups)}"
        workspace.warn("population_subgroups", heading, message)
    return whole


def _sum_of_the_others(by_label: dict[str, ByYear], subgroups: Sequence[str]) -> str | None:
    """Find the label, if any, whose people are the sum of all the other labels'. It cannot be one of `subgroups`."""
    in_all = set.intersection(*map(set, by_label.values()))  # the sexes and years that every label has
    if not in_all:
        return None
    latest = {label: by_year[max(in_all)] for label, by_year in by_label.items()}  # One sex's series will do.
    people = {label: np.nansum(list(series.values("population").values())) for label, series in latest.items()}
    largest = max(people, key=people.__getitem__)
    others = sum(people.values()) - people[largest]
    if largest in subgroups or len(people) < 3:  # of two halves, each is as large as the other
        return None
    return largest if abs(people[largest] - others) <= _ADDS_UP * others else None


def _require_same_years(place: str, by_label: dict[str, ByYear]) -> None:
    """Refuse to add up subgroups unless all of them have the same sexes and years."""
    every_key = {key for own in by_label.values() for key in own}
    for label, own in by_label.items():
        for sex, year in sorted(every_key - own.keys()):
            raise InputError(
                f"{place}: it has no {sex}s in {label} for {year}, so its subgroups cannot be added up. Add them, or"
                " add rows whose subgroup is `all`."
            )
