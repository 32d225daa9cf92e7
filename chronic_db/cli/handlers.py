"""One function for each command: call the API, and print what it gives."""

import sys
from argparse import Namespace
from typing import TYPE_CHECKING, Any

from chronic_db.cli.output import as_a_file, print_json, print_rows, print_table, say, tell, tell_findings, undermining
from chronic_db.errors import InputError, counted

if TYPE_CHECKING:
    from chronic_db.commands.build import Build

_VERDICTS = {"better": "beat standing still", "alike": "as good as standing still", "worse": "lost to standing still"}


def _amount(value: float) -> str:
    """Write a result for the terminal: as 12,345 from a thousand upwards, and otherwise as 12.35."""
    return f"{value:,.0f}" if abs(value) >= 1000 else f"{value:.2f}"


def _print_build(built: "Build") -> None:
    """Print a build's headlines, leaving out any column that is empty, and then where its files are.

    A headline is one of the main results. Beside it stand its interval, its value in the last build if that differs,
    and any verdict on how the forecast did when it was tested on earlier waves of the survey.
    """
    summary = built.summary()
    if built.status == "unchanged":
        say(f"Nothing has changed: {built.db} is up to date.")
        return
    say(summary["title"] + (f"\n{summary['data_note']}" if summary["data_note"] else ""))
    if codes := dict.fromkeys(finding["check"] for finding in undermining(summary["findings"])):
        say(f"Do not quote these figures until you have dealt with these warnings: {', '.join(codes)}.")
        say(f'If you find that one does no harm, say so at the top of the study: accept = ["{next(iter(codes))}"].')
    rows: list[list[Any]] = []
    for row in summary["headlines"]:
        value, low, high, before = (
            None if row[key] is None else _amount(row[key]) for key in ("value", "low", "high", "before")
        )
        rows.append(
            [
                row["measure"],
                row["sex"],
                value,
                f"{low} to {high}" if low != high else None,
                before if before != value else None,
                _VERDICTS.get(row.get("verdict")),
            ]
        )
    header = ["result", "sex", "value", "95% interval", "last build", "on earlier waves"]
    used = [place for place in range(len(header)) if any(row[place] for row in rows)]
    print_table([header[place] for place in used], ([row[place] for place in used] for row in rows), "  ")
    left_out = ""
    if summary["left_out"]:
        left_out = f" and left out {summary['left_out']:,}: the relation `exclusion` says why"
    if summary["unit"]:  # a study of tables alone has no survey
        say(f"Kept {summary['kept']:,} {summary['unit']}{left_out}.")
    say(f"Database: {built.db}" + (f"\nReport:   {built.report}" if built.report else ""))


def build(options: Namespace) -> None:
    from chronic_db.commands import build

    flags = {key: getattr(options, key) for key in ("set", "force", "strict", "templates")}
    built = build.build(options.study, options.data, options.db, options.report, **flags)
    if built.status == "built":
        tell_findings(built.summary()["findings"])
    if options.json:
        print_json(built.summary())
    else:
        _print_build(built)


def demo(options: Namespace) -> None:
    """Build the examples and print their results. One whose data are not bundled only has its files copied."""
    from chronic_db.commands import demo

    if options.name in demo.STUDIES_ONLY:
        for path in demo.copy_example(options.name, options.out):
            say(f"Wrote {path}")
        return
    for built in demo.demo(options.name, options.out):
        tell_findings(built.summary()["findings"], notes=False)
        _print_build(built)
        say()


def init(options: Namespace) -> None:
    from chronic_db.commands import init

    path = init.init(options.files, out=options.out, country=options.country)
    following = f"chronic-db download {path}" if options.country else f"chronic-db check {path}"
    say(f"Wrote {path}. Go through each line marked GUESS or TO DO, then run: {following}")


def download(options: Namespace) -> None:
    from chronic_db.commands import download

    for path, outcome in download.downloads(options.study, options.data, options.set):
        say(f"{path}: {outcome}")


def check(options: Namespace) -> None:
    """Print the first 60 rows of each table of what was read, then the findings, then whether the inputs will do."""
    from chronic_db.commands import check

    sections = check.inspect(options.study, options.data, options.set)
    findings = sections.pop("findings")
    for name, rows in sections.items():
        if rows:
            say(check.TITLES[name])
            print_rows(rows[:60], "  ")
            say(f"  and {len(rows) - 60:,} more rows\n" if len(rows) > 60 else "")
    # The findings go to standard error, and must not overtake the tables.
    sys.stdout.flush()
    tell_findings(findings)
    verdict = "The inputs can be read, but may be misread" if undermining(findings) else "The inputs can be used"
    say(f"{verdict}. Warnings: {sum(finding['severity'] == 'warning' for finding in findings)}.")


def query(options: Namespace) -> None:
    """Run one read-only query, and print its result as CSV, JSON or a table."""
    from chronic_db.commands.export import tell_quoted, write_csv
    from chronic_db.commands.query import Database, distinct_names
    from chronic_db.store.connection import column_names

    with Database(options.db) as database, database.allowing(options.sql) as connection:
        result = connection.execute(options.sql)
        if options.format == "csv":
            as_a_file(sys.stdout)
            for message in tell_quoted(write_csv(result, sys.stdout)):
                tell(message)
        elif options.format == "json":
            print_json([dict(zip(distinct_names(column_names(result)), row)) for row in result.fetchall()])
        else:
            print_table(column_names(result), result.fetchall())


def describe(options: Namespace) -> None:
    """List a database's relations, each with its first sentence, or explain the one that is named.

    A relation whose role is "yours" was added by the user, so the program cannot trace how it is worked out.
    """
    from chronic_db.commands.describe import description

    relations, columns = description(options.db, options.relation)
    if not options.relation:
        print_table(
            ["relation", "role", "kind", "description"],
            (
                [row["relation"], row["role"], row["kind"], (row["description"] or "").partition(". ")[0]]
                for row in relations
            ),
        )
        return
    (row,) = relations[:1]
    say(f"{row['relation']} ({row['kind']}, {row['role']})\n{row['description'] or ''}\n")
    print_rows(columns, "  ")
    if row["made_from"]:
        say(f"\nMade from: {', '.join(row['made_from'])}")
    if row["role"] != "yours":
        _print_trace(row["relation"])


def _print_trace(name: str) -> None:
    """Print the steps from which a relation is worked out, each with the file that holds its arithmetic."""
    from chronic_db.store.catalog import relation, relations
    from chronic_db.store.lineage import TraceStep, place_of_arithmetic, trace

    if name not in relations() or not (steps := trace(name)):
        return
    say("\nHow this version works it out. The steps marked * are not kept in the file; `describe` explains them too.")
    rows = (
        [
            "  " * step.depth + step.name + (" *" if relation(step.name).temporary else ""),
            place_of_arithmetic(step.name),
        ]
        for step in (TraceStep(0, name), *steps)
    )
    print_table(["step", "in"], rows)


def report(options: Namespace) -> None:
    from chronic_db.commands.report import report

    say(f"Report: {report(options.db, options.out, options.templates)}")


def export(options: Namespace) -> None:
    from chronic_db.commands import export

    done = export.export(options.db, options.out, options.format, options.relation)
    for message in done.notes:
        tell(f"note: {message}")
    say(f"Wrote {counted(len(done.relations), 'relation')} to {done.path}")


def share(options: Namespace) -> None:
    from chronic_db.commands import share

    done = share.share(options.db, options.out, options.threshold, options.keep)
    say("\n".join([f"Wrote {done.path}", *done.notes]))


def simulate(options: Namespace) -> None:
    from chronic_db.commands import simulate

    say(f"Wrote {simulate.simulate(options.db, options.people, options.seed, options.out, options.scenario)}")


def aggregate(options: Namespace) -> None:
    """Reduce records to cells (weighted counts of like people) on Spark, or print the SQL that would do so."""
    from chronic_db.commands import aggregate

    shared = {"data": options.data, "set": options.set}
    if options.print_sql:
        as_a_file(sys.stdout)
        print(aggregate.aggregate_sql(options.study, options.table, options.print_sql, options.out, **shared))
    elif not options.out:
        raise InputError("--spark needs --out DIR, the folder for the cells and their study file.")
    else:
        path = aggregate.aggregate(options.study, options.table, options.spark, options.out, **shared)
        say(f"Wrote the cells and their study file. Next: chronic-db build {path}")
