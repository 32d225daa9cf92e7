"""Each kind of misreading, in several spellings. A table is read right, or its error's advice leads there.

All figures are made up.
"""

from datetime import datetime
from functools import partial

import numpy as np
import pytest

import chronic_db
from chronic_db.demography.periods import years_label
from chronic_db.records.labels import OPEN, parse_age
from tests.demography.reading import deaths, following_advice, life, population, warnings
from tests.demography.test_layouts import SEXES, chance, count, save

pytestmark = pytest.mark.quick

STARTS = range(0, 100, 5)
YEARS = (2016, 2017, 2018)


def in_group(sex, year, start):
    return sum(count(sex, year, age) for age in range(start, start + 5))


def dying(sex, start):
    return round(1 - np.prod([1 - chance(sex, 2019, age) for age in range(start, start + 5)]), 6)


def band(start):
    return f"{start}-{start + 4}"


def long_rows(head, row, years=YEARS):
    return [head, *(row(sex, year, start) for year in years for sex in SEXES for start in STARTS)]


def wide_rows(heads, columns, label=band):
    """`columns` are each a sex and a year, and perhaps a factor on the true figure."""

    def figure(start, sex, year, factor=1):
        return round(factor * in_group(sex, year, start), 3)

    return [*heads, *([label(start), *(figure(start, *column) for column in columns)] for start in STARTS)]


def findings(read, code):
    return " ".join(finding["message"] for finding in read.workspace.findings if finding["check"] == code)


def assert_right_people(people):
    for sex in SEXES:
        found = people.on_first_day(sex, 2017)[:100].reshape(-1, 5).sum(axis=1)
        assert found == pytest.approx([in_group(sex, 2017, start) for start in STARTS])


BOTH_BY_YEAR = [(sex, year) for year in YEARS for sex in SEXES]
SEX_ROW = ["Age", *(f"{sex} {year}" for sex, year in BOTH_BY_YEAR)]
READ_AS_THEY_STAND = {
    "a year of publication": long_rows(
        ["Year of publication", "Year", "Sex", "Age", "Value"],
        lambda s, y, a: [y + 1, y, s, band(a), in_group(s, y, a)],
    ),
    "a base year": long_rows(
        ["Period", "Sex", "Age", "Value", "Base year"],
        lambda s, y, a: [f"{y} (estimate)", s, band(a), in_group(s, y, a), 2017 + (y > 2016)],
    ),
    "a census year beside the year": long_rows(
        ["Census year", "Year", "Sex", "Age", "Value"], lambda s, y, a: [2011, y, s, band(a), in_group(s, y, a)]
    ),
    "dates as text": wide_rows([SEX_ROW], BOTH_BY_YEAR, lambda a: {5: "9-May", 10: "Oct-14"}.get(a, band(a))),
    "dates in German": wide_rows([SEX_ROW], BOTH_BY_YEAR, lambda a: {5: "05. Sep", 10: "Okt 14"}.get(a, band(a))),
    "dates as serial numbers": wide_rows([SEX_ROW], BOTH_BY_YEAR, lambda a: {5: 43960, 10: 41913}.get(a, band(a))),
    "dates across": [
        ["Sex", "Year", *({5: str(datetime(2021, 9, 5)), 10: "01/10/2014"}.get(a, band(a)) for a in STARTS)],
        *([s, y, *(in_group(s, y, a) for a in STARTS)] for s, y in BOTH_BY_YEAR),
    ],
    "middles with a half": wide_rows([SEX_ROW], BOTH_BY_YEAR, lambda a: a + 2.5),
    "words after the age": wide_rows([SEX_ROW], BOTH_BY_YEAR, lambda a: f"{band(a)} usual residents"),
    "the sex in the age's label": [
        ["Series Name", *YEARS],
        *(
            [f"Population ages {a:02}-{a + 4:02}, {s}{unit}", *(round(in_group(s, y, a) * factor, 2) for y in YEARS)]
            for unit, factor in (("", 1), (" (% of population)", 1e-4))
            for s in SEXES
            for a in STARTS
        ),
    ],
    "half-open intervals": wide_rows([SEX_ROW], BOTH_BY_YEAR, lambda a: f"[{a},{a + 5})"),
    "round brackets": wide_rows([SEX_ROW], BOTH_BY_YEAR, lambda a: f"({band(a)})"),
    "a heading over every column": wide_rows(
        [["", 2016, "", 2017, "", 2018, ""], ["", *["All marital statuses", ""] * 3], ["", *SEXES * 3]], BOTH_BY_YEAR
    ),
    "a heading about time": wide_rows(
        [["", 2016, "", 2017, "", 2018, ""], ["", *["Reference period"] * 6], ["Age", *SEXES * 3]], BOTH_BY_YEAR
    ),
    "named rows of headings": wide_rows(
        [["Sexe", *["Hommes", "Femmes"] * 3], ["Année", 2016, 2016, 2017, 2017, 2018, 2018], ["Âge"]], BOTH_BY_YEAR
    ),
    "the row of sexes is named": wide_rows(
        [["Time", 2016, "", 2017, "", 2018, ""], ["Gender", *SEXES * 3], ["Age group"]], BOTH_BY_YEAR
    ),
    "a rule of en dashes": wide_rows([SEX_ROW, ["–––"] * 7], BOTH_BY_YEAR),
    "a rule under the figures only": wide_rows([SEX_ROW, ["", *["━━━━"] * 6]], BOTH_BY_YEAR),
    "months": wide_rows(
        [["Age", *(f"{y}M{m}" for y in YEARS for m in ("01", "07") for _ in SEXES)], ["", *SEXES * 6]],
        [(s, y, factor) for y in YEARS for factor in (1, 1.1) for s in SEXES],
    ),
    "quarters": [
        ["tid", "køn", "alder", "indhold"],
        *(
            [f"{y}K{quarter}", s, band(a), in_group(s, y, a) + 99 * (quarter - 1)]
            for quarter in (4, 3, 2, 1)
            for s, y in BOTH_BY_YEAR
            for a in STARTS
        ),
    ],
    "per cent beside counts": wide_rows(
        [["2017"], ["Age", "Male (%)", "Male", "Female %", "Female"]],
        [("male", 2017, 1e-4), ("male", 2017), ("female", 2017, 1e-4), ("female", 2017)],
    ),
    "everybody beside the sexes": wide_rows(
        [["2017"], ["Age", "Population (all)", "Population (men)", "Population (women)"]],
        [("male", 2017, 2), ("male", 2017), ("female", 2017)],
    ),
}


@pytest.mark.parametrize("kind", READ_AS_THEY_STAND)
def test_populations_with_one_sound_reading_are_read_so(tmp_path, kind):
    save(tmp_path, READ_AS_THEY_STAND[kind], ",")
    people = population(tmp_path, files="table")
    assert_right_people(people)
    assert not warnings(people)


NEED_A_WORD = {
    "two columns of years": long_rows(
        ["Year", "Date", "Sex", "Age", "Value"], lambda s, y, a: [y, "2021-03-04", s, band(a), in_group(s, y, a)]
    ),
    "two kinds of year": long_rows(
        ["Count year", "Table year", "Sex", "Age", "Value"], lambda s, y, a: [y, y + 2, s, band(a), in_group(s, y, a)]
    ),
    "a word glued to each year": [
        ["sex", "age", *(f"EST{year}" for year in YEARS)],
        *([s, band(a), *(in_group(s, y, a) for y in YEARS)] for s in SEXES for a in STARTS),
    ],
    "a census beside the estimates": [
        ["sex", "age", "Census population 2016", *(f"pop_{year}" for year in YEARS)],
        *([s, band(a), 5, *(in_group(s, y, a) for y in YEARS)] for s in SEXES for a in STARTS),
    ],
    "areas and nationalities": [
        ["Area name", "Group", "Sex", "Age", "Year", "Value"],
        *(
            [area, group, s, band(a), 2017, in_group(s, 2017, a) // (1 if (area, group) == ("Total", "All") else 3)]
            for area in ("North", "Total")
            for group in ("Foreign", "All")
            for s in SEXES
            for a in STARTS
        ),
    ],
    "sexes as codes": long_rows(
        ["Year", "Sex", "Age", "Value"], lambda s, y, a: [y, SEXES.index(s) + 1, band(a), in_group(s, y, a)]
    ),
    "a group that overlaps": [
        *long_rows(["Year", "Sex", "Age", "Value"], lambda s, y, a: [y, s, band(a), in_group(s, y, a)]),
        *([y, s, "15-64", 7] for s, y in BOTH_BY_YEAR),
    ],
}


@pytest.mark.parametrize("kind", NEED_A_WORD)
def test_populations_with_two_readings_are_refused_with_advice_that_works(tmp_path, kind):
    def read(**keys):
        people = population(tmp_path, **keys)
        for year in people.years("male"):
            people.as_given("male", year)
        return people

    save(tmp_path, NEED_A_WORD[kind], ",")
    people, keys = following_advice(read, files="table")
    assert len(keys) > 1
    assert_right_people(people)


def test_advice_on_rows_keeps_what_where_said_already(tmp_path):
    save(tmp_path, NEED_A_WORD["areas and nationalities"], ",")
    read = partial(population, tmp_path, files="table")
    people, _ = following_advice(
        lambda **keys: (one := read(**keys), one.as_given("male", 2017))[0], where="\"Group\" = 'All'"
    )
    assert_right_people(people)


@pytest.mark.parametrize("whole", [1, 100])
def test_shares_are_not_taken_for_people(tmp_path, whole):
    everybody = sum(in_group(sex, 2017, start) for sex in SEXES for start in STARTS)
    rows = [
        ["2017"],
        ["Age", *SEXES],
        *([band(a), *(whole * in_group(s, 2017, a) / everybody for s in SEXES)] for a in STARTS),
    ]
    save(tmp_path, rows, ",")
    with pytest.raises(chronic_db.InputError, match=f"add up to {whole},"):
        population(tmp_path, files="table")
    assert_right_people(population(tmp_path, files="table", scale=everybody / whole))


@pytest.mark.parametrize(("last", "named"), [("70 ans et plus", "70+"), ("65-", "65+"), ("85+", None)])
def test_an_open_group_within_the_modelled_ages_is_named(tmp_path, last, named):
    first = parse_age(last)[0]
    save(tmp_path, wide_rows([SEX_ROW], BOTH_BY_YEAR, lambda a: last if a == first else band(a))[: first // 5 + 2], ",")
    people = population(tmp_path, files="table")
    people.review_groups("male", 2017, (40, 79))
    assert [named in message for message in warnings(people)] == [True] * bool(named)


def test_every_column_of_figures_is_used_or_named(tmp_path):
    heads = [["2017"], ["Age", "Swiss", "", "Total", "", "Dwellings"], ["", *SEXES * 2, ""]]
    columns = [("male", 2017, 0.7), ("female", 2017, 0.7), ("male", 2017), ("female", 2017), ("male", 2016)]
    save(tmp_path, wide_rows(heads, columns), ",")
    people = population(tmp_path, files="table")
    assert_right_people(people)
    assert findings(people, "unused_columns").endswith('not used: "Swiss male", "female", "Dwellings".')


def test_unused_columns_for_other_years_are_a_warning_whose_advice_works(tmp_path):
    rows = NEED_A_WORD["a word glued to each year"]
    save(tmp_path, [[*rows[0], "Population 2011"], *([*row, 900 + number] for number, row in enumerate(rows[1:]))], ",")
    (message,) = warnings(population(tmp_path, files="table"))
    assert 'columns = { population = "EST" }' in message
    assert_right_people(population(tmp_path, files="table", columns={"population": "EST"}))


def life_rows(head=("Age", "qx male", "qx female"), label=band, factor=1):
    return [list(head), *([label(a), *(round(factor * dying(s, a), 6) for s in SEXES)] for a in STARTS)]


def assert_right_survivors(tables):
    for sex in SEXES:
        table = tables.of_year(sex, 2016)
        found = 1 - table.lx[5:91:5] / table.lx[0:86:5]
        assert found == pytest.approx([dying(sex, start) for start in STARTS[:18]], abs=2e-5)


LIFE_TABLES = {
    "per cent in words": life_rows(("Age", "qx male (percent)", "qx female (percent)"), factor=100),
    "per cent in the title": [["Probability of dying, %"], *life_rows(("Age", "Men", "Women"), factor=100)],
    "per hundred, unsaid": life_rows(factor=100),
    "per hundred thousand, unsaid": life_rows(factor=1e5),
    "middles with a half": life_rows(label=lambda a: a + 2.5),
    "the first year in words": [
        ["Age", "qx male", "qx female"],
        ["Infants", 0, 0],
        *([{"0-4": "1-4"}.get(row[0], row[0]), *row[1:]] for row in life_rows()[1:]),
    ],
    "everybody beside the sexes": [
        [*row, row[1] if number else "qx (total)"] for number, row in enumerate(life_rows())
    ],
    "the sexes far above": [
        ["Âge exact atteint", "Hommes", "Femmes", "Âge exact atteint"],
        ["", "Risque pour la", "Risque pour la", ""],
        ["", "classe entière", "classe entière", ""],
        *([*row, row[0]] for row in life_rows(("x", "qx", "qx"))),
    ],
    "the sexes far above, in blocks": [
        ["Edad", "Hombres", "", "Mujeres", "", "Notas"],
        ["", "Funciones", "", "Funciones", "", ""],
        *(
            [row[0], row[1], "dx" if row[0] == "x" else 7, row[2], "dx" if row[0] == "x" else 7]
            for row in life_rows(("x", "qx", "qx"))
        ),
    ],
    **{
        f"an earlier year stops at {blank!r}": [
            ["Age", 2016, 2016, 2021, 2021],
            ["", *["qx male", "qx female"] * 2],
            *(
                [*(row if number < 18 else [row[0], blank, blank]), *row[1:]]
                for number, row in enumerate(life_rows()[1:])
            ),
        ]
        for blank in ("..", "")
    },
}


@pytest.mark.parametrize("kind", LIFE_TABLES)
def test_life_tables_are_right_or_their_advice_works(tmp_path, kind):
    def read(**keys):
        tables = life(tmp_path, **keys)
        tables.of_year("male", 2016)
        return tables

    save(tmp_path, LIFE_TABLES[kind], ";")
    tables, keys = following_advice(read, files="table")
    assert ("scale" in keys) == ("unsaid" in kind)
    assert_right_survivors(tables)
    assert not findings(tables, "life_table_file")


@pytest.mark.parametrize(("past_first", "kind"), [(2, "middle"), (4, "last")])
def test_ages_that_may_be_middles_are_asked_about(tmp_path, past_first, kind):
    save(tmp_path, life_rows(label=lambda a: a + past_first), ",")
    tables = life(tmp_path, files="table")
    assert_right_survivors(tables)
    assert f'age_is = "{kind}"' in warnings(tables)[0]
    assert not warnings(life(tmp_path, files="table", age_is=kind))
    assert life(tmp_path, files="table", age_is="first").chosen("male").first_age == past_first


def died(sex, start):
    return 10 + start + 50 * SEXES.index(sex)


def death_rows(head=("sex", "age", "cause", "deaths", "people"), age=band, figure=died, extra=()):
    return [list(head), *([s, age(a), "E11", figure(s, a), 40_000, *extra] for s in SEXES for a in STARTS)]


def per_hundred_thousand(sex, start):
    return died(sex, start) * 2.5


DEATH_KEYS = {
    "files": "table",
    "sex": "sex",
    "age": "age",
    "cause": "cause",
    "population": "people",
    "years": [2017, 2017],
}
DEATHS = {
    "a unit of rates": (
        death_rows(("sex", "age", "cause", "deaths", "people", "Unit"), band, per_hundred_thousand, ["Per 100 000"]),
        {},
    ),
    "rates in Spanish": (
        death_rows(("sex", "age", "cause", "deaths", "people", "Medida"), band, per_hundred_thousand, ["Tasa"]),
        {},
    ),
    "a heading of rates": (
        death_rows(("sex", "age", "cause", "Crude Rate", "people"), band, per_hundred_thousand),
        {"deaths": '"Crude Rate"'},
    ),
    "rates beside counts": (
        [
            *death_rows(("sex", "age", "cause", "deaths", "people", "metric"), band, per_hundred_thousand, ["Rate"]),
            *death_rows(extra=["Number"])[1:],
        ],
        {},
    ),
    "ages plus 200": (death_rows(age=lambda a: 200 + a), {}),
    "ages plus 1000": (death_rows(age=lambda a: 1000 + a), {}),
    "ages as intervals": (death_rows(age=lambda a: f"[{a};{a + 5}["), {}),
    "ages after words": (death_rows(age=lambda a: f"Decedents: {band(a)}"), {}),
    "ages as dates": (death_rows(age=lambda a: {5: "5-Sep", 10: "14-Oct"}.get(a, band(a))), {}),
    "a footnote that ends in a number": ([*death_rows(), ["Counts under"], ["10."]], {}),
    "a footnote that ends in a year": ([*death_rows(), [], ["Source: made up in"], ["2017"], ["and since."]], {}),
    "ages across": (
        [
            ["", *(s for s in SEXES for _ in STARTS)],
            ["cause", *(band(a) for _ in SEXES for a in STARTS)],
            ["E11", *(died(s, a) for s in SEXES for a in STARTS)],
        ],
        {"population": "40000"},
    ),
}


@pytest.mark.parametrize("kind", DEATHS)
def test_deaths_are_right_or_their_advice_works(tmp_path, kind):
    rows, keys = DEATHS[kind]
    save(tmp_path, rows, ",")
    read, _ = following_advice(partial(deaths, tmp_path), **DEATH_KEYS | {"deaths": "deaths"} | keys)
    for sex in SEXES:
        found = [counts[0] for _, counts in sorted(read.counts[sex, None].items())]
        assert found == pytest.approx([died(sex, start) for start in STARTS])
    assert not warnings(read)


def test_per_cent_is_refused_as_deaths_and_unlabelled_fractions_are_doubted(tmp_path):
    save(tmp_path, death_rows(("sex", "age", "cause", "% of deaths", "people")), ",")
    with pytest.raises(chronic_db.InputError, match=r"no counts\. Use the publisher's counts\.$"):
        deaths(tmp_path, **DEATH_KEYS, deaths='"% of deaths"')
    save(tmp_path, death_rows(figure=lambda s, a: died(s, a) + 0.37), ",")
    assert "not whole numbers" in warnings(deaths(tmp_path, **DEATH_KEYS, deaths="deaths"))[0]


@pytest.mark.parametrize("flag", ["T", "All"])
def test_a_flag_on_a_few_deaths_is_not_called_their_total(tmp_path, flag):
    head = ("sex", "age", "cause", "deaths", "people", "flag")
    save(tmp_path, [*death_rows(head, extra=["N"]), *death_rows(figure=lambda *_: 1, extra=[flag])[1:9]], ",")
    read = deaths(tmp_path, **DEATH_KEYS, deaths="deaths")
    assert read.counts["male", None][0, 4][0] == died("male", 0) + 1
    assert "total" not in findings(read, "deaths_repeat")


def test_more_labels():
    ages = {"im 1. Lebensjahr": (0, 0), "First year of life": (0, 0), "(59,64]": (60, 64), "[85,Inf)": (85, OPEN)}
    assert {text: parse_age(text) for text in ages} == ages
    assert years_label([2019, *range(2006, 2017)]) == "2006-2016, 2019"


def test_a_blank_count_of_people_is_warned_of(tmp_path):
    rows = [f"{sex},{age},2019,{1000 - age if age else ''}" for sex in ("male", "female") for age in range(90)]
    (tmp_path / "t.csv").write_text("\n".join(["sex,age,year,population", *rows]))
    people = population(tmp_path, files="t.csv")
    people.as_given("male", 2019)
    assert warnings(people) == ["It has no figure for ages 0, so nobody is counted there."]
