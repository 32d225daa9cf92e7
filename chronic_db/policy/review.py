"""What a scenario asks for that a model cannot give it, as findings."""

from chronic_db.errors import listing
from chronic_db.policy.factors import Scenarios
from chronic_db.policy.moments import Moments
from chronic_db.store.workspace import Workspace
from chronic_db.study.schema import Study


def review_reach(workspace: Workspace, model: str, scenarios: Scenarios, moments: dict[str, Moments]) -> None:
    """Warn of each change that reaches nobody. `model` is its name in a sentence, and `moments` are its own, by sex."""
    study = scenarios.evidence.study
    for name in (name for name in scenarios.names if name in study.scenarios):
        for change in study.scenarios[name].changes:
            if any(own.reached_by(change, sex).any() for sex, own in moments.items()):
                continue
            cause = "which changes nobody of those `ages` and that `sex`"
            has_years = all(own.first_year is not None for own in moments.values())
            if has_years and study.cohort and (change.from_year or 0) > study.cohort.until:
                cause = f"which ends in {study.cohort.until}, before its `from_year` of {change.from_year}"
            message = f"Its change to {change.condition or change.factor} does nothing in {model}, {cause}."
            workspace.warn("idle_scenario", name, message)


def review_left_out(workspace: Workspace, study: Study) -> None:
    """Say what the stationary model misses of a scenario, when it has only some of the forecast's conditions."""
    outside = [name for name in study.bit_order if name not in study.stationary_conditions]
    for name, scenario in study.scenarios.items():
        if changed := [one for one in outside if any(change.condition == one for change in scenario.changes)]:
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
