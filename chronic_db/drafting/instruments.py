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
    """These are a file's columns, as one of its waves sees them.

    `wave` is that wave's number, if the file has several.
    """

    columns: list[SurveyColumn]
    wave: str = ""

    def find(self, name: str) -> SurveyColumn | None:
        """Give the first column that matches a name from instruments.toml, or None.

        The name is a regular expression, in which # stands for the wave's number. An underscore at its start is
        optional and may follow an X, as R writes it, so "_age" matches _AGE, X_AGE and AGE.
        """
        pattern = re.sub(r"(^|\|)_", r"\1(?:x?[_.])?", name).replace("#", self.wave)
        return next((column for column in self.columns if re.fullmatch(pattern, column.name, re.IGNORECASE)), None)

    def first(self, choices: list[Keys]) -> tuple[SurveyColumn, Keys] | None:
        """Give the column for the first of some `choices` that the file has, with that choice's keys."""
        return next(((column, keys) for keys in choices if (column := self.find(keys["name"]))), None)


def _recognised(columns: list[SurveyColumn]) -> tuple[Keys, list[_Variables]] | None:
    """Find the first standard survey in instruments.toml whose telltale names the columns all have, or give None.

    This gives that survey's keys, and a view of the columns for each wave. A # in a name stands for a wave's number.
    """
    # A file that holds several waves starts its names with their numbers, as in R12.
    prefixes = [re.match(r"[rR](\d+)[A-Za-z]", column.name) for column in columns]
    wave_numbers = sorted({int(prefix[1]) for prefix in prefixes if prefix})
    for instrument in _instruments().values():
        telltales = instrument["known_by"]
        waves = map(str, wave_numbers) if "#" in "".join(telltales) else [""]
        views = [_Variables(columns, wave) for wave in waves]
        views = [view for view in views if all(view.find(name) for name in telltales)]
        if views:
            return instrument, views
    return None


def is_known(columns: list[SurveyColumn]) -> bool:
    """Say whether the columns are those of a standard survey."""
    return _recognised(columns) is not None


def instrument_waves(blank: WaveDraft, columns: list[SurveyColumn]) -> list[WaveDraft]:
    """Give a draft for each wave that the columns hold, or none if they are of no standard survey.

    Each starts as a copy of `blank`, which names the files.
    """
    if not (found := _recognised(columns)):
        return []
    instrument, views = found
    return [_wave(blank, instrument, view) for view in views]


def _wave(blank: WaveDraft, instrument: Keys, view: _Variables) -> WaveDraft:
    """Fill a copy of `blank` with the filter, year, columns and conditions of one wave of a standard survey.

    `instrument` is that survey's entry in instruments.toml, and `view` finds the file's columns by the names there.
    """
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
    """Write a column's expression by its entry's template `as`, in which {} is the column, or else as it stands."""
    return str(keys.get("as", "{}")).replace("{}", column.sql)


def _condition(instrument: Keys, keys: Keys, view: _Variables) -> ConditionGuess | None:
    """Build a condition's keys from those of its questions that the file has, or give None if it has none.

    `instrument` is a standard survey's entry in instruments.toml, and `keys` is the condition's part of it. A yes to
    any question is a yes, and a no needs a no to all. A `gate` is an earlier question: people who say no to it are not
    asked this one, and count as a no.
    """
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
    """Write the test for an answer, "yes" or "no". It uses the documented `codes`, unless the file holds words."""
    return guesses.is_among(column, guesses.worded(column, answer) or list(map(str, codes)))
