"""The terms of the prevalence surface, and the prior on each. docs/method.md has the model in words.

    logit p(sex, age, time) = level(age) + sex * gap(age) + time * trend(sex, age)
                              + bends(time, sex, age) + turns(time, age)

Every term is a curve in age, times 1 or sex (±1/2), times a curve in time. A survey also has a level for each break in
its question and an effect for each wave, which describe the survey and not the population.

The curves in age are a parabola and some "wiggles", which are smooth departures from it. The curves in time are a
constant, a line, a "bend" (quadratic), a "twist" (cubic) and any "turns", which let the trend change at each wave.
Terms of one kind make a block, whose priors share one width.
"""

from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from chronic_db.states import Flags, Floats, Ints

_CENTRE_AGE, _AGE_UNIT = 60, 20  # the polynomials in age are in units of 20 years from 60
_POLYNOMIALS = 3  # a parabola: on the logit scale, most conditions' prevalence is nearly one
_KNOTS = 24  # of the spline in age from which the wiggles are made
_AGES_PER_KNOT = 4  # on the grid over which the wiggles are found
_WIGGLES = 10  # the smoothest departures from a parabola, which resolve about six years of age
_AGE_CURVES = _POLYNOMIALS + _WIGGLES
_CONSTANT, _LINE, _BEND, _TWIST, _FIRST_TURN = range(5)  # places among the curves in time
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
OVER_TIME = ("trend", "trend_shape", "trend_wiggle", "bend", "turn")  # the blocks by which everybody's surface changes


class _Term(NamedTuple):
    """One term of the regression: a curve in age, times a curve in time, and perhaps times sex."""

    block: str
    of_age: int  # which curve in age: the powers come first, and then the wiggles
    by_sex: bool
    of_time: int  # which curve in time
    scale: float  # its prior's standard deviation, over the block's width


class _TermColumns(NamedTuple):
    """The fields of `_Term`, each as an array over all the terms."""

    block: np.ndarray
    of_age: Ints
    by_sex: Flags
    of_time: Ints
    scale: Floats


def _polynomial(block: str, of_time: int, scales: tuple[float, ...], by_sex: bool = False) -> list[_Term]:
    """Make a term for each power of age, from 0 up. `scales` has their priors' scales, and 0 skips a power.

    Each term belongs to `block`, and is multiplied by the curve in time numbered `of_time`, and by sex if `by_sex`.
    """
    return [_Term(block, power, by_sex, of_time, scale) for power, scale in enumerate(scales) if scale]


def _wiggles(block: str, of_time: int, scale: float = 1, by_sex: bool = False) -> list[_Term]:
    """Make a term for each wiggle, which is a smooth departure from a parabola in age. All have the same prior."""
    return [_Term(block, curve, by_sex, of_time, scale) for curve in range(_POLYNOMIALS, _AGE_CURVES)]


def _list_terms(turns: int) -> list[_Term]:
    """List the terms of a surface that has so many turns in time, in the order of its coefficients.

    The surface is the log odds of prevalence. Each term is a curve in age (a power, or a smooth wiggle) times a curve
    in time: a constant, a line, a quadratic bend, a cubic twist, or a turn, which lets the trend change at each wave.
    The first argument names a block, whose terms share a prior width, and `scales` multiply that width.
    """
    terms = [
        *_polynomial("level", _CONSTANT, scales=(10, 3, 1)),  # wide enough for any real condition
        *_polynomial("level", _CONSTANT, scales=(2, 0.5, 0.2), by_sex=True),
        *_wiggles("level_wiggle", _CONSTANT),
        *_wiggles("gap_wiggle", _CONSTANT, by_sex=True),
        *_polynomial("trend", _LINE, scales=(1,)),
        *_polynomial("trend_shape", _LINE, scales=(0, 1, 0.5)),  # each further power of age is expected to be half
        *_polynomial("trend_shape", _LINE, scales=(1, 0.5, 0.25), by_sex=True),
        *_wiggles("trend_wiggle", _LINE),
        *_wiggles("trend_wiggle", _LINE, by_sex=True),
        *_polynomial("bend", _BEND, scales=(1, 0.5, 0.25)),
        *_polynomial("bend", _BEND, scales=(0.5,), by_sex=True),
        *_polynomial("bend", _TWIST, scales=(1, 0.5)),
    ]
    for turn in range(turns):
        terms += _polynomial("turn", _FIRST_TURN + turn, scales=(1, 0.5, 0.25))
    for turn in range(min(turns, _TURNS_WITH_WIGGLES)):
        terms += _wiggles("turn", _FIRST_TURN + turn, scale=0.25)
    return terms


def _powers_and_knots(ages: Floats, youngest: float, oldest: float) -> Floats:
    """Give the plainest basis of a quadratic spline in scaled age x: 1, x, x**2, and (x - knot)**2 past each knot.

    The knots lie evenly between `youngest` and `oldest`, and ages outside those are taken as the nearer of them.
    """
    x = (np.clip(ages, youngest, oldest)[..., None] - _CENTRE_AGE) / _AGE_UNIT
    knot_ages = np.linspace(youngest, oldest, _KNOTS + 2)[1:-1]
    knots = (knot_ages - _CENTRE_AGE) / _AGE_UNIT
    powers = x ** np.arange(_POLYNOMIALS)
    past_knots = np.maximum(x - knots, 0) ** 2
    return np.concatenate([powers, past_knots], axis=-1)


@dataclass(frozen=True)
class Terms:
    """The terms in sex, age and time from which one study's surfaces are built.

    Outside the study's ages the surface is level in age. Outside its times, it runs straight on.
    """

    youngest: float
    oldest: float
    waves: Floats  # their times, in order
    to_curves: Floats  # (powers and knots, curves in age): turns `_powers_and_knots` into the powers and the wiggles
    turns: Floats  # (waves, turns): the value of each turn at each wave

    @cached_property
    def _columns(self) -> _TermColumns:
        """The list of terms, as one array for each of their fields."""
        terms = _list_terms(self.turns.shape[1])
        return _TermColumns(
            block=np.array([term.block for term in terms]),
            of_age=np.array([term.of_age for term in terms]),
            by_sex=np.array([term.by_sex for term in terms]),
            of_time=np.array([term.of_time for term in terms]),
            scale=np.array([term.scale for term in terms]),
        )

    @property
    def count(self) -> int:
        """The number of the surface's own coefficients. In a fit, those of breaks and waves come after them."""
        return len(self._columns.scale)

    @property
    def is_trend(self) -> Flags:
        """Whether each term is a straight line in time."""
        return self._columns.of_time == _LINE

    @property
    def middle(self) -> float:
        """The time halfway between the first wave and the last."""
        return float(self.waves[0] + self.waves[-1]) / 2

    def blocks_and_scales(self, breaks: int, waves: int) -> tuple[Ints, Floats]:
        """Give each coefficient's block, as a place in BLOCKS, and its scale, with so many breaks and waves.

        A block is one kind of term. A coefficient's prior standard deviation is its scale times its block's width.
        """
        names = [*self._columns.block] + ["break"] * breaks + ["wave"] * waves
        blocks = np.array([BLOCKS.index(name) for name in names])
        scales = np.append(self._columns.scale, np.ones(breaks + waves))
        return blocks, scales

    def _age_curves(self, ages: Floats) -> Floats:
        """Evaluate the powers of age, and then the smooth departures from a parabola. Shape (ages, curves in age)."""
        return _powers_and_knots(ages, self.youngest, self.oldest) @ self.to_curves

    def _time_curves(self, times: Floats) -> Floats:
        """Evaluate the constant, the line, the bend, the twist and then the turns. Shape (times, curves in time).

        Let x be decades from the middle of the waves, which run from -h to h. The bend and the twist are multiples of
        Legendre's polynomials over that span, so that they leave the mean trend to the line:

            bend = (x**2 - h**2 / 3) / 2
            twist = (x**3 - 0.6 * h**2 * x) / 2

        Beyond the waves, those two go on along their tangents, and the turns are held.
        """
        half_span = np.ptp(self.waves) / 20  # in decades
        decades = (times - self.middle) / 10
        inside = np.clip(decades, -half_span, half_span)
        beyond = decades - inside

        bend = (inside**2 - half_span**2 / 3) / 2 + inside * beyond
        cubic = inside**3 - 0.6 * half_span**2 * inside
        cubic_slope = 3 * inside**2 - 0.6 * half_span**2
        twist = (cubic + cubic_slope * beyond) / 2
        turns = [np.interp(times, self.waves, turn) for turn in self.turns.T]
        return np.stack([np.ones_like(decades), decades, bend, twist, *turns], axis=-1)

    def design(self, female: Floats, ages: Floats, times: Floats) -> Floats:
        """Give the design matrix (rows, count), where each row has its own sex, age and time."""
        columns = self._columns
        of_age = self._age_curves(ages)[:, columns.of_age]
        of_sex = np.where(columns.by_sex, female[:, None] - 0.5, 1)
        of_time = self._time_curves(times)[:, columns.of_time]
        return of_age * of_sex * of_time

    def logits(self, coefficients: Floats, female: bool, ages: Floats, times: Floats) -> Floats:
        """Give one sex's log odds of each condition, at every age in every time.

        `coefficients` has the shape (n, count), and the result has the shape (ages, times, n).
        """
        columns = self._columns
        age_curves = self._age_curves(ages)
        time_curves = self._time_curves(times)
        for_this_sex = coefficients * np.where(columns.by_sex, female - 0.5, 1)
        # Each term is one curve in age times one in time, so the coefficients add up on a small grid of those pairs.
        on_grid = np.zeros((age_curves.shape[1], time_curves.shape[1], len(coefficients)))
        np.add.at(on_grid, (columns.of_age, columns.of_time), for_this_sex.T)
        return np.tensordot(age_curves, time_curves @ on_grid, 1)


def make_terms(youngest: float, oldest: float, waves: Floats, with_turns: bool) -> Terms:
    """Build the terms for a study that spans these ages, and whose waves are at these times.

    The curves in age are a parabola and its wiggles, which are smooth departures from it. Turns let the trend in time
    change at each wave.
    """
    wiggles = _find_wiggles(youngest, oldest)
    powers = np.eye(len(wiggles), _POLYNOMIALS)
    turns = _find_turns(waves) if with_turns else np.zeros((len(waves), 0))
    return Terms(youngest, oldest, waves, np.hstack([powers, wiggles]), turns)


def _find_wiggles(youngest: float, oldest: float) -> Floats:
    """Find the smoothest ways in which a curve in age can depart from a parabola. Shape (powers and knots, wiggles).

    Equal priors on the knots of a quadratic spline penalise its third derivative. The wiggles are the principal
    components of that prior, less any part that is a parabola. They are scaled so that their block's width is the
    typical size of their sum.
    """
    ages = np.linspace(youngest, oldest, _AGES_PER_KNOT * _KNOTS)
    powers, knots = np.split(_powers_and_knots(ages, youngest, oldest), [_POLYNOMIALS], axis=1)
    nearest_parabolas = np.linalg.lstsq(powers, knots)[0]
    departures = knots - powers @ nearest_parabolas

    _, sizes, components = np.linalg.svd(departures, full_matrices=False)
    smoothest = components[:_WIGGLES]
    signs = np.sign(smoothest[:, 0])  # the decomposition leaves each component's sign open, so fix it
    to_unit_size = np.sqrt(len(ages) / (sizes**2).sum())
    on_knots = smoothest.T * signs * to_unit_size
    on_powers = -nearest_parabolas @ on_knots
    return np.vstack([on_powers, on_knots])


def _find_turns(waves: Floats) -> Floats:
    """Find the smoothest ways in which a trend can change from wave to wave. Shape (waves, turns).

    The slope may take a random step at each wave but the first and last, whose variance goes with the time between the
    waves on either side. The turns are the principal components of that process, less any straight line. They are
    scaled so that their block's width is the typical size of their sum.
    """
    years_since_step = np.maximum(waves[:, None] - waves[1:-1], 0)
    step_sizes = np.sqrt(waves[2:] - waves[:-2])
    effects = years_since_step * step_sizes  # (waves, steps)
    line = np.column_stack([np.ones(len(waves)), waves - waves.mean()])
    nearest_lines = np.linalg.lstsq(line, effects)[0]
    departures = effects - line @ nearest_lines

    components, sizes, _ = np.linalg.svd(departures, full_matrices=False)
    signs = np.sign(components[0])  # the decomposition leaves each component's sign open, so fix it
    turns = components * signs * sizes
    to_unit_size = np.sqrt(len(waves) / (sizes**2).sum())
    return turns[:, :_MOST_TURNS] * to_unit_size
