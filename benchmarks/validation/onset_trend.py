"""Whether `onset_trend` tells rising onset from rising prevalence, in a made-up world."""

import tempfile
from contextlib import closing
from pathlib import Path
from typing import Any

import numpy as np
import polars as pl

from chronic_db.evidence import gather
from chronic_db.formats.files import Inputs
from chronic_db.paths import DATA
from chronic_db.pipeline.models import prepare_models
from chronic_db.prevalence.onset import write_onset_by_year
from chronic_db.store.connection import new_connection
from chronic_db.store.workspace import Workspace
from chronic_db.study.load import load
from chronic_db.study.request import read_request

WAVES = (2004, 2008, 2012, 2016, 2020)
AGES = np.arange(30, 80)
PARTS = 20  # of a year


def prevalence(year: float, change: float) -> np.ndarray:
    """At each of AGES. Onset doubles from 1995 to 2003, and then changes steadily. Nobody dies sooner for it."""
    ago = (np.arange(80 * PARTS) + 0.5) / PARTS
    age, time = AGES[:, None] + 0.5 - ago, year - ago
    level = np.interp(time, [1995, 2003], [1, 2]) * np.exp(change * np.maximum(time - 2003, 0))
    onset = 0.012 / (1 + np.exp((55 - age) / 10)) * level * (age > 0)
    return 1 - np.exp(-onset.sum(axis=1) / PARTS)


def estimate(folder: Path, size: int, change: float, seed: int) -> list[dict[str, Any]]:
    """Each sex's row of `onset_trend` for all the years, from one sample. No model is run."""
    folder.mkdir(exist_ok=True)
    random, each, cells = np.random.default_rng(seed), size // (2 * len(AGES)), []
    for year in WAVES:
        for sex in ("male", "female"):
            ill = random.binomial(each, prevalence(year, change))
            cells.append(pl.DataFrame({"year": year, "sex": sex, "age": AGES, "1": ill, "0": each - ill}))
    pl.concat(cells).unpivot(["0", "1"], index=["year", "sex", "age"]).filter(pl.col("value") > 0).write_csv(
        folder / "s.csv"
    )
    (folder / "study.toml").write_text('data_note = "All figures are made up."\n')
    keys = {
        "survey": [{"year": year, "files": ["s.csv"], "where": f"year = {year}", "aggregated": True} for year in WAVES],
        "columns": {"sex": "sex", "age": "age", "respondents": "value", "weight": "value"},
        "conditions.a": {"yes": "variable = 1", "no": "variable = 0", "hazard_ratio": 1},
        "life_table.files": [str(DATA / "canada" / "life_table.csv")],
        "stationary.ages": [30, 79],
        "uncertainty.replicates": 0,
    }
    request = read_request(folder / "study.toml", None, keys)
    with tempfile.TemporaryDirectory() as scratch, closing(new_connection()) as connection:
        workspace = Workspace(connection)
        evidence = gather(workspace, load(request), Inputs(request.path, folder, Path(scratch)))
        write_onset_by_year(workspace, prepare_models(workspace, evidence).surfaces)
        return [row for row in workspace.rows("onset_trend") if row["first_year"] == WAVES[0]]


def coverage(folder: Path, size: int, change: float, samples: int) -> dict[str, Any]:
    rows = [row for seed in range(samples) for row in estimate(folder, size, change, seed)]
    return {
        "people a wave": size,
        "true change, %": f"{100 * change:g}",
        "estimated, %": f"{100 * np.mean([row['change'] for row in rows]):.1f}",
        "covered": np.mean([row["low"] <= change <= row["high"] for row in rows]),
        "said to rise": np.mean([row["direction"] == "rising" for row in rows]),
    }
