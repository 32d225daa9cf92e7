"""Replicates of a survey, drawn as the survey was. A replicate is one multiplier for each unit of `unit_record`."""

from dataclasses import dataclass, field
from statistics import NormalDist

import numpy as np

from chronic_db.states import Flags, Floats, Ints

Replicate = int | None  # None is the survey itself


@dataclass
class Design:
    """The survey is taken as exact. The kinds below resample it."""

    replicates: int = 0
    variance_factor: float = 0  # variance = this * the sum of squared distances from the estimate
    freedom: float = 1
    seed: int = 0
    description: str = "none"
    subgroup_freedom: dict[str | int, float] = field(default_factory=dict)  # and, by number, each wave's

    @property
    def resamples(self) -> bool:
        """Or else its replicates, if it has any, differ only in the study's assumptions."""
        return bool(self.replicates) and type(self) is not Design

    @property
    def to_full_size(self) -> float:
        """What a replicate's distance from the estimate is multiplied by, to vary as much as the estimate does."""
        return float(np.sqrt(self.variance_factor * self.replicates))

    def has_enough(self, fitted: Floats) -> Flags:
        """Whether so many replicates can give an interval. It takes half of them, and at least two."""
        return fitted >= max(self.replicates / 2, 2)

    def multipliers(self, replicate: Replicate) -> Floats:
        return np.ones(1)

    def normal_draws(self, replicate: Replicate, shape: tuple[int, ...], stream: str) -> Floats:
        """Noise for a figure that is not resampled, scaled so that this design's formula gives it a variance of 1.

        Draws of the same `stream` are the same wherever they are asked for, and independent of any other's.
        """
        if replicate is None:
            return np.zeros(shape)
        draws = np.random.default_rng([self.seed, replicate, *stream.encode()]).standard_normal(shape)
        return draws / self.to_full_size

    def stratified_draw(self, replicate: int, stream: str) -> float:
        """A standard normal deviate. Each replicate takes the middle of another equal slice of the distribution.

        That is a Latin hypercube, whose percentiles settle with far fewer replicates than those of random draws.
        """
        slices = np.random.default_rng([self.seed, *stream.encode()]).permutation(self.replicates)
        return NormalDist().inv_cdf((slices[replicate] + 0.5) / self.replicates)


@dataclass
class Drawn(Design):
    """No survey is resampled, but the rows of the tables are drawn."""


@dataclass
class Supplied(Design):
    """The survey's own replicate weights."""

    columns: int = 0
    factors: Floats = field(default_factory=lambda: np.zeros(0))  # each replicate's; `variance_factor` is the largest

    def as_supplied(self, replicate: Replicate) -> Floats:
        return (np.arange(self.columns + 1) == (0 if replicate is None else replicate + 1)).astype(float)

    def multipliers(self, replicate: Replicate) -> Floats:
        """A replicate with a smaller factor is drawn towards the survey, so that one factor serves for all:

        factor * distance**2 = variance_factor * (distance * sqrt(factor / variance_factor))**2
        """
        reach = 1 if replicate is None else np.sqrt(self.factors[replicate] / self.variance_factor)
        return reach * self.as_supplied(replicate) + (1 - reach) * self.as_supplied(None)


@dataclass
class Bootstrap(Design):
    """Rao and Wu's bootstrap draws n - 1 of a stratum's n units, and scales them by n / (n - 1)."""

    sizes: Ints = field(default_factory=lambda: np.zeros(0, int))  # units in each stratum
    cell_units: Ints = field(default_factory=lambda: np.zeros(0, int))
    cell_sizes: Floats = field(default_factory=lambda: np.zeros(0))
    exact_units: Ints = field(default_factory=lambda: np.zeros(0, int))  # those of a register, which are never drawn

    def __post_init__(self) -> None:
        firsts = np.cumsum(self.sizes) - self.sizes
        self._first, self._size = np.repeat(firsts, self.sizes - 1), np.repeat(self.sizes, self.sizes - 1)
        self._lonely = firsts[self.sizes == 1]
        self._latest: tuple[Replicate, Floats] = None, np.zeros(0)
        self._units = int(max(self.sizes.sum(), self.cell_units.max(initial=0) + 1))

    def multipliers(self, replicate: Replicate) -> Floats:
        if replicate is None:
            return np.ones(self._units)
        latest, factors = self._latest  # each subgroup asks for the same ones in turn
        if latest != replicate:
            factors = self._drawn(replicate)
            self._latest = replicate, factors
        return factors

    def _drawn(self, replicate: int) -> Floats:
        random = np.random.default_rng([self.seed, replicate])
        drawn = self._first + (random.random(len(self._size)) * self._size).astype(int)
        factors = np.bincount(drawn, self._size / (self._size - 1), self._units).astype(float)
        factors[self._lonely] = 2 * random.integers(0, 2, len(self._lonely))  # the variance that `se` gives them
        factors[self.cell_units] = random.gamma(self.cell_sizes) / self.cell_sizes
        factors[self.exact_units] = 1
        return factors


@dataclass(frozen=True)
class UnitSums:
    """Sums by cell and unit, from which any replicate's cell totals follow."""

    cell: Ints
    unit: Ints
    shape: tuple[int, ...]

    @classmethod
    def of(cls, unit: Ints, indices: list[Ints], shape: tuple[int, ...]) -> "UnitSums":
        return cls(np.ravel_multi_index([index.astype(int) for index in indices], shape), unit, shape)

    def totals(self, values: Floats, multipliers: Floats | None = None) -> Floats:
        weights = values if multipliers is None else values * multipliers[self.unit]
        return np.bincount(self.cell, weights, int(np.prod(self.shape))).astype(float).reshape(self.shape)
