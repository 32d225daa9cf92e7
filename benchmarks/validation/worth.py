"""Both models' costs and gains, against made-up worlds in continuous time."""

from pathlib import Path
from typing import Any

import numpy as np

import chronic_db
from benchmarks.validation.continuous import SEXES, Illness, Programme, Totals, World, forecast_keys

Row = dict[str, Any]

MEASURES = (
    "cost",
    "cost of care",
    "health",
)  # the second leaves out the programme's own cost, which is easy to get right

ALONE = World({"a": Illness(0.025, 55, 10, 1.9, 0.12, 3000)})
# The first trebles the onset of the second, which raises the first's by a fifth. The third and the first go both ways.
ENTANGLED = World(
    {
        "a": Illness(0.02, 52, 10, 1.5, 0.05, 1500, raises={"b": 3.0, "c": 1.3}),
        "b": Illness(0.02, 68, 9, 2.2, 0.2, 6000, raises={"a": 1.2}),
        "c": Illness(0.015, 62, 12, 1.7, 0.1, 2500, raises={"a": 1.3}),
    }
)
STAGED = World({"b": Illness(0.04, 50, 15, 2.0, 0.25, 9000, requires="a"), "a": Illness(0.02, 52, 10, 1.3, 0.04, 1200)})
WORLDS = {"one condition": ALONE, "three, one way": ENTANGLED, "two stages": STAGED}


def _programme(annual_cost: float, **change: Any) -> Programme:
    return {"annual_cost": annual_cost, "changes": [{"condition": "a"} | change]}


PROGRAMMES = {
    "onset, all ages": _programme(400, incidence=0.7),
    "onset, 40-49": _programme(400, incidence=0.7, ages=[40, 49]),
    "onset, 53-56": _programme(900, incidence=0.5, ages=[53, 56]),
    "onset, from 65": _programme(400, incidence=0.7, ages=[65, 110]),
    "onset, 78-87": _programme(400, incidence=0.6, ages=[78, 87], coverage=0.5),
    "all deaths, 60-74": _programme(400, mortality=0.8, ages=[60, 74]),
    "excess deaths, from 72": _programme(400, excess_mortality=0.5, ages=[72, 110]),
}


def build(folder: Path, world: World, settings: dict[str, Any], sample: int | None = None, seed: int = 0) -> Path:
    """The study states the effect of the first condition on the second, or that it is required, and nothing else."""
    keys = world.write(folder, sample, seed)
    if "b" in world.illnesses["a"].raises:
        keys["conditions.a.raises"] = {"b": world.illnesses["a"].raises["b"]}
    if "b" in world.illnesses and world.illnesses["b"].requires:
        keys["conditions.b.requires"] = "a"
    return Path(chronic_db.build(folder / "study.toml", report=False, set=keys | settings).db)


def _changes(with_it: list[Totals], without: list[Totals]) -> Totals:
    """Summed over the sexes."""
    return {key: sum(one[key] - other[key] for one, other in zip(with_it, without)) for key in without[0]}


def true_lifetime_gains(world: World, first_age: int, programme: Programme) -> Totals:
    """For one person, as the mean of a man's and a woman's."""
    lives = ([world.lifetime(sex, first_age, own) for sex in SEXES] for own in (programme, {}))
    return {key: change / len(SEXES) for key, change in _changes(*lives).items()}


def true_forecast_gains(
    world: World, first_age: int, start: int, until: int, programmes: dict[str, Programme], for_life: bool = False
) -> dict[str, Totals]:
    def of_each_sex(programme: Programme) -> list[Totals]:
        return [world.forecast(sex, first_age, start, until, programme, for_life) for sex in SEXES]

    baseline = of_each_sex({})
    return {name: _changes(of_each_sex(programme), baseline) for name, programme in programmes.items()}


def _over_truth(db: Path, truths: dict[str, Totals], programme_costs: str) -> dict[str, Row]:
    """`programme_costs` is a query that gives each scenario's."""
    query = (
        "select scenario, cost_change, cost_change - programme, qaly_change"
        f" from appraisal_total join ({programme_costs}) as own (scenario, programme) using (scenario)"
    )
    return {
        name: {measure: found / truths[name][measure] for measure, found in zip(MEASURES, changes)}
        for name, *changes in chronic_db.query(db, query).rows()
        if name in truths
    }


def stationary_worth(
    folder: Path, world: World, step: int, first_age: int = 20, programmes: dict[str, Programme] = PROGRAMMES
) -> dict[str, Row]:
    """Estimated over true changes in cost and in health, for each programme."""
    db = build(folder, world, {"stationary": {"ages": [first_age, 89], "step": step}, "scenarios": programmes})
    truths = {name: true_lifetime_gains(world, first_age, one) for name, one in programmes.items()}
    costs = "select scenario, avg(change) from scenario_effect where measure = 'programme_cost' group by scenario"
    return _over_truth(db, truths, costs)


def forecast_worth(
    folder: Path, world: World, years: int, first_age: int = 40, programmes: dict[str, Programme] = PROGRAMMES
) -> dict[str, Row]:
    """The same for a forecast of so many years. One more programme waits for two of them."""
    programmes = programmes | {"onset, two years on": _programme(400, incidence=0.7, from_year=2022)}
    db = build(folder, world, forecast_keys(first_age, 2020, 2019 + years) | {"scenarios": programmes})
    costs = "select scenario, sum(change) from forecast_total where measure = 'programme_cost' group by scenario"
    return _over_truth(db, true_forecast_gains(world, first_age, 2020, 2019 + years, programmes), costs)


def furthest(ratios: dict[str, Row], measure: str) -> float:
    """The ratio to the truth that lies furthest from 1, over all programmes."""
    found = np.array([row[measure] for row in ratios.values()])
    return float(found[np.abs(found - 1).argmax()])


def tables(folder: Path) -> list[Row]:
    """For each world and model, the ratios to the truth that are furthest from 1."""
    rows = []
    for number, (name, world) in enumerate(WORLDS.items()):
        own = folder / f"world-{number}"
        runs = {f"stationary, step {step}": stationary_worth(own, world, step) for step in (1, 5, 10)}
        runs |= {f"forecast, {years} years": forecast_worth(own, world, years) for years in (5, 20)}
        rows += [
            {"world": name, "model": model} | {measure: f"{furthest(ratios, measure):.3f}" for measure in MEASURES}
            for model, ratios in runs.items()
        ]
    return rows
