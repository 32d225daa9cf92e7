"""A model's hazard ratios, in the survey and in each replicate: given, taken from the reference, or estimated."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from chronic_db.constants import NORMAL_97_5, OLDEST
from chronic_db.errors import NotConverged
from chronic_db.evidence import Evidence
from chronic_db.mortality.adjusted import adjustments
from chronic_db.mortality.linked import LinkedDeaths, read_linked_deaths
from chronic_db.mortality.ratios import Ratios
from chronic_db.records.conditions import reference_of
from chronic_db.states import Floats, Ints
from chronic_db.store.workspace import Workspace
from chronic_db.study.reference_ratios import drawn_line, reference_ratios
from chronic_db.study.schema import Study
from chronic_db.survey.design import Replicate
from chronic_db.survey.intervals import NORMAL_95


@dataclass(frozen=True)
class HazardRatios:
    evidence: Evidence
    names: list[str]
    linked: LinkedDeaths | None = None  # for the conditions with no ratio of their own
    with_overlap: bool = False

    @cached_property
    def _adjustments(self) -> dict[str, Floats]:
        """For the model's other conditions, as far as the reference has them."""
        known = {name: reference_of(name, self.evidence.study.conditions[name]) for name in self.names}
        references = {name: reference for name, reference in known.items() if reference}
        return dict(zip(references, adjustments(tuple(references.values()))))

    def given(self, replicate: Replicate, study: Study) -> Ratios:
        """The ratios that are not estimated here. A reference ratio varies between replicates as its errors say."""
        lines, listed = [], {}
        for bit, name in enumerate(self.names):
            given = study.conditions[name].hazard_ratio
            line = (0.0, 0.0, 0.0, float(OLDEST))
            if isinstance(given, str):
                row = reference_ratios()[given]
                draws = self.evidence.design.normal_draws(replicate, (2,), f"hazard ratio {name}")
                level, slope = drawn_line(row, draws) + self._adjustments[name]
                line = (level, slope, row["youngest"], row["oldest"])
            elif isinstance(given, dict):
                listed[bit] = np.array([int(age) for age in given]), np.log(list(given.values()))
            elif given:
                line = (np.log(given), *line[1:])
            lines.append(line)
        level, slope, youngest, oldest = np.array(lines).T
        return Ratios(level, slope, youngest, oldest, listed=listed)

    def of(self, replicate: Replicate, study: Study | None = None) -> Ratios:
        """NaN in a replicate whose regression did not converge. `study` may have other assumptions."""
        ratios, linked = self.given(replicate, study or self.evidence.study), self.linked
        if not linked:
            return ratios
        fit = linked.fit(self.evidence.design.multipliers(replicate), ratios, self.with_overlap)
        if replicate is None and np.isnan(fit.overlap):
            raise NotConverged("the hazard ratios")
        ratios.level[linked.estimated], ratios.slope[linked.estimated] = fit.level, fit.slope
        ratios.youngest[linked.estimated], ratios.oldest[linked.estimated] = linked.youngest, linked.oldest
        return replace(ratios, overlap=min(fit.overlap, 0))

    def write(self, workspace: Workspace, model: str, labels: Ints, ages: Floats, limits: Sequence[Floats]) -> None:
        """Record the ratios at `ages`, under the ages in `labels`. `limits` are those of their logs (ages, n)."""
        own = self.of(None)
        low, high = np.exp(limits)
        for bit, name in enumerate(self.names):
            given = self.evidence.study.conditions[name].hazard_ratio
            source = given if isinstance(given, str) else "study" if given else "follow_up"
            columns = {"ratio": np.exp(own.logs(ages)[:, bit]), "low": low[:, bit], "high": high[:, bit]}
            labelled = {"model": model, "condition": name, "source": source, "age": labels}
            workspace.write("hazard_ratio", labelled | columns | {"overlap": np.exp(own.overlap)})


def prepare_ratios(workspace: Workspace, evidence: Evidence, names: list[str]) -> HazardRatios:
    given = [evidence.study.conditions[name].hazard_ratio for name in names]
    if any(isinstance(one, str) for one in given):
        workspace.note(
            "reference_ratios",
            "hazard_ratio",
            "Reference hazard ratios are those of US adults in NHANES 2001-2008, each adjusted for this study's"
            " other conditions where NHANES has them. They may not hold in this population.",
        )
    estimated = np.array([one is None for one in given])
    if not estimated.any():
        return HazardRatios(evidence, names)
    ratios = HazardRatios(evidence, names, read_linked_deaths(workspace, evidence, names, estimated))
    if len(names) == 1 or not estimated.all():
        return ratios
    return replace(ratios, with_overlap=_ratios_overlap(workspace, ratios))


def _ratios_overlap(workspace: Workspace, ratios: HazardRatios) -> bool:
    """Whether people with several conditions die clearly less than their ratios multiplied: a one-sided test at 5%."""
    assert ratios.linked
    fit = ratios.linked.fit(
        ratios.evidence.design.multipliers(None), ratios.given(None, ratios.evidence.study), with_overlap=True
    )
    clear = bool(fit.overlap < -NORMAL_95 * fit.overlap_error)
    low, high = np.exp(fit.overlap + np.array([-NORMAL_97_5, NORMAL_97_5]) * fit.overlap_error)
    verdict = "That is allowed for." if clear else "That is no clear shortfall, so ratios multiply."
    workspace.note(
        "overlap",
        f"{len(ratios.names)} conditions",
        f"Each further condition's hazard ratio is {np.exp(fit.overlap):.2f} ({low:.2f} to {high:.2f}) times what it"
        f" is alone. {verdict}",
    )
    return clear
