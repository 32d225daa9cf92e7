"""PC-Axis and JSON-stat files, and code pages. All figures are made up."""

import json
import re

import pytest
from hypothesis import given
from hypothesis import strategies as st

import chronic_db
from chronic_db.formats.code_pages import _has_words, likeliest
from tests.demography.reading import life, population
from tests.demography.test_layouts import AGES, LANGUAGES, SEXES, YEARS, chance, count, laid_out
from tests.formats.test_more_formats import read

pytestmark = pytest.mark.quick


def quoted(labels):
    return ",\n".join(f'"{label}"' for label in labels)


PX_HEAD = f"""CHARSET="ANSI";
AXIS-VERSION="2010";
LANGUAGE="sv";
TITLE="Folkmängd efter kön; ålder "
"och år";
UNITS="tusental";
STUB="kön","ålder";
STUB[en]="sex","age";
HEADING="år";
VALUES("kön")="män","kvinnor";
VALUES[en]("sex")="women","men";
CODES("kön")="1","2";
VALUES("ålder")={quoted(f"{age} år" for age in AGES)};
VALUES("år")={quoted(YEARS)};
TIMEVAL("år")=TLIST(A1),{quoted(YEARS)};
"""


def thousands(sex, age):
    return " ".join(str(count(sex, year, age) / 1000) for year in YEARS)


def json_stat(values):
    """Its ages are listed backwards, with their positions."""
    dimensions = {
        "what": {"category": {"label": {"p": "Persons"}, "unit": {"p": {"label": "number"}}}},
        "Kjonn": {"label": "kjønn", "category": {"index": ["1", "2"], "label": {"2": "Kvinner", "1": "Menn"}}},
        "Alder": {"label": "alder", "category": {"index": {f"{age} år": age for age in reversed(AGES)}}},
        "Tid": {"label": "år", "category": {"index": list(map(str, YEARS))}},
    }
    return dimensions, {"id": list(dimensions), "size": [1, 2, len(AGES), 2]}, {"label": "Befolkning", "value": values}


VALUES = [count(sex, year, age) for sex in SEXES for age in AGES for year in YEARS]


def version_2(values):
    dimensions, order, rest = json_stat(values)
    return json.dumps({"version": "2.0", "class": "dataset", "dimension": dimensions} | order | rest)


def version_1(values):
    dimensions, order, rest = json_stat(values)
    return json.dumps({"dataset": {"dimension": dimensions | order} | rest})


CUBES = {
    "px": PX_HEAD + "DATA=\n" + "\n".join(thousands(sex, age) for sex in SEXES for age in AGES) + ";",
    "px with keys": PX_HEAD
    + 'KEYS("kön")=CODES;\nKEYS("ålder")=VALUES;\nDATA=\n'
    + "\n".join(f'"{SEXES.index(sex) + 1}","{age} år",{thousands(sex, age)}' for age in AGES for sex in SEXES)
    + ";",
    "json-stat 2": version_2(VALUES),
    "json-stat 2, with positions as text": re.sub(r'(r": )(\d+)', r'\1"\2"', version_2(VALUES)),
    "json-stat 1, keyed by position": version_1(dict(reversed(list(enumerate(VALUES))))),
}


@pytest.mark.parametrize("encoding", ["cp1252", "utf-16"])
@pytest.mark.parametrize("kind", CUBES)
def test_a_cube_gives_each_figure_its_own_labels(tmp_path, kind, encoding):
    (tmp_path / "table").write_bytes(CUBES[kind].encode(encoding))
    people = population(tmp_path, files="table")
    for sex in SEXES:
        for year in YEARS:
            assert people.as_given(sex, year)[:100] == pytest.approx([count(sex, year, age) for age in AGES[:100]])


def test_a_cube_is_a_table_of_records_too(tmp_path):
    (tmp_path / "t.px").write_text(
        'CHARSET="ANSI";STUB="cause";HEADING="what";CONTVARIABLE="what";VALUES("cause")="a","b";'
        'VALUES("what")="Deaths","Rate";UNITS("Deaths")="number";UNITS("Rate")="per 1000";DATA=4 0.5 "-" "..";'
    )
    assert read(tmp_path / "t.px", tmp_path)[1] == {
        "cause": ("a", "a", "b", "b"),
        "what": ("Deaths", "Rate") * 2,
        "unit": ("number", "per 1000") * 2,
        "value": ("4", "0.5", "0", None),
    }


@given(st.sampled_from(list(CUBES)), st.floats(0.02, 0.97))
def test_a_cube_that_was_cut_short_is_refused(tmp_path_factory, kind, share):
    folder = tmp_path_factory.mktemp("cut")
    (folder / "table").write_text(CUBES[kind][: int(share * len(CUBES[kind]))], encoding="utf-8")
    with pytest.raises(chronic_db.InputError, match="Download it again"):
        population(folder, files="table")


def test_other_json_is_named_as_such(tmp_path):
    (tmp_path / "table").write_text('[{"age": 1}]')
    with pytest.raises(chronic_db.InputError, match="no JSON-stat"):
        population(tmp_path, files="table")


@pytest.mark.parametrize(
    ("language", "page"),
    [*((number, "cp1252") for number in (1, 2, 3, 4, 5, 7, 8, 9)), (10, "cp932"), (11, "cp949"), (12, "gb18030")],
)
def test_a_life_table_in_its_countrys_code_page(tmp_path, language, page):
    words = LANGUAGES[language].split("|")
    rows = laid_out("long", words, words[8], chance, False)
    (tmp_path / "table").write_bytes("\n".join(";".join(map(str, row)) for row in rows).encode(page))
    assert life(tmp_path, files="table").of_year("female", 2019).qx[70] == pytest.approx(chance("female", 2019, 70))


@pytest.mark.parametrize(
    ("text", "page"),
    [
        ("Возраст;Мужчины;Женщины", "cp1251"),
        ("Ηλικία;Άρρενες;Θήλεις", "cp1253"),
        ("年齡,死亡機率,生存數,平均餘命", "cp950"),
        ("Wiek;Mężczyźni;Kobiety;Ogółem;Łódź;Śląskie", "cp1250"),
        ("id,region\n1,Aragón", "cp1252"),
        ("0 år;1\n1 år;2", "cp1252"),
        ("1,don’t know", "cp1252"),
    ],
)
def test_a_few_words_tell_the_code_page(text, page):
    assert likeliest(text.encode(page)) == page


@pytest.mark.quick
def test_letters_that_follow_a_latin_one_are_no_word_though_others_come_before_it():
    assert _has_words("абв где жзи", "cp1251")
    assert not _has_words("абxвгдежзи", "cp1251")
