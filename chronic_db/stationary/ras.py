"""RAS (biproportional fitting) over irreversible states, for many matrices at once.

The fitted flow from state i to a state j that contains it is rows[i] * pull[j] / (reach[i] + death_pull), where
reach[i] sums pull over every state that contains i. Rows are therefore met by construction. Newton's method on
log pull meets the columns: it minimises the convex function sum(rows * log(reach)) - sum(columns * log(pull)).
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
_EMPTY = 1e-300  # stands for zero below a fraction line
_LEAST_RISE = 0.1  # of its prevalence: the onset first guessed for a condition that does not rise
_GUESS_RANGE = 1e-9, 1e3  # of the odds first guessed
_ROUGHLY = 1e-4  # conjugate gradients stop when the squared residual has fallen to this share
_NOISE = 1e-31  # ... or to this share of the flows, which is a double's precision squared
_MOST_GRADIENTS = 200
_MOST_SHORTENINGS = 12  # each to a third
_ROUNDING = 1e-14  # of the flows: a smaller rise in the objective is no rise


@dataclass(frozen=True)
class RasFactors:
    """The scaled matrices, as factors."""

    pull: Floats  # (matrices, 2**n)
    death_pull: Floats  # (matrices,)
    error: Floats  # (matrices,): the largest relative miss of any margin

    @property
    def met(self) -> Flags:
        return self.error <= TOLERANCE


def ras(rows: Floats, columns: Floats, deaths: Floats) -> RasFactors:
    """Fit flows from `rows` to `columns` (matrices, 2**n) and to `deaths` (matrices,). Check `met` before using one."""
    wanted = np.concatenate([columns, deaths[:, None]], axis=1)
    with np.errstate(all="ignore"):
        target = wanted * (rows.sum(axis=1) / wanted.sum(axis=1))[:, None]
        pull = _first_guess(rows, target)
        hopeful = np.flatnonzero(_may_be_solvable(rows, target))
        pull[hopeful] = _newton(rows[hopeful], target[hopeful], pull[hopeful])
        reach = _reach(pull)
        error = _worst_miss(pull * _down_columns(rows / reach), wanted)
    stranded = ((reach <= _EMPTY) & (rows > 0)).any(axis=1)
    return RasFactors(pull[:, :-1], pull[:, -1], np.where(stranded | np.isnan(error), np.inf, error))


@cache
def _pattern(size: int) -> Floats:
    """Admissible flows from living states, with death as the last column."""
    return np.column_stack([containment(size), np.ones(size)])


def _along_rows(values: Floats) -> Floats:
    """For each row, the sum of a column quantity over the row's admissible cells."""
    if values.shape[1] <= _DENSE_UP_TO:
        return values @ _pattern(values.shape[1] - 1).T
    return superset_sums(values[:, :-1]) + values[:, -1:]


def _down_columns(values: Floats) -> Floats:
    """For each column, the sum of a row quantity over the column's admissible cells."""
    if values.shape[1] < _DENSE_UP_TO:
        return values @ _pattern(values.shape[1])
    sums = subset_sums(values)
    return np.concatenate([sums, sums[:, -1:]], axis=1)


def _reach(pull: Floats) -> Floats:
    return np.maximum(_along_rows(pull), _EMPTY)


def _worst_miss(fitted: Floats, target: Floats) -> Floats:
    return (np.abs(fitted - target) / (target + _EMPTY)).max(axis=1)


def _first_guess(rows: Floats, target: Floats) -> Floats:
    """Independent onsets, each at the rate that its own prevalence suggests."""
    has = bits(condition_count(rows))
    living = target[:, :-1].sum(axis=1, keepdims=True) + _EMPTY
    before, after = rows @ has / rows.sum(axis=1, keepdims=True), target[:, :-1] @ has / living
    odds = np.clip(np.maximum(after - before, _LEAST_RISE * after) / (1 + 1 / _GUESS_RANGE[1] - after), *_GUESS_RANGE)
    death = np.clip(target[:, -1:] / living, _GUESS_RANGE[0], 1 / _GUESS_RANGE[0])
    return np.concatenate([np.exp(state_sums(0.0, np.log(odds))), death], axis=1) * (target > 0)


def _may_be_solvable(rows: Floats, target: Floats) -> Flags:
    """Necessary conditions that are cheap to test: they spare Newton most hopeless problems."""
    gain = target[:, :-1] - rows * (1 + TOLERANCE)
    too_few_leave = (subset_sums(gain) > 0).any(axis=1)
    too_many_leave = (_along_rows(target) < superset_sums(rows) * (1 - TOLERANCE)).any(axis=1)
    return np.logical_not(too_few_leave | too_many_leave)


def _sweep(rows: Floats, target: Floats, pull: Floats) -> Floats:
    """One round of plain RAS. It costs little, and brings home the rarest states, which the objective hardly feels."""
    return target / (_down_columns(rows / _reach(pull)) + _EMPTY)


def _newton(rows: Floats, target: Floats, pull: Floats) -> Floats:
    solve = _dense_step if target.shape[1] <= _DENSE_UP_TO else _iterative_step
    solved, aim, empty = pull.copy(), _AIM * target, target == 0
    place: Ints = np.arange(len(rows))
    for _ in range(_OPENING_SWEEPS):
        pull = _sweep(rows, target, pull)
    for _ in range(_MOST_STEPS):
        pull = _sweep(rows, target, pull)
        reach = _reach(pull)
        scale = rows / reach
        fitted = pull * _down_columns(scale)
        residual = target - fitted
        going = (np.abs(residual) > aim).any(axis=1)
        if 2 * np.count_nonzero(going) <= len(going):  # setting the finished aside is worth it only in bulk
            solved[place] = pull
            parts: list[Floats] = [place, rows, target, aim, empty, pull, reach, scale, fitted, residual]
            place, rows, target, aim, empty, pull, reach, scale, fitted, residual = (part[going] for part in parts)
            if not len(place):
                return solved
        step = solve(pull, scale / reach, fitted * (1 + _RIDGE) + empty, residual)
        pull = pull * np.exp(step if np.abs(step).max() < _SAFE_STEP else _descent(rows, target, pull, reach, step))
    solved[place] = pull
    return solved


def _dense_step(pull: Floats, curvature: Floats, diagonal: Floats, residual: Floats) -> Floats:
    """Solve the Newton equations outright. Two columns meet in the rows that both contain."""
    size = pull.shape[1]
    hessian = _down_columns(curvature)[:, _common_rows(size)] * pull[:, :, None] * pull[:, None, :]
    hessian /= -diagonal[:, :, None]
    hessian.reshape(len(pull), -1)[:, :: size + 1] += 1
    return np.linalg.solve(hessian, (residual / diagonal)[:, :, None])[:, :, 0]


@cache
def _common_rows(size: int) -> np.ndarray:
    masks = np.minimum(np.arange(size), size - 2)  # death is reached from every row, as the fullest state is
    return masks[:, None] & masks


def _iterative_step(pull: Floats, curvature: Floats, diagonal: Floats, residual: Floats) -> Floats:
    """Solve the Newton equations roughly, by conjugate gradients with the Hessian's diagonal as preconditioner."""
    inverse = 1 / np.maximum(diagonal - pull * pull * _down_columns(curvature), _RIDGE * diagonal + _EMPTY)
    step = np.zeros_like(pull)
    direction = residual * inverse
    size = np.vecdot(residual, direction)
    enough = np.maximum(size * _ROUGHLY, diagonal.sum(axis=1) * _NOISE)
    for _ in range(_MOST_GRADIENTS):
        bent = diagonal * direction - pull * _down_columns(curvature * _along_rows(pull * direction))
        bend = np.vecdot(direction, bent)
        length = np.where((size > enough) & (bend > 0), size / bend, 0)[:, None]
        step += length * direction
        residual = residual - length * bent
        preconditioned = residual * inverse
        size, previous = np.vecdot(residual, preconditioned), size
        if not ((size > enough) & (bend > 0)).any():
            break
        direction = preconditioned + (size / (previous + _EMPTY))[:, None] * direction
    return step


def _descent(rows: Floats, target: Floats, pull: Floats, reach: Floats, step: Floats) -> Floats:
    """As much of the step as lowers the objective."""
    total = target.sum(axis=1)
    step = step - (np.vecdot(step, target) / total)[:, None]
    step = np.minimum(np.maximum(step, -_LONGEST_STEP), _LONGEST_STEP)
    for _ in range(_MOST_SHORTENINGS):
        worse = (
            np.vecdot(rows, np.log(_reach(pull * np.exp(step)) / reach)) - np.vecdot(target, step) > _ROUNDING * total
        )
        if not worse.any():
            break
        step[worse] /= 3
    return step
