"""A shared copy holds the results, and nobody's record."""

import shutil

import duckdb
import numpy as np
import polars as pl
import pytest
from hypothesis import given
from hypothesis import strategies as st

import chronic_db
from chronic_db.states import bits
from chronic_db.store.suppression import hidden_in_group, hidden_states
from tests.support import RATIOS, Project, command, people, value

MARKER = b"Zq7marker"
KEYS = ["subgroup", "sex", "age", "state"]


@pytest.fixture(scope="module")
def study(tmp_path_factory):
    project = Project(tmp_path_factory.mktemp("private_folder"))
    marked = pl.format("{}{}", pl.lit(MARKER.decode()), pl.col("id").hash())
    region = pl.when(pl.col("id") > 30).then(pl.col("id") % 2)
    project.survey(
        people(40_000).with_columns(
            id=marked, cluster=marked, region=region, cancer=pl.when(pl.col("id") > 2).then("cancer")
        )
    )
    project.edit("survey.csv", str(project.folder / "survey.csv"))
    project.write("survey.csv", (project.folder / "survey.csv").read_text() + "Source: made up\n")
    project.build(
        RATIOS | {"columns.subgroup": "region", "columns.cluster": "cluster", "services.visits": "doctor_visits"}
    )
    with duckdb.connect(project.db) as connection:
        connection.execute(
            "create table my_people as from respondent; create table dropped as from respondent; checkpoint; drop"
            " table dropped;"
            "create schema mine; create sequence mine.n; create table mine.a (id varchar primary key default"
            " nextval('mine.n'));"
            "create table mine.b (id varchar references mine.a (id)); insert into mine.a select id from respondent;"
            "create type who as enum (select id from respondent); create macro first_id() as 'Zq7marker1';"
            "create table my_prices as select 3 as price; comment on table my_prices is 'Mine'"
        )
    project.copy = project.folder / "public.duckdb"
    project.printed = command("share", project.db, "--out", project.copy, "--keep", "my_prices")
    assert project.printed.returncode == 0, project.printed.stderr
    return project


def test_no_id_or_local_path_is_in_its_bytes_or_its_tables(study):
    assert MARKER in study.db.read_bytes()
    content = study.copy.read_bytes()
    names = chronic_db.describe(study.copy).filter(pl.col("kind").is_in(["table", "view"]))["relation"]
    content += "".join(
        str(chronic_db.query(study.copy, f"from {name}").rows()) for name in names
    ).encode()  # text may be compressed
    assert MARKER not in content
    assert b"private_folder" not in content
    assert set(names) & {
        "respondent",
        "survey_record",
        "tally",
        "cell",
        "wave_prevalence",
        "my_people",
        "my_prices",
    } == {"my_prices"}
    assert "does not protect" in study.printed.stdout


def test_small_cells_are_hidden_and_cannot_be_worked_back(study):
    cells = study.sql("from prevalence").join(
        chronic_db.query(study.copy, "select *, respondents is null as hidden from prevalence"), on=KEYS
    )
    assert cells.filter(pl.col("respondents").is_between(1, 4))["hidden"].all()
    assert cells.filter("hidden").select(pl.col("prevalence_right", "se_right").count()).row(0) == (0, 0)
    assert cells.filter(~pl.col("hidden"))["prevalence"].equals(
        cells.filter(~pl.col("hidden"))["prevalence_right"], check_names=False
    )
    assert 0.1 < cells["hidden"].mean() < 0.9
    groups = (
        cells.filter("hidden", pl.col("respondents") > 0).group_by(KEYS[:3]).agg(pl.len(), pl.col("respondents").sum())
    )
    assert groups["respondents"].min() >= 5
    assert (
        cells.filter(pl.col("subgroup") != "all").group_by(KEYS[1:]).agg(pl.col("hidden").n_unique())["hidden"].max()
        == 1
    )
    assert value(study.copy, "select people from exclusion where reason = 'cancer unknown'") is None
    use = study.sql("from service_use").join(
        chronic_db.query(study.copy, "from service_use"), on=["chain", "age", "mask"]
    )
    expected = use.select(
        pl.when(pl.col("respondents") < 5).then("borrowed_use").otherwise("yearly_use").round_sig_figs(2)
    )
    np.testing.assert_allclose(use["yearly_use_right"], expected.to_series(), atol=0.1)
    assert (use["yearly_use_right"] - use["yearly_use_right"].round_sig_figs(2)).abs().max() < 1e-12
    assert use.select(pl.col("borrowed_use_right", "respondents_right").count()).row(0) == (0, 0)


def test_results_what_if_and_the_report_work_from_the_copy(study):
    for query in ("from scenario_effect", "from what_if('cancer', incidence := 0.3) order by all"):
        np.testing.assert_allclose(
            *(chronic_db.query(db, query).select(pl.selectors.float()).to_numpy() for db in (study.db, study.copy)),
            atol=1e-12,
        )
    page = chronic_db.report(study.copy).read_text()
    assert "suppressed" in page
    assert "private_folder" not in page
    assert chronic_db.describe(study.copy)["description"].null_count() == 0
    assert chronic_db.describe(study.copy, "prevalence")["meaning"].null_count() == 0


def test_a_cohort_models_pair_tables_and_thin_backtests_stay_behind(both_models, tmp_path):
    copy = chronic_db.share(both_models, tmp_path / "copy.duckdb", threshold=60)
    assert not {"pair_table", "smoothed_pair_table", "pair_incidence", "forecast_start"} & set(copy.relations)
    assert value(copy, "select count(observed) < count(*) from holdout")
    assert "Held out" in chronic_db.report(copy).read_text()


def test_an_unsmoothed_model_with_small_cells_is_refused(project):
    project.build({"stationary": {"ages": [20, 79], "step": 10, "smooth": False, "conditions": ["cancer"]}})
    smallest = project.value("select min(respondents) from prevalence where respondents > 0")
    with pytest.raises(chronic_db.InputError, match="smooth = false gives them back"):
        chronic_db.share(project.db, project.folder / "copy.duckdb", smallest + 1)
    assert not (project.folder / "copy.duckdb").exists()
    chronic_db.share(project.db, project.folder / "copy.duckdb", smallest)


def test_neither_kind_of_file_replaces_the_other(study, tmp_path):
    with pytest.raises(chronic_db.InputError, match="full database"):
        chronic_db.share(study.db, study.db)
    with pytest.raises(chronic_db.InputError, match="shared copy"):
        study.build(db=shutil.copy(study.copy, tmp_path))


@given(st.integers(0, 2**32 - 1), st.integers(1, 4), st.sampled_from([2, 4, 8, 16]), st.integers(2, 10))
def test_no_row_of_a_table_gives_a_small_cell_back(seed, rows, states, threshold):
    counts = np.random.default_rng(seed).negative_binomial(1, 0.04, (rows, states))
    hidden = hidden_states(counts, threshold)
    assert not ((counts > 0) & (counts < threshold))[:, ~hidden].any()
    for held in counts[:, hidden] if not hidden.all() else ():
        assert held.sum() == 0 or (held.sum() >= threshold and np.count_nonzero(held) > 1)


# Before adding a name, make sure that no row of it is one person's, and that none gives a small cell back.
SHARED = """
odds_ratio published_prevalence onset_by_year onset_trend two_way_move yearly_recovery yearly_sudden
standardised_prevalence prevalence_trend step_factor chain_factor chain_onset overall_incidence years_lost
forecast_course forecast_factor forecast_migration forecast_skill forecast_verdict case_change
appraisal appraisal_draw appraisal_total assumption attributable exposure risk_factor scenario_move sensitivity
admissible backtest backtest_agreement backtest_equivalence base_mortality broken_view build calibration
case_fatality chain chain_age cohort_incidence cohort_setting condition condition_prevalence exclusion finding fit
flow forecast forecast_combination forecast_death forecast_population forecast_rate forecast_term forecast_total
forecast_utilization hazard_ratio headline holdout holdout_error incidence incidence_check life_expectancy life_table
lifetime_risk marginal matrix measure mortality_ratio move official_population origin outlook pair_calibration path
population population_check prevalence projection regression_solver regression_term relation scenario scenario_change
scenario_effect scenario_factor scenario_onset scenario_step service service_use simulated_prevalence source_file
state stationary_setting study survivor transition utilization wave wave_size what_if
knock_on onset_effect pair_effect yearly_death yearly_factor yearly_onset yearly_origin yearly_turn
gap gap_part inequality standard_prevalence subgroup_forecast subgroup_setting subgroup_share subgroup_sum
acceptability assumed_number budget frontier lifetime_appraisal lifetime_draw lifetime_frontier perfect_information
"""


@pytest.mark.quick
def test_exactly_these_relations_are_shared(both_models, tmp_path):
    copy = chronic_db.share(both_models, tmp_path / "copy.duckdb")
    assert sorted(chronic_db.describe(copy)["relation"]) == sorted(copy.relations) == sorted(SHARED.split())


def test_a_small_survey_keeps_its_national_figures(project):
    frame = people(3000).with_columns(region=pl.col("id") % 6)
    project.survey(frame)
    project.build(RATIOS | {"columns.subgroup": "region"})
    copy = chronic_db.share(project.db, project.folder / "copy.duckdb")
    query = "select sex, age, prevalence from condition_prevalence where subgroup = 'all' and condition = 'diabetes'"
    cases = frame.group_by("sex", age=pl.col("age") // 5 * 5).agg(cases=pl.col("diabetes").sum())
    cells = cases.join(chronic_db.query(copy, query), on=["sex", "age"]).join(project.sql(query), on=["sex", "age"])
    assert cells.filter(pl.col("cases").is_between(1, 4))["prevalence"].count() == 0
    large = cells.filter(pl.col("cases") >= 5)
    assert len(large) > 10
    assert large["prevalence"].to_list() == pytest.approx(large["prevalence_right"].to_list())
    assert value(copy, "select count(*) from standardised_prevalence") >= 4


@given(st.integers(0, 2**32 - 1), st.integers(0, 3), st.sampled_from([0.02, 0.1, 0.4]))
def test_no_small_cell_can_be_solved_from_all_that_is_published(seed, subgroups, rarity):
    """The unknowns are the cells of each subgroup and of the people in none, but for those published as empty."""
    parts = np.random.default_rng(seed).negative_binomial(1, rarity, (subgroups + 1, 8)) * (np.arange(8) != seed % 8)
    has = bits(3).astype(bool)
    chains = np.vstack([np.ones(subgroups + 1), np.eye(subgroups + 1)[:subgroups]]).astype(int)
    of_conditions, of_states = hidden_in_group(chains @ parts, has, 5)
    totals, published = [], []
    for chain, conditions, states in zip(chains, of_conditions, of_states):
        totals.append(np.kron(chain, np.ones(8)))
        sets = [*has.T[~conditions], *~has.T[~conditions], *np.eye(8)[~states]]
        published += [np.kron(chain, one) for one in sets]
    people = parts.ravel()
    assert not any(0 < one @ people < 5 for one in published)

    unknown = ~np.any([np.zeros(len(people)), *(one for one in published if not one @ people)], axis=0)

    def solved(sums):
        equations = np.array(sums)[:, unknown]
        return np.isclose(np.diag(np.linalg.pinv(equations) @ equations), 1)

    newly = solved(totals + published) & ~solved(totals)
    assert not (newly & (people[unknown] > 0) & (people[unknown] < 5)).any()
