"""What is known of common conditions by their names, from conditions.toml."""

import re
import tomllib
from dataclasses import dataclass
from functools import cache
from pathlib import Path

from chronic_db.records.vocabulary import folded

OLDER_FROM = 50  # the age from which the second of a condition's two ceilings holds
NEARLY_EVERYBODY = 0.9  # no chronic condition is commoner than this among adults of all ages
_WIDER = r"pre.?diab|\b(risk|any|no|not|free|without)\b"  # a name with these means something else


@dataclass(frozen=True)
class KnownCondition:
    words: str
    most: list[float]


@cache
def known_conditions() -> dict[str, KnownCondition]:
    document = tomllib.loads(Path(__file__).with_suffix(".toml").read_text(encoding="utf-8"))
    return {name: KnownCondition(**keys) for name, keys in document.items()}


def ceiling(name: str, age: int) -> float:
    """The highest believable prevalence of a condition so named. One that names several may have any of them."""
    text = folded(name.replace("_", " "))
    named = [one for one in known_conditions().values() if re.search(one.words, text)]
    if not named or re.search(_WIDER, text):
        return 1
    return min(sum(one.most[age >= OLDER_FROM] for one in named), 1)
