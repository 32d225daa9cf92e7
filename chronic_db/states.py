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

_BLOCK = 32  # five bits at a time: one small matrix product beats five strided passes


def condition_count(values: Floats) -> int:
    """The n of an array shaped (..., 2**n)."""
    return int(values.shape[-1]).bit_length() - 1


@cache
def bits(n: int) -> Floats:
    """1 where a state has a condition. Shape (2**n, n)."""
    return ((np.arange(2**n)[:, None] >> np.arange(n)) & 1).astype(float)


@cache
def containment(size: int) -> Floats:
    """Give a matrix that is 1 where the column's state has every condition of the row's. Shape (size, size)."""
    masks = np.arange(size)
    return ((masks[:, None] & masks) == masks[:, None]).astype(float)


@cache
def _contained(size: int) -> Floats:
    return np.ascontiguousarray(containment(size).T)


def subset_sums(values: Floats) -> Floats:
    """For each state, the sum over every state that it contains. Shape (..., 2**n)."""
    return _lattice_sums(values, upward=False)


def superset_sums(values: Floats) -> Floats:
    """For each state, the sum over every state that contains it. Shape (..., 2**n)."""
    return _lattice_sums(values, upward=True)


def _lattice_sums(values: Floats, upward: bool) -> Floats:
    on_right, on_left = (_contained, containment) if upward else (containment, _contained)
    size = values.shape[-1]
    done = min(size, _BLOCK)
    sums = values.reshape(-1, done) @ on_right(done)
    while done < size:
        block = min(size // done, _BLOCK)
        sums = on_left(block) @ sums.reshape(-1, block, done)
        done *= block
    return sums.reshape(values.shape)


def state_sums(start: Floats | float, terms: Floats) -> Floats:
    """`start` (...) plus the `terms` (..., n) of each state's conditions. Shape (..., 2**n)."""
    n = terms.shape[-1]
    low = n // 2
    lower = np.asarray(start)[..., None] + terms[..., :low] @ bits(low).T
    upper = terms[..., low:] @ bits(n - low).T
    return (upper[..., :, None] + lower[..., None, :]).reshape(*lower.shape[:-1], 2**n)


def halves(values: Floats, bit: int) -> tuple[Floats, Floats]:
    """Views of the states without a condition, and of the same states with it."""
    split = values.reshape(*values.shape[:-1], -1, 2, 1 << bit)
    return split[..., 0, :], split[..., 1, :]


def ratio(top: Floats, bottom: Floats) -> Floats:
    """top / bottom, and 0 where bottom is 0."""
    out = np.zeros(np.broadcast_shapes(np.shape(top), np.shape(bottom)))
    return np.divide(top, bottom, out=out, where=bottom != 0)


def logit(chance: Floats) -> Floats:
    return np.log(chance) - np.log1p(-chance)


def expit(logits: Floats) -> Floats:
    """1 / (1 + exp(-logits)), without overflow."""
    return np.exp(-np.logaddexp(0, -logits))


def shares(values: Floats) -> Floats:
    """Scale the last axis to sum to 1."""
    return ratio(values, values.sum(axis=-1, keepdims=True))


def select(columns: Arrays, chosen: Flags) -> Arrays:
    """Some rows of a table."""
    return {key: values[chosen] for key, values in columns.items()}
