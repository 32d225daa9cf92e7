"""Life tables in their publishers' layouts, against the life expectancies that they print."""

import csv

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import chronic_db
from chronic_db.demography import actuarial
from tests.support import Project, people

AGES = np.arange(111)
RATE = {
    "male": 0.0005 + 0.00003 * np.exp(0.095 * np.minimum(AGES, 105)),
    "female": 0.0003 + 0.00002 * np.exp(0.095 * np.minimum(AGES, 105)),
}
Q = {sex: rate / (1 + rate / 2) for sex, rate in RATE.items()}
L = {sex: 1e5 * np.cumprod(np.append(1, 1 - q[:-1])) for sex, q in Q.items()}
E = {sex: np.cumsum(alive[::-1])[::-1] / alive - 0.5 for sex, alive in L.items()}


@pytest.fixture(scope="module")
def project(tmp_path_factory):
    project = Project(tmp_path_factory.mktemp("life"))
    project.survey(people(1200))
    return project


def understood(project, section, sexes="'male', 'female'"):
    found = project.check({"life_table": section, "survey.0.where": f"sex in ({sexes})"})
    checks = set(found["findings"]["check"]) if len(found["findings"]) else set()
    return dict(found["life_table"].filter(age=65).select("sex", "ex").rows()), checks


def printed(path, delimiter, *start):
    """The row of a publisher's text file that starts so."""
    lines = path.read_text().splitlines()
    rows = (line.split() for line in lines) if delimiter == " " else csv.reader(lines)
    return next(
        row for row in rows if len(row) >= len(start) and all(cell.startswith(one) for cell, one in zip(row, start))
    )


def test_nchs_workbooks(project, real):
    ours, checks = understood(project, {"files": [str(real / "life_tables" / "Table0?.xlsx")]})
    assert ours == pytest.approx({"male": 18.2, "female": 20.8}, abs=0.05)
    assert "life_expectancy_differs" not in checks


def test_social_security_tables(project, real):
    paths = {sex: real / "life_tables" / f"PerLifeTables_{sex[0].upper()}_Hist_TR2020.csv" for sex in RATE}
    ours, _ = understood(project, {"files": list(map(str, paths.values())), "year": 2015})
    assert ours == pytest.approx(
        {sex: float(printed(path, ",", "2015", "65")[7]) for sex, path in paths.items()}, abs=0.05
    )


@pytest.mark.parametrize(
    ("sheet", "expected"), [("Canada", (19.4, 22.1)), ("B.C. - Males", (19.9, 22.6)), ("Alta.", (19.3, 22.2))]
)
def test_statistics_canada_workbook(project, real, sheet, expected):
    ours, _ = understood(
        project, {"files": [str(real / "life_tables" / "statcan_2016-2018_Tbl-eng.xlsx")], "sheet": sheet}
    )
    assert (ours["male"], ours["female"]) == pytest.approx(expected, abs=0.051)  # printed to one decimal, shown to two


def test_who_abridged_table(project, real):
    path = real / "life_tables" / "who_gho_life_table_sweden_2019.csv"
    row = printed(path, ",", "ex", "65-69")
    assert understood(project, {"files": [str(path)]})[0] == pytest.approx(
        {"male": float(row[3]), "female": float(row[4])}, abs=0.15
    )


def test_hmd_abridged_table_and_a_range_of_years(project, real):
    path = real / "life_tables" / "USA_fltper_5x1.txt"
    expected = [float(printed(path, " ", str(year), "65-69")[-1]) for year in (2008, 2009, 2010)]
    assert understood(project, {"files": [str(path)], "year": 2010}, "'female'")[0]["female"] == pytest.approx(
        expected[2], abs=0.15
    )
    assert understood(project, {"files": [str(path)], "years": [2008, 2010]}, "'female'")[0]["female"] == pytest.approx(
        np.mean(expected), abs=0.05
    )


@pytest.mark.parametrize("year", [1921, 2001, 2011])
def test_hmd_death_rates_with_missing_old_ages(project, real, year):
    path = real / "life_tables" / "CAN_Mx_1x1.txt"
    rows = [row for line in path.read_text().splitlines() if (row := line.split())[:1] == [str(year)]][65:103]
    rates = {"female": np.array([float(row[2]) for row in rows]), "male": np.array([float(row[3]) for row in rows])}
    by_hand = {sex: 0.5 + np.cumprod((1 - rate / 2) / (1 + rate / 2)).sum() for sex, rate in rates.items()}
    assert understood(project, {"files": [str(path)], "year": year})[0] == pytest.approx(by_hand, abs=0.03)


@pytest.mark.parametrize(
    ("section", "words"),
    [
        ({"files": ["statcan_2016-2018_Tbl-eng.xlsx"]}, "Pick a sheet"),
        ({"files": ["CAN_Mx_1x1.txt"]}, "covers 1921-2011. Pick its `year`"),
        ({"files": ["CAN_Mx_1x1.txt"], "year": 2020}, "has no 2020"),
        ({"files": ["Table02.xlsx"]}, "the survey has females, and the life table has none"),
        ({"male": ["Table03.xlsx"], "female": ["Table02.xlsx"]}, "for the other sex"),
    ],
)
def test_a_choice_is_never_made_silently(project, real, section, words):
    section = {
        key: [str(real / "life_tables" / value[0])] if isinstance(value, list) else value
        for key, value in section.items()
    }
    with pytest.raises(chronic_db.InputError, match=words):
        understood(project, section)


def long(header, row, ages=AGES[:-1], delimiter=","):
    return "\n".join([header, *(delimiter.join(map(str, row(sex, age))) for sex in RATE for age in ages)])


def wide(header, row, ages=AGES[:-1]):
    return "\n".join([header, *(",".join(map(str, row(age))) for age in ages)])


def abridged(sex, age):
    following = {0: 1, 1: 5, 85: 111}.get(age, age + 5)
    lived = L[sex][age] * E[sex][age] - (L[sex][following] * E[sex][following] if following < 111 else 0)
    label = {0: "<1 year", 85: "85 and over"}.get(age, f"{age}-{following - 1}")
    return sex, label, (L[sex][age] - (L[sex][following] if following < 111 else 0)) / lived


STARTS = [0, 1, *range(5, 90, 5)]
LAYOUTS = {
    "mx": long("sex,age,mx", lambda sex, age: (sex, age, RATE[sex][age])),
    "lx": long("Sex,Age,lx", lambda sex, age: (sex[0].upper(), age, round(L[sex][age]))),
    "l and L": long("sex,x,L,l", lambda sex, age: (sex, age, L[sex][age] * (1 - Q[sex][age] / 2), L[sex][age])),
    "capitals": long("SEX,AGE,LX,LX", lambda sex, age: (sex, age, L[sex][age], L[sex][age] * (1 - Q[sex][age] / 2))),
    "deaths and exposures": long("sex,age,deaths,exposure", lambda sex, age: (sex, age, 2e4 * RATE[sex][age], 2e4)),
    "decimal commas": long(
        "Geschlecht;Alter;q(x)", lambda sex, age: (sex, age, f"{Q[sex][age]:.6f}".replace(".", ",")), delimiter=";"
    ),
    "per thousand": long('sex,age,"Death rate per 1,000"', lambda sex, age: (sex, age, 1000 * RATE[sex][age])),
    "from age 20": long("sex,age,qx", lambda sex, age: (sex, f"{age}-{age + 1}", Q[sex][age]), AGES[20:-1]),
    "open at 85": long(
        "sex,age,qx,ex",
        lambda sex, age: (sex, age if age < 85 else "85+", Q[sex][age] if age < 85 else 1, E[sex][age]),
        AGES[:86],
    ),
    "abridged rates": long("sex,age group,nMx", abridged, STARTS),
    "sexes in columns": wide("age,qx_male,qx_female", lambda age: (age, Q["male"][age], Q["female"][age])),
    "side by side": wide(
        "National life tables,,,,,,\n,Males,,,,Females,\nage,mx,qx,,age,mx,qx",
        lambda age: (age, RATE["male"][age], Q["male"][age], "", age, RATE["female"][age], Q["female"][age]),
    ),
    "spanning headings": wide(
        ",Male,,Female,\nExact age,Death probability,Life expectancy,Death probability,Life expectancy",
        lambda age: (age, Q["male"][age], E["male"][age], Q["female"][age], E["female"][age]),
    ),
    "one above the other": "\n\n".join(
        wide(f"{sex.title()}s\nAge,qx", lambda age, sex=sex: (age, Q[sex][age])) for sex in RATE
    )
    + "\nSource: made up",
    "indicator rows": long(
        "indic_de,sex,age,TIME_PERIOD,OBS_VALUE",
        lambda sex, age: ("PROBDEATH", sex[0].upper(), f"Y{age}" if age else "Y_LT1", 2019, Q[sex][age]),
    ),
}


@pytest.mark.parametrize("layout", LAYOUTS)
def test_made_up_layouts_give_the_true_life_expectancy(project, layout):
    project.write("table.csv", LAYOUTS[layout])
    ours, checks = understood(project, {"files": ["table.csv"]})
    assert ours == pytest.approx({sex: E[sex][65] for sex in RATE}, abs=0.03 if "abridged" in layout else 0.011)
    assert not {check for check in checks if check.startswith("life")} - {"life_table_year"}


@pytest.mark.quick
def test_the_study_can_name_the_columns_and_pick_the_rows(project):
    rows = long("area,who,when,risk", lambda sex, age: ("A", sex, age, Q[sex][age])) + long(
        "", lambda sex, age: ("B", sex, age, Q[sex][age] / 2)
    )
    project.write("table.csv", rows)
    with pytest.raises(chronic_db.InputError, match="Name its columns"):
        understood(project, {"files": ["table.csv"]})
    section = {"files": ["table.csv"], "columns": {"age": "When", "sex": "who", "qx": "risk"}, "where": "area = 'A'"}
    assert understood(project, section)[0]["male"] == pytest.approx(E["male"][65], abs=0.01)


def test_a_printed_life_expectancy_that_disagrees_is_reported(project):
    project.write("table.csv", long("sex,age,qx,ex", lambda sex, age: (sex, age, Q[sex][age], E[sex][age] + 0.08)))
    assert "life_expectancy_differs" in understood(project, {"files": ["table.csv"]})[1]


@given(st.floats(0, 8), st.sampled_from([1, 4, 5, 10]))
def test_no_death_rate_gives_a_probability_above_one(rate, width):
    hazard = actuarial.hazard_from_rates(np.array([rate, 0.6]), np.array([width, 5]))
    assert 0 <= hazard[0] < np.inf
    assert 0.94 < -np.expm1(-hazard[1]) < 0.97


@given(st.integers(0, 2**32 - 1), st.sampled_from([80, 85, 100]), st.floats(1.5, 10))
@pytest.mark.quick
def test_expanding_keeps_survivors_and_extending_keeps_life_expectancy(seed, open_age, expectancy):
    widths = np.array([1, 4, *[5] * (open_age // 5 - 1)])
    hazards = np.random.default_rng(seed).uniform(0, 0.3, len(widths))
    table = actuarial.complete(0, actuarial.split_groups(widths, hazards), expectancy)
    np.testing.assert_allclose(table.lx[np.cumsum(widths)], 1e5 * np.exp(-np.cumsum(hazards)))
    assert table.ex[open_age] == pytest.approx(expectancy, abs=1e-6)
    assert (np.diff(table.person_years) <= 0).all()
