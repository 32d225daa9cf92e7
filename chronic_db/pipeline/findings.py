"""One finding for each cause, however many waves, groups or conditions it is found in."""

import re

from chronic_db.store.connection import Row
from chronic_db.study.schema import Study

_MOST_APART = 2  # findings of one kind that differ, as men's and women's do
_SENTENCE_END = re.compile(r"(?<=[.?]) (?=[A-Z])")


def gathered(findings: list[Row], study: Study) -> list[Row]:
    """Turn a build's warnings and notes into the rows of `finding`, merging those of the same check and severity.

    Two alone stay apart if their messages differ, as men's and women's may. A warning is marked `accepted` if the study
    lists its check under `accept`.
    """
    kinds: dict[tuple[str, str], list[Row]] = {}
    for finding in findings:
        kinds.setdefault((finding["check"], finding["severity"]), []).append(finding)
    rows = []
    for (code, severity), alike in kinds.items():
        apart = len(alike) == 1 or (len(alike) <= _MOST_APART and alike[0]["message"] != alike[1]["message"])
        for finding in alike if apart else [_as_one(alike, study)]:
            rows.append(finding | {"code": code, "accepted": severity == "warning" and code in study.accept})
    return rows


def _as_one(alike: list[Row], study: Study) -> Row:
    """Merge findings of one kind. A sentence that all of them have is said once, after each place's own sentences.

    A finding is a warning or a note, and its `place` is what it is about, such as a wave or a condition. Places with
    the same sentences of their own are named together.
    """
    sentences = [_SENTENCE_END.split(finding["message"]) for finding in alike]
    common = [sentence for sentence in sentences[0] if all(sentence in own for own in sentences)]
    places: dict[str, list[str]] = {}
    for finding, own in zip(alike, sentences):
        name = study.label(finding["place"]) if finding["place"] in study.conditions else finding["place"]
        places.setdefault(" ".join(sentence for sentence in own if sentence not in common), []).append(name)
    particular = [f"{', '.join(names)}: {said}" for said, names in places.items() if said]
    return alike[0] | {
        "place": ", ".join(finding["place"] for finding in alike),
        "message": " ".join([*particular, *common]),
    }
