"""What a table's age labels mean together. Life tables, populations, deaths and outside incidence all ask here."""

from collections.abc import Collection, Iterable
from functools import lru_cache
from itertools import pairwise

from chronic_db.records.labels import NOBODY_OLDER, OPEN, OPEN_GROUP, Band, parse_age, separated
from chronic_db.records.vocabulary import means, says

TOTAL, SUMMARY, INFANCY, UNKNOWN, STRANGE = "total", "summary", "infancy", "unknown", "strange"
_WIDEST = 10  # years
_USUAL_OPEN_AGE = 85  # past this, deaths shape the population more than its births did
_FEW_OUTLIVE = 95  # a last group that starts here is as wide as the others; one that starts sooner is open


@lru_cache(maxsize=4096)
def age_or_kind(label: str) -> Band | str:
    """Give a label's ages as written, or else its kind: TOTAL, SUMMARY, INFANCY, UNKNOWN or STRANGE.

    The ages are the first and the last, or OPEN_GROUP for an oldest group with no number. INFANCY is a part of the
    first year of life, and STRANGE is any label that is not understood.
    """
    if (band := parse_age(label)) and band[0] <= NOBODY_OLDER:
        return band
    if means(label, "open_group"):
        return OPEN_GROUP
    if means(label, "total"):
        return TOTAL
    # An age that nobody reaches, such as 999, is taken for a code for an unknown age.
    if means(label, "unknown") or band:
        return UNKNOWN
    return next((kind for kind in (SUMMARY, INFANCY) if says(label, kind)), STRANGE)


def whole_years(bands: Iterable[Band]) -> dict[Band, Band]:
    """Map each band as written to the first and last whole years of age that it holds.

    The two differ where bands touch (60-65, 65-70), where only first ages are given (60, 65), and where the open group
    has no number.
    """
    written = set(bands)
    years = separated(written - {OPEN_GROUP})
    starts = sorted({first for first, _ in years})
    # Ages 0 and 1 are passed over, since a table in five-year groups often begins 0, 1, 5, 10.
    spacing = min((later - first for first, later in pairwise(starts) if first > 1), default=1)
    if spacing > 1:
        following = dict(pairwise(starts))
        if starts[-1] >= _FEW_OUTLIVE or OPEN_GROUP in written:
            following[starts[-1]] = starts[-1] + spacing
        else:
            following[starts[-1]] = OPEN + 1  # the last group is open
        years = {
            band: (first, following[first] - 1 if first == last else last) for band, (first, last) in years.items()
        }
    if OPEN_GROUP in written and (closed := [last for _, last in years.values() if last != OPEN]):
        years[OPEN_GROUP] = (max(closed) + 1, OPEN)
    return years


def finest(bands: Collection[Band]) -> list[Band]:
    """Choose the bands that cover the most ages without overlap, in the most pieces. The rest are subtotals.

    The bands are taken in order of their last age. Each extends the best choice that ends before it starts, and the
    result is kept if it beats the best so far.
    """
    best: list[tuple[int, int, int, list[Band]]] = [(0, 0, -1, [])]  # ages held, pieces, last age, and the bands
    for first, last in sorted(set(bands), key=lambda band: band[::-1]):
        held, pieces, _, chosen = next(one for one in reversed(best) if one[2] < first)
        longer = (held + last - first + 1, pieces + 1, last, [*chosen, (first, last)])
        if longer[:2] > best[-1][:2]:
            best.append(longer)
    return best[-1][3]


def parts_of(band: Band, chosen: list[Band]) -> list[Band]:
    """List the bands among `chosen` that together make up `band` exactly. The list is empty if none do."""
    inside = [(first, last) for first, last in chosen if band[0] <= first and last <= band[1]]
    return inside if sum(last - first + 1 for first, last in inside) == band[1] - band[0] + 1 else []


def too_wide(band: Band, modelled: tuple[int, int]) -> bool:
    """Whether splitting a group by the life table would be a guess that matters at the modelled ages.

    It is so if the group is wide, starts before the age at which tables usually end in an open group, and overlaps
    `modelled`, the study's first and last ages.
    """
    first, last = band
    return last - first + 1 > _WIDEST and first < _USUAL_OPEN_AGE and first <= modelled[1] and last >= modelled[0]
