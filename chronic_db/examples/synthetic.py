"""Made-up surveys, deaths, population and life tables, drawn from a known process and written as a user's files."""

from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

import numpy as np
import polars as pl

from chronic_db.examples.process import AGES, SEXES, Array, Process
from chronic_db.store.workspace import axes

PEOPLE = 217_381  # as in Denton and Spencer's pooled surveys
WAVES = (2001, 2004, 2007, 2010, 2013)

_YOUNGEST = 20  # Nobody younger is surveyed.
_OVERSAMPLED_FROM = 60  # From this age, people are likelier to be drawn, by the factor below.
_OVERSAMPLING = 1.6
_STRATUM_SIZE = 350  # people, about as in NHANES
_FEWEST_STRATA = 15
_WEIGHT_SHAPE = 6  # Weights vary by a gamma factor with this shape and a mean of 1.
_REGISTER_AGES = 100  # The disease register has the ages below this, in bands of the width below.
_REGISTER_BAND = 5


def draw_survey(
    process: Process,
    year: float,
    size: int,
    random: np.random.Generator,
    clusters: int = 4,
    oldest: int = 79,
    wave_noise: float = 0,
) -> dict[str, np.ndarray]:
    """Draw a survey of `size` people aged 20 to `oldest` from the process, and give its columns by name.

    The old are oversampled, weights vary, and some clusters are sicker than others. A stratum has about 350 people, in
    `clusters` clusters. `wave_noise` is the standard deviation, in logits, of an error in each condition that the whole
    survey shares.
    """
    people = process.people(year)[:, _YOUNGEST : oldest + 1]
    totals = people.sum(axis=2)
    ages = np.arange(_YOUNGEST, oldest + 1)
    chance = totals * np.where(ages >= _OVERSAMPLED_FROM, _OVERSAMPLING, 1)
    drawn = random.choice(chance.size, size, p=chance.ravel() / chance.sum())
    sex, age_index = np.unravel_index(drawn, chance.shape)
    strata = max(_FEWEST_STRATA, size // _STRATUM_SIZE)
    cluster = random.integers(strata * clusters, size=size)

    state_chances = people[sex, age_index] / totals[sex, age_index, None]
    if wave_noise:
        errors = random.normal(0, wave_noise, len(process.names))
        state_chances = state_chances * np.exp(process.has @ errors)
        state_chances /= state_chances.sum(axis=1, keepdims=True)
    # A cluster's tilt is up to a fifth with three conditions, and less with more.
    tilts = random.uniform(-0.2, 0.2, strata * clusters) * 3 / len(process.names)
    has = _draw_conditions(process, state_chances, tilts[cluster], random)

    design_weights = totals / chance * chance.sum() / size  # one over the chance of being in the sample
    weight = design_weights[sex, age_index] * random.gamma(_WEIGHT_SHAPE, 1 / _WEIGHT_SHAPE, size)
    return {
        "sex": np.array(SEXES, dtype=object)[sex],
        "age": age_index + _YOUNGEST,
        "weight": weight.round(3),
        "stratum": cluster // clusters + 1,
        "cluster": cluster % clusters + 1,
        **{name: has[:, bit].astype(int) for bit, name in enumerate(process.names)},
        **_draw_services(age_index, has.sum(axis=1), random),
    }


def _draw_conditions(process: Process, state_chances: Array, tilt: Array, random: np.random.Generator) -> Array:
    """Draw each person's state from their `state_chances`, and give its conditions. Shape (people, conditions).

    A positive `tilt` makes the states with more conditions than the person's expected number likelier, and those with
    fewer less likely. The chances still add up to 1.
    """
    condition_count = process.has.sum(axis=1)
    expected_count = state_chances @ condition_count
    tilted = state_chances * (1 + tilt[:, None] * (condition_count - expected_count[:, None]))
    thresholds = tilted.cumsum(axis=1)[:, :-1]
    luck = random.random(len(tilted))
    state = np.count_nonzero(thresholds < luck[:, None], axis=1)
    return process.has[state]


def _draw_services(years_past_20: Array, condition_count: Array, random: np.random.Generator) -> dict[str, Array]:
    """Draw each person's visits to a doctor and nights in hospital, which both rise with age and with conditions."""
    size = len(condition_count)
    mean_visits = 2 + 0.02 * years_past_20 + 2.5 * condition_count
    visits = random.poisson(mean_visits)
    nights_if_admitted = random.poisson(5, size)
    chance_of_admission = 0.03 + 0.0008 * years_past_20 + 0.1 * condition_count
    admitted = random.random(size) < chance_of_admission
    return {"doctor_visits": visits, "hospital_nights": np.where(admitted, nights_if_admitted, 0)}


def draw_smoking(ages: Array, random: np.random.Generator) -> Array:
    """Draw whether each person is a current, former or never smoker. With age, fewer smoke and more have given up.

    Smoking is there only to be counted: it has no effect in the process itself.
    """
    share_current = 0.32 - 0.003 * (ages - _YOUNGEST)
    share_ever = 0.4 + 0.002 * (ages - _YOUNGEST)
    luck = random.random(len(ages))
    return np.select([luck <= share_current, luck <= share_ever], ["current", "former"], "never").astype(object)


def write_csv(path: Path, columns: Mapping[str, Any]) -> None:
    """Write columns to a CSV file, after broadcasting them to one shape and flattening them."""
    table = {}
    for name, array in zip(columns, np.broadcast_arrays(*columns.values())):
        values = array.ravel()
        table[name] = list(values) if values.dtype == object else values
    pl.DataFrame(table).write_csv(path)


def write_registers(process: Process, folder: Path, years: Sequence[int]) -> None:
    """Write life tables, population, deaths by cause, a disease register and projections, all true of the process."""
    keys = axes(year=np.array(years), sex=list(SEXES), age=np.arange(AGES))
    death_rates = np.array([process.death_rate(year) for year in years])
    chance_of_dying = -np.expm1(-death_rates)
    write_csv(folder / "life_table.csv", keys | {"qx": chance_of_dying.round(7)})
    write_csv(folder / "population.csv", keys | {"population": _population(process, years).round(1)})
    person_years = np.array([process.people(year + 0.5) for year in years])  # (years, sexes, ages, states)
    _write_deaths(process, folder, years, person_years, death_rates)
    _write_disease_register(process, folder, years, person_years)
    _write_projections(process, folder, range(years[-1], process.last_year + 1))


def _population(process: Process, years: Sequence[int]) -> Array:
    """Give the people of all states together on each year's first day. Shape (years, sexes, ages)."""
    return np.array([process.people(year) for year in years]).sum(axis=3)


def _write_deaths(
    process: Process, folder: Path, years: Sequence[int], person_years: Array, death_rates: Array
) -> None:
    """Write deaths by cause. A condition is certified for the deaths that it adds, and the rest are `other`."""
    ages = np.arange(AGES)
    years_with = person_years @ process.has
    healthy_rate = process.healthy_deaths(ages + 0.5)[..., None]
    excess = years_with * healthy_rate * (np.array(process.ratios) - 1)
    other = death_rates * person_years.sum(axis=3) - excess.sum(axis=3)
    deaths = np.concatenate([excess, other[..., None]], axis=3)
    keys = axes(year=np.array(years), sex=list(SEXES), age=ages, cause=[*process.names, "other"])
    write_csv(folder / "deaths.csv", keys | {"deaths": deaths.round(2)})


def _write_disease_register(process: Process, folder: Path, years: Sequence[int], person_years: Array) -> None:
    """Write the new cases of the first condition, and the people at risk of it, in five-year bands of age."""

    def in_bands(by_age: Array) -> Array:
        return by_age.reshape(len(years), len(SEXES), -1, _REGISTER_BAND).sum(axis=3).round()

    at_risk = (person_years @ (1 - process.has))[:, :, :_REGISTER_AGES, 0]
    incidence = np.array([process.incidence(year) for year in years])[:, :, :_REGISTER_AGES, 0]
    bands = [f"{age}-{age + _REGISTER_BAND - 1}" for age in range(0, _REGISTER_AGES, _REGISTER_BAND)]
    keys = axes(year=np.array(years), sex=list(SEXES), age=bands)
    write_csv(folder / "register.csv", keys | {"cases": in_bands(incidence * at_risk), "population": in_bands(at_risk)})


def _write_projections(process: Process, folder: Path, years: Sequence[int]) -> None:
    """Write the true future population, and a low and a high variant.

    The variants drift from the truth by 0.3% a year at age 80, and by far less among the young.
    """
    ages = np.arange(AGES)
    people = _population(process, years)
    years_ahead = np.arange(len(years))[:, None, None]
    drift = 0.003 * years_ahead * (ages / 80) ** 4
    keys = axes(year=np.array(years), sex=list(SEXES), age=ages)
    for name, sign in (("projection", 0), ("projection_low", -1), ("projection_high", 1)):
        variant = people * (1 + sign * drift)
        write_csv(folder / f"{name}.csv", keys | {"population": variant.round(1)})


def write_synthetic(
    folder: Path, process: Process | None = None, people: int = PEOPLE, seed: int = 1, wave_noise: float = 0
) -> None:
    """Write the files that data/synthetic/synthetic.toml reads. `people` is the total over the five waves."""
    process = process or Process(last_year=2033)
    random = np.random.default_rng(seed)
    ids_by_wave = np.array_split(np.arange(people) + 1, len(WAVES))
    for year, ids in zip(WAVES, ids_by_wave):
        survey = draw_survey(process, year, len(ids), random, wave_noise=wave_noise)
        smoking = draw_smoking(survey["age"], np.random.default_rng([seed, year]))
        write_csv(folder / f"survey_{year}.csv", {"id": ids} | survey | {"smoking": smoking})
    write_registers(process, folder, range(WAVES[0] - 1, WAVES[-1] + 1))
