"""Check the rules that tie one section of a study to another. Each function yields the faults that it finds."""

from collections import defaultdict
from collections.abc import Iterable, Iterator
from itertools import product

from chronic_db.constants import MOST_COHORT_CONDITIONS, MOST_STATIONARY_CONDITIONS, MOST_WITH_RECOVERY, OLDEST, SEXES
from chronic_db.errors import listing, suggestion
from chronic_db.study.by_age import is_ever_above_zero
from chronic_db.study.policy_keys import Change
from chronic_db.study.reference_ratios import reference_names
from chronic_db.study.scenarios import standard_names
from chronic_db.study.schema import Study

Faults = Iterator[tuple[str, str]]  # the place, and what is wrong there


def faults(study: Study) -> Faults:
    """Yield the place and cause of each fault that lies between a study's sections."""
    if not study.stationary and not study.cohort:
        yield "[stationary]", "a study needs [stationary], [cohort] or both. Start with [stationary] ages = [20, 79]."
    for rule in (
        _names,
        _sizes,
        _sources,
        _survey,
        _mortality,
        _direction,
        _pairs,
        _course,
        _scaled_recovery,
        _cohort,
        _risk_factors,
        _moves,
        _targets,
    ):
        yield from rule(study)


def _unknown(place: str, what: str, names: Iterable[str], known: Iterable[str]) -> Faults:
    """Yield a fault for each of `names` that is not `known`. `what` is the word for such a thing, as "condition"."""
    known = list(known)
    for name in names:
        if name not in known:
            hint = suggestion(name, known) or f" There are: {listing(known, 16) or 'none'}."
            yield place, f"there is no {what} `{name}`.{hint}"


def _names(study: Study) -> Faults:
    """Check that conditions and scenarios have usable names, and that the names which refer to them exist."""
    lowered = [name.lower() for name in study.conditions]
    for name in study.conditions:
        # A state is named by its conditions joined with +, and the results use these four words for themselves.
        if not name.strip() or "+" in name or name.lower() in ("healthy", "dead", "several", "from_state"):
            yield f"[conditions.{name}]", "that name would be confused with a state's. Choose another, with no `+`."
        if lowered.count(name.lower()) > 1:
            yield f"[conditions.{name}]", "two conditions differ only in letter case. Rename one."
    chosen = study.stationary.conditions if study.stationary else None
    yield from _unknown("[stationary] conditions", "condition", chosen or [], study.conditions)
    yield from _unknown("[economics] unit_costs", "service", study.economics.unit_costs, study.services)
    compared = [source.condition for source in study.outside_incidence]
    yield from _unknown("[[outside_incidence]] condition", "condition", compared, study.conditions)
    built_in = {"baseline", *(scenario for name in study.conditions for scenario in standard_names(name))}
    yield from _unknown("[economics] alternatives", "scenario", study.alternatives, [*study.scenarios, *built_in])
    if study.economics.alternatives and not study.alternatives:
        yield "[economics] alternatives", "the baseline always competes. Name at least one other scenario."
    for name, scenario in study.scenarios.items():
        changed = [change.condition for change in scenario.changes if change.condition]
        yield from _unknown(f"[scenarios.{name}]", "modelled condition", changed, study.bit_order)
        if name in built_in:
            yield f"[scenarios.{name}]", "every study has a scenario of that name already. Choose another name."


def _sizes(study: Study) -> Faults:
    """Check that neither model has more conditions than it can take."""
    if len(study.stationary_conditions) > MOST_STATIONARY_CONDITIONS:
        yield (
            "[stationary]",
            f"{len(study.stationary_conditions)} conditions are too many: this model takes at most"
            f" {MOST_STATIONARY_CONDITIONS}. Choose some with `conditions = [...]`, or merge some.",
        )
    if study.cohort and len(study.conditions) > MOST_COHORT_CONDITIONS:
        yield (
            "[cohort]",
            f"{len(study.conditions)} conditions are too many: this model takes at most {MOST_COHORT_CONDITIONS}."
            " Merge or remove some.",
        )


def _sources(study: Study) -> Faults:
    """Check that every condition is given by a survey or a table, and that there is a life table.

    A survey gives a condition through the expressions `yes` and `no`. Both are required, unless a table gives the
    condition and neither is written. With no survey, the sections that read its people are refused.
    """
    if not study.survey and not study.prevalence:
        yield "[survey]", "this is required, unless a table under [[prevalence]] stands in. Add one of them."
        return
    if study.survey and "columns" not in study.model_fields_set:
        yield "[columns]", "this is required. Add it."
    if "life_table" not in study.model_fields_set and not study.country:
        yield (
            "[life_table]",
            'this is required. Add it; or, for the UN\'s, name a country at the top: country = "Chile".',
        )
    for table in study.prevalence:
        yield from _unknown(table.heading, "condition", table.labels, study.conditions)
    any_is_asked = any(condition.yes for condition in study.conditions.values())
    for wave in study.survey:
        yield from _unknown(f'[[survey]] "{wave.name}" not_asked', "condition", wave.not_asked, study.conditions)
        if study.bit_order and not study.asked_in(wave) and any_is_asked:
            yield f'[[survey]] "{wave.name}" not_asked', "it leaves none of the conditions. Remove the wave."
    for name, condition in study.conditions.items():
        in_table = any(name in table.labels for table in study.prevalence)
        if study.survey and (condition.yes or condition.no or not in_table):
            for key in ("yes", "no"):
                if not getattr(condition, key):
                    yield f"[conditions.{name}] {key}", "this is required. Add it."
        if not in_table and all(name in wave.not_asked for wave in study.survey):
            yield f"[conditions.{name}]", "no wave asks it, and no table under [[prevalence]] gives it. Add one."
    if study.survey and study.prevalence and not any_is_asked:
        yield "[[survey]]", "no condition has a `yes` and a `no` for it. Add them, or remove the survey."
    for key in ("services", "risk_factors", "follow_up"):
        if not study.survey and getattr(study, key):
            yield f"[{key}]", "it is read from a survey's people, and this study has only tables. Remove it."


def _pairs(study: Study) -> Faults:
    """Check that each odds ratio is given once, between two conditions that are not stages of one."""
    for name, condition in study.conditions.items():
        place = f"[conditions.{name}] odds_ratio"
        yield from _unknown(place, "condition", condition.odds_ratio, study.conditions)
        for other in condition.odds_ratio:
            if other not in study.conditions:
                continue
            if other == name:
                yield place, "an odds ratio is between two conditions. Name another."
            elif other in study.earlier_stages(name) or name in study.earlier_stages(other):
                yield place, f"it and {other} are stages of one condition, which settles how they go together."
            elif name in study.conditions[other].odds_ratio:
                yield place, f"{other} gives the same pair's too, and it is the same both ways. Keep one."


def _survey(study: Study) -> Faults:
    """Check that the waves' names, the survey's design and its columns agree with one another."""
    names = [wave.name for wave in study.survey]
    for name in {name for name in names if names.count(name) > 1}:
        yield "[[survey]] name", f'two waves are called "{name}". Give each its own name.'
    described = study.uncertainty.kind or study.uncertainty.variance_factor
    if study.columns.replicate_weights and not described:
        yield (
            "[uncertainty] kind",
            "replicate weights differ in scale, so say which sort the survey's guide gives:"
            ' "bootstrap", "brr", "fay", "jackknife", "stratified_jackknife", "paired_jackknife" or'
            ' "successive_difference".',
        )
    # The program can draw bootstrap replicates itself, so that kind alone needs no supplied weights.
    if described and not study.columns.replicate_weights and study.uncertainty.kind != "bootstrap":
        yield "[uncertainty] kind", "it describes supplied replicate weights. Name them in [columns] replicate_weights."
    if study.uncertainty.same_clusters and not study.columns.cluster:
        yield "[uncertainty] same_clusters", "the survey has no clusters. Name their column in [columns] cluster."
    # In an aggregated wave each row is a cell, which stands for several respondents.
    cells = [wave.aggregated for wave in study.survey]
    if (study.columns.respondents or study.columns.weight_squared) and not any(cells):
        yield "[columns] respondents", "only cells have a sample size. Add `aggregated = true` to the wave."
    if any(cells) and not (study.columns.weight or study.columns.respondents):
        yield (
            "[columns] weight",
            "cells differ in size. Name the column of their `weight`, their `respondents`, or both.",
        )
    if study.follow_up and (not study.columns.id or any(cells)):
        yield "[follow_up]", "deaths are linked to people by [columns] id, so give it, and use no aggregated wave."


def _mortality(study: Study) -> Faults:
    """Check that each model has the inputs that its way of sharing out deaths needs.

    "hazard" needs a hazard ratio for each condition, and "cause" needs deaths by cause with a population. A hazard
    ratio that is given as text must name one that ships with the program. `rebuild_from` works out the oldest ages'
    population from their later deaths, so it needs deaths by year.
    """
    for name, condition in study.conditions.items():
        if isinstance(condition.hazard_ratio, str):
            place = f"[conditions.{name}] hazard_ratio"
            yield from _unknown(place, "reference ratio", [condition.hazard_ratio], reference_names())
    for section, setting, names in (
        ("[stationary] mortality", study.stationary_mortality, study.stationary_conditions),
        ("[cohort] mortality", study.cohort_mortality, study.bit_order),
    ):
        if setting == "hazard" and not study.has_hazard_ratios(names):
            lacking = listing(name for name in names if not study.has_hazard_ratios([name]))
            yield (
                section,
                f'"hazard" needs [follow_up], or a `hazard_ratio` for {lacking}: a number, or a reference ratio such as'
                ' "nhanes:diabetes". With deaths by cause in [deaths], use "cause".',
            )
        if setting == "cause" and not (study.deaths and any(study.conditions[name].causes for name in names)):
            yield section, '"cause" needs [deaths], and `causes = [...]` for the conditions that people die of.'
        if setting == "cause" and study.deaths and not (study.deaths.population or study.population):
            yield "[deaths] population", "death rates need a population. Name its column here, or add [population]."
    if study.population and study.population.rebuild_from and not (study.deaths and study.deaths.year):
        yield "[population] rebuild_from", "extinct cohorts need [deaths] by `year` and single year of age."


def _direction(study: Study) -> Faults:
    """Check the keys `raises` and `requires`, by which one condition leads to another.

    `raises` multiplies another condition's onset. `requires` names an earlier stage, which a person must have first.
    Two conditions may be linked by only one of these keys, and in only one direction.
    """
    for name, condition in study.conditions.items():
        place = f"[conditions.{name}]"
        earlier = study.earlier_stages(name)
        yield from _unknown(f"{place} raises", "condition", condition.raises, study.conditions)
        yield from _unknown(f"{place} requires", "condition", condition.requires, study.conditions)
        if name in earlier:
            yield f"{place} requires", "it comes to require itself, so nobody could get it. Name an earlier stage."
        for other in condition.raises:
            if other not in study.conditions:
                continue
            if other == name:
                yield f"{place} raises", "a condition cannot bring itself on. Name another."
            elif other in earlier or name in study.earlier_stages(other):
                yield f"{place} raises", f"it and {other} are stages of one condition, by `requires`. Remove one key."
            elif name in study.conditions[other].raises:
                yield (
                    f"{place} raises",
                    f"{other} states the effect back too, but given either effect the surveys settle the other. Keep"
                    " the one that you know better.",
                )
        for key, named in (("raises", list(condition.raises)), ("requires", earlier)):
            yield from _published_direction(study, f"{place} {key}", name, named)


def _published_direction(study: Study, place: str, name: str, others: list[str]) -> Faults:
    """Refuse a link from the condition `name` to `others` under either published method, which has no place for one.

    A link is a `raises` or a `requires`. The published methods are mortality = "ras" in the stationary model, and
    calibrate = false in the cohort model.
    """
    modelled = study.stationary_conditions
    if study.stationary_mortality == "ras" and name in modelled and set(others) & set(modelled):
        yield (
            place,
            'mortality = "ras", the published method, has no direction. Give every condition a `hazard_ratio`, and do'
            ' not ask for "ras".',
        )
    if study.cohort and not study.cohort.calibrate and others:
        yield place, "the estimator as published has no direction. Remove calibrate = false from [cohort]."


def _course(study: Study) -> Faults:
    """Check that recovery, and death at onset, are used only where the models and the other keys allow them.

    Neither published method has a place for them: those are mortality = "ras" and calibrate = false.
    """
    for name in study.bit_order:
        place = f"[conditions.{name}]"
        condition = study.conditions[name]
        keys = {"recovery": study.recovers(name), "fatal_at_onset": is_ever_above_zero(condition.fatal_at_onset)}
        for key, is_used in keys.items():
            if not is_used:
                continue
            if study.stationary_mortality == "ras" and name in study.stationary_conditions:
                yield (
                    f"{place} {key}",
                    'mortality = "ras", the published method, has no place for it. Give every condition a'
                    ' `hazard_ratio`, and do not ask for "ras".',
                )
            if study.cohort and not study.cohort.calibrate:
                yield f"{place} {key}", "the estimator as published has no place for it. Remove calibrate = false."
        if is_ever_above_zero(condition.recovery) and condition.age_at_onset:
            yield (
                f"{place} age_at_onset",
                "where people recover, the age at a first diagnosis does not show the trend. Remove this key.",
            )
        recovering_stages = [
            stage for stage in condition.requires if stage in study.conditions and study.recovers(stage)
        ]
        for earlier in recovering_stages:
            yield (
                f"{place} requires",
                f"people recover from {earlier}, and would be left with this later stage alone. Remove one"
                " of the keys.",
            )
    if study.recovering_bits(study.stationary_conditions) and len(study.stationary_conditions) > MOST_WITH_RECOVERY:
        yield (
            "[stationary] conditions",
            f"where people recover, the stationary model takes up to {MOST_WITH_RECOVERY} conditions. Name"
            " those to keep.",
        )


def _scaled_recovery(study: Study) -> Faults:
    """Check that a scenario multiplies the rate of recovery only of a condition that has one."""
    for name, scenario in study.scenarios.items():
        for change in scenario.changes:
            if change.recovery == 1 or change.condition not in study.conditions:
                continue
            if not is_ever_above_zero(study.conditions[change.condition].recovery):
                yield (
                    f"[scenarios.{name}]",
                    f"`recovery` multiplies the rate of recovery, and {change.condition} has none. Give the condition a"
                    " `recovery`; or, to cure a share of its cases each year, say cure = 0.05.",
                )


def _cohort(study: Study) -> Faults:
    """Check that the cohort model has the populations that it needs, and names only conditions that exist."""
    if not study.cohort:
        return
    if not study.population and not study.country:
        yield "[population]", "the cohort model needs the population by year, sex and age. Add [population] files."
    if study.cohort.align and not study.population_projection and not study.country:
        yield "[cohort] align", "there is no projection to meet. Add [population_projection] files."
    if isinstance(study.cohort.standard_scenarios, list):
        yield from _unknown(
            "[cohort] standard_scenarios", "condition", study.cohort.standard_scenarios, study.conditions
        )


def _risk_factors(study: Study) -> Faults:
    """Check that each risk factor acts on something known, and that its reference level has a risk of 1."""
    for name, factor in study.risk_factors.items():
        place = f"[risk_factors.{name}]"
        yield from _unknown(f"{place} relative_risk", "modelled condition", factor.relative_risk, study.bit_order)
        yield from _unknown(f"{place} lag", "effect on", factor.lag, [*factor.relative_risk, "other_deaths"])
        if not (factor.relative_risk or factor.other_deaths):
            yield (
                f"{place} relative_risk",
                "it changes nothing. Give its `relative_risk` for a condition, or `other_deaths`.",
            )
        if any(risks.get(factor.reference, 1) != 1 for risks in (*factor.relative_risk.values(), factor.other_deaths)):
            yield (
                f"{place} reference",
                f"the level `{factor.reference}` is the one that the others are set against, so its own risk is"
                f" 1. Remove it.",
            )


def _moves(study: Study) -> Faults:
    """Check the scenarios that move people between a risk factor's levels, in each subgroup that they are aimed at."""
    for name, scenario in study.scenarios.items():
        moves = [change for change in scenario.changes if change.factor]
        yield from _unknown(
            f"[scenarios.{name}] factor", "risk factor", [move.factor for move in moves], study.risk_factors
        )
        aimed_at = dict.fromkeys(subgroup for change in scenario.changes_apart for subgroup in change.subgroup)
        for subgroup in aimed_at or ["all"]:
            moves = [change for change in scenario.within(subgroup).changes if change.factor]
            yield from _too_many_moved(name, moves, has_calendar=not study.stationary)


def _too_many_moved(scenario: str, moves: list[Change], has_calendar: bool) -> Faults:
    """Yield a fault if a scenario's moves take more than everybody out of one level, at any sex and age.

    Each move takes its `share` of the people whom it covers from the level `origin` of a risk factor. One that `lasts`
    still counts after its last age. A forecast has a calendar, so only the moves that hold in one year are added up.
    The stationary model has none, and applies them all at once. Only the largest total is reported.
    """
    first_years = sorted({move.from_year or 0 for move in moves})  # A total can rise only when a move starts.
    moved: dict[tuple[str, str, str, int, int], float] = defaultdict(float)
    for move, year, sex, age in product(moves, first_years, SEXES, range(OLDEST + 1)):
        last_age = OLDEST if move.lasts else move.ages[1]
        reaches_them = move.sex in (None, sex) and move.ages[0] <= age <= last_age
        if reaches_them and (not has_calendar or _holds_in(move, year)):
            moved[move.factor, move.origin, sex, age, year] += move.share * move.covered
    if not moved:
        return
    (factor, level, _, age, _), share = max(moved.items(), key=lambda item: item[1])
    if share > 1 + 1e-9:  # The margin allows for rounding.
        fault = f"at age {age}, its moves take {share:.0%} of those whose {factor} is `{level}`."
        if len(first_years) > 1 and not has_calendar:
            fault += " [stationary] has no calendar, so it applies the moves of all years at once."
        yield f"[scenarios.{scenario}] share", f"{fault} Make the shares add up to 1 at most."


def _holds_in(move: Change, year: int) -> bool:
    """Say whether any of a move's effect holds in a year of the forecast, if only as it fades."""
    if year < (move.from_year or 0):
        return False
    return move.until_year is None or move.lasts or year < move.until_year + 1 + move.fade


def _targets(study: Study) -> Faults:
    """Check that no scenario is aimed at subgroups under the published estimator, which has none."""
    for name, scenario in study.scenarios.items():
        if scenario.is_targeted and study.cohort and not study.cohort.calibrate:
            yield (
                f"[scenarios.{name}]",
                "it is aimed at subgroups, and the estimator as published has none. Remove calibrate = false.",
            )
