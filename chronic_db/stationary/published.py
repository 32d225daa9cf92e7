"""Somebody else's results for the same study, to set beside ours."""

from chronic_db.errors import InputError
from chronic_db.formats.files import Inputs
from chronic_db.records.rows import Records
from chronic_db.records.section import read_section
from chronic_db.sql_text import literal
from chronic_db.store.workspace import Workspace
from chronic_db.study.sources import Files, Published

# The columns that mark a file as one kind of result: its state, its later state and its value.
_KINDS = {
    "transition": ("from_state", "to_state", "probability"),
    "projection": ("state", None, "percent"),
    "survivors": (None, None, "percent"),
    "step_years": (None, None, "step_years"),
}


def read_published(workspace: Workspace, inputs: Inputs, section: Published) -> None:
    """Read the files of the study's [published] section into the table `published_figure`."""
    workspace.create_empty("published_figure")

    def insert(records: Records) -> int:
        """Add one file's rows to the table, and give how many there were."""
        kind = _kind_of(records)
        state, to_state, value = _KINDS[kind]
        scenario = "scenario" if "scenario" in records.columns else "'baseline'"
        selected = ", ".join(
            records.expression(name, "number" if name in ("age", value) else "text", records.place)
            for name in (scenario, "sex", "age", state, to_state, value)
        )
        rows = f"select {literal(section.source)}, '{kind}', {selected} from {records.source()}"
        inserted = workspace.connection.execute(f"insert into published_figure {rows}").fetchall()
        return int(inserted[0][0])

    read_section(workspace, inputs, Files(files=section.files), "[published]", "published", ["sex", "age"], insert)


def _kind_of(records: Records) -> str:
    """Say which kind of result a file holds: the first of _KINDS whose columns it has, along with sex and age."""
    for kind, names in _KINDS.items():
        needed = {"sex", "age", *(name for name in names if name is not None)}
        if needed <= set(records.columns):
            return kind
    raise InputError(f"{records.name} needs the columns sex, age, and probability, percent or step_years.")
