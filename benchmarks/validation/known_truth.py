"""Both models against made-up populations whose true rates are known."""

from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

import chronic_db
from chronic_db.examples.process import AGES, SEXES, STEPS, Array, Process
from chronic_db.examples.synthetic import WAVES, draw_survey, write_csv, write_synthetic
from chronic_db.paths import DATA
from chronic_db.store.workspace import axes

Row = dict[str, Any]

STEADY = Process().unchanging()
CHANGING = Process(last_year=2033)
SCENARIO = "half_diabetes_incidence"

_STUDY = """
[[survey]]
files = ["survey.csv"]
[columns]
sex = "sex"
age = "age"
weight = "weight"
stratum = "stratum"
cluster = "cluster"
[life_table]
files = ["life_table.csv"]
[stationary]
ages = [20, 79]
""" + "".join(
    f'[conditions.{name}]\nyes = "{name} = 1"\nno = "{name} = 0"\nhazard_ratio = {ratio}\n'
    for name, ratio in zip(STEADY.names, STEADY.ratios)
)


def build_steady(folder: Path, size: int, seed: int, settings: dict[str, object], clusters: int = 4) -> Path:
    """One clustered survey of the unchanging process, with its true hazard ratios given."""
    folder.mkdir(exist_ok=True)
    write_csv(folder / "survey.csv", draw_survey(STEADY, 2000, size, np.random.default_rng(seed), clusters))
    write_csv(
        folder / "life_table.csv",
        axes(sex=list(SEXES), age=np.arange(AGES)) | {"qx": -np.expm1(-STEADY.death_rate(2000))},
    )
    (folder / "study.toml").write_text(_STUDY)
    return Path(chronic_db.build(folder / "study.toml", report=False, set=settings).db)


@dataclass(frozen=True)
class Life:
    """The true expectations at 20, by sex."""

    years: Array
    healthy_years: Array


def true_life(on_onset: Array | float = 1, from_age: float = 20) -> Life:
    """In the model a scenario starts at the middle of the first age group, so give that as `from_age`."""
    people = np.zeros((2, 1, len(STEADY.has)))
    people[..., 0] = 1
    lived = np.zeros((2, len(STEADY.has)))
    for tick in range(AGES * STEPS):
        if tick == 20 * STEPS:
            people, lived = people / people.sum(axis=2, keepdims=True), lived * 0
        later = STEADY.step(people, np.array([tick / STEPS]), 2000, on_onset if tick >= from_age * STEPS else 1)
        lived += (people + later)[:, 0] / (2 * STEPS)
        people = later
    return Life(lived.sum(axis=1), lived[:, 0])


def true_onset(first_age: int, step: int, bit: int) -> Array:
    """The rate as `incidence` defines it, by sex: among those in an age group, free of it, who survive a step."""
    ages = np.arange(first_age, first_age + step)
    people = STEADY.history[0][:, ages] * (1 - STEADY.has[:, bit])
    for tick in range(step * STEPS):
        people = STEADY.step(people, ages + 0.5 + tick / STEPS, 2000)
    return -np.log1p(-(people @ STEADY.has[:, bit]).sum(axis=1) / people.sum(axis=(1, 2))) / step


def stationary_incidence(folder: Path, size: int, step: int = 5) -> list[Row]:
    """Estimated over true incidence in three spans of age; and, in the last, over the process's own hazard."""
    db = build_steady(folder, size, 1, {"uncertainty.replicates": 0, "stationary.step": step})
    found, rows = chronic_db.query(db, "from incidence where scenario = 'baseline'").to_dicts(), []
    for bit, name in enumerate(STEADY.names):
        row: Row = {"step": step, "condition": name}
        for first, last in ((20, 39), (40, 59), (60, 74)):
            estimated = sum(one["rate"] for one in found if one["condition"] == name and first <= one["age"] <= last)
            row[f"{first}-{last}"] = estimated / sum(
                true_onset(age, step, bit).sum() for age in range(first, last + 1, step)
            )
        middles = np.arange(60, 75) + step / 2
        hazard = (
            sum(np.interp(middles, np.arange(AGES), rates).sum() for rates in STEADY.incidence(2000)[..., bit]) / step
        )
        rows.append(row | {"60-74, hazard": estimated / hazard})
    return rows


def coverage(folder: Path, samples: int, size: int, replicates: int = 200, step: int = 5) -> list[Row]:
    """How often the 95% intervals hold the truth, with two clusters in each stratum, as in NHANES."""
    baseline, halved = true_life(), true_life(np.array([1, 1, 0.5]), 20 + step / 2)
    truths = {
        ("baseline", "healthy_years", "value"): baseline.healthy_years,
        (SCENARIO, "healthy_years", "change"): halved.healthy_years - baseline.healthy_years,
        (SCENARIO, "years", "change"): halved.years - baseline.years,
    }
    found: dict[tuple[str, str, str], list[tuple[float, bool]]] = {key: [] for key in truths}
    for seed in range(samples):
        db = build_steady(
            folder, size, seed, {"uncertainty.replicates": replicates, "stationary.step": step}, clusters=2
        )
        for row in chronic_db.query(db, "from scenario_effect").to_dicts():
            for key in (key for key in truths if key[:2] == (row["scenario"], row["measure"])):
                true, prefix = truths[key][SEXES.index(row["sex"])], "change_" if key[2] == "change" else ""
                found[key].append((row[key[2]] - true, row[prefix + "low"] <= true <= row[prefix + "high"]))
    return [
        {
            "step": step,
            "scenario": key[0],
            "measure": key[1],
            "truth": truths[key].mean(),
            "bias": np.mean(values, axis=0)[0],
            "coverage": np.mean(values, axis=0)[1],
        }
        for key, values in found.items()
    ]


def build_changing(
    folder: Path, people_per_wave: int, settings: dict[str, object], process: Process = CHANGING
) -> Path:
    """Five waves of the changing process, under the synthetic example's study file."""
    if not (folder / "deaths.csv").exists():
        write_synthetic(folder, process, people_per_wave * len(WAVES))
    settings = {"uncertainty.replicates": 0} | settings
    return Path(
        chronic_db.build(
            DATA / "synthetic" / "synthetic.toml", folder, folder / "changing.duckdb", False, set=settings
        ).db
    )


def cohort_recovery(db: Path, process: Process = CHANGING) -> list[Row]:
    """Estimated over true: incidence in 2007-2012 by age, and cases 15 years on, in the forecast and the static one."""
    found = chronic_db.query(db, "from cohort_incidence where year between 2007 and 2012").to_dicts()
    totals = chronic_db.query(db, "from forecast_total where scenario = 'baseline' and year = 2028").to_dicts()
    truth = {year: process.incidence(year) for year in range(2007, 2013)}
    cases, rows = (process.people(2028)[:, 40:] @ process.has).sum(axis=(0, 1)), []
    for bit, name in enumerate(process.names):
        row: Row = {"condition": name}
        for first, last in ((40, 79), (40, 49), (50, 59), (60, 69), (70, 79)):
            own = [one for one in found if one["condition"] == name and first <= one["age"] <= last]
            true = sum(truth[one["year"]][SEXES.index(one["sex"]), one["age"], bit] for one in own)
            row[f"{first}-{last}"] = sum(one["rate"] for one in own) / true
        (total,) = (one for one in totals if one["measure"] == f"cases_of_{name}")
        rows.append(row | {"cases": total["value"] / cases[bit], "static cases": total["static_value"] / cases[bit]})
    (total,) = (one for one in totals if one["measure"] == "several")
    several = process.people(2028)[:, 40:, process.has.sum(axis=1) > 1].sum()
    return [
        *rows,
        {
            "condition": "two or more",
            "cases": total["value"] / several,
            "static cases": total["static_value"] / several,
        },
    ]
