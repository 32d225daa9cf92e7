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
    "yearly_origin",
    "yearly_turn",
    "yearly_onset",
    "yearly_recovery",
    "yearly_death",
    "yearly_sudden",
    "yearly_factor",
    "matched_step",
    "two_way_move",
    "two_way_fit",
)
_TRACE = 1e-20  # of the cohort, put in every state that it could start in, so that each has a row in the matrices
_LARGEST_LOG = 300  # of a pull, so that it stays finite where a state is all but sure to die


def write_published_fit(workspace: Workspace, model: StationaryModel, chains: Chains, surveyed: Floats) -> None:
    """Write the fit by Denton and Spencer's published method as the relation `fit`.

    That method reads today's age groups as one generation, and has no deaths after onset. So `today` is the same as
    `prevalence`, and `onset_pull` is the same as `pull`.

    `surveyed` (chains, modelled groups, 2**n) is the survey's share in each state.
    """
    columns = {
        "prevalence": chains.prevalence,
        "today": chains.prevalence,
        "death": chains.death,
        "pull": chains.pull,
        "onset_pull": chains.pull,
    }
    _write_fit(workspace, model, columns | _plain_moves(chains.death, chains.pull), surveyed)


def _plain_moves(death: Floats, pull: Floats) -> Arrays:
    """Give the columns of `fit` that describe the moves between living states, for a matrix that plain RAS fitted.

    A survivor of state i moves to j with the probability pull(j) / reach(i), where reach(i) sums pull over the states
    that contain i. Where reach is 0, all survivors stay. So

        stay(i) = (1 - death(i)) * pull(i) / reach(i),   leave(i) = (1 - death(i)) / reach(i)

    `death` is each state's chance of dying in the step, and `pull` is its column factor from RAS (iterative
    proportional fitting). No condition is marked as `stopped`, which would mean that nobody gets it.
    """
    reach = superset_sums(pull)
    surviving = 1 - death
    staying_if_alive = np.where(reach > 0, ratio(pull, reach), 1)
    return {
        "stay": surviving * staying_if_alive,
        "leave": ratio(surviving, reach),
        "move_pull": pull,
        "stopped": np.array(0),
    }


def _write_fit(workspace: Workspace, model: StationaryModel, columns: Arrays, surveyed: Floats) -> None:
    """Write the relation `fit` from `columns` (chains, age groups, 2**n), adding the reaches and the survey's cells.

    A state's reach is the sum of pull, the column factor of RAS, over the states that have all of its conditions.
    `surveyed` is the survey's share in each state, and is padded with NaN past the modelled ages.
    """
    chains, groups, states = columns["death"].shape
    columns["reach"] = superset_sums(columns["pull"])
    columns["onset_reach"] = superset_sums(columns["onset_pull"])
    older_groups = groups - surveyed.shape[1]
    columns["surveyed"] = np.pad(surveyed, [(0, 0), (0, older_groups), (0, 0)], constant_values=np.nan)
    keys = axes(chain=np.arange(chains), age=model.timetable.groups, mask=np.arange(states))
    workspace.write("fit", keys | columns)


def write_chain_factors(workspace: Workspace, model: StationaryModel, factors: Factors) -> None:
    """Write the scenarios' factors for each step between age groups, as the means of the `factors` of its ticks."""
    timetable = model.timetable
    share_of_step = timetable.in_steps * timetable.lengths / timetable.step  # (groups, ticks)
    # It is the departures from 1 that are averaged, so a factor that changes nothing stays exactly 1.
    # The letters stand for groups, ticks, chains and scenarios.
    by_step = [1 + np.einsum("gt,cst...->csg...", share_of_step, by_tick - 1) for by_tick in factors.parts]
    _write_factors(workspace, "chain_factor", model, Factors(*by_step), timetable.groups)


def _write_factors(workspace: Workspace, table: str, model: StationaryModel, factors: Factors, ages: Ints) -> None:
    """Write to `table` those `factors` that change any rate, by chain, scenario, age and condition."""
    columns, changing = factors.as_columns()
    chains = np.arange(len(factors.on_onset))
    keys = axes(chain=chains, scenario_id=model.scenario_ids, age=ages, mask=columns.pop("mask"))
    workspace.write(table, keys | columns, changing)


def write_yearly_fit(
    workspace: Workspace, model: StationaryModel, fitted: Fitted, start: Floats, factors: Factors
) -> None:
    """Write the yearly model's fit of the survey: its rates in each tick, and the matrices by age group that they give.

    `start` (chains, 2**n) is the cohort at the exact first age, and `factors` are the scenarios' in each tick.
    """
    generation = fitted.life
    assert isinstance(generation, Generation)
    workspace.create_empty(*YEARLY_TABLES)
    keys = axes(chain=np.arange(len(model.chains)), mask=np.arange(start.shape[1]))
    workspace.write("yearly_origin", keys | {"share": start})
    _write_turns(workspace, model, generation)
    _write_hazards(workspace, model, generation)
    _write_factors(workspace, "yearly_factor", model, factors, model.timetable.ages)
    write_chain_factors(workspace, model, factors)
    _write_scenario_matrices(workspace, model, generation, start, factors)
    _write_generation(workspace, model, fitted, generation, unchanged=factors[:, :1])


def _write_turns(workspace: Workspace, model: StationaryModel, generation: Generation) -> None:
    """Write the order of the turns in each tick: first those at recovery, and then each condition's at onset.

    A tick is a move of a year in age, within which the conditions act one at a time. Turns are numbered on through the
    whole life, and `mask` says whose turn each is.
    """
    recovering = np.array(generation.recovering, int)
    recovery_turns = np.tile(recovering, (len(generation.order), 1))
    turn_bits = np.column_stack([recovery_turns, generation.order])  # (ticks, turns in a tick)
    columns = {
        "age": model.timetable.ages[:, None],
        "turn": np.arange(turn_bits.size).reshape(turn_bits.shape),
        "mask": 1 << turn_bits,
        "recovers": np.arange(turn_bits.shape[1]) < len(recovering),
    }
    workspace.write("yearly_turn", columns)


def _write_hazards(workspace: Workspace, model: StationaryModel, generation: Generation) -> None:
    """Write the baseline's hazards in each tick: of onset, of recovery, of other deaths, and of death at onset."""
    n, states = generation.onset.shape[2:]
    chains = np.arange(len(model.chains))
    ages = model.timetable.ages
    masks = np.arange(states)
    is_free = bits(n).T == 0  # (n, 2**n): only the states that lack a condition have rows for its onset

    keys = axes(chain=chains, age=ages, gained=1 << np.arange(n), mask=masks)
    workspace.write("yearly_onset", keys | {"hazard": generation.onset}, where=is_free)

    recovering = np.array(generation.recovering, int)
    keys = axes(chain=chains, age=ages, mask=1 << recovering)
    recovery = {"hazard": generation.recovery[..., recovering], "years": model.timetable.lengths[:, None]}
    workspace.write("yearly_recovery", keys | recovery)

    keys = axes(chain=chains, age=ages, mask=masks)
    workspace.write("yearly_death", keys | {"hazard": other_than_sudden(generation.death, generation.sudden)})
    for bit, hazard in generation.sudden.items():
        workspace.write("yearly_sudden", keys | {"gained": np.array(1 << bit), "hazard": hazard}, where=is_free[bit])


def _write_scenario_matrices(
    workspace: Workspace, model: StationaryModel, generation: Generation, start: Floats, factors: Factors
) -> None:
    """Write each scenario's matrix for every step between age groups, for the cohort that begins as `start`."""
    timetable = model.timetable
    # A trace of people starts in every possible state, so that each has a row in the matrices.
    in_every_state = start[:, None] + _TRACE * model.direction.possible
    matrices = _matrices(model, generation, in_every_state, factors)
    keys = axes(
        chain=np.arange(len(model.chains)),
        scenario_id=model.scenario_ids,
        age=timetable.groups,
        mask=np.arange(start.shape[1]),
    )
    columns = {
        "stay": matrices.stay,
        "leave": matrices.leave,
        "pull": matrices.pull,
        "death": matrices.death,
        "miss": matrices.miss / model.years_in_first_group[:, None, None, None],  # as a share of the cohort
        "stopped": matrices.stopped[..., None],
    }
    workspace.write("matched_step", keys | columns)
    _write_moves(workspace, "two_way_move", model, generation, matrices)


def _write_moves(
    workspace: Workspace, table: str, model: StationaryModel, generation: Generation, matrices: Matrices
) -> None:
    """Where people recover, write the probability of every move that loses no lifelong condition to `table`.

    `matrices.moves` has the shape (chains, scenarios, age groups, from state, to state), and is None if nobody
    recovers. It may be for the baseline alone.
    """
    if matrices.moves is None:
        return
    chains, scenarios, _, states, _ = matrices.moves.shape
    keys = axes(
        chain=np.arange(chains),
        scenario_id=model.scenario_ids[:scenarios],
        age=model.timetable.groups,
        from_mask=np.arange(states),
        to_mask=np.arange(states),
    )
    lost = keys["from_mask"] & ~keys["to_mask"]
    may_be_lost = sum(1 << bit for bit in generation.recovering)
    is_admissible = (lost & ~may_be_lost) == 0
    workspace.write(table, keys | {"probability": matrices.moves}, where=is_admissible)


def _matrices(model: StationaryModel, generation: Generation, start: Floats, factors: Factors) -> Matrices:
    """Walk the cohort in `start` through its life under `factors`, and give its matrix for each step between groups."""
    lives = yearly_lives(generation, start, factors, model.people.lx, model.people.lived)
    return step_matrices(generation, factors, lives, model.timetable)


def _write_generation(
    workspace: Workspace, model: StationaryModel, fitted: Fitted, generation: Generation, unchanged: Factors
) -> None:
    """Sum the yearly generation into age groups, and write it as the relation `fit`.

    `unchanged` is the baseline's factors. The column `pull` is the column factors of plain RAS (iterative proportional
    fitting) between the age groups, and is 0 where people recover. The columns `stay`, `leave` and `move_pull` follow
    the yearly lives: a move from state i to j has the chance leave(i) * move_pull(j).
    """
    timetable = model.timetable
    matrices = _matrices(model, generation, generation.opening[:, None], unchanged)
    _write_moves(workspace, "two_way_fit", model, generation, matrices)

    lived = model.people.lived[..., None]
    people = timetable.by_group(lived * generation.prevalence, axis=1)
    people_today = timetable.by_group(lived * fitted.today, axis=1)
    death = matrices.death[:, 0]
    hazard = timetable.in_steps @ generation.death
    hazard[:, -1] = np.nan  # nobody outlives the last group
    pull = np.zeros(people.shape) if generation.recovering else _pull_between_groups(people, death)
    # The limit keeps `onset_pull` finite where a state is all but sure to die.
    half_hazard = np.minimum(np.nan_to_num(hazard) / 2, _LARGEST_LOG)
    columns = {
        "prevalence": shares(people),
        "today": shares(people_today),
        "death": death,
        "hazard": hazard,
        "pull": pull,
        "onset_pull": pull * np.exp(half_hazard),  # with the second half's deaths put back
    }

    # The flows must meet their margins, so where the yearly lives' own factors cannot, plain RAS stands in.
    next_group = np.roll(people, -1, axis=1) / model.people.lx[:, :1, None]  # per member of the cohort
    missed = (matrices.miss[:, 0] > TOLERANCE / 2 * next_group).any(axis=2, keepdims=True)
    yearly_moves = {
        "stay": matrices.stay[:, 0],
        "leave": matrices.leave[:, 0],
        "move_pull": matrices.pull[:, 0],
        "stopped": matrices.stopped[:, 0, :, None],
    }
    for name, plain in _plain_moves(death, pull).items():
        columns[name] = np.where(missed, plain, yearly_moves[name])
    _write_fit(workspace, model, columns, fitted.surveyed)


def _pull_between_groups(people: Floats, death: Floats) -> Floats:
    """Find by plain RAS the pulls that take each age group's survivors to the next group's `people`.

    RAS is iterative proportional fitting, and a state's pull is its column factor. `death` is each state's chance of
    dying in the step. The shapes are (chains, age groups, 2**n), and the last group has no pull.
    """
    chains, _, states = people.shape
    survivors = people * (1 - death)
    rows = survivors[:, :-1].reshape(-1, states)
    columns = people[:, 1:].reshape(-1, states)
    step = fit_step(rows, columns, dying=np.zeros(len(columns)), repair=True)
    pull = np.zeros(people.shape)
    pull[:, :-1] = step.pull.reshape(chains, -1, states)
    return pull
