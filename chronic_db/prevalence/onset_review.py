"""Whether the onset that the surface shows can be believed: with the stated recovery and deaths, and in old age."""

import numpy as np

from chronic_db.constants import MOST_INCIDENCE, SEXES
from chronic_db.errors import InputError
from chronic_db.prevalence.old_age import OLD_AGE_FLOOR, usual_ages
from chronic_db.prevalence.onset import onset_rates
from chronic_db.prevalence.surfaces import Surfaces
from chronic_db.states import Floats, Ints
from chronic_db.store.workspace import Workspace
from chronic_db.study.by_age import at_ages, is_ever_above_zero

_MANY_AGES = 0.1  # of the modelled ones
_LAST_YEARS = 5  # of age, over which the oldest people's onset is judged
_SUNK = 0.25  # of its usual onset: few chronic conditions fall so far in old age
_WORTH_SAYING = 0.002  # new cases a person-year: a lower usual onset adds little to a lifetime risk


def review_onset(workspace: Workspace, surfaces: Surfaces) -> None:
    evidence = surfaces.observed.evidence
    study, curves = evidence.study, surfaces.of(None)["all"]
    (first, last), times = study.age_span, np.array([study.stationary_year or 0])
    by_sex: dict[str, dict[str, Floats]] = {name: {} for name in study.bit_order}
    for sex in evidence.sexes:
        ages = np.arange(first, int(surfaces.oldest_telling(sex, last)))
        rates = onset_rates(surfaces.observed, curves, np.arange(len(study.bit_order)), sex, ages, times)[:, 0]
        prevalence, modelled = curves.at(sex, ages + 0.5, times)[:, 0], ages <= last
        for bit, name in enumerate(study.bit_order):
            own = ages[modelled], rates[modelled, bit], prevalence[modelled, bit]
            if is_ever_above_zero(study.conditions[name].recovery):
                _review_recovery(workspace, surfaces, name, sex, *own)
            if is_ever_above_zero(study.conditions[name].fatal_at_onset):
                _review_sudden_deaths(workspace, surfaces, bit, sex, *own)
            by_sex[name][sex] = rates[:, bit]
    for name, onsets in by_sex.items():
        _review_old_age(workspace, name, first, onsets, usual_ages(first, last))


def _review_recovery(
    workspace: Workspace, surfaces: Surfaces, name: str, sex: str, ages: Ints, onset: Floats, prevalence: Floats
) -> None:
    evidence = surfaces.observed.evidence
    recovery = at_ages(evidence.study.conditions[name].recovery, ages + 0.5)
    free_per_case = (1 - prevalence) / prevalence
    if onset.max() > MOST_INCIDENCE:
        worst, most = onset.argmax(), (recovery - (onset - MOST_INCIDENCE) * free_per_case).min()
        raise InputError(
            f"{evidence.inputs.place(f'[conditions.{name}] recovery')}: the data cannot bear so high a rate. For"
            f" {prevalence[worst]:.0%} of {sex}s aged {ages[worst]} to have it, each of the rest would have to get it"
            f" {onset[worst]:.1f} times a year. Give recoveries per year lived with it, up to about {max(most, 0):.2g}:"
            " episodes of five years are 0.2."
        )
    if (onset < 0).mean() > _MANY_AGES:
        falling, least = ages[onset < 0], (recovery - onset * free_per_case).max()
        workspace.warn(
            "recovery_too_low",
            name,
            f"Among {sex}s aged {falling[0]} to {falling[-1]}, its prevalence falls faster than its"
            " `recovery` and deaths"
            f" explain, even with no new cases. It would take a rate of {least:.2g} or more.",
        )


def _review_sudden_deaths(
    workspace: Workspace, surfaces: Surfaces, bit: int, sex: str, ages: Ints, onset: Floats, prevalence: Floats
) -> None:
    observed = surfaces.observed
    name = observed.evidence.study.bit_order[bit]
    sudden = onset * at_ages(observed.evidence.study.conditions[name].fatal_at_onset, ages + 0.5)
    advantage = observed.excess[SEXES.index(sex), ages, bit] * prevalence / (1 - prevalence)
    too_many = sudden > observed.evidence.life_table(sex).rate[ages] - advantage
    if too_many.mean() > _MANY_AGES:
        workspace.warn(
            "fatal_too_high",
            name,
            f"Among {sex}s aged {ages[too_many][0]} to {ages[too_many][-1]}, its `fatal_at_onset` would kill"
            " more of the"
            " people free of it than die of all causes. Those deaths were cut to fit. Give a lower share, or"
            " one by age.",
        )


def _review_old_age(workspace: Workspace, name: str, first: int, onsets: dict[str, Floats], usual_at: Ints) -> None:
    """Warn where onset sinks in old age. `onsets` has each sex's rates, from the `first` age."""
    left, gone = {}, []
    for sex, onset in onsets.items():
        usual, oldest = np.maximum(onset[usual_at - first], 0).mean(), max(onset[-_LAST_YEARS:].mean(), 0)
        highest = onset[: usual_at[0] - first + 1].max()
        if usual > _WORTH_SAYING and oldest < OLD_AGE_FLOOR * usual:
            left[sex] = oldest / usual
        elif usual <= _WORTH_SAYING < highest and oldest < _SUNK * highest:
            gone.append(f"{sex}s")
    said = []
    if left:
        levels = " and ".join(f"{share:.0%} for {sex}s" for sex, share in left.items())
        said.append(
            f"By the oldest ages that the data show, its onset has fallen to {levels} of its level at {usual_at[0]} to"
            f" {usual_at[-1]}. Past the modelled ages it is kept at half of that level."
        )
    if gone:
        said.append(f"For {' and '.join(gone)}, the data show hardly any onset from {usual_at[0]} on.")
    if said:
        report = workspace.warn if gone or min(left.values()) < _SUNK else workspace.note
        report("old_age_onset", name, " ".join([*said, "If old people get it more often, their risk is too low."]))
