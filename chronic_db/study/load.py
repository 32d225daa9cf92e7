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
    """The study as plain TOML data, with its overrides applied."""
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
    line = re.search(r"at line (\d+)", str(error))
    return "\\" in text.split("\n")[int(line[1]) - 1] if line else False


def load(request: Request) -> Study:
    document = study_document(request)
    try:
        assumptions = take_assumptions(document)
        study = Study.model_validate(document)
        study.assumptions.extend(assumptions)
    except BadLimits as error:
        found = [(error.place, str(error))]
    except ValidationError as error:
        found = [(_place(document, fault), _cause(fault)) for fault in error.errors()]
        for fault in error.errors():
            if age := _age_with_a_point(fault["input"]):
                place = _place(document, fault)
                whole = age.partition(".")[0]
                cause = f"TOML reads the key {age} as a table within a table. Give whole ages, such as {whole}."
                found = [(place, cause), *(one for one in found if not one[0].startswith(place.rstrip("]")))]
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


def refuse(path: Path, found: Iterable[tuple[str, str]]) -> None:
    """Stop at any faults of a study, each of which is a place and a cause."""
    causes: dict[str, list[str]] = {}
    for place, cause in found:
        causes.setdefault(place, []).append(cause)
    if causes:
        lines = [f"{path}{place and ', '}{place}: {' Or: '.join(said)}" for place, said in causes.items()]
        raise InputError("\n".join(lines[:10]))


def _age_with_a_point(given: object) -> str | None:
    """The key 42.5 arrives as {"42": {"5": ...}}."""
    for whole, inner in given.items() if isinstance(given, dict) else ():
        if whole.isdecimal() and isinstance(inner, dict) and len(inner) == 1 and min(inner).isdecimal():
            return f"{whole}.{min(inner)}"
    return None


def _apply(document: dict[str, Any], override: str) -> None:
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
    """Where a fault is, as the file writes it: [conditions.cancer] yes."""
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
