"""A study's life tables: everybody's, and those that its subgroups have in the same files or in their own."""

from chronic_db.constants import SEXES
from chronic_db.demography.life_table import LifeTables, read_life_tables
from chronic_db.errors import InputError, listing
from chronic_db.formats.files import Inputs
from chronic_db.store.workspace import Workspace
from chronic_db.study.schema import Study

_HEADING = "[life_table]"


def read_every_life_table(workspace: Workspace, study: Study, inputs: Inputs) -> dict[str, LifeTables]:
    """Give the tables by subgroup, with everybody's under `all`."""
    life = read_life_tables(workspace, inputs, study.life_table, _HEADING, study.age_span)
    if "all" not in life:
        raise InputError(f"{inputs.place(_HEADING)}: it has no table for everybody. Add rows whose subgroup is `all`.")
    for name, section in study.life_table.subgroups.items():
        heading = f"[life_table.subgroups.{name}]"
        found = read_life_tables(workspace, inputs, section, heading, study.age_span)
        if not (own := found.get(name) or found.get("all")):
            raise InputError(f"{inputs.place(heading)}: its file has tables for {listing(found)}, and none for {name}.")
        # A subgroup with tables for several periods, and no choice of its own, takes the years chosen for everybody.
        if not own.period and len(own.series) > len(SEXES):
            own.period = study.life_table.period
        life[name] = own
    return life
