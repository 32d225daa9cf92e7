"""The commands and their flags. docs/commands.md describes each."""

from argparse import ArgumentParser, RawDescriptionHelpFormatter

from chronic_db import __version__

_STATUSES = """exit status: 0 done; 1 a fault of ours; 2 a problem in the command, study or input;
             3 nothing built because of --strict; 4 another build or a writer holds the file"""


def make_parser() -> ArgumentParser:
    parser = ArgumentParser(
        prog="chronic-db",
        description=(
            "Chronic disease dynamics from cross-sectional surveys and life tables. Start with: chronic-db demo"
        ),
        epilog=_STATUSES,
        formatter_class=RawDescriptionHelpFormatter,
    )
    parser.add_argument("--version", action="version", version=f"chronic-db {__version__}")
    commands = parser.add_subparsers(dest="command", required=True, metavar="COMMAND")

    def command(name: str, purpose: str, example: str, subject: str = "") -> ArgumentParser:
        """Add a command. Its `subject`, "study" or "db", gives it the arguments shared by all that act on one."""
        one = commands.add_parser(
            name,
            help=purpose,
            description=f"{purpose[0].upper()}{purpose[1:]}.",
            epilog=f"example: chronic-db {name} {example}",
            formatter_class=RawDescriptionHelpFormatter,
        )
        if subject == "study":
            one.add_argument("study", metavar="STUDY", help="the study file")
            one.add_argument("--data", metavar="DIR", help="the folder of its files (default: the study's)")
            one.add_argument("--set", action="append", default=[], metavar="KEY=VALUE", help="override a dotted key")
        elif subject == "db":
            one.add_argument("db", metavar="DB", help="a database that `build` made")
        return one

    demo = command("demo", "build the bundled examples, with no network", "canada --out demo")
    demo.add_argument(
        "name",
        nargs="?",
        metavar="NAME",
        help="canada or synthetic (default: both); or nhanes, cchs or japan, to copy their study files",
    )
    demo.add_argument("--out", default="demo", metavar="DIR", help="where to put them (default: demo)")

    init = command(
        "init",
        "look at your files and write a study file to start from",
        "DEMO_J.xpt DIQ_J.xpt Table02.xlsx Table03.xlsx",
    )
    init.add_argument("files", nargs="+", metavar="FILE", help="survey files, tables of prevalence and life tables")
    init.add_argument(
        "--country", metavar="NAME", help="take life tables and populations from the UN, for this country"
    )
    init.add_argument("--out", default="study.toml", metavar="FILE", help="the study file (default: study.toml)")

    command("download", "get the files listed under [downloads], and the UN's for a country", "nhanes.toml", "study")
    command("check", "say what would be used, left out and why; write nothing", "study.toml", "study")

    build = command(
        "build", "build or refresh a study's database and report", "study.toml --set stationary.step=10", "study"
    )
    build.add_argument("--db", metavar="FILE", help="the database (default: the study's name with .duckdb)")
    page = build.add_mutually_exclusive_group()
    page.add_argument("--report", metavar="FILE", help="the report (default: the study's name with .html)")
    page.add_argument("--no-report", dest="report", action="store_const", const=False, help="write no report")
    build.add_argument("--force", action="store_true", help="build even if nothing has changed")
    build.add_argument("--strict", action="store_true", help="publish nothing if there is a warning")
    build.add_argument("--json", action="store_true", help="print the outcome as JSON")

    query = command("query", "run one read-only query", 'study.duckdb "from scenario_effect"', "db")
    query.add_argument("sql", metavar="SQL")
    query.add_argument("--format", choices=("table", "csv", "json"), default="table")

    describe = command(
        "describe",
        "say what a relation's rows and columns mean, and what it is made from",
        "study.duckdb incidence",
        "db",
    )
    describe.add_argument("relation", nargs="?", metavar="RELATION", help="default: list them all")

    report = command("report", "write the report from the database alone", "study.duckdb --out report.html", "db")
    report.add_argument("--out", metavar="FILE", help="default: the database's name with .html")
    for one in (build, report):
        one.add_argument("--templates", metavar="DIR", help="a folder whose report templates replace ours")

    export = command(
        "export", "write the results as CSV, Parquet or one Excel workbook", "study.duckdb --out results.xlsx", "db"
    )
    export.add_argument("--out", required=True, metavar="PATH", help="a workbook (.xlsx) or a folder")
    export.add_argument("--format", choices=("csv", "parquet", "xlsx"), help="default: from PATH's ending, else csv")
    export.add_argument("--relation", action="append", metavar="NAME", help="just these (default: the results)")

    share = command(
        "share",
        "write a copy with no personal records and small cells suppressed",
        "study.duckdb --out public.duckdb",
        "db",
    )
    share.add_argument("--out", required=True, metavar="FILE")
    share.add_argument("--threshold", type=int, default=5, metavar="N", help="the smallest cell shown (default: 5)")
    share.add_argument(
        "--keep", action="append", default=[], metavar="NAME", help="a table, view or macro of yours to include"
    )

    simulate = command(
        "simulate",
        "write individual life histories, as Parquet",
        "study.duckdb --people 100000 --seed 1 --out lives.parquet",
        "db",
    )
    simulate.add_argument("--people", type=int, required=True, metavar="N")
    simulate.add_argument("--seed", type=int, default=1, metavar="S")
    simulate.add_argument("--out", required=True, metavar="FILE")
    simulate.add_argument("--scenario", action="append", metavar="NAME", help="just these (default: all)")

    aggregate = command(
        "aggregate",
        "reduce records to cells on the engine that holds them",
        "study.toml --table claims.people --spark local --out cells",
        "study",
    )
    aggregate.add_argument(
        "--table", action="append", required=True, metavar="NAME", help="one for all waves, or one for each"
    )
    engine = aggregate.add_mutually_exclusive_group(required=True)
    engine.add_argument("--spark", metavar="URL", help="a Spark master, or a Spark Connect address (sc://...)")
    engine.add_argument("--print-sql", metavar="DIALECT", help="print the query for somebody else to run")
    aggregate.add_argument("--out", metavar="DIR", help="where to write the cells and their study file")
    return parser
