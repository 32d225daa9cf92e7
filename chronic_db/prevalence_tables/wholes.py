"""Among rows that differ by one label, those that give everybody's prevalence."""

from statistics import mean

from chronic_db.constants import SEXES
from chronic_db.formats import grid, numbers
from chronic_db.prevalence_tables import kinds
from chronic_db.prevalence_tables.figures import TableFigure
from chronic_db.records.vocabulary import means

_ADDS_UP = 0.03  # relative: a whole may hold a small part that is not listed


def _roughly(text: str) -> float:
    """Read a figure with whichever decimal mark fits, or give 0. It serves only to compare sizes."""
    bare = grid.unflagged(text)
    return numbers.parse_number(bare, ".") or numbers.parse_number(bare, ",") or 0


def _is_sum(whole: float, parts: list[float]) -> bool:
    return abs(whole - sum(parts)) <= _ADDS_UP * sum(parts)


def whole_among(labels: list[str], populations: dict[str, str], prevalence: dict[str, float]) -> str | None:
    """Find the label that stands for everybody: it says "total", or it has the people and cases of all the others.

    One subgroup can well have half of the people, so its `prevalence` must be the others' mean too, if it is known.
    """
    if total := next((label for label in labels if means(label, "total") or means(label, "nation")), None):
        return total
    people = {label: _roughly(text) for label, text in populations.items()}
    if len(people) <= len(SEXES):  # of two halves, each is as large as the other
        return None
    largest = max(people, key=people.__getitem__)
    parts = {label: own for label, own in people.items() if label != largest}
    if not _is_sum(people[largest], list(parts.values())):
        return None
    if not people.keys() <= prevalence.keys():
        return largest
    of_parts = sum(own * prevalence[label] for label, own in parts.items()) / sum(parts.values())
    return largest if _is_sum(prevalence[largest], [of_parts]) else None


def mean_shares(figures: list[TableFigure], place: int) -> dict[str, float]:
    """Give the mean printed prevalence of each label in the column `place`."""
    shares: dict[str, list[float]] = {}
    for one in figures:
        if one.kind.name == kinds.PREVALENCE and place in one.labels and grid.is_figure(one.entry.text):
            shares.setdefault(one.labels[place], []).append(_roughly(one.entry.text))
    return {label: mean(own) for label, own in shares.items()}


def adds_up_answers(figures: list[TableFigure], place: int, total: str) -> bool:
    """Say whether the prevalence labelled `total` is the sum of the others in the column `place`.

    Such a total adds up answers or conditions. Everybody's prevalence would be a mean of its parts.
    """
    shares = mean_shares(figures, place)
    parts = [share for label, share in shares.items() if label != total]
    return total in shares and len(parts) > 1 and _is_sum(shares[total], parts)


def yes_among(figures: list[TableFigure], place: int, labels: list[str]) -> str | None:
    """Find the label "yes", if a column's labels are answers about the condition and not kinds of people.

    Shares of answers add up to the whole. Prevalences among smokers and non-smokers, say, do not.
    """
    yes, no = (next((label for label in labels if means(label, answer)), None) for answer in ("yes", "no"))
    if not yes or not no:
        return None
    if shares := mean_shares(figures, place):
        answers = [share for label, share in shares.items() if not means(label, "total")]
        return yes if _is_sum(100, answers) or _is_sum(1, answers) else None
    # With only counts, a column of people beside each answer shows that the answers are kinds of people.
    return None if any(one.kind.name in kinds.SIZES for one in figures) else yes


def of_answer(figures: list[TableFigure], place: int, yes: str) -> list[TableFigure]:
    """Keep the figures of the answer `yes`. Where answers are only counted, their total becomes the population."""
    own = [one for one in figures if one.labels.get(place, yes) == yes]
    if any(one.kind.name == kinds.PREVALENCE for one in own):
        return own
    totals = (one for one in figures if one.kind.name == kinds.CASES and means(one.labels.get(place, ""), "total"))
    return own + [one._replace(kind=one.kind._replace(name=kinds.POPULATION)) for one in totals]
