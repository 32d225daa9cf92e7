"""The files under sql/, and the workspace that builds from them."""

import ast
import re
from concurrent.futures import ThreadPoolExecutor

import pytest
import sqlglot
from sqlglot import exp

import chronic_db
from chronic_db.paths import PACKAGE, SQL
from chronic_db.store.blank import blank_database
from chronic_db.store.catalog import Relation, relation, relations
from chronic_db.store.connection import new_connection
from chronic_db.store.replicate_workspace import ReplicateWorkspaces
from chronic_db.store.workspace import Workspace
from tests.support import command

pytestmark = pytest.mark.quick


def names_passed(source):
    """The texts that code hands to a function or lists in a constant: not prose, and not the keys of rows."""
    tree = ast.parse(source)
    passed = [argument for node in ast.walk(tree) if isinstance(node, ast.Call) for argument in node.args]
    listed = [part for node in tree.body if isinstance(node, ast.Assign) for part in ast.walk(node.value)]
    return {node.value for node in passed + listed if isinstance(node, ast.Constant)}


def test_every_sql_file_is_used():
    assert names_passed('"""About cell."""\nrun("tally", row["state"])  # flow') == {"tally"}
    code = [path for path in PACKAGE.rglob("*.py") if path.name != "catalog.py"]
    waiting = {name for path in code for name in names_passed(path.read_text())} & relations().keys()
    used = set()
    while waiting:
        used.add(name := waiting.pop())
        sources = relation(name).sources if relation(name).folder not in ("share", "older") else []  # those are scripts
        waiting |= {*sources, *re.findall(r"sql_of\('(\w+)'\)", relation(name).text)} - used
    assert used == relations().keys()


@pytest.mark.parametrize("opening", ["", "-- [working]\n", "-- [result, public]\n", "-- Left out of shared copies.\n"])
def test_a_stored_relation_that_does_not_declare_its_privacy_is_refused(opening):
    with pytest.raises(chronic_db.ChronicDbError, match="`shared` or `private`"):
        Relation("person", "survey", f"{opening}-- One row per person.\ncreate table person (id integer);")


def test_each_file_is_under_published_or_temporary_as_it_stays_in_the_database_or_not(both_models):
    for name, path in relations().items():
        assert path == SQL.parent / relation(name).file
        assert not relation(name).worked_out_in or (PACKAGE / relation(name).worked_out_in).is_file()
        assert set(relation(name).worked_out_from) <= relations().keys()
    assert all("published" in relations()[name].parts for name in chronic_db.describe(both_models)["relation"])


def test_describe_traces_a_result_through_its_temporary_steps(canada):
    printed = command("describe", canada.db, "scenario_effect").stdout
    assert re.search(r"\n  outcome \* +chronic_db/stationary/outcomes.py", printed)
    assert re.search(r"\n +walk \* +sql/temporary/stationary/walk.sql", printed)
    assert chronic_db.describe(canada, "walk")["role"].item() == "temporary"


def test_a_table_that_was_never_written_cannot_be_read():
    workspace = Workspace(new_connection())
    for name in ("condition", "state"):
        with pytest.raises(RuntimeError, match="condition is read, but was never written"):
            workspace.rows(name)
    workspace.write("condition", [])
    assert [row["state"] for row in workspace.rows("state")] == ["healthy", "dead"]


def test_a_replicate_remakes_what_follows_from_its_own_rows_and_copies_the_rest():
    survey = Workspace(new_connection())
    survey.write("condition_boost", [{"mask": 1, "factor": 1.5}])
    survey.write("point_count", [{"point": 0, "mask": mask, "weight": 10} for mask in (0, 1)])
    survey.make("point_cell")
    with ReplicateWorkspaces(survey).clean() as own:
        with pytest.raises(RuntimeError, match="would be the survey's"):
            own.rows("point_cell")
        own.write("point_count", [{"point": 0, "mask": mask, "weight": 4} for mask in (0, 1)])
        assert {row["mask"]: row["weight"] for row in own.rows("point_cell")} == {0: 2, 1: 6}


def test_another_thread_copies_only_what_is_in_the_surveys_file():
    survey = Workspace(new_connection())
    survey.write("condition_boost", [{"mask": 1, "factor": 1.5}])
    survey.write("wave", [{"wave": "first", "wave_id": 0}])
    workspaces = ReplicateWorkspaces(survey)

    def copied(name):
        with workspaces.clean() as own:
            own.make(name)
            return own.connection.execute(f"select count(*) from {name}").fetchall()

    with ThreadPoolExecutor(1) as pool:
        assert pool.submit(copied, "wave").result() == [(1,)]
        with pytest.raises(RuntimeError, match="another thread cannot copy it"):
            pool.submit(copied, "condition_boost").result()


def test_a_first_build_gives_the_same_tables_and_comments_as_a_later_one(project):
    """A process's first starts with every table that Python could fill, and must drop those that it did not need."""
    project.build()
    catalogue = (
        "select table_name, column_name, data_type, c.comment, t.comment from duckdb_columns() as c"
        " left join duckdb_tables() as t using (table_name) where not c.internal order by all"
    )
    later = project.build(force=True)
    first = project.folder / "first.duckdb"
    assert command("build", project.study, "--db", first, "--no-report").returncode == 0
    assert chronic_db.query(first, catalogue).rows() == chronic_db.query(later, catalogue).rows()
    assert "forecast_total" not in chronic_db.query(first, catalogue)["table_name"]


def test_a_large_survey_gets_large_blocks_and_the_same_relations_and_results(project, monkeypatch):
    def built():
        project.build(force=True)
        block_size = project.value("select block_size from pragma_database_size() where database_name = 'chronic_db'")
        described = chronic_db.describe(project.db).select("relation", "description")
        return block_size, described.rows(), project.sql("from life_expectancy").rows()

    small_blocks, *of_small = built()
    monkeypatch.setattr("chronic_db.pipeline.assemble._LARGE_SURVEYS", 0)
    # The empty tables are made ahead, as in a process's first build, and so must be given up.
    monkeypatch.setattr("chronic_db.store.blank.blank_database", lambda path, **_: blank_database(path, True))
    large_blocks, *of_large = built()
    assert (small_blocks, large_blocks) == (2**14, 2**18)
    assert of_large == of_small


def test_every_measure_has_a_label_a_unit_and_a_range(both_models):
    measures = {
        row[0]: row[1:]
        for row in chronic_db.query(both_models, "select measure, label, unit, range from measure").rows()
    }
    used = chronic_db.query(both_models, "select measure from scenario_effect union select measure from forecast_total")
    assert {*used["measure"], "other_cost"} == measures.keys()  # this study has every price but `other_costs`
    assert measures["risk_of_heart_stroke"] == ("Risk of heart disease or stroke", "share", "share")
    assert measures["use_of_doctor_visits"] == ("Doctor visits", "uses", "amount")


def test_describe_leads_with_results(both_models):
    listed = chronic_db.describe(both_models)
    assert listed["role"].to_list() == sorted(listed["role"])
    assert dict(listed.select("relation", "role").rows()) == dict(
        chronic_db.query(both_models, "select relation, role from relation").rows()
    )


def test_the_sources_of_every_file_are_those_that_a_parser_finds():
    for name in relations():
        one = relation(name)
        if not one.is_written and one.folder not in (
            "older",
            "share",
        ):  # those are scripts, and nothing is made for them
            body = re.sub(r"select \* from sql_of\('(\w+)'\)", lambda match: relation(match[1]).body, one.body)
            tree = sqlglot.parse_one(body, read="duckdb")
            read = {node.name for node in tree.find_all(exp.Table, exp.Anonymous)}
            assert set(one.sources) == (read - {cte.alias for cte in tree.find_all(exp.CTE)}) & relations().keys(), name
