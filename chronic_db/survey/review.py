"""Look over the surveys as read: stop where they cannot be used, and warn where they may mislead."""

from itertools import groupby
from statistics import median_high

from sqlglot import exp

from chronic_db.errors import InputError, listing
from chronic_db.formats.files import Inputs
from chronic_db.formats.numbers import numbers_among
from chronic_db.formats.spelling import name_key
from chronic_db.records.section import columns_used
from chronic_db.store.connection import Row
from chronic_db.store.workspace import Workspace
from chronic_db.study.expressions import parse
from chronic_db.study.schema import Study
from chronic_db.survey.ages import write_reported_spans
from chronic_db.survey.waves import wave_heading

SET_ASIDE = "outside `where`"
_MUCH_LEFT_OUT = 0.1
_OTHER_SCALE = 2  # times another wave's total weight
_IDS_COMPARED = 250_000


def review_surveys(workspace: Workspace, study: Study, inputs: Inputs) -> None:
    sizes, ages = workspace.rows("wave_size"), workspace.rows("reported_age")
    workspace.create_empty("reported_span")  # a study may have no survey
    exclusions, codes = workspace.rows("exclusion"), workspace.rows("unmatched_code")
    for number, (wave, size) in enumerate(zip(study.survey, sizes)):
        place = inputs.place(wave_heading(wave))
        reasons = sorted((row for row in exclusions if row["wave"] == wave.name), key=lambda row: -row["people"])
        own_codes = [row for row in codes if row["wave"] == wave.name]
        reported = [row for row in ages if row["wave_id"] == number]
        if not size["kept"] and [row["reason"] for row in reasons] == [SET_ASIDE]:
            said = [one["message"] for one in workspace.findings if one["message"].startswith("No row passes")]
            raise InputError(f"{place}: nobody is kept. {said[-1] if said else 'No row passes `where`.'}")
        if not size["kept"] and reported and reasons[0]["reason"].startswith("outside"):
            raise InputError(
                f"{place}: nobody is kept. Its ages run from {reported[0]['age']} to {reported[-1]['age']}, outside the"
                " modelled ages. Change `ages`; or, if these are codes, turn them into ages in [columns] age:"
                " case AGE when 4 then '20-24' ... end."
            )
        if not size["kept"]:
            raise InputError(f"{place}: nobody is kept. {_explain(reasons, own_codes) or 'Its files have no rows.'}")
        # Cells of unknown size with no weight are just the empty ones of a full grid.
        lost = [
            row for row in reasons if not row["reason"].startswith("outside") and (size["sized"] or row["weight"] != 0)
        ]
        count = sum(row["people"] for row in lost)
        if (share := count / (count + size["kept"])) > _MUCH_LEFT_OUT:
            workspace.warn(
                "left_out",
                wave.name,
                f"{share:.0%} of those who could be used are left out. {_explain(lost, own_codes)}",
            )
        if size["blank_rows"]:
            workspace.note("blank_rows", wave.name, f"{size['blank_rows']:,} rows have nothing in any column in use.")
        if study.columns.subgroup and size["no_subgroup"]:
            workspace.note(
                "no_subgroup", wave.name, f"{size['no_subgroup']:,} people have no subgroup, and count only in `all`."
            )
        write_reported_spans(workspace, study, number, place, reported)
        first, last = study.age_span
        if clashing := [f"{code:g}" for code in numbers_among(wave.missing) if first <= code <= last]:
            message = (
                f"`missing` applies to age too, so people aged {listing(clashing)} are left out. Test for those codes"
                " in the expressions instead."
            )
            workspace.warn("missing_age", wave.name, message)
    if sizes:
        _compare_waves(workspace, sizes)
    _review_age_expression(workspace, study)
    if study.columns.id:
        for row in workspace.rows("repeated_id", sample=1 + sum(size["kept"] for size in sizes) // _IDS_COMPARED):
            workspace.warn(
                "repeated_id",
                row["wave"],
                f"About {row['ids']:,} ids occur more than once. Is a file, or a person, there twice?",
            )
    _review_prevalence(workspace)


def _review_age_expression(workspace: Workspace, study: Study) -> None:
    for wave in study.survey:
        derived, texts = {name_key(name): text for name, text in wave.derive.items()}, [study.columns.age]
        for text in texts:  # it grows as derived columns are met
            texts += [derived.pop(name) for name in columns_used([text]) if name in derived]
        calls = [call for text in texts for call in parse(text).find_all(exp.DateDiff)]
        if any(call.text("unit").lower().startswith("y") for call in calls):
            message = (
                "date_diff('year', ...) counts the New Years between two dates, so it makes about half of the people a"
                " year too old. Use date_sub('year', born, seen), which counts whole years."
            )
            workspace.warn("age_by_date_diff", "[columns] age", message)


def review_services(workspace: Workspace, study: Study, inputs: Inputs) -> None:
    for row in workspace.rows("service_range") if study.services else ():
        if row["odd_values"]:
            odd = listing(f"{value:.0f}" for value in row["odd_values"])
            message = (
                f"{row['odd_rows']:,} people report {odd}, far above the rest. If that is a code for unknown, make it"
                f" null: case when X < {row['odd_values'][0]:.0f} then X end."
            )
            workspace.warn("service_code", row["service"], message)
    for row in workspace.rows("unknown_use") if study.services else ():
        if row["wholly"]:
            place = inputs.place(f"[services] {row['service']}")
            raise InputError(
                f"{place}: it is null for all {row['sex']}s kept. If they use none, make it 0; else correct or"
                " remove it."
            )
        message = (
            f"No {row['sex']} in their {listing(f'{decade}s' for decade in row['decades'])} reports it, so use there"
            " is that of other ages."
        )
        workspace.warn("unknown_use", row["service"], message)


def _explain(reasons: list[Row], codes: list[Row]) -> str:
    parts = []
    for row in reasons[:3]:
        seen = listing((f"[{found['codes']}]" for found in codes if found["reason"] == row["reason"]), 3)
        parts.append(f"{row['people']:,} as {row['reason']}{seen and ', with '}{seen}")
    advice = " Compare the study's expressions with the codebook."
    if reasons and reasons[0]["reason"] == "sex unknown":
        advice = (
            " Numeric codes need an expression in [columns] sex: case SEX when 1 then 'male' when 2 then 'female' end."
        )
    return f"Left out: {'; '.join(parts)}.{advice}" if parts else ""


def _compare_waves(workspace: Workspace, sizes: list[Row]) -> None:
    """Each wave against the middle one; and if none stands out so, the lightest against the heaviest."""
    weights = {size["wave"]: size["weight"] for size in sizes}
    for usual in (median_high(weights.values()), max(weights.values())):
        other = next(wave for wave, weight in weights.items() if weight == usual)
        odd = {
            wave: weight for wave, weight in weights.items() if not 1 / _OTHER_SCALE <= weight / usual <= _OTHER_SCALE
        }
        for wave, weight in odd.items():
            than, counts = ("less", "counts for little") if weight < usual else ("more", "outweighs the others")
            workspace.warn(
                "weight_scale",
                wave,
                f"Its weights add up to {max(weight / usual, usual / weight):,.1f} times {than} than those of {other},"
                f" so it {counts} when pooled. If that is not meant, rescale them under `derive`.",
            )
        if odd:
            return


def _review_prevalence(workspace: Workspace) -> None:
    for name, rows in groupby(workspace.rows("decade_prevalence"), lambda row: row["condition"]):
        decades = list(rows)
        if {row["prevalence"] for row in decades} in ({0}, {1}):
            who = "Everybody" if decades[0]["prevalence"] else "Nobody"
            workspace.warn("constant_condition", name, f"{who} kept has it. Check its `yes` and `no`.")
