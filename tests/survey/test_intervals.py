"""Standard errors and intervals, against textbook formulae and a known truth."""

import numpy as np
import polars as pl
import pytest
from scipy.special import stdtrit

import chronic_db
from benchmarks.validation import known_truth
from chronic_db.survey.design import Bootstrap
from chronic_db.survey.intervals import ReplicateVariance, t_quantile
from tests.support import NAMES, RATIOS, findings, people

CLUSTERED = {"columns.stratum": "stratum", "columns.cluster": "cluster"}
CELL = "select se from prevalence where subgroup = 'all' and sex = 'male' and age = 60 and state = 'healthy'"
HEALTHY = (
    "select value, low, high from scenario_effect where scenario = 'baseline' and sex = 'male' and measure ="
    " 'healthy_years'"
)


def residuals(frame, weight=None):
    weight = frame["weight"].to_numpy() if weight is None else weight
    inside = ((frame["sex"] == "male") & (frame["age"] // 5 == 12)).to_numpy() * weight
    healthy = frame.select(NAMES).to_numpy().sum(axis=1) == 0
    share = inside @ healthy / inside.sum()
    return share, inside * (healthy - share) / inside.sum()


def test_with_weights_alone_each_person_is_a_cluster(project):
    project.build()
    assert project.value(CELL) == pytest.approx(np.sqrt(4000 * np.var(residuals(people())[1], ddof=1)))


def test_clusters_with_nobody_in_the_cell_count_and_a_lonely_one_is_reported(project):
    frame = people().with_columns(cluster=pl.when(pl.col("stratum") == 1).then(1).otherwise(pl.col("id") % 60))
    project.survey(frame)
    db = project.build(CLUSTERED)
    totals = frame.with_columns(z=residuals(frame)[1]).group_by("stratum", "cluster").agg(pl.col("z").sum())
    parts = [
        len(z) * np.var(z, ddof=1) if len(z) > 1 else z[0] ** 2 for _, z in totals.group_by("stratum").agg("z").rows()
    ]
    assert project.value(CELL) == pytest.approx(np.sqrt(sum(parts)))
    assert "1 of 15 strata" in findings(db, "single_cluster")[0]["message"]


def test_a_lone_cluster_that_waves_share_is_laid_to_them_all(project):
    project.survey(people().with_columns(cluster=pl.when(pl.col("stratum") == 1).then(1).otherwise(pl.col("id") % 60)))
    waves = [{"name": name, "files": ["survey.csv"]} for name in ("first", "second")]
    db = project.build(CLUSTERED | {"survey": waves, "uncertainty.same_clusters": True})
    assert [finding["place"] for finding in findings(db, "single_cluster")] == ["first, second"]


def test_the_bootstraps_variance_of_a_total_is_the_designs():
    design, totals = Bootstrap(20_000, seed=1, sizes=np.array([2, 3, 1])), np.array([1.0, 4, 2, 5, 11, 3])
    drawn = np.array([design.multipliers(replicate) @ totals for replicate in range(design.replicates)])
    assert drawn.mean() == pytest.approx(26, rel=0.01)
    assert drawn.var() == pytest.approx(2 * np.var([1, 4], ddof=1) + 3 * np.var([2, 5, 11], ddof=1) + 9, rel=0.03)


def replicate_weights(kind):
    """Multipliers (people, replicates) for 16 groups that each kind's own formula would treat alike."""
    group = people()["id"].to_numpy() % 32
    signs = np.array([[1]])
    while len(signs) < 32:
        signs = np.block([[signs, signs], [signs, -signs]])
    halves = signs[:, 1 + group // 2].T * (1 - 2 * (group % 2))[:, None]
    return {"brr": 1.0 + halves, "fay": 1 + 0.5 * halves, "jackknife": (group[:, None] != np.arange(32)) * 32 / 31}[
        kind
    ]


@pytest.mark.parametrize(("kind", "factor"), [("brr", 1 / 32), ("fay", 4 / 32), ("jackknife", 31 / 32)])
def test_supplied_weights_use_their_own_kinds_factor(project, kind, factor):
    weights = replicate_weights(kind) * people()["weight"].to_numpy()[:, None]
    project.build(RATIOS | {"uncertainty.replicates": 100})
    _, low, high = project.sql(HEALTHY).row(0)
    project.survey(people().with_columns(**{f"RW{k}": column for k, column in enumerate(weights.T)}))
    project.build(
        RATIOS
        | {"columns.replicate_weights": "rw*", "uncertainty": {"kind": kind} | ({"fay": 0.5} if kind == "fay" else {})}
    )
    shares = np.array([residuals(people(), column)[0] for column in weights.T])
    assert project.value(CELL) == pytest.approx(np.sqrt(factor * ((shares - residuals(people())[0]) ** 2).sum()))
    _, supplied_low, supplied_high = project.sql(HEALTHY).row(0)
    assert supplied_high - supplied_low == pytest.approx(high - low, rel=0.4)


def test_replicate_multipliers_given_as_weights_are_refused(project):
    project.survey(people().with_columns(rw1=1.0, rw2=1.1))
    with pytest.raises(chronic_db.InputError, match="not multipliers"):
        project.build({"columns.replicate_weights": "rw*", "uncertainty.kind": "brr"})


def test_the_same_seed_gives_the_same_bits_and_another_does_not(project):
    results = []
    for seed in (1, 1, 2):
        project.build(CLUSTERED | {"uncertainty": {"replicates": 250, "seed": seed}}, force=True)
        results.append(project.sql("from scenario_effect"))
    assert results[0].equals(results[1])
    assert results[0]["value"].equals(results[2]["value"])
    assert not results[0]["low"].equals(results[2]["low"])


def test_every_result_has_limits_that_hold_it_and_stay_in_range(both_models):
    for relation, column in {
        "incidence": "rate",
        "life_expectancy": "years",
        "lifetime_risk": "risk",
        "utilization": "amount",
        "scenario_effect": "value",
        "cohort_incidence": "rate",
        "case_fatality": "rate",
        "forecast": "persons",
        "forecast_population": "persons",
        "forecast_total": "value",
        "forecast_utilization": "amount",
    }.items():
        counts = (
            f"select count(*), count(*) filter (0 <= low and low <= {column} and {column} <= high), max(high - low) >"
            f" 0 from {relation}"
        )
        rows, sound, varied = chronic_db.query(both_models, counts).row(0)
        assert (sound, varied) == (rows, True), relation


def test_cells_with_their_sample_sizes_give_intervals_like_the_people(project):
    project.survey(people().with_columns(weight=1))
    project.build({"uncertainty.replicates": 200})
    estimate, low, high = project.sql(HEALTHY).row(0)
    project.survey(people().group_by("sex", "age", *NAMES, maintain_order=True).agg(weight=pl.len(), id=pl.lit(0)))
    project.build({"uncertainty.replicates": 200, "survey.0.aggregated": True, "columns.respondents": "weight"})
    cell_estimate, cell_low, cell_high = project.sql(HEALTHY).row(0)
    assert cell_estimate == pytest.approx(estimate)
    assert cell_high - cell_low == pytest.approx(high - low, rel=0.2)


def test_replicates_that_fail_are_counted(project):
    overrides = {
        "stationary": {"ages": [20, 79], "step": 10, "smooth": False, "conditions": ["cancer"]},
        "uncertainty.replicates": 100,
    }
    project.survey(people(4000, 1))
    assert (
        " of 100 replicates could not be fitted"
        in findings(project.build(overrides), "failed_replicates")[0]["message"]
    )


@pytest.mark.parametrize("freedom", [1, 1.3, 2.5, 7, 141, 1e4, 1e9])
def test_students_percentiles_are_scipys(freedom):
    assert t_quantile(freedom) == pytest.approx(stdtrit(freedom, 0.975), rel=1e-6)
    assert t_quantile(freedom, one_sided=True) == pytest.approx(stdtrit(freedom, 0.95), rel=1e-6)


def test_limits_stay_in_range_and_use_students_t():
    printed = {1: 12.706, 2: 4.303, 3: 3.182, 4: 2.776, 5: 2.571, 15: 2.131, 200: 1.972}
    assert {freedom: t_quantile(freedom) for freedom in printed} == pytest.approx(printed, abs=0.0005)
    variance = ReplicateVariance(np.array([0.01, 0.99, 0.01]), np.array(["amount", "share", "any"]))
    variance.add(np.array([[0.0, 1.0, -0.09], [0.2, 0.7, 0.11]]))
    low, high = variance.limits(Bootstrap(2, 1 / 2, 1e9))
    assert (low[0], high[1]) == (0, 1)
    assert (low[2], high[2]) == pytest.approx((0.01 - 0.196, 0.01 + 0.196), abs=1e-4)


@pytest.mark.parametrize("trend", [False, True])
@pytest.mark.measurement
def test_intervals_cover_a_known_truth(tmp_path, trend):
    # docs/validation.md has the full run. With 24 intervals, true 95% coverage is under 19 once in 1,000 times.
    (row,) = known_truth.coverage(tmp_path, 12, 23_000, 30, trend)
    assert all(share >= 19 / 24 for figure, share in row.items() if figure not in ("people", "waves")), row


def test_subgroups_equal_studies_of_their_own_and_use_their_own_life_tables(project):
    project.survey(
        people().with_columns(
            region=pl.when(pl.col("id") % 2 == 0).then(pl.lit("North")).when(pl.col("id") > 7).then(pl.lit("South"))
        )
    )
    project.survey(pl.read_csv(project.folder / "life_table.csv").with_columns(pl.col("qx") * 1.3), "north.csv")
    db = project.build({"columns.subgroup": "region", "life_table.subgroups.North.files": ["north.csv"]})
    together = project.sql("select years, healthy_years from life_expectancy where subgroup = 'North'")
    assert findings(db, "shared_life_table")[0]["message"].startswith("South:")
    assert findings(db, "no_subgroup")[0]["message"].startswith("4 people")
    project.build({"survey.0.where": "region = 'North'", "life_table.files": ["north.csv"]})
    np.testing.assert_allclose(
        together.to_numpy(), project.sql("select years, healthy_years from life_expectancy").to_numpy(), rtol=1e-6
    )
