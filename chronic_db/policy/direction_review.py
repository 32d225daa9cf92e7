"""What the study says, and leaves unsaid, of which condition brings on which."""

from chronic_db.errors import listing
from chronic_db.store.connection import Row
from chronic_db.store.workspace import Workspace
from chronic_db.study.schema import Study

# An effect is strong if it multiplies or divides onset by this much. The direction of a weaker one moves a gain by a
# few per cent at most.
_STRONG = 1.2
_MOST_NAMED = 3  # A finding names at most this many pairs, and this many scenarios.


def review_direction(workspace: Workspace, study: Study) -> None:
    """Say how much of the scenarios' gains rests on directions between conditions that the study has not stated.

    It is a warning if a scenario changes the onset of a condition with a strong assumed effect on another, and
    otherwise a note. The models must first have filled `onset_effect` and `knock_on`.
    """
    effects = workspace.rows("onset_effect")
    _review_effects_back(workspace, study, effects)
    assumed = [row for row in effects if row["basis"] == "assumed"]
    gains = workspace.rows("largest_knock_on")
    if not assumed or not gains:
        return
    # A row of `effects` is the effect of its `other` on the onset of its `condition`. It is at stake only if some
    # scenario changes the onset of that `other`.
    at_stake = {(row["model"], row["condition"]) for row in workspace.rows("changed_onset")}
    strong = [row for row in assumed if (row["model"], row["other"]) in at_stake and _strength(row) >= _STRONG]
    strongest = _strongest_pairs(study, strong)
    shares = ", ".join(f"{_percent(row['share'])} for “{row['label']}”" for row in gains[:_MOST_NAMED])
    report = workspace.warn if strong else workspace.note
    report(
        "direction_assumed",
        "[conditions]",
        "Surveys show that conditions go together, not which brings on the other. Where the study states no direction,"
        f" each is assumed to raise the other's onset alike{strongest}. Of the years of life gained, the part that"
        f" comes through other conditions is then {shares}. If an effect runs one way only, that part is far larger"
        " for preventing the cause, and none for preventing the consequence. To state a direction, say in the"
        " cause's section what having it multiplies the other's onset by, as in raises = { OTHER = 2.0 }.",
    )


def _strongest_pairs(study: Study, effects: list[Row]) -> str:
    """Name the few pairs with the strongest of these effects, each once, in brackets. With no effects, give ""."""
    if not effects:
        return ""
    pairs: dict[frozenset[str], str] = {}
    for row in sorted(effects, key=_strength, reverse=True):
        words = f"{study.words(row['other'])} and {study.words(row['condition'])}, {row['ratio']:.1f} times"
        pairs.setdefault(frozenset((row["condition"], row["other"])), words)
    named = list(pairs.values())[:_MOST_NAMED]
    return f" ({'; '.join(named)})"


def _percent(share: float) -> str:
    """Write a share as a whole percentage, with a true minus sign."""
    return f"{round(100 * share)}%".replace("-", "−")


def _strength(effect: Row) -> float:
    """Say how far a row of `onset_effect` is from no effect, as a ratio of 1 or more.

    A model that follows Denton and Spencer, or Kasajima and others, as they published it gives no ratio. That counts
    as 1.
    """
    if not effect["ratio"]:
        return 1
    return float(max(effect["ratio"], 1 / effect["ratio"]))


def _review_effects_back(workspace: Workspace, study: Study, effects: list[Row]) -> None:
    """Warn where a stated `raises` forces the consequence to protect strongly against its own cause.

    A stated effect that is more than the surveys' whole association can be met only by such an effect the other way.
    """
    for cause in study.conditions:
        effects_back = [row for row in effects if row["condition"] == cause and row["basis"] == "solved"]
        protective = {
            row["other"]: row["ratio"]
            for row in effects_back
            if row["ratio"] is not None and row["ratio"] < 1 / _STRONG
        }
        if protective:
            back = listing(f"{ratio:.2f} for {study.words(name)}" for name, ratio in protective.items())
            workspace.warn(
                "direction_strained",
                cause,
                "Its `raises` is more than the surveys show. To meet them, the consequence must protect against it,"
                f" multiplying its onset by {back}. Give a smaller effect, or one that is adjusted for shared causes.",
            )
