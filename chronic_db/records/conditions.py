"""Look up what is known of common conditions by their names, in conditions.toml."""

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
    """This is one entry of conditions.toml, whose opening comment explains each key."""

    words: str
    most: list[float]
    kind_of: str | None = None
    in_surveys: bool = True


@cache
def known_conditions() -> dict[str, KnownCondition]:
    document = tomllib.loads(Path(__file__).with_suffix(".toml").read_text(encoding="utf-8"))
    return {name: KnownCondition(**keys) for name, keys in document.items()}


def surveyed_conditions() -> list[str]:
    """List the conditions that `init` looks for among a survey's questions."""
    return [name for name, condition in known_conditions().items() if condition.in_surveys]


@lru_cache(maxsize=4096)
def named_by(text: str) -> tuple[str, ...]:
    """Give the known conditions that a name or a label speaks of.

    If it speaks both of a condition and of a narrower kind of it, only the narrower is given. Text with a word that
    changes the meaning, as in "prediabetes", "risk of stroke" or "no cancer", gives none.
    """
    bare = folded(text.replace("_", " "))
    if re.search(_WIDER, bare):
        return ()
    named = {name: condition for name, condition in known_conditions().items() if re.search(condition.words, bare)}
    return tuple(name for name in named if not any(condition.kind_of == name for condition in named.values()))


def means_another(text: str, name: str) -> bool:
    """Say whether a label holds a condition's name but means something else, as "Prediabetes" and "No diabetes" do."""
    label = folded(text.replace("_", " "))
    condition = folded(name.replace("_", " "))
    return condition in label and bool(re.search(_WIDER, label)) and not re.search(_WIDER, condition)


def ceiling(name: str, age: int) -> float:
    """Give the highest believable prevalence, at an age, of a condition with this name.

    A name that speaks of several conditions gets the sum of their ceilings, and one that speaks of none gets 1.
    """
    conditions = [known_conditions()[known] for known in named_by(name)]
    if not conditions:
        return 1
    age_group = 1 if age >= OLDER_FROM else 0
    return min(sum(condition.most[age_group] for condition in conditions), 1)


def reference_named_by(text: str) -> str | None:
    """Name the reference hazard ratio, such as "nhanes:stroke", that suits a name or label, if just one does.

    A reference is a ratio that ships with the program. Text that names several kinds of one condition gets the wider
    condition's. Heart disease and stroke together have a reference of their own.
    """
    named = named_by(text)
    broader = {known_conditions()[name].kind_of or name for name in named}
    if broader == {"heart_disease", "stroke"}:
        return PREFIX + "heart_stroke"
    if len(named) == 1:
        reference = PREFIX + named[0]
    elif len(broader) == 1:
        reference = PREFIX + broader.pop()
    else:
        return None
    return reference if reference in reference_names() else None


def reference_of(name: str, condition: Condition) -> str | None:
    """Name the reference, such as "nhanes:stroke", that matches a study's condition, or give None.

    A reference is a condition whose ratios ship with the program. It is the one whose hazard ratio the study takes, or
    else the one that the condition's name or label suggests.
    """
    if isinstance(condition.hazard_ratio, str):
        return condition.hazard_ratio
    if PREFIX + name in reference_names():
        return PREFIX + name
    return reference_named_by(name) or reference_named_by(condition.label or "")
