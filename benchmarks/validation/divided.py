"""A made-up country whose subgroups are each a world in continuous time, and what the models make of it."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from functools import cache
from pathlib import Path
from typing import Any

import numpy as np
import polars as pl

import chronic_db
from benchmarks.parallel import each_seed
from benchmarks.validation.continuous import (
    AGES,
    BIRTHS,
    SEXES,
    TICKS,
    WAVES,
    YEARS_OF_AGE,
    Array,
    Illness,
    Programme,
    Totals,
    World,
    forecast_keys,
)

Row = dict[str, Any]

FIRST_AGE = 20
BASE = World(
    {
        "a": Illness(0.02, 52, 10, 1.6, 0.1, 2000, raises={"b": 1.6}),
        "b": Illness(0.02, 68, 9, 2.0, 0.2, 5000, raises={"a": 1.6}),
    }
)


@dataclass(frozen=True)
class Country:
    worlds: Mapping[str, World]
    births: Mapping[str, float]  # each subgroup's share

    def people(self, name: str, sex: str) -> Array:
        """At the middle of each tick, for one birth in the country. Shape (ticks, states)."""
        return self.births[name] * self.worlds[name].generation(sex)

    def share_at(self, name: str, sex: str, age: int) -> float:
        alive = {own: self.people(own, sex)[age * TICKS - 1 : age * TICKS + 1].sum() for own in self.worlds}
        return float(alive[name] / sum(alive.values()))

    def write(self, folder: Path, sample: int | None = None, seed: int = 0, waves: tuple[int, ...] = WAVES) -> Row:
        """Write the survey, and everybody's life table and population; and return the study's keys.

        Each wave counts everybody aged 20 to 99, or else a random `sample` of each subgroup.
        """
        keys, random = next(iter(self.worlds.values())).write(folder), np.random.default_rng(seed)
        tables, cells = [], {name: [] for name in self.worlds}
        for sex in SEXES:
            people = {name: self.people(name, sex) for name in self.worlds}
            deaths = sum((own * self.worlds[name].rates(sex, (), None)[1]).sum(axis=1) for name, own in people.items())
            alive = sum(own.sum(axis=1) for own in people.values())
            qx = 1 - np.exp(-_by_year(deaths / alive))
            tables.append(
                pl.DataFrame({"sex": sex, "age": range(YEARS_OF_AGE), "qx": qx, "population": BIRTHS * _by_year(alive)})
            )
            for name, own in people.items():
                age, state = np.nonzero(_by_year(own)[20:100])
                columns = {"area": name, "sex": sex, "age": 20 + age, "weight": BIRTHS * _by_year(own)[20 + age, state]}
                columns |= {illness: has[state].astype(int) for illness, has in self.worlds[name].has.items()}
                cells[name].append(pl.DataFrame(columns))
        for year in waves:
            pl.concat(_drawn(pl.concat(own), sample, random) for own in cells.values()).write_csv(
                folder / f"{year}.csv"
            )
        table = pl.concat(tables)
        table.drop("population").write_csv(folder / "life.csv")
        pl.concat([table.drop("qx").with_columns(year=year) for year in WAVES]).write_csv(folder / "population.csv")
        columns = {"sex": "sex", "age": "age", "weight": "weight", "subgroup": "area"}
        return keys | {"columns": columns | ({"respondents": "respondents"} if sample else {})}

    def death_ratios(self) -> Row:
        """The true ratios of all deaths, as a study would state them: by sex, at every fifth age."""
        ages = np.arange(FIRST_AGE, 106, 5)
        ratios: Row = {sex: {} for sex in SEXES}
        for sex in SEXES:
            for name, world in self.worlds.items():
                people = world.generation(sex)
                rate = (people * world.rates(sex, (), None)[1]).sum(axis=1) / people.sum(axis=1)
                relative = np.interp(ages, AGES, rate / BASE.rates(sex, (), None)[1][:, 0])
                ratios[sex][name] = dict(zip(map(str, ages), relative.tolist()))
        return ratios

    def lifetimes(self, sex: str, programme: Programme) -> dict[str, Totals]:
        """Each subgroup's, and under `all` their mean among the people at the first age."""
        found = {name: world.lifetime(sex, FIRST_AGE, within(programme, name)) for name, world in self.worlds.items()}
        shares = {name: self.share_at(name, sex, FIRST_AGE) for name in found}
        measures = next(iter(found.values()))
        return found | {"all": {key: sum(shares[name] * own[key] for name, own in found.items()) for key in measures}}

    def forecasts(self, first_age: int, start: int, until: int, programme: Programme) -> dict[str, Totals]:
        """Each subgroup's for both sexes, and under `all` their sum."""
        found = {}
        for name, world in self.worlds.items():
            sexes = [world.forecast(sex, first_age, start, until, within(programme, name)) for sex in SEXES]
            found[name] = {key: self.births[name] * sum(own[key] for own in sexes) for key in sexes[0]}
        return found | {"all": {key: sum(own[key] for own in found.values()) for key in sexes[0]}}


def _by_year(by_tick: Array) -> Array:
    return by_tick.reshape(YEARS_OF_AGE, TICKS, *by_tick.shape[1:]).mean(axis=1)


def _drawn(cells: pl.DataFrame, sample: int | None, random: np.random.Generator) -> pl.DataFrame:
    if not sample:
        return cells
    people = cells["weight"].to_numpy()
    drawn = random.multinomial(sample, people / people.sum())
    return cells.with_columns(respondents=drawn, weight=drawn * people.sum() / sample).filter(pl.col("respondents") > 0)


def within(programme: Programme, name: str) -> Programme:
    """A programme as one subgroup has it."""
    changes = []
    for change in programme.get("changes", ()):
        coverage = change.get("coverage", 1)
        if isinstance(coverage, Mapping):
            changes.append(change | {"coverage": coverage[name]})
        elif change.get("subgroup", name) == name:
            changes.append(change)
    return {**programme, "changes": changes}


THIRDS = Country(
    {
        "low": replace(BASE, on_onset=1.6, on_deaths=1.7),
        "middle": replace(BASE, on_onset=1.1, on_deaths=1.1),
        "high": replace(BASE, on_onset=0.7, on_deaths=0.7),
    },
    {"low": 0.25, "middle": 0.45, "high": 0.3},
)
_PREVENTION = {"condition": "a", "incidence": 0.6, "ages": [45, 69]}
PROGRAMMES = {
    "for everybody": {"participant_cost": 300, "changes": [_PREVENTION]},
    "for the worst off": {"participant_cost": 300, "changes": [_PREVENTION | {"subgroup": "low"}]},
    "by need": {
        "participant_cost": 300,
        "changes": [_PREVENTION | {"coverage": {"low": 0.9, "middle": 0.4, "high": 0.1}}],
    },
    "treatment for the worst off": {
        "annual_cost": 100,
        "changes": [{"condition": "b", "excess_mortality": 0.5, "subgroup": "low"}],
    },
}
FORECAST = 40, 2020, 2029  # its first age, and its first and last years


def build(folder: Path, country: Country, settings: Row, sample: int | None = None, seed: int = 0) -> Path:
    keys = country.write(folder, sample, seed) | {"stationary.ages": [FIRST_AGE, 89]}
    keys["subgroups"] = {"order": list(country.worlds), "mortality": country.death_ratios()}
    return Path(chronic_db.build(folder / "study.toml", report=False, set=keys | settings).db)


def build_with_programmes(folder: Path, settings: Row | None = None) -> Path:
    return build(folder, THIRDS, forecast_keys(*FORECAST) | {"scenarios": PROGRAMMES} | (settings or {}))


def worth(db: Path) -> list[Row]:
    """For each programme in `build_with_programmes`: everybody's gains, and the gap in life closed, over the truth."""
    appraised = (
        "select qaly_change, cost_change from appraisal_total where subgroup = 'all' and model = ? and scenario = ?"
    )
    closed = "select avg(change) from gap where subgroup = 'low' and measure = 'years' and scenario = ?"
    lives, forecast = [THIRDS.lifetimes(sex, {}) for sex in SEXES], THIRDS.forecasts(*FORECAST, {})["all"]
    rows = []
    for name, programme in PROGRAMMES.items():
        changed = [THIRDS.lifetimes(sex, programme) for sex in SEXES]
        ahead = THIRDS.forecasts(*FORECAST, programme)["all"]

        def gain(subgroup: str, key: str, changed: list[dict[str, Totals]] = changed) -> float:
            return float(np.mean([own[subgroup][key] - usual[subgroup][key] for own, usual in zip(changed, lives)]))

        health, cost = chronic_db.query(db, appraised, ["stationary", name]).row(0)
        row = {"programme": name, "health": health / gain("all", "health"), "cost": cost / gain("all", "cost")}
        true_closing = gain("low", "years") - gain("high", "years")
        row["gap closed"] = chronic_db.query(db, closed, [name]).item() / true_closing
        health, cost = chronic_db.query(db, appraised, ["cohort", name]).row(0)
        row["forecast's health"] = health / (ahead["health"] - forecast["health"])
        rows.append(row | {"forecast's cost": cost / (ahead["cost"] - forecast["cost"])})
    return rows


@cache
def _true_healthy_years() -> dict[tuple[str, str], float]:
    return {(name, sex): own["healthy_years"] for sex in SEXES for name, own in THIRDS.lifetimes(sex, {}).items()}


def _gaps_held(folder: Path, seed: int, size: int, replicates: int) -> list[tuple[float, bool]]:
    db = build(folder, THIRDS, {"uncertainty": {"replicates": replicates, "seed": seed}}, size, seed)
    query = (
        "select sex, difference, low, high from gap where scenario = 'baseline' and subgroup = 'low' and measure = ?"
    )
    truths = _true_healthy_years()
    return [
        (found / (truth := truths["low", sex] - truths["high", sex]), low <= truth <= high)
        for sex, found, low, high in chronic_db.query(db, query, ["healthy_years"]).rows()
    ]


def gap_coverage(folder: Path, samples: int, size: int, replicates: int, workers: int = 1) -> Row:
    """The gap in healthy years between the worst and the best off."""
    over_truth, held = np.concatenate(each_seed(_gaps_held, folder, samples, workers, size, replicates)).T
    return {"people in each subgroup": size, "gap over the truth": over_truth.mean(), "limits hold it": held.mean()}
