"""Review the stationary fit: raise an error where the build cannot go on, and write a finding where it can."""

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

THIN = 30  # an age group with fewer respondents than this gets a warning
_LARGE_MOVE = 0.01  # a repair that moves more than this share of an age group gets a warning
_NO_LONGER_THE_CELLS = 0.05  # of an age group: past this move, a fit to unsmoothed cells is refused
_OFTEN = 0.1  # a condition that shows no onset in more than this share of the steps gets a warning
_REAL_CUT = 2e-5  # of a state's people: repair's step back from the edge of what can be reached takes less than this
_MOST_NAMED = 4  # places or states in one message


def chain_name(chain: Row) -> str:
    """Name a chain for a message, as in "females" or "subgroup north, females"."""
    return f"{chain['sex']}s" if chain["subgroup"] == "all" else f"subgroup {chain['subgroup']}, {chain['sex']}s"


def ages_name(first: int, step: int) -> str:
    """Name the age group that starts at `first` and is `step` years wide, as in "60-64", or "60" for a single year."""
    return f"{first}-{first + step - 1}" if step > 1 else str(first)


def review_age_groups(workspace: Workspace, evidence: Evidence, settings: Stationary, subgroups_borrow: bool) -> None:
    """Warn of age groups with few respondents or none, and refuse empty ones that smoothing cannot stand in for.

    Smoothing can stand in for up to half of a subgroup's age groups, but for none of everybody's. Subgroups are not
    reviewed at all if they borrow from everybody, since they can then bear thin and empty groups.
    """
    every_group = workspace.rows("age_group_size")
    for chain in workspace.rows("chain"):
        is_subgroup = chain["subgroup"] != "all"
        if subgroups_borrow and is_subgroup:
            continue
        groups = [group for group in every_group if group["chain"] == chain["chain"]]
        empty = [ages_name(group["age"], settings.step) for group in groups if not group["weight"]]
        thin = [ages_name(group["age"], settings.step) for group in groups if 0 < (group["respondents"] or 0) < THIN]
        curve_can_stand_in = is_subgroup and settings.smooth and len(empty) <= len(groups) / 2
        if empty and not curve_can_stand_in:
            raise InputError(
                f"{evidence.inputs.place('[stationary] ages')}: nobody is kept among {chain_name(chain)} aged"
                f" {listing(empty)}, so that age group is empty. Narrow `ages`, lengthen `step`, or merge subgroups."
            )
        if empty:
            workspace.warn(
                "empty_group", chain_name(chain), f"Nobody is aged {listing(empty)}: the smoothed curve stands in."
            )
        if thin:
            workspace.warn(
                "thin_group", chain_name(chain), f"There are fewer than {THIN} respondents at ages {listing(thin)}."
            )


class Faults(NamedTuple):
    """Where the fit could not follow the survey, by chain and age group."""

    moved: Floats  # (..., 2**n): the change in the group's prevalence that repair made
    no_onset: Flags  # (..., n): no part of the step from this group shows any onset of the condition

    @property
    def share_moved(self) -> Floats:
        """The share of each age group that repair moved. Each person moved leaves one state and joins another."""
        return np.abs(self.moved).sum(axis=2) / 2


def faults_by_step(model: StationaryModel, fitted: Fitted) -> Faults:
    """Give the fit's repairs and its steps without onset by age group, gathering the yearly model's from its ticks.

    A repair is the change to a prevalence that no flows could reach. A tick is a move of a year in age. Denton and
    Spencer's fit, a `Chains`, is by age group already.
    """
    life = fitted.life
    if isinstance(life, Chains):
        return Faults(life.moved, life.no_onset)
    timetable = model.timetable
    moved = timetable.by_group(life.moved, axis=1)
    if model.margin_rule and model.margin_rule.year is None:
        # Where the ages are read as one cohort, each year's move includes the earlier ones, so they are averaged.
        moved /= timetable.step
    ticks_with_onset = timetable.in_steps @ ~life.no_onset
    return Faults(moved, no_onset=ticks_with_onset == 0)


def review_fit(workspace: Workspace, evidence: Evidence, model: StationaryModel, fitted: Fitted) -> None:
    """Stop the build if the survey's own fit failed, or strays far from unsmoothed cells. Otherwise write findings.

    It strays where repair, which moves a prevalence that no flows can reach, has moved over _NO_LONGER_THE_CELLS of
    some age group. The findings are on repairs, on steps with no onset, and on deaths by cause that had to be cut.
    """
    if isinstance(fitted.life, Chains) and not model.settings.smooth:
        _refuse_unmet_margins(workspace, evidence, model, fitted.life)
    faults = faults_by_step(model, fitted)
    failed = fitted.failed[0]  # the survey is the only run
    far_off = faults.share_moved.max(axis=1) > _NO_LONGER_THE_CELLS
    refused = far_off | failed
    if not model.settings.smooth and refused.any():
        raise InputError(
            f"{evidence.inputs.place('[stationary] smooth')}: no flows of irreversible conditions come near the cells"
            f" of {_chain_names(model, refused)}. Sampling noise does this to most surveys. Set smooth = true."
        )
    if failed.any():
        places = _chain_names(model, failed)
        raise ChronicDbError(f"The fit did not converge for {places}, so nothing was published. Please report this.")
    _review_repairs(workspace, model, faults)
    _review_steps_without_onset(workspace, evidence, model, faults)
    if isinstance(fitted.life, Generation):
        _review_capped_causes(workspace, model, fitted.life)
        _review_cut_causes(workspace, model, fitted.life)


def _chain_names(model: StationaryModel, chosen: Flags) -> str:
    """List the `chosen` chains by name, for a message."""
    return listing(chain_name(chain) for chain, is_chosen in zip(model.chains, chosen) if is_chosen)


def _group_name(model: StationaryModel, group: int) -> str:
    """Name the age group that has this number, as in "60-64"."""
    return ages_name(model.timetable.groups[group], model.timetable.step)


def _refuse_unmet_margins(workspace: Workspace, evidence: Evidence, model: StationaryModel, chains: Chains) -> None:
    """Stop with an error that lists any steps between age groups that Denton and Spencer's method could not fit.

    A step's margins are the people in each state at its two ends. They are unmet if no flows lead from one to the other
    without somebody losing a condition.
    """
    states = {row["mask"]: row["state"] for row in workspace.rows("state")}

    def overfull_states(chain: int, group: int) -> str:
        """List the states that repair would take people from, starting with the one that would lose most."""
        moved = chains.moved[chain, group]
        wanted = chains.prevalence[chain, group]
        # Repair takes a trace from states that are not at fault, so only a larger cut counts.
        overfull = [states[mask] for mask in np.argsort(moved) if moved[mask] < -_REAL_CUT * wanted[mask]]
        return listing(overfull, _MOST_NAMED) or "rare states"

    unmet = [
        f"  {chain_name(model.chains[chain])}, {_group_name(model, group)} to {_group_name(model, group + 1)}:"
        f" too many people in {overfull_states(chain, group + 1)}"
        for chain, group in np.argwhere(chains.unmet)
    ]
    if unmet:
        raise InputError(
            f"{evidence.inputs.place('[stationary] smooth')}: no flows of irreversible conditions meet these margins:\n"
            + "\n".join(unmet)
            + "\nSampling noise does this to most surveys. Set smooth = true."
        )


def _review_repairs(workspace: Workspace, model: StationaryModel, faults: Faults) -> None:
    """Write one finding for all the age groups whose prevalence was repaired, which names the largest move.

    A repair moves a prevalence that no flows can reach to the nearest that they can. The finding is a warning if over
    _LARGE_MOVE of some age group was moved.
    """
    share_moved = faults.share_moved
    if not share_moved.any():
        return
    largest = share_moved.max()
    chain, group = divmod(int(share_moved.argmax()), share_moved.shape[1])
    report = workspace.warn if largest > _LARGE_MOVE else workspace.note
    report(
        "repair",
        "[stationary]",
        f"In {np.count_nonzero(share_moved)} age groups, the share with some condition, or set of conditions, falls"
        " with age faster than deaths and any stated `recovery` can explain. Prevalence there was moved to the nearest"
        f" that is possible, so some onset is too low or too high. The largest move was {100 * largest:.2g}% of"
        f" {chain_name(model.chains[chain])} aged {_group_name(model, group)}.",
    )


def _review_steps_without_onset(
    workspace: Workspace, evidence: Evidence, model: StationaryModel, faults: Faults
) -> None:
    """Write a finding for each condition that shows no new cases in some step between modelled age groups."""
    steps = model.timetable.modelled - 1
    first_ages = model.timetable.groups[:steps]
    for bit, name in enumerate(model.names):
        no_onset = faults.no_onset[:, :steps, bit]
        places = [
            f"{chain_name(chain)} from {listing(first_ages[in_chain])}"
            for chain, in_chain in zip(model.chains, no_onset)
            if in_chain.any()
        ]
        if not places:
            continue
        named = "; ".join(places[:_MOST_NAMED])
        if len(places) > _MOST_NAMED:
            named += " and others"
        # Everybody's chains come first, one for each sex. Only they decide whether this is a warning.
        share_of_everybodys_steps = no_onset[: len(evidence.sexes)].mean()
        report = workspace.warn if share_of_everybodys_steps > _OFTEN else workspace.note
        report(
            "no_onset",
            name,
            f"Its prevalence does not rise with age by enough to show any new cases in the steps for {named}."
            " Incidence there is given as zero, but is unknown, and has no interval. Lifetime risks may be too low.",
        )


def _review_capped_causes(workspace: Workspace, model: StationaryModel, generation: Generation) -> None:
    """Warn of each condition that, at some age, has more certified deaths in a year than it has cases."""
    capped_ticks = model.timetable.by_group(generation.capped.astype(int), axis=1)
    for bit, name in enumerate(model.names):
        places = [
            f"{chain_name(model.chains[chain])}, {_group_name(model, group)}"
            for chain, group in np.argwhere(capped_ticks[..., bit])
        ]
        if places:
            message = (
                f"More people die of it in a year than report having it ({'; '.join(places[:_MOST_NAMED])}). Its deaths"
                " were capped at one a year for each case."
            )
            workspace.warn("more_deaths_than_cases", name, message)


def _review_cut_causes(workspace: Workspace, model: StationaryModel, generation: Generation) -> None:
    """Warn of each chain whose deaths by cause had to be cut, since they came to more than all of its deaths.

    A chain is one sex of one subgroup. `generation.kept` (chains, ticks) is the share of those deaths that the life
    table had room for.
    """
    timetable = model.timetable
    for chain, kept in zip(model.chains, generation.kept):
        groups_cut = timetable.group_of[kept < 1]
        ages = np.unique(timetable.groups[groups_cut])
        if len(ages):
            message = (
                f"From ages {listing(ages)} the causes exceed all deaths, and were cut by up to {1 - kept.min():.0%}."
            )
            workspace.warn("causes_exceed_deaths", chain_name(chain), message)
