"""Render the report: one HTML file that needs nothing else."""

import json
from contextlib import closing
from pathlib import Path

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
from chronic_db.store.older import open_as_current


def _environment(templates: PathLike | None) -> jinja2.Environment:
    if templates and not Path(templates).is_dir():
        raise InputError(f"--templates {templates}: there is no such folder.")
    loader = jinja2.FileSystemLoader([*([templates] if templates else []), REPORTS])
    environment = jinja2.Environment(
        loader=loader, autoescape=True, undefined=jinja2.StrictUndefined, trim_blocks=True, lstrip_blocks=True
    )
    environment.policies["json.dumps_kwargs"] = {"separators": (",", ":")}

    def verbatim(name: str) -> Markup:
        text = loader.get_source(environment, name)[0]
        if name == "what_if.js" and "model.yearly" not in text:  # an earlier release's, which would miss the results
            text = (REPORTS / name).read_text(encoding="utf-8")
        return Markup(text)

    environment.filters |= {
        "number": words.number,
        "count": words.count,
        "series": words.series,
        "mid_sentence": words.mid_sentence,
    }
    environment.globals |= {
        "verbatim": verbatim,
        "estimate": estimate,
        "years_between": words.years_between,
        "people": words.PEOPLE,
        "most_sliders": MOST_CONDITIONS,
        "undermining": UNDERMINING,
    }
    environment.globals["charts"] = {
        path.stem: json.loads(verbatim(f"charts/{path.name}")) for path in sorted(REPORTS.glob("charts/*.json"))
    }
    return environment


def render(db: Path, templates: PathLike | None = None) -> str:
    chart_library()
    connection, present = open_as_current(db)
    with closing(connection):
        source = Source(connection, present)
        build = max(source.rows("build"), key=lambda row: row["build_id"])
        parts = {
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
        try:
            template = _environment(templates).get_template("report.html")
            page = template.render(
                source=source,
                build=build,
                findings=source.rows("finding"),
                library=Markup(chart_library().result()),
                **parts,
            )
        except (jinja2.TemplateError, json.JSONDecodeError) as error:
            if not templates:
                raise
            place = f", {error.name}, line {error.lineno}" if isinstance(error, jinja2.TemplateSyntaxError) else ""
            raise InputError(
                f"{templates}{place}: a template fails: {error}. Compare it with ours in {REPORTS}."
            ) from None
    return f"{page}\n{stamp(build, templates)}\n"
