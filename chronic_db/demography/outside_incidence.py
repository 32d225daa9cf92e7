"""Incidence that a register or another study recorded, to set beside ours."""

from typing import Any

from chronic_db.constants import SEXES
from chronic_db.demography.labelled_rows import read_labels
from chronic_db.errors import InputError
from chronic_db.formats.files import Inputs
from chronic_db.records.labels import OPEN
from chronic_db.records.rows import Records
from chronic_db.records.section import read_section
from chronic_db.store.workspace import Workspace
from chronic_db.study.sources import OutsideIncidence


def read_outside_incidence(workspace: Workspace, inputs: Inputs, section: OutsideIncidence) -> None:
    """Fill `outside_record` with a section's cases and populations, and note the rows that cannot be compared."""
    heading = f'[[outside_incidence]] "{section.name}"'
    texts = {key: getattr(section, key) for key in ("sex", "age", "year", "cases", "population")}
    rows: list[tuple[Any, ...]] = []

    def collect(records: Records) -> int:
        selected = [
            records.expression(text, "text" if key in ("sex", "age") else "number", f"{records.place} {key}")
            for key, text in texts.items()
        ]
        included = records.expression(section.where or "true", "flag", f"{records.place} where")
        query = f"select {', '.join(selected)} from {records.source()} where {included} and not ({records.blank})"
        own = workspace.connection.execute(query).fetchall()
        rows.extend((sex if section.sex else "both", *rest) for sex, *rest in own)
        return len(own)

    read_section(workspace, inputs, section, heading, "outside_incidence", texts.values(), collect)
    labels, kept = read_labels(workspace, (row[:2] for row in rows), section, heading), []
    for sex, age, year, cases, population in rows:
        # This gives the row's sex and ages. A row that has none is tallied in `labels`, counting as 1.
        if not (placed := labels.place(sex, age, 1)):
            continue
        of, (first, last) = placed
        if last == OPEN:
            labels.lost[f'the open group "{age}"'] += 1
        elif cases is None or not population or (section.year and year is None):
            labels.lost["no figure or no year"] += 1
        else:
            named = {"source": section.name, "condition": section.condition, "sex": of if of in SEXES else None}
            kept.append(
                named
                | {"age": first, "last_age": last, "year": year and int(year), "cases": cases, "population": population}
            )
    if len(rows) > len(kept):
        totals = f"; {labels.totals:,.0f} are totals" if labels.totals else ""
        message = f"{len(rows) - len(kept):,} rows were not compared: {labels.losses or 'none is lost'}{totals}."
        workspace.note("outside_incidence", section.name, message)
    if not kept:
        advice = labels.advice or "Check the expressions."
        raise InputError(f"{inputs.place(heading)}: no row has an age, cases and a population. {advice}")
    workspace.write("outside_record", kept)
