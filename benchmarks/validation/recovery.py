"""Recovery and death at onset: against observed transitions, a published example, and made-up worlds."""

from pathlib import Path
from typing import Any

import fastexcel
import numpy as np
import polars as pl
from scipy.linalg import expm, logm

import chronic_db
from benchmarks.validation import worth
from benchmarks.validation.continuous import Illness, World

Row = dict[str, Any]

AGES = np.arange(50, 100)
PARTS = 20  # of a year
# In the second, a lasting condition that kills a fifth of its cases at once doubles the onset of one that passes.
WORLDS = {
    "episodes of ten years": World({"a": Illness(0.04, 45, 15, 1.6, 0.2, 3000, recovery=0.1, onset_cost=500)}),
    "episodes of six months": World({"a": Illness(0.3, 45, 15, 1.6, 0.2, 3000, recovery=2, onset_cost=500)}),
    "one that kills at once, and one that passes": World(
        {
            "a": Illness(0.02, 68, 9, 1.9, 0.15, 4000, raises={"b": 2.0}, fatal_at_onset=0.2, onset_cost=9000),
            "b": Illness(0.1, 45, 15, 1.4, 0.2, 2000, recovery=0.5),
        }
    ),
    "one that passes, and brings on another": World(
        {
            "a": Illness(0.1, 45, 15, 1.4, 0.2, 2000, recovery=0.5, raises={"b": 2.0}),
            "b": Illness(0.02, 68, 9, 1.9, 0.15, 4000),
        }
    ),
}
# For the third of those worlds.
OPTIONS = {
    "treat": {"changes": [{"condition": "b", "recovery": 1.5}]},
    "prevent": {"changes": [{"condition": "a", "incidence": 0.5}]},
    "cure": {"changes": [{"condition": "a", "cure": 0.1}]},
}


def programmes(world: World) -> dict[str, Any]:
    changes: dict[str, Row] = {"onset": {"incidence": 0.6}, "onset, 55-69": {"incidence": 0.5, "ages": [55, 69]}}
    changes["cure"] = {"cure": 0.1, "ages": [60, 110]}
    if world.illnesses["a"].recovery:
        changes["recovery"] = {"recovery": 1.5}
    return {name: {"annual_cost": 100, "changes": [{"condition": "a"} | change]} for name, change in changes.items()}


def against_worlds(folder: Path) -> list[Row]:
    """For each world and model, the ratios to the truth that are furthest from 1."""
    rows = []
    for number, (name, world) in enumerate(WORLDS.items()):
        own, listed = folder / f"recovery-{number}", programmes(world)
        runs = {"stationary": worth.stationary_worth(own, world, 5, programmes=listed)}
        runs["forecast, 20 years"] = worth.forecast_worth(own, world, 20, programmes=listed)
        for model, ratios in runs.items():
            measures = {measure: f"{worth.furthest(ratios, measure):.3f}" for measure in worth.MEASURES[1:]}
            rows.append({"world": name, "model": model} | measures)
    return rows


def _generators(real: Path, sex: str) -> np.ndarray:
    """The rates between better health, poor health and death at each age, which give the observed yearly chances."""
    table = pl.read_csv(real / "recovery" / f"hrs_self_rated_health_{sex}.csv")
    yearly = table.select("Health1", "Health2", "Death").to_numpy().reshape(len(AGES), 3, 3)
    return np.array([logm(matrix).real[:2, :2] for matrix in yearly])


def _lives(generators: np.ndarray, start: np.ndarray, first: int = 0) -> np.ndarray:
    """The years lived (years of age, 2) by people who start at one of AGES. The last age's rates go on to 110."""
    people, years = start, []
    for age in range(first, 111 - AGES[0]):
        part, lived = expm(generators[min(age, len(AGES) - 1)] / PARTS), np.zeros(2)
        for _ in range(PARTS):
            later = people @ part
            people, lived = later, lived + (people + later) / 2 / PARTS
        years.append([*lived, *people])
    return np.array(years)


def hrs(folder: Path, real: Path, with_recovery: bool = True) -> list[Row]:
    """Estimated over observed. The model sees prevalence, deaths, hazard ratios and recovery, and never an onset."""
    folder.mkdir(exist_ok=True)
    rows = []
    for sex in ("male", "female"):
        rates = _generators(real, sex)
        onset, recovery, deaths = rates[:, 0, 1], rates[:, 1, 0], -rates.sum(axis=2)
        start = np.array([recovery[0], onset[0]]) / (recovery[0] + onset[0])
        lived, alive = np.split(_lives(rates, start), 2, axis=1)
        ages, survivors = AGES[0] + np.arange(len(lived)), np.append(1, alive.sum(axis=1))
        pl.DataFrame({"sex": sex, "age": ages, "qx": 1 - survivors[1:] / survivors[:-1]}).write_csv(folder / "life.csv")
        cells = pl.DataFrame({"sex": sex, "age": AGES, "well": lived[: len(AGES), 0], "poor": lived[: len(AGES), 1]})
        cells.unpivot(["well", "poor"], index=["sex", "age"]).write_csv(folder / "cells.csv")
        condition = {"yes": "variable = 'poor'", "no": "variable = 'well'"}
        condition["hazard_ratio"] = _by_age(deaths[:, 1] / deaths[:, 0])
        study = {
            "survey": [{"files": ["cells.csv"], "aggregated": True}],
            "columns": {"sex": "sex", "age": "age", "weight": "value"},
            "conditions.poor_health": condition | ({"recovery": _by_age(recovery)} if with_recovery else {}),
            "life_table.files": ["life.csv"],
            "stationary.ages": [50, 89],
            "uncertainty.replicates": 0,
        }
        (folder / "study.toml").write_text('title = "Fair or poor health"\n')
        db = chronic_db.build(folder / "study.toml", report=False, set=study).db

        halved = rates.copy()
        halved[:, 0] -= np.column_stack([-onset, onset]) / 2
        gained = _lives(halved, start)[:, :2] - lived
        well, poor = (_lives(rates, state, 60 - AGES[0])[:, :2].sum() for state in np.eye(2))
        surveyed = slice(3, 37)  # nearly the ages of the model's steps
        observed = {
            "onset": np.average(onset[surveyed], weights=lived[surveyed, 0]),
            "years lost at 60": well - poor,
            "life gained": gained.sum(),
            "healthy years gained": gained[:, 0].sum(),
        }
        effect = "(select change from scenario_effect where scenario = 'half_poor_health_incidence' and measure = '{}')"
        query = (
            "select (select rate from overall_incidence), (select years from years_lost where age = 60),"
            f" {effect.format('years')}, {effect.format('healthy_years')}"
        )
        ratios = {name: found / observed[name] for name, found in zip(observed, chronic_db.query(db, query).row(0))}
        rows.append({"recovery": "given" if with_recovery else "none", "sex": sex} | ratios)
    return rows


def _by_age(numbers: np.ndarray) -> dict[str, float]:
    """Each is for the middle of a year of age, and a study gives them at exact ages."""
    exact = np.exp(np.interp(AGES[::3], AGES + 0.5, np.log(numbers)))
    return {str(age): round(float(number), 5) for age, number in zip(AGES[::3], exact)}


def sullivan_example(folder: Path, real: Path) -> pl.DataFrame:
    """Example 4 of the guide to Sullivan's method: ours beside the guide's, by age."""
    folder.mkdir(exist_ok=True)
    book = fastexcel.read_excel(real / "recovery" / "sullivan_guide.xls")
    sheet = pl.DataFrame(book.load_sheet("Ex 4", header_row=None, dtypes="string"))
    names = {1: "band", 8: "lx", 11: "ex", 12: "share", 15: "printed", 17: "people", 22: "printed_se"}
    guide = sheet[5:24].select(pl.nth(place).alias(name) for place, name in names.items())
    guide = guide.with_columns(pl.exclude("band").cast(float), sex=pl.lit("female"))
    guide.select("sex", "lx", "ex", age="band").write_csv(folder / "life.csv")
    # A cell holds whole people, so the weights carry the printed prevalence.
    cells = [
        guide.select("sex", "band", ill=ill, weight=share * pl.col("people"), people=people)
        for ill, share, people in (
            (1, pl.col("share"), (pl.col("people") / 2).floor()),
            (0, 1 - pl.col("share"), (pl.col("people") / 2).ceil()),
        )
    ]
    pl.concat(cells).write_csv(folder / "cells.csv")
    study = {
        "survey": [{"files": ["cells.csv"], "aggregated": True}],
        "columns": {"sex": "sex", "age": "band", "weight": "weight", "respondents": "people"},
        "conditions.disability": {"yes": "ill = 1", "no": "ill = 0"},
        "life_table.files": ["life.csv"],
        "stationary.ages": [5, 84],
        "uncertainty.replicates": 0,
    }
    (folder / "study.toml").write_text('title = "Belgian women"\n')
    ours = chronic_db.query(chronic_db.build(folder / "study.toml", report=False, set=study), "from textbook_sullivan")
    guide = guide.with_columns(age=pl.col("band").str.extract(r"\d+", 0).cast(pl.Int32))
    return ours.join(guide, on="age").select("age", "healthy_years", "printed", "se", "printed_se")
