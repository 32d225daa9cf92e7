"""The terms of the prevalence surface, and the prior on each. docs/method.md has the model in words.

    logit p(sex, age, time) = level(age) + sex * gap(age) + time * trend(sex, age)
                              + bends(time, sex, age) + turns(time, age)

Every term is a curve in age, times 1 or sex (±1/2), times a curve in time. A survey also has a level for each break in
its question and an effect for each wave, which describe the survey and not the population.
"""

from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from chronic_db.states import Flags, Floats, Ints

_CENTRE_AGE, _AGE_UNIT = 60, 20  # the polynomials in age are in units of 20 years from 60
_POLYNOMIALS = 3  # a parabola: on the logit scale, most conditions' prevalence is nearly one
_KNOTS = 24
_WIGGLES = 10  # the smoothest departures from a parabola, which resolve about six years of age
_AGE_CURVES = _POLYNOMIALS + _WIGGLES
_CONSTANT, _LINE, _BEND, _TWIST = range(4)  # the curves in time: its powers, in decades. Any turns follow.
_TURNS_WITH_WIGGLES = 2  # the broadest turns, which alone may differ by age in more than a parabola
_MOST_TURNS = 16  # curves in time: with yearly waves, they resolve about three years in twenty

# The standard deviations, in logits, that each block's prior may have. The data weigh them; see surface.learn_widths.
WIDTHS = {
    "level": (1.0,),
    "level_wiggle": (0.01, 0.03, 0.1, 0.3, 1.0),
    "gap_wiggle": (0.005, 0.015, 0.05, 0.15, 0.5),
    "trend": (0.05, 0.1, 0.2, 0.4, 0.8),  # a decade. Diabetes in Denmark, a steep rise, has 0.7.
    "trend_shape": (0.0125, 0.025, 0.05, 0.1, 0.2, 0.4),
    "trend_wiggle": (0.001, 0.003, 0.01, 0.03, 0.1),
    "bend": (0.003, 0.01, 0.03, 0.1, 0.3),
    "turn": (1e-4, 0.003, 0.01, 0.03, 0.1, 0.3, 1.0),  # the first stands for none
    "break": (2.0,),
    "wave": (0.005, 0.01, 0.02, 0.04, 0.08, 0.16),
    # A subgroup's departures from everybody: see borrowing.py.
    "own_level": (0.0125, 0.025, 0.05, 0.1, 0.2, 0.4, 0.8, 1.6, 3.2),
    "own_age": (0.0125, 0.025, 0.05, 0.1, 0.2, 0.4, 0.8, 1.6),
    "own_sex": (0.0125, 0.025, 0.05, 0.1, 0.2, 0.4, 0.8, 1.6),
    "own_wiggle": (0.005, 0.015, 0.05, 0.15, 0.5),
    "own_trend": (0.0125, 0.025, 0.05, 0.1, 0.2, 0.4, 0.8),
    "own_bend": (0.003, 0.01, 0.03, 0.1, 0.3),
    "own_break": (0.01, 0.03, 0.1, 0.3, 1.0),
    "own_wave": (0.005, 0.01, 0.02, 0.04, 0.08, 0.16),
}
BLOCKS = tuple(WIDTHS)
OVER_TIME = ("trend", "trend_shape", "trend_wiggle", "bend", "turn")


class _Term(NamedTuple):
    block: str
    of_age: int
    by_sex: bool
    of_time: int
    scale: float  # its prior's standard deviation, over the block's width


def _terms(turns: int) -> list[_Term]:
    def polynomial(block: str, by_sex: bool, of_time: int, *scales: float) -> list[_Term]:
        return [_Term(block, power, by_sex, of_time, scale) for power, scale in enumerate(scales) if scale]

    def wiggles(block: str, by_sex: bool, of_time: int, scale: float = 1) -> list[_Term]:
        return [_Term(block, curve, by_sex, of_time, scale) for curve in range(_POLYNOMIALS, _AGE_CURVES)]

    return [
        *polynomial("level", False, _CONSTANT, 10, 3, 1),  # wide enough for any real condition
        *polynomial("level", True, _CONSTANT, 2, 0.5, 0.2),
        *wiggles("level_wiggle", False, _CONSTANT),
        *wiggles("gap_wiggle", True, _CONSTANT),
        *polynomial("trend", False, _LINE, 1),
        *polynomial("trend_shape", False, _LINE, 0, 1, 0.5),  # each further power of age is expected to be half
        *polynomial("trend_shape", True, _LINE, 1, 0.5, 0.25),
        *wiggles("trend_wiggle", False, _LINE),
        *wiggles("trend_wiggle", True, _LINE),
        *polynomial("bend", False, _BEND, 1, 0.5, 0.25),
        *polynomial("bend", True, _BEND, 0.5),
        *polynomial("bend", False, _TWIST, 1, 0.5),
        *(term for turn in range(turns) for term in polynomial("turn", False, _TWIST + 1 + turn, 1, 0.5, 0.25)),
        *(
            term
            for turn in range(min(turns, _TURNS_WITH_WIGGLES))
            for term in wiggles("turn", False, _TWIST + 1 + turn, 0.25)
        ),
    ]


def _powers_and_knots(ages: Floats, youngest: float, oldest: float) -> Floats:
    """A quadratic spline in its plainest form: 1, x, x**2, and (x - knot)**2 past each knot."""
    x = (np.clip(ages, youngest, oldest)[..., None] - _CENTRE_AGE) / _AGE_UNIT
    knots = (np.linspace(youngest, oldest, _KNOTS + 2)[1:-1] - _CENTRE_AGE) / _AGE_UNIT
    return np.concatenate([x ** np.arange(_POLYNOMIALS), np.maximum(x - knots, 0) ** 2], axis=-1)


@dataclass(frozen=True)
class Terms:
    """The terms in sex, age and time from which one study's surfaces are built.

    Outside the study's ages the surface is level in age. Outside its times, it runs straight on.
    """

    youngest: float
    oldest: float
    waves: Floats  # their times, in order
    to_curves: Floats  # (powers and knots, curves in age)
    turns: Floats  # (waves, curves in time)

    @cached_property
    def _table(self) -> _Term:
        """Each field of every term, as an array."""
        return _Term(*map(np.array, zip(*_terms(self.turns.shape[1]))))  # type: ignore[arg-type]

    @property
    def count(self) -> int:
        """The coefficients of the surface itself. Those of breaks and waves follow."""
        return np.size(self._table.scale)

    @property
    def is_trend(self) -> Flags:
        return np.equal(self._table.of_time, _LINE)

    @property
    def middle(self) -> float:
        return float(self.waves[0] + self.waves[-1]) / 2

    def blocks_and_scales(self, breaks: int, waves: int) -> tuple[Ints, Floats]:
        """Give, for every coefficient, the place of its block in BLOCKS and its scale."""
        blocks = [*self._table.block, *["break"] * breaks, *["wave"] * waves]
        return np.array([BLOCKS.index(block) for block in blocks]), np.append(
            self._table.scale, np.ones(breaks + waves)
        )

    def _of_age(self, ages: Floats) -> Floats:
        return _powers_and_knots(ages, self.youngest, self.oldest) @ self.to_curves

    def _of_time(self, times: Floats) -> Floats:
        """The bends are Legendre's polynomials over the waves, so that they leave the mean trend to the line."""
        half = np.ptp(self.waves) / 20
        decades = (times - self.middle) / 10
        inside = np.clip(decades, -half, half)
        bend = (inside**2 - half**2 / 3) / 2 + inside * (decades - inside)
        twist = inside**3 - 0.6 * half**2 * inside + (3 * inside**2 - 0.6 * half**2) * (decades - inside)
        turns = [np.interp(times, self.waves, turn) for turn in self.turns.T]
        return np.stack([np.ones_like(decades), decades, bend, twist / 2, *turns], axis=-1)

    def design(self, female: Floats, ages: Floats, times: Floats) -> Floats:
        """Each term at some rows. Shape (rows, count)."""
        sex = np.where(self._table.by_sex, female[:, None] - 0.5, 1)
        return self._of_age(ages)[:, self._table.of_age] * sex * self._of_time(times)[:, self._table.of_time]

    def logits(self, coefficients: Floats, female: bool, ages: Floats, times: Floats) -> Floats:
        """From coefficients (n, count), at every age in every time. Shape (ages, times, n)."""
        table = self._table
        of_age, of_time = self._of_age(ages), self._of_time(times)
        signed = coefficients * np.where(table.by_sex, female - 0.5, 1)
        # Each term is one curve in age times one in time, so the coefficients add up on a small grid of those pairs.
        on_grid = np.zeros((of_age.shape[1], of_time.shape[1], len(coefficients)))
        np.add.at(on_grid, (table.of_age, table.of_time), signed.T)
        return np.tensordot(of_age, of_time @ on_grid, 1)


def make_terms(youngest: float, oldest: float, waves: Floats, with_turns: bool) -> Terms:
    """Equal priors on the knots penalise the third derivative. The wiggles are that prior's principal components, less
    any part that is a parabola, scaled so that a width is the typical size of their sum."""
    ages = np.linspace(youngest, oldest, 4 * _KNOTS)
    powers, knots = np.split(_powers_and_knots(ages, youngest, oldest), [_POLYNOMIALS], axis=1)
    parabolic = np.linalg.lstsq(powers, knots)[0]
    _, sizes, components = np.linalg.svd(knots - powers @ parabolic, full_matrices=False)
    components = components[:_WIGGLES].T * np.sign(components[:_WIGGLES, 0]) * np.sqrt(len(ages) / (sizes**2).sum())
    wiggles = np.vstack([-parabolic @ components, components])
    to_curves = np.hstack([np.eye(len(wiggles), _POLYNOMIALS), wiggles])
    return Terms(youngest, oldest, waves, to_curves, _turns(waves) if with_turns else np.zeros((len(waves), 0)))


def _turns(waves: Floats) -> Floats:
    """The trend may take a random step at each wave but the first and last, whose variance goes with the time between
    waves. The turns are the principal components of that, less any straight line, scaled as the wiggles are."""
    steps = np.maximum(waves[:, None] - waves[1:-1], 0) * np.sqrt(waves[2:] - waves[:-2])
    line = np.column_stack([np.ones(len(waves)), waves - waves.mean()])
    components, sizes, _ = np.linalg.svd(steps - line @ np.linalg.lstsq(line, steps)[0], full_matrices=False)
    return (components * np.sign(components[0]) * sizes)[:, :_MOST_TURNS] * np.sqrt(len(waves) / (sizes**2).sum())
