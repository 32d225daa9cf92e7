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

_MANY_AGES = 0.1  # share of the modelled ages: a fault at more than this is reported
_LAST_YEARS = 5  # of age, over which the oldest people's onset is judged
_SUNK = 0.25  # of its usual onset: few chronic conditions fall so far in old age
_WORTH_SAYING = 0.002  # new cases a person-year: a lower usual onset adds little to a lifetime risk


def review_onset(workspace: Workspace, surfaces: Surfaces) -> None:
    """Check each condition's onset against its stated recovery and deaths at onset, and for sinking in old age.

    Onset here is the rate of new cases that the fitted prevalence in `surfaces` implies, in the stationary model's
    year. It is read up to the oldest age at which the data still show how prevalence changes.
    """
    evidence = surfaces.observed.evidence
    study = evidence.study
    curves = surfaces.of(None)["all"]
    first_age, last_age = study.age_span
    times = np.array([study.stationary_year or 0])
    every_bit = np.arange(len(study.bit_order))
    onsets: dict[str, dict[str, Floats]] = {name: {} for name in study.bit_order}  # by condition, and then by sex
    for sex in evidence.sexes:
        ages = np.arange(first_age, int(surfaces.oldest_telling(sex, last_age)))
        rates = onset_rates(surfaces.observed, curves, every_bit, sex, ages, times)[:, 0]
        prevalences = curves.at(sex, ages + 0.5, times)[:, 0]
        is_modelled = ages <= last_age
        for bit, name in enumerate(study.bit_order):
            onset = rates[is_modelled, bit]
            prevalence = prevalences[is_modelled, bit]
            if is_ever_above_zero(study.conditions[name].recovery):
                _review_recovery(workspace, surfaces, name, sex, ages[is_modelled], onset, prevalence)
            if is_ever_above_zero(study.conditions[name].fatal_at_onset):
                _review_sudden_deaths(workspace, surfaces, bit, sex, ages[is_modelled], onset, prevalence)
            onsets[name][sex] = rates[:, bit]
    for name, by_sex in onsets.items():
        _review_old_age(workspace, name, first_age, by_sex, usual_ages(first_age, last_age))


def _review_recovery(
    workspace: Workspace, surfaces: Surfaces, name: str, sex: str, ages: Ints, onset: Floats, prevalence: Floats
) -> None:
    """Refuse a rate of recovery that makes onset impossibly high, and warn of one that often makes it negative.

    To keep the same prevalence p, a change in onset needs (1 - p) / p times that change in recovery. That gives the
    rate that each message suggests.
    """
    evidence = surfaces.observed.evidence
    recovery = at_ages(evidence.study.conditions[name].recovery, ages + 0.5)
    free_per_case = (1 - prevalence) / prevalence
    if onset.max() > MOST_INCIDENCE:
        worst = onset.argmax()
        bearable_by_age = recovery - (onset - MOST_INCIDENCE) * free_per_case
        bearable = max(bearable_by_age.min(), 0)
        raise InputError(
            f"{evidence.inputs.place(f'[conditions.{name}] recovery')}: the data cannot bear so high a rate. For"
            f" {prevalence[worst]:.0%} of {sex}s aged {ages[worst]} to have it, each of the rest would have to get it"
            f" {onset[worst]:.1f} times a year. Give recoveries per year lived with it, up to about {bearable:.2g}:"
            " episodes of five years are 0.2."
        )
    is_negative = onset < 0
    if is_negative.mean() > _MANY_AGES:
        falling = ages[is_negative]
        needed = (recovery - onset * free_per_case).max()
        workspace.warn(
            "recovery_too_low",
            name,
            f"Among {sex}s aged {falling[0]} to {falling[-1]}, its prevalence falls faster than its `recovery` and"
            f" deaths explain, even with no new cases. It would take a rate of {needed:.2g} or more.",
        )


def _review_sudden_deaths(
    workspace: Workspace, surfaces: Surfaces, bit: int, sex: str, ages: Ints, onset: Floats, prevalence: Floats
) -> None:
    """Warn if, at many ages, a condition's deaths at onset would outnumber all the deaths of the people free of it.

    With p its prevalence, and e the death rate with it less everybody's:

        death rate of the people free of it = everybody's - e * p / (1 - p)
    """
    observed = surfaces.observed
    study = observed.evidence.study
    name = study.bit_order[bit]
    sudden_deaths = onset * at_ages(study.conditions[name].fatal_at_onset, ages + 0.5)
    excess_deaths = observed.excess[SEXES.index(sex), ages, bit]
    all_deaths = observed.evidence.life_table(sex).rate[ages]
    deaths_of_free = all_deaths - excess_deaths * prevalence / (1 - prevalence)
    too_many = sudden_deaths > deaths_of_free
    if too_many.mean() > _MANY_AGES:
        workspace.warn(
            "fatal_too_high",
            name,
            f"Among {sex}s aged {ages[too_many][0]} to {ages[too_many][-1]}, its `fatal_at_onset` would kill more of"
            " the people free of it than die of all causes. Those deaths were cut to fit. Give a lower share, or one by"
            " age.",
        )


def _review_old_age(workspace: Workspace, name: str, first_age: int, onsets: dict[str, Floats], usual_at: Ints) -> None:
    """Report where a condition's onset sinks in old age, or has all but ended before it.

    `onsets` has each sex's rates by single year from `first_age`. Onset at the oldest of those ages is compared with
    its usual level, which is its mean at the ages `usual_at`. If that is tiny, it is compared with its earlier peak.
    Onset that has ended, or is under the share _SUNK of its usual level, gets a warning. A smaller fall gets a note.
    """
    share_left = {}  # by sex: onset at the oldest ages over its usual level, where that is under the floor
    ended_for = []
    usual_places = usual_at - first_age
    for sex, onset in onsets.items():
        usual = np.maximum(onset[usual_places], 0).mean()
        at_oldest = max(onset[-_LAST_YEARS:].mean(), 0)
        earlier_peak = onset[: usual_places[0] + 1].max()
        if usual > _WORTH_SAYING and at_oldest < OLD_AGE_FLOOR * usual:
            share_left[sex] = at_oldest / usual
        elif usual <= _WORTH_SAYING < earlier_peak and at_oldest < _SUNK * earlier_peak:
            ended_for.append(f"{sex}s")

    sentences = []
    if share_left:
        levels = " and ".join(f"{share:.0%} for {sex}s" for sex, share in share_left.items())
        sentences.append(
            f"By the oldest ages that the data show, its onset has fallen to {levels} of its level at {usual_at[0]} to"
            f" {usual_at[-1]}. After the modelled ages, the model keeps it at half of that level or more, unless a"
            " forecast has `hold_prevalence`."
        )
    if ended_for:
        sentences.append(f"For {' and '.join(ended_for)}, the data show hardly any onset from {usual_at[0]} on.")
    if sentences:
        sentences.append("If old people really get it more often than that, the results understate their risk.")
        report = workspace.warn if ended_for or min(share_left.values()) < _SUNK else workspace.note
        report("old_age_onset", name, " ".join(sentences))
