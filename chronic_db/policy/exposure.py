"""Who is at which level of each risk factor, by subgroup, sex and age: from the survey, or from a replicate of it."""

from dataclasses import dataclass, replace

import numpy as np

from chronic_db.errors import InputError, listing, suggestion
from chronic_db.evidence import Evidence
from chronic_db.local_line import bandwidth_for, local_line
from chronic_db.states import Arrays, Flags, Floats, select, shares
from chronic_db.store.workspace import Workspace
from chronic_db.survey.design import UnitSums

_MUCH_UNKNOWN = 0.2  # If the level of more than this share of people is unknown, the finding is a warning.


@dataclass(frozen=True)
class Exposure:
    """What the survey shows of one risk factor. A cell is a wave, subgroup, sex, age, state and level."""

    levels: list[str]
    ages: Floats  # those reported, as their middles
    cells: Arrays  # rows of `exposure_cell`, with each one's `place` in a table of ages by levels
    units: UnitSums  # sums the rows of `unit_exposure` into the cells
    weights: Floats  # of those rows

    def since(self, year: float, wave_times: list[float]) -> "Exposure":
        """Give a copy that counts only the waves since a year; or, if none of them asked, the last wave that did."""
        times = np.array(wave_times)[self.cells["wave_id"]]
        recent = times >= min(year, times.max())
        people = np.where(recent, self.cells["people"], 0)
        weights = np.where(recent[self.units.cell], self.weights, 0)
        return replace(self, cells=self.cells | {"people": people}, weights=weights)

    def totals(self, multipliers: Floats) -> Floats:
        """Give each cell's weight in the replicate that has these `multipliers`. A negative total counts as 0."""
        return np.maximum(self.units.totals(self.weights, multipliers), 0)

    def shares(self, totals: Floats, subgroup: str, sex: str, ages: Floats, free_of: int = 0) -> Floats:
        """Give the share of one subgroup and sex at each level, smoothed over age. Shape (ages, levels).

        `totals` are the cells' weights. Only people with none of the conditions in the mask `free_of` are counted. If
        no such person's level is known, the shares are those of the whole subgroup and sex; failing that, of the sex;
        and failing that, of everybody.
        """
        of_sex = self.cells["sex"] == sex
        in_group = of_sex
        if subgroup != "all":
            in_group = of_sex & (self.cells["subgroup"] == subgroup)
        is_free = (self.cells["mask"] & free_of) == 0
        for counted in (in_group & is_free, in_group, of_sex, np.ones_like(of_sex)):
            if totals[counted].any():
                break

        by_place = np.bincount(self.cells["place"], totals * counted, len(self.ages) * len(self.levels))
        by_age_and_level = by_place.reshape(len(self.ages), -1)
        bandwidth = bandwidth_for(self.cells["people"][in_group].sum())
        smoother = local_line(by_age_and_level.sum(axis=1), self.ages, ages, bandwidth)
        return shares(np.maximum(smoother @ by_age_and_level, 0))


def read_exposures(workspace: Workspace, evidence: Evidence) -> dict[str, Exposure]:
    """Read what the survey shows of each risk factor, by its name, and check the study's levels against it."""
    if not evidence.study.risk_factors:
        return {}
    all_cells = workspace.arrays("exposure_cell")
    unit_rows = workspace.arrays("unit_exposure")
    exposures = {}
    for number, name in enumerate(evidence.study.risk_factors, 1):
        cells = select(all_cells, all_cells["factor"] == number)
        known = cells["level"] != ""
        levels = sorted(set(cells["level"][known]))
        _require_both_sexes(evidence, name, cells, known)
        _require_named_levels(evidence, name, levels)
        _require_relative_risks(evidence, name, levels)
        _report_unknown_levels(workspace, name, cells, known)
        _note_shared_path(workspace, evidence, name)
        exposures[name] = _exposure_from(select(cells, known), unit_rows, levels)
    return exposures


def _exposure_from(cells: Arrays, unit_rows: Arrays, levels: list[str]) -> Exposure:
    """Index one risk factor's `cells` by age and level, and link them to their rows of `unit_exposure`.

    A cell is one wave, subgroup, sex, age, state and level. `unit_rows` split each cell's weight among the units that
    replicates resample, such as clusters.
    """
    ages, age_index = np.unique(cells["middle"], return_inverse=True)
    level_index = np.searchsorted(np.array(levels, object), cells["level"])
    cells["place"] = age_index * len(levels) + level_index
    for key in ("subgroup", "sex"):
        cells[key] = cells[key].astype(str)
    rows = select(unit_rows, np.isin(unit_rows["cell"], cells["cell"]))
    cell_of_row = np.searchsorted(cells["cell"], rows["cell"])
    units = UnitSums(cell_of_row, rows["unit"], cells["cell"].shape)
    return Exposure(levels, ages, cells, units, rows["weight"])


def _heading(name: str) -> str:
    return f"[risk_factors.{name}]"


def _require_both_sexes(evidence: Evidence, name: str, cells: Arrays, known: Flags) -> None:
    """Stop if a risk factor's level is unknown for everybody of one of the modelled sexes."""
    for sex in evidence.sexes:
        if not known[cells["sex"] == sex].any():
            place = evidence.inputs.place(_heading(name))
            raise InputError(f"{place} level: it is unknown for all {sex}s. Compare it with the codebook.")


def _require_named_levels(evidence: Evidence, name: str, levels: list[str]) -> None:
    """Stop if the study names a level of a risk factor that is not among the survey's `levels`."""
    factor = evidence.study.risk_factors[name]
    heading = _heading(name)
    named_at = {f"{heading} reference": [factor.reference], f"{heading} other_deaths": list(factor.other_deaths)}
    for condition, risks in factor.relative_risk.items():
        named_at[f"{heading} relative_risk.{condition}"] = list(risks)
    for scenario_name, scenario in evidence.study.scenarios.items():
        moves = [move for move in scenario.changes if move.factor == name]
        named_at[f"[scenarios.{scenario_name}] from"] = [move.origin for move in moves]
        named_at[f"[scenarios.{scenario_name}] to"] = [move.to for move in moves]
    for place, named in named_at.items():
        for level in named:
            if level not in levels:
                hint = suggestion(level, levels) or f" Its levels are {listing(levels)}."
                raise InputError(
                    f"{evidence.inputs.place(place)}: nobody in the survey has the level `{level}` of {name}.{hint}"
                )


def _require_relative_risks(evidence: Evidence, name: str, levels: list[str]) -> None:
    """Stop if one of the survey's `levels`, other than the reference, lacks its relative risk for a condition."""
    factor = evidence.study.risk_factors[name]
    for condition, risks in factor.relative_risk.items():
        if lacking := [level for level in levels if level not in risks and level != factor.reference]:
            raise InputError(
                f"{evidence.inputs.place(_heading(name))} relative_risk.{condition}: there is none for the level"
                f" {listing(lacking)}. Give one, even if it is 1; or make that level null in `level`."
            )


def _report_unknown_levels(workspace: Workspace, name: str, cells: Arrays, known: Flags) -> None:
    """Say how many of the people of the modelled ages have no known level of a risk factor."""
    people = np.where(cells["beyond"], 0, cells["people"])
    unknown = people[~known].sum()
    if not unknown:
        return
    report = workspace.warn if unknown > _MUCH_UNKNOWN * people.sum() else workspace.note
    report(
        "unknown_exposure",
        _heading(name),
        f"The level of {name} is unknown for {unknown:,.0f} of the {people.sum():,.0f} kept. They stay in the"
        " study, and are taken to be exposed as others of their sex and age are.",
    )


def _note_shared_path(workspace: Workspace, evidence: Evidence, name: str) -> None:
    """Note that a risk factor for several conditions may have part of its effect counted twice."""
    if len(evidence.study.risk_factors[name].relative_risk) > 1:
        message = (
            "It bears on several conditions, and the model already lets one condition bring on another. A relative risk"
            " that includes that path, as for heart disease by way of diabetes, counts it twice and overstates"
            " the gain."
        )
        workspace.note("shared_path", _heading(name), message)
