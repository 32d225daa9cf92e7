"""Replicates of a survey, drawn as the survey was. A replicate is one multiplier for each unit of `unit_record`."""

from dataclasses import dataclass, field
from functools import lru_cache
from statistics import NormalDist

import numpy as np

from chronic_db.states import Flags, Floats, Ints

Replicate = int | None  # None is the survey itself

_MULTIPLIERS_KEPT = 2**20  # over all replicates, which is eight megabytes


@dataclass
class Design:
    """How a survey is resampled. This base class takes the survey as exact, and its subclasses draw it again."""

    replicates: int = 0
    variance_factor: float = 0  # variance = this * the sum of squared distances from the estimate
    freedom: float = 1  # degrees of freedom, for Student's t
    seed: int = 0
    description: str = "none"
    subgroup_freedom: dict[str | int, float] = field(default_factory=dict)  # by subgroup name or wave number

    @property
    def resamples(self) -> bool:
        """Whether the replicates draw the data again. If not, any replicates differ only in the study's assumptions."""
        return bool(self.replicates) and type(self) is not Design

    @property
    def to_full_size(self) -> float:
        """What a replicate's distance from the estimate is multiplied by, to vary as much as the estimate does.

        Some designs' replicates, such as a jackknife's, lie much closer to the estimate than a new survey would.
        """
        return float(np.sqrt(self.variance_factor * self.replicates))

    def has_enough(self, fitted: Floats) -> Flags:
        """Say whether each count of successful replicates can give an interval. It takes half, and at least two."""
        return fitted >= max(self.replicates / 2, 2)

    def multipliers(self, replicate: Replicate) -> Floats:
        """Give the multiplier on each unit's weights in a replicate. An exact survey is one unit, left as it is."""
        return np.ones(1)

    def normal_draws(self, replicate: Replicate, shape: tuple[int, ...], stream: str) -> Floats:
        """Draw noise for a figure that is not resampled, scaled so that this design's formula gives it a variance of 1.

        Draws of the same `stream` are the same wherever they are asked for, and independent of any other stream's. The
        survey itself gets no noise.
        """
        if replicate is None:
            return np.zeros(shape)
        draws = np.random.default_rng([self.seed, replicate, *stream.encode()]).standard_normal(shape)
        return draws / self.to_full_size

    def stratified_draw(self, replicate: int, stream: str) -> float:
        """Draw a standard normal deviate, such that each replicate takes the middle of another equal slice of them.

        That is a Latin hypercube, whose percentiles settle with far fewer replicates than those of random draws. Each
        `stream` deals the slices out in its own order.
        """
        slices = np.random.default_rng([self.seed, *stream.encode()]).permutation(self.replicates)
        return NormalDist().inv_cdf((slices[replicate] + 0.5) / self.replicates)


@dataclass
class Drawn(Design):
    """A design in which no survey is resampled, but each replicate draws the rows of the prevalence tables again."""


@dataclass
class Supplied(Design):
    """A design that uses the survey's own replicate weights.

    Each set of weights is a unit: unit 0 holds the main weights, and unit k those of the k-th replicate.
    """

    columns: int = 0  # the number of replicate weights in the files
    factors: Floats = field(default_factory=lambda: np.zeros(0))  # each replicate's; `variance_factor` is the largest

    def as_supplied(self, replicate: Replicate) -> Floats:
        """Give the multipliers that pick out one of the survey's sets of weights: 1 for that set, and 0 for the others.

        The main weights are set 0, which a `replicate` of None picks. Shape (1 + replicate weights,).
        """
        unit = 0 if replicate is None else replicate + 1
        multipliers = np.zeros(self.columns + 1)
        multipliers[unit] = 1
        return multipliers

    def multipliers(self, replicate: Replicate) -> Floats:
        """Give the multipliers that mix one replicate's weights with the main ones.

        Replicates may count for different factors in the variance. One with a smaller factor is drawn towards the
        survey, so that the largest factor serves for all:

            factor * distance**2 = variance_factor * (distance * sqrt(factor / variance_factor))**2
        """
        reach = 1 if replicate is None else np.sqrt(self.factors[replicate] / self.variance_factor)
        return reach * self.as_supplied(replicate) + (1 - reach) * self.as_supplied(None)


@dataclass
class Bootstrap(Design):
    """Rao and Wu's bootstrap draws n - 1 of a stratum's n units, and scales them by n / (n - 1).

    Units are numbered stratum by stratum. After them come any aggregated cells that are each resampled alone.
    """

    sizes: Ints = field(default_factory=lambda: np.zeros(0, int))  # units in each stratum
    cell_units: Ints = field(default_factory=lambda: np.zeros(0, int))  # the units that are aggregated cells
    cell_sizes: Floats = field(default_factory=lambda: np.zeros(0))  # the effective sample size of each such cell
    exact_units: Ints = field(default_factory=lambda: np.zeros(0, int))  # a register's units, which are never drawn

    def __post_init__(self) -> None:
        first_units = np.cumsum(self.sizes) - self.sizes
        draws_per_stratum = self.sizes - 1
        # For each draw that a replicate makes, these are the first unit and the size of the stratum that it is from.
        self._first_unit = np.repeat(first_units, draws_per_stratum)
        self._stratum_size = np.repeat(self.sizes, draws_per_stratum)
        self._lonely_units = first_units[self.sizes == 1]
        self._unit_count = int(max(self.sizes.sum(), self.cell_units.max(initial=0) + 1))
        self._remembered = lru_cache(max(_MULTIPLIERS_KEPT // self._unit_count, 1))(self._drawn)

    def multipliers(self, replicate: Replicate) -> Floats:
        """Give each unit's multiplier in a replicate. Many steps ask for the same ones, so the latest are kept."""
        if replicate is None:
            return np.ones(self._unit_count)
        return self._remembered(replicate)

    def _drawn(self, replicate: int) -> Floats:
        """Draw one bootstrap replicate: a multiplier on the weights of each unit, such as a cluster. Shape (units,).

        From a stratum of n units, n - 1 are drawn with replacement, and a unit gets n / (n - 1) each time that it is
        drawn (Rao and Wu). `_stratum_size` and `_first_unit` have an entry for each draw. The units of a register,
        which counts everybody, stay at 1.
        """
        random = np.random.default_rng([self.seed, replicate])
        size = self._stratum_size
        place_in_stratum = (random.random(len(size)) * size).astype(int)
        drawn_units = self._first_unit + place_in_stratum
        multipliers = np.bincount(drawn_units, size / (size - 1), self._unit_count).astype(float)
        # A stratum's only unit is dropped or doubled at even odds, so that its multiplier has mean 1 and variance 1.
        multipliers[self._lonely_units] = 2 * random.integers(0, 2, len(self._lonely_units))
        # A cell of m people gets a multiplier with mean 1 and variance 1 / m, as if they were drawn one by one.
        multipliers[self.cell_units] = random.gamma(self.cell_sizes) / self.cell_sizes
        multipliers[self.exact_units] = 1
        return multipliers


@dataclass(frozen=True)
class UnitSums:
    """Adds rows up into a table of cells, for any replicate. Each row belongs to one cell and one unit."""

    cell: Ints  # each row's place in the flattened table
    unit: Ints  # each row's unit
    shape: tuple[int, ...]  # the table's

    @classmethod
    def of(cls, unit: Ints, indices: list[Ints], shape: tuple[int, ...]) -> "UnitSums":
        """Make one from the rows' `indices` along each axis of the table."""
        cell = np.ravel_multi_index([index.astype(int) for index in indices], shape)
        return cls(cell, unit, shape)

    def totals(self, values: Floats, multipliers: Floats | None = None) -> Floats:
        """Sum the rows' `values` in each cell, each times its unit's multiplier if `multipliers` are given."""
        weights = values if multipliers is None else values * multipliers[self.unit]
        sums = np.bincount(self.cell, weights, minlength=int(np.prod(self.shape)))
        return sums.astype(float).reshape(self.shape)
