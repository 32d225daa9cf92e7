"""Signs that people recover from a condition that the study takes to be for life."""

from itertools import combinations, groupby

from chronic_db.records.vocabulary import says
from chronic_db.store.connection import Row
from chronic_db.store.workspace import Workspace
from chronic_db.study.schema import Study

_STEEP_FALL = 0.75  # A fall is steep if it ends below this share of the prevalence at a younger age.
_BY_CHANCE = 3  # A difference of up to this many standard errors is put down to chance.
_YOUNG, _OLD = 30, 60  # the decades that are compared for a rise
_COMMON = 0.05  # The rise is judged only if more than this share of the young have the condition.
_LITTLE_RISE = 1.5  # A condition that lasts piles up by more than this factor over thirty years.
_ADVICE = (
    "Taking it to be for life puts its onset far too low, and the years lost to it too high. Give it a `recovery`, or"
    " recovery = 0 if it does last."
)


def review_recovery(workspace: Workspace, study: Study) -> None:
    """Warn of each condition that has no `recovery` in the study, though people seem to recover from it."""
    for name, rows in groupby(workspace.rows("decade_prevalence"), lambda row: row["condition"]):
        if study.conditions[name].recovery is not None:
            continue
        decades = list(rows)
        if fall := _fall(decades):
            workspace.warn("falling_prevalence", name, f"{fall} It may not be irreversible. {_ADVICE}")
        elif sign := _weaker_sign(study, name, decades):
            workspace.warn("may_recover", name, f"{sign} {_ADVICE}")


def _weaker_sign(study: Study, name: str, decades: list[Row]) -> str | None:
    """Give a sentence on why people may recover from a condition, from its wording or its slow rise with age, or None.

    These signs are weaker than a fall in prevalence. A question on ever having had it gives none, since nobody can stop
    having had something. `decades` has its prevalence, as a share, in each decade of age. `says` looks in a text for
    any word with the given meaning.
    """
    condition = study.conditions[name]
    text = f"{name} {condition.label or ''} {condition.definition or ''}".replace("_", " ")
    if says(text, "ever"):
        return None
    if says(text, "for_now"):
        return "By its wording it is about the present, so people may recover from it."
    if says(text, "comes_and_goes"):
        return "By its name it is a condition that people recover from."
    by_decade = {row["decade"]: row for row in decades}
    if _YOUNG in by_decade and _OLD in by_decade:
        young, old = by_decade[_YOUNG], by_decade[_OLD]
        if young["prevalence"] > _COMMON and _clearly_below(old, _LITTLE_RISE, young):
            return f"It is hardly commoner in the {_OLD}s than in the {_YOUNG}s of age, as if people recovered from it."
    return None


def _clearly_below(row: Row, multiple: float, other: Row) -> bool:
    """Say whether one decade's prevalence is below a `multiple` of the `other` decade's by more than chance.

    Each row's `size` is its effective sample size, and its cases are taken as a Poisson count. If the first decade's
    prevalence were just at level = multiple * the other's, the variance of the difference would be

        level / size + multiple * level / the other's size
    """
    level = multiple * other["prevalence"]
    variance = level / row["size"] + multiple * level / other["size"]
    return bool(level - row["prevalence"] > _BY_CHANCE * variance**0.5)


def _fall(decades: list[Row]) -> str | None:
    """Describe the steepest fall in prevalence from one decade of age to a later one, if any is steep and clear.

    `decades` run from young to old, each with its `prevalence` as a share. A fall is clear if it is more than chance.
    """
    falls = [
        (earlier, later)
        for earlier, later in combinations(decades, 2)
        if later["prevalence"] < _STEEP_FALL * earlier["prevalence"] and _clearly_below(later, 1, earlier)
    ]
    if not falls:
        return None
    earlier, later = min(falls, key=lambda fall: fall[1]["prevalence"] / fall[0]["prevalence"])
    return (
        f"Its prevalence falls from {earlier['prevalence']:.1%} in the {earlier['decade']}s to"
        f" {later['prevalence']:.1%} in the {later['decade']}s of age."
    )
