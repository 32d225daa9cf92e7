"""Which condition each recorded cause of death belongs to."""

import re

from chronic_db.errors import InputError, listing, suggestion
from chronic_db.inputs.files import Inputs
from chronic_db.inputs.labels import plain
from chronic_db.store.workspace import Workspace
from chronic_db.study.schema import Deaths, Study

_ICD = r"([A-Z]\d\d)\.?(\d{0,2})"


def matches(cause: str, wanted: str) -> bool:
    """Whether a cause is the label wanted, or an ICD-10 code within the code or range wanted."""
    if plain(cause).lstrip("#") == plain(wanted).lstrip("#"):
        return True
    code = re.fullmatch(_ICD, cause.upper())
    ends = re.fullmatch(rf"{_ICD}(?:\s*[-–]\s*{_ICD})?", wanted.upper().strip())
    if not code or not ends:
        return False
    first, last = ends[1] + ends[2], (ends[3] + ends[4]) if ends[3] else ends[1] + ends[2]
    return first.ljust(5, "0") <= (code[1] + code[2]).ljust(5, "0") <= last.ljust(5, "9")


def match_causes(workspace: Workspace, inputs: Inputs, study: Study, section: Deaths) -> None:
    causes = [row["cause"] for row in workspace.rows("recorded_cause")]

    def matching(wanted: list[str], place: str) -> set[str]:
        found = {one: {cause for cause in causes if matches(cause, one)} for one in wanted}
        lacking = [one for one in wanted if not found[one]]
        if lacking and (len(lacking) == len(wanted) or not all(re.match(_ICD, one.upper()) for one in lacking)):
            hint = suggestion(lacking[0], causes) or f" Its causes include {listing(causes, 5)}."
            raise InputError(f'{inputs.place(place)}: "{lacking[0]}" matches no row of [deaths].{hint}')
        if lacking:
            workspace.warn("cause_unmatched", place, f"No death has a code in {listing(lacking)}.")
        return set().union(*found.values())

    owners: dict[str, int] = {}
    for bit, name in enumerate(study.bit_order):
        for cause in sorted(matching(study.conditions[name].causes, f"[conditions.{name}] causes")):
            if owners.setdefault(cause, bit) != bit:
                raise InputError(
                    f"{inputs.place(f'[conditions.{name}] causes')}: {cause} also belongs to"
                    f" {study.bit_order[owners[cause]]}, so its deaths would count twice. Give it to one."
                )
    total = matching(section.all_causes, "[deaths] all_causes") if section.all_causes else set(causes)
    workspace.write(
        "cause_owner", [{"cause": cause, "bit": owners.get(cause), "in_total": cause in total} for cause in causes]
    )
