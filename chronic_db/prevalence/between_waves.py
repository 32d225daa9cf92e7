"""Prevalence at the times between waves.

The waves say what prevalence was at their own times. Between them, the plainest assumption is that onset changes
smoothly. Steady onset makes the cumulative hazard, -ln(1 - prevalence), grow in a straight line, while its logit bends
sharply wherever prevalence starts low. So it is the cumulative hazard that is put on a smooth curve through the waves.
"""

import numpy as np

from chronic_db.states import Floats


def spline_weights(knots: Floats, times: Floats) -> Floats:
    """Weights (times, knots) that give a cubic spline through values at three or more knots.

    It has "not-a-knot" ends (de Boor, A Practical Guide to Splines, chapter 4), so up to four knots give one
    polynomial. Outside the knots it runs straight on.
    """
    scaled, wanted = ((part - knots[0]) / np.ptp(knots) for part in (knots, times))
    inside = np.clip(wanted, 0, 1)
    powers, corners = np.arange(min(len(knots), 4)), scaled[2:-2]

    def values(x: Floats) -> Floats:
        return np.column_stack([x[:, None] ** powers, np.maximum(x[:, None] - corners, 0) ** 3])

    def slopes(x: Floats) -> Floats:
        of_powers = powers * x[:, None] ** np.maximum(powers - 1, 0)
        return np.column_stack([of_powers, 3 * np.maximum(x[:, None] - corners, 0) ** 2])

    at_times = values(inside) + (wanted - inside)[:, None] * slopes(inside)
    return np.linalg.solve(values(scaled).T, at_times.T).T
