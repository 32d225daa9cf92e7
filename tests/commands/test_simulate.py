"""Individual lives, against the exact forecast."""

import polars as pl
import pytest

import chronic_db
from tests.support import NAMES, command, value


@pytest.fixture(scope="module")
def lives(both_models, tmp_path_factory):
    path = tmp_path_factory.mktemp("lives") / "lives.parquet"
    return pl.read_parquet(chronic_db.simulate(both_models, 300_000, 1, path, ["baseline", "diabetes_prevention"]))


@pytest.mark.parametrize("scenario", ["baseline", "diabetes_prevention"])
@pytest.mark.parametrize("year", [2013, 2020, 2033])
def test_the_mean_of_many_lives_is_the_exact_forecast(both_models, lives, scenario, year):
    present = lives.filter(
        pl.col("scenario") == scenario, pl.col("entry_year") <= year, pl.col("died").fill_null(9999) > year
    )
    has = {
        name: pl.col("entry_state").str.contains(name) | (pl.col(f"onset_{name}").fill_null(9999) < year)
        for name in NAMES
    }
    counts = {"persons": len(present), "several": len(present.filter(pl.sum_horizontal(has.values()) > 1))}
    counts |= {f"cases_of_{name}": len(present.filter(chosen)) for name, chosen in has.items()}
    weight, own = lives["weight"][0], "where scenario = ? and year = ?"
    exact = {
        measure: value(both_models, f"select value from forecast_total {own} and measure = ?", scenario, year, measure)
        for measure in counts
    }
    counts["pair"] = len(present.filter(has["cancer"], has["diabetes"]))
    exact["pair"] = value(
        both_models,
        f"select sum(persons) from forecast_combination {own} and conditions = 'cancer+diabetes'",
        scenario,
        year,
    )
    for measure, count in counts.items():
        assert abs(count - exact[measure] / weight) < 3.5 * (count * (1 - count / 300_000)) ** 0.5, measure


def test_scenarios_share_their_random_numbers(lives):
    paired = lives.filter(scenario="baseline").join(lives.filter(scenario="diabetes_prevention"), on="person")
    assert len(paired) == 300_000
    # Entrants have been under the programme for half a year, so a few of them come in another state.
    assert 0 < len(paired.filter(pl.col("entry_state") != pl.col("entry_state_right"))) < 300
    paired = paired.filter(pl.col("entry_state") == pl.col("entry_state_right"))
    spared = paired.filter(pl.col("onset_diabetes").is_null())
    assert spared["died"].equals(spared["died_right"], check_names=False)
    assert paired.filter(pl.col("onset_diabetes_right") < pl.col("onset_diabetes")).is_empty()
    assert lives.filter(pl.col("onset_cancer") > pl.col("died")).is_empty()


def test_the_command_repeats_for_a_seed_and_spares_other_files(both_models, canada, tmp_path):
    for name, seed in (("a", 1), ("b", 1), ("c", 2)):
        assert (
            command(
                "simulate",
                both_models.db,
                "--people",
                500,
                "--seed",
                seed,
                "--scenario",
                "baseline",
                "--out",
                tmp_path / name,
            ).returncode
            == 0
        )
    first, second, third = (pl.read_parquet(tmp_path / name) for name in "abc")
    assert first.equals(second)
    assert not first.equals(third)
    with pytest.raises(chronic_db.InputError, match="left alone"):
        chronic_db.simulate(both_models, 10, 1, both_models.db)
    with pytest.raises(chronic_db.InputError, match="no forecast"):
        chronic_db.simulate(canada, 10, 1, tmp_path / "d")
