"""`country`, against a server of our own on loopback, whose files have the UN's layout and made-up figures."""

import shutil
import threading
from functools import partial
from http.server import SimpleHTTPRequestHandler, ThreadingHTTPServer

import numpy as np
import polars as pl
import pytest

import chronic_db
from benchmarks import made_up_un
from chronic_db.demography import sheets
from tests.support import command, findings, value

CHILE = 152
TABLE = "Prevalence of diabetes in 2020 (made up)\nSex,Age,Per cent,Respondents\n" + "".join(
    f"{sex},{band},{share},900\n"
    for sex in ("Men", "Women")
    for band, share in (("15-24", 0.6), ("25-44", 3.1), ("45-64", 12.4), ("65-74", 21.0), ("75+", 23.5))
)


@pytest.fixture(scope="module")
def un_files(tmp_path_factory):
    folder = tmp_path_factory.mktemp("un")
    made_up_un.write(folder, range(2000, 2046))
    return folder


@pytest.fixture
def asked(un_files, tmp_path, monkeypatch):
    """The paths that the server is asked for."""
    paths = []

    class Handler(SimpleHTTPRequestHandler):
        def log_message(self, *arguments):
            paths.append(self.path)

    with ThreadingHTTPServer(("127.0.0.1", 0), partial(Handler, directory=un_files)) as server:
        monkeypatch.setenv("no_proxy", "127.0.0.1")
        monkeypatch.setenv("CHRONIC_DB_WPP_URL", f"http://127.0.0.1:{server.server_port}")
        monkeypatch.setenv("CHRONIC_DB_CACHE", str(tmp_path / "cache"))
        threading.Thread(target=server.serve_forever, args=(0.01,), daemon=True).start()
        yield paths
        server.shutdown()


def drafted(folder):
    (folder / "table.csv").write_text(TABLE)
    return chronic_db.init(folder / "table.csv", out=folder / "study.toml", country="Chile")


def test_three_commands_lead_from_a_table_to_a_report(asked, tmp_path):
    (tmp_path / "table.csv").write_text(TABLE)
    assert command("init", "table.csv", "--country", "Chile", cwd=tmp_path).returncode == 0
    early = command("build", "study.toml", cwd=tmp_path)
    assert (early.returncode, "Run `chronic-db download` first" in early.stderr, asked) == (2, True, [])
    assert command("download", "study.toml", cwd=tmp_path).returncode == 0
    done = command("build", "study.toml", "--set", "uncertainty.replicates=4", cwd=tmp_path)
    assert done.returncode == 0, done.stderr
    db = tmp_path / "study.duckdb"
    years = value(db, "select years from life_expectancy where scenario = 'baseline' and sex = 'female' and age = 20")
    assert years == pytest.approx(made_up_un.expectancy(CHILE, "Female", 2020, 20), abs=0.02)
    people = [made_up_un.thousands(CHILE, sex, year)[40:].sum() for sex in ("Male", "Female") for year in (2039, 2040)]
    total = "select value from forecast_total where scenario = 'baseline' and year = 2040 and measure = 'persons'"
    assert value(db, total) == pytest.approx(1000 * sum(people) / 2, rel=0.002)
    assert "for Chile come from WPP2024" in (tmp_path / "study.html").read_text()
    assert len(asked) == 4


@pytest.mark.parametrize(
    ("name", "number"), [("cote d'ivoire", 384), ("Bolivia", 68), ("HKG", 344), ("NA", 516), ("World", 900)]
)
def test_a_country_is_known_by_its_name_or_code_and_no_file_is_fetched_twice(asked, tmp_path, name, number):
    study = drafted(tmp_path)
    study.write_text(study.read_text().partition("[cohort]")[0])
    for keys in ({}, {"country": name}):
        chronic_db.download(study, set=keys)
    assert len(asked) == 1
    life = chronic_db.check(study, set={"country": name})["life_table"].filter(sex="male", age=40)
    assert life["ex"].item() == pytest.approx(made_up_un.expectancy(number, "Male", 2020, 40), abs=0.02)


def test_an_unknown_country_or_a_changed_file_is_named(asked, tmp_path):
    study = drafted(tmp_path)
    with pytest.raises(chronic_db.InputError, match=r'the UN has no "Chili"\. Did you mean Chile'):
        chronic_db.download(study, set={"country": "Chili"})
    (tmp_path / "cache" / "WPP2024_Life_Table_Abridged_Medium_1950-2023.csv.gz").write_text("a,b\n1,2\n")
    with pytest.raises(chronic_db.InputError, match="is not as the UN issues it"):
        chronic_db.download(study)


@pytest.mark.parametrize(
    ("on_deaths", "on_people", "places"), [(1, 1, []), (0.6, 1, ["[life_table]"]), (1, 0.8, ["[population]"])]
)
def test_a_studys_own_tables_are_set_against_the_uns(asked, tmp_path, on_deaths, on_people, places):
    study, rows = drafted(tmp_path), []
    for sex in ("Male", "Female"):
        alive = made_up_un.survivors(CHILE, sex, 2020)[::20][:102] ** on_deaths
        columns = {
            "qx": 1 - alive[1:] / alive[:-1],
            "population": on_people * 1000 * made_up_un.thousands(CHILE, sex, 2020),
        }
        rows.append(pl.DataFrame({"year": 2020, "sex": sex, "age": np.arange(101)} | columns))
    pl.concat(rows).write_csv(tmp_path / "own.csv")
    keys = {
        "life_table.files": "own.csv",
        "population.files": "own.csv",
        "cohort.future_life_tables": False,
        "cohort.align": False,
    }
    chronic_db.download(study, set=keys)
    found = chronic_db.check(study, set=keys)["findings"]
    assert found.filter(check="differs_from_un")["place"].to_list() == places
    assert "".join(found["message"]).count("It agrees with the UN's") == 2 - len(places)


def test_a_file_too_large_to_hold_is_filtered_as_it_is_read(un_files, project, monkeypatch):
    monkeypatch.setattr(sheets, "_LARGEST", 2**17)
    monkeypatch.setattr(sheets, "_FILTERED_FROM", 2**17)
    shutil.copy(un_files / "WPP2024_Life_Table_Abridged_Medium_1950-2023.csv.gz", project.folder / "un.csv.gz")
    keys = {"life_table": {"files": "un.csv.gz", "year": 2020}}
    with pytest.raises(chronic_db.InputError, match="Pick a country with `where`"):
        project.check(keys)
    db = project.build(keys | {"life_table.where": "ISO3_code = 'CHL'"})
    years = value(db, "select ex from life_table where sex = 'male' and age = 65")
    assert years == pytest.approx(made_up_un.expectancy(CHILE, "Male", 2020, 65), abs=0.02)
    assert not findings(db, "life_expectancy_differs")
