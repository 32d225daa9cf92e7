"""What the stationary model had to assume, as findings."""

import numpy as np

from chronic_db.demography.periods import Period, period_label
from chronic_db.errors import listing
from chronic_db.evidence import Evidence
from chronic_db.states import ratio
from chronic_db.stationary.in_halves import HELD_YEARS
from chronic_db.stationary.lives import Lives
from chronic_db.stationary.margins import MarginRule
from chronic_db.stationary.model import StationaryModel
from chronic_db.stationary.outcomes import risk
from chronic_db.store.connection import Row
from chronic_db.store.workspace import Workspace
from chronic_db.study.schema import Study

_FAR_YEARS = 5  # between the life table and the survey: life expectancy moves about a year in that time
_MOSTLY_LATE = 0.5  # share of a lifetime risk
_ROUGH = 1e-6  # of the cohort, in one step: a smaller miss would not show in any table
_ON_REGISTERS = (
    "Where a condition is becoming commoner, that puts its incidence and lifetime risk too low: against the Danish"
    " diabetes register, it found about half of the new cases."
)


def review_life_table_year(workspace: Workspace, study: Study, period: Period | None) -> None:
    year = study.stationary_year
    if not period:
        message = "The life table names no year. Check that it is for the years of the survey."
        workspace.note("life_table_year", "[life_table]", message)
    elif year is not None and (gap := abs((period[0] + period[1] + 1) / 2 - year)) > _FAR_YEARS:
        workspace.warn(
            "life_table_year",
            "[life_table]",
            f"The life table is for {period_label(period)}, {gap:.0f} years from the survey's {year:g}. Years of life"
            " are those of the life table's time, and the rates of the conditions those of the survey's. Use a nearer"
            " table, or set [stationary] year.",
        )
    else:
        workspace.note("life_table_year", "[life_table]", f"The life table is for {period_label(period)}.")


def review_assumptions(workspace: Workspace, evidence: Evidence, model: StationaryModel, lives: Lives) -> None:
    for row in workspace.rows("rough_step", least=_ROUGH):
        workspace.note(
            "rough_matrices",
            row["scenario"],
            f"Its rates are so extreme that `transition` follows its projection only to within {row['miss']:.1g} of the"
            " cohort. Its results come from the single years, and are not affected.",
        )
    _review_stillness(workspace, evidence.study, model)
    if model.margin_rule:
        _review_old_age(workspace, evidence, model, model.margin_rule, lives)
    else:
        _review_published_deaths(workspace, evidence.study, model)


def _review_stillness(workspace: Workspace, study: Study, model: StationaryModel) -> None:
    rule = model.margin_rule
    followed = rule is not None and rule.year is not None
    still = [
        name
        for bit, name in enumerate(model.names)
        if not (rule and followed and rule.surfaces.fits[bit].source != "none")
    ]
    if not still:
        return
    if not rule:
        way_out = 'Allowing for change needs a `hazard_ratio` for every condition, and not mortality = "ras".'
    elif model.settings.follow == "ages":
        way_out = 'That is what follow = "ages" asks for.'
    elif len(study.survey) > 1 and not study.wave_times:
        way_out = "Give every wave its `year`, so that the waves can show the trend."
    else:
        way_out = "Add another wave, the `age_at_onset`, or a `prevalence_trend`."
    which = "" if len(still) == len(model.names) else f" of {listing(study.words(name) for name in still)}"
    message = f"Prevalence{which} at each age is assumed to stand still over time. {_ON_REGISTERS} {way_out}"
    given = any(study.conditions[name].age_at_onset or study.conditions[name].prevalence_trend for name in still)
    unasked = model.settings.follow is None and model.settings.mortality != "ras"
    (workspace.warn if given and unasked else workspace.note)("assumed_still", "[stationary]", message)


def _review_old_age(
    workspace: Workspace, evidence: Evidence, model: StationaryModel, rule: MarginRule, lives: Lives
) -> None:
    study, last = evidence.study, model.settings.ages[1]
    shown = int(rule.shown[: len(evidence.sexes)].min())
    held_from = model.timetable.first_age + shown
    if shown == len(model.timetable.ages):
        return
    rows = [
        _late_risk(model, lives, chain, bit, shown) for bit, chain in np.ndindex(len(model.names), len(evidence.sexes))
    ]
    latest = max(rows, key=lambda row: row["late"])
    who = "people in the tables" if study.prevalence else "respondents"
    older = f"No older {who} show how onset goes on."
    if held_from > last + 1:
        older = f"{who.capitalize()} over {last} show onset up to about age {held_from}."
    (workspace.warn if latest["late"] > _MOSTLY_LATE else workspace.note)(
        "old_age",
        "[stationary] ages",
        f"{older} After that it is held as in the last {HELD_YEARS} years, which gives up to {latest['late']:.0%} of a"
        f" lifetime risk (of {study.words(latest['condition'])}, for {latest['sex']}s).",
    )


def _late_risk(model: StationaryModel, lives: Lives, chain: int, bit: int, shown: int) -> Row:
    """The share of the baseline's lifetime risk that comes after `shown` ticks."""
    late = ratio(lives.first_cases[chain, 0, shown:, bit].sum(), risk(lives)[chain, 0, bit])
    return {"sex": model.chains[chain]["sex"], "condition": model.names[bit], "late": float(late)}


def _review_published_deaths(workspace: Workspace, study: Study, model: StationaryModel) -> None:
    implied = ", ".join(
        f"{row['ratio']:.1f} for {study.words(row['state'])}"
        for row in workspace.rows("implied_mortality")
        if row["ratio"] is not None
    )
    # A study that asks for the published method knows what it gets; one that falls back on it may not.
    (workspace.note if model.settings.mortality else workspace.warn)(
        "deaths_assumed",
        '[stationary] mortality = "ras"',
        "Deaths by state are an assumption of the method, not something that the survey or life table shows."
        f" Around age 65 it implies death rates, as multiples of the healthy's, of {implied}. Death records give"
        " about 1.5 to 3 for such conditions, so gains from prevention are likely overstated. Give every condition a"
        " `hazard_ratio`.",
    )
    workspace.note(
        "old_age",
        '[stationary] mortality = "ras"',
        f"Nobody falls ill after age {model.settings.ages[1]}: risks are to that age, and healthy years hold its"
        " prevalence.",
    )
