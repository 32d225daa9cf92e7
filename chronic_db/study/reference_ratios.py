"""Read the hazard ratios and odds ratios that ship with the program, in data/hazard_ratios/ and data/odds_ratios/."""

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
    """Give the figures of each reference hazard ratio, by a name such as "nhanes:diabetes"."""
    with FILE.open(encoding="utf-8") as file:
        rows = list(csv.DictReader(file))
    return {PREFIX + row.pop("condition"): {key: float(value) for key, value in row.items()} for row in rows}


def reference_names() -> list[str]:
    return list(reference_ratios())


@cache
def reference_odds() -> dict[frozenset[str | None], dict[str, float]]:
    """Give the figures of each reference odds ratio, by the pair of its conditions' names in `reference_names`."""
    with ODDS_FILE.open(encoding="utf-8") as file:
        rows = list(csv.DictReader(file))
    pairs = [frozenset(PREFIX + row.pop(key) for key in ("condition", "other")) for row in rows]
    return {frozenset(pair): {key: float(value) for key, value in row.items()} for pair, row in zip(pairs, rows)}


def drawn_line(row: dict[str, float], draws: Floats) -> Floats:
    """Draw the level and slope of a reference ratio's line, from their joint normal distribution.

        level = row's level + level_se * z1
        slope = row's slope + slope_se * (r * z1 + sqrt(1 - r**2) * z2)

    Here z1 and z2 are the standard normal `draws`, and r is the correlation of the two estimates. `row` has the
    figures of a hazard or odds ratio that ships with the program, whose logarithm is a straight line in age.
    """
    level_deviate, independent_deviate = draws
    correlation = row["correlation"]
    slope_deviate = correlation * level_deviate + np.sqrt(1 - correlation**2) * independent_deviate
    level = row["level"] + row["level_se"] * level_deviate
    slope = row["slope"] + row["slope_se"] * slope_deviate
    return np.array([level, slope])
