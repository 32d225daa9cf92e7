"""What the study says, and leaves unsaid, of which condition brings on which."""

from chronic_db.errors import listing
from chronic_db.store.connection import Row
from chronic_db.store.workspace import Workspace
from chronic_db.study.schema import Study

_STRONG = 1.2  # times, either way: with a weaker effect, its direction moves a gain by a few per cent at most
_MOST_NAMED = 3  # pairs, and scenarios


def review_direction(workspace: Workspace, study: Study) -> None:
    """After the models have run, and have filled `onset_effect` and `knock_on`."""
    effects = workspace.rows("onset_effect")
    _review_effects_back(workspace, study, effects)
    assumed = [row for row in effects if row["basis"] == "assumed"]
    gains = workspace.rows("largest_knock_on")
    if not assumed or not gains:
        return
    at_stake = {(row["model"], row["condition"]) for row in workspace.rows("changed_onset")}
    strong = [row for row in assumed if (row["model"], row["other"]) in at_stake and _strength(row) >= _STRONG]
    pairs: dict[frozenset[str], str] = {}
    for row in sorted(strong, key=_strength, reverse=True):
        words = f"{study.words(row['other'])} and {study.words(row['condition'])}, {row['ratio']:.1f} times"
        pairs.setdefault(frozenset((row["condition"], row["other"])), words)
    strongest = f" ({'; '.join(list(pairs.values())[:_MOST_NAMED])})" if pairs else ""
    shares = ", ".join(f"{_percent(row['share'])} for “{row['label']}”" for row in gains[:_MOST_NAMED])
    (workspace.warn if strong else workspace.note)(
        "direction_assumed",
        "[conditions]",
        "Surveys show that conditions go together, not which brings on the other. Where the study states no direction,"
        f" each is assumed to raise the other's onset alike{strongest}. Of the years of life gained, the part that"
        f" comes through other conditions is then {shares}. If an effect runs one way only, that part is far larger"
        " for preventing the cause, and none for preventing the consequence. The key `raises` states the direction.",
    )


def _percent(share: float) -> str:
    return f"{round(100 * share)}%".replace("-", "−")


def _strength(effect: Row) -> float:
    """How far an effect is from none, as a ratio of 1 or more. The published methods have no such figure."""
    if not effect["ratio"]:
        return 1
    return float(max(effect["ratio"], 1 / effect["ratio"]))


def _review_effects_back(workspace: Workspace, study: Study, effects: list[Row]) -> None:
    """A stated effect that is more than the whole association can be met only by a protective one the other way."""
    for cause in study.conditions:
        protective = {
            row["other"]: row["ratio"]
            for row in effects
            if (row["condition"], row["basis"]) == (cause, "solved") and row["ratio"] is not None
            if row["ratio"] < 1 / _STRONG
        }
        if protective:
            back = listing(f"{ratio:.2f} for {study.words(name)}" for name, ratio in protective.items())
            workspace.warn(
                "direction_strained",
                cause,
                "Its `raises` is more than the surveys show. To meet them, the consequence must protect against it,"
                f" multiplying its onset by {back}. Give a smaller effect, or one that is adjusted for shared causes.",
            )
