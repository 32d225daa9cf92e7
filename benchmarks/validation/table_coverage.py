"""How often intervals from tables hold the truth, in a made-up world in continuous time."""

from itertools import pairwise
from pathlib import Path
from typing import Any

import numpy as np
import polars as pl

import chronic_db
from benchmarks.parallel import each_seed
from benchmarks.validation.continuous import AGES, SEXES, TICKS, Illness, World

Row = dict[str, Any]

WORLD = World(
    {
        "a": Illness(0.02, 52, 10, 1.6, 0.1, 0, raises={"b": 1.6}),
        "b": Illness(0.025, 68, 9, 2.0, 0.2, 0, raises={"a": 1.6}),
    }
)
BANDS = {"a": (15, 25, 35, 45, 55, 65, 75, 85, 111), "b": (18, 30, 45, 65, 80, 111)}  # their edges
FIRST_AGE = 20
HALVED = {"changes": [{"condition": "a", "incidence": 0.5}]}


def _wilson(share: float, people: float) -> tuple[float, float]:
    middle, reach = share + 1.96**2 / (2 * people), 1.96 * np.sqrt(share * (1 - share) / people + (0.98 / people) ** 2)
    return (middle - reach) / (1 + 1.96**2 / people), (middle + reach) / (1 + 1.96**2 / people)


def write_tables(folder: Path, size: int | None, seed: int = 0) -> dict[str, Any]:
    """Each condition's table is from a sample of its own, in per cent with limits; or else it is exact."""
    keys, random = WORLD.write(folder), np.random.default_rng(seed)
    for name, edges in BANDS.items():
        rows = []
        for sex in SEXES:
            people = WORLD.generation(sex)
            for first, end in pairwise(edges):
                own = people[first * TICKS : end * TICKS]
                share, row = own[:, WORLD.has[name]].sum() / own.sum(), {"Sex": sex}
                row["Age"] = f"{first}-{end - 1}" if end < 111 else f"{first}+"
                if size:
                    asked = round(size / 2 * own.sum() / people[edges[0] * TICKS :].sum())
                    share = random.binomial(asked, share) / asked
                    row |= dict(zip(("Lower limit", "Upper limit"), np.round(100 * np.array(_wilson(share, asked)), 1)))
                rows.append(row | {"Per cent": round(100 * share, 1 if size else 4)})
        pl.DataFrame(rows).write_csv(folder / f"{name}.csv")
    ages = (30, 45, 60, 75, 90)
    cells = np.mean([WORLD.generation(sex)[np.searchsorted(AGES, ages)] for sex in SEXES], axis=0)
    odds = cells[:, 0] * cells[:, 3] / (cells[:, 1] * cells[:, 2])
    conditions = {name: {"hazard_ratio": illness.hazard_ratio} for name, illness in WORLD.illnesses.items()}
    conditions["a"]["odds_ratio"] = {"b": dict(zip(map(str, ages), odds.round(3).tolist()))}
    tables = [{"files": f"{name}.csv", "condition": name, "year": 2020} for name in BANDS]
    kept = {key: keys[key] for key in ("life_table.files", "uncertainty.replicates")}
    return kept | {"prevalence": tables, "conditions": conditions, "stationary.ages": [FIRST_AGE, 89]}


def truths(sex: str) -> dict[tuple[str, str], float]:
    """By scenario and measure. A scenario's is its change."""
    life, halved = (WORLD.lifetime(sex, FIRST_AGE, programme) for programme in ({}, HALVED))
    at_start = WORLD.generation(sex)[FIRST_AGE * TICKS]
    found = {("baseline", "healthy_years"): life["healthy_years"]}
    for name, has in WORLD.has.items():
        found["baseline", f"risk_of_{name}"] = life[f"new_cases_of_{name}"] + at_start[has].sum() / at_start.sum()
    return found | {
        ("half_a_incidence", measure): halved[measure] - life[measure] for measure in ("healthy_years", "years")
    }


def _held(folder: Path, seed: int, size: int, replicates: int) -> list[list[bool]]:
    keys = write_tables(folder, size, seed) | {"uncertainty": {"replicates": replicates, "seed": seed}}
    keys.pop("uncertainty.replicates")
    rows = chronic_db.query(chronic_db.build(folder / "study.toml", report=False, set=keys), "from scenario_effect")
    found = []
    for sex in SEXES:
        found.append([])
        for (scenario, measure), truth in truths(sex).items():
            (row,) = rows.filter(scenario=scenario, sex=sex, measure=measure).to_dicts()
            prefix = "" if scenario == "baseline" else "change_"
            found[-1].append(row[prefix + "low"] <= truth <= row[prefix + "high"])
    return found


def coverage(folder: Path, samples: int, size: int, replicates: int, workers: int = 1) -> Row:
    held = np.concatenate(list(each_seed(_held, folder, samples, workers, size, replicates)))
    names = ("healthy years", "risk, 8 bands", "risk, 5 bands", "gain in healthy years", "gain in years of life")
    return {"people in each table": size} | dict(zip(names, held.mean(axis=0)))
