"""What is known of common conditions by their names, from conditions.toml."""

import re
import tomllib
from dataclasses import dataclass
from functools import cache, lru_cache
from pathlib import Path

from chronic_db.records.vocabulary import folded
from chronic_db.study.reference_ratios import PREFIX, reference_names
from chronic_db.study.schema import Condition

OLDER_FROM = 50  # the age from which the second of a condition's two ceilings holds
NEARLY_EVERYBODY = 0.9  # no chronic condition is commoner than this among adults of all ages
_WIDER = r"pre.?diab|\b(risk|any|no|not|free|without)\b"  # a name with these means something else


@dataclass(frozen=True)
class KnownCondition:
    words: str
    most: list[float]
    kind_of: str | None = None
    in_surveys: bool = True


@cache
def known_conditions() -> dict[str, KnownCondition]:
    document = tomllib.loads(Path(__file__).with_suffix(".toml").read_text(encoding="utf-8"))
    return {name: KnownCondition(**keys) for name, keys in document.items()}


def surveyed_conditions() -> list[str]:
    """Those that `init` looks for among a survey's questions."""
    return [name for name, one in known_conditions().items() if one.in_surveys]


@lru_cache(maxsize=4096)
def named_by(text: str) -> tuple[str, ...]:
    """The known conditions that a name or a label speaks of. A narrower one hides the one that it is a kind of."""
    bare = folded(text.replace("_", " "))
    if re.search(_WIDER, bare):
        return ()
    named = {name: one for name, one in known_conditions().items() if re.search(one.words, bare)}
    return tuple(name for name in named if not any(one.kind_of == name for one in named.values()))


def means_another(text: str, name: str) -> bool:
    """Whether a label has a condition's name in it and means something else, as "Prediabetes" and "No diabetes" do."""
    bare, own = (folded(one.replace("_", " ")) for one in (text, name))
    return own in bare and bool(re.search(_WIDER, bare)) and not re.search(_WIDER, own)


def ceiling(name: str, age: int) -> float:
    """The highest believable prevalence of a condition so named. One that names several may have any of them."""
    named = [known_conditions()[one] for one in named_by(name)]
    if not named:
        return 1
    return min(sum(one.most[age >= OLDER_FROM] for one in named), 1)


def reference_named_by(text: str) -> str | None:
    """The reference condition that a name or a label speaks of, if there is just one."""
    named = named_by(text)
    broader = {known_conditions()[name].kind_of or name for name in named}
    if broader == {"heart_disease", "stroke"}:
        return PREFIX + "heart_stroke"
    found = PREFIX + (named[0] if len(named) == 1 else broader.pop() if len(broader) == 1 else "")
    return found if found in reference_names() else None


def reference_of(name: str, condition: Condition) -> str | None:
    """The one whose hazard ratio the study takes for a condition, or else the one that its name or label says."""
    if isinstance(condition.hazard_ratio, str):
        return condition.hazard_ratio
    if PREFIX + name in reference_names():
        return PREFIX + name
    return reference_named_by(name) or reference_named_by(condition.label or "")
