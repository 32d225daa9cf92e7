"""Which condition brings on which: `raises`, `requires`, and what is said when a study has neither."""

from dataclasses import replace

import numpy as np
import polars as pl
import pytest
from hypothesis import given
from hypothesis import strategies as st

import chronic_db
from benchmarks.validation import worth
from benchmarks.validation.continuous import Illness, World, forecast_keys
from benchmarks.validation.worth import ENTANGLED, STAGED
from chronic_db.policy.direction import Direction
from chronic_db.states import containment, shares
from chronic_db.stationary.stated_effects import directed_chances
from chronic_db.stationary.turns import chances_from_pull, take_turn
from tests.support import RATIOS, findings, value

BOTH = forecast_keys(40, 2020, 2034) | {"stationary.ages": [40, 89]}
HALVED = {"changes": [{"condition": "a", "incidence": 0.5}]}
HARMLESS, LETHAL = Illness(0.02, 52, 10, 1, 0, 0), Illness(0.02, 66, 9, 2.5, 0.2, 5000)


def effects(db):
    rows = chronic_db.query(db, "select model, other, condition, ratio, basis from onset_effect").rows()
    return {row[:3]: row[3:] for row in rows}


@pytest.fixture(scope="module")
def entangled(tmp_path_factory):
    return worth.build(tmp_path_factory.mktemp("entangled"), ENTANGLED, BOTH | {"scenarios.p": HALVED})


@pytest.mark.parametrize("model", ["stationary", "cohort"])
def test_the_effect_back_and_the_other_pairs_are_the_true_ones(entangled, model):
    true = {"ab": (3, "stated"), "ba": (1.2, "solved"), "ac": (1.3, "assumed"), "ca": (1.3, "assumed")}
    for (cause, consequence), (ratio, basis) in (true | {"bc": (1, "assumed")}).items():
        assert effects(entangled)[model, cause, consequence] == (pytest.approx(ratio, rel=0.03), basis)


def test_the_database_shows_the_stated_effect_and_prevention_spares_the_true_cases(entangled):
    rate = "select rate from state_incidence(?) where condition = 'b' and sex = 'male' and age = 60 and year = 2015"
    assert value(entangled, rate, "a") / value(entangled, rate, "healthy") == pytest.approx(3)
    moves = chronic_db.query(entangled, "from matrix('male', 40)").rows_by_key("from_state", named=True, unique=True)
    assert moves["a"]["a+b"] / moves["healthy"]["b"] == pytest.approx(3, rel=0.05)
    spared = "select avg(change) from scenario_effect where scenario = 'p' and measure = 'risk_of_b'"
    true = worth.true_lifetime_gains(ENTANGLED, 40, HALVED)["new_cases_of_b"]
    assert value(entangled, spared) == pytest.approx(true, rel=0.02)


def test_simulated_lives_keep_to_the_stages(tmp_path):
    db = worth.build(tmp_path, STAGED, BOTH | {"scenarios.p.changes": [{"condition": "a", "incidence": 0}]}, 4000)
    assert not value(db, "select max(share) from projection where state = 'b'")
    assert not value(db, "select max(probability) from transition where from_state = 'healthy' and to_state = 'b'")
    assert not findings(db, "nested_conditions")
    lives = pl.read_parquet(chronic_db.simulate(db, 50_000, 1, tmp_path / "lives.parquet"))
    staged = lives.filter(pl.col("onset_b").is_not_null(), entry_state="healthy")
    assert set(staged["scenario"]) == {"baseline"}
    assert (staged["onset_a"] <= staged["onset_b"]).all(ignore_nulls=False)
    new = "select sum(persons) from forecast where scenario = 'baseline' and year = 2034 and condition = 'b'"
    ill = pl.col("entry_state").str.contains("b") | (pl.col("onset_b").fill_null(9999) < 2034)
    found = lives.filter(ill, pl.col("died").fill_null(9999) > 2034, scenario="baseline")["weight"].sum()
    assert found == pytest.approx(value(db, new), rel=0.05)


@pytest.mark.parametrize(("effect", "through"), [(2.5, 1), (1, 0)])
def test_the_part_of_a_gain_that_comes_through_other_conditions(tmp_path, effect, through):
    """A cause that is harmless in itself gains only through its consequence, and one that causes nothing never does."""
    cause = replace(HARMLESS, raises={"b": effect}, hazard_ratio=1 if through else 2)
    db = worth.build(tmp_path, World({"a": cause, "b": LETHAL}), BOTH | {"scenarios.p": HALVED})
    found = chronic_db.query(db, "select share from knock_on where scenario = 'p' and measure = 'years'")["share"]
    assert found.to_list() == pytest.approx([through] * 2, abs=0.05)
    assert not findings(db, "direction_assumed")


@pytest.mark.quick
def test_a_later_stage_is_part_of_the_direct_gain(tmp_path):
    db = worth.build(tmp_path, STAGED, {"stationary.ages": [40, 89]})
    through = "select share from knock_on where scenario = ? and measure = 'years'"
    assert value(db, through, "half_a_incidence") == pytest.approx(0, abs=0.005)


@pytest.mark.parametrize(("effect", "severity"), [(2.5, "warning"), (1.1, "note")])
def test_a_direction_that_is_assumed_is_said_to_be(tmp_path, effect, severity):
    keys = World({"a": replace(HARMLESS, raises={"b": effect}), "b": LETHAL}).write(tmp_path)
    db = chronic_db.build(tmp_path / "study.toml", report=False, set=keys | {"stationary.ages": [40, 89]})
    (finding,) = findings(db, "direction_assumed")
    assert finding["severity"] == severity
    assert "% for “Half the incidence of a”" in finding["message"]
    assert effects(db)["stationary", "a", "b"][0] == pytest.approx(effects(db)["stationary", "b", "a"][0], rel=0.02)


def test_an_effect_by_age_with_limits_and_one_that_the_surveys_cannot_bear(tmp_path):
    world = World({"a": replace(HARMLESS, raises={"b": 2}), "b": LETHAL})
    stated = {"50": {"value": 6, "low": 4, "high": 8}, "70": 3}
    db = worth.build(tmp_path, world, BOTH | {"conditions.a.raises.b": stated, "scenarios.p": HALVED})
    assert "must protect against it" in findings(db, "direction_strained")[0]["message"]
    of_age = "select with_other from pair_effect where sex = 'male' and condition = 'b' and age = 59"
    assert value(db, of_age) == pytest.approx(6 * 0.5 ** (9.5 / 20))
    moved = "select at_high > at_low from sensitivity where scenario = 'p' and model = 'cohort'"
    assert value(db, moved)


@pytest.mark.quick
def test_a_condition_never_seen_alone_is_noticed_and_a_few_who_are_get_counted(tmp_path):
    keys = STAGED.write(tmp_path, 5000) | {"stationary.ages": [40, 89]}
    found = chronic_db.check(tmp_path / "study.toml", set=keys)["findings"].filter(check="nested_conditions")
    assert found["place"].to_list() == ["b"]
    assert 'add requires = "a" to [conditions.b]' in found["message"][0]

    with (tmp_path / "2020.csv").open("a") as cells:
        cells.write("60,3,1,0,male\n")
    for force in (True, False):  # the second build takes the records from the first
        keys |= {"conditions.b.requires": "a", "title": str(force)}
        db = chronic_db.build(tmp_path / "study.toml", report=False, force=force, set=keys)
        assert findings(db, "requires")[0]["message"].startswith("3 of its")
        assert not value(db, "select count(*) from respondent where state = 'b'")


@pytest.mark.quick
@pytest.mark.parametrize(
    ("keys", "words"),
    [
        ({"conditions.cancer.raises.diabtes": 2}, r"\[conditions.cancer\] raises: .*Did you mean diabetes"),
        ({"conditions.cancer.raises.cancer": 2}, "cannot bring itself on"),
        ({"conditions.cancer.raises.diabetes": 0}, r"\[conditions.cancer.raises\] diabetes: it should be greater"),
        ({"conditions.cancer.raises.diabetes": 2, "conditions.diabetes.raises.cancer": 1}, "states the effect back"),
        ({"conditions.cancer.requires": "diabetes", "conditions.diabetes.requires": "cancer"}, "require itself"),
        ({"conditions.cancer.requires": "diabetes", "conditions.diabetes.raises.cancer": 2}, "stages of one"),
        ({"conditions.cancer.requires": "gout"}, r"\[conditions.cancer\] requires: there is no condition `gout`"),
        ({"conditions.cancer.requires": "diabetes", "stationary.mortality": "ras"}, "published method, has no direc"),
    ],
)
def test_a_direction_that_cannot_be_is_refused(project, keys, words):
    with pytest.raises(chronic_db.InputError, match=words):
        project.check(RATIOS | keys)


def after_onset(people, chances, order):
    people = people.copy()
    for bit in order:
        take_turn(people, chances[..., bit, :], bit)
    return people


@pytest.mark.quick
@given(st.integers(2, 5), st.integers(0, 2**32 - 1))
def test_turns_give_the_flows_of_ras_and_a_stated_effect_keeps_their_margins(n, seed):
    random = np.random.default_rng(seed)
    counts = np.array([state.bit_count() for state in range(2**n)])
    pull, people = 0.02**counts * random.uniform(0.8, 1.25, (1, 2**n)), random.uniform(0.5, 1, (1, 2**n))
    order, flows = random.permutation(n), shares(containment(2**n) * pull)
    np.testing.assert_allclose(after_onset(np.eye(2**n), chances_from_pull(pull, order), order), flows)

    chances = directed_chances(pull, people, order, Direction(n, {(0, 1): 1.4}, []), np.full((1, n, n), 1.4))
    np.testing.assert_allclose(after_onset(people, chances, order), people @ flows)
    rates = -np.log1p(-chances[0, 1])
    np.testing.assert_allclose(rates[1::4] / rates[0::4], 1.4, rtol=1e-6)
