"""`simulate`: individual lives under the forecast's own rates and order of events."""

from collections.abc import Iterator, Sequence
from contextlib import closing
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from chronic_db.cohort.joint import index_among_free
from chronic_db.cohort.rates import Changes, Rates
from chronic_db.cohort.regression import Factors, associated, predict
from chronic_db.errors import InputError, listing, suggestion
from chronic_db.progress import progress
from chronic_db.states import Floats, Ints, shares
from chronic_db.store.catalog import relation
from chronic_db.store.connection import Connection, Row, fetch, identifier, literal, open_database
from chronic_db.store.publish import staged
from chronic_db.study.request import PathLike
from chronic_db.study.schema import OLDEST

_CHUNK = 200_000  # people in memory at once


@dataclass(frozen=True)
class Entering:
    """One birth cohort of one sex."""

    sex: str
    year: int  # counted from the start
    age: int
    persons: float


def live(rates: Rates, changes: Changes, age: int, years: range, masks: Ints, allowances: Floats) -> Floats:
    """When each condition starts and when death comes, in years from the start; NaN for never. Shape (n + 1, people).

    Each event happens once its hazard has used up the person's allowance for it, an exponential draw. That is the
    same as a fresh draw each cycle, and it gives one person the same luck in every scenario.
    """
    n, masks, left = rates.n, masks.copy(), allowances.copy()
    times = np.full(left.shape, np.nan)
    alive = np.arange(len(masks))

    def spend(event: int, people: Ints, hazards: Floats, time: float) -> np.ndarray:
        left[event, people] -= hazards
        struck = left[event, people] < 0
        times[event, people[struck]] = time
        return struck

    for year in years:
        if age == OLDEST:
            times[n, alive] = year + 0.5
            break
        onset, death = rates.hazards(age, changes.at(year, n)[age])
        for cycle in range(rates.cycles):
            alive = alive[~spend(n, alive, death[masks[alive]], year + (cycle + 0.25) / rates.cycles)]
            for bit in reversed(range(n)):
                free = alive[masks[alive] >> bit & 1 == 0]
                hazards = onset[bit, index_among_free(masks[free], n, bit)]
                masks[free[spend(bit, free, hazards, year + (cycle + 0.5) / rates.cycles)]] |= 1 << bit
            alive = alive[~spend(n, alive, death[masks[alive]], year + (cycle + 0.75) / rates.cycles)]
        age += 1
    return times


def _array(connection: Connection, query: str, sex: str, values: Sequence[str]) -> list[Floats]:
    """A query's value columns as dense arrays, whose axes are its other columns, each numbered in order."""
    columns = connection.execute(relation(query).statement, {"sex": sex}).fetchnumpy()
    keys = [np.unique(column, return_inverse=True) for name, column in columns.items() if name not in values]
    arrays = [np.zeros([len(levels) for levels, _ in keys]) for _ in values]
    for array, name in zip(arrays, values):
        array[tuple(index for _, index in keys)] = columns[name]
    return arrays


def stored_rates(connection: Connection, setting: Row) -> Rates:
    sex = setting["sex"]
    cases, at_risk = _array(connection, "stored_factor", sex, ("cases", "at_risk"))
    factors = Factors(
        *(np.pad(part, [(0, 0)] * 3 + [(0, 2 - part.shape[3])]) for part in (cases, at_risk)),
        *_array(connection, "stored_solver", sex, ("weight",)),
    )
    (terms,) = _array(connection, "stored_term", sex, ("value",))
    factor, added, fatality, base = _array(connection, "stored_rate", sex, ("factor", "added", "fatality", "base"))
    logs = np.log(_array(connection, "stored_pair_factor", sex, ("factor",))[0])
    raw = np.stack(
        [predict(terms, associated(factors.coefficients(bit), logs, bit)) for bit in range(len(logs))], axis=1
    )
    onset = raw * factor[: len(raw), :, None] + added[: len(raw), :, None]
    return Rates(
        setting["first_age"],
        onset,
        base[:, 0],
        fatality,
        setting["log_overlap"],
        12 // setting["cycle_months"],
        setting["hold_prevalence"],
    )


def _chunks(
    connection: Connection, people: int, seed: int, scenarios: list[Row]
) -> Iterator[tuple[int, str, dict[str, np.ndarray]]]:
    settings = {row["sex"]: row for row in fetch(connection, "from cohort_setting")}
    cohorts = [Entering(**row) for row in fetch(connection, relation("entering_cohort").statement)]
    sizes = np.array([cohort.persons for cohort in cohorts])
    all_changes, rates = (
        fetch(connection, "from scenario_change"),
        {sex: stored_rates(connection, row) for sex, row in settings.items()},
    )
    random, done = np.random.default_rng(seed), 0
    for cohort, count in zip(cohorts, random.multinomial(people, shares(sizes))):
        setting = settings[cohort.sex]
        start = connection.execute(
            "select mask, share from forecast_start where sex = ? and age = ? order by mask", [cohort.sex, cohort.age]
        ).fetchnumpy()
        for size in np.diff([*range(0, count, _CHUNK), count]):
            masks = random.choice(start["mask"], size, p=shares(start["share"])).astype(np.int64)
            allowances = random.standard_exponential((rates[cohort.sex].n + 1, size))
            who = {
                "person": done + 1 + np.arange(size),
                "mask": masks,
                "entry_year": np.full(size, setting["start"] + cohort.year),
                "entry_age": np.full(size, cohort.age),
                "weight": np.full(size, sizes.sum() / people),
            }
            for scenario in scenarios:
                changes = Changes(
                    [row for row in all_changes if row["scenario_id"] == scenario["scenario_id"]],
                    cohort.sex,
                    setting["start"],
                )
                times = setting["start"] + live(
                    rates[cohort.sex],
                    changes,
                    cohort.age,
                    range(cohort.year, setting["until"] - setting["start"]),
                    masks,
                    allowances,
                )
                yield (
                    scenario["scenario_id"],
                    cohort.sex,
                    who | {f"event_{event}": values for event, values in enumerate(times)},
                )
            done += size


def simulate(db: PathLike, people: int, seed: int, out: PathLike, scenarios: Sequence[str] | None = None) -> Path:
    """Write one row for each person and scenario, to Parquet. By default every scenario of the forecast is lived."""
    if people < 1 or seed < 0:
        raise InputError("--people must be 1 or more, and --seed 0 or more.")
    target = Path(out)
    if target.is_file() and target.stat().st_size and not _is_parquet(target):
        raise InputError(f"{target} is not a Parquet file, so it is left alone. Name another file.")
    with closing(open_database(Path(db))) as connection, staged(target) as draft:
        if not fetch(connection, "from relation where relation = 'forecast_start'"):
            raise InputError(
                f"{db} has no forecast to start from. Use the database, not a shared copy, of a study with [cohort]."
            )
        known = {
            row["scenario"]: row for row in fetch(connection, "from scenario where in_cohort order by scenario_id")
        }
        for name in set(scenarios or ()) - known.keys():
            raise InputError(
                f"{db} has no forecast for the scenario"
                f" {name}.{suggestion(name, known) or f' It has {listing(known)}.'}"
            )
        chosen = [known[name] for name in dict.fromkeys(scenarios or known)]
        conditions = fetch(connection, "from condition order by position")
        events = ", ".join(f"event_{row['bit']} as {identifier('onset_' + row['condition'])}" for row in conditions)
        selected = (
            f"select scenario, person, $sex as sex, entry_year, entry_age, weight, state as entry_state, {events},"
            f" event_{len(conditions)} as died"
        )
        parts: list[str] = []
        with progress("Lives", people * len(chosen)) as advance:
            for scenario, sex, columns in _chunks(connection, people, seed, chosen):
                parts.append(str(draft.with_name(f"part-{len(parts)}")))
                connection.register("lived", columns)
                rows = (
                    f"{selected} from lived join state using (mask) join scenario on scenario_id = {scenario} order"
                    " by person"
                )
                connection.execute(f"copy ({rows}) to {literal(parts[-1])} (format parquet)", {"sex": sex})
                advance(len(columns["mask"]))
        connection.execute(
            f"copy (from read_parquet(?, hive_partitioning = false)) to {literal(draft)} (format parquet)", [parts]
        )
    return target


def _is_parquet(path: Path) -> bool:
    with path.open("rb") as file:
        return file.read(4) == b"PAR1"
