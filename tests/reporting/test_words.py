"""The report's words stand in reports/words, where a user can replace them."""

import ast
import json
import re

import jinja2
import jinja2.meta
import pytest

import chronic_db
from chronic_db.paths import PACKAGE, REPORTS
from chronic_db.reporting.wording import Wording
from chronic_db.reporting.words import FILTERS
from tests.support import command

MODULES = sorted((PACKAGE / "reporting").glob("*.py"))
WORDS_FILES = sorted((REPORTS / "words").glob("*.jinja"))


def write_words(folder, name, text, encoding="utf-8"):
    (folder / "words").mkdir(exist_ok=True)
    (folder / "words" / f"{name}.jinja").write_text(text, encoding=encoding)


def report_with(built, folder):
    return chronic_db.report(built.db, folder / "report.html", folder).read_text(encoding="utf-8")


def test_a_users_words_replace_ours_and_the_rest_fall_back(canada, tmp_path):
    mine = """
        {% set dead = "Décédés" %}
        {% macro cohort_title(ages) %}
          Le devenir de 100 personnes
          de {{ ages }} ans
        {% endmacro %}
        {% macro risks_title() %}A title that wants none of its facts{% endmacro %}
    """
    write_words(tmp_path, "lifetime", mine)
    page = report_with(canada, tmp_path)
    assert "<h3>Le devenir de 100 personnes de 20-24 ans</h3>" in page
    assert "</span>Décédés</li>" in page
    assert "A title that wants none of its facts" in page
    assert "What becomes of 100 people" not in page
    assert "Healthy years are those with none of the modelled conditions." in page  # from our lifetime.jinja
    assert "Scenarios, ranked by the years that they gain" in page  # from a file that the user has no copy of


def test_words_are_escaped_once_in_the_page_and_not_in_a_charts_data(canada, tmp_path):
    write_words(tmp_path, "gains", """{% set ranking_title = "R&D <b>" %}""")
    page = report_with(canada, tmp_path)
    assert "<h3>R&amp;D &lt;b&gt;</h3>" in page
    data = re.search(r'id="figure-scenarios".*?<script type="application/json">(.*?)</script>', page, re.DOTALL)
    assert json.loads(data[1])["title"] == "R&D <b>"


def test_a_studys_own_text_is_not_reflowed():
    sentence = Wording([REPORTS]).basis.definition(condition="A & B", definition="Told  so\nby a doctor")
    assert sentence == "A & B: Told  so\nby a doctor."


def test_charts_still_explain_their_intervals_when_the_limits_are_renamed(both_models, tmp_path):
    write_words(tmp_path, "common", """{% set lower_limit = "From" %}""")
    page = report_with(both_models, tmp_path)
    assert "Bands are 95% intervals." in page


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("\n{% macro cohort_title( %}", r"words/lifetime\.jinja, line 2"),
        ("{% macro cohort_title(ages) %}{{ aegs }}{% endmacro %}", r"words/lifetime\.jinja, cohort_title, 'aegs'"),
        ("{% macro cohort_title(ages) %}{{ ages + 1 }}{% endmacro %}", r"words/lifetime\.jinja, cohort_title"),
        ("{% import 'absent.jinja' as other %}", r"words/lifetime\.jinja, .*absent\.jinja"),
        ("{% set dead = 'Décédés' %}", r"words/lifetime\.jinja, 'utf-8'"),
    ],
)
def test_a_broken_words_file_is_named(canada, tmp_path, text, message):
    write_words(tmp_path, "lifetime", text, encoding="latin-1")
    with pytest.raises(chronic_db.InputError, match=message):
        report_with(canada, tmp_path)


def test_a_broken_words_file_gives_no_traceback(canada, tmp_path):
    write_words(tmp_path, "common", "{% if %}")
    done = command("report", canada.db, "--out", tmp_path / "report.html", "--templates", tmp_path)
    assert done.returncode == chronic_db.InputError.status
    assert "a template fails" in " ".join(done.stderr.split())
    assert "Traceback" not in done.stderr


def strings_in(node):
    """Every string in some code, but for docstrings and the messages of errors."""
    is_docstring = isinstance(node, ast.Expr) and isinstance(node.value, ast.Constant)
    if is_docstring or isinstance(node, ast.Raise):
        return
    if isinstance(node, ast.Constant) and isinstance(node.value, str):
        yield node.value
    for child in ast.iter_child_nodes(node):
        yield from strings_in(child)


def test_no_sentence_or_heading_is_left_in_the_python():
    looks_like_prose = re.compile(r"[A-Za-z]{2,}[,.:;]? +[A-Za-z]{2,}|^[A-Z][a-z]+\b")
    not_for_readers = {
        "import sys, vl_convert; sys.stdout.buffer.write(vl_convert.javascript_bundle().encode())",
        "<!-- chronic-db report",
        "Future[str]",
        "Dead",  # a state's code in `report_state`
    }
    strings = {text for path in MODULES for text in strings_in(ast.parse(path.read_text(encoding="utf-8")))}
    assert {text for text in strings if looks_like_prose.search(text)} == not_for_readers


def parsed(path):
    environment = jinja2.Environment()
    environment.filters |= FILTERS
    return environment.parse(path.read_text(encoding="utf-8"))


def texts_in(path):
    """The names of a words file's texts, each with the facts that it needs."""
    texts = {}
    for node in parsed(path).body:
        if isinstance(node, jinja2.nodes.Macro):
            texts[node.name] = {argument.name for argument in node.args}
        elif isinstance(node, jinja2.nodes.Assign):
            texts[node.target.name] = set()
    return texts


def calls_for_words(path):
    """Each call of a text in a module, with the file that it names. A bare `say` is the module's own words file."""
    for node in ast.walk(ast.parse(path.read_text(encoding="utf-8"))):
        if isinstance(node, ast.Call) and (
            called := re.fullmatch(r"(?:\w+\.say\.(\w+)|(common)|say)\.(\w+)", ast.unparse(node.func))
        ):
            yield called[1] or called[2] or path.stem, called[3], node


def test_every_text_is_used_and_is_given_its_facts():
    """This reaches the sentences that no example's report has."""
    texts = {(path.stem, name): facts for path in WORDS_FILES for name, facts in texts_in(path).items()}
    used = set()
    for path in MODULES:
        for file, name, call in calls_for_words(path):
            used.add((file, name))
            given = {keyword.arg for keyword in call.keywords}
            assert not call.args, (file, name)
            assert given == texts[file, name] or None in given, (file, name)  # None stands for `**facts`.
    assert used == set(texts)


@pytest.mark.parametrize("path", WORDS_FILES, ids=lambda path: path.stem)
def test_a_text_names_only_facts_that_it_is_given(path):
    tree = parsed(path)
    set_inside = {
        node.target.name for macro in tree.find_all(jinja2.nodes.Macro) for node in macro.find_all(jinja2.nodes.Assign)
    }
    assert jinja2.meta.find_undeclared_variables(tree) - set_inside <= {"years_between"}
