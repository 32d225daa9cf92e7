"""Among rows that differ by one label, those that give everybody's prevalence."""

from statistics import mean

from chronic_db.constants import SEXES
from chronic_db.formats import grid, numbers
from chronic_db.prevalence_tables import kinds
from chronic_db.prevalence_tables.figures import TableFigure
from chronic_db.records.vocabulary import means

_ADDS_UP = 0.03  # relative: a whole may hold a small part that is not listed


def _roughly(text: str) -> float:
    bare = grid.unflagged(text)
    return numbers.parse_number(bare, ".") or numbers.parse_number(bare, ",") or 0


def _is_sum(whole: float, parts: list[float]) -> bool:
    return abs(whole - sum(parts)) <= _ADDS_UP * sum(parts)


def whole_among(labels: list[str], populations: dict[str, str], prevalence: dict[str, float]) -> str | None:
    """The label that stands for everybody: it says "total", or it has the people and cases of all the others.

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
    shares: dict[str, list[float]] = {}
    for one in figures:
        if one.kind.name == kinds.PREVALENCE and place in one.labels and grid.is_figure(one.entry.text):
            shares.setdefault(one.labels[place], []).append(_roughly(one.entry.text))
    return {label: mean(own) for label, own in shares.items()}


def adds_up_answers(figures: list[TableFigure], place: int, total: str) -> bool:
    """Everybody's prevalence is a mean of its parts. A total that is their sum adds up answers or conditions."""
    shares = mean_shares(figures, place)
    parts = [share for label, share in shares.items() if label != total]
    return total in shares and len(parts) > 1 and _is_sum(shares[total], parts)


def yes_among(figures: list[TableFigure], place: int, labels: list[str]) -> str | None:
    """The label of those who have the condition, where the rows are answers and not kinds of people, as smokers are."""
    yes, no = (next((label for label in labels if means(label, answer)), None) for answer in ("yes", "no"))
    if not yes or not no:
        return None
    if shares := mean_shares(figures, place):
        answers = [share for label, share in shares.items() if not means(label, "total")]
        return yes if _is_sum(100, answers) or _is_sum(1, answers) else None
    return None if any(one.kind.name in kinds.SIZES for one in figures) else yes


def of_answer(figures: list[TableFigure], place: int, yes: str) -> list[TableFigure]:
    """Where the answers are only counted, their total is the people whom the cases are among."""
    own = [one for one in figures if one.labels.get(place, yes) == yes]
    if any(one.kind.name == kinds.PREVALENCE for one in own):
        return own
    totals = (one for one in figures if one.kind.name == kinds.CASES and means(one.labels.get(place, ""), "total"))
    return own + [one._replace(kind=one.kind._replace(name=kinds.POPULATION)) for one in totals]
