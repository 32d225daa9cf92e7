"""What the results rest on, in words: a short list for the report's opening, and a paragraph for a manuscript."""

import re
from typing import Any

from chronic_db.errors import counted
from chronic_db.reporting.source import Source
from chronic_db.reporting.tabulated import pairs_in_words, tables_in_words
from chronic_db.reporting.words import capital, number, series, years_between
from chronic_db.store.connection import Row

REFERENCES = {
    "stationary": (
        "Denton FT, Spencer BG. Modelling the age dynamics of chronic health conditions: life-table-consistent"
        " transition probabilities and their application. SEDAP Research Paper 288. Hamilton: McMaster University;"
        " 2011."
    ),
    "cohort": (
        "Kasajima M, Hashimoto H, Suen S-C, Chen B, Jalal H, Eggleston K, Bhattacharya J. Future projection of the"
        " health and functional status of older people in Japan: a multistate transition microsimulation model with"
        " repeated cross-sectional data. Health Economics 2021."
    ),
}
_RATIOS_FROM = {
    "follow_up": "estimated from the deaths of this survey's own respondents",
    "reference": "those of US adults in NHANES 2001-2008, which may not hold elsewhere",
    "study": "given by the study's author",
}
_TRENDS = {
    "waves": "seen in the waves, and drawn towards none where they are few or small",
    "onset ages": "seen in the ages at diagnosis that people recall",
    "stated": "stated by the study's author",
    "none": "not seen, and is assumed to be nil",
}
_HELD = {
    "sampling error": "They hold sampling error, in estimated hazard ratios too, and take the assumptions as right.",
    "assumptions": "They hold the stated doubt about assumed numbers, and no sampling error.",
    "sampling error and assumptions": "They hold sampling error, and the stated doubt about assumed numbers.",
}


def basis(source: Source, version: str) -> dict[str, Any]:
    settings = {model: rows[0] for model in REFERENCES if (rows := source.rows(f"{model}_setting"))}
    facts = {
        "Survey": _survey(source),
        "Tables": tables_in_words(source),
        "Conditions": _conditions(source),
        "Pairs": pairs_in_words(source),
        "Life table": _life_table(source, settings),
        "Who dies": _who_dies(source, settings),
        "Trends": _trends(source, settings),
    }
    facts = {name: fact for name, fact in facts.items() if fact}
    if "cohort" in settings:
        facts["The future"] = _future(source, settings["cohort"])
    held = _HELD.get(source.study["intervals"])
    return {
        "facts": facts,
        "intervals": f"Figures in brackets are 95% intervals. {held}"
        if held
        else "This study has no intervals, so sampling error is not shown.",
        "paragraph": _paragraph(source, settings, facts, version),
        "references": [REFERENCES[model] for model in settings],
    }


def _survey(source: Source) -> str:
    if not (waves := source.rows("wave_size")):
        return ""
    years = [row["year"] for row in waves if row["year"] is not None]
    people = (
        f"{number(sum(row['kept'] for row in waves), 0)} respondents"
        if all(row["sized"] for row in waves)
        else "Prevalence of unknown sample size"
    )
    when = f", centred on {min(years):g}" if years else ""
    if len(set(years)) > 1:
        when += f" to {max(years):g}"
    if any(row["check"] == "unweighted" for row in source.rows("finding")):
        people += ", unweighted"
    return f"{people}, in {counted(len(waves), 'wave')}{when}."


def _conditions(source: Source) -> str:
    defined = [f"{row['label']}: {row['definition'].rstrip('.')}." for row in source.conditions if row["definition"]]
    lacking = [row["words"] for row in source.conditions if not row["definition"]]
    if lacking:
        defined.append(f"The study does not say in words how it defines {series(lacking, 'or')}.")
    return " ".join([*defined, _course(source)])


def _course(source: Source) -> str:
    recovering, killing = (
        [row["words"] for row in source.conditions if row.get(key)] for key in ("recovers", "kills_at_onset")
    )
    said = (
        f"People can recover from {series(recovering)}, at rates that the study states."
        if recovering
        else "Nobody recovers."
    )
    if killing:
        said += f" A stated share of the new cases of {series(killing)} die at once."
    return said


def _life_table(source: Source, settings: dict[str, Row]) -> str:
    files = series(
        dict.fromkeys(
            re.split(r"[\\/]", row["file"])[-1] for row in source.rows("source_file") if row["role"] == "life_table"
        )
    )
    of_country = f" for {source.study['country']}" if source.study.get("country") else ""
    said = f"Death rates from all causes{of_country} come from {files}."
    if lifetime := settings.get("stationary"):
        first, last = lifetime["life_table_from"], lifetime["life_table_to"]
        said += (
            f" The lifetime figures use those of {years_between(first, last)}."
            if first
            else " Their year is not recorded."
        )
    return said


def _who_dies(source: Source, settings: dict[str, Row]) -> str:
    ways = {model: _deaths(source, model, setting["mortality"]) for model, setting in settings.items()}
    if len(set(ways.values())) == 1:
        return capital(next(iter(ways.values())))
    return f"In the lifetime figures, {ways['stationary']} In the forecast, {ways['cohort']}"


def _deaths(source: Source, model: str, mortality: str) -> str:
    if mortality == "ras":
        return "deaths are divided among states by the fitting itself, as published; no data say who dies."
    if mortality == "cause":
        return "each condition adds the deaths certified to it, which under-record some, diabetes above all."
    origins: dict[str, dict[str, None]] = {}
    for row in (row for row in source.rows("hazard_ratio") if row["model"] == model):
        kind = "reference" if ":" in row["source"] else "follow_up" if row["source"] == "follow_up" else "study"
        origins.setdefault(kind, {})[source.words[row["condition"]]] = None
    parts = [_RATIOS_FROM[kind] for kind in origins]
    if len(origins) > 1:
        parts = [f"{part} (for {series(names)})" for part, names in zip(parts, origins.values())]
    return f"the ill die sooner by hazard ratios, which are {'; or '.join(parts)}."


def _trends(source: Source, settings: dict[str, Row]) -> str:
    shown: dict[str, dict[str, None]] = {}
    for row in source.rows("prevalence_trend"):
        shown.setdefault(row["source"], {})[source.words[row["condition"]]] = None
    said = " ".join(
        f"Change in {'prevalence' if len(shown) == 1 else series(names)} over time is {_TRENDS[kind]}."
        for kind, names in shown.items()
    )
    cohort, lifetime = settings.get("cohort"), settings.get("stationary")
    if cohort and not cohort["calibrate"] and not (set(shown) - {"none"}):
        said = "The forecast reads change over time from the waves."
    if lifetime and lifetime["follow"] == "ages" and ((cohort and not cohort["calibrate"]) or set(shown) != {"none"}):
        said += " The lifetime figures take prevalence at each age to stand still."
    return said.strip()


def _future(source: Source, setting: Row) -> str:
    if setting["future_life_tables"]:
        deaths = "Mortality follows the projected life tables"
    elif trend := setting["mortality_trend"]:
        deaths = f"Mortality {'falls' if trend < 0 else 'rises'} by {100 * abs(trend):g}% a year"
    else:
        deaths = "Mortality does not improve"
    people = (
        "net migration meets the official projection, and migrants are as healthy as residents"
        if setting["align"]
        else "nobody migrates"
    )
    trends = [
        f"{100 * row['incidence_trend']:+g}% a year for {row['words']}"
        for row in source.conditions
        if row["incidence_trend"]
    ]
    onset = f", and then changes by {series(trends)}" if trends else " throughout"
    return f"Onset is as in {years_between(setting['rates_from'], setting['rates_to'])}{onset}. {deaths}; {people}."


def _paragraph(source: Source, settings: dict[str, Row], facts: dict[str, str], version: str) -> str:
    study, cited = source.study, {model: f"[{place}]" for place, model in enumerate(settings, 1)}
    said = [
        f"We used chronic-db {version} to infer the onset of {series(source.words.values())} from cross-sectional"
        " prevalence and life tables, treating each combination of conditions as a state.",
        _course(source),
        *(f"The data were {facts[name][0].lower()}{facts[name][1:]}" for name in ("Survey", "Tables") if name in facts),
        *([facts["Pairs"]] if "Pairs" in facts else []),
        facts["Life table"],
        facts["Who dies"],
        facts["Trends"],
    ]
    if setting := settings.get("stationary"):
        margins = "the same birth cohorts a step apart" if setting["follow"] == "cohorts" else "successive age groups"
        step = 1 if source.rows("yearly_turn") else setting["step"]
        said.append(
            f"Transition probabilities for ages {setting['first_age']} to {setting['last_age']}, in"
            f" {step}-year steps, were found by iterative proportional fitting between {margins}, subject"
            f" to the life table {cited['stationary']}, from {'smoothed' if setting['smooth'] else 'unsmoothed'}"
            " prevalence. Lifetime results are for one generation at those rates,"
            f" {'all healthy at the start' if setting['start'] == 'healthy' else 'starting as surveyed'}."
        )
    if setting := settings.get("cohort"):
        said.append(
            f"Cases from {setting['start']} to {setting['until']} were projected for ages {setting['first_age']} and"
            f" over with a multistate cohort model {cited['cohort']}, in {setting['cycle_months']}-month cycles"
            + (
                ", calibrated to a logistic surface of prevalence over age and time with a shrunk trend."
                if setting["calibrate"]
                else ", as published."
            )
        )
        said.append(facts["The future"])
    if factors := [row["label"] for row in source.rows("risk_factor")]:
        said.append(
            f"Changes in exposure ({series(factors)}) scaled onset by the change in mean relative risk among"
            f" people free of each condition."
        )
    if study["appraised"]:
        said.append(
            f"Costs were discounted at {100 * study['discount_rate']:g}% a year, and health-adjusted years at"
            f" {100 * study['health_discount_rate']:g}%."
        )
    if study["appraised"] and source.money_unit:
        said.append(f"Money is in {source.money_unit}.")
    if study["intervals"]:
        said.append(
            f"The 95% intervals reflect {study['intervals']}, from {number(study['replicates'], 0)} replicates"
            f" ({study['resampling']})."
        )
    return " ".join(said)
