"""Real tables as their publishers issue them, against figures read from the same files in another way."""

import fastexcel
import polars as pl
import pytest

import chronic_db
from benchmarks.validation import published_tables
from tests.support import findings


def in_canada(path):
    lines = [line for line in path.read_text(encoding="cp1252").splitlines() if "'50-64'" in line and "Canada" in line]
    rows = pl.read_csv("\n".join(lines).encode(), has_header=False, infer_schema=False).rows()
    return {(row[3][:-1].lower(), int(row[4]) + 0.5): float(row[5]) / 100 for row in rows if row[3] != "Both sexes"}


def in_germany(path):
    rows = pl.read_csv(path, infer_schema=False).filter(
        Variable="KHdiabB12", Altersgruppe="45 - 64 Jahre", Bildungsgruppe="Gesamt"
    )
    return {
        (sex, 2020): float(rows.filter(Gender=word)["Percent"].item()) / 100
        for sex, word in (("male", "Männer"), ("female", "Frauen"))
    }


def in_australia(path):
    found = {}
    for year, name in ((2015, "abs_nhs_2014-15.xls"), (2018, "abs_nhs_2017-18.xls")):
        book = fastexcel.read_excel(path.with_name(name))
        for sex, number in (("male", 7), ("female", 11)):
            rows = pl.DataFrame(book.load_sheet(number, header_row=None, dtypes="string")).rows()
            (row,) = (row for row in rows if (row[0] or "").startswith("Total diabetes"))
            found[sex, year] = float(row[6]) / 100
    return found


def in_italy(path):
    rows = pl.read_csv(path).filter(measure_id=5, metric_name="Rate", age_name="50-54 years", cause_id=976)
    return {("both", 2019.5): rows["val"].item() / 1e5}


def in_ontario(path):
    rows = pl.read_csv(path).filter(pl.col("Age Group") == "50-59", pl.col("Sex") != "all")
    cells = rows.unpivot(index=["Sex", "Age Group"]).rows()
    return {({"M": "male", "F": "female"}[sex], int(year[:4]) + 0.5): figure / 100 for sex, _, year, figure in cells}


# By study: its file, the other reader, and the condition and the first age of the band that it reads.
CHECKS = {
    "ccdss_diabetes": ("ccdss_diabetes.csv", in_canada, "diabetes", 50),
    "ccdss_mood": ("ccdss_mood_anxiety.csv", in_canada, "mood", 50),
    "rki": ("rki_geda_2019.csv", in_germany, "diabetes", 45),
    "abs": ("abs_nhs_2014-15.xls", in_australia, "diabetes", 55),
    "gbd": ("gbd_italy_2019.csv", in_italy, "diabetes", 50),
    "ontario": ("ontario_asthma_prevalence.csv", in_ontario, "asthma", 50),
}


def built(folder, real, name):
    db = published_tables.build(folder, real, published_tables.studies(real)[name])
    assert not findings(db, "prevalence_unit") + findings(db, "contradictory_rows") + findings(db, "far_from_curve")[1:]
    rows = chronic_db.query(db, "from published_prevalence")
    assert (rows["fitted"] - rows["prevalence"]).abs().mean() < 0.1 * rows["prevalence"].mean()
    return rows


@pytest.mark.parametrize("name", CHECKS)
def test_each_builds_as_it_stands_with_its_own_figures(tmp_path, real, name):
    file, other_reader, condition, age = CHECKS[name]
    rows = built(tmp_path, real, name).filter(condition=condition, age=age)
    found = {(sex, year): share for sex, year, share in rows.select("sex", "year", "prevalence").rows()}
    assert found == pytest.approx(other_reader(real / "prevalence" / file))


def test_so_does_an_r_file(tmp_path, real):
    """R prints 16 bands for each of 20 years, and the model takes the 14 from 20 on."""
    rows = built(tmp_path, real, "france")
    assert len(rows) == 14 * 20 * 2
    assert rows.filter(sex="female", year=2024.5, age=85).select("last_age", "prevalence").row(0) == (
        110,
        pytest.approx(0.699),
    )


def test_a_table_of_incidence_is_refused(tmp_path, real):
    keys = published_tables.studies(real)["ontario"] | {"prevalence.0.files": "ontario_asthma_incidence.csv"}
    with pytest.raises(chronic_db.InputError, match="not of prevalence"):
        published_tables.build(tmp_path, real, keys)


@pytest.mark.measurement
def test_a_survey_cut_down_to_tables_keeps_its_healthy_years(tmp_path, real):
    records, tables, apart = published_tables.nhanes_as_tables(tmp_path, real, published_tables.FOUR)
    for measure in ("healthy, men", "healthy, women"):
        assert tables[measure] == pytest.approx(records[measure], abs=0.5)
        assert apart[measure] < records[measure] - 1


def test_a_register_in_bands_of_15_years_gives_its_recorded_incidence(tmp_path, real):
    for row in published_tables.denmark_in_bands(tmp_path, real):
        assert list(row.values())[1:] == pytest.approx([1] * 4, abs=0.1)
    (verdict,) = chronic_db.query(tmp_path / "study.duckdb", "from forecast_verdict").to_dicts()
    assert verdict["model_error"] < verdict["static_error"] / 2
