"""Make a whole database from a study, in a scratch folder. `refresh` decides whether to, and publishes it."""

import hashlib
import json
from concurrent.futures import ThreadPoolExecutor
from datetime import UTC, datetime
from pathlib import Path

import duckdb

from chronic_db import __version__
from chronic_db.errors import InputError
from chronic_db.evidence import gather
from chronic_db.fingerprint import sha256, stamp
from chronic_db.formats.files import Inputs
from chronic_db.pipeline.analysts_work import keep_analysts_work
from chronic_db.pipeline.document import document
from chronic_db.pipeline.findings import gathered
from chronic_db.pipeline.freshness import BuildRecord, program_hash, record_in
from chronic_db.pipeline.results import write_results
from chronic_db.pipeline.upgrade import explain_upgrade
from chronic_db.store.blank import Blank
from chronic_db.store.connection import FORMAT_VERSION, Row, attach, fetch
from chronic_db.store.workspace import Workspace
from chronic_db.study.request import Request
from chronic_db.study.schema import Study
from chronic_db.survey.waves import make_survey_row, read_surveys, survey_files

_LARGE_SURVEYS = 100e6  # bytes


def assemble(request: Request, study: Study, blank: Blank, previous: BuildRecord | None, force: bool) -> BuildRecord:
    """Read the inputs, run the models and finish the new database, and give its record of this build.

    `blank` is the new database, as yet with no rows, in a scratch folder. The `previous` database's history and
    analysts' work are carried over. Unless `force` is set, so are its survey rows, where neither their files, the
    study's expressions nor the program have changed.
    """
    target, trusted = blank.path, None if force else previous
    (target.parent / "inputs").mkdir()
    inputs = Inputs(request.path, request.data, target.parent / "inputs", bool(study.downloads))
    surveys = survey_files(study, inputs)
    is_large = sum(path.stat().st_size for path in surveys) > _LARGE_SURVEYS
    connection = blank.connect(is_large)
    workspace = Workspace(connection, blank.tables)
    with ThreadPoolExecutor(1) as pool:
        # The survey's files get their checksums in the background, while the build goes on.
        hashes = pool.submit(lambda: {path: _hash(path, inputs, trusted) for path in surveys})

        def survey_hash() -> str:
            return _survey_hash(study, [(inputs.name(path), digest) for path, digest in hashes.result().items()])

        def read_or_reuse(workspace: Workspace, study: Study, inputs: Inputs) -> None:
            """Fill `survey_row`, from the previous database if it would come out the same."""
            if trusted and trusted.build["survey_hash"] == survey_hash():
                _reuse_surveys(workspace, study, inputs, trusted)
            else:
                read_surveys(workspace, study, inputs)

        # `gather` reads all the inputs. The headlines are the few main results that are compared from build to build.
        headlines = write_results(workspace, gather(workspace, study, inputs, read_or_reuse))
        _record_sources(workspace, inputs, hashes.result(), trusted)
        _record_build(workspace, request, inputs, survey_hash(), headlines, previous)
        workspace.create_empty("finding", "broken_view")
        document(workspace)
        if previous:
            explain_upgrade(workspace, previous, headlines)
            keep_analysts_work(workspace, previous.path, target.parent)
        workspace.write("finding", gathered(workspace.findings, study))
        connection.execute("reset threads")
        connection.execute("checkpoint")
        return record_in(connection, target)


def _hash(path: Path, inputs: Inputs, previous: BuildRecord | None) -> str:
    """Give a file's checksum, or "" if it may not be read.

    If its `stamp`, of size, times and inode, is as the previous build found it, that build's checksum is used.
    """
    known = previous.files.get(inputs.name(path)) if previous else None
    try:
        return known["sha256"] if known and known["stamp"] == stamp(path) else sha256(path)
    except PermissionError:
        return ""  # The code that reads the file's rows reports this.


def _survey_hash(study: Study, files: list[tuple[str, str]]) -> str:
    """Give a checksum of everything that the rows of `survey_row` depend on: program, expressions and files."""
    conditions = [
        (name, study.conditions[name].model_dump(include={"yes", "no", "age_at_onset"})) for name in study.bit_order
    ]
    sections = study.model_dump(include={"survey", "columns", "services"})
    sections["factors"] = [(factor.level, factor.weight) for factor in study.risk_factors.values()]
    sections["stages"] = [study.earlier_stages(name) for name in study.bit_order]
    sections["asked"] = [study.asked_in(wave) for wave in study.survey]
    sections["kind"] = study.uncertainty.kind
    return hashlib.sha256(
        json.dumps([program_hash(), sections, conditions, study.age_span, files]).encode()
    ).hexdigest()


def _reuse_surveys(workspace: Workspace, study: Study, inputs: Inputs, previous: BuildRecord) -> None:
    """Copy the survey's rows from the previous database, with the findings and counts that came of reading them."""
    connection = workspace.connection
    make_survey_row(workspace, study)
    attach(connection, previous.path, "previous")
    connection.execute("insert into survey_row from previous.survey_row")
    workspace.findings += fetch(connection, """from previous.finding where "check" in ('survey_file', 'requires')""")
    connection.execute("detach previous")
    for record in inputs.files.values():
        if record["role"] == "survey":
            record["rows"] = previous.files[record["file"]]["rows"]


def _record_sources(
    workspace: Workspace, inputs: Inputs, hashes: dict[Path, str], previous: BuildRecord | None
) -> None:
    """Fill `source_file`, and refuse the build if any input changed while it was being read."""
    rows = [
        record | {"sha256": hashes.get(path) or _hash(path, inputs, previous)} for path, record in inputs.files.items()
    ]
    for path, record in inputs.files.items():
        if stamp(path) != record["stamp"]:
            raise InputError(f"{record['file']} changed during the build, so nothing was published. Build again.")
    workspace.write("source_file", rows)


def _record_build(
    workspace: Workspace,
    request: Request,
    inputs: Inputs,
    survey_hash: str,
    headlines: list[Row],
    previous: BuildRecord | None,
) -> None:
    """Add this build and its headlines to the history that the previous database holds."""
    workspace.create_empty("build", "headline")
    if previous:
        attach(workspace.connection, previous.path, "previous")
        for table in ("build", "headline"):
            workspace.connection.execute(f"insert into {table} by name from previous.{table}")
        workspace.connection.execute("detach previous")
    number = previous.build["build_id"] + 1 if previous else 1
    row = {
        "build_id": number,
        "built_at": datetime.now(UTC).replace(tzinfo=None).isoformat(),
        "program": "chronic-db",
        "version": __version__,
        "duckdb_version": duckdb.__version__,
        "format_version": FORMAT_VERSION,
        "study_file": request.path.name,
        "study_text": request.text,
        "overrides": request.overrides,
        "program_hash": program_hash(),
        "survey_hash": survey_hash,
        "patterns": json.dumps(inputs.patterns),
    }
    workspace.write("build", [row])
    workspace.write("headline", [headline | {"build_id": number} for headline in headlines])
