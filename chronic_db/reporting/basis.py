"""What the results rest on: a short list for the report's opening, and a paragraph for a manuscript.

Here `settings` holds the settings of each model that the study ran, under "stationary" and "cohort".
"""

import re
from collections.abc import Iterable
from typing import Any

from chronic_db.reporting.source import Source
from chronic_db.reporting.tabulated import pairs_in_words, tables_in_words
from chronic_db.store.connection import Row


def basis(source: Source, version: str) -> dict[str, Any]:
    """Gather the list of facts for summary.html, and the paragraph and its references for method.html."""
    say = source.say.basis
    settings = {}
    for model in ("stationary", "cohort"):
        if rows := source.rows(f"{model}_setting"):
            settings[model] = rows[0]
    facts = {
        "survey": _survey(source),
        "tables": tables_in_words(source),
        "conditions": _conditions(source),
        "pairs": pairs_in_words(source),
        "life_table": _life_table(source, settings),
        "who_dies": _who_dies(source, settings),
        "trends": _trends(source, settings),
        "future": _future(source, settings["cohort"]) if "cohort" in settings else "",
    }
    return {
        "facts": {say.heading(topic=topic): fact for topic, fact in facts.items() if fact},
        "intervals": say.intervals(held=source.study["intervals"]),
        "paragraph": _paragraph(source, settings, facts, version),
        "references": [say.reference(model=model) for model in settings],
    }


def _joined(sentences: Iterable[str]) -> str:
    """Make a paragraph of whole sentences, passing over any that are empty."""
    return " ".join(sentence for sentence in sentences if sentence)


def _survey(source: Source) -> str:
    """Describe the survey's size and years. The text is empty if the study has no survey."""
    waves = source.rows("wave_size")
    if not waves:
        return ""
    years = [row["year"] for row in waves if row["year"] is not None]
    is_sized = all(row["sized"] for row in waves)
    return source.say.basis.survey(
        respondents=sum(row["kept"] for row in waves) if is_sized else None,
        is_unweighted=any(row["check"] == "unweighted" for row in source.rows("finding")),
        n_waves=len(waves),
        first_year=f"{min(years):g}" if years else None,
        last_year=f"{max(years):g}" if years else None,
    )


def _conditions(source: Source) -> str:
    """Say how the study defines each condition, and what course the conditions take."""
    say = source.say.basis
    sentences = [
        say.definition(condition=row["label"], definition=row["definition"].rstrip("."))
        for row in source.conditions
        if row["definition"]
    ]
    undefined = [row["words"] for row in source.conditions if not row["definition"]]
    if undefined:
        sentences.append(say.undefined(conditions=undefined))
    return _joined([*sentences, _course(source)])


def _course(source: Source) -> str:
    """Say which conditions people recover from, and which kill some people at onset."""
    return source.say.basis.course(
        recovering=[row["words"] for row in source.conditions if row.get("recovers")],
        killing=[row["words"] for row in source.conditions if row.get("kills_at_onset")],
    )


def _life_table(source: Source, settings: dict[str, Row]) -> str:
    """Say which files the death rates come from, and which of their years the stationary model uses."""
    say = source.say.basis
    paths = [row["file"] for row in source.rows("source_file") if row["role"] == "life_table"]
    names = [re.split(r"[\\/]", path)[-1] for path in paths]  # The database may have been built on Windows.
    sentences = [say.life_table(files=list(dict.fromkeys(names)), country=source.study.get("country"))]
    if lifetime := settings.get("stationary"):
        sentences.append(say.life_table_years(first=lifetime["life_table_from"], last=lifetime["life_table_to"]))
    return _joined(sentences)


def _who_dies(source: Source, settings: dict[str, Row]) -> str:
    """Say how deaths are divided among people with different conditions: once if the models agree, or else for each.

    `settings` has the settings of each model that ran: "stationary" for lifetime results, and "cohort" for forecasts.
    """
    say = source.say.basis
    ways = {
        model: {"mortality": setting["mortality"], "origins": _ratio_origins(source, model)}
        for model, setting in settings.items()
    }
    descriptions = {say.who_dies(**way) for way in ways.values()}
    if len(descriptions) == 1:
        return descriptions.pop()
    return _joined([say.who_dies_in_lifetime(**ways["stationary"]), say.who_dies_in_forecast(**ways["cohort"])])


def _ratio_origins(source: Source, model: str) -> str:
    """Say where a model's hazard ratios come from, naming the conditions if they come from several places."""
    say = source.say.basis
    ratios = [row for row in source.rows("hazard_ratio") if row["model"] == model]
    conditions = _conditions_by_kind(source, [(_origin(row["source"]), row["condition"]) for row in ratios])
    return say.ratio_origins(origins=[(say.ratio_origin(origin=origin), names) for origin, names in conditions.items()])


def _origin(ratio_source: str) -> str:
    """Class the `source` of a hazard ratio. Only the name of a reference ratio has a colon in it."""
    if ":" in ratio_source:
        return "reference"
    return "follow_up" if ratio_source == "follow_up" else "study"


def _conditions_by_kind(source: Source, pairs: list[tuple[str, str]]) -> dict[str, list[str]]:
    """From pairs of a kind and a condition, list each kind's conditions in words, each of them once."""
    grouped: dict[str, list[str]] = {}
    for kind, condition in pairs:
        names = grouped.setdefault(kind, [])
        if source.words[condition] not in names:
            names.append(source.words[condition])
    return grouped


def _trends(source: Source, settings: dict[str, Row]) -> str:
    """Say what shows each condition's change over time, and where a model ignores that change."""
    say = source.say.basis
    trends = source.rows("prevalence_trend")
    # This lists the conditions by the kind of evidence for their trend, which is "none" if nothing shows one.
    shown_by = _conditions_by_kind(source, [(row["source"], row["condition"]) for row in trends])
    # Without `calibrate`, the forecast takes its rates straight from the waves, and not from the fitted trend.
    forecast_reads_waves = "cohort" in settings and not settings["cohort"]["calibrate"]
    has_trend = any(evidence != "none" for evidence in shown_by)
    if forecast_reads_waves and not has_trend:
        sentences = [say.trend_from_waves()]
    else:
        sentences = [
            say.trend(evidence=evidence, conditions=names, is_every_condition=len(shown_by) == 1)
            for evidence, names in shown_by.items()
        ]
    # Following "ages" reads today's age groups as one generation, which takes prevalence to stand still.
    lifetime_ignores_trend = "stationary" in settings and settings["stationary"]["follow"] == "ages"
    already_said_still = set(shown_by) == {"none"} and not forecast_reads_waves
    if lifetime_ignores_trend and not already_said_still:
        sentences.append(say.lifetime_stands_still())
    return _joined(sentences)


def _future(source: Source, setting: Row) -> str:
    """Say what the forecast assumes about onset, mortality and migration."""
    say = source.say.basis
    trends = [
        say.onset_trend(trend=row["incidence_trend"], condition=row["words"])
        for row in source.conditions
        if row["incidence_trend"]
    ]
    onset = say.future_onset(first=setting["rates_from"], last=setting["rates_to"], trends=trends)
    population = say.future_population(
        has_life_tables=setting["future_life_tables"], trend=setting["mortality_trend"], has_migration=setting["align"]
    )
    return _joined([onset, population])


def _paragraph(source: Source, settings: dict[str, Row], facts: dict[str, str], version: str) -> str:
    """Write the methods for a manuscript, reusing the `facts` of the report's opening."""
    say, study = source.say.basis, source.study
    # Each model's paper is numbered by the model's place in `settings`, as in the list of references.
    citations = {model: place for place, model in enumerate(settings, 1)}
    sentences = [say.program(version=version, conditions=list(source.words.values())), _course(source)]
    sentences += [say.data(description=facts[topic]) for topic in ("survey", "tables") if facts[topic]]
    sentences += [facts[topic] for topic in ("pairs", "life_table", "who_dies", "trends")]
    if setting := settings.get("stationary"):
        # `yearly_turn` has rows only if the model moved people a year at a time, and not a whole age group at a time.
        step = 1 if source.rows("yearly_turn") else setting["step"]
        sentences.append(say.stationary_method(setting=setting, step=step, citation=citations["stationary"]))
    if setting := settings.get("cohort"):
        sentences += [say.cohort_method(setting=setting, citation=citations["cohort"]), facts["future"]]
    if factors := [row["label"] for row in source.rows("risk_factor")]:
        sentences.append(say.exposure_method(factors=factors))
    if study["appraised"]:
        sentences.append(
            say.discounting(
                cost_rate=study["discount_rate"], health_rate=study["health_discount_rate"], unit=source.money_unit
            )
        )
    if study["intervals"]:
        sentences.append(
            say.interval_method(held=study["intervals"], replicates=study["replicates"], design=study["resampling"])
        )
    return _joined(sentences)
