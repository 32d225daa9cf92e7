"""Findings that tell the analyst what the stationary model had to assume."""

from chronic_db.demography.periods import Period, period_label
from chronic_db.errors import listing
from chronic_db.evidence import Evidence
from chronic_db.prevalence.review import OTHER_SIGNS_OF_A_TREND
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
_MOSTLY_LATE = 0.5  # a warning is given if more than this share of a lifetime risk comes after the oldest respondents
_ROUGH = 1e-6  # of the cohort, in one step: a smaller miss would not show in any table
_ON_REGISTERS = (
    "Where a condition is becoming commoner, that puts its incidence and lifetime risk too low: against the Danish"
    " diabetes register, it found about half of the new cases."
)


def review_life_table_year(workspace: Workspace, study: Study, period: Period | None) -> None:
    """Note the `period` that the life table is for, and warn if its middle is far from the model's year."""
    if not period:
        message = "The life table names no year. Check that it is for the years of the survey."
        workspace.note("life_table_year", "[life_table]", message)
        return
    year = study.stationary_year
    middle = (period[0] + period[1] + 1) / 2  # the period runs to the end of its last year
    years_apart = 0 if year is None else abs(middle - year)
    if years_apart > _FAR_YEARS:
        workspace.warn(
            "life_table_year",
            "[life_table]",
            f"The life table is for {period_label(period)}, and the conditions' rates are for {year:g}: about"
            f" {years_apart:.0f} years apart. Use a nearer table, or choose the rates' year with `year` in"
            " [stationary]. By default it is the middle of the data's years, where the rates are surest.",
        )
    else:
        workspace.note("life_table_year", "[life_table]", f"The life table is for {period_label(period)}.")


def review_assumptions(workspace: Workspace, evidence: Evidence, model: StationaryModel, lives: Lives) -> None:
    """Write findings on matrices that miss their projection, and on what was assumed of trends, old age and deaths.

    A scenario's matrices are noted if, in some step between age groups, they miss its projection by over _ROUGH of the
    cohort. Only the yearly model has a `margin_rule`: without one, the method is Denton and Spencer's as published.
    """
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
    """Say which conditions' prevalence is assumed to stand still over time, and how the study could allow for change.

    It is a warning if the study gives evidence of a trend that goes unused, and did not itself ask for that.
    """
    rule = model.margin_rule
    if rule and rule.year is not None:  # cohorts are followed, so only the conditions with no trend stand still
        still = [name for name, fit in zip(model.names, rule.surfaces.fits) if fit.source == "none"]
    else:
        still = model.names
    if not still:
        return
    # Denton and Spencer's published method has no rule for margins, and cannot allow for a trend.
    if not rule:
        way_out = 'Allowing for change needs a `hazard_ratio` for every condition, and not mortality = "ras".'
    elif model.settings.follow == "ages":
        way_out = 'That is what follow = "ages" asks for.'
    elif len(study.survey) > 1 and not study.wave_times:
        way_out = "Give every wave its `year`, so that the waves can show the trend."
    else:
        way_out = f"Add another wave. {OTHER_SIGNS_OF_A_TREND}"
    which = "" if len(still) == len(model.names) else f" of {listing(study.words(name) for name in still)}"
    message = f"Prevalence{which} at each age is assumed to stand still over time. {_ON_REGISTERS} {way_out}"
    conditions = [study.conditions[name] for name in still]
    trend_given = any(condition.age_at_onset or condition.prevalence_trend for condition in conditions)
    unasked = model.settings.follow is None and model.settings.mortality != "ras"
    report = workspace.warn if trend_given and unasked else workspace.note
    report("assumed_still", "[stationary]", message)


def _review_old_age(
    workspace: Workspace, evidence: Evidence, model: StationaryModel, rule: MarginRule, lives: Lives
) -> None:
    """Say from what age onset is held for want of older respondents, and how much of a lifetime risk rests on that."""
    study = evidence.study
    last_age = model.settings.ages[1]
    everybody = range(len(evidence.sexes))  # the first chains
    # This is the number of years of age, from the first, at which there are respondents to show onset in every sex.
    shown = int(rule.shown[everybody].min())
    if shown == len(model.timetable.ages):
        return
    held_from = model.timetable.first_age + shown
    late_risks = [_late_risk(model, lives, chain, bit, shown) for bit in range(len(model.names)) for chain in everybody]
    largest = max(late_risks, key=lambda row: row["late"])
    who = "people in the tables" if study.prevalence else "respondents"
    if held_from > last_age + 1:
        older = f"{who.capitalize()} over {last_age} show onset up to about age {held_from}."
    else:
        older = f"No older {who} show how onset goes on."
    report = workspace.warn if largest["late"] > _MOSTLY_LATE else workspace.note
    report(
        "old_age",
        "[stationary] ages",
        f"{older} After that it is held at its mean over the last {HELD_YEARS} years of age, but not below half of its"
        f" level in early old age. Those later ages give up to {largest['late']:.0%} of a lifetime risk (of"
        f" {study.words(largest['condition'])}, for {largest['sex']}s).",
    )


def _late_risk(model: StationaryModel, lives: Lives, chain: int, bit: int, shown: int) -> Row:
    """Give the share of one chain's baseline lifetime risk of a condition that comes after the first `shown` ticks.

    The share is `late` in a row that also names the sex and the condition. A tick is about a year of age, and `bit` is
    the condition's number.
    """
    late_cases = lives.first_cases[chain, 0, shown:, bit].sum()
    lifetime_risk = risk(lives)[chain, 0, bit]
    late = ratio(late_cases, lifetime_risk)
    return {"sex": model.chains[chain]["sex"], "condition": model.names[bit], "late": float(late)}


def _review_published_deaths(workspace: Workspace, study: Study, model: StationaryModel) -> None:
    """Say what Denton and Spencer's published method assumes: its death rates by state, and no onset in old age.

    Those rates are a by-product of RAS, the proportional fitting of its flows. The query `implied_mortality` gives the
    death rate with each condition alone over the healthy's, near age 65.
    """
    implied = ", ".join(
        f"{row['ratio']:.1f} for {study.words(row['state'])}"
        for row in workspace.rows("implied_mortality")
        if row["ratio"] is not None
    )
    # A study that asks for the published method knows what it gets; one that falls back on it may not.
    report = workspace.note if model.settings.mortality else workspace.warn
    report(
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
