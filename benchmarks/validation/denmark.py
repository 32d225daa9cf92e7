"""Both models against the Danish diabetes register, which records new cases as well as prevalence."""

from collections.abc import Sequence
from pathlib import Path
from typing import Any

import numpy as np
import polars as pl

import chronic_db

Row = dict[str, Any]

WAVES = (2000, 2003, 2006, 2009, 2012)
BANDS = (45, 55, 65, 75)


def register(real: Path) -> pl.DataFrame:
    return pl.read_csv(real / "registers" / "denmark_diabetes.csv").select(
        sex=pl.col("sex").replace({"M": "male", "F": "female"}),
        age=pl.col("A").cast(int),
        year=pl.col("P").cast(int),
        new="X",
        ill="Y.DM",
        well="Y.nD",
        ill_deaths="D.DM",
        well_deaths="D.nD",
    )


def _ratios(rows: pl.DataFrame) -> dict[str, float]:
    """Mantel and Haenszel's, over sex and single years of age, for each ten years."""
    total = pl.col("ill") + pl.col("well")
    ratio = (pl.col("ill_deaths") * pl.col("well") / total).sum() / (
        pl.col("well_deaths") * pl.col("ill") / total
    ).sum()
    found = rows.filter(pl.col("age") >= 40).group_by(middle=pl.col("age") // 10 * 10 + 5).agg(ratio=ratio)
    return {str(age): round(value, 3) for age, value in found.sort("middle").rows()}


def _cells(rows: pl.DataFrame, size: int | None, random: np.random.Generator) -> pl.DataFrame:
    """One year's adults: all of them, or a simple random sample."""
    cells = rows.filter(pl.col("age") >= 20).unpivot(["well", "ill"], index=["sex", "age"], value_name="people")
    if size:
        cells = cells.with_columns(
            people=random.multinomial(size, (cells["people"] / cells["people"].sum()).to_numpy())
        )
    return cells.filter(pl.col("people") > 0)


def build(
    folder: Path,
    real: Path,
    size: int | None = None,
    seed: int = 0,
    waves: Sequence[int] = WAVES,
    settings: dict[str, object] | None = None,
    relabel: pl.Expr | None = None,
) -> Path:
    """The models see prevalence in the `waves`, all deaths, and hazard ratios by age. They never see a new case."""
    folder.mkdir(exist_ok=True)
    rows, random = register(real), np.random.default_rng(seed)
    for year in waves:
        _cells(rows.filter(year=year), size, random).with_columns(
            age=pl.col("age") if relabel is None else relabel
        ).write_csv(folder / f"{year}.csv")
    people = pl.col("ill") + pl.col("well")
    rows.select(
        "year", "sex", "age", mx=(pl.col("ill_deaths") + pl.col("well_deaths")) / people, population=people
    ).write_csv(folder / "people.csv")
    ratios = _ratios(rows.filter(pl.col("year").is_between(waves[0], waves[-1])))
    study = {
        "survey": [
            {"name": str(year), "year": year + 0.5, "files": [f"{year}.csv"], "aggregated": True} for year in waves
        ],
        "columns": {"sex": "sex", "age": "age", "weight": "people"} | ({"respondents": "people"} if size else {}),
        "conditions.diabetes": {"yes": "variable = 'ill'", "no": "variable = 'well'", "hazard_ratio": ratios},
        "life_table": {"files": ["people.csv"], "years": [waves[0], waves[-1]]},
        "population": {"files": ["people.csv"], "mid_year": True},
        "stationary.ages": [30, 89],
        "cohort": {"ages": [40, 89], "rates_from": [waves[0], waves[-1]], "start": waves[-1], "until": 2016},
        "cohort.standard_scenarios": False,
        "uncertainty.replicates": 0,
    }
    (folder / "study.toml").write_text('title = "Diabetes in Denmark"\n')
    return Path(chronic_db.build(folder / "study.toml", report=False, set=study | (settings or {})).db)


def against_recorded(db: Path, real: Path) -> dict[str, list[float]]:
    """For each model, inferred over recorded new cases in 2000-2012, in each of BANDS."""
    rows = register(real).filter(pl.col("year").is_between(WAVES[0], WAVES[-1]), pl.col("age").is_between(45, 84))
    steps = chronic_db.query(
        db, "select sex, age + step as middle, rate from incidence, stationary_setting where scenario = 'baseline'"
    )
    curves = {sex: steps.filter(sex=sex).sort("middle") for sex in ("male", "female")}
    stationary = [
        np.interp(age + 0.5, curves[sex]["middle"], curves[sex]["rate"])
        for sex, age in rows.select("sex", "age").rows()
    ]
    cohort = chronic_db.query(db, "select sex, age::bigint as age, year::bigint as year, rate from cohort_incidence")
    rows = rows.with_columns(stationary=np.array(stationary)).join(cohort, on=["sex", "age", "year"])
    found = rows.group_by(band=(pl.col("age") - 45) // 10).agg(
        (pl.col("stationary", "rate") * pl.col("well")).sum() / pl.col("new").sum()
    )
    return {"stationary": found.sort("band")["stationary"].to_list(), "cohort": found.sort("band")["rate"].to_list()}


def incidence(folder: Path, real: Path, samples: int) -> list[Row]:
    def rows(data: str, found: Sequence[dict[str, list[float]]], *models: str) -> list[Row]:
        return [
            {"data": data, "model": model}
            | {f"{age}-{age + 9}": ratio for age, ratio in zip(BANDS, np.mean([one[model] for one in found], axis=0))}
            for model in models or found[0]
        ]

    whole = against_recorded(build(folder, real), real)
    still = against_recorded(build(folder, real, settings={"stationary.follow": "ages"}), real)
    sampled = [against_recorded(build(folder, real, 20_000, seed), real) for seed in range(samples)]
    return [
        *rows("The register", [whole]),
        *rows(f"20,000 a wave, mean of {samples}", sampled),
        *rows('The register, `follow = "ages"`', [still], "stationary"),
    ]


def year_by_year(folder: Path, real: Path) -> tuple[Path, pl.DataFrame]:
    """The whole register, with a wave in every year: inferred over recorded new cases at 45 to 84, by year."""
    db = build(
        folder, real, waves=range(1996, 2017), settings={"cohort.rates_from": [2010, 2015], "cohort.until": 2017}
    )
    rates = chronic_db.query(db, "select sex, age::bigint as age, year::bigint as year, rate from cohort_incidence")
    rows = register(real).filter(pl.col("age").is_between(45, 84)).join(rates, on=["sex", "age", "year"])
    inferred, recorded, people = (pl.col("rate") * pl.col("well")).sum(), pl.col("new").sum(), pl.col("well").sum()
    return db, rows.group_by("year").agg(inferred=inferred / people, recorded=recorded / people).sort("year")


def yearly_errors(years: pl.DataFrame) -> Row:
    errors = (years["inferred"] / years["recorded"] - 1).abs()
    peaks = {f"peak, {name}": str(years["year"][years[name].arg_max()]) for name in ("inferred", "recorded")}
    return {"mean error, %": 100 * errors.mean(), "largest, %": 100 * errors.max()} | peaks


def skill(folder: Path, real: Path, size: int | None, samples: int) -> Row:
    """Mean absolute error in points, from 2004 and 2008 to each wave four or more years later."""
    errors = []
    for seed in range(samples):
        settings: dict[str, object] = {"cohort.ages": [40, 79], "cohort.until": 2017}
        db = build(folder, real, size, seed, range(1996, 2017, 2), settings | {"cohort.rates_from": [2010, 2015]})
        errors += chronic_db.query(
            db,
            "select 100 * model_error, 100 * static_error from forecast_skill"
            " where floor(origin) in (2004, 2008) and horizon >= 4",
        ).rows()
    model, static = np.mean(errors, axis=0)
    return {"data": f"Denmark, {size:,} a wave" if size else "Denmark, the register", "model": model, "static": static}
