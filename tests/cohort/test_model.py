"""The cohort model, against a known truth and the appendix's equations worked by hand."""

from itertools import product

import numpy as np
import polars as pl
import pytest
from hypothesis import given
from hypothesis import strategies as st

import chronic_db
from benchmarks.validation import known_forecast
from chronic_db.cohort.forecast.year import cycle_chances, one_year
from chronic_db.examples.process import Process
from chronic_db.prevalence.joint import free_of, index_among_free, pair_shares, rake
from chronic_db.states import bits
from tests.support import NAMES, findings, value


@pytest.mark.parametrize(
    ("process", "overrides"),
    [
        (known_forecast.CHANGING, {}),
        (known_forecast.FIVE, known_forecast.TWO_MORE),
        (Process(additive=False, last_year=2033), {"cohort.mortality": "hazard"}),
    ],
    ids=["three", "five", "hazard"],
)
@pytest.mark.measurement
def test_known_incidence_and_future_cases_are_recovered(tmp_path, process, overrides):
    db = known_forecast.build_changing(tmp_path, 200_000, overrides, process)
    *conditions, several = known_forecast.cohort_recovery(db, process)
    for row in conditions:
        assert row["40-79"] == pytest.approx(1, abs=0.1)
        assert row["cases"] == pytest.approx(1, abs=0.04)
    assert several["cases"] == pytest.approx(1, abs=0.07)
    assert value(db, "select avg(ratio) from incidence_check") == pytest.approx(1, abs=0.1)
    assert value(db, "select max(abs(forecast / official - 1)) from population_check where age < 85") < 0.03
    assert value(db, "select bool_and(equivalent) from backtest_equivalence")
    assert value(db, "select model_error < static_error from holdout_error where condition = 'diabetes'")


# Shares of the eight states that are straight lines in age and time, so that smoothing changes nothing.
LEVEL, PER_AGE, PER_YEAR = (
    np.array([-sum(row), *row]) / 1000
    for row in ([60, 70, 20, 80, 25, 30, 10], [1.5, 2, 0.6, 1, 0.7, 0.9, 0.3], [0.5, -0.4, 0.1, 1, 0.2, 0.3, 0.1])
)
DEATHS, FATALITY = 0.02, (0.03, 0.02, 0.01)


def shares(age, time):
    return np.eye(8)[0] + LEVEL + PER_AGE * (age - 60) + PER_YEAR * (time - 2005)


@pytest.fixture(scope="module")
def linear(tmp_path_factory):
    folder, years, has = tmp_path_factory.mktemp("linear"), (2001, 2004, 2010), bits(3)
    for year in years:
        rows = [
            ("male", age, *has[state], share)
            for age in range(50, 70)
            for state, share in enumerate(shares(age + 0.5, year))
        ]
        pl.DataFrame(rows, ["sex", "age", *NAMES, "share"], orient="row").write_csv(folder / f"{year}.csv")
    grid = list(product(range(2000, 2012), range(111)))
    pl.DataFrame(
        [(year, "male", age, -np.expm1(-DEATHS), 1e5) for year, age in grid],
        ["year", "sex", "age", "qx", "population"],
        orient="row",
    ).write_csv(folder / "table.csv")
    deaths = [
        (year, "male", age, name, 1e5 * FATALITY[bit] * shares(np.clip(age, 45, 75) + 0.5, year + 0.5) @ has[:, bit])
        for year, age in grid
        for bit, name in enumerate(NAMES)
    ]
    pl.DataFrame(deaths, ["year", "sex", "age", "cause", "deaths"], orient="row").write_csv(folder / "deaths.csv")
    (folder / "study.toml").write_text("[columns]\nsex = 'sex'\nage = 'age'\nweight = 'share'\n")
    study = {
        "survey": [{"name": str(year), "year": year, "files": [f"{year}.csv"], "aggregated": True} for year in years],
        "conditions": {name: {"yes": f"{name} = 1", "no": f"{name} = 0", "causes": [name]} for name in NAMES},
        "life_table.files": ["table.csv"],
        "population.files": ["table.csv"],
        "deaths": {"files": ["deaths.csv"]} | {key: key for key in ("year", "sex", "age", "cause", "deaths")},
        "cohort": {"ages": [50, 69], "rates_from": [2005, 2009], "start": 2010, "until": 2020, "calibrate": False},
    }
    return chronic_db.build(folder / "study.toml", report=False, set=study)


def appendix(born, year):
    """Monthly incidence and people, by (i, j, status of j), from the appendix's equations 1 to 4."""
    times = year + np.arange(13) / 12
    people = [shares(time - born - 1.5, time) * (1 - DEATHS / 12) ** month for month, time in enumerate(times)]

    def cell(month, i, j, with_i, with_j):
        return sum(people[month][state] for state in range(8) if (state >> i & 1, state >> j & 1) == (with_i, with_j))

    def base(month, i, j):
        by_cause = sum(FATALITY[k] * people[month] @ bits(3)[:, k] for k in (i, j))
        return (DEATHS - by_cause / people[month].sum()) / 12

    def either(i, j):
        return np.mean([1 - base(m, i, j) - cell(m + 1, i, j, 0, 0) / cell(m, i, j, 0, 0) for m in range(12)])

    def from_neither(i, j):
        difference = sum(either(i, k) for k in range(3) if k != i) - sum(either(j, k) for k in range(3) if k != j)
        return (either(i, j) + difference / (3 - 2)) / 2

    found = {}
    for i, j in ((i, j) for i in range(3) for j in range(3) if i != j):
        survivors = [cell(m, i, j, 0, 1) * (1 - base(m, i, j) - FATALITY[j] / 12) for m in range(12)]
        with_j = [
            (from_neither(j, i) * cell(m, i, j, 0, 0) + survivors[m] - cell(m + 1, i, j, 0, 1)) / cell(m, i, j, 0, 1)
            for m in range(12)
        ]
        for status, rate in enumerate((from_neither(i, j), np.mean(with_j))):
            found[i, j, status] = 12 * rate, np.mean([cell(m, i, j, 0, status) / people[m].sum() for m in range(12)])
    return found


@pytest.mark.quick
def test_incidence_within_pairs_is_the_appendixs(linear):
    assert (
        value(linear, "select max(abs(rate - 0.03)) from case_fatality where condition = 'cancer' and year < 2010")
        < 1e-6
    )
    rows = chronic_db.query(
        linear, "select condition, other, has_other, rate from pair_incidence where cohort = 1944 and year = 2005"
    ).rows()
    ours = {(NAMES.index(one), NAMES.index(other), int(status)): rate for one, other, status, rate in rows}
    assert ours == pytest.approx({key: rate for key, (rate, _) in appendix(1944, 2005).items()}, rel=1e-3)


def test_incidence_given_a_state_is_the_regression_of_the_weighted_mean_over_pairs(linear):
    observed = chronic_db.query(linear, "select distinct cohort, year from pair_incidence order by all").rows()
    means = []
    for born, year in observed:
        rates, weights = zip(
            *map(appendix(born, year).get, [(0, 1, 0), (0, 2, 1)])
        )  # cancer, for somebody with diabetes
        means.append(np.average(rates, weights=weights))
    cohorts = sorted({born for born, _ in observed})

    def terms(age, born):
        return [age, age**2, *(born == cohort for cohort in cohorts)]

    beta = np.linalg.lstsq(np.array([terms(year + 0.5 - born - 1.5, born) for born, year in observed]), means)[0]
    # Somebody aged 60 in 2005 was born about 1945.0: a sixth of the way from the middle of 1944-46 to that of 1941-43.
    expected = (5 * np.dot(terms(60.5, 1944), beta) + np.dot(terms(60.5, 1941), beta)) / 6
    ours = value(
        linear, "select rate from state_incidence('diabetes') where condition = 'cancer' and age = 60 and year = 2005"
    )
    assert ours == pytest.approx(expected, rel=1e-3)


def test_pair_tables_are_the_surveys_shares_of_the_population(linear):
    row = chronic_db.query(
        linear, "from pair_table where wave = '2004' and cohort = 1944 and condition = 'cancer' and other = 'diabetes'"
    ).row(0)
    states = 1e5 * sum(shares(age + 0.5, 2004) for age in (57, 58, 59))
    assert row[-4:] == pytest.approx(
        [states[[0, 2]].sum(), states[[1, 3]].sum(), states[[4, 6]].sum(), states[[5, 7]].sum()]
    )


def test_the_forecast_starts_from_the_last_wave_and_entrants_are_the_young_aged_forward(linear):
    cell = "from forecast where scenario = 'baseline' and condition = 'diabetes' and age = 50 and year = "
    prevalence = shares(50.5, 2010) @ bits(3)[:, 2]
    assert value(linear, f"select persons {cell} 2010") == pytest.approx(1e5 * prevalence, rel=1e-5)
    assert value(linear, f"select persons {cell} 2017") == pytest.approx(
        1e5 * np.exp(-7 * DEATHS) * prevalence, rel=1e-5
    )
    assert value(linear, f"select static_persons / persons {cell} 2017") == pytest.approx(1)


@pytest.mark.quick
def test_calibrated_deaths_meet_the_life_table(both_models, waves):
    table = pl.read_csv(waves / "life_table.csv").filter(pl.col("year").is_between(2007, 2012), sex="male")
    for age in (50, 70, 90):
        hazard = -np.log1p(-table.filter(pl.col("age").is_between(age, age + 1))["qx"].to_numpy()).mean()
        own = f"where scenario = 'baseline' and sex = 'male' and year = 2013 and age = {age}"
        dying = value(
            both_models,
            f"select (select deaths from forecast_death {own}) / sum(persons) from forecast_population {own}",
        )
        # Rates meet the life table for the states of 2007-2012. At 90 the forecast starts in those very states. At
        # surveyed ages it starts in the last wave's, whose sampling noise moves the mean death rate by a few per cent.
        assert dying == pytest.approx(-np.expm1(-hazard), rel=1e-5 if age == 90 else 0.05)


@pytest.mark.quick
def test_a_scenario_waits_for_its_year_and_keeps_to_its_ages(both_models):
    gap = (
        "select year, min(age) as youngest from forecast s join forecast b using (year, sex, age, condition)"
        " where s.scenario = 'diabetes_prevention' and b.scenario = 'baseline' and s.persons < b.persons * (1 - 1e-12)"
        " and condition = 'diabetes' group by year order by year limit 1"
    )
    assert chronic_db.query(both_models, gap).row(0) == (2016, 40)
    change = "select change from forecast_total where year = 2033 and scenario = ? and measure = ?"
    assert (
        value(both_models, change, "half_diabetes_mortality", "cases_of_diabetes")
        > 0
        > value(both_models, change, "no_diabetes", "use_of_doctor_visits")
    )
    assert set(chronic_db.query(both_models, "select scenario from forecast")["scenario"]) == {
        "baseline",
        "diabetes_prevention",
        "quit",
        "no_diabetes",
        "half_diabetes_incidence",
        "half_diabetes_mortality",
    }


def test_forecast_use_of_services_is_the_processs(both_models):
    expected = value(
        both_models,
        "select sum(persons * (2 + 0.02 * (least(age, 79) - 20) + 2.5 * n_conditions)) from forecast_population where"
        " scenario = 'baseline' and year = 2030",
    )
    assert value(
        both_models,
        "select value from forecast_total where scenario = 'baseline' and year = 2030 and measure ="
        " 'use_of_doctor_visits'",
    ) == pytest.approx(expected, rel=0.02)


def test_states_incidence_averages_to_the_calibrated_rate(both_models):
    rates = [
        value(
            both_models,
            f"select rate from state_incidence('{state}') where condition = 'cancer' and sex = 'male' and age = 60"
            " and year = 2010",
        )
        for state in ("healthy", "heart_stroke", "diabetes", "heart_stroke+diabetes")
    ]
    row = chronic_db.query(
        both_models, "from cohort_incidence where condition = 'cancer' and sex = 'male' and age = 60 and year = 2010"
    ).row(0, named=True)
    assert (row["p5"], row["p95"]) == pytest.approx(np.percentile(rates, (5, 95)))
    assert min(rates) < row["rate"] < max(rates)
    assert not findings(both_models, "failed_replicates")


@given(st.integers(1, 5), st.integers(0, 2**32 - 1), st.sampled_from([1, 2, 12]))
@pytest.mark.quick
def test_a_year_equals_a_product_of_dense_matrices_and_conserves_people(n, seed, cycles):
    random, masks = np.random.default_rng(seed), np.arange(2**n)
    alive, onset, death = random.random((3, 2**n)), random.random((n, 2**n)) / 5, random.random(2**n) / 5
    upward, dying = list(random.random(cycles) < 0.5), np.diag(np.exp(-death))
    people, new_cases = alive, np.zeros((3, n))
    for goes_up in upward:
        people = people @ dying
        for bit in range(n) if goes_up else reversed(range(n)):
            step, free = np.eye(2**n), masks[masks >> bit & 1 == 0]
            step[free, free], step[free, free | 1 << bit] = np.exp(-onset[bit, free]), -np.expm1(-onset[bit, free])
            new_cases[:, bit] += people[:, free] @ step[free, free | 1 << bit]
            people = people @ step
            assert (free_of(masks, bit)[index_among_free(free, n, bit)] == free).all()
        people = people @ dying
    yearly_onset = cycles * np.array([[free_of(onset[bit], bit) for bit in range(n)]])
    chances = cycle_chances(yearly_onset, None, cycles, alive.dtype)
    year = one_year(alive, chances, np.zeros(3, int), 2 * cycles * np.tile(death, (3, 1)), upward)
    np.testing.assert_allclose(year.alive, people)
    np.testing.assert_allclose(year.new_cases, new_cases)
    np.testing.assert_allclose(year.alive.sum(axis=1) + year.deaths, alive.sum(axis=1))


@given(st.integers(2, 7), st.integers(0, 2**32 - 1))
@pytest.mark.quick
def test_raking_meets_prevalence_and_keeps_odds_ratios(n, seed):
    random = np.random.default_rng(seed)
    weights, prevalence = random.gamma(2, size=(2, 2**n)), random.uniform(0.02, 0.8, (2, n))
    raked = rake(weights, prevalence)
    np.testing.assert_allclose(raked @ bits(n), prevalence, atol=1e-6)
    np.testing.assert_allclose(np.log(raked[:, :4]) @ [1, -1, -1, 1], np.log(weights[:, :4]) @ [1, -1, -1, 1])


@pytest.mark.quick
@given(st.integers(1, 7), st.integers(0, 2**32 - 1))
def test_the_people_with_each_pair_are_those_counted_state_by_state(n, seed):
    people = np.random.default_rng(seed).gamma(2, size=(3, 2**n))
    counted = np.zeros((3, n, n))
    for state, one, other in product(range(2**n), range(n), range(n)):
        if state >> one & 1 and state >> other & 1:
            counted[:, one, other] += people[:, state]
    np.testing.assert_allclose(pair_shares(people), counted)
    np.testing.assert_allclose(pair_shares(people[0]), counted[0])
