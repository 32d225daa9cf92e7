"""Many small made-up regions: the estimates for each, against its own survey alone and against the nation's."""

from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

import chronic_db
from benchmarks.validation.continuous import SEXES, WAVES
from benchmarks.validation.divided import BASE, FIRST_AGE, Country

Row = dict[str, Any]

_MEASURES = {"healthy_years": "healthy years", "years_with_a": "years with the first condition"}


def made_up(regions: int, variation: float, seed: int) -> Country:
    """Each condition's onset in each region is the nation's times a log-normal factor, whose log has this spread."""
    random, worlds = np.random.default_rng(seed), {}
    for number in range(regions):
        factors = np.exp(random.normal(0, variation, len(BASE.illnesses)))
        illnesses = {
            name: replace(
                illness, highest=illness.highest * factor, halfway=illness.halfway + random.normal(0, 10 * variation)
            )
            for (name, illness), factor in zip(BASE.illnesses.items(), factors)
        }
        worlds[f"region {number + 1:02}"] = replace(BASE, illnesses=illnesses)
    return Country(worlds, dict.fromkeys(worlds, 1 / regions))


def write(folder: Path, country: Country, size: int, seed: int) -> Row:
    """One wave, with so many people in each region."""
    return country.write(folder, size, seed, WAVES[-1:]) | {"stationary.ages": [FIRST_AGE, 89]}


def truths(country: Country) -> dict[tuple[str, str, str], float]:
    """By region, sex and measure."""
    found = {}
    for name, world in country.worlds.items():
        for sex in SEXES:
            life = world.lifetime(sex, FIRST_AGE, {})
            found |= {(name, sex, measure): life[measure] for measure in _MEASURES}
    return found


def _estimates(folder: Path, keys: Row) -> dict[tuple[str, str, str], Row]:
    built = chronic_db.build(folder / "study.toml", report=False, set=keys)
    rows = chronic_db.query(built, "from scenario_effect where scenario = 'baseline'").to_dicts()
    return {(row["subgroup"], row["sex"], row["measure"]): row for row in rows}


def errors(folder: Path, regions: int, size: int, variation: float, seed: int, replicates: int) -> list[Row]:
    """Root mean squared errors over the regions and sexes, in years."""
    country = made_up(regions, variation, seed)
    keys, true = write(folder, country, size, seed), truths(country)
    together = _estimates(folder, keys)
    with_deaths = {"subgroups.mortality": country.death_ratios(), "uncertainty.replicates": replicates}
    informed = _estimates(folder, keys | with_deaths)
    without_subgroups = {"columns": {key: value for key, value in keys["columns"].items() if key != "subgroup"}}
    alone = {
        name: _estimates(
            folder, keys | without_subgroups | {"survey.0.where": f"area = '{name}'", "stationary.step": 10}
        )
        for name in country.worlds
    }
    ways = {
        "borrowing": lambda name, sex, measure: together[name, sex, measure],
        "with its ratio of deaths": lambda name, sex, measure: informed[name, sex, measure],
        "its own survey alone": lambda name, sex, measure: alone[name]["all", sex, measure],
        "the nation's": lambda name, sex, measure: together["all", sex, measure],
    }
    rows = []
    for measure, label in _MEASURES.items():
        own = {key: truth for key, truth in true.items() if key[2] == measure}
        row: Row = {"regions vary by": f"{variation:.0%}", "measure": label}
        for way, estimate in ways.items():
            row[way] = float(np.sqrt(np.mean([(estimate(*key)["value"] - truth) ** 2 for key, truth in own.items()])))
        held = [informed[key]["low"] <= truth <= informed[key]["high"] for key, truth in own.items()]
        row["limits hold it"] = float(np.mean(held))
        rows.append(row)
    return rows
