"""A scenario's factors on death rates, a state's health, and who takes part in a programme, by hand."""

from types import SimpleNamespace

import numpy as np
import polars as pl
import pytest

from chronic_db.policy.factors import Factors, changed_deaths
from chronic_db.policy.ledger import state_health
from chronic_db.policy.moments import Moments
from chronic_db.study.policy_keys import Change
from tests.support import RATIOS

pytestmark = pytest.mark.quick

RATES = [10, 30, 50, 60]  # of the healthy, of those with a, with b, and with both


@pytest.mark.parametrize(
    ("rates", "factors", "expected"),
    [
        (RATES, {"on_excess": [0.5, 1]}, [10, 20, 50, 55]),
        (RATES, {"on_excess": [0.5, 0]}, [10, 20, 10, 20]),
        (RATES, {"on_deaths": [0.5, 0.8]}, [10, 15, 40, 24]),
        (RATES, {"on_other_deaths": 0.7}, [7, 27, 47, 57]),
        (RATES, {"on_excess": [0.5, 1], "on_other_deaths": 0.7, "on_deaths": [1, 0.5]}, [7, 17, 23.5, 26]),
        # Where a protects, doubling what it adds would give 10, 2, 50 and -10.
        ([10, 6, 50, 20], {"on_excess": [2, 1]}, [10, 6, 50, 10]),
    ],
)
def test_death_rates_under_a_scenario(rates, factors, expected):
    stated = vars(Factors.ones((), 2)) | {name: np.array(factor, float) for name, factor in factors.items()}
    assert changed_deaths(np.array(rates, float), Factors(**stated)) == pytest.approx(expected)


def test_disability_weights_multiply():
    weights = {name: SimpleNamespace(disability_weight=weight) for name, weight in (("a", 0.2), ("b", 0.5))}
    assert state_health(SimpleNamespace(conditions=weights), ["a", "b"]) == pytest.approx([1, 0.8, 0.5, 0.4])


def test_changes_to_rates_share_their_participants_and_moves_add_theirs(project):
    levels = [pl.read_csv(project.folder / "survey.csv").with_columns(habit=level) for level in range(4)]
    project.survey(pl.concat(levels).with_columns(id=pl.int_range(pl.len())))
    rates = [
        {"condition": name, "incidence": 0.999, "coverage": share}
        for name, share in (("cancer", 0.2), ("diabetes", 0.3))
    ]
    moves = [{"factor": "habit", "from": level, "to": 0, "share": 0.8} for level in (1, 2)]
    programmes = {"rates": rates, "moves": moves, "both": rates + moves}
    scenarios = {name: {"participant_cost": 1, "changes": changes} for name, changes in programmes.items()}
    factor = {"level": "habit", "reference": 0, "relative_risk": {"cancer": dict.fromkeys("123", 1.001)}}
    project.build(RATIOS | {"risk_factors.habit": factor, "scenarios": scenarios})
    of = "select value from scenario_effect where scenario = ? and measure = ? and sex = 'male'"
    taking_part = [project.value(of, name, "programme_cost") / project.value(of, name, "years") for name in programmes]
    assert taking_part == pytest.approx([0.3, 0.4, 0.4])


def test_a_lag_runs_from_the_first_age_for_those_who_join_a_forecast_later():
    """Twenty years into a programme for all ages, the model has had somebody of 42 for only two of them."""
    moments = Moments.at(np.array([42.0, 55.0, 70.0]), np.array(20.0), first_age=40, years=(2020, 2050))
    for_all_ages, from_50 = (Change(condition="a", incidence=0.5, ages=ages) for ages in ([0, 110], [50, 110]))
    assert moments.years_under(for_all_ages).tolist() == [2, 15, 20]
    assert moments.years_under(from_50).tolist() == [-8, 5, 20]
