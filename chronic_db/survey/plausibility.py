"""Check the surveys for sense, whoever wrote the study: are they weighted, and can their prevalence be believed?"""

import math
from itertools import groupby

from chronic_db.constants import REGISTER_SIZE
from chronic_db.records.conditions import NEARLY_EVERYBODY, ceiling
from chronic_db.store.connection import Row
from chronic_db.store.workspace import Workspace
from chronic_db.study.schema import Study
from chronic_db.study.sources import Wave

_STANDARD_ERRORS = 3  # An age group must pass a condition's ceiling by this many to be doubted.
_CHECK = "Check that its `yes` and `no` are the right question and codes: `chronic-db check` lists the answers."
_CHECK_TABLE = "Check the table's rows and `scale`: `chronic-db check` shows what was understood."


def review_plausibility(workspace: Workspace, study: Study) -> None:
    """Warn of a sample with no weights, a prevalence too high to believe, or a common answer that is left out."""
    sizes = workspace.rows("wave_size")
    _review_weights(workspace, study, sizes)
    for name, rows in groupby(workspace.rows("decade_prevalence"), lambda row: row["condition"]):
        condition = study.conditions[name]
        if fault := _too_common(f"{name} {condition.label or ''}", list(rows)):
            advice = _CHECK if condition.yes else _CHECK_TABLE
            workspace.warn("implausible_prevalence", name, f"{fault} {advice}")
    kept = {size["wave"]: size["kept"] for size in sizes}
    # Each row counts one wave's people who were left out with the same answers, for a reason like "stroke unknown".
    for row in workspace.rows("unmatched_code"):
        name = row["reason"].removesuffix(" unknown")
        is_real_answer = name in study.conditions and "= missing" not in row["codes"]
        if is_real_answer and row["people"] > kept[row["wave"]]:
            message = (
                f"The commonest answer, [{row['codes']}], is in neither `yes` nor `no`, so those people are left out."
            )
            workspace.warn("implausible_prevalence", name, message)


def _review_weights(workspace: Workspace, study: Study, sizes: list[Row]) -> None:
    """Warn if the study names no weight, though some wave is a sample. `sizes` are the rows of `wave_size`."""
    if not study.columns.weight and any(map(_is_a_sample, study.survey, sizes)):
        way_out = """Name the survey's weight. If it has none, as a register does not, say weight = "1"."""
        if any(wave.aggregated for wave in study.survey):
            way_out = "Name the cells' weight. If they count everybody, name their count as the weight too."
        workspace.warn(
            "unweighted",
            "[columns] weight",
            "The study names no weight, so these figures describe the people who answered, and may not describe the"
            f" population. {way_out}",
        )


def _is_a_sample(wave: Wave, size: Row) -> bool:
    """Say whether a wave is a sample, and not a register of everybody. Unless the study says, its size decides."""
    if wave.is_register is None:
        return bool(size["kept"] < REGISTER_SIZE)
    return not wave.is_register


def _too_common(name: str, decades: list[Row]) -> str | None:
    """Give a sentence on why a condition's prevalence by decade of age is too high to believe, or None if it is not.

    It is too high if some decade is clearly over the ceiling, which is the highest believable prevalence at that age
    for a condition of that `name`, or if nearly everybody has it at every age. Each row has a `decade`, such as 60, its
    `prevalence` as a share, and its effective sample `size`.
    """
    worst = max(decades, key=lambda row: _errors_over(row, ceiling(name, row["decade"])))
    most = ceiling(name, worst["decade"])
    if _errors_over(worst, most) > _STANDARD_ERRORS:
        return (
            f"{worst['prevalence']:.0%} of people in their {worst['decade']}s have it, where over {most:.0%} is hard to"
            " believe."
        )
    least = min(row["prevalence"] for row in decades)
    if least > NEARLY_EVERYBODY:
        return f"At every age, {least:.0%} or more of the people have it."
    return None


def _errors_over(row: Row, most: float) -> float:
    """Give the number of standard errors by which a decade's prevalence is above the ceiling `most`.

    Both are shares, and `size` is the effective sample size. The error is binomial, with the ceiling taken as true. No
    prevalence can pass a ceiling of 1.
    """
    if most >= 1:
        return -math.inf
    standard_error = math.sqrt(most * (1 - most) / row["size"])
    return float((row["prevalence"] - most) / standard_error)
