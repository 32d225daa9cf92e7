"""What a scenario asks for that a model cannot give it, as findings."""

from chronic_db.constants import OLDEST
from chronic_db.errors import listing
from chronic_db.policy.factors import Scenarios
from chronic_db.policy.moments import Moments
from chronic_db.store.workspace import Workspace
from chronic_db.study.policy_keys import Change, Scenario
from chronic_db.study.scenarios import every_scenario
from chronic_db.study.schema import Study


def review_reach(workspace: Workspace, model: str, scenarios: Scenarios, moments: dict[str, Moments]) -> None:
    """Warn of each change that reaches nobody in one model, and of scenarios that begin at different times in it.

    `model` is the model's name as it stands in a sentence, and `moments` are its ages and times, by sex.
    """
    study = scenarios.evidence.study
    for name in scenarios.names:
        # The baseline and the standard scenarios are not the author's own, so they get no warning.
        if name not in study.scenarios:
            continue
        for change in study.scenarios[name].changes:
            aimed_at = {subgroup for part in change.apart() for subgroup in part.subgroup or ["all"]}
            sexes = {sex for subgroup, sex in scenarios.groups if subgroup in aimed_at}
            if any(moments[sex].reached_by(change, sex).any() for sex in sexes):
                continue
            years = next(iter(moments.values())).years  # Both sexes have the same years.
            cause = _why_idle(change, aimed_at, years)
            message = f"Its change to {change.condition or change.factor} does nothing in {model}, {cause}."
            workspace.warn("idle_scenario", name, message)
    _review_starts(workspace, model, scenarios, moments)


def _why_idle(change: Change, aimed_at: set[str], years: tuple[int, int] | None) -> str:
    """Give the clause that says why a change reaches nobody in a model. `years` are a forecast's first and last."""
    if years:
        first_year, last_year = years
        if change.from_year is not None and change.from_year > last_year:
            return f"which ends in {last_year}, before its `from_year` of {change.from_year}"
        if change.until_year is not None and change.until_year < first_year:
            return f"which starts in {first_year}, after its `until_year` of {change.until_year}"
    cause = "which changes nobody of those `ages` and that `sex`"
    if aimed_at != {"all"}:
        cause += " in those subgroups"
    return cause


def _review_starts(workspace: Workspace, model: str, scenarios: Scenarios, moments: dict[str, Moments]) -> None:
    """Warn if health has its own discount rate, and the changes that are compared begin at different times.

    Each programme's health is then valued from a different date: see `_discounted_health` in valuation.py.
    """
    study = scenarios.evidence.study
    if study.economics.rate_for_health == study.economics.discount_rate:
        return
    definitions = every_scenario(study)
    compared = [name for name in scenarios.names if name in study.scenarios or name in study.alternatives]
    changes = [change for name in compared for change in definitions[name].changes]
    waits = set()
    for change in changes:
        for sex, moments_of_sex in moments.items():
            if moments_of_sex.reached_by(change, sex).any():
                waits.add(moments_of_sex.wait_for(change))
    if len(waits) > 1:
        workspace.warn(
            "staggered_starts",
            "[economics] health_discount_rate",
            f"In {model}, the scenarios' changes begin up to {max(waits) - min(waits)} years apart. The rate for health"
            " applies from each scenario's first change, so the same gain counts differently in one that begins"
            " sooner. Before choosing among them, build again with one rate for both costs and health.",
        )


def review_prices(workspace: Workspace, study: Study) -> None:
    """Say where a programme's cost may not mean what its author expects."""
    for name, scenario in study.scenarios.items():
        place = f"[scenarios.{name}]"
        # "ras" is Denton and Spencer's model as they published it, which moves people a whole age group at a time.
        if scenario.has_costs and study.stationary_mortality == "ras":
            workspace.warn(
                "appraised_by_steps",
                place,
                'Under mortality = "ras" a programme acts half a step after it is paid for, which overstates its cost'
                " per year gained. Give each condition a `hazard_ratio`, and leave `mortality` out of [stationary].",
            )
        if not scenario.participant_cost:
            continue
        if len(scenario.changes) > 1:
            message = "Its `participant_cost` is paid once for somebody whom several of its changes reach."
            workspace.note("participants", place, message)
        if all(_leaves_onset_alone(change) for change in scenario.changes_apart):
            workspace.note(
                "participants",
                place,
                "It acts only on people who are ill already, but its `participant_cost` is paid for everybody whom it"
                " covers, ill or not. Multiply a price per patient by the prevalence at each age.",
            )


def _leaves_onset_alone(change: Change) -> bool:
    """Say whether a change acts only on people who already have its condition."""
    if not change.condition:
        return False
    on_onset = change.factors[0]
    return on_onset == 1


def review_left_out(workspace: Workspace, study: Study) -> None:
    """Say what the stationary model misses of a scenario, when it has only some of the forecast's conditions."""
    outside = [name for name in study.bit_order if name not in study.stationary_conditions]
    for name, scenario in study.scenarios.items():
        targets = {change.condition for change in scenario.changes}
        if changed := [condition for condition in outside if condition in targets]:
            message = f"It changes {listing(changed)}, outside [stationary] conditions, so only the forecast has it."
            workspace.note("effect_left_out", name, message)
            continue
        dropped = [
            f"[risk_factors.{factor}] relative_risk.{condition}"
            for factor in dict.fromkeys(change.factor for change in scenario.changes if change.factor)
            for condition in study.risk_factors[factor].relative_risk
            if condition in outside
        ]
        if dropped:
            workspace.warn(
                "effect_left_out",
                name,
                f"Its lifetime figures have its whole cost, but leave out the effect of {listing(dropped)}. Add the"
                " condition to [stationary] conditions, or use the forecast's figures, which have it.",
            )


def review_keys(workspace: Workspace, study: Study) -> None:
    """Name each key that the study's models cannot apply."""
    for name, scenario in study.scenarios.items():
        place = f"[scenarios.{name}]"
        _review_calendar_keys(workspace, study, place, scenario)
        if not study.cohort:
            _review_endless_changes(workspace, place, scenario)
    for name, condition in study.conditions.items():
        if name not in study.bit_order and (condition.onset_cost is not None or condition.raises or condition.requires):
            message = "No model has this condition, so its costs and effects cannot apply. See [stationary] conditions."
            workspace.note("key_not_applied", f"[conditions.{name}]", message)
    scenarios_run = {row["scenario"] for row in workspace.rows("scenario")}
    if lacking := [name for name in study.alternatives if name not in scenarios_run]:
        message = f"No model runs {listing(lacking)}, so it cannot compete. See [cohort] standard_scenarios."
        workspace.warn("key_not_applied", "[economics] alternatives", message)


def _review_calendar_keys(workspace: Workspace, study: Study, place: str, scenario: Scenario) -> None:
    """Name a scenario's keys that need calendar years, which only a forecast has, and only up to its last year."""
    calendar_keys = []
    if scenario.start_cost:
        calendar_keys.append("`start_cost`")
    if any(change.until_year is not None for change in scenario.changes):
        calendar_keys.append("`until_year`")
    keys = " and ".join(calendar_keys)
    if keys and not study.cohort:
        message = f"Its {keys} cannot apply, since the study has no forecast. Add [cohort], or limit it by `ages`."
        workspace.warn("key_not_applied", place, message)
    elif keys and study.stationary:
        message = f"Only the forecast applies its {keys}. One lifetime's figures are for a programme that goes on."
        workspace.note("key_not_applied", place, message)
    if study.cohort and any((change.until_year or 0) > study.cohort.until for change in scenario.changes):
        message = f"Its `until_year` is after the forecast's last year, so it stops in {study.cohort.until}."
        workspace.note("key_not_applied", place, message)
    if not study.cohort and any(change.from_year is not None for change in scenario.changes):
        workspace.note("key_not_applied", place, "Its `from_year` cannot apply, since the study has no forecast.")


def _review_endless_changes(workspace: Workspace, place: str, scenario: Scenario) -> None:
    """Warn of `lasts` or `fade` on a change with no last age. In a study with no forecast, such a change never ends."""
    for change in scenario.changes:
        if (change.fade or change.lasts) and change.ages[1] >= OLDEST:
            key = "lasts" if change.lasts else "fade"
            message = f"Its `{key}` cannot apply, since the change never ends. Give it a last age, in `ages`."
            workspace.warn("key_not_applied", place, message)
