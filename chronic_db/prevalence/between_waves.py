"""Prevalence at the times between waves.

The waves say what prevalence was at their own times. Between them, the plainest assumption is that onset changes
smoothly. Steady onset makes the cumulative hazard, -ln(1 - prevalence), grow in a straight line, while its logit bends
sharply wherever prevalence starts low. So it is the cumulative hazard that is put on a smooth curve through the waves.
"""

import numpy as np

from chronic_db.states import Floats


def spline_weights(knots: Floats, times: Floats) -> Floats:
    """Give the weights (times, knots) that turn values at three or more knots into a cubic spline's values at `times`.

    The spline has "not-a-knot" ends (de Boor, A Practical Guide to Splines, chapter 4), so up to four knots give one
    polynomial. Outside the knots it runs straight on.
    """
    scaled_knots = (knots - knots[0]) / np.ptp(knots)  # from 0 to 1
    scaled_times = (times - knots[0]) / np.ptp(knots)
    powers = np.arange(min(len(knots), 4))  # up to the cube
    joins = scaled_knots[2:-2]  # where one cubic gives way to the next

    def basis(x: Floats) -> Floats:
        """Evaluate the curves whose weighted sum is the spline: the powers of x, and (x - join)**3 past each join."""
        past_joins = np.maximum(x[:, None] - joins, 0)
        return np.column_stack([x[:, None] ** powers, past_joins**3])

    def basis_slopes(x: Floats) -> Floats:
        """Evaluate the derivative of each curve of `basis`."""
        past_joins = np.maximum(x[:, None] - joins, 0)
        of_powers = powers * x[:, None] ** np.maximum(powers - 1, 0)
        return np.column_stack([of_powers, 3 * past_joins**2])

    inside = np.clip(scaled_times, 0, 1)
    beyond = scaled_times - inside
    at_times = basis(inside) + beyond[:, None] * basis_slopes(inside)
    # The weights are at_times @ inverse(at_knots), since that inverse turns the values into the spline's coefficients.
    at_knots = basis(scaled_knots)
    return np.linalg.solve(at_knots.T, at_times.T).T
