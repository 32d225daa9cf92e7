"""Which observed figures to hide in one sex and age group, so that no small one can be worked back from the rest.

Each figure is judged by its own people. The most useful are settled first, and the others must then fit around them:
each condition's prevalence for everybody, then in each subgroup, then the states for everybody, then in subgroups.
"""

from itertools import permutations

import numpy as np

from chronic_db.states import Flags, Ints

_SOLVED = 1 - 1e-9  # the leverage of a cell that the known sums fix


def hidden_in_group(counts: Ints, has: Flags, threshold: int) -> tuple[Flags, Flags]:
    """Choose the conditions (chains, n) and the states (chains, states) to hide in one sex and age group.

    A state is a combination of the n conditions. The first chain is everybody, and each other is a subgroup. `counts`
    are respondents by chain and state, and `has` (states, n) says which conditions a state has. No count under
    `threshold` may be shown or be worked back from what is shown.
    """
    parts = np.vstack([counts[1:], counts[0] - counts[1:].sum(axis=0)])  # the last is the people in no subgroup
    of_all = _small_conditions(counts[0], has, threshold)
    of_parts = np.array([_small_conditions(row, has, threshold) for row in parts]) | of_all
    # The parts add up to everybody, so one part's hidden figure could be found by subtracting the others.
    for bit, has_it in enumerate(has.T):
        with_and_without = np.array([parts @ has_it, parts @ ~has_it])
        of_parts[:, bit] = hidden_states(with_and_without, threshold, already=of_parts[:, bit])
    # Each prevalence that is still shown tells a reader one sum over the states.
    states_of_all = hidden_states(counts[:1], threshold, [has[:, ~of_all]])
    states_of_parts = hidden_states(parts, threshold, [has[:, ~row] for row in of_parts], states_of_all)
    subgroups = len(counts) - 1
    return np.vstack([of_all, of_parts[:subgroups]]), np.vstack([states_of_all, *[states_of_parts] * subgroups])


def _is_small(people: Ints, threshold: int) -> Flags:
    return (people > 0) & (people < threshold)


def _small_conditions(counts: Ints, has: Flags, threshold: int) -> Flags:
    """Mark each condition whose prevalence would give away a small count.

    That is so if few have it, or few do not. It is also so if all who have it have another condition too, and the two
    counts differ by few.
    """
    small = _is_small(counts @ has, threshold) | _is_small(counts @ ~has, threshold)
    for inner, outer in permutations(range(has.shape[1]), 2):
        nested = counts @ has[:, inner] > 0 and counts @ (has[:, inner] & ~has[:, outer]) == 0
        if nested and not small[outer] and _is_small(counts @ (has[:, outer] & ~has[:, inner]), threshold):
            small[inner] = True
    return small


def hidden_states(
    counts: Ints, threshold: int, known: list[Flags] | None = None, already: Flags | bool = False
) -> Flags:
    """Mark the columns of `counts` (rows, columns) to hide. A column is hidden in every row or in none.

    Those with a count from 1 to `threshold` - 1 are hidden, and so are those marked in `already`. A reader knows each
    row's total, and its sum over each set of columns in `known` (for each row: columns, sets). The hidden cells of any
    such sum must hold nobody or at least `threshold` people, and the sums together must fix none of them. Empty cells
    are hidden with them, so that a reader cannot tell where those people are.
    """
    hidden = np.array(_is_small(counts, threshold).any(axis=0) | already)
    everything = np.ones((counts.shape[1], 1), bool)
    sums = [np.hstack([everything, sets, ~sets]) for sets in known] if known else [everything] * len(counts)
    while not hidden.all():
        exposed = [
            (row, among) for row, sets in zip(counts, sums) if (among := _exposed(row, hidden, sets, threshold)).any()
        ]
        if not exposed:
            return hidden | (hidden.any() & (counts == 0).all(axis=0))
        row, among = exposed[0]
        # Hide the smallest cell with people in it that could help. If there is none, only hiding everything is safe.
        visible = np.where(among & ~hidden, row, 0)
        if visible.any():
            hidden[np.argmin(np.where(visible > 0, visible, np.inf))] = True
        else:
            hidden[:] = True
    return hidden


def _exposed(row: Ints, hidden: Flags, sums: Flags, threshold: int) -> Flags:
    """Find where one row's hidden cells could be worked back, and give the columns among which another must be hidden.

    A known sum exposes them if its hidden cells hold only a few people. The sums together expose a cell if they fix its
    value, which shows as a leverage of 1 in their equations. A safe row gives no columns.
    """
    too_few = _is_small((row * hidden) @ sums, threshold)
    if too_few.any():
        return sums[:, np.argmax(too_few)]
    equations = sums[hidden & (row > 0)].astype(float)
    leverage = np.einsum("ij,ji->i", equations, np.linalg.pinv(equations))
    return np.full(len(row), (leverage > _SOLVED).any())
