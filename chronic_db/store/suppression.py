"""Which cells to hide, so that no small one can be worked back from the rest of its table."""

import numpy as np

from chronic_db.states import Flags, Ints


def hidden_states(counts: Ints, threshold: int) -> Flags:
    """The states to hide in one sex and age group, from respondents by subgroup and state.

    A state is hidden in every subgroup or none, so subgroups cannot be subtracted from their total. Shares add up to
    one, so in each subgroup the hidden states must hold nobody, or `threshold` people in two cells or more. Empty
    cells are hidden with them, so that a reader cannot tell where those people are.
    """
    hidden = np.array(((counts > 0) & (counts < threshold)).any(axis=0))
    while True:
        held = counts * hidden
        exposed = (held.sum(axis=1) > 0) & ((held.sum(axis=1) < threshold) | ((held > 0).sum(axis=1) < 2))
        if not exposed.any() or hidden.all():
            return hidden | (hidden.any() & (counts == 0).all(axis=0))
        visible = np.where(hidden, 0, counts[np.argmax(exposed)])
        if visible.any():
            hidden[np.argmin(np.where(visible > 0, visible, np.inf))] = True
        else:
            hidden[:] = True
