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
from chronic_db.mortality.ratios import Ratios, decades_from_pivot
from chronic_db.states import Arrays, Flags, Floats, bits
from chronic_db.store.workspace import Workspace
from chronic_db.survey.design import UnitSums

HORIZON = 5  # years of follow-up used: later, people's conditions are no longer those that the survey saw
_FEWEST_DEATHS = 10  # with a condition, to estimate its ratio
_ENOUGH_DEATHS = 50  # With fewer, a warning says that the ratio is rough.
AGES_WITH_DEATHS = (0.05, 0.95)  # the ratios follow age between these quantiles of age among the dead

# Each penalty is one over the variance of a normal prior on a coefficient, on the log scale.
_SLOPE_PENALTY = 1 / 0.25**2  # a standard deviation of a quarter per decade
_LEVEL_PENALTY = 0.1  # a standard deviation of about 3, which only keeps the fit finite
_AGE_AND_SEX_PENALTY = 1e-3


def age_and_sex_terms(female: Floats, age: Floats) -> Floats:
    """Give the regression terms of a log death rate: a parabola in age, whose level and slope differ by sex."""
    decades = decades_from_pivot(age)
    return np.column_stack([np.ones(len(age)), female, decades, decades**2, female * decades])


class LinkedFit(NamedTuple):
    """The fitted log hazard ratios and their overlap. The coefficients are NaN if the regression did not converge."""

    level: Floats  # for each estimated condition
    slope: Floats
    overlap: float
    overlap_error: float


@dataclass(frozen=True)
class LinkedDeaths:
    """Respondents' deaths and years at risk, ready for the regression. Each cell is one sex, age and state."""

    rows: Arrays  # of the query followed_cell
    sums: UnitSums  # to (cells,)
    female: Floats  # (cells,)
    age: Floats  # midway through follow-up
    has: Floats  # (cells, n)
    estimated: Flags  # (n,): the conditions whose ratios are to be estimated
    youngest: float  # The ratios follow age from this age to the oldest.
    oldest: float
    scale: float  # makes the weighted deaths count for as much as their effective number

    def fit(self, multipliers: Floats, given: Ratios, with_overlap: bool) -> LinkedFit:
        """Fit a Poisson regression of respondents' deaths, with the weights of one replicate's `multipliers`.

            log rate = terms of age and sex + the sum, over the conditions had, of (level + slope * decades from 65)
                       + overlap * the number of conditions beyond the first

        The conditions that are not estimated keep their `given` ratios, which multiply the years at risk as an offset.
        """
        deaths = self.scale * self.sums.totals(self.rows["deaths"], multipliers)
        years = self.scale * self.sums.totals(self.rows["years"], multipliers)
        if not self.estimated.all():
            given_logs = (given.logs(self.age) * self.has).sum(axis=1)
            years = years * np.exp(given_logs)

        decades = decades_from_pivot(np.clip(self.age, self.youngest, self.oldest))
        level_terms = self.has[:, self.estimated]
        slope_terms = level_terms * decades[:, None]
        if with_overlap:
            condition_count = self.has.sum(axis=1, keepdims=True)
            overlap_term = np.maximum(condition_count - 1, 0)
        else:
            overlap_term = np.zeros((len(self.has), 1))  # Its penalty then holds the overlap at zero.
        blocks = (age_and_sex_terms(self.female, self.age), level_terms, slope_terms, overlap_term)
        sizes = [block.shape[1] for block in blocks]
        penalty = np.repeat([_AGE_AND_SEX_PENALTY, _LEVEL_PENALTY, _SLOPE_PENALTY, _LEVEL_PENALTY], sizes)

        best = poisson(np.column_stack(blocks), deaths, years, penalty)
        coefficients = np.where(best.converged, best.coefficients, np.nan)
        _, level, slope, (overlap,) = np.split(coefficients, np.cumsum(sizes[:-1]))
        covariance = np.linalg.inv(best.information)
        return LinkedFit(level, slope, overlap, overlap_error=np.sqrt(covariance[-1, -1]))


def read_linked_deaths(workspace: Workspace, evidence: Evidence, names: list[str], estimated: Flags) -> LinkedDeaths:
    """Gather respondents' follow-up into cells, for estimating the ratios of those of `names` that are `estimated`.

    A cell is one sex, reported age and set of conditions. Its age is taken midway through the years of follow-up.
    """
    rows = workspace.arrays("followed_cell", horizon=HORIZON, first_age=evidence.study.age_span[0])
    model_mask = rows["mask"] % 2 ** len(names)  # The model's conditions are the low bits.
    keys = np.column_stack([rows["female"], rows["age"], rows["last_age"], model_mask])
    cells, cell_of_row = np.unique(keys.astype(int), axis=0, return_inverse=True)
    female, first_age, last_age, mask = cells.T
    sums = UnitSums(cell_of_row.ravel(), rows["unit"], (len(cells),))
    has = bits(len(names))[mask]

    middles_of_years = np.arange(OLDEST + 1) + 0.5
    age_at_survey = evidence.split_bands(female, first_age, last_age) @ middles_of_years
    age = age_at_survey + HORIZON / 2

    died = sums.totals(rows["died"])  # unweighted
    for name, count in zip(np.array(names)[estimated], died @ has[:, estimated]):
        _review_death_count(workspace, evidence, name, count)
    # A ratio follows its line in age only between the ages at which most of the deaths fall.
    ages_of_dead = np.repeat(age, died.astype(int))
    youngest, oldest = np.quantile(ages_of_dead, AGES_WITH_DEATHS)

    # Deaths with weights w are worth sum(w)**2 / sum(w**2) unweighted ones, and this scale makes them add up to that.
    weighted_deaths = sums.totals(rows["deaths"], evidence.design.multipliers(None)).sum()
    scale = weighted_deaths / rows["deaths_squared"].sum()
    return LinkedDeaths(rows, sums, female.astype(float), age, has, estimated, youngest, oldest, scale)


def _review_death_count(workspace: Workspace, evidence: Evidence, name: str, count: float) -> None:
    """Stop if too few respondents with a condition died to give its hazard ratio, and warn if only just enough did."""
    said = f"{count:.0f} people with {name} died within {HORIZON} years"
    if count < _FEWEST_DEATHS:
        raise InputError(
            f"{evidence.inputs.place('[follow_up]')}: only {said}, too few for a hazard ratio."
            f" Give [conditions.{name}] a `hazard_ratio`."
        )
    if count < _ENOUGH_DEATHS:
        workspace.warn("few_deaths", name, f"Only {said}, so its hazard ratio is rough.")
