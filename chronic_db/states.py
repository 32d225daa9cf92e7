"""Arithmetic on living states. A state is a set of conditions held as a bit mask, and the last axis runs over masks."""

from functools import cache
from typing import Any

import numpy as np
from numpy.typing import NDArray

# The names are for readers. NumPy's own types cannot follow a dtype through ordinary arithmetic.
Floats = NDArray[Any]
Ints = NDArray[Any]
Flags = NDArray[Any]
Arrays = dict[str, NDArray[Any]]  # the columns of a table

_BLOCK = 32  # Sums take five conditions at a time, since one small matrix product beats five strided passes.


def condition_count(values: Floats) -> int:
    """Give the number of conditions, n, of an array over states, which is shaped (..., 2**n)."""
    return int(values.shape[-1]).bit_length() - 1


@cache
def bits(n: int) -> Floats:
    """Give a matrix that is 1 where the row's state has the column's condition, and otherwise 0. Shape (2**n, n)."""
    masks = np.arange(2**n)[:, None]
    has_condition = (masks >> np.arange(n)) & 1
    return has_condition.astype(float)


@cache
def containment(size: int) -> Floats:
    """Give a matrix that is 1 where the column's state has every condition of the row's. Shape (size, size)."""
    masks = np.arange(size)
    in_common = masks[:, None] & masks
    return (in_common == masks[:, None]).astype(float)


@cache
def _contained(size: int) -> Floats:
    """Give the transpose of `containment`: 1 where the row's state has every condition of the column's."""
    return np.ascontiguousarray(containment(size).T)


def subset_sums(values: Floats) -> Floats:
    """For each state, the sum over every state that it contains. Shape (..., 2**n)."""
    return _lattice_sums(values, upward=False)


def superset_sums(values: Floats) -> Floats:
    """For each state, the sum over every state that contains it. Shape (..., 2**n)."""
    return _lattice_sums(values, upward=True)


def _lattice_sums(values: Floats, upward: bool) -> Floats:
    """For each state, sum `values` over the states that contain it if `upward`, or else over those that it contains.

    That is a product with the containment matrix, which would be too large to make for many conditions. But the sum can
    be taken over a few conditions at a time. So the axis of states is cut into blocks of bits, lowest first, and each
    block is multiplied by a small containment matrix: the first block from the right, and the others from the left.
    """
    if upward:
        on_right, on_left = _contained, containment
    else:
        on_right, on_left = containment, _contained
    size = values.shape[-1]
    done = min(size, _BLOCK)  # the number of states of the conditions that have been summed over
    sums = values.reshape(-1, done) @ on_right(done)
    while done < size:
        block = min(size // done, _BLOCK)
        sums = on_left(block) @ sums.reshape(-1, block, done)
        done *= block
    return sums.reshape(values.shape)


def state_sums(start: Floats | float, terms: Floats) -> Floats:
    """For each state, add to `start` (...) the `terms` (..., n) of the conditions that it has. Shape (..., 2**n).

    This equals  start + terms @ bits(n).T.  For speed, the first and second halves of the conditions are summed apart,
    and each sum of one half is then added to each sum of the other.
    """
    n = terms.shape[-1]
    half = n // 2
    of_low_bits = np.asarray(start)[..., None] + terms[..., :half] @ bits(half).T
    of_high_bits = terms[..., half:] @ bits(n - half).T
    sums = of_high_bits[..., :, None] + of_low_bits[..., None, :]
    return sums.reshape(*of_low_bits.shape[:-1], 2**n)


def halves(values: Floats, bit: int) -> tuple[Floats, Floats]:
    """Split an array over states into the states without one condition, and the same states with it.

    Both are views, so writing to them changes `values`. In each, the axis of states becomes two axes: one for the bits
    above the condition's `bit`, and one for those below it.
    """
    split = values.reshape(*values.shape[:-1], -1, 2, 1 << bit)
    return split[..., 0, :], split[..., 1, :]


def ratio(top: Floats, bottom: Floats) -> Floats:
    """Divide `top` by `bottom`, giving 0 where `bottom` is 0."""
    if np.count_nonzero(bottom) == np.size(bottom):  # A plain division is several times quicker.
        return np.asarray(np.divide(top, bottom), float)
    out = np.zeros(np.broadcast_shapes(np.shape(top), np.shape(bottom)))
    return np.divide(top, bottom, out=out, where=bottom != 0)


def logit(chance: Floats) -> Floats:
    """Give the log odds of a chance: ln(chance / (1 - chance))."""
    return np.log(chance) - np.log1p(-chance)


def expit(logits: Floats) -> Floats:
    """Turn log odds into a chance: 1 / (1 + exp(-logits)), worked out so that it cannot overflow."""
    return np.exp(-np.logaddexp(0, -logits))


def shares(values: Floats) -> Floats:
    """Scale the last axis to sum to 1."""
    return ratio(values, values.sum(axis=-1, keepdims=True))


def select(columns: Arrays, chosen: Flags) -> Arrays:
    """Keep the `chosen` rows of a table that is held as a dictionary of columns."""
    return {key: values[chosen] for key, values in columns.items()}
