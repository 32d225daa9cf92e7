"""`aggregate`: reduce records to weighted cells on the engine that holds them, and write a study that reads them."""

import csv
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import sqlglot

from chronic_db.errors import InputError, suggestion
from chronic_db.paths import PathLike, path_from
from chronic_db.sql_text import identifier
from chronic_db.store.publish import staged
from chronic_db.study.load import load, study_document
from chronic_db.study.request import Overrides, Request, read_request, toml_key, toml_value
from chronic_db.study.schema import Study
from chronic_db.survey.cell_query import GROUPS, cell_query, table_named
from chronic_db.survey.waves import wave_heading

_MARK = "# Written by `chronic-db aggregate`."


def _read(
    study: PathLike, tables: str | Sequence[str], data: PathLike | None, overrides: Overrides
) -> tuple[Request, Study, list[str]]:
    """Load a study, and check that its records can be reduced to cells, which are weighted counts of like people.

    Give the request (the study's path, text and overrides), the study, and the name of each wave's table of records.
    """
    request = read_request(study, data, overrides)
    loaded = load(request)
    tables = [tables] if isinstance(tables, str) else list(tables)
    if not loaded.survey:
        raise InputError(f"{request.path} has no [[survey]], so there are no records to reduce. Run `build` on it.")
    if loaded.follow_up or loaded.columns.replicate_weights or any(wave.aggregated for wave in loaded.survey):
        raise InputError(
            f"{request.path}: [follow_up] and replicate weights need people's own records, and a wave that is"
            " aggregated is cells already. Remove them, and give each condition a `hazard_ratio`."
        )
    waves = loaded.survey
    if len(tables) != len(waves) and (len(tables) > 1 or not all(wave.where for wave in waves)):
        raise InputError(f"{request.path} has {len(waves)} waves. Give --table once for each, or a `where` in each.")
    return request, loaded, tables * (len(waves) // len(tables))  # A lone table is repeated for every wave.


def aggregate_sql(
    study: PathLike,
    table: str | Sequence[str],
    dialect: str,
    out: PathLike | None = None,
    *,
    data: PathLike | None = None,
    set: Overrides = None,
) -> str:
    """Return the queries that reduce each wave's records to cells, for somebody else to run.

    Args:
        study: The study file.
        table: The table or view of records: one for each wave, or one for all if each wave has a `where`.
        dialect: The engine that will run them, such as "postgres".
        out: A folder in which to write the study that will read their results.
        data: The folder of its files. By default it is the study's own.
        set: Keys to override, as in {"stationary.step": 10}.
    """
    dialects = [one.value for one in sqlglot.Dialects if one.value]
    if dialect not in dialects:
        raise InputError(
            f"--print-sql {dialect}: no such dialect.{suggestion(dialect, dialects)} There are: {', '.join(dialects)}."
        )
    request, loaded, tables = _read(study, table, data, set)
    queries = [
        f"-- Save the result, with its header, as cells-{number}.csv\n"
        + cell_query(loaded, wave, name, dialect, f"{request.path}, {wave_heading(wave)}")
        + ";"
        for number, (wave, name) in enumerate(zip(loaded.survey, tables), 1)
    ]
    if out:
        _write_study(request, loaded, _study_path(request, Path(out)))
    return "\n\n".join(queries)


def aggregate(
    study: PathLike,
    table: str | Sequence[str],
    spark: Any,
    out: PathLike,
    *,
    data: PathLike | None = None,
    set: Overrides = None,
) -> Path:
    """Reduce records to cells on Spark, and return the path of a new study file that reads them.

    Args:
        study: The study file.
        table: The table or view of records: one for each wave, or one for all if each wave has a `where`.
        spark: A Spark master, a Spark Connect address, or a session.
        out: The folder for the cells and their study file.
        data: The folder of its files. By default it is the study's own.
        set: Keys to override, as in {"stationary.step": 10}.
    """
    request, loaded, tables = _read(study, table, data, set)
    target = _study_path(request, Path(out))
    try:
        from pyspark.errors import PySparkException
        from pyspark.sql import SparkSession
    except ImportError:
        raise InputError(
            '--spark needs PySpark and Java. Install chronic-db with its extra: pip install ".[spark]".'
        ) from None
    results = []
    try:
        if isinstance(spark, str):
            builder = SparkSession.builder.appName("chronic-db").config("spark.ui.showConsoleProgress", "false")
            spark = (builder.remote(spark) if spark.startswith("sc://") else builder.master(spark)).getOrCreate()
        for wave, name in zip(loaded.survey, tables):
            columns = spark.sql(f"select * from {table_named(name, 'spark').sql('spark')}").columns
            cells = spark.sql(cell_query(loaded, wave, name, "spark", f"{request.path}, {wave_heading(wave)}", columns))
            results.append([cells.columns, *cells.orderBy(cells.columns).collect()])
    except Exception as error:
        # Only Spark's failures are put down to the input. py4j is the bridge through which Java's errors come.
        if not isinstance(error, PySparkException | ImportError) and "py4j" not in type(error).__module__:
            raise
        cause = " ".join(str(error).strip().splitlines()[:2])[:400]
        raise InputError(
            f"Spark could not make the cells: {cause} Check --spark, --table and the study's expressions."
        ) from None
    for number, rows in enumerate(results, 1):
        with (
            staged(target.with_name(f"cells-{number}.csv")) as draft,
            draft.open("w", encoding="utf-8", newline="") as file,
        ):
            csv.writer(file).writerows(rows)
    _write_study(request, loaded, target)
    return target


def _study_path(request: Request, folder: Path) -> Path:
    """Give the path of the new study file in `folder`. Refuse to replace a file that `aggregate` did not write."""
    target = folder / request.path.name
    if target.exists() and not target.read_bytes().startswith(_MARK.encode()):
        raise InputError(f"{target} was not written by `aggregate`, so it is left alone. Give --out another folder.")
    return target


def _moved(value: Any, request: Request, folder: Path, key: str = "") -> Any:
    """Copy a part of a study's TOML, rewriting its file names so that they are right when read from `folder`.

    `key` is the key under which `value` stands. It tells whether a text is a file's name.
    """
    if isinstance(value, dict):
        if key in ("sexes", "derive", "columns", "conditions"):
            return value  # Within these, a key such as `male` or `low` names no file.
        return {name: _moved(item, request, folder, name) for name, item in value.items()}
    if isinstance(value, list):
        return [_moved(item, request, folder, key) for item in value]
    if isinstance(value, str) and key in ("files", "male", "female", "low", "high"):
        return path_from(folder, request.data.resolve() / value)
    return value


def _write_study(request: Request, study: Study, target: Path) -> None:
    """Write a copy of the study that reads the files of cells in place of the survey's records.

    A cell is one row that stands for all the people who are alike. The study's expressions were applied in making the
    cells, so each is replaced by the name of the column that `cell_query` gave its result.
    """
    document = _moved(study_document(request), request, target.parent)
    document.pop("downloads", None)
    document["survey"] = [
        wave.model_dump(
            include={"name", "year", "top_age", "not_asked", "is_register"}, exclude_defaults=True, by_alias=True
        )
        | {"files": [f"cells-{number}.csv"], "aggregated": True, "where": "included = 1"}
        for number, wave in enumerate(study.survey, 1)
    ]
    kept = [key for key in GROUPS if getattr(study.columns, key)]
    document["columns"] = {key: identifier(key) for key in (*kept, "age", "weight", "respondents", "weight_squared")}
    document["conditions"] = {
        name: document["conditions"][name] | _keys_for_cells(study, name)
        for name in study.conditions
        if name in study.bit_order
    }
    document["services"] = {name: f"service_{number}" for number, name in enumerate(study.services)}
    for number, factor in enumerate(document.get("risk_factors", {}).values()):
        factor["level"] = f"level_{number}"
        if "weight" in factor:
            factor["weight"] = f"level_weight_{number}"
    with staged(target) as draft:
        draft.write_text("\n".join([_MARK, *_toml_lines(document)]) + "\n", encoding="utf-8")


def _keys_for_cells(study: Study, name: str) -> dict[str, str]:
    """Give the study keys by which a condition is read from the files of cells that `aggregate` writes.

    Their columns are numbered by the condition's bit, which is its place in `bit_order`, as in `condition_2`.
    """
    bit = study.bit_order.index(name)
    keys = {}
    if study.conditions[name].yes:
        keys["yes"] = f"condition_{bit} = 1"
        keys["no"] = f"condition_{bit} = 0"
    if name in study.dated_conditions:
        keys["age_at_onset"] = f"onset_{bit}"
    return keys


def _toml_lines(document: dict[str, Any]) -> list[str]:
    """Write a study as lines of TOML: first its top-level keys, and then its sections."""
    lines = []
    if "accept" in document:  # This is the only top-level list that is not a list of sections.
        lines.append(f"accept = {toml_value(document['accept'])}")
    lines += [f"{key} = {toml_value(value)}" for key, value in document.items() if not isinstance(value, dict | list)]
    for name, value in document.items():
        if isinstance(value, dict):
            lines += _section_lines(f"[{name}]", value)
        elif isinstance(value, list) and name != "accept":
            for section in value:
                lines += _section_lines(f"[[{name}]]", section)
    return lines


def _section_lines(heading: str, section: dict[str, Any]) -> list[str]:
    return ["", heading, *(f"{toml_key(key)} = {toml_value(item)}" for key, item in section.items())]
