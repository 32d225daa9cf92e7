"""What one figure of a table of prevalence is, from the words around it. The nearest word wins."""

from collections.abc import Sequence
from functools import lru_cache
from typing import NamedTuple

from chronic_db.demography import headings
from chronic_db.records.vocabulary import means, says, spaced

PREVALENCE, CASES, POPULATION, RESPONDENTS = "prevalence", "cases", "population", "respondents"
LOW, HIGH, LIMITS, SE, MARGIN, RELATIVE_ERROR = "low", "high", "limits", "se", "margin", "relative error"
WEIGHTED, CASES_IN_SAMPLE = "weighted base", "cases in the sample"
SIZES = (POPULATION, RESPONDENTS, WEIGHTED)
ON_ITS_SCALE = (PREVALENCE, LOW, HIGH, LIMITS, SE, MARGIN)
# These are passed over.
OF_COUNTS, STANDARDISED, NOT_PREVALENCE = "limits of counts", "age-standardised", "not prevalence"
DISTRIBUTION = "shares of the cases"

# The Global Burden of Disease's `Percent` is a fraction of 1, and its `Rate` is per 100,000 and does not say so.
_GBD_UNITS = {"percent": 1.0, "rate": 1e-5}


class FigureKind(NamedTuple):
    name: str
    unit: float | None  # what the figure is multiplied by, if the table says


@lru_cache(maxsize=4096)
def role(text: str, bare_limits: bool = True) -> str | None:
    """Give the kind of figure that a text names, such as a limit or a sample size, other than a prevalence or cases.

    Among the labels of rows, "Low" may be an income. So without `bare_limits` it needs a word such as "limit".
    """
    words = spaced(text)
    if says(words, "relative_error"):
        return RELATIVE_ERROR
    if says(words, "margin_of_error"):
        return MARGIN
    if says(words, "standard_error"):
        return SE
    for end in (LOW, HIGH):
        of_a_measure = any(says(words, meaning) for meaning in ("interval", "prevalence", "rate", "per_cent", "value"))
        if (says(words, end) and of_a_measure and not says(words, "not_a_limit")) or (
            bare_limits and means(words, end)
        ):
            return end
    # "Per 100,000 population" and "% of respondents" name a share, and not a count of people.
    if quantity(text) == PREVALENCE:
        return None
    if says(words, "weighted_base"):
        return WEIGHTED
    if says(words, "respondents"):
        return RESPONDENTS
    return POPULATION if says(words, "population") and not says(words, "cases_among") else None


@lru_cache(maxsize=4096)
def quantity(text: str) -> str | None:
    """Give PREVALENCE if a text says that its figures are shares of people, and CASES if they are numbers of them."""
    words = spaced(text)
    if headings.unit(text, "mx") or headings.unit(words, "mx") or says(words, "proportion") or says(words, "rate"):
        return PREVALENCE
    if says(words, "cases") or headings.unit(text, "population"):
        return CASES
    return PREVALENCE if says(words, "prevalence") else None


def is_understood(heading: str) -> bool:
    """Say whether a heading names any kind of figure, such as a prevalence, a count or a limit, or just "value"."""
    return bool(role(heading) or quantity(heading) or means(spaced(heading), "value") or _names_limits(heading))


def _names_limits(heading: str) -> bool:
    return says(spaced(heading), "interval") and not quantity(heading)


@lru_cache(maxsize=4096)
def is_standardised(text: str) -> bool:
    return says(spaced(text), "standardised") and not says(spaced(text), "unstandardised")


def _is_other_measure(texts: Sequence[str]) -> bool:
    """Say whether the nearest text that names a measure names another than prevalence, such as incidence.

    One that names both, as a title may, counts as prevalence.
    """
    for words in map(spaced, texts):
        if says(words, "prevalence"):
            return False
        if says(words, "not_prevalence"):
            return True
    return False


def kind_of(
    headed: Sequence[str], labelled: Sequence[str], titles: Sequence[str], told: str | None, is_gbd: bool
) -> FigureKind:
    """Work out a figure's kind and unit from its headings, its row's labels of kind, and the titles.

    `told` is what the study calls its column. That sets its headings and the titles aside, but not its row's labels.

    `is_gbd` says that the table is the Global Burden of Disease's, whose units are not stated. The unit is what the
    figure must be multiplied by, such as 0.01 for per cent, or None if nothing says.
    """
    own = [*headed, *labelled]
    if any(map(is_standardised, labelled if told else own)):
        return FigureKind(STANDARDISED, None)
    if _is_other_measure(labelled if told else [*own, *titles]):
        return FigureKind(NOT_PREVALENCE, None)
    if not told and any(quantity(text) == PREVALENCE and says(text, "distribution") for text in own):
        return FigureKind(DISTRIBUTION, None)
    # `name` is a role, such as a limit or a sample size, if there is one. `shown` says whether the figures are shares
    # or counts of cases.
    if told:
        name = _role_among([], labelled, titles) if told == PREVALENCE else told
        shown = _quantity_among(labelled) or PREVALENCE
    else:
        name = _role_among(headed, labelled, titles)
        shown = _quantity_among(own) or _quantity_among(titles) or PREVALENCE
    if name in (CASES, *SIZES) or (not name and shown == CASES):
        multipliers = (headings.unit(text, POPULATION) for text in (*own, *titles))
        return FigureKind(name or CASES, next(filter(None, multipliers), 1))
    if name == RELATIVE_ERROR:
        return FigureKind(name, None)
    if shown == CASES:
        # These are limits or errors of a number of cases, and are not used.
        return FigureKind(OF_COUNTS, None)
    if is_gbd and (unit := next(filter(None, (_GBD_UNITS.get(text.lower()) for text in labelled)), None)):
        return FigureKind(name or PREVALENCE, unit)
    units = (headings.unit(text, "mx") or headings.unit(spaced(text), "mx") for text in (*own, *titles))
    return FigureKind(name or PREVALENCE, next(filter(None, units), None))


def _quantity_among(texts: Sequence[str]) -> str | None:
    """Give the first quantity that some texts name. A bare "prevalence" comes last, as it may stand over cases too."""
    return next(filter(None, map(quantity, sorted(texts, key=lambda text: means(text, "prevalence")))), None)


def _role_among(headed: Sequence[str], labelled: Sequence[str], titles: Sequence[str]) -> str | None:
    """Give the first role that a figure's headings or labels name, or else a kind of error that a title names."""
    if named := next(filter(None, map(role, (*headed, *labelled))), None):
        return named
    if headed and _names_limits(headed[0]):
        return LIMITS
    # A title speaks for figures that say nothing themselves, as on a whole sheet of margins of error.
    if not any(map(quantity, (*headed, *labelled))):
        for title in titles:
            if role(title) in (RELATIVE_ERROR, MARGIN, SE) and not says(title, "together_with"):
                return role(title)
    return None
