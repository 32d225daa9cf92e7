"""RAS (biproportional fitting) over irreversible states, for many matrices at once.

Each matrix has a row for each living state, and a column for each living state and for death. A cell is admissible if
its column is death, or a state that contains the row's: one that has all of the row's conditions. Each column has a
factor, its pull, and the fitted flow in an admissible cell is

    flow(i to j) = rows(i) * pull(j) / reach(i),   where reach(i) is the sum of pull over row i's admissible cells.

The row totals are therefore met by construction. Newton's method on log pull meets the column totals, by minimising

    objective = sum(rows * log(reach)) - sum(columns * log(pull)),   which is convex.

In the private functions, `target` is the column totals. It and `pull` have the shape (matrices, 2**n + 1), with death
as the last column, and `rows` has the shape (matrices, 2**n).
"""

from dataclasses import dataclass
from functools import cache

import numpy as np

from chronic_db.states import (
    Flags,
    Floats,
    Ints,
    bits,
    condition_count,
    containment,
    state_sums,
    subset_sums,
    superset_sums,
)

TOLERANCE = 1e-9  # the largest relative miss of any margin that counts as met
_AIM = TOLERANCE / 4  # room for the rounding of whoever sums the flows again
_OPENING_SWEEPS = 4  # of plain RAS, which brings Newton's method within reach
_MOST_STEPS = 80  # a problem that has a solution takes under ten
_LONGEST_STEP = 3.0  # in log pull
_SAFE_STEP = 0.25  # the curvature changes too little over such a step for it to overshoot
_DENSE_UP_TO = 17  # columns; beyond this, forming the Hessian costs more than conjugate gradients
_RIDGE = 1e-13  # scaling every pull alike changes nothing, so the Hessian is singular without it
_EMPTY = 1e-300  # stands in for a denominator of zero
_LEAST_RISE = 0.1  # the first guess takes each prevalence to rise by at least this share of itself
_LEAST_ODDS, _MOST_ODDS = 1e-9, 1e3  # the limits of the first guess at the odds of onset
# Conjugate gradients stop when the squared residual has fallen to _ROUGHLY of what it was, or to _NOISE of the flows,
# which is about a double's precision squared.
_ROUGHLY = 1e-4
_NOISE = 1e-31
_MOST_GRADIENTS = 200  # rounds of conjugate gradients in one Newton step
_MOST_SHORTENINGS = 12  # of a step that overshoots
_SHORTENING = 3  # what such a step is divided by each time
_ROUNDING = 1e-14  # of the flows: a smaller rise in the objective is no rise


@dataclass(frozen=True)
class RasFactors:
    """The column factors that RAS found for each matrix, and how well they meet its margins."""

    pull: Floats  # (matrices, 2**n)
    death_pull: Floats  # (matrices,)
    error: Floats  # (matrices,): the largest relative miss of any margin

    @property
    def met(self) -> Flags:
        return self.error <= TOLERANCE


def ras(rows: Floats, columns: Floats, deaths: Floats) -> RasFactors:
    """Find the factors of the flows that take the people in `rows` to the living states in `columns`, and to `deaths`.

    `rows` and `columns` have the shape (matrices, 2**n), and `deaths` the shape (matrices,). Some margins cannot be
    met by any flows, so check the result's `met` before using a matrix.

    RAS is iterative proportional fitting. Nobody loses a condition, so a row's people can go only to death or to a
    state that has all of their conditions. They divide among those in proportion to the columns' factors, or pulls.
    """
    wanted = np.concatenate([columns, deaths[:, None]], axis=1)
    with np.errstate(all="ignore"):
        # The solver needs the columns to have just the same total as the rows.
        to_same_total = rows.sum(axis=1) / wanted.sum(axis=1)
        target = wanted * to_same_total[:, None]
        pull = _first_guess(rows, target)
        hopeful = np.flatnonzero(_may_be_solvable(rows, target))
        pull[hopeful] = _newton(rows[hopeful], target[hopeful], pull[hopeful])
        reach = _reach(pull)
        fitted = pull * _down_columns(rows / reach)
        error = _worst_miss(fitted, wanted)
    has_nowhere_to_go = ((reach <= _EMPTY) & (rows > 0)).any(axis=1)
    error = np.where(has_nowhere_to_go | np.isnan(error), np.inf, error)
    return RasFactors(pull=pull[:, :-1], death_pull=pull[:, -1], error=error)


@cache
def _pattern(size: int) -> Floats:
    """Give a matrix that is 1 where people can move from the row's state to the column's without losing a condition.

    It has a row and a column for each of `size` living states, and a last column for death.
    """
    return np.column_stack([containment(size), np.ones(size)])


def _along_rows(values: Floats) -> Floats:
    """For each row, sum `values` over the columns that its people can go to: the states that contain it, and death.

    `values` has the shape (matrices, 2**n + 1), and the result (matrices, 2**n).
    """
    # With few states, one matrix product is quicker than summing over one condition at a time.
    if values.shape[1] <= _DENSE_UP_TO:
        return values @ _pattern(values.shape[1] - 1).T
    return superset_sums(values[:, :-1]) + values[:, -1:]


def _down_columns(values: Floats) -> Floats:
    """For each column, sum `values` over the rows whose people can come to it: the states that it contains.

    `values` has the shape (matrices, 2**n). The result has one more column, for death.
    """
    # With few states, one matrix product is quicker than summing over one condition at a time.
    if values.shape[1] < _DENSE_UP_TO:
        return values @ _pattern(values.shape[1])
    to_living = subset_sums(values)
    to_death = to_living[:, -1:]  # every row leads to death, as it does to the state with every condition
    return np.concatenate([to_living, to_death], axis=1)


def _reach(pull: Floats) -> Floats:
    """For each row, give the total pull of the columns that its people can go to. It is kept above zero.

    `pull` (matrices, 2**n + 1) is each column's factor, with death last. The result (matrices, 2**n) serves as a
    denominator.
    """
    return np.maximum(_along_rows(pull), _EMPTY)


def _worst_miss(fitted: Floats, target: Floats) -> Floats:
    """For each matrix, give the largest relative difference between a fitted column total and its target."""
    return (np.abs(fitted - target) / (target + _EMPTY)).max(axis=1)


def _first_guess(rows: Floats, target: Floats) -> Floats:
    """Guess each column's pull, which is its factor in RAS, as if the conditions began independently of each other.

        odds of a condition's onset = (prevalence after - prevalence before) / (1 - prevalence after)

    A living state's pull is the product of its conditions' odds, and death's is the odds of dying. A column that is
    to get nobody has no pull.

    `rows` (matrices, 2**n) is the people at the start. `target` (matrices, 2**n + 1) is those wanted in each column,
    with death last, and the result has its shape.
    """
    has = bits(condition_count(rows))
    living, dead = target[:, :-1], target[:, -1:]
    survivors = living.sum(axis=1, keepdims=True) + _EMPTY
    before = rows @ has / rows.sum(axis=1, keepdims=True)
    after = living @ has / survivors
    # Some rise is always assumed, since the deaths of the ill can hide onset.
    rise = np.maximum(after - before, _LEAST_RISE * after)
    still_free = 1 + 1 / _MOST_ODDS - after  # the small extra keeps this above zero
    onset_odds = np.clip(rise / still_free, _LEAST_ODDS, _MOST_ODDS)
    living_pull = np.exp(state_sums(0.0, np.log(onset_odds)))
    death_pull = np.clip(dead / survivors, _LEAST_ODDS, 1 / _LEAST_ODDS)
    return np.where(target > 0, np.concatenate([living_pull, death_pull], axis=1), 0)


def _may_be_solvable(rows: Floats, target: Floats) -> Flags:
    """Say which matrices pass two cheap tests that any solvable one must. That spares Newton most hopeless problems.

    Nobody loses a condition. So a state and those that it contains cannot gain people between them. And the people in
    a state, or in those that contain it, must all find room in those same states or among the dead.

    `rows` (matrices, 2**n) is the people in each state at the start, and `target` (matrices, 2**n + 1) those at the
    end, with the dead last.
    """
    gain = target[:, :-1] - rows * (1 + TOLERANCE)
    healthier_states_grow = (subset_sums(gain) > 0).any(axis=1)
    room = _along_rows(target)
    needing_room = superset_sums(rows) * (1 - TOLERANCE)
    sicker_states_lack_room = (room < needing_room).any(axis=1)
    return np.logical_not(healthier_states_grow | sicker_states_lack_room)


def _sweep(rows: Floats, target: Floats, pull: Floats) -> Floats:
    """Give the pulls after one round of plain RAS, which scales the rows to their totals and then the columns.

        new pull(j) = target(j) / the sum of rows(i) / reach(i) over the rows that lead to j

    A round costs little, and it corrects the rarest states, which count for almost nothing in Newton's objective.
    """
    return target / (_down_columns(rows / _reach(pull)) + _EMPTY)


def _newton(rows: Floats, target: Floats, pull: Floats) -> Floats:
    """Improve a guess at `pull` until the fitted column totals meet `target`, by Newton's method on log pull.

    A column's pull is its factor in RAS, and a row's reach is the total pull of the columns that it leads to. `rows`
    has the shape (matrices, 2**n), and `target` and `pull` have one more column, for death. The method minimises
    sum(rows * log(reach)) - sum(target * log(pull)),  so each step solves  Hessian * step = target - fitted,  where

        Hessian(j, k) = (fitted(j) if j is k) - pull(j) * pull(k) * the sum of curvature over the rows that lead to both
        curvature(i) = rows(i) / reach(i)**2

    A matrix that does not converge is given back with the pulls that it had reached.
    """
    solve = _dense_step if target.shape[1] <= _DENSE_UP_TO else _iterative_step
    solved = pull.copy()
    allowed_miss = _AIM * target
    # An empty column has no pull, so its row of the Hessian would be all zeros. It gets a 1 on the diagonal.
    if_empty = np.where(target == 0, 1.0, 0.0)
    working: Ints = np.arange(len(rows))  # the matrices that are still being worked on, by their places in `solved`
    # Rounds of plain RAS bring the guess within reach of Newton's method, and correct the rarest states.
    for _ in range(_OPENING_SWEEPS):
        pull = _sweep(rows, target, pull)
    for _ in range(_MOST_STEPS):
        pull = _sweep(rows, target, pull)
        reach = _reach(pull)
        row_factor = rows / reach
        fitted = pull * _down_columns(row_factor)
        residual = target - fitted

        unmet = (np.abs(residual) > allowed_miss).any(axis=1)
        if 2 * np.count_nonzero(unmet) <= len(unmet):  # setting the finished aside pays only once half are finished
            solved[working] = pull
            working = working[unmet]
            if not len(working):
                return solved
            rows, target = rows[unmet], target[unmet]
            allowed_miss, if_empty = allowed_miss[unmet], if_empty[unmet]
            pull, reach, row_factor = pull[unmet], reach[unmet], row_factor[unmet]
            fitted, residual = fitted[unmet], residual[unmet]

        curvature = row_factor / reach
        # Scaling every pull alike changes no flow, so the Hessian would be singular without the ridge.
        diagonal = fitted * (1 + _RIDGE) + if_empty
        step = solve(pull, curvature, diagonal, residual)
        is_safe = np.abs(step).max() < _SAFE_STEP
        # A long step may overshoot, and is then shortened until the objective does not rise.
        if not is_safe:
            step = _descent(rows, target, pull, reach, step)
        pull = pull * np.exp(step)
    solved[working] = pull
    return solved


def _dense_step(pull: Floats, curvature: Floats, diagonal: Floats, residual: Floats) -> Floats:
    """Give Newton's step in log pull, by forming the Hessian and solving  Hessian * step = residual  outright.

        Hessian(j, k) = (diagonal(j) if j is k) - pull(j) * pull(k) * shared(j, k)

    Here shared(j, k) is the sum of `curvature` over the rows that lead to both columns. Each equation is first divided
    by its `diagonal`, so that rare and common states are on one scale.
    """
    size = pull.shape[1]
    hessian = _down_columns(curvature)[:, _common_rows(size)] * pull[:, :, None] * pull[:, None, :]
    hessian /= -diagonal[:, :, None]
    main_diagonal = hessian.reshape(len(pull), -1)[:, :: size + 1]  # a view
    main_diagonal += 1
    scaled_residual = residual / diagonal
    return np.linalg.solve(hessian, scaled_residual[:, :, None])[:, :, 0]


@cache
def _common_rows(size: int) -> np.ndarray:
    """For each pair of `size` columns, give the state that has just the conditions that the two share.

    The rows that lead to both columns are the rows that lead to that state. Death, the last column, is reached from
    every row, so it counts as the state with every condition.
    """
    fullest_state = size - 2
    masks = np.minimum(np.arange(size), fullest_state)
    return masks[:, None] & masks


def _iterative_step(pull: Floats, curvature: Floats, diagonal: Floats, residual: Floats) -> Floats:
    """Give Newton's step in log pull, by solving  Hessian * step = residual  roughly, with conjugate gradients.

    The Hessian's entry (j, k) is `diagonal` where j is k, less pull(j) * pull(k) * the sum of `curvature` over the rows
    that lead to both columns. It is never formed: only its product with a direction is needed. Its own diagonal is the
    preconditioner. `curvature` has the shape (matrices, 2**n), and the other arrays have one more column, for death.
    """
    hessian_diagonal = diagonal - pull * pull * _down_columns(curvature)
    preconditioner = 1 / np.maximum(hessian_diagonal, _RIDGE * diagonal + _EMPTY)
    step = np.zeros_like(pull)
    direction = residual * preconditioner
    squared_residual = np.vecdot(residual, direction)
    small_enough = np.maximum(squared_residual * _ROUGHLY, diagonal.sum(axis=1) * _NOISE)
    for _ in range(_MOST_GRADIENTS):
        reach_change = _along_rows(pull * direction)
        hessian_times_direction = diagonal * direction - pull * _down_columns(curvature * reach_change)
        bend = np.vecdot(direction, hessian_times_direction)  # the objective's second derivative along the direction
        curves_up = bend > 0
        improvable = (squared_residual > small_enough) & curves_up
        length = np.where(improvable, squared_residual / bend, 0)[:, None]
        step += length * direction

        residual = residual - length * hessian_times_direction
        preconditioned = residual * preconditioner
        previous_squared_residual = squared_residual
        squared_residual = np.vecdot(residual, preconditioned)
        if not ((squared_residual > small_enough) & curves_up).any():
            break
        carried_over = squared_residual / (previous_squared_residual + _EMPTY)
        direction = preconditioned + carried_over[:, None] * direction
    return step


def _descent(rows: Floats, target: Floats, pull: Floats, reach: Floats, step: Floats) -> Floats:
    """Shorten each matrix's Newton `step` in log pull, until taking it no longer raises the objective.

        rise in the objective = sum(rows * log(new reach / reach)) - sum(target * step)

    `rows` and `target` are the row and column totals to meet. `pull` is each column's factor, and `reach` is each row's
    sum of pull over the columns that it leads to.
    """
    total = target.sum(axis=1)
    # Adding one number to every log pull changes no flow, so the step is centred before its size is limited.
    mean_step = np.vecdot(step, target) / total
    step = step - mean_step[:, None]
    step = np.minimum(np.maximum(step, -_LONGEST_STEP), _LONGEST_STEP)
    for _ in range(_MOST_SHORTENINGS):
        new_reach = _reach(pull * np.exp(step))
        rise = np.vecdot(rows, np.log(new_reach / reach)) - np.vecdot(target, step)
        overshoots = rise > _ROUNDING * total
        if not overshoots.any():
            break
        step[overshoots] /= _SHORTENING
    return step
