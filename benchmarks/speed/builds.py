"""Whole commands, timed from outside."""

import sys
from functools import partial
from pathlib import Path

from benchmarks.speed.made_up import FOURTEEN, write_fourteen, write_records
from benchmarks.speed.timing import COMMAND, Cost, Row, in_turns, process, within
from chronic_db.paths import DATA
from chronic_db.study.request import toml_value

_STUDY = f"""
[[survey]]
files = ["records.csv"]
[columns]
id = "id"
sex = "sex"
age = "age"
weight = "weight"
[life_table]
files = [{toml_value(str(DATA / "canada" / "life_table.csv"))}]
[stationary]
ages = [20, 79]
[uncertainty]
replicates = 0
""" + "".join(
    f'[conditions.{name}]\nyes = "{name} = 1"\nno = "{name} = 0"\n' for name in ("cancer", "heart_stroke", "diabetes")
)
_LOAD = (
    "import duckdb, sys; duckdb.connect(sys.argv[1]).execute('create table t as from read_csv(?)',"
    " sys.argv[2:]).close()"
)
_CAP = {"CHRONIC_DB_MEMORY": "3GB"}  # DuckDB's share of the 4 GB


def grown(work: str, cost: Cost) -> Row:
    return {"Work": work, "Seconds": cost.seconds, "Peak memory, MB": cost.megabytes}


def build(
    study: Path, db: Path, *flags: object, runs: int = 1, environment: dict[str, str] | None = None, **overrides: object
) -> Cost:
    """From nothing, each time. In `overrides`, two underscores stand for a dot."""
    sets = [
        part for key, value in overrides.items() for part in ("--set", f"{key.replace('__', '.')}={toml_value(value)}")
    ]
    costs = []
    for _ in range(runs):
        db.unlink(missing_ok=True)
        costs.append(process([*COMMAND, "build", study, "--db", db, "--no-report", *flags, *sets], 1, environment))
    return min(costs)


def rows(folder: Path) -> tuple[list[Row], list[Row]]:
    study, records, db = folder / "records.toml", folder / "records.csv", folder / "records.duckdb"
    study.write_text(_STUDY)
    costs, ours = {}, partial(build, study, db, environment=_CAP)

    def bare_load() -> Cost:
        db.unlink()
        return process([sys.executable, "-c", _LOAD, db, records])

    for size in (10**5, 10**6, 10**7, 10**8):
        write_records(records, size)
        if size == 10**7:
            costs[size], load = in_turns(ours, bare_load, 5)
        else:
            costs[size] = ours(runs=3 if size < 10**8 else 1)
    records.unlink()
    db.unlink()
    assert costs[10**8].megabytes < 4096
    targets = [
        within(
            "A whole build from 10 million CSV rows",
            costs[10**7].seconds,
            "DuckDB loading them",
            load.seconds,
        ),
        within(
            "The same from 100 million, in under 4 GB",
            costs[10**8].seconds,
            "ours at 10 million",
            costs[10**7].seconds,
        ),
    ]
    return targets, [grown(f"{size:,} rows", cost) for size, cost in costs.items()]


def start_up(folder: Path) -> tuple[list[Row], list[Row]]:
    demo = process([*COMMAND, "demo", "--out", folder / "demo"], 2)
    floor = process([sys.executable, "-c", "import duckdb"], 15).seconds
    idle = process([*COMMAND, "build", folder / "demo" / "synthetic" / "synthetic.toml"], 15).seconds
    targets = [
        within("`chronic-db --help`", process([*COMMAND, "--help"], 15).seconds, "`import duckdb`", floor),
        within("A refresh with nothing changed", idle, "`import duckdb`", floor),
    ]
    return targets, [grown("`chronic-db demo`, with both reports", demo)]


def conditions(folder: Path) -> list[Row]:
    """Leaves the database of the paper's size in fourteen.duckdb."""
    write_fourteen(folder, 600_000)
    db, found = folder / "fourteen.duckdb", []
    names = [line[12:-1] for line in FOURTEEN.read_text().splitlines() if line.startswith("[conditions.")]
    stationary = (
        FOURTEEN.read_text()
        .partition("[population]")[0]
        .replace('files = ["life_table.csv"]', 'files = ["life_table.csv"]\nyear = 2007')
    )
    (folder / "stationary.toml").write_text(stationary + "[stationary]\nages = [60, 89]\n")
    for count, replicates in ((3, 0), (6, 0), (8, 0), (10, 0), (6, 200)):
        cost = build(
            folder / "stationary.toml", db, stationary__conditions=names[:count], uncertainty__replicates=replicates
        )
        found.append(grown(f"Stationary, {count} conditions, 3 million people, {replicates} replicates", cost))
    for replicates in (10, 0):
        cost = build(FOURTEEN, db, "--data", folder, uncertainty__replicates=replicates)
        found.append(grown(f"Cohort, 14 conditions, five waves of 600,000, 33 years, {replicates} replicates", cost))
    return found


def replicates(study: Path, data: Path, name: str, folder: Path, overrides: dict[str, object]) -> list[Row]:
    return [
        grown(
            f"Stationary, {name}, {count:,} replicates",
            build(study, folder / "replicates.duckdb", "--data", data, uncertainty__replicates=count, **overrides),
        )
        for count in (0, 200, 1000)
    ]
