"""Write the fit and the scenarios' factors: the tables from which SQL makes the matrices and the projection."""

import numpy as np

from chronic_db.policy.factors import Factors
from chronic_db.policy.sudden_deaths import other_than_sudden
from chronic_db.states import Arrays, Floats, Ints, bits, ratio, shares, superset_sums
from chronic_db.stationary.chains import Chains, fit_step
from chronic_db.stationary.in_halves import Generation
from chronic_db.stationary.lives import yearly_lives
from chronic_db.stationary.matrices import Matrices, step_matrices
from chronic_db.stationary.model import Fitted, StationaryModel
from chronic_db.stationary.ras import TOLERANCE
from chronic_db.store.workspace import Workspace, axes

YEARLY_TABLES = (
    *("yearly_origin", "yearly_turn", "yearly_onset", "yearly_recovery", "yearly_death", "yearly_sudden"),
    *("yearly_factor", "matched_step", "two_way_move", "two_way_fit"),
)
_TRACE = 1e-20  # of the cohort, put in every state that it could start in, so that each has a row in the matrices
_LARGEST_LOG = 300  # of a pull, so that it stays finite where a state is all but sure to die


def write_published_fit(workspace: Workspace, model: StationaryModel, chains: Chains, surveyed: Floats) -> None:
    columns = {"prevalence": chains.prevalence, "today": chains.prevalence, "death": chains.death}
    columns |= {"pull": chains.pull, "onset_pull": chains.pull}
    _write_fit(workspace, model, columns | _plain_moves(chains.death, chains.pull), surveyed)


def _plain_moves(death: Floats, pull: Floats) -> Arrays:
    """The last columns of `fit`, where a survivor of state i moves to j with the probability pull(j) / reach(i)."""
    reach = superset_sums(pull)
    stay = (1 - death) * np.where(reach > 0, ratio(pull, reach), 1)
    return {"stay": stay, "leave": ratio(1 - death, reach), "move_pull": pull, "stopped": np.array(0)}


def _write_fit(workspace: Workspace, model: StationaryModel, columns: Arrays, surveyed: Floats) -> None:
    chains, groups, states = columns["death"].shape
    columns |= {"reach": superset_sums(columns["pull"]), "onset_reach": superset_sums(columns["onset_pull"])}
    columns["surveyed"] = np.pad(surveyed, [(0, 0), (0, groups - surveyed.shape[1]), (0, 0)], constant_values=np.nan)
    workspace.write("fit", axes(chain=np.arange(chains), age=model.timetable.groups, mask=np.arange(states)) | columns)


def write_chain_factors(workspace: Workspace, model: StationaryModel, factors: Factors) -> None:
    """Each step's factor is the mean of its ticks'."""
    timetable = model.timetable
    weights = timetable.in_steps * timetable.lengths / timetable.step
    by_step = (1 + np.einsum("gt,cst...->csg...", weights, part - 1) for part in factors.parts)
    _write_factors(workspace, "chain_factor", model, Factors(*by_step), timetable.groups)


def _write_factors(workspace: Workspace, table: str, model: StationaryModel, factors: Factors, ages: Ints) -> None:
    columns, changing = factors.as_columns()
    chains = np.arange(len(factors.on_onset))
    keys = axes(chain=chains, scenario_id=model.scenario_ids, age=ages, mask=columns.pop("mask"))
    workspace.write(table, keys | columns, changing)


def write_yearly_fit(
    workspace: Workspace, model: StationaryModel, fitted: Fitted, start: Floats, factors: Factors
) -> None:
    """`start` (chains, 2**n) is the cohort at the exact first age."""
    generation, timetable = fitted.life, model.timetable
    assert isinstance(generation, Generation)
    workspace.create_empty(*YEARLY_TABLES)
    n, states = generation.onset.shape[2:]
    chain, mask = np.arange(len(model.chains)), np.arange(states)
    workspace.write("yearly_origin", axes(chain=chain, mask=mask) | {"share": start})
    recovering = np.array(generation.recovering, int)
    order = np.column_stack([np.tile(recovering, (len(generation.order), 1)), generation.order])
    turns = {"turn": np.arange(order.size).reshape(order.shape), "mask": 1 << order}
    turns["recovers"] = np.arange(order.shape[1]) < len(recovering)
    workspace.write("yearly_turn", {"age": timetable.ages[:, None]} | turns)
    keys = axes(chain=chain, age=timetable.ages, gained=1 << np.arange(n), mask=mask)
    workspace.write("yearly_onset", keys | {"hazard": generation.onset}, bits(n).T == 0)
    recovery = {"hazard": generation.recovery[..., recovering], "years": timetable.lengths[:, None]}
    workspace.write("yearly_recovery", axes(chain=chain, age=timetable.ages, mask=1 << recovering) | recovery)
    keys = axes(chain=chain, age=timetable.ages, mask=mask)
    workspace.write("yearly_death", keys | {"hazard": other_than_sudden(generation.death, generation.sudden)})
    for bit, hazard in generation.sudden.items():
        workspace.write("yearly_sudden", keys | {"gained": np.array(1 << bit), "hazard": hazard}, bits(n)[:, bit] == 0)
    _write_factors(workspace, "yearly_factor", model, factors, timetable.ages)
    write_chain_factors(workspace, model, factors)

    matrices = _matrices(model, generation, start[:, None] + _TRACE * model.direction.possible, factors)
    keys = axes(chain=chain, scenario_id=model.scenario_ids, age=timetable.groups, mask=mask)
    columns = {"stay": matrices.stay, "leave": matrices.leave, "pull": matrices.pull, "death": matrices.death}
    columns["miss"] = (
        matrices.miss / (timetable.by_group(model.people.lived, axis=1) / model.people.lx[:, :1])[:, :1, None, None]
    )
    workspace.write("matched_step", keys | columns | {"stopped": matrices.stopped[..., None]})
    _write_moves(workspace, "two_way_move", model, generation, matrices)
    _write_generation(workspace, model, fitted, generation, factors[:, :1])


def _write_moves(
    workspace: Workspace, table: str, model: StationaryModel, generation: Generation, matrices: Matrices
) -> None:
    if matrices.moves is None:
        return
    chains, scenarios, _, states, _ = matrices.moves.shape
    keys = axes(chain=np.arange(chains), scenario_id=model.scenario_ids[:scenarios], age=model.timetable.groups)
    keys = {name: values[..., None, None] for name, values in keys.items()}
    keys |= axes(from_mask=np.arange(states), to_mask=np.arange(states))
    lost, may_be_lost = keys["from_mask"] & ~keys["to_mask"], sum(1 << bit for bit in generation.recovering)
    workspace.write(table, keys | {"probability": matrices.moves}, lost & ~may_be_lost == 0)


def _matrices(model: StationaryModel, generation: Generation, start: Floats, factors: Factors) -> Matrices:
    lives = yearly_lives(generation, start, factors, model.people.lx, model.people.lived)
    return step_matrices(generation, factors, lives, model.timetable)


def _write_generation(
    workspace: Workspace, model: StationaryModel, fitted: Fitted, generation: Generation, unchanged: Factors
) -> None:
    """The relation `fit`, by age group. Its `pull` comes from plain RAS between those groups."""
    timetable, states = model.timetable, generation.death.shape[2]
    own = _matrices(model, generation, generation.opening[:, None], unchanged)
    people, today = (
        timetable.by_group(model.people.lived[..., None] * prevalence, axis=1)
        for prevalence in (generation.prevalence, fitted.today)
    )
    death, hazard, pull = own.death[:, 0], timetable.in_steps @ generation.death, np.zeros(people.shape)
    survivors, later = (part.reshape(-1, states) for part in ((people * (1 - death))[:, :-1], people[:, 1:]))
    _write_moves(workspace, "two_way_fit", model, generation, own)
    if not generation.recovering:
        step = fit_step(survivors, later, np.zeros(len(later)), repair=True)
        pull[:, :-1] = step.pull.reshape(len(pull), -1, states)
    hazard[:, -1] = np.nan  # nobody outlives the last group
    columns = {"prevalence": shares(people), "today": shares(today), "death": death, "hazard": hazard, "pull": pull}
    columns["onset_pull"] = pull * np.exp(np.minimum(np.nan_to_num(hazard) / 2, _LARGEST_LOG))
    moves = {"stay": own.stay, "leave": own.leave, "move_pull": own.pull, "stopped": own.stopped[..., None]}
    # The flows must meet their margins, so where the yearly lives' own factors cannot, plain RAS stands in.
    following = np.roll(people, -1, axis=1) / model.people.lx[:, :1, None]
    missed = (own.miss[:, 0] > TOLERANCE / 2 * following).any(axis=2, keepdims=True)
    columns |= {name: np.where(missed, plain, moves[name][:, 0]) for name, plain in _plain_moves(death, pull).items()}
    _write_fit(workspace, model, columns, fitted.surveyed)
