"""`build`: bring a study's database and report up to date, or leave them exactly as they were."""

import os
import sys
from contextlib import ExitStack
from dataclasses import dataclass, field
from pathlib import Path
from typing import TYPE_CHECKING, Any

from chronic_db.errors import InputError, StrictError
from chronic_db.paths import PathLike
from chronic_db.pipeline.freshness import BuildRecord, is_current, read_record
from chronic_db.reporting.stamp import check_replaceable, is_report_of
from chronic_db.store.publish import Claim, beside, claiming, replace, writing_to
from chronic_db.study.request import Overrides, Request, read_request

if TYPE_CHECKING:
    import polars as pl

_NEW = "chronic_db_new.duckdb"  # the database's name until it is whole


@dataclass(frozen=True)
class Build:
    """This tells what a build left in place. It can stand for its database's path."""

    db: Path
    report: Path | None
    status: str  # "built" or "unchanged"
    _record: BuildRecord = field(repr=False)

    def __fspath__(self) -> str:
        return os.fspath(self.db)

    @property
    def headlines(self) -> "pl.DataFrame":
        """Give the build's main results as a frame, with a row for each sex and measure."""
        return _frame(self._record.headlines, "sex measure", "value low high before")

    @property
    def findings(self) -> "pl.DataFrame":
        """Give the build's notes and warnings as a frame."""
        return _frame(self._record.findings, "check place severity message")

    def summary(self) -> dict[str, Any]:
        """Give what `--json` prints: the build's status, files, headlines and findings."""
        return {
            "status": self.status,
            "db": str(self.db),
            "report": self.report and str(self.report),
            "build_id": self._record.build["build_id"],
            **self._record.about,
            "headlines": self._record.headlines,
            "findings": self._record.findings,
        }


def _frame(rows: list[dict[str, Any]], texts: str, numbers: str = "") -> "pl.DataFrame":
    """Make a frame from rows. `texts` and `numbers` name its columns of each type, with blanks between the names."""
    import polars as pl

    return pl.DataFrame(
        rows, schema=dict.fromkeys(texts.split(), pl.String) | dict.fromkeys(numbers.split(), pl.Float64)
    )


def build(
    study: PathLike,
    data: PathLike | None = None,
    db: PathLike | None = None,
    report: PathLike | bool | None = None,
    *,
    set: Overrides = None,
    force: bool = False,
    strict: bool = False,
    templates: PathLike | None = None,
) -> Build:
    """Build or refresh a study's database and report. If it fails, both are left as they were.

    Args:
        study: The study file.
        data: The folder of its files. By default it is the study's own.
        db: The database. By default it is the study's name with `.duckdb`.
        report: The report. By default it is the study's name with `.html`; False writes none.
        set: Keys to override, as in {"stationary.step": 10}.
        force: Build even if nothing has changed.
        strict: Publish nothing, and raise StrictError, if there is a warning.
        templates: A folder whose files replace our report templates of the same names.
    """
    request = read_request(study, data, set)
    database = Path(db or request.path.with_suffix(".duckdb"))
    page = _report_path(request, report)
    if page:
        check_replaceable(page)
        if page.resolve() == database.resolve():
            raise InputError(f"{page} is named as both the database and the report. Give each its own name.")

    previous = read_record(database)
    # A killed build leaves its scratch folder behind. Claiming the database, below, clears it away.
    untidy = beside(database.resolve(), "building").exists()
    current = _current(previous, request, force)
    if current and not untidy and (not page or is_report_of(page, current.build, templates)):
        _refuse_warnings(strict, current)
        return Build(database, page, "unchanged", current)
    with claiming(database.resolve()) as claim:
        previous = read_record(database)  # again: another build may have finished since
        if current := _current(previous, request, force):
            _publish(claim, current, page, strict, templates)
            return Build(database, page, "unchanged", current)
        new = _build_anew(request, claim.scratch / _NEW, previous, force, bool(page))
        _publish(claim, new, page, strict, templates)
        return Build(database, page, "built", new)


def _report_path(request: Request, report: PathLike | bool | None) -> Path | None:
    """Give the path of the report, which by default is beside the study. Give None if no report is wanted."""
    if report is False:
        return None
    if report in (None, True):
        return request.path.with_suffix(".html")
    return Path(str(report))


def _build_anew(
    request: Request, target: Path, previous: BuildRecord | None, force: bool, with_report: bool
) -> BuildRecord:
    """Make the new database. Its code is loaded only now, since a refresh with nothing to do must be quick."""
    from chronic_db.store.blank import blank_database

    # Another thread can make the empty tables while the imports below load, which happens only once in a process.
    is_first_build = "chronic_db.pipeline.assemble" not in sys.modules
    with blank_database(target, with_tables=is_first_build) as blank:
        from chronic_db.pipeline.assemble import assemble
        from chronic_db.reporting.library import chart_library
        from chronic_db.study.load import load

        study = load(request)
        if with_report:
            chart_library()  # If it is missing, that is better known before the work than after.
        return assemble(request, study, blank, previous, force)


def _current(previous: BuildRecord | None, request: Request, force: bool) -> BuildRecord | None:
    """Give the previous build if it is up to date and no rebuild is forced, and otherwise None.

    Refuse a copy that `share` made, which is known by its threshold for small cells. A build must not replace one.
    """
    if previous and previous.build["suppressed_below"] is not None:
        raise InputError(f"{previous.path} is a shared copy, so it is left alone. Name another file with --db.")
    return previous if previous and not force and is_current(previous, request) else None


def _publish(claim: Claim, record: BuildRecord, page: Path | None, strict: bool, templates: PathLike | None) -> None:
    """Write the report to `page`, if there is one, and move it and any new database into place.

    `claim` is the sole right to replace the database, and `record` describes the build. A new database is still in the
    claim's scratch folder, and an unchanged one is in place already. Both files are whole before either is moved.
    """
    _refuse_warnings(strict, record)
    with ExitStack() as stack:
        if page:
            from chronic_db.reporting.page import render

            draft = beside(page.resolve(), "building")
            stack.enter_context(writing_to(page))
            stack.callback(draft.unlink, missing_ok=True)
            draft.parent.mkdir(parents=True, exist_ok=True)
            draft.write_text(render(record.path, templates), encoding="utf-8")
        if record.path == claim.scratch / _NEW:
            claim.replace_with(record.path)
        if page:
            replace(draft, page.resolve())


def _refuse_warnings(strict: bool, record: BuildRecord) -> None:
    """Under `strict`, raise StrictError if the build has any warning that the study does not accept."""
    unaccepted = [row for row in record.findings if row["severity"] == "warning" and not row.get("accepted")]
    warnings = [f"  {row['place']}: {row['message']} [{row['check']}]" for row in unaccepted]
    if strict and warnings:
        advice = (
            f"To allow one that you understand, put its code at the top of the study: accept ="
            f' ["{unaccepted[0]["check"]}"]'
        )
        raise StrictError("\n".join(["Nothing was published, because --strict allows no warnings:", *warnings, advice]))
