"""Newton's method for a likelihood with a quadratic penalty: the one loop behind every regression here."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from chronic_db.states import Flags, Floats

_MOST_STEPS = 100
_MOST_HALVINGS = 30  # By then a step is a billionth of what it was.
_ROUNDING = 1e-12  # A fall in the objective of less than this share of it is only rounding.


@dataclass(frozen=True)
class Optimum:
    """Where Newton's method stopped. If several problems were solved together, the leading axes run over them."""

    coefficients: Floats  # (..., k)
    information: Floats  # (..., k, k), with the penalty: its inverse is the covariance
    converged: Flags  # (...): no caller may use coefficients without looking at this


def maximise(
    start: Floats,
    derivatives: Callable[[Floats], tuple[Floats, Floats]],
    penalty: Floats,
    tolerance: float,
    *,
    likelihood: Callable[[Floats], Floats] | None = None,
    centre: Floats | float = 0,
    bound: float = np.inf,
) -> Optimum:
    """Maximise  log likelihood(b) - sum(penalty * (b - centre)**2) / 2  over b (..., k), within ±bound.

    `derivatives` gives the log likelihood's gradient (..., k) and information (..., k, k). With the log `likelihood`
    (...) itself, a step is halved until it does not lower the objective. Without it, no coefficient moves by more than
    1 in a step. A problem has converged when no coefficient has moved by more than `tolerance`.
    """

    def objective(coefficients: Floats) -> Floats:
        assert likelihood
        return likelihood(coefficients) - (penalty * (coefficients - centre) ** 2).sum(axis=-1) / 2

    coefficients = start
    height = objective(start) if likelihood else np.zeros(())
    for _ in range(_MOST_STEPS):
        gradient, information = derivatives(coefficients)
        gradient = gradient - penalty * (coefficients - centre)
        information = information + penalty[..., None] * np.eye(start.shape[-1])
        step = np.linalg.solve(information, gradient[..., None])[..., 0]
        if likelihood:
            step, height = _halve_until_no_worse(objective, coefficients, step, height)
        else:
            largest_move = np.abs(step).max(axis=-1, keepdims=True)
            step = step / np.maximum(1, largest_move)
        before = coefficients
        coefficients = np.clip(before + step, -bound, bound)
        converged = np.abs(coefficients - before).max(axis=-1) < tolerance
        if converged.all():
            break
    return Optimum(coefficients, information, converged)


def _halve_until_no_worse(
    objective: Callable[[Floats], Floats], coefficients: Floats, step: Floats, height: Floats
) -> tuple[Floats, Floats]:
    """Halve each problem's step until it does not lower the objective, whose value before the step is `height`.

    Gives the shortened steps, and the objective's value after them.
    """
    lowest_allowed = height - _ROUNDING * np.abs(height)
    for _ in range(_MOST_HALVINGS):
        reached = objective(coefficients + step)
        worse = ~(reached >= lowest_allowed)  # Written this way round, NaN counts as worse.
        if not worse.any():
            break
        step = np.where(worse[..., None], step / 2, step)
    return step, reached
