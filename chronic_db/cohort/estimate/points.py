"""The surveys as the cohort model sees them: sums at points, each a wave, sex and reported age."""

from dataclasses import dataclass

import numpy as np

from chronic_db.cohort.estimate.grid import PointShares
from chronic_db.errors import InputError, listing
from chronic_db.evidence import Evidence
from chronic_db.states import Arrays, Floats, select
from chronic_db.store.workspace import Workspace
from chronic_db.study.schema import Cohort
from chronic_db.study.sources import Wave
from chronic_db.survey.design import UnitSums

_VERY_LARGE = 1e6  # people at a point whose sample size is unknown


def write_points(workspace: Workspace, evidence: Evidence, settings: Cohort) -> Arrays:
    """Fill `survey_point` and `condition_boost`, and return the points."""
    assert evidence.population
    found = workspace.rows("reported_point")
    points = []
    for whole in workspace.rows("whole_wave"):
        number, wave = whole["wave_id"], evidence.study.survey[whole["wave_id"]]
        for sex in modelled_sexes(evidence, settings):
            first, last = settings.ages_by_sex[sex]
            own = [
                row | {"last_age": min(row["last_age"], last)}
                for row in found
                if (row["wave_id"], row["sex"]) == (number, sex) and first <= row["age"] <= last
            ]
            covered = {age for row in own for age in range(row["age"], row["last_age"] + 1)}
            empty = [
                f"{age}-{min(age + 9, last)}"
                for age in range(first, last + 1, 10)
                if not covered & set(range(age, age + 10))
            ]
            if empty:
                raise InputError(
                    f'{evidence.inputs.place("[cohort] ages")}: wave "{wave.name}" has no {sex}s aged {listing(empty)}.'
                    " Narrow `ages`, or leave that wave out."
                )
            year = int(wave.year or 0)
            _require_population(workspace, evidence, sex, wave)
            people = evidence.population.covering(sex, year, first, last)
            points += [
                row
                | {
                    "year": wave.year,
                    "size": row["size"] or _VERY_LARGE,
                    "population": people[row["age"] : row["last_age"] + 1].sum(),
                }
                for row in own
            ]
    workspace.write("survey_point", [point | {"point": number} for number, point in enumerate(points)])
    _boost(workspace, evidence)
    return workspace.arrays("survey_point")


def _require_population(workspace: Workspace, evidence: Evidence, sex: str, wave: Wave) -> None:
    """Only an outside total needs the population of a wave's own year. Otherwise it just scales `pair_table`."""
    study, population, year = evidence.study, evidence.population, int(wave.year or 0)
    assert population
    totals = [total for name in study.bit_order if (total := study.conditions[name].outside_total)]
    if any(min(study.wave_times, key=lambda time: abs(time - total.year - 0.5)) == wave.year for total in totals):
        population.require(sex, [year], "`outside_total`")
    elif (years := population.years(sex)) and not years[0] <= year <= years[-1]:
        message = (
            "It does not reach back to every wave, or on to it. There `pair_table` counts the nearest year's people."
        )
        workspace.note("population_years", "[population]", message)


def modelled_sexes(evidence: Evidence, settings: Cohort) -> list[str]:
    return [sex for sex in evidence.sexes if sex in settings.ages_by_sex]


def _boost(workspace: Workspace, evidence: Evidence) -> None:
    """Under-reporting is measured in the wave nearest to the outside total, and taken to be alike in all."""
    rows = []
    for bit, name in enumerate(evidence.study.bit_order):
        if total := evidence.study.conditions[name].outside_total:
            (surveyed,) = workspace.rows("surveyed_cases", mask=1 << bit, year=total.year + 0.5)
            if not 0 < surveyed["persons"] <= total.persons:
                raise InputError(
                    f"{evidence.inputs.place(f'[conditions.{name}] outside_total')}: the survey has"
                    f" {surveyed['persons']:,.0f} cases at the modelled ages, which cannot be raised to"
                    f" {total.persons:,.0f}. Give a total for the same ages, or remove it."
                )
            rows.append({"mask": 1 << bit, "factor": total.persons / surveyed["persons"]})
            message = (
                f"The cohort model raises its cases {rows[-1]['factor']:.3g} times, with weight taken from the healthy."
            )
            workspace.note("outside_total", name, message)
    workspace.write("condition_boost", rows)


@dataclass(frozen=True)
class PointWeights:
    """The weight at each point and state that anybody is in, by the unit that a replicate scales."""

    cells: Arrays  # `point` and `mask`
    units: UnitSums
    weights: Floats

    def counts(self, multipliers: Floats) -> Arrays:
        """A replicate's rows of `point_count`."""
        weights = self.units.totals(self.weights, multipliers)
        return select(self.cells | {"weight": weights}, weights > 0)


def read_point_weights(workspace: Workspace, n: int) -> PointWeights:
    rows = workspace.arrays("unit_point")
    cells, index = np.unique(rows["point"].astype(np.int64) << n | rows["mask"], return_inverse=True)
    units = UnitSums(index, rows["unit"], (len(cells),))
    return PointWeights({"point": cells >> n, "mask": cells % 2**n}, units, rows["weight"])


def point_shares(workspace: Workspace, counts: Arrays, points: Arrays, n: int) -> PointShares:
    """Run the pair-table SQL over weights by point and state."""
    workspace.write("point_count", counts)
    cells, pairs = workspace.arrays("point_cell"), workspace.arrays("pair_count")
    states, both = np.zeros((len(points["point"]), 2**n)), np.zeros((len(points["point"]), n, n))
    states[cells["point"], cells["mask"]] = cells["weight"]
    for one, other in (("bit", "other_bit"), ("other_bit", "bit")):
        both[pairs["point"], pairs[one], pairs[other]] = pairs["weight"]
    return PointShares(states / points["weight"][:, None], both / points["weight"][:, None, None])
