"""The surveys as the cohort model sees them: sums at points, each a wave, sex and reported age."""

from dataclasses import dataclass

import numpy as np

from chronic_db.cohort.estimate.grid import PointShares
from chronic_db.errors import InputError, listing
from chronic_db.evidence import Evidence
from chronic_db.prevalence.joint import pair_shares
from chronic_db.states import Arrays, Floats, select
from chronic_db.store.connection import Row
from chronic_db.store.workspace import Workspace
from chronic_db.study.schema import Cohort, Study
from chronic_db.study.sources import Wave
from chronic_db.survey.design import UnitSums

_VERY_LARGE = 1e6  # people at a point whose sample size is unknown


def write_points(workspace: Workspace, evidence: Evidence, settings: Cohort) -> Arrays:
    """Fill `survey_point` and `condition_boost`, and return the points.

    There is a point for each modelled sex and reported age, in each wave that asks about every condition.
    `condition_boost` has the factors that raise surveyed cases to any `outside_total`.
    """
    assert evidence.population
    reported = workspace.rows("reported_point")
    points = []
    for wave_id in [row["wave_id"] for row in workspace.rows("whole_wave")]:
        wave = evidence.study.survey[wave_id]
        for sex in modelled_sexes(evidence, settings):
            first, last = settings.ages_by_sex[sex]
            bands = [
                row | {"last_age": min(row["last_age"], last)}
                for row in reported
                if row["wave_id"] == wave_id and row["sex"] == sex and first <= row["age"] <= last
            ]
            _require_every_decade(evidence, wave, sex, bands, first, last)
            _require_population(workspace, evidence, sex, wave)
            people = evidence.population.covering(sex, int(wave.year or 0), first, last)
            for band in bands:
                population = people[band["age"] : band["last_age"] + 1].sum()
                points.append(band | {"year": wave.year, "size": band["size"] or _VERY_LARGE, "population": population})
    workspace.write("survey_point", [point | {"point": number} for number, point in enumerate(points)])
    _write_boosts(workspace, evidence)
    return workspace.arrays("survey_point")


def _require_every_decade(evidence: Evidence, wave: Wave, sex: str, bands: list[Row], first: int, last: int) -> None:
    """Refuse a wave whose `bands` of age have nobody in one of the decades counted from the `first` modelled age."""
    covered = {age for band in bands for age in range(band["age"], band["last_age"] + 1)}
    empty = [
        f"{age}-{min(age + 9, last)}" for age in range(first, last + 1, 10) if covered.isdisjoint(range(age, age + 10))
    ]
    if empty:
        raise InputError(
            f'{evidence.inputs.place("[cohort] ages")}: wave "{wave.name}" has no {sex}s aged {listing(empty)}.'
            " Narrow `ages`, or leave that wave out."
        )


def _require_population(workspace: Workspace, evidence: Evidence, sex: str, wave: Wave) -> None:
    """Insist on the population of a wave's year, if that wave is the nearest to some condition's outside total.

    For any other wave the population only scales `pair_table`, so a year beyond those counted just gets a note.
    """
    study, population = evidence.study, evidence.population
    assert population
    year = int(wave.year or 0)
    totals = [study.conditions[name].outside_total for name in study.bit_order]
    if any(_nearest_wave(study, total.year) == wave.year for total in totals if total):
        population.require(sex, [year], "`outside_total`")
        return
    counted_years = population.years(sex)
    if counted_years and not counted_years[0] <= year <= counted_years[-1]:
        message = (
            "It does not reach back to every wave, or on to it. There `pair_table` counts the nearest year's people."
        )
        workspace.note("population_years", "[population]", message)


def _nearest_wave(study: Study, year: int) -> float:
    """Give the time of the wave that is nearest to the middle of a year."""
    return min(study.wave_times, key=lambda time: abs(time - year - 0.5))


def modelled_sexes(evidence: Evidence, settings: Cohort) -> list[str]:
    """List the sexes that the evidence covers and that `[cohort] ages` gives ages for."""
    return [sex for sex in evidence.sexes if sex in settings.ages_by_sex]


def _write_boosts(workspace: Workspace, evidence: Evidence) -> None:
    """Fill `condition_boost` with the factor that raises each condition's surveyed cases to its `outside_total`.

    Under-reporting is measured in the wave nearest to the outside total, and taken to be alike in all.
    """
    rows = []
    for bit, name in enumerate(evidence.study.bit_order):
        total = evidence.study.conditions[name].outside_total
        if not total:
            continue
        (surveyed,) = workspace.rows("surveyed_cases", mask=1 << bit, year=total.year + 0.5)
        if not 0 < surveyed["persons"] <= total.persons:
            raise InputError(
                f"{evidence.inputs.place(f'[conditions.{name}] outside_total')}: the survey has"
                f" {surveyed['persons']:,.0f} cases at the modelled ages, which cannot be raised to"
                f" {total.persons:,.0f}. Give a total for the same ages, or remove it."
            )
        factor = total.persons / surveyed["persons"]
        rows.append({"mask": 1 << bit, "factor": factor})
        message = f"The cohort model raises its cases {factor:.3g} times, with weight taken from the healthy."
        workspace.note("outside_total", name, message)
    workspace.write("condition_boost", rows)


@dataclass(frozen=True)
class PointWeights:
    """The weight at each point and state that anybody is in, by the unit that a replicate scales."""

    cells: Arrays  # `point` and `mask`
    units: UnitSums
    weights: Floats

    def counts(self, multipliers: Floats) -> Arrays:
        """Give the rows of `point_count`, the weight at each point and state, under one replicate's `multipliers`."""
        weights = self.units.totals(self.weights, multipliers)
        return select(self.cells | {"weight": weights}, weights > 0)


def read_point_weights(workspace: Workspace, n: int) -> PointWeights:
    """Read the survey's weights by point, state and sampling unit, ready to be summed for any replicate."""
    rows = workspace.arrays("unit_point")
    states = 2**n
    cell_numbers = rows["point"].astype(np.int64) * states + rows["mask"]
    cells, cell_of_row = np.unique(cell_numbers, return_inverse=True)
    units = UnitSums(cell_of_row, rows["unit"], (len(cells),))
    return PointWeights({"point": cells // states, "mask": cells % states}, units, rows["weight"])


def boosted(workspace: Workspace, counts: Arrays) -> Arrays:
    """Write one run's `counts` as `point_count`, and read them back with any under-reported conditions raised."""
    workspace.write("point_count", counts)
    return workspace.arrays("point_cell")


def point_shares(cells: Arrays, points: Arrays, n: int) -> PointShares:
    """Give each point's shares in each state and with each pair.

    `cells` is one run's survey weight by point (a wave, sex and reported age) and state. It is divided by the point's
    weight in the survey itself, so a replicate's shares need not add up to 1.
    """
    states = np.zeros((len(points["point"]), 2**n))
    states[cells["point"], cells["mask"]] = cells["weight"] / points["weight"][cells["point"]]
    return PointShares(states, pair_shares(states))
