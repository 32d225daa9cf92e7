"""Scenarios and outcomes, against the rules applied by hand to dense matrices."""

import numpy as np
import polars as pl
import pytest

import chronic_db
from tests.support import NAMES, RATIOS, Project, people, with_conditions

MIXED = [
    {"condition": "diabetes", "incidence": 0.5, "ages": [40, 69], "coverage": 0.6},
    {"condition": "cancer", "incidence": 1.3, "mortality": 0.8},
    {"condition": "heart_stroke", "excess_mortality": 0.25, "sex": "male"},
]
SCENARIOS = {
    "mixed": {"changes": MIXED},
    "reversed": {"changes": MIXED[::-1]},
    "cured": {"changes": [{"condition": name, "excess_mortality": 0} for name in NAMES]},
    "smoking": {"changes": [{"condition": "cancer", "risk_factor": {"before": 0.3, "after": 0.1, "relative_risk": 3}}]},
    "same_as_smoking": {"changes": [{"condition": "cancer", "incidence": 1.2 / 1.6}]},
    "extreme": {"changes": [{"condition": "cancer", "incidence": 30, "mortality": 0}]},
    "part": {"changes": [{"condition": "cancer", "incidence": 0, "ages": [50, 51]}]},
}
EXTRAS = {
    "services": {"visits": "doctor_visits", "always_one": "1"},
    "economics": {"discount_rate": 0.03, "unit_costs": {"visits": 50}},
    "conditions.cancer.disability_weight": 0.2,
    "conditions.diabetes.disability_weight": 0.1,
    "conditions.cancer.annual_cost": 1000,
}


@pytest.fixture(scope="module")
def study(tmp_path_factory):
    project = Project(tmp_path_factory.mktemp("scenarios"))
    project.build(RATIOS | EXTRAS | {"scenarios": SCENARIOS})
    return project


def mask(state):
    return 8 if state == "dead" else sum(1 << NAMES.index(name) for name in state.split("+") if name != "healthy")


def matrix(study, scenario, sex, age):
    grid = np.zeros((9, 9))
    query = "select from_state, to_state, probability from transition where scenario = ? and sex = ? and age = ?"
    for origin, target, probability in study.sql(query, scenario, sex, age).rows():
        grid[mask(origin), mask(target)] = probability
    return grid


RELATIVE_DEATHS = np.array([1, 2, 2.4, 4.8, 1.7, 3.4, 4.08, 8.16])
HAS = np.array([[state >> bit & 1 for bit in range(3)] for state in range(8)])


def factor(changes, key, name, sex, age):
    """The mean over the two years of age that a tick spans. The first tick lies in age 20 alone."""
    at_each = [
        np.prod(
            [
                1 - change.get("coverage", 1) * (1 - change.get(key, 1))
                for change in changes
                if change["condition"] == name and change.get("sex", sex) == sex
                if change.get("ages", [0])[0] <= year <= change.get("ages", [110])[-1]
            ]
        )
        for year in (max(age - 1, 20), age)
    ]
    return np.mean(at_each)


def tick_by_hand(study, changes, sex):
    """For each age from 20: a dense matrix to its middle, and each state's chance of getting cancer on the way."""
    chain = study.value("select chain from chain where sex = ?", sex)
    healthy = study.sql("select hazard from yearly_death where chain = ? and mask = 0 order by age", chain)["hazard"]
    onset = {
        row[:3]: row[3] for row in study.sql("select * exclude chain from yearly_onset where chain = ?", chain).rows()
    }
    for age, base in enumerate(healthy, 20):
        on_onset, on_deaths, on_excess = (
            np.array([factor(changes, key, name, sex, age) for name in NAMES])
            for key in ("incidence", "mortality", "excess_mortality")
        )
        ratios = on_deaths * (1 + on_excess * (RELATIVE_DEATHS[[1, 2, 4]] - 1))
        surviving = np.diag(np.exp(-base * np.prod(ratios**HAS, axis=1) / 2))
        moves = np.eye(8)
        for bit in (2, 1, 0) if age % 2 else (0, 1, 2):
            turn = np.eye(8)
            for state in np.flatnonzero(1 - HAS[:, bit]):
                turn[state, state] = np.exp(-on_onset[bit] * onset[age, 1 << bit, state])
                turn[state, state | 1 << bit] = 1 - turn[state, state]
            moves = moves @ turn
        yield surviving @ moves @ surviving, (surviving @ moves @ HAS[:, 0]) * (1 - HAS[:, 0]), surviving


def life_by_hand(study, changes, sex):
    """The start; the years lived at each age by state; and each tick's new cases of cancer and people at risk."""
    start = study.sql("select share from yearly_origin join chain using (chain) where sex = ? order by mask", sex)
    people, years, new_cases, at_risk = start["share"].to_numpy(), [], [], []
    for moves, falling_ill, surviving in tick_by_hand(study, changes, sex):
        new_cases.append(people @ falling_ill)
        at_risk.append(people @ surviving @ (1 - HAS[:, 0]))
        people = people @ moves
        years.append(people)
    return start["share"].to_numpy(), np.array(years), np.array(new_cases), np.array(at_risk)


def projected(study, scenario, sex):
    """Years lived in each age group and living state."""
    query = (
        "select share * (select span from chain_age join chain using (chain) where age = 20 and sex = $2)"
        " from projection join state using (state) where scenario = $1 and sex = $2 and mask >= 0 order by age, mask"
    )
    return study.sql(query, scenario, sex).to_numpy().reshape(-1, 8)


@pytest.mark.parametrize(
    ("scenario", "sex"), [("mixed", "male"), ("reversed", "male"), ("mixed", "female"), ("part", "male")]
)
@pytest.mark.quick
def test_several_changes_follow_the_rules_in_any_order(study, scenario, sex):
    _, years, _, _ = life_by_hand(study, SCENARIOS[scenario]["changes"], sex)
    np.testing.assert_allclose(projected(study, scenario, sex), np.add.reduceat(years, range(0, 91, 5)), atol=1e-13)


@pytest.mark.parametrize("age", [20, 45, 70, 95])
def test_a_steps_matrix_is_what_its_years_come_to(study, age):
    ticks = [moves for moves, _, _ in tick_by_hand(study, MIXED, "male")]
    _, years, _, _ = life_by_hand(study, MIXED, "male")
    ages = range(age - 20, age - 15)
    flows = sum(years[one, :, None] * np.linalg.multi_dot(ticks[one + 1 : one + 6]) for one in ages)
    expected = flows / years[ages].sum(axis=0)[:, None]
    found = matrix(study, "mixed", "male", age)
    np.testing.assert_allclose(found[:8, 8], 1 - expected.sum(axis=1), atol=1e-12)
    np.testing.assert_allclose(found[:8, :8], expected, rtol=0.02, atol=5e-4)  # the factors cannot hold every detail


def test_with_no_excess_deaths_every_state_dies_as_the_healthy_do(study):
    healthy = study.sql("select hazard from yearly_death where chain = 0 and mask = 0 order by age")["hazard"]
    alive = np.exp(-np.cumsum(healthy.to_numpy()))
    assert projected(study, "cured", "male").sum(axis=1) == pytest.approx(np.add.reduceat(alive, range(0, 91, 5)))


def test_a_risk_factor_acts_through_its_potential_impact_fraction(study):
    np.testing.assert_allclose(matrix(study, "smoking", "male", 60), matrix(study, "same_as_smoking", "male", 60))


def test_hazards_stand_in_the_given_ratios_into_old_age(study):
    ratios = "select ratio from mortality_ratio join state using (state) where sex = 'male' and age = 40 order by mask"
    assert study.sql(ratios)["ratio"].to_numpy() == pytest.approx(RELATIVE_DEATHS)
    oldest = study.sql("select hazard from yearly_death where chain = 1 and age = 100 order by mask")["hazard"]
    assert (oldest / oldest[0]).to_numpy() == pytest.approx(RELATIVE_DEATHS)


@pytest.mark.quick
def test_outcomes_equal_sums_over_the_years(study):
    start, years, new_cases, at_risk = life_by_hand(study, MIXED, "male")
    has, discount = HAS[:, 0] == 1, 1.03 ** -(np.arange(91) + 0.5)
    expected = {
        "years": years.sum(),
        "healthy_years": years[:, 0].sum(),
        "years_with_several": years[:, [3, 5, 6, 7]].sum(),
        "years_with_cancer": years[:, has].sum(),
        "health_adjusted_years": years.sum(axis=0) @ [1, 0.8, 1, 0.8, 0.9, 0.72, 0.9, 0.72],
        "risk_of_cancer": start[has].sum() + new_cases.sum(),
        "incidence_of_cancer": new_cases[3:58].sum() / (at_risk - new_cases / 2)[3:58].sum(),  # from 22.5 to 77.5
        "condition_cost": 1000 * discount @ years[:, has].sum(axis=1),
        "use_of_always_one": years[:60].sum(),
        "lifetime_use_of_always_one": years.sum(),
    }
    ours = dict(
        study.sql("select measure, value from scenario_effect where scenario = 'mixed' and sex = 'male'").rows()
    )
    assert {key: ours[key] for key in expected} == pytest.approx(expected, rel=1e-9)
    assert ours["cost"] == pytest.approx(ours["condition_cost"] + ours["service_cost"])
    own = "where scenario = 'mixed' and sex = 'male' and condition = 'cancer'"
    rate = -np.log1p(-new_cases / at_risk)[48:53].mean()  # from 67.5 to 72.5
    assert study.value(f"select rate from incidence {own} and age = 65") == pytest.approx(rate)
    moves = projected(study, "mixed", "male")[9, :, None] * matrix(study, "mixed", "male", 65)[:8, :8]
    seen = moves[~has][:, has].sum() / moves[~has].sum()
    assert study.value(f"select probability from incidence {own} and age = 65") == pytest.approx(seen)
    onset_age = np.average([20.25, *range(21, 111)], weights=new_cases)
    assert study.value(f"select onset_age from lifetime_risk {own}") == pytest.approx(onset_age)


def test_people_who_start_with_a_condition_keep_it(study):
    start = study.value("select sum(share) from yearly_origin where chain = 0 and mask & 1 = 1")
    risk = study.value(
        "select risk from lifetime_risk where scenario = 'no_cancer' and sex = 'male' and condition = 'cancer'"
    )
    assert risk == pytest.approx(start)
    assert not study.value(
        "select max(probability) from incidence where scenario = 'no_cancer' and condition = 'cancer'"
    )


def test_full_cells_use_their_own_mean_and_empty_ones_borrow(study):
    cell = people().filter(pl.col("sex") == "male", pl.col("age") // 5 == 8, pl.sum_horizontal(*NAMES) == 0)
    use = "select yearly_use from service_use where chain = 0 and service_id = 0 and age = ? and mask = ?"
    assert study.value(use, 40, 0) == pytest.approx(np.average(cell["doctor_visits"], weights=cell["weight"]))
    assert study.value("select respondents from cell where chain = 0 and age = 20 and mask = 7") == 0
    assert study.value(use, 20, 7) > study.value(use, 20, 0) > 1


@pytest.mark.parametrize(
    ("arguments", "stored"),
    [
        ("'diabetes', incidence := 0.5", "half_diabetes_incidence"),
        ("'cancer', excess_mortality := 0.5", "half_cancer_mortality"),
        ("'cancer', mortality := 0, incidence := 30", "extreme"),
        ("'cancer'", "baseline"),
    ],
)
@pytest.mark.quick
def test_what_if_equals_the_stored_scenario(study, arguments, stored):
    joined = (
        f"from what_if({arguments}) w full join (from projection where scenario = '{stored}') p using (subgroup, sex,"
        " age, state)"
    )
    assert study.sql(f"select count(*), count(w.share + p.share), max(abs(w.share - p.share)) < 1e-12 {joined}").row(
        0
    ) == (342, 342, True)


@pytest.mark.parametrize(
    "arguments",
    [
        "'gout'",
        "'cancer', incidence := -1",
        "'cancer', mortality := -1",
        "'cancer', incidence := null",
    ],
)
def test_what_if_refuses_nonsense(study, arguments):
    with pytest.raises(chronic_db.InputError, match="what_if: "):
        study.sql(f"select sum(share) from what_if({arguments})")


@pytest.mark.quick
def test_outlook_and_matrix_macros_read_the_same_matrices(study):
    grid = matrix(study, "baseline", "female", 60)
    assert study.value(
        "select share from outlook('female', 62, 'diabetes') where age = 65 and state = 'dead'"
    ) == pytest.approx(grid[4, 8])
    assert study.value(
        "select \"cancer+diabetes\" from matrix('female', 60) where from_state = 'diabetes'"
    ) == pytest.approx(grid[4, 5])
    shares = study.sql("select state, fitted from prevalence where sex = 'female' and age = 60").rows()
    mean = sum(
        share * study.value(f"select sum(years) from outlook('female', 60, '{state}')") for state, share in shares
    )
    assert mean == pytest.approx(study.value("select ex from life_table where sex = 'female' and age = 60"))


@pytest.mark.parametrize("change", [{"incidence": 60}, {"mortality": 30}])
def test_a_scenario_that_breaks_a_published_probability_is_refused(project, change):
    project.build()
    with pytest.raises(chronic_db.InputError, match="what_if: that pushes"):
        project.sql("select sum(share) from what_if('cancer', {} := {})".format(*next(iter(change.items()))))
    with pytest.raises(chronic_db.InputError, match=r"\[scenarios.plague\].*males aged \d+.*outside 0 to 1"):
        project.build({"scenarios.plague.changes": [{"condition": "cancer"} | change]})


@pytest.mark.parametrize(
    ("count", "step", "mortality"),
    [
        *((1, 1, "ras"), (1, 5, "hazard"), (2, 10, "ras"), (4, 1, "hazard"), (7, 5, "ras")),
        pytest.param(10, 10, "hazard", marks=pytest.mark.measurement),
    ],
)
def test_any_number_of_conditions_and_any_step_meet_the_life_table(project, count, step, mortality):
    frame, conditions = with_conditions(people(), count)
    project.survey(frame)
    project.build({"conditions": conditions, "stationary.step": step, "stationary.mortality": mortality})
    assert project.value("select count(*) from flow where sex = 'male' and age = 20") == 3**count + 2**count + 1
    qx = pl.read_csv(project.folder / "life_table.csv").filter(pl.col("sex") == "male", pl.col("age") >= 20)["qx"]
    years = project.value("select years from life_expectancy where scenario = 'baseline' and age = 20 and sex = 'male'")
    assert years == pytest.approx(0.5 + np.cumprod(1 - qx.to_numpy()).sum(), abs=1e-4)


def test_a_subset_of_conditions_is_the_same_as_a_study_of_only_those(project):
    project.build({"stationary.conditions": ["diabetes", "cancer"]})
    subset = project.sql("from life_expectancy")
    project.build(
        {"conditions": {name: {"yes": f"{name} = 1", "no": f"{name} = 0"} for name in ("cancer", "diabetes")}}
    )
    assert subset.equals(project.sql("from life_expectancy"))


def test_prevalence_that_falls_is_repaired_and_reported(project):
    project.survey(people().with_columns(cancer=((pl.col("id") % 100) < 60 - pl.col("age") // 2).cast(int)))
    found = project.build(RATIOS | {"uncertainty.replicates": 10}).findings
    assert {"repair", "no_onset", "falling_prevalence"} <= set(found.filter(severity="warning")["check"])
    rates = "select max(rate), count(high) from incidence where condition = 'cancer' and age < 40"
    assert project.sql(rates).row(0) == (pytest.approx(0, abs=1e-4), 0)  # unknown, so no interval of 0 to 0
    assert project.value("select count(high) = count(*) from incidence where condition = 'diabetes'")


@pytest.mark.parametrize("seed", range(4))
def test_extreme_rates_and_directions_still_give_sound_matrices(project, seed):
    """A build runs the accounting checks, so this fails if any matrix breaks them."""
    random = np.random.default_rng(seed)
    frame, conditions = with_conditions(people(1000), 4, seed)
    project.survey(frame)
    for keys in conditions.values():
        keys["hazard_ratio"] = float(random.choice([0.6, 1, 8]))
    conditions["c0"]["raises"], conditions["c2"]["requires"] = {"c1": 10}, "c0"
    changes = [{"condition": "c0", "incidence": 20 * (seed % 2), "mortality": 0, "ages": [45, 66]}]
    settings = {"ages": [40, 79], "step": [1, 5, 10, 5][seed], "start": "healthy" if seed < 2 else "survey"}
    project.build({"conditions": conditions, "stationary": settings, "scenarios.extreme.changes": changes})
    assert project.value("select max(miss) from scenario_step") < 1e-4


def test_unsmoothed_cells_are_met_if_they_can_be_and_refused_if_they_are_far_from_it(project):
    settings = RATIOS | {"stationary": {"ages": [40, 79], "step": 10, "smooth": False, "conditions": ["diabetes"]}}
    project.build(settings)
    gap = "select max(abs(simulated - surveyed)) from simulated_prevalence"
    assert project.value(gap) < 1e-3
    project.survey(people().with_columns(diabetes=(pl.col("age") // 10 % 2 * (pl.col("id") % 3 == 0)).cast(int)))
    with pytest.raises(chronic_db.InputError, match=r"\[stationary\] smooth: .* Set smooth = true"):
        project.build(settings)
