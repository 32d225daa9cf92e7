"""Subgroups in real data: England's fifths of deprivation, Canada's provinces, and education in the United States."""

from itertools import pairwise
from pathlib import Path
from typing import Any

import numpy as np
import polars as pl

import chronic_db
from benchmarks.validation import published_tables
from chronic_db.paths import DATA

Row = dict[str, Any]

_SEXES = {1: "male", 2: "female"}
_FIFTHS = (5, 4, 3, 2, 1)  # from the most deprived
_FIRST_AGES = np.array([0, 1, *range(5, 91, 5)])  # of England's age groups
_FIRST_AGE = 20
EDUCATION = DATA / "nhanes" / "nhanes_education.toml"


def _english(real: Path, what: str, year: int) -> dict[tuple[str, int], np.ndarray]:
    rows = pl.read_csv(real / "life_tables" / f"england_deprivation_{what}.csv", infer_schema=False).rows()
    numbers = np.array([row for row in rows if row[0]], float)
    return {(_SEXES[int(row[0])], int(row[2])): row[3:] for row in numbers if row[1] == year}


def chiang(rates: np.ndarray) -> float:
    """Life expectancy at 20 by Chiang's abridged table, as the Office for National Statistics reckons it."""
    rates = rates[_FIRST_AGES >= _FIRST_AGE]
    dying = 5 * rates[:-1] / (1 + 2.5 * rates[:-1])
    alive = np.append(1, np.cumprod(1 - dying))
    return float((5 * (alive[:-1] + alive[1:]) / 2).sum() + alive[-1] / rates[-1])


def england(folder: Path, real: Path, year: int = 2013) -> list[Row]:
    """The study has the nation's death rates, each fifth's ratio to the least deprived, and a survey of everybody.

    The survey's people are England's, but its one condition is made up.
    """
    folder.mkdir(exist_ok=True)
    deaths, people = (_english(real, what, year) for what in ("deaths", "population"))
    rates = {key: deaths[key] / people[key] for key in deaths}
    labels = [f"{first}-{end - 1}" for first, end in pairwise(_FIRST_AGES)] + ["90+"]
    tables, cells, ratios = [], [], {}
    for sex in _SEXES.values():
        nation = sum(deaths[sex, fifth] for fifth in _FIFTHS) / sum(people[sex, fifth] for fifth in _FIFTHS)
        tables.append(pl.DataFrame({"sex": sex, "age": labels, "mx": nation}))
        middles = [str(first + 2) for first in _FIRST_AGES[2:]]
        ratios[sex] = {
            str(fifth): dict(zip(middles, (rates[sex, fifth] / rates[sex, 1])[2:].tolist())) for fifth in _FIFTHS
        }
        for fifth in _FIFTHS:
            for ill, share in ((1, _FIRST_AGES / 300), (0, 1 - _FIRST_AGES / 300)):
                own = {"fifth": fifth, "sex": sex, "age": labels, "ill": ill, "weight": people[sex, fifth] * share}
                cells.append(pl.DataFrame(own).filter(_FIRST_AGES >= _FIRST_AGE))
    pl.concat(tables).write_csv(folder / "life.csv")
    pl.concat(cells).write_csv(folder / "cells.csv")
    (folder / "study.toml").write_text('data_note = "The condition is made up."\n')
    keys = {
        "survey": [{"files": "cells.csv", "aggregated": True}],
        "columns": {"sex": "sex", "age": "age", "weight": "weight", "subgroup": "fifth"},
        "conditions.ill": {"yes": "ill = 1", "no": "ill = 0", "hazard_ratio": 1.5},
        "life_table.files": "life.csv",
        "stationary.ages": [_FIRST_AGE, 89],
        "subgroups": {"order": list(_FIFTHS), "mortality": ratios},
    }
    built = chronic_db.build(folder / "study.toml", report=False, set=keys)
    query = "select years from life_expectancy where scenario = 'baseline' and age = 20 and subgroup = ? and sex = ?"
    return [
        {"fifth": fifth, "sex": sex, "own table": chiang(rates[sex, fifth])}
        | {"from ratios": chronic_db.query(built, query, [str(fifth), sex]).item()}
        for sex in _SEXES.values()
        for fifth in _FIFTHS
    ]


def england_table(folder: Path, real: Path) -> list[Row]:
    """The latest year in full, and the largest miss in any year."""
    by_year = {year: england(folder, real, year) for year in range(2002, 2014)}
    rows = []
    for place, latest in enumerate(by_year[2013]):
        misses = [own[place]["from ratios"] - own[place]["own table"] for own in by_year.values()]
        in_2013 = {key: f"{latest[key]:.2f}" for key in ("own table", "from ratios")}
        rows.append(latest | in_2013 | {"largest miss, 2002 to 2013": f"{max(misses, key=abs):+.2f}"})
    return rows


def provinces(folder: Path, real: Path, settings: Row | None = None, report: bool = False) -> Path:
    keys = published_tables.studies(real)["ccdss_diabetes"] | {"prevalence.0.columns": {"subgroup": "Area"}}
    return published_tables.build(folder, real, keys | (settings or {}), report)


def education(folder: Path, settings: Row | None = None, report: bool = False) -> Path:
    """`folder` has the publishers' files, as `us_policy.gather_files` links them."""
    page = folder / "education.html" if report else False
    return Path(chronic_db.build(EDUCATION, folder, folder / "education.duckdb", page, set=settings).db)


def education_gaps(db: Path) -> list[Row]:
    query = "from gap where scenario = 'baseline' and subgroup != reference and measure in ('years', 'healthy_years')"
    rows: dict[tuple[str, str], Row] = {}
    for gap in chronic_db.query(db, query).to_dicts():
        row = rows.setdefault((gap["subgroup"], gap["sex"]), {"against a degree": gap["subgroup"], "sex": gap["sex"]})
        heading = "years of life" if gap["measure"] == "years" else "healthy years"
        row[heading] = f"{gap['difference']:.1f} ({gap['low']:.1f} to {gap['high']:.1f})"
    return list(rows.values())
