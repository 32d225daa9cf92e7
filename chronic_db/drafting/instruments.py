"""Recognise a standard survey by its variables' names, from instruments.toml."""

import re
import tomllib
from dataclasses import dataclass, replace
from functools import cache
from pathlib import Path
from typing import Any

from chronic_db.drafting import guesses
from chronic_db.drafting.draft import ConditionGuess, Guess, WaveDraft
from chronic_db.drafting.guesses import SurveyColumn

Keys = dict[str, Any]


@cache
def _instruments() -> dict[str, Keys]:
    return tomllib.loads(Path(__file__).with_suffix(".toml").read_text(encoding="utf-8"))


@dataclass(frozen=True)
class _Variables:
    """A file's columns, as one of its waves sees them."""

    columns: list[SurveyColumn]
    wave: str = ""

    def find(self, name: str) -> SurveyColumn | None:
        pattern = re.sub(r"(^|\|)_", r"\1(?:x?[_.])?", name).replace("#", self.wave)
        return next((one for one in self.columns if re.fullmatch(pattern, one.name, re.IGNORECASE)), None)

    def first(self, choices: list[Keys]) -> tuple[SurveyColumn, Keys] | None:
        return next(((column, keys) for keys in choices if (column := self.find(keys["name"]))), None)


def _recognised(columns: list[SurveyColumn]) -> tuple[Keys, list[_Variables]] | None:
    numbers = sorted({int(found[1]) for one in columns if (found := re.match(r"[rR](\d+)[A-Za-z]", one.name))})
    for instrument in _instruments().values():
        waves = map(str, numbers) if "#" in "".join(instrument["known_by"]) else [""]
        views = [view for wave in waves if all(map((view := _Variables(columns, wave)).find, instrument["known_by"]))]
        if views:
            return instrument, views
    return None


def is_known(columns: list[SurveyColumn]) -> bool:
    return _recognised(columns) is not None


def instrument_waves(blank: WaveDraft, columns: list[SurveyColumn]) -> list[WaveDraft]:
    """A draft for each wave that the columns hold; none if they are of no known instrument."""
    if not (found := _recognised(columns)):
        return []
    instrument, views = found
    return [_wave(blank, instrument, view) for view in views]


def _wave(blank: WaveDraft, instrument: Keys, view: _Variables) -> WaveDraft:
    draft = replace(blank, instrument=instrument["name"], caution=instrument.get("caution"), columns={}, conditions={})
    if view.wave:
        draft.name, draft.year = f"wave {view.wave}", None
    tests = [_as(keys, column) for keys in instrument.get("where", []) if (column := view.find(keys["name"]))]
    draft.where = " and ".join(tests) or None
    if dated := view.first([{"name": name} for name in instrument["year"]]):
        draft.year = guesses.middle_year(dated[0]) or draft.year
    for role, choices in instrument["columns"].items():
        if chosen := view.first(choices):
            column, keys = chosen
            draft.columns[role] = Guess(_as(keys, column), f"{column.described}, as in {instrument['name']}")
            if role == "sex":
                draft.columns[role] = guesses.sex_guess(column)
            if role == "age":
                draft.top_age = keys.get("top")
    for name, keys in instrument["conditions"].items():
        if condition := _condition(instrument, keys, view):
            draft.conditions[name] = condition
    return draft


def _as(keys: Keys, column: SurveyColumn) -> str:
    return str(keys.get("as", "{}")).replace("{}", column.sql)


def _condition(instrument: Keys, keys: Keys, view: _Variables) -> ConditionGuess | None:
    yeses, noes, answers = [], [], []
    for question in keys["questions"]:
        if not (column := view.find(question["name"])) or not column.count():
            continue
        yeses.append(_test(column, "yes", instrument["yes"]))
        no = _test(column, "no", question.get("no", instrument["no"]))
        if gate := "gate" in question and view.find(question["gate"]):
            no = f"({no} or {_test(gate, 'no', instrument['no'])})"
        noes.append(no)
        answers.append(f"{column.described}: seen {column.codes}")
    if not answers:
        return None
    condition = ConditionGuess(" or ".join(yeses), " and ".join(noes), keys["definition"], answers, keys.get("label"))
    if "onset" in keys and (column := view.find(keys["onset"]["name"])):
        condition.onset = guesses.onset_guess([column], keys["onset"]["top"])
    return condition


def _test(column: SurveyColumn, answer: str, codes: list[int]) -> str:
    """The documented codes, unless the file holds its answers as words."""
    return guesses.is_among(column, guesses.worded(column, answer) or list(map(str, codes)))
