"""One survey, saved in every way that people save files, must read alike."""

import gzip
import io
import zipfile

import polars as pl
import pyreadstat
import pytest
import xlsxwriter
import xlwt
from hypothesis import given
from hypothesis import strategies as st

import chronic_db
from chronic_db.formats import tables, text, unpack
from chronic_db.formats.numbers import parse_number
from chronic_db.formats.record_file import MOST_COLUMNS
from chronic_db.records.labels import OPEN, parse_age
from tests.support import NAMES, Project, findings, people

SURVEY = people(1200).select(
    "id",
    "sex",
    "age",
    "weight",
    *NAMES[1:],
    cancer=pl.when(pl.col("id") % 50 > 0).then("cancer"),
    region=pl.lit("Québec"),
)
CLEAN = SURVEY.write_csv()
WHERE = {"survey.0.where": "region = 'Québec'"}
READ = "select id::int, sex, age, weight, state from respondent"


def packed(content, *names):
    buffer = io.BytesIO()
    with zipfile.ZipFile(buffer, "w", zipfile.ZIP_DEFLATED) as archive:
        for name in names:
            archive.writestr(name, content)
    return buffer.getvalue()


def xlsx(path, frame=SURVEY):
    with xlsxwriter.Workbook(path) as book:
        book.add_worksheet("Notes").write(0, 0, "Made up")
        sheet = book.add_worksheet("Data")
        sheet.write(0, 0, "Table 1. A title")
        for number, values in enumerate([frame.columns, *frame.rows()], 2):
            sheet.write_row(number, 0, values)


def xls(path):
    book = xlwt.Workbook()
    sheet = book.add_sheet("Data")
    for number, values in enumerate([SURVEY.columns, *SURVEY.rows()]):
        for column, value in enumerate(values):
            sheet.write(number, column, value)
    book.save(path)


def grouped(mark, separator):
    weights = [f"{weight:,.3f}".translate({ord(","): separator, ord("."): mark}) for weight in SURVEY["weight"]]
    return SURVEY.with_columns(weight=pl.Series(weights))


WRITERS = {
    "a.parquet": SURVEY.write_parquet,
    "a.xlsx": xlsx,
    "a.xls": xls,
    "a.dta": lambda path: pyreadstat.write_dta(SURVEY, path),
    "a.sav": lambda path: pyreadstat.write_sav(SURVEY, path),
    "a.xpt": lambda path: pyreadstat.write_xport(SURVEY, path),
    "a.sas7bdat": lambda path: pyreadstat.write_sas7bdat(SURVEY, path),
}
TEXTS = {
    "tabs": SURVEY.write_csv(separator="\t").encode(),
    "bars": SURVEY.write_csv(separator="|").encode(),
    "byte-order mark": CLEAN.encode("utf-8-sig"),
    "utf-16": CLEAN.encode("utf-16"),
    "utf-16 unmarked": CLEAN.encode("utf-16-be"),
    "windows": CLEAN.replace("\n", "\r\n").encode("cp1252"),
    "mixed line ends": CLEAN.replace("\n", "\r\n", 500).encode(),
    "decimal commas": grouped(",", "").write_csv(separator=";").encode(),
    "german thousands": grouped(",", ".").write_csv(separator=";").encode(),
    "french thousands": grouped(",", "\u202f").write_csv(separator=";").encode(),
    "english thousands": grouped(".", ",").write_csv().encode(),
    "title": f"Health survey, 2020\nAll adults\n\n{CLEAN}".encode(),
    "excel hint": f"sep=;\n{SURVEY.write_csv(separator=';')}".encode(),
    "blank and trailing rows": (
        CLEAN.replace("\n9,", "\n\n,,,,,,,\n9,") + ",,,,,,,\n\nSource: made up,,,,,,,\n"
    ).encode(),
    "header case and spaces": SURVEY.rename(lambda name: f" {name.upper()} ").write_csv().encode(),
    "spaces after commas": CLEAN.replace(",", ", ").encode(),
    "trailing commas": CLEAN.replace("\n", ",\n").encode(),
    "zero-padded": SURVEY.with_columns(pl.col("age", *NAMES).cast(str).str.zfill(3))
    .write_csv(quote_style="always")
    .encode(),
    "whole numbers with decimals": SURVEY.with_columns(pl.col("age", *NAMES).cast(float)).write_csv().encode(),
    "booleans": SURVEY.with_columns(pl.col(NAMES).cast(bool)).write_csv().encode(),
    "NA": SURVEY.write_csv(null_value="NA").encode(),
    "dot": SURVEY.write_csv(null_value=".").encode(),
    "tagged": SURVEY.write_csv(null_value=".a").encode(),
    "NaN": SURVEY.write_csv(null_value="NaN").encode(),
    "gzip": gzip.compress(CLEAN.encode()),
    "zip": packed(CLEAN, "folder/a.csv", "__MACOSX/._a.csv"),
}
EXPECTED = [
    (row["id"], row["sex"], row["age"], row["weight"], "+".join(name for name in NAMES if row[name]) or "healthy")
    for row in SURVEY.drop_nulls().to_dicts()
]


@pytest.fixture(scope="module")
def clean(tmp_path_factory):
    project = Project(tmp_path_factory.mktemp("clean"))
    project.survey(SURVEY)
    project.build(WHERE)
    return project.sql("from life_expectancy")


def assert_read_alike(project, clean, overrides):
    project.build(WHERE | overrides)
    assert sorted(project.sql(READ).rows()) == EXPECTED
    assert project.sql("select reason, people from exclusion").rows() == [("cancer unknown", 24)]
    assert project.sql("from life_expectancy").equals(clean)


@pytest.mark.parametrize(
    ("name", "wrapper"), [(name, ("", ".gz", ".zip")[number % 3]) for number, name in enumerate([*WRITERS, *WRITERS])]
)
def test_every_format_gives_identical_results(project, clean, name, wrapper):
    WRITERS[name](str(project.folder / name))
    content = (project.folder / name).read_bytes()
    project.write(
        f"b{name}{wrapper}", {"": content, ".gz": gzip.compress(content), ".zip": packed(content, name)}[wrapper]
    )
    assert_read_alike(project, clean, {"survey.0.files": [f"B{name}{wrapper.replace('.gz', '')}".upper()]})


@pytest.mark.parametrize("streamed", [False, True])
@pytest.mark.parametrize("form", TEXTS)
def test_every_way_of_saving_text_gives_identical_records(project, monkeypatch, form, streamed):
    """The same records in the same order give the same results, as the other tests here show, so no model is run."""
    monkeypatch.setattr(tables, "STREAM_FROM", 0 if streamed else 10**9)
    project.write("survey.csv", TEXTS[form])
    with project.inputs_read(WHERE) as connection:
        assert connection.execute(READ).fetchall() == EXPECTED
        assert connection.execute("select reason, people from exclusion").fetchall() == [("cancer unknown", 24)]


def test_shift_jis_and_fixed_width_give_identical_results(project, clean):
    japanese = SURVEY.with_columns(region=pl.lit("東京"), sex=pl.col("sex").replace({"male": "男", "female": "女"}))
    project.write("survey.csv", japanese.rename({"age": "年齢"}).write_csv().encode("cp932"))
    assert_read_alike(project, clean, {"survey.0.where": "region = '東京'", "columns.age": "年齢"})
    lines = [
        f"{i:5}{sex:6}{age:3}{weight:12}{h}{d}{region}{'' if c is None else c}"
        for i, sex, age, weight, h, d, c, region in SURVEY.rows()
    ]
    project.write("survey.csv", "\n".join(lines))
    layout = {
        "id": [1, 5],
        "sex": [6, 11],
        "age": [12, 14],
        "weight": [15, 26],
        "heart_stroke": [27, 27],
        "diabetes": [28, 28],
    }
    assert_read_alike(project, clean, {"survey.0.fixed": layout | {"region": [29, 34], "cancer": [35, 35]}})


@pytest.mark.quick
def test_stacked_and_joined_files_give_identical_results(project, clean):
    project.survey(SURVEY[:700], "part1.csv")
    SURVEY[700:].write_parquet(project.folder / "part2.parquet")
    assert_read_alike(project, clean, {"survey.0.files": ["part*"]})
    project.survey(SURVEY.drop("cancer"))
    project.survey(SURVEY.drop_nulls().select(pl.col("id").cast(str).str.zfill(6), "cancer").reverse(), "more.csv")
    assert_read_alike(project, clean, {"survey.0.files": ["survey.csv", "more.csv"], "survey.0.join_on": "ID"})


@pytest.mark.parametrize("streamed", [False, True])
def test_late_rows_are_not_bent_to_the_type_of_early_ones(project, monkeypatch, streamed):
    monkeypatch.setattr(tables, "STREAM_FROM", 0 if streamed else 10**9)
    frame = (
        people(31_000)
        .sort("sex")
        .with_columns(
            id=pl.int_range(pl.len()) + 10**17,
            sex=pl.col("sex").str.head(1).str.to_uppercase(),
            weight=pl.Series(["2"] * 30_999 + ["2.5"]),
            age=pl.col("age").cast(str),
        )
    )
    frame[30_990, "age"] = "40-44"
    project.survey(frame)
    project.build()
    summary = (
        "select sum(weight), count(distinct id), count(*) filter (sex = 'female'), count(*) filter (last_age > age)"
        " from respondent"
    )
    assert project.sql(summary).row(0) == (62_000.5, 31_000, (frame["sex"] == "F").sum(), 1)


def test_a_workbooks_numbers_keep_all_their_digits(project):
    xlsx(project.folder / "a.xlsx", SURVEY.with_columns(weight=1.2345678912e-7))
    project.build({"survey.0.files": ["a.xlsx"]})
    assert project.value("select distinct weight from respondent") == 1.2345678912e-7


def test_a_transport_file_keeps_its_zeros_and_survives_a_curly_quote(project):
    path = project.folder / "a.xpt"
    pyreadstat.write_xport(SURVEY.drop("region"), path, column_labels={"cancer": "Doctor's word"})
    path.write_bytes(path.read_bytes().replace(b"Doctor's", b"Doctor\x92s"))
    project.build({"survey.0.files": ["a.xpt"], "services.none": "diabetes"})
    assert project.value("select min(services[1]) from respondent") == 0


@pytest.mark.parametrize("name", ["a.sav", "a.dta", "a.xpt"])
def test_a_formats_own_missing_codes_are_missing(project, name):
    path, frame = (
        project.folder / name,
        SURVEY.with_columns(visits=pl.when(pl.col("id") % 2 == 0).then(99.0).otherwise(3.0)),
    )
    if name == "a.sav":
        pyreadstat.write_sav(frame, path, missing_ranges={"visits": [99]})
    else:  # the bytes of 99, replaced by those of the tagged missing value .a
        (pyreadstat.write_dta if name == "a.dta" else pyreadstat.write_xport)(
            frame.with_columns(pl.col("id").cast(str)), path
        )
        plain, tagged = {
            "a.dta": ("0000000000c05840", "000000000001e07f"),
            "a.xpt": ("4263000000000000", "4100000000000000"),
        }[name]
        path.write_bytes(path.read_bytes().replace(bytes.fromhex(plain), bytes.fromhex(tagged)))
    project.build({"survey.0.files": [name], "services.visits": "visits"})
    assert project.sql("select max(services[1]), count(services[1]) from respondent").row(0) == (3, 600)


def cut_short(path):
    pyreadstat.write_xport(SURVEY, path)
    return path.read_bytes()[:-4000]


REFUSALS = {
    "CPORT": lambda path: b"**COMPRESSED** **COMPRESSED** **COMPRESSED**" + b" " * 200,
    "is a web page": lambda path: b"\r\n<html><body>Page not found</body></html>",
    "cut short": cut_short,
    "cannot be unpacked": lambda path: gzip.compress(CLEAN.encode())[:-100],
    "holds 2 files": lambda path: packed(CLEAN, "a.csv", "b.csv"),
    "binary data": lambda path: bytes(range(1, 256)) + b"\0" * 20,
    "could be a decimal or a number of thousands": lambda path: SURVEY.with_columns(weight=pl.lit("1.234")).write_csv(
        separator=";"
    ),
    "has a decimal point but": lambda path: SURVEY.with_columns(weight=pl.Series(["1.5", "1,5"] * 600)).write_csv(
        separator=";"
    ),
    "2 columns called": lambda path: CLEAN.replace("region", "age"),
    "characters long": lambda path: "x" * (text.LONGEST_LINE + 1),
    "over 50,000 columns": lambda path: ",".join(f"c{number}" for number in range(MOST_COLUMNS + 1)) + "\n",
}


@pytest.mark.parametrize("words", REFUSALS)
def test_a_file_that_cannot_be_trusted_is_named_with_the_reason(project, words):
    project.write("a.xpt", REFUSALS[words](project.folder / "a.xpt"))
    with pytest.raises(chronic_db.InputError, match=f"a.xpt.*{words}"):
        project.check({"survey.0.files": ["a.xpt"]})


def test_a_file_that_unpacks_without_end_is_refused(project, monkeypatch):
    monkeypatch.setattr(unpack, "_RATIO_APPLIES_FROM", 2**20)
    for content in (gzip.compress(b"0" * 2**24), packed(b"0" * 2**24, "a.csv")):
        project.write("survey.csv", content)
        with pytest.raises(chronic_db.InputError, match="unpacks to over"):
            project.check()


def test_the_study_can_settle_what_is_ambiguous(project):
    project.write(
        "survey.csv", SURVEY.with_columns(weight=pl.lit("1.234")).write_csv(separator=";", null_value="refused")
    )
    project.build({"survey.0.decimal": ",", "survey.0.missing": ["refused"]})
    assert project.sql("select distinct weight, count(*) over () from respondent").row(0) == (1234, 1176)


def test_a_guessed_code_page_and_passed_over_notes_are_reported(project):
    project.write("survey.csv", (CLEAN + "Source: made up\n").encode("cp1252"))
    (finding,) = findings(project.build(), "survey_file")
    assert "cp1252" in finding["message"]
    assert "1 lines hold only a note" in finding["message"]


def test_a_duplicated_join_key_does_not_multiply_people(project):
    project.survey(pl.DataFrame({"id": [1, 2, 2], "other": 0}), "more.csv")
    with pytest.raises(chronic_db.InputError, match=r"more\.csv: 2 rows have id = 2"):
        project.check({"survey.0.files": ["survey.csv", "more.csv"], "survey.0.join_on": "id"})


@pytest.mark.parametrize("stored", [pl.Float64, pl.Int64, pl.String])
def test_ids_that_are_stored_as_numbers_match_however_the_other_file_stores_them(project, clean, stored):
    SURVEY.drop("cancer").cast({"id": pl.Float64}).write_parquet(project.folder / "one.parquet")
    more = SURVEY.drop_nulls().select(pl.col("id").cast(stored), "cancer").reverse()
    more.write_parquet(project.folder / "two.parquet")
    keys = {"survey.0.files": ["one.parquet", "two.parquet"], "survey.0.join_on": "id"}
    assert_read_alike(project, clean, keys)
    repeated = more.tail(1)
    pl.concat([more, repeated]).write_parquet(project.folder / "two.parquet")
    with pytest.raises(chronic_db.InputError, match=rf"2 rows have id = {int(repeated['id'][0])}, so"):
        project.check(keys)


EXPRESSIONS = {
    "age // 10": lambda row: row["age"] // 10,
    "age / 8": lambda row: row["age"] / 8,
    "cast(age / 4 as integer)": lambda row: int(row["age"] / 4 + 0.5),
    "coalesce(1 / diabetes, 7)": lambda row: 1 if row["diabetes"] else 7,
    "length(age || '-' || (age + 4))": lambda row: 5,
    "case when age like '4%' then 1 else 0 end": lambda row: row["age"] // 10 == 4,
    "case sex when 'male' then 1 else 0 end": lambda row: row["sex"] == "male",
    "(diabetes in ('01', '2'))::int + (upper(left(sex, 1)) = 'F')::int": lambda row: (
        row["diabetes"] + (row["sex"] == "female")
    ),
    "if(cancer is null or age between 30 and 39, 2, greatest(cancer, diabetes))": lambda row: (
        2 if row["age"] // 10 == 3 else max(row["cancer"], row["diabetes"])
    ),
    "(substr(region, 1, 2) = 'Qu' and age > weight / 1e9)::int": lambda row: 1,
    "twice": lambda row: 2 * row["age"],
}


@pytest.mark.parametrize("name", ["survey.csv", "a.parquet", "a.sav"])
def test_expressions_mean_the_same_in_text_and_typed_files(project, name):
    project.survey(SURVEY)
    WRITERS.get(name, lambda path: None)(str(project.folder / name))
    project.build(
        {
            "survey.0.files": [name],
            "survey.0.derive": {"once": "age", "twice": "once + once"},
            "services": {str(k): one for k, one in enumerate(EXPRESSIONS)},
        }
    )
    expected = [[rule(row) for rule in EXPRESSIONS.values()] for row in SURVEY.drop_nulls().to_dicts()]
    assert project.sql("select services from respondent order by id::int")["services"].to_list() == expected


def test_waves_are_pooled_with_their_weights_divided(project):
    project.survey(people().rename({"cancer": "CA"}).with_columns(pl.col("weight") * 10), "two.csv")
    db = project.build({"survey": [{"files": ["survey.csv"]}, {"files": ["two.csv"], "derive": {"cancer": "CA"}}]})
    assert project.value("select sum(weight) from respondent") == pytest.approx(people()["weight"].sum() * 5.5)
    assert "10.0 times less" in findings(db, "weight_scale")[0]["message"]


@given(
    st.integers(-(10**12), 10**12),
    st.integers(0, 4),
    st.sampled_from([(".", ","), (",", "."), (",", " "), (".", "'"), (".", "")]),
)
@pytest.mark.quick
def test_numbers_read_back_however_they_are_grouped(whole, digits, marks):
    written = f"{whole / 10**digits:,.{digits}f}".translate({ord("."): marks[0], ord(","): marks[1]})
    assert parse_number(written, marks[0]) == whole / 10**digits
    if digits and marks[1] and abs(whole) >= 10 ** (3 + digits):  # both marks show, so only one reading is possible
        assert parse_number(written, {".": ",", ",": "."}[marks[0]]) is None


@given(st.integers(1, 100), st.integers(1, 9))
@pytest.mark.quick
def test_ages_read_back_as_publishers_write_them(first, width):
    last = first + width
    for form in (
        f"{first}-{last}",
        f"{first} TO {last} YEARS",
        f"{first}–{last}",
        f"Y{first}-{last}",
        f"{first}～{last}歳",
        f"{first} to under {last + 1}",
    ):
        assert parse_age(form) == (first, last)
    for form in (f"{first}+", f"{first} and over", f"{first} years or older", f"≥{first}", f"Y_GE{first}"):
        assert parse_age(form) == (first, OPEN)
    assert parse_age(f"<{first} year") == parse_age(f"Under {first}") == (0, first - 1)
    assert parse_age(f"{last}-{first}") is None
