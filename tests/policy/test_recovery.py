"""People who recover, and cases that kill at once, against made-up worlds and observed transitions."""

from dataclasses import replace

import numpy as np
import polars as pl
import pytest

import chronic_db
from benchmarks.validation import recovery, worth
from benchmarks.validation.continuous import AGES, BIRTHS, SEXES, TICKS, Illness, World, forecast_keys
from tests.demography.test_deaths import DEATHS
from tests.policy.test_worth import assert_true
from tests.support import RATIOS, findings, value

BRIEF, MIXED = (
    recovery.WORLDS[name] for name in ("episodes of six months", "one that kills at once, and one that passes")
)
EFFECT = "select value from scenario_effect where scenario = ? and sex = 'female' and measure = ?"
BASELINE = "select value - change from scenario_effect where scenario = 'treat' and sex = 'female' and measure = ?"


def test_episodes_shorter_than_any_step_are_valued_truly_in_both_models(tmp_path):
    programmes = recovery.programmes(BRIEF)
    assert_true(worth.stationary_worth(tmp_path, BRIEF, 10, programmes=programmes), 0.015)
    assert_true(worth.forecast_worth(tmp_path, BRIEF, 3, programmes=programmes), 0.03)


@pytest.mark.parametrize("scenario", ["baseline", "treat", "prevent", "cure"])
def test_a_lifetimes_onsets_and_years_are_the_true_ones(episodic, scenario):
    true = MIXED.lifetime("female", 40, recovery.OPTIONS.get(scenario, {}))

    def found(measure):
        return (
            value(episodic, BASELINE, measure) if scenario == "baseline" else value(episodic, EFFECT, scenario, measure)
        )

    assert found("years") == pytest.approx(true["years"], abs=0.02)
    assert found("healthy_years") == pytest.approx(true["healthy_years"], rel=0.003)
    assert found("episodes_of_b") == pytest.approx(true["new_cases_of_b"], rel=0.01)


def test_the_headline_counts_the_people_with_it_and_not_their_episodes(episodic):
    cases = "select arg_max(value, year) from forecast_total where scenario = 'baseline' and measure = 'cases_of_b'"
    headline = chronic_db.query(episodic, "select value from headline where measure like 'people aged % with b in %'")
    assert headline["value"].to_list() == [value(episodic, cases)]


def test_an_episode_lasts_until_recovery_or_death(episodic):
    """Recovery at 0.5 a year alone would give two years. Deaths shorten that."""
    with_it = MIXED.generation("female")[:, MIXED.has["b"]].sum(axis=1) / MIXED.generation("female")[40 * TICKS].sum()
    years_with = with_it[AGES > 40].sum() / TICKS
    episodes = MIXED.lifetime("female", 40, {})["new_cases_of_b"] + with_it[40 * TICKS]
    assert value(episodic, BASELINE, "episode_length_of_b") == pytest.approx(years_with / episodes, rel=0.01)


def test_lifetime_risk_is_of_ever_having_it_and_incidence_counts_those_who_die_at_once(episodic):
    moves, deaths = MIXED.rates("female", (), None)
    generation, first = MIXED.generation("female"), 40 * TICKS
    for bit, (name, illness) in enumerate(MIXED.illnesses.items()):
        free = ~MIXED.has[name]
        onset = moves[:, bit] * free / (1 - illness.fatal_at_onset)
        never, risk = generation[first] * free / generation[first].sum(), 0
        risk += 1 - never.sum()
        for tick, matrix in enumerate(MIXED.tick_matrices(moves, deaths)[first:], first):
            risk += never @ onset[tick] / TICKS * np.exp(-(onset[tick] + deaths[tick]).mean() / TICKS / 2)
            never = never @ matrix * free
        own = "where scenario = 'baseline' and sex = 'female' and condition = ?"
        assert value(episodic, f"select risk from lifetime_risk {own}", name) == pytest.approx(risk, rel=0.015)
        step = (AGES > 62.5) & (AGES < 67.5)
        rate = (generation * onset)[step].sum() / (generation * free)[step].sum()
        assert value(episodic, f"select rate from incidence {own} and age = 60", name) == pytest.approx(rate, rel=0.02)


def test_the_matrices_move_both_ways_and_years_lost_allow_for_recovery(episodic):
    moves, deaths = MIXED.rates("female", (), None)
    step = np.linalg.multi_dot(MIXED.tick_matrices(moves, deaths)[(AGES > 62.5) & (AGES < 67.5)])
    names = ["healthy", "a", "b", "a+b"]
    rows = chronic_db.query(
        episodic,
        "select from_state, to_state, probability from transition"
        " where scenario = 'baseline' and sex = 'female' and age = 60 and 'dead' not in (from_state, to_state)",
    ).rows()
    assert {("b", "healthy"), ("a+b", "a")} <= {row[:2] for row in rows}
    for start, end, probability in rows:
        assert probability == pytest.approx(step[names.index(start), names.index(end)], abs=0.006), (start, end)
    ahead = MIXED.years_ahead("female", 60)
    for state in names:
        years = value(
            episodic, "select 5 * sum(share) - 2.5 from outlook('female', 60, ?) where state != 'dead'", state
        )
        assert years == pytest.approx(MIXED.years_ahead("female", 62.5)[names.index(state)], rel=0.005), state
    lost = "select years from years_lost where sex = 'female' and age = 60 and state = 'b'"
    assert value(episodic, lost) == pytest.approx(ahead[0] - ahead[2], rel=0.15)


def test_years_lost_to_an_episode_at_the_first_age_are_as_true_as_later(episodic):
    """The first tick is half as long as the others, which must not show."""
    for age in (40, 50):
        ahead = MIXED.years_ahead("female", age)
        lost = value(episodic, "select years from years_lost where sex = 'female' and age = ? and state = 'b'", age)
        assert lost == pytest.approx(ahead[0] - ahead[2], rel=0.02), age


def test_what_if_equals_the_stored_scenarios(episodic):
    calls = {"treat": "'b', recovery := 1.5", "prevent": "'a', incidence := 0.5", "cure": "'a', cure := 0.1"}
    for scenario, call in calls.items():
        gaps = chronic_db.query(
            episodic,
            f"select w.share - p.share as gap from what_if({call}) as w"
            " join projection as p using (subgroup, sex, age, state) where p.scenario = ?",
            [scenario],
        )["gap"]
        assert len(gaps) > 100
        assert gaps.abs().max() < 1e-9
    with pytest.raises(chronic_db.InputError, match="nobody recovers"):
        chronic_db.query(episodic, "from what_if('a', recovery := 2)")


def test_what_if_refuses_a_cure_that_it_cannot_run(episodic, canada):
    with pytest.raises(chronic_db.InputError, match="from 0 to under 1"):
        chronic_db.query(episodic, "from what_if('a', cure := 10)")
    with pytest.raises(chronic_db.InputError, match="Add a scenario with its `cure`"):
        chronic_db.query(canada, "from what_if('cancer', cure := 0.1)")


def test_a_doubtful_rate_of_recovery_widens_onset_and_not_prevalence(episodic):
    """Onset is nearly in proportion to recovery, whose limits are 0.4 and 0.625 about 0.5."""
    low, rate, high = chronic_db.query(
        episodic,
        "select low, rate, high from incidence where scenario = 'baseline' and sex = 'male' and age = 60"
        " and condition = 'b'",
    ).row(0)
    assert (low / rate, high / rate) == pytest.approx((0.8, 1.25), abs=0.06)
    low, high = chronic_db.query(episodic, "select healthy_low, healthy_high from life_expectancy limit 1").row(0)
    assert high - low < 0.1


@pytest.mark.parametrize("scenario", ["baseline", "treat", "prevent", "cure"])
def test_the_forecast_and_its_simulated_lives_have_the_true_years_and_episodes(episodic, tmp_path, scenario):
    until = value(episodic, "select max(year) from forecast_total")
    path = chronic_db.simulate(episodic, 150_000, 1, tmp_path / "lives.parquet", [scenario])
    lives = pl.read_parquet(path)
    alive = lives.filter(pl.col("died").is_null())
    total = "select value from forecast_total where scenario = ? and year = ? and measure = ?"
    for measure, count in (("persons", len(alive)), ("cases_of_b", alive["ends_with_b"].sum())):
        exact = value(episodic, total, scenario, until, measure) / lives["weight"][0]
        assert abs(count - exact) < 3.5 * (count * (1 - count / len(lives))) ** 0.5, measure
    truths = [MIXED.forecast(sex, 40, 2020, until - 1, recovery.OPTIONS.get(scenario, {})) for sex in SEXES]
    episodes = (lives["episodes_of_b"] * lives["weight"]).sum()
    assert episodes == pytest.approx(sum(true["new_cases_of_b"] for true in truths), rel=0.03)
    if scenario != "cure":
        at_once = lives.filter(pl.col("onset_a") == pl.col("died"))
        assert len(at_once) / lives["onset_a"].count() == pytest.approx(0.2, abs=0.02)


def test_with_deaths_by_cause_the_sudden_ones_are_not_laid_on_the_survivors(tmp_path):
    """The cause has the deaths at onset, and whatever more its cases die of than people who are in no such danger."""
    world = World({"a": Illness(0.02, 68, 9, 2.5, 0.15, 4000, fatal_at_onset=0.2)})
    tables = []
    for sex in SEXES:
        (moves, deaths), people = world.rates(sex, (), None), BIRTHS * world.generation(sex) / TICKS
        other_causes = deaths[:, 0] - moves[:, 0, 0] * 0.2 / 0.8
        columns = {"deaths": (people * (deaths - other_causes[:, None])).sum(axis=1), "population": people.sum(axis=1)}
        by_age = {name: ticks.reshape(-1, TICKS).sum(axis=1)[:105] for name, ticks in columns.items()}
        tables.append(pl.DataFrame({"sex": sex, "age": range(105), "cause": "I21"} | by_age))
    pl.concat(tables).write_csv(tmp_path / "causes.csv")
    condition = {"yes": "a = 1", "no": "a = 0", "causes": ["I21"], "fatal_at_onset": 0.2}
    programme = {"changes": [{"condition": "a", "incidence": 0.5}]}
    keys = forecast_keys(40, 2020, 2029) | {"stationary.ages": [40, 89], "scenarios.p": programme}
    keys |= {"conditions.a": condition, "deaths": DEATHS | {"files": ["causes.csv"], "years": [2010, 2020]}}
    db = worth.build(tmp_path, world, keys)
    assert value(db, "select mortality from stationary_setting") == "cause"
    gain = "select avg(change) from scenario_effect where scenario = 'p' and measure = 'years'"
    assert value(db, gain) == pytest.approx(worth.true_lifetime_gains(world, 40, programme)["years"], rel=0.02)
    true = worth.true_forecast_gains(world, 40, 2020, 2029, {"p": programme})["p"]["years"]
    gain = "select sum(change) from forecast_total where scenario = 'p' and measure = 'health_adjusted_years'"
    assert value(db, gain) == pytest.approx(true, rel=0.03)


def test_poor_health_in_a_panel_is_found_within_a_tenth(tmp_path, real):
    for row in recovery.hrs(tmp_path, real):
        ratios = {name: ratio for name, ratio in row.items() if name not in ("recovery", "sex")}
        assert len(ratios) == 4
        assert ratios == pytest.approx(dict.fromkeys(ratios, 1), abs=0.1)


@pytest.mark.parametrize(
    ("illness", "stated", "code"),
    [
        (Illness(0.3, 45, -15, 1.2, 0, 0, recovery=0.5), {"recovery": 0.005}, "recovery_too_low"),
        (Illness(0.05, 45, 15, 1.2, 0, 0), {"fatal_at_onset": 0.7}, "fatal_too_high"),
    ],
)
def test_a_number_that_the_data_cannot_bear_is_warned_of_and_the_true_one_is_not(tmp_path, illness, stated, code):
    world, keys = World({"a": illness}), {"stationary.ages": [30, 79]}
    assert not findings(worth.build(tmp_path, world, keys), code)
    said = findings(worth.build(tmp_path, world, keys | {f"conditions.a.{key}": stated[key] for key in stated}), code)
    assert [(row["place"], row["severity"]) for row in said[:1]] == [("a", "warning")]


def test_a_rate_of_recovery_beyond_all_onset_is_refused_with_one_that_works(tmp_path):
    world = World({"a": replace(BRIEF.illnesses["a"], recovery=0.2)})
    with pytest.raises(chronic_db.InputError, match=r"cannot bear so high a rate.*up to about ([\d.]+):") as error:
        worth.build(tmp_path, world, {"stationary.ages": [30, 79], "conditions.a.recovery": 20})
    most = float(str(error.value).split("up to about ")[1].split(":")[0])
    worth.build(tmp_path, world, {"stationary.ages": [30, 79], "conditions.a.recovery": 0.9 * most})


@pytest.mark.quick
@pytest.mark.parametrize(
    ("keys", "words"),
    [
        ({"conditions.cancer.recovery": 0.1, "stationary.mortality": "ras"}, "has no place for it"),
        ({"conditions.cancer.recovery": -1}, r"\[conditions.cancer\] recovery"),
        ({"conditions.cancer.fatal_at_onset": 20}, r"\[conditions.cancer\] fatal_at_onset"),
        ({"conditions.cancer.recovery": 0.1, "conditions.cancer.age_at_onset": "age"}, "does not show the trend"),
        ({"conditions.cancer.recovery": 0.1, "conditions.diabetes.requires": "cancer"}, "later stage alone"),
        ({"scenarios.p.changes": [{"condition": "cancer", "recovery": 2}]}, "cancer has none"),
    ],
)
def test_keys_that_cannot_be_used_are_named(project, keys, words):
    with pytest.raises(chronic_db.InputError, match=words):
        project.check(RATIOS | keys)


def test_ever_and_still_give_the_risk_of_one_and_the_years_of_the_other(tmp_path):
    """As the cookbook has it. Only people who have ever had it can have it now, and they often relapse."""
    world = World(
        {
            "a": Illness(0.006, 30, 10, 1.0, 0, 0),
            "b": Illness(0.3, 0, 10, 1.5, 0.1, 1000, requires="a", recovery=0.25),
        }
    )
    programme = {"changes": [{"condition": "b", "recovery": 1.5}]}
    assert_true(worth.stationary_worth(tmp_path, world, 5, programmes={"treat": programme}), 0.02)


def test_the_cookbooks_rate_of_recovery_is_the_true_one_if_nobody_relapses(tmp_path):
    world = World({"a": Illness(0.006, 30, 10, 1.0, 0, 0), "b": Illness(0.04, -100, 10, 1.0, 0, 0, requires="a")})
    db = worth.build(tmp_path, world, {"stationary.ages": [30, 79]})
    among_all = (
        "select rate from incidence where scenario = 'baseline' and sex = 'male' and age = 50 and condition = 'b'"
    )
    active = (
        "select sum(fitted) filter (state = 'a') / sum(fitted) filter (state in ('a', 'healthy'))"
        " from prevalence where sex = 'male' and age in (50, 55)"
    )
    assert value(db, among_all) / value(db, active) == pytest.approx(0.04, rel=0.02)
