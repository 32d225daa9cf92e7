"""Write docs/relations.md from the comments in the examples' databases: python -m chronic_db.store.reference_page"""

import tempfile
from pathlib import Path

from chronic_db.paths import PACKAGE
from chronic_db.store.catalog import relation
from chronic_db.store.describe import description
from chronic_db.store.export import RESULTS

PAGE = PACKAGE.parent / "docs" / "relations.md"

_OPENING = """# Relations

<!-- Made by `make docs` from the comments in sql/. Edit those, not this. -->

`chronic-db describe DB RELATION` prints the same. Shares and probabilities run from 0 to 1, and rates are per
person-year. A database has the stationary model's relations if its study has `[stationary]`, and the cohort model's if
it has `[cohort]`. Filter on `scenario = 'baseline'` and `subgroup = 'all'` unless you mean to compare.
"""
_PARTS = {
    "The stationary model": ("stationary",),
    "The cohort model": ("cohort",),
    "The study and its inputs": ("study", "inputs", "survey"),
    "The file itself": ("store",),
}


def reference_page(databases: list[Path]) -> str:
    homes = {row["relation"]: db for db in reversed(databases) for row in description(db)[0]}
    lines = [_OPENING]
    for title, folders in _PARTS.items():
        names = sorted(
            (name for name in homes if relation(name).folder in folders), key=lambda name: (name not in RESULTS, name)
        )
        lines += [f"## {title}", "", ", ".join(f"[{name}](#{name})" for name in names), ""]
        for name in names:
            (row,), columns = description(homes[name], name)
            sources = f" Made from {', '.join(f'`{source}`' for source in row['made_from'])}." * bool(row["made_from"])
            lines += [f"### {name}", "", f"{row['kind'].capitalize()}. {row['description']}{sources}", ""]
            if columns and name != "survey_row":  # which of survey_record's columns it has depends on the study
                cells = (
                    f"| `{column['column']}` | {column['type'].lower()} | {column['meaning']} |" for column in columns
                )
                lines += ["| Column | Type | Meaning |", "| --- | --- | --- |", *cells, ""]
    return "\n".join(lines)


if __name__ == "__main__":
    from chronic_db.examples.demo import demo

    with tempfile.TemporaryDirectory() as folder:
        PAGE.write_text(reference_page([built.db for built in demo(out=folder)]), encoding="utf-8")
