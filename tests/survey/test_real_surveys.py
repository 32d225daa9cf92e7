"""NHANES and the CCHS, as their publishers issue them."""

import csv
import shutil

import pytest

import chronic_db
from benchmarks.validation import real_data
from chronic_db.paths import DATA
from chronic_db.pipeline.references import estimate
from chronic_db.study.reference_ratios import reference_odds, reference_ratios
from tests.support import findings, value


@pytest.fixture(scope="module")
def pooled(reference, tmp_path_factory):
    db = tmp_path_factory.mktemp("nhanes") / "nhanes.duckdb"
    return chronic_db.build(reference / "studies" / "nhanes.toml", reference / "real" / "nhanes", db, False)


@pytest.fixture(scope="module")
def downloaded(real, tmp_path_factory):
    """A folder as `download` would leave it."""
    folder = tmp_path_factory.mktemp("downloaded")
    for path in [*(real / "nhanes").iterdir(), *(real / "life_tables").glob("Table0*")]:
        (folder / path.name).symlink_to(path)
    return folder


def test_prevalence_and_its_errors_equal_those_of_rs_survey_package(pooled, real):
    gaps = real_data.against_r(pooled.db, real)
    assert gaps["cells"] == 192
    assert gaps["prevalence"] < 1e-9
    assert gaps["se"] < 1e-8


@pytest.mark.parametrize(("sex", "name"), [("male", "mltper_1x1.txt"), ("female", "fltper_1x1.txt")])
def test_baseline_years_are_the_life_tables(pooled, real, sex, name):
    printed = {
        row[1]: row[-1]
        for line in (real / "nhanes" / name).read_text().splitlines()
        if (row := line.split()) and row[0] == "2010"
    }
    rows = chronic_db.query(
        pooled, "select age, years from life_expectancy where scenario = 'baseline' and sex = ? and age < 100", [sex]
    ).rows()
    assert len(rows) == 16
    assert max(abs(years - float(printed[str(age)])) for age, years in rows) < 0.02


def test_infants_are_aged_zero_and_everybody_is_counted(pooled):
    assert value(pooled, "select count(*) from survey_record where age = 0") > 3000
    assert value(pooled, "select (select count(*) from respondent) + sum(people) from exclusion") == 91_351


@pytest.mark.parametrize("wave", "BCDEFGHIJ")
@pytest.mark.measurement
def test_each_wave_builds_alone(reference, tmp_path, wave):
    study = reference / "studies" / "nhanes.toml"
    overrides = real_data.waves_of(study, wave) | {"uncertainty.replicates": 20}
    db = chronic_db.build(study, reference / "real" / "nhanes", tmp_path / "w.duckdb", False, set=overrides)
    assert (
        38
        < value(
            db, "select healthy_years from life_expectancy where scenario = 'baseline' and sex = 'male' and age = 20"
        )
        < 46
    )
    assert not findings(db, "failed_replicates")


@pytest.mark.parametrize(
    ("overrides", "words"),
    [
        ({"stationary.smooth": False}, r"males, \d\d-\d\d to .*too many people in \w+"),
        ({"stationary.ages": [20, 84]}, "age 80 looks top-coded"),
    ],
)
def test_a_single_wave_refuses_what_it_cannot_support(reference, tmp_path, overrides, words):
    study = reference / "studies" / "nhanes.toml"
    with pytest.raises(chronic_db.InputError, match=words):
        chronic_db.build(
            study,
            reference / "real" / "nhanes",
            tmp_path / "w.duckdb",
            False,
            set=real_data.waves_of(study, "J") | overrides,
        )


@pytest.mark.measurement
def test_hazard_ratios_predict_who_dies_in_later_waves(real, tmp_path):
    published, ours = real_data.predicted_deaths(tmp_path, real)
    assert all(0.8 < ours[key] < 1.2 for key in ("0", "1", "2+"))
    assert ours["log loss"] <= 0.143
    assert published["0"] < 0.3


def test_the_shipped_study_builds_from_what_it_downloads(downloaded, tmp_path):
    db = chronic_db.build(
        real_data.NHANES, downloaded, tmp_path / "us.duckdb", False, set={"uncertainty.replicates": 20}
    )
    listed = real_data.NHANES.read_text().partition("[downloads]")[2]
    assert all(f'"{name.removesuffix(".gz")}"' in listed for name in chronic_db.query(db, "from source_file")["file"])
    assert value(db, "select mortality from stationary_setting") == "hazard"
    assert value(db, "select bool_and(low < ratio and ratio < high) from hazard_ratio where age = 60")


def test_the_reference_ratios_are_what_their_command_makes(downloaded):
    """With few replicates, the errors are only roughly the same."""
    hazards, odds = estimate(downloaded, 30)
    shipped = [reference_ratios()[f"nhanes:{row.pop('condition')}"] for row in hazards]
    shipped += [reference_odds()[frozenset(f"nhanes:{row.pop(key)}" for key in ("condition", "other"))] for row in odds]
    assert len(shipped) == len(reference_ratios()) + len(reference_odds())
    for ours, row in zip(shipped, hazards + odds):
        exact = [key for key in row if key != "correlation" and not key.endswith("_se")]
        assert [ours[key] for key in exact] == pytest.approx([row[key] for key in exact], abs=2e-4)
    errors = [ours["level_se"] / row["level_se"] for ours, row in zip(shipped, hazards + odds)]
    assert sum(errors) / len(errors) == pytest.approx(1, abs=0.1)


@pytest.mark.parametrize("names", [["diabetes"], ["heart_disease", "diabetes", "hypertension"]])
@pytest.mark.measurement
def test_a_reference_ratio_is_what_the_deaths_give_for_just_the_studys_conditions(downloaded, tmp_path, names):
    """The same ratio adjusted for eight conditions is nearly a third lower than for diabetes alone."""
    keys, found = {"stationary.conditions": names, "uncertainty.replicates": 0}, []
    for given in ({}, {f"conditions.{name}.hazard_ratio": f"nhanes:{name}" for name in names}):
        study = DATA / "hazard_ratios" / "nhanes.toml"
        db = chronic_db.build(study, downloaded, tmp_path / "r.duckdb", False, set=keys | given)
        found.append(chronic_db.query(db, "select ratio from hazard_ratio where age = 70 order by condition")["ratio"])
    assert found[1].to_list() == pytest.approx(found[0].to_list(), rel=0.07)


def test_deaths_by_cause_are_read_from_a_wonder_export_as_it_comes(real, tmp_path):
    overrides = {"stationary": {"ages": [20, 79], "mortality": "cause", "conditions": ["cancer", "diabetes"]}}
    overrides |= {
        "life_table.year": 2010,
        "uncertainty.replicates": 0,
        "cohort.until": 2020,
        "cohort.holdout_after": 2010,
    }
    db = chronic_db.build(
        DATA / "nhanes" / "nhanes_cohort.toml", real / "nhanes", tmp_path / "c.duckdb", False, set=overrides
    )
    with (real / "nhanes" / "cod113-gender-5yr.txt").open(encoding="latin1") as file:
        (row,) = (
            row
            for row in csv.reader(file, delimiter="\t")
            if row[2:3] == ["GR113-019"] and row[4:6] == ["65-69", "Male"]
        )
    ours = value(
        db,
        "select avg(f.rate) * (select sum(prevalence) from condition_prevalence where sex = 'male' and age = 65 and"
        " condition = 'cancer')"
        " from case_fatality f where sex = 'male' and age between 65 and 69 and condition = 'cancer'",
    )
    assert ours == pytest.approx(int(row[7]) / int(row[8]), rel=0.12)  # fatality times prevalence is the death rate
    assert value(db, "select min(ratio) from mortality_ratio where state = 'cancer' and age between 50 and 70") > 2


@pytest.mark.measurement
def test_nine_waves_give_incidence_near_outside_evidence(real, tmp_path):
    db = real_data.build_cohort(tmp_path, real, 0)
    for row in real_data.diabetes_against_recall(db, real):
        assert row["estimated"] == pytest.approx(row["recalled"], rel=0.2)
    # Respondents also report the common skin cancers that the registry omits.
    assert 1.1 < value(db, "select avg(ratio) from incidence_check where age between 50 and 69") < 1.5
    for row in real_data.oldest_at_the_start(db):
        assert all(abs(row[f"{sex}, forecast"] - row[f"{sex}, survey"]) < 6 for sex in ("men", "women")), row
    assert real_data.single_waves(tmp_path, real, db, ["cohorts"])[0]["ratio"] == pytest.approx(1, abs=0.12)
    assert chronic_db.query(db, "select distinct year, fitted_to from holdout").rows() == [(2018, 2010)]
    overall = real_data.skill(db)[-1]
    assert overall["model"] < overall["static"]


def test_the_papers_own_survey_files_build_with_their_four_services(real, tmp_path):
    kept = nights = 0
    for name, e in (("cchs2005_sample.csv", "E"), ("cchs2007_2008_sample.csv", "")):
        shutil.copyfile(real / "cchs" / name, tmp_path / name)
        with (tmp_path / name).open() as file:
            for row in csv.DictReader(file):
                cancer, ever, heart, stroke, diabetes = (
                    row[f"CCC{e}_{item}"] for item in ("131", "31A", "121", "151", "101")
                )
                known = all(
                    "1" in pair or pair == ("2", "2")
                    for pair in ((cancer, ever), (heart, stroke), (diabetes, diabetes))
                )
                if known and 4 <= int(row[f"DHH{e}GAGE"]) <= 15:
                    kept += 1
                    nights += int(row[f"HCU{e}G01A"]) if int(row[f"HCU{e}G01A"]) < 96 else 0
    shutil.copyfile(DATA / "canada" / "life_table.csv", tmp_path / "life_table.csv")
    db = chronic_db.build(
        DATA / "cchs" / "cchs.toml", tmp_path, tmp_path / "cchs.duckdb", False, set={"uncertainty.replicates": 10}
    )
    assert chronic_db.query(db, "select count(*), sum(services[1]) from respondent").row(0) == (kept, nights)
    assert value(db, "select count(distinct service) from utilization where amount > 0") == 4
