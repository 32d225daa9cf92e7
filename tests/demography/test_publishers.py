"""Statistical offices' own files, against their own totals and life expectancies."""

import csv
import io
import zipfile

import numpy as np
import pytest

import chronic_db
from tests.demography.reading import life, population, warnings


@pytest.fixture
def files(real):
    return real / "publishers"


def rows(path, delimiter=","):
    return list(csv.DictReader(path.read_text(encoding="utf-8-sig").splitlines(), delimiter=delimiter))


@pytest.mark.parametrize(
    ("keys", "printed", "within"),
    [
        ({"files": "abs_life_tables_2021_2023.xlsx", "sheet": "Table 9"}, 20.08, 0.02),
        ({"files": "insee_fe_t68.xlsx", "sheet": "2019"}, 19.46, 0.02),
        ({"files": "insee_fe_t68.xlsx", "year": 2019}, 19.46, 0.02),
        ({"files": "insee_fe_t69qmort.xlsx", "years": [2017, 2019]}, 19.46, 0.05),  # the same deaths, by age reached
    ],
)
def test_mens_life_expectancy_at_65(files, keys, printed, within):
    tables = life(files, **keys)
    assert tables.chosen("male").ex[65] == pytest.approx(printed, abs=within)
    assert tables.chosen("female").ex[65] > printed + 2
    assert not warnings(tables)


def test_sheets_are_offered_and_confirmed_by_their_titles(files):
    with pytest.raises(chronic_db.InputError, match=r'"Table 1" \(.*New South Wales.*"Table 9" \([^)]*by Australia—'):
        life(files, files="abs_life_tables_2021_2023.xlsx").chosen("male")
    found = life(files, files="abs_life_tables_2021_2023.xlsx", sheet="Table 1").workspace.findings
    assert any("New South Wales" in finding["message"] for finding in found)


def test_every_year_of_a_workbook_agrees_with_what_it_prints(files):
    tables = life(files, files="insee_fe_t68.xlsx")
    for year in range(1999, 2020):
        printed = tables.series["female", (year, year)].values("ex")[65, 65]
        assert tables.of_year("female", year).ex[65] == pytest.approx(printed, abs=0.05)


def test_united_nations_rates_and_populations(files):
    tables = life(files, files="wpp2019_mx?.txt", where="country_code = 840", year=2012)
    assert tables.chosen("male").ex[0] == pytest.approx(76.5, abs=0.15)  # WPP 2019, 2010-2015
    people = population(files, files="wpp2019_pop*.txt", where="country_code = 840", scale=1000)
    for year, name in ((2020, "wpp2019_popF.txt"), (2050, "wpp2019_popFprojMed.txt")):
        own = sum(float(row[str(year)]) for row in rows(files / name, "\t") if row["country_code"] == "840")
        assert people.as_given("female", year).sum() == pytest.approx(1000 * own)


def test_eurostat(files):
    people = population(files, files="eurostat_demo_pjan.csv")
    assert people.as_given("male", 2016).sum() == pytest.approx(217_069_355)
    assert people.as_given("female", 2016)[100:].sum() == pytest.approx(79_824)
    assert not warnings(people)


def test_global_burden_of_disease(files):
    people = population(files, files="gbd_population.csv", where="location_name = 'São Paulo'")
    key = ("São Paulo", "female", "All Ages")
    (total,) = (
        row
        for row in rows(files / "gbd_population.csv")
        if (row["location_name"], row["sex_name"], row["age_group_name"]) == key
    )
    assert people.as_given("female", 2019).sum() == pytest.approx(float(total["val"]))
    assert not warnings(people)
    with pytest.raises(chronic_db.InputError, match="where = \"location_name = 'Argentina'\""):
        population(files, files="gbd_population.csv").as_given("male", 2019)


def test_insee_population(files):
    name = "insee_donnees_pyramide_act_2022.csv"
    own = sum(int(row["POP"]) for row in rows(files / name, ";") if (row["ANNEE"], row["SEXE"]) == ("2022", "F"))
    assert np.nansum(population(files, files=name).as_given("female", 2022)) == pytest.approx(own)


def test_nomis(files):
    keys = {"files": "nomis_projection.tsv", "where": "GEOGRAPHY_CODE = 'E92000001'", "sexes": {"male": 1, "female": 2}}
    with pytest.raises(chronic_db.InputError, match=r"C_AGE.*population = .*derive"):
        population(files, **keys)
    men = population(files, derive={"age": "C_AGE - 1"}, **keys).as_given("male", 2018)
    assert list(men[:2]) == [327_309, 338_368]


def test_statistics_canada(files):
    people = population(files, files="statcan_17100005-eng.zip", where="GEO = 'Canada'")
    with zipfile.ZipFile(files / "statcan_17100005-eng.zip").open("17100005.csv") as stream:
        table = csv.reader(io.TextIOWrapper(stream, "utf-8-sig"))
        totals = {int(row[0]): int(row[11]) for row in table if (row[1], *row[3:5]) == ("Canada", "Males", "All ages")}
    assert {year: round(np.nansum(people.as_given("male", year))) for year in totals} == totals
    assert people.mid_year
    assert not warnings(people)


def test_deaths_beside_years_of_life_lost(files, project):
    deaths = {"files": str(files / "gbd_burden_colombia.csv"), "years": [2019, 2019], "population": "population"}
    deaths |= {"sex": "sex_name", "age": "age_name", "cause": "cause_name", "deaths": "val"}
    study = {"stationary.mortality": "cause", "conditions.diabetes.causes": ["Diabetes mellitus type 2"]}
    with pytest.raises(chronic_db.InputError, match=r"measure_name\.x.* = 'Deaths'"):
        project.check(study | {"deaths": deaths})
    project.build(study | {"deaths": deaths | {"where": "\"measure_name.x\" = 'Deaths'"}})
    gain = "select max(change) from scenario_effect where scenario = 'no_diabetes' and measure = 'years'"
    assert 0.1 < project.value(gain) < 0.4
