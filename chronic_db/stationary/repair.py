"""The least change to an age group's prevalence that lets irreversible flows reach it.

Least is meant in the Kullback-Leibler sense. The answer scales each state by the isotonic regression, over the lattice
of states, of the people who arrive over the people who are wanted. That regression is found by passing people between
pairs of states that differ by one condition, so that flows can reach the result even if the search stops early.
"""

import numpy as np

from chronic_db.states import Floats, condition_count, halves, ratio, shares, subset_sums, superset_sums

_MOST_SWEEPS = 400  # stopping early leaves a move that can be met, though it may not be the least
_SETTLED = 1e-9  # relative change in a sweep
# At the very edge of what can be reached, RAS has no finite solution. So this share of an easy target is mixed in.
_INSIDE = 1e-5


def nearest_reachable(rows: Floats, columns: Floats) -> Floats:
    """Give the column totals nearest to `columns` that the people in `rows` can reach without losing a condition.

    The result has as many people as `columns`, and whoever is left over in `rows` dies. Shapes (matrices, 2**n).
    """
    total = columns.sum(axis=1, keepdims=True)
    # People are given conditions until they are as near to the wanted mix as can be, and the survivors are then chosen.
    nearest = _cap(_supply(rows, columns), columns)
    # An easy target is what comes of sharing each row among the states that contain it, in proportion to `columns`.
    row_factor = ratio(rows, superset_sums(columns))
    arrivals = columns * subset_sums(row_factor)
    easy = shares(arrivals) * total
    # RAS has no finite factors at the very edge of what can be reached, so a trace of the easy target is mixed in.
    return (1 - _INSIDE) * nearest + _INSIDE * easy


def _supply(rows: Floats, columns: Floats) -> Floats:
    """Give people in `rows` more conditions, until they are as nearly in proportion to `columns` as they can be.

    Each sweep visits every pair of states that differ by one condition, and passes people between the two until they
    are in the wanted ratio. People can be passed back, but never more of them than that pair has passed forward.
    """
    people = rows.copy()
    pairs_by_condition = []
    for bit in range(condition_count(rows)):
        without, with_it = halves(people, bit)  # views, so changing them changes `people`
        wanted_without, wanted_with = halves(columns, bit)
        wanted_share = ratio(wanted_with, wanted_without + wanted_with)
        passed = np.zeros_like(wanted_share)
        pairs_by_condition.append((without, with_it, wanted_share, passed))
    for _ in range(_MOST_SWEEPS):
        before = people.copy()
        for without, with_it, wanted_share, passed in pairs_by_condition:
            shortfall = (without + with_it) * wanted_share - with_it
            change = np.maximum(shortfall, -passed)
            passed += change
            without -= change
            with_it += change
        if (np.abs(people - before) <= _SETTLED * people).all():
            break
    return np.maximum(people, 0)


def _cap(supply: Floats, columns: Floats) -> Floats:
    """Choose as many survivors from `supply` as there are people in `columns`, as nearly in its proportions as may be.

        survivors = min(supply, level * columns)

    A state whose supply is short keeps all of it. The level rises from 1 until the other states make up the total.
    """
    total = columns.sum(axis=1, keepdims=True)
    level = np.ones_like(total)
    for _ in range(columns.shape[1]):  # a further round is needed only if one more state has fallen short
        short = supply < level * columns
        supplied_by_short = np.where(short, supply, 0).sum(axis=1, keepdims=True)
        wanted_of_others = np.where(short, 0, columns).sum(axis=1, keepdims=True)
        needed_level = ratio(total - supplied_by_short, wanted_of_others)
        if (needed_level <= level).all():
            break
        level = np.maximum(level, needed_level)
    return np.minimum(supply, level * columns)
