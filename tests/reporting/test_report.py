"""The report, in real headless Chromium."""

import csv
import gzip
import os
import re
import shutil
import tomllib
from contextlib import contextmanager
from pathlib import Path
from xml.etree import ElementTree

import pytest
from playwright.sync_api import sync_playwright

import chronic_db
from benchmarks.speed.made_up import write_fourteen
from benchmarks.validation import worth
from benchmarks.validation.continuous import forecast_keys
from chronic_db.paths import DATA
from chronic_db.reporting.stamp import stamp
from tests.mortality.test_ratios import cause_study
from tests.support import FIXTURES, NAMES, RATIOS, command, people, value, with_conditions

ALL_DRAWN = "!document.querySelector('figure:not([data-drawn])')"
SERVICES = {"services.visits": "doctor_visits"}


@pytest.fixture(scope="module")
def browser():
    with sync_playwright() as playwright:
        path = os.environ.get("CHROMIUM") or shutil.which("chromium") or playwright.chromium.executable_path
        if not Path(path).exists():
            pytest.skip("needs Chromium on the PATH, or named by CHROMIUM")
        yield playwright.chromium.launch(
            executable_path=path, args=["--disable-background-networking", "--disable-component-update"]
        )


@contextmanager
def opened(browser, path, width=1100):
    """The page with every chart drawn. It must log nothing, fetch nothing, and fit its width."""
    page, trouble = browser.new_page(viewport={"width": width, "height": 900}), []
    page.on("console", lambda message: trouble.append(message.text))
    page.on("pageerror", lambda error: trouble.append(str(error)))
    page.on("request", lambda request: request.url == path.as_uri() or trouble.append(request.url))
    page.goto(path.as_uri())
    try:
        page.wait_for_function(ALL_DRAWN)
        marks = page.evaluate(
            "[...document.querySelectorAll('.chart')].map(c => c.querySelectorAll('.role-mark path').length)"
        )
        assert min(marks) > 0
        assert page.evaluate("document.documentElement.scrollWidth") <= width
        assert page.evaluate(
            "[...document.querySelectorAll('section')].every(s => s.querySelector('figure, table, .answers'))"
        )
        assert page.evaluate("[...document.querySelectorAll('nav a')].every(a => document.querySelector(a.hash))")
        assert not {"NaN", "None", "undefined", "null"} & set(page.inner_text("main").split())
        yield page
    finally:
        page.close()
        assert not trouble


@pytest.mark.parametrize("width", [1100, 360])
def test_every_chart_of_both_models_is_drawn(browser, both_models, width):
    with opened(browser, both_models.report, width) as page:
        assert page.locator("figure").count() == 26
        assert "made up" in page.inner_text("header")
    assert both_models.report.stat().st_size < 3_000_000


def test_the_canadian_report_sets_ours_beside_the_published(browser, canada):
    with opened(browser, canada.report) as page:
        assert "recovered" in page.inner_text("header")
        assert "assumption" in page.inner_text("aside.warnings")
        page.get_by_text("Life expectancies in whole steps, years", exact=True).last.click()
        assert page.locator("details[open] tbody tr").first.inner_text().split() == [
            "Baseline",
            "Men",
            "20",
            "58.53",
            "58.53",
        ]


def test_fourteen_conditions_stay_readable(browser, tmp_path):
    write_fourteen(tmp_path, 20_000)
    overrides = {"uncertainty.replicates": 0, "cohort.until": 2016, "cohort.ages": [60, 79]}
    built = chronic_db.build(
        DATA / "japan" / "japan.toml", tmp_path, tmp_path / "j.duckdb", tmp_path / "j.html", set=overrides
    )
    with opened(browser, built.report, 360) as page:
        assert page.locator("#figure-forecast .panel").count() == 14


@pytest.mark.parametrize("count", [1, 7])
def test_one_sex_with_subgroups_and_few_or_many_conditions(browser, project, count):
    frame, conditions = with_conditions(people(), count)
    project.survey(frame)
    built = project.build(
        {"conditions": conditions, "survey.0.where": "sex = 'female'", "columns.subgroup": "id % 2"}, report=True
    )
    with opened(browser, built.report) as page:
        assert page.locator("#sliders").count() == (count == 1)
        assert page.locator("#figure-subgroups").count() == 1
        assert not page.locator("#use-of-care").count()
        assert " men " not in page.inner_text("#summary")


def test_the_gaps_and_what_each_programme_does_to_them_are_the_databases(browser, thirds, tmp_path):
    query = "select {} from gap where subgroup = 'low' and sex = 'male' and measure = 'healthy_years' and scenario = ?"
    gap, closed = (
        value(thirds, query.format("difference"), "baseline"),
        value(thirds, query.format("change"), "by need"),
    )
    with opened(browser, chronic_db.report(thirds, tmp_path / "report.html"), width=400) as page:
        assert f"men in “low” have −{-gap:.1f} healthy years" in page.inner_text("#summary")
        assert f"+{closed:.2f}" in page.locator("#gaps tr", has_text="By need").first.inner_text()
        assert page.locator("#figure-subgroups .mark-symbol path").count() == 8
        assert page.locator("#figure-subgroup-forecast svg").count() == 1


def test_a_report_is_the_same_with_a_cache_that_is_new_full_cut_short_or_no_folder(canada, tmp_path):
    def page(cache):
        command(
            "report",
            canada.db,
            "--out",
            tmp_path / "page.html",
            env=os.environ | {"CHRONIC_DB_CACHE": str(cache)},
            check=True,
        )
        return (tmp_path / "page.html").read_text()

    first = page(tmp_path / "cache")
    (kept,) = (tmp_path / "cache").iterdir()
    assert page(tmp_path / "cache") == first
    kept.write_bytes(kept.read_bytes()[:1000])
    assert page(tmp_path / "cache") == first == page(kept)


def results(page):
    return [
        float(cell)
        for cell in page.evaluate(
            "[...document.querySelectorAll('#what-if-results [data-value]')].map(c => c.dataset.value)"
        )
    ]


@pytest.mark.parametrize("mortality", ["ras", "hazard", "cause"])
def test_the_sliders_equal_sql(browser, project, mortality):
    overrides = (
        SERVICES
        | {
            "ras": {"stationary.start": "healthy"},
            "hazard": RATIOS,
            "cause": cause_study(project, lambda age: 2e-5 * age),
        }[mortality]
    )
    with opened(browser, project.build(overrides, report=True).report) as page:
        page.fill("[data-mask='1'][data-kind=incidence]", "35")
        page.fill("[data-mask='1'][data-kind=deaths]", "60")
        path = (
            f"what_if('cancer', incidence := 0.35, {'mortality' if mortality == 'ras' else 'excess_mortality'} := 0.6)"
        )
        sums = project.sql(
            "select sum(share * span), sum(share * span) filter (mask = 0), sum(share * span * yearly_use)"
            f" from {path} join state using (state) join chain using (subgroup, sex) left join service_use using"
            " (chain, age, mask)"
            " join (select chain, span from chain_age where age = 20) using (chain) where state != 'dead' group by"
            " chain order by chain"
        )
        assert results(page) == pytest.approx(sums.to_numpy().T.ravel(), abs=1e-6)
        alive = page.evaluate("figures.get('figure-survival').rows.find(row => row.x === 72.5).y")
        assert alive == pytest.approx(
            100 * project.value(f"select 1 - share from {path} where sex = 'male' and age = 70 and state = 'dead'"),
            abs=1e-6,
        )
        page.focus("[data-mask='4'][data-kind=incidence]")
        page.keyboard.press("ArrowRight")
        page.fill("[data-mask='2'][data-kind=deaths]", "0")
        shown, lines = results(page), page.inner_text("#what-if-lines")
    assert len(tomllib.loads(lines)["scenarios"]["my_scenario"]["changes"]) == 3
    project.write("study.toml", f"{project.study.read_text()}\n{lines}")
    project.build(overrides)
    stored = "select value from scenario_effect where scenario = 'my_scenario' and measure = ? order by sex desc"
    assert shown == pytest.approx(
        [
            one
            for measure in ("years", "healthy_years", "use_of_visits")
            for one in project.sql(stored, measure)["value"]
        ],
        abs=1e-6,
    )


def test_markup_in_names_stays_text(browser, project):
    nasty = "</script><img src=x onerror=alert(1)><!-- {{ 7*7 }} '\"$x"
    overrides = {
        "title": nasty,
        "data_note": nasty,
        "survey.0.name": nasty,
        "columns.subgroup": "'<b>' || id % 2",
        "services": {nasty: "doctor_visits"},
    }
    overrides |= {"conditions": {nasty: {"yes": "cancer = 1", "no": "cancer = 0", "code": "<i>"}}}
    overrides |= {"scenarios": {nasty: {"label": f"={nasty}", "changes": [{"condition": nasty, "incidence": 0.5}]}}}
    with opened(browser, project.build(overrides, report=True).report) as page:
        assert page.inner_text("h1") == page.title() == nasty
        page.locator("#figure-scenarios .role-mark path").first.hover()
        assert "</script>" in page.inner_text("#vg-tooltip-element")
        assert not page.locator("img, b, i").count()
        with page.expect_download() as download:
            page.click("#figure-scenarios .csv")
        rows = list(csv.reader(Path(download.value.path()).read_text(encoding="utf-8-sig").splitlines()))
    (row,) = (row for row in rows if row[:3] == ["Healthy years", "Men", f"'={nasty}"])
    gain = project.value(
        "select change from scenario_effect where scenario = ? and subgroup = 'all' and sex = 'male' and measure ="
        " 'healthy_years'",
        nasty,
    )
    assert float(row[4]) == pytest.approx(gain)


@pytest.mark.quick
def test_choices_redraw_their_chart(browser, canada):
    with opened(browser, canada.report) as page:
        assert "0.668" in page.text_content("#figure-matrix svg")  # men of 70 with cancer and heart disease die
        page.select_option("#figure-matrix select[data-key=age]", "20")
        page.wait_for_function(ALL_DRAWN)
        assert "0.995" in page.text_content("#figure-matrix svg")


def test_the_summary_and_tables_need_no_javascript(browser, both_models):
    page = browser.new_context(java_script_enabled=False).new_page()
    page.goto(both_models.report.as_uri())
    healthy = value(
        both_models,
        "select healthy_years from life_expectancy where scenario = 'baseline' and sex = 'female' and age = 20",
    )
    assert f"{healthy:.1f}" in page.inner_text("#summary")
    page.click("#figure-incidence summary")
    assert page.locator("#figure-incidence tbody tr:visible").count() == 66
    assert not page.locator("#sliders").is_visible()


def test_the_sliders_equal_sql_where_people_recover_or_die_at_once(browser, episodic, tmp_path):
    copy = chronic_db.share(episodic, tmp_path / "copy.duckdb")
    with opened(browser, chronic_db.report(copy, tmp_path / "r.html")) as page:
        assert page.locator("[data-kind=recovery]").count() == 1
        assert "episode" in page.inner_text("main")
        for scenario, slider, setting in (
            ("treat", "[data-kind=recovery]", "150"),
            ("prevent", "[data-mask='1'][data-kind=incidence]", "50"),
        ):
            page.fill(slider, setting)
            stored = "select value from scenario_effect where scenario = ? and measure = ? order by sex desc"
            wanted = [
                one
                for measure in ("years", "healthy_years")
                for one in chronic_db.query(episodic, stored, [scenario, measure])["value"]
            ]
            assert results(page)[:4] == pytest.approx(wanted, abs=1e-6)
            page.fill(slider, "100")


def test_renaming_a_template_makes_an_earlier_report_stale(tmp_path):
    build = {"build_id": 1, "built_at": "2020-01-01", "suppressed_below": None}
    (tmp_path / "custom.css.off").write_text("body { color: red }")
    before = stamp(build, tmp_path)
    (tmp_path / "custom.css.off").rename(tmp_path / "custom.css")
    assert stamp(build, tmp_path) != before


def test_templates_can_be_replaced(canada, tmp_path):
    (tmp_path / "header.html").write_text("<h1>Ministry: {{ source.study.title }}</h1>")
    assert command("report", canada.db, "--out", tmp_path / "out" / "r.html", "--templates", tmp_path).returncode == 0
    assert "<h1>Ministry: Canada" in (tmp_path / "out" / "r.html").read_text()
    (tmp_path / "header.html").write_text("{% if %}")
    with pytest.raises(chronic_db.InputError, match=r"header\.html, line 1"):
        chronic_db.report(canada, tmp_path / "r.html", tmp_path)


def test_the_summary_names_each_sexs_own_best_scenario(project):
    only = {
        f"scenarios.for_{sex}s.changes": [{"condition": name, "incidence": 0, "sex": sex} for name in NAMES]
        for sex in ("male", "female")
    }
    labels = {"scenarios.for_males.label": "His", "scenarios.for_females.label": "Hers"}
    text = re.sub("<[^>]+>", "", project.build(only | labels, report=True).report.read_text())
    claims = re.findall(r"“(\w+)” adds the most healthy years: [\d.]+ for (\w+)\.", text)
    assert sorted(claims) == [("Hers", "women"), ("His", "men")]


@pytest.mark.parametrize("release", ["0.1.0", "0.3.0"])
def test_a_copy_of_the_released_templates_still_gives_a_whole_report(browser, both_models, tmp_path, release):
    shutil.unpack_archive(FIXTURES / f"templates-{release}.zip", tmp_path / "mine")
    with opened(browser, chronic_db.report(both_models, tmp_path / "r.html", tmp_path / "mine")) as page:
        page.fill("[data-mask='4'][data-kind=incidence]", "50")
        stored = (
            "select value from scenario_effect where scenario = 'half_diabetes_incidence' and measure = 'years'"
            " order by sex desc"
        )
        assert results(page)[:2] == pytest.approx(chronic_db.query(both_models, stored)["value"].to_list())


def test_a_chart_is_saved_with_its_panels_and_key(browser, both_models):
    with opened(browser, both_models.report) as page:
        saved = {}
        for kind in ("SVG", "PNG"):
            with page.expect_download() as download:
                page.locator("#figure-years-lost").get_by_text(f"Save {kind}").click()
            saved[kind] = Path(download.value.path()).read_bytes()
        panels = page.locator("#figure-years-lost h4").all_inner_texts()
    drawing = ElementTree.fromstring(saved["SVG"])
    assert {*panels, "Men", "Women", "Years of life lost"} <= set(drawing.itertext())
    assert saved["PNG"].startswith(b"\x89PNG")
    assert int.from_bytes(saved["PNG"][16:20]) == 3 * int(drawing.get("width"))


def test_the_opening_says_what_was_assumed_and_no_chart_has_an_empty_row(browser, both_models):
    with opened(browser, both_models.report) as page:
        opening = page.inner_text("#summary")
        for words in (
            "Ever diagnosed with diabetes",
            "life_table.csv",
            "study's author",
            "estimated from the data",
            "nobody migrates",
        ):
            assert words in opening
        assert "for each year gained" in opening
        assert "iterative proportional fitting" in page.inner_text("#methods-paragraph")
        assert (
            "excess deaths" not in page.locator("#figure-scenarios .panels").text_content()
        )  # they add no healthy years


def test_a_ministry_sees_the_options_in_order_their_budget_and_every_number(browser, tmp_path):
    def option(label, cost, factor):
        change = {"condition": "a", "incidence": factor, "ages": [45, 69]}
        return {"label": label, "participant_cost": cost, "changes": [change]}

    scenarios = {
        "light": option("Light", 100, 0.9),
        "middling": option("Middling", 650, 0.8),
        "poor": option("Poor", 900, 0.85),
        "strong": option("Strong", {"value": 1000, "low": 700, "high": 1400}, 0.6),
    }
    settings = {"scenarios": scenarios, "economics.currency": "<b>€</b>", "economics.price_year": 2025}
    # In continuous time, Light adds a year for 18,000 and Strong adds one to that for 76,000.
    settings["economics.threshold"] = 100_000
    db = worth.build(tmp_path, worth.ALONE, forecast_keys(40, 2020, 2029) | settings | {"uncertainty.replicates": 20})
    with opened(browser, chronic_db.report(db), 390) as page:
        standings = page.locator("#policy table").first.locator("tbody tr").all_inner_texts()
        assert [row.split("\t")[:2] for row in standings] == [
            ["Doing nothing", "Efficient"],
            ["Light", "Efficient"],
            ["Poor", "Dominated"],
            ["Middling", "Beaten by a mixture"],
            ["Strong", "Efficient"],
        ]
        opening = page.inner_text("#summary")
        assert "is worth <b>€</b> 100,000, the best option is “Strong”" in opening
        assert "rival is “Light”" in opening
        assert "Middling" not in opening
        assert page.locator("#figure-budget .panel").count() == 4
        keys = page.locator("#figure-budget li svg path").all()
        assert [key.get_attribute("stroke-dasharray") for key in keys] == [None, "5 4", "2 2"]
        assert "Strong: participant cost\tAll\t1,000 <b>€</b>\t700 to 1,400" in page.inner_text("#policy")
        for name in ("plane", "acceptability", "budget"):
            assert "2025 <b>€</b>" in page.locator(f"#figure-{name} .panels").text_content()


def test_an_older_file_and_its_templates_still_show_what_its_policies_are_worth(browser, tmp_path):
    (tmp_path / "old.duckdb").write_bytes(gzip.decompress((FIXTURES / "format-2.duckdb.gz").read_bytes()))
    shutil.unpack_archive(FIXTURES / "templates-0.2.0.zip", tmp_path / "mine")
    stored = "select value from scenario_effect where scenario = 'half_diabetes_incidence' and measure = 'years'"
    for templates in (None, tmp_path / "mine"):
        with opened(browser, chronic_db.report(tmp_path / "old.duckdb", tmp_path / "r.html", templates)) as page:
            assert "the best option is" in page.inner_text("#summary")
            assert page.locator("#figure-plane, #figure-acceptability").count() == 2
            page.fill("[data-mask='4'][data-kind=incidence]", "50")
            assert results(page)[0] == pytest.approx(value(tmp_path / "old.duckdb", stored))
