"""Which waves' cells show the states. The other waves still shape the surface of each condition that they ask."""

from chronic_db.errors import InputError
from chronic_db.formats.files import Inputs
from chronic_db.records.labels import OPEN, age_label
from chronic_db.store.connection import Row
from chronic_db.store.workspace import Workspace
from chronic_db.study.schema import Study
from chronic_db.survey.waves import wave_heading


def write_whole_waves(workspace: Workspace, study: Study, inputs: Inputs, tables_have_subgroups: bool) -> bool:
    """Write to `whole_wave` the waves that show which conditions people have together, and say whether there are any.

    A wave is whole if it asks about every condition, in age bands that fit the modelled groups. Its people can then be
    counted in cells, by sex, age group and state, where a state is a combination of conditions. If no wave is whole,
    the states are worked out from each condition's prevalence and each pair's odds ratio. No wave counts as whole if
    the study's published tables of prevalence have subgroups.
    """
    reported = workspace.rows("reported_age")
    whole = []
    # Each obstacle says why one source has no such cells. An error names the first, so waves go before tables.
    obstacles = [f"{inputs.place(table.heading)}: a table has no states" for table in study.prevalence]
    for number, wave in enumerate(study.survey):
        place = inputs.place(wave_heading(wave))
        lacking = set(study.bit_order) - set(study.asked_in(wave))
        misfit = _misfit(study, [row for row in reported if row["wave_id"] == number and row["kept"]])
        if misfit:
            obstacles.insert(0, f"{place}: {misfit}")
            message = (
                f"{misfit[0].upper()}{misfit[1:]}. The curve of each condition is fitted to its bands as they are."
            )
            workspace.note("age_bands", wave.name, message)
        elif lacking:
            obstacles.insert(0, f"{place}: it does not ask about {min(lacking)}")
        else:
            whole.append({"wave_id": number, "wave": wave.name})
    # "ras" is Denton and Spencer's method. It takes all its prevalence from the cells, so they must leave no source
    # out.
    if tables_have_subgroups or (obstacles and study.stationary_mortality == "ras"):
        whole = []
    if obstacles:
        _refuse_what_needs_cells(study, obstacles[0], bool(whole))
    workspace.write("whole_wave", whole)
    return bool(whole)


def _misfit(study: Study, kept: list[Row]) -> str | None:
    """Describe the first of a wave's `kept` age bands that does not fit the models, or give None if they all do.

    A band fits if it lies within one age group of the stationary model, and within the ages of each model.
    """
    edges: set[int] = set()  # the ages at which a group begins, or just after one ends
    if study.stationary:
        first, last = study.stationary.ages
        edges.update(range(first, last + 1, study.stationary.step), [last + 1])
    if study.cohort:
        for first, last in study.cohort.ages_by_sex.values():
            edges.update([first, last + 1])
    for row in kept:
        if any(row["age"] < edge <= row["last_age"] for edge in edges):
            band = age_label(row["age"], row["last_age"])
            if row["last_age"] == OPEN:
                return f"the age band {band} is open, so it is no age group"
            return f"the age band {band} lies across the edge of a modelled age group"
    return None


def _refuse_what_needs_cells(study: Study, obstacle: str, any_whole: bool) -> None:
    """Stop if the study uses a setting that needs counts of people by combination of conditions, and cannot have them.

    `obstacle` says why some wave or table has no such counts, and `any_whole` whether any wave has them. Services and
    `outside_total`, a known number of cases to which the surveys are raised, need only one such wave. The other
    settings need every source to be one.
    """
    needs = {
        "smooth = false": study.stationary and not study.stationary.smooth,
        "calibrate = false": study.cohort and not study.cohort.calibrate,
        "[services]": study.services and not any_whole,
        "`outside_total`": not any_whole and any(study.conditions[name].outside_total for name in study.bit_order),
    }
    if refused := [key for key, is_used in needs.items() if is_used]:
        key = refused[0]
        raise InputError(
            f"{obstacle}. But {key} needs a survey that asks about every condition, in bands that each fall within one"
            f" modelled age group. Remove {key}; or, if it is a matter of bands, choose `ages` and `step` to fit them."
        )
