"""The stationary model against made-up populations whose true rates are known."""

from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

import chronic_db
from benchmarks.parallel import each_seed
from chronic_db.examples.process import AGES, SEXES, STEPS, Array, Process
from chronic_db.examples.synthetic import WAVES, draw_survey, write_csv
from chronic_db.store.workspace import axes

Row = dict[str, Any]

STEADY = Process().unchanging()
# Its rates have stood still since 2000, but its prevalence is still catching up with how they changed before.
TRENDING = Process(additive=False, levels_off_at=75, last_year=2014)
SCENARIO = "half_diabetes_incidence"


def build(
    folder: Path,
    process: Process,
    years: Sequence[int],
    size: int,
    seed: int,
    settings: dict[str, object],
    clusters: int = 4,
) -> Path:
    """Clustered surveys of `size` people in all, with the process's true hazard ratios given."""
    folder.mkdir(exist_ok=True)
    random = np.random.default_rng(seed)
    for year in years:
        write_csv(folder / f"{year}.csv", draw_survey(process, year, size // len(years), random, clusters))
    deaths = {"qx": -np.expm1(-process.death_rate(years[len(years) // 2]))}
    write_csv(folder / "life_table.csv", axes(sex=list(SEXES), age=np.arange(AGES)) | deaths)
    conditions = "".join(
        f'[conditions.{name}]\nyes = "{name} = 1"\nno = "{name} = 0"\nhazard_ratio = {ratio}\n'
        for name, ratio in zip(process.names, process.ratios)
    )
    (folder / "study.toml").write_text(
        "".join(f'[[survey]]\nfiles = ["{year}.csv"]\nyear = {year}\n' for year in years)
        + "[columns]\n"
        + "".join(f'{key} = "{key}"\n' for key in ("sex", "age", "weight", "stratum", "cluster"))
        + f'{conditions}[life_table]\nfiles = ["life_table.csv"]\n[stationary]\nages = [20, 79]\n'
    )
    return Path(chronic_db.build(folder / "study.toml", report=False, set=settings).db)


def build_steady(folder: Path, size: int, seed: int, settings: dict[str, object]) -> Path:
    return build(folder, STEADY, [2000], size, seed, settings)


@dataclass(frozen=True)
class Life:
    """The true expectations at 20, by sex, of a life lived at the rates of 2000 and after."""

    years: Array
    healthy_years: Array
    risk: Array  # (sexes, conditions)


def true_life(process: Process = STEADY, on_onset: Array | float = 1) -> Life:
    """The factors `on_onset` act from age 20."""
    people = np.zeros((2, 1, len(process.has)))
    people[..., 0] = 1
    lived, died = np.zeros((2, 2, len(process.has)))
    for tick in range(AGES * STEPS):
        if tick == 20 * STEPS:
            people, lived, died = people / people.sum(axis=2, keepdims=True), lived * 0, died * 0
        age = np.array([tick / STEPS])
        later = process.step(people, age, 2000, on_onset if tick >= 20 * STEPS else 1)
        lived += (people + later)[:, 0] / (2 * STEPS)
        half = np.exp(process.deaths(age + 0.5 / STEPS) / (2 * STEPS))
        died += (people * (1 - 1 / half) + later * (half - 1))[:, 0]
        people = later
    return Life(lived.sum(axis=1), lived[:, 0], died @ process.has)


def stationary_incidence(folder: Path, size: int, step: int = 5, trend: bool = False) -> list[Row]:
    """Estimated over true incidence, in three spans of age. A step's truth is the process's own hazard over it."""
    process, years = (TRENDING, WAVES) if trend else (STEADY, [2000])
    db = build(folder, process, years, size, 1, {"uncertainty.replicates": 0, "stationary.step": step})
    found = chronic_db.query(db, "from incidence where scenario = 'baseline'").to_dicts()
    hazard, rows = process.incidence(years[len(years) // 2]), []
    for bit, name in enumerate(process.names):
        row: Row = {"waves": len(years), "step": step, "condition": name}
        for first, last in ((20, 39), (40, 59), (60, 74)):
            estimated = sum(one["rate"] for one in found if one["condition"] == name and first <= one["age"] <= last)
            ages = np.arange(first, last + 1) + step / 2
            true = sum(np.interp(ages, np.arange(AGES), by_age).sum() for by_age in hazard[..., bit]) / step
            row[f"{first}-{last}"] = estimated / true
        rows.append(row)
    return rows


def gains_and_risks(folder: Path, size: int, trend: bool = False, seed: int = 1) -> list[Row]:
    """Estimated over true, for men and women together, with five-year steps."""
    process, years = (TRENDING, WAVES) if trend else (STEADY, [2000])
    db = build(folder, process, years, size, seed, {"uncertainty.replicates": 0})
    sums = chronic_db.query(db, "select scenario, measure, sum(value), sum(change) from scenario_effect group by all")
    found, baseline, rows = {row[:2]: row[2:] for row in sums.rows()}, true_life(process), []
    for bit, name in enumerate(process.names):
        row: Row = {"waves": len(years), "condition": name}
        row["lifetime risk"] = found["baseline", f"risk_of_{name}"][0] / baseline.risk[:, bit].sum()
        for words, scenario, factor in (("none", f"no_{name}", 0), ("half", f"half_{name}_incidence", 0.5)):
            changed = true_life(process, np.where(np.arange(len(process.names)) == bit, factor, 1))
            row[f"life, {words}"] = found[scenario, "years"][1] / (changed.years - baseline.years).sum()
        healthy = (changed.healthy_years - baseline.healthy_years).sum()
        rows.append(row | {"healthy years, half": found[scenario, "healthy_years"][1] / healthy})
    return rows


def _effects(folder: Path, seed: int, size: int, replicates: int, trend: bool) -> list[Row]:
    process, years = (TRENDING, WAVES) if trend else (STEADY, [2000])
    db = build(folder, process, years, size, seed, {"uncertainty.replicates": replicates}, clusters=2)
    return chronic_db.query(db, "from scenario_effect").to_dicts()


def coverage(
    folder: Path, samples: int, size: int, replicates: int, trend: bool = False, workers: int = 1
) -> list[Row]:
    """How often the 95% intervals hold the truth, with two clusters in each stratum, as in NHANES."""
    process = TRENDING if trend else STEADY
    baseline, halved = true_life(process), true_life(process, np.array([1, 1, 0.5]))
    truths = {
        "healthy years": ("baseline", "healthy_years", baseline.healthy_years),
        "risk of diabetes": ("baseline", "risk_of_diabetes", baseline.risk[:, 2]),
        "gain in healthy years": (SCENARIO, "healthy_years", halved.healthy_years - baseline.healthy_years),
        "gain in years of life": (SCENARIO, "years", halved.years - baseline.years),
    }
    effects = [row for rows in each_seed(_effects, folder, samples, workers, size, replicates, trend) for row in rows]
    found: Row = {"people": size, "waves": len(WAVES) if trend else 1}
    for figure, (scenario, measure, truth) in truths.items():
        prefix = "" if scenario == "baseline" else "change_"
        own = [row for row in effects if (row["scenario"], row["measure"]) == (scenario, measure)]
        found[figure] = np.mean(
            [row[prefix + "low"] <= truth[SEXES.index(row["sex"])] <= row[prefix + "high"] for row in own]
        )
    return [found]
