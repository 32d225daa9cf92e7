"""Turn a study file's text into a valid Study, or say what is wrong with it."""

import re
import tomllib
from collections.abc import Iterable
from pathlib import Path
from typing import Any

from pydantic import ValidationError

from chronic_db.errors import BACKSLASH_ADVICE, InputError
from chronic_db.study.assumed import BadLimits, take_assumptions
from chronic_db.study.request import Request
from chronic_db.study.rules import faults
from chronic_db.study.schema import Study
from chronic_db.study.time_rules import time_faults


def study_document(request: Request) -> dict[str, Any]:
    """Give the study as plain TOML data, with its overrides applied."""
    try:
        document = tomllib.loads(request.text)
    except tomllib.TOMLDecodeError as error:
        advice = BACKSLASH_ADVICE if _has_backslash(request.text, error) else "Correct that line."
        raise InputError(f"{request.path}: this is not valid TOML: {error}. {advice}") from None
    except RecursionError:
        raise InputError(f"{request.path}: its values are nested too deeply to be a study.") from None
    for override in request.overrides:
        _apply(document, override)
    return document


def _has_backslash(text: str, error: tomllib.TOMLDecodeError) -> bool:
    """Say whether the line that a TOML error points to has a backslash, as a Windows path would."""
    line = re.search(r"at line (\d+)", str(error))
    return "\\" in text.split("\n")[int(line[1]) - 1] if line else False


def load(request: Request) -> Study:
    """Parse and check a study, and fill in its defaults. If it has faults, raise one InputError that lists them.

    The rules on years wait if it has tables of prevalence, since their years are known only once they are read.
    """
    document = study_document(request)
    try:
        # This takes out the numbers written as { value, low, high }, and leaves each one's value in its place.
        assumptions = take_assumptions(document)
        study = Study.model_validate(document)
        study.assumptions.extend(assumptions)
    except BadLimits as error:
        found = [(error.place, str(error))]
    except ValidationError as error:
        found = _validation_faults(document, error)
    else:
        for number, wave in enumerate(study.survey, 1):
            wave.name = wave.name or f"wave {number}"
        study.title = study.title or request.path.stem
        found = list(faults(study))
        if not study.prevalence:
            study = study.with_times([])
            found += time_faults(study)
    refuse(request.path, found)
    return study


def _validation_faults(document: dict[str, Any], error: ValidationError) -> list[tuple[str, str]]:
    """Give the place and cause of each fault that Pydantic found.

    An age with a decimal point causes several puzzling faults at its place, so one plain fault replaces them.
    """
    found = [(_place(document, fault), _cause(fault)) for fault in error.errors()]
    for fault in error.errors():
        if age := _age_with_a_point(fault["input"]):
            place = _place(document, fault)
            whole = age.partition(".")[0]
            cause = f"TOML reads the key {age} as a table within a table. Give whole ages, such as {whole}."
            elsewhere = [(other, why) for other, why in found if not other.startswith(place.rstrip("]"))]
            found = [(place, cause), *elsewhere]
    return found


def refuse(path: Path, found: Iterable[tuple[str, str]]) -> None:
    """Raise an InputError if a study has any faults, each of which is a place and a cause.

    Causes at one place share a line, joined by "Or:", since a key that takes several types fails once for each. Ten
    places are shown at most.
    """
    causes: dict[str, list[str]] = {}
    for place, cause in found:
        causes.setdefault(place, []).append(cause)
    if causes:
        lines = [f"{path}{place and ', '}{place}: {' Or: '.join(said)}" for place, said in causes.items()]
        raise InputError("\n".join(lines[:10]))


def _age_with_a_point(given: object) -> str | None:
    """Find a key that was written as an age with a decimal point. TOML reads the key 42.5 as {"42": {"5": ...}}."""
    if not isinstance(given, dict):
        return None
    for whole, inner in given.items():
        if whole.isdecimal() and isinstance(inner, dict) and len(inner) == 1 and min(inner).isdecimal():
            return f"{whole}.{min(inner)}"
    return None


def _apply(document: dict[str, Any], override: str) -> None:
    """Change the document by one override, KEY=VALUE. A value that is not valid TOML is taken as text.

    TOML itself splits the dotted key, into tables nested one in another, and the loop follows those down the document.
    """
    key, equals, text = override.partition("=")
    try:
        nested = tomllib.loads(f"{key} = 0")
    except tomllib.TOMLDecodeError:
        nested = {}
    if not equals or not nested:
        raise InputError(f"--set {override}: write KEY=VALUE with a dotted key, such as stationary.step=10.")
    try:
        value = tomllib.loads(f"value = {text}")["value"]
    except tomllib.TOMLDecodeError:
        value = text.strip()
    holder: Any = document
    while True:
        part: Any
        ((part, nested),) = nested.items()
        if isinstance(holder, list) and part.isdigit() and int(part) < len(holder):
            part = int(part)
        elif not isinstance(holder, dict):
            raise InputError(f"--set {override}: nothing is called `{part}` there. Items of a list count from 0.")
        if not nested:
            holder[part] = value
            return
        holder = holder[part] if isinstance(holder, list) else holder.setdefault(part, {})


def _place(document: Any, fault: Any) -> str:
    """Say where one of Pydantic's faults is, as the study file writes it, such as "[conditions.cancer] yes".

    The fault's `loc` is a path of keys and positions, which is followed down the `document`. A position is kept only in
    a list of tables, as in "[survey.0] year". The last key goes after the brackets, unless it names a table or is the
    only one.
    """
    parts: list[str] = []
    for part in fault["loc"]:
        if isinstance(document, list) and isinstance(part, int):
            if not isinstance(document[part], dict):
                break
            parts.append(str(part))
        elif isinstance(document, dict) and (part in document or fault["type"] == "missing"):
            parts.append(part)
        else:
            continue  # the name of one of several allowed types
        document = document.get(part) if isinstance(document, dict) else document[part]
    key = "" if isinstance(document, dict) or len(parts) < 2 else f" {parts.pop()}"
    return f"[{'.'.join(parts)}]{key}" if parts else ""


def _cause(fault: Any) -> str:
    """Put one of Pydantic's faults into a sentence for the user."""
    if fault["type"] == "missing":
        return "this is required. Add it."
    if fault["type"] == "value_error":
        cause = str(fault["ctx"]["error"])
        return cause if cause[-1] in ".?" else cause + "."
    if fault["loc"] == ("survey",) and fault["type"] == "list_type":
        return "write [[survey]], with two brackets, once for each wave."
    if fault["loc"] == ("prevalence",) and fault["type"] == "list_type":
        return "write [[prevalence]], with two brackets, once for each table."
    return f"{fault['msg'].replace('Input should', 'it should')}, but is {str(fault['input'])[:60]!r}."
