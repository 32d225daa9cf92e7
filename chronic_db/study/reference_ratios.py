"""Hazard ratios and odds ratios that ship with the program. See data/hazard_ratios/ and data/odds_ratios/."""

import csv
from functools import cache

import numpy as np

from chronic_db.paths import DATA
from chronic_db.states import Floats

FILE = DATA / "hazard_ratios" / "nhanes.csv"
ODDS_FILE = DATA / "odds_ratios" / "nhanes.csv"
PREFIX = "nhanes:"
PREVALENCE_AGES = (50, 65, 80)  # at which the first file gives each condition's prevalence


@cache
def reference_ratios() -> dict[str, dict[str, float]]:
    with FILE.open(encoding="utf-8") as file:
        rows = list(csv.DictReader(file))
    return {PREFIX + row.pop("condition"): {key: float(value) for key, value in row.items()} for row in rows}


def reference_names() -> list[str]:
    return list(reference_ratios())


@cache
def reference_odds() -> dict[frozenset[str | None], dict[str, float]]:
    """By the two conditions' names, as in `reference_names`."""
    with ODDS_FILE.open(encoding="utf-8") as file:
        rows = list(csv.DictReader(file))
    pairs = [frozenset(PREFIX + row.pop(key) for key in ("condition", "other")) for row in rows]
    return {frozenset(pair): {key: float(value) for key, value in row.items()} for pair, row in zip(pairs, rows)}


def drawn_line(row: dict[str, float], draws: Floats) -> Floats:
    """A reference's level and slope, moved by two independent normal deviates as their errors and correlation say."""
    first, second = draws
    tied = row["correlation"] * first + np.sqrt(1 - row["correlation"] ** 2) * second
    return np.array([row["level"] + row["level_se"] * first, row["slope"] + row["slope_se"] * tied])
