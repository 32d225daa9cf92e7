"""Somebody else's results for the same study, to set beside ours."""

from chronic_db.errors import InputError
from chronic_db.formats.files import Inputs
from chronic_db.records.section import Records, read_section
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
    workspace.create_empty("published_figure")

    def insert(records: Records) -> int:
        kinds = [kind for kind, names in _KINDS.items() if {*names, "sex", "age"} - {None} <= set(records.columns)]
        if not kinds:
            raise InputError(f"{records.name} needs the columns sex, age, and probability, percent or step_years.")
        state, to_state, value = _KINDS[kinds[0]]
        scenario = "scenario" if "scenario" in records.columns else "'baseline'"
        selected = ", ".join(
            records.expression(name, "number" if name in ("age", value) else "text", records.place)
            for name in (scenario, "sex", "age", state, to_state, value)
        )
        rows = f"select {literal(section.source)}, '{kinds[0]}', {selected} from {records.source()}"
        return int(workspace.connection.execute(f"insert into published_figure {rows}").fetchall()[0][0])

    read_section(workspace, inputs, Files(files=section.files), "[published]", "published", ["sex", "age"], insert)
