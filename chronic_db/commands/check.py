"""`check`: read a study's inputs as a build would, and say what was understood. Nothing is kept."""

import tempfile
from collections import Counter
from contextlib import closing
from pathlib import Path
from typing import TYPE_CHECKING

from chronic_db.demography.understood import death_rows, population_rows
from chronic_db.evidence import gather
from chronic_db.formats.files import Inputs
from chronic_db.paths import PathLike
from chronic_db.pipeline.findings import gathered
from chronic_db.pipeline.models import prepare_models
from chronic_db.store.connection import Row, new_connection
from chronic_db.store.publish import writing_to
from chronic_db.store.workspace import Workspace
from chronic_db.study.load import load
from chronic_db.study.request import Overrides, read_request
from chronic_db.survey.review import SET_ASIDE

if TYPE_CHECKING:
    import polars as pl

TITLES = {
    "waves": "People in each wave",
    "exclusions": "Left out, by reason",
    "codes": "Answers that left people out, such as those matching neither `yes` nor `no`",
    "prevalence": "Prevalence in each wave before pooling, %",
    "tables": "The tables of prevalence as understood, in %: everybody's rows, in each source's last year",
    "thin_cells": "Age groups with thin cells (of 1 to 4 people) or empty ones",
    "services": "Yearly use of each service, among those kept",
    "life_table": "The life table as understood",
    "population": "The population as understood, in its first and last years",
    "deaths": "Deaths by cause as understood",
}


def inspect(study: PathLike, data: PathLike | None = None, set: Overrides = None) -> dict[str, list[Row]]:
    """Read a study's inputs into a temporary database, and give the findings and each table in `TITLES` as rows."""
    request = read_request(study, data, set)
    loaded = load(request)
    with (
        tempfile.TemporaryDirectory() as folder,
        writing_to(Path(folder)),
        closing(new_connection(spill=Path(folder) / "spill")) as connection,
    ):
        workspace = Workspace(connection)
        evidence = gather(workspace, loaded, Inputs(request.path, request.data, Path(folder), bool(loaded.downloads)))
        # The models are set up, and not run, for the errors and warnings that this brings.
        prepare_models(workspace, evidence)
        return {
            "waves": _wave_rows(workspace),
            "exclusions": workspace.rows("exclusion"),
            "codes": workspace.rows("unmatched_code"),
            "prevalence": _prevalence_rows(workspace),
            "tables": workspace.rows("table_sample"),
            "thin_cells": workspace.rows("thin_cell") if loaded.stationary and evidence.shows_states else [],
            "services": [
                # The `odd_` columns, which list values that look like codes for no answer, are not shown.
                {key: value for key, value in row.items() if not key.startswith("odd_")}
                for row in (workspace.rows("service_range") if loaded.services else ())
            ],
            "life_table": workspace.rows("life_table_sample"),
            "population": population_rows(evidence.population),
            "deaths": death_rows(evidence.deaths, loaded.bit_order),
            "findings": gathered(workspace.findings, loaded),
        }


def _wave_rows(workspace: Workspace) -> list[Row]:
    """Give a row for each wave, with how many people were read, kept, left out and set aside.

    Those set aside are outside the wave's `where`, and so were never wanted. Those left out could not be used.
    """
    set_aside = Counter(
        {row["wave"]: row["people"] for row in workspace.rows("exclusion") if row["reason"] == SET_ASIDE}
    )
    return [
        {
            "wave": row["wave"],
            "read": row["read"],
            "kept": row["kept"],
            "left_out": row["read"] - row["kept"] - set_aside[row["wave"]],
            "set_aside": set_aside[row["wave"]],
        }
        for row in workspace.rows("wave_size")
    ]


def _prevalence_rows(workspace: Workspace) -> list[Row]:
    """Give a row for each condition, with a column for each wave that holds its prevalence in per cent."""
    by_condition: dict[str, Row] = {}
    for row in workspace.rows("wave_prevalence"):
        shown = by_condition.setdefault(row["condition"], {"condition": row["condition"]})
        shown[row["wave"]] = round(100 * row["prevalence"], 1)
    return list(by_condition.values())


def check(study: PathLike, data: PathLike | None = None, *, set: Overrides = None) -> dict[str, "pl.DataFrame"]:
    """Read a study's inputs as a build would, and write nothing.

    Args:
        study: The study file.
        data: The folder of its files. By default it is the study's own.
        set: Keys to override, as in {"stationary.step": 10}.

    Returns:
        A frame for each of: waves, exclusions, codes, prevalence, tables, thin_cells, services, life_table,
        population, deaths and findings.
    """
    import polars as pl

    return {name: pl.DataFrame(rows, infer_schema_length=None) for name, rows in inspect(study, data, set).items()}
