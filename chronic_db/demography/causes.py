"""Which condition each recorded cause of death belongs to."""

import re
from itertools import pairwise

from chronic_db.demography import icd
from chronic_db.errors import InputError, listing, suggestion
from chronic_db.formats.files import Inputs
from chronic_db.formats.spelling import plain
from chronic_db.records.vocabulary import means
from chronic_db.store.workspace import Workspace
from chronic_db.study.schema import Study
from chronic_db.study.sources import DeathsSection


def _same_name(cause: str, wanted: str) -> bool:
    """Say whether two names of a cause are the same, but for letter case, spacing and any leading #."""
    return plain(cause).lstrip("#") == plain(wanted).lstrip("#")


def match_causes(workspace: Workspace, inputs: Inputs, study: Study, section: DeathsSection) -> bool | None:
    """Fill `cause_owner` with each recorded cause's condition, and whether it counts in the total of deaths.

    The result is True if that total is all deaths, False if it is only a sum of separate causes, and None if the causes
    that were summed may overlap.
    """
    causes = {row["cause"]: row["deaths"] for row in workspace.rows("recorded_cause")}
    # A condition is known by its `bit`, which is its place in the study's order of conditions.
    owners: dict[str, int] = {}
    for bit, name in enumerate(study.bit_order):
        heading = f"[conditions.{name}] causes"
        for cause in _matching(workspace, inputs, causes, study.conditions[name].causes, heading):
            if owners.setdefault(cause, bit) != bit:
                raise InputError(
                    f"{inputs.place(heading)}: {cause} also belongs to {study.bit_order[owners[cause]]}, so its deaths"
                    " would count twice. Give it to one."
                )
    _check_nesting(workspace, inputs, list(owners))
    uncoded = [cause for cause in causes if not icd.spans(cause) and cause not in owners]
    if uncoded and any(map(icd.spans, owners)):
        workspace.note(
            "cause_uncoded",
            "[deaths]",
            f"These causes are not ICD-10 codes, so no range matches them: {listing(uncoded)}.",
        )
    # The total is the causes under `all_causes`, or else the first that is called a total, or else every cause.
    total = set(_matching(workspace, inputs, causes, section.all_causes, "[deaths] all_causes"))
    total = total or set([cause for cause in causes if means(cause, "total")][:1])
    whole: bool | None = True
    if not total:
        total = set(causes)
        whole = False if all(map(icd.spans, causes)) and not _nested(list(causes)) else None
    workspace.write(
        "cause_owner", [{"cause": cause, "bit": owners.get(cause), "in_total": cause in total} for cause in causes]
    )
    for row in workspace.rows("cause_gap"):
        message = f"It has deaths in some years, but none in {listing(row['years'])}. Did its label or code change?"
        workspace.warn("cause_gap", study.bit_order[row["bit"]], message)
    return whole


def _matching(
    workspace: Workspace, inputs: Inputs, causes: dict[str, float], wanted: list[str], heading: str
) -> list[str]:
    """List the recorded causes that have a wanted name, or whose ICD-10 codes all lie in the wanted ranges.

    It is an error if a wanted name matches nothing, or if nothing matches at all.

    `causes` has each recorded cause's deaths. A recorded block of codes that lies only partly in the wanted ranges is
    left out, with a warning.
    """
    named = {cause for cause in causes if any(_same_name(cause, one) for one in wanted)}
    # These are written as codes alone, as "C34" and "I20-I25, I50" are. "C34 Lung cancer" is matched as a name.
    ranges = [one for one in wanted if re.match(r"(?i)[A-Z]\d\d\S*$|[A-Z]\d\d[^a-z]*$", one.strip()) and icd.spans(one)]
    codes = icd.joined([span for one in ranges for span in icd.spans(one)])
    found = named | {cause for cause in causes if icd.within(icd.spans(cause), codes)}
    across = [cause for cause in causes if cause not in found and icd.overlap(icd.spans(cause), codes)]
    # A block whose finer causes have rows of their own is only their subtotal.
    lost = [block for block in across if not any(icd.within(icd.spans(cause), icd.spans(block)) for cause in found)]
    partly = f"{listing(f'{cause} ({causes[cause]:,.0f} deaths)' for cause in lost)}: only partly among these causes"
    lacking = [
        one
        for one in wanted
        if not any(
            _same_name(cause, one) or (one in ranges and icd.overlap(icd.spans(cause), icd.spans(one)))
            for cause in found
        )
    ]
    if lacking and (len(lacking) == len(wanted) or not set(lacking) <= set(ranges)):
        if not causes:
            hint = " It has no rows with a cause. Check its files and its `where`."
        elif lost:
            hint = f" It has {partly}."
        else:
            hint = suggestion(lacking[0], causes) or f" Its causes include {listing(causes, 5)}."
        raise InputError(f'{inputs.place(heading)}: "{lacking[0]}" matches no row of [deaths].{hint}')
    if lost:
        message = f"{partly}, so none of its deaths are counted. Widen `causes` to take it in, or use finer data."
        workspace.warn("cause_partial", heading, message)
    elif lacking:
        workspace.warn("cause_unmatched", heading, f"No death has a code in {listing(lacking)}.")
    return sorted(found)


def _nested(causes: list[str]) -> list[tuple[icd.Span, str, str]]:
    """Find the causes whose ICD-10 codes overlap those of the next cause, in order of first code.

    Each result is (span of codes, cause, next cause). For C00-C97 and C34 it is the span of C00-C97, then "C00-C97" and
    "C34". Two causes with the very same codes do not count.
    """
    spans = sorted(
        ((span, cause) for cause in causes for span in icd.spans(cause)), key=lambda pair: (pair[0][0], -pair[0][1])
    )
    return [
        (outer, total, part)
        for (outer, total), (inner, part) in pairwise(spans)
        if icd.spans(total) != icd.spans(part) and inner[0] <= outer[1]
    ]


def _check_nesting(workspace: Workspace, inputs: Inputs, matched: list[str]) -> None:
    """Refuse matched causes whose deaths would count twice, or warn if they only might.

    A range beside its own codes is a subtotal. C34 beside C34.1 may be one, or may just be coded less finely.
    """
    nested = _nested(matched)
    # Only the overlap with the widest span of codes is reported.
    for outer, total, part in sorted(nested, key=lambda one: one[0][0] - one[0][1])[:1]:
        cause = f"{total} takes in {part}, and both have rows"
        is_range = outer[0] // 100 != outer[1] // 100  # its ends differ in their first three characters
        if is_range:
            raise InputError(
                f"{inputs.place('[deaths]')}: {cause}, so deaths would count twice. Leave one out with `where`."
            )
        workspace.warn("cause_nested", "[deaths]", f"{cause}. If the first is a subtotal, leave it out with `where`.")
