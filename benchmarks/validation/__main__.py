"""Run every validation, and write the figures into docs/validation.md. Name some parts to run only those."""

import sys
import tempfile
from pathlib import Path

import chronic_db
from benchmarks.pages import put
from benchmarks.reference import reference_folder
from benchmarks.validation import (
    denmark,
    divided,
    known_forecast,
    known_truth,
    olmsted,
    onset_trend,
    programme,
    published_tables,
    real_data,
    real_subgroups,
    recovery,
    regions,
    table_coverage,
    us_policy,
    worth,
    worth_coverage,
)

PAGE = "validation.md"
SAMPLES, REPLICATES, WORKERS = 100, 40, 2


def real(folder: Path) -> None:
    put(PAGE, "published", real_data.published(folder))
    if not (reference := reference_folder()):
        print("The publishers' files are not here, so the tables that need them were left as they are.\n")
        return
    files = reference / "real"
    put(PAGE, "denmark", denmark.incidence(folder / "denmark", files, 5))
    put(
        PAGE,
        "denmark skill",
        [denmark.skill(folder / "denmark", files, size, runs) for size, runs in ((20_000, 5), (None, 1))],
    )
    put(PAGE, "us steps", us_policy.ratios_by_step(us_policy.gather_files(files, folder / "us")))
    put(PAGE, "olmsted", olmsted.onset_by_state(folder, files))
    pooled = chronic_db.build(
        real_data.NHANES, files / "nhanes", folder / "nhanes.duckdb", False, set=real_data.hmd(2010)
    )
    put(PAGE, "r", [real_data.against_r(pooled.db, files)])
    put(PAGE, "risks", real_data.lifetime_risks(pooled.db))
    put(PAGE, "deaths", real_data.predicted_deaths(folder, files))
    db = real_data.build_cohort(folder, files, 0)
    put(PAGE, "diabetes", real_data.diabetes_against_recall(db, files))
    put(PAGE, "single waves", real_data.single_waves(folder, files, db))
    put(PAGE, "skill", real_data.skill(db))
    put(PAGE, "oldest", real_data.oldest_at_the_start(db))
    cancer = (
        "select age || '-' || last_age as ages, 1000 * estimated as estimated, 1000 * outside as registry, ratio"
        " from incidence_check"
    )
    put(PAGE, "cancer", chronic_db.query(db, cancer).to_dicts())
    together = "select n_conditions as conditions, combinations, ratio, correlation from backtest_agreement"
    put(PAGE, "together", chronic_db.query(db, together).to_dicts())


def known(folder: Path) -> None:
    put(
        PAGE,
        "incidence",
        [
            row
            for trend in (False, True)
            for row in known_truth.stationary_incidence(folder / f"steady-{trend}", 1_000_000, trend=trend)
        ],
    )
    put(
        PAGE,
        "gains",
        [
            row
            for trend in (False, True)
            for row in known_truth.gains_and_risks(folder / f"steady-{trend}", 1_000_000, trend)
        ],
    )
    rows = []
    for calibrate in (True, False):
        settings = known_forecast.TWO_MORE | {"cohort.calibrate": calibrate}
        db = known_forecast.build_changing(folder, 200_000, settings, known_forecast.FIVE, alone=True)
        rows += [
            {"calibrate": str(calibrate).lower()} | row
            for row in known_forecast.cohort_recovery(db, known_forecast.FIVE)
        ]
    put(PAGE, "cohort", rows)
    put(
        PAGE,
        "programme",
        [programme.gains(folder / "lives", 1_000_000, lag, deaths) for lag in (0, 10) for deaths in (1.0, 1.5)],
    )


def policy(folder: Path) -> None:
    put(PAGE, "worth", worth.tables(folder))
    runs = [(model, size) for model in ("stationary", "cohort") for size in (3000, 30_000)]
    put(PAGE, "worth coverage", [worth_coverage.coverage(folder, *run, 20, 200, WORKERS) for run in runs])


def episodes(folder: Path) -> None:
    put(PAGE, "recovery worth", recovery.against_worlds(folder))
    runs = [(size, change) for change in (0.0, -0.03) for size in (5000, 100_000)]
    put(PAGE, "onset trend", [onset_trend.coverage(folder / "trend", *run, 40) for run in runs])
    if reference := reference_folder():
        files = reference / "real"
        put(PAGE, "hrs", [row for given in (True, False) for row in recovery.hrs(folder / "hrs", files, given)])
        put(PAGE, "denmark years", [denmark.yearly_errors(denmark.year_by_year(folder / "denmark", files)[1])])


def tables(folder: Path) -> None:
    put(PAGE, "table coverage", [table_coverage.coverage(folder, 300, size, 100, WORKERS) for size in (5000, 50_000)])
    if reference := reference_folder():
        files, sets = reference / "real", (published_tables.FOUR, published_tables.SEVEN)
        rows = [row for names in sets for row in published_tables.nhanes_as_tables(folder / "nhanes", files, names)]
        put(PAGE, "nhanes tables", rows)
        put(PAGE, "denmark bands", published_tables.denmark_in_bands(folder / "denmark", files))
        put(PAGE, "ontario", published_tables.ontario(folder / "ontario", files))


def subgroups(folder: Path) -> None:
    put(PAGE, "targeted", divided.worth(divided.build_with_programmes(folder / "thirds")))
    if reference := reference_folder():
        files = reference / "real"
        put(PAGE, "england", real_subgroups.england_table(folder / "england", files))
        db = real_subgroups.education(us_policy.gather_files(files, folder / "us"))
        put(PAGE, "education", real_subgroups.education_gaps(db))
    rows = [row for variation in (0.05, 0.2) for row in regions.errors(folder / "regions", 50, 500, variation, 0, 100)]
    put(PAGE, "regions", rows)
    sizes = (1500, 15_000)
    put(PAGE, "gap coverage", [divided.gap_coverage(folder, SAMPLES, size, REPLICATES, WORKERS) for size in sizes])


def coverage(folder: Path) -> None:
    runs = [(size, trend) for trend in (False, True) for size in (5000, 46_000)]
    put(
        PAGE,
        "coverage",
        [
            row
            for size, trend in runs
            for row in known_truth.coverage(folder, SAMPLES, size, REPLICATES, trend, WORKERS)
        ],
    )


def forecast_coverage(folder: Path) -> None:
    put(
        PAGE,
        "forecast coverage",
        [known_forecast.coverage(folder, SAMPLES // 2, size, REPLICATES, WORKERS) for size in (5000, 20_000)],
    )


if __name__ == "__main__":
    for part in (real, known, policy, episodes, tables, subgroups, coverage, forecast_coverage):
        if part.__name__ in sys.argv[1:] or not sys.argv[1:]:
            with tempfile.TemporaryDirectory() as name:
                part(Path(name))
