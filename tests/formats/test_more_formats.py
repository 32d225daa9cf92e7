"""R data, OpenDocument, Deflate64, and the text and missing codes of statistical files."""

import struct
import zipfile
import zlib
from pathlib import Path

import duckdb
import inflate64
import polars as pl
import pyreadstat
import pytest

import chronic_db
from chronic_db.formats.files import Inputs
from chronic_db.formats.tables import open_table
from chronic_db.formats.unpack import unpack
from chronic_db.study.sources import Files
from tests.support import FIXTURES, people

pytestmark = pytest.mark.quick


def read(path, scratch, **keys):
    connection = duckdb.connect()
    inputs = Inputs(Path("s"), path.parent, scratch)
    table = open_table(unpack(path, inputs), Files(files=["x"], **keys), inputs, connection, set())
    scan, _ = table.scan(connection, list(range(len(table.columns))), set())
    return table, dict(zip(table.columns, zip(*connection.execute(f"from {scan}").fetchall())))


@pytest.mark.parametrize(
    ("name", "keys"), [("people.rds", {}), ("people-old.rds", {}), ("people.RData", {"sheet": "people"})]
)
def test_files_that_r_wrote(name, keys, tmp_path):
    table, columns = read(FIXTURES / name, tmp_path, **keys)
    assert {name: values[:3] for name, values in columns.items()} == {
        "id": (1, 2, 3),
        "sex": ("mujer", "hombre", None),
        "age": (41, 52, 63),
        "weight": (1.5, None, 2),
        "region": ("Aragón", "北海道", None),
        "code": ("11", "12", "13"),
        "ill": (1, 0, None),
        "seen": ("2020-02-28", "2020-02-29", "2020-03-01"),
        "told": (1, 2, 2),
    }
    assert (table.labels, table.value_labels) == ({"told": "Diabetes"}, {"told": {1: "Sí", 2: "No"}})


def test_one_of_several_data_frames_must_be_named(tmp_path):
    with pytest.raises(chronic_db.InputError, match=r"2 data frames \(people, other\)"):
        read(FIXTURES / "people.RData", tmp_path)


def kept(project, name, **keys):
    return project.check({"survey.0.files": [name]} | keys)["waves"]["kept"].item()


def test_an_opendocument_sheet(project):
    def cell(value):
        kind = (
            'office:value-type="string"'
            if isinstance(value, str)
            else f'office:value-type="float" office:value="{value}"'
        )
        return f"<table:table-cell {kind}><text:p>{value}</text:p></table:table-cell>"

    frame = people(900)
    rows = "".join(
        f"<table:table-row>{''.join(map(cell, row))}</table:table-row>" for row in [frame.columns, *frame.rows()]
    )
    spaces = " ".join(
        f'xmlns:{name}="urn:oasis:names:tc:opendocument:xmlns:{name}:1.0"' for name in ("office", "table", "text")
    )
    with zipfile.ZipFile(project.folder / "s.ods", "w") as book:
        book.writestr("mimetype", "application/vnd.oasis.opendocument.spreadsheet")
        book.writestr("META-INF/manifest.xml", "<manifest:manifest/>")
        body = (
            f"<office:body><office:spreadsheet><table:table"
            f' table:name="s">{rows}</table:table></office:spreadsheet></office:body>'
        )
        book.writestr("content.xml", f"<office:document-content {spaces}>{body}</office:document-content>")
    assert kept(project, "s.ods") == 900


def test_a_deflate64_zip_and_names_that_end_in_a_blank(project):
    data, packer = (project.folder / "survey.csv").read_bytes(), inflate64.Deflater()
    packed, name = packer.deflate(data) + packer.flush(), b"LLCP.CSV "
    shared = struct.pack("<5H3I2H", 21, 0, 9, 0, 33, zlib.crc32(data), len(packed), len(data), len(name), 0)
    entry, listed = b"PK\3\4" + shared + name + packed, b"PK\1\2\25\0" + shared + bytes(14) + name
    whole = entry + listed + b"PK\5\6" + struct.pack("<4H2IH", 0, 0, 1, 1, len(listed), len(entry), 0)
    project.write("s.zip", whole)
    project.write("LLCP.CSV ", data)
    assert kept(project, "s.zip") == kept(project, "LLCP.CSV") == len(people())
    project.write("s.zip", whole[:9000] + b"damage" + whole[9006:])
    with pytest.raises(chronic_db.InputError, match="cannot be unpacked"):
        kept(project, "s.zip")


@pytest.mark.parametrize("region", ["Aragón", "ÁVILA", "北海道"])
def test_an_old_stata_file_may_hold_utf8(project, region):
    frame = people(2000).with_columns(region=pl.when(pl.col("id") <= 1500).then(pl.lit(region)).otherwise(pl.lit("x")))
    pyreadstat.write_dta(frame, project.folder / "s.dta", version=12)
    assert kept(project, "s.dta", **{"survey.0.where": f"region = '{region}'"}) == 1500


def test_a_missing_code_matches_only_if_the_study_names_it(project):
    code = pl.when(pl.col("id") <= 100).then(98).when(pl.col("id") <= 130).then(99).otherwise("diabetes")
    frame = people(2000).with_columns(diabetes=code.cast(float))
    pyreadstat.write_sav(frame, project.folder / "s.sav", missing_ranges={"diabetes": [{"lo": 97, "hi": 99}]})
    assert kept(project, "s.sav", **{"conditions.diabetes.no": "diabetes <> 1"}) == 1870
    assert kept(project, "s.sav", **{"conditions.diabetes.no": "diabetes in (0, 98)"}) == 1970


@pytest.mark.parametrize(("letters", "women"), [("HM", "M"), ("MF", "F"), ("HF", "F"), ("MK", "K")])
def test_letters_for_the_sexes_are_read_together(project, letters, women):
    frame = people().with_columns(pl.col("sex").replace({"male": letters[0], "female": women}))
    project.survey(frame)
    project.build()
    assert project.value("select count(*) from respondent where sex = 'female'") == (frame["sex"] == women).sum()


def test_rs_awkward_columns(tmp_path):
    table, columns = read(FIXTURES / "awkward.rds", tmp_path)
    assert table.columns == ["x", "twice", "twice", "long", "id", "coded", "when"]
    assert columns["long"] == (7, None, -3e12)
    assert columns["id"] == ("9007199254740993", None, "12")
    assert columns["when"][1] == "2020-02-28T12:00:01"
    assert table.own_missing == {5: [(9, 9), (97, float("inf"))]}
    assert "grid, things" in table.notes[0]


def test_a_repeated_name_in_an_r_file_is_not_chosen_in_silence(project):
    columns = {"sex": "'male'", "age": "40 + twice"}
    conditions = {"ill": {"yes": "coded = 1", "no": "coded > 1"}}
    with pytest.raises(chronic_db.InputError, match="twice"):
        project.check({"survey.0.files": [str(FIXTURES / "awkward.rds")], "columns": columns, "conditions": conditions})


def test_models_and_functions_do_not_block_a_data_frame(tmp_path):
    assert read(FIXTURES / "with-model.RData", tmp_path)[1] == {"x": (4, 5, 6)}
