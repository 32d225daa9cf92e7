"""A made-up world in continuous time, whose true costs and gains are known.

It shares no code and no convention with the models. It has no age groups, cycles or order of events, and one
condition's effect on another need not be that of the other on it. People move by Kolmogorov's forward equation,

    d people / d age = people * generator(age),

which is integrated in twentieths of a year. A change is written as in a study file, and means what the manual says.
"""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from pathlib import Path
from typing import Any

import numpy as np
import polars as pl

Array = np.ndarray
Totals = dict[str, float]
Number = float | Mapping[str, float]  # once, or by age
Programme = Mapping[str, Any]  # the keys of a study's scenario

TICKS = 20  # in a year
YEARS_OF_AGE = 111
AGES = (np.arange(YEARS_OF_AGE * TICKS) + 0.5) / TICKS  # the middle of each tick
SEXES = {"male": (1.0, 1.0), "female": (0.85, 0.65)}  # the factors on each sex's onset and deaths
BIRTHS = 100_000  # of each sex, in every year
WAVES = (2010, 2015, 2020)
DISCOUNT_RATE, THRESHOLD = 0.035, 20_000


@dataclass(frozen=True)
class Illness:
    """Its onset among the healthy rises with age along a logistic curve."""

    highest: float  # new cases per person-year, in old age
    halfway: float  # the age at which onset is half of that
    width: float  # years
    hazard_ratio: float
    disability_weight: float
    annual_cost: Number
    raises: Mapping[str, float] = field(default_factory=dict)
    requires: str | None = None
    onset_cost: Number = 0
    recovery: float = 0
    fatal_at_onset: float = 0  # such deaths are among those that the hazard ratio compares


@dataclass(frozen=True)
class World:
    illnesses: Mapping[str, Illness]
    baseline_quality: Number = 1
    other_costs: Number = 0
    on_onset: float = 1  # factors on every rate, for a world that is one subgroup of another
    on_deaths: float = 1

    @cached_property
    def has(self) -> dict[str, Array]:
        """For each illness, which of the states have it."""
        states = np.arange(2 ** len(self.illnesses))
        return {name: (states >> bit) % 2 == 1 for bit, name in enumerate(self.illnesses)}

    def rates(self, sex: str, changes: Sequence[Mapping[str, Any]], time: float | None) -> tuple[Array, Array]:
        """Moves (ticks, illnesses, states) and deaths (ticks, states), per person-year.

        A move is an onset that is survived, for a state that lacks the illness, and a recovery for one that has it.
        """
        on_onset, on_deaths = np.multiply(SEXES[sex], (self.on_onset, self.on_deaths))
        deaths = on_deaths * (0.0005 + 0.0055 * np.exp(0.09 * (AGES[:, None] - 60)))
        moves, sudden_deaths_added = [], 0.0
        for name, illness in self.illnesses.items():
            incidence, excess, mortality, recovery, uncured = np.ones((5, len(AGES), 1))
            for change in changes:
                if change["condition"] == name:
                    strength = change.get("coverage", 1) * acting(change, sex, time)[:, None]
                    incidence *= 1 + strength * (change.get("incidence", 1) - 1)
                    excess *= 1 + strength * (change.get("excess_mortality", 1) - 1)
                    mortality *= 1 + strength * (change.get("mortality", 1) - 1)
                    recovery *= 1 + strength * (change.get("recovery", 1) - 1)
                    uncured *= 1 - strength * change.get("cure", 0)
            deaths = deaths * np.where(self.has[name], mortality * (1 + excess * (illness.hazard_ratio - 1)), 1)
            among_healthy = illness.highest / (1 + np.exp((illness.halfway - AGES[:, None]) / illness.width))
            onset = on_onset * among_healthy * self._relative_onset(name)
            sudden_deaths_added = sudden_deaths_added + illness.fatal_at_onset * (incidence - 1) * onset
            recoveries = (recovery * illness.recovery - np.log(uncured)) * self.has[name]
            moves.append(incidence * onset * (1 - illness.fatal_at_onset) + recoveries)
        return np.stack(moves, axis=1), deaths + sudden_deaths_added

    def _relative_onset(self, name: str) -> Array:
        relative = 1.0 * ~self.has[name]
        for cause, illness in self.illnesses.items():
            relative = relative * np.where(self.has[cause], illness.raises.get(name, 1), 1)
        if earlier := self.illnesses[name].requires:
            relative = relative * self.has[earlier]
        return relative

    def tick_matrices(self, moves: Array, deaths: Array, ticks: float = 1) -> Array:
        """exp(generator * time) at each age, by its Taylor series. Shape (ticks, states, states)."""
        states = np.arange(deaths.shape[1])
        generator = np.zeros((len(AGES), len(states), len(states)))
        for bit in range(len(self.illnesses)):
            generator[:, states, states ^ 1 << bit] += moves[:, bit]
        generator[:, states, states] = -deaths - moves.sum(axis=1)
        term = matrices = np.eye(len(states))
        for power in range(1, 7):
            term = term @ generator * (ticks / TICKS / power)
            matrices = matrices + term
        return matrices

    def generation(self, sex: str, changes: Sequence[Mapping[str, Any]] = (), from_age: int = 0) -> Array:
        """People per birth at the middle of each tick, with the changes acting from an age. Shape (ticks, states)."""
        changed, unchanged = (self.tick_matrices(*self.rates(sex, own, None), 0.5) for own in (changes, ()))
        half_ticks = np.where(AGES[:, None, None] > from_age, changed, unchanged)
        people, middles = np.eye(half_ticks.shape[1])[0], []
        for half in half_ticks:
            middles.append(people @ half)
            people = middles[-1] @ half
        return np.array(middles)

    def years_ahead(self, sex: str, age: float) -> Array:
        """The life expectancy of somebody in each state at an exact age."""
        ticks = self.tick_matrices(*self.rates(sex, (), None))[int(age * TICKS) :]
        years = np.zeros(ticks.shape[1])
        for tick in ticks[::-1]:
            years = (1 + tick.sum(axis=1)) / 2 / TICKS + tick @ years
        return years

    def lifetime(self, sex: str, first_age: int, programme: Programme) -> Totals:
        """What one person can expect from an exact age on."""
        changes = programme.get("changes", ())
        people = self.generation(sex, changes, first_age)
        first = first_age * TICKS
        starting = self.generation(sex)[first - 1 : first + 1].sum() / 2
        years = people / starting / TICKS * (first_age < AGES)[:, None]
        return self._totals(sex, programme, None, years, AGES - first_age)

    def forecast(
        self, sex: str, first_age: int, start: int, until: int, programme: Programme, for_life: bool = False
    ) -> Totals:
        """The same for everybody over an age, from the first day of one year to the last day of another.

        `for_life` goes on until those people have died. Younger ones are counted then too, but no change reaches them.
        """
        within = [
            change
            | {"from_year": max(change.get("from_year", start), start), "until_year": change.get("until_year", until)}
            for change in programme.get("changes", ())
        ]
        programme = {**programme, "changes": within}
        parts = 4 if any("fade" in change or "lasts" in change for change in within) else 1  # of a year, with own rates
        people = BIRTHS / TICKS * self.generation(sex)
        counted = first_age < AGES
        totals: Totals = {}
        for time in np.arange(start, until + 1 + for_life * (YEARS_OF_AGE - first_age), 1 / parts):
            middle = time + 0.5 / parts
            changed = self.rates(sex, within, middle)
            rates = (np.where(counted, own.T, usual.T).T for own, usual in zip(changed, self.rates(sex, (), None)))
            half_ticks = self.tick_matrices(*rates, 0.5)
            years, whole_ticks = np.zeros((TICKS // parts, *people.shape)), half_ticks[:-1] @ half_ticks[1:]
            for tick in range(len(years)):
                later = np.einsum("as,ast->at", people[:-1], whole_ticks)
                before, people = people, np.concatenate([people[:1], later])
                years[tick] = (before + people) / 2 / TICKS * counted[:, None]
            elapsed = time - start + (np.arange(len(years))[:, None] + 0.5) / TICKS
            for measure, amount in self._totals(sex, programme, middle, years, elapsed).items():
                totals[measure] = totals.get(measure, 0) + amount
        return totals

    def _totals(self, sex: str, programme: Programme, time: float | None, years: Array, elapsed: Array) -> Totals:
        """From the years lived (..., ticks of age, states), and when they are lived."""
        moves, deaths = self.rates(sex, programme.get("changes", ()), time)
        onset = moves * [~self.has[name] / (1 - one.fatal_at_onset) for name, one in self.illnesses.items()]
        health, cost = _by_age(self.baseline_quality), _by_age(self.other_costs)
        for bit, (name, illness) in enumerate(self.illnesses.items()):
            health = health * (1 - illness.disability_weight * self.has[name])
            cost = cost + _by_age(illness.annual_cost) * self.has[name] + _by_age(illness.onset_cost) * onset[:, bit]
        price = np.zeros((len(AGES), 1))
        for change in programme.get("changes", ())[:1]:  # a programme's changes are taken to reach the same people
            each = _by_age(programme.get("participant_cost", 0)) * change.get("coverage", 1)
            price = (_by_age(programme.get("annual_cost", 0)) + each) * (_years_since(change, sex, time) == 0)[:, None]
        discounted = years * (1 + DISCOUNT_RATE) ** -elapsed[..., None]
        totals = {"years": years.sum(), "healthy_years": years[..., 0].sum(), "deaths": (years * deaths).sum()}
        totals |= {"health": (discounted * health).sum(), "cost of care": (discounted * cost).sum()}
        totals["cost"] = totals["cost of care"] + (discounted * price).sum()
        totals |= {"spent on care": (years * cost).sum(), "spent on the programme": (years * price).sum()}
        for bit, name in enumerate(self.illnesses):
            totals[f"new_cases_of_{name}"] = (years * onset[:, bit]).sum()
            totals[f"years_with_{name}"] = (years * self.has[name]).sum()
        return totals

    def write(self, folder: Path, sample: int | None = None, seed: int = 0) -> dict[str, Any]:
        """Write its survey, life table and population, and return the study's keys for them.

        Each wave counts everybody aged 20 to 99, or else a random `sample` of them.
        """
        folder.mkdir(exist_ok=True)
        cells, tables = [], []
        for sex in SEXES:
            people = self.generation(sex)
            by_year = BIRTHS * people.reshape(YEARS_OF_AGE, TICKS, -1).mean(axis=1)
            mean_deaths = (people * self.rates(sex, (), None)[1]).sum(axis=1) / people.sum(axis=1)
            qx = 1 - np.exp(-mean_deaths.reshape(YEARS_OF_AGE, TICKS).mean(axis=1))
            columns = {"age": np.arange(YEARS_OF_AGE), "qx": qx, "population": by_year.sum(axis=1)}
            tables.append(pl.DataFrame(columns).with_columns(sex=pl.lit(sex)))
            age, state = np.nonzero(by_year[20:100])
            columns = {"age": 20 + age, "weight": by_year[20 + age, state]}
            columns |= {name: has[state].astype(int) for name, has in self.has.items()}
            cells.append(pl.DataFrame(columns).with_columns(sex=pl.lit(sex)))
        survey, table = pl.concat(cells), pl.concat(tables)
        random, weights = np.random.default_rng(seed), survey["weight"].to_numpy()
        for year in WAVES:
            if sample:
                survey = survey.with_columns(weight=random.multinomial(sample, weights / weights.sum()))
            survey.filter(pl.col("weight") > 0).write_csv(folder / f"{year}.csv")
        table.drop("population").write_csv(folder / "life.csv")
        pl.concat([table.drop("qx").with_columns(year=year) for year in WAVES]).write_csv(folder / "population.csv")
        (folder / "study.toml").write_text('data_note = "All figures are made up."\n')
        return {
            "survey": [{"files": [f"{WAVES[-1]}.csv"], "aggregated": True}],
            "columns": {"sex": "sex", "age": "age", "respondents" if sample else "weight": "weight"},
            "conditions": {name: _as_in_a_study(name, illness) for name, illness in self.illnesses.items()},
            "life_table.files": ["life.csv"],
            "economics": {"discount_rate": DISCOUNT_RATE, "threshold": THRESHOLD} | self._economics(),
            "uncertainty.replicates": 0,
        }

    def _economics(self) -> dict[str, Number]:
        given = {"baseline_quality": self.baseline_quality, "other_costs": self.other_costs}
        return {key: number for key, number in given.items() if number != getattr(World, key)}


def _by_age(number: Number) -> Array:
    """A constant growth rate between the ages that are given. Shape (ticks, 1)."""
    if not isinstance(number, Mapping):
        return np.full((len(AGES), 1), float(number))
    return np.exp(np.interp(AGES, list(map(int, number)), np.log(list(number.values()))))[:, None]


def _years_since(change: Mapping[str, Any], sex: str, time: float | None) -> Array:
    """For each tick of age, the years since people of that age were last reached: 0 if they are now, infinite if never.

    In a single lifetime there is no calendar `time`.
    """
    first, last = change.get("ages", (0, YEARS_OF_AGE))
    began, ended = np.full(len(AGES), first), np.minimum(AGES, last + 1)  # the ages at which they were reached
    if time is not None:
        born = time - AGES
        began, ended = np.maximum(began, change["from_year"] - born), np.minimum(ended, change["until_year"] + 1 - born)
    return np.where((began < ended) & (change.get("sex", sex) == sex), AGES - ended, np.inf)


def acting(change: Mapping[str, Any], sex: str, time: float | None) -> Array:
    """The part of a change's effect that holds at each tick of age."""
    since = _years_since(change, sex, time)
    if change.get("lasts"):
        return np.isfinite(since)
    if change.get("fade"):
        return np.maximum(1 - since / change["fade"], 0)
    return since == 0


def _as_in_a_study(name: str, illness: Illness) -> dict[str, Any]:
    keys = {key: getattr(illness, key) for key in ("hazard_ratio", "disability_weight", "annual_cost", "onset_cost")}
    keys |= {key: number for key in ("recovery", "fatal_at_onset") if (number := getattr(illness, key))}
    return keys | {"yes": f"{name} = 1", "no": f"{name} = 0"}


def forecast_keys(first_age: int, start: int, until: int) -> dict[str, Any]:
    """The study's keys for a forecast from what `World.write` wrote."""
    return {
        "survey": [{"year": year, "files": [f"{year}.csv"], "aggregated": True} for year in WAVES],
        "population.files": ["population.csv"],
        "cohort": {"ages": [first_age, 89], "rates_from": [2011, 2019], "start": start, "until": until},
        "cohort.standard_scenarios": False,
    }
