"""Render the report: one HTML file that needs nothing else."""

import json
from contextlib import closing
from pathlib import Path
from typing import Any

import jinja2
from markupsafe import Markup

from chronic_db.constants import UNDERMINING
from chronic_db.errors import InputError
from chronic_db.paths import REPORTS, PathLike
from chronic_db.reporting import words
from chronic_db.reporting.audit import audit
from chronic_db.reporting.basis import basis
from chronic_db.reporting.figures import estimate
from chronic_db.reporting.forecast import forecast
from chronic_db.reporting.library import chart_library
from chronic_db.reporting.lifetime import lifetime
from chronic_db.reporting.policy import policy
from chronic_db.reporting.source import Source
from chronic_db.reporting.stamp import stamp
from chronic_db.reporting.subgroups import gaps
from chronic_db.reporting.tabulated import tabulated
from chronic_db.reporting.trends import trends
from chronic_db.reporting.what_if import MOST_CONDITIONS, what_if
from chronic_db.reporting.wording import Wording
from chronic_db.store.connection import Row
from chronic_db.store.older import open_as_current


def render(db: Path, templates: PathLike | None = None) -> str:
    """Give the report of a database as HTML. Files in the folder `templates` take the place of ours."""
    chart_library()  # It is made in the background while the database is read.
    connection, present = open_as_current(db)
    with closing(connection):
        folders = _template_folders(templates)
        try:
            source = Source(connection, present, Wording(folders))
            build = max(source.rows("build"), key=lambda row: row["build_id"])
            sections = _sections(source, build)
            template = _environment(folders, source).get_template("report.html")
            page = template.render(
                source=source,
                build=build,
                findings=source.rows("finding"),
                library=Markup(chart_library().result()),
                **sections,
            )
        except (jinja2.TemplateError, json.JSONDecodeError) as error:
            if not templates:
                raise
            place = f", {error.name}, line {error.lineno}" if isinstance(error, jinja2.TemplateSyntaxError) else ""
            raise InputError(
                f"{templates}{place}: a template fails: {error}. Compare it with ours in {REPORTS}."
            ) from None
    return f"{page}\n{stamp(build, templates)}\n"


def _template_folders(templates: PathLike | None) -> list[PathLike]:
    """List the folders to look in for a template, with the user's before ours."""
    if not templates:
        return [REPORTS]
    if not Path(templates).is_dir():
        raise InputError(f"--templates {templates}: there is no such folder.")
    return [templates, REPORTS]


def _sections(source: Source, build: Row) -> dict[str, Any]:
    """Gather what each section shows. Users' templates rely on these names, and on every name inside them."""
    return {
        "lifetime": lifetime(source),
        "what_if": what_if(source),
        "forecast": forecast(source),
        "gaps": gaps(source),
        "audit": audit(source),
        "trends": trends(source),
        "tabulated": tabulated(source),
        "policy": policy(source),
        "basis": basis(source, build["version"]),
    }


def _environment(folders: list[PathLike], source: Source) -> jinja2.Environment:
    """Set Jinja up for the page's templates, with escaping on and with the filters and globals that they use."""
    loader = jinja2.FileSystemLoader(folders)
    environment = jinja2.Environment(
        loader=loader, autoescape=True, undefined=jinja2.StrictUndefined, trim_blocks=True, lstrip_blocks=True
    )
    environment.policies["json.dumps_kwargs"] = {"separators": (",", ":")}

    def verbatim(name: str) -> Markup:
        """Give a file's text as it stands, neither rendered nor escaped."""
        text = loader.get_source(environment, name)[0]
        if name == "what_if.js" and "model.yearly" not in text:
            # An earlier release's script knows nothing of yearly rates, so its results would not be the database's.
            text = (REPORTS / name).read_text(encoding="utf-8")
        return Markup(text)

    environment.filters |= words.FILTERS
    environment.globals |= {
        "verbatim": verbatim,
        "estimate": estimate,
        "years_between": words.years_between,
        "say": source.say,
        "people": source.people,
        "most_sliders": MOST_CONDITIONS,
        "undermining": UNDERMINING,
    }
    environment.globals["charts"] = {
        path.stem: json.loads(verbatim(f"charts/{path.name}")) for path in sorted(REPORTS.glob("charts/*.json"))
    }
    return environment
