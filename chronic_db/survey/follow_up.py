"""Deaths among respondents, from a linked file."""

from chronic_db.errors import InputError
from chronic_db.formats.files import Inputs
from chronic_db.records.rows import Records
from chronic_db.records.section import read_section
from chronic_db.store.workspace import Workspace
from chronic_db.study.sources import FollowUp

_HEADING = "[follow_up]"
_NEARLY_ALL = 0.95  # No more than this share of the linked people can have died, and as many should have whole records.


def read_follow_up(workspace: Workspace, inputs: Inputs, section: FollowUp) -> None:
    """Read the files of [follow_up] into `follow_up_record`, and check how they link to the respondents."""
    workspace.create_empty("follow_up_record")

    def insert(records: Records) -> int:
        who = records.expression(section.id, "text", f"{records.place} id")
        died = records.expression(section.died, "flag", f"{records.place} died")
        years = records.expression(section.years, "number", f"{records.place} years")
        included = records.expression(section.where or "true", "flag", f"{records.place} where")
        selected = f"select join_key({who}), {died}, {years}, {included} from {records.source()}"
        return int(workspace.connection.execute(f"insert into follow_up_record {selected}").fetchall()[0][0])

    read_section(workspace, inputs, section, _HEADING, "follow_up", [section.id, section.died, section.years], insert)
    _review_links(workspace, inputs.place(_HEADING))


def _review_links(workspace: Workspace, place: str) -> None:
    """Stop if the records of follow-up cannot give death rates, and otherwise say how many respondents have one.

    `link` has counts of people and records, except that `dead` is the share of the linked who died. `repeated_record`,
    `repeated_respondent` and `odd_years` each hold one example of that fault, or None.
    """
    (link,) = workspace.rows("follow_up_link")
    if link["repeated_record"]:
        raise InputError(f"{place}: id {link['repeated_record']} has several records. Keep one for each person.")
    if link["repeated_respondent"]:
        raise InputError(
            f"{place}: several respondents have id {link['repeated_respondent']}, so its death cannot be linked."
            " Make [columns] id unique over all waves."
        )
    if link["odd_years"] is not None:
        raise InputError(f"{place} years: {link['odd_years']:g} is no length of follow-up. Give years, from 0 to 120.")
    if not link["linked"]:
        raise InputError(f"{place}: no record matches a respondent. Check `id` here and in [columns], and `where`.")
    if link["dead"] > _NEARLY_ALL:
        raise InputError(
            f"{place}: {link['dead']:.0%} of the linked people died, so the survivors' records are missing. Each"
            " survivor needs one where `died` is false, not unknown, and `years` runs to the end of follow-up."
        )
    if link["partial"] > (1 - _NEARLY_ALL) * link["linked"]:
        message = (
            f"{link['partial']:,} records have only one of `died` and `years`. Leaving them out may bias the ratios."
        )
        workspace.warn("follow_up", _HEADING, message)
    workspace.note(
        "follow_up",
        _HEADING,
        f"{link['linked']:,} of {link['respondents']:,} respondents have a usable record of follow-up."
        " The rest are left out of the hazard fit only.",
    )
