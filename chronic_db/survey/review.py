"""Look over the surveys as read: stop where they cannot be used, and warn where they may mislead."""

from itertools import groupby
from statistics import median_high

from sqlglot import exp

from chronic_db.errors import InputError, listing
from chronic_db.formats.files import Inputs
from chronic_db.formats.numbers import numbers_among
from chronic_db.formats.spelling import name_key
from chronic_db.records.section import columns_used
from chronic_db.store.connection import Row, on_every_core
from chronic_db.store.workspace import Workspace
from chronic_db.study.expressions import parse
from chronic_db.study.schema import Study
from chronic_db.study.sources import Wave
from chronic_db.survey.ages import write_reported_spans
from chronic_db.survey.waves import wave_heading

SET_ASIDE = "outside `where`"
_MUCH_LEFT_OUT = 0.1  # Leaving out more than this share of the people who could be used brings a warning.
_OTHER_SCALE = 2  # Waves whose total weights differ by more than this factor are taken to be on different scales.
_IDS_COMPARED = 250_000  # In a larger survey, a sample of about this many ids at most is searched for repeats.
_MOST_NAMED = 3  # A message names at most this many reasons for leaving people out, and this many codes for each.


def review_surveys(workspace: Workspace, study: Study, inputs: Inputs) -> None:
    """Check each wave as it was read, and then the waves together: stop if one is unusable, and warn if it may mislead.

    This also fills `reported_span`, which says up to what age each reported age really runs, as 85 may mean 85 or more.
    """
    sizes = workspace.rows("wave_size")
    all_ages = workspace.rows("reported_age")
    workspace.create_empty("reported_span")  # A study may have no survey.
    exclusions = workspace.rows("exclusion")
    all_codes = workspace.rows("unmatched_code")
    for number, (wave, size) in enumerate(zip(study.survey, sizes)):
        place = inputs.place(wave_heading(wave))
        reasons = [row for row in exclusions if row["wave"] == wave.name]
        reasons.sort(key=lambda row: row["people"], reverse=True)
        codes = [row for row in all_codes if row["wave"] == wave.name]
        ages = [row for row in all_ages if row["wave_id"] == number]
        if not size["kept"]:
            raise InputError(f"{place}: nobody is kept. {_why_nobody_is_kept(workspace, reasons, codes, ages)}")
        _review_left_out(workspace, wave, size, reasons, codes)
        if size["blank_rows"]:
            workspace.note("blank_rows", wave.name, f"{size['blank_rows']:,} rows have nothing in any column in use.")
        if study.columns.subgroup and size["no_subgroup"]:
            workspace.note(
                "no_subgroup", wave.name, f"{size['no_subgroup']:,} people have no subgroup, and count only in `all`."
            )
        write_reported_spans(workspace, study, number, place, ages)
        _review_missing_codes(workspace, study, wave)
    if sizes:
        _compare_waves(workspace, sizes)
    _review_age_expression(workspace, study)
    if study.columns.id:
        _review_ids(workspace, sizes)
    _review_prevalence(workspace)


def _why_nobody_is_kept(workspace: Workspace, reasons: list[Row], codes: list[Row], ages: list[Row]) -> str:
    """Explain why a wave has nobody left, for an error's message.

    `reasons` count the people left out for each reason, with the commonest first. `codes` are the answers that left
    them out, and `ages` has a row for each reported age, youngest first. SET_ASIDE is the reason for failing `where`.
    """
    if [row["reason"] for row in reasons] == [SET_ASIDE]:
        # A note that was made as the file was read also says what values it has.
        messages = [finding["message"] for finding in workspace.findings]
        notes = [message for message in messages if message.startswith("No row passes")]
        return notes[-1] if notes else "No row passes `where`."
    if ages and reasons[0]["reason"].startswith("outside"):
        return (
            f"Its ages run from {ages[0]['age']} to {ages[-1]['age']}, outside the modelled ages. Change `ages`; or, if"
            " these are codes, turn them into ages in [columns] age: case AGE when 4 then '20-24' ... end."
        )
    return _explain(reasons, codes) or "Its files have no rows."


def _review_left_out(workspace: Workspace, wave: Wave, size: Row, reasons: list[Row], codes: list[Row]) -> None:
    """Warn if a wave loses many people, not counting those outside `where` or outside the modelled ages.

    `size` is the wave's row of `wave_size`, where `sized` says whether its sample size is known. `reasons` count the
    people left out for each reason, and `codes` are the answers that left them out.
    """
    lost = [row for row in reasons if not row["reason"].startswith("outside")]
    if not size["sized"]:
        # Cells of unknown size with no weight are just the empty ones of a full grid.
        lost = [row for row in lost if row["weight"] != 0]
    count = sum(row["people"] for row in lost)
    share = count / (count + size["kept"])
    if share > _MUCH_LEFT_OUT:
        message = f"{share:.0%} of those who could be used are left out. {_explain(lost, codes)}"
        workspace.warn("left_out", wave.name, message)


def _review_missing_codes(workspace: Workspace, study: Study, wave: Wave) -> None:
    """Warn if any of a wave's `missing` codes is also a modelled age."""
    first_age, last_age = study.age_span
    if clashing := [f"{code:g}" for code in numbers_among(wave.missing) if first_age <= code <= last_age]:
        message = (
            f"`missing` applies to age too, so people aged {listing(clashing)} are left out. Test for those codes"
            " in the expressions instead."
        )
        workspace.warn("missing_age", wave.name, message)


def _review_ids(workspace: Workspace, sizes: list[Row]) -> None:
    """Warn of each wave in which ids occur more than once. Of a large survey's ids, only a sample is looked at."""
    kept = sum(size["kept"] for size in sizes)
    one_in = 1 + kept // _IDS_COMPARED
    with on_every_core(workspace.connection):
        repeats = workspace.rows("repeated_id", sample=one_in)
    for row in repeats:
        message = f"About {row['ids']:,} ids occur more than once. Is a file, or a person, there twice?"
        workspace.warn("repeated_id", row["wave"], message)


def _review_age_expression(workspace: Workspace, study: Study) -> None:
    """Warn if age is worked out by date_diff in years, whether directly or in a derived column that it uses."""
    for wave in study.survey:
        derived = {name_key(name): text for name, text in wave.derive.items()}
        texts = [study.columns.age]
        for text in texts:  # The list grows as derived columns are met.
            texts += [derived.pop(name) for name in columns_used([text]) if name in derived]
        calls = [call for text in texts for call in parse(text).find_all(exp.DateDiff)]
        if any(call.text("unit").lower().startswith("y") for call in calls):
            message = (
                "date_diff('year', ...) counts the New Years between two dates, so it makes about half of the people a"
                " year too old. Use date_sub('year', born, seen), which counts whole years."
            )
            workspace.warn("age_by_date_diff", "[columns] age", message)


def review_services(workspace: Workspace, study: Study, inputs: Inputs) -> None:
    """Warn of use of a service that looks like a code, or is unknown at some ages. Stop if a whole sex's is unknown."""
    if not study.services:
        return
    for row in workspace.rows("service_range"):
        if row["odd_values"]:
            odd = listing(f"{value:.0f}" for value in row["odd_values"])
            message = (
                f"{row['odd_rows']:,} people report {odd}, far above the rest. If that is a code for unknown, make it"
                f" null: case when X < {row['odd_values'][0]:.0f} then X end."
            )
            workspace.warn("service_code", row["service"], message)
    for row in workspace.rows("unknown_use"):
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
    """Say how many people the first few `reasons` left out, with what codes, and what to do. With none, give "".

    Each of `reasons` has a `reason` and a count of `people`. Each of `codes` has a `reason` and the answers that led to
    it, written as "A = 1, B = 9".
    """
    if not reasons:
        return ""
    clauses = []
    for row in reasons[:_MOST_NAMED]:
        clause = f"{row['people']:,} as {row['reason']}"
        if seen := [f"[{code['codes']}]" for code in codes if code["reason"] == row["reason"]]:
            clause += f", with {listing(seen, _MOST_NAMED)}"
        clauses.append(clause)
    advice = "Compare the study's expressions with the codebook."
    if reasons[0]["reason"] == "sex unknown":
        advice = (
            "Numeric codes need an expression in [columns] sex: case SEX when 1 then 'male' when 2 then 'female' end."
        )
    return f"Left out: {'; '.join(clauses)}. {advice}"


def _compare_waves(workspace: Workspace, sizes: list[Row]) -> None:
    """Warn of waves whose weights add up to far more or far less than another wave's.

    Each wave is compared with the median one. If none stands out from that, each is compared with the heaviest.
    """
    weights = {size["wave"]: size["weight"] for size in sizes}
    for usual in (median_high(weights.values()), max(weights.values())):
        other = next(wave for wave, weight in weights.items() if weight == usual)
        odd = {
            wave: weight for wave, weight in weights.items() if not 1 / _OTHER_SCALE <= weight / usual <= _OTHER_SCALE
        }
        for wave, weight in odd.items():
            if weight < usual:
                times, than, counts = usual / weight, "less", "counts for little"
            else:
                times, than, counts = weight / usual, "more", "outweighs the others"
            workspace.warn(
                "weight_scale",
                wave,
                f"Its weights add up to {times:,.1f} times {than} than those of {other},"
                f" so it {counts} when pooled. If that is not meant, rescale them under `derive`.",
            )
        if odd:
            return


def _review_prevalence(workspace: Workspace) -> None:
    """Warn of each condition that everybody has, or that nobody has."""
    for name, rows in groupby(workspace.rows("decade_prevalence"), lambda row: row["condition"]):
        decades = list(rows)
        if {row["prevalence"] for row in decades} in ({0}, {1}):
            who = "Everybody" if decades[0]["prevalence"] else "Nobody"
            workspace.warn("constant_condition", name, f"{who} kept has it. Check its `yes` and `no`.")
