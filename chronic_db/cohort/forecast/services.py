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
    in_subgroups: dict[str, Ints]  # each one's rows
    subgroup: str | None = None  # whose use it gives, if not everybody's

    def amounts(self, multipliers: Floats, people: Floats, cases: Floats) -> Floats:
        """From person-years (..., ages) and those with each condition (..., ages, n). Shape (..., ages, services)."""
        weights = self.sums.totals(self.rows["weight"], multipliers)
        totals = self.sums.totals(self.rows["total"], multipliers)
        amounts, by_cell = [], []
        for weight, total, by_age in zip(weights, totals, self.by_age):
            normal = self.terms.T @ (self.terms * weight[:, None])
            coefficients = np.linalg.lstsq(normal, self.terms.T @ total, rcond=_NEGLIGIBLE)[0]
            of_age, of_conditions = np.split(coefficients, [_AGE_TERMS])
            amounts.append(people * (by_age @ of_age) + cases @ of_conditions)
            by_cell.append(self.terms @ coefficients)
        return np.maximum(np.stack(amounts, axis=-1), 0) * self._of_subgroup(multipliers, np.array(by_cell))

    def _of_subgroup(self, multipliers: Floats, by_cell: Floats) -> Floats:
        """The factor on each service, from everybody's use in each cell (services, cells)."""
        services = len(by_cell)
        if self.subgroup not in self.in_subgroups:
            return np.ones(services)
        own = self.in_subgroups[self.subgroup]
        service, scale = self.rows["service_id"][own], multipliers[self.rows["unit"][own]]
        used = np.bincount(service, scale * self.rows["total"][own], services)
        as_everybody = by_cell.ravel()[self.sums.cell[own]]
        expected = np.bincount(service, scale * self.rows["weight"][own] * as_everybody, services)
        respondents = np.bincount(service, self.rows["respondents"][own], services)
        departure = np.where(expected > 0, ratio(used, expected) - 1, 0)
        return 1 + departure * respondents / (respondents + _HALFWAY)


def _age_terms(ages: Floats) -> Floats:
    return np.vander((ages - _CENTRE_AGE) / 10, _AGE_TERMS)


def service_use(rows: Arrays, services: int, n: int, first_age: int) -> ServiceUse:
    """`rows` are from the query unit_point_service. Outside the ages at which use is known, it holds."""
    cells, index = np.unique(np.column_stack([rows["age"], rows["mask"]]), axis=0, return_inverse=True)
    sums = UnitSums.of(rows["unit"], [rows["service_id"], index.ravel()], (services, len(cells)))
    terms = np.column_stack([_age_terms(cells[:, 0]), bits(n)[cells[:, 1].astype(int)]])
    ages = np.arange(first_age, OLDEST + 1) + 0.5
    known = [rows["age"][rows["service_id"] == service] for service in range(services)]
    by_age = [_age_terms(np.clip(ages, own.min(), own.max())) for own in known]
    in_subgroups = {name: np.flatnonzero(rows["subgroup"] == name) for name in set(rows["subgroup"]) - {None}}
    return ServiceUse(rows, sums, terms, by_age, in_subgroups)
