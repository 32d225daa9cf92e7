"""Hazard ratios from respondents' own deaths, by a weighted Poisson regression on the first years of follow-up.

log rate = terms of age and sex
         + the sum, over the conditions had, of level + slope * (age - 65) / 10
         + overlap * the number of conditions beyond the first
"""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from chronic_db.constants import OLDEST
from chronic_db.errors import InputError
from chronic_db.evidence import Evidence
from chronic_db.mortality.poisson import poisson
from chronic_db.mortality.ratios import PIVOT_AGE, Ratios
from chronic_db.states import Arrays, Flags, Floats, bits
from chronic_db.store.workspace import Workspace
from chronic_db.survey.design import UnitSums

HORIZON = 5  # years of follow-up used: later, people's conditions are no longer those that the survey saw
_FEWEST_DEATHS = 10  # with a condition, to estimate its ratio
_ENOUGH_DEATHS = 50
AGES_WITH_DEATHS = (0.05, 0.95)  # the ratios follow age between these quantiles of age among the dead
_SLOPE_PENALTY = 1 / 0.25**2  # a prior of a quarter on the log scale per decade
_LEVEL_PENALTY = 0.1  # a prior of about 3 on the log scale, which only keeps the fit finite
_AGE_AND_SEX_PENALTY = 1e-3


def age_and_sex_terms(female: Floats, age: Floats) -> Floats:
    """The terms of a log death rate: a parabola in age, whose level and slope differ by sex."""
    decades = (age - PIVOT_AGE) / 10
    return np.column_stack([np.ones(len(age)), female, decades, decades**2, female * decades])


class LinkedFit(NamedTuple):
    """NaN if it did not converge."""

    level: Floats  # for each estimated condition
    slope: Floats
    overlap: float
    overlap_error: float


@dataclass(frozen=True)
class LinkedDeaths:
    """A cell is a sex, an age and a state."""

    rows: Arrays  # of the query followed_cell
    sums: UnitSums  # to (cells,)
    female: Floats  # (cells,)
    age: Floats  # midway through follow-up
    has: Floats  # (cells, n)
    estimated: Flags  # (n,)
    youngest: float
    oldest: float
    scale: float  # makes the weighted deaths count for as much as their effective number

    def fit(self, multipliers: Floats, given: Ratios, with_overlap: bool) -> LinkedFit:
        """The `given` ratios of the other conditions are an offset."""
        deaths = self.scale * self.sums.totals(self.rows["deaths"], multipliers)
        years = self.scale * self.sums.totals(self.rows["years"], multipliers)
        offset = 1.0 if self.estimated.all() else np.exp((given.logs(self.age) * self.has).sum(axis=1))

        held = (np.clip(self.age, self.youngest, self.oldest) - PIVOT_AGE) / 10
        has = self.has[:, self.estimated]
        further = np.maximum(self.has.sum(axis=1, keepdims=True) - 1, 0)
        blocks = (age_and_sex_terms(self.female, self.age), has, has * held[:, None], further * with_overlap)
        sizes = [block.shape[1] for block in blocks]
        penalty = np.repeat([_AGE_AND_SEX_PENALTY, _LEVEL_PENALTY, _SLOPE_PENALTY, _LEVEL_PENALTY], sizes)

        best = poisson(np.column_stack(blocks), deaths, years * offset, penalty)
        coefficients = np.where(best.converged, best.coefficients, np.nan)
        _, level, slope, (overlap,) = np.split(coefficients, np.cumsum(sizes[:-1]))
        return LinkedFit(level, slope, overlap, np.sqrt(np.linalg.inv(best.information)[-1, -1]))


def read_linked_deaths(workspace: Workspace, evidence: Evidence, names: list[str], estimated: Flags) -> LinkedDeaths:
    rows = workspace.arrays("followed_cell", horizon=HORIZON, first_age=evidence.study.age_span[0])
    keys = np.column_stack([rows["female"], rows["age"], rows["last_age"], rows["mask"] % 2 ** len(names)])
    cells, index = np.unique(keys.astype(int), axis=0, return_inverse=True)
    female, first, last, mask = cells.T
    sums, has = UnitSums(index.ravel(), rows["unit"], (len(cells),)), bits(len(names))[mask]
    age = evidence.split_bands(female, first, last) @ (np.arange(OLDEST + 1) + 0.5) + HORIZON / 2
    died = sums.totals(rows["died"])
    for name, count in zip(np.array(names)[estimated], died @ has[:, estimated]):
        said = f"{count:.0f} people with {name} died within {HORIZON} years"
        if count < _FEWEST_DEATHS:
            raise InputError(
                f"{evidence.inputs.place('[follow_up]')}: only {said}, too few for a hazard ratio."
                f" Give [conditions.{name}] a `hazard_ratio`."
            )
        if count < _ENOUGH_DEATHS:
            workspace.warn("few_deaths", name, f"Only {said}, so its hazard ratio is rough.")
    youngest, oldest = np.quantile(np.repeat(age, died.astype(int)), AGES_WITH_DEATHS)
    scale = sums.totals(rows["deaths"], evidence.design.multipliers(None)).sum() / rows["deaths_squared"].sum()
    return LinkedDeaths(rows, sums, female.astype(float), age, has, estimated, youngest, oldest, scale)
