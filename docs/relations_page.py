"""Write docs/relations.md from the comments in the examples' databases: python -m docs.relations_page"""

import tempfile
from itertools import product
from pathlib import Path

from chronic_db.commands.describe import catalogue
from chronic_db.store.catalog import reading_order, relation
from chronic_db.store.lineage import place_of_arithmetic, temporary_steps

PAGE = Path(__file__).with_name("relations.md")

_OPENING = """# Relations

<!-- Made by `make docs` from the comments in sql/. Edit those, not this. -->

`chronic-db describe DB RELATION` prints the same. Shares and probabilities run from 0 to 1, and rates are per
person-year. A database has the stationary model's relations if its study has `[stationary]`, and the cohort model's if
it has `[cohort]`. Filter on `scenario = 'baseline'` and `subgroup = 'all'` unless you mean to compare.

Results come first. Workings are steps on the way to them, kept so that every figure can be traced. Temporary
steps are not kept, and each is linked to the file that has its arithmetic. `describe` traces a result back through
them all.
"""
_PARTS = {
    "the stationary model": ("stationary",),
    "the cohort model": ("cohort",),
    "subgroups": ("subgroups",),
    "policies": ("policy",),
    "the study and its inputs": ("study", "inputs", "survey", "prevalence"),
    "the file itself": ("store",),
}
_ROLES = {"result": "Results", "working": "Workings"}


def _origins(name: str, made_from: list[str]) -> str:
    """A temporary step is linked to the file that has its arithmetic."""
    said = ""
    if made_from and not relation(name).worked_out_in:
        said += f" Made from {', '.join(f'`{source}`' for source in made_from)}."
    if steps := temporary_steps(name):
        said += f" It goes by way of {', '.join(f'[{step}](../{place_of_arithmetic(step)})' for step in steps)}."
    return said


def reference_page(databases: list[Path]) -> str:
    """Write the page. Each relation is described as the first of the `databases` that has it does."""
    described = {}
    for relations, columns in map(catalogue, reversed(databases)):
        for row in relations:
            described[row["relation"]] = row, [column for column in columns if column["relation"] == row["relation"]]
    lines = [_OPENING]
    for role, part in product(_ROLES, _PARTS):
        own = [name for name in described if relation(name).role == role and relation(name).folder in _PARTS[part]]
        names = sorted(own, key=reading_order)
        lines += [f"## {_ROLES[role]}: {part}", "", ", ".join(f"[{name}](#{name})" for name in names), ""]
        for name in names:
            row, columns = described[name]
            sources = _origins(name, row["made_from"])
            lines += [f"### {name}", "", f"{row['kind'].capitalize()}. {row['description']}{sources}", ""]
            if columns and name != "survey_row":  # which of survey_record's columns it has depends on the study
                cells = (
                    f"| `{column['column']}` | {column['type'].lower()} | {column['meaning']} |" for column in columns
                )
                lines += ["| Column | Type | Meaning |", "| --- | --- | --- |", *cells, ""]
    return "\n".join(lines)


if __name__ == "__main__":
    from chronic_db.commands.demo import demo

    with tempfile.TemporaryDirectory() as folder:
        PAGE.write_text(reference_page([built.db for built in demo(out=folder)]), encoding="utf-8")
