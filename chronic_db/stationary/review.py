"""What the stationary fit has to say for itself: errors where it cannot go on, findings where it can."""

from typing import NamedTuple

import numpy as np

from chronic_db.errors import ChronicDbError, InputError, listing
from chronic_db.evidence import Evidence
from chronic_db.states import Flags, Floats
from chronic_db.stationary.chains import Chains
from chronic_db.stationary.in_halves import Generation
from chronic_db.stationary.model import Fitted, StationaryModel
from chronic_db.store.connection import Row
from chronic_db.store.workspace import Workspace
from chronic_db.study.schema import Stationary

THIN = 30  # respondents in an age group
_LARGE_MOVE = 0.01  # share of an age group
_NO_LONGER_THE_CELLS = 0.05  # of an age group: past this move, a fit to unsmoothed cells is refused
_OFTEN = 0.1  # share of the steps


def chain_name(chain: Row) -> str:
    return f"{chain['sex']}s" if chain["subgroup"] == "all" else f"subgroup {chain['subgroup']}, {chain['sex']}s"


def ages_name(first: int, step: int) -> str:
    return f"{first}-{first + step - 1}" if step > 1 else str(first)


def review_age_groups(workspace: Workspace, evidence: Evidence, settings: Stationary, subgroups_borrow: bool) -> None:
    """Subgroups that borrow from everybody can bear thin and empty groups."""
    groups, step, smooth = workspace.rows("age_group_size"), settings.step, settings.smooth
    for chain in workspace.rows("chain"):
        if subgroups_borrow and chain["subgroup"] != "all":
            continue
        own = [group for group in groups if group["chain"] == chain["chain"]]
        empty = [ages_name(group["age"], step) for group in own if not group["weight"]]
        if empty and (chain["subgroup"] == "all" or not smooth or len(empty) > len(own) / 2):
            raise InputError(
                f"{evidence.inputs.place('[stationary] ages')}: nobody is kept among {chain_name(chain)} aged"
                f" {listing(empty)}, so that age group is empty. Narrow `ages`, lengthen `step`, or merge subgroups."
            )
        if empty:
            workspace.warn(
                "empty_group", chain_name(chain), f"Nobody is aged {listing(empty)}: the smoothed curve stands in."
            )
        if thin := [ages_name(group["age"], step) for group in own if 0 < (group["respondents"] or 0) < THIN]:
            workspace.warn(
                "thin_group", chain_name(chain), f"There are fewer than {THIN} respondents at ages {listing(thin)}."
            )


class Faults(NamedTuple):
    """What the fit met with, by chain and age group."""

    moved: Floats  # (..., 2**n): the change in the group's prevalence that repair made
    no_onset: Flags  # (..., n): no part of the step from this group shows any


def faults_by_step(model: StationaryModel, fitted: Fitted) -> Faults:
    life, timetable = fitted.life, model.timetable
    if isinstance(life, Chains):
        return Faults(life.moved, life.no_onset)
    moved = timetable.by_group(life.moved, axis=1)
    if model.margin_rule and model.margin_rule.year is None:  # one cohort's yearly moves each hold the earlier ones
        moved /= timetable.step
    return Faults(moved, timetable.in_steps @ ~life.no_onset == 0)


def review_fit(workspace: Workspace, evidence: Evidence, model: StationaryModel, fitted: Fitted) -> None:
    if isinstance(fitted.life, Chains) and not model.settings.smooth:
        _refuse_unmet_margins(workspace, evidence, model, fitted.life)
    faults = faults_by_step(model, fitted)
    far_off = np.abs(faults.moved).sum(axis=2).max(axis=1) / 2 > _NO_LONGER_THE_CELLS
    if not model.settings.smooth and (refused := far_off | fitted.failed[0]).any():
        places = listing(chain_name(chain) for chain, flag in zip(model.chains, refused) if flag)
        raise InputError(
            f"{evidence.inputs.place('[stationary] smooth')}: no flows of irreversible conditions come near the cells"
            f" of {places}. Sampling noise does this to most surveys. Set smooth = true."
        )
    if fitted.failed.any():
        places = listing(chain_name(chain) for chain, flag in zip(model.chains, fitted.failed[0]) if flag)
        raise ChronicDbError(f"The fit did not converge for {places}, so nothing was published. Please report this.")
    _review_repairs(workspace, evidence, model, faults)
    if isinstance(fitted.life, Generation):
        _review_causes(workspace, model, fitted.life)


def _refuse_unmet_margins(workspace: Workspace, evidence: Evidence, model: StationaryModel, chains: Chains) -> None:
    step = model.settings.step
    states = {row["mask"]: row["state"] for row in workspace.rows("state")}

    def where(chain: int, group: int) -> str:
        return f"{chain_name(model.chains[chain])}, {ages_name(model.timetable.groups[group], step)}"

    def most_moved(chain: int, group: int) -> str:
        moved = chains.moved[chain, group]
        wanted = chains.prevalence[chain, group]
        return (
            listing((states[mask] for mask in np.argsort(moved) if moved[mask] < -2e-5 * wanted[mask]), 4)
            or "rare states"
        )

    unmet = [
        f"  {where(chain, group)} to {ages_name(model.timetable.groups[group + 1], step)}: too many people in"
        f" {most_moved(chain, group + 1)}"
        for chain, group in np.argwhere(chains.unmet)
    ]
    if unmet:
        raise InputError(
            f"{evidence.inputs.place('[stationary] smooth')}: no flows of irreversible conditions meet these margins:\n"
            + "\n".join(unmet)
            + "\nSampling noise does this to most surveys. Set smooth = true."
        )


def _review_repairs(workspace: Workspace, evidence: Evidence, model: StationaryModel, faults: Faults) -> None:
    """One finding for all repairs, and one for each condition that some step shows no onset of."""
    step = model.settings.step
    sizes = np.abs(faults.moved).sum(axis=2) / 2
    if sizes.any():
        chain, group = divmod(int(sizes.argmax()), sizes.shape[1])
        (workspace.warn if sizes.max() > _LARGE_MOVE else workspace.note)(
            "repair",
            "[stationary]",
            f"In {np.count_nonzero(sizes)} age groups, some combination of conditions is rarer than it could be if"
            " nobody recovered, beyond any stated `recovery`. Prevalence there was moved to the nearest that is"
            " possible, so some onset is too low"
            f" or too high. The largest move was {100 * sizes.max():.2g}% of {chain_name(model.chains[chain])} aged"
            f" {ages_name(model.timetable.groups[group], step)}.",
        )
    reported = faults.no_onset[:, : model.timetable.modelled - 1]
    for bit, name in enumerate(model.names):
        places = [
            f"{chain_name(chain)} from {listing(model.timetable.groups[: len(flags)][flags])}"
            for chain, flags in zip(model.chains, reported[..., bit])
            if flags.any()
        ]
        if places:
            (workspace.warn if reported[: len(evidence.sexes), :, bit].mean() > _OFTEN else workspace.note)(
                "no_onset",
                name,
                "Its prevalence does not rise with age by enough to show any new cases in the steps for"
                f" {'; '.join(places[:4])}{' and others' if len(places) > 4 else ''}. Incidence there is given"
                " as zero, but is"
                " unknown, and has no interval. Lifetime risks may be too low.",
            )


def _review_causes(workspace: Workspace, model: StationaryModel, generation: Generation) -> None:
    timetable = model.timetable
    capped = timetable.by_group(generation.capped.astype(int), axis=1)
    for bit, name in enumerate(model.names):
        places = [
            f"{chain_name(model.chains[chain])}, {ages_name(timetable.groups[group], timetable.step)}"
            for chain, group in np.argwhere(capped[..., bit])
        ]
        if places:
            message = (
                f"More people die of it in a year than report having it ({'; '.join(places[:4])}). Its deaths were"
                " capped at one a year for each case."
            )
            workspace.warn("more_deaths_than_cases", name, message)
    for chain, kept in zip(model.chains, generation.kept):
        if len(ages := np.unique(timetable.groups[timetable.group_of[kept < 1]])):
            message = (
                f"From ages {listing(ages)} the causes exceed all deaths, and were cut by up to {1 - kept.min():.0%}."
            )
            workspace.warn("causes_exceed_deaths", chain_name(chain), message)
