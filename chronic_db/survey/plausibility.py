"""Check the surveys for sense, whoever wrote the study: are they weighted, and can their prevalence be believed?"""

import math
from itertools import groupby

from chronic_db.constants import REGISTER_SIZE
from chronic_db.records.conditions import NEARLY_EVERYBODY, ceiling
from chronic_db.store.connection import Row
from chronic_db.store.workspace import Workspace
from chronic_db.study.schema import Study
from chronic_db.study.sources import Wave

_STANDARD_ERRORS = 3  # by which an age group must pass a ceiling
_CHECK = "Check that its `yes` and `no` are the right question and codes: `chronic-db check` lists the answers."
_CHECK_TABLE = "Check the table's rows and `scale`: `chronic-db check` shows what was understood."


def review_plausibility(workspace: Workspace, study: Study) -> None:
    sizes = workspace.rows("wave_size")
    _review_weights(workspace, study, sizes)
    for name, rows in groupby(workspace.rows("decade_prevalence"), lambda row: row["condition"]):
        if fault := _too_common(f"{name} {study.conditions[name].label or ''}", list(rows)):
            advice = _CHECK if study.conditions[name].yes else _CHECK_TABLE
            workspace.warn("implausible_prevalence", name, f"{fault} {advice}")
    kept = {size["wave"]: size["kept"] for size in sizes}
    for row in workspace.rows("unmatched_code"):
        name = row["reason"].removesuffix(" unknown")
        if name in study.conditions and "= missing" not in row["codes"] and row["people"] > kept[row["wave"]]:
            message = (
                f"The commonest answer, [{row['codes']}], is in neither `yes` nor `no`, so those people are left out."
            )
            workspace.warn("implausible_prevalence", name, message)


def _review_weights(workspace: Workspace, study: Study, sizes: list[Row]) -> None:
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
    return bool(size["kept"] < REGISTER_SIZE) if wave.is_register is None else not wave.is_register


def _too_common(name: str, decades: list[Row]) -> str | None:
    worst = max(decades, key=lambda row: _errors_over(row, ceiling(name, row["decade"])))
    most = ceiling(name, worst["decade"])
    if _errors_over(worst, most) > _STANDARD_ERRORS:
        return (
            f"{worst['prevalence']:.0%} of people in their {worst['decade']}s have it, where over {most:.0%} is hard to"
            " believe."
        )
    least = min(row["prevalence"] for row in decades)
    return f"At every age, {least:.0%} or more of the people have it." if least > NEARLY_EVERYBODY else None


def _errors_over(row: Row, most: float) -> float:
    if most >= 1:
        return -math.inf
    return float((row["prevalence"] - most) / math.sqrt(most * (1 - most) / row["size"]))
