"""The docs say what the program does."""

import re
import subprocess
import sys
import tomllib

import numpy as np
import pytest

import chronic_db
from chronic_db.cli.parser import make_parser
from chronic_db.paths import DATA
from chronic_db.policy.direction import Direction
from chronic_db.stationary.deaths import ByRatios
from chronic_db.stationary.in_halves import Margins, Ticks, fit_in_halves
from chronic_db.study import policy_keys, schema, sources
from chronic_db.study.load import load
from chronic_db.study.request import read_request
from docs.relations_page import PAGE, reference_page
from tests.support import ROOT

pytestmark = pytest.mark.quick

PAGES = [ROOT / "README.md", *(ROOT / "docs").glob("*.md"), *DATA.glob("*/README.md")]


def test_the_page_of_relations_is_up_to_date(both_models, canada):
    assert PAGE.read_text() == reference_page([both_models.db, canada.db]), "run `make docs`"


def test_every_command_and_flag_is_documented_and_has_a_function():
    page = (ROOT / "docs" / "commands.md").read_text()
    (commands,) = (action.choices for action in make_parser()._actions if action.choices)
    for name, parser in commands.items():
        section = page.partition(f"\n## {name}\n")[2].partition("\n## ")[0]
        assert all(flag in section for action in parser._actions[1:] for flag in action.option_strings), name
        assert callable(getattr(chronic_db, name))


def test_every_study_key_is_documented():
    page = (ROOT / "docs" / "study-file.md").read_text()
    defined = (vars(schema) | vars(sources) | vars(policy_keys)).values()
    sections = [one for one in defined if isinstance(one, type) and issubclass(one, schema.Section)]
    assert not [
        key
        for section in sections
        for key in (field.alias or name for name, field in section.model_fields.items())
        if not re.search(rf"[`\[{{] ?{key}\b|^{key} =|, {key} =", page, re.MULTILINE)
    ]


@pytest.mark.parametrize("page", PAGES, ids=lambda page: str(page.relative_to(ROOT)))
def test_links_lead_somewhere_and_toml_parses(page):
    text = page.read_text()
    assert not [link for link in re.findall(r"\]\((?!http|#)([^)#]+)", text) if not (page.parent / link).exists()]
    for block in re.findall(r"```toml\n(.*?)```", text, re.DOTALL):
        assert tomllib.loads(block)


def test_every_shipped_study_is_valid():
    assert all(load(read_request(path)).title for path in DATA.glob("*/*.toml"))


def test_help_and_an_idle_refresh_load_no_heavy_library(project):
    project.build(report=True)
    script = "import sys; from chronic_db.cli import main; main(sys.argv[1:]); print(*sys.modules)"
    loaded = subprocess.run(
        [sys.executable, "-c", script, "build", project.study], capture_output=True, text=True
    ).stdout
    assert loaded.startswith("Nothing has changed")
    assert not {"numpy", "polars", "pydantic", "sqlglot", "jinja2", "rich"} & set(loaded.split())


def test_every_findings_code_is_documented():
    source = "".join(path.read_text() for path in (ROOT / "chronic_db").rglob("*.py"))
    codes = set(re.findall(r'(?:warn|note|report)\)?\(\s*"([a-z_]+)"', source))
    page = (ROOT / "docs" / "findings.md").read_text()
    assert len(codes) > 80
    assert not [code for code in codes if f"`{code}`" not in page]


def test_the_worked_example_is_what_the_model_does():
    table = (ROOT / "docs" / "method.md").read_text().partition("| Figure | Value |")[2].partition("\n\n")[0]
    printed = re.findall(r"\| ([\d.]+) \|$", table, re.MULTILINE)
    opening, later = np.array([[0.9, 0.1]]), np.array([[[0.85, 0.15]]])
    ratios = ByRatios(np.full((1, 1, 1), np.log(2)), np.zeros(1))
    no_others = Direction(1, {}, []), np.ones((1, 1))
    one_tick = Ticks(np.array([5]), np.array([[0.95]]), ratios, np.array([[0]]), *no_others, np.zeros((1, 1, 1)))
    life, _ = fit_in_halves(Margins(opening, later, None, later, np.array([1])), one_tick)
    s, stay = np.exp(-life.death[0, 0, 0] / 2), np.exp(-life.onset[0, 0, 0, 0])
    found = s, 900 * s, 900 * s * stay, 900 * s * (1 - stay), -1000 * np.log(stay) / 5
    assert [f"{value:.{len(text.partition('.')[2])}f}" for value, text in zip(found, printed, strict=True)] == printed
