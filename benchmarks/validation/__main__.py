"""Run every validation, and write the figures into docs/validation.md. It takes about half an hour."""

import tempfile
from pathlib import Path

import chronic_db
from benchmarks.pages import put
from benchmarks.reference import reference_folder
from benchmarks.validation import known_truth, real_data

PAGE = "validation.md"


def with_real_data(folder: Path, real: Path) -> None:
    overrides = real_data.hmd(2010) | {"uncertainty.replicates": 0}
    pooled = chronic_db.build(real_data.NHANES, real / "nhanes", folder / "nhanes.duckdb", False, set=overrides)
    put(PAGE, "r", [real_data.against_r(pooled.db, real)])
    put(PAGE, "deaths", real_data.predicted_deaths(folder, real))
    db = real_data.build_cohort(folder, real, 0)
    put(PAGE, "diabetes", real_data.diabetes_against_recall(db, real))
    for name, query in {
        "cancer": (
            "select age || '-' || last_age as ages, 1000 * estimated as estimated, 1000 * outside as registry, ratio"
            " from incidence_check"
        ),
        "holdout": (
            "select condition, 100 * model_error as model, 100 * static_error as static, if(model < static, 'model',"
            " 'static') as closer from holdout_error"
        ),
        "together": "select n_conditions as conditions, combinations, ratio, correlation from backtest_agreement",
    }.items():
        put(PAGE, name, chronic_db.query(db, query).to_dicts())


with tempfile.TemporaryDirectory() as name:
    folder = Path(name)
    put(PAGE, "published", real_data.published(folder))
    if reference := reference_folder():
        with_real_data(folder, reference / "real")
    else:
        print("The publishers' files are not here, so the tables that need them were left as they are.\n")
    put(
        PAGE,
        "incidence",
        [row for step in (5, 1) for row in known_truth.stationary_incidence(folder / "steady", 2_000_000, step)],
    )
    put(
        PAGE,
        "cohort",
        [
            {"calibrate": str(calibrate).lower()} | row
            for calibrate in (True, False)
            for row in known_truth.cohort_recovery(
                known_truth.build_changing(folder, 200_000, {"cohort.calibrate": calibrate})
            )
        ],
    )
    put(
        PAGE,
        "coverage",
        [
            {"people": size} | row
            for size in (5000, 46_000)
            for row in known_truth.coverage(folder / "steady", 200, size)
        ],
    )
