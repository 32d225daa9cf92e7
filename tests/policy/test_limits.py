"""The limits of gains, costs, net benefits and ratios."""

from types import SimpleNamespace

import numpy as np
import polars as pl
import pytest
from scipy import stats

import chronic_db
from benchmarks.validation import worth_coverage
from chronic_db.policy.appraisal import Changes, appraised
from chronic_db.survey.design import Design
from tests.support import RATIOS, people

SKEWED = {"value": 0.1, "low": 0.02, "high": 0.4}


def appraisal(cost, health, costs, gains, assumptions, freedom=1e9, full_size=1):
    """From an estimate and its replicates, at a threshold of 100."""
    design = Design(len(costs), full_size**2 / len(costs), freedom)
    study = SimpleNamespace(assumptions=assumptions, economics=SimpleNamespace(threshold=100))
    arrays = (np.array(one, float)[..., None] for one in (cost, health, costs, gains))
    found = appraised(Changes(SimpleNamespace(design=design, study=study), np.array(["all"]), *arrays))
    return {key: values.item() for key, values in found.items()}


@pytest.mark.quick
@pytest.mark.parametrize(("correlation", "sign"), [(0.7, 1), (-0.7, 1), (0.7, -1)])
def test_with_sampling_error_alone_the_ratios_limits_are_fiellers(correlation, sign):
    covariance = np.array([[30**2, correlation * 30 * 0.5], [correlation * 30 * 0.5, 0.5**2]])
    errors = np.random.default_rng(1).multivariate_normal([0, 0], covariance, 400)
    (cc, cq), (_, qq) = stats.t.ppf(0.975, 12) ** 2 * errors.T @ errors / 400
    cost, health = sign * 150, sign * 2
    found = appraisal(cost, health, cost + errors[:, 0] / 4, health + errors[:, 1] / 4, [], freedom=12, full_size=4)
    roots = np.sort(np.roots([health**2 - qq, -2 * (cost * health - cq), cost**2 - cc]))
    assert (found["icer_low"], found["icer"], found["icer_high"]) == pytest.approx((roots[0], 75, roots[1]))
    margin = np.sqrt(100**2 * qq - 2 * 100 * cq + cc)
    assert (found["net_benefit_low"], found["net_benefit_high"]) == pytest.approx(
        (sign * 50 - margin, sign * 50 + margin)
    )
    assert (found["cost_high"], found["qaly_low"]) == pytest.approx((cost + cc**0.5, health - qq**0.5))
    net_benefits = sign * 50 + errors @ [-1, 100] * stats.t.ppf(0.975, 12) / 1.96
    assert found["chance_cost_effective"] == (net_benefits > 0).mean()


@pytest.mark.quick
@pytest.mark.parametrize(("count", "within"), [(200, 0.04), (2000, 0.005)])
def test_with_assumptions_the_limits_are_the_percentiles_of_a_skewed_result(count, within):
    gains = np.exp(0.8 * stats.norm.ppf((np.arange(count) + 0.5) / count))
    found = appraisal(50, 1, np.full(count, 50), gains, ["one"])
    low, high = np.exp(0.8 * stats.norm.ppf([0.025, 0.975]))
    assert (found["qaly_low"], found["qaly_high"]) == pytest.approx((low, high), rel=within)
    assert (found["icer_low"], found["icer_high"]) == pytest.approx((50 / high, 50 / low), rel=within)
    mean = np.exp(0.8**2 / 2)
    assert (found["qaly_mean"], found["net_benefit_mean"]) == pytest.approx((mean, 100 * mean - 50), rel=within)
    assert found["net_benefit_high"] == pytest.approx(100 * high - 50, rel=within)
    assert found["chance_cost_effective"] == pytest.approx(stats.norm.cdf(np.log(2) / 0.8), abs=0.005)


@pytest.mark.quick
def test_too_few_draws_are_carried_on_but_never_past_zero_unless_one_is():
    scores = stats.norm.ppf((np.arange(1, 9) - 3 / 8) / 8.25)
    found = appraisal(10, 1.5, 10 + scores, 1.5 + scores, ["one"], freedom=8)
    reach = stats.t.ppf(0.975, 8)
    assert (found["cost_low"], found["cost_high"]) == pytest.approx((10 - reach, 10 + reach))
    assert (found["qaly_low"], found["qaly_high"]) == pytest.approx((0, 1.5 + reach))
    assert np.isnan(found["icer_high"])
    assert appraisal(10, 1, 10 + scores, 1 + scores, ["one"], freedom=8)["qaly_low"] == pytest.approx(1 - reach)
    assert appraisal(-1.5, 1, scores - 1.5, 1 + scores, ["one"], freedom=8)["cost_high"] == 0
    mostly_failed = np.where(scores < 0.5, np.nan, scores)
    assert np.isnan(appraisal(10, 1, 10 + mostly_failed, 1 + mostly_failed, ["one"])["cost_low"])


@pytest.mark.quick
@pytest.mark.parametrize(
    ("cost", "health", "dominance"),
    [(-1, 1, "dominant"), (0, 1, "dominant"), (1, -1, "dominated"), (1, 0, "dominated"), (0, 0, "")],
)
def test_there_is_no_ratio_when_one_side_is_better_on_both_counts(cost, health, dominance):
    found = appraisal(cost, health, [cost] * 4, [health] * 4, [])
    assert found["dominance"] == dominance
    assert np.isnan(found["icer"])


def test_a_jackknife_keeps_both_the_skew_of_an_assumption_and_its_own_variance(project):
    frame = people(3000)
    groups = {f"jk{k}": pl.col("weight") * (pl.col("id") % 50 != k) * 50 / 49 for k in range(50)}
    project.survey(frame.with_columns(**groups))
    change = {"condition": "cancer", "incidence": 0.5}
    scenarios = {"doubted": {"changes": [change | {"coverage": SKEWED}]}, "sure": {"changes": [change]}}
    design = {
        "columns.replicate_weights": "jk*",
        "uncertainty": {"kind": "jackknife"},
        "stationary.conditions": "cancer",
    }
    gain = (
        "select change_low, change, change_high from scenario_effect"
        " where scenario = ? and measure = 'years' and sex = 'male'"
    )
    project.build(RATIOS | design | {"scenarios.sure": scenarios["sure"]})
    sampling = np.ptp(project.sql(gain, "sure").row(0))
    project.build(RATIOS | design | {"scenarios": scenarios})
    assert np.ptp(project.sql(gain, "sure").row(0)) == pytest.approx(sampling, rel=0.25)
    low, middle, high = project.sql(gain, "doubted").row(0)
    assert (low / middle, high / middle) == pytest.approx((0.2, 4), rel=0.3)


@pytest.mark.measurement
def test_limits_cover_the_truth_with_skewed_assumptions(tmp_path):
    found = worth_coverage.coverage(tmp_path, "stationary", 3000, 6, 150)
    assert 0.92 <= found["gain in health"] <= 0.98
    assert 0.92 <= found["net benefit"] <= 0.98


def test_the_forecasts_limits_are_its_results_at_an_assumptions_limits(tmp_path):
    worth = worth_coverage.worth
    change = worth_coverage.CHANGE
    keys = worth_coverage.forecast_keys(40, 2020, 2039) | {"uncertainty.replicates": 100}
    db = worth.build(tmp_path, worth.ALONE, keys | {"scenarios.p.changes": [change | {"coverage": SKEWED}]})
    programmes = {end: {"changes": [change | {"coverage": SKEWED[end]}]} for end in ("low", "high")}
    true = [gains["health"] for gains in worth.true_forecast_gains(worth.ALONE, 40, 2020, 2039, programmes).values()]
    assert chronic_db.query(db, "select qaly_at_low, qaly_at_high from sensitivity").row(0) == pytest.approx(
        true, rel=0.03
    )
    assert chronic_db.query(db, "select qaly_low, qaly_high from appraisal_total").row(0) == pytest.approx(
        true, rel=0.08
    )
    assert chronic_db.query(db, "select min(change_low) from forecast_total where measure = 'healthy'").item() == 0
