"""`simulate`: draw people from a database's forecast, live their lives, and stream them to Parquet."""

from collections.abc import Iterator, Sequence
from contextlib import closing
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from chronic_db.cohort.lives import live
from chronic_db.cohort.rates import Changes
from chronic_db.cohort.stored import stored_rates
from chronic_db.errors import InputError, listing, suggestion
from chronic_db.progress import progress
from chronic_db.states import shares
from chronic_db.store.catalog import relation
from chronic_db.store.connection import Connection, Row, fetch, identifier, literal, open_database
from chronic_db.store.overwriting import check_overwrite
from chronic_db.store.publish import staged
from chronic_db.study.request import PathLike

_CHUNK = 200_000  # people in memory at once


@dataclass(frozen=True)
class Entering:
    """One birth cohort of one sex."""

    sex: str
    year: int  # counted from the start
    age: int
    persons: float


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


def simulate(
    db: PathLike, people: int, seed: int = 1, out: PathLike = "lives.parquet", scenarios: Sequence[str] | None = None
) -> Path:
    """Write one row for each person and scenario, to Parquet. By default every scenario of the forecast is lived."""
    if people < 1 or seed < 0:
        raise InputError("--people must be 1 or more, and --seed 0 or more.")
    target = Path(out)
    if target.suffix.lower() in (".csv", ".xlsx", ".txt", ".tsv", ".json"):
        raise InputError(f"{target}: lives are written as Parquet. End the name with .parquet.")
    with closing(open_database(Path(db))) as connection, staged(target) as draft:
        check_overwrite(connection, target, "parquet", ["scenario", "person", "sex", "entry_year"])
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
