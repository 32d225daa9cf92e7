"""Who is at which level of each risk factor, by subgroup, sex and age: from the survey, or from a replicate of it."""

from dataclasses import dataclass, replace

import numpy as np

from chronic_db.errors import InputError, listing, suggestion
from chronic_db.evidence import Evidence
from chronic_db.local_line import bandwidth_for, local_line
from chronic_db.states import Arrays, Flags, Floats, select, shares
from chronic_db.store.workspace import Workspace
from chronic_db.survey.design import UnitSums

_MUCH_UNKNOWN = 0.2


@dataclass(frozen=True)
class Exposure:
    """What the survey shows of one risk factor. A cell is a wave, subgroup, sex, age, state and level."""

    levels: list[str]
    ages: Floats  # those reported, as their middles
    cells: Arrays  # rows of `exposure_cell`, with each one's `place` in a table of ages by levels
    units: UnitSums
    weights: Floats

    def since(self, year: float, wave_times: list[float]) -> "Exposure":
        """From the waves since a year; or, if none of them asked, from the last that did."""
        times = np.array(wave_times)[self.cells["wave_id"]]
        recent = times >= min(year, times.max())
        return replace(
            self,
            cells=self.cells | {"people": self.cells["people"] * recent},
            weights=self.weights * recent[self.units.cell],
        )

    def totals(self, multipliers: Floats) -> Floats:
        return np.maximum(self.units.totals(self.weights, multipliers), 0)

    def shares(self, totals: Floats, subgroup: str, sex: str, ages: Floats, free_of: int = 0) -> Floats:
        """Shape (ages, levels), among people with none of the conditions in the mask `free_of`.

        A group in which nobody's level is known takes the shares of the next larger one.
        """
        of_sex = self.cells["sex"] == sex
        own = of_sex & ((self.cells["subgroup"] == subgroup) | (subgroup == "all"))
        groups = (own & (self.cells["mask"] & free_of == 0), own, of_sex)
        chosen = next((group for group in groups if totals[group].any()), np.ones_like(own))
        table = np.bincount(self.cells["place"], totals * chosen, len(self.ages) * len(self.levels))
        table = table.reshape(len(self.ages), -1)
        weights = local_line(table.sum(axis=1), self.ages, ages, bandwidth_for(self.cells["people"][own].sum()))
        return shares(np.maximum(weights @ table, 0))


def read_exposures(workspace: Workspace, evidence: Evidence) -> dict[str, Exposure]:
    if not evidence.study.risk_factors:
        return {}
    every, rows, found = workspace.arrays("exposure_cell"), workspace.arrays("unit_exposure"), {}
    for number, name in enumerate(evidence.study.risk_factors, 1):
        own = select(every, every["factor"] == number)
        known = own["level"] != ""
        levels = sorted(set(own["level"][known]))
        _review(workspace, evidence, name, own, known, levels)
        cells = select(own, known)
        ages, age = np.unique(cells["middle"], return_inverse=True)
        cells["place"] = age * len(levels) + np.searchsorted(np.array(levels, object), cells["level"])
        cells |= {key: cells[key].astype(str) for key in ("subgroup", "sex")}
        kept = select(rows, np.isin(rows["cell"], cells["cell"]))
        units = UnitSums(np.searchsorted(cells["cell"], kept["cell"]), kept["unit"], cells["cell"].shape)
        found[name] = Exposure(levels, ages, cells, units, kept["weight"])
    return found


def _review(workspace: Workspace, evidence: Evidence, name: str, rows: Arrays, known: Flags, levels: list[str]) -> None:
    study, heading = evidence.study, f"[risk_factors.{name}]"
    factor = study.risk_factors[name]
    for sex in evidence.sexes:
        if not known[rows["sex"] == sex].any():
            raise InputError(
                f"{evidence.inputs.place(heading)} level: it is unknown for all {sex}s. Compare it with the codebook."
            )
    named = {f"{heading} reference": [factor.reference], f"{heading} other_deaths": list(factor.other_deaths)}
    named |= {f"{heading} relative_risk.{condition}": list(risks) for condition, risks in factor.relative_risk.items()}
    for scenario, own in study.scenarios.items():
        moves = [move for move in own.changes if move.factor == name]
        named |= {
            f"[scenarios.{scenario}] from": [move.origin for move in moves],
            f"[scenarios.{scenario}] to": [move.to for move in moves],
        }
    for place, given in named.items():
        for level in (level for level in given if level not in levels):
            hint = suggestion(level, levels) or f" Its levels are {listing(levels)}."
            raise InputError(
                f"{evidence.inputs.place(place)}: nobody in the survey has the level `{level}` of {name}.{hint}"
            )
    for condition, risks in factor.relative_risk.items():
        if lacking := [level for level in levels if level not in (*risks, factor.reference)]:
            raise InputError(
                f"{evidence.inputs.place(heading)} relative_risk.{condition}: there is none for the level"
                f" {listing(lacking)}. Give one, even if it is 1; or make that level null in `level`."
            )
    people = rows["people"] * ~rows["beyond"]
    if unknown := people[~known].sum():
        (workspace.warn if unknown > _MUCH_UNKNOWN * people.sum() else workspace.note)(
            "unknown_exposure",
            heading,
            f"The level of {name} is unknown for {unknown:,.0f} of the {people.sum():,.0f} kept. They stay in the"
            " study, and are taken to be exposed as others of their sex and age are.",
        )
    if len(factor.relative_risk) > 1:
        message = (
            "It bears on several conditions, and the model already lets one condition bring on another. A relative risk"
            " that includes that path, as for heart disease by way of diabetes, counts it twice and overstates"
            " the gain."
        )
        workspace.note("shared_path", heading, message)
