"""Use of services in the forecast: a weighted regression on age and on each condition, whose effects add up.

use = b0 + b1 * age + b2 * age**2 + the sum of one coefficient for each condition had

A subgroup's is that times one factor for each service: its own people's use over what the regression expects of them.
"""

from dataclasses import dataclass

import numpy as np

from chronic_db.constants import OLDEST
from chronic_db.states import Arrays, Floats, Ints, bits, ratio
from chronic_db.survey.design import UnitSums

_AGE_TERMS = 3
_CENTRE_AGE = 60  # any would do: it only keeps age and its square apart
_HALFWAY = 100  # respondents: a subgroup of this size gets half of its own departure from everybody
_NEGLIGIBLE = 1e-10  # of the largest singular value: a condition that nobody has gets no coefficient


@dataclass(frozen=True)
class ServiceUse:
    """What the survey shows of the use of services by one sex. A cell is an age and a state."""

    rows: Arrays  # of the query unit_point_service
    sums: UnitSums  # to (services, cells)
    terms: Floats  # (cells, terms)
    by_age: list[Floats]  # for each service, the terms of age (forecast ages, 3)
    in_subgroups: dict[str, Ints]  # the places in `rows` of each subgroup's respondents
    subgroup: str | None = None  # whose use it gives, if not everybody's

    def amounts(self, multipliers: Floats, people: Floats, cases: Floats) -> Floats:
        """Fit each service's regression, and give the amount of it that a population uses. Shape (..., ages, services).

        `multipliers` scale the survey's weights for a replicate. `people` (..., ages) are the population's
        person-years, and `cases` (..., ages, n) are its person-years with each condition.
        """
        weights = self.sums.totals(self.rows["weight"], multipliers)
        totals = self.sums.totals(self.rows["total"], multipliers)
        amounts, use_by_cell = [], []
        for weight, total, age_terms in zip(weights, totals, self.by_age):
            # Weighted least squares solves X'WX b = X'Wy, and `total` is already each cell's Wy.
            normal = self.terms.T @ (self.terms * weight[:, None])
            coefficients = np.linalg.lstsq(normal, self.terms.T @ total, rcond=_NEGLIGIBLE)[0]
            of_age, of_conditions = np.split(coefficients, [_AGE_TERMS])
            healthy_use = age_terms @ of_age
            amounts.append(people * healthy_use + cases @ of_conditions)
            use_by_cell.append(self.terms @ coefficients)
        as_everybody = np.maximum(np.stack(amounts, axis=-1), 0)
        return as_everybody * self._subgroup_factors(multipliers, np.array(use_by_cell))

    def _subgroup_factors(self, multipliers: Floats, use_by_cell: Floats) -> Floats:
        """Give the subgroup's use of each service, relative to everybody's at the same ages and in the same states.

            factor = 1 + (used / expected - 1) * respondents / (respondents + _HALFWAY)

        `use_by_cell` (services, cells) is everybody's fitted use. With no subgroup, or no rows for it, the factor is 1.
        """
        services = len(use_by_cell)
        if self.subgroup not in self.in_subgroups:
            return np.ones(services)
        members = self.in_subgroups[self.subgroup]
        service = self.rows["service_id"][members]
        multiplier = multipliers[self.rows["unit"][members]]
        used = np.bincount(service, multiplier * self.rows["total"][members], services)
        as_everybody = use_by_cell.ravel()[self.sums.cell[members]]
        expected = np.bincount(service, multiplier * self.rows["weight"][members] * as_everybody, services)
        respondents = np.bincount(service, self.rows["respondents"][members], services)
        departure = np.where(expected > 0, ratio(used, expected) - 1, 0)
        return 1 + departure * respondents / (respondents + _HALFWAY)


def _age_terms(ages: Floats) -> Floats:
    """Give the regression's terms of age: the square of age in decades, age in decades, and 1. Shape (ages, 3)."""
    return np.vander((ages - _CENTRE_AGE) / 10, _AGE_TERMS)


def service_use(rows: Arrays, services: int, n: int, first_age: int) -> ServiceUse:
    """Lay out one sex's regressions, for so many `services` and n conditions, from the rows of `unit_point_service`.

    Outside the ages at which a service's use is known, it is as at the nearest known age.
    """
    cells, cell_of_row = np.unique(np.column_stack([rows["age"], rows["mask"]]), axis=0, return_inverse=True)
    cell_ages, cell_masks = cells[:, 0], cells[:, 1].astype(int)
    sums = UnitSums.of(rows["unit"], [rows["service_id"], cell_of_row.ravel()], (services, len(cells)))
    terms = np.column_stack([_age_terms(cell_ages), bits(n)[cell_masks]])

    forecast_ages = np.arange(first_age, OLDEST + 1) + 0.5
    by_age = []
    for service in range(services):
        known_ages = rows["age"][rows["service_id"] == service]
        by_age.append(_age_terms(np.clip(forecast_ages, known_ages.min(), known_ages.max())))
    in_subgroups = {name: np.flatnonzero(rows["subgroup"] == name) for name in set(rows["subgroup"]) - {None}}
    return ServiceUse(rows, sums, terms, by_age, in_subgroups)
