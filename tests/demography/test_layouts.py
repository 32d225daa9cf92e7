"""One made-up table, written in many layouts and languages, reads back the same."""

import csv
import tempfile
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import chronic_db
from chronic_db.demography.age_groups import finest, whole_years
from chronic_db.demography.periods import period
from chronic_db.records.labels import OPEN, parse_age, sexes_among
from tests.demography.reading import life, population, warnings

SEXES, YEARS, AGES = ("male", "female"), (2018, 2019), range(101)


def chance(sex, year, age):
    return (
        1.0
        if age == 100
        else round((3e-4 + 2e-5 * np.exp(0.095 * age)) * (1.4 - 0.4 * SEXES.index(sex)) * (1 + (2019 - year) / 20), 5)
    )


def count(sex, year, age):
    return int(52_000 * np.exp(-((age / 80) ** 5))) + 1000 * SEXES.index(sex) + 7 * (year - 2000)


# Age, sex, year, men, women, total, one age, the open age, the chance of dying, population, per thousand.
LANGUAGES = [
    "Age|Sex|Year|Males|Females|Total|{} years|100 and over|Probability of dying|Population|per 1,000",
    "Âge|Sexe|Année|Hommes|Femmes|Ensemble|{} ans|100 ans ou plus|Quotient de mortalité|Population|pour 1 000",
    "Edad|Sexo|Periodo|Hombres|Mujeres|Total|{} años|100 y más años|Riesgo de muerte|Población|por mil",
    "Idade|Sexo|Ano|H|M|Total|{} anos|100 anos ou mais|Probabilidade de morte|População|por mil",
    "Altersjahre|Geschlecht|Jahr|männlich|weiblich|Insgesamt|{}-Jährige|100 Jahre und"
    " mehr|Sterbewahrscheinlichkeit|Bevölkerung|je 1000",
    "Età|Sesso|Anno|Maschi|Femmine|Totale|{} anni|100 anni e più|Probabilità di morte|Popolazione|per mille",
    "Leeftijd|Geslacht|Perioden|Mannen|Vrouwen|Totaal|{} jaar|100 jaar of ouder|Sterftekans|Bevolking|per 1 000",
    "ålder|kön|år|män|kvinnor|totalt|{} år|100+ år|Dödsrisker|Folkmängd|promille",
    "alder|kjønn|år|Menn|Kvinner|I alt|{} år|100 år eller eldre|Dødssannsynlighet|Personer|per 1 000",
    "Ikä|Sukupuoli|Vuosi|Miehet|Naiset|Yhteensä|{}|100 -|Kuolemanvaara|Väestö|promille",
    "年齢|性別|年次|男|女|総数|{}歳|100歳以上|死亡率|人口|千対",
    "연령별|성별|시점|남자|여자|계|{}세|100세 이상|사망확률|인구|‰",
    "年龄|性别|年份|男|女|总计|{}岁|100岁及以上|死亡概率|人口数|‰",
]
SHAPES = [
    "long",
    "merged",
    "sexes across",
    "years across",
    "both across",
    "ages across",
    "blocks",
    "sections",
    "indicator",
]


def laid_out(shape, words, measure, figure, with_total):
    age, sex, year, men, women, total, one, last = words[:8]
    names = dict(zip(SEXES, (men, women)))
    ages = [None] * with_total + list(AGES)

    def label(a):
        return total if a is None else last if a == 100 else one.format(a)

    keys = [(s, y, a) for s in SEXES for y in YEARS for a in ages]
    if shape == "long":
        return [[sex, year, age, measure], *([names[s], y, label(a), figure(s, y, a)] for s, y, a in keys)]
    if shape == "indicator":
        return [["", age, sex, year, "Value"], *([measure, label(a), names[s], y, figure(s, y, a)] for s, y, a in keys)]
    if shape == "merged":
        body = (
            [names[s] * ((y, a) == (YEARS[0], ages[0])), str(y) * (a == ages[0]), label(a), figure(s, y, a)]
            for s, y, a in keys
        )
        return [["", "", age, measure], *body]
    if shape == "sexes across":
        return [
            [measure],
            [year, age, men, women],
            *([y, label(a), *(figure(s, y, a) for s in SEXES)] for y in YEARS for a in ages),
        ]
    if shape == "years across":
        return [
            [measure],
            [],
            [sex, age, *YEARS],
            *([names[s], label(a), *(figure(s, y, a) for y in YEARS)] for s in SEXES for a in ages),
        ]
    if shape == "both across":
        body = ([label(a), *(figure(s, y, a) for y in YEARS for s in SEXES)] for a in ages)
        return [[measure], ["", YEARS[0], "", YEARS[1], ""], [age, men, women, men, women], ["-----"] * 5, *body]
    if shape == "ages across":
        return [
            [measure],
            [sex, year, *map(label, ages)],
            *([names[s], y, *(figure(s, y, a) for a in ages)] for s in SEXES for y in YEARS),
        ]
    rows = [] if shape == "blocks" else [[measure], [age, men, women]]
    for y in YEARS:
        rows += [[f"{measure} {y}"], [age, men, women]] if shape == "blocks" else [[y]]
        rows += [[label(a), *(figure(s, y, a) for s in SEXES)] for a in ages]
    return rows


def save(folder, rows, style):
    if style == "xlsx":
        import xlsxwriter

        with xlsxwriter.Workbook(folder / "table") as book:
            sheet = book.add_worksheet()
            for number, row in enumerate(rows):
                sheet.write_row(number, 0, row)
        return
    with (folder / "table").open("w", encoding="utf-8", newline="") as file:
        csv.writer(file, delimiter=style).writerows(rows)


@settings(max_examples=250)
@given(
    st.sampled_from(LANGUAGES),
    st.sampled_from(SHAPES),
    st.sampled_from([",", ";", "\t", "xlsx"]),
    st.booleans(),
    st.booleans(),
    st.booleans(),
)
def test_every_layout_and_language_gives_the_same_figures(language, shape, style, of_people, variant, flagged):
    words = language.split("|")

    def figure(sex, year, age):
        if of_people:
            value = sum(count(sex, year, one) for one in (AGES if age is None else [age]))
        else:
            value = round(chance(sex, year, age) * (1000 if variant else 1), 5)
        text = str(value).replace(".", "," if style == ";" else ".")
        return f"{text} p" if flagged and year == 2019 else value if style == "xlsx" else text

    measure = words[9] if of_people else f"{words[8]} ({words[10]})" if variant else words[8]
    with tempfile.TemporaryDirectory() as name:
        save(
            Path(name),
            [*laid_out(shape, words, measure, figure, of_people and variant), [], ["Source: made up"]],
            style,
        )
        read = population(Path(name), files="table") if of_people else life(Path(name), files="table")
    for sex in SEXES:
        for year in YEARS:
            if of_people:
                found = read.as_given(sex, year)
                assert [*found[:100], found[100:].sum()] == pytest.approx([count(sex, year, age) for age in AGES])
            else:
                assert read.of_year(sex, year).qx[:100] == pytest.approx([chance(sex, year, age) for age in AGES[:100]])
    assert not warnings(read)


def lines(head, row, ages=AGES):
    return "\n".join([head, *(row(age) for age in ages)]) + "\n"


def pair(age, function=count, by=";", year=2019):
    return by.join(str(function(sex, year, age)) for sex in SEXES)


def european(number):
    return f"{number:,}".translate(str.maketrans(",.", ".,"))


# Made-up figures, in the manner of each office. All are for 2019, or for the last day of 2018.
POPULATIONS = {
    "Destatis": lines(
        "Tabelle: 12411-0006\nBevölkerung: Deutschland, Stichtag, Altersjahre,"
        " Geschlecht;;;\n;31.12.2018;;\n;männlich;weiblich;Insgesamt",
        lambda age: (
            f"{'unter 1 Jahr' if age == 0 else '100 Jahre und mehr' if age == 100 else f'{age}-Jährige'};{pair(age)};9"
        ),
    )
    + "__________\n© Statistisches Bundesamt",
    "INE, Spain": "Edad simple;Sexo;Periodo;Total\n"
    + "".join(
        f"Todas las edades;{name};1 de enero de 2019;{european(sum(count(sex, 2019, age) for age in AGES))}\n"
        for sex, name in zip(SEXES, ("Hombres", "Mujeres"))
    )
    + "".join(
        f"{age} años;{name};1 de enero de 2019;{european(count(sex, 2019, age))}\n".replace(
            "100 años", "100 y más años"
        )
        for sex, name in zip(SEXES, ("Hombres", "Mujeres"))
        for age in AGES
    ),
    "Statistics Denmark": '"Population at the first day of the quarter by sex, age and time"\n" "," ","2019Q1"\n'
    + "".join(
        lines(f'"{name}"', lambda age, sex=sex: f'" ","{age} years",{count(sex, 2019, age)}')
        for sex, name in zip(SEXES, ("Men", "Women"))
    ),
    "Statistics Norway": "kjønn;alder;Personer 2019\n"
    + "".join(
        f"{name};{age} år;{count(sex, 2019, age)}\n"
        for sex, name in zip(SEXES, ("1 Menn", "2 Kvinner"))
        for age in AGES
    ),
    "INSEE": lines(
        "Population totale par sexe et âge au 1er janvier 2019\nAnnée de naissance;Âge révolu;Nombre"
        " d'hommes;Nombre de femmes;Ensemble",
        lambda age: f"{2018 - age};{age};{pair(age)};9",
    ),
    "ONS": "Estimates, 2019\nCode,Name,"
    + ",".join(f"{letter}{age}" for letter in "FM" for age in AGES)
    + "\nK1,Nowhere,"
    + ",".join(str(count(sex, 2019, age)) for sex in SEXES[::-1] for age in AGES),
    "e-Stat": lines(
        "年齢,男女別人口 2019年\n,,（単位 千人）\n年齢,男女計,男,女",
        lambda age: f"{age} 歳,9,{pair(age, lambda *key: count(*key) / 1000, ',')}",
    ),
    "OECD": "SEX,Sex,AGE,Age,TIME_PERIOD,OBS_VALUE,UNIT_MULT\n"
    + "".join(
        f"{sex[0].upper()},{sex},Y{age},{age} years,2019,{count(sex, 2019, age) / 1000},3\n"
        for sex in SEXES
        for age in AGES
    ),
    "indented": "Población residente, 2019\n;Total\n"
    + "".join(
        lines(
            f"{name};{sum(count(sex, 2019, age) for age in AGES)}",
            lambda age, sex=sex: f"    {age} años;{count(sex, 2019, age)}",
        )
        for sex, name in zip(SEXES, ("Hombres", "Mujeres"))
    ),
}
LIFE_TABLES = {
    "Destatis": "".join(
        lines(
            f"Sterbetafel 2017/2019\nDeutschland\n{name}\nVollendetes"
            f" Alter;Sterbe-;Überlebens-;Überlebende\n;wahrscheinlichkeit;wahrscheinlichkeit;\nx;qx;px;lx",
            lambda age, sex=sex: f"{age};{european(chance(sex, 2019, age))};0,5;7",
        )
        for sex, name in zip(SEXES, ("Männlich", "Weiblich"))
    ),
    "KOSIS": lines(
        "연령별,2019,2019\n연령별,사망확률(남자),사망확률(여자)", lambda age: f"{age}세,{pair(age, chance, ',')}"
    ),
    "IBGE": "".join(
        lines(
            f"BRASIL: Tábua Completa de Mortalidade - {name} - 2019\nIdades;Probabilidades de"
            f" Morte;Óbitos\nExatas;entre Duas Idades Exatas;D (X, N)\n(X);Q (X, N) (Por Mil);",
            lambda age, sex=sex: f"{age};{european(round(1000 * chance(sex, 2019, age), 3))};12",
            ages,
        )
        for sex, name in zip(SEXES, ("Homens", "Mulheres"))
        for ages in (AGES[:40], AGES[40:])
    ),
    "Statistics Sweden": "ålder,kön,tabellinnehåll,2019\n"
    + "".join(
        f'{age} år,{name},"{what}",{value}\n'
        for age in AGES
        for sex, name in zip(SEXES, ("män", "kvinnor"))
        for what, value in (("Risktid", 999), ("Dödsrisker (promille)", round(1000 * chance(sex, 2019, age), 3)))
    ),
    "centred headings": lines(
        ",,Men,,,Women,\nAge,mx,qx,dx,mx,qx,dx\n(1),(2),(3),(4),(5),(6),(7)",
        lambda age: f"{age},0.1,{pair(age, chance, ',5,0.1,')},5",
    ),
}


@pytest.mark.quick
@pytest.mark.parametrize("office", POPULATIONS)
def test_populations_in_the_manner_of_other_offices(tmp_path, office):
    (tmp_path / "table.csv").write_text(POPULATIONS[office], encoding="utf-8")
    people = population(tmp_path, files="table.csv")
    for sex in SEXES:
        assert people.years(sex) == [2019]
        assert people.on_first_day(sex, 2019)[:100] == pytest.approx([count(sex, 2019, age) for age in AGES[:100]])
    assert not warnings(people)


@pytest.mark.quick
@pytest.mark.parametrize("office", LIFE_TABLES)
def test_life_tables_in_the_manner_of_other_offices(tmp_path, office):
    (tmp_path / "table.csv").write_text(LIFE_TABLES[office], encoding="utf-8")
    tables = life(tmp_path, files="table.csv")
    for sex in SEXES:
        assert tables.chosen(sex).qx[:100] == pytest.approx([chance(sex, 2019, age) for age in AGES[:100]])


@pytest.mark.quick
def test_people_whose_label_is_not_understood_are_reported_with_their_number(tmp_path):
    (tmp_path / "t.csv").write_text(
        lines("year,age,men,women", lambda age: f"2019,{age},{pair(age, by=',')}", AGES[:85])
        + "2019,very old,123456,7\n"
    )
    people = population(tmp_path, files="t.csv")
    people.as_given("male", 2019)
    assert any('"very old" (123,456)' in message for message in warnings(people))


@pytest.mark.quick
def test_rates_per_thousand_that_do_not_say_so_are_refused_until_scaled(tmp_path):
    (tmp_path / "t.csv").write_text(
        lines("age,qx male,qx female", lambda age: f"{age},{pair(age, lambda *key: 1000 * chance(*key), ',')}")
    )
    with pytest.raises(chronic_db.InputError, match="scale = 1000"):
        life(tmp_path, files="t.csv").chosen("male")
    assert life(tmp_path, files="t.csv", scale=1000).chosen("male").qx[60] == pytest.approx(chance("male", 2019, 60))


@pytest.mark.quick
def test_labels():
    periods = {"1999-01": (1999, 2001), "1999/00": (1999, 2000), "2005-03": (2005, 2005), "2019JJ00": (2019, 2019)}
    periods |= {f"2016 {until} 2018": (2016, 2018) for until in ("to", "à", "bis", "au", "até", "through")}
    periods |= {"1er janvier 2018": (2018, 2018), "31st December 2018": (2018, 2018)}
    assert {text: period(text) for text in periods} == periods
    for title in ("Población de 2019 a 31 de diciembre", "Population de 2019 au 31 décembre"):
        assert period(title, whole=False) == (2019, 2019)
    ages = {
        "De 5 a 9 años": (5, 9),
        "5 bis unter 10 Jahre": (5, 9),
        "5 tot 10 jaar": (5, 9),
        "Y5T9": (5, 9),
        "Y_GE85": (85, OPEN),
    }
    ages |= {"Moins d'un an": (0, 0), "85+ (1)": (85, OPEN), "5～9歳": (5, 9), "3 months": None, "5세 미만": (0, 4)}
    assert {text: parse_age(text) for text in ages} == ages
    assert sexes_among("HM") == {"H": "male", "M": "female"}
    assert sexes_among("MF") == {"M": "male", "F": "female"}
    assert sexes_among("MV") == {}
    assert sexes_among("MN") == {"M": "male", "N": "female"}
    assert sexes_among("MFN") == {"M": "male", "F": "female"}
    assert whole_years([(70, 70), (75, 75), (80, 80)]) == {(70, 70): (70, 74), (75, 75): (75, 79), (80, 80): (80, OPEN)}
    assert finest([(0, 9), (0, 4), (5, 9), (3, 7), (10, OPEN), (5, OPEN)]) == [(0, 4), (5, 9), (10, OPEN)]
