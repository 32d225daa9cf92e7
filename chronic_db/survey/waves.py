"""Read each wave into `survey_record`, in one pass: every row is there, kept or with the reason why not."""

import re
from fnmatch import fnmatchcase
from functools import partial
from pathlib import Path

from chronic_db.errors import InputError, listing
from chronic_db.formats.files import Inputs
from chronic_db.formats.unpack import unpacking_ahead
from chronic_db.records.rows import Records
from chronic_db.records.section import read_section
from chronic_db.sql_text import literal
from chronic_db.store.catalog import relation
from chronic_db.store.connection import column_names
from chronic_db.store.workspace import Workspace
from chronic_db.study.binding import NoSuchColumn, Use
from chronic_db.study.schema import Study
from chronic_db.study.sources import Wave
from chronic_db.survey.stages import complete_stages

_WHOLE_NUMBER = r"^(\d+)\.0+$"  # such as 1.0
_ITS_DIGITS = r"\1"
# The SQL that spells out a row's codes goes straight into the screening. As columns, it would run for every row.
_CODES = re.compile(r"\b(sex|age|weight|condition|service)_codes\b")


def wave_heading(wave: Wave) -> str:
    return f'[[survey]] "{wave.name}"'


def survey_files(study: Study, inputs: Inputs) -> list[Path]:
    return [path for wave in study.survey for path in inputs.resolve(wave.files, wave_heading(wave), "survey")]


def _placed_expressions(study: Study, wave: Wave) -> dict[str, str | None]:
    """Give each expression that the study evaluates on a wave's rows, by its place in the study file."""
    expressions = {}
    for key, text in study.columns.model_dump(exclude={"replicate_weights"}).items():
        expressions[f"[columns] {key}"] = text
    for name in study.asked_in(wave):
        for key in ("yes", "no", "age_at_onset"):
            expressions[f"[conditions.{name}] {key}"] = getattr(study.conditions[name], key)
    for name, text in study.services.items():
        expressions[f"[services] {name}"] = text
    for name, factor in study.risk_factors.items():
        expressions[f"[risk_factors.{name}] level"] = factor.level
        expressions[f"[risk_factors.{name}] weight"] = factor.weight
    return expressions


def survey_expressions(study: Study, wave: Wave) -> list[str | None]:
    """List the expressions that the study evaluates on a wave's rows, with None for each key that it leaves out."""
    return list(_placed_expressions(study, wave).values())


def make_survey_row(workspace: Workspace, study: Study) -> None:
    """Create the empty table `survey_row`, without the columns that this study has no use for."""
    workspace.create_empty("survey_row")
    unused = [
        key for key in ("id", "stratum", "cluster", "subgroup", "replicate_weights") if not getattr(study.columns, key)
    ]
    if not study.services:
        unused += ["services"]
    if not study.risk_factors:
        unused += ["levels", "level_weights"]
    if not study.dated_conditions:
        unused += ["onset_ages"]
    if not any(wave.aggregated for wave in study.survey):
        unused += ["respondents", "weight_squared"]
    for column in unused:
        workspace.connection.execute(f"alter table survey_row drop column {column}")


def read_surveys(workspace: Workspace, study: Study, inputs: Inputs) -> None:
    """Read every wave's files into `survey_row`. If several waves lack columns, one error tells of them all."""
    make_survey_row(workspace, study)
    lacking = []
    with unpacking_ahead(survey_files(study, inputs), inputs):
        for number, wave in enumerate(study.survey):
            insert = partial(_insert, workspace, study, inputs, number)
            expressions = survey_expressions(study, wave)
            try:
                read_section(workspace, inputs, wave, wave_heading(wave), "survey", expressions, insert)
            except NoSuchColumn as error:
                lacking.append(str(error))
    if lacking:
        raise InputError("\n".join(lacking))
    complete_stages(workspace, study)


def _insert(workspace: Workspace, study: Study, inputs: Inputs, number: int, records: Records) -> int:
    """Screen some `records` of the wave with this `number`, add them to `survey_row`, and give the count of rows.

    The view `answer` holds the study's expressions, and the query screened_answer says why any row is left out. Names
    such as `age_codes` stand for SQL that spells out a row's raw values. That goes straight into the query, and not
    into the view, so that it does not run for every row.
    """
    wave = study.survey[number]
    unused = () if wave.aggregated else ("[columns] respondents", "[columns] weight_squared")
    places = {inputs.place(key): text for key, text in _placed_expressions(study, wave).items() if key not in unused}
    records.require(places | {f"{records.place} where": wave.where})

    answers = _answers(study, wave, inputs, records)
    selected = ", ".join(f"{sql} as {name}" for name, sql in answers.items() if not _CODES.fullmatch(name))
    connection = workspace.connection
    connection.execute(f"create or replace temp view answer as select *, {selected} from {records.source()}")
    screened = _CODES.sub(lambda match: answers[match[0]], relation("screened_answer").body)

    first_age, last_age = study.age_span
    parameters = {"wave": number, "waves": len(study.survey), "first_age": first_age, "last_age": last_age}
    # Only these kinds of replicate weights may be negative.
    parameters["signed"] = study.uncertainty.kind in ("successive_difference", "fay", None)
    stored = ", ".join(column_names(connection.execute("from survey_row limit 0")))
    inserted = connection.execute(f"insert into survey_row select {stored} from ({screened})", parameters)
    count = int(inserted.fetchall()[0][0])
    _review_inserted(workspace, wave, records, count)
    return count


def _review_inserted(workspace: Workspace, wave: Wave, records: Records, count: int) -> None:
    """Look over the last `count` rows of `survey_row`: note if none passes `where`, and stop if any is invalid."""
    if wave.where and count and workspace.rows("all_set_aside", rows=count):
        seen = records.seen(wave.where)
        workspace.note("survey_file", records.name, f"No row passes `where`. {seen}")
    if faults := workspace.rows("faulty_record", rows=count):
        fault = faults[0]
        raise InputError(
            f"{records.name}, data row {fault['row']}: {fault['reason']} ({fault['codes']}; {fault['rows']:,} such"
            f" rows). Correct the file or the expression, or leave such rows out with `where` in {wave_heading(wave)}."
        )


def _answers(study: Study, wave: Wave, inputs: Inputs, records: Records) -> dict[str, str]:
    """Give the SQL that reads each fact about a respondent from one wave's `records`, by the fact's name.

    The names are those that sql/temporary/inputs/screened_answer.sql reads, to decide who is kept. One that ends in
    `_codes` spells out the raw values behind a fact, as "A = 1, B = 9", for messages about the rows left out.
    """
    texts = study.columns.model_dump() | {"weight": study.weight_of(wave)}

    def column(key: str, use: Use) -> str:
        return records.expression(texts[key], use, inputs.place(f"[columns] {key}"))

    def cell_column(key: str) -> str:
        """Give the SQL for a number that only an aggregated wave has."""
        return f"{column(key, 'number')}::double" if wave.aggregated else "null::double"

    # Age and sex may look at the files' values, so their SQL can be made only once all else is bound.
    look_up_age = records.age(study.columns.age, inputs.place("[columns] age"))
    look_up_female = records.sex(study.columns.sex, inputs.place("[columns] sex"))
    services = [
        records.expression(text, "number", inputs.place(f"[services] {name}")) for name, text in study.services.items()
    ]
    dated = {name: study.conditions[name].age_at_onset for name in study.asked_in(wave)}
    onsets = [
        records.expression(dated.get(name), "number", inputs.place(f"[conditions.{name}] age_at_onset"))
        for name in study.bit_order
    ]
    answers = {
        "included": records.expression(wave.where or "true", "flag", f"{records.place} where"),
        **{key: f"{column(key, 'text')}::varchar" for key in ("id", "stratum", "cluster")},
        "subgroup": _as_code(column("subgroup", "text")),
        "weight": f"{column('weight', 'number')}::double",
        "sized": str(wave.aggregated and bool(study.columns.respondents)),
        "respondents": cell_column("respondents"),
        "weight_squared": cell_column("weight_squared"),
        "services": _numbers(services),
        "onset_ages": _numbers(onsets if study.dated_conditions else []),
        "replicate_weights": _numbers([records.column(name, "number") for name in _replicates(study, inputs, records)]),
        **_conditions(study, wave, inputs, records),
        **_exposures(study, inputs, records, column("weight", "number")),
    }
    for key in ("sex", "age", "weight"):
        answers[f"{key}_codes"] = records.codes([texts[key]], records.place)
    answers["service_codes"] = records.codes(study.services.values(), records.place)
    answers["blank"] = records.blank
    answers["age"], answers["last_age"] = look_up_age()
    answers["female"] = look_up_female()
    return answers


def _numbers(items: list[str]) -> str:
    """Give the SQL for a list of these numbers, or for null if there are none."""
    return f"[{', '.join(items)}]::double[]" if items else "null::double[]"


def _conditions(study: Study, wave: Wave, inputs: Inputs, records: Records) -> dict[str, str]:
    """Give the SQL for a row's `mask`, which is the sum of one bit (1, 2, 4 and so on) for each condition that it has.

    The mask is null if any condition that the wave asks is unknown. For such a row, `unknown_condition` names the first
    unknown one, and `condition_codes` spells out its answers.
    """
    masks, name_branches, code_branches = [], [], []
    for name in study.asked_in(wave):
        condition = study.conditions[name]
        place = inputs.place(f"[conditions.{name}]")
        yes = records.expression(condition.yes, "flag", f"{place} yes")
        no = records.expression(condition.no, "flag", f"{place} no")
        codes = records.codes([text for text in (condition.yes, condition.no) if text], place)
        mask = f"(case when {yes} then {study.mask_of([name])} when {no} then 0 end)"
        masks.append(mask)
        name_branches.append(f"when {mask} is null then {literal(name)}")
        code_branches.append(f"when {mask} is null then {codes}")
    return {
        "mask": " + ".join(masks),
        "unknown_condition": f"case {' '.join(name_branches)} end",
        "condition_codes": f"case {' '.join(code_branches)} end",
    }


def _exposures(study: Study, inputs: Inputs, records: Records, weight: str) -> dict[str, str]:
    """Give the SQL for two lists over the risk factors: a row's `levels`, and its `level_weights`.

    A level's weight is the factor's own survey weight over the main `weight`, or 1 if the factor has none of its own.
    """
    levels, ratios = [], []
    for name, factor in study.risk_factors.items():
        place = inputs.place(f"[risk_factors.{name}]")
        levels.append(_as_code(records.expression(factor.level, "text", f"{place} level")))
        factor_weight = records.expression(factor.weight, "number", f"{place} weight")
        ratios.append(f"{factor_weight} / nullif({weight}, 0)" if factor.weight else "1")
    return {
        "levels": f"[{', '.join(levels)}]::varchar[]" if levels else "null::varchar[]",
        "level_weights": _numbers(ratios),
    }


def _as_code(text: str) -> str:
    """Give SQL for a value as text without a final ".0", so that subgroup 1.0 of one file is subgroup 1 of another."""
    return f"regexp_replace({text}::varchar, {literal(_WHOLE_NUMBER)}, {literal(_ITS_DIGITS)})"


def _replicates(study: Study, inputs: Inputs, records: Records) -> list[str]:
    """List the columns that the pattern `replicate_weights` matches, apart from the main weight.

    If most of them have a digit in their names, any that has none is left out, with a note.
    """
    pattern = study.columns.replicate_weights
    if not pattern:
        return []
    main_weight = (study.columns.weight or "").strip('"').lower()
    matching = [name for name in records.columns if fnmatchcase(name.lower(), pattern.lower())]
    names = [name for name in matching if name.lower() != main_weight]
    numbered = [name for name in names if any(map(str.isdigit, name))]
    if len(names) > len(numbered) > len(names) / 2:
        others = listing(name for name in names if name not in numbered)
        names = numbered
        message = f"{pattern} also matches {others}, which has no number, so it is not taken for a replicate weight."
        records.workspace.note("survey_file", records.name, message)
    if len(names) < 2:
        raise InputError(
            f"{inputs.place('[columns] replicate_weights')}: {pattern} matches {len(names)} columns of {records.name}."
            ' Give a pattern that matches them all, such as "BSW*".'
        )
    return names
